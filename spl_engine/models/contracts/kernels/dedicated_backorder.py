"""Dedicated stock where calls wait: equations (C4)."""

import math

import numpy as np

from spl_engine.numerics.jit import inner, kernel
from spl_engine.numerics.kernels.poisson import fill_chances


@inner(forceinline=True)
def _one_unit_less(owed: np.ndarray, chance: float, road: np.ndarray, share: np.ndarray) -> None:
    """The step of (C4). A state of this `chance` joins those with backorders, and each of them gains one."""
    depth, users = owed.shape
    for count in range(depth):
        for user in range(users):
            owed[count, user] += chance * road[count, user]
    for count in range(depth - 1, 0, -1):
        for user in range(users):
            owed[count, user] += share[user] * (owed[count - 1, user] - owed[count, user])
    for user in range(users):
        owed[0, user] *= 1 - share[user]


@kernel(allocates=True)
def scan_levels(
    on_order: np.ndarray,
    share: np.ndarray,
    on_road: np.ndarray,
    holding: float,
    dedicated_holding: float,
    prices: np.ndarray,
    low: int,
    high: int,
    depth: int,
) -> tuple[np.ndarray, np.ndarray]:
    """The least value at each level from `low` to `high`, and the best level's calls waiting by units and user.

    One unit less at the warehouse adds a backorder to every state that has any, which falls to a user by its
    share. So each level's distribution of what a user is owed follows from the level above.
    """
    users = len(share)
    road = np.empty((depth, users))
    for user in range(users):
        fill_chances(on_road[user], road[:, user])

    owed, below, least = np.zeros((depth, users)), np.empty(users), np.empty(users)
    waiting, kept = np.empty((depth + 1, users)), np.empty((depth + 1, users))
    values = np.full(high - low + 1, math.inf)
    short, backlog, record = 0.0, 0.0, math.inf
    for level in range(len(on_order) - 2, low - 1, -1):
        chance = on_order[level + 1]
        short += chance
        backlog += short
        _one_unit_less(owed, chance, road, share)
        if level > high:
            continue
        for user in range(users):
            waiting[0, user] = on_road[user] + share[user] * backlog
            least[user], below[user] = prices[user] * waiting[0, user], 0.0
        for count in range(depth):
            for user in range(users):
                below[user] += owed[count, user] + (1 - short) * road[count, user]
                left = max(waiting[count, user] - (1 - below[user]), 0.0)
                waiting[count + 1, user] = left
                least[user] = min(least[user], dedicated_holding * (count + 1) + prices[user] * left)
        value = holding * level
        for user in range(users):
            value += least[user]
        values[level - low] = value
        if value <= record:
            record, waiting, kept = value, kept, waiting
    return values, kept
