"""`max_units`, `handling_cost` and `min_in_time` came after the first release, whose files must still open."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

import spl_engine
from spl_engine.editing.edits import add_site, set_cells
from spl_engine.files.saved import open_saved, save_whole
from spl_engine.files.saved.differences import differences
from spl_engine.files.saved.merging import merge
from spl_engine.files.saved.records import predates_an_edit
from tests.files.reading.helpers import noted, refusal, typed
from tests.files.saved.test_gis_edits import sql
from tests.files.saved.test_round_trip import FORMAT_1

OWN_COLUMNS = FORMAT_1.with_name("format_1_with_own_columns.gpkg")


def with_column(folder, header, cells, table="sites", **source):
    rows = "".join(f"{id};8.5;9.5;{cell}\n" for id, cell in zip("AB", cells, strict=True))
    return typed(folder, f"id;lon;lat;{header}\n{rows}", table, **source)


@pytest.mark.parametrize(
    ("header", "cells", "field", "values"),
    [
        ("Max. units", ["1.200", ""], "max_units", [1200, np.nan]),
        ("Room (units)", ["40", "-"], "max_units", [40, np.nan]),
        ("Handling cost (EUR)", ["4,50 €", "0"], "handling_cost", [4.5, 0]),
        ("Handling cost per call", ["4", "n/a"], "handling_cost", [4, np.nan]),
        ("handling_c", ["4", "5"], "handling_cost", [4, 5]),
        ("min_in_time", ["97%", "0,995"], "min_in_time", [0.97, 0.995]),
        ("Min. on time (%)", ["97", ""], "min_in_time", [0.97, np.nan]),
    ],
)
def test_the_usual_spellings_are_read(tmp_path, header, cells, field, values):
    reading = with_column(tmp_path, header, cells, "parts" if field == "min_in_time" else "sites")
    assert reading.frame[field].tolist() == pytest.approx(values, nan_ok=True)
    assert reading.columns[field] == header and not noted(reading, "not used")


@pytest.mark.parametrize(
    "header",
    [
        *("Handling", "Handling (h)", "handling_hours", "Capacity", "Capacity (units)", "Units", "Room"),
        *("Annual handling cost", "Handling cost (per year)", "Total handling cost", "Handling cost %"),
        *("Max units per year", "Max units (per part)"),
    ],
)
def test_a_header_that_may_mean_something_else_stays_the_users(tmp_path, header):
    frame = with_column(tmp_path, header, ["4", "5"]).frame
    assert frame[header].tolist() == [4, 5] and not {"max_units", "handling_cost"} & set(frame)


@pytest.mark.parametrize(
    ("header", "cell", "cause"),
    [
        ("handling_cost", "high", 'row 3: handling_cost is "high", which is not a number'),
        ("handling_cost", "1.250", 'row 3: handling_cost is "1.250", which could be 1.25 or 1250'),
        ("handling_cost", "-3", "row 3: handling_cost is -3, which must be 0 or more"),
        ("max_units", "2,5", "row 3: max_units is 2.5, which must be a whole number"),
        ("min_in_time", "95", "row 3: min_in_time is 95, which must be below 1"),
    ],
)
def test_a_column_that_does_not_suit_is_kept_with_a_warning(tmp_path, header, cell, cause):
    reading = with_column(tmp_path, header, ["0", cell], "parts" if header == "min_in_time" else "sites")
    assert header not in reading.frame and str(reading.frame[f"{header} (file)"][1]).startswith(cell[:2])
    assert noted(reading, f"Warning: your column is kept, but not used as {header}") and noted(reading, cause)


def test_a_column_that_the_user_names_is_read_strictly_or_not_at_all(tmp_path):
    error = refusal(with_column, tmp_path, "Capacity", ["4", "big"], columns={"max_units": "Capacity"})
    assert 'row 3: Capacity is "big"' in str(error)
    reading = with_column(tmp_path, "Max units", ["4", "big"], columns={"max_units": ""})
    assert "max_units" not in reading.frame and not noted(reading, "max_units")


@pytest.fixture
def path(tmp_path):
    return shutil.copyfile(OWN_COLUMNS, tmp_path / "s.gpkg")


def test_an_earlier_releases_own_columns_open_whole_and_save_again(path):
    saved = open_saved(path)
    study, (kept,) = saved.study, saved.plans.values()
    assert study.sites["max_units"].tolist() == [40, 60]
    assert study.sites["handling_cost (file)"].tolist() == ["high", "low"]
    assert study.parts["min_in_time (file)"].tolist() == [95, 90]
    assert study.sites["handling_cost"].isna().all() and study.parts["min_in_time"].isna().all()
    for words in ("max_units now has a meaning", "not used as handling_cost", "min_in_time is 95"):
        assert noted(study, words)
    assert kept.study is study and not saved.edited
    assert spl_engine.evaluate(study, kept.plan).total == pytest.approx(kept.plan.total)
    save_whole(saved, path)
    again = open_saved(path).study
    assert not differences(study, again) and again.notes == study.notes


def test_a_gis_may_still_put_anything_in_an_earlier_releases_own_column(path):
    sql(path, "UPDATE sites SET max_units = -1, handling_cost = 'none' WHERE id = 'T'")
    saved = open_saved(path)
    assert saved.study.sites["max_units (file)"].tolist() == [40, -1]
    assert saved.study.sites["handling_cost (file)"].tolist() == ["high", "none"]
    assert not noted(saved.study, "no longer has")
    kept = saved.plans["Today"]
    assert predates_an_edit(kept.plan) and kept.study.sites["max_units"].tolist() == [40, 60]


def test_a_gis_may_add_the_column_to_an_earlier_releases_file(tmp_path):
    path = shutil.copyfile(FORMAT_1, tmp_path / "s.gpkg")
    sql(path, "ALTER TABLE sites ADD COLUMN Handling_Cost REAL; UPDATE sites SET Handling_Cost = 4.5")
    assert set(open_saved(path).study.sites["handling_cost"]) == {4.5}


def test_once_saved_as_ours_a_wrong_value_from_a_gis_is_refused(path):
    save_whole(open_saved(path), path)
    sql(path, "UPDATE sites SET max_units = -1 WHERE id = 'T'")
    assert "row 2: max_units is -1" in str(refusal(open_saved, path))


def test_edits_to_the_new_column_merge_with_a_gis_edit_of_the_earlier_file(path):
    base = open_saved(path)
    mine = replace(base, study=set_cells(base.study, "sites", "handling_cost", {0: 3.0}))
    sql(path, "UPDATE sites SET max_units = 70, handling_cost = 'none' WHERE id = 'T'")
    merged = merge(base, mine, open_saved(path), mine_wins=True)
    sites = merged.study.sites
    assert not merged.clashes and sites["max_units"].tolist() == [40, 70]
    assert sites["handling_cost"][0] == 3 and sites["handling_cost (file)"].tolist() == ["high", "none"]


def test_an_edit_is_checked_and_a_new_site_has_its_neighbours_room():
    study = open_saved(OWN_COLUMNS).study
    assert "must be a whole number" in str(refusal(set_cells, study, "sites", "max_units", {0: 1.5}))
    assert "must be below 1" in str(refusal(set_cells, study, "parts", "min_in_time", {0: 1.0}))
    assert add_site(study, 8.21, 9.1).sites["max_units"].tolist() == [40, 60, 60]
