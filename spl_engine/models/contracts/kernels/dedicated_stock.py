"""The cheapest dedicated stock that meets a customer's limit, by a greedy search."""

import math

import numpy as np

from spl_engine.models.contracts.problem import FULL
from spl_engine.numerics.jit import kernel


@kernel
def fit_customer(use: np.ndarray, pay: np.ndarray, units: np.ndarray, scratch: np.ndarray) -> float:
    """Add to one customer's `units`, and return the cost, or inf where none do. The tables are by item and units.

    It adds the unit that saves most waiting for its cost. At every step it also tries the cheapest single unit
    that would be enough, less any units that this makes needless, and keeps the best such end.
    """
    (items, depth), held, trial, given = use.shape, scratch[0], scratch[1], scratch[2]
    excess, spent, record = -FULL + 1e-12, 0.0, math.inf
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
            room, total = use[last, held[last]] - use[last, trial[last]] - excess, spent + last_price
            while True:
                drop, saving = -1, 0.0
                for item in range(items):
                    at = trial[item]
                    fits = at > given[item] and use[item, at - 1] - use[item, at] <= room
                    if fits and pay[item, at] - pay[item, at - 1] > saving:
                        drop, saving = item, pay[item, at] - pay[item, at - 1]
                if drop < 0:
                    break
                trial[drop] -= 1
                room, total = room - use[drop, trial[drop]] + use[drop, trial[drop] + 1], total - saving
            if total < record:
                record = total
                for item in range(items):
                    units[item] = trial[item]
        if step < 0 or spent + best_rate * excess > record:
            break
        held[step] += 1
        excess -= use[step, held[step] - 1] - use[step, held[step]]
        spent += pay[step, held[step]] - pay[step, held[step] - 1]
    if record == math.inf:
        for item in range(items):
            units[item] = held[item]
    return record


@kernel(allocates=True)
def fit_customers(usage: np.ndarray, cost: np.ndarray, units: np.ndarray) -> None:
    scratch = np.empty((3, units.shape[1]), np.int64)
    for customer in range(len(units)):
        fit_customer(usage[customer], cost[customer], units[customer], scratch)
