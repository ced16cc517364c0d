"""What lies beneath the plan: land and sea, the study's region, roads and place names."""

from contextlib import suppress

import numpy as np
import shapely
from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor
from scipy.spatial import cKDTree

from spl_engine.errors import InputError
from spl_engine.geo import basemap
from spl_engine.geo.projection import Bounds
from spl_engine.views.loose_ends import loose_ends
from spl_engine.views.map_style.ground import town_dot
from spl_gui.map.frame import Frame, Lettering
from spl_gui.map.layers.base import FeatureLayer, Layer, PointLayer
from spl_gui.map.marks import paint_symbol
from spl_gui.map.paths import Shapes
from spl_gui.map.scene import Scene

_PIXELS_A_TOWN = 22_000
_LEAST_NAMED_COUNTRY = 7000  # Square pixels.
_ROADS_AT_ONCE = 10_000


class Land(Layer):
    key, z = "land", 0

    def __init__(self, scene: Scene) -> None:
        self._projection, self._ground = scene.projection, scene.ground
        self._cut: tuple[Bounds, str, dict[str, Shapes], list[str]] | None = None

    @classmethod
    def sources(cls, scene: Scene) -> tuple[object, ...]:
        return (scene.study.tables.region is None,)

    def paint(self, frame: Frame) -> None:
        viewport, ground = frame.viewport, self._ground
        whole = QRectF(0, 0, viewport.width, viewport.height)
        frame.painter.fillRect(whole, QColor(ground.background))
        if self._projection.planar:
            return
        shapes, _ = self._around(frame)
        land = shapes["land"].path(viewport)
        frame.fill(land, ground.land)
        frame.fill(shapes["lakes"].path(viewport), ground.lake)
        frame.stroke(land, ground.coast)
        frame.stroke(shapes["state_borders"].path(viewport), ground.state_border)
        frame.stroke(shapes["borders"].path(viewport), ground.border)

    def write(self, frame: Frame) -> None:
        if self._projection.planar:
            return
        viewport, (shapes, names) = frame.viewport, self._around(frame)
        lettering = Lettering(10, frame.colours.border, frame.colours.land, bold=True, spaced=True)
        try:
            seen = shapely.clip_by_rect(shapes["land"].shapes, *viewport.extent())
        except shapely.errors.GEOSException:
            return
        pixels = shapely.area(seen) * viewport.scale**2
        for row in np.flatnonzero(
            (pixels > _LEAST_NAMED_COUNTRY) & (pixels < viewport.width * viewport.height / 4)
        ):
            centre = seen[row].centroid
            if shapely.intersects_xy(seen[row], centre.x, centre.y):
                x, y = viewport.to_screen(np.array([centre.x, centre.y]))
                frame.label(names[row].upper(), x, y, lettering)

    def _around(self, frame: Frame) -> tuple[dict[str, Shapes], list[str]]:
        """Cut with room to spare, so that a small pan or zoom needs no new cut."""
        extent = frame.viewport.extent()
        detail, held = basemap.detail_for(extent), self._cut
        if held is None or held[1] != detail or not shapely.box(*held[0]).contains(shapely.box(*extent)):
            wider = frame.viewport.extent(250)
            found = basemap.base_map(self._projection, wider, detail)
            shapes = {
                name: Shapes(getattr(found, name)) for name in ("land", "lakes", "borders", "state_borders")
            }
            held = self._cut = (wider, detail, shapes, found.names)
        return held[2], held[3]


class Region(FeatureLayer):
    key = "region"

    def prepare(self, scene: Scene) -> None:
        super().prepare(scene)
        self._ground = scene.ground
        self._whole = Shapes(np.array([shapely.union_all(shapely.make_valid(self.shapes.shapes))]))

    @classmethod
    def sources(cls, scene: Scene) -> tuple[object, ...]:
        region = scene.study.tables.region
        return () if region is None else (*region["geometry"], *region["name"], *region["pool"])

    def paint(self, frame: Frame) -> None:
        whole = self._whole.path(frame.viewport)
        frame.fill(whole, self._ground.region)
        frame.stroke(self.shapes.path(frame.viewport), self._ground.region_part)
        frame.stroke(whole, self._ground.region_edge)


class Roads(Layer):
    key, title, z = "roads", "Roads", 6

    def __init__(self, scene: Scene) -> None:
        roads = scene.study.tables.roads
        self.empty, self._stroke, self.keys = roads is None, scene.ground.road, [scene.ground.road_key]
        if roads is not None:
            self._lines = Shapes(shapely.transform(np.asarray(roads["geometry"]), scene.project))

    @classmethod
    def sources(cls, scene: Scene) -> tuple[object, ...]:
        roads = scene.study.tables.roads
        return () if roads is None else (len(roads), roads["geometry"].iloc[0], roads["geometry"].iloc[-1])

    def paint(self, frame: Frame) -> None:
        for start in range(0, len(self._lines), _ROADS_AT_ONCE):
            rows = np.arange(start, min(start + _ROADS_AT_ONCE, len(self._lines)))
            frame.stroke(self._lines.path(frame.viewport, rows), self._stroke)


class LooseEnds(PointLayer):
    key, title, z, selectable = "loose_end", "Loose road ends", 65, False

    def __init__(self, scene: Scene) -> None:
        self.empty, self.keys = True, [scene.ground.loose_end_key]
        with suppress(InputError):  # The study's own notice says what is wrong with its roads.
            if (table := loose_ends(scene.study)) is not None:
                self.table, self.empty = table, False
                self.prepare(scene)

    @classmethod
    def sources(cls, scene: Scene) -> tuple[object, ...]:
        return (*Roads.sources(scene), str(scene.study.settings.travel.join_metres))

    def paint(self, frame: Frame) -> None:
        frame.stamp(self.keys[0].symbols[0], frame.viewport.to_screen(self.xy))


class Places(Layer):
    key, title, z = "places", "Place names", 12

    def __init__(self, scene: Scene) -> None:
        self._projection, self.empty = scene.projection, scene.projection.planar
        self._marked = cKDTree(np.vstack([scene.site_xy, scene.customer_xy]), balanced_tree=False)

    @classmethod
    def sources(cls, scene: Scene) -> tuple[object, ...]:
        return (scene.study.tables.sites, scene.study.tables.customers)

    def write(self, frame: Frame) -> None:
        viewport, colours = frame.viewport, frame.colours
        room = viewport.width * viewport.height // _PIXELS_A_TOWN + 1
        towns = basemap.places(self._projection, viewport.extent(), 3 * room)
        lettering, dot = Lettering(10, colours.muted, colours.region), town_dot(colours)
        xy = np.column_stack([towns.x, towns.y])
        unmarked = (
            self._marked.query(xy)[0] * viewport.scale > 4
        )  # Else the site or customer there is its dot.
        for name, (x, y), bare in zip(towns.names, viewport.to_screen(xy).tolist(), unmarked, strict=True):
            if not room or not frame.claim(QRectF(x - 1, y - 1, 2, 2)):
                continue
            if frame.label(name, x, y, lettering, (1, 1) if bare else (3, 3)):
                room -= 1
                if bare:
                    paint_symbol(frame.painter, dot, x, y)
