"""The whole search of one problem, in rounds whose jobs run side by side."""

import numpy as np

from spl_engine.models.design.problem import Flags, Network, Problem
from spl_engine.models.design.search.effort import SECOND, Effort
from spl_engine.models.design.search.site_tree import SiteTree


class Search:
    def __init__(self, problem: Problem, start: Network | None, seed: int, halt: Flags, threads: int) -> None:
        self.tree = SiteTree(problem, start)
        self.effort = Effort(halt)
        self.bound = 0.0

    @property
    def best(self) -> Network | None:
        return self.tree.best

    def run(self, work: float = np.inf) -> None:
        while not self.tree.done and self.effort.before(min(work, 3 * SECOND)):
            self.tree.grow(0.1 * SECOND, self.effort)
            self.bound = self.tree.bound
