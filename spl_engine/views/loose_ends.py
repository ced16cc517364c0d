"""The ends of roads that stop just short of another, as features for a map."""

import numpy as np
import shapely

from spl_engine.study.road_trips import joined_roads
from spl_engine.study.study import Study
from spl_engine.views.content import Heading, Table


def loose_ends(study: Study) -> Table | None:
    tables, travel = study.tables, study.settings.travel
    if tables.roads is None:
        return None
    roads = joined_roads(tables, tables.roads, travel.speed_kmh, travel.join_metres)
    network, loose = roads.network, roads.loose
    if not len(loose):
        return None
    own, other = network.road_ending_at[loose.end], network.road[loose.stretch]
    columns = {
        "name": (Heading("Road"), [tables.locate("roads", row) for row in own]),
        "gap": (Heading("Gap (m)", "number"), np.round(loose.km * 1000, 1)),
        "other": (
            Heading("Not joined to"),
            [tables.locate("roads", row).rpartition(", ")[2] for row in other],
        ),
    }
    points = shapely.points(study.space.unwrap(network.node_xy[loose.end]))
    return Table.of("loose_end", "Loose road ends", columns, points)
