"""One part's cheapest levels at given prices, by local search: (W8)."""

import math
from typing import NamedTuple

import numpy as np

from spl_engine.models.system.kernels.arrays import (
    BEHIND,
    CALM,
    ROOT,
    STATES,
    Lists,
    Parts,
    Prices,
    Shelves,
    Terms,
    Work,
)
from spl_engine.models.system.kernels.formula import STEEP, count_misses, priced, set_central, take_up
from spl_engine.models.system.kernels.lumpy_shelves import band_loss, fill_occupancy, lead_of
from spl_engine.numerics.jit import inner, kernel
from spl_engine.numerics.kernels.arrays import copy_into
from spl_engine.numerics.kernels.erlang import erlang_loss
from spl_engine.numerics.tolerances import SOLVER_ROUNDING, TRIFLE

# How deep a search goes. Beyond adding and dropping units, it may swap away a depot's only one, or force every move.
PRICE_ONLY, ADJUST, SWAP, THOROUGH = range(4)
_WORTH_A_SWAP = 0.03  # Of a part's value. A swap gains a share of a unit's holding cost at most.
_LEAST_GAIN = 3e-3  # Of a unit's holding cost. The formula's own rounding is less.
_WORTH_A_TRY = 0.05  # Of a unit's holding cost: a move that is estimated to lose no more may yet gain.
_HOPE, _FOLLOW_UP = (
    1.1,
    0.8,
)  # A move may gain this times its estimate, and later ones this much of a unit's cost.
_BUSY = 0.7  # Units on order.
_MOST_MOVES, _MOST_ROUNDS = 2_000, 20


class Moves(NamedTuple):
    """One thread's room: each depot's best `step` with its `estimate`, and some levels to try within bounds."""

    estimate: np.ndarray
    step: np.ndarray
    trial: np.ndarray
    lowest: np.ndarray
    highest: np.ndarray


def moves_for(depots: int) -> Moves:
    return Moves(np.zeros(depots), np.zeros(depots, np.int32), *np.zeros((3, depots + 1), np.int32))


@inner
def _slopes(levels: np.ndarray, terms: Terms, prices: Prices, work: Work) -> None:
    """(W8), for the levels last `priced`. What overflow costs at other depots comes from the slopes before."""
    for band in range(work.hand[0].bands):
        units = work.hand[0].pack * work.bands[band].packs
        for state in range(STATES):
            for depot in range(len(work.transit)):
                shelf, lead = work.shelves[band, state, depot], lead_of(state, depot, work)
                steepness = levels[depot] // units / (shelf.load + TRIFLE) - lead * (1 - shelf.loss)
                steepness = max(steepness, 0.0) if work.hand[0].lumpy else steepness
                shelf.shadow, shelf.slope = shelf.slope * shelf.loss * steepness, 0.0
        _sweep_back(band, terms, prices, work)


@inner(forceinline=True)
def _sweep_back(band: int, terms: Terms, prices: Prices, work: Work) -> None:
    hand, nodes = work.hand[0], work.layers[band]
    calm, behind = work.shelves[band, CALM], work.shelves[band, BEHIND]
    fallback = terms.direct_cost + (hand.fine * STEEP / hand.calls if hand.missed > hand.may_miss else 0.0)
    calm_fallback = fallback + work.bands[band].calm_late * prices.miss[-1]
    behind_fallback = fallback + work.bands[band].behind_late * prices.miss[-1]
    for place in range(hand.nodes - 1, -1, -1):
        node = nodes[work.active[place]]
        parent, shelf, other = nodes[node.parent], calm[node.depot], behind[node.depot]
        calm_extra = node.calm_worth + node.penalty + node.ending * calm_fallback - node.trips
        behind_extra = node.behind_worth + node.penalty + node.ending * behind_fallback - node.trips
        shelf.slope += parent.calm * calm_extra
        other.slope += parent.behind * behind_extra
        parent.calm_worth += shelf.shadow * node.through + node.trips + shelf.loss * calm_extra
        parent.behind_worth += other.shadow * node.through + node.trips + other.loss * behind_extra
        node.calm_worth = node.behind_worth = 0.0


@inner(forceinline=True)
def _estimate(depot: int, level: int, step: int, work: Work) -> float:
    change = work.holding[depot] * step
    for state in range(STATES):
        shelf, odds = work.shelves[0, state, depot], work.states[state]
        if odds.chance > 0:
            loss = erlang_loss(shelf.load * lead_of(state, depot, work), level + step)
            change += odds.chance * shelf.slope * (loss - shelf.loss)
    return change


@inner
def _propose_lumpy(depot: int, level: int, others: int, terms: Terms, work: Work, moves: Moves) -> None:
    """A unit more may do nothing where several would do much, so every level nearby is weighed."""
    hand, best, chosen = work.hand[0], math.inf, 0
    most = 2 * (level // hand.pack) + work.bands[hand.bands - 1].packs + 1
    most = min(most, moves.highest[depot] // hand.pack, work.occupancy.shape[1] - 1)
    for state in range(STATES):
        fill_occupancy(state, depot, most, work)
    for packs in range(-(-moves.lowest[depot] // hand.pack), most + 1):
        step = packs * hand.pack - level
        change = work.holding[depot] * step
        for state in range(STATES):
            for band in range(hand.bands):
                shelf, chance = work.shelves[band, state, depot], work.states[state].chance
                loss = band_loss(band, state, packs, work)
                change += chance * work.bands[band].chance * shelf.slope * (loss - shelf.loss)
        if terms.stock_every_part and others == 0:
            change += hand.fine * ((packs == 0) - (level == 0))
        if step and change < best:
            best, chosen = change, step
    moves.estimate[depot], moves.step[depot] = best - _WORTH_A_TRY * work.holding[depot], chosen


@inner
def _propose(levels: np.ndarray, terms: Terms, work: Work, moves: Moves) -> None:
    """Each depot's best step by itself, among the powers of two."""
    units = 0
    for level in levels:
        units += level
    for depot in range(len(work.transit)):
        level, best, chosen = levels[depot], math.inf, 0
        if work.hand[0].lumpy:
            _propose_lumpy(depot, level, units - level, terms, work, moves)
            continue
        for direction in (-1, 1):
            step, last = direction, math.inf
            while moves.lowest[depot] <= level + step <= moves.highest[depot]:
                change = _estimate(depot, level, step, work)
                if terms.stock_every_part and (units == 0 or units + step == 0):
                    change -= work.hand[0].fine * direction
                if change >= last:
                    break
                if change < best:
                    best, chosen = change, step
                step, last = 2 * step, min(change, -math.inf if change >= 0 else 0.0)
        moves.estimate[depot], moves.step[depot] = best - _WORTH_A_TRY * work.holding[depot], chosen


@inner(forceinline=True)
def _gains(value: float, before: float, work: Work) -> bool:
    return value < before - _LEAST_GAIN * work.holding[-1] - SOLVER_ROUNDING * abs(before) - TRIFLE


@inner
def _descend(
    levels: np.ndarray, rival: float, terms: Terms, prices: Prices, work: Work, moves: Moves
) -> float:
    """Change one depot's level at a time, the most promising first. Gives the value of the levels left.

    It gives up where the next move leaves no hope of a value below the `rival`.
    """
    set_central(levels[-1], terms, prices, work)
    value, moved = priced(levels, terms, prices, work), True
    for _ in range(_MOST_MOVES * (len(work.transit) > 0)):
        if moved:
            _slopes(levels, terms, prices, work)
            _propose(levels, terms, work, moves)
        best = 0
        for depot in range(len(work.transit)):
            best = depot if moves.estimate[depot] < moves.estimate[best] else best
        hope = value + _HOPE * moves.estimate[best] - _FOLLOW_UP * work.holding[best]
        if not (moves.estimate[best] < 0 and hope < rival):
            break
        step = moves.step[best]
        levels[best] += step
        tried = priced(levels, terms, prices, work)
        moved = _gains(tried, value, work)
        if moved:
            value = tried
        else:
            levels[best] -= step
            moves.step[best] = int(step / 2)
            moves.estimate[best] = moves.estimate[best] / 2 if abs(step) > 1 else math.inf
    return value


@inner
def _forced(
    levels: np.ndarray,
    value: float,
    place: int,
    step: int,
    terms: Terms,
    prices: Prices,
    work: Work,
    moves: Moves,
) -> float:
    """Hold one level a `step` away while the others settle, and keep the result if it is better."""
    lowest, highest = moves.lowest[place], moves.highest[place]
    level = min(max(levels[place] + step, lowest), highest)
    if level == levels[place]:
        return value
    copy_into(levels, moves.trial)
    moves.trial[place] = moves.lowest[place] = moves.highest[place] = level
    tried = _descend(moves.trial, value, terms, prices, work, moves)
    moves.lowest[place], moves.highest[place] = lowest, highest
    if not _gains(tried, value, work):
        return value
    copy_into(moves.trial, levels)
    return tried


@inner
def _best_for_direct_calls(levels: np.ndarray, terms: Terms, prices: Prices, work: Work) -> int:
    """The central level that would be best if the depots' misses stayed as they are at these levels."""
    set_central(levels[-1], terms, prices, work)
    priced(levels, terms, prices, work)
    hand, direct, best, least = work.hand[0], len(work.nodes) - len(work.windows), 0, math.inf
    at_depots = hand.missed - hand.direct_missed + work.nodes[ROOT].ending
    for level in range(hand.ample + 1):
        value, missed, calls = work.holding[-1] * level, at_depots, at_depots
        for kind in range(len(work.windows)):
            node = work.nodes[direct + kind]
            if node.ending > 0:
                value += node.penalty * work.short[kind, level]
                missed, calls = missed + node.ending * work.short[kind, level], calls + node.ending
        value += calls * work.short[-1, level] * prices.miss[-1]
        value += hand.fine * (missed > hand.may_miss > at_depots)
        if value < least:
            best, least = level, value
    return best


@inner
def _leap(
    levels: np.ndarray, value: float, depth: int, terms: Terms, prices: Prices, work: Work, moves: Moves
) -> float:
    """Try the central levels to which no small step leads."""
    hand, central = work.hand[0], len(work.transit)
    # Central stock does nothing for a busy part until it covers the units on order.
    on_order = hand.calls * hand.supplier_years * hand.size
    if on_order > _BUSY and (levels[-1] < on_order or depth >= SWAP):
        spread = math.sqrt(on_order * hand.size_squared / hand.size)
        other = math.ceil(on_order + spread) if levels[-1] < on_order else 0
        value = _forced(levels, value, central, other - levels[-1], terms, prices, work, moves)
    if hand.lumpy and (depth >= SWAP or not hand.nodes):
        other = _best_for_direct_calls(levels, terms, prices, work)
        value = _forced(levels, value, central, other - levels[-1], terms, prices, work, moves)
        stride = work.sizes[hand.sizes - 1].units
        if hand.nodes and depth == THOROUGH:
            value = _forced(levels, value, central, -stride, terms, prices, work, moves)
            value = _forced(levels, value, central, stride, terms, prices, work, moves)
    return value


@inner
def _improve(levels: np.ndarray, depth: int, terms: Terms, prices: Prices, work: Work, moves: Moves) -> None:
    set_central(levels[-1], terms, prices, work)
    priced(levels, terms, prices, work)
    _slopes(levels, terms, prices, work)  # The descent's first needs some before it.
    value, central = _descend(levels, math.inf, terms, prices, work, moves), len(work.transit)
    value, pack = _leap(levels, value, depth, terms, prices, work, moves), np.int64(work.hand[0].pack)
    for _ in range(_MOST_ROUNDS):
        before = value
        for direction in (-1, 1):
            step = 1
            while step:
                tried = _forced(levels, value, central, direction * step, terms, prices, work, moves)
                step, value = 2 * step if tried < value else step // 2 * (step > 1), tried
        for depot in range(central * (depth >= SWAP)):
            if depth == THOROUGH or (
                levels[depot] == pack and pack * work.holding[depot] > _WORTH_A_SWAP * value
            ):
                value = _forced(levels, value, depot, -pack, terms, prices, work, moves)
        for depot in range(central * (depth == THOROUGH)):
            value = _forced(levels, value, depot, pack, terms, prices, work, moves)
        if value == before:
            break


@kernel
def stock_parts(
    which: np.ndarray,
    levels: np.ndarray,
    depth: int,
    parts: Parts,
    lists: Lists,
    shelves: Shelves,
    terms: Terms,
    prices: Prices,
    work: Work,
    moves: Moves,
    values: np.ndarray,
    missed: np.ndarray,
) -> None:
    """Improve each row of `levels`, which is for that part of `which`.

    `values` gets each row's value and its misses. `missed` gets those by target: in one row, or a row for each.
    """
    for row in range(len(which)):
        part = which[row]
        if row == 0 or part != which[row - 1]:
            take_up(parts, part, lists, shelves, terms, prices, work)
        if depth != PRICE_ONLY:
            copy_into(shelves.lowest[part], moves.lowest)
            copy_into(shelves.highest[part], moves.highest)
            _improve(levels[row], depth, terms, prices, work, moves)
        set_central(levels[row, -1], terms, prices, work)
        values[row, 0] = priced(levels[row], terms, prices, work)
        values[row, 1] = work.hand[0].missed
        if len(missed):
            count_misses(parts, part, prices, work, missed[row % len(missed)])
