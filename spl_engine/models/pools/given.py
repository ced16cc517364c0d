"""A given plan's decisions as a network, with whatever it leaves out filled in."""

from dataclasses import replace

import numpy as np

from spl_engine.errors import InputError, counted
from spl_engine.models.pools.evaluator import Deployment, loads_of, price
from spl_engine.models.pools.problem import Problem, pool_transit, problem_of
from spl_engine.models.pools.settings import MOST_UNITS
from spl_engine.models.pools.stock import choose_levels, choose_stock, site_levels
from spl_engine.solving.frames import Flows, given_flows, given_levels, given_open, nearest_flows
from spl_engine.solving.plan import Decisions, Plan
from spl_engine.study.study import Study


def evaluate(study: Study, decisions: Decisions) -> Plan:
    return price(*given_deployment(study, decisions))


def given_deployment(study: Study, decisions: Decisions) -> tuple[Problem, Deployment, list[str]]:
    """The problem as the plan meets it, the plan, and notes on what was filled in."""
    problem = problem_of(study, to_solve=False)
    is_open = given_open(study, decisions)
    if is_open is None:
        raise InputError(f"{decisions.source} names no site, so there is nothing to price.")
    flows, notes = _flows(problem, decisions, is_open)
    loads = loads_of(problem, flows)
    problem = replace(
        problem.facing(float(loads.sum())),
        transit=pool_transit(study, problem.pooling, problem.plant, is_open),
    )
    all_levels, stock = given_levels(study, decisions), _plant_stock(decisions)

    def levels_for(stocks: np.ndarray) -> np.ndarray:
        if all_levels is not None:
            return all_levels[:, problem.part]
        return site_levels(problem, is_open, choose_levels(problem, is_open, loads, stocks, cheapest=False))

    if stock is None:
        stock = choose_stock(problem, loads, levels_for)
        notes.append(f"Assumed: the plant holds {counted(stock, 'unit')}, since the plan has no plant_stock.")
    if all_levels is None:
        notes.append("Assumed: each pool holds the least level that meets the wait limit.")
    elif np.delete(all_levels, problem.part, axis=1).any():
        part = study.parts["id"].iloc[problem.part]
        notes.append(f'Only part "{part}" is priced (pools.part): the stock of other parts is left out.')
    return problem, Deployment(is_open, flows, levels_for(np.asarray(stock)), stock), notes


def _flows(problem: Problem, decisions: Decisions, is_open: np.ndarray) -> tuple[Flows, list[str]]:
    study = problem.study
    flows, notes = given_flows(study, decisions), []
    if flows is None:
        flows = nearest_flows(study, is_open)
        kept = np.isin(flows.row, problem.rows)
        notes.append("Assumed: each customer is served from its nearest open site.")
    else:
        kept = study.demand.part[flows.row] == problem.part
    # With no lane or road there is no trip to price, so the customer counts as unserved.
    kept &= np.isfinite(study.travel.between(flows.site, study.demand.customer[flows.row]).hours)
    return Flows(flows.row[kept], flows.site[kept], flows.share[kept]), notes


def _plant_stock(decisions: Decisions) -> int | None:
    value = decisions.details.get("plant_stock")
    if value is None:
        return None
    try:
        number = float(str(value))
    except ValueError:
        number = np.nan
    if not 0 <= number <= MOST_UNITS or number % 1:
        raise InputError(
            f"{decisions.source}: plant_stock is {value}, but it must be a whole number from 0 to {MOST_UNITS:,}."
        )
    return int(number)
