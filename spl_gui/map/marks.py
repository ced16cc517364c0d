"""The symbols of the map and its legend."""

import math
from dataclasses import dataclass

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPen, QPolygonF

from spl_gui.theme import faded

CLASS_SHAPES = ("circle", "diamond", "triangle", "pentagon", "wedge")
# Corners, the turn of the first from the top, and the size that matches a circle's to the eye.
_POLYGONS = {
    "diamond": (4, 0, 1.3),
    "triangle": (3, 0, 1.45),
    "wedge": (3, 60, 1.45),
    "pentagon": (5, 0, 1.2),
    "hexagon": (6, 30, 1.15),
}
_FACTORY = ((-1, 0.8), (-1, -0.3), (-0.4, 0.05), (-0.4, -0.3), (0.25, 0.05), (0.35, -1), (0.9, -1), (1, 0.8))


@dataclass(frozen=True)
class Mark:
    """`shape` is one of `CLASS_SHAPES`, square, hexagon, plant, cross, line or arrow. Sizes are pixels."""

    shape: str
    radius: float
    fill: str | None = None
    edge: str | None = None
    edge_width: float = 1.0
    opacity: float = 1.0  # Of the fill.
    dashed: bool = False

    def paint(self, painter: QPainter, x: float, y: float) -> None:
        painter.setBrush(faded(self.fill, self.opacity) if self.fill else Qt.BrushStyle.NoBrush)
        painter.setPen(
            pen(self.edge, self.edge_width, dashed=self.dashed) if self.edge else Qt.PenStyle.NoPen
        )
        painter.drawPath(self._outline().translated(x, y))

    def _outline(self) -> QPainterPath:
        path, r = QPainterPath(), self.radius
        if self.shape == "circle":
            path.addEllipse(QPointF(0, 0), r, r)
        elif self.shape == "square":
            path.addRoundedRect(QRectF(-r, -r, 2 * r, 2 * r), r * 0.35, r * 0.35)
        elif self.shape in _POLYGONS:
            corners, turn, size = _POLYGONS[self.shape]
            angles = [math.radians(turn + 360 * corner / corners) for corner in range(corners)]
            path.addPolygon(QPolygonF([QPointF(math.sin(a), -math.cos(a)) * r * size for a in angles]))
            path.closeSubpath()
        elif self.shape == "plant":
            path.addPolygon(QPolygonF([QPointF(x * r, y * r) for x, y in _FACTORY]))
            path.closeSubpath()
        else:
            strokes = {
                "cross": ((-1, -1, 1, 1), (-1, 1, 1, -1)),
                "line": ((-1, 0, 1, 0),),
                "arrow": ((-1, 0, 1, 0), (0.4, -0.45, 1, 0), (0.4, 0.45, 1, 0)),
            }
            for x0, y0, x1, y1 in strokes[self.shape]:
                path.moveTo(x0 * r, y0 * r)
                path.lineTo(x1 * r, y1 * r)
        return path


def pen(colour: str | QColor, width: float = 1.0, *, dashed: bool = False) -> QPen:
    """A width of 0 is one device pixel, which Qt draws many times faster than any other."""
    result = QPen(QColor(colour), width)
    result.setCapStyle(Qt.PenCapStyle.RoundCap if width else Qt.PenCapStyle.FlatCap)
    result.setJoinStyle(Qt.PenJoinStyle.RoundJoin if width > 1.5 else Qt.PenJoinStyle.BevelJoin)
    if dashed:
        result.setDashPattern([2.5, 3.0])
    return result


def ink_on(colour: str) -> str:
    """Lettering that can be read on this colour."""
    fill = QColor(colour)
    return "#14202b" if 0.3 * fill.redF() + 0.59 * fill.greenF() + 0.11 * fill.blueF() > 0.56 else "#ffffff"
