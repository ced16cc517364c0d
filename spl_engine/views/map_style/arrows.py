"""Loans between sites, as bent arrows whose width shows their volume."""

from dataclasses import dataclass

import numpy as np

from spl_engine.numerics.tolerances import TINY
from spl_engine.views.content import Table
from spl_engine.views.map_style.symbols import Fill, Key, Stroke, Symbol
from spl_engine.views.palette import Palette
from spl_engine.views.text import written

_MOST_ARROWS = 400
_LIGHTEST = 0.25  # Of the widest arrow in view. Lighter ones would be a haze, and appear on zooming in.
_BEND = 0.14  # Of an arrow's length, so that loans both ways don't hide each other.
_CLEARANCE = 12  # Pixels that it stops short of the borrower's symbol.


@dataclass(frozen=True, eq=False)
class Arrow:
    """The points of a line and of a triangle, in pixels."""

    shaft: np.ndarray
    stroke: Stroke
    head: np.ndarray
    fill: Fill


class ArrowStyle:
    """`ends` are on the map, as an array of (line, end, xy), and so are `curves`."""

    def __init__(self, table: Table, ends: np.ndarray, palette: Palette) -> None:
        start, end = ends[:, 0], ends[:, 1]
        bend = (start + end) / 2 + (end - start)[:, ::-1] * (_BEND, -_BEND)
        t = np.linspace(0, 1, 17)[:, None, None]
        self.curves = ((1 - t) ** 2 * start + 2 * t * (1 - t) * bend + t**2 * end).transpose(1, 0, 2)
        volume, self._ink = table.numbers("volume", 0), palette.ink
        self._weight = np.sqrt(volume / max(volume.max(), TINY))
        which = "" if len(self.shown(np.arange(len(volume)))) == len(volume) else "the main ones, "
        detail = f": {which}up to {written(volume.max(), 'number')} calls a year"
        self.keys = [Key("Loans, by volume", (Symbol("arrow", 7, edge=palette.ink, edge_width=1.5),), detail)]

    def shown(self, rows: np.ndarray) -> np.ndarray:
        """Of these rows in view, those to draw, the heaviest last."""
        rows = rows[self._weight[rows] >= _LIGHTEST * self._weight[rows].max(initial=0)]
        return rows[np.argsort(self._weight[rows])][-_MOST_ARROWS:]

    def arrow(self, row: int, points: np.ndarray) -> Arrow | None:
        """`points` are the row's curve in pixels. None where it is too short to show."""
        width, opacity = 0.6 + 3.2 * float(self._weight[row]), 0.2 + 0.55 * float(self._weight[row])
        left = np.append(np.cumsum(np.hypot(*np.diff(points, axis=0).T)[::-1])[::-1], 0)
        to_neck = _CLEARANCE + 4 + 1.7 * width
        if left[0] < to_neck + 2:
            return None
        tip, neck = (
            np.array([np.interp(-gap, -left, axis) for axis in points.T]) for gap in (_CLEARANCE, to_neck)
        )
        side = (tip - neck)[::-1] * (0.45, -0.45)
        return Arrow(
            np.vstack([points[left > to_neck], neck]),
            Stroke(self._ink, opacity, width),
            np.array([tip, neck + side, neck - side]),
            Fill(self._ink, opacity + 0.15),
        )
