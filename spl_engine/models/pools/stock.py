"""What stock does for a given network, and the levels to hold there. Leading axes are alternatives."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from spl_engine.models.pools.problem import Layout, Problem
from spl_engine.models.pools.settings import MOST_UNITS
from spl_engine.numerics.tolerances import TARGET_TOLERANCE, TRIFLE
from spl_engine.study.study import HOURS_PER_YEAR

_PLANT_LEVELS_AT_ONCE = 48


@dataclass(frozen=True, eq=False)
class Standing:
    """Long-run means by pool, and the costs of stock. `site_on_hand` and `site_short` are by site."""

    calls: np.ndarray
    on_hand: np.ndarray
    on_loan: np.ndarray
    backorders: np.ndarray
    site_on_hand: np.ndarray
    site_short: np.ndarray
    holding_cost: np.ndarray
    loan_cost: np.ndarray
    backorder_cost: np.ndarray

    @property
    def cost(self) -> np.ndarray:
        return self.holding_cost + self.loan_cost + self.backorder_cost

    @property
    def wait_hours(self) -> np.ndarray:
        return HOURS_PER_YEAR * self.backorders / np.where(self.calls > 0, self.calls, 1)


def standing(problem: Problem, loads: np.ndarray, levels: np.ndarray, plant_stock: ArrayLike) -> Standing:
    """`loads` and `levels` are by site, and 0 where it is closed."""
    supply, stock = problem.supply, np.asarray(plant_stock)[..., None]
    transit = problem.transit[problem.pool]
    busy = loads > 0
    short = np.zeros(np.broadcast_shapes(levels.shape, stock.shape))
    short[..., busy] = supply.shortfall(loads[busy], levels[..., busy], transit[busy], stock)
    on_hand = np.maximum(levels - loads * supply.lead_time(transit, stock) + short, 0)
    calls = problem.by_pool(loads)
    backorders = supply.shortfall(calls, problem.by_pool(levels), problem.transit, stock)
    on_loan = np.maximum(problem.by_pool(short) - backorders, 0)
    return Standing(
        calls=calls,
        on_hand=problem.by_pool(on_hand),
        on_loan=on_loan,
        backorders=backorders,
        site_on_hand=on_hand,
        site_short=short,
        holding_cost=problem.by_pool(on_hand * problem.holding),
        loan_cost=on_loan * problem.loan_cost,
        backorder_cost=backorders * problem.backorder_cost,
    )


def within_limit(problem: Problem, wait_hours: np.ndarray) -> np.ndarray:
    return wait_hours <= problem.settings.max_wait_hours * (1 + TARGET_TOLERANCE)


def site_levels(problem: Problem, is_open: np.ndarray, level: np.ndarray) -> np.ndarray:
    return level[..., problem.pool] * is_open


def most_levels(problem: Problem, is_open: np.ndarray) -> np.ndarray:
    """By pool, the level that all its open sites have room for."""
    most = np.full(len(problem.pooling), MOST_UNITS)
    np.minimum.at(most, problem.pool[is_open], problem.most[is_open])
    return np.maximum(most, problem.least_level)


def choose_levels(
    problem: Problem, is_open: np.ndarray, loads: np.ndarray, plant_stock: np.ndarray, *, cheapest: bool
) -> np.ndarray:
    """By pool, the least level that meets the wait limit, or the cheapest that does; else its most."""

    def at(level: np.ndarray) -> Standing:
        return standing(problem, loads, site_levels(problem, is_open, level), plant_stock)

    most = most_levels(problem, is_open)
    least = np.full((*plant_stock.shape, len(most)), problem.least_level)
    level = first_true(lambda level: within_limit(problem, at(level).wait_hours), least, most)
    if cheapest:
        level = first_true(lambda level: at(level + 1).cost >= at(level).cost - TRIFLE, level, most)
    return level


def first_true(holds: Callable[[np.ndarray], np.ndarray], low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The least whole numbers from `low` at which a rising test holds, or `high`: gallop, then bisect."""
    high, step = np.broadcast_to(high, low.shape), 0
    while (low < high).any():
        trial = np.minimum(low + step, (low + high) // 2)
        good = holds(trial)
        low, high = np.where(good | (low == high), low, trial + 1), np.where(good, trial, high)
        step = 2 * step + 1
    return low


def choose_stock(
    problem: Problem,
    loads: np.ndarray,
    levels_for: Callable[[np.ndarray], np.ndarray],
) -> int:
    """The plant's cheapest level that meets the wait limit, given each one's levels by site; else its most."""
    low, high = problem.plant_range
    best, least_cost = high, np.inf
    while True:
        stocks = np.unique(np.linspace(low, high, _PLANT_LEVELS_AT_ONCE).round().astype(np.int64))
        figures = standing(problem, loads, levels_for(stocks), stocks)
        cost = figures.cost.sum(axis=-1) + problem.plant_holding * problem.supply.plant_on_hand(stocks)
        cost[~within_limit(problem, figures.wait_hours).all(axis=-1)] = np.inf
        at = int(np.argmin(cost))
        if cost[at] < least_cost:
            best, least_cost = int(stocks[at]), cost[at]
        if len(stocks) > high - low or np.isinf(cost[at]):
            return best
        low, high = stocks[max(at - 3, 0)], stocks[min(at + 3, len(stocks) - 1)]


def stocked(problem: Problem, is_open: np.ndarray, site: np.ndarray) -> Layout:
    """A network with its cheapest stock, or with the most where that can't meet the wait limit."""
    loads = problem.loads(site)

    def levels(stocks: np.ndarray) -> np.ndarray:
        return choose_levels(problem, is_open, loads, stocks, cheapest=True)

    stock = choose_stock(problem, loads, lambda stocks: site_levels(problem, is_open, levels(stocks)))
    return Layout(is_open, site, levels(np.asarray(stock)), stock)
