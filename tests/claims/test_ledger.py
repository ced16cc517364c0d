"""Every plan's full cost, units and stock value, and the savings that are claimed from them."""

import json

import openpyxl
import pytest

import spl_engine
from spl_engine.cli.app import run
from spl_engine.files.plan_json import plan_from
from spl_engine.models import MODELS
from spl_engine.models.comparison import compare
from spl_engine.models.plan_views import up_to_date, view_of
from spl_engine.sweeps.grid import lay_out
from spl_engine.sweeps.running import run_sweep
from tests.builders import make_study

# 1 a km. The customers are 3 and 4 km from their sites, and each calls 6 times for "dear" and twice for "cheap".
TABLES = {
    "customers": {"id": ["a", "b"], "x": [0, 100], "y": [3, 4], "demand": [8, 8], "class": ["gold", "plain"]},
    "sites": {"id": ["A", "B"], "x": [0, 100], "y": [0, 0], "fixed_cost": [1000, 5000], "pool": ["P", "P"]},
    "parts": {"id": ["dear", "cheap"], "value": [400, 40], "lead_time_days": [10, 10], "share": [0.75, 0.25]},
}
SETTINGS = {
    "classes": {"gold": {"window_hours": 2, "max_wait_hours": 20}, "plain": {"max_wait_hours": 40}},
    "design.window_hours": 3,
    "pools.window_hours": 3,
    "pools.plant": "A",
    "sharing.targets": [{"hours": 3, "share": 0.8}],
    "coverage.tiers": [{"hours": 3}],
}
STUDY = make_study(SETTINGS, **TABLES)


def stock(**levels):
    rows = [
        (site, part, level)
        for site, both in levels.items()
        for part, level in zip(("dear", "cheap"), both, strict=True)
    ]
    return {"stock": [dict(zip(("site", "part", "level"), row, strict=True)) for row in rows]}


BOTH, ONE = stock(A=(2, 1), B=(2, 1)), stock(A=(5, 3))


def view(plan, model="design", study=STUDY, **more):
    return view_of(study, spl_engine.evaluate(study, plan, model, **more))


@pytest.mark.parametrize("model", ["coverage", "design", "sharing", "contracts"])
def test_every_model_counts_the_sites_the_units_and_their_value(model):
    plan = spl_engine.evaluate(STUDY, BOTH, model)
    assert (plan.full_cost["fixed"], plan.units, plan.stock_value) == (6000, 6, 4 * 400 + 2 * 40)
    assert plan.full_cost["total"] == pytest.approx(sum(plan.full_cost.values()) - plan.full_cost["total"])
    assert all(plan.full_cost[line] == amount for line, amount in plan.cost.items() if line != "total")
    assert [row["class"] for row in plan.service_by_class] == ["gold", "plain"]
    again = plan_from(json.loads(json.dumps(plan.to_dict())))
    assert again.to_dict() == plan.to_dict()


def test_contracts_leaves_out_transport_and_the_ledger_adds_it():
    plan = spl_engine.evaluate(STUDY, BOTH, "contracts")
    assert plan.cost == {"total": 420, "holding": 420}
    assert plan.full_cost == pytest.approx(
        {"total": 6476, "fixed": 6000, "transport": 8 * 3 + 8 * 4, "holding": 420}
    )


def test_stock_at_customers_and_at_the_plant_counts():
    dedicated = {"stock": [*ONE["stock"], {"customer": "b", "part": "dear", "level": 2}]}
    plan = spl_engine.evaluate(STUDY, dedicated, "contracts")
    assert (plan.units, plan.stock_value) == (10, 7 * 400 + 3 * 40)
    shown = view(BOTH | {"plant_stock": 9}, "pools")
    assert (shown.solved.units, shown.solved.stock_value) == (13, 13 * 400)
    assert {figure.label: figure.value for figure in shown.summary}["Units in stock"] == 13


def test_a_pools_plan_shows_the_calls_of_its_own_part():
    shown = view(BOTH, "pools")
    assert (shown.parts_covered, shown.customers.frame["demand"].tolist()) == ("1 of 2", [6, 6])
    assert shown.links.frame["share"].tolist() == [1, 1]
    assert shown.solved.warnings[0].startswith("Only dear is planned, 1 of 2 parts. It has 75% of the calls.")


def test_parts_with_no_value_have_no_stock_value_and_a_blank_one_follows_its_holding_cost():
    parts = {"id": ["dear", "cheap"], "holding_cost": [100, 30]}
    assert (
        spl_engine.evaluate(
            STUDY.with_tables(parts=make_study(**TABLES | {"parts": parts}).tables.parts), BOTH
        ).stock_value
        is None
    )
    mixed = make_study(SETTINGS, **TABLES | {"parts": parts | {"value": [400, None]}})
    assert spl_engine.evaluate(mixed, BOTH).stock_value == 4 * 400 + 2 * 30 / 0.25


def test_service_by_class_is_each_classs_own():
    gold, plain = spl_engine.evaluate(STUDY, stock(A=(9, 9), B=(0, 9))).service_by_class
    assert (gold["share"], gold["within_hours"]) == (pytest.approx(1), 2)
    assert (plain["share"], plain["within_hours"], plain["calls"]) == (pytest.approx(0.25), 3, 8)


@pytest.mark.parametrize("model", ["sharing", "contracts"])
def test_a_saving_counts_the_sites_that_the_model_leaves_out(model):
    one, both = view(ONE, model), view(BOTH, model)
    assert both.solved.total < one.solved.total
    comparison = compare(one, both, "One", "Both")
    assert comparison.saving == pytest.approx(one.solved.full_cost["total"] - both.solved.full_cost["total"])
    assert comparison.saving < -3000 and "a year more" in comparison.verdict
    assert "Extra cost a year" in [figure.label for figure in comparison.as_view().summary]


def test_on_nigeria_the_covers_sites_lose_under_sharing(tmp_path, capsys):
    study, sites = spl_engine.load("nigeria"), {}
    for name, model in (("a", "design"), ("b", "coverage")):
        sites[name] = spl_engine.solve(study, model, time_limit=3)
        spl_engine.export(study, sites[name], tmp_path / f"{name}.csv")
    assert (
        run(["evaluate", "nigeria", f"{tmp_path}/b.csv", "-m", "sharing", "--baseline", f"{tmp_path}/a.csv"])
        == 0
    )
    printed = capsys.readouterr()
    assert "Extra cost a year" in printed.out and "This plan saves" not in printed.err


def test_a_base_line_on_other_demand_is_priced_again():
    busier = STUDY.with_settings({"scale.demand": 10})
    comparison = compare(view(BOTH, study=busier), view(BOTH), "Busy", "Quiet")
    assert comparison.saving == pytest.approx(0) and "made on other demand" in comparison.notes[0]


@pytest.mark.parametrize("order", [1, -1])
def test_a_base_line_for_other_customers_is_priced_for_these(order):
    fewer = make_study(SETTINGS, **TABLES | {"customers": {"id": ["a"], "x": [0], "y": [3], "demand": [8]}})
    before, after = [view(BOTH), view(BOTH, study=fewer)][::order]
    comparison = compare(
        view(before.solved, study=before.source), view(after.solved, study=after.source), "Old", "New"
    )
    assert comparison.saving == pytest.approx(0) and "made on other customers" in comparison.notes[0]


def test_no_saving_is_claimed_for_leaving_customers_out():
    skipping = {"design.out_of_reach": "skip", "design.window_hours": 0.06}
    comparison = compare(view(BOTH), view(BOTH, settings=skipping), "All", "Some")
    assert comparison.saving is None and "don't serve the same calls" in comparison.verdict


def test_no_saving_is_claimed_for_stock_that_a_model_has_no_place_for():
    dedicated = {"stock": [*ONE["stock"], {"customer": "b", "part": "dear", "level": 2}]}
    comparison = compare(view(dedicated, "contracts"), view(BOTH), "Old", "New")
    assert comparison.saving is None and "no place for 2 units" in comparison.notes[0]


def test_a_cheaper_plan_that_misses_a_target_saves_nothing():
    comparison = compare(view(BOTH), view(stock(A=(0, 1))), "Old", "New")
    assert (
        comparison.saving > 0
        and "saves" not in comparison.verdict
        and "misses a target" in comparison.verdict
    )


@pytest.mark.parametrize("model", MODELS)
def test_the_exports_lead_with_the_ledger(model, tmp_path):
    plan = spl_engine.solve(STUDY, model, settings={"contracts.strategy": "uniform"}, time_limit=20)
    spl_engine.export(STUDY, plan, tmp_path / "plan.xlsx")
    rows = {row[0]: row[1] for row in openpyxl.load_workbook(tmp_path / "plan.xlsx")["Summary"].values}
    assert rows["Cost a year"] == pytest.approx(plan.full_cost["total"])
    assert (rows["Units in stock"], rows["Stock value"]) == (plan.units, pytest.approx(plan.stock_value))
    assert "Service, gold" in rows
    floors = [value for label, value in rows.items() if str(label).startswith("No plan")]
    assert all(0.5 * rows["Cost a year"] < floor <= rows["Cost a year"] * (1 + 1e-9) for floor in floors)


def test_a_sweep_of_site_costs_moves_the_full_cost_of_a_model_that_has_none():
    frame = run_sweep(lay_out(STUDY, "sharing", {"scale.fixed_cost": [1, 2]}, 20, 0)).table().frame
    assert frame["total"].nunique() == 1 and frame["full_cost"].diff().iloc[1] == pytest.approx(6000)
    assert frame["stock_value"].gt(0).all()


def test_a_plan_stored_without_a_ledger_gets_one():
    plan = spl_engine.evaluate(STUDY, BOTH, "contracts")
    stored = {
        key: value
        for key, value in plan.to_dict().items()
        if key not in ("full_cost", "units", "stock_value")
    }
    assert up_to_date(STUDY, plan_from(stored)).to_dict() == plan.to_dict()
