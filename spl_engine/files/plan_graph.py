"""The plan's flows as a directed graph: its point features are the nodes, and its lines the edges."""

from collections.abc import Hashable
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import cKDTree

from spl_engine.files.properties import flat_properties
from spl_engine.geo.space import Space
from spl_engine.solving.plan import records
from spl_engine.views.content import Table
from spl_engine.views.plan_view import PlanView

Node = tuple[str, Hashable]  # Its kind and its id, since a site and a customer may share an id.

# The columns that name a line's ends, from upstream to downstream, and the kind of node that each names.
_ENDS = {"from_site": "site", "site": "site", "to_site": "site", "customer": "customer"}
_FLOWS = ("demand", "volume")
_SAME_SPOT_KM = 1e-6


def plan_graph(view: PlanView) -> nx.DiGraph:
    study = view.study
    graph = nx.DiGraph(name=study.name, **({} if study.planar else {"crs": "EPSG:4326"}))
    for table in (view.sites, view.customers):
        graph.add_nodes_from(((table.key, row["id"]), row) for row in _points(table))
    others = [table for table in view.features if table.key not in ("site", "customer")]
    marked = [node for table in others if _dimension(table) == 0 for node in _add_points(graph, table)]
    closed = {node for node, is_open in graph.nodes(data="open") if node[0] == "site" and not is_open}
    # Where several stand on one spot, a line more likely ends at the model's own point, or at an open site.
    nodes = list(dict.fromkeys([*marked, *(node for node in graph if node not in closed), *graph]))
    for table in others:
        if _dimension(table) == 1:
            _add_lines(graph, table, _ends(graph, table, nodes, study.space))
    _add_direct_deliveries(graph, view)
    graph.remove_nodes_from([node for node in closed - set(marked) if not graph.degree(node)])
    return graph


def _add_direct_deliveries(graph: nx.DiGraph, view: PlanView) -> None:
    """They have no line on the map, which they would cover."""
    if (central := view.presentation.served_centrally) is None:
        return
    for row in records(view.customers.frame.loc[central.customers, ["id", "site", "demand", "hours"]]):
        edge = {"customer": row.pop("id"), **row, "kind": "direct", "flow": row["demand"]}
        graph.add_edge(("site", edge["site"]), ("customer", edge["customer"]), **edge)


def _dimension(table: Table) -> int:
    return int(shapely.get_dimensions(table.geometry).max())


def _attributes(table: Table) -> list[dict[str, Any]]:
    """With no None, which networkx's writers refuse."""
    return records(flat_properties(table.frame).assign(kind=table.key))


def _points(table: Table) -> list[dict[str, Any]]:
    xy = shapely.get_coordinates(shapely.centroid(table.geometry)).tolist()
    return [row | {"x": x, "y": y} for row, (x, y) in zip(_attributes(table), xy, strict=True)]


def _add_points(graph: nx.DiGraph, table: Table) -> list[Node]:
    """A point that is one of the sites, as a plant is, adds to that site's node."""
    nodes: list[Node] = []
    for place, row in enumerate(_points(table)):
        site = graph.nodes.get(("site", row.get("id")))
        if site is not None and (site["x"], site["y"]) == (row["x"], row["y"]):
            site.update(_under_its_kind(row, without=("id", "name", "x", "y")))
            nodes.append(("site", row["id"]))
        else:
            nodes.append((table.key, row.get("id", place)))
            graph.add_nodes_from([(nodes[-1], row)])
    return nodes


def _add_lines(graph: nx.DiGraph, table: Table, ends: list[tuple[Node, Node]]) -> None:
    """Lines between the same two nodes are one edge, whose `flow` is their sum."""
    for (start, end), row in zip(ends, _attributes(table), strict=True):
        flow = next((row[name] for name in _FLOWS if name in row), 0.0)
        if (edge := graph.get_edge_data(start, end)) is None:
            graph.add_edges_from([(start, end, row | {"flow": flow})])
        elif edge["kind"] == row["kind"]:
            edge.update({name: edge.get(name, 0) + row[name] for name in _FLOWS if name in row})
            edge["flow"] += flow
        else:
            edge.update(_under_its_kind(row), flow=edge["flow"] + flow)


def _under_its_kind(row: dict[str, Any], without: tuple[str, ...] = ()) -> dict[str, Any]:
    """`plant` is True, and its `stock` is `plant_stock`."""
    kind = row["kind"]
    return {kind: True} | {f"{kind}_{name}": row[name] for name in row if name not in ("kind", *without)}


def _ends(graph: nx.DiGraph, table: Table, nodes: list[Node], space: Space) -> list[tuple[Node, Node]]:
    """As a line's columns name them. An end that none names is whatever stands there."""
    named = [[(kind, id) for id in table.frame[name]] for name, kind in _ENDS.items() if name in table.frame]
    if len(named) > 1:
        return list(zip(named[0], named[-1], strict=True))
    xy, line = shapely.get_coordinates(table.geometry, return_index=True)
    tips = [xy[np.diff(line, prepend=-1) > 0], xy[np.diff(line, append=-1) != 0]]
    starts, ends = (_nodes_at(graph, nodes, points, space) for points in tips)
    if not named:
        return list(zip(starts, ends, strict=True))
    to_start, to_end = (space.km(_xy(graph, named[0]), points) for points in tips)
    return [
        (own, end) if leaves else (start, own)
        for own, start, end, leaves in zip(named[0], starts, ends, to_start < to_end, strict=True)
    ]


def _nodes_at(graph: nx.DiGraph, nodes: list[Node], points: np.ndarray, space: Space) -> list[Node]:
    """The first of the nodes on each spot. A spot with none becomes a node of the kind `place`."""
    xy = _xy(graph, nodes)
    first = np.flatnonzero(~pd.DataFrame(xy).duplicated())
    km, nearest = cKDTree(space.embed(xy[first])).query(space.embed(points))
    found = [nodes[at] for at in first[nearest]]
    for at in np.flatnonzero(km > _SAME_SPOT_KM):
        x, y = points[at].tolist()
        found[at] = ("place", f"{x:.6f} {y:.6f}")
        graph.add_node(found[at], kind="place", x=x, y=y)
    return found


def _xy(graph: nx.DiGraph, nodes: list[Node]) -> np.ndarray:
    return np.array([(graph.nodes[node]["x"], graph.nodes[node]["y"]) for node in nodes])
