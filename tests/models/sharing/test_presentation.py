import json
from dataclasses import replace

import pytest

import spl_engine
from spl_engine.models.plan_views import view_of
from spl_engine.models.sharing.model import MODEL
from spl_engine.solving.run import Run
from tests.builders import CASES
from tests.models.sharing.studies import large_study, paper_study, targets


@pytest.fixture(scope="module")
def view():
    study = spl_engine.load(CASES / "sharing")
    return view_of(study, spl_engine.solve(study, "sharing"))


def test_the_summary_says_what_sharing_saves(view):
    summary = {figure.label: figure.value for figure in view.summary}
    assert summary["Sharing saves"] == "2,806 a year (25%)"
    assert summary["Service"] == "63.9% within 4 h, 95.6% within 8 h, 99.6% within 12 h"


def test_customers_flows_and_the_curve_all_add_up_to_the_plans_service(view):
    shares, customers = view.plan.service["parts"][0]["window_shares"], view.customers.frame
    demand = customers["demand"].sum()
    assert customers["in_time"] @ customers["demand"] / demand == pytest.approx(shares[0], abs=1e-5)
    sites, stock = view.sites.frame, view.stock.frame
    assert sites["lent"].sum() == pytest.approx(stock["lent"].sum(), abs=1e-3)
    empty = sites[sites["stock"] == 0]
    assert empty["borrowed"].sum() == pytest.approx(empty["demand"].sum(), rel=1e-3)
    (chart,) = view.charts
    shared, alone = (dict(zip(series.x, series.y, strict=True)) for series in chart.series)
    assert [shared[mark.x] for mark in chart.marks] == pytest.approx(shares, abs=1e-5)
    unshared = spl_engine.evaluate(view.study, view.plan, "sharing", settings={"sharing.scope": "none"})
    assert [alone[hours] for hours in (4, 8, 12)] == pytest.approx(
        unshared.service["parts"][0]["window_shares"], abs=1e-5
    )
    assert view.plan.details["same_stock_unshared"]["total"] == pytest.approx(unshared.total)


def test_the_chart_shows_the_least_served_part():
    study = large_study(3, sites=5, customers=40, parts=3, targets=targets((9, 0.5)))
    stock = [{"site": "1", "part": part, "level": level} for part, level in (("P1", 9), ("P2", 1), ("P3", 9))]
    plan = spl_engine.evaluate(study, {"sites": list(study.sites["id"]), "stock": stock}, "sharing")
    lowest = view_of(study, plan).charts[0].series[-1]
    least = min(part["window_shares"][0] for part in plan.service["parts"])
    assert lowest.y[list(lowest.x).index(9)] == pytest.approx(least, abs=1e-5)


def test_an_arrow_runs_from_the_lender(view):
    arrows = next(table for table in view.features if table.key == "lateral")
    lender = view.study.sites.set_index("id").loc[arrows.frame["from_site"][0]]
    assert arrows.geometry[0].coords[0] == (lender["x"], lender["y"])
    assert arrows.frame["volume"].is_monotonic_decreasing


def test_a_plan_without_its_details_is_priced_again_to_be_shown(view):
    bare = view_of(view.study, replace(view.plan, details={}))
    assert bare.customers.frame["in_time"].equals(view.customers.frame["in_time"])


@pytest.mark.parametrize("changes", [{"sharing.targets": []}, {"scale.demand": 0}, {"sharing.scope": "none"}])
def test_bare_plans_show_and_export(changes, tmp_path):
    study = paper_study(1, sites=4, targets=[{"hours": 12, "share": 0.5}]).with_settings(changes)
    plan = spl_engine.solve(study, "sharing")
    for name in ("plan.json", "plan.xlsx", "plan.csv"):
        spl_engine.export(study, plan, tmp_path / name)
    assert json.loads((tmp_path / "plan.json").read_text(encoding="utf-8"))["meets_targets"]


def test_flows_and_shares_reach_the_geojson(tmp_path):
    study = spl_engine.load("nigeria")
    stock = [{"site": site, "part": "ALT", "level": 1} for site in study.sites["id"][:8]]
    spl_engine.export(
        study, spl_engine.evaluate(study, {"stock": stock}, "sharing"), tmp_path / "plan.geojson"
    )
    features = json.loads((tmp_path / "plan.geojson").read_text(encoding="utf-8"))["features"]
    by_kind = {feature["properties"]["kind"]: feature["properties"] for feature in features}
    assert by_kind["lateral"]["volume"] > 0 and 0 <= by_kind["customer"]["in_time"] <= 1


def test_exploring_compares_the_scopes(view):
    (chart,) = MODEL.explore(view.study, view.plan, Run())
    assert list(chart.series[0].x) == ["No sharing", "Any site"]
    assert sum(series.y[0] for series in chart.series) == pytest.approx(11231.93, abs=0.01)
