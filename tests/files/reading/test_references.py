"""Tables that name each other by something other than a column called id."""

import pytest

import spl_engine
from spl_engine.errors import InputError
from spl_engine.files.reading.problems import Question
from tests.files.reading.helpers import FAULTS, calls_by_latitude, refusal, study_of, with_layer

STORES = "{},lat,lon\n3,52.0,10.0\n1,52.2,10.3\n2,52.4,10.3\n"
CALLS = "customer,part,rate\n1,P1,50\n2,P1,5\n3,P1,1\n"
RIGHT = {52.0: 1, 52.2: 50, 52.4: 5}
BY_ROW = {52.0: 50, 52.2: 5, 52.4: 1}


def test_the_faults():
    study = spl_engine.load(FAULTS / "row-numbers-joined-as-ids" / "study.toml")
    assert calls_by_latitude(study) == RIGHT
    assert study.customers["id"].tolist() == ["3", "1", "2"]
    study = spl_engine.load(FAULTS / "float-ids-refused" / "study.toml")
    assert study.demand.by_customer.tolist() == [3, 4]
    assert any('"1001.0" as "1001"' in note for note in study.notes)


@pytest.mark.parametrize("header", ["Store", "Store number", "Branch no", "Site ID", "Filiale", "Filialnr"])
def test_a_column_that_sounds_like_an_id_and_matches_is_the_id(tmp_path, header):
    assert calls_by_latitude(study_of(tmp_path, customers=STORES.format(header), demand=CALLS)) == RIGHT


@pytest.mark.parametrize(
    "demand",
    [
        "Store,P1,P2\n1,49,1\n2,5,\n3,1,\n",
        "Store,Item,rate\n1,P1,50\n2,P1,5\n3,P1,1\n",
        "part,rate,Store\nP1,50,1.0\nP1,5,2.0\nP1,1,3.0\n",
    ],
)
def test_any_form_of_demand_finds_them(tmp_path, demand):
    assert calls_by_latitude(study_of(tmp_path, customers=STORES.format("Store"), demand=demand)) == RIGHT


def test_one_unknown_id_is_refused_by_its_row_and_asks_nothing(tmp_path):
    error = refusal(study_of, tmp_path, customers=STORES.format("Store ID"), demand=CALLS + "9,P1,2\n")
    assert not isinstance(error, Question)
    assert 'row 5: customer "9"' in str(error)


def test_parts_and_sites_are_found_too(tmp_path):
    study = study_of(
        tmp_path,
        sites="Branch no,lat,lon\n2,52,10\n1,52.3,10\n",
        parts="Item Ref no,value\n2,10\n1,99\n",
        site_parts="site,part,lead time\n1,1,30\n",
    )
    assert study.lead_time_days[1, 1] == 30
    assert study.parts["id"].tolist() == study.sites["id"].tolist() == ["2", "1"]


def test_a_column_that_only_counts_the_rows_gives_way(tmp_path):
    customers = "No.,Store ID,lat,lon\n1,3,52.0,10\n2,1,52.2,10\n3,2,52.4,10\n"
    assert calls_by_latitude(study_of(tmp_path, customers=customers, demand=CALLS)) == RIGHT


def test_a_real_id_gives_way_only_to_a_column_of_the_same_name(tmp_path):
    customers = "id,Store ID,lat,lon\n1,3,52.0,10\n2,1,52.2,10\n3,2,52.4,10\n"
    assert calls_by_latitude(study_of(tmp_path, customers=customers, demand=CALLS)) == BY_ROW
    by_store = CALLS.replace("customer", "Store ID")
    assert calls_by_latitude(study_of(tmp_path, customers=customers, demand=by_store)) == RIGHT


def test_a_column_that_merely_matches_is_asked_about_and_either_answer_holds(tmp_path):
    files = {"customers": STORES.format("Zone"), "demand": CALLS}
    question = refusal(study_of, tmp_path, **files)
    assert isinstance(question, Question)
    assert 'matched_by = { customer = "Zone" }' in str(question)
    for key, answer, calls in (
        ("demand.matched_by.customer", "Zone", RIGHT),
        ("demand.matched_by.customer", "", BY_ROW),
        ("customers.columns.id", "Zone", RIGHT),
        ("customers.columns.id", "", BY_ROW),
    ):
        assert calls_by_latitude(study_of(tmp_path, {f"layers.{key}": answer}, **files)) == calls


def test_row_numbers_serve_where_nothing_else_matches(tmp_path):
    customers = "Store ID,Rank,lat,lon\n503,3,52.0,10\n501,1,52.2,10\n502,2,52.4,10\n"
    study = study_of(tmp_path, customers=customers, demand=CALLS)
    assert calls_by_latitude(study) == BY_ROW
    assert any("matched by row number" in note for note in study.notes)


def test_an_unknown_store_is_not_taken_for_a_row_number(tmp_path):
    customers = "Store ID,lat,lon\n7,52.0,10\n1,52.2,10\n2,52.4,10\n"
    assert "Store ID" in str(refusal(study_of, tmp_path, customers=customers, demand=CALLS))


def test_the_demand_of_a_store_with_no_position_is_skipped(tmp_path):
    customers = STORES.format("Store ID").replace("52.2,10.3", ",")
    assert calls_by_latitude(study_of(tmp_path, customers=customers, demand=CALLS)) == {52.0: 1, 52.4: 5}


def test_a_table_that_is_imported_later_is_matched_through_the_column(tmp_path):
    study = study_of(tmp_path, customers="Store ID,lat,lon\nS3,52.0,10\nS1,52.2,10\nS2,52.4,10\n")
    path = tmp_path / "calls.csv"
    path.write_text("Shop,part,rate\nS1,P1,50\nS2,P1,5\nS3,P1,1\n")
    assert calls_by_latitude(with_layer(study, "demand", path)) == RIGHT
    path.write_text("customer,part,rate\nS1,P1,50\nS9,P1,5\n")
    with pytest.raises(InputError, match='row 3: no customer has the Store ID "S9"'):
        with_layer(study, "demand", path)
    path.write_text(CALLS)
    with pytest.raises(Question, match="Store ID"):
        with_layer(study_of(tmp_path, customers=STORES.format("Store ID")), "demand", path)


def test_a_stock_table_names_sites_by_their_own_column(tmp_path):
    study = study_of(tmp_path, sites="Plant,lat,lon\nDE11,52,10\nDE10,52.3,10\n")
    (tmp_path / "stock.csv").write_text("Plant,level\nDE10,4\n")
    plan = spl_engine.evaluate(study, tmp_path / "stock.csv")
    assert plan.stock[["site", "level"]].to_numpy().tolist() == [["2", 4]]


@pytest.mark.parametrize(("ids", "typed"), [("1001.0", "1001"), ("1001", "1001.00"), ("1001", '"1001,0"')])
def test_decimals_of_nought_are_dropped_in_either_table(tmp_path, ids, typed):
    study = study_of(
        tmp_path, customers=f"id,lat,lon\n{ids},52,10\n", demand=f"customer,part,rate\n{typed},P,3\n"
    )
    assert study.demand.by_customer.tolist() == [3]


def test_ids_that_both_exist_stay_apart(tmp_path):
    customers = "id,lat,lon\n1,52,10\n1.0,52.2,10\n"
    study = study_of(tmp_path, customers=customers, demand="customer,part,rate\n1.0,P,3\n")
    assert study.demand.by_customer.tolist() == [0, 3]
    assert "1.000" in str(
        refusal(study_of, tmp_path, customers=STORES.format("id"), demand="customer,rate\n1.000,3\n")
    )
