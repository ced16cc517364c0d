"""Commands, programs and a GIS that write one saved study, at once or in turn."""

import os
import runpy
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spl_engine
from spl_engine import InputError
from spl_engine.cli.app import run
from spl_engine.errors import StoppedError
from spl_engine.files import locking
from spl_engine.files.saved import SavedPlan, SavedStudy, open_saved, saving
from spl_engine.files.saved.merging import merge, merge_studies
from spl_engine.files.saved.table_merging import merge_table
from spl_engine.watching import watched
from tests.files.awkward import all_open, save_only
from tests.files.saved.test_gis_edits import linked_study, sql

ROOT = Path(__file__).parents[3]
ADD_PLANS = """
import sys
import spl_engine
from tests.files.awkward import all_open, save_only
from tests.files.saved.test_gis_edits import linked_study

path, first = sys.argv[1], int(sys.argv[2])
study = linked_study()
plans = [all_open(study.with_settings({"scale.demand": first + more})) for more in range(3)]
print("ready", flush=True)
input()
for plan in plans:
    spl_engine.export(study, plan, path)
"""
HOLD_THE_LOCK = """
import sys
from pathlib import Path
from spl_engine.files.locking import locked

with locked(Path(sys.argv[1])):
    print("ready", flush=True)
    input()
"""


def started(script, *arguments):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", script, *map(str, arguments)], cwd=ROOT, **pipes)


@pytest.fixture
def path(tmp_path):
    study = linked_study()
    save_only(study, tmp_path / "s.gpkg", {"Today": all_open(study)})
    return tmp_path / "s.gpkg"


@pytest.mark.slow
def test_processes_that_make_and_add_to_one_file_at_once_lose_no_plan(tmp_path):
    writers = [started(ADD_PLANS, tmp_path / "s.gpkg", first) for first in (1, 4, 7)]
    assert [writer.stdout.readline() for writer in writers] == ["ready\n"] * 3
    for writer in writers:
        print(file=writer.stdin, flush=True)
    for writer in writers:
        writer.communicate()
    plans = open_saved(tmp_path / "s.gpkg").plans
    assert sorted(kept.plan.settings["scale"]["demand"] for kept in plans.values()) == list(range(1, 10))
    assert [file.name for file in tmp_path.iterdir()] == ["s.gpkg"]


def test_a_wait_for_the_lock_can_be_stopped_and_ends_with_a_killed_writer(path, monkeypatch):
    stop, study = threading.Event(), linked_study()
    with started(HOLD_THE_LOCK, path) as holder:
        holder.stdout.readline()
        with watched(stop, lambda *_: stop.set()), pytest.raises(StoppedError):
            save_only(study, path)
        with monkeypatch.context() as patch, pytest.raises(InputError, match="still saving it"):
            patch.setattr(locking, "_PATIENCE_SECONDS", 0.1)
            save_only(study, path)
        holder.kill()
    spl_engine.export(study, all_open(study), path)
    assert list(open_saved(path).plans) == ["Today", "Plan 2"]
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.skipif(os.name == "nt", reason="It stands in for Windows.")
def test_the_lock_of_windows_keeps_a_second_writer_out(path, monkeypatch):
    holders = set()

    def lock_bytes(handle, mode, _):
        if mode == "unlock":
            holders.remove(handle)
        elif holders:
            raise PermissionError
        else:
            holders.add(handle)

    with monkeypatch.context() as patch:
        patch.setitem(
            sys.modules, "msvcrt", SimpleNamespace(locking=lock_bytes, LK_NBLCK="lock", LK_UNLCK="unlock")
        )
        patch.setattr(sys, "platform", "win32")
        locked = runpy.run_path(locking.__file__)["locked"]
    stop = threading.Event()
    with locked(path), watched(stop, lambda *_: stop.set()), pytest.raises(StoppedError), locked(path):
        pass
    assert not holders and list(path.parent.iterdir()) == [path]


def test_an_edit_that_a_gis_makes_in_mid_save_is_kept(path, monkeypatch):
    edits, write = ["UPDATE sites SET fixed_cost = 1"], saving._Writer.write
    monkeypatch.setattr(
        saving._Writer, "write", lambda *given: (edits and sql(path, edits.pop()), write(*given))
    )
    assert run(["evaluate", str(path), "Today", "-o", str(path)]) == 0
    saved = open_saved(path)
    assert saved.study.fixed_cost.tolist() == [1, 1, 1]
    assert saved.plans["Plan 2"].study.fixed_cost.tolist() == [10, 20, 30]


def test_a_file_in_the_middle_of_a_gis_edit_is_left_alone(path):
    with closing(sqlite3.connect(path)) as gis:
        gis.execute("UPDATE sites SET fixed_cost = 1")
        with pytest.raises(InputError, match="open in another program"):
            save_only(linked_study(), path)
        gis.commit()
    assert open_saved(path).study.fixed_cost.tolist() == [1, 1, 1]


def test_the_source_brings_a_file_up_to_date_but_never_over_its_own_edits(path):
    newer = with_sites(linked_study(), fixed_cost=[5, 5, 5])
    spl_engine.export(newer, all_open(newer), path)
    assert open_saved(path).study.fixed_cost.tolist() == [5, 5, 5]
    sql(path, "UPDATE sites SET fixed_cost = 1")
    for _ in range(2):
        spl_engine.export(newer, all_open(newer), path)
        with pytest.raises(InputError, match="has edits to its sites"):
            spl_engine.save(newer, path)
    saved = open_saved(path)
    assert [kept.study.fixed_cost[0] for kept in saved.plans.values()] == [10, 5, 5, 5]
    assert saved.study.fixed_cost[0] == 1


def test_a_plan_whose_file_was_taken_meanwhile_is_kept_beside_it(path, monkeypatch, capsys):
    from spl_engine.cli.writing import write_all
    from spl_engine.models.plan_views import view_of

    study = spl_engine.load(path)
    view = view_of(study, all_open(study))
    with closing(sqlite3.connect(path)) as gis:
        gis.executescript("PRAGMA journal_mode = WAL; CREATE TABLE edits (a)")
        with pytest.raises(InputError, match=r"(?s)open in another program.*The plan is kept in"):
            write_all(view, [path, path.with_suffix(".csv")])
    (kept,) = path.parent.glob("s.unsaved-*.json")
    assert spl_engine.evaluate(study, kept).total == view.plan.total and path.with_suffix(".csv").exists()


def with_sites(study, **columns):
    return study.with_tables(sites=study.tables.sites.assign(**columns))


def test_changes_to_different_cells_and_settings_are_all_kept():
    base = linked_study()
    mine = with_sites(base, fixed_cost=[11, 20, 30]).with_settings(
        {"scale.demand": 2, "design.window_hours": None}
    )
    theirs = with_sites(base, fixed_cost=[10, 20, 33], owner="me").with_settings({"scale.lead_time": 3})
    merged, clashes = merge_studies(base, mine, theirs.with_tables(region=None), mine_wins=True)
    assert not clashes and merged.tables.region is None
    assert merged.sites[["fixed_cost", "owner"]].to_numpy().tolist() == [[11, "me"], [20, "me"], [33, "me"]]
    assert (merged.settings.scale.demand, merged.settings.scale.lead_time) == (2, 3)
    assert not merged.settings.is_given("design.window_hours")


@pytest.mark.parametrize("mine_wins", [True, False])
def test_a_clash_is_named_and_settles_only_itself(mine_wins):
    base = linked_study()
    mine = with_sites(base, fixed_cost=[11, 22, 30]).with_settings({"scale.demand": 2})
    theirs = with_sites(base, fixed_cost=[12, 20, 33]).with_settings({"scale.demand": 3})
    merged, clashes = merge_studies(base, mine, theirs, mine_wins=mine_wins)
    assert clashes == [
        "scale.demand is 2.0 here, and 3.0 in the file.",
        'sites, "1": fixed_cost is 11 here, and 12 in the file.',
    ]
    assert merged.fixed_cost.tolist() == [11 if mine_wins else 12, 22, 33]
    assert merged.settings.scale.demand == (2 if mine_wins else 3)


def test_changes_that_make_no_study_together_are_a_clash():
    base = linked_study().with_tables(lanes=None, site_parts=None)
    mine = base.with_tables(sites=base.tables.sites[:2])
    theirs = base.with_tables(site_parts=linked_study().tables.site_parts)
    merged, (clash,) = merge_studies(base, mine, theirs, mine_wins=True)
    assert merged is mine and 'site "3" is not in' in clash


def test_a_call_log_keeps_the_calls_that_each_side_added_and_no_others():
    def log(*rates):
        return pd.DataFrame({"customer": "a", "part": "p", "rate": [float(rate) for rate in rates]})

    merged = merge_table("demand", log(1, 2, 3), log(2, 3, 4), log(1, 2, 3, 5), True)
    assert not merged.clashes and sorted(merged.frame["rate"]) == [2, 3, 4, 5]
    for mine_wins, rates in ((True, [2, 7]), (False, [2, 8])):
        merged = merge_table("demand", log(1, 2), log(7, 2), log(8, 2), mine_wins)
        assert len(merged.clashes) == 1 and sorted(merged.frame["rate"]) == rates


ROWS = st.dictionaries(
    st.sampled_from("abcd"), st.tuples(*[st.sampled_from([None, 1.0, 2.0])] * 2), min_size=1
)


@settings(max_examples=80, deadline=None, derandomize=True)
@given(ROWS, ROWS, ROWS, st.booleans())
def test_a_table_merges_as_it_would_row_by_row(base, mine, theirs, mine_wins):
    clashed = []

    def settled(old, my, their):
        if my == their or their == old:
            return my
        if my == old:
            return their
        if isinstance(my, tuple) and isinstance(their, tuple):
            return tuple(map(settled, old or (None, None), my, their))
        clashed.append(True)
        return my if mine_wins else their

    def frame(rows):
        return pd.DataFrame([(key, *row) for key, row in rows.items()], columns=["id", "u", "v"]).astype(
            {"u": float, "v": float}
        )

    expected = {key: row for key in "abcd" if (row := settled(base.get(key), mine.get(key), theirs.get(key)))}
    merged = merge_table("sites", frame(base), frame(mine), frame(theirs), mine_wins)
    rows = [] if merged.frame is None else merged.frame.to_numpy().tolist()
    assert {key: tuple(None if pd.isna(cell) else cell for cell in row) for key, *row in rows} == expected
    assert len(merged.clashes) == len(clashed)


def test_plans_are_added_renamed_and_left_deleted():
    study = linked_study()
    a, b, c, d, e = (
        SavedPlan(all_open(study.with_settings({"scale.demand": n})), study) for n in range(1, 6)
    )
    base = SavedStudy(study, {"A": a, "B": b, "C": c})
    mine = SavedStudy(study, {"B": b, "C": c, "Plan 4": d})
    theirs = SavedStudy(study, {"A": a, "Best": SavedPlan(b.plan, study, {"calls": 1}), "Plan 4": e})
    merged = merge(base, mine, theirs, mine_wins=True)
    assert {name: each.plan for name, each in merged.added.items()} == {"Plan 4": e.plan}
    assert merged.renamed == {"B": "Best", "Plan 4": "Plan 4 (2)"}
    assert merged.tests == {"B": {"calls": 1}} and not merged.clashes
