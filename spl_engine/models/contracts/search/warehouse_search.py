"""The search for one warehouse under one strategy. Its stages are limited by work, so a seed repeats them."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from spl_engine.models.contracts.policies.item import Policy
from spl_engine.models.contracts.problem import FULL, Warehouse
from spl_engine.models.contracts.search.bound import Relaxation
from spl_engine.models.contracts.search.column_pool import (
    Column,
    ColumnPool,
    ItemColumns,
    shortlist,
    total_cost,
    total_usage,
)
from spl_engine.models.contracts.search.dedicated_stock import DedicatedStock
from spl_engine.models.contracts.search.improve import Annealer
from spl_engine.models.contracts.search.level_search import LevelSearch
from spl_engine.models.contracts.search.master import best_choice, binding_rows
from spl_engine.models.contracts.search.parameters import (
    CONTENT,
    COOLINGS,
    FEW_ITEMS,
    FEW_ITEMS_EACH,
    GOAL,
    MOST_DEDICATED_ROWS,
    MOST_INTEGER_CELLS,
    MOST_LISTED,
    PHASES,
    POOL_CELLS,
    POOL_HEATS,
)
from spl_engine.models.contracts.settings import Strategy
from spl_engine.numerics.tolerances import ROUNDING, SUM_ROUNDING, TRIFLE
from spl_engine.solving.run import Run


class WarehouseSearch:
    """`choice` is the best plan so far, at `cost`, and no plan of the strategy costs less than `bound`."""

    def __init__(
        self,
        warehouse: Warehouse,
        strategy: Strategy,
        on_better: Callable[[], None] = lambda: None,
        seed: int = 0,
        effort: float = 1.0,
    ) -> None:
        self.warehouse, self._on_better = warehouse, on_better
        self._random, self._effort = np.random.default_rng(seed), effort
        self._options = [ItemColumns(item, warehouse.allowed, strategy) for item in warehouse.items]
        self.relaxation = Relaxation(warehouse, self._options, self._offer)
        self._dedicated_stock = DedicatedStock(warehouse, self._options)
        self._dedicates = strategy in ("dedicated", "combined")
        self._crowded = self._dedicates and len(warehouse.customers) > max(
            MOST_DEDICATED_ROWS, len(warehouse.items)
        )
        self.choice: list[Column] | None = None
        self.cost, self._integer_bound = math.inf, 0.0
        self.cut_short = False  # Whether the clock ended the search for prices.
        # Without dedicated stock, no plan costs more.
        self._ceiling = 1 + sum(i.holding * i.top + i.rate @ i.emergency_cost for i in warehouse.items)

    @property
    def bound(self) -> float:
        return max(self.relaxation.bound, self._integer_bound)

    @property
    def impossible(self) -> bool:
        return not self._dedicates and self.choice is None and self.bound > self._ceiling

    @property
    def _done(self) -> bool:
        return self.impossible or (self.choice is not None and self.cost - self.bound <= GOAL * self.cost)

    def _offer(self, choice: Sequence[Column] | None) -> bool:
        if choice is None or (cost := total_cost(choice)) >= self.cost * (1 - SUM_ROUNDING):
            return False
        if total_usage(self.warehouse, choice).max() > FULL:
            return False
        self.choice, self.cost = list(choice), cost
        self._on_better()
        return True

    def start(self) -> None:
        """A first plan, quickly."""
        if self._dedicates:
            items = self.warehouse.items
            levels = [min(math.ceil(item.load + 1.5 * math.sqrt(item.load)), item.top) for item in items]
            self._offer(self._dedicated_stock.fit([Policy(level) for level in levels]))
        else:
            self.relaxation.raise_until_met()

    def relax(self, run: Run) -> None:
        """Find good prices and prove a bound, leaving time for the proof."""
        relaxation = self.relaxation
        rounds = 100 if self._crowded else 10 if relaxation.many_items else 25
        stages = [run.side_run(run.remaining * (0.6 if self._crowded else 0.35))]
        relaxation.ascend(rounds, stages[-1])
        for _ in range(4):
            if not self._crowded:
                ceiling = math.inf if self._dedicates else 2 * self._ceiling
                stages.append(run.side_run(run.remaining * 0.6))
                relaxation.generate(stages[-1], ceiling)
            if not relaxation.prove(run) or self._crowded:
                break
            self._on_better()
        self.cut_short = any(stage.stopped != "finished" for stage in (run, *stages))
        self._on_better()

    def round_off(self, run: Run) -> None:
        """A good plan from the columns at hand."""
        if self._done or not self.relaxation.choice:
            return
        if not self._crowded:
            self._anneal(self._pool(math.inf), 3, run)
        if self._dedicates and len(self._options) < FEW_ITEMS_EACH * len(self.warehouse.customers):
            self._search_levels(run)

    def _search_levels(self, run: Run) -> None:
        """From the prices' choice, and from theirs without dedicated stock, which leans less on parts of a unit."""
        search, prices = (
            LevelSearch(self._options, self._dedicated_stock, self._offer),
            self.relaxation.prices,
        )
        undedicated = [each.families[0].good(each.call_prices(prices)) for each in self._options]
        for policies in ([column.policy for column in self.relaxation.choice], undedicated):
            if not self._done:
                search.descend(policies, run)
        if not self._done and len(self._options) < len(self.warehouse.customers):
            search.anneal(self.relaxation.proven_prices, self._gap, self._random, self._effort, run)

    def polish(self, run: Run) -> None:
        """Close the gap, with the columns that the prices never asked for but whose regret lies within it."""
        if self._crowded or self._done or not self.relaxation.choice:
            return
        listed, listed_for = self._list_columns(run), self._gap
        for phase in range(PHASES):
            if self._done or run.should_stop():
                return
            self._anneal(self._pool(self._gap), max(round(COOLINGS * self._effort), 2), run)
            if self._gap < CONTENT * (phase + 1) * self.cost or len(self._options) < FEW_ITEMS:
                break
            if listed < self._gap:
                self._add_neighbours()
        if listed < self._gap < 0.6 * listed_for and not self._done:
            listed = max(listed, self._list_columns(run))
        self._solve_whole(listed, run)

    @property
    def _gap(self) -> float:
        """No better plan has columns whose regrets sum to more."""
        return min(self.cost, math.inf if self._dedicates else self._ceiling) - self.relaxation.bound

    def _pool(self, widest: float, cells: int = POOL_CELLS) -> ColumnPool:
        most = min(cells // len(self.warehouse.customers), MOST_LISTED)
        return shortlist(self.warehouse, self._options, self.relaxation.proven_prices, most, widest)

    def _list_columns(self, run: Run) -> float:
        """Add each item's columns of regret up to the gap, or as many as fit. Returns a regret that all reached."""
        # A column of more regret than a full pool's last would never be offered.
        relaxation = self.relaxation
        reached = min(self._gap * (1 + ROUNDING), self._pool(math.inf).shortest_regret_left_out)
        room = min(MOST_LISTED * self._effort, POOL_CELLS / len(self.warehouse.customers))
        widest, most = reached, max(int(2 * room) // len(self._options), 4)
        if not math.isfinite(widest):
            return 0.0
        for options, floor in zip(self._options, relaxation.floors, strict=True):
            prices = options.call_prices(relaxation.proven_prices)
            for family in options.families:
                if run.should_stop():
                    return 0.0
                for regret in widest * 0.4 ** np.arange(8):
                    if (found := family.within(prices, floor, floor + regret, most)) is not None:
                        break
                else:
                    found, regret = [], 0.0
                reached = min(reached, regret)
                for policy in found:
                    options.column(policy)
        return reached

    def _add_neighbours(self) -> None:
        """A cheap item has too many columns to list, so offer those one unit away from the best plan's."""
        if not self._dedicates or self.choice is None:
            return
        if sum(len(item.users) for item in self.warehouse.items) > MOST_LISTED:
            return
        for options, column in zip(self._options, self.choice, strict=True):
            item, policy = options.item, column.policy
            if policy.critical is not None or item.dedicated_holding > 2 * self._gap:
                continue
            units = np.zeros(len(item.users), dtype=int) if policy.dedicated is None else policy.dedicated
            for level in range(max(policy.level - 1, 0), min(policy.level + 1, item.top) + 1):
                options.column(Policy.dedicating(level, units))
            steps = np.eye(len(units), dtype=int)
            for changed in np.vstack([units + steps, (units - steps)[units > 0]]):
                options.column(Policy.dedicating(policy.level, changed))

    def _anneal(self, pool: ColumnPool, rounds: int, run: Run) -> None:
        self._offer(pool.base)
        if not pool.entries:
            return
        prices, base_cost = self.relaxation.proven_prices, total_cost(pool.base)
        rows = binding_rows(pool, prices)
        annealer = Annealer(pool, rows, prices, self._random)
        moves = min(800 * len(pool.entries) + 2000, int(50_000_000 * self._effort**0.5) // (len(rows) + 24))
        unit = float(np.abs(pool.extra_cost).mean()) + TRIFLE
        for round_ in range(rounds):
            if self._done or run.should_stop():
                return
            heat = min(self._gap, 20 * unit) * POOL_HEATS[round_ % len(POOL_HEATS)] + SUM_ROUNDING
            if (picked := annealer.cool(heat, self.cost - base_cost, moves)) is not None:
                self._offer(pool.choice(picked))

    def _solve_whole(self, listed: float, run: Run) -> None:
        """The integer problem (C1). A plan with any column outside the pool costs the bound plus its regret (C9)."""
        if self._done or run.should_stop():
            return
        prices, pool = self.relaxation.proven_prices, self._pool(self._gap)
        rows = binding_rows(pool, prices) if pool.entries else np.empty(0, dtype=np.int64)
        cells = MOST_INTEGER_CELLS * self._effort
        if len(rows) * len(pool.entries) > cells:
            pool = shortlist(self.warehouse, self._options, prices, int(cells / 4) // len(rows))
        if pool.entries:
            start = None if self.choice is None else pool.entries_in(self.choice).astype(float)
            nodes = int(5_000_000 * self._effort) // ((len(rows) + 4) * (len(pool.entries) + 100))
            in_pool = best_choice(
                pool,
                rows,
                start,
                run,
                gap=GOAL,
                nodes=nodes,
                on_choice=lambda x: self._offer(pool.choice(x)),
            )
        else:
            in_pool = total_cost(pool.base) if pool.room.min() >= 0 else math.inf
        outside_pool = self.relaxation.bound + min(listed, pool.shortest_regret_left_out)
        self._integer_bound = max(
            self._integer_bound, min(in_pool - self.relaxation.rounding, outside_pool, self.cost)
        )
        self._on_better()
