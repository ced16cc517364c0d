"""A saved study is never lost, and a bad file is never half opened."""

import json
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import geopandas as gpd
import numpy as np
import pyogrio
import pytest
import shapely

import spl_engine
from spl_engine import InputError
from spl_engine.cli.app import run
from spl_engine.files.saved import geopackage, open_saved
from tests.builders import CASES
from tests.files.awkward import all_open, awkward_study, save_only

STALLED_SAVE = """
import sys, time
from pathlib import Path
from spl_engine.files.saved import open_saved, save_study, saving

write_layer = saving.write_layer
def stall(*arguments, **options):
    write_layer(*arguments, **options)
    print("writing", flush=True)
    time.sleep(60)
saving.write_layer = stall
path = Path(sys.argv[1])
save_study(open_saved(path).study.with_settings({"name": "New"}), path, {})
"""


@pytest.fixture
def saved(tmp_path):
    study = awkward_study()
    save_only(study, tmp_path / "study.gpkg", {"Today": all_open(study)})
    return tmp_path / "study.gpkg"


def edit(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)


def a_point():
    return gpd.GeoDataFrame({"remark": ["mine"]}, geometry=[shapely.Point(8, 9)], crs=4326)


def test_a_kill_in_mid_save_leaves_the_old_file_whole(saved):
    before, root = saved.read_bytes(), Path(__file__).parents[3]
    with subprocess.Popen(
        [sys.executable, "-c", STALLED_SAVE, saved], stdout=subprocess.PIPE, cwd=root
    ) as saving:
        reached = saving.stdout.readline()
        saving.kill()
    assert reached.strip() == b"writing"
    assert saved.read_bytes() == before
    assert list(open_saved(saved).plans) == ["Today"]


def test_a_full_disk_leaves_the_old_file_whole_and_no_litter(saved, monkeypatch):
    before, connect = saved.read_bytes(), geopackage.connect
    study = awkward_study()
    plans = dict.fromkeys("abc", all_open(study))

    def on_a_small_disk(path, writing=False):
        database = connect(path, writing=writing)
        database.execute(f"PRAGMA max_page_count = {len(before) // 4096 + 2}")
        return database

    monkeypatch.setattr(geopackage, "connect", on_a_small_disk)
    with pytest.raises(InputError, match=r"study\.gpkg was not written: the disk is full"):
        save_only(study, saved, plans)
    assert saved.read_bytes() == before
    assert list(saved.parent.iterdir()) == [saved]


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("UPDATE spl_study SET format = 3", "has format 3.*Update SPL Planner"),
        ("DROP TABLE sites", "damaged .its layer sites is missing"),
        ("UPDATE spl_plans SET plan = replace(plan, '1000', '1')||' '", 'damaged .its plan "Today"'),
        ("UPDATE spl_study SET contents = '{}'", "damaged"),
        ("DELETE FROM spl_study", "damaged"),
        ("ALTER TABLE sites RENAME TO other; CREATE VIEW sites AS SELECT * FROM other", "sites is missing"),
    ],
)
def test_a_damaged_or_newer_file_is_refused_by_name(saved, script, message):
    edit(saved, script)
    with pytest.raises(InputError, match=rf"study\.gpkg.*{message}"):
        open_saved(saved)


def test_random_damage_is_refused_or_changes_nothing(saved):
    def contents():
        opened = open_saved(saved)
        tables = [frame.to_csv() for frame in opened.study.tables.present().values()]
        return tables, opened.study.settings.given(), opened.plans["Today"].plan.to_dict()

    whole, expected, rng, refused = saved.read_bytes(), contents(), np.random.default_rng(0), 0
    used = np.flatnonzero(np.frombuffer(whole, np.uint8))
    for trial in range(120):
        broken, at = bytearray(whole), rng.choice(used)
        broken[at] ^= 1 << rng.integers(8)
        saved.write_bytes(broken[: at if trial % 10 == 0 else None])
        try:
            assert contents() == expected
        except InputError as error:
            assert "study.gpkg" in str(error)
            refused += 1
    assert refused > 20


def test_a_point_garbled_into_a_curve_is_damage(saved):
    point, curve = (b"\x01" + bytes([kind, 0, 0, 0]) for kind in (1, 9))
    with closing(sqlite3.connect(saved)) as database, database:
        (blob,) = database.execute("SELECT geom FROM sites").fetchone()
        database.execute("UPDATE sites SET geom = ?", (blob[:8] + curve + bytes(4),))
    assert blob[8:13] == point
    with pytest.raises(InputError, match=r"study\.gpkg is damaged"):
        open_saved(saved)


def test_a_file_that_only_poses_as_a_geopackage_is_never_followed(saved, tmp_path):
    source = f'<OGRVRTLayer name="sites"><SrcDataSource>{saved}</SrcDataSource></OGRVRTLayer>'
    (tmp_path / "posing.gpkg").write_text(f"<OGRVRTDataSource>{source}</OGRVRTDataSource>")
    with pytest.raises(InputError, match=r"posing\.gpkg is not a saved study"):
        spl_engine.load(tmp_path / "posing.gpkg")


def test_it_stands_alone_when_its_sources_are_gone(tmp_path):
    folder = shutil.copytree(CASES / "design", tmp_path / "sources")
    study = spl_engine.load(folder)
    save_only(study, tmp_path / "alone.gpkg")
    shutil.rmtree(folder)
    alone = spl_engine.load(tmp_path / "alone.gpkg")
    assert all_open(alone).total == all_open(study).total
    assert "layers" not in alone.settings.given()


def test_someone_elses_geopackage_is_never_replaced(tmp_path):
    a_point().to_file(tmp_path / "theirs.gpkg")
    before = (tmp_path / "theirs.gpkg").read_bytes()
    with pytest.raises(InputError, match=r"theirs\.gpkg is not a saved study.*It is kept"):
        save_only(awkward_study(), tmp_path / "theirs.gpkg")
    assert (tmp_path / "theirs.gpkg").read_bytes() == before


def test_another_study_is_never_replaced_by_an_export(saved, capsys):
    assert run(["solve", str(CASES / "design"), "-o", str(saved)]) == 2
    assert "holds another study" in capsys.readouterr().err


def test_layers_added_in_a_gis_outlive_a_save_and_dropped_plans_do_not(saved):
    a_point().to_file(saved, layer="my_notes")
    save_only(open_saved(saved).study, saved)
    assert pyogrio.read_dataframe(saved, layer="my_notes")["remark"].tolist() == ["mine"]
    assert not [name for name, _ in pyogrio.list_layers(saved) if name.startswith("plan")]


def test_an_edit_in_a_gis_is_read_and_owned_up_to(saved):
    sites = pyogrio.read_dataframe(saved, layer="sites").assign(fixed_cost=5.0, owner="me")
    sites.set_geometry(sites.translate(0.25, 0).rename("geometry")).to_file(saved, layer="sites")
    opened = open_saved(saved)
    assert opened.study.sites.loc[0, ["x", "fixed_cost", "owner"]].tolist() == [8.25, 5, "me"]
    assert "the sites layer was edited" in opened.study.notes[0]
    assert opened.plans["Today"].plan.notes[0].startswith("Out of date")
    save_only(opened.study, saved, opened.plans)
    assert open_saved(saved).study.sites["owner"][0] == "me"


def test_a_renamed_column_keeps_its_meaning_and_a_replaced_one_does_not(saved):
    costs = open_saved(saved).study.sites["fixed_cost"].tolist()
    edit(saved, "ALTER TABLE sites RENAME COLUMN fixed_cost TO fixed_cosT4")
    assert open_saved(saved).study.sites["fixed_cost"].tolist() == costs
    edit(saved, "ALTER TABLE sites DROP COLUMN max_stock; ALTER TABLE sites ADD COLUMN floors REAL DEFAULT 2")
    study = open_saved(saved).study
    assert study.sites["max_stock"].isna().all()
    assert "the sites layer was edited" in study.notes[0]


def test_a_file_open_in_a_gis_is_not_swapped_from_under_it(saved):
    study = open_saved(saved).study
    with closing(sqlite3.connect(saved)) as gis:
        gis.executescript("PRAGMA journal_mode = WAL; CREATE TABLE edits (a)")
        with pytest.raises(InputError, match="open in another program"):
            save_only(study, saved)
    save_only(study, saved)
    assert list(saved.parent.iterdir()) == [saved]


def test_each_export_adds_a_plan_that_can_be_named_later(saved, tmp_path, capsys):
    today = ["evaluate", str(saved), "Today"]
    assert run([*today, "--set", "scale.demand=2", "-o", str(saved)]) == 0
    assert 'as "Plan 2"' in capsys.readouterr().out
    opened = open_saved(saved)
    assert list(opened.plans) == ["Today", "Plan 2"]
    assert (opened.study.settings.scale.demand, opened.plans["Plan 2"].study.settings.scale.demand) == (1, 2)
    assert {"plan_today_sites", "plan_2_sites"} <= set(pyogrio.list_layers(saved)[:, 0])
    assert run(["evaluate", str(saved), "Plan 2", "-o", str(tmp_path / "again.json")]) == 0
    assert json.loads((tmp_path / "again.json").read_text("utf-8"))["cost"] == opened.plans["Today"].plan.cost
    assert run(["evaluate", str(saved), "Todya"]) == 2
    assert 'Did you mean "Today"?' in capsys.readouterr().err


def test_added_plans_never_replace_those_of_the_same_name(saved):
    study = awkward_study().with_settings({"design.fill_rate": 0.5})
    save_only(study, other := saved.with_name("other.gpkg"), {"Today": all_open(study)})
    spl_engine.save(open_saved(other).study, saved)
    opened = open_saved(saved)
    assert list(opened.plans) == ["Today", "Today (2)"]
    assert opened.plans["Today"].study.tables is opened.study.tables
