"""Simulated annealing of each customer's one site, at the true cost of the stock that follows."""

import math
from typing import NamedTuple

from spl_engine.models.design.problem import Flags, Floats, Ints
from spl_engine.numerics.jit import inner, kernel


class Customers(NamedTuple):
    option_start: Ints
    option_site: Ints
    option_cost: Floats
    """Of shipping all the customer's calls from that site."""
    need_start: Ints
    need_part: Ints
    need_rate: Floats


class Stocks(NamedTuple):
    """By block, numbered site * parts + part."""

    holding: Floats
    capacity_start: Ints
    capacity: Floats
    highest: Ints
    load: Floats
    level: Ints


@inner
def _shift(
    customers: Customers, stocks: Stocks, parts: int, customer: int, option: int, sign: float, fine: float
) -> float:
    """Add a customer to a site, or take it away. Returns the cost, with a fine for each call too many."""
    holding, capacity_start, capacity, highest, load, level = stocks
    change = sign * customers.option_cost[option]
    for need in range(customers.need_start[customer], customers.need_start[customer + 1]):
        block = customers.option_site[option] * parts + customers.need_part[need]
        first, units, before = capacity_start[block], level[block], load[block]
        load[block] = calls = before + sign * customers.need_rate[need]
        while units < highest[block] and capacity[first + units] < calls - 1e-9:
            units += 1
        while units > 0 and capacity[first + units - 1] >= calls - 1e-9:
            units -= 1
        most = capacity[first + highest[block]] + 1e-9
        change += holding[block] * (units - level[block])
        change += fine * (max(calls - most, 0.0) - max(before - most, 0.0) + (calls > most) - (before > most))
        level[block] = units
    return change


@kernel
def anneal(
    customers: Customers,
    stocks: Stocks,
    parts: int,
    chosen: Ints,
    best: Ints,
    heat: float,
    fine: float,
    moves: int,
    state: int,
    halt: Flags,
) -> None:
    """Cool from `heat` to almost nothing, from empty shelves and the `chosen` options. Fills `best`."""
    start, site = customers.option_start, customers.option_site
    count, cost = len(chosen), 0.0
    for customer in range(count):
        cost += _shift(customers, stocks, parts, customer, chosen[customer], 1.0, fine)
        best[customer] = chosen[customer]
    least, cooling, patience = cost, 1e-3 ** (1 / moves), count // 20 + 1
    for move in range(moves):
        if halt[0]:
            return
        heat *= cooling
        state = state * 48271 % 2147483647
        one = state % count
        state = state * 48271 % 2147483647
        left, joined = chosen[one], start[one] + state % (start[one + 1] - start[one])
        if left == joined:
            continue
        other = other_left = other_joined = -1
        # Every other move is a swap, if a customer of the new site soon turns up that can go the other way.
        for _try in range(40 * (move % 2)):
            state = state * 48271 % 2147483647
            if site[chosen[state % count]] == site[joined]:
                for option in range(start[state % count], start[state % count + 1]):
                    if site[option] == site[left]:
                        other, other_left, other_joined = state % count, chosen[state % count], option
                if other >= 0:
                    break
        state = state * 48271 % 2147483647
        allowance, change = -heat * math.log(state / 2147483647), 0.0
        for sign in (1.0, -1.0):
            change += _shift(customers, stocks, parts, one, left, -sign, fine)
            change += _shift(customers, stocks, parts, one, joined, sign, fine)
            if other >= 0:
                change += _shift(customers, stocks, parts, other, other_left, -sign, fine)
                change += _shift(customers, stocks, parts, other, other_joined, sign, fine)
            if sign > 0 and change < allowance:
                cost, chosen[one] = cost + change, joined
                if other >= 0:
                    chosen[other] = other_joined
                break
        if cost < least and (move % patience == 0 or move > moves - patience):
            least = cost
            for customer in range(count):
                best[customer] = chosen[customer]
