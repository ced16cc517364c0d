"""Where a line's end comes near a road that it doesn't meet."""

from dataclasses import dataclass, fields

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from spl_engine.geo.roads.network import Network, ranges
from spl_engine.geo.space import WGS84, Space
from spl_engine.watching import checkpoint

_STRETCHES_AT_ONCE, _SEARCHES_AT_ONCE = 20_000, 2000
_LEAST_KM_A_DEGREE = 110.0
_MOST_BOW, _NO_BOW = 2.0, 1e-7  # Degrees.
_NO_LENGTH = 1e-30  # Stands for the squared length between two equal vertices.


@dataclass(frozen=True, eq=False)
class Gaps:
    """From the node `end` to `foot`, the nearest place on `stretch`, which lies just after `vertex`."""

    end: np.ndarray
    stretch: np.ndarray
    vertex: np.ndarray
    foot: np.ndarray
    km_along: np.ndarray  # To the foot, from the stretch's tail.
    km: np.ndarray

    def __len__(self) -> int:
        return len(self.end)

    def take(self, rows: np.ndarray) -> "Gaps":
        return Gaps(*(getattr(self, field.name)[rows] for field in fields(self)))

    def narrowest(self, group: np.ndarray) -> "Gaps":
        """One of each group."""
        order = np.lexsort((self.km, group))
        return self.take(order[np.diff(group[order], prepend=-1) != 0])


def find_gaps(network: Network, ends: np.ndarray, reach_km: float, least_round_km: float) -> Gaps:
    """From each of these nodes to each stretch within reach. Its own counts only that far along it."""
    xy = network.space.unwrap(network.xy)
    end_xy = network.space.unwrap(network.node_xy)
    bows = _bows(xy, network.space)
    tree = shapely.STRtree(shapely.points(end_xy[ends]))
    stretches = np.flatnonzero(~network.is_edge) if len(ends) else ends
    found = []
    for start in range(0, max(len(stretches), 1), _STRETCHES_AT_ONCE):
        checkpoint("Looking for gaps in the roads", start / max(len(stretches), 1))
        stretch, place = _nearby(network, xy, bows, stretches[start:][:_STRETCHES_AT_ONCE], tree, reach_km)
        end = ends[place]
        is_own = (network.tail[stretch] == end) | (network.head[stretch] == end)
        may_loop = (network.km[stretch] > least_round_km) & (network.last - network.first > 2)[stretch]
        kept = ~is_own | (may_loop & network.is_dead_end[end])
        vertex, pair = ranges(network.first[stretch[kept]], network.last[stretch[kept]])
        end, stretch = end[kept][pair], stretch[kept][pair]
        foot, km = _feet(end_xy[end], xy[vertex], xy[vertex + 1], bows[vertex] > _NO_BOW, network.space)
        gaps = Gaps(end, stretch, vertex, foot, km, km).take(km <= reach_km)
        found.append(_placed_along(network, gaps, least_round_km))
    return Gaps(*(np.concatenate([getattr(gaps, field.name) for gaps in found]) for field in fields(Gaps)))


def _bows(xy: np.ndarray, space: Space) -> np.ndarray:
    """By segment, a bound in degrees on how far the line that is straight on the ground leaves that in degrees."""
    if space.planar:
        return np.zeros(len(xy))
    across, up = np.abs(np.diff(xy, axis=0, append=xy[-1:])).T
    slope = np.tan(np.radians(np.minimum(np.abs(xy[:, 1]) + up, 89)))
    return np.minimum(np.radians(across) * (across / 2 + 2 * slope * up) / 5, _MOST_BOW)


def _nearby(
    network: Network, xy: np.ndarray, bows: np.ndarray, some: np.ndarray, ends: shapely.STRtree, km: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each pair of a stretch and a place in `ends` that is within `km`, and some that are not."""
    if not len(some):
        return some, some
    vertex, line = ranges(network.first[some], network.last[some] + 1)
    reach = np.full(len(some), km)
    if not network.space.planar:
        starts = np.flatnonzero(np.diff(line, prepend=-1))
        furthest = np.minimum(np.maximum.reduceat(np.abs(xy[vertex, 1]), starts), 89)
        bow = np.maximum.reduceat(bows[vertex] * (np.diff(line, append=-1) == 0), starts)
        reach = km / _LEAST_KM_A_DEGREE / np.cos(np.radians(furthest)) + bow
    line, place = ends.query(shapely.linestrings(xy[vertex], indices=line), "dwithin", reach)
    return some[line], place


def _feet(
    point: np.ndarray, a: np.ndarray, b: np.ndarray, is_long: np.ndarray, space: Space
) -> tuple[np.ndarray, np.ndarray]:
    """The nearest place on each segment, and the km to it.

    A long one may have been drawn straight in degrees, on a web map or on the ground. The nearest of those counts.
    """
    scale = np.ones(point.shape) if space.planar else _km_a_degree(point[:, 1])
    offset = _nearest_to_origin((a - point) * scale, (b - point) * scale)
    if len(rows := np.flatnonzero(is_long)):
        for seen_from in (_on_a_web_map, _on_the_ground):
            other = _nearest_to_origin(*(seen_from(point[rows], tip[rows]) for tip in (a, b)))
            nearer = np.hypot(*other.T) < np.hypot(*offset[rows].T)
            offset[rows[nearer]] = other[nearer]
    return point + offset / scale, np.hypot(*offset.T)


def _nearest_to_origin(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    step = b - a
    share = -np.einsum("ij,ij->i", a, step) / np.maximum(np.einsum("ij,ij->i", step, step), _NO_LENGTH)
    return a + step * np.clip(share, 0, 1)[:, None]


def _km_a_degree(latitude: np.ndarray) -> np.ndarray:
    """East and north."""
    angle = np.radians(np.clip(latitude, -89.9, 89.9))
    squashed = 1 - WGS84.es * np.sin(angle) ** 2
    radius = np.radians(WGS84.a / 1000) / np.sqrt(squashed)
    return np.column_stack([radius * np.cos(angle), radius * (1 - WGS84.es) / squashed])


def _on_a_web_map(origin: np.ndarray, xy: np.ndarray) -> np.ndarray:
    """In km from the origin, and true to scale there."""
    low, high = (np.radians(np.clip(each[:, 1], -89.9, 89.9)) for each in (origin, xy))
    north = np.degrees(np.arcsinh(np.tan(high)) - np.arcsinh(np.tan(low))) * np.cos(low)
    return np.column_stack([xy[:, 0] - origin[:, 0], north]) * _km_a_degree(origin[:, 1])


def _on_the_ground(origin: np.ndarray, xy: np.ndarray) -> np.ndarray:
    sides = (side.tolist() if side.size == 1 else side for side in (*origin.T, *xy.T))
    bearing, _, metres = map(np.atleast_1d, WGS84.inv(*sides))
    return (
        np.column_stack([np.sin(np.radians(bearing)), np.cos(np.radians(bearing))]) * metres[:, None] / 1000
    )


def _placed_along(network: Network, gaps: Gaps, least_round_km: float) -> Gaps:
    """Of the gaps to each segment, the narrowest to each stretch, with its `km_along`."""
    end, stretch, vertex, km_at = gaps.end, gaps.stretch, gaps.vertex, network.km_at
    at = np.minimum(km_at[vertex] + network.space.km(network.xy[vertex], gaps.foot), km_at[vertex + 1])
    along = at - km_at[network.first[stretch]]
    is_reached = (network.tail[stretch] == end) & (along <= least_round_km)
    is_reached |= (network.head[stretch] == end) & (network.km[stretch] - along <= least_round_km)
    gaps = Gaps(end, stretch, vertex, gaps.foot, along, gaps.km).take(~is_reached)
    return gaps.narrowest(gaps.end.astype(np.int64) * len(network.first) + gaps.stretch)


def has_way_round(network: Network, gaps: Gaps, most_km: np.ndarray | float) -> np.ndarray:
    """Whether the roads lead from each end to its foot within so many km, whichever way they may be driven."""
    found, most = np.zeros(len(gaps), dtype=bool), np.broadcast_to(most_km, len(gaps))
    if not len(gaps):
        return found
    starts, stops = np.append(network.tail, network.head), np.append(network.head, network.tail)
    order = np.argsort(starts, kind="stable")
    offsets = np.searchsorted(starts[order], np.arange(network.node_count + 1))
    stops, lengths = stops[order], np.tile(network.km, 2)[order]
    places, feet = network.space.embed(network.node_xy), network.space.embed(gaps.foot)
    tail, head = network.tail[gaps.stretch], network.head[gaps.stretch]
    beyond = network.km[gaps.stretch] - gaps.km_along
    graph = csr_array(
        (np.ones(len(network.tail)), (network.tail, network.head)), shape=(network.node_count,) * 2
    )
    island = connected_components(graph, directed=False)[1]
    sought = np.flatnonzero(island[gaps.end] == island[tail])
    for start in range(0, len(sought), _SEARCHES_AT_ONCE):
        checkpoint("Looking for gaps in the roads", start / len(sought))
        # All the searches advance together, a stretch at a time. `seen` and `best` hold the km to each node.
        gap = sought[start : start + _SEARCHES_AT_ONCE]
        node, km = gaps.end[gap], np.zeros(len(gap))
        seen, best = np.append(gap * network.node_count + node, np.iinfo(np.int64).max), np.append(km, 0)
        while len(gap):
            rest = np.where(node == tail[gap], gaps.km_along[gap], np.inf)
            rest = np.minimum(rest, np.where(node == head[gap], beyond[gap], np.inf))
            found[gap[km + rest <= most[gap]]] = True
            way, earlier = ranges(offsets[node], offsets[node + 1])
            gap, node, km = gap[earlier], stops[way], km[earlier] + lengths[way]
            hopeful = ~found[gap] & (km + np.linalg.norm(places[node] - feet[gap], axis=1) <= most[gap])
            key, km = (gap * network.node_count + node)[hopeful], km[hopeful]
            order = np.lexsort((km, key))
            order = order[np.diff(key[order], prepend=-1) != 0]
            key, km = key[order], km[order]
            at = np.searchsorted(seen, key)
            is_new = seen[at] != key
            is_better = ~is_new & (km < best[at])
            best[at[is_better]] = km[is_better]
            seen, best = np.insert(seen, at[is_new], key[is_new]), np.insert(best, at[is_new], km[is_new])
            (gap, node), km = np.divmod(key[is_new | is_better], network.node_count), km[is_new | is_better]
    return found
