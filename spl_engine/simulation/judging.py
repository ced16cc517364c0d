"""Each line's figure, its error and its verdict. docs/internals/simulation.md has the equations."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import gammainc, gammaincc, ndtri, stdtrit

from spl_engine.numerics.tolerances import SOLVER_ROUNDING
from spl_engine.simulation.batches import BATCHES_IN_A_PASS, Batches

# The chance of calling a sound plan unsound, over all its targets together. A good plan sits right on many.
FALSE_ALARM = 0.002
# The chance of calling a target met where it is missed by just its tolerance.
FALSE_COMFORT = 0.05
# A run looks at its figures many times, so it leaves a line alone only on this much stronger evidence.
_SURER = 20
# As shares of the shortfall that a target allows, which counts as no less than the least here.
_TOLERANCE, _WIDE_TOLERANCE, _LEAST_ALLOWED = 0.2, 1.0, 0.0025
_MOST_TOLERANCE = 0.05  # Of all calls.
_MOST_FREEDOM, _TINY = 1000, 1e-12
LEADING = ("all", "class")


class Judge:
    """What stays the same from one look to the next. All figures here are shortfalls: less is better."""

    def __init__(self, lines: pd.DataFrame, terms: pd.DataFrame) -> None:
        self.count = len(lines)
        self.line, self.gauge, self.counted, self.lost, self.exposed = (
            terms[name].to_numpy() for name in ("line", "gauge", "counted", "lost", "exposed")
        )
        self.is_share, self.is_wait = ((lines["kind"] == kind).to_numpy() for kind in ("share", "wait"))
        target = lines["target"].to_numpy(float)
        self.allowed = np.where(self.is_share, 1 - np.where(target > 0, target, np.nan), target)
        self.tolerance, self.wide_tolerance = (
            np.minimum(
                share * np.maximum(self.allowed, _LEAST_ALLOWED),
                np.where(self.is_wait, np.inf, _MOST_TOLERANCE),
            )
            for share in (_TOLERANCE, _WIDE_TOLERANCE)
        )
        self.tested = np.isfinite(self.allowed) & (lines["under"] < 0).to_numpy()
        self.has_slot, self.tight = lines["slot"].notna().to_numpy(), lines["tight"].to_numpy(float)
        self.is_shelf = (lines["scope"] == "shelf").to_numpy()
        # The few leading lines have half of the chance, so that a great many others can't drown them.
        leads = lines["scope"].isin(LEADING).to_numpy()
        peers = np.where(leads, (self.tested & leads).sum(), (self.tested & ~leads).sum())
        self.alarm = FALSE_ALARM / 2 / np.maximum(peers, 1)

    def summed(self, by_term: np.ndarray) -> np.ndarray:
        return np.bincount(self.line, by_term, self.count).astype(float)


@dataclass(frozen=True, eq=False)
class _Noise:
    """By line. `spread` is the variance that the batches show, and the floors are the least that it can be."""

    spread: np.ndarray
    freedom: np.ndarray
    floor: np.ndarray
    poisson_floor: np.ndarray
    clump: np.ndarray
    lean: np.ndarray  # About how far the mean may flatter, where lucky cells were left alone early.

    def variance(self, tail: np.ndarray | float, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Widened by Student's t at that tail, since the spread is itself an estimate."""
        freedom = self.freedom[rows]
        tail, widening = np.broadcast_to(tail, freedom.shape), np.ones(len(freedom))
        for each in np.unique(tail):
            kinds, kind = np.unique(freedom[tail == each], return_inverse=True)
            widening[tail == each] = ((stdtrit(kinds, each) / ndtri(each)) ** 2)[kind]
        return np.maximum(self.spread[rows] * widening, self.floor[rows])


class Judged(NamedTuple):
    """By line. One that is `near` is shown to be within the wide tolerance."""

    mean: np.ndarray
    half_width: np.ndarray
    calls: np.ndarray
    missed: np.ndarray
    met: np.ndarray
    near: np.ndarray


class Observation:
    """One look at the batches so far. A line with no calls, or with a cell that hasn't run, has the mean NaN."""

    def __init__(self, judge: Judge, batches: Batches) -> None:
        self.judge, self._batches = judge, batches
        self._cell = cell = batches.gauges.cell[judge.gauge]
        s, c, years = batches.s[judge.gauge], batches.c[judge.gauge], batches.years[cell]
        per_year = 1 / np.where(years > 0, years, np.nan)
        rate = judge.summed(judge.counted * c * per_year)
        weight = per_year / np.where(rate > 0, rate, np.nan)[judge.line]
        self.calls = judge.summed(judge.counted * c)
        self._on_shortfall, self._on_lost = weight * judge.exposed, weight * judge.lost
        mean = judge.summed(self._on_shortfall * s + self._on_lost * c)
        self.mean = np.where(rate > 0, np.where(judge.is_wait, mean, np.minimum(mean, 1)), np.nan)
        self._on_calls = self._on_lost - weight * judge.counted * self.mean[judge.line]
        self._noise, self._blame = self._noise_and_blame(s, c)

    def _noise_and_blame(self, s: np.ndarray, c: np.ndarray) -> tuple[_Noise, np.ndarray]:
        """Also each term's part in its line's variance."""
        judge, batches, cell, gauge = self.judge, self._batches, self._cell, self.judge.gauge
        a, b = self._on_shortfall, self._on_calls
        t, tt = np.maximum(batches.t, 1)[cell], np.maximum(batches.tt, 1)[cell]
        drift = (a * s + b * c) / t
        squares = a * a * batches.ss[gauge] + 2 * a * b * batches.sc[gauge] + b * b * batches.cc[gauge]
        squares += drift * (drift * tt - 2 * (a * batches.st[gauge] + b * batches.ct[gauge]))
        freedom = np.maximum(t * t / tt - 1, 1)
        spread = np.maximum(squares, 0) * (freedom + 1) / freedom

        clump, is_share = batches.gauges.clump[gauge], ~batches.gauges.is_wait[gauge]
        # Batches that are few or short show too little spread, so there every shortfall counts as coming in clumps.
        trusted = (batches.are_long & (batches.count >= BATCHES_IN_A_PASS))[cell]
        floor = a * a * s * np.where(trusted, is_share * (1 - s / np.maximum(c, 1)), clump)
        poisson_floor = a * a * s * is_share + self._on_lost**2 * c
        by_term, largest = np.maximum(a * clump, self._on_lost), np.zeros(judge.count)
        np.fmax.at(largest, judge.line, by_term)

        total, doubt = judge.summed(spread), judge.summed(spread**2 / freedom)
        pooled = np.divide(total**2, doubt, out=np.full(judge.count, float(_MOST_FREEDOM)), where=doubt > 0)
        pooled = np.floor(np.clip(pooled + SOLVER_ROUNDING, 1, _MOST_FREEDOM))
        lean = judge.summed(a * clump) * batches.steered
        noise = _Noise(total, pooled, judge.summed(floor), judge.summed(poisson_floor), largest, lean)
        return noise, np.maximum(spread, floor) + by_term * np.maximum(by_term, lean[judge.line] / 4)

    @cached_property
    def half_width(self) -> np.ndarray:
        """What was never seen in n calls can still have a chance of 3 in n, so no interval is narrower than that."""
        noise = self._noise
        width = np.sqrt(ndtri(0.975) ** 2 * noise.variance(0.025) + noise.lean**2 + (3 * noise.clump) ** 2)
        return np.where(
            np.isnan(self.mean), np.nan, np.where(self.judge.is_wait, width, np.minimum(width, 1))
        )

    @cached_property
    def _chance_if_sound(self) -> np.ndarray:
        """Of so bad a figure, if a line is right on its target.

        A shortfall is a sum of rare clumps, so it is taken as gamma. It allows for a clump that wasn't seen.
        """
        judge, noise, chance = self.judge, self._noise, np.ones(self.judge.count)
        rows = np.flatnonzero(judge.tested & (self.mean > judge.allowed))
        mean = self.mean[rows]
        variance = np.maximum(noise.variance(judge.alarm[rows], rows), noise.poisson_floor[rows])
        scale = (variance + noise.clump[rows] ** 2) / mean
        chance[rows] = gammainc(mean / scale, judge.allowed[rows] / scale)
        return chance

    def _chance_if_short_by(self, tolerance: np.ndarray) -> np.ndarray:
        """Of so good a figure, if a line is that far beyond its target."""
        judge, noise, chance = self.judge, self._noise, np.ones(self.judge.count)
        rows = np.flatnonzero(judge.tested & np.isfinite(self.mean))
        clump = np.maximum(noise.clump[rows], _TINY)  # It is 0 where no call can wait at all.
        mean = self.mean[rows] + clump
        scale = (noise.variance(FALSE_COMFORT, rows) + clump**2) / mean
        limit = (judge.allowed + tolerance)[rows]
        chance[rows] = np.where(
            judge.is_share[rows] & (limit >= 1), 0, gammaincc(mean / scale, limit / scale)
        )
        return chance

    @property
    def judged(self) -> Judged:
        judge = self.judge
        missed = self._chance_if_sound < judge.alarm
        met, near = (
            self._chance_if_short_by(each) < FALSE_COMFORT for each in (judge.tolerance, judge.wide_tolerance)
        )
        return Judged(self.mean, self.half_width, self.calls, missed, met & ~missed, near)

    @property
    def undecided(self) -> np.ndarray:
        bad, good = self._chance_if_sound, self._chance_if_short_by(self.judge.tolerance)
        return self.judge.tested & ~(bad < self.judge.alarm / _SURER) & ~(good < FALSE_COMFORT / _SURER)

    @property
    def loose(self) -> np.ndarray:
        """The plan's own figures must be tight, and so must any that may yet prove to be beyond its target."""
        judge = self.judge
        tight = judge.tight * np.where(judge.is_wait, np.fmax(self.mean, judge.allowed), 1)
        suspect = judge.tested & (self.mean > judge.allowed) & ~(self._chance_if_sound < judge.alarm / _SURER)
        return (judge.has_slot | suspect) & np.isfinite(judge.tight) & ~(self.half_width <= tight)

    def cells_for(self, lines: np.ndarray) -> np.ndarray:
        """The mask of the cells in which more calls would do most for these lines."""
        judge, calls = self.judge, self._batches.cell_calls[self._cell]
        worth = self._blame * judge.summed(calls)[judge.line]
        idle = worth < 0.5 * judge.summed(self._blame)[judge.line] * calls
        wanted = np.zeros(len(self._batches.unit), dtype=bool)
        wanted[self._cell[lines[judge.line] & ~idle]] = True
        return wanted
