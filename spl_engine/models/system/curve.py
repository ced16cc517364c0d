"""Cost against service: plans on the same depots, with every target's allowed misses scaled by one factor.

A plan keeps each point as the levels in which it differs from the plan's own.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spl_engine.errors import InputError
from spl_engine.models.in_force import in_force
from spl_engine.models.plan_views import study_as_planned
from spl_engine.models.system.evaluator import Outcome, judged, plan_of, service_of
from spl_engine.models.system.holdings import given_stock
from spl_engine.models.system.model import MODEL
from spl_engine.models.system.problem import Depots, Problem
from spl_engine.models.system.rules import Rules
from spl_engine.solving.frames import ids_of, rows_of
from spl_engine.solving.plan import Plan, decisions_of
from spl_engine.study.study import Study

Point = dict[str, Any]
_LEAST_RISE = 1e-3  # Nearer points couldn't be told apart.


def with_curve(plan: Plan, own: Outcome, others: Sequence[Outcome]) -> Plan:
    """A point is kept only where it gives more service than the one before, for more money."""
    middle = _point(own, own) | {"own": True}
    points = sorted(
        (_point(each, own) for each in others if np.array_equal(each.depots.sites, own.depots.sites)),
        key=lambda point: -point["miss_factor"],
    )
    below, above = [middle], [middle]
    for point in reversed(points):
        below += [point] * _rises(point, below[-1])
    for point in points:
        above += [point] * _rises(above[-1], point)
    curve = below[::-1] + above[1:]
    return replace(plan, details={**plan.details, "curve": curve}) if len(curve) > 1 else plan


def _rises(low: Point, high: Point) -> bool:
    is_better = high["miss_factor"] < low["miss_factor"] and high["in_time"] > low["in_time"]
    return bool(is_better and high["total"] > low["total"] * (1 + _LEAST_RISE))


def _point(outcome: Outcome, own: Outcome) -> Point:
    service, by_class = service_of(outcome, "share"), outcome.by_class
    return {
        "miss_factor": outcome.verdict.achieved_factor,
        "total": outcome.cost["total"],
        "stock_value": outcome.verdict.stock_value,
        "in_time": 1 - by_class.mean.sum() / (by_class.calls.sum() or 1),
        "classes": service["classes"],
        "backstop_share": service["backstop_share"],
        "changes": _changes(outcome.problem.study, outcome.depots.sites, own.levels, outcome.levels),
    }


def _changes(study: Study, sites: np.ndarray, own: np.ndarray, levels: np.ndarray) -> dict[str, list[Any]]:
    """A central level has no site."""
    part, place = np.nonzero(own != levels)
    holders = np.array([*ids_of(study, "sites", sites), None], dtype=object)
    return {
        "site": holders[place].tolist(),
        "part": ids_of(study, "parts", part).tolist(),
        "level": levels[part, place].tolist(),
    }


def _changed(
    study: Study, sites: np.ndarray, own: np.ndarray, changes: Mapping[str, list[Any]]
) -> np.ndarray:
    levels = own.copy()
    place = pd.Index(ids_of(study, "sites", sites)).get_indexer(changes["site"])
    levels[rows_of(study, "parts", pd.Series(changes["part"], dtype="str")), place] = changes["level"]
    return levels


def taken(study: Study, plan: Plan, place: int) -> tuple[dict[str, object], Plan]:
    """`study` is the one that the plan was made on."""
    points, rules = plan.details.get("curve", ()), Rules(study_as_planned(study, plan))
    if not 0 <= place < len(points):
        raise InputError("The plan has no such point on its curve. Solve again to trace one.")
    given, point = given_stock(rules, decisions_of(plan)), points[place]
    every = [_changed(study, given.sites, given.levels, each["changes"]) for each in points]
    has_budget = rules.settings.budget is not None
    settings = (
        {"system.budget": math.ceil(point["stock_value"])}
        if has_budget
        else rules.promises(point["miss_factor"])
    )
    under = in_force(study.with_settings(settings), MODEL)
    problem = Problem(Rules(under.study))
    outcome = judged(problem, Depots.of(problem, given.sites), every[place])
    own_factor = outcome.verdict.achieved_factor / point["miss_factor"]
    curve = [
        {key: value for key, value in each.items() if key != "own"}
        | {
            "miss_factor": each["miss_factor"] * own_factor,
            "changes": _changes(study, given.sites, every[place], levels),
        }
        | ({"own": True} if each is point else {})
        for each, levels in zip(points, every, strict=True)
    ]
    details = {"curve": curve} | {key: plan.details[key] for key in ("miss_prices",) if key in plan.details}
    return settings, replace(under.annotate(plan_of(outcome, details=details)), status="feasible")
