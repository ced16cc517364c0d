"""Catchments, hexagons and pools."""

import numpy as np
import pandas as pd
import shapely

from spl_gui.map.frame import Frame, Lettering
from spl_gui.map.layers.base import FeatureLayer, Key
from spl_gui.map.marks import Mark
from spl_gui.map.scene import Scene
from spl_gui.theme import Colours

_SHADES = 5
_MOST_WIDE_OUTLINES = 1500


class Catchments(FeatureLayer):
    key, title, z = "catchment", "Catchments", 20

    def prepare(self, scene: Scene) -> None:
        super().prepare(scene)
        self._colour = scene.site_colour[
            pd.Index(scene.study.sites["id"]).get_indexer(self.table.frame["site"])
        ]

    def paint(self, frame: Frame) -> None:
        quiet = self._is_quiet(frame.model)
        for index in np.unique(self._colour):
            path = self.shapes.path(frame.viewport, np.flatnonzero(self._colour == index))
            if not quiet:
                frame.fill(path, frame.colours.of(index), 0.15)
            frame.stroke(path, frame.colours.of(index), 0.25 if quiet else 0.4)

    def _is_quiet(self, model: str) -> bool:
        """Outlines alone, where tints would hide the model's own or tell nothing apart."""
        return model in (Hexagons.model, Pools.model) or bool((self._colour < 0).all())

    def legend(self, colours: Colours, model: str) -> list[Key]:
        mark = Mark("square", 5, colours.of(0), colours.of(0), 0.5, 0.2)
        return [] if self._is_quiet(model) else [Key("Catchment", (mark,))]


class Hexagons(FeatureLayer):
    """The loosest tier has the boldest outline. The strictest is shaded by its demand."""

    key, title, z, model = "hexagon", "Hexagons", 25, "coverage"

    def prepare(self, scene: Scene) -> None:
        super().prepare(scene)
        tier, demand = self.numbers("tier", 1), self.numbers("demand", 0)
        self._tiers = [np.flatnonzero(tier == each) for each in np.unique(tier)]
        self._radii = [float(self.numbers("radius_km")[rows[0]]) for rows in self._tiers]
        promises = self.table.frame.get("promise")
        self._titles = [
            f"Tier {level + 1}" if promises is None else f"Tier {level + 1}, {promises.iloc[rows[0]]}"
            for level, rows in enumerate(self._tiers)
        ]
        finest = self._tiers[-1]
        self._shade = np.ceil(np.sqrt(demand[finest] / max(demand[finest].max(), 1e-12)) * _SHADES)

    def paint(self, frame: Frame) -> None:
        bold, colour = frame.model == self.model, frame.colours.hexagon
        for shade in range(1, _SHADES + 1):
            path = self.shapes.path(frame.viewport, self._tiers[-1][self._shade == shade])
            frame.fill(path, colour, shade * (0.06 if bold else 0.012))
        if not bold:  # The looser tiers reach far past the study, and would read as stray lines.
            frame.stroke(self.shapes.path(frame.viewport, self._tiers[-1]), colour, 0.22)
            return
        for level, rows in reversed(list(enumerate(self._tiers))):
            width = self._width(level) if len(rows) < _MOST_WIDE_OUTLINES else 0.0
            frame.stroke(self.shapes.path(frame.viewport, rows), colour, 0.8 * 0.55 ** min(level, 2), width)

    def _width(self, level: int) -> float:
        return 0.0 if level == len(self._tiers) - 1 and level else (1.8, 1.2)[min(level, 1)]

    def legend(self, colours: Colours, model: str) -> list[Key]:
        if model != self.model:
            return [Key("Coverage hexagon", (Mark("hexagon", 5, edge=colours.hexagon, edge_width=0.6),))]
        keys = [
            Key(
                title if title.endswith("km") else f"{title}: {radius:,.{0 if radius > 20 else 1}f} km",
                (
                    Mark(
                        "hexagon",
                        6 - min(level, 2),
                        edge=colours.hexagon,
                        edge_width=self._width(level) or 0.6,
                    ),
                ),
            )
            for level, (title, radius) in enumerate(zip(self._titles, self._radii, strict=True))
        ]
        shades = tuple(Mark("hexagon", 4, colours.hexagon, opacity=shade * 0.09) for shade in (1, 3, 5))
        return [*keys, Key("Less to more demand", shades)]


class Pools(FeatureLayer):
    key, title, z, model = "pool", "Pools", 30, "pools"

    def prepare(self, scene: Scene) -> None:
        super().prepare(scene)
        self._colour = scene.pool_colour(self.table.frame["id"])
        self._idle = _pools_idle(scene)

    @classmethod
    def sources(cls, scene: Scene) -> tuple[object, ...]:
        return (*super().sources(scene), _pools_idle(scene))

    def paint(self, frame: Frame) -> None:
        """Under another model, colour stands for the sites' catchments, so the pools give theirs up."""
        if frame.model != self.model:
            path = self.shapes.path(frame.viewport)
            frame.fill(path, frame.colours.neutral, 0.0 if self._idle else 0.05)
            frame.stroke(path, frame.colours.neutral, 0.25 if self._idle else 0.55, dashed=True)
            return
        for index in np.unique(self._colour):
            path = self.shapes.path(frame.viewport, np.flatnonzero(self._colour == index))
            frame.fill(path, frame.colours.of(index), 0.16)
            frame.stroke(path, frame.colours.of(index), 0.85, 1.6)

    def write(self, frame: Frame) -> None:
        if self._idle and frame.model != self.model:
            return
        rows, colours = np.flatnonzero(self.shapes.meeting(*frame.viewport.extent()))[:60], frame.colours
        ink = colours.ink if frame.model == self.model else colours.muted
        lettering = Lettering(9, ink, colours.region, bold=True, spaced=True)
        for row, name in zip(rows, self.table.frame["name"].iloc[rows], strict=True):
            shape = self.shapes.shapes[row]
            corners = frame.viewport.to_screen(shapely.get_coordinates(shape))
            centre = frame.viewport.to_screen(shapely.get_coordinates(shape.point_on_surface())[0])
            places = corners[np.argmin(corners[:, 1])], corners[np.argmax(corners[:, 1])], centre
            any(frame.label(str(name).upper(), x, y, lettering) for x, y in places)

    def on_edge(self, row: int, x: float, y: float, pixel: float) -> bool:
        return bool(self.shapes.shapes[row].boundary.distance(shapely.Point(x, y)) <= 6 * pixel)

    def legend(self, colours: Colours, model: str) -> list[Key]:
        colour = colours.of(2 if model == self.model else -1)
        return [Key("Pool", (Mark("circle", 5.5, colour, colour, 1.1, 0.12, dashed=model != self.model),))]


def _pools_idle(scene: Scene) -> bool:
    """Whether the plan has marks of its own on the map, and pays the pools no heed."""
    plan = scene.view.plan
    if plan is None or plan.model not in ("sharing", "contracts"):
        return False
    return plan.settings.get(plan.model, {}).get("scope") != "pool"
