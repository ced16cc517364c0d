"""The cheapest dedicated stock that meets a customer's limit, by a greedy search."""

import math

import numpy as np

from spl_engine.models.contracts.problem import FULL
from spl_engine.numerics.jit import inner, kernel
from spl_engine.numerics.kernels.arrays import copy_into
from spl_engine.numerics.tolerances import SUM_ROUNDING


@inner(forceinline=True)
def _drop_needless(
    use: np.ndarray, pay: np.ndarray, given: np.ndarray, units: np.ndarray, room: float, cost: float
) -> float:
    """Take away the dearest of the units above those `given` while the limit has `room`. Returns the new cost."""
    while True:
        drop, saving = -1, 0.0
        for item in range(len(units)):
            at = units[item]
            fits = at > given[item] and use[item, at - 1] - use[item, at] <= room
            if fits and pay[item, at] - pay[item, at - 1] > saving:
                drop, saving = item, pay[item, at] - pay[item, at - 1]
        if drop < 0:
            return cost
        units[drop] -= 1
        room, cost = room - use[drop, units[drop]] + use[drop, units[drop] + 1], cost - saving


@inner
def fit_customer(use: np.ndarray, pay: np.ndarray, units: np.ndarray, scratch: np.ndarray) -> float:
    """Add to one customer's `units`, and return the cost, or inf where none do. The tables are by item and units.

    It adds the unit that saves most waiting for its cost. At every step it also tries the cheapest single unit
    that would be enough, less any units that this makes needless, and keeps the best such end.
    """
    (items, depth), held, trial, given = use.shape, scratch[0], scratch[1], scratch[2]
    excess, spent, record = -FULL + SUM_ROUNDING, 0.0, math.inf
    for item in range(items):
        held[item] = given[item] = units[item]
        excess += use[item, held[item]]
    if excess <= 0:
        return 0.0
    while True:
        step, last, best_rate, last_price = -1, -1, math.inf, math.inf
        for item in range(items):
            at = held[item]
            gain = use[item, at] - use[item, min(at + 1, depth - 1)]
            if gain > 0:
                price = pay[item, at + 1] - pay[item, at]
                if gain >= excess and price < last_price:
                    last, last_price = item, price
                elif gain < excess and price / gain < best_rate:
                    step, best_rate = item, price / gain
        if last >= 0:
            for item in range(items):
                trial[item] = held[item] + (item == last)
            room = use[last, held[last]] - use[last, trial[last]] - excess
            total = _drop_needless(use, pay, given, trial, room, spent + last_price)
            if total < record:
                record = total
                copy_into(trial, units)
        if step < 0 or spent + best_rate * excess > record:
            break
        held[step] += 1
        excess -= use[step, held[step] - 1] - use[step, held[step]]
        spent += pay[step, held[step]] - pay[step, held[step] - 1]
    if record == math.inf:
        copy_into(held, units)
    return record


@kernel(allocates=True)
def fit_customers(usage: np.ndarray, cost: np.ndarray, units: np.ndarray) -> None:
    scratch = np.empty((3, units.shape[1]), np.int64)
    for customer in range(len(units)):
        fit_customer(usage[customer], cost[customer], units[customer], scratch)
