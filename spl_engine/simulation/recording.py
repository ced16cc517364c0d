"""A history's own calls, fed to a plan's cells in place of random ones."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from spl_engine.numerics.tolerances import TINY
from spl_engine.ranges import runs_of
from spl_engine.simulation.batches import Batches
from spl_engine.simulation.echelons import Calls
from spl_engine.simulation.judging import Judge, Judged, Observation
from spl_engine.simulation.setup import Routes, Trial
from spl_engine.study.demand import Demand
from spl_engine.study.history.log import Log
from spl_engine.study.study import DAYS_PER_YEAR
from spl_engine.watching import checkpoint

_BATCHES = 8
_CAUTION = 1.5  # A clump may run on into the next batch.
_LONG_AFTER = 1000.0  # Years, by which every order has come.


@dataclass(frozen=True, eq=False)
class Recorded:
    """`calls` has `time`, `customer`, `part` and `units`, in order of time. Those from 0 up to `years` are counted."""

    calls: pd.DataFrame
    years: float
    drawn: int  # The calls whose customer the history doesn't name.

    @classmethod
    def of(cls, log: Log, since: float, expected: Demand, seed: int) -> "Recorded":
        """Each call gets a random moment of its day or its period, and calls of one day keep their order."""
        calls, random = log.calls, np.random.default_rng(seed)
        day, days = calls["day"].to_numpy(), calls["days"].to_numpy()
        time = day + random.random(len(calls)) * days
        time[days == 1] = np.sort(time[days == 1])
        customer, part = calls["customer"].to_numpy(copy=True), calls["part"].to_numpy()
        if len(unnamed := np.flatnonzero(customer < 0)):
            customer[unnamed] = _likely_callers(expected, part[unnamed], random)
        timed = calls[["part", "units"]].assign(time=(time - since) / DAYS_PER_YEAR, customer=customer)
        return cls(timed.sort_values("time", kind="stable"), (log.end - since) / DAYS_PER_YEAR, len(unnamed))

    @cached_property
    def counted(self) -> pd.DataFrame:
        return self.calls[self.calls["time"] >= 0]


def _likely_callers(expected: Demand, parts: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """As the study spreads each part's calls, or else all calls."""
    weight = expected.by_customer + (not expected.by_customer.any())
    callers, has_calls = (
        random.choice(len(weight), len(parts), p=weight / weight.sum()),
        expected.by_part[parts] > 0,
    )
    nobody = np.zeros(len(weight), np.intp), np.zeros(expected.part_count, bool)
    callers[has_calls] = Calls(expected.factors, expected.sizes, expected.certainty, *nobody).callers(
        parts[has_calls].astype(np.int64), random
    )
    return callers


class Playback:
    """Takes the place of an `Experiment`. `demand` is that of the trial's study, which has a row for every call.

    A call that waits is tallied only when it is served. So the calls up to the end of each batch are replayed from the
    start, with time to serve them all, and a batch is the difference between two such tallies.
    """

    def __init__(self, trial: Trial, judge: Judge, recorded: Recorded, demand: Demand, seed: int) -> None:
        self.judge, self._recorded, self._seed, cells = judge, recorded, seed, trial.cells
        unit = np.full(len(cells.rate), recorded.years / _BATCHES)
        self.batches = Batches(cells, trial.gauges, unit, seed, steered=False)
        calls = recorded.calls
        row = demand.row_of(calls["customer"].to_numpy(), calls["part"].to_numpy())
        stream = _streams(cells.routes(), row, len(demand), np.random.default_rng(seed))
        self._calls = calls.assign(stream=stream)[stream >= 0].reset_index(drop=True)
        self.batches.calls = int((self._calls["time"] >= 0).sum())
        self._order = np.argsort(self._calls["stream"].to_numpy(), kind="stable")
        for first in range(0, len(unit), cells.together):
            checkpoint("Replaying the history", first / len(unit))
            some = np.arange(first, min(first + cells.together, len(unit)))
            gauges = cells.build(some, np.ones(len(some))).gauges
            self.batches.add(some, gauges, np.ones(len(unit)), self._figures(some))
        self._learn_clumps()

    def _learn_clumps(self) -> None:
        """A clump was taken to be the busiest part's. The more calls have missed, the more their own scatter says."""
        batches, gauges = self.batches, self.batches.gauges
        scatter = (
            (batches.ss - batches.s**2 / _BATCHES) / (_BATCHES - 1) / np.maximum(batches.s / _BATCHES, TINY)
        )
        seen = np.maximum(
            _CAUTION * np.maximum(scatter, 1), gauges.clump**2 / (batches.s + gauges.clump + TINY)
        )
        batches.gauges = replace(
            gauges, clump=np.where(gauges.is_wait, gauges.clump, np.minimum(gauges.clump, seen))
        )

    def judged(self) -> Judged:
        return Observation(self.judge, self.batches).judged

    @cached_property
    def _starts(self) -> np.ndarray:
        """Of each stream's calls, in `_order`. The last stream stands for any that has none."""
        return np.append(0, np.cumsum(np.append(np.bincount(self._calls["stream"]), 0)))

    def _figures(self, cells: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        build, pace, years = self.batches.cells.build, np.ones(len(cells)), self._recorded.years
        keys = np.minimum(build(cells, pace).streams.astype(np.intp), len(self._starts) - 2)
        entry, stream = runs_of(self._starts, keys)
        in_order = np.argsort(self._order[entry], kind="stable")
        own, stream = self._calls.iloc[self._order[entry][in_order]], stream[in_order]
        time, customer, units = (own[name].to_numpy() for name in ("time", "customer", "units"))
        before = None
        for count in (*np.searchsorted(time, np.arange(_BATCHES) * years / _BATCHES), len(time)):
            checkpoint("Replaying the history")
            block = build(cells, pace)
            # The kernels move on only to a call, so one comes long after. It fares alike each time, and cancels out.
            tally = block.system.replay_recorded(
                np.append(time[:count] - time[:1].min(initial=0), years + _LONG_AFTER),
                np.append(stream[:count], 0).astype(np.int64),
                np.append(customer[:count], 0).astype(np.int64),
                np.append(units[:count], 1),
                self._seed,
            )
            if before is not None:
                yield block.read(np.maximum(tally - before, 0))
            before = tally


def _streams(routes: Routes, row: np.ndarray, rows: int, random: np.random.Generator) -> np.ndarray:
    """For a call of each row, the stream that it joins, or -1 where the plan doesn't answer it."""
    order = np.argsort(routes.row, kind="stable")
    weight = routes.weight[order] / np.bincount(routes.row, routes.weight, rows)[routes.row[order]]
    running, starts = np.append(0, np.cumsum(weight)), np.searchsorted(routes.row[order], np.arange(rows + 1))
    low, high = starts[row], starts[row + 1]
    entry = np.searchsorted(running, running[low] + random.random(len(row)), side="right") - 1
    return np.append(routes.stream[order], -1)[np.where(high > low, np.clip(entry, low, high - 1), -1)]
