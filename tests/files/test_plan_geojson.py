import datetime
import json

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

import spl_engine
from tests.builders import make_study


def refuse_constant(name):
    raise AssertionError(f"{name} is not JSON")


def exported(study, path):
    plan = spl_engine.evaluate(study, {"sites": [{"id": id} for id in study.sites["id"]]})
    spl_engine.export(study, plan, path)
    return plan, json.loads(path.read_text("utf-8"), parse_constant=refuse_constant)


def of_kind(collection, kind):
    return [feature for feature in collection["features"] if feature["properties"]["kind"] == kind]


def test_a_users_columns_come_out_as_flat_valid_json(tmp_path):
    own = {
        "since": pd.to_datetime(["2020-03-01", None]),
        "checked": [datetime.date(2021, 1, 2), None],
        "score": [np.inf, np.nan],
        "kind": ["Hôpital", None],
        "Site": ["north", "south"],
    }
    customers = {"id": ["00123", "123"], "x": [8.0, 8.5], "y": [9.0, 9.5]} | own
    study = make_study(planar=False, customers=customers, sites={"id": ["DC 1"], "x": [8.2], "y": [9.1]})
    plan, collection = exported(study, tmp_path / "plan.geojson")
    first, second = (feature["properties"] for feature in of_kind(collection, "customer"))
    assert (first["id"], first["site"], first["source_Site"]) == ("00123", "DC 1", "north")
    assert (first["since"], first["checked"], first["source_kind"]) == ("2020-03-01", "2021-01-02", "Hôpital")
    assert [second[name] for name in ("since", "checked", "score", "source_kind")] == [None] * 4
    (site,) = of_kind(collection, "site")
    assert site["geometry"]["coordinates"] == [8.2, 9.1]
    assert (site["properties"]["open"], site["properties"]["stock"]) == (True, plan.stock["level"].sum())
    assert collection["plan"]["cost"] == plan.cost
    assert pyogrio.read_info(tmp_path / "plan.geojson")["features"] == len(collection["features"])


def test_shapes_are_cut_at_the_antimeridian_and_turn_anticlockwise(tmp_path):
    customers = {"x": [178.0, 179.5, -179.0, -177.0], "y": [-17.0, -18.0, -16.0, -17.5]}
    study = make_study(planar=False, customers=customers, sites={"x": [179.0], "y": [-17.0]})
    _, collection = exported(study, tmp_path / "plan.geojson")
    for feature in collection["features"]:
        for piece in shapely.get_parts(shapely.geometry.shape(feature["geometry"])):
            west, _, east, _ = piece.bounds
            assert -180 <= west <= east <= 180 and east - west < 10
            assert piece.geom_type != "Polygon" or (piece.is_valid and piece.exterior.is_ccw)
    assert of_kind(collection, "catchment")[0]["geometry"]["type"] == "MultiPolygon"


@pytest.mark.parametrize("layout", ["one spot", "a line", "a grid"])
def test_each_customer_lies_in_its_sites_catchment(tmp_path, layout):
    x, y = np.divmod(np.arange(16.0), 4)
    x, y = {"one spot": (x * 0, y * 0), "a line": (x + y / 4, y * 0), "a grid": (x, y)}[layout]
    study = make_study(planar=False, customers={"x": x, "y": y}, sites={"x": [0, 3.1], "y": [0, 0.2]})
    _, collection = exported(study, tmp_path / "plan.geojson")
    areas = {
        f["properties"]["site"]: shapely.geometry.shape(f["geometry"])
        for f in of_kind(collection, "catchment")
    }
    for feature in of_kind(collection, "customer"):
        assert areas[feature["properties"]["site"]].contains(shapely.geometry.shape(feature["geometry"]))


def test_a_planar_study_is_refused_with_the_reason(tmp_path):
    study = make_study(customers={"x": [0], "y": [0]}, sites={"x": [1], "y": [1]})
    with pytest.raises(spl_engine.InputError, match="a planar study has no longitudes"):
        exported(study, tmp_path / "plan.geojson")
    assert not list(tmp_path.iterdir())
