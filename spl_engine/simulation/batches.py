"""Run a system until its figures are tight, with intervals from batch means.

One call's wait says much about the next one's, so intervals from single calls would be far too narrow. Batches
that are long beside the system's memory are as good as independent.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from spl_engine.simulation.system import System

BATCHES = 32
_WARM_UP_MEMORIES = 10
_BATCH_MEMORIES = 20
_FIRST_BATCH_CALLS = 4_000
_FEWEST_BATCHES = 4


@dataclass(frozen=True, eq=False)
class Gauges:
    """Figures that are each a sum over a number of calls. `read` takes a tally to those sums and numbers.

    `span` is about the most that one call can add to each sum. `tight` gives the half-width to reach.
    """

    read: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
    span: np.ndarray | float
    tight: Callable[[np.ndarray], np.ndarray | float]


@dataclass(frozen=True, eq=False)
class Estimate:
    """A figure with no calls behind it is NaN."""

    mean: np.ndarray
    error: np.ndarray  # Standard errors.
    batches: int
    years: float
    is_tight: bool
    is_settled: bool  # Whether the batches were long enough to trust the intervals.

    def margin(self, tail: float = 0.025) -> np.ndarray:
        """How far off the mean can be on one side, but with chance `tail`."""
        return self.error * stdtrit(max(self.batches - 1, 1), 1 - tail)


class Experiment:
    """Each step doubles the years simulated. Neighbouring batches then merge, so memory stays level."""

    def __init__(
        self, system: System, gauges: Gauges, random: np.random.Generator, years: float | None
    ) -> None:
        self.system, self._gauges, self._random, self._years = system, gauges, random, years
        self._settled_batch = _BATCH_MEMORIES * system.memory
        self._batch_count = BATCHES
        if years is None:
            self._batch_years = max(self._settled_batch, _FIRST_BATCH_CALLS / system.rate)
        else:
            # A short run makes do with fewer batches rather than with shorter ones.
            fitting = years / self._settled_batch if self._settled_batch else BATCHES
            self._batch_count = int(np.clip(fitting, _FEWEST_BATCHES, BATCHES))
            self._batch_years = years / self._batch_count
        self._batches: list[np.ndarray] = []
        self.done = False

    @property
    def share_done(self) -> float:
        return 1.0 if self.done else 0.0 if self._years is None else len(self._batches) / self._batch_count

    def step(self, stopped: Callable[[], bool]) -> None:
        """Run one more batch, after the warm-up where it is the first."""
        system = self.system
        if (
            system.now == 0
            and system.advance(_WARM_UP_MEMORIES * system.memory, self._random, stopped) is None
        ):
            return
        tally = system.advance(self._batch_years, self._random, stopped)
        if tally is None:
            return
        self._batches.append(np.array(self._gauges.read(tally)))
        if len(self._batches) == 2 * self._batch_count:
            self._batches = [a + b for a, b in zip(self._batches[::2], self._batches[1::2], strict=True)]
            self._batch_years *= 2
        if len(self._batches) == self._batch_count:
            self.done = self._years is not None or self.estimate().is_tight

    def estimate(self) -> Estimate:
        count = len(self._batches)
        batches = np.array(self._batches or [np.array(self._gauges.read(np.zeros(self.system.tally_shape)))])
        sums, calls = batches[:, 0], batches[:, 1]
        total = np.where(calls.sum(axis=0) > 0, calls.sum(axis=0), np.nan)
        mean = sums.sum(axis=0) / total
        spread = np.sqrt(((sums - mean * calls) ** 2).sum(axis=0) * count / max(count - 1, 1)) / total
        # What was never seen in n calls can still have a chance of 3 in n, so no interval is narrower than that.
        error = np.maximum(spread, 1.5 * self._gauges.span / total) if count > 1 else mean * np.nan
        half_width = error * stdtrit(max(count - 1, 1), 0.975)
        is_tight = bool(
            np.all(np.nan_to_num(half_width, nan=np.inf) <= self._gauges.tight(np.nan_to_num(mean)))
        )
        settled = self._batch_years >= self._settled_batch * (1 - 1e-9)
        return Estimate(mean, error, count, count * self._batch_years, is_tight, settled)
