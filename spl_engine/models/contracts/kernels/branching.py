"""Branch and bound over one item's dedicated stock, where refused calls go to emergency.

A node fixes the warehouse's level, and holds a range for each user's units and for the chance of an empty
warehouse. More dedicated stock raises the strain in likelihood ratio, and a user's refusals, waiting and
units owed all rise with the strain, so the ranges' ends bound each of them. What ties the users together
is Little's law: load refused + units owed = load − level + warehouse stock on hand. With that relaxed at a
price, the users separate, and the bound is concave in the chance of an empty warehouse.
"""

import math
from typing import NamedTuple

import numpy as np

from spl_engine.models.contracts.kernels.owed import Owed, Strains, weigh
from spl_engine.numerics.jit import REORDER_SUMS, inner, kernel

_MOST_DEPTH = 200
_PRICE_STEPS = 10
_WIDEST_ODDS = 1.6
_LEAST_REFUSED, _MOST_REFUSED, _MOST_OWED, _LEAST_WAITING = range(4)


class Priced(NamedTuple):
    """The holding costs and, by user, the price of a call waiting, that of refusing all, and the load."""

    holding: float
    dedicated_holding: float
    wait: np.ndarray
    refusal: np.ndarray
    loads: np.ndarray


@inner(fastmath=REORDER_SUMS)
def _expect(
    strain: np.ndarray, owed: Owed, loads: np.ndarray, box: np.ndarray, chances: np.ndarray, means: np.ndarray
) -> None:
    """Fill `means` for the rows in the box, given an empty warehouse at the least and the most strain."""
    for user in range(len(loads)):
        for row in range(owed.first[user] + box[0, user], owed.first[user] + box[1, user] + 1):
            least = most = carried = waiting = 0.0
            for node in range(len(strain)):
                refused = owed.refused[row, node]
                least += chances[0, node] * refused
                most += chances[1, node] * refused
                carried += chances[1, node] * strain[node] * (1 - refused)
                waiting += chances[0, node] * owed.waiting[row, node]
            means[row, _LEAST_REFUSED], means[row, _MOST_REFUSED] = least, most
            means[row, _MOST_OWED], means[row, _LEAST_WAITING] = carried * loads[user], waiting


@inner
def _relax(
    owed: Owed,
    priced: Priced,
    box: np.ndarray,
    means: np.ndarray,
    empty: float,
    price: float,
    regret: np.ndarray,
) -> tuple[float, float]:
    """The users' least value at this price of load, and the load that they shed. Fills each row's regret."""
    total = shed = 0.0
    for user in range(len(priced.loads)):
        first, load = owed.first[user], priced.loads[user]
        refusal = priced.refusal[user] - price * load
        end = _LEAST_REFUSED if refusal >= 0 else _MOST_REFUSED
        least, chosen = math.inf, first
        for row in range(first + box[0, user], first + box[1, user] + 1):
            waiting = (1 - empty) * owed.waiting_in_stock[row] + empty * means[row, _LEAST_WAITING]
            value = priced.dedicated_holding * (row - first) + priced.wait[user] * waiting
            value += empty * (refusal * means[row, end] - price * means[row, _MOST_OWED])
            regret[row] = value
            if value < least:
                least, chosen = value, row
        for row in range(first + box[0, user], first + box[1, user] + 1):
            regret[row] -= least
        total += least
        shed += empty * (load * means[chosen, end] + means[chosen, _MOST_OWED])
    return total, shed


@kernel(allocates=True)
def branch(
    strains: Strains,
    owed: Owed,
    priced: Priced,
    top: int,
    ceiling: float,
    listing: bool,
    patience: int,
    found: np.ndarray,
) -> tuple[int, float]:
    """Write policies into `found`, as the level and then the units. Returns their count and a bound.

    When `listing`, they are all of value up to `ceiling`, and the bound is -inf where room or patience ran out.
    Otherwise the one row holds a policy of value `ceiling`, and is replaced by any better one. Each time that
    `patience` nodes have passed, the search doubles what it may overlook, and lowers its bound to match.
    """
    users, rows = len(priced.loads), len(owed.refused)
    boxes, spans = np.empty((_MOST_DEPTH, 2, users), np.int64), np.empty((_MOST_DEPTH, 2))
    chances, means = np.empty((2, len(strains.strain))), np.empty((rows, 4))
    regrets, ends = np.empty((2, rows)), np.empty(2)
    dearest, gain = 1e-9, 0.0
    for user in range(users):
        gain += min(priced.refusal[user], 0.0)
        if priced.loads[user] > 0:
            dearest = max(dearest, priced.refusal[user] / priced.loads[user])
    cheapest = max(0.2 * min(priced.holding, dearest), 1e-6 * dearest)
    overlooked = 0.0 if listing else 1e-8 * abs(ceiling) + 1e-12
    start, count, nodes, price = found[0, 0], 0, 0, priced.holding
    for turn in range(top + 1):
        level = start - turn if turn <= start else turn
        if priced.holding * level + gain > ceiling - overlooked:
            continue
        on_hand = level - strains.load * (1 - strains.erlang[level - 1]) if level else 0.0
        for user in range(users):
            boxes[0, 0, user], boxes[0, 1, user] = 0, owed.first[user + 1] - owed.first[user] - 1
        spans[0, 0], spans[0, 1], depth = 0.0, 1.0, 0
        while depth >= 0:
            box, span = boxes[depth], spans[depth]
            span[0] = max(span[0], weigh(strains, owed, level, box[0], chances[0]))
            span[1] = min(span[1], weigh(strains, owed, level, box[1], chances[1]))
            if span[0] > span[1] * (1 + 1e-12):
                depth -= 1
                continue
            _expect(strains.strain, owed, priced.loads, box, chances, means)
            widest = -1
            for user in range(users):
                if box[0, user] < box[1, user] and (widest < 0 or priced.loads[user] > priced.loads[widest]):
                    widest = user

            # The last node's price often settles this one. If not, bisect, and end on the best price.
            cutoff, bound, best_price = ceiling - overlooked, -math.inf, price
            low, high = cheapest, dearest
            for step in range(_PRICE_STEPS + 3):
                if widest < 0 or step == 1:
                    price = 0.0
                elif step > 1:
                    price = math.sqrt(low * high) if step < _PRICE_STEPS + 2 else best_price
                value, slope = math.inf, 0.0
                for end in range(2):
                    total, shed = _relax(owed, priced, box, means, span[end], price, regrets[end])
                    excess = strains.load - level + on_hand * (1 - span[end])
                    ends[end] = priced.holding * level + total + price * excess
                    if ends[end] < value:
                        value, slope = ends[end], excess - shed
                if value > bound:
                    bound, best_price = value, price
                if bound > cutoff or widest < 0:
                    break
                if step > 1:
                    low, high = (price, high) if slope > 0 else (low, price)
            if bound > cutoff:
                depth -= 1
                continue
            if widest < 0:
                found[count, 0] = level
                for user in range(users):
                    found[count, user + 1] = box[0, user]
                if listing:
                    count += 1
                else:
                    ceiling = bound
                if count == len(found):
                    return count, -math.inf
                depth -= 1
                continue

            nodes += 1
            if nodes % patience == 0 or depth == _MOST_DEPTH - 1:
                if listing:
                    return count, -math.inf
                overlooked = max(2 * overlooked, 2e-5 * abs(ceiling))
                continue
            narrowed = False
            for user in range(users):
                for side in range(2):
                    while box[0, user] < box[1, user]:
                        row = owed.first[user] + box[side, user]
                        if min(ends[0] + regrets[0, row], ends[1] + regrets[1, row]) <= cutoff:
                            break
                        box[side, user] += 1 - 2 * side
                        narrowed = True
            if narrowed:
                continue
            for side in range(2):
                spans[depth + 1, side] = span[side]
                for user in range(users):
                    boxes[depth + 1, side, user] = box[side, user]
            if span[1] * (1 - span[0]) > _WIDEST_ODDS * span[0] * (1 - span[1]) and (
                span[1] - span[0] > 0.02 * span[0] + 1e-9
            ):
                spans[depth + 1, 1] = span[0] = (span[0] + span[1]) / 2
            else:
                middle = box[0, widest] + (box[1, widest] - box[0, widest]) // 3
                boxes[depth + 1, 1, widest], box[0, widest] = middle, middle + 1
            depth += 1
    return count, ceiling - overlooked
