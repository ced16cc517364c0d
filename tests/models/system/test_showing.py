"""A whole-network plan in its views, exports and comparisons."""

import json
import math
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

import spl_engine
from spl_engine import InputError
from spl_engine.files.opening import open_decisions
from spl_engine.files.saved import open_saved
from spl_engine.models import MODELS
from spl_engine.models.comparison import against_baseline, compare
from spl_engine.models.footing import other_footing
from spl_engine.models.in_force import in_force
from spl_engine.models.plan_views import view_of
from spl_engine.sweeps.choices import variables
from spl_engine.sweeps.grid import lay_out
from spl_engine.sweeps.results import Results
from spl_engine.sweeps.stored import as_saved, from_saved
from spl_engine.sweeps.workers import Outcome
from spl_engine.views.map_style.colouring import Colouring
from spl_engine.views.map_style.customers import CustomerStyle
from spl_engine.views.map_style.sites import SiteStyle
from spl_engine.views.text import tag_money
from tests.builders import CASES, make_study

# Made up. "near" needs the depot D, and "slow" is served from the warehouse W. E is a depot that nobody needs.
STUDY = make_study(
    {
        "classes.gold": {"window_hours": 1, "in_time": 0.8},
        "classes.next_day": {"window_hours": 24, "in_time": 0.5},
        "system": {"central": "W", "direct_cost": 50, "backstop_share": 0.5},
        "travel.cost_per_km": 1,
    },
    planar=False,
    customers={"id": ["near", "slow"], "x": [10.1, 12], "y": 50, "class": ["gold", "next_day"]},
    sites={"id": ["W", "D", "E"], "x": [8, 10, 14], "y": 50, "fixed_cost": 100, "transit_days": 1},
    parts={"id": ["007", "=dear", "rare"], "value": [10, 2000, 500], "lead_time_days": 36.5},
    demand={
        "customer": ["near", "slow", "slow", "slow"],
        "part": ["007", "007", "=dear", "rare"],
        "rate": [6, 4, 2, 0.1],
    },
)
CENTRAL = [{"part": "007", "level": 3}, {"part": "=dear", "level": 1}]
SHELVES = [{"site": "D", "part": "007", "level": 2}]
USUAL, NO_DEPOT = {"stock": SHELVES, "central_stock": CENTRAL}, {"central_stock": CENTRAL}
NOTHING = {"sites": [], "stock": [], "central_stock": []}
# With an empty depot, and a shelf at the warehouse.
AWKWARD = {**USUAL, "sites": ["W", "D", "E"], "stock": [*SHELVES, {"site": "W", "part": "007", "level": 1}]}
SKIPPING = {"classes.gold.window_hours": 0.01, "system.out_of_reach": "skip"}


def priced(plan=USUAL, model="system", study=STUDY, **settings):
    return spl_engine.evaluate(study, plan, model, settings=settings)


def view(*args, **settings):
    return view_of(STUDY, priced(*args, **settings))


def figures(shown):
    return {figure.label: figure.value for figure in shown.summary}


def table(path, text):
    (path / "today.csv").write_text(text)
    return path / "today.csv"


def test_the_cases_headline_has_the_figures_of_its_independent_simulation():
    study = spl_engine.load(CASES / "system")
    expected = json.loads((CASES / "system" / "expected.json").read_text())
    shown = view_of(study, priced(CASES / "system" / "plan.json", study=study))
    said = figures(shown)
    assert said["Central stock value"] + said["Forward stock value"] == expected["stock_value"]
    assert said["Service, gold"] == "95.1% within 2 h, target 95%"
    assert said["Backstop"] == "97% within 72 h, target 97%"
    assert shown.customers.frame["in_time"].min() == pytest.approx(
        expected["worst_customer_in_time"], abs=0.01
    )
    assert not shown.customers.frame["unserved"].any() and not shown.solved.warnings
    assert shown.solved.notes[0].startswith("175 parts have no stock anywhere")
    warehouse = shown.presentation.features[-1].frame.iloc[0]
    assert warehouse["direct"] * 90 == pytest.approx(shown.solved.cost["direct"], rel=1e-5)
    assert shown.sites.frame["demand"].sum() * 12 == pytest.approx(shown.solved.cost["resupply"], rel=1e-5)
    assert sum(len(series.x) for series in shown.charts[-1].series) == 600


def test_the_stock_and_the_parts_are_dearest_first():
    shown = view()
    stock, parts = shown.stock.frame, shown.presentation.tables[1].frame
    assert stock[["site", "part", "level", "echelon"]].values.tolist() == [
        ["W", "=dear", 1, "central"],
        ["W", "007", 3, "central"],
        ["D", "007", 2, "depot"],
    ]
    # Poisson: fewer than 1 of 0.2 units on order, and fewer than 3 of 1.
    assert stock["fill_rate"][:2].tolist() == pytest.approx([math.exp(-0.2), 2.5 / math.e])
    assert parts[["part", "held", "stock_value"]].values.tolist() == [
        ["=dear", "only centrally", 2000],
        ["rare", "nowhere", 0],
        ["007", "in depots", 50],
    ]
    assert shown.sites.frame["stock_value"].tolist() == [0, 20, 0]


def test_parts_held_nowhere_are_a_warning_only_where_they_have_many_calls():
    assert not any("no stock anywhere" in warning for warning in priced().warnings)
    assert "17.4% of the calls" in priced({**USUAL, "central_stock": CENTRAL[:1]}).warnings[0]


def test_a_next_day_customer_is_served_from_the_warehouse():
    customers = view().customers.frame
    assert customers["site"].tolist() == ["D", "W"] and customers["hours"][1] == 20
    assert not customers["unserved"].any()
    graph = spl_engine.graph(STUDY, priced())
    assert graph.edges[("site", "W"), ("customer", "slow")]["flow"] == pytest.approx(6.1)
    assert graph.edges[("site", "W"), ("site", "D")]["kind"] == "resupply"


def test_a_customer_that_was_skipped_is_not_served_and_asks_nothing_of_the_warehouse():
    shown = view(**SKIPPING)
    assert shown.customers.frame["unserved"].tolist() == [True, False]
    assert shown.stock.frame["demand"][1] == pytest.approx(4)


def test_a_budget_says_what_it_made_of_the_targets():
    assert figures(view(**{"system.budget": 5000}))["Service, gold"].endswith("(80% before the budget)")


def test_the_map_shows_value_or_one_parts_units():
    whole = view(AWKWARD)
    assert SiteStyle(Colouring(whole)).tags == ["10", "20", "0"]
    one = whole.for_part("=dear").for_part("007")
    style = SiteStyle(Colouring(one))
    assert style.tags == ["1", "2", "0"]
    assert [key.text for key in style.keys] == ["Units of 007", "Open site with none"]
    assert one.presentation.features[-1].frame["part_stock"].tolist() == [3]
    assert one.customers.frame["part_demand"].tolist() == [6, 4]
    assert not any("In time" in key.text for key in CustomerStyle(Colouring(one)).keys)
    assert one.for_part(None) is whole and "part_stock" not in whole.sites.frame
    assert list(map(tag_money, (999, 999.6, 9960, 175_400, 999_700))) == [
        "999",
        "1.0k",
        "10k",
        "175k",
        "1.0M",
    ]


def test_the_curves_points_keep_their_order_and_mark_the_plans_own():
    rows = [
        {"total": 5, "stock_value": 50, "in_time": 0.8},
        {"total": 7, "stock_value": 90, "in_time": 0.9, "own": True},
    ]
    plan = priced()
    cost, value, parts = view_of(STUDY, replace(plan, details={**plan.details, "curve": rows})).charts
    assert (cost.series[0].x, cost.series[0].y, value.series[0].y) == ([0.8, 0.9], [5, 7], [50, 90])
    assert (value.marks[0].x, value.marks[0].y) == (0.9, 90)
    assert cost.choosable and value.choosable and not parts.choosable


@pytest.mark.parametrize("given", [USUAL, NO_DEPOT, NOTHING, AWKWARD])
def test_each_export_reads_back_to_the_same_plan(given, tmp_path):
    plan = priced(given)
    for suffix in (".json", ".csv", ".xlsx", ".gpkg"):
        spl_engine.export(STUDY, plan, tmp_path / f"plan{suffix}")
        again = priced(tmp_path / f"plan{suffix}")
        assert (again.cost, again.service, again.units) == (plan.cost, plan.service, plan.units), suffix
    (saved,) = open_saved(tmp_path / "plan.gpkg").plans.values()
    assert saved.plan.to_dict() == plan.to_dict()
    assert view_of(saved.study, saved.plan).summary == view_of(STUDY, plan).summary
    spl_engine.export(STUDY, plan, tmp_path / "plan.geojson")
    features = [
        each["properties"] for each in json.loads((tmp_path / "plan.geojson").read_text())["features"]
    ]
    assert sum(each["stock"] for each in features if each["kind"] in ("site", "plant")) == plan.units


def test_a_plan_with_no_depot_has_a_picture_and_a_report(tmp_path):
    for name, start in (("plan.png", b"\x89PNG"), ("plan.pdf", b"%PDF")):
        spl_engine.export(STUDY, priced(NO_DEPOT), tmp_path / name)
        assert (tmp_path / name).read_bytes().startswith(start)


def test_the_workbooks_grid_keeps_the_warehouse_apart_from_its_shelf(tmp_path):
    spl_engine.export(STUDY, priced(AWKWARD), tmp_path / "plan.xlsx")
    rows = list(openpyxl.load_workbook(tmp_path / "plan.xlsx")["Stock by site and part"].values)
    assert [row[2:5] for row in rows[1:3]] == [("central", 4, 2030), ("depot", 1, 10)]


def test_an_echelon_column_is_read_however_it_is_spelt(tmp_path):
    today = table(
        tmp_path, "Depot,SKU,Qty,ECHELON\n,007,3,Central\nW,=dear,1, CW \nD,007,1,Forward\nD,007,1,\n"
    )
    assert priced(today).cost == priced().cost


def test_an_unknown_echelon_is_refused_by_row_but_only_where_it_counts(tmp_path):
    today = table(tmp_path, "site,part,level,echelon\nW,007,3,central\nD,007,2,2nd\n")
    with pytest.raises(InputError, match=r'(?s)today\.csv.*row 3.*echelon is "2nd"'):
        priced(today)
    with pytest.raises(InputError, match='entry 1: echelon is "2nd"'):
        priced({"stock": [SHELVES[0] | {"echelon": "2nd"}]})
    with_column = priced(today, "design")
    assert with_column.cost == priced(table(tmp_path, "site,part,level\nW,007,3\nD,007,2\n"), "design").cost
    assert any("central rows count as their site's own" in warning for warning in with_column.warnings)


@pytest.mark.parametrize("model", [name for name in MODELS if name != "system"])
def test_the_other_models_say_that_they_leave_central_stock_out(model):
    settings = {"pools.part": "007", "classes.gold.max_wait_hours": 9, "classes.next_day.max_wait_hours": 99}
    plan = priced(USUAL, model, **settings)
    assert any("central stock of 4 units is left out" in warning for warning in plan.warnings)


@pytest.mark.parametrize(
    ("central", "words"),
    [
        ({"007": 1}, "central_stock must be a list"),
        ([3], "central_stock, entry 1: it must be an object"),
        ([CENTRAL[0], {"level": 1}], 'entry 2: "part" is missing'),
        ([{"part": "007", "level": 1.5}], "entry 1: level must be a whole number"),
        ([{"part": "008", "level": 1}], 'no part "008"'),
    ],
)
def test_a_bad_central_stock_is_refused(central, words):
    with pytest.raises(InputError, match=words):
        priced({"central_stock": central})


def test_todays_stock_and_another_models_plan_stand_on_the_systems_footing(tmp_path):
    today = open_decisions(STUDY, table(tmp_path, "site,part,level\nW,007,3\nW,=dear,2\nD,007,2\n"))
    notes = against_baseline(view(), today).solved.notes
    assert notes[0].startswith("This plan saves 500 a year")  # One dear unit, at a quarter of its value.
    assert not any("serve them best" in note or "nearest open site" in note for note in notes)
    assert not compare(view(today), view(), "Today", "Plan").repriced

    design = {"stock": [*SHELVES, {"site": "D", "part": "=dear", "level": 3}]}
    comparison = compare(view(design, "design"), view(), "Design", "Plan")
    assert comparison.saving == pytest.approx(priced(design).total - priced().total)
    assert any("no central stock" in note for note in comparison.notes)
    assert comparison.stock.heading("plant").title == "Central warehouse"


def test_a_model_with_no_warehouse_claims_no_saving_against_one():
    design = view({"stock": SHELVES}, "design")
    comparison = compare(view(), design, "Whole", "Design")
    assert comparison.saving is None and "no central warehouse, where it keeps 4 units" in comparison.notes[0]
    for base in (USUAL, priced()):
        shown = against_baseline(design, open_decisions(STUDY, base))
        assert "no saving can be claimed" in shown.solved.notes[0]


def test_plans_on_other_depots_serve_the_same_calls_unless_some_are_skipped():
    assert compare(view(NO_DEPOT), view(), "A", "B").saving is not None
    assert compare(view(), view(**SKIPPING), "A", "B").unlike == "don't serve the same calls"


def test_a_budget_that_lowers_the_targets_saves_nothing():
    poorer = view(
        {**USUAL, "central_stock": CENTRAL[:1]}, **{"system.budget": 60, "system.backstop_share": 0.9}
    )
    assert compare(view(), poorer, "A", "B").unlike == "don't give the same service"


def test_prices_are_footing_and_limits_are_not():
    def differs(study=STUDY, **settings):
        return other_footing(STUDY, priced(), study, priced(study=study, **settings))

    assert not differs(**{"system.budget": 9000, "parts.min_in_time": 0.1, "sites.max_units": 9})
    assert (
        differs(**{"system.direct_hours": 12}) == differs(**{"sites.handling_cost": 3}) == "prices or times"
    )
    assert differs(STUDY.with_tables(sites=STUDY.tables.sites.assign(handling_cost=3.0))) == "site costs"


def test_the_windows_of_the_parts_leave_no_call_without_one():
    plain = make_study(
        customers={"x": [1, 2], "y": 0, "demand": 1},
        sites={"id": ["A"], "x": 0, "y": 0},
        parts={"id": ["P", "Q"], "window_hours": [2, 4]},
    )
    given = {"sites": ["A"], "stock": [{"site": "A", "part": "P", "level": 1}]}
    assert not any("No delivery window" in note for note in priced(given, study=plain).notes)
    one = plain.with_tables(parts=plain.tables.parts.assign(window_hours=[2, np.nan]))
    assert any("for calls with none of their own" in note for note in priced(given, study=one).notes)


def test_a_sweep_suggests_the_promises_and_a_budget_first():
    rules = in_force(STUDY.with_settings({"classes.gold.in_time": None}), MODELS["system"])
    suggested = {each.key: list(each.suggested) for each in variables(rules, 1, 2000)}
    assert list(suggested)[1:4] == ["classes.gold.in_time", "classes.next_day.in_time", "system.budget"]
    assert suggested["system.budget"] == [1000, 1500, 2000, 3000, 4000]
    assert 0.95 in suggested["classes.gold.in_time"]


def test_a_sweep_charts_the_service_that_a_budget_buys_and_else_the_cost():
    def results(key, values):
        sweep = lay_out(STUDY, "system", {key: values}, 1, 0)
        plans = [
            priced(given, **point.values)
            for given, point in zip((NO_DEPOT, USUAL), sweep.points, strict=True)
        ]
        return from_saved(as_saved(Results(sweep, dict(zip(sweep.points, map(Outcome, plans), strict=True)))))

    bought = results("system.budget", [3000, 4000])
    # With no depot, only the next-day calls that the warehouse ships within 4 h are in time.
    ships = 36.5 / 365 - 4 / 24 / 365
    in_time = 4 * math.exp(-10 * ships) * (1 + 10 * ships + 50 * ships**2) + 2 * math.exp(-2 * ships)
    assert bought.table().frame["in_time"][0] == pytest.approx(in_time / 12.1)
    assert bought.chart().title == "Calls in time against stock budget"
    assert bought.chart().series[0].y == bought.table().frame["in_time"].tolist()
    assert bought.marks(bought.sweep.points[0])[0].y == pytest.approx(in_time / 12.1)
    assert results("classes.gold.in_time", [0.5, 0.6]).chart().y.title == "Cost a year"
