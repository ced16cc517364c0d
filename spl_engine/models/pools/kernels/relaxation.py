"""A lower bound: put a price on each call, and let each pool take the calls that pay.

A pool chooses a shape: a range of levels and a count of open sites. A multiplier on the pool's load stands for its
wait limit and backorders, and then each site is a knapsack with a convex cost. Convex costs are replaced by
tangents, which lie below them, so the bound is true at any prices. The volume algorithm moves the prices.
"""

import math
from typing import NamedTuple

import numpy as np

from spl_engine.models.pools.kernels.arrays import Arrays, Terms, plant_cost, shortfall
from spl_engine.numerics.jit import inner, kernel

SITE_TANGENTS, POOL_TANGENTS = 40, 14
KNOT, HEIGHT, SLOPE = range(3)  # Each tangent counts from its knot to the next one's.
RATIO, CALLS, VALUE = range(3)  # A site's calls in order: each one's cost a call, and the sums before it.
_FIRST = -1e300
_BLEND = 0.07  # The newest choices' share in the running mean.
_AIM = 1.001  # Steps aim a little past the cutoff, or they would shrink to nothing on the way to it.
_SPEED_UP, _SLOW_DOWN, _PATIENCE = 1.25, 0.7, 6
_EVEN_SHARE = 0.3  # Of a price's step. The rest is in proportion to its calls.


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


class Region(NamedTuple):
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


@kernel
def tabulate(a: Arrays, terms: Terms, shapes: Shapes, region: Region, work: Work) -> None:
    """Lay the tangents. Over a range of levels, stock on hand is taken at the least and shortages at the most."""
    thin, full = terms.utilisation ** float(terms.least_stock), terms.utilisation ** float(terms.most_stock)
    for w in range(len(a.transit)):
        first, end, transit = a.pool_starts[w], a.pool_starts[w + 1], a.transit[w]
        slow, quick = transit + thin * terms.delay, transit + full * terms.delay
        # Backorders cost less than loans only oddly. Then they are at most the limit's, or all shortages.
        on_short, on_owed, on_load = terms.loan_cost, terms.backorder_cost - terms.loan_cost, 0.0
        if end - first == 1 or (on_owed < 0 and terms.wait_limit > quick / 4):
            on_short, on_owed = terms.backorder_cost, 0.0
        elif on_owed < 0:
            on_owed, on_load = 0.0, on_owed * terms.wait_limit
        reach = 0.0
        for at in range(first, end):
            reach = max(reach, region.reach[a.pool_sites[at]])
        for shape in range(shapes.pool_starts[w], shapes.pool_starts[w + 1]):
            low, high, units = shapes.low[shape], shapes.high[shape], shapes.high[shape] * shapes.sites[shape]
            fits, breaks = 0.0, region.most_load[w]
            if shapes.sites[shape] == 0:
                breaks = 0.0
            elif shortfall(terms, breaks, units, transit, full)[0] > terms.wait_limit * breaks * (1 + 1e-8):
                for _ in range(30):
                    load = (fits + breaks) / 2
                    if shortfall(terms, load, units, transit, full)[0] > terms.wait_limit * load * (1 + 1e-8):
                        breaks = load
                    else:
                        fits = load
            if breaks < region.least_load[w] * (1 - 1e-9):
                shapes.extra[shape] = np.inf
            before = 0.0
            for step in range(POOL_TANGENTS):
                load = _load_at(units, quick, breaks, step, POOL_TANGENTS)
                owed, slope = shortfall(terms, load, units, transit, full)
                _set_tangent(work.pool_lines, shape, step, load, before, on_owed * owed, on_owed * slope)
                before = load
            work.pool_lines[shape, POOL_TANGENTS, KNOT] = breaks
            band, before = shapes.band[shape], 0.0
            if shape > shapes.band_starts[band] or shapes.sites[shape] == 0:
                continue
            for step in range(SITE_TANGENTS):
                load = _load_at(low, slow, reach, step, SITE_TANGENTS)
                most, most_slope = shortfall(terms, load, low, transit, thin)
                least, least_slope = shortfall(terms, load, high, transit, full)
                for at in range(first, end):
                    holding, row = a.holding[a.pool_sites[at]], shapes.band_rows[band] + at - first
                    cost = holding * (low - load * slow + most) + on_short * least + on_load * load
                    slope = holding * (most_slope - slow) + on_short * least_slope + on_load
                    _set_tangent(work.site_lines, row, step, load, before, cost, slope)
                    work.site_lines[row, SITE_TANGENTS, KNOT] = np.inf
                before = load


@inner
def _sort_calls(a: Arrays, terms: Terms, region: Region, work: Work, prices: np.ndarray, v: int) -> None:
    """Site v's sums start at `site_starts[v] + v`, since each site has one more than it has pairs."""
    order, sums, first = work.order, work.sums, a.site_starts[v]
    # No tangent falls faster than this, so a dearer call never pays, and needs no sorting.
    slow = a.transit[a.pool[v]] + terms.utilisation ** float(terms.least_stock) * terms.delay
    dearest = a.holding[v] * slow + max(terms.loan_cost - terms.backorder_cost, 0.0) * terms.wait_limit
    end = first
    for at in range(first, a.site_starts[v + 1]):
        pair = order[at]
        j = a.pair_call[pair]
        ratio = _FIRST if region.bound_to[j] else (a.pair_cost[pair] - prices[j]) / a.calls[j]
        if ratio <= dearest and region.allowed[pair]:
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


@inner
def _try_multiplier(
    a: Arrays, shapes: Shapes, region: Region, work: Work, w: int, shape: int, multiplier: float
) -> tuple[float, float]:
    """Raise the values of all the shapes of this one's band. Returns its own, and its slope in the multiplier."""
    band, first, sums, lines = shapes.band[shape], a.pool_starts[w], work.sums, work.site_lines
    ranking, site_value, cursor = work.ranking, work.site_value, work.cursor
    ranked = forced = 0
    for place in range(first, a.pool_starts[w + 1]):
        v, row = a.pool_sites[place], shapes.band_rows[band] + place - first
        if region.status[v] < 0 or (a.most[v] < shapes.low[shape] and region.status[v] == 0):
            continue
        start, end = a.site_starts[v] + v, work.ends[v]
        at, step = min(max(cursor[row, 0], start), end), cursor[row, 1]
        direction = 0
        while True:
            # The calls that pay at this tangent's slope either end on its stretch, or show which way to go.
            threshold = -multiplier - lines[row, step, SLOPE]
            while at > start and sums[at - 1, RATIO] >= threshold:
                at -= 1
            while at < end and sums[at, RATIO] < threshold:
                at += 1
            load = sums[at, CALLS]
            if load > lines[row, step + 1, KNOT]:
                if direction < 0:
                    load = lines[row, step + 1, KNOT]
                    break
                step, direction = step + 1, 1
            elif load < lines[row, step, KNOT]:
                if direction > 0:
                    load = lines[row, step, KNOT]
                    break
                step, direction = step - 1, -1
            else:
                break
        while sums[at, CALLS] > load:
            at -= 1
        while at < end and sums[at + 1, CALLS] <= load:
            at += 1
        cursor[row, 0], cursor[row, 1] = at, step
        value = (
            a.fixed[v]
            + sums[at, VALUE]
            + lines[row, step, HEIGHT]
            + (lines[row, step, SLOPE] + multiplier) * load
        )
        if load > sums[at, CALLS]:
            value += sums[at, RATIO] * (load - sums[at, CALLS])
        site_value[v], work.site_load[v] = (value if a.most[v] >= shapes.low[shape] else np.inf), load
        to = ranked
        while to > forced and (region.status[v] > 0 or site_value[ranking[to - 1]] > value):
            ranking[to] = ranking[to - 1]
            to -= 1
        ranking[to], ranked, forced = v, ranked + 1, forced + (region.status[v] > 0)
    own_value, own_slope, total, load, counted, lines = np.inf, 0.0, 0.0, 0.0, 0, work.pool_lines
    for other in range(shapes.band_starts[band], shapes.band_starts[band + 1]):
        if not forced <= shapes.sites[other] <= ranked:
            work.value[other] = np.inf
            continue
        while counted < shapes.sites[other]:
            total, load = total + site_value[ranking[counted]], load + work.site_load[ranking[counted]]
            counted += 1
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
    a: Arrays, shapes: Shapes, region: Region, work: Work, w: int, shape: int, enough: float, unit: float
) -> tuple[float, float, float]:
    """Climb a shape's concave value. Returns two multipliers, and the first's share in a mix that fits the pool."""
    multiplier, stride = shapes.multiplier[shape], 0.03 * shapes.multiplier[shape] + 0.003 * unit
    low = high = -1.0
    low_value = low_slope = high_value = high_slope = 0.0
    for _ in range(40):
        value, slope = _try_multiplier(a, shapes, region, work, w, shape, multiplier)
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
            low_value + low_slope * (multiplier - low) - work.value[shape] <= 1e-4 * unit
            or not low < multiplier < high
        ):
            return low, high, high_slope / (high_slope - low_slope)
    return shapes.multiplier[shape], 0.0, 1.0


@inner
def _solve_pool(a: Arrays, shapes: Shapes, region: Region, work: Work, w: int, unit: float) -> float:
    """The pool's best value at the prices that its sites were sorted by. Adds its choices to the work's."""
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
            _try_multiplier(a, shapes, region, work, w, likeliest, shapes.multiplier[likeliest])
            continue
        multipliers = (
            _best_multiplier(a, shapes, region, work, w, shape, least, unit) if shapes.sites[shape] else mix
        )
        if value[shape] < least:
            chosen, mix, least = shape, multipliers, value[shape]
    if chosen < 0:
        return np.inf
    for shape in range(first, end):
        shapes.weight[shape] += _BLEND * ((shape == chosen) - shapes.weight[shape])
    for multiplier, share in ((mix[0], mix[2]), (mix[1], 1 - mix[2])):
        if share > 0 and shapes.sites[chosen]:
            _try_multiplier(a, shapes, region, work, w, chosen, multiplier)
            for v in work.ranking[: shapes.sites[chosen]]:
                work.opened[v] += share
                for at in range(a.site_starts[v] + v, work.ends[v]):
                    left = work.site_load[v] - work.sums[at, CALLS]
                    if left <= 0:
                        break
                    pair = work.order[at - v]
                    work.taken[pair] += share * min(left / a.calls[a.pair_call[pair]], 1.0)
    for shape in range(first, end):
        value[shape] = max(value[shape] - least, 0.0)
    return least


@kernel(allocates=True)
def ascend(
    a: Arrays,
    terms: Terms,
    shapes: Shapes,
    region: Region,
    work: Work,
    prices: np.ndarray,
    taken: np.ndarray,
    opened: np.ndarray,
    pace: float,
    cutoff: float,
    steps: int,
) -> tuple[float, float]:
    """Improve `prices`, and blend each step's choices into `taken` (by pair) and `opened` (by site).

    Shapes that can't cost less than `cutoff` are ruled out. Returns the bound, and the pace to go on at.
    """
    calls, all_calls = len(a.calls), 0.0
    for j in range(calls):
        all_calls += a.calls[j]
    trial, unserved, weight = np.zeros(calls), np.zeros(calls), np.zeros(calls)
    for j in range(calls):
        if not region.bound_to[j]:
            weight[j] = _EVEN_SHARE + (1 - _EVEN_SHARE) * a.calls[j] * calls / all_calls
    best, unit, failures, length = -np.inf, cutoff / all_calls, 0, 0.0
    for step in range(steps):
        stride = pace * (cutoff * _AIM - best) / max(length, 1e-3) if step else 0.0
        bound = plant_cost(terms, terms.least_stock)
        for j in range(calls):
            trial[j] = prices[j] + stride * weight[j] * unserved[j]
            bound += trial[j]
        for v in a.pool_sites:
            if region.status[v] >= 0:
                _sort_calls(a, terms, region, work, trial, v)
        for w in range(len(a.transit)):
            bound += _solve_pool(a, shapes, region, work, w, unit)
        if bound >= cutoff:
            return bound, pace
        for shape in range(len(shapes.low)):
            if bound + work.value[shape] >= cutoff:
                shapes.extra[shape] = np.inf
            elif bound > best:
                shapes.extra[shape] = work.value[shape]
        for v in range(len(opened)):
            opened[v] += _BLEND * (work.opened[v] - opened[v])
            work.opened[v] = 0.0
        agreement = length = 0.0
        for j in range(calls):
            now = mean = 1.0
            for pair in range(a.call_starts[j], a.call_starts[j + 1]):
                kept = taken[pair] if region.allowed[pair] else 0.0
                taken[pair] = kept + _BLEND * (work.taken[pair] - kept)
                now, mean, work.taken[pair] = now - work.taken[pair], mean - taken[pair], 0.0
            agreement, length = agreement + weight[j] * now * unserved[j], length + weight[j] * mean * mean
            unserved[j] = mean
            if bound > best:
                prices[j] = trial[j]
        if bound > best:
            best, failures, pace = bound, 0, min(pace * (_SPEED_UP if agreement > 0 else 1.0), 2.0)
        else:
            failures += 1
            pace = max(pace * _SLOW_DOWN, 1e-4) if failures % _PATIENCE == 0 else pace
    return best, pace
