"""The Lagrangian bound, on gains that are hard to put in order."""

import numpy as np
import pytest

from spl_engine.models.design.problem import OPEN, Part, Problem
from spl_engine.models.design.search.bound import Relaxation


def one_site(rate, room):
    """Transport is free, and the one unit, which costs 1 a year, serves `room` calls."""
    rows, one = np.arange(len(rate), dtype=np.int32), np.ones(1)
    part = Part(
        rate=rate, customer=rows, row=rows, site=0 * rows, cost=0 * rate, late=rows < 0, holding=one,
        lead_years=one, capacity=np.array([[0.0, room]]), lowest=np.ones(1, dtype=np.int64),
        highest=np.ones(1, dtype=np.int64),
    )  # fmt: skip
    return Relaxation(Problem(0 * one, np.full(1, OPEN, dtype=np.int64), (part,), 0, 1))


def near_ties(random, count):
    """As at an equilibrium. Their mean can round to less than the least of them."""
    price = random.uniform(10, 30)
    return price + np.spacing(price) * random.integers(0, 5, count)


def far_apart(random, count):
    return random.lognormal(0, 4, count)


def in_clusters(random, count):
    return random.choice([1.0, 2.0, 500.0], count) + random.uniform(0, 1e-6, count)


@pytest.mark.parametrize("draw", [near_ties, far_apart, in_clusters])
def test_a_site_takes_the_best_paid_calls_that_it_has_room_for(draw):
    random = np.random.default_rng(0)
    for count in random.integers(1, 400, 300):
        rate, prices = random.uniform(0.5, 2, count), draw(random, count)
        room = random.uniform(0.05, 0.99) * rate.sum()
        order = np.argsort(-prices)
        taken = np.diff(np.minimum(np.cumsum(rate[order]), room), prepend=0)
        relaxation = one_site(rate, room)
        bound = relaxation.evaluate(relaxation.limits(), np.append(prices, 0.0))
        assert bound == pytest.approx(1 + rate @ prices - taken @ prices[order], rel=1e-6)
