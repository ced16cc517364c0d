"""The lower bound (P8): put a price on each call, and let each pool take the calls that pay.

A pool chooses a shape: a range of levels and a count of open sites. A multiplier on the pool's load stands for its
wait limit and backorders, and then each site is a knapsack with a convex cost. Convex costs are replaced by
tangents, which lie below them, so the bound is true at any prices. The volume algorithm moves the prices.
"""

import math

import numpy as np

from spl_engine.models.pools.kernels.arrays import Arrays, Terms, plant_cost
from spl_engine.models.pools.kernels.shapes import (
    CALLS,
    HEIGHT,
    KNOT,
    POOL_TANGENTS,
    SLOPE,
    Branch,
    Shapes,
    Work,
)
from spl_engine.models.pools.kernels.site_values import rank_sites, sort_calls
from spl_engine.models.pools.kernels.tangents import (
    _CLIMBING_STEPS,
)
from spl_engine.numerics.jit import inner, kernel
from spl_engine.numerics.kernels.volume import (
    BEST,
    Ascent,
    Tuning,
    set_trial,
    take_in,
)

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


@inner
def _try_multiplier(
    a: Arrays, shapes: Shapes, branch: Branch, work: Work, w: int, shape: int, multiplier: float
) -> tuple[float, float]:
    """Raise the values (P6) of the shapes of this one's band. Returns its own, and its slope in the multiplier."""
    ranked, forced = rank_sites(a, shapes, branch, work, w, shape, multiplier)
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
                sort_calls(a, terms, branch, work, ascent.trial, v)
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
