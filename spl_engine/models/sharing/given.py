"""A given plan's sites and stock, read as this model needs them, and priced."""

from dataclasses import replace

import numpy as np

from spl_engine.errors import InputError, NoPlanError, counted
from spl_engine.models.sharing.diagnosis import check_reach
from spl_engine.models.sharing.evaluator import Evaluator
from spl_engine.models.sharing.problem import Problem
from spl_engine.models.sharing.search.solve import Search
from spl_engine.models.sharing.search.unshared import LevelTable
from spl_engine.models.sharing.sourcing import given_sites
from spl_engine.solving.frames import given_flows, given_levels, given_open
from spl_engine.solving.plan import Decisions, Plan
from spl_engine.solving.run import Run
from spl_engine.study.study import Study


def evaluate(study: Study, decisions: Decisions) -> Plan:
    is_open = given_open(study, decisions)
    if decisions.sites is None and is_open is not None:
        # A table of stock needn't name a site that holds none, yet calls still go there first.
        is_open = is_open | study.forced_open
    if is_open is None or (decisions.sites is None and not is_open.any()):
        is_open = given_sites(study)
    if not is_open.any():
        raise InputError(f"{decisions.source} opens no site, so there is no network to price.")
    evaluator = Evaluator(Problem(study, is_open))
    levels, notes = given_levels(study, decisions), _ignored(evaluator, decisions)
    if levels is not None:
        plan = evaluator.price(levels)
    else:
        try:
            check_reach(evaluator.problem)
            plan = Search(evaluator.problem, Run(np.inf), quick=True).solve()
            notes.append(
                "The plan gave no stock, so a quick search chose the cheapest that meets the targets."
            )
        except NoPlanError as error:
            plan = evaluator.price(_well_stocked(evaluator.problem))
            notes.append(
                f"The plan gave no stock, so each site holds enough for 99% of its own calls. {error}"
            )
    return replace(plan, notes=(*plan.notes, *notes))


def _well_stocked(problem: Problem) -> np.ndarray:
    levels = np.zeros(problem.study.holding_cost.shape, dtype=np.int64)
    for row in problem.demanded:
        table = LevelTable(problem.part(row))
        levels[problem.is_open, row] = np.minimum((table.fill < 0.99).sum(axis=1), table.most)
    return levels


def _ignored(evaluator: Evaluator, decisions: Decisions) -> list[str]:
    study, notes = evaluator.study, []
    if (flows := given_flows(study, decisions)) is not None:
        nearest = np.full(len(study.demand), -1)
        nearest[evaluator.flows.row] = evaluator.flows.site
        moved = np.unique(study.demand.customer[flows.row[flows.site != nearest[flows.row]]])
        if len(moved):
            notes.append(
                f"Every call goes first to its nearest open site, though the plan assigns "
                f"{counted(len(moved), 'customer')} elsewhere."
            )
    stock = decisions.stock
    if stock is not None and "customer" in stock and stock["customer"].notna().any():
        notes.append("The plan's stock at customers' own sites is left out: this model has none.")
    return notes
