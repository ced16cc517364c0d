"""Which strategies a study allows, and why it has no plan where it has none."""

import math

import numpy as np

from spl_engine.errors import InputError, Mend, NoPlanError, counted, listed
from spl_engine.models.contracts.contract_terms import named, require_a_way, without_limit
from spl_engine.models.contracts.problem import Problem, Warehouse
from spl_engine.models.contracts.settings import Strategy
from spl_engine.numerics.poisson import backorders
from spl_engine.numerics.tolerances import TARGET_TOLERANCE
from spl_engine.study.limits import check_levels

_DEDICATE = Mend("Allow stock at customers", {"contracts.strategy": "dedicated"})


def too_many_classes(problem: Problem) -> str | None:
    """Why stock can't be reserved, if it can't."""
    if problem.settings.shortage == "emergency" or len(problem.tier_limits) <= 2:
        return None
    names = list(dict.fromkeys(problem.classes[problem.service.site >= 0]))
    return (
        f"Reserved stock under backordering takes two classes, and this study has {len(names)} "
        f"({listed(names)}), with {len(problem.tier_limits)} different limits."
    )


def usable_strategy(problem: Problem, strategy: Strategy) -> Strategy | None:
    """What is left of a strategy where stock can't be reserved."""
    if strategy in ("uniform", "dedicated") or not too_many_classes(problem):
        return strategy
    return "dedicated" if strategy == "combined" else None


def _quickest(warehouse: Warehouse) -> tuple[np.ndarray, np.ndarray]:
    """The share of each limit that the quickest deliveries take, and whether finite stock comes that close."""
    waiting, reached = np.zeros(len(warehouse.customers)), np.ones(len(warehouse.customers), dtype=bool)
    for item in warehouse.items:
        time = np.minimum(item.trip, item.emergency_time) if item.emergency else item.trip
        waiting[item.users] += item.rate * time
        if not item.emergency and item.top == item.max_stock:
            # Even with every unit kept for it, a customer would queue behind its own calls.
            waiting[item.users] += backorders(item.loads, item.top)
        if item.load > 0:
            reached[item.users] &= item.emergency & (item.emergency_time <= item.trip)
    return waiting / warehouse.allowed, reached


def beyond_warehouse(warehouse: Warehouse) -> np.ndarray:
    """The mask of the warehouse's customers whose limit no stock there can meet."""
    usage, reached = _quickest(warehouse)
    return usage > np.where(reached, 1 + TARGET_TOLERANCE, 1 - TARGET_TOLERANCE)


def refuse_hopeless(problem: Problem) -> Strategy:
    """The strategy to search, after refusing a study that can be seen to have no plan."""
    study, strategy = problem.study, usable_strategy(problem, problem.settings.strategy)
    require_a_way(study, problem.service)
    for item in (item for warehouse in problem.warehouses for item in warehouse.items):
        # Stock at customers is tabulated by user and units, several times over.
        own = (item.loads + item.on_road).max() * len(item.users) * (strategy in ("dedicated", "combined"))
        check_levels(study, item.part, item.load + item.on_road.sum(), 4 * max(item.load, own))
    if strategy is None:
        raise InputError(
            f"{too_many_classes(problem)} Give two classes the same limit, use emergency deliveries "
            "(contracts.shortage = emergency), or keep stock at customers (contracts.strategy = dedicated)."
        )
    if strategy in ("dedicated", "combined"):
        return strategy
    beyond, needed = np.zeros(len(study.customers), dtype=bool), np.zeros(len(study.customers))
    for warehouse in problem.warehouses:
        beyond[warehouse.customers] = beyond_warehouse(warehouse)
        needed[warehouse.customers] = _quickest(warehouse)[0] * problem.limits[warehouse.customers]
    if not beyond.any():
        return strategy
    customers = np.flatnonzero(beyond)
    if (problem.service.hours[beyond] < problem.limits[beyond] * (1 - 2 * TARGET_TOLERANCE)).any():
        raise blame(problem, customers, proven=True)
    slow = "the trip and an emergency delivery both take"
    if problem.settings.shortage == "backorder":
        slow = "the trip alone takes"
    wider: dict[str, float] = {}
    by_default = without_limit(study)
    for row in customers:
        key = "contracts" if by_default[row] else f"classes.{problem.classes[row]}"
        key += ".max_wait_hours"
        wider[key] = max(wider.get(key, 0), math.floor(2.1 * needed[row]) / 2 + 0.5)
    raise NoPlanError(
        f"No warehouse stock can meet the wait limit of {counted(len(customers), 'customer')}, because {slow} "
        f"that long or longer: {named(study, customers, 20)}. Keep stock at their sites (contracts.strategy = "
        f"dedicated), open a nearer site, or allow longer ({', '.join(f'{k} = {v:g}' for k, v in wider.items())}).",
        customers=study.customers["id"].iloc[customers],
        mends=[_DEDICATE, Mend(f"Allow waits of up to {max(wider.values()):g} h", wider)],
    )


def blame(problem: Problem, customers: np.ndarray, proven: bool) -> NoPlanError:
    """For limits that conflict with each other, or with a site's stock limit."""
    study, sites = problem.study, np.unique(problem.service.site[customers])
    capped = sites[np.isfinite(study.max_stock(None)[sites])]
    verdict = "No warehouse stock can meet" if proven else "The search found no warehouse stock that meets"
    why, advice = " along with the others'", "or allow longer waits"
    if len(capped):
        why = f" within the max_stock of {listed(study.labels('sites')[capped].tolist())}"
        advice = f"raise max_stock, {advice}"
    return NoPlanError(
        f"{verdict} the wait limit of {counted(len(customers), 'customer')}{why}: {named(study, customers, 20)}. "
        f"Keep stock at their sites (contracts.strategy = dedicated), {advice}.",
        customers=study.customers["id"].iloc[customers],
        sites=study.sites["id"].iloc[capped],
        mends=[_DEDICATE],
    )
