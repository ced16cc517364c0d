"""A given plan's warehouses, and its stock as a policy for every item."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spl_engine.errors import InputError, NoPlanError, suggest
from spl_engine.models.contracts.contract_terms import service_of
from spl_engine.models.contracts.evaluator import Stock, price
from spl_engine.models.contracts.policies.item import Policy
from spl_engine.models.contracts.problem import Problem
from spl_engine.solving.frames import given_levels, given_open, part_rows, rows_of
from spl_engine.solving.plan import Decisions, Plan
from spl_engine.solving.run import Run
from spl_engine.study.study import Study
from spl_engine.watching import checkpoint

_FILLING_SECONDS = 20.0


_MOST_UNITS = 2**31 - 1
_TYPED_LEVEL = re.compile(r"\s*(.+?)\s*[:=]\s*(\d+)\s*(?:[;,]\s*|$)")


def evaluate(study: Study, decisions: Decisions) -> Plan:
    problem = given_problem(study, decisions)
    if decisions.stock is None:
        return _with_least_stock(problem)
    return price(problem, *_given_policies(problem, decisions))


def _given_policies(problem: Problem, decisions: Decisions) -> tuple[list[list[Policy]], Stock]:
    """The policies by warehouse and item, and the stock that belongs to no item."""
    study, levels = problem.study, given_levels(problem.study, decisions)
    assert levels is not None and decisions.stock is not None
    rows = decisions.stock.reindex(columns=["site", "customer", "part", "level", "critical_levels"])
    own = np.zeros((len(study.customers), len(study.parts)), dtype=np.int64)
    if len(held := rows[rows["customer"].notna()]):
        holder = rows_of(study, "customers", held["customer"], decisions.source)
        np.add.at(own, (holder, part_rows(study, held, decisions.source)), held["level"].to_numpy(np.int64))
    critical = given_critical_levels(problem, rows, levels, decisions.source)

    policies: list[list[Policy]] = []
    for warehouse in problem.warehouses:
        checkpoint("Pricing the plan")
        policies.append([])
        for item in warehouse.items:
            at, customers = (warehouse.site, item.part), warehouse.customers[item.users]
            policy = Policy.dedicating(levels[at], np.minimum(own[customers, item.part], _MOST_UNITS))
            by_user = np.zeros(0)
            if at in critical:
                by_user = np.array([critical[at].get(name, 0) for name in problem.classes[customers]])
            if by_user.any():
                where = _where(problem, *at, decisions.source)
                if policy.dedicated is not None:
                    raise InputError(
                        f"{where} has both critical levels and stock at customers. A part may have either: "
                        "take one out."
                    )
                if not item.emergency and len(np.unique(by_user)) > 2:
                    raise InputError(
                        f"{where} has {len(np.unique(by_user))} different critical levels, but reserved stock "
                        "under backordering takes two classes. Use two levels, or contracts.shortage = emergency."
                    )
                policy = Policy.reserving(policy.level, by_user)
            policies[-1].append(policy)
            levels[at], own[customers, item.part] = 0, 0
    return policies, _idle(problem, levels, own)


def _idle(problem: Problem, levels: np.ndarray, own: np.ndarray) -> Stock:
    study, idle = problem.study, Stock()
    for site, part in np.argwhere(levels).tolist():
        idle.rows.append((site, -1, part, int(levels[site, part]), None))
        idle.holding += study.holding_cost[site, part] * levels[site, part]
    for customer, part in np.argwhere(own).tolist():
        site = problem.service.site[customer]
        holding = study.holding_cost[site, part] if site >= 0 else np.median(study.holding_cost[:, part])
        idle.rows.append((-1, customer, part, int(own[customer, part]), None))
        idle.holding += holding * problem.settings.dedicated_holding_factor * own[customer, part]
    return idle


def _where(problem: Problem, site: int, part: int, source: str) -> str:
    study = problem.study
    return f'{source}: part "{study.parts["id"].iloc[part]}" at site "{study.sites["id"].iloc[site]}"'


def given_critical_levels(
    problem: Problem, rows: pd.DataFrame, levels: np.ndarray, source: str
) -> dict[tuple[int, int], dict[str, int]]:
    study, rows = problem.study, rows[rows["critical_levels"].map(_is_given).astype(bool)]
    if rows["site"].isna().any():
        raise InputError(
            f"{source}: a customer's stock has critical_levels, which only a warehouse's may have."
        )
    known = list(dict.fromkeys([*study.settings.classes, *problem.classes]))
    spelt = {name.casefold(): name for name in known}
    found: dict[tuple[int, int], dict[str, int]] = {}
    places = zip(rows_of(study, "sites", rows["site"], source), part_rows(study, rows, source), strict=True)
    for (site, part), cell in zip(places, rows["critical_levels"], strict=True):
        if (by_class := _by_class(cell)) is None:
            raise InputError(
                f"{_where(problem, site, part, source)}: critical_levels must be such as "
                f'{{"{known[-1]}": 1}}, or in a table "{known[-1]}: 1".'
            )
        for typed, level in by_class.items():
            name = typed if typed in known else spelt.get(str(typed).strip().casefold())
            if name is None:
                raise InputError(
                    f'{_where(problem, site, part, source)}: the study has no class "{typed}". '
                    f"{suggest(str(typed), known)}"
                )
            whole = isinstance(level, int | float) and not isinstance(level, bool) and level % 1 == 0
            if not whole or not 0 <= level <= levels[site, part]:
                raise InputError(
                    f"{_where(problem, site, part, source)}: the critical level of {name} is {level}, but it "
                    f"must be a whole number from 0 to the stock level, {levels[site, part]}."
                )
            found.setdefault((int(site), int(part)), {})[name] = int(level)
    return found


def _by_class(cell: object) -> Mapping[str, Any] | None:
    """A table's cell is text, such as `silver: 1; bronze: 2`."""
    if isinstance(cell, str) and not _TYPED_LEVEL.sub("", cell).strip():
        return {name: int(level) for name, level in _TYPED_LEVEL.findall(cell)}
    return cell if isinstance(cell, Mapping) else None


def _is_given(cell: object) -> bool:
    return bool(cell) if isinstance(cell, Mapping | list | str) else not pd.isna(cell)


def given_problem(study: Study, decisions: Decisions) -> Problem:
    is_open = given_open(study, decisions)
    if decisions.sites is None and (is_open is None or not is_open.any()):
        is_open = None
    elif decisions.sites is None and decisions.assignments is None:
        is_open = is_open | study.forced_open  # A warehouse that holds nothing has no stock row.
    return Problem(study, service_of(study, is_open, decisions))


def _with_least_stock(problem: Problem) -> Plan:
    """Where no stock meets every limit, ample stock at the warehouses shows who can't be helped."""
    from spl_engine.models.contracts.search.solve import fill_in

    try:
        plan = fill_in(problem, Run(_FILLING_SECONDS))
        note = "The plan gives no stock, so it has the cheapest that a quick search found to meet the limits."
    except (InputError, NoPlanError) as error:
        plan = price(problem, [[Policy(item.top) for item in each.items] for each in problem.warehouses])
        note = f"The plan gives no stock, so it has ample stock at each warehouse. {error}"
    return replace(plan, notes=(*plan.notes, note))
