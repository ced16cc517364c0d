"""The terms of the product form (C6), by user, units and strain."""

import math
from typing import NamedTuple

import numpy as np

from spl_engine.numerics.jit import kernel
from spl_engine.numerics.kernels.erlang import next_loss
from spl_engine.numerics.kernels.poisson import fill_chances

_NO_WAITING = 1e-14  # Calls waiting for units on the road. Fewer count as none.


class Strains(NamedTuple):
    """The nodes, of which the last is 1, and the warehouse's side of their weights."""

    strain: np.ndarray
    log_weight: np.ndarray
    log_rest: np.ndarray  # Of 1 − strain.
    erlang: np.ndarray  # The loss by level, were no stock dedicated.
    load: float


class Owed(NamedTuple):
    """Row `first[user] + units` describes that user with that many units, at each strain."""

    first: np.ndarray
    refused: np.ndarray
    log_weight: np.ndarray
    waiting: np.ndarray  # For units on the road, counting a refused call as one trip.
    waiting_in_stock: np.ndarray  # The same where the warehouse has stock.


@kernel(allocates=True)
def tabulate(strain: np.ndarray, loads: np.ndarray, on_road: np.ndarray, deepest: np.ndarray) -> Owed:
    """Each user with 0 to `deepest[user]` units."""
    users, nodes = len(loads), len(strain)
    first, longest = np.zeros(users + 1, np.int64), 0
    for user in range(users):
        first[user + 1] = first[user] + deepest[user] + 1
        longest = max(longest, deepest[user])
    shape = (first[users], nodes)
    refused, log_weight, waiting = np.empty(shape), np.empty(shape), np.empty(shape)
    in_stock, spare, road = np.zeros(first[users]), np.empty((longest + 1, nodes)), np.empty(longest)
    for user in range(users):
        row, mean = first[user], on_road[user]
        in_stock[row], below, reach = mean, 0.0, 0
        fill_chances(mean, road)
        while reach < deepest[user] and in_stock[row + reach] > _NO_WAITING:
            below += road[reach]
            in_stock[row + reach + 1] = max(in_stock[row + reach] - (1 - below), 0.0)
            reach += 1
        for node in range(nodes):
            refused[row, node] = spare[0, node] = 1.0
            log_weight[row, node], waiting[row, node] = 0.0, mean
        for units in range(1, deepest[user] + 1):
            at = row + units
            for node in range(nodes):
                pressure = loads[user] * strain[node] * refused[at - 1, node]
                refused[at, node] = next_loss(loads[user] * strain[node], units, refused[at - 1, node])
                log_weight[at, node] = log_weight[at - 1, node] + math.log(1 + pressure / units)
                waiting[at, node] = refused[at, node] * mean
            # `spare[j]` is the chance that j of the user's units are not owed.
            for free in range(min(units, reach), 0, -1):
                for node in range(nodes):
                    spare[free, node] = spare[free - 1, node] * (1 - refused[at, node])
                    waiting[at, node] += spare[free, node] * in_stock[row + free]
            for node in range(nodes):
                spare[0, node] = refused[at, node]
    return Owed(first, refused, log_weight, waiting, in_stock)


@kernel
def weigh(strains: Strains, owed: Owed, level: int, units: np.ndarray, chance: np.ndarray) -> float:
    """The chance of an empty warehouse. Fills `chance` with that of each strain, given an empty one."""
    nodes = len(chance)
    if level == 0:
        for node in range(nodes):
            chance[node] = node == nodes - 1
        return 1.0
    for node in range(nodes):
        chance[node] = strains.log_weight[node] + (level - 1) * strains.log_rest[node]
    for user in range(len(units)):
        if units[user]:
            row = owed.first[user] + units[user]
            for node in range(nodes):
                chance[node] += owed.log_weight[row, node]
    peak, total = -math.inf, 0.0
    for node in range(nodes):
        peak = max(peak, chance[node])
    for node in range(nodes):
        chance[node] = math.exp(chance[node] - peak)
        total += chance[node]
    for node in range(nodes):
        chance[node] /= total
    return 1 / (1 + math.exp(-peak - math.log(strains.load * strains.erlang[level - 1] * total)))
