"""A plan as GeoDataFrames and as a graph. GDAL's reading of the GeoJSON and the plan's own rows are the checks."""

import json
from dataclasses import replace

import geopandas as gpd
import networkx as nx
import pandas as pd
import pytest
import shapely

import spl_engine
from spl_engine.files.plan_graph import plan_graph
from spl_engine.models import MODELS
from spl_engine.models.plan_views import view_of
from spl_engine.views.content import Table
from tests.builders import CASES, make_study
from tests.files.awkward import all_open, awkward_study, first_plan


@pytest.mark.parametrize("model", MODELS)
def test_layers_and_the_graph_hold_what_the_geojson_does(model, tmp_path):
    study = awkward_study().with_settings({"contracts.strategy": "uniform"})
    plan = first_plan(study, model)
    spl_engine.export(study, plan, path := tmp_path / "plan.geojson")
    features, layers = json.loads(path.read_bytes())["features"], spl_engine.layers(study, plan)
    assert [list(layer.columns[:-1]) for layer in layers.values() for _ in layer.index] == [
        list(feature["properties"]) for feature in features
    ]
    ours, read = (
        pd.concat(layers.values(), ignore_index=True),
        gpd.read_file(path, columns=["kind", "demand"]),
    )
    assert ours.crs == read.crs and ours.geom_equals_exact(read, 1e-12).all()
    assert ours["kind"].tolist() == read["kind"].tolist()
    assert ours["demand"].fillna(-1).tolist() == pytest.approx(read["demand"].fillna(-1).tolist())

    flows = spl_engine.graph(study, plan)  # Here every site shares its id and its spot with a customer.
    served = {(u[1], v[1]) for u, v, kind in flows.edges(data="kind") if kind == "assignment"}
    assert served == set(zip(plan.assignments["site"], plan.assignments["customer"], strict=True))
    assert [flows.in_degree(("customer", id), "flow") for id in study.customers["id"]] == pytest.approx(
        layers["customer"]["demand"].tolist()
    )
    assert flows.number_of_edges() == (ours.geom_type == "LineString").sum()
    nx.write_graphml(flows, tmp_path / "flows.graphml")


def test_a_planar_plan_has_no_crs_and_its_layers_are_the_callers_own():
    study = awkward_study(planar=True)
    plan = all_open(study)
    layers = spl_engine.layers(study, plan)
    assert {layer.crs for layer in layers.values()} == {None} and "crs" not in spl_engine.graph(
        study, plan
    ).graph
    layers["customer"].loc[0, ["id", "Serial"]] = ["changed", 1]
    assert study.customers.loc[0, ["id", "Serial"]].tolist() == ["00123", 12345678901234567]


def test_a_line_is_cut_at_the_antimeridian_and_is_still_one_edge():
    study = make_study(planar=False, sites={"x": [179.9], "y": [0.0]}, customers={"x": [-179.9], "y": [0.0]})
    plan = all_open(study)
    assert spl_engine.layers(study, plan)["assignment"].geom_type.tolist() == ["MultiLineString"]
    assert list(spl_engine.graph(study, plan).edges) == [(("site", "1"), ("customer", "1"))]


def test_the_plant_is_the_site_that_resupplies_the_others():
    study = spl_engine.load(CASES / "pools")
    plan = first_plan(study, "pools")
    flows, plant = spl_engine.graph(study, plan), ("site", plan.details["plant"])
    assert flows.nodes[plant]["plant"] and flows.nodes[plant]["plant_stock"] == plan.details["plant_stock"]
    sites = {("site", id) for id in plan.sites["id"]} - {plant}
    assert {node for node in flows if node[0] == "site"} == {plant, *sites} and sites
    for site in sites:
        assert flows.edges[plant, site]["flow"] == pytest.approx(flows.out_degree(site, "flow"))


def test_lines_of_kinds_that_no_model_has_yet_become_edges():
    study = make_study(sites={"id": ["S", "T"], "x": [0, 9], "y": 0}, customers={"x": [1, 8], "y": 0})
    view = view_of(study, all_open(study))

    def table(kind, shapes, **columns):
        return Table(kind, kind, pd.DataFrame(columns, index=range(len(shapes))), geometry=shapes)

    across = shapely.linestrings([[(0, 0), (9, 0)]] * 2)
    features = [
        table("lateral", across, from_site="S", to_site="T", volume=[2.0, 3.0]),
        table("shuttle", across[:1], demand=4.0),
        table("repairer", shapely.points([(5, 5)]), id="R"),
        table(
            "return", shapely.linestrings([[(9, 0), (5, 5)], [(7, 7), (0, 0)]]), site=["T", "S"], volume=1.0
        ),
    ]
    view.presentation = replace(view.presentation, features=features)
    flows = plan_graph(view)
    s, t = ("site", "S"), ("site", "T")
    assert [flows.edges[s, t][name] for name in ("kind", "volume", "shuttle_demand", "flow")] == [
        "lateral",
        5,
        4,
        9,
    ]
    assert flows.has_edge(t, ("repairer", "R")) and flows.has_edge(("place", "7.000000 7.000000"), s)
