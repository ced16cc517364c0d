"""From levels that the formula likes to levels that the evaluator passes, by correcting the one with the other."""

import math
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from spl_engine.models.system.evaluator import Outcome, assess
from spl_engine.models.system.kernels.local_search import PRICE_ONLY
from spl_engine.models.system.search.column_pool import Selector
from spl_engine.models.system.search.parameters import PARAMETERS
from spl_engine.models.system.search.prices import Market, Stocking
from spl_engine.models.system.verdict import LEAST_FACTOR
from spl_engine.numerics.tolerances import ROUNDING, TRIFLE
from spl_engine.solving.run import Run

_FIRST_MARGIN, _MARGIN, _FLOOR_MARGIN = 0.015, 3e-4, 0.01  # Shares of the allowed misses.
_DRIFT = 0.1  # A pool is made afresh once the aim has moved this far from where its prices settled.
_LEAST_RATIO = (
    1e-4  # Of the formula's misses to the true ones. Under heavy load, rare misses are far commoner.
)
_NEAR = 0.03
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
        wanted /= 1 + margin
        return market

    def settle(self, stocking: Stocking, factor: float | None = None) -> Stocking:
        """With no `factor`, a budget sets it."""
        if factor is None and (budget := self.market.problem.rules.settings.budget) is not None:
            self.factor, stocking = self.aim(1.0).within_budget(stocking, budget)
            return stocking
        return self.aim(factor).settled(stocking)

    def likely_cost(self, stocking: Stocking) -> float:
        """By the formula alone, after a quick selection."""
        aim = self.aim()
        picked = Selector(aim, stocking, thorough=False).within(aim.allowed, None)
        return math.inf if picked is None else aim.cost(picked)

    def near(self, stocking: Stocking, factor: float) -> Outcome | None:
        """One that keeps the floors and the room, and comes near this factor."""
        tried = chain(
            self._as_priced(stocking, factor, _NEAR), islice(self.outcomes(stocking, factor=factor), 2)
        )
        return next((outcome for outcome in tried if outcome.verdict.keeps_floors_and_limits), None)

    def quick_outcomes(self, stocking: Stocking) -> Iterator[Outcome]:
        """As `outcomes`, but with no pool where prices alone have come near enough."""
        if self.market.problem.rules.settings.budget is None:
            for outcome in self._as_priced(stocking, None, _FIRST_MARGIN / 2):
                yield outcome
                short, floors_hold = self._learn(stocking, outcome, None)
                if floors_hold and not short.any():
                    return
        yield from self.outcomes(stocking)

    def _as_priced(self, stocking: Stocking, factor: float | None, leeway: float) -> Iterator[Outcome]:
        market, allowed = self.market, self.aim(factor).allowed
        allowed[market.targets] *= 1 + leeway
        if len(market.problem.called) > PARAMETERS.few_parts and (stocking.used <= allowed).all():
            yield assess(market.problem, stocking.depots, stocking.levels, market.threads)

    def outcomes(
        self, stocking: Stocking, *, thorough: bool = False, factor: float | None = None
    ) -> Iterator[Outcome]:
        """Each that the evaluator has checked. It ends at the first that fits, or if `thorough` at the second."""
        market, margin, selector = self.market, np.zeros(self.market.targets.stop), None
        budget = market.problem.rules.settings.budget if factor is None else None
        settled_for, fitted, failures = self.aim(factor).allowed, list[np.ndarray](), 0
        for check in range(PARAMETERS.most_checks):
            aim, exact = self.aim(factor, margin), self._run if thorough or failures else None
            if check and (selector is None or (budget is None and _has_drifted(aim, settled_for, stocking))):
                stocking = aim.settled(stocking) if budget is None else self.settle(stocking)
                selector, settled_for = None, aim.allowed
            selector = selector or Selector(aim, stocking, thorough=thorough or bool(failures))
            picked = (
                selector.within(aim.allowed, exact)
                if budget is None
                else self._afforded(selector, budget, exact)
            )
            if picked is not None and thorough and budget is None:
                picked = selector.polished(picked, aim.allowed, exact)
            if picked is not None and any(np.array_equal(picked.levels, levels) for levels in fitted):
                return
            checked = picked or selector.nearest
            yield (outcome := assess(market.problem, checked.depots, checked.levels, market.threads))
            short, floors_hold = self._learn(checked, outcome, factor)
            if not floors_hold or picked is None:
                stocking, selector, failures = checked, None, failures + (picked is None)
            elif budget is None and short.any():
                error = outcome.by_target.error / (aim.allowed[market.targets] + TRIFLE)
                # The first miss is the formula's, and is now known. Later ones are chance, and need a margin.
                margin += (error / 2 + _MARGIN * 2.5**check) * (short | (check > 2)) * (check > 0)
            else:
                fitted.append(picked.levels)
            if failures > 1 or len(fitted) > thorough:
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

    def _afforded(self, selector: Selector, budget: float, exact: Run | None) -> Stocking | None:
        """The levels for the least factor that the budget allows, by bisection."""
        exact = exact if len(self.market.problem.called) <= PARAMETERS.few_parts else None
        low, high, factor, step, best = 0.0, math.inf, self.factor, _BUDGET_STEP, None
        for _ in range(_BUDGET_TRIES):
            found = selector.within(self.aim(factor).allowed, exact)
            if found is not None and self.market.stock_value(found.levels) <= budget * (1 + ROUNDING):
                high, best = factor, found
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
