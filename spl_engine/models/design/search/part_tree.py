"""Branch and bound for a single part: first on the sites that stock it, then on their levels."""

from dataclasses import replace

import numpy as np

from spl_engine.models.design.kernels.ascent import Averages
from spl_engine.models.design.kernels.relaxation import Limits
from spl_engine.models.design.problem import CLOSED, FREE, OPEN, Floats, Ints, Part, Problem, Supply
from spl_engine.models.design.search.allocation import NetworkAllocator, allocator
from spl_engine.models.design.search.effort import Effort
from spl_engine.models.design.search.exact import Node, Tree
from spl_engine.models.design.search.parameters import (
    LEAST_DOUBT,
    LOAD_DIVISIONS,
    SETTLED_LOAD,
    SHELF_OPEN_FIRST,
)
from spl_engine.numerics.tolerances import TRIFLE


class PartTree(Tree):
    """`charge` is what each site costs merely for stocking the part. An open site is one that does."""

    def __init__(
        self, part: Part, charge: Floats, start: Supply | None, prices: Floats | None = None
    ) -> None:
        status = np.where(part.highest == 0, CLOSED, np.where(part.lowest > 0, OPEN, FREE)).astype(np.int64)
        lowest = np.minimum(np.maximum(part.lowest, 1), part.highest)
        stocked = replace(part, lowest=np.where(part.holding == 0, part.highest, lowest))
        problem = Problem(charge, status, (stocked,), 0, len(charge))
        super().__init__(problem, problem.solution([start]) if start else None, prices)
        self.part = part
        self.allocator = allocator(part, charge)
        self._tried: set[bytes] = set()

    def _expand(self, node: Node, effort: Effort) -> list[Node]:
        status, lowest, highest = node.limits.status, node.limits.lowest, node.limits.highest
        if not (status == FREE).any() and (lowest == highest)[status == OPEN].all():
            return self._settle(node, effort)
        relaxed = self._relax(node, effort)
        if relaxed is None:
            return []
        self._try(self._rounded(relaxed.means, node.limits), effort)
        return self._branch(node, relaxed.means)

    def _settle(self, node: Node, effort: Effort) -> list[Node]:
        """Price a node in which every level is decided."""
        levels = node.limits.lowest * (node.limits.status == OPEN)
        if not self.relaxation.propagate(node.limits):
            node.bound = np.inf
            return []
        if node.rounds == 0:
            supply = self.allocator.allocate(levels, levels, levels, effort)
            solution = self.problem.solution([supply]) if supply else None
            self.offer(solution)
            if not isinstance(self.allocator, NetworkAllocator):
                if not effort.halted:
                    node.bound = solution.cost if solution else np.inf
                return []
            node.prices = self.allocator.prices(levels, supply)
        return self._divide_load(node, effort)

    def _divide_load(self, node: Node, effort: Effort) -> list[Node]:
        """Misses aren't convex in a heavy load, so branch on the load that the relaxation wavers on most."""
        node.rounds += 1
        self._relax(node, effort)
        relaxed = self._relax(node, effort) if node.bound < self.cutoff else None
        if relaxed is None or node.rounds > LOAD_DIVISIONS:
            return []
        means = relaxed.means
        spread = means.load_squared - means.load**2
        site = int(spread.argmax())
        if spread[site] < (SETTLED_LOAD * means.load[site]) ** 2:
            return []
        light, heavy = node.child(), node.child()
        light.limits = light.limits._replace(most_load=node.limits.most_load.copy())
        heavy.limits = heavy.limits._replace(least_load=node.limits.least_load.copy())
        light.limits.most_load[site] = heavy.limits.least_load[site] = means.load[site]
        return [light, heavy]

    def _rounded(self, means: Averages, limits: Limits) -> Ints:
        part, status = self.part, limits.status
        stocked = (status == OPEN) | ((status == FREE) & (means.is_open > 0.5))
        stocked = _cover(part, stocked, np.where(status == CLOSED, -1.0, means.is_open))
        level = np.floor(means.level / np.maximum(means.is_open, TRIFLE) + 0.5).astype(np.int64)
        return np.minimum(np.maximum(level, limits.lowest), limits.highest) * stocked

    def _try(self, levels: Ints, effort: Effort) -> None:
        if (key := levels.tobytes()) in self._tried:
            return
        self._tried.add(key)
        supply = self.allocator.allocate(levels, self.part.lowest, self.part.highest, effort)
        if supply:
            self.offer(self.problem.solution([supply]))

    def _branch(self, node: Node, means: Averages) -> list[Node]:
        status, lowest, highest = node.limits.status, node.limits.lowest, node.limits.highest
        holding, share = self.part.holding, means.is_open
        level = means.level / np.maximum(share, TRIFLE)
        site_doubt = (share * (1 - share) + LEAST_DOUBT) * (self.problem.fixed + holding * level + TRIFLE)
        site_doubt[status != FREE] = -1.0
        level_doubt = np.minimum(means.level_squared - means.level**2 + LEAST_DOUBT, 1.0) * (holding + TRIFLE)
        level_doubt[(status != OPEN) | (lowest == highest)] = -1.0
        site, other = int(site_doubt.argmax()), int(level_doubt.argmax())
        if max(site_doubt[site], level_doubt[other]) < 0:
            return [node.child()]
        if site_doubt[site] >= level_doubt[other]:
            return node.on_site(site, share[site] >= SHELF_OPEN_FIRST)
        border = min(max(int(level[other]), lowest[other]), highest[other] - 1)
        down, up = node.child(), node.child()
        down.limits.highest[other], up.limits.lowest[other] = border, border + 1
        return [up, down] if level[other] - border >= 0.5 else [down, up]


def _cover(part: Part, chosen: np.ndarray, merit: Floats) -> np.ndarray:
    """Add sites until each row has one. Sites of negative merit are never added."""
    served = np.zeros(len(part.rate), dtype=np.bool_)
    served[part.row[chosen[part.site]]] = True
    chosen = chosen.copy()
    while not served.all():
        gains = np.bincount(part.site[~served[part.row]], minlength=len(merit))
        score = np.where(merit >= 0, np.sqrt(gains) * (merit + 0.01), 0.0)
        site = int(score.argmax())
        if score[site] <= 0:
            break
        chosen[site] = True
        served[part.row[part.start[site] : part.start[site + 1]]] = True
    return chosen
