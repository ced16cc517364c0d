"""Network service: the flows of one part that cost least when each miss bears a penalty.

As in traffic assignment, each row in turn moves calls from its dearest site to its cheapest, at the
margin, until no row wants to move.
"""

from typing import NamedTuple

import numpy as np

from spl_engine.models.design.kernels.transport import Routes
from spl_engine.models.design.problem import Flags, Floats, Ints
from spl_engine.numerics.jit import inner, kernel
from spl_engine.numerics.kernels.poisson import tail

_MOST_SWEEPS, _MOST_TRIES = 30, 8
_WORTH_MOVING = 0.01  # As a share of the precision.
_OVERSHOOT = 0.1  # A move may turn the gap between two sites round by this share of it.


class Loads(NamedTuple):
    """By site."""

    total: Floats
    timely: Floats
    short: Floats
    """The chance that a call finds no stock."""
    crowding: Floats
    """The misses that one more call brings to the site's other calls."""


@inner
def _load(loads: Loads, site: int, calls: float, late: bool, lead: float, level: int) -> float:
    """Add calls to a site. Returns the misses that one more such call would bring."""
    loads.total[site] += calls
    loads.timely[site] += 0.0 if late else calls
    loads.short[site], edge = tail(loads.total[site] * lead, level)
    loads.crowding[site] = loads.timely[site] * lead * edge
    return loads.crowding[site] + (1.0 if late else loads.short[site])


@inner(forceinline=True)
def _dearest_and_cheapest(
    routes: Routes, loads: Loads, late: Flags, penalty: float, item: int
) -> tuple[int, int, float]:
    """A row's dearest pair in use, or -1, and its cheapest of all, at the margin; and the gap between them."""
    dear = cheap = -1
    highest, lowest = -np.inf, np.inf
    for option in range(routes.first[item], routes.first[item + 1]):
        pair = routes.options[option]
        own = 1.0 if late[pair] else loads.short[routes.site[pair]]
        margin = routes.cost[pair] + penalty * (own + loads.crowding[routes.site[pair]])
        if margin < lowest:
            cheap, lowest = pair, margin
        if margin > highest and routes.flow[pair] > 0.0:
            dear, highest = pair, margin
    return dear, cheap, highest - lowest


@kernel
def settle(
    routes: Routes, loads: Loads, late: Flags, lead: Floats, levels: Ints, penalty: float, precision: float
) -> tuple[float, float]:
    """Improve the listed flows until a sweep saves less than `precision`. Returns transport and misses (D5)."""
    site, cost, first, options, flow = routes.site, routes.cost, routes.first, routes.options, routes.flow
    for here in range(len(levels)):
        loads.total[here] = loads.timely[here] = 0.0
        if levels[here] > 0:
            for pair in range(routes.start[here], routes.start[here + 1]):
                loads.total[here] += flow[pair]
                loads.timely[here] += 0.0 if late[pair] else flow[pair]
            _load(loads, here, 0.0, late[0], lead[here], levels[here])
    for _sweep in range(_MOST_SWEEPS):
        saved = 0.0
        for item in range(len(routes.rate)):
            dear, cheap, gap = _dearest_and_cheapest(routes, loads, late, penalty, item)
            if dear < 0 or gap * flow[dear] <= _WORTH_MOVING * precision:
                continue
            source, sink = np.int64(site[dear]), np.int64(site[cheap])
            moved, amount = 0.0, flow[dear]
            for _try in range(_MOST_TRIES):
                relief = _load(loads, source, moved - amount, late[dear], lead[source], levels[source])
                burden = _load(loads, sink, amount - moved, late[cheap], lead[sink], levels[sink])
                moved = amount
                left = cost[dear] - cost[cheap] + penalty * (relief - burden)
                if left >= -_OVERSHOOT * gap:
                    break
                amount *= gap / (gap - left)
            flow[dear] -= moved
            flow[cheap] += moved
            saved += gap * moved
        if saved <= precision:
            break
    transport = misses = 0.0
    for option in range(first[-1]):
        pair = options[option]
        transport += flow[pair] * cost[pair]
        misses += flow[pair] * (1.0 if late[pair] else loads.short[site[pair]])
    return transport, misses
