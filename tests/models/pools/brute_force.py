"""Made-up small studies, and their optimum by trying every plan. It shares no arithmetic with the model."""

import itertools
from functools import cache

import numpy as np
from scipy import stats

from tests.builders import make_study

COUNTS = np.arange(400)


def on_order(calls, all_calls, transit_days, utilisation, plant_stock, exact):
    """The distribution of a stream's units on order, from the definitions."""
    share, transit = calls / all_calls, transit_days / 365
    if not exact:
        owed = utilisation ** (plant_stock + 1) / (1 - utilisation)
        return stats.poisson.pmf(COUNTS, calls * transit + share * owed)
    in_line = (1 - utilisation) * utilisation ** (COUNTS + plant_stock)
    in_line[0] = 1 - utilisation ** (plant_stock + 1)
    return np.convolve(_binomial(share) @ in_line, stats.poisson.pmf(COUNTS, calls * transit))[: len(COUNTS)]


@cache
def _binomial(share):
    counts = COUNTS[:150]
    thinned = np.zeros((len(COUNTS), len(COUNTS)))
    thinned[:150, :150] = stats.binom.pmf(counts[:, None], counts, min(share, 1))
    return thinned


def small_study(seed, **changes):
    """Four sites and five customers, with stock dear enough to matter, and every kind of limit."""
    random = np.random.default_rng(seed)
    sites = {
        "id": list("ABCD"),
        "x": random.uniform(0, 200, 4),
        "y": random.uniform(0, 200, 4),
        "fixed_cost": random.uniform(0, 2500, 4).round(),
        "pool": random.choice(["east", "east", "west", "west", ""], 4),
        "transit_days": random.uniform(0, 9, 4).round(1),
        "max_stock": random.choice([np.nan, np.nan, np.nan, 1, 2, 3], 4),
        "status": ["candidate", *random.choice(["candidate"] * 6 + ["open", "closed"], 3)],
    }
    customers = {"x": random.uniform(0, 200, 5), "y": random.uniform(0, 200, 5)}
    customers["demand"] = random.uniform(2, 50, 5).round(1)
    site_parts = {"site": list("ABCD"), "part": "P", "holding_cost": random.uniform(300, 1500, 4).round()}
    settings = {
        "max_wait_hours": float(random.choice([3, 10, 30, 300])),
        "plant_utilisation": float(random.choice([0.3, 0.6, 0.8])),
        "plant_holding_cost": float(random.uniform(100, 1200)),
        "backorder_cost": float(random.choice([0, 800, 8000])),
        "transship_cost": float(random.choice([0, 300, 2000])),
        "max_stock": 4,
        "plant_max_stock": 5,
        "evaluation": str(random.choice(["exact", "metric"])),
        "transshipment": bool(random.random() < 0.75),
    } | changes
    study = make_study(
        {"travel.cost_per_km": float(random.choice([0.05, 0.4]))}
        | {f"pools.{name}": value for name, value in settings.items()},
        customers=customers,
        sites=sites,
        site_parts=site_parts,
    )
    window = max(study.travel.nearest(study.available).hours.max(), random.uniform(1.5, 3))
    return study.with_settings({"pools.window_hours": float(window)})


def brute_force(study):
    """The least cost, inf where no plan meets the wait limit, and the least that the longest wait can be."""
    rules, sites, calls = study.settings.pools, study.sites, study.demand.by_customer
    km = np.linalg.norm(study.site_xy[:, None] - study.customer_xy, axis=2)
    usable = np.flatnonzero(sites["status"] != "closed")
    forced = set(np.flatnonzero(sites["status"] == "open"))
    names = [pool if pool and rules.transshipment else site for site, pool in enumerate(sites["pool"])]
    pools = [
        tuple(site for site in usable if names[site] == name) for name in {names[site] for site in usable}
    ]
    room = sites["max_stock"].fillna(rules.max_stock).to_numpy(int)
    stocks = range(rules.plant_max_stock + 1) if rules.plant_stock is None else [rules.plant_stock]
    busy, exact = rules.plant_utilisation, rules.evaluation == "exact"
    transit = {pool: sites["transit_days"].iloc[list(pool)].max() for pool in pools}

    @cache
    def means(pool, load, level):
        """Units on hand and short, for each of the plant's levels."""
        chances = _chances(pool, round(load, 6))
        return chances @ np.maximum(level - COUNTS, 0), chances @ np.maximum(COUNTS - level, 0)

    @cache
    def _chances(pool, load):
        return np.array([on_order(load, calls.sum(), transit[pool], busy, stock, exact) for stock in stocks])

    @cache
    def best_of(pool, loads):
        cost, wait = np.full(len(stocks), np.inf), np.full(len(stocks), np.inf)
        for flags in itertools.product([False, True], repeat=len(pool)):
            if any(
                not flag and (load or site in forced)
                for flag, load, site in zip(flags, loads, pool, strict=True)
            ):
                continue
            opened = [(site, load) for flag, load, site in zip(flags, loads, pool, strict=True) if flag]
            for level in range(min((room[site] for site, _ in opened), default=9) + 1):
                if rules.site_stock not in (None, level):
                    continue
                owed = means(pool, sum(loads), level * len(opened))[1]
                total = (rules.backorder_cost - rules.transship_cost) * owed
                for site, load in opened:
                    left, short = means(pool, load, level)
                    total = total + study.fixed_cost[site] + study.holding_cost[site, 0] * left
                    total = total + rules.transship_cost * short
                hours = 8760 * owed / (sum(loads) or 1)
                cost = np.minimum(cost, np.where(hours <= rules.max_wait_hours, total, np.inf))
                wait = np.minimum(wait, hours)
        return cost, wait

    plant = [sum((stock - n) * (1 - busy) * busy**n for n in range(stock)) for stock in stocks]
    near = [[s for s in usable if km[s, j] / 60 <= rules.window_hours + 1e-9] for j in range(len(calls))]
    least_cost = least_wait = np.inf
    for choice in itertools.product(*near):
        loads = np.bincount(choice, calls, len(sites))
        costs, waits = zip(*(best_of(pool, tuple(loads[list(pool)])) for pool in pools), strict=True)
        transport = calls @ km[choice, range(len(calls))] * study.settings.travel.cost_per_km
        least_cost = min(
            least_cost, transport + (sum(costs) + rules.plant_holding_cost * np.array(plant)).min()
        )
        least_wait = min(least_wait, np.max(waits, axis=0).min())
    return least_cost, least_wait
