"""A saved study opens after what a GIS may do to it, and its plans are as they were."""

import shutil
import sqlite3
import struct
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

import spl_engine
from spl_engine import InputError
from spl_engine.editing.staleness import same_inputs
from spl_engine.files.saved import open_saved, save_whole
from spl_engine.files.saved.differences import differences
from spl_engine.files.saved.records import predates_an_edit
from tests.builders import make_study
from tests.files.awkward import all_open, save_only
from tests.files.saved.test_round_trip import FORMAT_1

ROLES = ["parts", "demand", "site_parts", "lanes", "region", "roads"]


def linked_study(planar=False):
    """Made up, with every table."""
    places = {"x": [8.0, 8.2, 8.4], "y": [9.0, 9.1, 9.0]}
    return make_study(
        {"name": "Linked", "design.window_hours": 9},
        planar=planar,
        customers={"id": ["a", "b", "c"], "Machines": [1, 2, 3], "Signed": [True, False, True]} | places,
        sites={"id": ["1", "2", "3"], "fixed_cost": [10, 20, 30], "transit_days": 2} | places,
        parts={"id": ["p", "q"], "holding_cost": [5, 8], "lead_time_days": 7},
        demand={"customer": list("abca"), "part": list("pppq"), "rate": [1, 2, 3, 4]},
        site_parts={"site": ["1", "3"], "part": ["p", "q"], "holding_cost": [6, 9]},
        lanes={"site": list("111222333"), "customer": list("abc") * 3, "hours": range(1, 10), "km": 5},
        region={"name": ["All"], "geometry": [shapely.box(7.8, 8.8, 9.0, 10.0)]},
        roads={"geometry": [shapely.LineString(zip(*places.values(), strict=True))]},
    )


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    study, path = linked_study(), tmp_path_factory.mktemp("saved") / "s.gpkg"
    save_only(study, path, {"Today": all_open(study)})
    return path


@pytest.fixture
def path(original, tmp_path):
    return shutil.copyfile(original, tmp_path / "s.gpkg")


def sql(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)


def rewrite(path, layer, change, **options):
    pyogrio.write_dataframe(change(pyogrio.read_dataframe(path, layer=layer)), path, layer=layer, **options)


def reopened(path):
    """The edited study, once its plan is seen to be whole and out of date, before and after a further save."""
    first = open_saved(path)
    save_whole(first, path)
    for saved in (first, open_saved(path)):
        kept = saved.plans["Today"]
        assert not differences(kept.study, linked_study()) and not differences(saved.study, first.study)
        assert spl_engine.evaluate(kept.study, kept.plan).total == kept.plan.total
        assert not same_inputs(kept.study, saved.study, "design")
        assert [note[:11] for note in kept.plan.notes].count("Out of date") == 1
    assert all_open(first.study).total > 0
    return first.study


def test_an_update_in_plain_sql_is_an_edit(path):
    sql(path, "UPDATE sites SET fixed_cost = 1, status = ' Open'")
    study = reopened(path)
    assert study.fixed_cost.tolist() == [1, 1, 1] and study.forced_open.all()
    assert "s.gpkg: the sites layer was edited in another program." in study.notes


@pytest.mark.parametrize(
    "script", ["UPDATE sites SET fixed_cost = 1", "DELETE FROM sites WHERE fid = 1", "DROP TABLE roads"]
)
def test_a_file_of_the_first_release_opens_after_an_edit_too(tmp_path, script):
    path = shutil.copyfile(FORMAT_1, tmp_path / "old.gpkg")
    sql(path, script)
    save_whole(open_saved(path), path)
    before, after = open_saved(FORMAT_1), open_saved(path)
    assert differences(before.study, after.study)
    assert [kept.plan.cost for kept in after.plans.values()] == [
        kept.plan.cost for kept in before.plans.values()
    ]
    for kept in after.plans.values():
        assert predates_an_edit(kept.plan) or not same_inputs(kept.study, after.study, kept.plan.model)


@pytest.mark.parametrize(
    ("layer", "left"),
    [
        ("customers", {"demand": 2, "site_parts": 2, "lanes": 6}),
        ("sites", {"demand": 4, "site_parts": 1, "lanes": 6}),
        ("parts", {"demand": 1, "site_parts": 1, "lanes": 9}),
    ],
)
def test_a_deleted_row_takes_those_that_name_it(path, layer, left):
    sql(path, f"DELETE FROM {layer} WHERE fid = 1")
    study = reopened(path)
    assert {role: len(getattr(study.tables, role)) for role in left} == left
    assert any(f"is not in s.gpkg ({layer})" in note for note in study.notes)


def test_drawn_and_pasted_features_get_ids_and_one_with_no_place_is_named(path):
    sql(
        path,
        """INSERT INTO sites (geom) SELECT geom FROM sites WHERE fid = 1;
        INSERT INTO sites (id, geom) SELECT id, geom FROM sites WHERE fid = 2;
        INSERT INTO sites (fid, id) VALUES (40, 'nowhere')""",
    )
    study = reopened(path)
    assert study.sites["id"].tolist() == ["1", "2", "3", "new-1", "2-2"]
    assert "s.gpkg (sites): Skipped 1 row with no position: row 40." in study.notes


@pytest.mark.parametrize("layer", ROLES)
@pytest.mark.parametrize("how", ["DROP TABLE", "DELETE FROM"])
def test_an_optional_layer_may_go(path, layer, how):
    sql(path, f"{how} {layer}")
    study = reopened(path)
    assert getattr(study.tables, layer) is None
    assert any(f"now has no {layer} layer" in note for note in study.notes)


@pytest.mark.parametrize("crs", ["EPSG:26392", "EPSG:3857", "+proj=laea +lat_0=9 +lon_0=8 +datum=WGS84"])
def test_layers_in_another_coordinate_system_stay_where_they_were(path, crs):
    for layer in ("customers", "sites", "region", "roads"):
        rewrite(path, layer, lambda frame: frame.to_crs(crs), GEOMETRY_NAME="shape", FID="objectid")
    study, before = open_saved(path).study, linked_study()
    assert np.allclose(study.site_xy, before.site_xy, atol=1e-7, rtol=0)
    for role in ("region", "roads"):
        shapes = (getattr(each.tables, role)["geometry"][0] for each in (study, before))
        assert shapely.hausdorff_distance(*shapes) < 1e-7
    save_whole(open_saved(path), path)
    with closing(sqlite3.connect(path)) as database:
        assert not database.execute("SELECT name FROM sqlite_master WHERE name LIKE 'rtree%'").fetchall()
    assert pyogrio.read_info(path, layer="sites")["crs"] == "EPSG:4326"


@pytest.mark.filterwarnings("ignore")
def test_a_layer_that_has_been_a_shapefile_keeps_its_columns(path, tmp_path):
    def by_way_of_a_shapefile(frame):
        frame = frame.assign(id=[1, 2, 3], geometry=shapely.force_3d(frame.geometry.array, 300))
        frame.rename(columns={"fixed_cost": "FIXED_COST"}).to_file(tmp_path / "a.shp")
        return gpd.read_file(tmp_path / "a.shp").assign(FIXED_COST=["1", "2.5", ""])

    rewrite(path, "sites", by_way_of_a_shapefile, promote_to_multi=True)
    study = reopened(path)
    expected = linked_study().sites.assign(fixed_cost=[1, 2.5, np.nan])
    pd.testing.assert_frame_equal(study.sites, expected)


def test_the_users_columns_take_whatever_a_gis_put_in_them(path):
    sql(
        path,
        "UPDATE customers SET Machines = 'many', Signed = NULL WHERE fid = 1;"
        "UPDATE customers SET Machines = 2.5 WHERE fid = 2",
    )
    customers = reopened(path).customers
    assert customers["Machines"].tolist() == ["many", 2.5, 3]
    assert customers["Signed"].isna().tolist() == [True, False, False]


@pytest.mark.filterwarnings("ignore")
def test_a_planar_study_stays_on_its_plane(tmp_path):
    save_only(linked_study(planar=True), path := tmp_path / "s.gpkg")
    rewrite(path, "sites", lambda frame: frame.set_geometry(frame.translate(1000, 0)))
    assert spl_engine.load(path).site_xy[:, 0].tolist() == [1008, 1008.2, 1008.4]


@pytest.mark.parametrize("layer", ["customers", "sites", *ROLES])
def test_a_layer_written_back_unchanged_is_no_edit(path, layer):
    rewrite(path, layer, lambda frame: frame)
    saved = open_saved(path)
    assert not saved.edited and saved.plans["Today"].study is saved.study


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("fixed_cost = 'a lot'", 'fixed_cost is "a lot", which is not a number'),
        ("fixed_cost = -1", "fixed_cost is -1, which must be 0 or more"),
        ("status = 'shut'", 'status is "shut"'),
    ],
)
def test_a_wrong_value_is_named_by_its_feature_id(path, change, message):
    sql(path, f"DELETE FROM sites WHERE fid = 1; UPDATE sites SET {change} WHERE fid = 3")
    with pytest.raises(InputError, match=rf"^s\.gpkg \(sites\), row 3: {message}"):
        open_saved(path)


def test_a_changed_byte_that_no_program_wrote_is_still_damage(path):
    path.write_bytes(path.read_bytes().replace(b"candidate", b"candidatf", 1))
    with pytest.raises(InputError, match=r"damaged .its layer sites is not as it was saved"):
        open_saved(path)


def test_an_earlier_plans_table_may_go_too(path):
    saved = open_saved(path)
    save_only(saved.study.with_tables(sites=saved.study.sites.assign(fixed_cost=1)), path, saved.plans)
    sql(path, "DROP TABLE earlier_sites")
    kept = open_saved(path).plans["Today"]
    assert predates_an_edit(kept.plan) and kept.plan.cost == saved.plans["Today"].plan.cost


def test_a_plan_deleted_in_a_gis_is_named_and_the_rest_opens(path):
    sql(path, "DROP TABLE spl_plans")
    saved = open_saved(path)
    assert not saved.plans and not differences(saved.study, linked_study())
    assert 's.gpkg: Warning: another program has deleted the plan "Today".' in saved.study.notes


@pytest.mark.parametrize("first_release", [False, True])
def test_a_column_given_another_type_keeps_its_values(path, first_release):
    """GDAL only rewrites the table's declaration, with the shapes second."""
    if first_release:
        shutil.copyfile(FORMAT_1, path)
    before = open_saved(path).study
    with closing(sqlite3.connect(path)) as database, database:
        types = {row[1]: row[2] for row in database.execute("PRAGMA table_info(sites)").fetchall()[1:]} | {
            "fixed_cost": "MEDIUMINT"
        }
        columns = ", ".join(f"{name} {kind}" for name, kind in ({"geom": "POINT"} | types).items())
        declared = f"CREATE TABLE sites (fid INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, {columns})"
        database.execute("PRAGMA writable_schema = ON")
        database.execute("UPDATE sqlite_master SET sql = ? WHERE name = 'sites'", (declared,))
    assert not differences(open_saved(path).study, before)


def test_a_region_of_curves_gets_straight_segments(path):
    circle = struct.pack("<BIIBII6d", 1, 10, 1, 1, 8, 3, 7, 9, 9, 9, 7, 9)
    with closing(sqlite3.connect(path)) as database, database:
        (blob,) = database.execute("SELECT geom FROM region").fetchone()
        database.execute("UPDATE region SET geom = ?", (blob[:8] + circle,))
        database.execute(
            "UPDATE gpkg_geometry_columns SET geometry_type_name = 'GEOMETRY' WHERE table_name = 'region'"
        )
    assert reopened(path).tables.region["geometry"][0].area == pytest.approx(np.pi, rel=0.01)
