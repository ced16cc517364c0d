"""The compiled arithmetic that the models share, against scipy and HiGHS."""

import numba
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from scipy import optimize, stats

from spl_engine.numerics.jit import kernel
from spl_engine.numerics.kernels import volume
from spl_engine.numerics.kernels.erlang import erlang_loss
from spl_engine.numerics.kernels.poisson import fill_chances, sums, tail

MEANS = st.one_of(st.floats(0, 30), st.floats(30, 3000))


@numba.njit
def _poisson(mean, level, ratio, chances):
    fill_chances(mean, chances)
    return sums(mean, level, ratio), tail(mean, level + 1)


@given(MEANS, st.floats(-12, 12), st.floats(0, 0.999))
@example(0.0, 0.0, 0.5)
@example(200.0, 0.0, 0.9)
@example(201.0, -10.0, 0.9)
@example(900.0, 11.0, 0.999)
def test_poisson_sums_agree_with_scipy(mean, deviations, ratio):
    level = max(int(mean + deviations * np.sqrt(mean + 1)), 0)
    counts, chances = np.arange(level + 1), np.empty(level + 1)
    exact = stats.poisson.pmf(counts, mean)
    (edge, above, short, discounted), (at_least, slope) = _poisson(mean, level, ratio, chances)
    assert chances == pytest.approx(exact, abs=1e-12)
    assert (edge, slope) == pytest.approx((exact[-1], exact[-1]), abs=1e-12)
    assert (above, at_least) == pytest.approx((stats.poisson.sf(level, mean),) * 2, abs=1e-10)
    assert short == pytest.approx(mean - level + (level - counts) @ exact, abs=1e-7)
    assert discounted == pytest.approx(exact @ ratio ** (level - counts), abs=1e-10)


@given(st.floats(0.01, 60), st.integers(0, 80))
def test_erlangs_loss_is_a_poisson_count_cut_off_at_the_level(load, level):
    assert erlang_loss(load, level) == pytest.approx(
        stats.poisson.pmf(level, load) / stats.poisson.cdf(level, load)
    )


@pytest.mark.parametrize("seed", range(5))
def test_the_volume_algorithm_nears_a_linear_programs_optimum_from_below(seed):
    """Half of the rows are equations, and the others have multipliers with a sign."""
    random = np.random.default_rng(seed)
    matrix, cost = random.random((12, 60)), random.uniform(1, 5, 60)
    sides = matrix @ random.uniform(0.1, 0.5, 60) * np.repeat([1, 0.5, 1.02], [6, 3, 3])
    best = optimize.linprog(cost, -matrix[6:], -sides[6:], matrix[:6], sides[:6], bounds=(0, 1)).fun
    tuning = volume.Tuning(0.02, 0.2, 1.2, 0.66, 6, 0.0, 2.0, 1e-12)
    ascent = volume.ascent_from(np.zeros(12), np.ones(12), 6, 0.5)
    for _ in range(2000):
        x = cost < ascent.trial @ matrix
        ascent.gradient[:] = sides - matrix @ x
        volume.take_in(ascent, tuning, cost @ x + ascent.trial @ ascent.gradient)
        volume.set_trial(ascent, tuning, 1.02 * best - ascent.state[volume.BEST])
    assert 0.99 * best <= ascent.state[volume.BEST] <= best * (1 + 1e-9)
    assert (ascent.multipliers[6:] >= 0).all()


@pytest.mark.skipif(not numba.config.BOUNDSCHECK, reason="needs NUMBA_BOUNDSCHECK=1")
def test_a_kernel_that_reads_past_an_array_fails_where_indices_are_checked():
    with pytest.raises(IndexError):
        kernel(lambda values: values[len(values)])(np.zeros(3))
