import pytest
import shapely

from spl_engine.editing import edits
from spl_engine.editing.areas import Area
from spl_engine.editing.finding import Finder, sites_by_trip
from spl_engine.editing.staleness import same_inputs
from spl_engine.errors import InputError
from spl_engine.models.plan_views import view_of
from tests.builders import make_study
from tests.editing.line import line_study, plan_with

DEMAND = {"customer": list("abcd"), "part": "P", "rate": 10.0}


def test_a_new_site_takes_the_nearest_ones_cost_and_an_unused_id():
    study = edits.add_site(edits.add_site(line_study(), 55, 3), 2, 2)
    assert study.sites[["id", "fixed_cost"]].to_numpy().tolist()[3:] == [["New 1", 2000], ["New 2", 100]]


def test_no_site_can_be_added_where_lanes_are_listed():
    with pytest.raises(InputError, match="lanes"):
        edits.add_site(line_study(lanes={"site": "A", "customer": list("abcd"), "hours": 1.0}), 5, 5)


def test_a_deleted_customer_takes_its_demand_along_but_the_last_stays():
    study = edits.remove(line_study(demand=DEMAND), "customers", ["a", "c", "d"])
    assert list(study.tables.demand["customer"]) == ["b"]
    with pytest.raises(InputError, match="at least one customer"):
        edits.remove(study, "customers", ["b"])


def test_a_new_id_is_carried_into_other_tables_and_the_settings():
    study = line_study({"pools.plant": "B"}, demand=DEMAND)
    study = edits.set_cells(edits.set_cells(study, "customers", "id", {0: "z"}), "sites", "id", {1: "Hub"})
    assert list(study.tables.demand["customer"]) == list("zbcd")
    assert study.settings.get("pools.plant") == "Hub"


@pytest.mark.parametrize(("column", "value"), [("id", "B"), ("fixed_cost", -1.0), ("status", "shut")])
def test_a_wrong_cell_is_refused(column, value):
    with pytest.raises(InputError):
        edits.set_cells(line_study(), "sites", column, {0: value})


def test_only_what_a_model_reads_puts_its_plan_out_of_date():
    study = line_study()
    assert same_inputs(study, study.with_settings({"name": "x", "pools.max_wait_hours": 3}), "design")
    assert same_inputs(study, edits.move_site(edits.move_site(study, "A", 1, 1), "A", 0, 0), "design")
    assert not same_inputs(study, study.with_settings({"travel.speed_kmh": 61}), "design")
    assert not same_inputs(study, edits.move_site(study, "A", 1, 1), "design")


def test_an_area_totals_what_lies_in_it():
    study = line_study()
    view, west = view_of(study, plan_with(study, "A", "C")), Area("West", shapely.box(-1, -1, 55, 1))
    totals = {figure.label: figure.value for figure in west.totals(view)}
    assert (totals["Customers"], totals["Calls a year"], totals["Open sites"]) == (2, 20, "1 of 2")
    assert totals["Mean trip (h)"] == pytest.approx(25 / 60)
    assert west.rows(view, view.assignments).tolist() == [True, True, False, False]
    assert list(sites_by_trip(view, ["c", "d"])["id"]) == ["B", "C", "A"]


def test_search_ignores_accents_and_puts_whole_names_and_near_towns_first():
    points = {"id": ["1", "2"], "name": ["Kölner Ring", "Köln"], "x": [7.0, 7.1], "y": [51.0, 51.1]}
    finder = Finder(make_study(planar=False, customers=points, sites=points | {"name": ["a", "b"]}))
    assert [found.id for found in finder.find("KOLN") if found.kind == "customer"] == ["2", "1"]
    assert finder.find("birmingham")[0].x == pytest.approx(-1.9, abs=0.1)
    assert finder.find("zzzq") == []
