"""Set cover and facility location, against brute force."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spl_engine.location.facility_location import Candidates, Options, location_program
from spl_engine.location.set_cover import fewest_sites
from spl_engine.solving.highs import solve_program
from spl_engine.solving.run import Run

ROWS, SITES = 14, 8
CHOICES = np.array(list(product([False, True], repeat=SITES)))


def made_up(seed):
    """Who reaches whom, the forced sites, and every choice of sites that has those and reaches everyone."""
    random = np.random.default_rng(seed)
    reach = random.random((ROWS, SITES)) < 0.3
    reach[np.arange(ROWS), random.integers(SITES, size=ROWS)] = True
    forced = random.random(SITES) < 0.1
    return random, reach, forced, CHOICES[(CHOICES @ reach.T).all(axis=1) & CHOICES[:, forced].all(axis=1)]


@given(st.integers(0, 10**6), st.integers(0, SITES))
def test_the_cover_is_the_smallest_unless_it_is_small_enough(seed, enough):
    _, reach, forced, covers = made_up(seed)
    found, least = fewest_sites(*np.nonzero(reach), forced, Run(), enough), covers.sum(axis=1).min()
    assert (covers == (found.ranks == 0)).all(axis=1).any()
    assert found.least[0] <= least
    assert found.counts[0] <= enough or (found.proven and found.counts[0] == least)


@given(st.integers(0, 10**6), st.integers(0, 2))
def test_the_program_finds_the_cheapest_sites(seed, spare):
    random, reach, forced, covers = made_up(seed)
    burden, cost = random.uniform(0, 30, SITES), np.where(reach, random.uniform(0, 20, reach.shape), np.inf)
    count = min(covers.sum(axis=1).min() + spare, SITES)
    best = min(burden @ sites + cost[:, sites].min(axis=1).sum() for sites in covers if sites.sum() == count)
    options, sites = (
        Options(*np.nonzero(reach), cost[reach], ROWS),
        Candidates(burden, forced, ~forced, count, count),
    )
    assert solve_program(location_program(options, sites), Run()).objective == pytest.approx(best)
