"""Stock where no site helps another. Each is then an Erlang loss system, and only the targets join them."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from spl_engine.geo.travel import in_time
from spl_engine.models.sharing.problem import Part, meets
from spl_engine.models.sharing.search.parameters import FIRST_PRICE, LEAST_COST, MOST_RISES, PRICE_RISE
from spl_engine.numerics.erlang import ample_level, loss_table
from spl_engine.numerics.tolerances import TRIFLE
from spl_engine.solving.highs import Program, solve_program
from spl_engine.solving.run import Run

# Targets' rows are scaled so that HiGHS's own tolerance lies within ours.
_ROW_SCALE = 1e4
_NEVER_EMPTY = 1e-10  # A chance. Past it, another unit is of no use.


@dataclass(frozen=True, eq=False)
class Unshared:
    """The best stock found, or None where the limits allow none that meets the targets, and a true bound."""

    levels: np.ndarray | None
    cost: float
    bound: float


class LevelTable:
    """One part's cost and fill rate at each site and level. It needs no compiled code."""

    def __init__(self, part: Part) -> None:
        problem, first = part.problem, part.sourcing.first
        count, rate, load = len(part.sourcing), part.rate[first.customer], part.own_rate * part.lead_years
        self.targets = problem.targets
        self.most = np.minimum(np.where(part.own_rate > 0, ample_level(load), 0), part.most_stock)
        levels = np.arange(self.most.max() + 1)
        self.fill = 1 - loss_table(load, len(levels) - 1)
        per_call = problem.rules.resupply_cost - problem.direct_cost - part.holding * part.lead_years
        if_filled = np.bincount(first.site, rate * first.cost, count) + part.own_rate * per_call
        self.cost = np.outer(part.holding, levels) + self.fill * if_filled[:, None]
        self.cost += part.cost_unserved / count
        self.cost[levels > self.most[:, None]] = np.inf
        timely = in_time(first.hours, problem.target_hours[:, None])
        self.near = np.array([np.bincount(first.site, rate * row, count) for row in timely]).reshape(
            -1, count
        )
        self.near = self.near / part.demand
        self._sites = np.arange(count)

    def shares(self, levels: np.ndarray) -> np.ndarray:
        return self.near @ self.fill[self._sites, levels]

    def total(self, levels: np.ndarray) -> float:
        return float(self.cost[self._sites, levels].sum())

    def quick(self) -> Unshared:
        """Raise a price on each missed target until all are met. The prices also give a bound."""
        if not meets(self.shares(self.most), self.targets):
            return Unshared(None, np.inf, np.inf)
        prices, bound = np.zeros(len(self.targets)), -np.inf
        least = FIRST_PRICE * max(self.total(self.most), LEAST_COST) / len(self.most)
        for _ in range(MOST_RISES):
            priced = self._priced(prices)
            levels = priced.argmin(axis=1)
            bound = max(bound, float(priced.min(axis=1).sum() + prices @ self.targets))
            if meets(shares := self.shares(levels), self.targets):
                return Unshared(levels, self.total(levels), bound)
            prices = np.where(shares < self.targets, np.maximum(prices * PRICE_RISE, least), prices)
        return Unshared(self.most, self.total(self.most), bound)

    def best(self, run: Run, gap: float, seconds: float) -> Unshared:
        """One level for each site, by HiGHS."""
        quick = self.quick()
        if quick.levels is None or quick.cost - quick.bound <= gap * quick.cost:
            return quick
        # A level below the site's cheapest gives less service for more money.
        useful = np.arange(self.cost.shape[1]) >= self.cost.argmin(axis=1)[:, None]
        useful &= (
            self.cost - self.cost.min(axis=1, keepdims=True)
            <= quick.cost - self.cost.min(axis=1).sum() + TRIFLE
        )
        useful[:, 1:] &= self.fill[:, :-1] < 1 - _NEVER_EMPTY
        useful[self._sites, quick.levels] = True
        site, level = np.nonzero(useful)
        one_each = sparse.csr_array((np.ones(len(site)), (site, np.arange(len(site)))))
        # Misses rather than hits, since those of high levels are too small to tell from 1.
        missed = _ROW_SCALE * self.near[:, site] * (1 - self.fill[site, level])
        ones, room = np.ones(len(self.most)), _ROW_SCALE * (self.near.sum(axis=1) - self.targets)
        program = Program(
            cost=self.cost[site, level],
            matrix=sparse.vstack([one_each, sparse.csr_array(missed)]),
            row_lower=np.r_[ones, np.full(len(room), -np.inf)],
            row_upper=np.r_[ones, room],
            upper=1.0,
            integer=True,
        )
        answer = solve_program(program, run, start=quick.levels[site] == level, gap=gap, time_limit=seconds)
        levels = quick.levels
        if answer.x is not None:
            found = np.bincount(site, level * answer.x.round(), len(levels)).astype(np.int64)
            if meets(self.shares(found), self.targets) and self.total(found) < quick.cost:
                levels = found
        bound = quick.bound if answer.status == "infeasible" else max(answer.bound, quick.bound)
        return Unshared(levels, self.total(levels), min(bound, self.total(levels)))

    def _priced(self, prices: np.ndarray) -> np.ndarray:
        return self.cost - (prices @ self.near)[:, None] * self.fill
