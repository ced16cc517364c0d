"""Simulated annealing over a column pool. A limit's penalty rises while it is broken, and sinks while it holds."""

import math

import numpy as np

from spl_engine.numerics.jit import REORDER_SUMS, inner, kernel
from spl_engine.numerics.kernels.arrays import copy_into

# All by trial on the paper's slow movers, where one unit is the largest share of the cost.
_MOVES_PER_ADJUSTMENT = 40
_HOPELESS = 12  # A loss of so many temperatures is never taken.
_COOLING = 0.25  # The last temperature, as a share of the first.
_RISE, _FALL = 14.0, 8.0  # The most that the logarithm of a penalty's markup moves in one cooling.


@inner(forceinline=True)
def _draw_move(
    state: np.uint64, move: int, item: np.ndarray, held: np.ndarray
) -> tuple[np.uint64, int, int, int, int, float]:
    """The next state, two items that each get a new entry, and the luck that the move is judged with."""
    state ^= state << np.uint64(13)  # One step of xorshift gives three draws.
    state ^= state >> np.uint64(7)
    state ^= state << np.uint64(17)
    first = (state & np.uint64(2**20 - 1)) / 2**20
    second = (state >> np.uint64(20) & np.uint64(2**20 - 1)) / 2**20
    # Entries of little regret come first, and are drawn most. Most moves change two items.
    new = 1 + int(first * first * first * (len(item) - 1))
    slot = item[new]
    if move % 4 == 0:
        slot, new = int(first * len(held)), 0
    other_new = 1 + int(second * second * second * (len(item) - 1))
    other = item[other_new]
    if move % 7 < 2 or other == slot:
        other_new = held[other]
    elif move % 5 < 2:
        other_new = 0
    return state, slot, new, other, other_new, float((state >> np.uint64(40)) / 2**24)


@kernel(allocates=True, fastmath=REORDER_SUMS)
def anneal_pool(
    change: np.ndarray,
    cost: np.ndarray,
    item: np.ndarray,
    room: np.ndarray,
    prices: np.ndarray,
    least_markup: np.ndarray,
    markup: np.ndarray,
    heat: float,
    record: float,
    moves: int,
    state: np.uint64,
    best: np.ndarray,
) -> float:
    """The least cost below `record` that kept the limits. Fills `best` with its entries; entry 0 is the base."""
    items, rows = len(best), len(room)
    held, over, penalty = np.zeros(items, np.int64), np.empty(rows), np.empty(rows)
    for row in range(rows):
        over[row] = -room[row]
    total = fine = 0.0
    pace = _MOVES_PER_ADJUSTMENT / moves
    cooling, rise, fall = _COOLING**pace, math.exp(_RISE * pace), math.exp(-_FALL * pace)
    for move in range(moves):
        if move % _MOVES_PER_ADJUSTMENT == 0:
            heat, fine = heat * cooling, 0.0
            for row in range(rows):
                markup[row] = max(markup[row] * (rise if over[row] > 0 else fall), least_markup[row])
                penalty[row] = prices[row] + markup[row]
                fine += penalty[row] * max(over[row], 0.0)
        state, slot, new, other, other_new, luck = _draw_move(state, move, item, held)
        old, other_old = held[slot], held[other]
        if new == old:
            continue
        tried = 0.0
        for row in range(rows):
            shift = change[new, row] - change[old, row] + change[other_new, row] - change[other_old, row]
            tried += penalty[row] * max(over[row] + shift, 0.0)
        step = cost[new] - cost[old] + cost[other_new] - cost[other_old]
        worse, is_record = step + tried - fine, tried == 0 and total + step < record
        if is_record or worse <= 0 or (worse < _HOPELESS * heat and luck < math.exp(-worse / heat)):
            held[other] = other_new
            held[slot], total, fine = new, total + step, tried
            for row in range(rows):
                over[row] += (
                    change[new, row] - change[old, row] + change[other_new, row] - change[other_old, row]
                )
        if is_record:
            record = total
            copy_into(held, best)
    return record
