"""Close the small gaps in a layer of roads, and find the ends that stay loose."""

from dataclasses import dataclass, replace

import numpy as np

from spl_engine.geo.roads.gaps import Gaps, find_gaps, has_way_round
from spl_engine.geo.roads.network import Network
from spl_engine.geo.roads.tags import EXTRACT, READ_FROM, Tags

JOIN_METRES = 1.0
LOOSE_METRES = 50.0
LONG_WAY_KM = 1.0
_LOOSE_IN_OSM_METRES = 5.0  # Its mappers join what meets, so a dead end there is nearly always real.
_SLIP_METRES, _SLIP_WITH_CARE_METRES = 10.0, 5.0  # Two real roads seldom have their centre lines nearer.
_LONG_WAY_IN_GAPS = 50
# No join is needed to a road that is reached within this: from a dead end, and from a junction, as on a slip road.
_STUB_KM, _SHORT_WAY_KM = 0.005, 0.05
_ONE_JUNCTION_KM = 0.001  # Joins this near along a road are one, or a one-way road would keep them apart.
_TOUCH_KM, _ROUNDING_KM = 6e-5, 1e-6  # Degrees with six decimals may miss by 6 cm.
_MANY_MEETINGS, _MEETINGS_A_GAP = 100, 10


@dataclass(frozen=True, eq=False)
class JoinedRoads:
    """`network` has the gaps closed, of which `joined` has one for each end. Its nodes keep their numbers."""

    network: Network
    joined: Gaps
    loose: Gaps
    suspect: Gaps  # The loose ends that look like slips of the hand.


def join_ends(drawn: Network, tags: Tags, metres: float) -> JoinedRoads:
    """A graph's edges and an extract's ways have their true junctions, so their ends are left as they are."""
    (node, road), is_free = drawn.line_ends, tags.where(READ_FROM, lambda source: source != EXTRACT)
    is_free[drawn.road[drawn.is_edge]] = False
    free_ends = np.bincount(node[is_free[road]], minlength=drawn.node_count) > 0
    reach, stub = metres / 1000 + _ROUNDING_KM, max(_STUB_KM, 3 * metres / 1000)
    short_way = max(_SHORT_WAY_KM, stub)
    gaps = find_gaps(drawn, np.flatnonzero(free_ends & (metres > 0)), reach, short_way)
    gaps = gaps.take(~has_way_round(drawn, gaps, np.where(drawn.is_dead_end[gaps.end], stub, short_way)))
    meetings = np.count_nonzero(~drawn.is_dead_end)
    with_care = meetings >= max(_MANY_MEETINGS, _MEETINGS_A_GAP * len(np.unique(gaps.end)))
    if len(gaps):
        gaps = gaps.take(~_passes_by(drawn, gaps, tags.has_id, reach)) if with_care else gaps
        gaps = _once_each(drawn, _on_one_level(drawn, gaps, tags.levels(), reach))
    network = with_gaps_closed(drawn, gaps)
    dead_ends = np.flatnonzero(free_ends & network.is_dead_end[: drawn.node_count])
    loose, from_osm = _loose(network, dead_ends, tags)
    # Where a layer needed joins and wasn't drawn with care, any gap may be a slip.
    widest = _SLIP_WITH_CARE_METRES if with_care else LOOSE_METRES if len(gaps) else _SLIP_METRES
    suspect = loose.take(~from_osm & (loose.km <= widest / 1000 + _ROUNDING_KM))
    return JoinedRoads(network, gaps.narrowest(gaps.end), loose, suspect)


def _passes_by(network: Network, gaps: Gaps, from_osm: np.ndarray, reach: float) -> np.ndarray:
    """In a large layer that was drawn with care, most near misses are streets above a tunnel that lost its tags.

    There, lines that already meet must touch a third. OpenStreetMap's must stop dead, by a vertex of the other.
    """
    is_osm = from_osm[network.road_ending_at[gaps.end]] & from_osm[network.road[gaps.stretch]]
    to_vertices = network.space.km(network.node_xy[gaps.end], network.xy[[gaps.vertex, gaps.vertex + 1]])
    is_dead, by_vertex = network.is_dead_end[gaps.end], to_vertices.min(axis=0) <= reach
    return ~np.where(is_osm, is_dead & by_vertex, is_dead | (gaps.km <= _TOUCH_KM))


def _on_one_level(network: Network, gaps: Gaps, levels: np.ndarray, reach: float) -> Gaps:
    """Also those from a bridge or tunnel that leads nowhere else, to the end of the road that continues it."""
    level, has_ground = levels[network.road], np.zeros(network.node_count, dtype=bool)
    nodes, at = np.append(network.tail, network.head), np.tile(level, 2)
    has_ground[nodes[at == 0]] = True
    alike = np.isin(gaps.end * 100.0 + level[gaps.stretch], nodes * 100.0 + at)
    stranded = network.is_dead_end[gaps.end] & ~has_ground[gaps.end] & ~np.isin(gaps.end, gaps.end[alike])
    is_tail = gaps.km_along < network.km[gaps.stretch] / 2
    node = np.where(is_tail, network.tail[gaps.stretch], network.head[gaps.stretch])
    continues = stranded & (network.space.km(network.node_xy[gaps.end], network.node_xy[node]) <= reach)
    along = np.where(continues, np.where(is_tail, 0, network.km[gaps.stretch]), gaps.km_along)
    return replace(gaps, km_along=along).take(alike | continues)


def _node_at_foot(network: Network, gaps: Gaps) -> np.ndarray:
    """-1 where the foot lies between its stretch's nodes."""
    rest = network.km[gaps.stretch] - gaps.km_along
    nearer = np.where(gaps.km_along <= rest, network.tail[gaps.stretch], network.head[gaps.stretch])
    return np.where(np.minimum(gaps.km_along, rest) <= _ONE_JUNCTION_KM, nearer, -1).astype(np.int64)


def _once_each(network: Network, gaps: Gaps) -> Gaps:
    """Two ends that face each other have one gap between them."""
    node = _node_at_foot(network, gaps)
    pair = np.minimum(node, gaps.end) * network.node_count + np.maximum(node, gaps.end)
    return gaps.narrowest(np.where(node < 0, network.node_count**2 + np.arange(len(gaps)), pair))


def _loose(network: Network, dead_ends: np.ndarray, tags: Tags) -> tuple[Gaps, np.ndarray]:
    """The dead ends near a road that is a long way round, and whether both are OpenStreetMap's."""
    if not len(dead_ends):
        return find_gaps(network, dead_ends, 0, 0), np.zeros(0, dtype=bool)
    own = network.road_ending_at
    metres = _LOOSE_IN_OSM_METRES if tags.has_id.all() else LOOSE_METRES
    gaps = find_gaps(network, dead_ends, metres / 1000 + _ROUNDING_KM, LONG_WAY_KM)
    levels, mine, other = tags.levels(), own[gaps.end], network.road[gaps.stretch]
    is_near = ~(tags.has_id[mine] & tags.has_id[other]) | (gaps.km * 1000 <= _LOOSE_IN_OSM_METRES)
    # A street may well stop beneath a bridge, but a bridge doesn't stop in the air.
    gaps = gaps.take(is_near & ((levels[mine] == levels[other]) | (levels[mine] != 0)))
    gaps = gaps.take(~has_way_round(network, gaps, np.maximum(LONG_WAY_KM, _LONG_WAY_IN_GAPS * gaps.km)))
    gaps = gaps.narrowest(gaps.end)
    return gaps, tags.has_id[own[gaps.end]] & tags.has_id[network.road[gaps.stretch]]


def with_gaps_closed(network: Network, gaps: Gaps) -> Network:
    """A two-way link spans each gap, at the speed of the road that it reaches."""
    if not len(gaps):
        return network
    gaps = gaps.take(np.lexsort((gaps.vertex, gaps.km_along, gaps.stretch)))
    node = _node_at_foot(network, gaps)
    between = gaps.take(node < 0)
    is_new = np.diff(between.stretch, prepend=-1) != 0
    is_new |= np.diff(between.km_along, prepend=0) > _ONE_JUNCTION_KM
    node[node < 0] = network.node_count + np.cumsum(is_new) - 1
    cut = _cut_at(network, between.take(is_new))
    tips = np.stack([cut.node_xy[gaps.end], cut.node_xy[node]], axis=1)
    steps = np.column_stack([np.zeros(len(gaps)), cut.space.km(tips[:, 0], tips[:, 1])])
    first = len(cut.xy) + 2 * np.arange(len(gaps))
    return Network(
        cut.space,
        xy=np.vstack([cut.xy, tips.reshape(-1, 2)]),
        km_at=np.append(cut.km_at, cut.km_at[-1] + np.cumsum(steps)),
        first=np.append(cut.first, first),
        last=np.append(cut.last, first + 1),
        tail=np.append(cut.tail, gaps.end).astype(np.int32),
        head=np.append(cut.head, node).astype(np.int32),
        pace=np.hstack([cut.pace, np.tile(network.pace[:, gaps.stretch].min(axis=0), (2, 1))]),
        is_edge=np.append(cut.is_edge, np.zeros(len(gaps), dtype=bool)),
        winding=np.append(cut.winding, np.ones(len(gaps))),
        node_count=cut.node_count,
        line_ends=cut.line_ends,
        road=np.append(cut.road, network.road[gaps.stretch]),
    )


def _cut_at(network: Network, gaps: Gaps) -> Network:
    """With a new node at each foot. They come in order along the roads."""
    after, count = gaps.vertex + 1, len(gaps)
    new_vertex, new_node = after + np.arange(count), network.node_count + np.arange(count, dtype=np.int32)
    first, last = (
        np.append(old + np.searchsorted(after, old, side="right"), new_vertex)
        for old in (network.first, network.last)
    )
    by_first, by_last = np.argsort(first), np.argsort(last)
    whole = np.append(np.arange(len(network.first)), gaps.stretch)[by_first]
    return Network(
        network.space,
        xy=np.insert(network.xy, after, gaps.foot, axis=0),
        km_at=np.insert(network.km_at, after, network.km_at[network.first[gaps.stretch]] + gaps.km_along),
        first=first[by_first],
        last=last[by_last],
        tail=np.append(network.tail, new_node)[by_first],
        head=np.append(network.head, new_node)[by_last],
        pace=network.pace[:, whole],
        is_edge=network.is_edge[whole],
        winding=network.winding[whole],
        node_count=network.node_count + count,
        line_ends=network.line_ends,
        road=network.road[whole],
    )
