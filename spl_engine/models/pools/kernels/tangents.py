"""The tangents (P5) that stand in for each shape's convex costs (P4)."""

import math

import numpy as np

from spl_engine.models.pools.kernels.arrays import Arrays, Terms, shortfall
from spl_engine.models.pools.kernels.shapes import (
    HEIGHT,
    KNOT,
    POOL_TANGENTS,
    SITE_TANGENTS,
    SLOPE,
    Branch,
    Shapes,
    Work,
)
from spl_engine.numerics.jit import inner, kernel
from spl_engine.numerics.tolerances import ROUNDING, TARGET_TOLERANCE

_LOAD_HALVINGS, _CLIMBING_STEPS = 30, 40
_WAIT_ROOM = 10 * TARGET_TOLERANCE  # So that no plan which the evaluator accepts is ruled out.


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
