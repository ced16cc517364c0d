"""Stock for depots that somebody else chose: a plan that names only its sites, or one edited by hand."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from spl_engine.errors import counted
from spl_engine.models.system.evaluator import judged, plan_of
from spl_engine.models.system.holdings import given_stock, pinned_levels
from spl_engine.models.system.problem import Depots, Problem
from spl_engine.models.system.rules import Rules
from spl_engine.models.system.search.fitting import Fitting
from spl_engine.models.system.search.prices import CENTRAL, Market, recalled_prices, stated_prices
from spl_engine.models.system.verdict import stranded
from spl_engine.solving.plan import Decisions, Plan
from spl_engine.solving.run import Run
from spl_engine.study.study import Study


def follow_edit(study: Study, edited: Decisions, changed: bool) -> Plan:
    """`edited` has the sites now open, the stock that is left of the plan's, and the pins.

    Where sites or calls have `changed`, a solved plan is stocked afresh. A given one, such as today's, keeps its stock:
    to improve it all would credit the edit with the saving.
    """
    rules = Rules(study)
    given, problem, prices = given_stock(rules, edited), Problem(rules), edited.details.get("miss_prices")
    depots, pins = Depots.of(problem, given.sites), pinned_levels(study, edited.pinned)
    if changed and prices:
        return restocked(problem, depots, given.levels, pins, prices)
    places = {site: place for place, site in enumerate(given.sites.tolist())} | {CENTRAL: CENTRAL}
    for (site, part), level in pins.items():
        if site in places:
            given.levels[part, places[site]] = level
    notes = given.notes
    if changed:
        notes += ("The stock is as it was given. Improve from here, to stock the edited network afresh.",)
    return plan_of(judged(problem, depots, given.levels), notes, {"miss_prices": prices} if prices else {})


def restocked(
    problem: Problem,
    depots: Depots,
    levels: np.ndarray | None = None,
    pins: Mapping[tuple[int, int], int] | None = None,
    prices: Mapping[str, Any] | None = None,
) -> Plan:
    """A customer with no depot is missed whatever the stock, and the others needn't make up for it."""
    run, lost = Run(math.inf), problem.customer_calls * stranded(problem.rules, depots)
    market = Market.of(problem, pins or {}, run.threads)
    allowed = market.allowed.copy()
    allowed[: market.targets.stop - 1] += np.bincount(problem.target_of, lost, market.targets.stop - 1)
    fitting = Fitting(replace(market, allowed=allowed), run)
    start = market.start(depots, levels, None if prices is None else recalled_prices(market, prices))
    stocking = fitting.settle(start)
    *_, outcome = fitting.quick_outcomes(stocking)
    note = f"A quick search chose the stock for the {counted(len(depots.sites), 'depot')} and the warehouse."
    return plan_of(outcome, (note,), {"miss_prices": stated_prices(problem, stocking.prices)})
