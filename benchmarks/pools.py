"""The pools model beside locating first and stocking afterwards: `python -m benchmarks.pools [ROW ...]`.

A row is chosen by any part of its name. The Nigerian towns come from GeoNames, through the `samples` extra.
"""

import sys
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import shapely

import spl_engine
from benchmarks.harness import measured, print_table
from sample_maps.builder.sources import places
from spl_engine.models import MODELS
from spl_engine.models.in_force import in_force
from spl_engine.models.pools.evaluator import price_layout
from spl_engine.models.pools.problem import problem_of
from spl_engine.models.pools.search.start import cheapest_sites, stocked_sites
from spl_engine.solving.run import Run
from spl_engine.study.study import DAYS_PER_YEAR, Study
from tests.builders import CASES, make_study

TOWNS_PER_STATE = {37: 1, 109: 3, 181: 5}
# The search is given a little less than each target, which covers the whole call.
PAPER_SECONDS, SAMPLE_SECONDS = 9.0, 55.0


def paper_study(nodes: int, km: float = 150, utilisation: float = 0.9, dearer: float = 1) -> Study:
    """The paper's settings, with its unit of time as a day. `dearer` multiplies the costs of stock."""
    towns = places(500).query("country == 'NG'")
    plant = towns[towns["name"] == "Abuja"].head(1)
    states = towns[towns["admin1code"] != plant["admin1code"].item()].groupby("admin1code")
    towns = pd.concat([plant, states.head(TOWNS_PER_STATE[nodes])]).rename(columns={"lon": "x", "lat": "y"})
    assert len(towns) == nodes
    region = spl_engine.load("nigeria").tables.region
    state = shapely.STRtree(region["geometry"]).nearest(shapely.points(towns[["x", "y"]]))
    stock_cost = DAYS_PER_YEAR * dearer
    return make_study(
        {
            "travel.speed_kmh": 100,
            "travel.cost_per_km": 0.1,
            "parts.holding_cost": 50 * stock_cost,
            "pools.plant": "1",
            "pools.window_hours": km / 100,
            "pools.max_wait_hours": 0.2 * 24,
            "pools.plant_utilisation": utilisation,
            "pools.resupply_km_per_day": 2400,
            "pools.plant_holding_cost": 50 * stock_cost,
            "pools.transship_cost": 25 * stock_cost,
            "pools.backorder_cost": 70 * stock_cost,
            "pools.max_stock": 10,
        },
        planar=False,
        customers=towns[["name", "x", "y"]].assign(
            demand=(towns["population"] * 1e-5).clip(upper=10) * DAYS_PER_YEAR
        ),
        sites=towns[["name", "x", "y"]].assign(
            fixed_cost=10_000 * DAYS_PER_YEAR, pool=region["pool"].to_numpy()[state]
        ),
    )


def slow_moving_study(nodes: int) -> Study:
    """The same towns with made-up figures, under which sites, transport and stock all matter."""
    study, random = paper_study(nodes), np.random.default_rng(0)
    return study.with_tables(
        customers=study.tables.customers.assign(demand=random.uniform(2, 30, nodes)),
        sites=study.tables.sites.assign(fixed_cost=random.uniform(800, 2500, nodes)),
    ).with_settings(
        {
            "travel.cost_per_km": 1,
            "parts.holding_cost": 600,
            "pools.max_wait_hours": 6,
            "pools.resupply_km_per_day": 150,
            "pools.plant_holding_cost": 400,
            "pools.transship_cost": 300,
            "pools.backorder_cost": 840,
        }
    )


def rows() -> dict[str, tuple[Callable[[], Study], float]]:
    found: dict[str, tuple[Callable[[], Study], float]] = {}
    for label, build in (
        ("150 km", paper_study),
        ("100 km, plant 50% busy", partial(paper_study, km=100, utilisation=0.5)),
        ("slow movers", slow_moving_study),
        ("stock 100× dearer", partial(paper_study, dearer=100)),
    ):
        for nodes in TOWNS_PER_STATE:
            found[f"{nodes} nodes, {label}"] = (partial(build, nodes), PAPER_SECONDS)
    for name in ("nigeria", "united_states"):
        found[f"`{name}` sample"] = (partial(spl_engine.load, name), SAMPLE_SECONDS)
    return found


def locate_then_stock(study: Study, seconds: float) -> tuple[float, bool]:
    """The best sites for fixed and transport costs, then the cheapest stock for them."""
    problem = problem_of(in_force(study, MODELS["pools"]).study)
    is_open, _ = cheapest_sites(problem, Run(seconds))
    assert is_open is not None
    plan = price_layout(problem, stocked_sites(problem, is_open))
    return plan.total, plan.meets_targets


def measure(name: str, study: Study, seconds: float) -> list[object]:
    first: list[float] = []

    def note_first(progress: spl_engine.Progress) -> None:
        if progress.plan is not None and not first:
            first.append(progress.seconds)

    with measured() as ours:
        plan = spl_engine.solve(study, "pools", time_limit=seconds, on_progress=note_first)
    with measured() as theirs:
        baseline, meets_limit = locate_then_stock(study, seconds)
    return [
        name,
        f"{plan.total:,.0f}",
        f"{plan.gap:.2%}",
        f"{first[0]:.2f}",
        f"{ours.seconds:.1f}",
        f"{ours.peak_mb:.0f}",
        f"{baseline / plan.total - 1:+.2%}" if meets_limit else "misses the wait limit",
        f"{theirs.seconds:.1f}",
    ]


def main(wanted: list[str]) -> None:
    spl_engine.solve(spl_engine.load(CASES / "pools" / "study.toml"), "pools")  # Compiles the kernels.
    chosen = {name: row for name, row in rows().items() if not wanted or any(w in name for w in wanted)}
    print_table(
        [
            "study",
            "cost",
            "proven gap",
            "first plan (s)",
            "seconds",
            "peak MB",
            "baseline's cost",
            "its seconds",
        ],
        [measure(name, build(), seconds) for name, (build, seconds) in chosen.items()],
    )


if __name__ == "__main__":
    main(sys.argv[1:])
