"""Made-up studies for the sharing model."""

import numpy as np

from tests.builders import make_study


def targets(*pairs):
    return [{"hours": hours, "share": share} for hours, share in pairs]


def paper_study(seed, *, sites=10, customers=75, load=1.0, holding=600.0, **rules):
    """The paper's generator: a square of side 100, and up to 0.15 calls a month from each customer."""
    random = np.random.default_rng(seed)
    settings = {
        "targets": targets((4, 0.6), (8, 0.8), (12, 0.95)),
        "lateral_factor": 3,
        "direct_cost": 1000,
        "resupply_cost": 20,
        "max_stock": 3,
    } | rules
    return make_study(
        {"travel.speed_kmh": 5, "travel.cost_per_km": 2.5} | {f"sharing.{k}": v for k, v in settings.items()},
        customers=_points(random, customers) | {"demand": load * random.uniform(0, 1.8, customers)},
        sites=_points(random, sites),
        parts={"id": ["P"], "holding_cost": [holding], "lead_time_days": [3]},
    )


def odd_study(seed, **rules):
    """Three or four sites, with a seeded mix of pools, lanes, lead times, holding costs and limits."""
    random = np.random.default_rng(seed)
    count, customers = int(random.integers(3, 5)), int(random.integers(2, 9))
    tables = {
        "customers": _points(random, customers) | {"demand": random.uniform(0.5, 9, customers)},
        "sites": _points(random, count) | {"pool": random.choice(["north", "south"], count)},
        "parts": {"id": ["P"], "holding_cost": [random.choice([40, 400, 2500])], "lead_time_days": [8]},
    }
    ids = [str(row + 1) for row in range(count)]
    if random.random() < 0.5:
        tables["site_parts"] = {
            "site": ids,
            "part": "P",
            "lead_time_days": random.choice([0, 2, 8, 8, 25], count),
            "holding_cost": random.uniform(100, 900, count),
        }
    if random.random() < 0.3:
        site, customer = np.nonzero(
            (random.random((count, customers)) < 0.7) | (np.arange(count) == 0)[:, None]
        )
        tables["lanes"] = {
            "site": site + 1,
            "customer": customer + 1,
            "cost": random.uniform(5, 300, len(site)),
        }
    settings = {
        "targets": targets((6, random.choice([0, 0.2, 0.4])), (22, random.choice([0.6, 0.8, 0.93]))),
        "scope": random.choice(["all", "all", "all", "pool", "none"]).item(),
        "lateral_factor": random.choice([0.5, 1, 3]),
        "direct_cost": random.choice([0, 150, 2000]),
        "resupply_cost": 20,
        "max_stock": 2,
    } | rules
    given = {"travel.speed_kmh": 5, "travel.cost_per_km": 2.5} | {
        f"sharing.{k}": v for k, v in settings.items()
    }
    return make_study(given, **tables)


def large_study(seed, *, sites=100, customers=5000, parts=50, **rules):
    """A square of side 1,000 km, with parts from cheap and fast to dear and slow."""
    random = np.random.default_rng(seed)
    value = np.geomspace(500, 40_000, parts)
    share = value**-0.6 * random.uniform(0.5, 1.5, parts)
    settings = {"targets": targets((2, 0.6), (4, 0.95)), "lateral_factor": 2, "direct_cost": 3000} | rules
    return make_study(
        {"travel.speed_kmh": 60, "travel.cost_per_km": 1.5}
        | {f"sharing.{k}": v for k, v in settings.items()},
        customers=_points(random, customers, 1000) | {"demand": random.lognormal(1, 0.8, customers)},
        sites=_points(random, sites, 1000),
        parts={
            "id": [f"P{row + 1}" for row in range(parts)],
            "value": value,
            "share": share / share.sum(),
            "lead_time_days": random.choice([3, 7, 14, 21], parts),
        },
    )


def stock_plan(study, levels):
    """A plan of every site, with the first part's levels."""
    part = study.parts["id"][0]
    return {
        "sites": list(study.sites["id"]),
        "stock": [
            {"site": site, "part": part, "level": int(level)}
            for site, level in zip(study.sites["id"], levels, strict=True)
        ],
    }


def _points(random, count, side=100):
    return {"x": random.uniform(0, side, count), "y": random.uniform(0, side, count)}
