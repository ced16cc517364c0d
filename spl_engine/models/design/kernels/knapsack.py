"""What one site would earn from one part at each stock level, were every call paid a price: (D8) and (D9)."""

from typing import NamedTuple

import numpy as np

from spl_engine.models.design.problem import Floats, Indices
from spl_engine.numerics.jit import inner
from spl_engine.numerics.kernels.poisson import tail
from spl_engine.numerics.tolerances import TINY

_NEWTON_STEPS, _NEWTON_PRECISION = 40, 1e-8
_LEAST_SPREAD = 1e-100  # Of the gains. With less, they all go in one pile.


class Offers(NamedTuple):
    """The rows that a site would gain from, thrown into piles by their gain, the best pile first.

    Sorting them all would take most of the search's time. Only a pile at the edge of a capacity is sorted.
    """

    gain: Floats
    rate: Floats
    below: Indices
    """The next row of the same pile, or -1."""
    top: Indices
    calls: Floats
    """Calls a year in the piles before each."""
    profit: Floats


class Ranking(NamedTuple):
    """Rows in the order of their gain."""

    gain: Floats
    rate: Floats
    calls: Floats
    """Calls a year in the rows before each."""
    profit: Floats


@inner
def pile_up(count: int, least: float, most: float, offers: Offers) -> int:
    """Spread the piles between these gains. Returns their number."""
    gain, rate, top, calls, profit = offers.gain, offers.rate, offers.top, offers.calls, offers.profit
    piles = count // 3 + 1
    # Where the gains all but tie, rounding can put `most` below `least`.
    scale = (piles - 1) / (most - least) if most - least > _LEAST_SPREAD else 0.0
    for pile in range(piles + 1):
        top[pile], calls[pile], profit[pile] = -1, 0.0, 0.0
    for item in range(np.uint64(count)):
        place = np.uint32(max((most - gain[item]) * scale, 0.0))
        offers.below[item], top[place] = top[place], item
        calls[place] += rate[item]
        profit[place] += rate[item] * gain[item]
    all_calls = all_profit = 0.0
    for pile in range(piles + 1):
        calls[pile], all_calls = all_calls, all_calls + calls[pile]
        profit[pile], all_profit = all_profit, all_profit + profit[pile]
    return piles


@inner
def _sort(first: int, end: int, ranking: Ranking) -> None:
    """Shell's sort: as quick as insertion for the usual few rows, and not quadratic for a crowded pile."""
    gain, rate = ranking.gain, ranking.rate
    stride = end - first
    while stride > 1:
        stride = 1 if stride < 12 else (stride * 3 // 8) | 1
        for item in range(first + stride, end):
            place, value, calls = item, gain[item], rate[item]
            while place - stride >= first and gain[place - stride] < value:
                gain[place], rate[place] = gain[place - stride], rate[place - stride]
                place -= stride
            gain[place], rate[place] = value, calls


@inner
def rank(first_pile: int, end_pile: int, offers: Offers, ranking: Ranking) -> int:
    """Sort some piles into the ranking. Returns the number of their rows."""
    gain, rate, calls, profit = ranking.gain, ranking.rate, ranking.calls, ranking.profit
    count = 0
    for pile in range(first_pile, end_pile):
        item, first = offers.top[pile], count
        while item >= 0:
            gain[count], rate[count] = offers.gain[item], offers.rate[item]
            item, count = offers.below[item], count + 1
        if count - first > 1:
            _sort(first, count, ranking)
    calls[0], profit[0] = offers.calls[first_pile], offers.profit[first_pile]
    for item in range(count):
        calls[item + 1] = calls[item] + rate[item]
        profit[item + 1] = profit[item] + rate[item] * gain[item]
    return count


@inner(forceinline=True)
def _convex_best(
    count: int, ranking: Ranking, lead: float, level: int, penalty: float, bend: float
) -> tuple[float, int, float, float]:
    """Up to the bend, the best load is where the gain meets the marginal penalty.

    Returns that load, the row that it ends in, its chance of no stock, and the most that a better load could add.
    """
    gain, calls, item, beyond = ranking.gain, ranking.calls, 0, count
    while item < beyond:
        middle = (item + beyond) // 2
        mean = calls[middle + 1] * lead
        short, edge = tail(mean, level)
        if calls[middle + 1] >= bend or penalty * (short + mean * edge) >= gain[middle]:
            beyond = middle
        else:
            item = middle + 1
    load = low = calls[item]
    high = min(calls[item + 1], bend) if item < count else low
    short, edge = tail(load * lead, level)
    doubt = 0.0
    if item < count and penalty * (short + load * lead * edge) < gain[item]:
        for _step in range(_NEWTON_STEPS):
            slope = penalty * (short + load * lead * edge) - gain[item]
            if slope < 0.0:
                low = load
            else:
                high = load
            # By convexity no load earns more than this much above the present one.
            doubt = abs(slope) * (high - low)
            if doubt <= _NEWTON_PRECISION * gain[item] * high:
                break
            load -= slope / (penalty * lead * edge * (level + 1.0 - load * lead) + TINY)
            if not low < load < high:
                load = 0.5 * (low + high)
            short, edge = tail(load * lead, level)
    return load, item, short, doubt


@inner
def best_load(
    count: int, ranking: Ranking, lead: float, level: int, penalty: float, least: float, most: float
) -> tuple[float, float, float, float]:
    """The load of (D9) that earns most when each miss costs `penalty`, its net profit, misses and last gain.

    Misses are convex in the load up to a lead-time demand of level + 1. Beyond that bend they are concave, so
    there the best load ends with a row.
    """
    gain, calls, profit, bend = ranking.gain, ranking.calls, ranking.profit, (level + 1.0) / max(lead, TINY)
    load, item, short, doubt = _convex_best(count, ranking, lead, level, penalty, bend)
    if not least <= load <= most:
        load, item, doubt = min(max(load, least), most), 0, 0.0
        while item < count and calls[item + 1] <= load:
            item += 1
        short = tail(load * lead, level)[0]
    misses, last = load * short, gain[min(item, count - 1)]
    best = profit[item] - penalty * misses + doubt
    if item < count:
        best += (load - calls[item]) * gain[item]
    while item < count and gain[item] > penalty and calls[item] < most:
        end = min(calls[item + 1], most)
        if end > bend:
            missed = end * tail(end * lead, level)[0]
            net = profit[item] + (end - calls[item]) * gain[item] - penalty * missed
            if net > best:
                load, best, misses, last = end, net, missed, gain[item]
        item += 1
    return load, best, misses, last
