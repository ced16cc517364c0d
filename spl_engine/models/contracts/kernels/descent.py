"""A descent over one item's dedicated stock, where refused calls go to emergency."""

import numpy as np

from spl_engine.models.contracts.kernels.branching import Priced
from spl_engine.models.contracts.kernels.owed import Owed, Strains, weigh
from spl_engine.numerics.jit import kernel
from spl_engine.numerics.tolerances import SUM_ROUNDING

LEAST_GAIN = 1e-11  # As a share of the value.


@kernel(allocates=True)
def descend(strains: Strains, owed: Owed, priced: Priced, level: int, units: np.ndarray) -> float:
    """Change `units` one at a time while that lowers the value, and return it."""
    nodes = len(strains.strain)
    chance, burden = np.empty(nodes), np.zeros(nodes)
    empty = weigh(strains, owed, level, units, chance)
    held, calm = priced.holding * level, 0.0
    for user in range(len(units)):
        row = owed.first[user] + units[user]
        held += priced.dedicated_holding * units[user]
        calm += priced.wait[user] * owed.waiting_in_stock[row]
        for node in range(nodes):
            burden[node] += priced.wait[user] * owed.waiting[row, node]
            burden[node] += priced.refusal[user] * owed.refused[row, node]
    stocked = 1 - empty
    value = held + stocked * calm
    for node in range(nodes):
        chance[node] *= empty
        value += chance[node] * burden[node]
    next_chance, next_burden = np.empty(nodes), np.empty(nodes)
    moved = True
    while moved:
        moved = False
        for user in range(len(units)):
            wait, refusal = priced.wait[user], priced.refusal[user]
            for step in range(-1, 2, 2):
                old = owed.first[user] + units[user]
                new = old + step
                if not owed.first[user] <= new < owed.first[user + 1]:
                    continue
                next_calm = calm + wait * (owed.waiting_in_stock[new] - owed.waiting_in_stock[old])
                mass, total = stocked, stocked * next_calm
                for node in range(nodes):
                    kept = 1 - owed.refused[max(old, new), node]
                    next_chance[node] = chance[node] * (kept if step < 0 else 1 / kept)
                    next_burden[node] = (
                        burden[node]
                        + wait * (owed.waiting[new, node] - owed.waiting[old, node])
                        + refusal * (owed.refused[new, node] - owed.refused[old, node])
                    )
                    mass += next_chance[node]
                    total += next_chance[node] * next_burden[node]
                tried = held + step * priced.dedicated_holding + total / mass
                if tried < value - LEAST_GAIN * abs(value) - SUM_ROUNDING:
                    units[user] += step
                    value, calm, stocked, moved = tried, next_calm, stocked / mass, True
                    held += step * priced.dedicated_holding
                    for node in range(nodes):
                        chance[node], burden[node] = next_chance[node] / mass, next_burden[node]
                    break
    return value
