"""Pools of sites that lend to one another, refilled by one plant."""

from typing import NamedTuple

import numpy as np

from spl_engine.numerics.jit import kernel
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
        while agenda.counts[SIZE] > 0 and agenda.due[0] <= now:
            then, site = agenda.due[0], agenda.event[0]
            drop_next(agenda)
            pool = pools.pool[site]
            owned[site] += 1
            if agenda.first[pool] != NONE:
                waiter, since = leave(agenda, pool)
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
            join(agenda, pool, caller, now)
        owned[caller] -= 1
        pools.line_free_at[0] = max(pools.line_free_at[0], now) + making[call]
        join(agenda, plant, NONE, pools.line_free_at[0])
        shipped = now
        if pools.opening_stock[0] > 0:
            pools.opening_stock[0] -= 1
        else:
            shipped = max(now, leave(agenda, plant)[1])
        schedule(agenda, shipped + pools.transit[caller] * stretch[call], caller)
