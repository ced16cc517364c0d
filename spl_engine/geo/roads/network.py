"""Road lines as a directed graph. An edge is a stretch of road from one junction to the next."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from spl_engine.geo.space import Space

_DECIMALS = 7  # Vertices that agree to about a centimetre are one.


@dataclass(frozen=True, eq=False)
class Network:
    """A stretch runs over the vertices from `first` to `last`, and so from node `tail` to node `head`."""

    space: Space
    xy: np.ndarray  # Every line's vertices, one line after another.
    km_at: np.ndarray  # By vertex: the length of all the road before it.
    first: np.ndarray
    last: np.ndarray
    tail: np.ndarray
    head: np.ndarray
    pace: np.ndarray  # Hours a km, along (row 0) and against (row 1) each stretch; inf where it is barred.
    is_edge: np.ndarray  # By stretch: whether it is an edge of a graph that the user gave.
    winding: np.ndarray  # By stretch: its km for each km of its line. It is 1 but for such edges.
    node_count: int
    road: np.ndarray  # By stretch: its row in the table of roads.
    line_ends: np.ndarray  # For each end of a line: its node (row 0), and its road (row 1).

    @cached_property
    def node_xy(self) -> np.ndarray:
        xy = np.empty((self.node_count, 2))
        xy[self.tail], xy[self.head] = self.xy[self.first], self.xy[self.last]
        return xy

    @cached_property
    def road_ending_at(self) -> np.ndarray:
        """By node: one of the roads that end there, or -1."""
        rows = np.full(self.node_count, -1)
        rows[self.line_ends[0]] = self.line_ends[1]
        return rows

    @cached_property
    def is_dead_end(self) -> np.ndarray:
        """By node: whether all its stretches lead to one other, since a street may be drawn once for each way."""
        here, there = np.append(self.tail, self.head), np.append(self.head, self.tail)
        one = np.zeros(self.node_count, dtype=here.dtype)
        one[here] = there
        return np.bincount(here[(one[here] != there) | (here == there)], minlength=self.node_count) == 0

    @cached_property
    def km(self) -> np.ndarray:
        return self.km_at[self.last] - self.km_at[self.first]

    @cached_property
    def edges(self) -> "Edges":
        """The quickest stretch from each node to each of its neighbours."""
        backward, stretch = np.nonzero(np.isfinite(self.pace) & (self.tail != self.head))
        start = np.where(backward, self.head[stretch], self.tail[stretch])
        end = np.where(backward, self.tail[stretch], self.head[stretch])
        hours = self.pace[backward, stretch] * self.km[stretch]
        order = np.lexsort((hours, end, start))
        kept = order[np.diff(start[order].astype(np.int64) * self.node_count + end[order], prepend=-1) > 0]
        return Edges(start[kept], end[kept], hours[kept], self.km[stretch[kept]], stretch[kept])

    @property
    def _graph(self) -> csr_array:
        edges = self.edges
        return csr_array((np.ones(len(edges.start)), (edges.start, edges.end)), shape=(self.node_count,) * 2)

    @cached_property
    def strong_groups(self) -> np.ndarray:
        """By node: a number that it shares with those that can be driven to and back from."""
        return connected_components(self._graph, connection="strong")[1]

    @cached_property
    def main(self) -> tuple[np.ndarray, np.ndarray]:
        """By stretch: whether a van on it can reach the main network, and whether one from there can reach it.

        The main network is the longest set of roads that can all be driven to from each other.
        """
        graph, group = self._graph, self.strong_groups
        lengths = np.bincount(group[self.tail], self.km * (group[self.tail] == group[self.head]))
        if lengths.max() == 0:
            return np.ones(len(self.km), dtype=bool), np.ones(len(self.km), dtype=bool)
        root = int(np.argmax(group == np.argmax(lengths)))
        leads_in, is_reached = np.zeros((2, self.node_count), dtype=bool)
        leads_in[breadth_first_order(graph.T.tocsr(), root, return_predecessors=False)] = True
        is_reached[breadth_first_order(graph, root, return_predecessors=False)] = True
        along, against = np.isfinite(self.pace)
        return (
            (along & leads_in[self.head]) | (against & leads_in[self.tail]),
            (along & is_reached[self.tail]) | (against & is_reached[self.head]),
        )


@dataclass(frozen=True, eq=False)
class Edges:
    """Sorted by `start` and then `end`."""

    start: np.ndarray
    end: np.ndarray
    hours: np.ndarray
    km: np.ndarray
    stretch: np.ndarray


def ranges(starts: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The numbers from each start up to its stop, one range after another, and the range that each is in."""
    sizes = stops - starts
    owner = np.repeat(np.arange(len(sizes)), sizes)
    return np.arange(len(owner)) + (starts - np.cumsum(sizes) + sizes)[owner], owner


def join_roads(
    lines: np.ndarray, speed_kmh: np.ndarray, oneway: np.ndarray, edge_km: np.ndarray, planar: bool
) -> Network:
    """Lines meet wherever they share a vertex, and nowhere else: one that merely crosses is a bridge.

    A line with an `edge_km` is a graph's edge: it has that length, and meets others only at its ends.
    """
    parts, road = shapely.get_parts(lines, return_index=True)
    xy, line = shapely.get_coordinates(parts, return_index=True)
    rounded = np.round(xy, _DECIMALS) + 0.0
    if not planar:
        rounded[rounded[:, 0] == 180, 0] = -180
    spot = pd.factorize(rounded[:, 0] + 1j * rounded[:, 1])[0]
    moves = (np.diff(spot, prepend=-1) != 0) | (np.diff(line, prepend=-1) != 0)
    xy, line, spot = xy[moves], line[moves], spot[moves]
    starts, ends = np.diff(line, prepend=-1) != 0, np.diff(line, append=-1) != 0
    is_edge = edge_km > 0
    junction = ((np.bincount(spot)[spot] > 1) & ~is_edge[road[line]]) | starts | ends
    first, last = np.flatnonzero(junction & ~ends), np.flatnonzero(junction & ~starts)
    nodes, spots = pd.factorize(spot[np.concatenate([first, last])])
    tail, head = nodes.astype(np.int32).reshape(2, -1)
    space = Space.around(xy[:: max(len(xy) // 50_000, 1)], planar)
    steps = space.km(xy[:-1], xy[1:]) * ~starts[1:]
    drawn = np.bincount(road[line[1:]], steps, len(lines))
    winding = np.divide(edge_km, drawn, out=np.ones(len(lines)), where=is_edge & (drawn > 0))
    km_at = np.concatenate([[0], np.cumsum(steps * winding[road[line[1:]]])])
    own = road[line[first]]
    pace = np.where([oneway[own] != "-1", oneway[own] != "yes"], 1 / speed_kmh[own], np.inf)
    whole = np.flatnonzero((last - first == 1) | is_edge[own])
    _pool_twins(pace, tail, head, whole, np.nan_to_num(edge_km[own[whole]]))
    line_ends = np.array([nodes, np.tile(own, 2)])[:, np.append(starts[first], ends[last])]
    return Network(
        space,
        xy,
        km_at,
        first,
        last,
        tail,
        head,
        pace,
        is_edge[own],
        winding[own],
        len(spots),
        own,
        line_ends,
    )


def _pool_twins(
    pace: np.ndarray, tail: np.ndarray, head: np.ndarray, whole: np.ndarray, km: np.ndarray
) -> None:
    """Graphs and some files have a street once for each direction. A point beside it may then leave either way.

    Twins are among the `whole` stretches, which are straight or are edges. They have the same ends and `km`.
    """
    tail, head = tail[whole].astype(np.int64), head[whole].astype(np.int64)
    ends = pd.factorize(np.minimum(tail, head) << 32 | np.maximum(tail, head))[0]
    street, streets = pd.factorize(ends + 1j * km.astype(np.float32).astype(float))
    turned = (tail > head).astype(int)
    best = np.full((2, len(streets)), np.inf)
    for direction in (0, 1):
        np.minimum.at(best, (direction ^ turned, street), pace[direction, whole])
    for direction in (0, 1):
        pace[direction, whole] = best[direction ^ turned, street]
