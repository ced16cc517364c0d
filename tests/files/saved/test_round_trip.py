import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import spl_engine
from spl_engine.files.saved import SavedPlan, geopackage, open_saved
from tests.builders import make_study
from tests.files.awkward import NAMES, all_open, awkward_study, save_only

FORMAT_1 = Path(__file__).parents[2] / "fixtures" / "saved" / "format_1.gpkg"
TEXT = st.text(max_size=8)
MOMENTS = st.datetimes(datetime.datetime(1950, 1, 1), datetime.datetime(2035, 1, 1))
OWN_CELLS = [
    TEXT,
    st.floats(),
    st.integers(),
    st.booleans(),
    st.dates(),
    MOMENTS,
    MOMENTS.map(lambda moment: pd.Timestamp(moment, tz="UTC").tz_convert("Europe/Berlin")),
    st.one_of(
        TEXT, st.integers(), st.floats(), st.dates(), st.times(), st.binary(max_size=3), st.lists(TEXT)
    ),
]
OWN_NAMES = st.sampled_from(
    ["fid", "geom", "ID", "Name", "X", 'a"b', "", " ", "rowid", "Größe", "select", "a;--"]
)


@st.composite
def studies(draw):
    def column(cells, count):
        return draw(st.lists(cells, min_size=count, max_size=count))

    def named(**more):
        ids = draw(st.lists(st.text(min_size=1, max_size=5), min_size=1, max_size=5, unique=True))
        table = {"id": ids, "name": column(TEXT, len(ids))}
        table |= {name: column(cells, len(ids)) for name, cells in more.items()}
        for name in draw(st.lists(OWN_NAMES, max_size=3)):
            table[name] = column(st.none() | draw(st.sampled_from(OWN_CELLS)), len(ids))
        return table

    place, amount = {"x": st.floats(-180, 180), "y": st.floats(-90, 90)}, st.none() | st.floats(0, 1e9)
    tables = {"customers": named(**place, demand=amount), "sites": named(**place, fixed_cost=amount)}
    tables["parts"] = named(value=amount)
    customer, site, part = (tables[layer]["id"][-1:] for layer in ("customers", "sites", "parts"))
    others = {
        "demand": {"customer": customer, "part": part, "rate": [draw(amount)]},
        "site_parts": {"site": site, "part": part, "fill_rate": [0.95]},
        "lanes": {"site": site, "customer": customer, "hours": [draw(amount)]},
        "region": {"geometry": [shapely.box(0, 0, 1, 1), shapely.MultiPolygon([shapely.box(2, 2, 3, 3.1)])]},
        "roads": {"oneway": ["yes"], "geometry": [shapely.LineString([(0, 0), (0.1, 1 / 3)])]},
    }
    tables |= {layer: table for layer, table in others.items() if draw(st.booleans())}
    changes = {"name": draw(TEXT), "travel.speed_kmh": draw(st.none() | st.floats(1, 200))}
    return make_study(changes, planar=draw(st.booleans()), **tables)


def cells_of(frame):
    return [
        (name, [None if cell is None or cell is pd.NA or cell != cell else cell for cell in column])
        for name, column in frame.items()
    ]


def assert_same(opened, study):
    assert opened.settings.given() == {k: v for k, v in study.settings.given().items() if k != "layers"}
    assert (opened.planar, opened.tables.notes) == (study.planar, study.tables.notes)
    assert list(opened.tables.present()) == list(study.tables.present())
    for layer, frame in study.tables.present().items():
        assert dict(cells_of(getattr(opened.tables, layer))) == dict(cells_of(frame))
        assert opened.tables.own_columns(layer) == study.tables.own_columns(layer)


@settings(max_examples=25)
@given(studies())
def test_a_random_study_opens_as_it_was_saved(tmp_path_factory, study):
    path = tmp_path_factory.mktemp("saved") / "a b#ü%20.gpkg"
    save_only(study, path)
    assert_same(spl_engine.load(path), study)


@pytest.mark.parametrize("kind", ["Int64", "boolean", "Float64", "str", "datetime64[s]", "category"])
def test_a_typed_column_with_no_values_opens_empty(tmp_path, kind):
    point = {"x": [0.0], "y": [0.0]}
    save_only(
        make_study(customers=point | {"own": pd.Series([None], dtype=kind)}, sites=point), tmp_path / "a.gpkg"
    )
    assert spl_engine.load(tmp_path / "a.gpkg").customers["own"].isna().tolist() == [True]


def test_a_table_longer_than_one_chunk_opens_whole(tmp_path, monkeypatch):
    study = awkward_study()
    monkeypatch.setattr(geopackage, "_CHUNK_ROWS", 4)
    save_only(study, tmp_path / "study.gpkg")
    monkeypatch.setattr(geopackage, "_CHUNK_ROWS", 2)
    assert_same(spl_engine.load(tmp_path / "study.gpkg"), study)


def test_plans_open_whole_each_with_the_study_that_it_was_made_for(tmp_path):
    first = awkward_study()
    fewer = first.with_tables(sites=first.tables.sites.iloc[:4])
    now = fewer.with_settings({"design.fill_rate": 0.99})
    plans = {
        name: SavedPlan(all_open(study), study) for name, study in {"a": first, "b": fewer, "c": now}.items()
    }
    save_only(now, tmp_path / "study.gpkg", plans)
    saved = open_saved(tmp_path / "study.gpkg")
    assert list(saved.plans) == ["a", "b", "c"]
    for name, kept in plans.items():
        assert saved.plans[name].plan.to_dict() == kept.plan.to_dict()
        assert_same(saved.plans[name].study, kept.study)
    assert saved.plans["c"].study is saved.study and saved.plans["b"].study.tables is saved.study.tables
    earlier = [name for name, _ in pyogrio.list_layers(tmp_path / "study.gpkg") if name.startswith("earlier")]
    assert earlier == ["earlier_sites"]


def test_a_plan_whose_sites_are_gone_does_not_stop_a_save(tmp_path):
    study = awkward_study()
    plan = all_open(study)
    save_only(study.with_tables(sites=study.tables.sites.iloc[:1]), tmp_path / "study.gpkg", {"Old": plan})
    assert open_saved(tmp_path / "study.gpkg").plans["Old"].plan.to_dict() == plan.to_dict()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("planar", [False, True])
def test_a_gis_reads_the_tables_and_the_plans_layers(tmp_path, planar):
    study, path = awkward_study(planar), tmp_path / "study.gpkg"
    plan = all_open(study)
    save_only(study, path, {"Today": plan})
    kinds = dict(pyogrio.list_layers(path).tolist())
    layers = {name: pyogrio.read_dataframe(path, layer=name) for name in kinds}
    assert (kinds["plan_today_assignments"], kinds["plan_today_catchments"]) == ("LineString", "Polygon")
    assert layers["customers"]["name"].tolist() == NAMES
    assert np.array_equal(layers["customers"].get_coordinates(), study.customer_xy)
    assert (layers["customers"].crs == "EPSG:4326") != planar
    assert layers["plan_today_sites"]["stock"].sum() == plan.stock["level"].sum()
    assert layers["plan_today_stock"]["level"].tolist() == plan.stock["level"].tolist()


def test_a_file_of_format_1_still_opens_whole():
    saved = open_saved(FORMAT_1)
    study, customers = saved.study, saved.study.customers
    assert list(study.tables.present()) == [
        *("customers", "sites", "parts", "demand", "site_parts", "lanes", "region", "roads")
    ]
    assert (study.name, study.settings.classes["gold"].window_hours) == ("<i>North</i> $a$", 1.5)
    assert customers["name"].tolist() == NAMES and customers["id"][0] == "00123"
    assert customers["Since"][0] == pd.Timestamp("2020-03-01")
    assert customers["Mixed"][:6].tolist() == [1, "two", 3.5, None, datetime.date(2021, 1, 2), True]
    assert study.tables.region["geometry"][0] == shapely.box(7.8, 8.8, 9.0, 10.0)
    assert [len(kept.study.sites) for kept in saved.plans.values()] == [9, 8]
    for kept in saved.plans.values():
        assert spl_engine.evaluate(kept.study, kept.plan).total == pytest.approx(kept.plan.total)


def test_checksums_hold_however_long_text_is_cut_up(tmp_path, monkeypatch):
    study = awkward_study()
    save_only(study, tmp_path / "whole.gpkg", {})
    plans = list(open_saved(FORMAT_1).plans)
    monkeypatch.setattr(geopackage, "_CHUNK_LETTERS", 3)
    assert open_saved(tmp_path / "whole.gpkg").study.customers["name"].equals(study.customers["name"])
    assert list(open_saved(FORMAT_1).plans) == plans


def test_plans_of_the_first_release_get_their_ledger():
    for kept in open_saved(FORMAT_1).plans.values():
        assert kept.plan.units == kept.plan.stock["level"].sum() > 0
        assert kept.plan.full_cost == pytest.approx(spl_engine.evaluate(kept.study, kept.plan).full_cost)


def test_a_whole_network_plan_that_format_1_saved_opens_whole():
    saved = open_saved(FORMAT_1.with_name("format_1_with_system.gpkg"))
    study, kept = saved.study, saved.plans["Whole network"]
    assert kept.study is study and not study.notes and study.settings.classes["next_day"].in_time == 0.9
    assert study.sites["max_units"][1] == 60 and study.sites["handling_cost"].tolist() == [4.5, 0, 3]
    assert study.parts["min_in_time"][1] == 0.97
    assert kept.plan.details["central_stock"] == [{"part": "p", "level": 7}, {"part": "q", "level": 4}]
    assert len(kept.plan.details["curve"]) == 5
    assert spl_engine.evaluate(study, kept.plan, "system").total == pytest.approx(5519.86, rel=2e-3)


def test_roads_that_format_1_saved_open_as_they_were():
    """That release had no `edge_km` column, whose absence is no edit by another program."""
    saved = open_saved(FORMAT_1.with_name("format_1_with_roads.gpkg"))
    (kept,) = saved.plans.values()
    assert kept.study is saved.study and saved.study.tables.roads["highway"].tolist() == ["primary"]
    assert len(saved.study.notes) == 2
    assert spl_engine.evaluate(saved.study, kept.plan, "coverage").total == pytest.approx(2603.98986)
