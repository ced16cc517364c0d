"""Simulated annealing of the warehouse's stock, with dedicated stock fitted to each trial."""

import math

import numpy as np

from spl_engine.models.contracts.kernels.dedicated_stock import fit_customer
from spl_engine.models.contracts.problem import FULL
from spl_engine.numerics.jit import inner, kernel
from spl_engine.numerics.kernels.arrays import copy_into

_LONGEST_STEP = 0.4  # As a share of an item's stockings.
_COOLING = 0.8  # The share of the heat that is gone by the end.
_LEAST_DRAW = 1e-300


@inner(forceinline=True)
def _draw_move(
    draws: np.ndarray, move: int, first: np.ndarray, held: np.ndarray, tried: np.ndarray
) -> tuple[int, int]:
    """Fill `tried` with `held`, changed for one or both of the items that it returns. The first move changes none."""
    items = len(held)
    one = int(draws[0] * items)
    other = (one + 1 + int(draws[1] * (items - 1))) % items
    copy_into(held, tried)
    for turn in range(0 if move == 0 else 1 if move % 4 == 0 or one == other else 2):
        item, draw = other if turn else one, 2 * draws[2 + turn] - 1
        step = 1 + int(draw * draw * _LONGEST_STEP * (first[item + 1] - first[item]))
        tried[item] = min(max(held[item] + (step if draw > 0 else -step), first[item]), first[item + 1] - 1)
    return one, other


@kernel(allocates=True)
def anneal_levels(
    usage: np.ndarray,
    pay: np.ndarray,
    bare: np.ndarray,
    cost: np.ndarray,
    first: np.ndarray,
    best: np.ndarray,
    heat: float,
    draws: np.ndarray,
    work: int,
) -> None:
    """Anneal from `best`, and leave the best stockings there. Item i's are rows `first[i]` to `first[i + 1]`.

    `usage` and `pay` are by stocking, customer and units. `bare` is the usage with no units.
    """
    items, (_, customers, depth) = len(best), usage.shape
    use, price = np.empty((items, depth)), np.empty((items, depth))
    units, scratch = np.empty(items, np.int64), np.empty((3, items), np.int64)
    held, tried, total = np.empty(items, np.int64), np.empty(items, np.int64), np.zeros(customers)
    for item in range(items):
        held[item] = best[item]
        for customer in range(customers):
            total[customer] += bare[held[item], customer]
    value, record, done = math.inf, math.inf, 0
    for move in range(len(draws)):
        progress = max(move / len(draws), done / work)
        if progress >= 1:
            return
        one, other = _draw_move(draws[move], move, first, held, tried)
        limit, spent = value - heat * (1 - _COOLING * progress) * math.log(draws[move, 4] + _LEAST_DRAW), 0.0
        for item in range(items):
            spent += cost[tried[item]]
        new, old, other_new, other_old = tried[one], held[one], tried[other], held[other]
        if one == other:
            other_new = other_old
        for customer in range(customers):
            if spent >= limit:
                break
            done += 2
            change = bare[new, customer] - bare[old, customer]
            if total[customer] + change + bare[other_new, customer] - bare[other_old, customer] > FULL:
                done += 8 * items * depth
                for item in range(items):
                    units[item] = 0
                    for count in range(depth):
                        use[item, count] = usage[tried[item], customer, count]
                        price[item, count] = pay[tried[item], customer, count]
                spent += fit_customer(use, price, units, scratch)
        if spent < limit:
            value, held[other], held[one] = spent, other_new, new
            for customer in range(customers):
                total[customer] += bare[new, customer] - bare[old, customer]
                total[customer] += bare[other_new, customer] - bare[other_old, customer]
            if value < record:
                record = value
                copy_into(held, best)
