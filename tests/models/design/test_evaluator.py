from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import poisson

import spl_engine
from spl_engine.api import evaluate_decisions
from spl_engine.errors import InputError
from spl_engine.models.design.stock import pooled_levels, tangents
from spl_engine.models.plan_views import view_of
from spl_engine.solving.plan import Decisions
from tests.models.design.studies import on_a_line

BOTH = {"customer": ["C1", "C2"], "site": ["S1", "S2"]}


def priced(settings=None, site_columns=None, **frames):
    study = on_a_line(
        [0.0, 150.0],
        [10.0, 130.0],
        {"design.window_hours": 1} | (settings or {}),
        site_columns=site_columns or {},
    )
    decisions = Decisions(**{name: pd.DataFrame(columns) for name, columns in frames.items()})
    return study, evaluate_decisions(study, decisions, "design")


def test_sites_alone_get_the_nearest_assignments_and_the_least_stock():
    _, plan = priced(sites={"id": ["S1", "S2"]})
    assert plan.cost == {"total": 800, "fixed": 200, "transport": 300, "holding": 300}
    assert plan.meets_targets
    assert plan.service["parts"][0]["fill_rate"] == pytest.approx(2.5 / np.e)


@pytest.mark.parametrize(
    ("settings", "frames", "fault"),
    [
        ({}, {"sites": {"id": ["S1"]}}, "1 customer is served from beyond the window: C2."),
        ({}, {"assignments": {"customer": ["C1"], "site": ["S1"]}}, "1 customer is not served in full: C2."),
        ({}, {"stock": {"site": ["S1", "S2"], "level": [3, 2]}}, "missed for P1 at S2 (73.6%, against 90%)"),
        (
            {"design.service": "network"},
            {"stock": {"site": ["S1", "S2"], "level": [3, 2]}},
            "P1 (82.8%, against 90%)",
        ),
        (
            {"design.service": "network", "design.fill_rate": 0.4},
            {"stock": {"site": ["S1", "S2"], "level": [9, 0]}},
            "Served but not stocked: P1 at S2.",
        ),
        ({"design.max_stock": 2}, {"assignments": BOTH}, "Over the stock limit: S1 and S2."),
        ({"design.max_sites": 1}, {"assignments": BOTH}, "2 sites are open, and the most allowed is 1."),
        (
            {"design.min_sites": 2, "design.window_hours": 2},
            {"sites": {"id": ["S1"]}},
            "the fewest allowed is 2.",
        ),
        (
            {"design.single_source": True, "design.window_hours": 2},
            {
                "assignments": {
                    "customer": ["C1", "C1", "C2"],
                    "site": ["S1", "S2", "S2"],
                    "share": [0.5, 0.5, 1],
                }
            },
            "1 customer is served from more than one site: C1.",
        ),
    ],
)
def test_each_broken_rule_is_named(settings, frames, fault):
    study, plan = priced(settings, **frames)
    assert not plan.meets_targets
    assert fault in plan.notes[0]
    assert view_of(study, plan).tables


def test_the_sites_status_is_a_rule():
    _, plan = priced({"design.window_hours": 2}, {"status": ["closed", "open"]}, sites={"id": ["S1"]})
    assert plan.notes[:2] == ("Open, though marked closed: S1.", "Not open, though marked open: S2.")


def test_a_late_call_loads_its_site_and_counts_as_a_miss():
    settings = {"design.service": "network", "design.allow_late": True, "design.fill_rate": 0.45}
    study, plan = priced(settings, sites={"id": ["S1"]})
    assert plan.meets_targets
    assert plan.service["parts"][0]["fill_rate"] == pytest.approx(poisson.cdf(4, 2) / 2)
    view = view_of(study, plan)
    assert view.presentation.service == "47.4% within 1 h"
    assert view.customers.frame["fill_rate"].tolist() == pytest.approx([poisson.cdf(4, 2), 0])
    assert view.customers.frame["within_limit"].tolist() == [True, False]


def test_an_assignment_with_no_lane_is_refused():
    study = on_a_line([0.0], [0.0, 5.0], lanes={"site": ["S1"], "customer": ["C1"], "hours": [1.0]})
    with pytest.raises(InputError, match='"S2" has no lane or road to customer "C1"'):
        evaluate_decisions(
            study, Decisions(assignments=pd.DataFrame({"customer": ["C1"], "site": ["S2"]})), "design"
        )


def test_the_view_adds_up_to_the_plan():
    study = on_a_line([0.0, 40.0, 300.0], [5.0, 290.0], parts={"id": ["P1", "P2"]})
    plan = spl_engine.solve(study)
    view = view_of(study, plan)
    assert view.stock.frame["holding_cost"].sum() == pytest.approx(plan.cost["holding"])
    assert view.sites.frame["transport_cost"].sum() == pytest.approx(plan.cost["transport"])
    assert sum(sum(series.y) for series in view.charts[0].series) == pytest.approx(plan.total)


@given(st.integers(0, 10_000), st.floats(0.02, 0.7))
def test_the_least_network_stock_agrees_with_brute_force(seed, missed_share):
    random = np.random.default_rng(seed)
    calls, holding, highest = random.uniform(1, 40, 4), random.uniform(1, 9, 4), random.integers(4, 9, 4)
    every = np.array(list(product(*(range(1, most + 1) for most in highest))))
    meets = poisson.sf(every - 1, calls / 10) @ calls <= missed_share * calls.sum()
    levels = pooled_levels(calls / 10, calls, holding, highest, missed_share * calls.sum())
    assert holding @ levels == pytest.approx(
        (every @ holding)[meets].min() if meets.any() else holding @ highest
    )


@pytest.mark.parametrize("level", [1, 2, 7, 300])
def test_tangents_never_understate_the_calls_met(level):
    calls = np.linspace(0, 30 * level, 500)
    met = np.maximum.accumulate(calls * poisson.cdf(level - 1, calls / 10))
    lines = np.array(tangents(level, 0.1, calls[-1]))
    allowed = np.maximum.accumulate((lines[:, [0]] + lines[:, [1]] * calls).min(axis=0))
    assert (allowed >= met * (1 - 2e-3) - 1e-9).all()
    assert allowed == pytest.approx(met, rel=0.02)
