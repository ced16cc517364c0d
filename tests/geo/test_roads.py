import threading
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from shapely import LineString

import spl_engine
from spl_engine.errors import StoppedError
from spl_engine.files.saved import save_study
from spl_engine.geo.space import WGS84
from spl_engine.watching import watched
from tests.builders import make_study
from tests.files.reading.helpers import noted, read, write_shapes


def on_roads(lines, sites, customers, settings=None, planar=True, **columns):
    roads = {"geometry": [LineString(line) if isinstance(line, list) else line for line in lines], **columns}
    sites, customers = (dict(zip("xy", np.transpose(xy), strict=True)) for xy in (sites, customers))
    return make_study(settings, planar=planar, roads=roads, sites=sites, customers=customers)


def every_trip(study):
    site, customer = np.indices((len(study.sites), len(study.customers))).reshape(2, -1)
    return study.travel.between(site, customer)


def graph_of(roads, km):
    graph = nx.MultiDiGraph()
    for line, speed, oneway in zip(roads["geometry"], roads["speed_kmh"], roads["oneway"], strict=True):
        for a, b in pairwise(line.coords):
            ends = {"yes": [(a, b)], "-1": [(b, a)], "": [(a, b), (b, a)]}[oneway]
            graph.add_edges_from(ends, hours=km(a, b) / speed)
    return graph


def test_the_fastest_route_is_not_the_shortest_and_legs_count():
    lines = [[(0, 0), (60, 0)], [(0, 0), (0, 10), (60, 10), (60, 0)]]
    study = on_roads(lines, [(-3, 0)], [(64, -3)], {"travel.handling_hours": 0.5}, speed_kmh=[30, 120])
    trip = every_trip(study)
    assert (trip.km[0], trip.hours[0]) == pytest.approx((88, 0.5 + 80 / 120 + 8 / 60))
    assert study.travel.route(0, 0).length == pytest.approx(88)
    assert any("1 customer is far from the roads" in note for note in study.notes)


def test_a_one_way_ring_is_driven_round_from_the_middle_of_a_street():
    ring = [[(0, 0), (10, 0), (10, 10), (0, 10), (0, 0)]]
    study = on_roads(ring, [(5, 0)], [(7, 0), (3, 0), (5, 0)], oneway=["yes"])
    assert every_trip(study).km == pytest.approx([2, 38, 0])
    assert study.travel.route(0, 1).length == pytest.approx(38)


def test_a_street_drawn_once_for_each_way_is_two_way():
    study = on_roads(
        [[(0, 0), (10, 0)], [(10, 0), (0, 0)]], [(5, 0)], [(7, 0), (3, 0)], oneway=["yes", "yes"]
    )
    assert every_trip(study).km == pytest.approx([2, 2])


def test_a_bridge_is_no_junction_and_islands_are_reported():
    lines = [[(0, 0), (100, 0)], [(50, -20), (50, 20)], [(70, 0.2), (71, 0.2)]]
    study = on_roads(lines, [(0, 0)], [(50, 20), (70, 0.2)])
    assert every_trip(study).km == pytest.approx([np.inf, 70.2])
    assert study.travel.nearest().site.tolist() == [-1, 0] and study.travel.route(0, 0) is None
    assert any("cut off from the main road network" in note and note.endswith(": 1.") for note in study.notes)


def test_roads_cross_the_antimeridian():
    lines = [[(179.5, 0), (180, 0)], [(-180, 0), (-179.5, 0)]]
    assert every_trip(on_roads(lines, [(179.6, 0)], [(-179.6, 0)], planar=False)).km == pytest.approx(
        [89.0556]
    )


CORNERS = st.tuples(st.integers(0, 4), st.integers(0, 4)).map(
    lambda xy: (10 * xy[0] + xy[1] ** 2 / 7, 10 * xy[1] + xy[0] ** 2 / 9)
)
ROADS = st.tuples(
    st.lists(CORNERS, min_size=2, max_size=4, unique=True),
    st.integers(20, 120),
    st.sampled_from(["", "yes", "-1"]),
)


@given(st.lists(ROADS, min_size=2, max_size=12))
def test_random_networks_agree_with_networkx(roads):
    lines, speeds, oneway = map(list, zip(*roads, strict=True))
    nodes = sorted({point for line in lines for point in line})
    study = on_roads(lines, nodes, nodes, speed_kmh=speeds, oneway=oneway)
    graph = graph_of(study.tables.roads, lambda a, b: np.hypot(a[0] - b[0], a[1] - b[1]))
    hours = dict(nx.all_pairs_dijkstra_path_length(graph, weight="hours"))
    trips, travel = every_trip(study), study.travel
    plain = ~(travel.site_stops.passed_over[trips.site] | travel.customer_stops.passed_over[trips.customer])
    expected = np.array([hours[a].get(b, np.inf) for a in nodes for b in nodes])
    assert trips.hours[plain] == pytest.approx(expected[plain])
    longest = np.argmax(np.where(np.isfinite(trips.km), trips.km, 0))
    assert travel.route(trips.site[longest], trips.customer[longest]).length == pytest.approx(
        trips.km[longest]
    )
    assert len(travel.within(0.31)) == (trips.hours <= 0.31).sum()


@pytest.mark.parametrize(
    "name",
    [
        "helsinki_drive.geojson",
        "djibouti_major_roads.geojson",
        "djibouti_major_roads.osm.pbf",
        "geodanet_streets",
    ],
)
def test_real_networks_agree_with_networkx(shared_data, name):
    roads = read(shared_data / "roads" / name, "roads").frame.fillna({"speed_kmh": 60})
    graph = graph_of(roads, lambda a, b: WGS84.inv(*a, *b)[2] / 1000)
    nodes = sorted(max(nx.strongly_connected_components(graph), key=len))
    sites, customers = nodes[:: len(nodes) // 4], nodes[1 :: len(nodes) // 50]
    study = on_roads(roads.pop("geometry"), sites, customers, planar=False, **roads)
    reached = [nx.single_source_dijkstra_path_length(graph, site, weight="hours") for site in sites]
    assert every_trip(study).hours == pytest.approx(
        [hours[end] for hours in reached for end in customers], rel=1e-5
    )


def test_times_are_kept_and_only_a_moved_site_is_routed_again():
    study = on_roads([[(0, 0), (100, 0)]], [(0, 0), (50, 0)], [(90, 0)], speed_kmh=[50])
    heard = []
    with watched(report=lambda doing, _: heard.append(doing)):
        assert every_trip(study).km.tolist() == [90, 40]
        other = study.with_settings({"travel.cost_per_km": 2, "travel.speed_kmh": 10}).with_open_sites(["1"])
        assert every_trip(other).cost.tolist() == [180, 80]
        assert heard.count("Finding the fastest routes") == 2
        assert every_trip(other.with_tables(sites=other.sites.assign(x=[0, 60]))).km.tolist() == [90, 30]
        assert heard.count("Finding the fastest routes") == 3


def test_a_solve_can_be_stopped_while_it_routes():
    stop = threading.Event()
    with pytest.raises(StoppedError):
        spl_engine.solve(
            on_roads([[(0, 0), (9, 0)]], [(0, 0)], [(9, 0)]), stop=stop, on_progress=lambda _: stop.set()
        )


def test_tags_are_read_and_a_saved_study_routes_alike(tmp_path):
    tags = {
        "highway": ["primary", "residential", "footway", "odd"],
        "maxspeed": ["30 mph", None, None, None],
        "oneway": ["yes", "-1", None, "no"],
    }
    lines = shapely.linestrings(
        [[(0, 0), (0.1, 0)], [(0.2, 0), (0.1, 0)], [(0, 0), (0.3, 0)], [(0.2, 0), (0.3, 0)]]
    )
    reading = read(write_shapes(tmp_path / "roads.geojson", lines, columns=tags), "roads")
    assert noted(reading, "a van can't use: row 3")
    study = on_roads(reading.frame.pop("geometry"), [(0, 0)], [(0.3, 0)], planar=False, **reading.frame)
    save_study(study, tmp_path / "saved.gpkg", {})
    for routed in (study, spl_engine.load(tmp_path / "saved.gpkg")):
        assert every_trip(routed).hours == pytest.approx([11.131949 * (1 / 48.28032 + 1 / 30 + 1 / 60)])
