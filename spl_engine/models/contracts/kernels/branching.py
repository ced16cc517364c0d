"""Branch and bound over one item's dedicated stock, where refused calls go to emergency.

A node fixes the warehouse's level, and holds a range for each user's units and for the chance of an empty
warehouse. More dedicated stock raises the strain in likelihood ratio, and a user's refusals, waiting and
units owed all rise with the strain, so the ranges' ends bound each of them. What ties the users together
is Little's law: load refused + units owed = load − level + warehouse stock on hand. With that relaxed at a
price, the users separate, and the bound (C7) is concave in the chance of an empty warehouse.
"""

import math
from typing import NamedTuple

import numpy as np

from spl_engine.models.contracts.kernels.owed import Owed, Strains, weigh
from spl_engine.numerics.jit import REORDER_SUMS, inner, kernel
from spl_engine.numerics.kernels.arrays import copy_into
from spl_engine.numerics.tolerances import ROUNDING, SUM_ROUNDING, TRIFLE

_MOST_DEPTH = 200
_PRICE_STEPS = 10
_LEAST_PRICE = 0.2, 1e-6  # Of load: shares of the holding cost, and of the dearest price.
# A span is halved while its ends' odds and its width are above these.
_WIDEST_ODDS, _NARROWEST_SPAN = 1.6, 0.02
_FIRST_OVERLOOKED, _OVERLOOKED = 1e-8, 2e-5  # Shares of the value: at first, and once patience has run out.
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


class _Tree(NamedTuple):
    """The stack of nodes, by depth, and the figures of the one on top."""

    boxes: np.ndarray  # The fewest and the most units, by user.
    spans: np.ndarray  # The least and the most chance of an empty warehouse.
    chances: np.ndarray  # Of each strain given an empty warehouse, at the box's two ends.
    means: np.ndarray
    ends: np.ndarray  # The bound at the span's two ends, at the price last tried.
    regrets: np.ndarray  # What each row would add to those.


@inner(forceinline=True)
def _price_range(priced: Priced) -> tuple[float, float]:
    """The prices of load between which the best is sought."""
    dearest = TRIFLE
    for user in range(len(priced.loads)):
        if priced.loads[user] > 0:
            dearest = max(dearest, priced.refusal[user] / priced.loads[user])
    return max(_LEAST_PRICE[0] * min(priced.holding, dearest), _LEAST_PRICE[1] * dearest), dearest


@inner(forceinline=True)
def _plant_root(owed: Owed, tree: _Tree) -> None:
    for user in range(len(owed.first) - 1):
        tree.boxes[0, 0, user], tree.boxes[0, 1, user] = 0, owed.first[user + 1] - owed.first[user] - 1
    tree.spans[0, 0], tree.spans[0, 1] = 0.0, 1.0


@inner(forceinline=True)
def _fit_span(strains: Strains, owed: Owed, level: int, tree: _Tree, depth: int) -> bool:
    """Cut the span down to what the box allows. False where nothing is left of it."""
    box, span = tree.boxes[depth], tree.spans[depth]
    span[0] = max(span[0], weigh(strains, owed, level, box[0], tree.chances[0]))
    span[1] = min(span[1], weigh(strains, owed, level, box[1], tree.chances[1]))
    return not span[0] > span[1] * (1 + SUM_ROUNDING)


@inner(forceinline=True)
def _busiest_undecided(priced: Priced, box: np.ndarray) -> int:
    """The user to branch on, or -1 where the box is one policy."""
    busiest = -1
    for user in range(len(priced.loads)):
        if box[0, user] < box[1, user] and (busiest < 0 or priced.loads[user] > priced.loads[busiest]):
            busiest = user
    return busiest


@inner(forceinline=True)
def _bound_at(
    strains: Strains, owed: Owed, priced: Priced, level: int, tree: _Tree, depth: int, price: float
) -> tuple[float, float]:
    """The bound (C7) at one price of load, and its slope. It is concave in the span, so it is least at an end."""
    on_hand = level - strains.load * (1 - strains.erlang[level - 1]) if level else 0.0
    value, slope = math.inf, 0.0
    for end in range(2):
        empty = tree.spans[depth, end]
        total, shed = _relax(owed, priced, tree.boxes[depth], tree.means, empty, price, tree.regrets[end])
        excess = strains.load - level + on_hand * (1 - empty)
        tree.ends[end] = priced.holding * level + total + price * excess
        if tree.ends[end] < value:
            value, slope = tree.ends[end], excess - shed
    return value, slope


@inner(forceinline=True)
def _node_bound(
    strains: Strains, owed: Owed, priced: Priced, level: int, tree: _Tree, depth: int, cutoff: float,
    price: float, low: float, high: float, is_leaf: bool,
) -> tuple[float, float]:  # fmt: skip
    """The best bound found, and the last price tried. A leaf's, at a price of 0, is its policy's value.

    The last node's `price` often settles this one. If not, try 0, bisect, and end on the best price.
    """
    _expect(strains.strain, owed, priced.loads, tree.boxes[depth], tree.chances, tree.means)
    bound, best_price = -math.inf, price
    for step in range(_PRICE_STEPS + 3):
        if is_leaf or step == 1:
            price = 0.0
        elif step > 1:
            price = math.sqrt(low * high) if step < _PRICE_STEPS + 2 else best_price
        value, slope = _bound_at(strains, owed, priced, level, tree, depth, price)
        if value > bound:
            bound, best_price = value, price
        if bound > cutoff or is_leaf:
            break
        if step > 1:
            low, high = (price, high) if slope > 0 else (low, price)
    return bound, price


@inner(forceinline=True)
def _narrow(owed: Owed, tree: _Tree, depth: int, cutoff: float) -> bool:
    """Drop the units at each range's ends whose regret takes the bound past the cutoff. Returns whether any went."""
    box, narrowed = tree.boxes[depth], False
    for user in range(len(owed.first) - 1):
        for side in range(2):
            while box[0, user] < box[1, user]:
                row = owed.first[user] + box[side, user]
                if min(tree.ends[0] + tree.regrets[0, row], tree.ends[1] + tree.regrets[1, row]) <= cutoff:
                    break
                box[side, user] += 1 - 2 * side
                narrowed = True
    return narrowed


@inner(forceinline=True)
def _divide(tree: _Tree, depth: int, user: int) -> None:
    """Halve a wide span, or else cut the user's range. The lower part goes on top of the stack."""
    box, span = tree.boxes[depth], tree.spans[depth]
    for side in range(2):
        tree.spans[depth + 1, side] = span[side]
        copy_into(box[side], tree.boxes[depth + 1, side])
    wide_odds = span[1] * (1 - span[0]) > _WIDEST_ODDS * span[0] * (1 - span[1])
    if wide_odds and span[1] - span[0] > _NARROWEST_SPAN * span[0] + ROUNDING:
        tree.spans[depth + 1, 1] = span[0] = (span[0] + span[1]) / 2
    else:
        middle = box[0, user] + (box[1, user] - box[0, user]) // 3
        tree.boxes[depth + 1, 1, user], box[0, user] = middle, middle + 1


@inner(allocates=True)
def _new_tree(users: int, rows: int, nodes: int) -> _Tree:
    stack = np.empty((_MOST_DEPTH, 2, users), np.int64), np.empty((_MOST_DEPTH, 2))
    return _Tree(
        stack[0], stack[1], np.empty((2, nodes)), np.empty((rows, 4)), np.empty(2), np.empty((2, rows))
    )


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
    tree = _new_tree(len(priced.loads), len(owed.refused), len(strains.strain))
    low, high = _price_range(priced)
    overlooked, gain = 0.0 if listing else _FIRST_OVERLOOKED * abs(ceiling) + SUM_ROUNDING, 0.0
    for refusal in priced.refusal:
        gain += min(refusal, 0.0)
    start, count, nodes, price = found[0, 0], 0, 0, priced.holding
    for turn in range(top + 1):
        level = start - turn if turn <= start else turn
        _plant_root(owed, tree)
        depth = -1 if priced.holding * level + gain > ceiling - overlooked else 0
        while depth >= 0:
            if not _fit_span(strains, owed, level, tree, depth):
                depth -= 1
                continue
            user, cutoff = _busiest_undecided(priced, tree.boxes[depth]), ceiling - overlooked
            bound, price = _node_bound(
                strains, owed, priced, level, tree, depth, cutoff, price, low, high, user < 0
            )
            if bound > cutoff:
                depth -= 1
            elif user < 0:
                found[count, 0] = level
                copy_into(tree.boxes[depth, 0], found[count, 1:])
                count, ceiling, depth = count + listing, ceiling if listing else bound, depth - 1
                if count == len(found):
                    return count, -math.inf
            else:
                nodes += 1
                if nodes % patience == 0 or depth == _MOST_DEPTH - 1:
                    if listing:
                        return count, -math.inf
                    overlooked = max(2 * overlooked, _OVERLOOKED * abs(ceiling))
                elif not _narrow(owed, tree, depth, cutoff):
                    _divide(tree, depth, user)
                    depth += 1
    return count, ceiling - overlooked
