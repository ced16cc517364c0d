"""A saved study with an installed base, a bill, a history and stock, and what it remembers of their files."""

import os
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import spl_engine
from spl_engine.editing import edits
from spl_engine.files.import_changes import changes_in_words
from spl_engine.files.reading.reviewing import review
from spl_engine.files.reading.study_drafts import remembered_drafts
from spl_engine.files.saved import open_saved
from spl_engine.files.saved.merging import merge_studies
from tests.files.awkward import save_only
from tests.files.reading.helpers import refusal, study_of
from tests.files.reading.test_machines import BILL, built
from tests.files.saved.test_round_trip import FORMAT_1, assert_same

TABLES = {
    "bill": BILL,
    "history": "customer,part,2024-01,2024-02,2024-03\n007,Tube,0,2,0\n8,Coil,n/a,0,1\n",
    "stock": "site,part,on_hand\nD1,Tube,2\nD2,Fan,1\n",
    "postcodes": "postcode,lat,lon\n0100,41.7,44.8\n",
    "sites": "id,lat,lon\nD1,52,10\nD2,49,11\n",
}


@pytest.fixture
def saved(tmp_path):
    save_only(built(tmp_path, **TABLES), tmp_path / "study.gpkg")
    return tmp_path / "study.gpkg"


def sql(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement).fetchall()


def test_the_new_tables_open_as_they_were_saved_and_only_they_need_format_2(tmp_path, saved):
    assert_same(spl_engine.load(saved), built(tmp_path, **TABLES))
    save_only(study_of(tmp_path), tmp_path / "plain.gpkg")
    assert [sql(path, "SELECT format FROM spl_study") for path in (saved, tmp_path / "plain.gpkg")] == [
        [(2,)],
        [(1,)],
    ]


def test_a_file_of_format_2_still_opens_whole():
    opened = open_saved(FORMAT_1.with_name("format_2.gpkg"))
    tables, (kept,) = opened.study.tables, opened.plans.values()
    assert tables.installed_base["customer"].tolist() == ["007", "8", "007 (8h)", "007 (8h)"]
    assert (len(tables.bill), tables.stock["on_hand"].sum(), tables.postcodes["postcode"][0]) == (
        4,
        3,
        "0100",
    )
    assert (tables.history["quantity"].sum(), tables.history["quantity"].isna().sum()) == (3, 1)
    assert tables.imports["installed_base"][0].gives_customers and kept.study is opened.study


def test_a_gis_may_delete_what_the_new_tables_name(saved):
    sql(saved, "DELETE FROM customers WHERE id = '8'")
    sql(saved, "DELETE FROM sites WHERE id = 'D2'")
    tables = spl_engine.load(saved).tables
    assert (len(tables.installed_base), len(tables.stock), tables.history["quantity"].sum()) == (3, 1, 3)
    assert "8" not in tables.history["customer"].tolist() and {"customers", "sites"} <= tables.edited
    sql(saved, "UPDATE history SET date = '13/01/2024' WHERE fid = 2")
    assert 'study.gpkg (history), row 2: date is "13/01/2024"' in str(refusal(spl_engine.load, saved))


def test_two_writers_edits_of_the_new_tables_are_merged(saved):
    base = spl_engine.load(saved)
    calls = base.tables.history.index[base.tables.history["quantity"] > 0]
    mine, theirs = base, base
    for table, column, rows in (
        ("stock", "on_hand", (0, 1)),
        ("history", "quantity", calls),
        ("installed_base", "count", (0, 2)),
    ):
        mine, theirs = (
            edits.set_cells(mine, table, column, {rows[0]: 7}),
            edits.set_cells(theirs, table, column, {rows[1]: 9}),
        )
    merged, clashes = merge_studies(base, mine, theirs, mine_wins=True)
    tables = merged.tables
    assert not clashes and len(tables.installed_base) == 4
    assert [
        tables.stock["on_hand"].sum(),
        tables.history["quantity"].sum(),
        tables.installed_base["count"].sum(),
    ] == [16] * 3


def test_opening_looks_at_no_source_file(saved, monkeypatch):
    looked_at, stat = [], os.stat
    monkeypatch.setattr(os, "stat", lambda path, **options: looked_at.append(path) or stat(path, **options))
    assert spl_engine.load(saved).tables.imports["bill"][0].source.path == str(saved.with_name("bill.csv"))
    assert not [path for path in looked_at if str(path).endswith(".csv")]


def test_a_folder_that_has_moved_whole_is_refreshed_from_its_new_place(tmp_path, tmp_path_factory, saved):
    moved = Path(shutil.move(tmp_path, tmp_path_factory.mktemp("elsewhere")))
    (moved / "stock.csv").write_text("site,part,on_hand\nD1,Tube,5\nD2,Fan,1\n")
    study = spl_engine.load(moved / saved.name)
    assert changes_in_words(study, review(remembered_drafts(study), study, False).study) == [
        "stock: 1 row changed"
    ]


def test_edits_are_remembered_as_such(saved):
    save_only(edits.set_cells(spl_engine.load(saved), "stock", "on_hand", {0: 4}), saved)
    assert spl_engine.load(saved).tables.edited == {"stock"}
