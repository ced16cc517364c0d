"""Simulated annealing of each customer's one site, at the true cost of the stock that follows."""

import math
from typing import NamedTuple

from spl_engine.models.design.problem import Flags, Floats, Ints
from spl_engine.numerics.jit import inner, kernel
from spl_engine.numerics.tolerances import TRIFLE

_COOLING = 1e-3  # The last temperature, as a share of the first.
_PARTNER_TRIES = 40
_MODULUS = 2**31 - 1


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
    capacity, highest, load, level = stocks.capacity, stocks.highest, stocks.load, stocks.level
    change = sign * customers.option_cost[option]
    for need in range(customers.need_start[customer], customers.need_start[customer + 1]):
        block = customers.option_site[option] * parts + customers.need_part[need]
        first, units, before = stocks.capacity_start[block], level[block], load[block]
        load[block] = calls = before + sign * customers.need_rate[need]
        while units < highest[block] and capacity[first + units] < calls - TRIFLE:
            units += 1
        while units > 0 and capacity[first + units - 1] >= calls - TRIFLE:
            units -= 1
        most = capacity[first + highest[block]] + TRIFLE
        change += stocks.holding[block] * (units - level[block])
        change += fine * (max(calls - most, 0.0) - max(before - most, 0.0) + (calls > most) - (before > most))
        level[block] = units
    return change


@inner(forceinline=True)
def _next(state: int) -> int:
    """Park and Miller's random numbers."""
    return state * 48271 % _MODULUS


@inner(forceinline=True)
def _partner(customers: Customers, chosen: Ints, at: int, to: int, state: int) -> tuple[int, int, int]:
    """The next state, and a customer `at` one site with its option `to` another. Both are -1 if none soon turns up."""
    for _try in range(_PARTNER_TRIES):
        state = _next(state)
        other, found = state % len(chosen), -1
        if customers.option_site[chosen[other]] == at:
            for option in range(customers.option_start[other], customers.option_start[other + 1]):
                if customers.option_site[option] == to:
                    found = option
            if found >= 0:
                return state, other, found
    return state, -1, -1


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
    least, cooling, patience = cost, _COOLING ** (1 / moves), count // 20 + 1
    for move in range(moves):
        if halt[0]:
            return
        heat *= cooling
        state = _next(state)
        one = state % count
        state = _next(state)
        left, joined = chosen[one], start[one] + state % (start[one + 1] - start[one])
        if left == joined:
            continue
        other = other_joined = -1
        if move % 2:  # Every other move is a swap.
            state, other, other_joined = _partner(customers, chosen, site[joined], site[left], state)
        other_left = chosen[other]
        state = _next(state)
        allowance, change = -heat * math.log(state / _MODULUS), 0.0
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
