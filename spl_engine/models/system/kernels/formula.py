"""One part's cost and misses by formula: (W4) to (W6)."""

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
from spl_engine.models.system.kernels.lumpy_shelves import band_loss, fill_occupancy, lead_of
from spl_engine.models.system.kernels.warehouse import chance_late, set_states, tabulate
from spl_engine.numerics.jit import inner
from spl_engine.numerics.kernels.erlang import erlang_loss

_SETTLED, _NO_LOSS, _MOST_ROUNDS = 2e-3, 1e-7, 200
_FINE = 1e3  # Times what a part could cost, for breaking its floor or leaving it unstocked.
STEEP = 1e3  # The fine grows by this many times itself for all of a part's calls.


@inner(forceinline=True)
def _route(customer: int, rate: float, lists: Lists, terms: Terms, work: Work) -> int:
    """Add a customer's calls to the nodes on its way. Gives the last."""
    nodes, window = work.nodes, work.windows[lists.kind[customer]]
    if window >= terms.direct_hours:
        return len(nodes) - len(work.windows) + lists.kind[customer]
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
    return end


@inner
def gather(parts: Parts, part: int, lists: Lists, terms: Terms, prices: Prices, work: Work) -> None:
    """Sum a part's calls by node."""
    nodes, direct = work.nodes, len(work.nodes) - len(work.windows)
    for node in nodes:
        node.through = node.trips = node.slow = node.ending = node.penalty = 0.0
    for kind in range(len(work.windows)):
        window = min(lists.kind_window[kind], parts.facts[part].window)
        work.windows[kind] = window if window < math.inf else terms.default_window
    for term in range(parts.start[part], parts.start[part + 1]):
        group = parts.group[term]
        for row in range(parts.group_start[group], parts.group_start[group + 1]):
            customer, rate = parts.customer[row], parts.rate[row] * parts.weight[term]
            end = work.ends[customer] = _route(customer, rate, lists, terms, work)
            nodes[end].ending += rate
            nodes[end].penalty += rate * prices.miss[prices.target[customer]]
    count, nodes[ROOT].calm, nodes[ROOT].behind = 0, 1.0, 1.0
    for at in range(1, direct):
        work.active[count] = at
        count += nodes[at].through > 0
        nodes[at].trips += nodes[at].slow * prices.miss[-1]
    work.hand[0].nodes = count


@inner
def _take_sizes(parts: Parts, part: int, work: Work) -> None:
    """Give each further band its own copy of the nodes."""
    hand, facts, first = work.hand[0], parts.facts[part], parts.size_start[part]
    hand.certainty, hand.size, hand.size_squared = facts.certainty, facts.size, facts.size_squared
    hand.pack, hand.bands, hand.ample = facts.pack, facts.bands, facts.ample
    hand.sizes = parts.size_start[part + 1] - first
    for at in range(hand.sizes):
        work.sizes[at] = parts.sizes[first + at]
    hand.lumpy = work.sizes[hand.sizes - 1].units > 1
    for band in range(hand.bands):
        work.bands[band] = parts.bands[part, band]
    for band in range(1, hand.bands):
        work.layers[band, ROOT] = work.nodes[ROOT]
        for place in range(hand.nodes):
            work.layers[band, work.active[place]] = work.nodes[work.active[place]]


@inner
def take_up(
    parts: Parts, part: int, lists: Lists, shelves: Shelves, terms: Terms, prices: Prices, work: Work
) -> None:
    """Make a part the one in hand."""
    gather(parts, part, lists, terms, prices, work)
    _take_sizes(parts, part, work)
    hand, facts, dearest = work.hand[0], parts.facts[part], 0.0
    hand.calls, hand.supplier_years, hand.may_miss = facts.calls, facts.supplier_years, facts.may_miss
    for place in range(len(work.holding)):
        work.holding[place] = shelves.holding[part, place] + prices.room[place] + prices.capital[part]
        dearest = max(dearest, work.holding[place])
    hand.fine = _FINE * (1 + dearest * work.sizes[hand.sizes - 1].units + facts.calls * terms.direct_cost)
    for depot in range(len(work.transit)):
        work.transit[depot] = shelves.transit_years[part, depot]
        for band in range(hand.bands):
            for state in range(STATES):
                work.shelves[band, state, depot].load = work.shelves[band, state, depot].slope = 0.0
    if hand.certainty < math.inf:
        tabulate(terms, work)


@inner
def set_central(level: int, terms: Terms, prices: Prices, work: Work) -> None:
    """All that follows from the central level alone."""
    hand = work.hand[0]
    hand.late = chance_late(level, -1, terms.backstop_hours - terms.direct_hours, work)
    set_states(level, work)
    direct, calls = len(work.nodes) - len(work.windows), 0.0
    hand.direct_cost = hand.direct_missed = 0.0
    for kind in range(len(work.windows)):
        node = work.nodes[direct + kind]
        if node.ending > 0:
            node.missed = chance_late(level, kind, work.windows[kind] - terms.direct_hours, work)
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
def _renew_loss(shelf: np.void, loss: float, chance: float) -> bool:
    settled = chance * (abs(loss - shelf["loss"]) - _SETTLED * loss) <= _NO_LOSS
    shelf["loss"] = loss
    return settled


@inner
def _renew_lumpy_losses(levels: np.ndarray, work: Work) -> bool:
    settled = True
    for depot in range(len(work.transit)):
        packs = min(levels[depot] // work.hand[0].pack, work.occupancy.shape[1] - 1)
        for state in range(STATES):
            fill_occupancy(state, depot, packs, work)
            for band in range(work.hand[0].bands):
                chance, loss = work.states[state].chance, band_loss(band, state, packs, work)
                settled &= _renew_loss(
                    work.shelves[band, state, depot], loss, chance * work.bands[band].chance
                )
    return settled


@inner(forceinline=True)
def _renew_losses(levels: np.ndarray, work: Work) -> bool:
    """(W4). Gives whether they have settled."""
    if work.hand[0].lumpy:
        return _renew_lumpy_losses(levels, work)
    settled = True
    for state in range(STATES):
        for depot in range(len(work.transit)):
            shelf = work.shelves[0, state, depot]
            loss = erlang_loss(shelf.load * lead_of(state, depot, work), levels[depot])
            settled &= _renew_loss(shelf, loss, work.states[state].chance)
    return settled


@inner(forceinline=True)
def _flow(band: int, work: Work) -> tuple[float, float, float]:
    """(W5): a band's loads at these losses. Gives the trips' cost with the misses' price, and each state's misses.

    Both states go through the tree together, which takes little longer than one.
    """
    calm, behind, nodes = work.shelves[band, CALM], work.shelves[band, BEHIND], work.layers[band]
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
    share = work.bands[band].chance
    calm_chance, behind_chance = share * work.states[CALM].chance, share * work.states[BEHIND].chance
    return (
        calm_chance * calm_cost + behind_chance * behind_cost,
        calm_chance * calm_missed,
        behind_chance * behind_missed,
    )


@inner
def priced(levels: np.ndarray, terms: Terms, prices: Prices, work: Work) -> float:
    """(W6): the cost of these levels with the price of their misses, once `set_central` has had the central one."""
    hand, units, value, calm_missed, behind_missed = work.hand[0], 0, 0.0, 0.0, 0.0
    late = 0.0
    _renew_losses(levels, work)
    for _ in range(_MOST_ROUNDS):
        value = calm_missed = behind_missed = late = 0.0
        for band in range(hand.bands):
            cost, calm, behind = _flow(band, work)
            value, calm_missed, behind_missed = value + cost, calm_missed + calm, behind_missed + behind
            late += calm * work.bands[band].calm_late + behind * work.bands[band].behind_late
        if _renew_losses(levels, work):
            break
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
    hand, nodes, weight = work.hand[0], work.nodes, parts.facts[part].weight
    calm, behind, slow = work.states[CALM].chance, work.states[BEHIND].chance, 0.0
    nodes[ROOT].missed = 1.0
    for place in range(hand.nodes):
        node = nodes[work.active[place]]
        node.missed = 0.0
        for band in range(hand.bands):
            own = work.layers[band, work.active[place]]
            node.missed += work.bands[band].chance * (calm * own.calm + behind * own.behind)
        slow += node.slow * (nodes[node.parent].missed - node.missed)
    for term in range(parts.start[part], parts.start[part + 1]):
        group, each = parts.group[term], weight * parts.weight[term]
        for row in range(parts.group_start[group], parts.group_start[group + 1]):
            customer = parts.customer[row]
            missed[prices.target[customer]] += each * parts.rate[row] * nodes[work.ends[customer]].missed
    missed[-1] += weight * (hand.missed_backstop + slow)
