"""The arithmetic, against sums from the definitions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import njit
from scipy import signal, stats

from spl_engine.models.pools.kernels.arrays import Terms, shortfall
from spl_engine.models.pools.supply import PlantSupply
from tests.models.pools.brute_force import COUNTS, on_order


def summed_shortfall(supply, calls, level, transit, stock, terms=200_000):
    counts, busy, share = np.arange(terms), supply.utilisation, calls / supply.calls
    ratio = busy * share / (1 - busy + busy * share)
    queued = busy**stock * (1 - ratio) * ratio**counts
    queued[0] += 1 - busy**stock
    chances = signal.fftconvolve(queued, stats.poisson.pmf(counts, calls * transit))[:terms]
    return calls * supply.lead_time(transit, stock) - level + chances[:level] @ (level - counts[:level])


@njit
def _compiled(terms, calls, level, transit, empty):
    return shortfall(terms, calls, level, transit, empty)


def compiled_shortfall(supply, calls, level, transit, stock):
    terms = Terms(supply.utilisation, supply.delay, supply.exact, 0.0, 0.0, 0.0, 0.0, 0, 0, 0)
    return _compiled(terms, float(calls), level, float(transit), float(supply.empty(stock)))


def test_the_plant_follows_the_papers_formulas():
    supply = PlantSupply(0.5, 10)
    assert supply.plant_on_hand(2) == pytest.approx(2 * 0.5 + 1 * 0.25)
    assert supply.plant_backorders(2) == pytest.approx(0.25)
    assert supply.plant_on_hand(0) == 0


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize(("level", "stock"), [(0, 0), (1, 3), (4, 0), (9, 6)])
def test_a_streams_shortfall_is_its_binomial_share_of_the_queue(exact, level, stock):
    expected = on_order(30, 100, 12, 0.8, stock, exact) @ np.maximum(COUNTS - level, 0)
    assert PlantSupply(0.8, 100, exact).shortfall(30, level, 12 / 365, stock) == pytest.approx(
        expected, abs=1e-9
    )


@pytest.mark.parametrize(
    ("utilisation", "calls", "level", "transit", "stock"),
    [
        (0.999, 9000, 3000, 0.02, 100),
        (0.999, 20_000, 6000, 0.1, 0),
        (0.999, 5, 2, 0.01, 2000),
        (0.5, 20_000, 2000, 0.1, 1),
        (0.01, 20_000, 1990, 0.1, 0),
        (0.9, 8000, 20, 0.0, 4),
    ],
)
def test_no_tail_is_cut_on_a_busy_plant_or_at_thousands_of_calls(utilisation, calls, level, transit, stock):
    supply = PlantSupply(utilisation, 20_000)
    expected = summed_shortfall(supply, calls, level, transit, stock)
    assert expected > 1e-3
    assert supply.shortfall(calls, level, transit, stock) == pytest.approx(expected, rel=1e-6)
    assert compiled_shortfall(supply, calls, level, transit, stock)[0] == pytest.approx(expected, rel=1e-6)


@given(
    st.sampled_from([0.0, 1e-6, 0.3, 0.9, 0.999]),
    st.floats(0.01, 50_000),
    st.integers(0, 4000),
    st.floats(0, 0.1),
    st.integers(0, 3000),
    st.booleans(),
)
def test_the_kernels_formula_agrees_and_its_tangent_lies_below(busy, calls, level, transit, stock, exact):
    supply = PlantSupply(busy, 50_000, exact)
    short, slope = compiled_shortfall(supply, calls, level, transit, stock)
    assert short == pytest.approx(supply.shortfall(calls, level, transit, stock), rel=1e-6, abs=1e-6)
    others = calls * np.array([0, 0.5, 0.99, 1.01, 2])
    tangent = short + slope * (others - calls)
    assert (supply.shortfall(others, level, transit, stock) >= tangent - 1e-6 * (1 + abs(tangent))).all()
