"""What an empty warehouse owes the customers that hold stock, where refused calls go to emergency.

The chain's product form (C6) couples the customers through n!/(S + n)!, which is the integral over t from 0 to 1
of tⁿ(1 − t)^(S − 1)/(S − 1)!. Given t, call it the strain, they are independent: each is owed a Poisson
count of mean t times its load, cut off at its stock. The integrand is a smooth polynomial, so a few dozen
Gauss-Legendre nodes give it to rounding.
"""

import math
from functools import cache

import numpy as np

from spl_engine.models.contracts.kernels.owed import Strains, tabulate, weigh
from spl_engine.models.contracts.policies.item import Item


@cache
def _nodes(count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    points, weights = np.polynomial.legendre.leggauss(count)
    strain = (points + 1) / 2
    return np.append(strain, 1), np.append(np.log(weights / 2), -np.inf), np.append(np.log1p(-strain), 0)


def strains_of(item: Item) -> Strains:
    count = 4 * math.ceil((2.5 * math.sqrt(len(item.losses) + 4) + 4) / 4) - 1
    return Strains(*_nodes(count), item.losses, item.load)


def service_by_units(
    item: Item, strains: Strains, level: int, units: np.ndarray, deepest: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`Owed.first`, and each row's calls waiting and share refused while the other users keep `units`."""
    owed = tabulate(strains.strain, item.loads, item.on_road, deepest)
    chance = np.empty(len(strains.strain))
    empty = weigh(strains, owed, min(level, len(strains.erlang) - 1), units, chance)
    user = np.repeat(np.arange(len(units)), deepest + 1)
    shift = owed.log_weight - owed.log_weight[(owed.first[:-1] + units)[user]]
    weights = empty * chance * np.exp(np.clip(shift, -600, 600))
    total = 1 - empty + weights.sum(axis=1)
    refused = np.einsum("ij,ij->i", weights, owed.refused) / total
    waiting = (np.einsum("ij,ij->i", weights, owed.waiting) + (1 - empty) * owed.waiting_in_stock) / total
    return owed.first, waiting + refused * (item.rate * (item.emergency_time - item.trip))[user], refused
