"""A hexagonal lattice on a plane. Points are complex numbers, in km."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

ROOT3 = math.sqrt(3)
UNIT_AREA = 1.5 * ROOT3  # Of a hexagon whose corners lie 1 from its centre.
_ROW = 2**31  # A cell's key is its row times this, plus its column.


@dataclass(frozen=True, eq=False)
class Outline:
    """A region as the edges of all its rings, by the even-odd rule. Lone points are edges of no length."""

    start: np.ndarray
    end: np.ndarray

    def split(self, longest: float) -> "Outline":
        pieces = np.maximum(np.ceil(np.abs(self.end - self.start) / longest), 1).astype(np.intp)
        edge, step = _counted_out(pieces)
        along = (self.end - self.start)[edge] / pieces[edge]
        start = self.start[edge] + along * step
        # Neighbours must share their ends to the last bit, or a row could be crossed twice.
        return Outline(start, np.where(step + 1 == pieces[edge], self.end[edge], np.roll(start, -1)))


@dataclass(frozen=True)
class Lattice:
    """One cell is centred on `origin`, with a corner `radius` away in the direction `angle`."""

    radius: float
    angle: float = 0.0
    origin: complex = 0j

    @property
    def _step(self) -> complex:
        return cmath.rect(self.radius * ROOT3, self.angle + math.pi / 6)

    def centres(self, keys: np.ndarray) -> np.ndarray:
        row = (keys + _ROW // 2) // _ROW
        return self.origin + self._step * (keys - row * _ROW + row * cmath.rect(1, math.pi / 3))

    def rim(self, steps: int = 1) -> np.ndarray:
        """A cell's border about its centre, anticlockwise, in `steps` points for each edge."""
        corners = self.radius * np.exp(1j * (self.angle + np.arange(7) * math.pi / 3))
        return (corners[:-1, None] + np.diff(corners)[:, None] * np.arange(steps) / steps).ravel()

    def locate(self, points: np.ndarray) -> np.ndarray:
        """The key of the cell that holds each point."""
        column, row = oblique((points - self.origin) / self._step)
        # Of the three axes, the one that rounding moves most follows from the other two.
        i, j, k = np.rint(column), np.rint(row), np.rint(column + row)
        off_i, off_j, off_k = np.abs(i - column), np.abs(j - row), np.abs(k - column - row)
        mend_i = (off_i > off_j) & (off_i > off_k)
        i, j = np.where(mend_i, k - j, i), np.where(~mend_i & (off_j > off_k), k - i, j)
        return j.astype(np.int64) * _ROW + i.astype(np.int64)

    def cells(self, outline: Outline) -> np.ndarray:
        """The sorted keys of all cells that meet an outline, whose edges are shorter than the radius."""
        return np.unique(np.concatenate([*self._crossed(outline), self.inside(outline)]))

    def _crossed(self, outline: Outline) -> tuple[np.ndarray, ...]:
        first, last = self.locate(outline.start), self.locate(outline.end)
        leaves = first != last
        start, along = outline.start[leaves], (outline.end - outline.start)[leaves]
        here, there = self.centres(first[leaves]), self.centres(last[leaves])
        # So short an edge can clip only one more cell, and is in it where it is as far from both of these.
        across = np.conj(there - here)
        speed = (along * across).real
        part = (((here + there) / 2 - start) * across).real / np.where(speed > 0, speed, np.inf)
        fresh = np.diff(first, prepend=first[:1] - 1) != 0
        return first[fresh], last[leaves], self.locate(start + along * np.clip(part, 0, 1))

    def inside(self, outline: Outline) -> np.ndarray:
        """The keys of the cells whose centres lie inside, found row by row."""
        i0, j0 = oblique((outline.start - self.origin) / self._step)
        i1, j1 = oblique((outline.end - self.origin) / self._step)
        low, high = np.ceil(np.minimum(j0, j1)), np.ceil(np.maximum(j0, j1))
        edge, step = _counted_out((high - low).astype(np.intp))
        row = low[edge] + step
        column = i0[edge] + (row - j0[edge]) * (i1 - i0)[edge] / (j1 - j0)[edge]
        order = np.lexsort((column, row))
        row, column = row[order].astype(np.int64), np.ceil(column[order]).astype(np.int64)
        span, step = _counted_out(column[1::2] - column[::2])
        return row[::2][span] * _ROW + column[::2][span] + step


@dataclass(frozen=True)
class Size:
    """One tier of a nest. It is `turned` by 30° from the loosest after an odd number of corner steps."""

    radius: float
    turned: bool = False

    def lattice(self, angle: float, origin: complex) -> Lattice:
        return Lattice(self.radius, angle + self.turned * math.pi / 6, origin)


# A radius typed as 173 means 100 × √3. The stricter tiers give up that hair, so no radius ever grows.
_TYPING = 2e-3


def nest(radii: list[float], pattern: str) -> list[Size]:
    """The largest sizes within `radii`, loosest first, at which each tier's centres are also the next's."""
    sizes = [Size(radii[-1])]
    for asked in reversed(radii[:-1]):
        room = asked / sizes[0].radius * (1 + _TYPING)
        counts = range(int(math.log(room, ROOT3)) + 1)
        ratio, corners = max(
            (2.0**edges * ROOT3**corners, corners)
            for edges in ([0] if pattern == "corners" else counts)
            for corners in ([0] if pattern == "edges" else counts)
            if 2.0**edges * ROOT3**corners <= room
        )
        radius = min(sizes[0].radius * ratio, asked)
        give = radius / (sizes[0].radius * ratio)
        sizes = [Size(radius), *(Size(size.radius * give, size.turned != corners % 2) for size in sizes)]
    return sizes


def oblique(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Coordinates along the unit vectors at 0° and 60°."""
    second = points.imag * (2 / ROOT3)
    return points.real - second / 2, second


def _counted_out(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For counts 2, 0, 1: the owners 0, 0, 2 and the steps 0, 1, 0."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
