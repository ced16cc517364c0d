"""Price and check a plan's decisions, whoever made them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spl_engine.errors import counted, listed
from spl_engine.geo.travel import Trips, in_time
from spl_engine.models.pools.problem import Layout, Problem
from spl_engine.models.pools.stock import Standing, site_levels, standing, within_limit
from spl_engine.numerics.tolerances import SOLVER_ROUNDING
from spl_engine.solving.classes import Row, waits_by_class
from spl_engine.solving.frames import Flows, assignments_frame, sites_frame, stock_frame
from spl_engine.solving.plan import Plan, cost_split
from spl_engine.study.study import DAYS_PER_YEAR
from spl_engine.views.text import written


@dataclass(frozen=True, eq=False)
class Deployment:
    """Decisions as any plan may have them: `levels` is by site, and a customer may be split or unserved."""

    is_open: np.ndarray
    flows: Flows
    levels: np.ndarray
    plant_stock: int


def loads_of(problem: Problem, flows: Flows) -> np.ndarray:
    calls = problem.study.demand.rate[flows.row] * flows.share
    return np.bincount(flows.site, calls, len(problem.pool)).astype(float)


def price_layout(problem: Problem, layout: Layout) -> Plan:
    flows = Flows(problem.rows, layout.site, np.ones(len(layout.site)))
    levels = site_levels(problem, layout.is_open, layout.level)
    return price(problem, Deployment(layout.is_open, flows, levels, layout.plant_stock))


def price(problem: Problem, deployment: Deployment, notes: Sequence[str] = ()) -> Plan:
    study, flows, stock = problem.study, deployment.flows, int(deployment.plant_stock)
    trips = study.travel.between(flows.site, study.demand.customer[flows.row])
    loads = loads_of(problem, flows)
    figures = exact = standing(problem, loads, deployment.levels, stock)
    if not problem.supply.exact:
        exactly = replace(problem, supply=replace(problem.supply, exact=True))
        exact = standing(exactly, loads, deployment.levels, stock)
    cost = cost_split(
        fixed=study.fixed_cost[deployment.is_open].sum(),
        transport=(study.demand.rate[flows.row] * flows.share) @ trips.cost,
        holding=figures.holding_cost.sum(),
        transship=figures.loan_cost.sum(),
        backorder=figures.backorder_cost.sum(),
        plant_holding=problem.plant_holding * float(problem.supply.plant_on_hand(stock)),
    )
    pools = list(_pool_records(problem, deployment, figures, exact))
    misses = [
        *_wait_misses(problem, pools),
        *_reach_misses(problem, flows, trips),
        *_rule_misses(problem, deployment),
        *_departures(problem, deployment),
    ]
    levels = np.zeros((len(study.sites), len(study.parts)), dtype=np.int64)
    levels[:, problem.part] = deployment.levels
    return Plan(
        model=problem.settings.key,
        cost=cost,
        sites=sites_frame(study, deployment.is_open),
        stock=stock_frame(study, levels),
        assignments=assignments_frame(study, flows, trips.hours),
        service={"pools": [{"id": pool["id"], "wait_hours": pool["wait_hours"]} for pool in pools]},
        meets_targets=not misses,
        notes=(*misses, *_approximation_warning(problem, pools), *notes, *problem.notes),
        service_by_class=_by_class(problem, flows, exact),
        details={
            "part": study.parts["id"].iloc[problem.part],
            "plant": study.sites["id"].iloc[problem.plant],
            "plant_stock": stock,
            "evaluation": problem.settings.evaluation,
            "exact_cost": cost["total"] + float(exact.cost.sum() - figures.cost.sum()),
            "pools": pools,
        },
    )


def _by_class(problem: Problem, flows: Flows, exact: Standing) -> list[Row]:
    """A call waits as its pool's do."""
    demand = problem.study.demand
    customer, calls = demand.customer[flows.row], demand.rate[flows.row] * flows.share
    served, waiting = (
        np.bincount(customer, calls * weight, demand.customer_count)
        for weight in (1, exact.wait_hours[problem.pool[flows.site]])
    )
    return waits_by_class(problem.study, served, waiting / np.where(served > 0, served, 1))


def _pool_records(
    problem: Problem, deployment: Deployment, figures: Standing, exact: Standing
) -> Iterator[dict[str, Any]]:
    ids = problem.study.sites["id"].to_numpy()
    columns = {
        "transit_days": problem.transit * DAYS_PER_YEAR,
        "demand": figures.calls,
        "wait_hours": figures.wait_hours,
        "exact_wait_hours": exact.wait_hours,
        "on_hand": figures.on_hand,
        "on_loan": figures.on_loan,
        "backorders": figures.backorders,
    }
    for pool in np.unique(problem.pool[deployment.is_open]):
        sites = deployment.is_open & (problem.pool == pool)
        levels = deployment.levels[sites]
        yield {
            "id": problem.pooling.ids[pool],
            "sites": ids[sites].tolist(),
            "level": int(levels[0]) if np.ptp(levels) == 0 else None,
            "units": int(levels.sum()),
        } | {name: float(values[pool]) for name, values in columns.items()}


def _over_limit(problem: Problem, pools: list[dict[str, Any]], field: str) -> list[str]:
    over = [pool for pool in pools if not within_limit(problem, pool[field])]
    over.sort(key=lambda pool: -pool[field])
    return [f'"{pool["id"]}" ({written(pool[field], "hours")} h)' for pool in over]


def _wait_misses(problem: Problem, pools: list[dict[str, Any]]) -> Iterator[str]:
    if over := _over_limit(problem, pools, "wait_hours"):
        yield (
            f"Missed: the mean wait is over the limit of {problem.settings.max_wait_hours:g} h in "
            f"{counted(len(over), 'pool')}: {listed(over)}."
        )


def _approximation_warning(problem: Problem, pools: list[dict[str, Any]]) -> Iterator[str]:
    if not problem.supply.exact and (over := _over_limit(problem, pools, "exact_wait_hours")):
        yield (
            "Warning: these figures are the paper's approximation. The exact wait breaks the limit of "
            f"{problem.settings.max_wait_hours:g} h in {counted(len(over), 'pool')}: {listed(over)}. "
            "Set pools.evaluation = exact for a plan that keeps it."
        )


def _reach_misses(problem: Problem, flows: Flows, trips: Trips) -> Iterator[str]:
    study = problem.study
    served = np.bincount(flows.row, flows.share, len(study.demand))[problem.rows]
    for rows, fault in (
        (problem.rows[served < 1 - SOLVER_ROUNDING], "not served in full"),
        (flows.row[~in_time(trips.hours, problem.window_hours[flows.row])], "served from beyond the window"),
    ):
        if len(rows):
            ids = study.customers["id"].iloc[np.unique(study.demand.customer[rows])].tolist()
            yield f"Missed: {counted(len(ids), 'customer is', 'customers are')} {fault}: {listed(ids, most=20)}."


def _rule_misses(problem: Problem, deployment: Deployment) -> Iterator[str]:
    study, settings, is_open = problem.study, problem.settings, deployment.is_open
    faults = {
        "open, though marked closed": is_open & ~study.available,
        "closed, though marked open": ~is_open & study.forced_open,
        "stocked above the stock limit": deployment.levels > study.max_stock(settings.max_stock),
    }
    if settings.site_stock is not None:
        faults[f"not at the level of {settings.site_stock} that pools.site_stock fixes"] = is_open & (
            deployment.levels != settings.site_stock
        )
    for fault, sites in faults.items():
        if sites.any():
            ids = study.sites["id"][sites].tolist()
            yield f"Missed: {counted(len(ids), 'site is', 'sites are')} {fault}: {listed(ids)}."
    holds = f"Missed: the plant holds {counted(deployment.plant_stock, 'unit')}"
    if settings.plant_max_stock is not None and deployment.plant_stock > settings.plant_max_stock:
        yield f"{holds}, above its limit of {settings.plant_max_stock}."
    if settings.plant_stock not in (None, deployment.plant_stock):
        yield f"{holds}, but pools.plant_stock fixes {settings.plant_stock}."


def _departures(problem: Problem, deployment: Deployment) -> Iterator[str]:
    """Rules of the model that a given plan may break. It is priced all the same, but no bound speaks of it."""
    pool, levels = problem.pool[deployment.is_open], deployment.levels[deployment.is_open]
    some_level = np.zeros(len(problem.pooling), dtype=levels.dtype)
    some_level[pool] = levels
    if mixed := [f'"{problem.pooling.ids[row]}"' for row in np.unique(pool[levels != some_level[pool]])]:
        yield (
            f"The sites hold different levels within {counted(len(mixed), 'pool')}: {listed(mixed)}. They are "
            "priced as given, but this model's rule is one level for all sites of a pool."
        )
    if split := int((np.bincount(deployment.flows.row) > 1).sum()):
        yield (
            f"{counted(split, 'customer is', 'customers are')} split between sites, and priced as given, "
            "but this model's rule is one site for each customer."
        )
