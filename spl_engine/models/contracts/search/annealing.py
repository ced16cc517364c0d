"""Simulated annealing over a menu. Each limit's penalty rises while it is broken and sinks while it holds."""

import math

import numpy as np
from numba import njit

from spl_engine.models.contracts.search.columns import Menu

_MOVES_PER_ADJUSTMENT = 40
_COOLING = 0.1  # The last temperature, as a share of the first.


@njit(cache=True, nogil=True, fastmath={"reassoc", "contract"})
def _anneal(
    change: np.ndarray,
    cost: np.ndarray,
    item: np.ndarray,
    room: np.ndarray,
    prices: np.ndarray,
    heat: float,
    record: float,
    draws: np.ndarray,
) -> tuple[float, np.ndarray]:
    """The least cost below `record` that kept the limits, and each item's entry there. Entry 0 is the base."""
    items, rows = 0, len(room)
    for entry in range(len(item)):
        items = max(items, item[entry] + 1)
    held, best = np.zeros(items, np.int64), np.zeros(items, np.int64)
    over, markup, penalty = np.empty(rows), np.empty(rows), np.empty(rows)
    least = 1e-9
    for row in range(rows):
        least += 0.003 * prices[row] / rows
    for row in range(rows):
        over[row], markup[row] = -room[row], 0.1 * prices[row] + least
    total = fine = 0.0
    cooling = _COOLING ** (_MOVES_PER_ADJUSTMENT / len(draws))
    for move in range(len(draws)):
        if move % _MOVES_PER_ADJUSTMENT == 0:
            heat, fine = heat * cooling, 0.0
            for row in range(rows):
                markup[row] = (
                    min(markup[row] * 1.03, 1e30) if over[row] > 0 else max(markup[row] * 0.995, least)
                )
                penalty[row] = prices[row] + markup[row]
                fine += penalty[row] * max(over[row], 0.0)
        # Entries of little regret come first, and are drawn most.
        new = 1 + int(draws[move, 0] ** 2 * (len(item) - 1))
        if move % 3 == 0:
            slot = int(draws[move, 0] * items)
            new = 0
        else:
            slot = item[new]
        old = held[slot]
        if new == old:
            continue
        tried = 0.0
        for row in range(rows):
            tried += penalty[row] * max(over[row] + change[new, row] - change[old, row], 0.0)
        step = cost[new] - cost[old]
        if tried == 0 and total + step < record:
            record = total + step
            for each in range(items):
                best[each] = held[each]
            best[slot] = new
        rise = step + tried - fine
        if rise <= 0 or (rise < 12 * heat and draws[move, 1] < math.exp(-rise / heat)):
            held[slot], total, fine = new, total + step, tried
            for row in range(rows):
                over[row] += change[new, row] - change[old, row]
    return record, best


class Annealer:
    def __init__(self, menu: Menu, rows: np.ndarray, prices: np.ndarray, seed: int) -> None:
        change = np.vstack([np.zeros(len(rows)), menu.change.tocsr()[rows].toarray().T])
        slot = np.append(0, np.unique(menu.item, return_inverse=True)[1])
        cost = np.append(0, menu.extra_cost)
        self._problem = np.ascontiguousarray(change), cost, slot, menu.room[rows] - 1e-12, prices[rows]
        self._random = np.random.default_rng(seed)

    def cool(self, heat: float, record: float, moves: int) -> np.ndarray | None:
        """The entries of a choice that adds less than `record` to the base's cost, if one is found."""
        found, held = _anneal(*self._problem, heat, record, self._random.random((moves, 2)))
        return held[held > 0] - 1 if found < record else None
