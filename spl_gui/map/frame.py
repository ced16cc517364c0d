"""One picture of the map being drawn: what a layer paints with."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import shiboken6
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QImage, QPainter, QPainterPath, QPixmap

from spl_engine.views.map_style.symbols import DASHES, HAIRLINE, Fill, Stroke, Symbol
from spl_gui import theme
from spl_gui.map.marks import paint_symbol, pen
from spl_gui.map.viewport import Viewport
from spl_gui.theme import Colours, faded

_BATCH = 2000  # Qt keeps the interpreter's lock while it draws, so long lists go in pieces.
_MOST_WIDE_LINES = 600
_CELL = 3  # Pixels in a cell of the grid that keeps labels apart.
_LONGEST_LABEL = 28


@dataclass(frozen=True)
class Lettering:
    size: int
    colour: str
    halo: str
    bold: bool = False
    spaced: bool = False


class Frame:
    """The painter works in screen pixels. `viewport.to_screen` and `Shapes.path` bring map km there."""

    def __init__(self, painter: QPainter, viewport: Viewport, colours: Colours) -> None:
        self.painter, self.viewport, self.colours = painter, viewport, colours
        self._taken = np.zeros((viewport.height // _CELL + 1, viewport.width // _CELL + 1), dtype=bool)
        self._clear: list[QRectF] = []

    def fill(self, path: QPainterPath, fill: Fill, smooth: bool = False) -> None:
        """A hard edge is quicker, and doesn't show beneath an outline or on a faint tint."""
        self.painter.setRenderHint(QPainter.RenderHint.Antialiasing, smooth)
        self.painter.fillPath(path, faded(fill.colour, fill.opacity))
        self.painter.setRenderHint(QPainter.RenderHint.Antialiasing)

    def stroke(self, path: QPainterPath, stroke: Stroke) -> None:
        self._take_pen(stroke)
        self.painter.drawPath(path)

    def _take_pen(self, stroke: Stroke) -> None:
        """The quick hairline is made darker on a dense screen, so that it weighs the same."""
        density, is_hairline = self.viewport.density, stroke.width == HAIRLINE
        opacity = min(stroke.opacity * density, 1.0) if is_hairline else stroke.opacity
        self.painter.setBrush(Qt.BrushStyle.NoBrush)
        nib = pen(faded(stroke.colour, opacity), stroke.width, dashed=stroke.dashed)
        if stroke.dashed and is_hairline:
            nib.setDashPattern([each * density for each in DASHES])
        self.painter.setPen(nib)

    def lines(self, segments: np.ndarray, stroke: Stroke) -> None:
        """Straight lines, as an array of (line, end, xy) on the screen."""
        rows = segments.reshape(-1, 4)  # Each is laid out as a QLineF.
        x0, y0, x1, y1 = rows.T
        across = (np.maximum(x0, x1) >= 0) & (np.minimum(x0, x1) <= self.viewport.width)
        rows = rows[across & (np.maximum(y0, y1) >= 0) & (np.minimum(y0, y1) <= self.viewport.height)]
        rows = np.ascontiguousarray(rows, dtype=float)
        self._take_pen(stroke if len(rows) <= _MOST_WIDE_LINES else replace(stroke, width=HAIRLINE))
        for start in range(0, len(rows), _BATCH):
            batch = rows[start : start + _BATCH]
            self.painter.drawLines(shiboken6.wrapInstance(batch.ctypes.data, QLineF), len(batch))  # type: ignore[call-overload]

    def stamp(self, symbol: Symbol, at: np.ndarray) -> None:
        """One symbol at many screen points."""
        if not len(at):
            return
        density = self.viewport.density
        sprite = QPixmap.fromImage(_sprite(symbol, density))
        at = np.round(at[self.viewport.sees(at, symbol.radius * 2)] * density) / density
        # A row for each QPainter.PixmapFragment: centre, source rectangle, scale, rotation and opacity.
        fragments = np.empty((len(at), 10))
        fragments[:, :2] = at
        fragments[:, 2:] = (0, 0, sprite.width(), sprite.height(), 1 / density, 1 / density, 0, 1)
        for start in range(0, len(at), _BATCH):
            batch = fragments[start : start + _BATCH]
            first = shiboken6.wrapInstance(batch.ctypes.data, QPainter.PixmapFragment)
            self.painter.drawPixmapFragments(first, len(batch), sprite)  # type: ignore[arg-type]

    def claim(self, box: QRectF, *, always: bool = False) -> bool:
        """Take this room for a label or a symbol, unless some of it is taken."""
        left, top = max(int(box.left() // _CELL), 0), max(int(box.top() // _CELL), 0)
        cells = self._taken[
            top : max(int(box.bottom() // _CELL) + 1, 0), left : max(int(box.right() // _CELL) + 1, 0)
        ]
        if not always and cells.any():
            return False
        cells[:] = True
        return True

    def keep_clear(self, box: QRectF) -> None:
        """Of labels, though not of the symbols that are painted later."""
        self._clear.append(box)

    def label(
        self, text: str, x: float, y: float, lettering: Lettering, clear: Sequence[float] | None = None
    ) -> bool:
        """Write a name where there is room: on the point, or beside a symbol that reaches `clear` across and up."""
        while self._clear:
            self.claim(self._clear.pop(), always=True)
        text = " ".join(text.split())
        text = text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"
        width, height = _text_size(text, lettering)
        offsets = [(0.0, 0.0)]
        if clear is not None:
            across, up = clear[0] + _CELL + 1 + width / 2, clear[1] + _CELL + 1 + height / 2
            offsets = [(across, 0), (-across, 0), (0, up), (0, -up)]
        view = QRectF(2, 2, self.viewport.width - 4, self.viewport.height - 4)
        for right, down in offsets:
            box = QRectF(x + right - width / 2, y + down - height / 2, width, height)
            if view.contains(box) and self.claim(box):
                image = _text_image(text, lettering, self.viewport.density)
                self.painter.drawImage(QPointF(round(box.left()) - 3, round(box.top()) - 3), image)
                return True
        return False


def blank_image(width: float, height: float, density: float) -> QImage:
    image = QImage(
        math.ceil(width * density), math.ceil(height * density), QImage.Format.Format_ARGB32_Premultiplied
    )
    image.setDevicePixelRatio(density)
    image.fill(Qt.GlobalColor.transparent)
    return image


def smooth_painter(image: QImage) -> QPainter:
    painter = QPainter(image)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    return painter


@lru_cache(maxsize=1024)
def _sprite(symbol: Symbol, density: float) -> QImage:
    half = math.ceil(
        (symbol.radius * (1 if symbol.shape == "circle" else 1.45) + symbol.edge_width / 2) * density
    )
    image = blank_image(2 * half, 2 * half, 1.0)
    with smooth_painter(image) as painter:
        painter.scale(density, density)
        paint_symbol(painter, symbol, half / density, half / density)
    return image


def _font(lettering: Lettering) -> QFont:
    font = theme.font(lettering.size, bold=lettering.bold)
    if lettering.spaced:
        font.setLetterSpacing(font.SpacingType.AbsoluteSpacing, 1.2)
    return font


@lru_cache(maxsize=4096)
def _text_size(text: str, lettering: Lettering) -> tuple[float, float]:
    return QFontMetricsF(_font(lettering)).horizontalAdvance(text), lettering.size + 1.0


@lru_cache(maxsize=1024)
def _text_image(text: str, lettering: Lettering, density: float) -> QImage:
    width, height = _text_size(text, lettering)
    image, font, outline = blank_image(width + 6, height + 7, density), _font(lettering), QPainterPath()
    baseline = QPointF(3, round(3 + lettering.size * 0.9))
    outline.addText(baseline, font, text)
    with smooth_painter(image) as painter:
        painter.strokePath(outline, pen(faded(lettering.halo, 0.85), 3.0))
        painter.setFont(font)
        painter.setPen(QColor(lettering.colour))
        painter.drawText(baseline, text)
    return image
