"""One part's cost and misses by formula: (W1) to (W6)."""

import math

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
from spl_engine.numerics.jit import inner
from spl_engine.numerics.kernels.erlang import erlang_loss
from spl_engine.numerics.kernels.poisson import sums, tail
from spl_engine.numerics.tolerances import ROUNDING
from spl_engine.study.study import HOURS_PER_YEAR

_NO_BACKLOG = 1e-9
_SETTLED, _NO_LOSS, _MOST_ROUNDS = 2e-3, 1e-7, 200
_FINE = 1e3  # Times what a part could cost, for breaking its floor or leaving it unstocked.
STEEP = 1e3  # The fine grows by this many times itself for all of a part's calls.


@inner
def gather(parts: Parts, part: int, lists: Lists, terms: Terms, prices: Prices, work: Work) -> None:
    """Sum a part's calls by node."""
    nodes, first, direct = work.nodes, parts.start[part], len(work.nodes) - len(work.windows)
    for node in nodes:
        node.through = node.trips = node.slow = node.ending = node.penalty = 0.0
    for kind in range(len(work.windows)):
        window = min(lists.kind_window[kind], parts.facts[part].window)
        work.windows[kind] = window if window < math.inf else terms.default_window
    for row in range(first, parts.start[part + 1]):
        customer, rate = parts.customer[row], parts.rate[row]
        window, end = work.windows[lists.kind[customer]], direct + lists.kind[customer]
        if window < terms.direct_hours:
            end = ROOT
            for at in range(lists.start[customer], lists.start[customer + 1]):
                trip = lists.trips[at]
                if trip.hours > window:
                    break
                end = trip.node
                nodes[end].through += rate
                nodes[end].trips += rate * trip.cost
                if trip.hours > terms.backstop_hours:
                    nodes[end].slow += rate
        nodes[end].ending += rate
        nodes[end].penalty += rate * prices.miss[prices.target[customer]]
        work.ends[row - first] = end
    count, nodes[ROOT].calm, nodes[ROOT].behind = 0, 1.0, 1.0
    for at in range(1, direct):
        work.active[count] = at
        count += nodes[at].through > 0
        nodes[at].trips += nodes[at].slow * prices.miss[-1]
    work.hand[0].nodes = count


@inner
def take_up(
    parts: Parts, part: int, lists: Lists, shelves: Shelves, terms: Terms, prices: Prices, work: Work
) -> None:
    """Make a part the one in hand."""
    gather(parts, part, lists, terms, prices, work)
    hand, facts, dearest = work.hand[0], parts.facts[part], 0.0
    hand.calls, hand.supplier_years, hand.may_miss = facts.calls, facts.supplier_years, facts.may_miss
    for place in range(len(work.holding)):
        work.holding[place] = shelves.holding[part, place] + prices.room[place] + prices.capital[part]
        dearest = max(dearest, work.holding[place])
    hand.fine = _FINE * (1 + dearest + facts.calls * terms.direct_cost)
    for depot in range(len(work.transit)):
        work.transit[depot] = shelves.transit_years[part, depot]
        for state in range(STATES):
            work.shelves[state, depot].load = work.shelves[state, depot].slope = 0.0


@inner
def _chance_late(calls: float, supplier_years: float, level: int, spare_hours: float) -> float:
    """(W1): that the warehouse takes longer than the hours to spare before it can ship."""
    exposed = supplier_years - spare_hours / HOURS_PER_YEAR
    if spare_hours < 0 or exposed <= ROUNDING * supplier_years:
        return 1.0 if spare_hours < 0 else 0.0
    return tail(calls * exposed, level)[0] if level else 1.0


@inner
def set_central(level: int, terms: Terms, prices: Prices, work: Work) -> None:
    """(W2) and (W3): all that follows from the central level alone."""
    hand, calm, behind = work.hand[0], work.states[CALM], work.states[BEHIND]
    on_order = hand.calls * hand.supplier_years
    edge, above, backlog, _ = sums(on_order, level, 0.0)
    hand.late = _chance_late(
        hand.calls, hand.supplier_years, level, terms.backstop_hours - terms.direct_hours
    )
    behind.chance = behind.delay = behind.late = 0.0
    if level == 0:
        behind.chance, behind.delay, behind.late = 1.0, hand.supplier_years, hand.late
    elif backlog > _NO_BACKLOG:
        depth = max(on_order - level - 1 + on_order * (edge + above) / backlog, backlog)
        behind.chance, behind.delay = backlog / depth, depth / hand.calls
        behind.late = min(hand.late / behind.chance, 1.0)
    calm.chance = 1 - behind.chance
    calm.late = min(max(hand.late - behind.chance, 0.0) / max(calm.chance, ROUNDING), 1.0)
    direct, calls = len(work.nodes) - len(work.windows), 0.0
    hand.direct_cost = hand.direct_missed = 0.0
    for kind in range(len(work.windows)):
        node = work.nodes[direct + kind]
        if node.ending > 0:
            node.missed = _chance_late(
                hand.calls, hand.supplier_years, level, work.windows[kind] - terms.direct_hours
            )
            hand.direct_cost += node.penalty * node.missed
            hand.direct_missed += node.ending * node.missed
            calls += node.ending
    stranded = work.nodes[ROOT]
    hand.direct_missed += stranded.ending
    hand.direct_late = (calls + stranded.ending) * hand.late
    hand.direct_cost += (
        stranded.penalty + (calls + stranded.ending) * terms.direct_cost + hand.direct_late * prices.miss[-1]
    )


@inner(forceinline=True)
def _renew_losses(levels: np.ndarray, work: Work) -> bool:
    """(W4). Gives whether they have settled."""
    settled = True
    for state in range(STATES):
        chance, delay = work.states[state].chance, work.states[state].delay
        for depot in range(len(work.transit)):
            shelf = work.shelves[state, depot]
            loss = erlang_loss(shelf.load * (work.transit[depot] + delay), levels[depot])
            settled &= chance * (abs(loss - shelf.loss) - _SETTLED * loss) <= _NO_LOSS
            shelf.loss = loss
    return settled


@inner(forceinline=True)
def _flow(work: Work) -> tuple[float, float, float]:
    """(W5): the loads at these losses. Gives the trips' cost with the misses' price, and each state's misses.

    Both states go through the tree together, which takes little longer than one.
    """
    calm, behind, nodes = work.shelves[CALM], work.shelves[BEHIND], work.nodes
    calm_cost = behind_cost = calm_missed = behind_missed = 0.0
    for depot in range(len(calm)):
        calm[depot].load = behind[depot].load = 0.0
    for place in range(work.hand[0].nodes):
        node = nodes[work.active[place]]
        parent, depot = nodes[node.parent], node.depot
        calm[depot].load += parent.calm * node.through
        behind[depot].load += parent.behind * node.through
        node.calm, node.behind = parent.calm * calm[depot].loss, parent.behind * behind[depot].loss
        calm_cost += (parent.calm - node.calm) * node.trips + node.calm * node.penalty
        behind_cost += (parent.behind - node.behind) * node.trips + node.behind * node.penalty
        calm_missed += node.calm * node.ending
        behind_missed += node.behind * node.ending
    calm_chance, behind_chance = work.states[CALM].chance, work.states[BEHIND].chance
    return (
        calm_chance * calm_cost + behind_chance * behind_cost,
        calm_chance * calm_missed,
        behind_chance * behind_missed,
    )


@inner
def priced(levels: np.ndarray, terms: Terms, prices: Prices, work: Work) -> float:
    """(W6): the cost of these levels with the price of their misses, once `set_central` has had the central one."""
    hand, units, value, calm_missed, behind_missed = work.hand[0], 0, 0.0, 0.0, 0.0
    _renew_losses(levels, work)
    for _ in range(_MOST_ROUNDS):
        value, calm_missed, behind_missed = _flow(work)
        if _renew_losses(levels, work):
            break
    late = calm_missed * work.states[CALM].late + behind_missed * work.states[BEHIND].late
    hand.missed, hand.missed_backstop = (
        hand.direct_missed + calm_missed + behind_missed,
        hand.direct_late + late,
    )
    value += hand.direct_cost + (calm_missed + behind_missed) * terms.direct_cost + late * prices.miss[-1]
    for place in range(len(levels)):
        value += work.holding[place] * levels[place]
        units += levels[place]
    if hand.missed > hand.may_miss:
        value += hand.fine * (1 + STEEP * (hand.missed - hand.may_miss) / hand.calls)
    return value + hand.fine * (terms.stock_every_part and units == 0)


@inner
def count_misses(parts: Parts, part: int, prices: Prices, work: Work, missed: np.ndarray) -> None:
    """Add the misses of the levels last `priced` to those of each target."""
    hand, nodes, first, weight = work.hand[0], work.nodes, parts.start[part], parts.facts[part].weight
    calm, behind, slow = work.states[CALM].chance, work.states[BEHIND].chance, 0.0
    nodes[ROOT].missed = 1.0
    for place in range(hand.nodes):
        node = nodes[work.active[place]]
        node.missed = calm * node.calm + behind * node.behind
        slow += node.slow * (nodes[node.parent].missed - node.missed)
    for row in range(first, parts.start[part + 1]):
        missed[prices.target[parts.customer[row]]] += (
            weight * parts.rate[row] * nodes[work.ends[row - first]].missed
        )
    missed[-1] += weight * (hand.missed_backstop + slow)
