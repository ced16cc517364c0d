"""Branch and bound, lowest bound first: on the plant's stock, a pool's level or size, a site, or a customer."""

import heapq
import itertools
from collections.abc import Callable, Iterator

import numpy as np

from spl_engine.models.pools.problem import Layout
from spl_engine.models.pools.search.bound import Node, Relaxation, narrow_bands
from spl_engine.models.pools.search.improve import LocalSearch
from spl_engine.models.pools.search.parameters import (
    CALL_STAKE,
    COUNT_STAKE,
    LEANED_ON,
    LEVEL_STAKE,
    MOST_BYTES,
    NODE_STEPS,
    PLANT_STAKE,
    ROUND_OVERHEAD,
    ROUND_WORK,
    SITE_STAKE,
    UNDECIDED,
    WORTH_ANOTHER_ROUND,
)
from spl_engine.solving.plan import OPTIMAL_GAP

# How much is at stake, in money, and how to make the children.
Branching = tuple[float, Callable[[], list[Node]]]
_MEAN_ROUNDING = 1e-13


class Tree:
    def __init__(self, local: LocalSearch, floor: float = 0.0, trust: float = 0.0) -> None:
        self._local, self._problem, self._run = local, local.problem, local.run
        self._relaxation = Relaxation(local.problem, local.arrays, local.terms, floor, trust)
        self._tickets = itertools.count()
        self._open: list[tuple[float, int, Node]] = []
        root = self._relaxation.root(local.layout, local.cost)
        self._most_nodes = MOST_BYTES // (
            root.taken.nbytes + root.prices.nbytes + root.shapes.nbytes // 4 + 2000
        )
        self._push(root)

    @property
    def _cutoff(self) -> float:
        return self._local.cost * (1 - OPTIMAL_GAP / 2)

    @property
    def bound(self) -> float:
        return min(self._open[0][0], self._cutoff) if self._open else self._cutoff

    @property
    def full(self) -> bool:
        return len(self._open) >= self._most_nodes

    def _push(self, node: Node) -> None:
        if node.bound < self._cutoff:
            heapq.heappush(self._open, (node.bound, -next(self._tickets), node))

    def grow(self, work: float) -> None:
        """Work on the lowest nodes, for about as long as it takes to look at `work` pairs."""
        told = self.bound
        while work > 0 and self.bound < self._cutoff and not self.full:
            if self._run.proven or self._run.should_stop():
                break
            work -= self._work_on(heapq.heappop(self._open)[2])
            if self.bound - told > 0.05 * (self._cutoff - told):
                self._run.bound(told := self.bound)
        self._run.bound(self.bound)
        if self._open and not self._run.proven:
            # On a large study, the root may still be climbing, but already points to better sites.
            self._local.settle(self._rounded(self._open[0][2]))

    def _work_on(self, node: Node) -> float:
        step_work = 8 * len(node.taken) + 150 * len(node.shapes)
        steps = min(max(ROUND_WORK * 4 // step_work, 3), NODE_STEPS)
        before = node.bound
        self._relaxation.tighten(node, self._cutoff, steps)
        if node.bound < self._cutoff:
            rising = node.bound - before > WORTH_ANOTHER_ROUND * (self._cutoff - before) * steps / NODE_STEPS
            if narrow_bands(node, LEANED_ON) or rising:
                self._push(node)
            else:
                self._local.settle(self._rounded(node))
                for child in self._children(node):
                    self._push(child)
        return steps * step_work + ROUND_OVERHEAD

    def _rounded(self, node: Node) -> Layout:
        """The plan nearest to the node's blend of choices. Where nothing is free, it is the node's one plan."""
        problem, pairs, shapes = self._problem, self._problem.pairs, node.shapes
        likeliest = shapes[np.lexsort((-shapes["weight"], shapes["pool"]))]
        likeliest = likeliest[np.diff(likeliest["pool"], prepend=-1) > 0]
        level = np.zeros(len(problem.pooling), dtype=np.int64)
        level[likeliest["pool"]] = likeliest["low"]
        is_open = (node.status > 0) | ((node.status == 0) & (node.opened > 0.5))
        merit = np.where(self._relaxation.allowed(node), node.taken + 2.0 * is_open[pairs.site], -1)
        chosen = pairs.cheapest(merit == np.maximum.reduceat(merit, pairs.starts[:-1])[pairs.call])
        is_open[pairs.site[chosen]] = True
        stock = int(np.clip(self._local.layout.plant_stock, node.least_stock, node.most_stock))
        return Layout(is_open, pairs.site[chosen], level, stock)

    def _children(self, node: Node) -> list[Node]:
        ways = [*self._on_plant(node), *self._on_shapes(node), *self._on_site(node), *self._on_call(node)]
        if ways:
            return max(ways, key=lambda way: way[0])[1]()
        if narrow_bands(node, 0):
            return [node]
        self._local.offer(self._rounded(node))
        return []

    def _on_plant(self, node: Node) -> Iterator[Branching]:
        low, high, problem = node.least_stock, node.most_stock, self._problem
        if low == high:
            return
        # Far out, the plant's holding cost alone soon closes a range, so the first cuts lie near the plan's level.
        middle = min((low + high) // 2, 2 * max(low, self._local.layout.plant_stock) + 4)
        supply = problem.supply
        lost = problem.plant_holding * (supply.plant_on_hand(high) - supply.plant_on_hand(low))
        lost += self._local.unit_cost * (supply.plant_backorders(low) - supply.plant_backorders(high))
        yield (
            float(lost) * PLANT_STAKE + UNDECIDED,
            lambda: [node.child(most_stock=middle), node.child(least_stock=middle + 1)],
        )

    def _on_shapes(self, node: Node) -> Iterator[Branching]:
        """Cut a pool's shapes at their mean level or count."""
        shapes, problem = node.shapes, self._problem
        pool, weight = shapes["pool"], shapes["weight"] + UNDECIDED
        weight = weight / np.bincount(pool, weight)[pool]
        sites = np.bincount(pool, weight * shapes["sites"])
        fixed = problem.by_pool(self._relaxation.arrays.fixed * node.opened) / (
            problem.by_pool(node.opened) + UNDECIDED
        )
        for field, price in (
            ("low", sites * self._local.unit_cost * LEVEL_STAKE),
            ("sites", fixed * COUNT_STAKE),
        ):
            mean = np.bincount(pool, weight * shapes[field])
            below = shapes[field] <= np.floor(mean + _MEAN_ROUNDING)[pool]
            share = np.bincount(pool, weight * below)
            divides = (np.bincount(pool, below) > 0) & (np.bincount(pool, ~below) > 0)
            if divides.any():
                stake = np.where(divides, np.minimum(share, 1 - share) * price + UNDECIDED, -1)
                others = pool != np.argmax(stake)

                def children(sides: tuple[np.ndarray, ...] = (others | below, others | ~below)) -> list[Node]:
                    return [node.child(shapes=shapes[side]) for side in sides]

                yield float(stake.max()), children

    def _on_site(self, node: Node) -> Iterator[Branching]:
        price = self._relaxation.arrays.fixed + self._local.unit_cost
        stake = np.where(
            node.status == 0, np.minimum(node.opened, 1 - node.opened) * price * SITE_STAKE + UNDECIDED, -1
        )
        site = np.arange(len(stake)) == np.argmax(stake)
        if stake.max() > -1:
            statuses = [np.where(site, np.int8(status), node.status) for status in (-1, 1)]
            yield float(stake.max()), lambda: [node.child(status=status) for status in statuses]

    def _on_call(self, node: Node) -> Iterator[Branching]:
        pairs, allowed = self._problem.pairs, self._relaxation.allowed(node)
        free = allowed & (np.bincount(pairs.call[allowed], minlength=len(node.prices)) > 1)[pairs.call]
        if not free.any():
            return
        margin = np.abs(node.prices[pairs.call] - self._relaxation.arrays.pair_cost)
        doubt = np.minimum(node.taken, 1 - node.taken) * margin * CALL_STAKE
        pair = int(np.argmax(np.where(free, np.maximum(doubt, 0), -1)))
        own = np.arange(*pairs.starts[pairs.call[pair] : pairs.call[pair] + 2])
        bans = [np.append(node.banned, own[side]) for side in (own == pair, own != pair)]
        yield max(float(doubt[pair]), 0) + UNDECIDED, lambda: [node.child(banned=banned) for banned in bans]
