"""Made-up whole networks with arbitrary stock, on which the system model's evaluator and its replay must agree."""

import numpy as np
import pandas as pd

import spl_engine
from tests.builders import make_study

LOADS = {"light": 0.3, "medium": 3.0, "heavy": 40.0, "very heavy": 400.0}  # A part's median calls a year.


def random_network(seed, load):
    """Windows by class and by part, lead times by site and part, and a backstop that may lie below any of them."""
    random = np.random.default_rng([seed, list(LOADS).index(load)])
    sites, customers, parts = (int(random.integers(*ends)) for ends in ((1, 7), (3, 16), (1, 9)))

    def places(letter, count):
        x, y = random.uniform(0, 250, (2, count))
        return {"id": np.array([f"{letter}{number}" for number in range(count)]), "x": x, "y": y}

    site, customer, part = places("S", sites), places("C", customers), places("P", parts)["id"]
    supplier, transit = random.choice([0, 2, 14, 45, 90], parts), random.choice([0, 1, 2, 7], sites)
    calls = LOADS[load] * random.lognormal(0, 1, parts)
    rates = calls[:, None] * random.dirichlet(np.ones(customers), parts)
    of_part, of_customer = np.nonzero((random.random(rates.shape) < 0.7) | (rates == rates.max()))
    tables = {
        "sites": site | {"transit_days": transit},
        "customers": customer | {"class": random.choice(["gold", "silver", "slow", ""], customers)},
        "parts": {
            "id": part,
            "lead_time_days": supplier,
            "window_hours": random.choice([np.nan, np.nan, np.nan, 1.5, 3, 30], parts),
        },
        "demand": {
            "customer": customer["id"][of_customer],
            "part": part[of_part],
            "rate": rates[of_part, of_customer],
        },
    }
    if random.random() < 0.4:
        at, of = np.nonzero(random.random((sites, parts)) < 0.5)
        days = np.maximum(supplier[of] + random.choice([-1, 0, 3, 20], len(at)), 0)
        if len(at):
            tables["site_parts"] = {"site": site["id"][at], "part": part[of], "lead_time_days": days}
    settings = {
        "travel.speed_kmh": 70,
        "classes.gold.window_hours": 2,
        "classes.silver.window_hours": 4,
        "classes.slow.window_hours": float(random.choice([20, 24, 68, 200])),
        "system.central": "S0",
        "system.window_hours": float(random.choice([3, 8, 48])),
        "system.backstop_hours": float(random.choice([1.5, 12, 20, 68, 72, 72, 400])),
    }
    on_order, plenty = calls * supplier / 365, random.choice([0, 0.5, 1, 1.3], parts)
    central = random.poisson(on_order * plenty + (plenty > 0))
    waiting = np.maximum(on_order - central, 0) + calls * 3 / 365
    is_open = random.random(sites) < 0.8
    levels = random.poisson(0.7 + waiting / max(is_open.sum(), 1), (sites, parts)) * is_open[:, None]
    plan = {
        "model": "system",
        "sites": site["id"][is_open].tolist(),
        "stock": [
            {"site": str(site["id"][at]), "part": str(part[of]), "level": int(levels[at, of])}
            for at, of in np.argwhere(levels)
        ],
        "central_stock": [
            {"part": str(id), "level": int(level)} for id, level in zip(part, central, strict=True)
        ],
    }
    return make_study(settings, **tables), plan


def promised_beside_replayed(study, decisions, calls):
    """A row for each class, the backstop and each customer. `error` is the replay's 95% half-width."""
    result = spl_engine.simulate(
        study, spl_engine.evaluate(study, decisions, "system"), years=calls / study.demand.rate.sum()
    )
    rows = pd.DataFrame([*result.overall, *result.classes, *result.rows])
    return rows.assign(gap=(rows["simulated"] - rows["promised"]).abs(), error=rows["half_width"])
