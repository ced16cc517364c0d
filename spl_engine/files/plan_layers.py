"""The plan as GeoDataFrames: the features of its GeoJSON, by kind."""

import geopandas
import numpy as np

from spl_engine.geo.outlines import cut_at_antimeridian
from spl_engine.views.content import Table
from spl_engine.views.plan_view import PlanView


def plan_layers(view: PlanView) -> dict[str, geopandas.GeoDataFrame]:
    return {table.key: _layer(table, view.study.planar) for table in view.features}


def _layer(table: Table, planar: bool) -> geopandas.GeoDataFrame:
    assert table.geometry is not None
    frame = table.frame.reset_index(drop=True).copy()
    frame.insert(0, "kind", table.key)
    shapes = np.array(table.geometry, dtype=object) if planar else cut_at_antimeridian(table.geometry)
    return geopandas.GeoDataFrame(frame, geometry=shapes, crs=None if planar else "EPSG:4326")
