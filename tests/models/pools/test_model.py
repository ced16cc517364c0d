"""Settings, bad input, given plans, and what is shown."""

import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from openpyxl import load_workbook
from pypdf import PdfReader

import spl_engine
from spl_engine.cli.app import run as command
from spl_engine.errors import InputError, NoPlanError
from spl_engine.models import MODELS
from spl_engine.models.plan_views import study_as_planned, view_of
from spl_engine.solving.plan import Decisions
from spl_engine.solving.run import Run
from tests.builders import CASES, make_study

CASE = CASES / "pools" / "study.toml"
MODEL = MODELS["pools"]


@pytest.fixture(scope="module")
def study():
    return spl_engine.load(CASE)


@pytest.fixture(scope="module")
def plan(study):
    return spl_engine.solve(study, "pools")


def solve(study, **settings):
    return spl_engine.solve(
        study, "pools", settings={f"pools.{key}": value for key, value in settings.items()}
    )


def evaluate(study, **decisions):
    return spl_engine.api.evaluate_decisions(study, Decisions(**decisions), "pools")


def noted(plan, words):
    return any(words in note for note in plan.notes)


@pytest.mark.parametrize(
    ("setting", "status", "words"),
    [
        ("plant_utilisation=1", 2, "pools.plant_utilisation"),
        ("plant_utilisation=1.2", 2, "pools.plant_utilisation"),
        ("plant=S9", 2, 'pools.plant is "S9", but the study has no site'),
        ("part=P7", 2, 'pools.part is "P7", but the study has no part'),
        ("plant_stock=31", 2, "above pools.plant_max_stock"),
        ("site_stock=13", 2, "above every site's stock limit"),
        ("window_hours=0.5", 3, "more than 0.5 h from every site"),
        ("max_stock=1", 3, 'The least wait that pool "'),
    ],
)
def test_what_cannot_be_planned_is_refused_by_name(setting, status, words, tmp_path, capsys):
    out = tmp_path / "plan.json"
    assert (
        command(["solve", str(CASE), "--model", "pools", "--set", f"pools.{setting}", "-o", str(out)])
        == status
    )
    assert words in " ".join(capsys.readouterr().err.split())
    assert not out.exists()


def test_each_mend_for_an_unreachable_wait_gives_a_plan(study):
    tight = study.with_settings({"pools.max_stock": 1})
    with pytest.raises(NoPlanError) as refusal:
        solve(tight)
    assert len(refusal.value.mends) == 2
    for mend in refusal.value.mends:
        assert spl_engine.solve(tight, "pools", settings=mend.settings, time_limit=1).meets_targets


def test_a_plant_at_999_thousandths_with_thousands_of_calls(study):
    settings = {"demand_years": 1 / 40, "pools.plant_utilisation": 0.999}
    settings |= {"pools.max_stock": None, "pools.plant_max_stock": None}
    plan = spl_engine.solve(study, "pools", settings=settings, time_limit=1)
    assert sum(pool["demand"] for pool in plan.details["pools"]) > 5000
    assert plan.details["plant_stock"] + plan.stock["level"].sum() > 2000
    assert 5 < max(pool["wait_hours"] for pool in plan.service["pools"]) <= 6 + 1e-6
    assert 0 < plan.lower_bound <= plan.total < np.inf


def test_the_costs_of_one_site_can_be_checked_on_paper():
    # With no transit and an empty plant, the units on order are the queue: 0, 1, 2… by chance ½, ¼, ⅛…
    study = make_study(
        {"parts.holding_cost": 100, "pools.plant_utilisation": 0.5, "pools.backorder_cost": 40}
        | {"travel.cost_per_km": 2, "pools.max_wait_hours": 500},
        customers={"x": [3], "y": [4], "demand": [10]},
        sites={"x": [0], "y": [0], "fixed_cost": [7]},
    )
    plan = evaluate(study, stock=pd.DataFrame({"site": ["1"], "level": [1]}), details={"plant_stock": 0})
    parts = {"fixed": 7, "transport": 100, "holding": 50, "backorder": 20, "transship": 0, "plant_holding": 0}
    assert plan.cost == pytest.approx({"total": 177} | parts)
    assert plan.service["pools"] == [{"id": "1", "wait_hours": pytest.approx(8760 * 0.5 / 10)}]


def test_a_pools_transit_counts_its_unopened_sites_but_not_closed_ones(study):
    sites = pd.DataFrame({"id": ["S3", "S5"]})
    closed = study.with_tables(
        sites=study.tables.sites.assign(status=["candidate", "closed", *["candidate"] * 4])
    )
    for each, days in ((study, 6.4), (closed, 6.3)):
        assert evaluate(each, sites=sites).details["pools"][0]["transit_days"] == pytest.approx(days)


def test_a_plan_of_sites_alone_gets_nearest_sites_and_enough_stock(study, plan):
    filled = evaluate(study, sites=plan.sites)
    assert filled.meets_targets
    assert filled.total >= plan.total - 1e-6
    assert noted(filled, "nearest open site") and noted(filled, "the plan has no plant_stock")


def test_a_given_plan_is_told_what_it_misses(study):
    stock = pd.DataFrame({"site": ["S1", "S2"], "level": [13, 1]})
    priced = evaluate(study, stock=stock, details={"plant_stock": 40})
    assert not priced.meets_targets
    for words in (
        "beyond the window",
        "above the stock limit: S1",
        "above its limit of 30",
        "different levels",
    ):
        assert noted(priced, words)


@pytest.mark.parametrize("stock", [-1, 1.5, "many", True])
def test_a_plant_stock_that_is_no_count_is_refused(study, plan, stock):
    with pytest.raises(InputError, match="plant_stock is"):
        evaluate(study, sites=plan.sites, details={"plant_stock": stock})


def test_the_part_with_most_demand_is_planned_unless_one_is_picked():
    study = make_study(
        customers={"x": [0, 50], "y": 0, "demand": 20},
        sites={"x": [0, 50], "y": 0},
        parts={"id": ["rare", "common"], "share": [0.2, 0.8]},
    )
    default = solve(study)
    assert set(default.assignments["part"]) == {"common"}
    assert noted(default, 'part "common", the most in demand')
    assert set(solve(study, part="rare").assignments["part"]) == {"rare"}


def test_a_part_with_no_demand_needs_no_site():
    study = make_study(
        customers={"x": [0], "y": 0, "demand": 20},
        sites={"x": [0], "y": 0},
        parts={"id": ["A", "B"], "share": [1, 0]},
    )
    plan = solve(study, part="B")
    assert (plan.total, plan.status, len(plan.sites)) == (0, "optimal", 0)
    assert view_of(study, plan).presentation.charts == []


def test_two_bare_shapefiles_give_a_plan_and_name_the_plant(tmp_path):
    random = np.random.default_rng(0)
    for name, count in (("customers", 30), ("sites", 6)):
        points = shapely.points(random.uniform(7, 10, count), random.uniform(48, 51, count))
        gpd.GeoDataFrame(geometry=points, crs=4326).to_file(tmp_path / f"{name}.shp")
    (tmp_path / "study.toml").write_text('[layers]\ncustomers = "customers.shp"\nsites = "sites.shp"\n')
    study = spl_engine.load(tmp_path / "study.toml")
    plan = spl_engine.solve(study, "pools", time_limit=0.5)
    assert plan.meets_targets and len(plan.assignments) == 30
    assert noted(plan, f'Assumed: plant "{plan.details["plant"]}"')
    assert noted(plan, "No two sites share a pool")
    proposed = spl_engine.solve(study, "pools", settings={"pools.propose_within_hours": 3}, time_limit=0.5)
    assert any(pool["id"].startswith("Around") for pool in proposed.service["pools"])


def test_outlines_hold_their_own_sites_and_do_not_overlap():
    study = spl_engine.load("nigeria")
    (pools,) = MODEL.backdrop(study)
    assert len(pools.frame) == 6
    inside = shapely.contains(pools.geometry[:, None], shapely.points(study.site_xy))
    assert (inside.sum(axis=0) == 1).all()
    assert shapely.union_all(pools.geometry).area == pytest.approx(shapely.area(pools.geometry).sum())


def test_a_pools_units_balance(study, plan):
    pools = {table.key: table for table in view_of(study, plan).presentation.features}["pool"].frame
    busy, all_calls = 0.9, pools["demand"].sum()
    at_plant = pools["demand"] / all_calls * busy ** (plan.details["plant_stock"] + 1) / (1 - busy)
    on_order = pools["demand"] * pools["transit_days"] / 365 + at_plant
    net = pools["on_hand"] - pools["on_loan"] - pools["backorders"]
    assert net.tolist() == pytest.approx((pools["level"] * pools["sites"] - on_order).tolist())


def test_the_charts_against_stock_pass_through_the_plan(study, plan):
    charts = {chart.title: chart for chart in view_of(study, plan).presentation.charts}
    assert len(charts) == 5
    line = charts["Cost of that wait against the plant's stock"].series[0]
    assert line.y[list(line.x).index(plan.details["plant_stock"])] == pytest.approx(plan.total)
    for whose in ("sites'", "plant's"):
        for line in charts[f"Least wait against the {whose} stock"].series:
            assert (np.diff(line.y) <= 0).all()


def test_costs_fall_as_the_limits_loosen_pooled_and_not(study, plan):
    by_wait, by_stock = MODEL.explore(study_as_planned(study, plan), plan, Run())
    for line in (*by_wait.series, *by_stock.series):
        assert (np.diff(np.array(line.y)[np.isfinite(line.y)]) <= 1e-6).all()
    assert [line.y[list(line.x).index(6)] for line in by_wait.series] == pytest.approx([54061.74, 55950.62])
    assert np.isnan(by_stock.series[0].y[0])


def test_the_stock_table_names_pools_and_plant_and_reads_back(study, plan, tmp_path):
    spl_engine.export(study, plan, tmp_path / "stock.csv")
    table = pd.read_csv(tmp_path / "stock.csv")
    assert set(table["pool"]) == {"east", "west"}
    assert set(table["plant_stock"]) == {plan.details["plant_stock"]}
    assert spl_engine.evaluate(study, tmp_path / "stock.csv", "pools").stock.equals(plan.stock)


def test_lanes_whose_quickest_is_not_the_cheapest():
    study = make_study(
        customers={"x": [0], "y": 0, "demand": 20},
        sites={"id": ["quick", "cheap"], "x": 0, "y": 0, "fixed_cost": 10},
        lanes={"site": ["quick", "cheap"], "customer": "1", "hours": [0.1, 0.2], "cost": [90, 5]},
    )
    plan = solve(study, window_hours=1)
    assert (plan.sites["id"].tolist(), plan.status) == (["cheap"], "optimal")


def test_pools_and_the_plant_go_into_the_exports(tmp_path):
    study = spl_engine.load("nigeria")
    plan = spl_engine.solve(study, "pools", time_limit=1e-6)
    for suffix in ("geojson", "xlsx", "gpkg", "pdf"):
        spl_engine.export(study, plan, tmp_path / f"plan.{suffix}")
    features = [
        feature["properties"] for feature in json.loads((tmp_path / "plan.geojson").read_text())["features"]
    ]
    waits = {each["id"]: each["wait_hours"] for each in features if each["kind"] == "pool" and each["sites"]}
    assert waits == pytest.approx({pool["id"]: pool["wait_hours"] for pool in plan.service["pools"]})
    assert [each["stock"] for each in features if each["kind"] == "plant"] == [plan.details["plant_stock"]]
    assert {"Pools", "Plant"} <= set(load_workbook(tmp_path / "plan.xlsx").sheetnames)
    layers = " ".join(gpd.list_layers(tmp_path / "plan.gpkg")["name"]).lower()
    assert "pool" in layers and "plant" in layers
    text = " ".join(page.extract_text() for page in PdfReader(tmp_path / "plan.pdf").pages)
    assert all(pool in text for pool in waits)
