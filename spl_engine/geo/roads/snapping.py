"""Where points join the roads."""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import cKDTree

from spl_engine.geo.roads.network import Network, ranges
from spl_engine.watching import checkpoint

# An extract has loose ends, such as a yard or a one-way street cut off at its edge. A point passes over one
# for a road of the main network that is at most this much further.
PASS_OVER_KM = 0.5
_CHUNK = 5000
_AS_NEAR = 1e-7  # Degrees or km: a centimetre at most.


@dataclass(frozen=True, eq=False)
class Stops:
    """By point: the nearest place on a usable road."""

    stretch: np.ndarray
    km_along: np.ndarray  # From the stretch's tail.
    xy: np.ndarray
    leg_km: np.ndarray  # Straight, from the point.
    on_island: np.ndarray  # Its road isn't joined to the main network.
    passed_over: np.ndarray  # A nearer road wasn't.

    def take(self, rows: np.ndarray | list[int]) -> "Stops":
        return Stops(*(getattr(self, field.name)[rows] for field in fields(self)))


class Snapper:
    """Works in Mercator's plane, where the nearest place is also the nearest on the ground."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._flat = self._flattened(network.xy)
        self._flat_at = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(self._flat, axis=0).T))])
        self._trees: dict[str, tuple[shapely.STRtree, np.ndarray]] = {}

    @cached_property
    def _lines(self) -> np.ndarray:
        network, lines = self._network, []
        for start in range(0, len(network.first), 10 * _CHUNK):
            checkpoint("Indexing the roads", start / len(network.first))
            first, last = (ends[start : start + 10 * _CHUNK] for ends in (network.first, network.last))
            vertex, stretch = ranges(first, last + 1)
            lines.append(shapely.linestrings(self._flat[vertex], indices=stretch))
        return np.concatenate(lines)

    def stops(self, xy: np.ndarray, leaving: bool) -> Stops:
        """A site, which vans leave, needs a way to the main network. A customer needs one from it."""
        usable = self._network.main[0 if leaving else 1]
        stops = self._nearest(xy, "any", np.ones(len(usable), dtype=bool))
        stranded = np.flatnonzero(~usable[stops.stretch])
        if len(stranded):
            other = self._nearest(xy[stranded], "leaving" if leaving else "arriving", usable)
            near = other.leg_km <= stops.leg_km[stranded] + PASS_OVER_KM
            further = other.leg_km > stops.leg_km[stranded] + _AS_NEAR  # Else it stands where the two meet.
            for name in ("stretch", "km_along", "xy", "leg_km"):
                getattr(stops, name)[stranded[near]] = getattr(other, name)[near]
            stops.passed_over[stranded[near & further]] = stops.on_island[stranded[~near]] = True
        return stops

    def _nearest(self, xy: np.ndarray, kind: str, usable: np.ndarray) -> Stops:
        network = self._network
        if kind not in self._trees:
            self._trees[kind] = shapely.STRtree(self._lines[usable]), np.flatnonzero(usable)
        tree, rows = self._trees[kind]
        points, stretch = shapely.points(self._flattened(xy)), np.empty(len(xy), dtype=np.intp)
        for start in range(0, len(xy), _CHUNK):
            checkpoint("Finding the nearest roads", start / len(xy))
            chunk = slice(start, start + _CHUNK)
            stretch[chunk] = rows[tree.query_nearest(points[chunk], all_matches=False)[1]]
        self._prefer_nodes(points, stretch, np.flatnonzero(usable & network.is_edge))
        first, last = network.first[stretch], network.last[stretch]
        at = self._flat_at[first] + shapely.line_locate_point(self._lines[stretch], points)
        vertex = np.clip(np.searchsorted(self._flat_at, at, side="right") - 1, first, last - 1)
        length = self._flat_at[vertex + 1] - self._flat_at[vertex]
        share = np.divide(at - self._flat_at[vertex], length, out=np.zeros(len(xy)), where=length > 0)[
            :, None
        ]
        place = self._unflattened(self._flat[vertex] * (1 - share) + self._flat[vertex + 1] * share)
        past_vertex = network.space.km(network.xy[vertex], place) * network.winding[stretch]
        km_at = np.minimum(network.km_at[vertex] + past_vertex, network.km_at[vertex + 1])
        leg_km = network.space.km(xy, place)
        return Stops(
            stretch, km_at - network.km_at[first], place, leg_km, *np.zeros((2, len(xy)), dtype=bool)
        )

    def _prefer_nodes(self, points: np.ndarray, stretch: np.ndarray, edges: np.ndarray) -> None:
        """A graph's edge may be drawn straight through another's node. A point there belongs to the node."""
        if len(edges):
            ends = np.concatenate([self._network.first[edges], self._network.last[edges]])
            apart, nearest = cKDTree(self._flat[ends]).query(shapely.get_coordinates(points))
            at_node = apart <= shapely.distance(self._lines[stretch], points) + _AS_NEAR
            stretch[at_node] = edges[nearest[at_node] % len(edges)]

    def _flattened(self, xy: np.ndarray) -> np.ndarray:
        if self._network.space.planar:
            return xy
        lon, lat = self._network.space.unwrap(xy).T
        return np.column_stack([lon, np.degrees(np.arcsinh(np.tan(np.radians(np.clip(lat, -89.9, 89.9)))))])

    def _unflattened(self, flat: np.ndarray) -> np.ndarray:
        if self._network.space.planar:
            return flat
        return np.column_stack([flat[:, 0], np.degrees(np.arctan(np.sinh(np.radians(flat[:, 1]))))])
