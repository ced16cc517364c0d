"""The whole search of one problem, in rounds of two jobs that run side by side.

A job sees only what was known when its round began, and results are taken in a fixed order. So the
outcome depends on the seed alone, whatever the cores and the clock do.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from spl_engine.models.design.problem import Flags, Floats, Problem, Solution
from spl_engine.models.design.search import rounding
from spl_engine.models.design.search.effort import SECOND, Effort
from spl_engine.models.design.search.parameters import (
    BRANCH_TOLERANCE,
    LANES,
    LEAST_ROUND,
    MOST_ROUND,
    NEIGHBOURHOOD_SIZES,
    ROUND_SHARE,
    SPARE,
    STALLED_COST,
    STALLED_GAP,
)
from spl_engine.models.design.search.site_tree import SiteTree
from spl_engine.models.design.search.tactics import Branching, Job, NeighbourhoodSearch, PartBounds, Tactic
from spl_engine.numerics.tolerances import TINY


class Search:
    """`found` hears of it after each round, and `run` may be called again to go on."""

    def __init__(
        self,
        problem: Problem,
        start: Solution | None,
        seed: int,
        halt: Flags,
        threads: int,
        found: Callable[["Search"], None] = lambda _: None,
    ) -> None:
        self.problem, self.best, self.bound, self._found = problem, start, 0.0, found
        self.work = 0.0
        self._halt, self._threads, self._random = halt, threads, np.random.default_rng(seed)
        self._tree, self._twin = SiteTree(problem, start), SiteTree(problem, start)
        self._tactics: list[Tactic] = []
        self._history: list[tuple[float, float, float]] = []

    @property
    def proven(self) -> bool:
        """Whether the best solution is optimal, or without one, that there is none."""
        return self.bound >= self._tree.cutoff - 0.5 * BRANCH_TOLERANCE * self.bound

    @property
    def prices(self) -> Floats:
        """Those at which the first bound was found."""
        return self._tree.root.prices

    def run(self, work: float = np.inf, enough: Callable[[Solution], bool] = lambda _: False) -> None:
        """Search until it is proven, hopeless or halted, the work is done, or a solution is good enough."""
        if not self._tactics:
            self._begin()
        while self.work < work and not (self._halt[0] or self.proven or self._hopeless()):
            if (self.best and enough(self.best)) or not self._tactics[-1].useful(self.best):
                break
            self._round()
            self._found(self)

    def offer(self, solution: Solution | None) -> None:
        self._tree.offer(solution)
        self.best = self._tree.best

    def _begin(self) -> None:
        tree, twin, start = self._tree, self._twin, self.best
        jobs: list[Job] = [self._first_bound]
        if start:
            jobs.append(partial(rounding.stocked, twin, start.is_open, twin.root.prices))
        self._side_by_side(jobs)
        self.bound = tree.bound
        self._found(self)
        if not self.proven and not self._halt[0]:
            twin.best = self.best
            # On a very large problem, sifting to the end would take most of a run.
            spares = SPARE, 0.0 if tree.node_work < SECOND else 0.8 * SPARE
            lanes = zip((tree, twin), spares, self._random.spawn(LANES), strict=True)
            self._side_by_side(
                [partial(rounding.sifted, own, tree.root, spare, random) for own, spare, random in lanes]
            )
            self._found(self)
        self._tactics = self._choose_tactics()

    def _first_bound(self, effort: Effort) -> None:
        """It is reported at once: on a large problem, the other lane takes much longer."""
        self._tree.grow(0, effort)
        self.bound = self._tree.bound
        self._found(self)

    def _choose_tactics(self) -> list[Tactic]:
        """The last one is exact: when it has nothing left to do, neither have the others."""
        problem, random = self.problem, self._random
        tactics: list[Tactic] = [
            NeighbourhoodSearch(problem, random, *size, by_part=False) for size in NEIGHBOURHOOD_SIZES
        ]
        if any(part.holding.any() for part in problem.parts):
            tactics.append(NeighbourhoodSearch(problem, random, 3, 10, by_part=True))
        if len(problem.parts) > 1 or not problem.counts_sites:
            tactics.append(PartBounds(self._tree))
        if len(problem.parts) > 1 or problem.counts_sites:
            tactics.append(Branching(self._tree, self._twin))
        return tactics

    def _round(self) -> None:
        """Half the work is shared evenly among the tactics, and half by what each has lately gained."""
        active = [tactic for tactic in self._tactics if tactic.useful(self.best)]
        tactic = min(active, key=lambda tactic: tactic.due)
        cost, bound, work = self.best.cost if self.best else None, tactic.bound, self.work
        self._side_by_side(tactic.jobs(self.best, min(max(ROUND_SHARE * work, LEAST_ROUND), MOST_ROUND)))
        self.offer(tactic.collect())
        self.bound = min(max(self.bound, tactic.bound), self.best.cost if self.best else np.inf)
        gain = max(min(tactic.bound, self.bound) - bound, 0.0)
        if self.best:
            gain += cost - self.best.cost if cost else 0.0
            self._history.append((self.work, self.best.cost, self.bound))
        tactic.record(gain, self.work - work)
        merit = tactic.gain_rate / (sum(other.gain_rate for other in active) + TINY)
        tactic.due += (self.work - work) / (merit + 1 / len(active))

    def _side_by_side(self, jobs: list[Job]) -> None:
        efforts = [Effort(self._halt) for _ in jobs]
        with ThreadPoolExecutor(min(self._threads, LANES), thread_name_prefix="design lane") as pool:
            found = list(pool.map(lambda job, effort: job(effort), jobs, efforts))
        self.work += sum(effort.work for effort in efforts)
        for solution in found:
            self.offer(solution)

    def _hopeless(self) -> bool:
        """Whether the later half of the search has hardly moved the cost or the gap."""
        patience = min(2_000 * self._tree.node_work, 12 * SECOND + 100 * self._tree.node_work)
        if self.work < patience or not self._history:
            return False
        _, cost, bound = self._history[-1]
        _, old_cost, old_bound = next(entry for entry in self._history if entry[0] >= self.work / 2)
        return old_cost - cost < STALLED_COST * cost and bound - old_bound < STALLED_GAP * (cost - bound)
