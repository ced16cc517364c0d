"""Small made-up studies for the whole-network model."""

import numpy as np

from tests.builders import make_study


def small_study(seed, **settings):
    """Few enough sites, parts and calls for brute force. Everyone has a site within their window."""
    random = np.random.default_rng(seed)
    sites, customers, parts = random.integers(2, 5), random.integers(4, 9), random.integers(1, 4)
    site_at = random.uniform(0, 200, (sites, 2))
    at = site_at[random.integers(sites, size=customers)] + random.uniform(-60, 60, (customers, 2))
    pairs = np.argwhere(random.random((customers, parts)) < 0.8)
    return make_study(
        {
            "classes": {
                "gold": {"window_hours": 1.5, "in_time": random.choice([0.85, 0.95])},
                "silver": {"window_hours": 3, "in_time": 0.8},
                "next_day": {"window_hours": 24, "in_time": random.choice([0.7, 0.9])},
            },
            "system.central": "s0",
            "system.direct_cost": 90,
            "system.resupply_cost": 12,
            "system.backstop_share": random.choice([0.8, 0.95]),
            "system.promise": random.choice(["class", "class", "customer"]),
            **{key.replace("__", "."): value for key, value in settings.items()},
        },
        customers={
            "id": [f"c{n}" for n in range(customers)],
            "x": at[:, 0],
            "y": at[:, 1],
            "class": random.choice(["gold", "silver", "next_day"], customers, p=[0.4, 0.35, 0.25]),
        },
        sites={
            "id": [f"s{n}" for n in range(sites)],
            "x": site_at[:, 0],
            "y": site_at[:, 1],
            "fixed_cost": random.uniform(100, 1500, sites).round(),
            "transit_days": random.choice([1.0, 2.0], sites),
        },
        parts={
            "id": [f"p{n}" for n in range(parts)],
            "value": random.lognormal(7, 1, parts).round(),
            "lead_time_days": random.choice([14.0, 30.0, 60.0], parts),
        },
        demand={
            "customer": [f"c{n}" for n in pairs[:, 0]],
            "part": [f"p{n}" for n in pairs[:, 1]],
            "rate": random.uniform(0.05, 1.2, len(pairs)),
        },
    )


def one_part(rate=12.0, *, window=4.0, lead=30.0, transit=2.0, sites=1, **settings):
    """One customer, 60 km from the first of some sites in a row."""
    return make_study(
        {
            "system.window_hours": window,
            "system.central": "1",
            "system.direct_cost": 90,
            "system.resupply_cost": 12,
            **{key.replace("__", "."): value for key, value in settings.items()},
        },
        customers={"x": [0.0], "y": [0.0], "demand": [rate]},
        sites={"x": 60.0 + 10 * np.arange(sites), "y": 0.0, "fixed_cost": 1000.0, "transit_days": transit},
        parts={"id": ["p"], "value": [2000.0], "lead_time_days": [lead]},
    )
