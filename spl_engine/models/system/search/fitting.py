"""From levels that the formula likes to levels that the evaluator passes, by correcting the one with the other."""

import math
from collections.abc import Iterator

import numpy as np

from spl_engine.models.system.evaluator import Outcome, assess
from spl_engine.models.system.kernels.local_search import PRICE_ONLY
from spl_engine.models.system.search.column_pool import ColumnPool
from spl_engine.models.system.search.parameters import PARAMETERS
from spl_engine.models.system.search.prices import Market, Stocking
from spl_engine.models.system.verdict import LEAST_FACTOR
from spl_engine.numerics.tolerances import ROUNDING, TRIFLE
from spl_engine.solving.run import Run

_FIRST_MARGIN, _MARGIN, _FLOOR_MARGIN = 0.015, 3e-4, 0.01  # Shares of the allowed misses.
_DRIFT = 0.1  # A pool is made afresh once the aim has moved this far from where its prices settled.
_LEAST_RATIO = 0.2
_BUDGET_STEP, _BUDGET_TRIES, _BUDGET_CLOSE = 0.03, 14, 0.002


class Fitting:
    """`market` has the true limits. What the evaluator shows of the formula's error is kept from fit to fit."""

    def __init__(self, market: Market, run: Run) -> None:
        self.market, self._run = market, run
        self.factor = 1.0  # On the allowed misses, where a budget sets it.
        self._formula = np.where(market.binds, market.allowed, 1)[market.targets]
        self._true = self._formula * (1 + _FIRST_MARGIN)
        self._may_miss = market.problem.parts.facts["may_miss"]
        self._floors = self._may_miss.copy()

    def aim(self, factor: float | None = None, margin: np.ndarray | float = 0.0) -> Market:
        """The limits within which the formula must stay, for the true ones to hold."""
        market = self.market.scaled(self.factor if factor is None else factor)
        wanted = market.allowed[market.targets]
        ratio = np.maximum(self._formula / (self._true + TRIFLE), _LEAST_RATIO)
        wanted[:] = np.where(self._true > wanted, wanted * ratio, wanted - self._true + self._formula)
        wanted *= 1 - margin
        return market

    def settle(self, stocking: Stocking, factor: float | None = None) -> Stocking:
        """With no `factor`, a budget sets it."""
        if factor is None and (budget := self.market.problem.rules.settings.budget) is not None:
            self.factor, stocking = self.aim(1.0).within_budget(stocking, budget)
            return stocking
        return self.aim(factor).settled(stocking)

    def outcomes(
        self, stocking: Stocking, *, thorough: bool, factor: float | None = None
    ) -> Iterator[Outcome]:
        """Each that the evaluator has checked. Unless `thorough`, the first that fits is the last."""
        market, seen, pool, chosen = self.market, set[bytes](), None, None
        budget = market.problem.rules.settings.budget if factor is None else None
        margin, settled_for = np.zeros(market.targets.stop), self.aim(factor).allowed
        for check in range(PARAMETERS.most_checks):
            aim = self.aim(factor, margin)
            if check and (pool is None or _has_drifted(aim, settled_for, stocking)):
                stocking, pool = self.settle(stocking) if budget is not None else aim.settled(stocking), None
                settled_for = aim.allowed
            if pool is None:
                pool, chosen = ColumnPool(aim, stocking, thorough=thorough or check > 1), None
            exact = self._run if thorough or check > 1 else None
            chosen = (
                pool.choose(aim.allowed, exact, chosen)
                if budget is None
                else self._afforded(pool, budget, exact)
            )
            if chosen is None and check > 2:
                return
            picked = pool.base if chosen is None else pool.stocking(chosen)
            if (key := picked.levels.tobytes()) in seen and chosen is not None and not margin.any():
                return
            seen.add(key)
            outcome = assess(market.problem, picked.depots, picked.levels, market.threads)
            yield outcome
            short, floors_hold = self._learn(picked, outcome, factor)
            if chosen is None or not floors_hold:
                stocking, pool = picked, None
                margin += _FIRST_MARGIN * (chosen is None)
            elif budget is None and short.any():
                error = outcome.by_target.error / aim.allowed[market.targets]
                margin = np.minimum(
                    margin + (error / 2 + _MARGIN * 2**check) * (short | (check > 1)) * (check > 0), 0.5
                )
            elif not thorough or check > 0:
                return

    def _learn(self, picked: Stocking, outcome: Outcome, factor: float | None) -> tuple[np.ndarray, bool]:
        """Gives the mask of the targets missed, and whether the floors hold."""
        market = self.market
        self._formula, self._true = picked.used[market.targets], outcome.by_target.at_most
        true = outcome.by_part.at_most
        if len(low := np.flatnonzero(true > self._floors * (1 + ROUNDING))):
            formula = market.run(picked, low, picked.levels[low], PRICE_ONLY, np.empty((0, 0)))[:, 1]
            ratio = np.maximum(self._floors[low] / true[low], _LEAST_RATIO) * (1 - _FLOOR_MARGIN)
            self._may_miss[low] = np.minimum(self._may_miss[low], formula * ratio)
        wanted = market.scaled(self.factor if factor is None else factor).allowed[market.targets]
        return self._true > wanted * (1 + ROUNDING), not len(low)

    def _afforded(self, pool: ColumnPool, budget: float, exact: Run | None) -> np.ndarray | None:
        """The columns for the least factor that the budget allows, by bisection."""
        low, high, factor, step, best = 0.0, math.inf, self.factor, _BUDGET_STEP, None
        for _ in range(_BUDGET_TRIES):
            chosen = pool.choose(
                self.aim(factor).allowed, exact if len(pool.parts) < PARAMETERS.few_parts else None
            )
            if chosen is not None and self.market.stock_value(pool.stocking(chosen).levels) <= budget * (
                1 + ROUNDING
            ):
                high, best = factor, chosen
            else:
                low = factor
            if high <= max(low * (1 + _BUDGET_CLOSE), LEAST_FACTOR):
                break
            step *= 2
            stride = max(high * math.exp(-step), LEAST_FACTOR) if low == 0 else low * math.exp(step)
            factor = math.sqrt(low * high) if low > 0 and high < math.inf else stride
        self.factor = self.factor if best is None else high
        return best


def _has_drifted(aim: Market, settled_for: np.ndarray, stocking: Stocking) -> bool:
    rows = aim.binds
    worth = stocking.prices[rows] @ np.abs(aim.allowed[rows] - settled_for[rows])
    return bool(worth > _DRIFT * (stocking.prices[rows] @ settled_for[rows]))
