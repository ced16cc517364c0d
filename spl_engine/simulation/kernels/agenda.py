"""What every event loop keeps: its events to come, its queues, and the columns of its tally."""

from typing import NamedTuple

import numpy as np

from spl_engine.numerics.jit import inner

NONE = -1
SIZE, _FREE, _USED = 0, 1, 2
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
    size, needed = len(agenda.due), int(agenda.counts[SIZE] + agenda.counts[_USED]) + 3 * calls + 2
    if needed <= size:
        return agenda
    grown = 2 * needed
    due, event, since, who, behind = (np.resize(values, grown) for values in agenda[:5])
    behind[size:-1] = np.arange(size + 1, grown)
    behind[-1], agenda.counts[_FREE] = agenda.counts[_FREE], size
    return Agenda(due, event, since, who, behind, *agenda[5:])


@inner(inline="always")
def schedule(agenda: Agenda, time: float, what: int) -> None:
    due, event = agenda.due, agenda.event
    at = agenda.counts[SIZE]
    agenda.counts[SIZE] = at + 1
    while at > 0 and due[(at - 1) >> 1] > time:
        parent = (at - 1) >> 1
        due[at], event[at] = due[parent], event[parent]
        at = parent
    due[at], event[at] = time, what


@inner(inline="always")
def drop_next(agenda: Agenda) -> None:
    due, event = agenda.due, agenda.event
    size = agenda.counts[SIZE] - 1
    agenda.counts[SIZE] = size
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
def join(agenda: Agenda, queue: int, who: int, time: float) -> None:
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
def leave(agenda: Agenda, queue: int) -> tuple[int, float]:
    entry = agenda.first[queue]
    agenda.first[queue] = agenda.behind[entry]
    agenda.behind[entry], agenda.counts[_FREE] = agenda.counts[_FREE], entry
    agenda.counts[_USED] -= 1
    return agenda.who[entry], agenda.since[entry]
