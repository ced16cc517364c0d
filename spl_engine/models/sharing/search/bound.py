"""The lower bound (S8), for networks of any size.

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
from spl_engine.models.sharing.search.parameters import (
    ASCENT_STEPS,
    FIRST_PACE,
    STEP_OVERHEAD,
    STEPS_PER_PROOF,
    TARGET_WEIGHT,
)
from spl_engine.numerics.kernels.volume import (
    BEST,
    LENGTH,
    PACE,
    Tuning,
    ascent_from,
    set_trial,
    take_in,
)
from spl_engine.numerics.tolerances import TARGET_TOLERANCE

_TUNING = Tuning(
    least_weight=0.1,
    most_weight=0.1,
    quicken=1.1,
    slacken=0.66,
    patience=8,
    least_pace=2e-4,
    most_pace=1.0,
    least_length=1e-12,
)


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
    # A customer's price moves by the share of its calls that is unserved, whatever their number.
    scale = np.r_[
        1 / np.where(part.rate > 0, part.rate, np.inf), np.full(len(room), 1 / (TARGET_WEIGHT * part.demand))
    ]
    ascent, chosen = ascent_from(prices, scale, count, FIRST_PACE), levels.copy()

    def value_at(prices: np.ndarray, thorough: bool) -> tuple[float, int]:
        unserved, late = np.zeros(count), np.zeros(len(room) + 1)
        penalty = np.append(0.0, prices[count:].cumsum())
        value, work = relaxed(offers, prices[:count], penalty, thorough, chosen, unserved, late)
        ascent.gradient[:] = np.append(unserved * part.rate, late.cumsum()[:-1] - part.demand * room)
        return value + part.cost_unserved - part.demand * prices[count:] @ room, work

    proven, work = value_at(ascent.trial, True)
    take_in(ascent, _TUNING, proven)
    for step in range(1, ASCENT_STEPS + 1):
        best, pace, length = ascent.state[[BEST, PACE, LENGTH]]
        if (
            work > budget
            or pace <= _TUNING.least_pace
            or length < _TUNING.least_length
            or best >= cost
            or should_stop()
        ):
            break
        if step % STEPS_PER_PROOF == 0:
            # An estimate that is too high would make every later step look like a failure.
            best, done = value_at(ascent.multipliers, True)
            ascent.state[BEST], proven, work = best, max(proven, best), work + done
        set_trial(ascent, _TUNING, cost - best)
        value, done = value_at(ascent.trial, False)
        work += done + STEP_OVERHEAD
        take_in(ascent, _TUNING, value)
    return max(proven, value_at(ascent.multipliers, True)[0])
