"""Each site's knapsack (P7): the calls that it would take at given prices, and what they are worth."""

import numpy as np

from spl_engine.models.pools.kernels.arrays import Arrays, Terms
from spl_engine.models.pools.kernels.shapes import (
    CALLS,
    HEIGHT,
    KNOT,
    RATIO,
    SLOPE,
    VALUE,
    Branch,
    Shapes,
    Work,
)
from spl_engine.numerics.jit import inner

_FIRST = -1e300


@inner
def sort_calls(a: Arrays, terms: Terms, branch: Branch, work: Work, prices: np.ndarray, v: int) -> None:
    """Site v's sums start at `site_starts[v] + v`, since each site has one more than it has pairs."""
    order, sums, first = work.order, work.sums, a.site_starts[v]
    # No tangent falls faster than this, so a dearer call never pays, and needs no sorting.
    slow = a.transit[a.pool[v]] + terms.utilisation ** float(terms.least_stock) * terms.delay
    dearest = a.holding[v] * slow + max(terms.loan_cost - terms.backorder_cost, 0.0) * terms.wait_limit
    end = first
    for at in range(first, a.site_starts[v + 1]):
        pair = order[at]
        j = a.pair_call[pair]
        ratio = _FIRST if branch.bound_to[j] else (a.pair_cost[pair] - prices[j]) / a.calls[j]
        if ratio <= dearest and branch.allowed[pair]:
            order[at], order[end], sums[end + v, RATIO] = order[end], pair, ratio
            end += 1
    gap = 1
    while gap * 12 < end - first:
        gap = 3 * gap + 1
    while gap:
        for at in range(first + gap, end):
            pair, ratio, to = order[at], sums[at + v, RATIO], at
            while to - gap >= first and sums[to - gap + v, RATIO] > ratio:
                order[to], sums[to + v, RATIO] = order[to - gap], sums[to - gap + v, RATIO]
                to -= gap
            order[to], sums[to + v, RATIO] = pair, ratio
        gap //= 3
    sums[first + v, CALLS] = sums[first + v, VALUE] = 0.0
    for at in range(first, end):
        j = a.pair_call[order[at]]
        sums[at + v + 1, CALLS] = sums[at + v, CALLS] + a.calls[j]
        sums[at + v + 1, VALUE] = sums[at + v, VALUE] + a.pair_cost[order[at]] - prices[j]
    work.ends[v] = end + v


@inner(forceinline=True)
def _best_load(work: Work, row: int, start: int, end: int, multiplier: float) -> float:
    """The load that solves a site's knapsack (P7). Leaves the row's cursor at its last call and its tangent."""
    sums, lines = work.sums, work.site_lines
    at, step, direction = min(max(work.cursor[row, 0], start), end), work.cursor[row, 1], 0
    while True:
        # The calls that pay at this tangent's slope either end on its stretch, or show which way to go.
        threshold = -multiplier - lines[row, step, SLOPE]
        while at > start and sums[at - 1, RATIO] >= threshold:
            at -= 1
        while at < end and sums[at, RATIO] < threshold:
            at += 1
        load = sums[at, CALLS]
        if load > lines[row, step + 1, KNOT] and direction >= 0:
            step, direction = step + 1, 1
        elif load < lines[row, step, KNOT] and direction <= 0:
            step, direction = step - 1, -1
        else:
            break
    load = min(max(load, lines[row, step, KNOT]), lines[row, step + 1, KNOT])
    while sums[at, CALLS] > load:
        at -= 1
    while at < end and sums[at + 1, CALLS] <= load:
        at += 1
    work.cursor[row, 0], work.cursor[row, 1] = at, step
    return load


@inner(forceinline=True)
def rank_sites(
    a: Arrays, shapes: Shapes, branch: Branch, work: Work, w: int, shape: int, multiplier: float
) -> tuple[int, int]:
    """Value the pool's sites by (P7), and rank them, the open ones first. Returns how many are ranked and open."""
    sums, lines, ranking, ranked, forced = work.sums, work.site_lines, work.ranking, 0, 0
    for place in range(a.pool_starts[w], a.pool_starts[w + 1]):
        v, row = a.pool_sites[place], shapes.band_rows[shapes.band[shape]] + place - a.pool_starts[w]
        has_room = a.most[v] >= shapes.low[shape]
        if branch.status[v] < 0 or (not has_room and branch.status[v] == 0):
            continue
        load = _best_load(work, row, a.site_starts[v] + v, work.ends[v], multiplier)
        at, step = work.cursor[row, 0], work.cursor[row, 1]
        value = (
            a.fixed[v]
            + sums[at, VALUE]
            + lines[row, step, HEIGHT]
            + (lines[row, step, SLOPE] + multiplier) * load
        )
        if load > sums[at, CALLS]:
            value += sums[at, RATIO] * (load - sums[at, CALLS])
        work.site_value[v], work.site_load[v] = (value if has_room else np.inf), load
        to = ranked
        while to > forced and (branch.status[v] > 0 or work.site_value[ranking[to - 1]] > value):
            ranking[to] = ranking[to - 1]
            to -= 1
        ranking[to], ranked, forced = v, ranked + 1, forced + (branch.status[v] > 0)
    return ranked, forced
