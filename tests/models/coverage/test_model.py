import json

import pytest
import shapely

import spl_engine
from spl_engine.bundled import samples
from spl_engine.cli.app import run
from spl_engine.errors import InputError
from spl_engine.models.coverage.model import MODEL
from spl_engine.models.plan_views import view_of
from spl_engine.solving.run import Run
from tests.builders import make_study
from tests.models.coverage.studies import on_a_line, tiers

SQUARE = {"geometry": [shapely.box(-50, -50, 50, 50)]}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (tiers((20, 0.5), (10, 0.4)), "shares sum to 0.9, but they must sum to 1"),
        (tiers((0, 1)), r"tiers\[1\].radius_km is 0, but it must be above 0"),
        (tiers((10, 0.5), (20, 0.5)), r"out of order: tier 2 \(20 km\)"),
        ([{"hours": 1}, {"radius_km": 90}], "out of order"),
        ([{"hours": 0.5}], "handling alone takes 0.5 h"),
        ([{"share": 1}], "either hours or radius_km"),
        ([{"hours": 1, "radius_km": 3}], "not both"),
        ([], "at least 1"),
        (tiers((0.1, 1)), "about 386,000 cells, and the limit is 200,000. Use a radius of 0.15 km"),
        (tiers((1e-300, 1)), "the limit is 200,000"),
    ],
)
def test_bad_tiers_get_a_clear_message(given, message):
    with pytest.raises(InputError, match=message):
        spl_engine.solve(
            on_a_line({"coverage.tiers": given, "travel.handling_hours": 0.5}, region=SQUARE), "coverage"
        )


def test_there_is_no_backdrop_where_the_cells_are_too_many():
    assert MODEL.backdrop(on_a_line({"coverage.tiers": tiers((0.1, 1))}, region=SQUARE)) == ()


def test_shares_may_be_rounded_or_left_out():
    for given in (tiers((40, 0.333), (20, "33.3%"), (10, 0.333)), [{"radius_km": km} for km in (40, 20, 10)]):
        plan = spl_engine.solve(on_a_line({"coverage.tiers": given}), "coverage")
        assert [tier["share"] for tier in plan.details["tiers"]] == pytest.approx([1 / 3] * 3)


def test_an_invalid_polygon_is_repaired_and_a_tier_shrunk_each_with_a_note():
    bow_tie = {"geometry": [shapely.Polygon([(0, 0), (40, 40), (40, 0), (0, 40)])]}
    plan = spl_engine.solve(on_a_line(region=bow_tie), "coverage")
    assert plan.details["estimate"]["area_km2"] == pytest.approx(800)
    assert any("repaired" in note for note in plan.notes)
    assert any("from a radius of 25 km to 20 km" in note for note in plan.notes)
    assert {(cell["tier"], cell["radius_km"]) for cell in plan.details["cells"]} == {(1, 20), (2, 5)}


def test_bare_positions_give_tiers_that_reach_everyone():
    study = make_study(
        planar=False, customers={"x": [3, 4, 5.5], "y": [50, 51, 50]}, sites={"x": [3.2, 5], "y": 50.2}
    )
    plan = spl_engine.solve(study, "coverage")
    assert plan.settings["coverage"]["tiers"] == tiers((300, 0.5), (150, 0.5))
    assert plan.service["covered_share"] == 1
    assert any(note.startswith("Assumed: response tiers") for note in plan.notes)
    assert set(MODEL.backdrop(study)[0].frame["tier"]) == {1, 2}


def test_each_hexagon_has_the_demand_that_lies_in_it():
    study = spl_engine.load("nigeria")
    (hexagons,) = MODEL.backdrop(study)
    inside = shapely.contains(hexagons.geometry[:, None], shapely.points(study.customer_xy))
    assert hexagons.frame["demand"].to_numpy() == pytest.approx(inside @ study.demand.by_customer)
    assert hexagons.frame["name"].is_unique


@pytest.mark.parametrize("name", samples())
def test_each_sample_has_tiers_that_suit_it(name):
    study = spl_engine.load(name)
    plan = spl_engine.solve(study, "coverage")
    assert study.settings.is_given("coverage.tiers")
    assert plan.details["fewest"]["proven"] and plan.meets_targets and plan.service["covered_share"] > 0.97
    view = view_of(study, plan)
    assert len(view.charts) == 7 and all(chart.caption for chart in view.charts)
    assert (view.stock.frame["fill_rate"] >= 0.9).all()


def test_exploring_counts_the_sites_for_other_promises():
    study = on_a_line()
    sites, _ = MODEL.explore(study, spl_engine.solve(study, "coverage"), Run())
    assert sites.series[0].y == [1 if km > 401**0.5 else 3 for km in sites.series[0].x]


def test_the_commands_solve_export_and_evaluate(tmp_path):
    plan, features, priced = (tmp_path / name for name in ("plan.json", "plan.geojson", "priced.json"))
    assert run(["solve", "nigeria", "--model", "coverage", "-o", str(plan), "-o", str(features)]) == 0
    assert run(["evaluate", "nigeria", str(plan), "--model", "coverage", "-o", str(priced)]) == 0
    solved, again, drawn = (json.loads(path.read_text(encoding="utf-8")) for path in (plan, priced, features))
    assert again["cost"] == pytest.approx(solved["cost"])
    assert (again["sites"], again["cells"]) == (solved["sites"], solved["cells"])
    hexagons = [
        entry["properties"] for entry in drawn["features"] if entry["properties"]["kind"] == "hexagon"
    ]
    assert [cell["tier"] for cell in hexagons] == [cell["tier"] for cell in solved["cells"]]
