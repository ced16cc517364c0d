"""Which cells to run next, and for how long: for given years, or until every line has what it needs."""

from collections.abc import Iterator

import numpy as np

from spl_engine.simulation.batches import BATCH_MEMORIES, BATCHES_IN_A_PASS, Batches
from spl_engine.simulation.judging import Judge, Judged, Observation
from spl_engine.simulation.setup import Cells, Trial
from spl_engine.solving.run import Run
from spl_engine.watching import report

_MOST_PASSES = 8  # Into which given years are cut.
_FEWEST_PASSES = 4  # Before a cell's own figures may end its run.
# The calls in a cell's first batch, by the number of cells.
_FIRST_CALLS = {8: 4_000, 64: 500, 512: 64, 40_000: 64, 160_000: 16}
_GROWTH = 1 / 3  # What a pass adds to a cell's years.
_CHEAP_CALLS = 100_000


class Experiment:
    def __init__(self, trial: Trial, judge: Judge, run: Run, years: float | None) -> None:
        self.judge, self._run, cells = judge, run, trial.cells
        self._passes = None if years is None else _passes_in(years, cells)
        if years is None or self._passes is None:
            calls = np.interp(len(cells.rate), list(_FIRST_CALLS), list(_FIRST_CALLS.values()))
            unit = np.maximum(BATCH_MEMORIES * cells.memory, calls / cells.rate)
        else:
            unit = years / (self._passes * BATCHES_IN_A_PASS)
        self.batches = Batches(cells, trial.gauges, unit, run.seed, steered=years is None)
        self._before_shelves: Judged | None = None

    def judged(self) -> Judged:
        now = Observation(self.judge, self.batches).judged
        if self._before_shelves is None:
            return now
        pairs = zip(now, self._before_shelves, strict=True)
        return Judged(*(np.where(self.judge.is_shelf, late, early) for late, early in pairs))

    def passes(self) -> Iterator[None]:
        """Yields after each. The first is short, so that a run that is cut short has something for every cell."""
        batches, run = self.batches, self._run
        if run.should_stop():
            return
        report("Preparing the simulation", None)
        with run.compiling():
            batches.compile()
        while len(cells := np.flatnonzero(self._wanted())) and not run.should_stop():
            length = np.ones(len(batches.t))
            if self._passes is None:
                length = np.maximum(batches.t * _GROWTH / BATCHES_IN_A_PASS, 1)
            batches.run_pass(cells, length, run.should_stop, self._tell)
            yield
            if run.stopped != "finished":
                return

    def _wanted(self) -> np.ndarray:
        passes = self.batches.count / BATCHES_IN_A_PASS
        if self._passes is not None:
            return passes < self._passes
        if (young := passes < _FEWEST_PASSES).any():
            return young
        reading = Observation(self.judge, self.batches)
        if self._before_shelves is None:
            if (cells := self._cells_for(reading, ~self.judge.is_shelf)).any():
                return cells
            # A lucky shelf gets its verdict early and an unlucky one runs on, which would flatter any mean over them.
            self._before_shelves = reading.judged
        return self._cells_for(reading, self.judge.is_shelf)

    def _cells_for(self, reading: Observation, lines: np.ndarray) -> np.ndarray:
        """Verdicts that come cheaply go before tight intervals, in case time runs out."""
        undecided = reading.cells_for(reading.undecided & lines)
        if (cheap := undecided & (self.batches.cell_calls < _CHEAP_CALLS)).any():
            return cheap
        return undecided | reading.cells_for(reading.loose & lines)

    def _tell(self) -> None:
        done = self._run.seconds / self._run.time_limit
        if self._passes is not None:
            done = max(done, float(self.batches.count.sum() / self._passes.sum()) / BATCHES_IN_A_PASS)
        report(f"Simulated {self.batches.calls:,} calls", min(done, 1.0))


def _passes_in(years: float, cells: Cells) -> np.ndarray:
    """A short run makes do with fewer batches rather than with shorter ones."""
    shortest = np.maximum(BATCHES_IN_A_PASS * BATCH_MEMORIES * cells.memory, years / (_MOST_PASSES + 0.5))
    return np.maximum(np.floor(years / shortest), 1)
