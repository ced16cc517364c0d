"""The evaluator's figures for each part: by formula where that is exact, and else from random calls, by (W7).

Calls come at rate 1, so times here are in mean gaps between calls. They are taken 64 at a time, a bit for each.
"""

import math
from typing import NamedTuple

import numpy as np

from spl_engine.models.system.kernels.arrays import (
    BATCHES,
    BEHIND,
    CALM,
    ROOT,
    Lists,
    Parts,
    Prices,
    Shelves,
    Terms,
    Work,
)
from spl_engine.models.system.kernels.formula import priced, set_central, take_up
from spl_engine.models.system.kernels.warehouse import chance_at_once
from spl_engine.numerics.jit import inner, kernel
from spl_engine.numerics.kernels.erlang import erlang_loss
from spl_engine.numerics.tolerances import ROUNDING
from spl_engine.study.study import HOURS_PER_YEAR

_WORD, _GUIDES = 64, 128
_LEAD_TIMES_IN_A_BATCH = 4
# Calls for a whole study. They grow with the spread of one call's outcome, up to a usual one. Beyond that, they
# keep the error of a share to `_ERROR`, up to `_MOST_CALLS`.
_PILOT_CALLS, _USUAL_CALLS, _MOST_CALLS, _USUAL_SPREAD, _ERROR = 2e5, 2.5e6, 4e7, 0.2, 6e-4

# A node's `holder` is the last node on its way that has stock. A `stream` of calls ends there, once its `limit` is
# above a random number. `word` has a bit for each call that would have found no stock up to here.
WAY = np.dtype(
    [("limit", "f8"), ("ending", "f8"), ("word", "u8"), ("holder", "i4"), ("up", "i4")], align=True
)
# A shelf's units are a ring of the times at which each is back, from `first` on. `ready` is that of the `next`.
RING = np.dtype(
    [("ready", "f8"), ("lead", "f8"), ("word", "u8"), ("first", "i8"), ("next", "i8"), ("level", "i8")],
    align=True,
)


class Trial(NamedTuple):
    """One thread's room. `empty` is by node and batch, and `late` by batch. `clock` has the time and the spare time."""

    ways: np.ndarray
    held: np.ndarray
    guides: np.ndarray
    rings: np.ndarray
    units: np.ndarray
    clock: np.ndarray
    empty: np.ndarray
    late: np.ndarray


class Tallies(NamedTuple):
    """Calls a year. The misses are by batch, and first by customer or by part. The rest are by part and depot."""

    missed: np.ndarray
    missed_backstop: np.ndarray
    part_missed: np.ndarray
    asked: np.ndarray
    served: np.ndarray
    trips: np.ndarray  # Their cost, by part.
    at_once: np.ndarray  # The share of its requests that the warehouse ships so, for a part in doubt.


def trial_for(work: Work, units: int) -> Trial:
    count = len(work.nodes)
    return Trial(
        np.zeros(count, WAY),
        np.zeros(count, np.int32),
        np.zeros(_GUIDES, np.int32),
        np.zeros(len(work.holding), RING),
        np.zeros(units),
        np.zeros(2),
        np.ones((count, BATCHES)),
        np.zeros(BATCHES),
    )


@inner(forceinline=True)
def _ones(word: np.uint64) -> np.int64:
    word -= (word >> np.uint64(1)) & np.uint64(0x5555555555555555)
    word = (word & np.uint64(0x3333333333333333)) + ((word >> np.uint64(2)) & np.uint64(0x3333333333333333))
    word = (word + (word >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return np.int64((word * np.uint64(0x0101010101010101)) >> np.uint64(56))


@inner
def _lay_out(levels: np.ndarray, work: Work, trial: Trial) -> tuple[int, bool]:
    """Gives the number of nodes with stock, and whether any call can try two of them."""
    hand, ways, held, overflows, share, guide = work.hand[0], trial.ways, 0, False, 0.0, 0
    for place in range(hand.nodes):
        at = work.active[place]
        node, way = work.nodes[at], ways[at]
        way.up = way.holder = ways[node.parent].holder
        way.ending = 0.0
        if levels[node.depot]:
            way.holder = trial.held[held] = at
            held, overflows = held + 1, overflows or way.up != ROOT
        ways[way.holder].ending += node.ending
        share += node.ending / hand.calls
        way.limit = share
        while guide < _GUIDES and guide < share * _GUIDES:
            trial.guides[guide], guide = place, guide + 1
    for rest in range(guide, _GUIDES):
        trial.guides[rest] = hand.nodes
    return held, overflows


@inner
def _stock_up(levels: np.ndarray, pace: float, terms: Terms, work: Work, trial: Trial) -> int:
    """Gives the fewest words that make a batch long enough."""
    hand, first, longest = work.hand[0], 0, 0.0
    calls = hand.calls * pace
    for place in range(len(levels)):
        ring = trial.rings[place]
        ring.lead = calls * (work.transit[place] if place < len(work.transit) else hand.supplier_years)
        ring.first, ring.next, ring.level, ring.ready = first, 0, levels[place], 0.0
        first += levels[place]
        longest = max(longest, ring.lead)
    for unit in range(first):
        trial.units[unit] = 0.0
    spare = calls * (terms.backstop_hours - terms.direct_hours) / HOURS_PER_YEAR
    trial.clock[0], trial.clock[1] = 0.0, spare + ROUNDING * abs(spare)
    return 1 + int(2 * _LEAD_TIMES_IN_A_BATCH * longest) // _WORD


@inner(forceinline=True)
def _ready(ring: np.void, size: int, units: np.ndarray) -> float:
    """When so many units are on the shelf."""
    if size == 1:
        return ring["ready"]
    last = ring["next"] + size - 1
    return (
        math.inf
        if size > ring["level"]
        else units[ring["first"] + last - ring["level"] * (last >= ring["level"])]
    )


@inner(forceinline=True)
def _take(ring: np.void, size: int, back: float, units: np.ndarray) -> None:
    for _ in range(min(size, ring["level"])):
        units[ring["first"] + ring["next"]] = back
        ring["next"] = 0 if ring["next"] + 1 == ring["level"] else ring["next"] + 1
    ring["ready"] = units[ring["first"] + ring["next"]]


@inner(forceinline=True)
def _size_of_a_call(work: Work) -> int:
    at, last = 0, work.hand[0].sizes - 1
    draw = np.random.random() if last else 0.0
    while at < last and draw >= work.sizes[at].chance:
        draw, at = draw - work.sizes[at].chance, at + 1
    return work.sizes[at].units


@inner(forceinline=True)
def _word_of_calls(work: Work, trial: Trial, lumpy: bool) -> np.uint64:
    """Each ring's word says when it had too few. Gives the word of the calls at which the warehouse was too late."""
    rings, ways, central, count = trial.rings, trial.ways, trial.rings[-1], work.hand[0].nodes
    now, late = trial.clock[0], np.uint64(0)
    for bit in range(_WORD):
        now -= math.log(1.0 - np.random.random())
        size, wait = _size_of_a_call(work) if lumpy else 1, central.lead
        if central.level:
            wait = max(_ready(central, size, trial.units) - now, 0.0) if size <= central.level else wait
            _take(central, size, now + central.lead, trial.units)
        late |= np.uint64(wait > trial.clock[1]) << np.uint64(bit)
        for depot in range(len(rings) - 1):
            is_short = np.uint64(_ready(rings[depot], size, trial.units) > now)
            rings[depot].word = rings[depot].word >> np.uint64(1) | is_short << np.uint64(63)
        draw = np.random.random()
        place = trial.guides[int(draw * _GUIDES)]
        while place < count and ways[work.active[place]].limit <= draw:
            place += 1
        at, nearest = ways[work.active[place]].holder if place < count else ROOT, -1
        while at != ROOT:
            depot = work.nodes[at].depot
            nearest, at = nearest if rings[depot].word >> np.uint64(63) else depot, ways[at].up
        if nearest >= 0:
            _take(rings[nearest], size, now + wait + rings[nearest].lead, trial.units)
    trial.clock[0] = now
    return late


@inner
def _run(batches: int, words: int, held: int, weight: float, work: Work, trial: Trial) -> float:
    """Add to `empty` and `late` for the nodes with stock, at this weight. Gives the spread of one call's outcome."""
    ways, each, total, squares = trial.ways, 1 / (words * _WORD), 0.0, 0.0
    ways[ROOT].word = ~np.uint64(0)
    for batch in range(batches):
        missed = 0.0
        for _ in range(words):
            late = (
                _word_of_calls(work, trial, True)
                if work.hand[0].lumpy
                else _word_of_calls(work, trial, False)
            )
            for place in range(held):
                at = trial.held[place]
                way = ways[at]
                way.word = ways[way.up].word & trial.rings[work.nodes[at].depot].word
                if way.word:
                    share = each * _ones(way.word)
                    trial.empty[at, batch] += weight * share
                    missed += way.ending * share / work.hand[0].calls
                    trial.late[batch] += weight * way.ending * each * _ones(way.word & late)
        total, squares = total + missed, squares + missed**2
    return math.sqrt(max(squares / batches - (total / batches) ** 2, 0.0) / each)


@inner
def _sample(
    levels: np.ndarray, held: int, effort: float, paces: np.ndarray, terms: Terms, work: Work, trial: Trial
) -> None:
    """At each pace, a pilot warms the shelves up, and says how many calls are needed. It is no part of the figures."""
    for batch in range(BATCHES):
        trial.late[batch] = 0.0
        for place in range(held):
            trial.empty[trial.held[place], batch] = 0.0
    for pace in paces:
        words = least = _stock_up(levels, pace.factor, terms, work, trial)
        in_words = effort * pace.chance / (BATCHES * _WORD)
        if in_words * _USUAL_CALLS <= least:
            _run(1, least, held, 0.0, work, trial)
        else:
            spread = _run(BATCHES, max(least, int(in_words * _PILOT_CALLS)), held, 0.0, work, trial)
            calls = max(_USUAL_CALLS * min(max(spread / _USUAL_SPREAD, 0.1), 1.0), (spread / _ERROR) ** 2)
            words = max(least, int(in_words * min(calls, _MOST_CALLS)))
        _run(BATCHES, words, held, pace.chance, work, trial)


@inner
def _by_erlang(levels: np.ndarray, held: int, terms: Terms, prices: Prices, work: Work, trial: Trial) -> None:
    """Exact where the warehouse's delay is fixed and no call can try two depots with stock."""
    priced(levels, terms, prices, work)
    state, late = BEHIND if work.states[BEHIND].chance > 0 else CALM, 0.0
    for place in range(held):
        at = trial.held[place]
        depot = work.nodes[at].depot
        lead = work.transit[depot] + work.states[state].delay
        loss = erlang_loss(work.shelves[0, state, depot].load * lead, levels[depot])
        late += trial.ways[at].ending * loss * work.hand[0].late
        for batch in range(BATCHES):
            trial.empty[at, batch] = loss
    for batch in range(BATCHES):
        trial.late[batch] = late


@inner
def _count(parts: Parts, part: int, work: Work, trial: Trial, tallies: Tallies) -> None:
    hand, nodes, empty = work.hand[0], work.nodes, trial.empty
    nodes[ROOT].missed, certain = 1.0, hand.direct_late
    for place in range(hand.nodes):
        at = work.active[place]
        node, holder = nodes[at], trial.ways[at].holder
        node.missed = 0.0
        for batch in range(BATCHES):
            empty[at, batch] = empty[holder, batch]
            node.missed += empty[holder, batch] / BATCHES
        before = nodes[node.parent].missed
        tallies.asked[part, node.depot] += before * node.through
        tallies.served[part, node.depot] += (before - node.missed) * node.through
        tallies.trips[part] += (before - node.missed) * node.trips
        certain += (before - node.missed) * node.slow + (holder == ROOT) * node.ending * hand.late
    for at in range(len(nodes) - len(work.windows), len(nodes)):
        for batch in range(BATCHES):
            empty[at, batch] = nodes[at].missed
    for term in range(parts.start[part], parts.start[part + 1]):
        group = parts.group[term]
        for row in range(parts.group_start[group], parts.group_start[group + 1]):
            customer, rate = parts.customer[row], parts.rate[row] * parts.weight[term]
            at = work.ends[customer]
            for batch in range(BATCHES):
                tallies.missed[customer, batch] += rate * empty[at, batch]
    for batch in range(BATCHES):
        tallies.missed_backstop[batch] += certain + trial.late[batch]
        tallies.part_missed[part, batch] = hand.direct_missed
    for place in range(hand.nodes):
        at = work.active[place]
        for batch in range(BATCHES):
            tallies.part_missed[part, batch] += nodes[at].ending * empty[at, batch]


@kernel
def try_out(
    which: np.ndarray,
    levels: np.ndarray,
    effort: np.ndarray,
    parts: Parts,
    lists: Lists,
    shelves: Shelves,
    terms: Terms,
    prices: Prices,
    work: Work,
    trial: Trial,
    tallies: Tallies,
) -> None:
    """`effort` is each part's share of a study's calls to try. A part always meets the same random numbers."""
    for part in which:
        take_up(parts, part, lists, shelves, terms, prices, work)
        set_central(levels[part, -1], terms, prices, work)
        held, overflows = _lay_out(levels[part], work, trial)
        in_doubt = work.hand[0].certainty < math.inf
        varies = in_doubt or (levels[part, -1] > 0 and work.states[BEHIND].chance > 0)
        if in_doubt:
            tallies.at_once[part] = chance_at_once(levels[part, -1], work)
        if held and (overflows or varies):
            np.random.seed(part)
            paces = parts.paces[part, : parts.facts[part].paces]
            _sample(levels[part], held, effort[part], paces, terms, work, trial)
        else:
            _by_erlang(levels[part], held, terms, prices, work, trial)
        _count(parts, part, work, trial, tallies)
