"""Small made-up studies and items for the contracts tests."""

import itertools
import math

import numpy as np

from spl_engine.models.contracts.policies.item import Item, Policy
from tests.builders import make_study

STRATEGIES = ("uniform", "dedicated", "reserved", "combined")
SHORTAGES = ("backorder", "emergency")


def rules(strategy, shortage="backorder"):
    return {"contracts.strategy": strategy, "contracts.shortage": shortage}


def three_customers(settings=None, **tables):
    """One, two and three hours from the warehouse. Cham never calls for the valve."""
    given = {
        "customers": {
            "id": ["a", "b", "c"],
            "name": ["Ada", "Bida", "Cham"],
            "x": [60.0, -120.0, 180.0],
            "y": 0.0,
            "class": ["gold", "standard", "standard"],
        },
        "sites": {"id": ["W"], "x": [0.0], "y": [0.0], "status": ["open"]},
        "parts": {"id": ["pump", "valve"], "holding_cost": [900.0, 200.0], "lead_time_days": [10.0, 20.0]},
        "demand": {
            "customer": ["a", "a", "b", "b", "c"],
            "part": ["pump", "valve", "pump", "valve", "pump"],
            "rate": [6.0, 4.0, 20.0, 9.0, 15.0],
        },
    }
    classes = {"classes.gold": {"max_wait_hours": 2}, "classes.standard": {"max_wait_hours": 24}}
    return make_study({"travel.speed_kmh": 60, **classes, **(settings or {})}, **given | tables)


def drawn_study(seed, shortage, parts, customers, most_calls=12.0):
    """Three classes with emergency deliveries, some of them quicker than the trip. Some pairs have no demand."""
    random = np.random.default_rng(seed)
    limits = {"gold": 3, "silver": 9, "bronze": 30} if shortage == "emergency" else {"gold": 3, "bronze": 30}
    rate = random.uniform(1, most_calls, (customers, parts)) * (random.random((customers, parts)) > 0.15)
    return make_study(
        {
            "travel.speed_kmh": 60,
            "contracts.shortage": shortage,
            "contracts.dedicated_holding_factor": random.choice([0.8, 1, 1.3]),
            **{f"classes.{name}": {"max_wait_hours": hours} for name, hours in limits.items()},
        },
        customers={
            "x": random.uniform(0, 170, customers),
            "y": 0.0,
            "class": np.resize(list(limits), customers),
            "emergency_hours": random.choice([1, 40, 90], customers, p=[0.15, 0.45, 0.4]),
        },
        sites={"id": ["W"], "x": [0.0], "y": [0.0]},
        parts={
            "id": [f"P{part}" for part in range(parts)],
            "holding_cost": random.uniform(100, 1000, parts),
            "lead_time_days": random.uniform(4, 16, parts),
            "emergency_cost": random.uniform(0, 150, parts),
        },
        demand={
            "customer": np.repeat([str(row + 1) for row in range(customers)], parts),
            "part": np.tile([f"P{part}" for part in range(parts)], customers),
            "rate": rate.ravel(),
        },
    )


def item_of(rate, emergency, **changes):
    """With a lead time of 1, so that each rate is a load."""
    rate = np.array(rate, dtype=float)
    users = np.arange(len(rate))
    fields = {
        "trip": 0.02 + 0.03 * users,
        "tier": users,
        "emergency_time": 0.3 - 0.05 * users,
        "emergency_cost": 2.0 + users,
        "lead_time": 1.0,
        "holding": 1.0,
        "dedicated_holding": 1.25,
        "max_stock": math.inf,
    }
    return Item(part=0, users=users, rate=rate, emergency=emergency, **fields | changes)


def every_policy(item, strategy, top, deepest):
    tiers, tier = np.unique(item.tier, return_inverse=True)
    for level in range(top + 1):
        yield Policy(level)
        if strategy in ("reserved", "combined"):
            for kept in itertools.combinations_with_replacement(range(level + 1), len(tiers) - 1):
                if any(kept):
                    yield Policy.reserving(level, np.array([0, *kept])[tier])
        if strategy in ("dedicated", "combined"):
            for units in itertools.product(range(deepest + 1), repeat=len(item.rate)):
                if any(units):
                    yield Policy.dedicating(level, np.array(units))
