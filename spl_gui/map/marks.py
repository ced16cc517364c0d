"""The map style's symbols and pens, in Qt."""

from functools import lru_cache

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPen, QPolygonF

from spl_engine.views.map_style.symbols import DASHES, Symbol, outline
from spl_gui.theme import faded


def paint_symbol(painter: QPainter, symbol: Symbol, x: float, y: float) -> None:
    painter.setBrush(faded(symbol.fill, symbol.opacity) if symbol.fill else Qt.BrushStyle.NoBrush)
    painter.setPen(
        pen(symbol.edge, symbol.edge_width, dashed=symbol.dashed) if symbol.edge else Qt.PenStyle.NoPen
    )
    painter.drawPath(_path(symbol.shape, symbol.radius).translated(x, y))


@lru_cache(maxsize=256)
def _path(shape: str, radius: float) -> QPainterPath:
    path = QPainterPath()
    for line in outline(shape):
        path.addPolygon(QPolygonF([QPointF(x, y) for x, y in (line * radius).tolist()]))
        if len(line) > 2:
            path.closeSubpath()
    return path


def pen(colour: str | QColor, width: float = 1.0, *, dashed: bool = False) -> QPen:
    """A width of 0 is one device pixel, which Qt draws many times faster than any other."""
    result = QPen(QColor(colour), width)
    result.setCapStyle(Qt.PenCapStyle.RoundCap if width else Qt.PenCapStyle.FlatCap)
    result.setJoinStyle(Qt.PenJoinStyle.RoundJoin if width > 1.5 else Qt.PenJoinStyle.BevelJoin)
    if dashed:
        result.setDashPattern(DASHES)
    return result
