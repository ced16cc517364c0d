"""A warehouse with reserves, and stock at its customers' own sites."""

from typing import NamedTuple

import numpy as np

from spl_engine.numerics.jit import inner, kernel
from spl_engine.simulation.kernels.agenda import (
    CALLS,
    HELPED,
    NONE,
    SIZE,
    WAIT,
    Agenda,
    drop_next,
    join,
    leave,
    schedule,
)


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
        schedule(agenda, now + house.trip[stream], len(house.on_hand) + stream)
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
        while agenda.counts[SIZE] > 0 and agenda.due[0] <= now:
            then, what = agenda.due[0], agenda.event[0]
            drop_next(agenda)
            if what >= parts:  # A unit reaches a customer's own shelf.
                stream = what - parts
                if agenda.first[2 * parts + stream] == NONE:
                    house.at_customer[stream] += 1
                else:
                    _, since = leave(agenda, 2 * parts + stream)
                    tally[house.customer[stream], CALLS] += 1
                    tally[house.customer[stream], WAIT] += then - since
                continue
            queue = 2 * what
            if agenda.first[queue] == NONE and on_hand[what] >= house.reserve[what]:
                queue += 1
            if agenda.first[queue] == NONE:
                on_hand[what] += 1
            else:
                stream, since = leave(agenda, queue)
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
            join(agenda, 2 * parts + stream, stream, now)
        if in_stock:
            on_hand[part] -= 1
            _ship(house, agenda, stream, now, now, tally)
        else:
            house.owed[stream] += 1
            join(agenda, 2 * part + house.second[stream], stream, now)
        schedule(agenda, now + house.lead_time[part] * stretch[call], part)
