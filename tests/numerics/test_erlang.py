import numpy as np
import pytest
from scipy.stats import poisson

from spl_engine.numerics.erlang import ample_level, loss_table


def test_loss_is_the_top_of_a_truncated_poisson():
    loads, levels = np.array([[0.3], [2.0], [40.0]]), np.arange(61)
    expected = poisson.pmf(levels, loads) / poisson.cdf(levels, loads)
    assert loss_table(loads[:, 0], 60) == pytest.approx(expected)


def test_one_unit_loses_nothing_without_load():
    assert loss_table(0, 2).tolist() == [1, 0, 0]


@pytest.mark.parametrize("load", [0, 1e-6, 0.01, 0.1, 0.44, 1, 2.5, 7, 30, 400, 20_000])
def test_an_ample_level_loses_next_to_nothing(load):
    assert loss_table(load, int(ample_level(load)))[-1] < 1e-12
