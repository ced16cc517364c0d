"""Each setting and each edge, on studies small enough to check on paper."""

from itertools import count

import pytest
from scipy.stats import poisson

import spl_engine
from spl_engine.errors import NoPlanError
from spl_engine.models.plan_views import view_of
from tests.builders import CASES
from tests.models.design.studies import generated, on_a_line


def sites_of(plan):
    return plan.sites["id"].tolist()


def least_level(lead_time_demand, fill_rate):
    return next(level for level in count(1) if poisson.cdf(level - 1, lead_time_demand) >= fill_rate)


def test_one_site():
    # Two units are on order on average, and P(N < 5) = 0.947 is the first above 0.9.
    plan = spl_engine.solve(on_a_line([10.0, 30.0], [0.0]))
    assert plan.cost == pytest.approx({"total": 750, "fixed": 100, "transport": 400, "holding": 250})
    assert plan.service["parts"] == [{"id": "P1", "fill_rate": pytest.approx(0.947347)}]
    assert plan.status == "optimal"


@pytest.mark.parametrize("settings", [{}, {"design.service": "network"}, {"design.single_source": True}])
def test_no_demand_needs_no_site(settings):
    study = on_a_line([10.0, 9000.0], [0.0, 5.0], {"design.window_hours": 1} | settings, demand=0.0)
    plan = spl_engine.solve(study)
    assert (plan.total, plan.status, sites_of(plan)) == (0, "optimal", [])
    assert view_of(study, plan).presentation.service == "no demand"


def test_with_no_demand_the_cheapest_sites_make_up_the_fewest_allowed():
    study = on_a_line(
        [10.0], [0.0, 5.0, 9.0], {"design.min_sites": 2}, demand=0.0, fixed_cost=[30.0, 50.0, 20.0]
    )
    assert sites_of(spl_engine.solve(study)) == ["S1", "S3"]


@pytest.mark.parametrize("service", ["site", "network"])
def test_customers_and_sites_on_one_spot(service):
    plan = spl_engine.solve(on_a_line([5.0] * 40, [5.0] * 4, {"design.service": service}, demand=0.5))
    assert (plan.total, plan.status) == (pytest.approx(350), "optimal")


def test_a_trip_exactly_as_long_as_the_window_is_in_time():
    study = on_a_line([0.1 * 3 * 100], [0.0, 30.0], {"design.window_hours": 0.3}, fixed_cost=[0.0, 1000.0])
    assert sites_of(spl_engine.solve(study)) == ["S1"]
    assert sites_of(spl_engine.solve(study, settings={"design.window_hours": 0.2999})) == ["S2"]


@pytest.mark.parametrize("service", ["site", "network"])
@pytest.mark.parametrize(("calls", "fill_rate"), [(10.0, 0.999), (3000.0, 0.9), (3000.0, 0.999), (1e-4, 0.5)])
def test_high_fill_rates_and_fast_parts(calls, fill_rate, service):
    settings = {"design.fill_rate": fill_rate, "design.service": service}
    plan = spl_engine.solve(on_a_line([0.0, 0.0], [0.0], settings, demand=calls))
    assert plan.stock["level"].tolist() == [least_level(0.2 * calls, fill_rate)]
    assert plan.status == "optimal"


@pytest.mark.parametrize("service", ["site", "network"])
def test_no_lead_time_needs_one_unit_and_free_stock_is_not_hoarded(service):
    study = on_a_line([10.0, 30.0], [0.0], {"design.service": service})
    assert spl_engine.solve(study, settings={"parts.lead_time_days": 0}).stock["level"].tolist() == [1]
    assert spl_engine.solve(study, settings={"parts.holding_cost": 0}).stock["level"].tolist() == [5]


def test_a_site_that_is_starved_to_meet_an_average_is_named():
    # One unit at a second site takes most of the calls that may be missed, and relieves the first.
    settings = {"design.service": "network", "design.fill_rate": 0.6}
    plan = spl_engine.solve(on_a_line([0.0], [0.0, 0.0], settings, demand=300.0, fixed_cost=0.0))
    assert plan.stock["level"].min() == 1
    assert plan.total < 50 * least_level(30, 0.6)
    assert any("under half its target for P1 at S" in note for note in plan.notes)


def test_sites_forced_open_and_closed():
    study = on_a_line([0.0], [0.0, 10.0, 90.0], site_columns={"status": ["closed", "candidate", "open"]})
    plan = spl_engine.solve(study)
    assert sites_of(plan) == ["S2", "S3"]
    assert plan.stock["site"].tolist() == ["S2"]


def test_the_tighter_of_a_class_and_a_part_window_holds():
    study = on_a_line(
        [0.0, 0.0],
        [10.0, 40.0, 90.0],
        {"design.window_hours": 1, "classes.gold.window_hours": 0.2, "travel.cost_per_km": 0},
        fixed_cost=0.0,
        parts={"id": ["P1", "P2"], "window_hours": [None, 0.5]},
        customer_columns={"class": ["gold", ""]},
        site_parts={
            "site": ["S1", "S2", "S3"] * 2,
            "part": ["P1"] * 3 + ["P2"] * 3,
            "holding_cost": [900.0, 2.0, 1.0] * 2,
        },
    )
    rows = (
        spl_engine.solve(study).assignments.sort_values("share").groupby(["customer", "part"])["site"].last()
    )
    assert rows.to_dict() == {("C1", "P1"): "S1", ("C1", "P2"): "S1", ("C2", "P1"): "S3", ("C2", "P2"): "S2"}


def test_only_listed_lanes_are_used():
    lanes = {"site": ["S2"], "customer": ["C1"], "hours": [1.0], "cost": [7.0]}
    plan = spl_engine.solve(on_a_line([0.0], [0.0, 50.0], lanes=lanes))
    assert (sites_of(plan), plan.cost["transport"]) == (["S2"], 70)


def test_a_site_with_no_fill_rate_holds_nothing_and_the_network_ignores_that():
    study = on_a_line([0.0], [0.0, 1.0], site_parts={"site": ["S2"], "part": ["P1"], "fill_rate": [0.0]})
    plan = spl_engine.solve(study)
    assert (sites_of(plan), plan.total) == (["S2"], 110)
    pooled = spl_engine.solve(study, settings={"design.service": "network"})
    assert sites_of(pooled) == ["S1"]
    assert any("site_parts are ignored" in note for note in pooled.notes)


def test_a_stock_limit_splits_a_customer_between_sites():
    # Two units meet 90% up to a lead-time demand of 0.5318, and one unit up to 0.105.
    plan = spl_engine.solve(on_a_line([0.0], [0.0, 10.0], {"design.max_stock": 2}))
    assert plan.assignments["share"].tolist() == pytest.approx([0.53181, 0.46819], abs=1e-5)


def test_customers_out_of_reach_stop_the_run_or_are_skipped():
    study = on_a_line([10.0, 250.0], [0.0], {"design.window_hours": 1})
    with pytest.raises(NoPlanError, match=r"C2.*2\.5 h"):
        spl_engine.solve(study)
    plan = spl_engine.solve(study, settings={"design.out_of_reach": "skip"})
    assert plan.assignments["customer"].tolist() == ["C1"]
    assert any(note.startswith("Left out") and "C2" in note for note in plan.notes)


def test_a_few_late_calls_save_a_site():
    study = on_a_line(
        [0.0, 150.0], [0.0, 150.0], {"design.window_hours": 1, "design.service": "network"},
        demand=[19.0, 1.0], fixed_cost=1000.0,
    )  # fmt: skip
    assert sites_of(spl_engine.solve(study)) == ["S1", "S2"]
    late = spl_engine.solve(study, settings={"design.allow_late": True})
    # Five units meet 94.7% of 95% of the calls, which is a hair under 90%.
    assert (sites_of(late), late.stock["level"].tolist()) == (["S1"], [6])
    assert late.service["parts"][0]["fill_rate"] == pytest.approx(0.95 * poisson.cdf(5, 2))
    assert late.lower_bound <= late.total


def test_with_too_many_late_pairs_to_keep_no_bound_is_claimed(monkeypatch):
    monkeypatch.setattr("spl_engine.models.design.instance._MOST_LATE_PAIRS", 10)
    places = [0.0, 150.0, 300.0, 450.0, 600.0]
    settings = {"design.service": "network", "design.allow_late": True, "design.window_hours": 1}
    plan = spl_engine.solve(on_a_line(places, places, settings))
    assert (plan.meets_targets, plan.status, plan.lower_bound) == (True, "feasible", None)
    assert any("no lower bound" in note for note in plan.notes)


def test_late_calls_have_no_effect_with_site_service_and_a_note_says_so():
    plan = spl_engine.solve(on_a_line([0.0], [0.0], {"design.allow_late": True}))
    assert any(note.startswith("design.allow_late has no effect") for note in plan.notes)


def test_the_sequential_method_locates_first_and_an_integrated_plan_shows_the_saving():
    # Without stock, two sites cost 200 and one costs 220. Two need 3 + 3 units, and one needs 5.
    study = on_a_line([0.0, 12.0], [0.0, 12.0], {"design.window_hours": 1})
    sequential = spl_engine.solve(study, settings={"design.method": "sequential"})
    assert (sequential.total, sequential.lower_bound, sequential.status) == (500, None, "feasible")
    integrated = spl_engine.solve(study)
    assert integrated.total == 470
    assert integrated.to_dict()["sequential"] == {"total": 500, "sites": 2, "saving": 30}


@pytest.mark.parametrize("single_source", [False, True])
def test_the_sequential_method_keeps_a_stock_limit(single_source):
    settings = {"design.method": "sequential", "design.max_stock": 3, "design.single_source": single_source}
    plan = spl_engine.solve(on_a_line([0.0, 1.0], [0.0, 5.0], settings))
    assert plan.meets_targets
    assert plan.stock["level"].tolist() == [3, 3]


@pytest.mark.parametrize("seed", range(3))
def test_each_looser_rule_costs_no_more(seed):
    study = generated(6, 40, 3, 2.5, seed)
    steps = [{"method": "sequential"}, {"single_source": True}, {}, {"service": "network"}]
    steps.append({"service": "network", "allow_late": True})
    totals = [
        spl_engine.solve(study, settings={f"design.{k}": v for k, v in step.items()}).total for step in steps
    ]
    assert all(later <= earlier * (1 + 5e-5) for earlier, later in zip(totals, totals[1:], strict=False))  # noqa: RUF007


def test_from_an_earlier_plan_keeps_its_sites_and_costs_no_more():
    study = spl_engine.load(CASES / "design" / "study.toml")
    earlier = spl_engine.solve(study, settings={"design.method": "sequential"})
    plan = spl_engine.solve(study, from_plan=earlier)
    assert sites_of(plan) == sites_of(earlier)
    assert plan.total < earlier.total
