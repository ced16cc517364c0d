"""The Lagrangian bound, and the volume algorithm that raises it.

The rule that every call is served gives way to a price for each row's calls, and a network's service
target to a penalty for each miss. Every site then chooses its levels and calls by itself. A block is
one part at one site, numbered part * sites + site.
"""

from typing import NamedTuple

import numpy as np

from spl_engine.models.design.kernels import inner, kernel
from spl_engine.models.design.kernels.knapsack import Shelf, best_load, rank
from spl_engine.models.design.problem import CLOSED, FREE, OPEN, Flags, Floats, Indices, Ints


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
    taken: Indices
    """From each block's start, its rows in the order in which they fill its load."""
    gradient: Floats


class Scratch(NamedTuple):
    rows: Indices
    gains: Floats
    tally: Indices
    values: Floats


@inner
def _price_blocks(
    blocks: Blocks, limits: Limits, prices: Floats, slack: float, choice: Choice, work: Scratch, shelf: Shelf
) -> None:
    """Find each block's best level. With a positive slack, also rule out levels that much worse."""
    rate, start, late_start, row, cost, holding, lead, capacity_start, capacity = blocks[:9]
    status, lowest, highest, least_load, most_load = limits
    rows, gains, tally, values = work
    sites = len(status)
    for block in range(len(holding)):
        part, site = divmod(block, sites)
        choice.value[block], choice.level[block] = 0.0, 0
        if status[site] == CLOSED or highest[block] == 0:
            continue
        penalty = prices[len(rate) + part]
        count, worthwhile = np.int64(0), 0.0 if least_load[block] == 0.0 else -np.inf
        for pair in range(start[block], late_start[block]):
            rows[count] = row[pair]
            gains[count] = gain = prices[np.uint32(row[pair])] - cost[pair]
            count += gain > worthwhile
        all_calls = all_profit = late_profit = 0.0
        for item in range(count):
            all_calls += rate[np.uint32(rows[item])]
            all_profit += rate[np.uint32(rows[item])] * max(gains[item], 0.0)
        for pair in range(late_start[block], start[block + 1]):
            late_profit += rate[row[pair]] * max(prices[row[pair]] - cost[pair] - penalty, 0.0)
        best = 0.0 if lowest[block] == 0 else np.inf
        values[0], ranked, item = 0.0, False, 0
        top = max(lowest[block], 1) - 1
        while top < highest[block] and holding[block] * (top + 1) - all_profit - late_profit < best + slack:
            top += 1
            pooled = blocks.allowed_misses[part] >= 0.0
            load, profit, misses = all_calls, all_profit, 0.0
            if count > 0 and (pooled or capacity[capacity_start[block] + top] < all_calls):
                if not ranked:
                    rank(count, rows, gains, rate, tally, shelf)
                    ranked = True
                if pooled:
                    load, profit, misses = best_load(
                        count, shelf, lead[block], top, penalty, least_load[block], most_load[block]
                    )
                else:
                    load = capacity[capacity_start[block] + top]
                    while item < count - 1 and shelf.calls[item + 1] < load:
                        item += 1
                    profit = shelf.profit[item] + (load - shelf.calls[item]) * shelf.gain[item]
            values[top] = holding[block] * top - profit - late_profit
            if values[top] < best:
                best = values[top]
                choice.level[block], choice.load[block], choice.misses[block] = top, load, misses
        choice.value[block] = best
        if choice.level[block] > 0:
            for item in range(count):
                choice.taken[start[block] + item] = shelf.row[item] if ranked else rows[item]
            if start[block] + count < late_start[block]:
                choice.taken[start[block] + count] = -1
        if slack > 0.0:
            while values[lowest[block]] > best + slack:
                lowest[block] += 1
            while values[top] > best + slack:
                top -= 1
            highest[block] = top


@kernel
def relax(
    blocks: Blocks, limits: Limits, prices: Floats, slack: float, choice: Choice, work: Scratch, shelf: Shelf
) -> float:
    """The bound at these prices. `choice` gets the solution behind it, and the bound's gradient."""
    _price_blocks(blocks, limits, prices, slack, choice, work, shelf)
    rate, start, late_start, row, cost = blocks[:5]
    site_value, is_open, order, value, level, load, misses, taken, gradient = choice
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
            left, target = load[block], rows + block // sites
            for item in range(start[block], late_start[block]):
                if left <= 0.0 or taken[item] < 0:
                    break
                served = np.uint32(taken[item])
                gradient[served] -= min(left, rate[served])
                left -= rate[served]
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


class Averages(NamedTuple):
    """The volume algorithm's running means, which approach a solution of the linear relaxation."""

    is_open: Floats
    level: Floats
    level_squared: Floats
    load: Floats
    load_squared: Floats
    gradient: Floats


@kernel
def average(choice: Choice, weight: float, means: Averages) -> None:
    sites = len(means.is_open)
    for site in range(sites):
        means.is_open[site] += weight * (choice.is_open[site] - means.is_open[site])
        for block in range(site, len(means.level), sites):
            level = choice.level[block] * choice.is_open[site]
            means.level[block] += weight * (level - means.level[block])
            means.level_squared[block] += weight * (level * level - means.level_squared[block])
            load = choice.load[block] if level > 0 else 0.0
            means.load[block] += weight * (load - means.load[block])
            means.load_squared[block] += weight * (load * load - means.load_squared[block])
    for item in range(len(means.gradient)):
        means.gradient[item] += weight * (choice.gradient[item] - means.gradient[item])


@kernel
def ascend(
    blocks: Blocks,
    limits: Limits,
    prices: Floats,
    scale: Floats,
    cutoff: float,
    steps: int,
    pace: float,
    choice: Choice,
    work: Scratch,
    shelf: Shelf,
    means: Averages,
    trial: Floats,
    halt: Flags,
    tune: Floats,
) -> tuple[float, int, float]:
    """Move `prices` uphill. Returns the best bound, the steps taken and the pace reached."""
    best, direction, gradient = -np.inf, means.gradient, choice.gradient
    failures = step = 0
    for item in range(len(prices)):
        trial[item] = prices[item]
    while step < steps and best < cutoff and not (halt[0] and step > 0):
        bound = relax(blocks, limits, trial, 0.0, choice, work, shelf)
        step += 1
        old = cross = new = 0.0
        for item in range(len(prices)):
            old += scale[item] * direction[item] * direction[item]
            cross += scale[item] * direction[item] * gradient[item]
            new += scale[item] * gradient[item] * gradient[item]
        heaviest = max(tune[0], tune[1] / (step + tune[1]))
        weight = min(max((old - cross) / (old - 2 * cross + new + 1e-200), tune[2] * heaviest), heaviest)
        weight = 1.0 if step == 1 else weight
        average(choice, weight, means)
        if bound > best:
            best, failures = bound, 0
            pace = min(pace * tune[3], 2.0) if cross >= 0.0 else pace
            for item in range(len(prices)):
                prices[item] = trial[item]
        else:
            failures += 1
            if failures >= tune[4]:
                pace, failures = pace * tune[5], 0
        norm = (1 - weight) ** 2 * old + 2 * weight * (1 - weight) * cross + weight**2 * new
        if norm <= 1e-18 * abs(best):
            break
        room = min(max(cutoff - best, tune[6] * abs(best)), 0.2 * abs(best) + 1.0)
        for item in range(len(prices)):
            trial[item] = max(prices[item] + pace * room / norm * scale[item] * direction[item], 0.0)
    return best, step, pace
