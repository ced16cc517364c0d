"""Run the cells in batches, and keep the sums from which means and their errors follow.

One call's wait says much about the next one's, so intervals from single calls would be far too narrow. Batches
that are long beside a cell's memory are as good as independent.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from spl_engine.numerics.tolerances import ROUNDING
from spl_engine.simulation.setup import Cells, Gauges

BATCHES_IN_A_PASS = 4
WARM_UP_MEMORIES = 10
BATCH_MEMORIES = 10


class Batches:
    """Sums over all batches so far, so memory stays level.

    Of a batch, s is a gauge's shortfall, c its calls, and t the length as a multiple of the cell's first batch,
    whose years are `unit`. So `sc` is the sum of s × c. With `steered`, a cell's own figures decide how long it runs.
    """

    def __init__(self, cells: Cells, gauges: Gauges, unit: np.ndarray, seed: int, steered: bool) -> None:
        self.cells, self.gauges, self.unit, self.steered = cells, gauges, unit, steered
        self._random = np.random.default_rng(seed)
        self._sums = np.zeros((7, len(gauges.cell)))
        self.s, self.c, self.ss, self.sc, self.cc, self.st, self.ct = self._sums
        self.count, self.t, self.tt, self.cell_calls = np.zeros((4, len(unit)))
        self.calls = 0

    @property
    def years(self) -> np.ndarray:
        return self.t * self.unit

    @property
    def are_long(self) -> np.ndarray:
        return self.unit >= BATCH_MEMORIES * self.cells.memory * (1 - ROUNDING)

    def compile(self) -> None:
        self.cells.build(np.zeros(1, dtype=np.intp), np.ones(1)).system.compile()

    def run_pass(
        self, chosen: np.ndarray, length: np.ndarray, stopped: Callable[[], bool], tell: Callable[[], None]
    ) -> None:
        """Stock the chosen cells anew, warm them up, and run a few batches of each one's `length`."""
        years = self.unit * length
        # Cells that run together share a warm-up, so those that need a like one go together.
        chosen = chosen[np.argsort((self.cells.memory / years)[chosen], kind="stable")]
        for start in range(0, len(chosen), self.cells.together):
            if stopped():
                return
            cells = chosen[start : start + self.cells.together]
            self._run_block(cells, length, stopped, tell)

    def _run_block(
        self, cells: np.ndarray, length: np.ndarray, stopped: Callable[[], bool], tell: Callable[[], None]
    ) -> None:
        years = self.unit[cells] * length[cells]
        span = float(years.max())
        pace = years / span
        system, gauges, read, _ = self.cells.build(cells, pace)
        warm_up = WARM_UP_MEMORIES * float((self.cells.memory[cells] / pace).max())
        if system.advance(warm_up, self._random, stopped) is None:
            return

        def figures() -> Iterator[tuple[np.ndarray, np.ndarray]]:
            for _ in range(BATCHES_IN_A_PASS):
                before = system.calls
                if (tally := system.advance(span, self._random, stopped)) is None:
                    return
                self.calls += system.calls - before
                yield read(tally)
                tell()

        self.add(cells, gauges, length, figures())

    def add(
        self,
        cells: np.ndarray,
        gauges: np.ndarray,
        length: np.ndarray,
        figures: Iterable[tuple[np.ndarray, np.ndarray]],
    ) -> None:
        """`figures` has, for each batch of these cells, the shortfall and the calls of each of their `gauges`."""
        t, sums = length[self.gauges.cell[gauges]], np.zeros((7, len(gauges)))
        for s, c in figures:
            sums += s, c, s * s, s * c, c * c, s * t, c * t
            self.count[cells] += 1
            self.t[cells] += length[cells]
            self.tt[cells] += length[cells] ** 2
            self.cell_calls[cells] += self.unit[cells] * length[cells] * self.cells.rate[cells]
        self._sums[:, gauges] += sums
