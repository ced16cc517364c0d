"""A plan's pools and plant, as figures, tables and map features."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from spl_engine.models.pools.charts import plan_charts
from spl_engine.models.pools.comparison import comparison_figures, comparison_table, worst_wait
from spl_engine.models.pools.evaluator import Deployment, loads_of
from spl_engine.models.pools.outlines import pool_outlines
from spl_engine.models.pools.problem import Problem, pool_members, problem_of, study_pools
from spl_engine.models.pools.stock import standing, within_limit
from spl_engine.solving.frames import Flows, given_flows, given_levels, ids_of, rows_of
from spl_engine.solving.ledger import unit_values
from spl_engine.solving.plan import Plan, decisions_of
from spl_engine.study.pooling import pooling_from
from spl_engine.study.study import DAYS_PER_YEAR, Study
from spl_engine.views.content import Figure, Heading, MapHints, Presentation, Table
from spl_engine.views.plan_view import STOCK_VALUE
from spl_engine.views.text import written

COST_TITLES = {"plant_holding": "Plant stock", "transship": "Loans between sites", "backorder": "Backorders"}
_ON_HAND = Heading("Units on hand", "number")
_TRANSIT = Heading("Transit (days)", "number")
_POOL_HEADINGS = {
    "id": Heading("Id"),
    "name": Heading("Pool"),
    "sites": Heading("Open sites", "count"),
    "level": Heading("Level at each site", "count"),
    "stock": Heading("Units in stock", "count"),
    "stock_value": STOCK_VALUE,
    "wait_hours": Heading("Mean wait (h)", "hours"),
    "exact_wait_hours": Heading("Exact wait (h)", "hours"),
    "max_wait_hours": Heading("Wait limit (h)", "hours"),
    "within_limit": Heading("Within the limit", "flag"),
    "on_hand": _ON_HAND,
    "on_loan": Heading("Units on loan", "number"),
    "backorders": Heading("Units on backorder", "number"),
    "demand": Heading("Calls a year", "number"),
    "transit_days": _TRANSIT,
}


def backdrop(study: Study) -> list[Table]:
    pooling = study_pools(study)
    members = {
        pooling.ids[pool]: rows
        for pool in np.flatnonzero(~pooling.alone)
        if len(rows := np.flatnonzero((pooling.of_site == pool) & study.available))
    }
    if not members:
        return []
    columns = {
        "id": (Heading("Id"), list(members)),
        "name": (Heading("Pool"), list(members)),
        "members": (Heading("Sites", "count"), [len(rows) for rows in members.values()]),
    }
    return [Table.of("pool", "Pools", columns, pool_outlines(study, list(members.values())))]


def present(study: Study, plan: Plan) -> Presentation:
    problem, deployment = as_recorded(study, plan)
    pools, plant = _pools(problem, plan), _plant(problem, deployment)
    values = unit_values(study)
    limit, wait = problem.settings.max_wait_hours, worst_wait(plan)
    figures = [
        Figure("Part", study.labels("parts")[problem.part]),
        Figure("Plant", study.labels("sites")[problem.plant]),
        Figure("Units at the plant", deployment.plant_stock, "count"),
    ]
    service = f"mean waits up to {written(wait, 'hours')} h, limit {limit:g} h"
    if not problem.supply.exact:
        exact = worst_wait(plan, "exact_wait_hours")
        verdict = "limit" if within_limit(problem, np.asarray(exact)) else "over"
        service = (
            f"waits {written(wait, 'hours')} h, really {written(exact, 'hours')} h, {verdict} {limit:g} h"
        )
        figures += [
            Figure("Longest exact wait (h)", exact, "hours"),
            Figure("Exact cost a year", plan.details["exact_cost"], "money"),
        ]
    outlined = _outlined(problem, deployment, pools)
    return Presentation(
        service=service,
        figures=[*figures, *comparison_figures(study, plan)],
        tables=[
            replace(pools, key="pools", frame=pools.frame.drop(columns="id")),
            replace(plant, key="plants", geometry=None),
            *comparison_table(plan, None if values is None else values[problem.part]),
        ],
        features=[outlined, _resupply(problem, deployment), plant],
        charts=plan_charts(problem, deployment, pools.frame[pools.frame["sites"] > 0]),
        site_details=_sites(problem, deployment),
        stock_details=_stock(problem, plan),
        map=MapHints(colour_by=outlined),
        cost_titles=COST_TITLES,
    )


def as_recorded(study: Study, plan: Plan) -> tuple[Problem, Deployment]:
    """The plan's own pools and transit times: it may have been solved with some sites closed."""
    problem, decisions = problem_of(study, to_solve=False), decisions_of(plan)
    pooling = problem.pooling
    names = pooling.names
    rows = [rows_of(study, "sites", pd.Series(pool["sites"])) for pool in plan.details["pools"]]
    for sites, pool in zip(rows, plan.details["pools"], strict=True):
        if (np.array(pooling.ids)[pooling.of_site[sites]] != pool["id"]).any():
            names[sites] = "" if pool["sites"] == [pool["id"]] else pool["id"]
    pooling = pooling_from(study, list(names))
    transit, is_open = np.zeros(len(pooling)), np.zeros(len(names), dtype=bool)
    for sites, pool in zip(rows, plan.details["pools"], strict=True):
        transit[pooling.of_site[sites]], is_open[sites] = pool["transit_days"] / DAYS_PER_YEAR, True
    flows, levels = given_flows(study, decisions), given_levels(study, decisions)
    assert isinstance(flows, Flows) and levels is not None
    problem = replace(problem.facing(float(loads_of(problem, flows).sum())), pooling=pooling, transit=transit)
    return problem, Deployment(is_open, flows, levels[:, problem.part], plan.details["plant_stock"])


def _pools(problem: Problem, plan: Plan) -> Table:
    site_names = dict(zip(problem.study.sites["id"], problem.study.labels("sites"), strict=True))

    def row(pool: Mapping[str, Any]) -> dict[str, Any]:
        return dict(pool) | {
            "name": site_names[pool["id"]] if pool["sites"] == [pool["id"]] else pool["id"],
            "sites": len(pool["sites"]),
            "stock": pool["units"],
            "max_wait_hours": problem.settings.max_wait_hours,
            "within_limit": bool(within_limit(problem, pool["exact_wait_hours"])),
        }

    headings = dict(_POOL_HEADINGS)
    if problem.supply.exact:
        del headings["exact_wait_hours"]
    else:
        headings["wait_hours"] = Heading("Approximate wait (h)", "hours")
        headings["within_limit"] = Heading("Really within the limit", "flag")
    rows = {pool["id"]: row(pool) for pool in plan.details["pools"]}
    for pool in np.unique(problem.pool[problem.study.available]):
        if not problem.pooling.alone[pool]:
            id = problem.pooling.ids[pool]
            rows.setdefault(id, {"id": id, "name": id, "sites": 0, "stock": 0, "demand": 0.0})
    frame = pd.DataFrame(list(rows.values()), columns=list(headings))
    if (values := unit_values(problem.study)) is None:
        frame = frame.drop(columns="stock_value")
    else:
        frame["stock_value"] = frame["stock"] * values[problem.part]
    return Table("pool", "Pools", frame.astype({"level": "Int64", "within_limit": "boolean"}), headings)


def _outlined(problem: Problem, deployment: Deployment, pools: Table) -> Table:
    shown = pool_members(problem.study, deployment.is_open)
    rows = {id: row for row, id in enumerate(problem.pooling.ids)}
    members = [np.flatnonzero((problem.pool == rows[id]) & shown) for id in pools.frame["id"]]
    return replace(pools, geometry=pool_outlines(problem.study, members))


def _plant(problem: Problem, deployment: Deployment) -> Table:
    study, supply, stock = problem.study, problem.supply, deployment.plant_stock
    columns: dict[str, tuple[Heading, object]] = {
        "id": (Heading("Id"), study.sites["id"].iloc[problem.plant]),
        "name": (Heading("Plant"), study.labels("sites")[problem.plant]),
        "part": (Heading("Part"), study.parts["id"].iloc[problem.part]),
        "stock": (Heading("Units in stock", "count"), stock),
        "utilisation": (Heading("Utilisation", "share"), supply.utilisation),
        "on_hand": (_ON_HAND, float(supply.plant_on_hand(stock))),
        "backorders": (Heading("Units owed to sites", "number"), float(supply.plant_backorders(stock))),
        "fill_rate": (Heading("Orders sent at once", "share"), 1 - float(supply.empty(stock))),
        "demand": (Heading("Orders a year", "number"), supply.calls),
    }
    if (values := unit_values(study)) is not None:
        columns["stock_value"] = (STOCK_VALUE, stock * values[problem.part])
    row = {name: (heading, [value]) for name, (heading, value) in columns.items()}
    return Table.of("plant", "Plant", row, shapely.points(study.site_xy[[problem.plant]]))


def _resupply(problem: Problem, deployment: Deployment) -> Table:
    study = problem.study
    xy = study.space.unwrap(study.site_xy)
    sites = np.flatnonzero(deployment.is_open & (xy != xy[problem.plant]).any(axis=1))
    columns = {
        "site": (Heading("Site"), ids_of(study, "sites", sites)),
        "demand": (Heading("Units a year", "number"), loads_of(problem, deployment.flows)[sites]),
        "transit_days": (_TRANSIT, problem.transit[problem.pool[sites]] * DAYS_PER_YEAR),
    }
    ends = np.stack([np.broadcast_to(xy[problem.plant], (len(sites), 2)), xy[sites]], axis=1)
    return Table.of("resupply", "Resupply", columns, shapely.linestrings(ends))


def _stock(problem: Problem, plan: Plan) -> Table:
    """The stock table is all that a CSV holds, so it names the pools and the plant too."""
    pools = {site: pool for pool in plan.details["pools"] for site in pool["sites"]}
    rows = [pools[site] for site in plan.stock["site"]]
    columns = {
        "pool": (Heading("Pool"), [pool["id"] for pool in rows]),
        "pool_wait_hours": (Heading("Pool's mean wait (h)", "hours"), [pool["wait_hours"] for pool in rows]),
        "supplied_by": (Heading("Plant"), [plan.details["plant"]] * len(rows)),
        "plant_stock": (Heading("Units at the plant", "count"), [plan.details["plant_stock"]] * len(rows)),
    }
    return Table.of("stock", "Stock", columns)


def _sites(problem: Problem, deployment: Deployment) -> Table:
    figures = standing(
        problem, loads_of(problem, deployment.flows), deployment.levels, deployment.plant_stock
    )
    columns = {
        "id": (Heading("Id"), problem.study.sites["id"]),
        "pool": (Heading("Pool"), problem.pooling.names),
        "on_hand": (_ON_HAND, np.where(deployment.is_open, figures.site_on_hand, np.nan)),
        "short": (
            Heading("Units borrowed or owed", "number"),
            np.where(deployment.is_open, figures.site_short, np.nan),
        ),
    }
    if problem.pooling.alone.all():
        del columns["pool"]
    return Table.of("sites", "Sites", columns)
