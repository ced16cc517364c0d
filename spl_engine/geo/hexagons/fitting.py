"""Shift and turn a nest of lattices until it takes the fewest cells.

A cell is needed where its centre lies in the region grown by a hexagon. So for each turn, one raster of that
grown region, folded onto one cell, counts the cells at every shift at once. The best are then counted exactly.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from spl_engine.geo.hexagons.lattice import ROOT3, Lattice, Outline, Size, oblique

_SIXTH = math.pi / 3  # The lattice repeats itself after this turn.
_COARSEST = 3  # Pixels to a radius, below which a raster tells nothing.
_CALL_POINTS = 2_000  # An exact count's own overhead, as so many points of outline.

Pose = tuple[float, complex]  # The angle and the origin.


@dataclass(frozen=True)
class Effort:
    """Work is counted, not timed, so that a study always gets the same lattice."""

    turns: int
    finest: int  # Pixels to a radius.
    pixels: int  # In one raster.
    points: int  # Of outline, over all exact counts.


QUICK = Effort(turns=20, finest=12, pixels=120_000, points=120_000)
FULL = Effort(turns=120, finest=24, pixels=500_000, points=1_500_000)


def fit(outline: Outline, sizes: list[Size], effort: Effort) -> list[tuple[Lattice, np.ndarray]]:
    """Each tier's lattice and the keys of its cells. The fewest in all win, then the fewest of the smallest."""
    outlines = [outline.split(size.radius * 0.9) for size in sizes]

    def lay(pose: Pose) -> list[tuple[Lattice, np.ndarray]]:
        lattices = [size.lattice(*pose) for size in sizes]
        return [(grid, grid.cells(edges)) for grid, edges in zip(lattices, outlines, strict=True)]

    def score(laid: list[tuple[Lattice, np.ndarray]]) -> tuple[int, int]:
        return sum(len(keys) for _, keys in laid), len(laid[-1][1])

    best_pose: Pose = (0.0, 0j)
    best = lay(best_pose)
    work = sum(len(edges.start) + _CALL_POINTS for edges in outlines) + sum(len(keys) for _, keys in best)
    trials = max(effort.points // work, 1)
    if score(best)[0] == len(sizes):
        return best
    promising = _promising(outline, sizes, effort)[: (trials + 1) // 2]
    random = np.random.default_rng(0)
    for trial in range(trials):
        if trial < len(promising):
            pose = promising[trial]
        else:
            spread = 0.02 if promising else 1.0
            turn, east, north = random.normal(0, spread, 3)
            pose = (best_pose[0] + turn / 4, best_pose[1] + sizes[0].radius * complex(east, north))
        laid = lay(pose)
        if score(laid) < score(best):
            best, best_pose = laid, pose
    return best


def _promising(outline: Outline, sizes: list[Size], effort: Effort) -> list[Pose]:
    """The best shifts of each turn, best first. Empty where even the loosest cells are too many to draw."""
    reach = float(np.abs(outline.start).max())
    drawn = []
    for size in sizes:
        side = 4 * reach / (ROOT3 * size.radius) + 5
        fineness = min(int(math.sqrt(effort.pixels) / side), effort.finest)
        if fineness >= _COARSEST:
            drawn.append((size, fineness, _samples(outline, size.radius, fineness)))
    if not drawn:
        return []
    loosest, steps, _ = drawn[0]
    along, across = np.mgrid[: 3 * steps, :steps].reshape(2, -1)
    shifts = (along + across * cmath.rect(1, _SIXTH)) * loosest.radius / steps
    found = []
    for angle in np.arange(effort.turns) * _SIXTH / effort.turns:
        origins = shifts * cmath.rect(1, angle)
        score = np.zeros(len(origins))
        for size, fineness, samples in drawn:
            pixel = cmath.rect(size.radius / fineness, size.lattice(angle, 0j).angle)
            counts = _counts_by_shift(*_pixels(samples / pixel), fineness)
            u, v = _pixels(origins / pixel)
            score += counts[u % (3 * fineness), v % (3 * fineness)]
        found += [
            (score[at], float(angle), complex(origins[at])) for at in np.argsort(score, kind="stable")[:2]
        ]
    return [(angle, origin) for _, angle, origin in sorted(found, key=lambda entry: entry[0])]


def _samples(outline: Outline, radius: float, fineness: int) -> np.ndarray:
    """Points along the border, and enough within it that no cell fits between them."""
    border = outline.split(radius / fineness).start
    _, distinct = np.unique(np.round(border * (2 * fineness / radius)), return_index=True)
    inner = Lattice(radius * 0.8)
    return np.concatenate([border[distinct], inner.centres(inner.inside(outline))])


def _pixels(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    u, v = oblique(points)
    return np.rint(u).astype(np.intp), np.rint(v).astype(np.intp)


def _counts_by_shift(u: np.ndarray, v: np.ndarray, fineness: int) -> np.ndarray:
    """How many cells hold a pixel, for each origin within one period. The axes point at two corners."""
    period = 3 * fineness
    u, v = (axis - (axis.min() - fineness) // period * period for axis in (u, v))
    height, width = (((int(axis.max()) + fineness) // period + 1) * period for axis in (u, v))
    grown = np.zeros(height * width, dtype=np.uint8)
    grown[(u - fineness) * width + v] = 1
    for stride in (width, 1, width - 1):  # A hexagon is a point swept along three of its edges.
        swept = 0
        while swept < fineness:
            step = min(swept + 1, fineness - swept)
            grown[step * stride :] |= grown[: -step * stride].copy()
            swept += step
    rows = grown.reshape(-1, period * width).sum(axis=0, dtype=np.int32)
    folded = rows.reshape(period, -1, period).sum(axis=1)
    return sum((np.roll(folded, third * fineness, axis=(0, 1)) for third in (1, 2)), folded)
