"""Made-up studies for the coverage tests."""

import numpy as np
import pandas as pd

from tests.builders import make_study


def tiers(*pairs, unit="radius_km"):
    return [{unit: limit, "share": share} for limit, share in pairs]


def on_a_line(settings=None, **tables):
    """Customers at 0, 20 and 40 km with 365 calls each. A site stands 1 km from each."""
    tables = {
        "customers": {"id": ["a", "b", "c"], "x": [0, 20, 40], "y": 0, "demand": 365},
        "sites": {"id": ["A", "B", "C"], "x": [0, 20, 40], "y": 1, "fixed_cost": 100},
    } | tables
    base = {
        "coverage.tiers": tiers((25, 0.5), (5, 0.5)),
        "coverage.holding_cost": 10,
        "coverage.lead_time_days": 1,
        "coverage.fill_rate": 0.9,
    }
    return make_study(base | (settings or {}), **tables)


def scattered(seed, radii, sites=7, customers=14, settings=None, status="candidate"):
    random = np.random.default_rng(seed)

    def points(count, **columns):
        return {"x": random.uniform(0, 100, count), "y": random.uniform(0, 100, count), **columns}

    return make_study(
        {"coverage.tiers": [{"radius_km": radius} for radius in radii]} | (settings or {}),
        customers=points(customers, demand=random.integers(1, 40, customers)),
        sites=points(sites, fixed_cost=random.integers(0, 3000, sites), status=status),
        parts={"id": ["p", "q"], "holding_cost": [900, 60], "lead_time_days": [9, 30], "share": [0.3, 0.7]},
    )


def san_francisco(shared_data, *pairs):
    folder = shared_data / "san_francisco"
    tracts = pd.read_csv(folder / "SF_demand_205_centroid_uniform_weight.csv", dtype={"NAME": str})
    stores = pd.read_csv(folder / "SF_store_site_16_longlat.csv")
    roads = pd.read_csv(next(folder.glob("SF_network_*.csv")), dtype={"DestinationName": str})
    return make_study(
        {"coverage.tiers": tiers(*pairs)},
        planar=False,
        customers={
            "id": tracts["NAME"],
            "x": tracts["long"],
            "y": tracts["lat"],
            "demand": tracts["POP2000"],
        },
        sites={"id": stores["NAME"], "x": stores["long"], "y": stores["lat"]},
        lanes={"site": roads["name"], "customer": roads["DestinationName"], "km": roads["distance"] / 1000},
    )
