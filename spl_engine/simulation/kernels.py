"""The compiled event loops. Each replays a stretch of calls that were drawn beforehand; time is in years."""

from typing import NamedTuple

import numpy as np

from spl_engine.numerics.jit import inner, kernel

NONE = -1
_SIZE, _FREE, _USED = 0, 1, 2
CALLS, WAIT, HELPED = 0, 1, 2  # A tally of waits. A call is helped by a loan or an emergency shipment.


class Agenda(NamedTuple):
    """What is still to happen: a heap of events, and first-come queues that are linked through one pool."""

    due: np.ndarray
    event: np.ndarray
    since: np.ndarray
    who: np.ndarray
    behind: np.ndarray
    first: np.ndarray
    last: np.ndarray
    counts: np.ndarray  # The heap's size, the first free entry of the pool, and the entries in use.


def new_agenda(queue_count: int) -> Agenda:
    ends = np.full(queue_count, NONE)
    times, numbers = np.empty(0), np.empty(0, dtype=np.int64)
    return Agenda(times, numbers, times, numbers, numbers, ends, ends.copy(), np.array([0, NONE, 0]))


def with_room(agenda: Agenda, calls: int) -> Agenda:
    """A call has at most two events or queue entries open, so the kernels never check for room."""
    size, needed = len(agenda.due), int(agenda.counts[_SIZE] + agenda.counts[_USED]) + 3 * calls + 2
    if needed <= size:
        return agenda
    grown = 2 * needed
    due, event, since, who, behind = (np.resize(values, grown) for values in agenda[:5])
    behind[size:-1] = np.arange(size + 1, grown)
    behind[-1], agenda.counts[_FREE] = agenda.counts[_FREE], size
    return Agenda(due, event, since, who, behind, *agenda[5:])


@inner(inline="always")
def _schedule(agenda: Agenda, time: float, what: int) -> None:
    due, event = agenda.due, agenda.event
    at = agenda.counts[_SIZE]
    agenda.counts[_SIZE] = at + 1
    while at > 0 and due[(at - 1) >> 1] > time:
        parent = (at - 1) >> 1
        due[at], event[at] = due[parent], event[parent]
        at = parent
    due[at], event[at] = time, what


@inner(inline="always")
def _drop_next(agenda: Agenda) -> None:
    due, event = agenda.due, agenda.event
    size = agenda.counts[_SIZE] - 1
    agenda.counts[_SIZE] = size
    time, what = due[size], event[size]
    at, child = 0, 1
    while child < size:
        child += due[child + 1] < due[child]
        if due[child] >= time:
            break
        due[at], event[at] = due[child], event[child]
        at, child = child, 2 * child + 1
    due[at], event[at] = time, what


@inner(inline="always")
def _join(agenda: Agenda, queue: int, who: int, time: float) -> None:
    entry = agenda.counts[_FREE]
    agenda.counts[_FREE] = agenda.behind[entry]
    agenda.counts[_USED] += 1
    agenda.who[entry], agenda.since[entry], agenda.behind[entry] = who, time, NONE
    if agenda.first[queue] == NONE:
        agenda.first[queue] = entry
    else:
        agenda.behind[agenda.last[queue]] = entry
    agenda.last[queue] = entry


@inner(inline="always")
def _leave(agenda: Agenda, queue: int) -> tuple[int, float]:
    entry = agenda.first[queue]
    agenda.first[queue] = agenda.behind[entry]
    agenda.behind[entry], agenda.counts[_FREE] = agenda.counts[_FREE], entry
    agenda.counts[_USED] -= 1
    return agenda.who[entry], agenda.since[entry]


class Shelves(NamedTuple):
    """A stream on route r tries the shelves `source[starts[r]:starts[r + 1]]` in turn, each plus its `offset`.

    The one that ships reorders.
    """

    on_hand: np.ndarray
    lead_time: np.ndarray
    starts: np.ndarray
    source: np.ndarray
    outcome: np.ndarray  # For each source, the tally's column. The last is for calls that found no stock.
    route: np.ndarray  # By stream, as are the next two.
    offset: np.ndarray
    group: np.ndarray  # The tally's row.
    backorders: bool  # Whether such a call waits at its first site, or is met from outside.


@kernel
def replay_shelves(
    shelves: Shelves,
    agenda: Agenda,
    times: np.ndarray,
    streams: np.ndarray,
    stretch: np.ndarray,
    tally: np.ndarray,
) -> None:
    on_hand, starts, source = shelves.on_hand, shelves.starts, shelves.source
    for call in range(len(times)):
        now, stream = times[call], streams[call]
        while agenda.counts[_SIZE] > 0 and agenda.due[0] <= now:
            on_hand[agenda.event[0]] += 1
            _drop_next(agenda)
        route, offset = shelves.route[stream], shelves.offset[stream]
        option, end = starts[route], starts[route + 1]
        site = offset + source[option] if shelves.backorders and option < end else NONE
        while option < end and on_hand[offset + source[option]] <= 0:
            option += 1
        if option < end:
            site = offset + source[option]
            tally[shelves.group[stream], shelves.outcome[option]] += 1
        else:
            tally[shelves.group[stream], tally.shape[1] - 1] += 1
        if site != NONE:
            on_hand[site] -= 1
            _schedule(agenda, now + shelves.lead_time[site] * stretch[call], site)


class Pools(NamedTuple):
    """A stream for each site. Pool p is the sites from `starts[p]` up to `starts[p + 1]`, and has queue p.

    The plant makes one unit at a time for each that it is asked for. The last queue holds the units that no
    order has claimed yet, each with the time at which it is finished, and an order claims the oldest.
    """

    on_hand: np.ndarray
    owned: np.ndarray  # A site's level less its units on order: more than `on_hand` where it has lent some.
    pool: np.ndarray
    starts: np.ndarray
    transit: np.ndarray
    opening_stock: np.ndarray  # What is left of the plant's. One value, as is the next.
    line_free_at: np.ndarray


@kernel
def replay_pools(
    pools: Pools,
    agenda: Agenda,
    times: np.ndarray,
    streams: np.ndarray,
    stretch: np.ndarray,
    making: np.ndarray,
    tally: np.ndarray,
) -> None:
    on_hand, owned, plant = pools.on_hand, pools.owned, len(agenda.first) - 1
    for call in range(len(times)):
        now, caller = times[call], streams[call]
        while agenda.counts[_SIZE] > 0 and agenda.due[0] <= now:
            then, site = agenda.due[0], agenda.event[0]
            _drop_next(agenda)
            pool = pools.pool[site]
            owned[site] += 1
            if agenda.first[pool] != NONE:
                waiter, since = _leave(agenda, pool)
                tally[pool, CALLS] += 1
                tally[pool, WAIT] += then - since
                tally[pool, HELPED] += waiter != site
                continue
            if on_hand[site] >= owned[site]:  # It repays a site that has lent.
                site = pools.starts[pool]
                while on_hand[site] >= owned[site]:
                    site += 1
            on_hand[site] += 1

        pool, giver = pools.pool[caller], caller
        if on_hand[caller] == 0:
            for site in range(pools.starts[pool], pools.starts[pool + 1]):
                if on_hand[site] > on_hand[giver]:
                    giver = site
        if on_hand[giver] > 0:
            on_hand[giver] -= 1
            tally[pool, CALLS] += 1
            tally[pool, HELPED] += giver != caller
        else:
            _join(agenda, pool, caller, now)
        owned[caller] -= 1
        pools.line_free_at[0] = max(pools.line_free_at[0], now) + making[call]
        _join(agenda, plant, NONE, pools.line_free_at[0])
        shipped = now
        if pools.opening_stock[0] > 0:
            pools.opening_stock[0] -= 1
        else:
            shipped = max(now, _leave(agenda, plant)[1])
        _schedule(agenda, shipped + pools.transit[caller] * stretch[call], caller)


class Warehouse(NamedTuple):
    """A stream for each customer and part. Part k's orders wait in queues 2k (first) and 2k + 1 (second).

    A stream's own calls wait for its dedicated stock in the queues after those.
    """

    on_hand: np.ndarray  # By part, as are the next two.
    lead_time: np.ndarray
    reserve: np.ndarray  # What is refilled before the second queue is served.
    part: np.ndarray  # By stream, as are the rest.
    customer: np.ndarray
    trip: np.ndarray
    critical_level: np.ndarray
    second: np.ndarray
    dedicated: np.ndarray
    at_customer: np.ndarray
    owed: np.ndarray
    emergency_time: np.ndarray
    emergencies: bool


@inner(inline="always")
def _ship(
    house: Warehouse, agenda: Agenda, stream: int, ordered: float, now: float, tally: np.ndarray
) -> None:
    if house.dedicated[stream] > 0:
        _schedule(agenda, now + house.trip[stream], len(house.on_hand) + stream)
    else:
        tally[house.customer[stream], CALLS] += 1
        tally[house.customer[stream], WAIT] += now - ordered + house.trip[stream]


@kernel
def replay_warehouse(
    house: Warehouse,
    agenda: Agenda,
    times: np.ndarray,
    streams: np.ndarray,
    stretch: np.ndarray,
    tally: np.ndarray,
) -> None:
    on_hand, parts = house.on_hand, len(house.on_hand)
    for call in range(len(times)):
        now = times[call]
        while agenda.counts[_SIZE] > 0 and agenda.due[0] <= now:
            then, what = agenda.due[0], agenda.event[0]
            _drop_next(agenda)
            if what >= parts:  # A unit reaches a customer's own shelf.
                stream = what - parts
                if agenda.first[2 * parts + stream] == NONE:
                    house.at_customer[stream] += 1
                else:
                    _, since = _leave(agenda, 2 * parts + stream)
                    tally[house.customer[stream], CALLS] += 1
                    tally[house.customer[stream], WAIT] += then - since
                continue
            queue = 2 * what
            if agenda.first[queue] == NONE and on_hand[what] >= house.reserve[what]:
                queue += 1
            if agenda.first[queue] == NONE:
                on_hand[what] += 1
            else:
                stream, since = _leave(agenda, queue)
                house.owed[stream] -= 1
                _ship(house, agenda, stream, since, then, tally)

        stream = streams[call]
        part, customer = house.part[stream], house.customer[stream]
        in_stock = on_hand[part] > house.critical_level[stream]
        if house.emergencies and not in_stock and house.owed[stream] == house.dedicated[stream]:
            tally[customer, CALLS] += 1
            tally[customer, WAIT] += house.emergency_time[stream]
            tally[customer, HELPED] += 1
            continue
        if house.at_customer[stream] > 0:
            house.at_customer[stream] -= 1
            tally[customer, CALLS] += 1
        elif house.dedicated[stream] > 0:
            _join(agenda, 2 * parts + stream, stream, now)
        if in_stock:
            on_hand[part] -= 1
            _ship(house, agenda, stream, now, now, tally)
        else:
            house.owed[stream] += 1
            _join(agenda, 2 * part + house.second[stream], stream, now)
        _schedule(agenda, now + house.lead_time[part] * stretch[call], part)
