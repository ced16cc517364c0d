import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from spl_engine.numerics import poisson

loads = st.one_of(st.floats(1e-6, 5), st.floats(5, 900))


@given(loads, st.floats(0.01, 0.9999))
def test_the_least_level_is_scipys_quantile_and_its_capacity_holds_the_load(load, target):
    level = poisson.least_level(load, target)
    assert stats.poisson.cdf(level - 1, load) >= target - 1e-8
    assert stats.poisson.cdf(level - 2, load) < target
    assert poisson.fill_rate(poisson.capacity(level, target), level) == pytest.approx(target)
    assert poisson.least_level(poisson.capacity(level, target), target) == level


@given(loads, st.integers(0, 1000))
def test_means_agree_with_plain_sums(load, level):
    counts = np.arange(3000)
    chance = stats.poisson.pmf(counts, load)
    assert poisson.backorders(load, level) == pytest.approx(chance @ np.maximum(counts - level, 0), abs=1e-7)
    assert poisson.on_hand(load, level) == pytest.approx(chance @ np.maximum(level - counts, 0), abs=1e-7)


def test_no_target_needs_no_stock_but_no_lead_time_still_needs_a_unit():
    assert poisson.least_level([3, 0], [0, 0.9]).tolist() == [0, 1]
