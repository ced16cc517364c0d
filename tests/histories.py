"""Made-up networks whose true rates are known, and histories drawn from them."""

import numpy as np
import pandas as pd

from tests.builders import make_study

START = np.datetime64("2020-01-01")
CLASSES = {"gold": {"window_hours": 3, "in_time": 0.9}, "next_day": {"window_hours": 24, "in_time": 0.9}}


def dates(days):
    return (START + np.asarray(days).astype(int)).astype(str)


def logged(calls, settings=None, **tables):
    """One customer beside one site. `calls` are (day, part, units)."""
    day, part, units = zip(*calls, strict=True)
    given = {
        "customers": {"id": ["c"], "x": [0.0], "y": [0.0]},
        "sites": {"id": ["S"], "x": [30.0], "y": [0.0], "fixed_cost": [100.0]},
        "parts": {"id": sorted(set(part)), "value": 100.0, "lead_time_days": 30.0},
        "history": {"date": dates(day), "part": part, "quantity": units},
    }
    return make_study(settings, **given | tables)


def fleet(seed=0, customers=30, parts=60, years=3, models=3, sizes=(1,), calls=200):
    """The tables by layer, and the true calls a year by customer and part."""
    random = np.random.default_rng(seed)
    machines = random.poisson(0.8, (customers, models)).astype(float)
    machines[machines.sum(axis=1) == 0, 0] = 1
    failures = np.zeros((models, parts))
    failures[random.integers(models, size=parts), np.arange(parts)] = random.lognormal(0, 1.3, parts)
    failures *= calls / (machines @ failures).sum()
    truth, at = machines @ failures, random.uniform(0, 200, (customers, 2))
    who, what = np.array([f"c{n}" for n in range(customers)]), np.array([f"p{n}" for n in range(parts)])
    pair = np.arange(truth.size).repeat(random.poisson(truth.ravel() * years))
    customer, part = np.divmod(pair, parts)
    (owner, owned), (model, billed) = np.nonzero(machines), np.nonzero(failures)
    tables = {
        "customers": {
            "id": who,
            "x": at[:, 0],
            "y": at[:, 1],
            "class": random.choice(list(CLASSES), customers),
        },
        "sites": {
            "id": list("WAB"),
            "x": [100.0, 50, 150],
            "y": [100.0, 60, 140],
            "fixed_cost": 500.0,
            "transit_days": 2.0,
        },
        "parts": {"id": what, "value": random.lognormal(5, 1, parts).round(), "lead_time_days": 30.0},
        "installed_base": {
            "customer": who[owner],
            "model": owned.astype(str),
            "count": machines[owner, owned],
        },
        "bill": {"model": model.astype(str), "part": what[billed], "failure_rate": failures[model, billed]},
        "history": {
            "date": dates(random.integers(365 * years, size=len(pair))),
            "part": what[part],
            "customer": who[customer],
            "quantity": random.choice(sizes, len(pair)),
        },
    }
    return {layer: pd.DataFrame(columns) for layer, columns in tables.items()}, truth


def fleet_study(without=(), settings=None, **options):
    tables, _ = fleet(**options)
    given = {"classes": CLASSES, "system.central": "W", "system.backstop_share": 0.9, **(settings or {})}
    return make_study(given, **{layer: frame for layer, frame in tables.items() if layer not in without})


def dense(demand):
    rates = np.zeros((demand.customer_count, demand.part_count))
    rates[demand.customer, demand.part] = demand.rate
    return rates
