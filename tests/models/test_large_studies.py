"""First plans from a sample, and the limits on a study's size and on its figures."""

import itertools
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spl_engine
from spl_engine.errors import InputError
from spl_engine.geo.travel import TooLargeError
from spl_engine.location import sample
from spl_engine.location.facility_location import Candidates, Options, choose_sites
from spl_engine.models import MODELS
from spl_engine.models.plan_views import quality, view_of
from tests.builders import CASES, make_study
from tests.gui.driver import small_study

FAULTS = CASES.parent / "faults"


def too_large(*_):
    raise TooLargeError("There are too many trips.")


def scattered(model, customers=1500, sites=40):
    random = np.random.default_rng(0)
    (x, y), (site_x, site_y) = random.random((2, customers)) * 900, random.random((2, sites)) * 900
    return make_study(
        {f"{model}.window_hours": 5},
        customers={"x": x, "y": y, "demand": random.gamma(1, 1, customers)},
        sites={"x": site_x, "y": site_y, "fixed_cost": random.uniform(20_000, 60_000, sites)},
    )


@pytest.mark.parametrize(
    ("model", "sampler"), [("design", "design.search.sampled_start"), ("pools", "pools.search.start")]
)
def test_a_first_plan_from_a_sample_serves_everyone_and_is_near_the_best(model, sampler, monkeypatch):
    study = scattered(model)
    best = spl_engine.solve(study, model, time_limit=5)

    monkeypatch.setattr(f"spl_engine.models.{sampler}.LARGE", 0)
    monkeypatch.setattr(sample, "_SAMPLES", ((1, 20), (3_000, 300)))
    monkeypatch.setattr("spl_engine.models.design.search.solve.build", too_large)
    monkeypatch.setattr("spl_engine.models.pools.problem.Problem.pairs", property(too_large))
    first = spl_engine.solve(study, model)
    assert "chosen on a sample of the customers" in first.notes[0]
    assert (first.status, first.lower_bound) == ("feasible", None)
    assert spl_engine.evaluate(study, first, model).meets_targets
    assert first.total < 1.15 * best.total and len(first.sites) < len(study.sites) / 2


@pytest.mark.parametrize("setup", ["nested", "flat"])
def test_a_first_cover_from_a_sample_reaches_whom_the_fewest_sites_do(setup, monkeypatch):
    tiers = [{"hours": 8, "share": 0.5}, {"hours": 3, "share": 0.5}]  # Nobody reaches some in 3 h.
    study = scattered("design").with_settings({"coverage.tiers": tiers, "coverage.setup": setup})
    best = spl_engine.solve(study, "coverage")
    monkeypatch.setattr("spl_engine.models.coverage.search.start.LARGE", 0)
    monkeypatch.setattr(sample, "_SAMPLES", ((1, 20),))
    assert spl_engine.solve(study, "coverage").details["tiers"] == best.details["tiers"]

    monkeypatch.setattr("spl_engine.models.coverage.problem.covers_of", too_large)
    first = spl_engine.solve(study, "coverage")
    assert (
        "chosen on a sample" in first.notes[0] and spl_engine.evaluate(study, first, "coverage").meets_targets
    )
    assert first.service["covered_share"] == best.service["covered_share"] < 1
    for tier, fewest in zip(first.details["tiers"], best.details["tiers"], strict=True):
        assert tier["sites"] <= fewest["sites"] + 3
    assert view_of(study, first).charts and quality(first).startswith("not proven")


@given(st.integers(0, 10_000))
def test_no_one_site_added_dropped_or_swapped_improves_the_choice(seed):
    random, rows, count = np.random.default_rng(seed), 9, 6
    cost, burden = random.uniform(0, 10, (rows, count)), random.uniform(0, 12, count)
    forced = np.arange(count) < random.integers(2)
    row, site = np.indices(cost.shape).reshape(2, -1)
    sites = Candidates(burden, forced, ~forced, 0, count)
    chosen = choose_sites(Options(row, site, cost.ravel(), rows), sites, lambda: False, swaps=100)

    def total(is_open):
        return burden[is_open].sum() + cost[:, is_open].min(axis=1, initial=np.inf).sum()

    assert chosen[forced].all()
    for other in map(np.array, itertools.product([False, True], repeat=count)):
        if other[forced].all() and max((other & ~chosen).sum(), (chosen & ~other).sum()) <= 1:
            assert total(chosen) <= total(other) + 1e-6


def test_too_many_parts_by_share_are_refused_before_the_memory_is_taken():
    places = {"x": np.arange(2_000.0), "y": np.zeros(2_000)}
    parts = {"id": [f"p{n}" for n in range(20_000)], "share": np.full(20_000, 1 / 20_000)}
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="40,000,000 pairs, and the limit is 5,000,000"):
            spl_engine.solve(make_study(customers=places, sites=places, parts=parts), "coverage")
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    "settings",
    [
        {"travel.cost_per_km": 1e308},
        {"travel.cost_per_km": 1e13},
        {"scale.demand": 1e300},
        {"travel.speed_kmh": 1e-300},
        {"parts.value": 1e12, "scale.holding_cost": 1e12},
    ],
)
def test_figures_that_overflow_are_refused_by_name(model, settings):
    with pytest.raises(InputError, match=f"{next(iter(settings))} is .* to work with"):
        spl_engine.solve(small_study(), model, settings=settings)


def test_a_vast_window_is_a_way_to_say_no_limit():
    assert spl_engine.solve(small_study({"design.window_hours": 1e30})).meets_targets


@pytest.mark.parametrize("model", ["design", "sharing", "contracts"])
def test_stock_too_deep_to_tabulate_is_refused_with_its_part(model):
    with pytest.raises(InputError, match="stock levels to weigh"):
        spl_engine.solve(small_study({"scale.demand": 1e9}), model)


def test_rounding_never_lifts_a_bound_above_a_plan():
    study = spl_engine.load(FAULTS / "bound-above-a-plan" / "study.toml")
    rival = spl_engine.evaluate(study, FAULTS / "bound-above-a-plan" / "rival_contracts.json", "contracts")
    plan = spl_engine.solve(study, "contracts", time_limit=10)
    assert rival.meets_targets and rival.total == pytest.approx(607_825, abs=1)
    assert plan.lower_bound <= rival.total
