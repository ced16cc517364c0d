"""The Lagrangian bound at given prices.

The rule that every call is served gives way to a price for each row's calls, and a network's service
target to a penalty for each miss. Every site then chooses its levels and calls by itself. A block is
one part at one site, numbered part * sites + site.
"""

from typing import NamedTuple

import numpy as np

from spl_engine.models.design.kernels.knapsack import Offers, Shelf, best_load, pile_up, shelve
from spl_engine.models.design.problem import CLOSED, FREE, OPEN, Flags, Floats, Indices, Ints
from spl_engine.numerics.jit import inner, kernel


class Blocks(NamedTuple):
    """All parts, end to end."""

    rate: Floats
    start: Ints
    late_start: Ints
    row: Indices
    cost: Floats
    holding: Floats
    lead: Floats
    capacity_start: Ints
    capacity: Floats
    allowed_misses: Floats
    """By part; negative with site service."""
    row_start: Ints
    fixed: Floats
    min_sites: int
    max_sites: int


class Limits(NamedTuple):
    """What a branch of the search still allows. Levels apply to a site only if it is open."""

    status: Ints
    lowest: Ints
    highest: Ints
    least_load: Floats
    """With network service, the calls a year that a block takes in time."""
    most_load: Floats


class Choice(NamedTuple):
    """What the sites choose at given prices."""

    site_value: Floats
    is_open: Flags
    order: Ints
    """The sites, best value first."""
    value: Floats
    level: Ints
    load: Floats
    misses: Floats
    last_gain: Floats
    """A block's load is made of the rows that gain more than this, and some that gain just this."""
    gradient: Floats
    level_values: Floats
    """Room to work in."""


@inner
def _price_blocks(
    blocks: Blocks, limits: Limits, prices: Floats, slack: float, choice: Choice, offers: Offers, shelf: Shelf
) -> None:
    """Find each block's best level. With a positive slack, also rule out levels that much worse."""
    rate, start, late_start, row, cost, holding, lead, capacity_start, capacity = blocks[:9]
    status, lowest, highest, least_load, most_load = limits
    gains, rates, values, sites = offers.gain, offers.rate, choice.level_values, len(status)
    for block in range(len(holding)):
        part, site = divmod(block, sites)
        choice.value[block], choice.level[block] = 0.0, 0
        if status[site] == CLOSED or highest[block] == 0:
            continue
        penalty, pooled = prices[len(rate) + part], blocks.allowed_misses[part] >= 0.0
        # Unsigned indices spare the check for negative ones, and these loops are the hottest of all.
        found, worthwhile = np.uint64(0), 0.0 if least_load[block] == 0.0 else -np.inf
        for pair in range(np.uint64(start[block]), np.uint64(late_start[block])):
            own = np.uint32(row[pair])
            gain = prices[own] - cost[pair]
            gains[found], rates[found] = gain, rate[own]
            found += np.uint64(gain > worthwhile)
        all_calls = all_profit = late_profit = total = 0.0
        count, least, most = np.int64(found), np.inf, -np.inf
        for offer in range(found):
            gain = gains[offer]
            all_calls += rates[offer]
            all_profit += rates[offer] * max(gain, 0.0)
            total, least, most = total + gain, min(least, gain), max(most, gain)
        for pair in range(np.uint64(late_start[block]), np.uint64(start[block + 1])):
            own = np.uint32(row[pair])
            late_profit += rate[own] * max(prices[own] - cost[pair] - penalty, 0.0)
        best = 0.0 if lowest[block] == 0 else np.inf
        piles, pile, shelved, item = 0, np.int64(0), 0, 0
        values[0], level = 0.0, max(lowest[block], 1) - 1
        while (
            level < highest[block] and holding[block] * (level + 1) - all_profit - late_profit < best + slack
        ):
            level += 1
            room = capacity[capacity_start[block] + level]
            load, profit, misses, last = all_calls, all_profit, 0.0, 0.0
            if count > 0 and (pooled or room < all_calls):
                if piles == 0:
                    # A remote row can gain far more than the rest, and would crowd them into one pile.
                    piles = pile_up(count, least, min(most, 3 * total / count - 2 * least), offers)
                while not pooled and pile < piles - 1 and offers.calls[pile + 1] <= room:
                    pile, shelved, item = pile + 1, 0, 0
                values[level] = holding[block] * level - offers.profit[pile + 1] - late_profit
                if not pooled and values[level] > best + slack:
                    continue
                if shelved == 0:
                    shelved = shelve(pile, piles if pooled else pile + 1, offers, shelf)
                if pooled:
                    load, profit, misses, last = best_load(
                        count, shelf, lead[block], level, penalty, least_load[block], most_load[block]
                    )
                elif shelved > 0:
                    while item < shelved - 1 and shelf.calls[item + 1] < room:
                        item += 1
                    load, last = room, shelf.gain[item]
                    profit = shelf.profit[item] + (room - shelf.calls[item]) * last
            values[level] = holding[block] * level - profit - late_profit
            if values[level] < best:
                best, choice.level[block] = values[level], level
                choice.load[block], choice.misses[block], choice.last_gain[block] = load, misses, last
        choice.value[block] = best
        if slack > 0.0:
            while values[lowest[block]] > best + slack:
                lowest[block] += 1
            while values[level] > best + slack:
                level -= 1
            highest[block] = level


@kernel
def relax(
    blocks: Blocks, limits: Limits, prices: Floats, slack: float, choice: Choice, offers: Offers, shelf: Shelf
) -> float:
    """The bound at these prices. `choice` gets the solution behind it, and the bound's gradient."""
    _price_blocks(blocks, limits, prices, slack, choice, offers, shelf)
    rate, start, late_start, row, cost = blocks[:5]
    site_value, is_open, order, value, level, load, misses, last_gain, gradient, _ = choice
    status, sites, rows = limits.status, len(order), len(rate)
    bound, opened = 0.0, 0
    for site in range(sites):
        site_value[site] = blocks.fixed[site]
        for block in range(site, len(value), sites):
            site_value[site] += value[block]
        opened += status[site] == OPEN
    if blocks.min_sites > 0 or blocks.max_sites < sites:
        for item in range(1, sites):
            site, place = order[item], item
            while place > 0 and site_value[order[place - 1]] > site_value[site]:
                order[place] = order[place - 1]
                place -= 1
            order[place] = site
    for item in range(rows):
        gradient[item] = rate[item]
        bound += rate[item] * prices[item]
    for part in range(len(prices) - rows):
        gradient[rows + part] = -max(blocks.allowed_misses[part], 0.0)
        bound += gradient[rows + part] * prices[rows + part]
    for site in order:
        is_open[site] = status[site] == OPEN
        if status[site] == FREE and opened < (blocks.max_sites if site_value[site] < 0 else blocks.min_sites):
            is_open[site] = True
            opened += 1
        if not is_open[site]:
            continue
        bound += site_value[site]
        for block in range(site, len(value), sites):
            if level[block] == 0:
                continue
            left, last, target, ties = load[block], last_gain[block], rows + block // sites, 0
            for pair in range(np.uint64(start[block]), np.uint64(late_start[block])):
                own = np.uint32(row[pair])
                gain = prices[own] - cost[pair]
                calls = rate[own] * (gain > last)
                gradient[own] -= calls
                left -= calls
                if gain == last:
                    offers.below[ties], ties = own, ties + 1
            for tie in range(ties):
                calls = min(left, rate[offers.below[tie]])
                gradient[offers.below[tie]] -= calls
                left -= calls
            gradient[target] += misses[block]
            for pair in range(late_start[block], start[block + 1]):
                if prices[row[pair]] > cost[pair] + prices[target]:
                    gradient[row[pair]] -= rate[row[pair]]
                    gradient[target] += rate[row[pair]]
    return bound


@kernel
def propagate(blocks: Blocks, limits: Limits, only: Ints) -> bool:
    """Open and stock each site that is some row's last. False where the limits allow no plan."""
    status, lowest, highest = limits[:3]
    sites, nowhere, several = len(status), -1, -2
    for item in range(len(only)):
        only[item] = nowhere
    for block in range(len(lowest)):
        if status[block % sites] != CLOSED and highest[block] > 0:
            for pair in range(blocks.start[block], blocks.start[block + 1]):
                item = blocks.row[pair]
                only[item] = block if only[item] == nowhere else several
    for block in only:
        if block == nowhere:
            return False
        if block != several:
            status[block % sites], lowest[block] = OPEN, max(lowest[block], 1)
    opened = free = 0
    for site in range(sites):
        opened += status[site] == OPEN
        free += status[site] == FREE
    return opened <= blocks.max_sites and opened + free >= blocks.min_sites
