"""What the bound's kernels work on: the pools' shapes, a branch of the search, and room to work in."""

from typing import NamedTuple

import numpy as np

SITE_TANGENTS, POOL_TANGENTS = 40, 14
KNOT, HEIGHT, SLOPE = range(3)  # Each tangent counts from its knot to the next one's.
RATIO, CALLS, VALUE = range(3)  # A site's calls in order: each one's cost a call, and the sums before it.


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
