"""Depots that a call tries nearest first, above them a warehouse that backorders, and above that a supplier."""

from typing import NamedTuple

import numpy as np

from spl_engine.numerics.jit import inner, kernel
from spl_engine.numerics.tolerances import ROUNDING
from spl_engine.simulation.kernels.agenda import CALLS, NONE, SIZE, Agenda, drop_next, join, leave, schedule

LATE, OVERDUE = 1, 2  # The tally's other columns: calls beyond their window, and beyond the backstop.


class Callers(NamedTuple):
    """Who calls for each part, and where they may get it. A window is in hours, and inf where none is set.

    Part k's customers are the entries from `starts[k]` up to `starts[k + 1]`. Entry e has the calls from
    `running_rate[e]` up to `running_rate[e + 1]`. Customer j's trips, nearest first, start at `trip_starts[j]`.
    """

    starts: np.ndarray
    customer: np.ndarray
    running_rate: np.ndarray
    part_window: np.ndarray
    customer_window: np.ndarray
    trip_starts: np.ndarray
    trip_depot: np.ndarray
    trip_hours: np.ndarray
    default_window: float
    direct_hours: float
    backstop_hours: float


class Echelons(NamedTuple):
    """A stream for each part, with a queue of its own at the warehouse.

    A queue's entry is a customer and the time of its call. Or else it is a depot d, as -1 - d, and its transit.
    """

    on_hand: np.ndarray  # By stream and then depot, with the warehouse last. So is the next.
    lead_time: np.ndarray  # The transit to a depot, and the supplier's time to the warehouse.
    part: np.ndarray  # By stream, as are the rest.
    hour: np.ndarray  # Its length in the system's time.
    row: np.ndarray  # Of the tally, or NONE for the row of each call's customer.


@inner(inline="always")
def _caller(callers: Callers, part: int, chance: float) -> int:
    running = callers.running_rate
    low, high = callers.starts[part], callers.starts[part + 1]
    drawn = running[low] + chance * (running[high] - running[low])
    count = high - low
    while count > 1:
        half = count >> 1
        low += half * (running[low + half] <= drawn)
        count -= half
    return callers.customer[low]


@inner(inline="always")
def _window(callers: Callers, customer: int, part: int) -> float:
    window = min(callers.customer_window[customer], callers.part_window[part])
    return window if window < np.inf else callers.default_window


@inner(inline="always")
def _leeway(hours: float, limit: float) -> float:
    """What is left of a limit after these hours. A delivery right on the limit is within it."""
    return limit * (1 + ROUNDING) + ROUNDING - hours


@inner(inline="always")
def _ship(
    callers: Callers,
    state: Echelons,
    agenda: Agenda,
    stream: int,
    who: int,
    since: float,
    now: float,
    tally: np.ndarray,
) -> None:
    if who < 0:
        schedule(agenda, now + since, stream * state.on_hand.shape[1] - 1 - who)
        return
    row = who if state.row[stream] == NONE else state.row[stream]
    window, hour = _window(callers, who, state.part[stream]), state.hour[stream]
    tally[row, CALLS] += 1
    # Deadlines, not waits: late in a long run, the difference of two times has lost its last digits.
    spare = _leeway(callers.direct_hours, window)
    tally[row, LATE] += spare < 0 or now > since + spare * hour
    spare = _leeway(callers.direct_hours, callers.backstop_hours)
    tally[row, OVERDUE] += spare < 0 or now > since + spare * hour


@inner(inline="always")
def _trip_with_stock(callers: Callers, state: Echelons, stream: int, customer: int) -> int:
    window = _window(callers, customer, state.part[stream])
    if window < callers.direct_hours:
        for trip in range(callers.trip_starts[customer], callers.trip_starts[customer + 1]):
            if _leeway(callers.trip_hours[trip], window) < 0:
                break
            if state.on_hand[stream, callers.trip_depot[trip]] > 0:
                return trip
    return NONE


@kernel
def replay_echelons(
    callers: Callers,
    state: Echelons,
    agenda: Agenda,
    times: np.ndarray,
    streams: np.ndarray,
    chances: np.ndarray,
    supplier_stretch: np.ndarray,
    transit_stretch: np.ndarray,
    tally: np.ndarray,
) -> None:
    on_hand, width = state.on_hand, state.on_hand.shape[1]
    central = width - 1
    for call in range(len(times)):
        now = times[call]
        while agenda.counts[SIZE] > 0 and agenda.due[0] <= now:
            then, stream, site = agenda.due[0], agenda.event[0] // width, agenda.event[0] % width
            drop_next(agenda)
            if site == central and agenda.first[stream] != NONE:
                who, since = leave(agenda, stream)
                _ship(callers, state, agenda, stream, who, since, then, tally)
            else:
                on_hand[stream, site] += 1

        stream = streams[call]
        who, since = _caller(callers, state.part[stream], chances[call]), now
        trip = _trip_with_stock(callers, state, stream, who)
        if trip != NONE:
            depot, row = callers.trip_depot[trip], who if state.row[stream] == NONE else state.row[stream]
            on_hand[stream, depot] -= 1
            tally[row, CALLS] += 1
            tally[row, OVERDUE] += _leeway(callers.trip_hours[trip], callers.backstop_hours) < 0
            who, since = -1 - depot, state.lead_time[stream, depot] * transit_stretch[call]
        if on_hand[stream, central] > 0:
            on_hand[stream, central] -= 1
            _ship(callers, state, agenda, stream, who, since, now, tally)
        else:
            join(agenda, stream, who, since)
        supplied = now + state.lead_time[stream, central] * supplier_stretch[call]
        schedule(agenda, supplied, stream * width + central)
