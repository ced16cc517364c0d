"""The charts that need no search: each pool's wait, and what stock does on the plan's own network."""

from dataclasses import replace

import numpy as np
import pandas as pd

from spl_engine.errors import counted
from spl_engine.models.pools.comparison import POOLED, UNPOOLED
from spl_engine.models.pools.evaluator import Deployment, loads_of
from spl_engine.models.pools.problem import Problem, pool_transit, study_pools
from spl_engine.models.pools.stock import standing
from spl_engine.study.pooling import unpooled
from spl_engine.views.content import Chart, Heading, Mark, Series

COST = Heading("Cost a year", "money")
_MOST_BARS = 25
_MOST_POINTS = 25


def plan_charts(problem: Problem, deployment: Deployment, pools: pd.DataFrame) -> list[Chart]:
    if not len(deployment.flows.row):
        return []
    top_level, stock = int(deployment.levels.max()), deployment.plant_stock
    levels = _spread(max(top_level * 1.5, top_level + 3))
    stocks = _spread(max(2 * stock, 10, 2 / (1 - problem.supply.utilisation)))
    kept = "The plan's sites and assignments stay as they are"
    return [
        _waits(problem, pools),
        *_against_stock(
            problem,
            deployment,
            levels[:, None] * deployment.is_open,
            np.asarray(stock),
            levels,
            Heading("Units at each open site", "count"),
            "the sites' stock",
            f"{kept}, and the plant holds {counted(stock, 'unit')}.",
        ),
        *_against_stock(
            problem,
            deployment,
            deployment.levels,
            stocks,
            stocks,
            Heading("Units at the plant", "count"),
            "the plant's stock",
            f"{kept}, as does the stock at each site.",
            [Mark("This plan", x=stock)],
        ),
    ]


def _spread(top: float) -> np.ndarray:
    return np.unique(np.linspace(0, np.ceil(top), _MOST_POINTS).round().astype(np.int64))


def _waits(problem: Problem, pools: pd.DataFrame) -> Chart:
    shown = pools if len(pools) <= _MOST_BARS else pools.nlargest(_MOST_BARS, "wait_hours")
    fields = {"Mean wait": "wait_hours"}
    if not problem.supply.exact:
        fields = {"Approximate": "wait_hours", "Exact": "exact_wait_hours"}
    caption = "The time that a call waits for a unit to be free in its pool, averaged over all its calls."
    return Chart(
        "Each pool's wait",
        "bar",
        Heading("Pool"),
        Heading("Mean wait (h)", "hours"),
        [Series(name, shown["name"].tolist(), shown[field].tolist()) for name, field in fields.items()],
        [Mark("Limit", y=problem.settings.max_wait_hours)],
        caption + ("" if shown is pools else f" These are the longest {_MOST_BARS} of {len(pools)}."),
    )


def _against_stock(
    problem: Problem,
    deployment: Deployment,
    levels: np.ndarray,
    plant_stock: np.ndarray,
    x: np.ndarray,
    axis: Heading,
    whose: str,
    caption: str,
    marks: list[Mark] | None = None,
) -> list[Chart]:
    study, flows = problem.study, deployment.flows
    loads = loads_of(problem, flows)
    trips = study.travel.between(flows.site, study.demand.customer[flows.row])
    running = (
        study.fixed_cost[deployment.is_open].sum() + (study.demand.rate[flows.row] * flows.share) @ trips.cost
    )
    waits, costs = [], []
    for name, side in _sides(problem, deployment).items():
        figures = standing(side, loads, levels, plant_stock)
        cost = (
            running + figures.cost.sum(axis=-1) + side.plant_holding * side.supply.plant_on_hand(plant_stock)
        )
        waits.append(Series(name, x.tolist(), figures.wait_hours.max(axis=-1).tolist()))
        costs.append(Series(name, x.tolist(), cost.tolist()))
    return [
        Chart(
            f"Least wait against {whose}",
            "line",
            axis,
            Heading("Least wait limit that is met (h)", "hours"),
            waits,
            [Mark("Limit", y=problem.settings.max_wait_hours), *(marks or ())],
            f"The mean wait in the pool that waits longest. {caption}",
        ),
        Chart(
            f"Cost of that wait against {whose}",
            "line",
            axis,
            COST,
            costs,
            marks or (),
            f"The whole cost at each level, whether or not it meets the wait limit. {caption}",
        ),
    ]


def _sides(problem: Problem, deployment: Deployment) -> dict[str, Problem]:
    study, lending = problem.study, problem.settings.transshipment
    pooling = unpooled(study) if lending else study_pools(study)
    if len(pooling) == len(problem.pooling):
        return {UNPOOLED: problem}
    transit = pool_transit(study, pooling, problem.plant, deployment.is_open)
    other = replace(problem, pooling=pooling, transit=transit)
    return {POOLED: problem, UNPOOLED: other} if lending else {POOLED: other, UNPOOLED: problem}
