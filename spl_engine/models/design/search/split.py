"""A problem cut into its parts, by sharing out each undecided site's fixed cost among them.

Whatever the shares, the parts' least costs add up to a lower bound (D12). Where no site is undecided they add
up to the optimum.
"""

from dataclasses import replace

import numpy as np

from spl_engine.models.design.kernels.relaxation import Limits
from spl_engine.models.design.problem import CLOSED, FREE, Floats, Ints, Solution, Supply
from spl_engine.models.design.search.bound import Relaxation
from spl_engine.models.design.search.effort import Effort
from spl_engine.models.design.search.part_tree import PartTree
from spl_engine.numerics.tolerances import TINY


class Split:
    def __init__(self, relaxation: Relaxation, status: Ints, prices: Floats, known: Solution | None) -> None:
        """Share the fixed costs as the relaxation does at these prices, so that the bound starts at its."""
        self.problem = problem = relaxation.problem
        self.status, self._known = status.copy(), known
        status = self.status
        limits = relaxation.limits()._replace(status=status)
        relaxation.propagate(limits)
        relaxation.evaluate(limits, prices)
        count = len(problem.parts)
        value = relaxation.choice.value.reshape(count, -1)
        site_multiplier = _count_multiplier(relaxation, limits)
        fixed = problem.fixed + site_multiplier
        shared = np.where(status == FREE, np.maximum(fixed, 0.0), 0.0)
        gain = np.maximum(-value, 0.0)
        spare = np.maximum(shared - gain.sum(axis=0), 0.0)
        self.charges = gain * (shared - spare) / np.maximum(gain.sum(axis=0), TINY) + spare / count
        self.constant = float((fixed - shared)[status != CLOSED].sum())
        self.constant -= site_multiplier * (problem.max_sites if site_multiplier > 0 else problem.min_sites)
        self._prices = [relaxation.part_prices(prices, index) for index in range(count)]
        value = np.where(status == FREE, np.minimum(value + self.charges, 0.0), value).sum(axis=1)
        self.bounds = value + [
            part.rate @ own[:-1] - (part.allowed_misses or 0.0) * own[-1]
            for part, own in zip(problem.parts, self._prices, strict=True)
        ]
        self._trees: dict[int, tuple[PartTree, Ints]] = {}

    @property
    def bound(self) -> float:
        return self.constant + float(self.bounds.sum())

    def unfinished(self) -> list[int]:
        return [i for i in range(len(self.bounds)) if i not in self._trees or not self._trees[i][0].done]

    def know(self, solution: Solution | None) -> None:
        """Let each part's tree start from, or catch up with, a solution found elsewhere."""
        self._known = solution
        for index, (tree, origin) in self._trees.items():
            if start := self._known_supply(index, origin):
                tree.offer(tree.problem.solution([start]))

    def grow(self, index: int, work: float, effort: Effort, cutoff: float = np.inf) -> None:
        """Search one part further, but not for solutions that would take the total past `cutoff`."""
        if index not in self._trees:
            self._trees[index] = self._plant(index, effort)
        tree = self._trees[index][0]
        if cutoff < np.inf:
            tree.ceiling = min(tree.ceiling, cutoff - (self.bound - self.bounds[index]))
        tree.grow(work, effort)
        self.bounds[index] = max(self.bounds[index], tree.bound)

    def supply(self, index: int) -> Supply | None:
        tree, origin = self._trees.get(index, (None, None))
        if tree is None or origin is None or tree.best is None:
            return None
        supply = tree.best.supplies[0]
        return replace(supply, pairs=origin[supply.pairs])

    def solution(self) -> Solution | None:
        supplies = [supply for index in range(len(self.bounds)) if (supply := self.supply(index))]
        return self.problem.solution(supplies) if len(supplies) == len(self.bounds) else None

    def _plant(self, index: int, effort: Effort) -> tuple[PartTree, Ints]:
        whole = self.problem.parts[index]
        part, origin = whole.narrowed(whole.rate, self.status != CLOSED)
        effort.spend(3 * len(whole.row), 12)
        return PartTree(
            part, self.charges[index], self._known_supply(index, origin), self._prices[index]
        ), origin

    def _known_supply(self, index: int, origin: Ints) -> Supply | None:
        if self._known is None or (supply := self._known.supplies[index]).levels[self.status == CLOSED].any():
            return None
        return replace(supply, pairs=np.searchsorted(origin, supply.pairs))


def _count_multiplier(relaxation: Relaxation, limits: Limits) -> float:
    """The price of a site that makes the limit on their number hold by itself."""
    value, is_open, free = relaxation.choice.site_value, relaxation.choice.is_open, limits.status == FREE
    left_out = value[free & ~is_open].min(initial=0.0)
    forced_in = value[free & is_open].max(initial=0.0)
    return -float(left_out if left_out < 0 else forced_in)
