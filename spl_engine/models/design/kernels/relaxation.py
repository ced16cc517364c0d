"""The Lagrangian bound (D6) at given prices.

The rule that every call is served gives way to a price for each row's calls, and a network's service
target to a penalty for each miss. Every site then chooses its levels and calls by itself. A block is
one part at one site, numbered part * sites + site.
"""

from typing import NamedTuple

import numpy as np

from spl_engine.models.design.kernels.knapsack import Offers, Ranking, best_load, pile_up, rank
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


class _Offered(NamedTuple):
    """The sums over the `rows` that one block could gain from, and the range of gains to spread its piles over."""

    rows: np.int64
    calls: float
    profit: float
    late_profit: float
    least_gain: float
    top_gain: float


@inner(forceinline=True)
def _list_offers(
    blocks: Blocks, block: int, prices: Floats, penalty: float, worthwhile: float, offers: Offers
) -> _Offered:
    """A call gains its price less its trip's cost. A late one also pays the penalty, and needs no room."""
    gains, rates, rate, row, cost = offers.gain, offers.rate, blocks.rate, blocks.row, blocks.cost
    # Unsigned indices spare the check for negative ones, and these loops are the hottest of all.
    found = np.uint64(0)
    for pair in range(np.uint64(blocks.start[block]), np.uint64(blocks.late_start[block])):
        own = np.uint32(row[pair])
        gain = prices[own] - cost[pair]
        gains[found], rates[found] = gain, rate[own]
        found += np.uint64(gain > worthwhile)
    calls = profit = late_profit = total = 0.0
    count, least, most = np.int64(found), np.inf, -np.inf
    for offer in range(found):
        gain = gains[offer]
        calls += rates[offer]
        profit += rates[offer] * max(gain, 0.0)
        total, least, most = total + gain, min(least, gain), max(most, gain)
    for pair in range(np.uint64(blocks.late_start[block]), np.uint64(blocks.start[block + 1])):
        own = np.uint32(row[pair])
        late_profit += rate[own] * max(prices[own] - cost[pair] - penalty, 0.0)
    # A remote row can gain far more than the rest, and would crowd them into one pile.
    return _Offered(count, calls, profit, late_profit, least, min(most, 3 * total / count - 2 * least))


@inner(forceinline=True)
def _note_level(
    choice: Choice, block: int, level: int, value: float, load: float, misses: float, last_gain: float
) -> None:
    choice.level_values[level] = value
    if value < choice.value[block]:
        choice.value[block], choice.level[block] = value, level
        choice.load[block], choice.misses[block], choice.last_gain[block] = load, misses, last_gain


@inner(forceinline=True)
def _levels_by_capacity(
    blocks: Blocks,
    limits: Limits,
    block: int,
    offered: _Offered,
    slack: float,
    choice: Choice,
    offers: Offers,
    ranking: Ranking,
) -> int:
    """Site service: each level's knapsack (D8). Returns the last level that could be within `slack` of the best."""
    holding, late, level = blocks.holding[block], offered.late_profit, max(limits.lowest[block], 1) - 1
    piles = pile = ranked = item = 0
    while (
        level < limits.highest[block]
        and holding * (level + 1) - offered.profit - late < choice.value[block] + slack
    ):
        level += 1
        room = blocks.capacity[blocks.capacity_start[block] + level]
        load, profit, last = offered.calls, offered.profit, 0.0
        if room < offered.calls:
            if piles == 0:
                piles = pile_up(offered.rows, offered.least_gain, offered.top_gain, offers)
            while pile < piles - 1 and offers.calls[pile + 1] <= room:
                pile, ranked, item = pile + 1, 0, 0
            # Where even the whole of the pile at the edge wouldn't pay, it needs no sorting.
            choice.level_values[level] = holding * level - offers.profit[pile + 1] - late
            if choice.level_values[level] > choice.value[block] + slack:
                continue
            if ranked == 0:
                ranked = rank(pile, pile + 1, offers, ranking)
            if ranked > 0:
                while item < ranked - 1 and ranking.calls[item + 1] < room:
                    item += 1
                load, last = room, ranking.gain[item]
                profit = ranking.profit[item] + (room - ranking.calls[item]) * last
        _note_level(choice, block, level, holding * level - profit - late, load, 0.0, last)
    return level


@inner(forceinline=True)
def _levels_by_misses(
    blocks: Blocks,
    limits: Limits,
    block: int,
    offered: _Offered,
    penalty: float,
    slack: float,
    choice: Choice,
    offers: Offers,
    ranking: Ranking,
) -> int:
    """Network service: each level's best load (D9). Returns the last level that could be within `slack`."""
    holding, late, level = blocks.holding[block], offered.late_profit, max(limits.lowest[block], 1) - 1
    least, most, ranked = limits.least_load[block], limits.most_load[block], 0
    while (
        level < limits.highest[block]
        and holding * (level + 1) - offered.profit - late < choice.value[block] + slack
    ):
        level += 1
        load = profit = misses = last = 0.0
        if offered.rows > 0:
            if ranked == 0:
                piles = pile_up(offered.rows, offered.least_gain, offered.top_gain, offers)
                ranked = rank(0, piles, offers, ranking)
            load, profit, misses, last = best_load(
                ranked, ranking, blocks.lead[block], level, penalty, least, most
            )
        _note_level(choice, block, level, holding * level - profit - late, load, misses, last)
    return level


@inner
def _price_blocks(
    blocks: Blocks,
    limits: Limits,
    prices: Floats,
    slack: float,
    choice: Choice,
    offers: Offers,
    ranking: Ranking,
) -> None:
    """Each block's value (D7). With a positive slack, also rule out the levels that are that much worse (D11)."""
    values, lowest = choice.level_values, limits.lowest
    for block in range(len(blocks.holding)):
        part, site = divmod(block, len(limits.status))
        choice.value[block], choice.level[block], values[0] = 0.0, 0, 0.0
        if limits.status[site] == CLOSED or limits.highest[block] == 0:
            continue
        if lowest[block] > 0:
            choice.value[block] = np.inf
        penalty, worthwhile = (
            prices[len(blocks.rate) + part],
            0.0 if limits.least_load[block] == 0.0 else -np.inf,
        )
        offered = _list_offers(blocks, block, prices, penalty, worthwhile, offers)
        if blocks.allowed_misses[part] < 0.0:
            level = _levels_by_capacity(blocks, limits, block, offered, slack, choice, offers, ranking)
        else:
            level = _levels_by_misses(blocks, limits, block, offered, penalty, slack, choice, offers, ranking)
        if slack > 0.0:
            while values[lowest[block]] > choice.value[block] + slack:
                lowest[block] += 1
            while values[level] > choice.value[block] + slack:
                level -= 1
            limits.highest[block] = level


@inner(forceinline=True)
def _choose_sites(blocks: Blocks, status: Ints, choice: Choice) -> None:
    """The inner minimum of (D6): open the sites of negative value, best first, within the limits on their number."""
    value, order, sites, opened = choice.site_value, choice.order, len(status), 0
    for site in range(sites):
        value[site] = blocks.fixed[site]
        for block in range(site, len(choice.value), sites):
            value[site] += choice.value[block]
        opened += status[site] == OPEN
    if blocks.min_sites > 0 or blocks.max_sites < sites:
        for item in range(1, sites):
            site, place = order[item], item
            while place > 0 and value[order[place - 1]] > value[site]:
                order[place] = order[place - 1]
                place -= 1
            order[place] = site
    for site in order:
        choice.is_open[site] = status[site] == OPEN
        if status[site] == FREE and opened < (blocks.max_sites if value[site] < 0 else blocks.min_sites):
            choice.is_open[site] = True
            opened += 1


@inner(forceinline=True)
def _take_calls(blocks: Blocks, block: int, prices: Floats, choice: Choice, tied: Indices) -> None:
    """Enter the calls that a block chose, and its misses, in the gradient (D10). `tied` is room to work in."""
    rate, row, cost, gradient = blocks.rate, blocks.row, blocks.cost, choice.gradient
    left, last, ties = choice.load[block], choice.last_gain[block], 0
    for pair in range(np.uint64(blocks.start[block]), np.uint64(blocks.late_start[block])):
        own = np.uint32(row[pair])
        gain = prices[own] - cost[pair]
        calls = rate[own] * (gain > last)
        gradient[own] -= calls
        left -= calls
        if gain == last:
            tied[ties], ties = own, ties + 1
    for tie in range(ties):
        calls = min(left, rate[tied[tie]])
        gradient[tied[tie]] -= calls
        left -= calls
    target = len(rate) + block // len(choice.order)
    gradient[target] += choice.misses[block]
    for pair in range(blocks.late_start[block], blocks.start[block + 1]):
        if prices[row[pair]] > cost[pair] + prices[target]:
            gradient[row[pair]] -= rate[row[pair]]
            gradient[target] += rate[row[pair]]


@kernel
def relax(
    blocks: Blocks,
    limits: Limits,
    prices: Floats,
    slack: float,
    choice: Choice,
    offers: Offers,
    ranking: Ranking,
) -> float:
    """The bound (D6) at these prices. `choice` gets the solution behind it, and the gradient (D10)."""
    _price_blocks(blocks, limits, prices, slack, choice, offers, ranking)
    _choose_sites(blocks, limits.status, choice)
    rows, gradient, bound = len(blocks.rate), choice.gradient, 0.0
    for item in range(len(prices)):
        gradient[item] = blocks.rate[item] if item < rows else -max(blocks.allowed_misses[item - rows], 0.0)
        bound += gradient[item] * prices[item]
    for site in choice.order:
        if choice.is_open[site]:
            bound += choice.site_value[site]
            for block in range(site, len(choice.value), len(choice.order)):
                if choice.level[block] > 0:
                    _take_calls(blocks, block, prices, choice, offers.below)
    return bound


@kernel
def propagate(blocks: Blocks, limits: Limits, only: Ints) -> bool:
    """Open and stock each site that is some row's last. False where the limits allow no plan."""
    status, lowest, highest = limits.status, limits.lowest, limits.highest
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
