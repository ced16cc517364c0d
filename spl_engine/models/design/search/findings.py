"""The best solution and bound so far, passed from the search's thread to the run's."""

import numpy as np

from spl_engine.models.design.instance import Instance
from spl_engine.models.design.problem import Solution
from spl_engine.models.design.search.start import stocked
from spl_engine.numerics.tolerances import SUM_ROUNDING
from spl_engine.solving.plan import OPTIMAL_GAP


class Findings:
    """What the search has to show. One thread writes it, and the thread that called `solve` reads it."""

    def __init__(self, instance: Instance, first: Solution | None) -> None:
        self._instance = instance
        self.best = first
        self.bound: float | None = None
        self.sequential: Solution | None = None
        """The sequential method's solution, to compare with."""
        self.stage = ""
        self.halt = np.zeros(1, dtype=np.bool_)

    @property
    def settled(self) -> bool:
        """Whether the search is halted, or its best solution is proven."""
        proven = self.best is not None and (self.bound or 0.0) >= self.best.cost * (1 - OPTIMAL_GAP / 2)
        return proven or bool(self.halt[0])

    def offer(self, solution: Solution | None) -> None:
        if solution is not None and (self.best is None or solution.cost < self.best.cost):
            self.best = self._without_idle_stock(solution)

    def prove(self, bound: float) -> None:
        if self._instance.complete and np.isfinite(bound):
            self.bound = max(bound, self.bound or 0.0)

    def _without_idle_stock(self, solution: Solution) -> Solution:
        """Where stock costs nothing, the search holds all it may."""
        problem = self._instance.problem
        supplies = list(solution.supplies)
        for index, (part, supply) in enumerate(zip(problem.parts, solution.supplies, strict=True)):
            if ((part.holding == 0) & (supply.levels > 1)).any():
                lean = stocked(part, supply.pairs, supply.flows)
                supplies[index] = lean if lean and lean.cost <= supply.cost * (1 + SUM_ROUNDING) else supply
        return problem.solution(supplies) or solution
