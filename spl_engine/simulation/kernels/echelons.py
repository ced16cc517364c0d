"""Depots that a call tries nearest first, above them a warehouse that backorders, and above that a supplier."""

from typing import NamedTuple

import numpy as np

from spl_engine.numerics.jit import inner, kernel
from spl_engine.numerics.tolerances import ROUNDING
from spl_engine.simulation.kernels.agenda import CALLS, NONE, SIZE, Agenda, drop_next, join, leave, schedule

LATE, OVERDUE = 1, 2  # The tally's other columns: calls beyond their window, and beyond the backstop.
_UNITS = 2**32  # An event or a queue's entry is its number times this, plus its units.


class Draws(NamedTuple):
    """Each row has the entries from `starts[k]` up to `starts[k + 1]`, by which one of its `outcomes` is drawn.

    Entry e has the weight from `running[e]` up to `running[e + 1]`.
    """

    starts: np.ndarray
    outcomes: np.ndarray
    running: np.ndarray


class Callers(NamedTuple):
    """Where each call may get its part. A window is in hours, and inf where none is set.

    Customer j's trips, nearest first, start at `trip_starts[j]`.
    """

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


@kernel
def draw(draws: Draws, rows: np.ndarray, chances: np.ndarray, drawn: np.ndarray) -> None:
    running = draws.running
    for at in range(len(rows)):
        low, high = draws.starts[rows[at]], draws.starts[rows[at] + 1]
        point, count = running[low] + chances[at] * (running[high] - running[low]), high - low
        while count > 1:
            half = count >> 1
            low += half * (running[low + half] <= point)
            count -= half
        drawn[at] = draws.outcomes[low]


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
    units: int,
    since: float,
    now: float,
    tally: np.ndarray,
) -> None:
    if who < 0:
        schedule(agenda, now + since, (stream * state.on_hand.shape[1] - 1 - who) * _UNITS + units)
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
def _trip_with_stock(callers: Callers, state: Echelons, stream: int, customer: int, units: int) -> int:
    window = _window(callers, customer, state.part[stream])
    if window < callers.direct_hours:
        for trip in range(callers.trip_starts[customer], callers.trip_starts[customer + 1]):
            if _leeway(callers.trip_hours[trip], window) < 0:
                break
            if state.on_hand[stream, callers.trip_depot[trip]] >= units:
                return trip
    return NONE


@kernel
def replay_echelons(
    callers: Callers,
    state: Echelons,
    agenda: Agenda,
    times: np.ndarray,
    streams: np.ndarray,
    customers: np.ndarray,
    sizes: np.ndarray,
    supplier_stretch: np.ndarray,
    transit_stretch: np.ndarray,
    tally: np.ndarray,
) -> None:
    """A request leaves the warehouse only in full, and none passes another."""
    on_hand, width = state.on_hand, state.on_hand.shape[1]
    central = width - 1
    for call in range(len(times)):
        now = times[call]
        while agenda.counts[SIZE] > 0 and agenda.due[0] <= now:
            then, (place, units) = agenda.due[0], divmod(agenda.event[0], _UNITS)
            stream, site = divmod(place, width)
            drop_next(agenda)
            on_hand[stream, site] += units
            while site == central and agenda.first[stream] != NONE:
                who, units = divmod(agenda.who[agenda.first[stream]], _UNITS)
                if units > on_hand[stream, central]:
                    break
                on_hand[stream, central] -= units
                _ship(callers, state, agenda, stream, who, units, leave(agenda, stream)[1], then, tally)

        stream, who, units, since = streams[call], customers[call], sizes[call], now
        trip = _trip_with_stock(callers, state, stream, who, units)
        if trip != NONE:
            depot, row = callers.trip_depot[trip], who if state.row[stream] == NONE else state.row[stream]
            on_hand[stream, depot] -= units
            tally[row, CALLS] += 1
            tally[row, OVERDUE] += _leeway(callers.trip_hours[trip], callers.backstop_hours) < 0
            who, since = -1 - depot, state.lead_time[stream, depot] * transit_stretch[call]
        if on_hand[stream, central] >= units and agenda.first[stream] == NONE:
            on_hand[stream, central] -= units
            _ship(callers, state, agenda, stream, who, units, since, now, tally)
        else:
            join(agenda, stream, who * _UNITS + units, since)
        supplied = now + state.lead_time[stream, central] * supplier_stretch[call]
        schedule(agenda, supplied, (stream * width + central) * _UNITS + units)
