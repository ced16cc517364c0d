"""Prices for the customers' limits, and the lower bound (C2) that they prove, for one warehouse and strategy."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from spl_engine.models.contracts.problem import FULL, Warehouse
from spl_engine.models.contracts.search.column_pool import Column, ItemColumns, shortlist, total_usage
from spl_engine.models.contracts.search.master import best_prices, smoothed_prices
from spl_engine.models.contracts.search.parameters import (
    ENTRIES_PER_ITEM,
    FIRST_STEP,
    GENERATION_ROUNDS,
    LEAST_PRICE,
    MANY_ITEMS,
    NODES_PER_PROOF,
    POOL_ENTRIES,
    PRICE_TOLERANCE,
    TRUST,
)
from spl_engine.numerics.tolerances import SUM_ROUNDING, TARGET_TOLERANCE, TRIFLE
from spl_engine.solving.run import Run


class Relaxation:
    """`prices` are the best known. `floors` holds, by item, a true bound on its value at `proven_prices`."""

    def __init__(
        self, warehouse: Warehouse, options: Sequence[ItemColumns], offer: Callable[[list[Column]], object]
    ) -> None:
        self._warehouse, self._options, self._offer = warehouse, options, offer
        self.many_items, count = len(options) > MANY_ITEMS, len(warehouse.customers)
        safety = sum(item.holding * math.sqrt(item.load + 0.1) for item in warehouse.items)
        self.prices = np.full(count, max(safety, 1.0) / count)
        self.value = -math.inf  # Of the relaxation at `prices`, as far as is known: no bound until proven.
        self.choice: list[Column] = []
        self.bound = self.rounding = 0.0  # The bound is already lowered by what rounding may have added.
        self.proven_prices, self.floors = np.zeros(count), np.zeros(len(options))

    def _price(self, prices: np.ndarray, run: Run | None) -> np.ndarray | None:
        """Add each item's good columns. Returns the usage of the best ones, or None where cut short."""
        choice, value = [], -prices.sum()
        for options in self._options:
            if run is not None and run.should_stop():
                return None
            call_prices = options.call_prices(prices)
            column, least = options.cheapest(
                prices, [family.good(call_prices) for family in options.families]
            )
            choice.append(column)
            value += least
        if value > self.value:
            self.prices, self.value, self.choice = prices, value, choice
        self._offer(choice)
        return total_usage(self._warehouse, choice)

    def raise_until_met(self) -> None:
        """A first plan, by raising the price of every broken limit."""
        prices = self.prices
        for _ in range(40):
            usage = self._price(prices, None)
            if usage is None or usage.max() <= FULL:
                return
            prices = np.where(usage > FULL, 3 * prices, prices)

    def ascend(self, rounds: int, run: Run) -> None:
        """Move each price by its own factor, which grows while its limit pulls one way, and else shrinks.

        All waits rise and fall together with the warehouse's stock, which would drown each customer's own pull.
        So the prices have a common factor, the last, and each customer is compared with the mean.
        """
        prices = self.prices
        step, last = np.full(len(prices) + 1, FIRST_STEP), np.zeros(len(prices) + 1)
        for _ in range(rounds):
            if (usage := self._price(prices, run)) is None:
                return
            mean = prices @ usage / prices.sum()
            pull = np.sign(np.append(usage - mean, mean - FULL))
            step = np.minimum(step * np.where(pull * last < 0, 0.5, np.where(last == 0, 1, 1.25)), 1.4)
            last = np.where(pull * last < 0, 0, pull)
            if (step[:-1] + step[-1]) @ np.abs(prices * (usage - 1)) <= PRICE_TOLERANCE * abs(self.value):
                return
            moved = np.maximum(
                prices * np.exp(pull[:-1] * step[:-1]), LEAST_PRICE * prices.mean() / len(prices)
            )
            prices = moved * (prices.sum() / moved.sum() * math.exp(pull[-1] * step[-1]))

    def generate(self, run: Run, ceiling: float) -> None:
        """Column generation, with each round's prices kept near the best so far. `ceiling` is beyond any cost."""
        entries = ENTRIES_PER_ITEM * len(self._options) if self.many_items else POOL_ENTRIES
        for _ in range(GENERATION_ROUNDS):
            if self.value > ceiling or not self.choice:
                return
            pool = shortlist(self._warehouse, self._options, self.prices, entries)
            self.choice = pool.base
            self.value = sum(column.cost for column in pool.base) - self.prices @ pool.room
            margin = 0.1 * self.prices.mean() + TRIFLE
            low, high = np.maximum(self.prices / TRUST - margin, 0), self.prices * TRUST + margin
            if self.many_items:
                prices, hoped = smoothed_prices(pool, self.prices, low, high)
            elif found := best_prices(pool, low, high, run):
                prices, hoped = found
            else:
                return
            settled = hoped - self.value <= PRICE_TOLERANCE * abs(hoped) + TRIFLE
            if self._price(prices, run) is None or settled:
                return

    def prove(self, run: Run) -> bool:
        """Price exactly, or with a bound. Returns whether that found much that quick pricing had missed."""
        prices, floors, choice, value = self.prices, np.zeros(len(self._options)), [], -self.prices.sum()
        patience = max(NODES_PER_PROOF // sum(len(each.allowed) for each in self._options), 20)
        for index, options in enumerate(self._options):
            if run.should_stop():
                break
            call_prices = options.call_prices(prices)
            best = [family.best(call_prices, patience) for family in options.families]
            column, least = options.cheapest(prices, [policy for policy, _ in best])
            floors[index] = max(min(least, *(floor for _, floor in best)), 0)
            choice.append(column)
            value += least
        rounding = 10 * SUM_ROUNDING * floors.sum() + sum(
            o.item.rounding(o.call_prices(prices)) for o in self._options
        )
        if (bound := floors.sum() - prices.sum() * (1 + TARGET_TOLERANCE) - rounding) >= self.bound:
            self.bound, self.proven_prices, self.floors, self.rounding = bound, prices, floors, rounding
        if len(choice) < len(self._options):
            return False
        missed = self.value - value > 3 * PRICE_TOLERANCE * abs(value)
        self.value, self.choice = value, choice
        return missed
