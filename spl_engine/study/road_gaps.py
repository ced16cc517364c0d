"""What a planner is told of the gaps in the roads: those that were closed, and those that may matter."""

import math

import numpy as np

from spl_engine.errors import counted
from spl_engine.geo.roads.gaps import Gaps
from spl_engine.geo.roads.joining import JOIN_METRES, LONG_WAY_KM, JoinedRoads, with_gaps_closed
from spl_engine.geo.roads.routing import Router
from spl_engine.geo.roads.travel import RoadTravel
from spl_engine.geo.travel import Tariff
from spl_engine.study.tables import Same, Tables

_MUCH_SHARE, _MUCH_HOURS = 0.1, 2 / 60
_ROUNDING_METRES = 1e-4
_MOST_CUSTOMERS, _FEWEST_SITES, _STRETCHES_SEARCHED = 2000, 8, 2_000_000


def gap_notes(tables: Tables, roads: JoinedRoads, travel: RoadTravel, tariff: Tariff) -> list[str]:
    """Loose ends are a warning where they lengthen a trip, until the user has chosen how far ends are joined."""
    notes, loose = [], roads.loose
    if count := len(roads.joined):
        metres = JOIN_METRES if tariff.join_metres is None else tariff.join_metres
        notes.append(
            f"Joined {counted(count, 'road end')} to a road within {metres:g} m (travel.join_metres)."
        )
    if not len(loose):
        return notes
    nearest = loose.end[np.argmin(loose.km)]
    notes.append(
        f"The map marks {counted(len(loose), 'loose end')}, where a road stops within {_metres(loose)} m of one "
        f"that is over {LONG_WAY_KM:g} km away by road. The narrowest gap is at "
        f"{tables.locate('roads', roads.network.road_ending_at[nearest])}."
    )
    suspect = roads.suspect
    if (
        tariff.join_metres is None
        and len(suspect)
        and (saved := _saving(tables, roads, suspect, travel, tariff))
    ):
        notes.append(
            f"Warning: {counted(len(suspect), 'road end')} within {_metres(suspect)} m of another road "
            f"{'is' if len(suspect) == 1 else 'are'} not joined to it, which {saved}. Set travel.join_metres to "
            f"{_metres(suspect)} to close such gaps, or to {JOIN_METRES:g} if they are real."
        )
    return notes


def _metres(gaps: Gaps) -> int:
    return max(math.ceil(gaps.km.max() * 1000 - _ROUNDING_METRES), 1)


def _saving(tables: Tables, roads: JoinedRoads, gaps: Gaps, travel: RoadTravel, tariff: Tariff) -> str:
    """What the gaps cost the worst hit of a sample of trips, in words. Empty where that is little."""
    site_xy, customer_xy = (frame[["x", "y"]].to_numpy() for frame in (tables.sites, tables.customers))
    sites = _spread(len(site_xy), max(_FEWEST_SITES, _STRETCHES_SEARCHED // len(roads.network.first)))
    customers = _spread(len(customer_xy), _MOST_CUSTOMERS)
    router = tables.memo.get(
        "router with no gaps",
        (Same(roads), customer_xy.tobytes()),
        lambda: Router(with_gaps_closed(roads.network, gaps), customer_xy[customers]),
    )
    site, customer = np.indices((len(sites), len(customers))).reshape(2, -1)
    closed = RoadTravel(router, site_xy[sites], customer_xy[customers], tariff).between(site, customer).hours
    possible = np.isfinite(closed)
    now = travel.between(sites[site[possible]], customers[customer[possible]]).hours
    if np.isinf(now).any():
        return "leaves some trips with no route"
    lost = now - closed[possible]
    lost = lost[(lost > _MUCH_HOURS) & (lost > _MUCH_SHARE * now)]
    return f"adds {lost.max() * 60:,.0f} minutes to a trip" if len(lost) else ""


def _spread(count: int, most: int) -> np.ndarray:
    return np.arange(0, count, math.ceil(count / most))
