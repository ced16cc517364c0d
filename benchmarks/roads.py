"""Travel times for 200 sites and 20,000 customers over a made-up grid of 200,000 road segments.

python -m benchmarks.roads. networkx routes from a few of the sites, as the baseline and as a check.
"""

import time

import networkx as nx
import numpy as np
import pandas as pd
import shapely

from benchmarks.harness import measured, print_table
from spl_engine.geo.space import Space
from spl_engine.study.road_trips import joined_roads
from tests.builders import make_study

SIDE, SITES, CUSTOMERS, CHECKED, ROUGH = 317, 200, 20_000, 2, 20_000


def main() -> None:
    random = np.random.default_rng(0)
    node = np.arange(SIDE**2).reshape(SIDE, SIDE)
    xy = np.indices((SIDE, SIDE)).reshape(2, -1).T * 0.02 + (7, 48) + random.uniform(0, 0.008, (SIDE**2, 2))
    ends = np.vstack(
        [
            np.column_stack([a.ravel(), b.ravel()])
            for a, b in ((node[:-1], node[1:]), (node.T[:-1], node.T[1:]))
        ]
    )
    speeds = random.choice([30.0, 50, 80, 110], len(ends))
    oneway = np.where(random.random(len(ends)) < 0.1, "yes", "")
    site_nodes, customer_nodes = np.split(random.choice(SIDE**2, SITES + CUSTOMERS, replace=False), [SITES])
    off_road = random.uniform(-0.005, 0.005, (CUSTOMERS, 2)) * (np.arange(CUSTOMERS) >= 1000)[:, None]
    study = make_study(
        planar=False,
        roads={"geometry": shapely.linestrings(xy[ends]), "speed_kmh": speeds, "oneway": oneway},
        sites=pd.DataFrame(xy[site_nodes], columns=["x", "y"]),
        customers=pd.DataFrame(xy[customer_nodes] + off_road, columns=["x", "y"]),
    )
    moved = study.sites.assign(x=study.sites["x"] + 0.1 * (study.sites.index == 0))
    steps = {
        "every trip, the first time": lambda: study.travel,
        "one route for the map": lambda: study.travel.route(0, 0),
        "after a change of cost": lambda: study.with_settings({"travel.cost_per_km": 2}).travel,
        "after a site is closed": lambda: study.with_open_sites(["1"]).travel,
        "after a site is moved": lambda: study.with_tables(sites=moved).travel,
    }
    rows = []
    for title, step in steps.items():
        with measured() as measure:
            step()
        rows.append([title, f"{measure.seconds:.2f}", f"{measure.peak_mb:,.0f}"])

    lines = xy[ends]
    rough = random.choice(len(lines), ROUGH, replace=False)
    way = lines[rough, 0] - lines[rough, 1]
    short = np.where(np.arange(ROUGH) % 10, 0.5, 8)[:, None] / 111_000  # Metres, as degrees.
    lines[rough, 1] += way / np.hypot(*way.T)[:, None] * short
    for title, shapes in (("as drawn", xy[ends]), (f"with {ROUGH:,} ends that fall short", lines)):
        tables = study.with_tables(
            roads=study.tables.roads.assign(geometry=shapely.linestrings(shapes))
        ).tables
        for metres in (0, 1):
            with measured() as measure:
                joined_roads(tables, tables.roads, 60, metres)
            rows.append(
                [
                    f"the network {title}, joined within {metres} m",
                    f"{measure.seconds:.2f}",
                    f"{measure.peak_mb:,.0f}",
                ]
            )

    hours, graph = Space(False).km(xy[ends[:, 0]], xy[ends[:, 1]]) / speeds, nx.DiGraph()
    graph.add_weighted_edges_from(zip(*ends.T.tolist(), hours, strict=True))
    graph.add_weighted_edges_from(zip(*ends[oneway == "", ::-1].T.tolist(), hours[oneway == ""], strict=True))
    started = time.perf_counter()
    reached = [nx.single_source_dijkstra_path_length(graph, int(site)) for site in site_nodes[:CHECKED]]
    seconds = (time.perf_counter() - started) * SITES / CHECKED
    rows.append([f"networkx's searches alone, scaled from {CHECKED} sites", f"{seconds:.0f}", ""])
    for site, expected in enumerate(reached):
        found = study.travel.between(np.full(1000, site), np.arange(1000)).hours
        np.testing.assert_allclose(found, [expected[end] for end in customer_nodes[:1000]], rtol=1e-6)
    print_table([f"{len(ends):,} segments", "seconds", "peak MB"], rows)


if __name__ == "__main__":
    main()
