"""Sites and the plant."""

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor

from spl_engine.views.map_style.features import PLANT_LIFT
from spl_engine.views.map_style.sites import HUB_GAP, SiteStyle, plant_captions
from spl_engine.views.palette import ink_on
from spl_gui import theme
from spl_gui.map.frame import Frame, Lettering
from spl_gui.map.layers.base import PointLayer, StyledLayer
from spl_gui.map.marks import paint_symbol, pen
from spl_gui.map.scene import Scene

_MOST_NAMES = 90
_MOST_TAGS = 300
_PIXELS_A_TAG = 9000  # With less of the map than this for each, the tags are drawn smaller.


class Sites(PointLayer):
    """An open site is a tag that shows its stock, or a plain square where tags would overlap."""

    key, title = "site", "Sites"

    def prepare(self, scene: Scene) -> None:
        self.xy, self._style = scene.site_xy, SiteStyle(scene.colouring)
        self._open, self._tags, self._hub = self._style.is_open, self._style.tags or [], self._style.is_hub
        self._names, self.keys = self.table.frame["name"].tolist(), self._style.keys
        self._crowded = False
        self._named: list[tuple[int, tuple[float, float]]] = []

    def reaches(self) -> np.ndarray:
        return np.where(self._open, 12.0, 7.0)

    def paint(self, frame: Frame) -> None:
        at, style = frame.viewport.to_screen(self.xy), self._style
        for stamp in style.stamps:
            frame.stamp(stamp.symbol, at[stamp.rows])
        seen = style.order[frame.viewport.sees(at, 12)[style.order]]
        tags: list[tuple[int, QRectF]] = []
        plain = []
        self._crowded = self._open[seen].sum() * _PIXELS_A_TAG > frame.viewport.width * frame.viewport.height
        size, tall = (9, 7.0) if self._crowded else (11, 9.0)
        for row in seen[self._open[seen]]:
            half = max(tall, (1.2 + len(self._tags[row] if self._tags else "0")) * size / 3.05)
            box = QRectF(round(at[row, 0]) - half, round(at[row, 1]) - tall, 2 * half, 2 * tall)
            if self._tags and len(tags) < _MOST_TAGS and frame.claim(box.adjusted(2, 2, -2, -2)):
                tags.append((row, box))
            else:
                plain.append(row)
        for row in plain:
            paint_symbol(frame.painter, style.square(row), *at[row])
            frame.claim(QRectF(at[row, 0] - 6, at[row, 1] - 6, 12, 12), always=True)
        frame.stamp(style.hub_ring, at[[row for row in plain if self._hub[row]]])
        frame.painter.setFont(theme.font(size, bold=True))
        for row, box in reversed(tags):
            self._tag(frame, row, box)
        self._named = [(row, (box.width() / 2 - 1 + HUB_GAP * self._hub[row], tall - 1)) for row, box in tags]
        self._named += [(row, (6.0, 6.0)) for row in plain]
        if len(seen) <= 25 or not self._open.any():
            self._named += [(row, (3.0, 3.0)) for row in seen[~self._open[seen]]]

    def _tag(self, frame: Frame, row: int, box: QRectF) -> None:
        painter, square, ring = frame.painter, self._style.square(row), self._style.hub_ring
        assert square.fill and square.edge and ring.edge
        if self._hub[row]:
            painter.setPen(pen(ring.edge, ring.edge_width))
            painter.setBrush(QColor(frame.colours.paper))
            painter.drawRoundedRect(box.adjusted(-HUB_GAP, -HUB_GAP, HUB_GAP, HUB_GAP), 7, 7)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(theme.faded("#000000", 0.0 if self._hub[row] else 0.22))
        painter.drawRoundedRect(box.adjusted(-1.2, -0.6, 1.2, 2.2), 6, 6)
        painter.setPen(pen(square.edge, square.edge_width))
        painter.setBrush(QColor(square.fill))
        painter.drawRoundedRect(box, 5, 5)
        painter.setPen(QColor(ink_on(square.fill)))
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, self._tags[row])

    def write(self, frame: Frame) -> None:
        at, colours = frame.viewport.to_screen(self.xy), frame.colours
        for row, clear in self._named[:_MOST_NAMES]:
            bold = bool(self._open[row])
            lettering = Lettering(
                10 + (bold and not self._crowded),
                colours.ink if bold else colours.muted,
                colours.region,
                bold,
            )
            frame.claim(QRectF(at[row, 0] - 1, at[row, 1] - 1, 2, 2), always=True)
            frame.label(str(self._names[row]), at[row, 0], at[row, 1], lettering, clear)


class Plant(StyledLayer):
    key, reach = "plant", 11.0

    def prepare(self, scene: Scene) -> None:
        super().prepare(scene)
        self._captions = plant_captions(scene.view, self.table)

    def write(self, frame: Frame) -> None:
        lettering = Lettering(11, frame.colours.ink, frame.colours.region, bold=True)
        at = frame.viewport.to_screen(self.shapes.bounds[:, :2]).tolist()
        for caption, (x, y) in zip(self._captions, at, strict=True):
            if caption:
                frame.label(caption, x, y - PLANT_LIFT, lettering, (self.reach + 1, self.reach + 1))

    def paint(self, frame: Frame) -> None:
        super().paint(frame)
        for x, y in frame.viewport.to_screen(self.shapes.bounds[:, :2]).tolist():
            pin = QRectF(-self.reach, -self.reach, 2 * self.reach, 2 * self.reach)
            frame.claim(pin.translated(x, y - PLANT_LIFT), always=True)

    def hit(self, x: float, y: float, pixel: float) -> int | None:
        return super().hit(x, y - PLANT_LIFT * pixel, pixel)
