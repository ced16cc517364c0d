"""How many units a part's next call will be for: (H3)."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from spl_engine.study.history.log import Log
from spl_engine.watching import checkpoint

_FEWEST_NEIGHBOURS, _MOST_NEIGHBOURS, _ONE_IN = 8, 200, 10
_MOST_EXAMPLES, _PARTS_AT_ONCE = 100_000, 4_000
_NEARNESS = np.array([1.0, 2.0, 1.0, 2.0])  # How much a difference in each trait counts.
_JITTER = 0.01  # Many calls are alike, and the first of them in the file are no fair sample.
_STEP = 1.3  # Sizes that lie within one such step are taken as one.
_DISCOUNTS = np.array([0.75, 0.85, 0.92, 0.97, 0.6, 0.4, 0.2, 0.0])
_RAREST = 0.002


@dataclass(frozen=True, eq=False)
class Sizes:
    """Part p's sizes rise from `start[p]` up to `start[p + 1]`, each with its `chance`."""

    start: np.ndarray
    units: np.ndarray
    chance: np.ndarray

    @classmethod
    def single(cls, parts: int) -> "Sizes":
        return cls(np.arange(parts + 1), np.ones(parts, np.int64), np.ones(parts))

    @cached_property
    def mean(self) -> np.ndarray:
        return np.add.reduceat(self.units * self.chance, self.start[:-1])

    @cached_property
    def mean_square(self) -> np.ndarray:
        return np.add.reduceat(self.units.astype(float) ** 2 * self.chance, self.start[:-1])

    @property
    def largest(self) -> np.ndarray:
        return self.units[self.start[1:] - 1]


def sizes_of(log: Log, price: np.ndarray) -> Sizes:
    """A part's next call is like the calls that came next for parts which then looked as it does now.

    Where such a call repeated a size, this part repeats one of its own. Where it brought a new one, this part's is that
    size, scaled to its own mean. `price` is by part, in deviations from the usual.
    """
    calls, counts = log.calls, log.counts
    if (calls["units"] == 1).all():
        return Sizes.single(log.part_count)
    part, units = calls["part"].to_numpy(), calls["units"].to_numpy(float)
    squares = np.bincount(part, units**2, log.part_count)
    own = _Looks.of(counts, log.units, squares, price)
    # Each call is an example of what came next, as seen from its part's other calls.
    others = _Looks.of(counts[part] - 1, log.units[part] - units, squares[part] - units**2, price[part])
    is_new, repeats = ~calls.duplicated(["part", "units"], keep=False).to_numpy(), np.ones(log.part_count)
    pieces, heed = [], _heed(others.mean[counts[part] > 1], units[counts[part] > 1])
    for some, near in _neighbours(own.traits, others.traits, counts > 0, counts[part] > 1):
        repeats[some] = 1 - is_new[near].mean(axis=1)
        pieces.append(
            _drawn(some, units[near] * (own.mean[some, None] / others.mean[near]) ** heed, is_new[near])
        )
    # A part with no call yet has no size to go by.
    for some, near in _neighbours(own.traits[:, -2:], others.traits[:, -2:], counts == 0, units > 0):
        pieces.append(_drawn(some, units[near], near >= 0))
    foreseen = sum(counts[each["part"]] @ (each["units"] * each["chance"]) for each in pieces)
    pieces.append(_repeated(log, repeats, log.units.sum() - foreseen))
    return _coarse(_summed(pd.concat(pieces)), log.part_count)


def _repeated(log: Log, chance: np.ndarray, units: float) -> pd.DataFrame:
    """Each part's own sizes, which share its `chance` of a repeat.

    One that came only once is the least likely to come again, so a discount comes off each count. It is the one with
    which the history's calls would come nearest to so many `units`.
    """
    seen = log.calls.groupby(["part", "units"]).size().rename("times").reset_index()
    part, weights = seen["part"].to_numpy(), seen["times"].to_numpy() - _DISCOUNTS[:, None]
    chances = np.array([chance[part] * each / np.bincount(part, each)[part] for each in weights])
    best = chances[np.argmin(np.abs(chances @ (log.counts[part] * seen["units"]) - units))]
    return seen[["part", "units"]].assign(chance=best)[best > 0]


class _Looks(NamedTuple):
    """Some calls' mean size, and the `traits` by which they are like others: size, spread, number and price."""

    mean: np.ndarray
    traits: np.ndarray

    @classmethod
    def of(cls, calls: np.ndarray, units: np.ndarray, squares: np.ndarray, price: np.ndarray) -> "_Looks":
        mean, mean_square = (np.maximum(each / np.maximum(calls, 1), 1) for each in (units, squares))
        spread = np.sqrt(np.maximum(np.log(mean_square / mean**2), 0))
        return cls(mean, np.column_stack([np.log(mean), spread, np.log1p(calls), price]) * _NEARNESS)


def _heed(usual: np.ndarray, following: np.ndarray) -> float:
    """The power, from 0 to 1, by which a call's size follows its part's usual size."""
    x, y = np.log(usual), np.log(following)
    x = x - x.sum() / max(len(x), 1)
    return float(np.clip((x @ y + 1) / (x @ x + 1), 0, 1))


def _neighbours(
    wanted: np.ndarray, known: np.ndarray, parts: np.ndarray, examples: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For some of a mask of parts at a time, the nearest of a mask of examples."""
    if not (parts.any() and examples.any()):
        return
    random = np.random.default_rng(0)
    rows, asking = random.permutation(np.flatnonzero(examples))[:_MOST_EXAMPLES], np.flatnonzero(parts)
    tree = cKDTree(known[rows] + random.normal(0, _JITTER, known[rows].shape))
    count = int(np.clip(len(rows) // _ONE_IN, min(len(rows), _FEWEST_NEIGHBOURS), _MOST_NEIGHBOURS))
    for first in range(0, len(asking), _PARTS_AT_ONCE):
        checkpoint("Estimating the calls' sizes", first / len(asking))
        some = asking[first : first + _PARTS_AT_ONCE]
        yield some, rows[tree.query(wanted[some], count)[1].reshape(len(some), count)]


def _drawn(parts: np.ndarray, sizes: np.ndarray, counting: np.ndarray) -> pd.DataFrame:
    """`sizes` has a row of equally likely ones for each part."""
    units = np.maximum(np.rint(sizes[counting]), 1).astype(np.int64)
    part = parts[np.nonzero(counting)[0]]
    return _summed(pd.DataFrame({"part": part, "units": units, "chance": 1 / sizes.shape[1]}))


def _summed(sizes: pd.DataFrame) -> pd.DataFrame:
    return sizes.groupby(["part", "units"], as_index=False)["chance"].sum()


def _coarse(sizes: pd.DataFrame, parts: int) -> Sizes:
    """Near sizes become the one among them that is nearest their mean, and the rarest join the next below."""
    sizes = sizes.assign(
        step=np.log(sizes["units"]) // np.log(_STEP), weighted=sizes["units"] * sizes["chance"]
    )
    sums = sizes.groupby(["part", "step"])[["weighted", "chance"]].transform("sum")
    sizes = sizes.assign(
        off=(sizes["units"] - sums["weighted"] / sums["chance"]).abs(), chance=sums["chance"]
    )
    sizes = sizes.sort_values(["part", "step", "off"]).drop_duplicates(["part", "step"])
    part, chance = sizes["part"].to_numpy(), sizes["chance"].to_numpy()
    kept = np.flatnonzero((chance >= _RAREST) | (np.diff(part, prepend=-1) > 0))
    start = np.searchsorted(part[kept], np.arange(parts + 1))
    return Sizes(start, sizes["units"].to_numpy(np.int64)[kept], np.add.reduceat(chance, kept))
