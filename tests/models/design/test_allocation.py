"""One part's shipping within its sites' capacities, beside a linear program."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from spl_engine.models.design.problem import Part
from spl_engine.models.design.search.allocation import allocator
from spl_engine.models.design.search.effort import Effort


@pytest.mark.parametrize("seed", range(24))
def test_crowded_sites_ship_as_cheaply_as_a_linear_program_does(seed):
    random = np.random.default_rng(seed)
    sites, rows = random.integers(2, 9), random.integers(100, 900)
    km = np.linalg.norm(random.uniform(0, 99, (sites, 1, 2)) - random.uniform(0, 99, (rows, 2)), axis=2)
    if seed % 3 == 0:
        km = km.round(-1)  # Many ties.
    site, row = np.array(np.nonzero(km <= km.min(axis=0) + random.uniform(30, 120)), dtype=np.int32)
    rate, room = random.uniform(0.1, 2, rows), random.uniform(0.4, 2, sites)
    room *= 1.02 * rate.sum() / room.sum()
    levels = np.ones(sites, dtype=np.int64)
    part = Part(
        rate=rate, customer=np.arange(rows), row=row, site=site, cost=km[site, row], late=row < 0,
        holding=np.zeros(sites), lead_years=np.ones(sites), capacity=np.column_stack([0 * room, room]),
        lowest=levels, highest=levels,
    )  # fmt: skip
    supply = allocator(part, np.zeros(sites)).allocate(levels, levels, levels, Effort())

    by_site, by_row = (sparse.coo_array((np.ones(len(row)), (of, np.arange(len(row))))) for of in (site, row))
    best = linprog(part.cost, A_ub=by_site, b_ub=room, A_eq=by_row, b_eq=rate)
    assert (supply and supply.cost) == (pytest.approx(best.fun, rel=1e-8) if best.success else None)
