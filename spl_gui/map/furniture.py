"""The legend, the scale bar and the credit."""

import math
from collections.abc import Sequence

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QImage, QPainter, QPolygonF

from spl_engine.geo.projection import MapProjection
from spl_engine.views.map_style.symbols import KEY_SPACING, Key
from spl_gui import theme
from spl_gui.map.frame import blank_image, smooth_painter
from spl_gui.map.marks import paint_symbol, pen
from spl_gui.map.viewport import Viewport
from spl_gui.theme import Colours, faded

_LINE, _PAD, _SWATCH, _WIDEST_TEXT = 16, 6, 30, 170
_LONGEST_BAR = 120


def legend_image(keys: Sequence[Key], colours: Colours, viewport: Viewport) -> QImage:
    """As many keys as the map has room for, the highest layer's first."""
    keys = keys[: max((viewport.height - 90) // _LINE, 1)]
    font = theme.font(10)
    metrics = QFontMetricsF(font)
    texts = [metrics.elidedText(key.text, Qt.TextElideMode.ElideRight, _WIDEST_TEXT) for key in keys]
    width = math.ceil(max(map(metrics.horizontalAdvance, texts))) + _SWATCH + 2 * _PAD + 4
    height = len(keys) * _LINE + 2 * _PAD
    image = blank_image(width, height, viewport.density)
    with smooth_painter(image) as painter:
        painter.setPen(pen(colours.line))
        painter.setBrush(faded(colours.paper, 0.92))
        painter.drawRoundedRect(QRectF(0.5, 0.5, width - 1, height - 1), 6, 6)
        painter.setFont(font)
        for line, (key, text) in enumerate(zip(keys, texts, strict=True)):
            top = _PAD + line * _LINE
            for place, symbol in enumerate(key.symbols):
                x = _PAD + _SWATCH / 2 - 3 + (place - (len(key.symbols) - 1) / 2) * KEY_SPACING
                paint_symbol(painter, symbol, x, top + _LINE / 2)
            painter.setPen(QColor(colours.ink))
            box = QRectF(_PAD + _SWATCH, top, width, _LINE)
            painter.drawText(box, Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextSingleLine, text)
    return image


def scale_bar(viewport: Viewport, projection: MapProjection) -> tuple[float, str] | None:
    """A round length, as pixels and in words. None where the view's centre is off the globe."""
    km_a_pixel = projection.ground_km(viewport.x, viewport.y) / viewport.scale
    if not (math.isfinite(km_a_pixel) and km_a_pixel > 0):
        return None
    most = km_a_pixel * _LONGEST_BAR
    power = 10 ** math.floor(math.log10(most))
    km = max(step * power for step in (1, 2, 5) if step * power <= most * (1 + 1e-9))
    return km / km_a_pixel, f"{km:,.0f} km" if km >= 1 else f"{km * 1000:g} m"


def paint_corner(
    painter: QPainter, viewport: Viewport, projection: MapProjection, colours: Colours, credit: str
) -> None:
    """The credit along the bottom right, and the scale bar above it."""
    right, bottom = viewport.width, viewport.height
    if credit:
        painter.setFont(theme.font(9))
        width = painter.fontMetrics().horizontalAdvance(credit) + 10
        box = QRectF(right - width, bottom - 14, width, 14)
        painter.fillRect(box, faded(colours.paper, 0.7))
        painter.setPen(QColor(colours.muted))
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, credit)
    if (bar := scale_bar(viewport, projection)) is not None:
        left, end, y = right - 12 - bar[0], right - 12, bottom - 23.5
        painter.fillRect(QRectF(left - 5, y - 17, bar[0] + 10, 21), faded(colours.paper, 0.7))
        ticked = QPolygonF([QPointF(left, y - 5), QPointF(left, y), QPointF(end, y), QPointF(end, y - 5)])
        painter.setPen(pen(colours.ink))
        painter.drawPolyline(ticked)
        painter.setFont(theme.font(10))
        painter.drawText(QRectF(left, y - 16, bar[0], 14), Qt.AlignmentFlag.AlignCenter, bar[1])
