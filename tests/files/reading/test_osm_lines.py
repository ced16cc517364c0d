import json
from pathlib import Path

import geopandas
import numpy as np
import pytest
import shapely

import spl_engine
from spl_engine.files.reading.problems import Question
from tests.files.reading.helpers import noted, read, refusal, typed, write_shapes
from tests.geo.test_roads import every_trip, on_roads

FAULT = Path(__file__).parents[2] / "fixtures" / "faults" / "motorway-driven-backwards"
OUT, BACK = [(10, 52), (10.5, 52)], [(10.5, 52.0003), (10, 52.0003)]
ROUND = [(10, 52), (10.25, 52.4), (10.5, 52)]


def roads(folder, lines=None, name="roads.geojson", source=None, **columns):
    count = len(next(iter(columns.values())))
    lines = lines or [[(at, 0), (at + 1, 0)] for at in range(count)]
    path = write_shapes(folder / name, map(shapely.LineString, lines), columns=columns)
    return read(path, "roads", **source or {})


def test_a_motorway_with_no_tag_is_one_way_until_the_user_says_otherwise():
    study = spl_engine.load(FAULT / "study.toml")
    assert every_trip(study).km[0] == pytest.approx(95.4, abs=0.1) and noted(
        study, "Warning: Read 1 motorway"
    )
    both = spl_engine.load(FAULT / "study.toml", settings={"layers.roads.motorways": "two_way"})
    assert every_trip(both).km[0] == pytest.approx(34.3, abs=0.1) and not noted(both, "Warning")


@pytest.mark.parametrize(
    ("lines", "columns", "oneway"),
    [
        ([OUT, ROUND], {"osm_id": [1, 2], "highway": ["motorway", "primary"]}, ["yes", ""]),
        ([OUT, BACK], {"highway": ["motorway", "motorway"]}, ["yes", "yes"]),
        ([OUT, ROUND], {"osm_id": [1, 2], "highway": ["motorway", "motorway_link"], "oneway": ["no", ""]}, ["", ""]),
        ([OUT, ROUND], {"road_class": ["motorway", "primary"]}, ["", ""]),
        ([OUT], {"highway": ["motorway"]}, [""]),
        ([OUT, [(11, 52), OUT[1]], [OUT[0], (10.5, 53), (11, 52)]],
         {"highway": ["motorway", "motorway", "road"]}, [""] * 3),
    ],
)  # fmt: skip
def test_a_carriageway_is_told_from_a_centre_line(tmp_path, lines, columns, oneway):
    reading = roads(tmp_path, lines, **columns)
    assert reading.frame["oneway"].tolist() == oneway and not reading.doubts


def test_two_carriageways_that_are_drawn_in_any_direction_are_asked_about(tmp_path):
    lines = [OUT, BACK, [(10.6, 52), OUT[1]]]
    question = refusal(roads, tmp_path, lines, highway=["motorway"] * 3)
    assert isinstance(question, Question) and 'motorways = "one_way"' in str(question)
    answered = roads(tmp_path, lines, source={"motorways": "one_way"}, highway=["motorway"] * 3)
    assert answered.frame["oneway"].tolist() == ["yes"] * 3


WAYS = [
    ("primary", {"maxspeed": "30 mph", "oneway": "-1"}),
    ("primary", {"junction": "circular", "source:maxspeed": "10", "note": 'not "oneway"=>"no"'}),
    ("service", {"access": "no", "motor_vehicle": "destination"}),
    ("service", {"access": "private", "oneway": "alternating"}),
    (None, {"power": "line"}),
    (None, {"railway": "rail", "maxspeed": "160"}),
    (None, {}),
    ("footway", {}),
    ("service", {"area": "yes"}),
    ("residential", {"access": "yes", "motor_vehicle": "no"}),
    ("track", {"access": "agricultural;forestry"}),
]


def hstore(tags):
    return ",".join(f"{json.dumps(key)}=>{json.dumps(value)}" for key, value in tags.items()) or None


@pytest.mark.parametrize("form", ["gpkg", "shp", "geojson", "csv", "json tags", "columns", "columns shp"])
@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laundered")
def test_tags_mean_the_same_through_any_gis(tmp_path, form):
    columns = {"osm_id": list(range(1, len(WAYS) + 1)), "highway": [highway for highway, _ in WAYS]}
    if form.startswith("columns"):
        columns |= {key: [tags.get(key) for _, tags in WAYS] for _, some in WAYS for key in some}
    elif form == "json tags":
        columns["tags"] = [json.dumps(tags) for _, tags in WAYS]
    else:
        columns["other_tags"] = [hstore(tags) for _, tags in WAYS]
    if form == "csv":
        lines = [f"LINESTRING ({at} 0,{at + 1} 0)" for at in range(len(WAYS))]
        reading = typed(
            tmp_path, geopandas.pd.DataFrame({"WKT": lines} | columns).to_csv(index=False), "roads"
        )
    else:
        suffix = "shp" if "shp" in form else "gpkg" if form == "gpkg" else "geojson"
        reading = roads(tmp_path, name=f"lines.{suffix}", **columns)
    assert reading.frame["oneway"].tolist() == ["-1", "yes", "", ""]
    assert reading.frame["speed_kmh"].tolist() == pytest.approx([48.28032, 70, 20, 20])
    assert noted(
        reading, "3 rows with a line that is no road (railway, power and others with no highway tag)"
    )
    assert noted(reading, "2 rows with a road that is closed to motor vehicles: rows") and not reading.doubts


def test_a_planners_own_columns_are_not_taken_for_tags(tmp_path):
    columns = {"highway": ["A7", None], "railway": [None, "level crossing"], "access": ["no", "no"]}
    assert len(roads(tmp_path, **columns, area=["yes", "yes"], tags=["new", "old"]).frame) == 2
    drawn = roads(tmp_path, osm_id=[7, None], highway=["primary", None])
    assert len(drawn.frame) == 2


def test_a_layer_with_no_road_is_refused(tmp_path):
    error = refusal(roads, tmp_path, osm_id=[1, 2], fclass=["river", "canal"])
    assert "has no road that a van can use" in str(error)


def test_tags_that_a_shapefile_cut_are_a_warning(tmp_path):
    long = {"name:fr": "x" * 250, "oneway": "yes"}, {"oneway": "yes", "source": "x" * 250}, {"ref": "x" * 250}
    tags = [hstore({"maxspeed": "80"} | each)[:254] for each in long]
    reading = roads(tmp_path, name="lines.shp", highway=["primary"] * 3, other_tags=tags)
    assert reading.frame["speed_kmh"].tolist() == [80] * 3
    assert [doubt.topic for doubt in reading.doubts] == ["cut_tags"] and noted(
        reading, "The cut is in: row 1."
    )


def test_an_extract_and_its_converted_lines_give_the_same_trips(shared_data, tmp_path):
    extract = shared_data / "roads" / "djibouti_major_roads.osm.pbf"
    geopandas.read_file(extract, layer="lines").to_file(tmp_path / "lines.gpkg")
    frames = [read(path, "roads").frame for path in (extract, tmp_path / "lines.gpkg")]
    places = shapely.get_coordinates(frames[0]["geometry"])[::200]
    one, other = (
        every_trip(on_roads(frame.pop("geometry"), places, places, planar=False, **frame)) for frame in frames
    )
    assert np.array_equal(one.hours, other.hours)


def test_a_speeds_unit_is_the_cells_then_the_users_then_the_headers(tmp_path):
    columns = {"speed (mph)": ["50", "50 km/h", None], "other_tags": [None, None, '"maxspeed"=>"50"']}
    assert roads(tmp_path, **columns).frame["speed_kmh"].tolist() == pytest.approx([80.4672, 50, 50])
    told = roads(tmp_path, source={"units": {"speed_kmh": "km/h"}}, **columns)
    assert told.frame["speed_kmh"].tolist() == [50] * 3
    assert "no unit of speed" in str(
        refusal(roads, tmp_path, source={"units": {"speed_kmh": "x"}}, **columns)
    )


def test_a_whole_converted_extract_gives_its_ways_and_not_its_routes(tmp_path):
    path = tmp_path / "extract.gpkg"
    write_shapes(path, [shapely.MultiLineString([OUT, BACK])], layer="multilinestrings")
    write_shapes(path, [shapely.LineString(ROUND)], columns={"highway": ["primary"]}, layer="lines")
    assert read(path, "roads").layer == "lines"
