"""Customers: sized by demand, shaped by class, and coloured by their site or their chance of service in time."""

import numpy as np
import pandas as pd
from PySide6.QtCore import QRectF

from spl_engine.views.text import percent
from spl_gui.map.frame import Frame
from spl_gui.map.layers.base import Key, PointLayer
from spl_gui.map.marks import CLASS_SHAPES, Mark
from spl_gui.map.scene import Scene
from spl_gui.theme import Colours

_SIZES = 6
_CROWD_CELL = 32
_MOST_BADGES_KEPT_CLEAR = 300
_IN_TIME_STEPS = (0.5, 0.8, 0.9, 0.95)


class Customers(PointLayer):
    key, title, z, reach = "customer", "Customers", 70, 6.0

    def prepare(self, scene: Scene) -> None:
        self.xy, frame, demand = scene.customer_xy, self.table.frame, self.numbers("demand", 0)
        large = max(float(np.quantile(demand, 0.99)), 1e-12)
        varied = np.ptp(demand) > 0
        self._size = np.round(np.sqrt(np.minimum(demand / large, 1)) * (_SIZES - 1) * (1 if varied else 0.4))
        self._varied, served = varied, scene.view.main_site >= 0
        self._colour = np.where(served, scene.site_colour[scene.view.main_site], -1)
        self._by_time = "in_time" in frame
        if self._by_time:
            chance = self.numbers("in_time")
            self._colour = np.where(
                np.isnan(chance), -1, np.searchsorted(_IN_TIME_STEPS, chance, side="right")
            )
        # The commonest class gets the circle.
        classes = pd.Series(scene.study.customer_class)
        self._classes = classes.value_counts().index.tolist()
        self._shape = pd.Index(self._classes).get_indexer(classes) % len(CLASS_SHAPES)
        self._unserved, self._dedicated = self.numbers("unserved", 0) > 0, self.numbers("dedicated", 0) > 0
        self._late = self.numbers("within_limit", 1) == 0
        group = ((_SIZES - self._size) * 16 + self._colour + 1) * 8 + self._shape
        order = np.argsort(group, kind="stable")
        self._groups = np.split(order, np.flatnonzero(np.diff(group[order])) + 1)

    def paint(self, frame: Frame) -> None:
        at, colours, viewport = frame.viewport.to_screen(self.xy), frame.colours, frame.viewport
        unit = round(float(np.clip(_spacing(at[viewport.sees(at)]) / 22, 0.4, 1.2)), 1)
        palette = colours.ramp if self._by_time else colours.series
        for rows in self._groups:
            first = rows[0]
            colour = colours.muted if self._colour[first] < 0 else palette[self._colour[first]]
            radius = max((2.0 + 0.85 * self._size[first]) * unit, 1.2)
            edge = colours.region if radius > 2 else None
            frame.stamp(Mark(CLASS_SHAPES[self._shape[first]], radius, colour, edge, 0.7, 0.9), at[rows])
        frame.stamp(_late(colours), at[self._late])
        badges = at[self._dedicated] + (6, -6)
        frame.stamp(_badge(colours), badges)
        for x, y in badges[viewport.sees(badges)][:_MOST_BADGES_KEPT_CLEAR].tolist():
            frame.keep_clear(QRectF(x - 3, y - 3, 6, 6))
        frame.stamp(Mark("cross", 3.5, edge=colours.region, edge_width=4), at[self._unserved])
        frame.stamp(_unserved(colours), at[self._unserved])

    def legend(self, colours: Colours, model: str) -> list[Key]:
        grey = colours.muted
        sizes = (2.0, 3.2, 4.6) if self._varied else (3.2,)
        keys = [
            Key(
                "Customer, by demand" if self._varied else "Customer",
                tuple(Mark("circle", r, grey) for r in sizes),
            )
        ]
        if len(self._classes) > 1:
            named = zip(self._classes, CLASS_SHAPES, strict=False)
            keys += [
                Key(f"Class {name}" if name else "No class", (Mark(shape, 3.4, grey),))
                for name, shape in named
            ]
        if self._by_time:
            edges = [percent(step) for step in _IN_TIME_STEPS]
            spans = [f"under {edges[0]}", *map("{} to {}".format, edges, edges[1:]), f"{edges[-1]} or more"]
            steps = np.unique(self._colour[self._colour >= 0])[::-1]
            when = self.table.heading("in_time").title.removeprefix("Chance of service ").capitalize()
            keys += [
                Key(f"{when}: {spans[step]}", (Mark("circle", 4, colours.ramp[step]),)) for step in steps
            ]
        if self._dedicated.any():
            keys.append(Key("Holds its own stock", (_badge(colours),)))
        if self._late.any():
            keys.append(Key("Served too late", (_late(colours),)))
        if self._unserved.any():
            keys.append(Key("Out of reach", (_unserved(colours),)))
        return keys


def _spacing(at: np.ndarray) -> float:
    """Roughly how many pixels lie between points, over the part of the screen that has any."""
    cells = np.unique(at[:, 0] // _CROWD_CELL * 1000 + at[:, 1] // _CROWD_CELL)
    return _CROWD_CELL * float(np.sqrt(len(cells) / max(len(at), 1)))


def _badge(colours: Colours) -> Mark:
    return Mark("square", 3.6, colours.ink, colours.region)


def _late(colours: Colours) -> Mark:
    return Mark("circle", 6.5, edge=colours.bad, edge_width=1.6)


def _unserved(colours: Colours) -> Mark:
    return Mark("cross", 3.5, edge=colours.bad, edge_width=1.8)
