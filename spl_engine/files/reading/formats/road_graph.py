"""A networkx graph of roads, as OSMnx makes them, as a sheet with a row and a line for each edge."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import shapely

from spl_engine.errors import InputError
from spl_engine.files.reading.formats.frames import crs_text, frame_sheet
from spl_engine.files.reading.formats.nesting import is_deep_wkt
from spl_engine.files.reading.problems import quoted
from spl_engine.files.reading.reading import Context
from spl_engine.files.reading.sheet import Sheet, objects

if TYPE_CHECKING:
    import networkx as nx


def graph_sheet(graph: "nx.Graph") -> Sheet:
    """Its rows count `graph.edges` from 0. The columns are `u`, `v` and the edges' attributes."""
    if not graph.number_of_edges():
        raise InputError("roads: the graph has no edges. Add them, or leave it out.")
    tails, heads, attributes = zip(*graph.edges(data=True), strict=True)
    nodes = list(dict.fromkeys([*tails, *heads]))
    xy, place = _positions(graph, nodes), {node: at for at, node in enumerate(nodes)}
    ends = np.stack([xy[[place[node] for node in end]] for end in (tails, heads)], axis=1)
    edges = pd.DataFrame(list(attributes), index=range(len(ends)))
    edges = edges.assign(u=objects(tails), v=objects(heads), oneway="yes" if graph.is_directed() else "no")
    if "speed_kph" in edges and "maxspeed" in edges:
        edges["speed_kph"] = edges["speed_kph"].astype(object).fillna(edges["maxspeed"])
    edges["geometry"] = _lines(edges, ends)
    sheet = frame_sheet("roads", edges, Context())
    return replace(sheet, crs=crs_text(graph.graph.get("crs")), of_graph=True)


def _positions(graph: "nx.Graph", nodes: list[Any]) -> np.ndarray:
    given = pd.DataFrame([(about.get("x"), about.get("y")) for about in map(graph.nodes.get, nodes)])
    xy = given.apply(pd.to_numeric, errors="coerce").to_numpy(dtype=float)
    if len(lost := np.flatnonzero(~np.isfinite(xy).all(axis=1))):
        others = f" ({len(lost):,} nodes have this fault.)" if len(lost) > 1 else ""
        raise InputError(
            f"roads, node {quoted(nodes[lost[0]])}: it has no position. Give each node the numbers x and y.{others}"
        )
    return xy


def _lines(edges: pd.DataFrame, ends: np.ndarray) -> np.ndarray:
    """Each runs from its tail's very position to its head's, however its own geometry is drawn."""
    lines = shapely.linestrings(ends)
    if "geometry" not in edges or not len(rows := np.flatnonzero(edges["geometry"].notna())):
        return lines
    drawn = edges["geometry"].to_numpy(dtype=object)[rows]
    is_text = np.array([isinstance(shape, str) for shape in drawn])  # As GraphML holds it.
    texts = [None if is_deep_wkt(text) else text for text in drawn[is_text]]
    drawn[is_text] = shapely.from_wkt(np.array(texts, dtype=object), on_invalid="ignore")
    drawn[~shapely.is_geometry(drawn)] = None
    several = shapely.get_type_id(drawn) == shapely.GeometryType.MULTILINESTRING
    drawn[several] = shapely.line_merge(drawn[several])
    if len(wrong := rows[shapely.get_type_id(drawn) != shapely.GeometryType.LINESTRING]):
        u, v, shape = edges[["u", "v", "geometry"]].iloc[wrong[0]]
        raise InputError(
            f"roads, row {wrong[0]}: the geometry of the edge from {u} to {v} is {quoted(shape)}, which is not "
            "one line. Correct it, or take it off."
        )
    rows, drawn = rows[~shapely.is_empty(drawn)], drawn[~shapely.is_empty(drawn)]
    tips = np.stack([shapely.get_coordinates(shapely.get_point(drawn, at)) for at in (0, -1)], axis=1)
    along, against = (np.linalg.norm(way - ends[rows], axis=2).sum(axis=1) for way in (tips, tips[:, ::-1]))
    lines[rows] = drawn = np.where(against < along, shapely.reverse(drawn), drawn)
    for row in rows[np.minimum(along, against) > 0]:
        lines[row] = shapely.linestrings([ends[row, 0], *shapely.get_coordinates(lines[row]), ends[row, 1]])
    return lines
