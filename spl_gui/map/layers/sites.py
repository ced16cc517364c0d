"""Sites and the plant."""

import numpy as np
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor

from spl_gui import theme
from spl_gui.map.frame import Frame, Lettering
from spl_gui.map.layers.base import Key, PointLayer
from spl_gui.map.marks import Mark, ink_on, pen
from spl_gui.map.scene import Scene
from spl_gui.theme import Colours

_MOST_NAMES = 90
_MOST_TAGS = 300
_PIXELS_A_TAG = 9000  # With less of the map than this for each, the tags are drawn smaller.
_PLANT_OFFSET = np.array([0.0, -21.0])  # The plant is often a site too, so it stands above that symbol.


class Sites(PointLayer):
    """An open site is a tag that shows its stock, or a plain square where tags would overlap."""

    key, title, z = "site", "Sites", 80

    def prepare(self, scene: Scene) -> None:
        self.xy, self._open, self._colour = scene.site_xy, scene.is_open, scene.site_colour
        self._stock = self.numbers("stock", 0).astype(int)
        tier = self.numbers("tier") if "tier" in self.table.headings else np.zeros(len(self.xy))
        self._hub = (tier == 1) & (tier > 1).any()
        self._names = self.table.frame["name"].tolist()
        self._forced, self._barred = scene.study.forced_open, ~scene.study.available & ~self._open
        self._order = np.lexsort((-self.numbers("demand", 0), -self._stock, ~self._forced, ~self._open))
        self._crowded = False
        self._named: list[tuple[int, tuple[float, float]]] = []

    def reaches(self) -> np.ndarray:
        return np.where(self._open, 12.0, 7.0)

    def paint(self, frame: Frame) -> None:
        at, colours = frame.viewport.to_screen(self.xy), frame.colours
        frame.stamp(_candidate(colours), at[~self._open & ~self._barred & ~self._forced])
        frame.stamp(Mark("square", 5, colours.paper), at[self._barred])
        frame.stamp(_barred(colours), at[self._barred])
        frame.stamp(_forced(colours), at[self._forced & ~self._open])
        seen = self._order[frame.viewport.sees(at, 12)[self._order]]
        tags: list[tuple[int, QRectF]] = []
        plain = []
        self._crowded = self._open[seen].sum() * _PIXELS_A_TAG > frame.viewport.width * frame.viewport.height
        size, tall = (9, 7.0) if self._crowded else (11, 9.0)
        for row in seen[self._open[seen]]:
            half = max(tall, (1.2 + len(str(self._stock[row]))) * size / 3.05)
            box = QRectF(round(at[row, 0]) - half, round(at[row, 1]) - tall, 2 * half, 2 * tall)
            if self._stock.any() and len(tags) < _MOST_TAGS and frame.claim(box.adjusted(2, 2, -2, -2)):
                tags.append((row, box))
            else:
                plain.append(row)
        for row in plain:
            edge = colours.ink if self._forced[row] else colours.paper
            Mark("square", 6, colours.of(self._colour[row]), edge, 1.5).paint(frame.painter, *at[row])
            frame.claim(QRectF(at[row, 0] - 6, at[row, 1] - 6, 12, 12), always=True)
        frame.stamp(_hub(colours, 9), at[[row for row in plain if self._hub[row]]])
        frame.painter.setFont(theme.font(size, bold=True))
        for row, box in reversed(tags):
            self._tag(frame, row, box)
        self._named = [(row, (box.width() / 2 - 1 + 3 * self._hub[row], tall - 1)) for row, box in tags]
        self._named += [(row, (6.0, 6.0)) for row in plain]
        if len(seen) <= 25 or not self._open.any():
            self._named += [(row, (3.0, 3.0)) for row in seen[~self._open[seen]]]

    def _tag(self, frame: Frame, row: int, box: QRectF) -> None:
        painter, colours, fill = frame.painter, frame.colours, frame.colours.of(self._colour[row])
        if self._hub[row]:
            painter.setPen(pen(colours.ink, 1.5))
            painter.setBrush(QColor(colours.paper))
            painter.drawRoundedRect(box.adjusted(-3, -3, 3, 3), 7, 7)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(theme.faded("#000000", 0.0 if self._hub[row] else 0.22))
        painter.drawRoundedRect(box.adjusted(-1.2, -0.6, 1.2, 2.2), 6, 6)
        painter.setPen(pen(colours.ink, 2.2) if self._forced[row] else pen(colours.paper, 1.5))
        painter.setBrush(QColor(fill))
        painter.drawRoundedRect(box, 5, 5)
        painter.setPen(QColor(ink_on(fill)))
        painter.drawText(box, Qt.AlignmentFlag.AlignCenter, str(self._stock[row]))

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

    def legend(self, colours: Colours, model: str) -> list[Key]:
        stocked = "Open site, with its units" if self._stock.any() else "Open site"
        kinds = (
            (self._open, stocked, Mark("square", 6, colours.of(min(self._colour.max(), 0)), colours.paper)),
            (self._hub, "Hub, serving every tier", _hub(colours, 6)),
            (self._forced, "Forced open", _forced(colours)),
            (~self._open & ~self._barred & ~self._forced, "Candidate site", _candidate(colours)),
            (self._barred, "Forced closed", _barred(colours)),
        )
        return [Key(text, (mark,)) for mask, text, mark in kinds if mask.any()]


def _candidate(colours: Colours) -> Mark:
    return Mark("square", 3.5, colours.paper, colours.muted, 1.2)


def _hub(colours: Colours, radius: float) -> Mark:
    return Mark("square", radius, edge=colours.ink, edge_width=1.5)


def _forced(colours: Colours) -> Mark:
    return Mark("square", 5, colours.of(0), colours.ink, 2.0)


def _barred(colours: Colours) -> Mark:
    return Mark("cross", 3.2, edge=colours.muted, edge_width=1.5)


class Plant(PointLayer):
    key, z, reach = "plant", 85, 11.0

    def paint(self, frame: Frame) -> None:
        colours = frame.colours
        for x, y in frame.viewport.to_screen(self.xy) + _PLANT_OFFSET:
            Mark("wedge", 4.5, colours.ink).paint(frame.painter, x, y + 9)
            Mark("circle", 11, colours.ink, colours.paper, 1.2).paint(frame.painter, x, y)
            Mark("plant", 6, colours.paper).paint(frame.painter, x, y - 0.5)
            frame.claim(QRectF(x - 11, y - 11, 22, 22), always=True)

    def hit(self, x: float, y: float, pixel: float) -> int | None:
        return super().hit(x, y + _PLANT_OFFSET[1] * pixel, pixel)

    def legend(self, colours: Colours, model: str) -> list[Key]:
        return [Key("Plant", (Mark("plant", 5.5, colours.ink),))]
