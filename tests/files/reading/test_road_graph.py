"""Roads from a networkx graph. networkx's own shortest paths give the right answers."""

import copy

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from shapely import LineString, MultiLineString, Point

import spl_engine
from spl_engine import InputError

SPOTS = {"A": (0, 0), "B": (10, 0), "C": (5, 5), "D": (5, -5)}


def graph_of(*edges, kind=nx.MultiDiGraph, spots=SPOTS, **about):
    graph = kind(**about)
    graph.add_nodes_from((node, {"x": x, "y": y}) for node, (x, y) in spots.items())
    graph.add_edges_from(edges)
    return graph


def study_on(graph, sites=((0, 0),), customers=((10, 0),), crs="planar"):
    sites, customers = (pd.DataFrame(list(xy), columns=["x", "y"]) for xy in (sites, customers))
    return spl_engine.build(settings={"crs": crs}, sites=sites, customers=customers, roads=graph)


def trips_of(study):
    return study.travel.between(*np.indices((len(study.sites), len(study.customers))).reshape(2, -1))


BEND = LineString([(0, 0), (0, 3), (10, 3), (10, 0)])


@pytest.mark.parametrize(
    ("edge", "km", "hours"),
    [
        ({}, 10, 10 / 60),
        ({"length": 15_000}, 15, 15 / 60),
        ({"length": 15_000, "travel_time": 1800, "speed_kph": 100}, 15, 0.5),
        ({"travel_time": 1800}, 10, 0.5),
        ({"length": 0, "travel_time": 1800}, 0, 0.5),
        ({"length": "15000.5", "speed_kph": "30.001"}, 15.0005, 0.5),
        ({"speed_kph": 100, "maxspeed": "50", "travel_time": 0}, 10, 0.1),
        ({"speed_kph": np.nan, "maxspeed": ["50", "25 mph"]}, 10, 10 / 40.2336),
        ({"highway": ["primary", "residential", "odd"]}, 10, 10 / 30),
        ({"geometry": BEND}, 16, 16 / 60),
        ({"geometry": BEND.reverse(), "oneway": "-1"}, 16, 16 / 60),
        ({"geometry": BEND.wkt}, 16, 16 / 60),
        ({"geometry": LineString([(0, 3), (10, 3)])}, 16, 16 / 60),
        ({"geometry": MultiLineString([BEND])}, 16, 16 / 60),
        ({"geometry": LineString()}, 10, 10 / 60),
    ],
)
def test_an_edges_length_and_time(edge, km, hours):
    trip = trips_of(study_on(graph_of(("A", "B", edge))))
    assert (trip.km[0], trip.hours[0]) == pytest.approx((km, hours), abs=1e-5)


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph, nx.DiGraph, nx.MultiDiGraph])
def test_only_a_directed_graph_is_one_way(kind):
    graph = graph_of(("B", "A", {"oneway": False}), kind=kind)
    assert trips_of(study_on(graph)).km[0] == (np.inf if graph.is_directed() else 10)


def test_a_point_beside_a_two_way_street_leaves_either_way_over_its_share_of_the_length():
    there = {"geometry": BEND, "length": 32_000}
    study = study_on(graph_of(("A", "B", there), ("B", "A", there)), [(2, 3)], [(0, 0), (10, 0)])
    assert trips_of(study).km == pytest.approx([10, 22])


def test_edges_meet_only_at_nodes():
    over, under = (LineString([SPOTS[a], (5, 0), SPOTS[b]]) for a, b in ("AB", "CD"))
    graph = graph_of(
        ("A", "B", {"geometry": over}), ("C", "D", {"geometry": under}), ("B", "C"), kind=nx.Graph
    )
    assert trips_of(study_on(graph, customers=[SPOTS["D"]])).km == pytest.approx([20 + 50**0.5])


def test_a_point_on_a_node_is_not_put_on_an_edge_that_passes_it():
    spots = {node: (10 * node, 0) for node in range(6)}
    bypasses = [(u, v, {"travel_time": 3000}) for u in spots for v in spots if abs(u - v) > 1]
    streets = [(u, u + 1, {"travel_time": 60}) for u in range(5)]
    study = study_on(graph_of(*bypasses, *streets, spots=spots), customers=spots.values())
    assert trips_of(study).hours * 60 == pytest.approx(range(6))


def test_a_point_on_a_junction_with_a_dead_end_is_not_called_cut_off():
    graph = graph_of(("C", "B"), ("D", "B"), ("A", "B"), ("B", "A"))
    assert not any("cut off" in note for note in study_on(graph).notes)


NODES = st.sampled_from(list(SPOTS))
EDGES = st.tuples(NODES, NODES, st.sampled_from([12_000, 15_000, 40_000]), st.integers(60, 7200))


@given(st.lists(EDGES, max_size=10))
def test_random_graphs_agree_with_networkx(edges):
    ring = [(u, v, 50_000, 9000) for u, v in ("AC", "CB", "BD", "DA")]
    graph = graph_of(*((u, v, {"length": m, "travel_time": s}) for u, v, m, s in ring + edges))
    seconds = dict(nx.all_pairs_dijkstra_path_length(graph, weight="travel_time"))
    trips = trips_of(study_on(graph, SPOTS.values(), SPOTS.values()))
    assert trips.hours * 3600 == pytest.approx([seconds[u][v] for u in SPOTS for v in SPOTS])


def test_a_projected_graph_is_left_as_it_was_and_routes_alike_once_saved(tmp_path):
    spots = {1: (400_000, 300_000), 2: (410_000, 300_000), 3: (410_000, 310_000)}
    street = {"length": 12_000, "travel_time": 900, "osmid": [7, 8], "name": ["High St", "Low St"]}
    paths = [(1, 3, {"highway": ["footway", "service"]})]
    graph = graph_of((1, 2, street), (2, 3, street | {"osmid": 9}), *paths, spots=spots, crs="epsg:27700")
    before = copy.deepcopy(graph)
    study = study_on(graph, [spots[1]], [spots[3]], crs=27700)
    assert nx.utils.graphs_equal(graph, before)
    graph.clear()
    spl_engine.save(study, tmp_path / "roads.gpkg")
    for routed in (study, spl_engine.load(tmp_path / "roads.gpkg")):
        assert (trips_of(routed).km[0], trips_of(routed).hours[0]) == pytest.approx((24, 0.5))


def test_what_looks_wrong_is_noted():
    notes = " ".join(
        study_on(graph_of(("A", "B", {"length": 12}), ("B", "E"), spots=SPOTS | {"E": (10, 0)})).notes
    )
    assert "They were taken as metres" in notes and "2 nodes share their positions (B and E)" in notes


@pytest.mark.parametrize(
    ("edges", "words"),
    [
        ([], "roads: the graph has no edges"),
        ([("A", "Z")], 'roads, node "Z": it has no position'),
        ([("A", "B"), ("B", "C", {"length": -1})], 'roads, row 1: length is "-1.0" on the edge from B to C'),
        ([("A", "B", {"travel_time": "long"})], "must be a number of seconds"),
        ([("A", "B", {"geometry": Point(1, 1)})], "the edge from A to B is .* not one line"),
        ([("A", "B", {"geometry": "wiggly"})], "not one line"),
    ],
)
def test_a_fault_is_named(edges, words):
    with pytest.raises(InputError, match=words):
        study_on(graph_of(*edges))
