"""What one site would earn from one part at each stock level, were every call paid a price."""

from typing import NamedTuple

from spl_engine.models.design.kernels import inner
from spl_engine.models.design.kernels.poisson import tail
from spl_engine.models.design.problem import Floats, Indices


class Shelf(NamedTuple):
    """The calls that a site would gain from, best first."""

    row: Indices
    gain: Floats
    calls: Floats
    """Calls a year in the rows before each."""
    profit: Floats
    """What those calls earn."""


@inner
def rank(count: int, rows: Indices, gains: Floats, rate: Floats, tally: Indices, shelf: Shelf) -> None:
    """Fill the shelf. A counting sort leaves little for the insertion sort that follows it."""
    row, gain, calls, profit = shelf
    total = least = 0.0
    for item in range(count):
        total += gains[item]
        least = min(least, gains[item])
        tally[item] = 0
    tally[count] = 0
    last = count - 1.0
    scale = last * count / (3.0 * (total - count * least) + 1e-200)
    for item in range(count):
        tally[int(max(last - (gains[item] - least) * scale, 0.0)) + 1] += 1
    for item in range(count):
        tally[item + 1] += tally[item]
    for item in range(count):
        bucket = int(max(last - (gains[item] - least) * scale, 0.0))
        place = tally[bucket]
        tally[bucket] = place + 1
        row[place], gain[place] = rows[item], gains[item]
    for item in range(1, count):
        moved, value, place = row[item], gain[item], item
        while place > 0 and gain[place - 1] < value:
            row[place], gain[place] = row[place - 1], gain[place - 1]
            place -= 1
        row[place], gain[place] = moved, value
    for item in range(count):
        calls[item + 1] = calls[item] + rate[row[item]]
        profit[item + 1] = profit[item] + rate[row[item]] * gain[item]


@inner
def best_load(
    count: int, shelf: Shelf, lead: float, level: int, penalty: float, least: float, most: float
) -> tuple[float, float, float]:
    """The load that earns most when each miss costs `penalty`: the load, its net profit and its misses.

    Misses are convex in the load up to a lead-time demand of level + 1, so there the best load is where
    the gain meets the marginal penalty. Beyond it they are concave, and the best load ends with a row.
    """
    _, gain, calls, profit = shelf
    bend = (level + 1.0) / max(lead, 1e-30)
    item, beyond = 0, count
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
        for _step in range(40):
            slope = penalty * (short + load * lead * edge) - gain[item]
            if slope < 0.0:
                low = load
            else:
                high = load
            # By convexity no load earns more than this much above the present one.
            doubt = abs(slope) * (high - low)
            if doubt <= 1e-8 * gain[item] * high:
                break
            load -= slope / (penalty * lead * edge * (level + 1.0 - load * lead) + 1e-200)
            if not low < load < high:
                load = 0.5 * (low + high)
            short, edge = tail(load * lead, level)
    if not least <= load <= most:
        load, item, doubt = min(max(load, least), most), 0, 0.0
        while item < count and calls[item + 1] <= load:
            item += 1
        short = tail(load * lead, level)[0]
    misses = load * short
    best = profit[item] - penalty * misses + doubt
    if item < count:
        best += (load - calls[item]) * gain[item]
    while item < count and gain[item] > penalty and calls[item] < most:
        end = min(calls[item + 1], most)
        if end > bend:
            missed = end * tail(end * lead, level)[0]
            net = profit[item] + (end - calls[item]) * gain[item] - penalty * missed
            if net > best:
                load, best, misses = end, net, missed
        item += 1
    return load, best, misses
