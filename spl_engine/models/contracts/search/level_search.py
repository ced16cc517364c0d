"""Search the warehouse's stock alone, and let every customer's dedicated stock follow from it.

With few parts and many customers, one unit is a large share of the cost, and rounding the prices' plan loses most.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from spl_engine.models.contracts.kernels.level_annealing import anneal_levels
from spl_engine.models.contracts.policies.item import Policy
from spl_engine.models.contracts.search.column_pool import Column, ItemColumns, total_cost
from spl_engine.models.contracts.search.dedicated_stock import DedicatedStock
from spl_engine.models.contracts.search.parameters import (
    CELLS_PER_ITEM,
    COOLING_WORK,
    EMERGENCY_WORK,
    LEVEL_HEATS,
    MOST_DESCENT_CELLS,
    MOST_PER_ITEM,
    MOST_STOCKINGS,
    MOVES_PER_STOCKING,
    STOCKING_CELLS,
)
from spl_engine.numerics.tolerances import SUM_ROUNDING
from spl_engine.solving.run import Run


class LevelSearch:
    """A stocking is a policy's warehouse side: its level, and any critical levels."""

    def __init__(
        self,
        options: Sequence[ItemColumns],
        dedicated_stock: DedicatedStock,
        offer: Callable[[list[Column]], object],
    ) -> None:
        self._options, self._dedicated_stock, self._offer = options, dedicated_stock, offer
        self._best: list[Policy] = []
        self._least = math.inf

    def _fit(self, policies: Sequence[Policy]) -> tuple[list[Policy], float]:
        if (choice := self._dedicated_stock.fit(policies)) is None:
            return list(policies), math.inf
        fitted, cost = [column.policy for column in choice], total_cost(choice)
        if cost < self._least:
            self._best, self._least = fitted, cost
            self._offer(choice)
        return fitted, cost

    def descend(self, start: Sequence[Policy], run: Run) -> None:
        """Move one item's level at a time, while that saves."""
        policies, cost = self._fit(start)
        failures, index, count = 0, 0, len(policies)
        cells = sum(
            (len(o.allowed) + CELLS_PER_ITEM) * (EMERGENCY_WORK if o.item.emergency else 1)
            for o in self._options
        )
        moves = MOST_DESCENT_CELLS // cells
        while failures < count and cost < math.inf:
            failures += 1
            for direction in (1, -1):
                step = 1
                while step:
                    if (moves := moves - 1) < 0 or run.should_stop():
                        return
                    moved = replace(policies[index], level=policies[index].level + direction * step)
                    kept = 0 if moved.critical is None else moved.critical.max()
                    if kept <= moved.level <= self._options[index].item.top:
                        tried, price = self._fit([*policies[:index], moved, *policies[index + 1 :]])
                        if price < cost * (1 - SUM_ROUNDING):
                            policies, cost, failures, step = tried, price, 0, step * 2
                            continue
                    step //= 4
            index = (index + 1) % count

    def anneal(
        self, prices: np.ndarray, gap: float, random: np.random.Generator, effort: float, run: Run
    ) -> None:
        """Change two items at a time, among the stockings that are near the best at these prices."""
        depth, count = self._dedicated_stock.depth + 1, len(self._options)
        most = min(STOCKING_CELLS // (len(prices) * depth), MOST_STOCKINGS) // count
        if most < 5 or not self._best:
            return
        lists = [
            _stockings(options, policy, prices, gap, min(most, MOST_PER_ITEM))
            for options, policy in zip(self._options, self._best, strict=True)
        ]
        policies, first = [policy for own in lists for policy in own], np.cumsum([0, *map(len, lists)])
        usage, pay = np.zeros((2, len(policies), len(prices), depth))
        cost = np.empty(len(policies))
        for row, index in enumerate(np.repeat(np.arange(count), np.diff(first)).tolist()):
            if run.should_stop():
                return
            item = self._options[index].item
            usage[row, item.users], pay[row, item.users] = self._dedicated_stock.table(index, policies[row])
            cost[row] = item.holding * policies[row].level + pay[row, :, 0].sum()
        tables = usage, pay, usage[:, :, 0].copy(), cost, first
        best = first[:-1] + [own.index(policy) for own, policy in zip(lists, self._best, strict=True)]
        unit = min(float(np.mean([options.item.holding for options in self._options])), gap)
        for heat in LEVEL_HEATS:
            if run.should_stop():
                return
            draws, start = (
                random.random((math.ceil(MOVES_PER_STOCKING * len(policies) * effort), 5)),
                best.copy(),
            )
            anneal_levels(*tables, best, heat * unit, draws, math.ceil(COOLING_WORK * effort))
            if (best != start).any():
                self.descend([policies[row] for row in best], run)


def _stockings(
    options: ItemColumns, policy: Policy, prices: np.ndarray, gap: float, most: int
) -> list[Policy]:
    """About `most`, the plan's own among them, in order of level."""
    prices, reserved = options.call_prices(prices), []
    for family in options.families[1:-1]:
        floor = family.best(prices, 1)[1]
        found = (family.within(prices, floor, floor + gap * 0.6**step, 2 * most // 3) for step in range(14))
        reserved = [each for each in next(filter(None, found), []) if each.critical is not None]
    plain = policy if policy.critical is None else options.families[-1].good(prices)
    reach = min((most - len(reserved)) // 2, 3 + round(1.5 * math.sqrt(options.item.load)))
    levels = range(max(plain.level - reach, 0), min(plain.level + reach, options.item.top) + 1)
    unique = {
        each.key: each for each in (*(replace(plain, level=level) for level in levels), *reserved, policy)
    }
    return sorted(
        unique.values(), key=lambda each: (each.level, 0 if each.critical is None else each.critical.max())
    )
