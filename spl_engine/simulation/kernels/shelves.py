"""Shelves that a call tries in turn, each refilled from outside."""

from typing import NamedTuple

import numpy as np

from spl_engine.numerics.jit import kernel
from spl_engine.simulation.kernels.agenda import (
    NONE,
    SIZE,
    Agenda,
    drop_next,
    schedule,
)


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
        while agenda.counts[SIZE] > 0 and agenda.due[0] <= now:
            on_hand[agenda.event[0]] += 1
            drop_next(agenda)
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
            schedule(agenda, now + shelves.lead_time[site] * stretch[call], site)
