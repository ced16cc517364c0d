from pathlib import Path

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Transformer

import spl_engine
from spl_engine.files.saved import save_study
from spl_engine.geo.space import WGS84
from spl_engine.views.loose_ends import loose_ends
from tests.files.reading.helpers import noted, read, write_shapes
from tests.geo.test_roads import every_trip, on_roads

FAULTS = Path(__file__).parents[1] / "fixtures" / "faults"
MAIN, CM = [(0, 0), (10, 0)], 1e-5
WAY_ROUND = [(5, 4), (10, 4), (10, 0)]


def side(gap, x=5):
    return [(x, 4), (x, gap)]


def km(lines, start=(0, 0), end=(5, 4), settings=None, **columns):
    return every_trip(on_roads(lines, [start], [end], settings, **columns)).km[0]


def test_a_t_junction_with_no_shared_vertex_is_joined_saved_and_can_be_turned_off(tmp_path):
    study = spl_engine.load(FAULTS / "t-junction-not-joined" / "study.toml")
    save_study(study, tmp_path / "saved.gpkg", {})
    for each in (study, spl_engine.load(tmp_path / "saved.gpkg")):
        assert every_trip(each).km[0] == pytest.approx(56.55, abs=0.01)
        assert "Joined 1 road end to a road within 1 m (travel.join_metres)." in each.notes
    apart = study.with_settings({"travel.join_metres": 0})
    assert every_trip(apart).km[0] == pytest.approx(256, abs=0.5) and len(loose_ends(apart).frame) == 1
    assert "join_metres" not in spl_engine.solve(study, "coverage").settings["travel"]


@pytest.mark.parametrize("gap", [0, 27 * CM, -90 * CM, 100 * CM])
def test_an_end_on_short_of_or_past_a_road(gap):
    study = on_roads([MAIN, side(gap), WAY_ROUND], [(0, 0)], [(5, 4), (5, 0)])
    assert every_trip(study).km == pytest.approx([9, 5], abs=0.002)
    assert study.travel.route(0, 0).length == pytest.approx(9, abs=0.002)


@pytest.mark.parametrize("second", [(5 + 27 * CM, 0), (5 - 40 * CM, 10 * CM)])
def test_two_ends_that_nearly_meet_are_one_gap(second):
    study = on_roads([[(0, 0), (5, 0)], [second, (10, 0)]], [(0, 0)], [(10, 0)], oneway=["yes", "yes"])
    assert every_trip(study).km[0] == pytest.approx(10, abs=0.001) and noted(study, "Joined 1 road end ")


def test_a_corner_that_touches_a_third_road_and_a_line_that_ends_on_itself():
    assert km([MAIN, side(30 * CM), [(5, 30 * CM), (8, 4)]]) == pytest.approx(9)
    assert km([[(0, 0), (9, 0), (9, 4), (5, 4), (5, CM)]]) == pytest.approx(9)


def test_one_way_roads_keep_their_direction_and_can_be_crossed():
    lines, oneway = [MAIN, side(80 * CM), [(5 - 30 * CM, -80 * CM), (5, -4)]], ["yes", "", ""]
    assert km(lines, (5, 4), (5, -4), oneway=oneway) == pytest.approx(8, abs=0.001)
    assert km(lines, (5, 4), (10, 0), oneway=oneway) == pytest.approx(9, abs=0.001)
    assert km(lines, (5, 4), (0, 0), oneway=oneway) == np.inf


@pytest.mark.parametrize(
    ("columns", "joined"),
    [
        ({"bridge": ["yes", None]}, False),
        ({"TUNNEL": ["F", "T"]}, False),
        ({"layer": [np.nan, -1.0]}, False),
        ({"other_tags": ['"bridge"=>"viaduct","layer"=>"2"', '"bridge"=>"yes"']}, False),
        ({"bridge": ["F", "F"], "layer": [0, 0]}, True),
        ({"bridge": ["yes", "yes"]}, True),
        ({"tunnel": ["building_passage", ""]}, True),
        ({"layer": ["main roads", "side roads"]}, True),
        ({"layer": [1, 2]}, True),
        ({"edge_km": [10, 4]}, False),
        ({"read_from": ["osm.pbf"] * 2}, False),
    ],
)
def test_only_roads_on_one_level_are_joined(columns, joined):
    assert km([MAIN, side(0)], **columns) == pytest.approx(9 if joined else np.inf)


def test_a_bridge_joins_the_road_that_continues_it_and_not_the_one_beneath():
    spans = [[(5, 4), (5, 1)], [(5, 1 - 30 * CM), (5, 0)], [(5, -20 * CM), (5, -1)], [(5, -1 + CM), (5, -4)]]
    lines, bridge = [[(0, 0), (5 + CM, 0)], [(5 + CM, 0), (10, 0)], *spans], ["", "", "", "T", "T", ""]
    assert km(lines, (5, -4), bridge=bridge) == pytest.approx(8, abs=0.001)
    assert km(lines, bridge=bridge) == np.inf


@pytest.mark.parametrize(
    "crs", ["EPSG:4326", "EPSG:3857", "EPSG:25832", "EPSG:3035", "EPSG:2263", "geodesic"]
)
def test_an_end_on_a_long_segment_however_it_was_drawn(tmp_path, crs):
    west = -75 if crs == "EPSG:2263" else 11
    a, b, c = corners = [(west, 44), (west + 2, 45), (west + 1, 46)]
    if crs == "geodesic":
        crs, foot = "EPSG:4326", WGS84.npts(*a, *b, 1)[0]
    else:
        a, b, c = (Transformer.from_crs(4326, crs, always_xy=True).transform(*xy) for xy in corners)
        foot = np.mean([a, b], axis=0)
    lines = [shapely.LineString([a, b]), shapely.MultiLineString([[c, foot]])]
    roads = read(write_shapes(tmp_path / "roads.gpkg", lines, crs), "roads").frame
    study = on_roads(roads["geometry"], corners[:1], corners[2:], planar=False)
    assert every_trip(study).km[0] == pytest.approx(263.7, abs=1) and noted(study, "Joined 1 road end ")


def test_a_gap_at_the_antimeridian():
    lines = [[(179.9, 60), (-179.9, 60)], [(-179.95, 60.1), (-179.95, 60.000003)]]
    assert km(lines, (179.9, 60), (-179.95, 60.1), planar=False) == pytest.approx(19.51, abs=0.01)


@settings(max_examples=15)
@given(st.integers(0, 10**6))
def test_rungs_that_miss_their_rails_route_as_if_they_met(seed):
    random = np.random.default_rng(seed)
    xs = np.sort(random.choice(np.arange(1, 20), 6, replace=False)).astype(float)
    rungs = np.array([[(x, 0), (x, 3)] for x in xs])
    columns = {"oneway": random.choice(["", "", "yes", "-1"], 8), "speed_kmh": random.integers(20, 99, 8)}
    columns["oneway"][0] = ""
    exact = [[(x, y) for x in (0, *xs, 20)] for y in (0, 3)] + rungs.tolist()
    rough = [[(0, y), (20, y)] for y in (0, 3)] + (rungs + random.uniform(-90, 90, rungs.shape) * CM).tolist()
    places = [(x, 1.5) for x in xs] + [(0, 0), (20, 3)]
    true, found = (every_trip(on_roads(lines, places, places, **columns)).hours for lines in (exact, rough))
    assert found == pytest.approx(true, abs=5e-4)


def test_a_wider_gap_that_lengthens_a_trip_is_a_warning_until_the_setting_is_given():
    study = on_roads([MAIN, side(420 * CM), WAY_ROUND], [(0, 0)], [(5, 4)])
    (warning,) = (note for note in study.notes if note.startswith("Warning:"))
    assert (
        "1 road end within 5 m" in warning and "adds 10 minutes" in warning and "join_metres to 5" in warning
    )
    assert loose_ends(study).frame.iloc[0].tolist() == ["the roads table, row 2", 4.2, "row 1"]
    closed, kept = (study.with_settings({"travel.join_metres": metres}) for metres in (5, 1))
    assert every_trip(closed).km[0] == pytest.approx(9) and loose_ends(closed) is None
    assert every_trip(kept).km[0] == 19 and noted(kept, "1 loose end") and not noted(kept, "Warning")


def test_dead_ends_that_are_no_fault_raise_no_warning():
    lines = [MAIN, side(420 * CM), WAY_ROUND]
    for study in (
        on_roads(lines, [(0, 0)], [(9, 0)]),
        on_roads(lines, [(0, 0)], [(5, 4)], osm_id=[1, 2, 3]),
        on_roads([MAIN, side(3000 * CM), WAY_ROUND], [(0, 0)], [(5, 4)]),
    ):
        assert noted(study, "1 loose end") and not noted(study, "Warning")
    stub = [[(0, 0), (5, 0), (10, 0)], [(5, 0), (5, 50 * CM)], [(5, 0), (5.1, -0.1), (5.2, -0.005)]]
    study = on_roads(stub, [(0, 0)], [(9, 0)])
    assert not noted(study, "loose") and not noted(study, "Joined")


@pytest.mark.parametrize(
    "name", ["helsinki_drive.geojson", "djibouti_major_roads.geojson", "geodanet_streets"]
)
def test_real_networks_need_no_join_and_raise_no_warning(shared_data, name):
    reading = read(shared_data / "roads" / name, "roads")
    places = shapely.get_coordinates(reading.frame["geometry"])[::40]
    study = on_roads(reading.frame.pop("geometry"), places[:5], places, planar=False, **reading.frame)
    assert not reading.doubts and not noted(study, "Warning") and not noted(study, "Joined")


def test_lines_that_cross_all_over_are_a_warning(tmp_path):
    streets = [[(0, at), (0.2, at), (0.4, at)] for at in (0.1, 0.15, 0.3)]
    lines = shapely.linestrings(np.vstack([streets, np.flip(streets, axis=2)]))
    path = write_shapes(tmp_path / "roads.geojson", lines)
    assert [doubt.topic for doubt in read(path, "roads").doubts] == ["crossings"]
    assert not read(path, "roads", confirmed=["crossings"]).doubts
    assert not read(write_shapes(path, lines, columns={"bridge": [*"TTTFFF"]}), "roads").doubts
    assert not read(write_shapes(path, shapely.segmentize(lines, 0.05001)), "roads").doubts


def test_a_slip_in_a_real_network_is_joined(shared_data):
    roads = read(shared_data / "roads" / "djibouti_major_roads.geojson", "roads").frame
    lines = roads.pop("geometry").to_numpy().copy()
    places = shapely.get_coordinates(lines)[::300]
    whole = every_trip(on_roads(lines, places, places, planar=False, **roads)).hours
    for row in range(0, len(lines), 40):
        xy = shapely.get_coordinates(lines[row])
        lines[row] = shapely.LineString([*xy[:-1], xy[-1] + 3e-6])
    slipped = on_roads(lines, places, places, planar=False, **roads)
    assert every_trip(slipped).hours == pytest.approx(whole, abs=1e-3) and noted(slipped, "Joined")
