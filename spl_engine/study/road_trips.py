"""A study's travel over its roads, kept for as long as the roads and the positions stay."""

import numpy as np
import pandas as pd

from spl_engine.errors import InputError, counted, listed
from spl_engine.geo.roads.joining import JOIN_METRES, JoinedRoads, join_ends
from spl_engine.geo.roads.network import join_roads
from spl_engine.geo.roads.routing import Router
from spl_engine.geo.roads.tags import Tags
from spl_engine.geo.roads.travel import RoadTravel
from spl_engine.geo.travel import Tariff, check_pair_count
from spl_engine.study.road_gaps import gap_notes
from spl_engine.study.tables import Same, Tables
from spl_engine.watching import checkpoint

FAR_FROM_ROAD_KM = 2.0


def joined_roads(tables: Tables, roads: pd.DataFrame, speed_kmh: float, metres: float | None) -> JoinedRoads:
    """`speed_kmh` is for the roads that have none."""
    speeds = np.where(roads["speed_kmh"].to_numpy() > 0, roads["speed_kmh"], speed_kmh)
    lines, oneway = roads["geometry"].to_numpy(), roads["oneway"].to_numpy(dtype=object)
    edge_km, tags = roads["edge_km"].to_numpy(), Tags(roads, len(roads))

    def join() -> tuple[JoinedRoads, np.ndarray]:
        checkpoint("Joining the roads")
        network = join_roads(lines, speeds, oneway, edge_km, tables.planar)
        if not len(network.first):
            raise InputError(f"{tables.locate('roads')}: no road has any length. Export the layer again.")
        return join_ends(network, tags, JOIN_METRES if metres is None else metres), lines

    # Each copy of the tables has new frames but the same shapes, which the memo keeps alive under their ids.
    figures = (speeds.tobytes(), edge_km.tobytes(), metres)
    inputs = (tuple(map(id, lines)), "".join(oneway + ","), tags.fingerprint(), *figures)
    return tables.memo.get("joined roads", inputs, join)[0]


def road_travel(tables: Tables, roads: pd.DataFrame, tariff: Tariff) -> RoadTravel:
    site_xy, customer_xy = (frame[["x", "y"]].to_numpy() for frame in (tables.sites, tables.customers))
    check_pair_count(len(site_xy) * len(customer_xy), "pairs of a site and a customer need a route")
    unknown = ~(roads["speed_kmh"].to_numpy() > 0)
    joined = joined_roads(tables, roads, tariff.speed_kmh, tariff.join_metres)
    inputs = (Same(joined), customer_xy.tobytes())
    router = tables.memo.get("router", inputs, lambda: Router(joined.network, customer_xy))
    travel = RoadTravel(router, site_xy, customer_xy, tariff)
    notes = ["Travel is by the fastest route over the roads, with a straight leg to the road at each end."]
    if unknown.any():
        notes.append(
            f"Assumed: {tariff.speed_kmh:g} km/h on {counted(int(unknown.sum()), 'road')} with no speed and no "
            "known class (travel.speed_kmh)."
        )
    travel.notes = (*notes, *gap_notes(tables, joined, travel, tariff), *_warnings(tables, travel))
    return travel


def _warnings(tables: Tables, travel: RoadTravel) -> list[str]:
    notes = []
    for table, stops in (("customers", travel.customer_stops), ("sites", travel.site_stops)):
        far = f"over {FAR_FROM_ROAD_KM:g} km from a road (up to {stops.leg_km.max():,.1f} km)"
        for rows, what in (
            (stops.leg_km > FAR_FROM_ROAD_KM, f"far from the roads, {far}"),
            (stops.on_island, "cut off from the main road network, on an island of it or by one-way streets"),
            (
                stops.passed_over,
                "beside a road that is cut off from the rest, and joined to the next nearest",
            ),
        ):
            if ids := getattr(tables, table)["id"][rows].tolist():
                notes.append(
                    f"{counted(len(ids), table[:-1])} {'is' if len(ids) == 1 else 'are'} {what}: {listed(ids)}."
                )
    return notes
