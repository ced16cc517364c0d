"""An installed base, a bill and the stock on hand. All data is made up."""

import pandas as pd
import pytest

import spl_engine
from spl_engine.errors import InputError
from spl_engine.files.reading.machines.contract_names import window_named
from tests.files.reading.helpers import knowing, noted, refusal, study_of, typed, with_layer

BASE = """Equipment,Customer no,Hospital,lat,lon,Model,Contract level
E1,007,North,53,10,CT,4h
E2,8,South,48,11,MR,NBD
E3,007,,,,MR,8h
E4,007,North,53,10,MR,8H
"""
BILL = "model,part,failure_rate\nCT,Tube,1\nMR,Coil,2\nCT,Fan,1\nMR,Fan,1\n"
SITES = "id,lat,lon\nD1,52,10\n"


def built(folder, settings=None, **tables):
    tables = {"installed_base": BASE, "sites": SITES} | tables
    for table, text in tables.items():
        (folder / f"{table}.csv").write_text(text)
    return spl_engine.build(settings=settings or {}, **{table: folder / f"{table}.csv" for table in tables})


def cells(frame, *names):
    return frame[list(names)].to_numpy().tolist()


def test_a_base_gives_the_customers_with_a_row_for_each_contract(tmp_path):
    study = built(tmp_path)
    assert cells(study.customers, "id", "name", "class", "y") == [
        ["007", "North", "4h", 53],
        ["007 (8h)", "North", "8h", 53],
        ["8", "South", "NBD", 48],
    ]
    assert study.tables.installed_base["customer"].tolist() == ["007", "8", "007 (8h)", "007 (8h)"]
    assert any("1 customer has machines under more than one contract" in note for note in study.tables.notes)
    assert study.tables.locate("customers", 2) == "installed_base.csv, row 3"


def test_a_customers_layer_is_split_too_and_its_lanes_hold_for_each_row(tmp_path):
    study = built(
        tmp_path,
        customers="id,name,lat,lon,demand,class\n007,North,53,10,9,4h\n8,South,48,11,2,\n9,West,50,7,1,8h\n",
        installed_base="customer,model,count,class\nNorth,CT,1,\nNorth,MR,2,8h\nSouth,MR,,NBD\n",
        lanes="site,customer,hours\nD1,007,1\nD1,8,2\nD1,9,3\n",
    )
    assert cells(study.customers, "id", "class", "demand") == [
        ["007", "4h", 3],
        ["007 (8h)", "8h", 6],
        ["8", "NBD", 2],
        ["9", "8h", 1],
    ]
    assert dict(cells(study.tables.lanes, "customer", "hours")) == {"007": 1, "007 (8h)": 1, "8": 2, "9": 3}


def test_a_machine_with_no_contract_is_not_given_its_neighbours(tmp_path):
    study = built(tmp_path, installed_base="id,lat,lon,model,class\nA,n/a,9,CT,4h\nA,52,9,MR,\n")
    (tmp_path / "more.csv").write_text("id,lat,lon,model,class\nB,51,9,CT,4h\n")
    study = with_layer(study, "installed_base", tmp_path / "more.csv", adds=True)
    assert cells(study.customers, "id", "class") == [["A", "4h"], ["A (no class)", ""], ["B", "4h"]]


def test_machines_of_one_customer_that_lie_apart_are_warned_of(tmp_path):
    study = built(tmp_path, installed_base=BASE + "E5,8,South,49,11,CT,NBD\n")
    assert any(
        "Warning: The machines of 1 customer (8)" in note and "row 6" in note for note in study.tables.notes
    )


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        (
            {"installed_base": "customer,lat,lon,model,count\nA,52,9,CT,1\nA,52,9,MR,-2\n"},
            "row 3: count is -2",
        ),
        ({"installed_base": "customer,lat,lon,model\nA,52,9,CT\nB,52,9,\n"}, "row 3: model is empty"),
        ({"installed_base": "customer,lat,lon\nA,52,9\n"}, "has no column for the model"),
        ({"customers": "id,lat,lon\n007,52,9\n"}, 'row 3: the study has no customer "8"'),
        ({"bill": BILL, "parts": "id\nTube\nFan\n"}, 'bill.csv, row 3: the study has no part "Coil"'),
        ({"bill": "model,part,failure_rate\nCT,Tube,-1\n"}, "row 2: failure_rate is -1"),
        ({"bill": "model,part,mtbf_hours\nCT,Tube,9000\nCT,Fan,0\n"}, "row 3: mtbf_hours is 0"),
        ({"bill": "model,part\nCT,Tube\n"}, "no column for the failure_rate"),
        ({"stock": "site,part,on_hand\nD1,A,1\nD1,A,-1\n"}, "row 3: on_hand is -1"),
        ({"stock": "site,part,on_hand\nD1,A,\n"}, "on_hand is empty in every row"),
        ({"stock": "site,part,on_hand\nD1,A,1\nD2,A,1\n"}, 'row 3: the study has no site "D2"'),
        (
            {"stock": "site,part,on_hand\nD1,Fan,1\nD1,A,1\n", "bill": BILL},
            'row 3: the study has no part "A"',
        ),
    ],
)
def test_bad_input_is_named_by_row(tmp_path, tables, words):
    assert words in str(refusal(built, tmp_path, **tables))


def calls(header, *lines):
    return f"date,{header}\n" + "".join(f"2024-01-13,{line}\n" for line in lines)


def test_a_call_goes_to_the_row_of_its_machine_or_of_its_part(tmp_path):
    history = calls(
        "Equipment,customer,part", "E4,007,Tube", "E2,,Fan", ",007,Tube", "E9,007,Coil", "E9,,Fan"
    )
    study = built(tmp_path, bill=BILL, history=history)
    assert study.tables.history["customer"].tolist() == ["007 (8h)", "8", "007", "007 (8h)", ""]
    only_machines = built(tmp_path, history=calls("Serial no,part", "E3,Fan", "E1,Fan"))
    assert only_machines.tables.history["customer"].tolist() == ["007 (8h)", "007"]


def test_other_calls_are_shared_in_proportion_to_the_machines(tmp_path):
    study = built(tmp_path, bill=BILL, history=calls("customer,part", *["007,Fan"] * 30))
    assert study.tables.history["customer"].value_counts().to_dict() == {"007 (8h)": 20, "007": 10}


def test_a_later_history_and_a_new_base_meet_the_split_customers(tmp_path):
    study = built(tmp_path, bill=BILL)
    (tmp_path / "calls.csv").write_text(calls("customer,part", "North,Coil", "South,Coil"))
    study = with_layer(study, "history", tmp_path / "calls.csv")
    assert study.tables.history["customer"].tolist() == ["007 (8h)", "8"]
    (tmp_path / "new.csv").write_text("customer,lat,lon,model,class\n007,53,10,MR,2h\n")
    study = with_layer(study, "installed_base", tmp_path / "new.csv")
    assert cells(study.customers, "id", "class") == [["007", "2h"]]
    assert study.tables.history["customer"].tolist() == ["007", ""]
    assert not any("more than one contract" in note for note in study.tables.notes)


def test_models_are_matched_whatever_their_case_and_hyphens(tmp_path):
    base = "customer,lat,lon,model\nA,52,9,ct 64\nA,52,9,100.0\nA,52,9,MR-15\n"
    study = built(
        tmp_path, installed_base=base, bill="model,part,failure_rate\nCT-64,P,1\n100,P,1\nMR-1.5,P,1\n"
    )
    assert study.tables.installed_base["model"].tolist() == ["CT-64", "100", "MR-15"]


@pytest.mark.parametrize(
    ("header", "cell", "yearly"),
    [
        ("failure_rate", "0.2", 0.2),
        ("Failure rate", "20%", 0.2),
        ("Failures per unit per year", "0.2", 0.2),
        ("Failures per machine per year", "0.8", 0.2),
        ("Ausfälle pro Gerät und Jahr", "0.8", 0.2),
        ("Failures per 100 machines per year", "80", 0.2),
        ("Failures per 1,000 units per month", "10", 0.12),
        ("AFR (%)", "0.5", 0.005),
        ("AFR (%)", "20%", 0.2),
        ("Monthly failure rate", "0.01", 0.12),
        ("FIT", "1000", 0.00876),
        ("Failure rate (FPMH)", "10", 0.0876),
        ("Failures per million hours", "10", 0.0876),
        ("Failure rate (%/1000 h)", "1", 0.0876),
        ("MTBF", "43800", 0.2),
        ("MTBF (years)", "5", 0.2),
        ("MTBF in months", "60", 0.2),
        ("MTBF", "5 years", 0.2),
        ("MTBF per machine (h)", "10950", 0.2),
    ],
)
def test_a_failure_rate_is_brought_to_one_unit_and_a_year(tmp_path, header, cell, yearly):
    row = typed(tmp_path, f'Model,Material,Qty per machine,"{header}"\nCT,A,4,{cell}\n', "bill").frame.iloc[0]
    assert row["quantity"] == 4
    assert (row["failure_rate"] if "failure_rate" in row else 8760 / row["mtbf_hours"]) == pytest.approx(
        yearly
    )


@pytest.mark.parametrize(
    ("header", "cell", "field", "unit", "value"),
    [
        ("MTBF", 5, "mtbf_hours", "years", 43800),
        ("AFR", 3, "failure_rate", "percent per year", 0.03),
        ("Failure rate (ppm)", 3, "failure_rate", "per 1,000,000 units per year", 3e-6),
    ],
)
def test_a_doubtful_unit_is_asked_about(tmp_path, header, cell, field, unit, value):
    text = f"model,part,{header}\nCT,A,{cell}\n"
    assert refusal(typed, tmp_path, text, "bill").key == f"units.{field}"
    assert typed(tmp_path, text, "bill", units={field: unit}).frame[field][0] == pytest.approx(value)


@pytest.mark.parametrize(
    "text",
    [
        "Plant,Material,Bin,Stock on hand\nD1,A,1,2\nD2,A,1,\nD1,A,2,3\nD2,B,1,1\n",
        "Material;D1;D2\nA;5;0\nB;;1\n",
    ],
)
def test_stock_has_one_row_for_each_site_and_part(tmp_path, text):
    reading = typed(tmp_path, text, "stock", knowing(sites=["D1", "D2"], parts=["A", "B"]))
    assert cells(reading.frame, "site", "part", "on_hand") == [["D1", "A", 5], ["D2", "A", 0], ["D2", "B", 1]]
    assert noted(reading, "Summed") == ("Bin" in text)


def test_postcodes_are_kept_as_typed(tmp_path):
    study = study_of(tmp_path, postcodes="Postcode,lat,lon\n0100,41.7,44.8\n0101,,\n")
    assert cells(study.tables.postcodes, "postcode", "x", "y") == [["0100", 44.8, 41.7]]


@pytest.mark.parametrize(
    ("name", "hours"),
    [
        *{"4h": 4, "8 Std": 8, "NBD": 24, "Gold 24x7x4": 4, "24/7 2 hours": 2, "8x5xNBD": 24}.items(),
        *{"2BD": 48, "90 min": 1.5, "Gold": None, "24/7": None, "A1": None}.items(),
    ],
)
def test_a_classes_name_may_give_its_window(name, hours):
    assert window_named(name) == hours


@pytest.mark.parametrize(
    ("table", "row", "words"),
    [
        ("history", {"date": "13.01.2024", "part": "A"}, "with its year first"),
        ("history", {"date": "2024-01-13", "part": "A", "customer": "C9"}, 'customer "C9" is not in'),
        ("history", {"date": "2024-01-13", "part": "A", "quantity": -1}, "quantity is -1"),
        ("installed_base", {"customer": "C9", "model": "CT"}, 'customer "C9" is not in'),
        ("bill", {"model": "CT", "part": "Z"}, 'part "Z" is not in'),
        ("stock", {"site": "D9", "part": "A"}, 'site "D9" is not in'),
    ],
)
def test_the_tables_are_checked_whatever_their_source(tmp_path, table, row, words):
    with pytest.raises(InputError, match=words):
        study_of(tmp_path, parts="id\nA\n").with_tables(**{table: pd.DataFrame([row])})
