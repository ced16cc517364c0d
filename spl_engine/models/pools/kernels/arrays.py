"""A problem as plain arrays, and the one formula that the kernels share."""

from typing import NamedTuple

import numpy as np

from spl_engine.models.pools.problem import Problem
from spl_engine.numerics.jit import inner
from spl_engine.numerics.kernels.poisson import sums

_NO_CALLS = 1e-12  # What rounding leaves of a load once its calls have moved away.


class Arrays(NamedTuple):
    """Call j's pairs run from `call_starts[j]`; `site_pairs` and `pool_sites` are grouped likewise."""

    calls: np.ndarray
    call_starts: np.ndarray
    pair_call: np.ndarray
    pair_site: np.ndarray
    pair_cost: np.ndarray
    site_starts: np.ndarray
    site_pairs: np.ndarray
    fixed: np.ndarray
    holding: np.ndarray
    most: np.ndarray
    forced: np.ndarray
    pool: np.ndarray
    pool_starts: np.ndarray
    pool_sites: np.ndarray
    transit: np.ndarray


class Terms(NamedTuple):
    utilisation: float
    delay: float
    exact: bool
    backorder_cost: float
    loan_cost: float
    plant_holding: float
    wait_limit: float
    least_level: int
    least_stock: int
    most_stock: int


def arrays_of(problem: Problem) -> tuple[Arrays, Terms]:
    pairs, study, supply = problem.pairs, problem.study, problem.supply
    site_pairs = np.argsort(pairs.site, kind="stable")
    usable = np.flatnonzero(problem.usable)
    pool_sites = usable[np.argsort(problem.pool[usable], kind="stable")]
    arrays = (
        problem.calls,
        pairs.starts,
        pairs.call,
        pairs.site,
        pairs.cost,
        np.searchsorted(pairs.site[site_pairs], np.arange(len(problem.pool) + 1)),
        site_pairs,
        study.fixed_cost,
        problem.holding,
        problem.most,
        study.forced_open,
        problem.pool,
        np.searchsorted(problem.pool[pool_sites], np.arange(len(problem.pooling) + 1)),
        pool_sites,
        problem.transit,
    )
    terms = Terms(
        float(supply.utilisation),
        float(supply.delay),
        supply.exact,
        float(problem.backorder_cost),
        float(problem.loan_cost),
        float(problem.plant_holding),
        float(problem.wait_limit),
        problem.least_level,
        *problem.plant_range,
    )
    # Fresh copies of two types, since each other type or flag would compile the kernels again.
    return Arrays(
        *(np.array(a, dtype=np.float64 if a.dtype.kind == "f" else np.int64) for a in arrays)
    ), terms


@inner
def shortfall(terms: Terms, calls: float, level: int, transit: float, empty: float) -> tuple[float, float]:
    """The units short (P1), and their slope in `calls`, in which they are convex. `empty` is the plant's chance."""
    lead_time = transit + empty * terms.delay
    if level == 0:
        return calls * lead_time, lead_time
    if calls <= _NO_CALLS:
        return 0.0, 0.0
    if not terms.exact:
        transit, empty = lead_time, 0.0
    mean, queued = calls * transit, calls * terms.delay
    ratio = queued / (1 + queued)
    _, above, short, discounted = sums(mean, level, ratio)
    short += empty * queued * (above + discounted)
    return short, (short + level * (above + empty * ratio * discounted)) / calls


@inner
def plant_cost(terms: Terms, stock: int) -> float:
    busy = terms.utilisation
    return terms.plant_holding * (stock - busy / (1 - busy) * (1 - busy ** float(stock)))
