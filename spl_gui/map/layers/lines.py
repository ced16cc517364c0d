"""Assignments, resupply from the plant, and loans between sites."""

import numpy as np
import shapely
from PySide6.QtCore import QPointF
from PySide6.QtGui import QPainterPath, QPolygonF

from spl_gui.map.frame import Frame
from spl_gui.map.layers.base import FeatureLayer, Key
from spl_gui.map.marks import Mark
from spl_gui.map.paths import Shapes
from spl_gui.map.scene import Scene
from spl_gui.theme import Colours

_MOST_ARROWS = 400
_MOST_TO_PICK_FROM = 40  # With more assignments in view, they would take every click meant for the ground.
_LIGHTEST = 0.25  # Of the widest arrow in view. Lighter ones would be a haze, and appear on zooming in.
_BEND = 0.14  # Of an arrow's length, so that loans both ways don't hide each other.


class Assignments(FeatureLayer):
    key, title, z, reach = "assignment", "Assignments", 45, 2.0

    def prepare(self, scene: Scene) -> None:
        site, customer = (scene.view.pairs[name].to_numpy() for name in ("site", "customer"))
        self._segments = scene.projection.segments(
            *scene.study.site_xy[site].T, *scene.study.customer_xy[customer].T
        )
        colour, self._few = scene.site_colour[site], False
        self._by_colour = {index: self._segments[colour == index] for index in np.unique(colour)}

    def paint(self, frame: Frame) -> None:
        opacity, seen = float(np.interp(np.log10(len(self._segments)), (2.3, 4.3), (0.6, 0.16))), 0
        for index, segments in self._by_colour.items():
            segments = frame.viewport.to_screen(segments)
            seen += int(frame.viewport.sees(segments[:, 1]).sum())
            frame.lines(segments, frame.colours.of(index), opacity / (1 + (index < 0)))
        self._few = seen <= _MOST_TO_PICK_FROM

    def hit(self, x: float, y: float, pixel: float) -> int | None:
        if not self._few:
            return None
        start, along = self._segments[:, 0] - (x, y), self._segments[:, 1] - self._segments[:, 0]
        share = -np.einsum("ij,ij->i", start, along) / np.maximum(np.einsum("ij,ij->i", along, along), 1e-18)
        distance = np.hypot(*(start + np.clip(share, 0, 1)[:, None] * along).T)
        row = int(np.argmin(distance))
        return row if distance[row] <= self.reach * pixel else None

    def shapes_of(self, rows: np.ndarray) -> np.ndarray:
        return shapely.linestrings(self._segments[rows])


class Resupply(FeatureLayer):
    key, title, z, reach = "resupply", "Resupply", 42, 3.0

    def paint(self, frame: Frame) -> None:
        frame.stroke(self.shapes.path(frame.viewport), frame.colours.ink, 0.5, dashed=True)

    def legend(self, colours: Colours, model: str) -> list[Key]:
        return [Key("Resupply", (Mark("line", 7, edge=colours.muted, dashed=True),))]


class Laterals(FeatureLayer):
    key, title, z, reach = "lateral", "Loans", 55, 4.0

    def prepare(self, scene: Scene) -> None:
        start, end = (
            scene.project(shapely.get_coordinates(shapely.get_point(self.table.geometry, at)))
            for at in (0, -1)
        )
        bend = (start + end) / 2 + (end - start)[:, ::-1] * (_BEND, -_BEND)
        t = np.linspace(0, 1, 17)[:, None, None]
        self._curves = ((1 - t) ** 2 * start + 2 * t * (1 - t) * bend + t**2 * end).transpose(1, 0, 2)
        self.shapes = Shapes(shapely.linestrings(self._curves))
        self._drawn = np.empty(0, dtype=np.intp)
        volume = self.numbers("volume", 0)
        self._weight = np.sqrt(volume / max(volume.max(), 1e-12))

    def paint(self, frame: Frame) -> None:
        rows = np.flatnonzero(self.shapes.meeting(*frame.viewport.extent()))
        rows = rows[self._weight[rows] >= _LIGHTEST * self._weight[rows].max(initial=0)]
        self._drawn = rows[np.argsort(self._weight[rows])][-_MOST_ARROWS:]
        for row in self._drawn:
            self._arrow(frame, frame.viewport.to_screen(self._curves[row]), float(self._weight[row]))

    def hit(self, x: float, y: float, pixel: float) -> int | None:
        return next(
            (int(row) for row in self.shapes.nearest(x, y, self.reach * pixel) if row in self._drawn), None
        )

    def _arrow(self, frame: Frame, points: np.ndarray, weight: float) -> None:
        """It stops short of the borrower's symbol."""
        width, opacity = 0.6 + 3.2 * weight, 0.2 + 0.55 * weight
        left = np.append(np.cumsum(np.hypot(*np.diff(points, axis=0).T)[::-1])[::-1], 0)
        head = 4 + 1.7 * width
        if left[0] < 14 + head:
            return
        tip, neck = (
            np.array([np.interp(-gap, -left, points[:, axis]) for axis in (0, 1)]) for gap in (12, 12 + head)
        )
        shaft, point = QPainterPath(), QPainterPath()
        shaft.addPolygon(QPolygonF([QPointF(*at) for at in (*points[left > 12 + head], neck)]))
        side = (tip - neck)[::-1] * (0.45, -0.45)
        point.addPolygon(QPolygonF([QPointF(*at) for at in (tip, neck + side, neck - side)]))
        frame.stroke(shaft, frame.colours.ink, opacity, width)
        frame.fill(point, frame.colours.ink, min(opacity + 0.15, 1), smooth=True)

    def legend(self, colours: Colours, model: str) -> list[Key]:
        return [Key("Loans, by volume", (Mark("arrow", 7, edge=colours.ink, edge_width=1.5),))]
