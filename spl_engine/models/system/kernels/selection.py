"""One column for each part, within limits on their sums, by an augmented Lagrangian: (W10)."""

import math

import numpy as np

from spl_engine.numerics.jit import REORDER_SUMS, inner, kernel
from spl_engine.numerics.kernels.arrays import copy_into

# Prices rise readily and fall slowly, so that the choice ends within all of a thousand limits at once.
_RISE, _FALL, _STIFFER, _STIFFER_IF_PASSED = 0.03, 0.15, 1.04, 1.3


@inner(fastmath=REORDER_SUMS)
def _penalty(
    excess: np.ndarray, add: np.ndarray, take: np.ndarray, prices: np.ndarray, stiffness: np.ndarray
) -> float:
    total = 0.0
    for row in range(len(excess)):
        price = max(prices[row] + stiffness[row] * (excess[row] + add[row] - take[row]), 0.0)
        total += price * price / (2 * stiffness[row])
    return total


@kernel
def select(
    start: np.ndarray,
    cost: np.ndarray,
    uses: np.ndarray,
    excess: np.ndarray,
    prices: np.ndarray,
    stiffness: np.ndarray,
    rounds: int,
    chosen: np.ndarray,
    best: np.ndarray,
) -> float:
    """Part p's columns are from `start[p]` up to `start[p + 1]`, and `excess` is that of those `chosen`.

    `best` gets the cheapest choice that has no excess. Gives its cost beside the first, or inf.
    """
    spent, least = 0.0, math.inf
    for _ in range(rounds):
        for part in range(len(chosen)):
            old = new = chosen[part]
            lowest = cost[old] + _penalty(excess, uses[old], uses[old], prices, stiffness)
            for column in range(start[part], start[part + 1]):
                if column != old:
                    value = cost[column] + _penalty(excess, uses[column], uses[old], prices, stiffness)
                    new, lowest = (column, value) if value < lowest else (new, lowest)
            if new != old or part == 0:
                chosen[part], spent, fits = new, spent + cost[new] - cost[old], True
                for row in range(len(excess)):
                    excess[row] += uses[new, row] - uses[old, row]
                    fits &= excess[row] <= 0
                if fits and spent < least:
                    least = spent
                    copy_into(chosen, best)
        for row in range(len(excess)):
            moved = prices[row] + stiffness[row] * excess[row]
            if excess[row] > 0:
                prices[row], stiffness[row] = moved + _RISE * prices[row], stiffness[row] * _STIFFER_IF_PASSED
            else:
                prices[row], stiffness[row] = max(moved, (1 - _FALL) * prices[row]), stiffness[row] * _STIFFER
    return least
