"""Code of our own beside geopandas and networkx, for each job that they could do: python -m benchmarks.libraries

The data is made up. Each figure is the least CPU time of three runs, and each pair of answers is checked to agree.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import cKDTree

import spl_engine
from benchmarks.harness import print_table
from spl_engine.files.plan_geojson import write_geojson
from spl_engine.files.plan_layers import plan_layers
from spl_engine.files.properties import flat_properties
from spl_engine.files.reading.formats.frames import frame_sheet
from spl_engine.files.reading.formats.gdal_layers import read_shapefile
from spl_engine.files.reading.positions.coordinates import placed
from spl_engine.files.reading.reading import Context, Reading
from spl_engine.files.reading.sheet import Hints, Sheet
from spl_engine.geo import basemap
from spl_engine.geo.hexagons.ground import _GAP_KM, _near_groups
from spl_engine.geo.outlines import area_of, cut_at_antimeridian, merge_cells, nearest_cells
from spl_engine.geo.roads.network import join_roads
from spl_engine.geo.space import Space
from spl_engine.models.plan_views import view_of
from spl_engine.solving.plan import records
from spl_engine.study.pooling import pools_of
from spl_engine.study.settings import LayerSource
from spl_engine.study.study import Study

CUSTOMERS, SITES, SIDE, RUNS = 20_000, 200, 200, 3
GRID = "EPSG:25832"
Job = tuple[str, Callable[[], Any], Callable[[], Any], Callable[[Any, Any], bool]]


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    times = []
    for _ in range(RUNS):
        started, result = time.process_time(), work()
        times.append(time.process_time() - started)
    return min(times), result


def import_seconds(library: str) -> float:
    """On top of all that the engine loads anyway."""
    program = f"import time, spl_engine.api; t = time.process_time(); import {library}; print(time.process_time() - t)"
    return min(float(subprocess.check_output([sys.executable, "-c", program])) for _ in range(RUNS))


def made_up_points(count: int, seed: int) -> gpd.GeoDataFrame:
    xy = np.random.default_rng(seed).uniform((7, 48), (11, 52), (count, 2))
    columns = {"id": [f"P{row}" for row in range(count)], "demand": np.arange(count) % 7 + 1.0}
    return gpd.GeoDataFrame(columns, geometry=shapely.points(xy), crs=4326)


def file_jobs(study: Study, folder: Path) -> Iterator[Job]:
    view = view_of(study, spl_engine.evaluate(study, {"sites": [{"id": id} for id in study.sites["id"]]}))
    ours, theirs = folder / "ours.geojson", folder / "theirs.geojson"

    def same_features(*_: object) -> bool:
        return len({len(json.loads(path.read_bytes())["features"]) for path in (ours, theirs)}) == 1

    def by_hand() -> None:
        lines = []
        for table in view.features:
            frame, shapes = (
                flat_properties(table.frame),
                shapely.to_geojson(cut_at_antimeridian(table.geometry)),
            )
            for row, shape in zip(records(frame.assign(kind=table.key)), shapes, strict=True):
                lines.append(f'{{"type": "Feature", "properties": {json.dumps(row)}, "geometry": {shape}}}')
        ours.write_text(f'{{"type": "FeatureCollection", "features": [{",".join(lines)}]}}', encoding="utf-8")

    def by_gdal() -> None:
        pd.concat(plan_layers(view).values()).to_file(theirs)

    for name, work in (("iterfeatures", lambda: write_geojson(view, theirs)), ("to_file", by_gdal)):
        yield f"write GeoJSON, against `{name}`", by_hand, work, same_features

    projected, shapefile = made_up_points(CUSTOMERS, 0).to_crs(GRID), folder / "customers.shp"
    projected.to_file(shapefile)
    yield (
        "read a shapefile, against `read_file`",
        lambda: read_shapefile(shapefile, "", Hints()),
        lambda: frame_sheet("customers", gpd.read_file(shapefile), Context()),
        lambda one, other: shapely.equals(one.shapes, other.shapes).all(),
    )
    xy, rows = projected.get_coordinates().to_numpy(), np.arange(CUSTOMERS)
    reading = Reading("customers", LayerSource(path="", crs=GRID), Context(), sheet=Sheet({}, rows))
    yield (
        "reproject, against `to_crs`",
        lambda: placed(reading, xy, rows),
        lambda: gpd.GeoSeries.from_xy(*xy.T, crs=GRID).to_crs(4326).get_coordinates().to_numpy(),
        np.allclose,
    )


def shape_jobs(study: Study) -> Iterator[Job]:
    def pools_by_sjoin() -> np.ndarray:
        sites = gpd.GeoDataFrame(geometry=shapely.points(study.site_xy))
        joined = sites.sjoin(gpd.GeoDataFrame(study.tables.region)).sort_values("index_right")
        return joined["pool"].groupby(level=0).first().to_numpy()

    yield "sites' pools, against `sjoin`", lambda: pools_of(study).names, pools_by_sjoin, np.array_equal

    area = area_of(study.space, study.customer_xy, None)
    cells, first = nearest_cells(study.space, study.customer_xy, area)
    site = study.travel.nearest().site[first]
    yield (
        "catchments, against `dissolve`",
        lambda: [merge_cells(cells[site == row], area) for row in np.unique(site)],
        lambda: gpd.GeoDataFrame(geometry=cells).dissolve(site, method="coverage").intersection(area),
        lambda one, other: np.allclose(shapely.area(one), other.area),
    )


def graph_jobs(study: Study) -> Iterator[Job]:
    node = np.arange(SIDE**2).reshape(SIDE, SIDE)
    xy = np.indices((SIDE, SIDE)).reshape(2, -1).T * 2.0
    ends = np.vstack([np.column_stack([grid[:-1].ravel(), grid[1:].ravel()]) for grid in (node, node.T)])
    oneway = np.random.default_rng(0).choice(["", "yes", "-1"], len(ends), p=[0.6, 0.2, 0.2])
    lines, blank = shapely.linestrings(xy[ends]), np.full(len(ends), np.nan)
    network = join_roads(lines, np.full(len(ends), 50.0), oneway, blank, planar=True)

    def reached_by_networkx() -> np.ndarray:
        edges = replace(network).edges
        graph = nx.DiGraph(zip(edges.start.tolist(), edges.end.tolist(), strict=True))
        root = min(max(nx.strongly_connected_components(graph), key=len))
        nx.ancestors(graph, root)
        reached, (along, against) = [root, *nx.descendants(graph, root)], np.isfinite(network.pace)
        return (along & np.isin(network.tail, reached)) | (against & np.isin(network.head, reached))

    yield (
        "main road network, against networkx",
        lambda: replace(network).main[1],
        reached_by_networkx,
        np.array_equal,
    )

    points = shapely.points((study.customer_xy - (7, 48)) * 99)

    def by_sjoin() -> np.ndarray:
        customers, roads = (gpd.GeoDataFrame(geometry=shapes) for shapes in (points, lines))
        return customers.sjoin_nearest(roads, distance_col="km")["km"].groupby(level=0).first().to_numpy()

    yield (
        "nearest roads, against `sjoin_nearest`",
        lambda: shapely.STRtree(lines).query_nearest(points, all_matches=False, return_distance=True)[1],
        by_sjoin,
        np.allclose,
    )

    corners, owner = shapely.get_coordinates(shapely.get_parts(basemap.country("France")), return_index=True)
    corners = Space(False).embed(corners)

    def groups_by_networkx() -> int:
        boxes, box = np.unique(np.round(corners / (_GAP_KM / 8)), axis=0, return_inverse=True)
        graph = nx.Graph(cKDTree(boxes).query_pairs(8))
        graph.add_edges_from(zip(box.ravel().tolist(), (len(boxes) + owner).tolist(), strict=True))
        return nx.number_connected_components(graph)

    yield (
        "a region's far parts, against networkx",
        lambda: _near_groups(corners, owner).max() + 1,
        groups_by_networkx,
        np.equal,
    )


def main() -> None:
    boxes = [shapely.box(x, y, x + 1, y + 1) for x in range(7, 11) for y in range(48, 52)]
    study = spl_engine.build(
        customers=made_up_points(CUSTOMERS, 0),
        sites=made_up_points(SITES, 1),
        region=gpd.GeoDataFrame({"pool": list("abcdefghijklmnop")}, geometry=boxes, crs=4326),
    )
    rows = [
        [f"import {name}", "", f"{1000 * import_seconds(name):,.0f}", ""]
        for name in ("geopandas", "networkx")
    ]
    with tempfile.TemporaryDirectory() as folder:
        for title, ours, theirs, agree in [
            *file_jobs(study, Path(folder)),
            *shape_jobs(study),
            *graph_jobs(study),
        ]:
            (own, one), (library, other) = timed(ours), timed(theirs)
            assert agree(one, other), title
            rows.append([title, f"{1000 * own:,.0f}", f"{1000 * library:,.0f}", f"{library / own:.1f}"])
    print_table(["job", "by hand (ms)", "the library's (ms)", "ratio"], rows)


if __name__ == "__main__":
    main()
