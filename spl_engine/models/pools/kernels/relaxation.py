"""The lower bound (P8): put a price on each call, and let each pool take the calls that pay.

A pool chooses a shape: a range of levels and a count of open sites. A multiplier on the pool's load stands for its
wait limit and backorders, and then each site is a knapsack with a convex cost. Convex costs are replaced by
tangents, which lie below them, so the bound is true at any prices. The volume algorithm moves the prices.
"""

import math
from typing import NamedTuple

import numpy as np

from spl_engine.models.pools.kernels.arrays import Arrays, Terms, plant_cost, shortfall
from spl_engine.numerics.jit import inner, kernel
from spl_engine.numerics.kernels.volume import (
    BEST,
    Ascent,
    Tuning,
    set_trial,
    take_in,
)
from spl_engine.numerics.tolerances import ROUNDING, TARGET_TOLERANCE

SITE_TANGENTS, POOL_TANGENTS = 40, 14
KNOT, HEIGHT, SLOPE = range(3)  # Each tangent counts from its knot to the next one's.
RATIO, CALLS, VALUE = range(3)  # A site's calls in order: each one's cost a call, and the sums before it.
_FIRST = -1e300
_LOAD_HALVINGS, _CLIMBING_STEPS = 30, 40
_WAIT_ROOM = 10 * TARGET_TOLERANCE  # So that no plan which the evaluator accepts is ruled out.
_FIRST_STRIDE = 0.03, 0.003  # Of a pool's multiplier: shares of itself, and of the cost of a call.
_CLIMBING_PRECISION = 1e-4  # As a share of the cost of a call.
_BLEND = 0.07  # The newest choices' share in the running mean.
_AIM = 1.001  # Steps aim a little past the cutoff, or they would shrink to nothing on the way to it.
_TUNING = Tuning(
    least_weight=_BLEND,
    most_weight=_BLEND,
    quicken=1.25,
    slacken=0.7,
    patience=6,
    least_pace=1e-4,
    most_pace=2.0,
    least_length=1e-3,
)


class Shapes(NamedTuple):
    """Sorted by pool, `low` and `sites`. A band is a run of shapes with the same levels, and has a row of
    tangents for each of its pool's sites. A pool with no open site is a band of its own."""

    low: np.ndarray
    high: np.ndarray
    sites: np.ndarray
    band: np.ndarray
    band_starts: np.ndarray
    band_rows: np.ndarray
    pool_starts: np.ndarray
    multiplier: np.ndarray
    extra: np.ndarray  # What choosing it adds to the bound, at the least; inf once it is ruled out.
    weight: np.ndarray  # How often it was chosen, of late.


class Branch(NamedTuple):
    """The plans to bound. `status` is 1, -1 or 0 for a site that is open, closed or free; `allowed` is by pair,
    and `bound_to` marks the calls with just one. `least_load` and `most_load` are by pool, `reach` by site."""

    status: np.ndarray
    allowed: np.ndarray
    bound_to: np.ndarray
    least_load: np.ndarray
    most_load: np.ndarray
    reach: np.ndarray


class Work(NamedTuple):
    site_lines: np.ndarray
    pool_lines: np.ndarray
    order: np.ndarray  # Each site's pairs, best first. It is kept between calls, so that it is nearly sorted.
    sums: np.ndarray
    ends: np.ndarray
    cursor: np.ndarray
    site_value: np.ndarray
    site_load: np.ndarray
    ranking: np.ndarray
    value: np.ndarray
    taken: np.ndarray
    opened: np.ndarray


@inner
def _load_at(level: int, lead_time: float, most: float, step: int, steps: int) -> float:
    """Tangent points: both ends, and evenly between where the units on order are near the level."""
    if step == 0 or step == steps - 1 or lead_time <= 0:
        return most * step / (steps - 1)
    spread = 4 * math.sqrt(level) + 1
    top = min((level + spread) / lead_time, most)
    bottom = max(top - 2 * spread / lead_time, 0.0)
    return bottom + (top - bottom) * step / (steps - 1)


@inner
def _set_tangent(
    lines: np.ndarray, row: int, step: int, load: float, before: float, cost: float, slope: float
) -> None:
    lines[row, step, HEIGHT], lines[row, step, SLOPE], lines[row, step, KNOT] = (
        cost - slope * load,
        slope,
        0.0,
    )
    if step:
        rise = slope - lines[row, step - 1, SLOPE]
        meet = (lines[row, step - 1, HEIGHT] - lines[row, step, HEIGHT]) / rise if rise > 0 else load
        lines[row, step, KNOT] = min(max(meet, before), load)
        lines[row, step, SLOPE] = max(slope, lines[row, step - 1, SLOPE])


@inner
def _most_load(terms: Terms, reach: float, units: int, transit: float, empty: float) -> float:
    """A load, up to `reach`, beyond which a pool of so many units breaks the wait limit."""
    if shortfall(terms, reach, units, transit, empty)[0] <= terms.wait_limit * reach * (1 + _WAIT_ROOM):
        return reach
    fits, breaks = 0.0, reach
    for _ in range(_LOAD_HALVINGS):
        load = (fits + breaks) / 2
        if shortfall(terms, load, units, transit, empty)[0] > terms.wait_limit * load * (1 + _WAIT_ROOM):
            breaks = load
        else:
            fits = load
    return breaks


@inner
def _lay_pool_tangents(
    terms: Terms, lines: np.ndarray, shape: int, units: int, transit: float, most: float, on_owed: float
) -> None:
    """Beneath the pool's cost in (P4), which is taken with the plant at its fullest."""
    full, before = terms.utilisation ** float(terms.most_stock), 0.0
    for step in range(POOL_TANGENTS):
        load = _load_at(units, transit + full * terms.delay, most, step, POOL_TANGENTS)
        owed, slope = shortfall(terms, load, units, transit, full)
        _set_tangent(lines, shape, step, load, before, on_owed * owed, on_owed * slope)
        before = load
    lines[shape, POOL_TANGENTS, KNOT] = most


@inner
def _lay_site_tangents(
    a: Arrays,
    terms: Terms,
    shapes: Shapes,
    lines: np.ndarray,
    w: int,
    shape: int,
    reach: float,
    on_short: float,
    on_load: float,
) -> None:
    """Beneath each site's cost in (P4), which takes stock on hand at the least and shortages at the most stock."""
    thin, full = terms.utilisation ** float(terms.least_stock), terms.utilisation ** float(terms.most_stock)
    low, high, transit, before = shapes.low[shape], shapes.high[shape], a.transit[w], 0.0
    slow = transit + thin * terms.delay
    for step in range(SITE_TANGENTS):
        load = _load_at(low, slow, reach, step, SITE_TANGENTS)
        most, most_slope = shortfall(terms, load, low, transit, thin)
        least, least_slope = shortfall(terms, load, high, transit, full)
        for at in range(a.pool_starts[w], a.pool_starts[w + 1]):
            holding, row = (
                a.holding[a.pool_sites[at]],
                shapes.band_rows[shapes.band[shape]] + at - a.pool_starts[w],
            )
            cost = holding * (low - load * slow + most) + on_short * least + on_load * load
            slope = holding * (most_slope - slow) + on_short * least_slope + on_load
            _set_tangent(lines, row, step, load, before, cost, slope)
            lines[row, SITE_TANGENTS, KNOT] = np.inf
        before = load


@kernel
def tabulate(a: Arrays, terms: Terms, shapes: Shapes, branch: Branch, work: Work) -> None:
    """Lay the tangents (P5) of every shape, and rule out the shapes that can't bear their pool's own calls."""
    full = terms.utilisation ** float(terms.most_stock)
    for w in range(len(a.transit)):
        first, end, transit = a.pool_starts[w], a.pool_starts[w + 1], a.transit[w]
        # Backorders cost less than loans only oddly. Then they are at most the limit's, or all shortages.
        on_short, on_owed, on_load = terms.loan_cost, terms.backorder_cost - terms.loan_cost, 0.0
        if end - first == 1 or (on_owed < 0 and terms.wait_limit > (transit + full * terms.delay) / 4):
            on_short, on_owed = terms.backorder_cost, 0.0
        elif on_owed < 0:
            on_owed, on_load = 0.0, on_owed * terms.wait_limit
        reach = 0.0
        for at in range(first, end):
            reach = max(reach, branch.reach[a.pool_sites[at]])
        for shape in range(shapes.pool_starts[w], shapes.pool_starts[w + 1]):
            sites, units = shapes.sites[shape], shapes.high[shape] * shapes.sites[shape]
            most = _most_load(terms, branch.most_load[w], units, transit, full) if sites else 0.0
            if most < branch.least_load[w] * (1 - ROUNDING):
                shapes.extra[shape] = np.inf
            _lay_pool_tangents(terms, work.pool_lines, shape, units, transit, most, on_owed)
            if sites and shape == shapes.band_starts[shapes.band[shape]]:
                _lay_site_tangents(a, terms, shapes, work.site_lines, w, shape, reach, on_short, on_load)


@inner
def _sort_calls(a: Arrays, terms: Terms, branch: Branch, work: Work, prices: np.ndarray, v: int) -> None:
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
def _rank_sites(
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


@inner
def _try_multiplier(
    a: Arrays, shapes: Shapes, branch: Branch, work: Work, w: int, shape: int, multiplier: float
) -> tuple[float, float]:
    """Raise the values (P6) of the shapes of this one's band. Returns its own, and its slope in the multiplier."""
    ranked, forced = _rank_sites(a, shapes, branch, work, w, shape, multiplier)
    band, lines = shapes.band[shape], work.pool_lines
    own_value, own_slope, total, load, counted = np.inf, 0.0, 0.0, 0.0, 0
    for other in range(shapes.band_starts[band], shapes.band_starts[band + 1]):
        if not forced <= shapes.sites[other] <= ranked:
            work.value[other] = np.inf
            continue
        while counted < shapes.sites[other]:
            v = work.ranking[counted]
            total, load, counted = total + work.site_value[v], load + work.site_load[v], counted + 1
        step = POOL_TANGENTS
        while step and lines[other, step - 1, SLOPE] >= multiplier:
            step -= 1
        room, last = lines[other, step, KNOT], max(step - 1, 0)
        value = total + lines[other, last, HEIGHT] + (lines[other, last, SLOPE] - multiplier) * room
        work.value[other] = max(work.value[other], value)
        if other == shape:
            own_value, own_slope = value, load - room
    return own_value, own_slope


@inner
def _best_multiplier(
    a: Arrays, shapes: Shapes, branch: Branch, work: Work, w: int, shape: int, enough: float, unit: float
) -> tuple[float, float, float]:
    """Climb a shape's value (P6). Returns two multipliers, and the first's share in a mix that fits the pool."""
    multiplier, stride = (
        shapes.multiplier[shape],
        _FIRST_STRIDE[0] * shapes.multiplier[shape] + _FIRST_STRIDE[1] * unit,
    )
    low = high = -1.0
    low_value = low_slope = high_value = high_slope = 0.0
    for _ in range(_CLIMBING_STEPS):
        value, slope = _try_multiplier(a, shapes, branch, work, w, shape, multiplier)
        shapes.multiplier[shape] = multiplier
        if value >= enough or slope == 0 or (slope < 0 and multiplier == 0):
            break
        if slope > 0:
            low, low_value, low_slope = multiplier, value, slope
        else:
            high, high_value, high_slope = multiplier, value, slope
        if low < 0 or high < 0:
            multiplier, stride = max(multiplier + math.copysign(stride, slope), 0.0), stride * 4
            continue
        multiplier = (high_value - low_value + low_slope * low - high_slope * high) / (low_slope - high_slope)
        if (
            low_value + low_slope * (multiplier - low) - work.value[shape] <= _CLIMBING_PRECISION * unit
            or not low < multiplier < high
        ):
            return low, high, high_slope / (high_slope - low_slope)
    return shapes.multiplier[shape], 0.0, 1.0


@inner(forceinline=True)
def _add_choices(a: Arrays, work: Work, sites: int, share: float) -> None:
    """Add a share of the best so many sites, and of the calls that they took, to the step's choices."""
    for v in work.ranking[:sites]:
        work.opened[v] += share
        for at in range(a.site_starts[v] + v, work.ends[v]):
            left = work.site_load[v] - work.sums[at, CALLS]
            if left <= 0:
                break
            pair = work.order[at - v]
            work.taken[pair] += share * min(left / a.calls[a.pair_call[pair]], 1.0)


@inner
def _solve_pool(a: Arrays, shapes: Shapes, branch: Branch, work: Work, w: int, unit: float) -> float:
    """The pool's term of (P8), at the prices that its sites were sorted by. Adds its choices to the work's."""
    first, end, value = shapes.pool_starts[w], shapes.pool_starts[w + 1], work.value
    for shape in range(first, end):
        value[shape] = np.inf if shapes.extra[shape] == np.inf else (-np.inf if shapes.sites[shape] else 0.0)
    chosen, mix, least = -1, (0.0, 0.0, 1.0), np.inf
    while True:
        # Only a shape whose value so far is below the best climbed one needs more work.
        shape, lowest = -1, least
        for other in range(first, end):
            if value[other] < lowest and other != chosen:
                shape, lowest = other, value[other]
        if shape < 0:
            break
        if lowest == -np.inf:
            likeliest = shape
            for other in range(shape, shapes.band_starts[shapes.band[shape] + 1]):
                likeliest = other if shapes.weight[other] > shapes.weight[likeliest] else likeliest
            _try_multiplier(a, shapes, branch, work, w, likeliest, shapes.multiplier[likeliest])
            continue
        multipliers = (
            _best_multiplier(a, shapes, branch, work, w, shape, least, unit) if shapes.sites[shape] else mix
        )
        if value[shape] < least:
            chosen, mix, least = shape, multipliers, value[shape]
    if chosen < 0:
        return np.inf
    for shape in range(first, end):
        shapes.weight[shape] += _BLEND * ((shape == chosen) - shapes.weight[shape])
    for multiplier, share in ((mix[0], mix[2]), (mix[1], 1 - mix[2])):
        if share > 0 and shapes.sites[chosen]:
            _try_multiplier(a, shapes, branch, work, w, chosen, multiplier)
            _add_choices(a, work, shapes.sites[chosen], share)
    for shape in range(first, end):
        value[shape] = max(value[shape] - least, 0.0)
    return least


@inner(forceinline=True)
def _blend_choices(
    a: Arrays, work: Work, taken: np.ndarray, opened: np.ndarray, gradient: np.ndarray
) -> None:
    """Move a step's choices into the running means. The gradient is the share of each call left unserved."""
    for v in range(len(opened)):
        opened[v] += _BLEND * (work.opened[v] - opened[v])
        work.opened[v] = 0.0
    for j in range(len(gradient)):
        gradient[j] = 1.0
        for pair in range(a.call_starts[j], a.call_starts[j + 1]):
            taken[pair] += _BLEND * (work.taken[pair] - taken[pair])
            gradient[j], work.taken[pair] = gradient[j] - work.taken[pair], 0.0


@kernel
def ascend(
    a: Arrays, terms: Terms, shapes: Shapes, branch: Branch, work: Work, ascent: Ascent, taken: np.ndarray,
    opened: np.ndarray, cutoff: float, unit: float, steps: int,
) -> float:  # fmt: skip
    """Raise the bound (P8), and blend each step's choices into `taken` (by pair) and `opened` (by site).

    Shapes that can't cost less than `cutoff` are ruled out. `unit` is about the cost of a call.
    """
    for _ in range(steps):
        bound = plant_cost(terms, terms.least_stock)
        for price in ascent.trial:
            bound += price
        for v in a.pool_sites:
            if branch.status[v] >= 0:
                _sort_calls(a, terms, branch, work, ascent.trial, v)
        for w in range(len(a.transit)):
            bound += _solve_pool(a, shapes, branch, work, w, unit)
        if bound >= cutoff:
            return bound
        for shape in range(len(shapes.low)):
            if bound + work.value[shape] >= cutoff:
                shapes.extra[shape] = np.inf
            elif bound > ascent.state[BEST]:
                shapes.extra[shape] = work.value[shape]
        _blend_choices(a, work, taken, opened, ascent.gradient)
        take_in(ascent, _TUNING, bound)
        set_trial(ascent, _TUNING, cutoff * _AIM - ascent.state[BEST])
    return ascent.state[BEST]
