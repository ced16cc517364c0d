"""A lower bound for networks of any size.

Calls are let go to any site, rather than the nearest with stock, and the rules that each call is served once
and that the targets are met are priced into the cost. Each site then chooses, alone, its level and which of its
neighbours' calls to take on; the more it takes, the lower its fill rate. The prices are tuned by the volume
algorithm, and any prices give a true bound.
"""

from collections.abc import Callable

import numpy as np

from spl_engine.models.sharing.kernels.relaxation import (
    Offers,
    relaxed,
)
from spl_engine.models.sharing.problem import Part
from spl_engine.models.sharing.search.parameters import ASCENT_STEPS, TARGET_WEIGHT
from spl_engine.numerics.tolerances import TARGET_TOLERANCE


def relaxed_bound(
    part: Part, levels: np.ndarray, cost: float, formula: bool, budget: float, should_stop: Callable[[], bool]
) -> float:
    """A bound under the `formula`, or else under the chain. `levels` and their `cost` only guide the tuning."""
    problem, sourcing = part.problem, part.sourcing
    by_hours = np.argsort(problem.target_hours, kind="stable")
    offers = Offers(
        sourcing.starts, sourcing.tries.site, part.extra_cost, part.cheapest_onward, (~problem.timely).sum(axis=0),
        part.rate, part.own_rate, part.lead_years, part.holding, part.most_stock, formula,
    )  # fmt: skip
    room = (part.reachable - problem.targets)[by_hours] + TARGET_TOLERANCE
    count, tried = len(part.rate), np.diff(sourcing.starts)
    second = (sourcing.starts[:-1] + np.minimum(tried - 1, 1))[tried > 0]
    prices = np.zeros(count + len(room))
    prices[:count][tried > 0] = np.minimum(part.extra_cost[second], 0)
    weight = np.r_[part.rate, np.full(len(room), part.demand)]
    scale = np.r_[np.ones(count), np.full(len(room), 1 / TARGET_WEIGHT)]
    chosen = levels.copy()

    def value_at(prices: np.ndarray, thorough: bool) -> tuple[float, np.ndarray, int]:
        unserved, late = np.zeros(count), np.zeros(len(room) + 1)
        penalty = np.append(0.0, prices[count:].cumsum())
        value, work = relaxed(offers, prices[:count], penalty, thorough, chosen, unserved, late)
        slope = np.append(unserved, late.cumsum()[:-1] / part.demand - room)
        return value + part.cost_unserved - part.demand * prices[count:] @ room, slope, work

    best, direction, work = value_at(prices, True)
    reach, failures = 0.3, 0
    for _ in range(ASCENT_STEPS):
        heading = direction * scale
        heading[count:][(prices[count:] <= 0) & (heading[count:] < 0)] = 0
        length = float((weight * heading * direction).sum())
        if work > budget or reach < 2e-4 or length < 1e-12 or best >= cost or should_stop():
            break
        trial = prices + reach * (cost - best) / length * heading
        trial[count:] = np.maximum(trial[count:], 0)
        value, slope, done = value_at(trial, False)
        work += done + 10_000
        direction += 0.1 * (slope - direction)
        if value > best:
            prices, best, failures, reach = trial, value, 0, min(reach * 1.1, 1.0)
        elif (failures := failures + 1) % 8 == 0:
            reach *= 0.66
    return value_at(prices, True)[0]
