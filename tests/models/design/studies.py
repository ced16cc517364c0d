"""Made-up and published studies, for the design model's tests and benchmarks."""

import numpy as np
import pandas as pd
from scipy.sparse import csgraph

from tests.builders import make_study

ORLIB_OPTIMA = {
    "cap71": 932615.750,
    "cap101": 796648.437,
    "cap131": 793439.562,
    "capa": 17156454.478,
    "pmed1": 5819,
    "pmed5": 1355,
    "pmed10": 1255,
    "pmed20": 1789,
}
SAN_FRANCISCO_OPTIMUM = 2_848_268_129.7145


def ids(prefix, count):
    return np.array([f"{prefix}{number + 1}" for number in range(count)])


def generated(sites, customers, parts, window_hours, seed, *, used_share=None, demand_factor=1, **design):
    """The generator of Gzara et al. on a 500 km square, without its constant cost per shipment.

    With `used_share`, each customer uses that share of the parts, and calls for each at least once a year.
    """
    random = np.random.default_rng(seed)
    site_xy, customer_xy = random.uniform(0, 500, (sites, 2)), np.empty((0, 2))
    while len(customer_xy) < customers:
        drawn = random.uniform(0, 500, (customers, 2))
        nearest = np.linalg.norm(drawn[:, None] - site_xy, axis=2).min(axis=1)
        customer_xy = np.vstack([customer_xy, drawn[nearest <= 100 * window_hours]])[:customers]
    rate = random.poisson(random.uniform(0.05, 1, parts), (customers, parts))
    if used_share:
        rate = np.maximum(rate, 1) * (random.random(rate.shape) < used_share)
    customer, part = np.nonzero(rate)
    holding = random.uniform(2000, 3000, parts) * random.uniform(0.125, 0.375, (sites, parts))
    site_ids, customer_ids, part_ids = ids("S", sites), ids("C", customers), ids("P", parts)
    settings = {"travel.speed_kmh": 100, "travel.cost_per_km": random.uniform(0.1, 0.2)}
    design = {"window_hours": window_hours, "max_stock": 10} | design
    return make_study(
        settings | {f"design.{key}": value for key, value in design.items()},
        customers={"id": customer_ids, "x": customer_xy[:, 0], "y": customer_xy[:, 1]},
        sites={
            "id": site_ids,
            "x": site_xy[:, 0],
            "y": site_xy[:, 1],
            "fixed_cost": random.uniform(500, 1500, sites),
        },
        parts={
            "id": part_ids,
            "lead_time_days": 7.0,
            "fill_rate": random.choice([0.5, 0.6, 0.7, 0.8, 0.9], parts),
        },
        demand={
            "customer": customer_ids[customer],
            "part": part_ids[part],
            "rate": rate[customer, part] * demand_factor,
        },
        site_parts={
            "site": np.repeat(site_ids, parts),
            "part": np.tile(part_ids, sites),
            "holding_cost": holding.ravel(),
        },
    )


def on_a_line(customers, sites, settings=None, *, demand=10.0, fixed_cost=100.0, parts=None, **tables):
    """Customers and sites at these km, driven at 100 km/h and 1 a km. A unit costs 50 a year, and takes 36.5 days."""
    own = tables.pop("customer_columns", {}), tables.pop("site_columns", {})
    return make_study(
        {"travel.speed_kmh": 100, "travel.cost_per_km": 1} | (settings or {}),
        customers={"id": ids("C", len(customers)), "x": customers, "y": 0.0, "demand": demand} | own[0],
        sites={"id": ids("S", len(sites)), "x": sites, "y": 0.0, "fixed_cost": fixed_cost} | own[1],
        parts={"id": ["P1"], "holding_cost": 50.0, "lead_time_days": 36.5} | (parts or {}),
        **tables,
    )


def from_costs(cost, fixed_cost, demand=1.0, **design):
    """Plain facility location, from the cost of one call by site and customer."""
    sites, customers = ids("S", cost.shape[0]), ids("C", cost.shape[1])
    lanes = {"site": np.repeat(sites, len(customers)), "customer": np.tile(customers, len(sites))}
    return make_study(
        {f"design.{key}": value for key, value in ({"fill_rate": 0, "window_hours": 1} | design).items()},
        customers={"id": customers, "x": 0.0, "y": 0.0, "demand": demand},
        sites={"id": sites, "x": 0.0, "y": 0.0, "fixed_cost": fixed_cost},
        lanes=lanes | {"hours": 0.5, "cost": cost.ravel()},
    )


def orlib_costs(path):
    """An OR-Library file's costs by site and customer, its fixed costs, and its p, if it has one."""
    numbers = np.array(path.read_text().split(), dtype=float)
    if path.stem.startswith("cap"):
        sites, customers = numbers[:2].astype(int)
        return numbers[2 + 2 * sites :].reshape(customers, -1)[:, 1:].T, numbers[3 : 2 + 2 * sites : 2], None
    nodes, _, most = numbers[:3].astype(int).tolist()
    lengths = np.zeros((nodes, nodes))
    for one, other, length in numbers[3:].reshape(-1, 3).astype(int):
        lengths[one - 1, other - 1] = lengths[other - 1, one - 1] = length
    return csgraph.shortest_path(lengths), np.zeros(nodes), most


def orlib(path):
    cost, fixed_cost, most = orlib_costs(path)
    return from_costs(cost, fixed_cost, max_sites=most)


def san_francisco_costs(folder):
    """Metres by store and tract, and each tract's people."""
    roads = pd.read_csv(next(folder.glob("SF_network_distance*")), dtype={"DestinationName": str})
    tracts = pd.read_csv(next(folder.glob("SF_demand*")), dtype={"NAME": str}).set_index("NAME")
    metres = roads.pivot(index="name", columns="DestinationName", values="distance")
    return metres.to_numpy(), tracts["POP2000"][metres.columns].to_numpy(float)
