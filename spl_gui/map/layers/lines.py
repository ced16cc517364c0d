"""Assignments, resupply from the plant, and loans between sites."""

import numpy as np
import shapely
from PySide6.QtCore import QPointF
from PySide6.QtGui import QPainterPath, QPolygonF

from spl_engine.views.map_style.arrows import ArrowStyle
from spl_gui.map.frame import Frame
from spl_gui.map.layers.base import FeatureLayer, StyledLayer
from spl_gui.map.paths import Shapes
from spl_gui.map.scene import Scene

_MOST_TO_PICK_FROM = 40  # With more assignments in view, they would take every click meant for the ground.


class Assignments(StyledLayer):
    """As plain arrays, since there may be very many."""

    key, title, reach = "assignment", "Assignments", 2.0

    def prepare(self, scene: Scene) -> None:
        site, customer = (scene.view.pairs[name].to_numpy() for name in ("site", "customer"))
        self._segments = scene.projection.segments(
            *scene.study.site_xy[site].T, *scene.study.customer_xy[customer].T
        )
        self.take_style(scene)
        self._coats = [(self._segments[coat.rows], coat.stroke) for coat in self.style.coats if coat.stroke]
        self._few = False
        self.keys = ()  # The legend covers part of the map, and hovering explains these.

    def paint(self, frame: Frame) -> None:
        seen = 0
        for segments, stroke in self._coats:
            segments = frame.viewport.to_screen(segments)
            seen += int(frame.viewport.sees(segments[:, 1]).sum())
            frame.lines(segments, stroke)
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


class Resupply(StyledLayer):
    key, title, reach = "resupply", "Resupply", 3.0


class Laterals(FeatureLayer):
    key, title, reach = "lateral", "Loans", 4.0

    def prepare(self, scene: Scene) -> None:
        ends = [
            scene.project(shapely.get_coordinates(shapely.get_point(self.table.geometry, at)))
            for at in (0, -1)
        ]
        self._style = ArrowStyle(self.table, np.stack(ends, axis=1), scene.palette)
        self.shapes, self.keys = Shapes(shapely.linestrings(self._style.curves)), self._style.keys
        self._drawn = np.empty(0, dtype=np.intp)

    def paint(self, frame: Frame) -> None:
        self._drawn = self._style.shown(np.flatnonzero(self.shapes.meeting(*frame.viewport.extent())))
        for row in self._drawn.tolist():
            if arrow := self._style.arrow(row, frame.viewport.to_screen(self._style.curves[row])):
                frame.stroke(_path(arrow.shaft), arrow.stroke)
                frame.fill(_path(arrow.head), arrow.fill, smooth=True)

    def hit(self, x: float, y: float, pixel: float) -> int | None:
        return next(
            (int(row) for row in self.shapes.nearest(x, y, self.reach * pixel) if row in self._drawn), None
        )


def _path(points: np.ndarray) -> QPainterPath:
    path = QPainterPath()
    path.addPolygon(QPolygonF([QPointF(x, y) for x, y in points.tolist()]))
    return path
