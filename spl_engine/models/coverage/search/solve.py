"""Solve both set-ups, and return the one that the settings pick with the other beside it."""

from dataclasses import replace
from typing import Any

import numpy as np

from spl_engine.errors import Caution, StoppedError, counted
from spl_engine.geo.travel import TooLargeError
from spl_engine.location.sample import sampled_answer
from spl_engine.location.set_cover import Fewest, fewest
from spl_engine.models.coverage.diagnosis import check_candidates, check_kept_sites, over_the_limits
from spl_engine.models.coverage.evaluator import described, price
from spl_engine.models.coverage.hexagons import hexagons_of
from spl_engine.models.coverage.problem import (
    nearest_flows,
    problem_of,
)
from spl_engine.models.coverage.search.improve import Cheapest, Pricer, cheapest, relieved
from spl_engine.models.coverage.search.start import sampled_ranks
from spl_engine.models.coverage.settings import CoverageSettings
from spl_engine.models.coverage.tiers import tiers_of
from spl_engine.solving.deadline import until_the_end_of
from spl_engine.solving.ledger import with_ledger
from spl_engine.solving.plan import OPTIMAL_GAP, Decisions, Plan
from spl_engine.solving.run import Run
from spl_engine.study.limits import check_assignments
from spl_engine.study.study import Study
from spl_engine.views.text import written


def solve(study: Study, run: Run, earlier: Decisions | None) -> Plan:
    check_assignments(study, per_pair=len(tiers_of(study)))
    run.stage("Fitting the hexagons")
    hexagons_of(study)
    check_candidates(study)
    run.stage("Finding the fewest sites")
    chosen = study.settings.of(CoverageSettings).setup
    if (sampled := sampled_ranks(study, chosen == "nested", run)) is not None:
        run.offer(described(study, price(study, sampled, nearest_flows(study, sampled))))
    try:
        with until_the_end_of(run):
            problem = problem_of(study)
            check_kept_sites(problem)
            covers = problem.covers()
    except (StoppedError, TooLargeError) as error:
        return sampled_answer(run, error)
    nested = fewest(covers, run, None if sampled is None else sampled < covers.closed)
    # Any flat cover can be nested, so both take the same number of sites.
    flat = Fewest((nested.ranks == covers.closed).astype(np.intp), nested.least[-1:])
    setups = {"nested": (covers, nested), "flat": (covers.flat(), flat)}

    def cheapest_plan(setup: str) -> tuple[Plan, Cheapest]:
        run.stage(f"Choosing the cheaper {setup} set-up of {counted(nested.counts[-1], 'site')}")
        pricer = Pricer(problem, setup == "flat")

        def priced(ranks: np.ndarray) -> Plan:
            ranks = pricer.in_tiers(ranks)
            return price(study, ranks, problem.flows(ranks))

        def show(ranks: np.ndarray) -> None:
            if setup == chosen and (run.best is None or not run.should_stop()):
                run.offer(described(study, priced(ranks)))

        show(setups[setup][1].ranks)
        found = cheapest(*setups[setup], pricer, run, show)
        return priced(relieved(setups[setup][0], found.ranks, pricer, run)), found

    (plan, found), other = cheapest_plan(chosen), "flat" if chosen == "nested" else "nested"
    if not plan.meets_targets:
        raise over_the_limits(study, plan, run)
    plans = {chosen: plan, other: plan if covers.closed == 1 else cheapest_plan(other)[0]}
    counted_out = setups[chosen][1]
    if not nested.proven and not run.should_stop():
        run.stopped = "time_limit"
    grown = [tier["sites"] for tier in plan.details["tiers"]][
        -len(counted_out.counts) :
    ] != counted_out.counts
    details = {
        "fewest": {
            "proven": counted_out.proven and not grown,
            "lower_bound": nested.least[-1],
            "cheapest": found.proven,
        },
        "setups": {name: _summary(study, plans[name]) for name in ("flat", "nested")},
    }
    proof = [_grown_note(counted_out)] if grown else _proof(counted_out) if study.on_offer is None else []
    notes = (*plan.notes, *_cheaper_setup(study, plan, plans[other], other), *proof)
    plan = described(study, replace(plan, details={**details, **plan.details}, notes=notes))
    run.offer(plan)
    return plan


def _summary(study: Study, plan: Plan) -> dict[str, Any]:
    plan = with_ledger(study, plan)
    return {
        "sites": len(plan.sites),
        "sites_by_tier": [tier["sites"] for tier in plan.details["tiers"]],
        "units": plan.units,
        "stock_value": plan.stock_value,
        "cost": dict(plan.cost),
        "meets_targets": plan.meets_targets,
    }


def _cheaper_setup(study: Study, plan: Plan, other: Plan, name: str) -> list[str]:
    if not other.meets_targets or (saving := plan.total - other.total) <= OPTIMAL_GAP * plan.total:
        return []
    amount = written(saving, "money", study.settings.currency)
    return [
        Caution(f"A {name} set-up costs {amount} a year less. It meets the same targets (coverage.setup).")
    ]


def _grown_note(found: Fewest) -> str:
    return (
        f"A cover of {counted(found.counts[-1], 'site')} reaches everyone, but none was found within the stock "
        "limits, so sites or hubs were added. Fewer may do."
    )


def _proof(found: Fewest) -> list[str]:
    if found.proven:
        return [
            f"The fewest that will do is {counted(found.counts[-1], 'site')}, which is proven. Cost only decides "
            "among covers of that size: more sites may cost less, which the design model weighs."
        ]
    if found.least[-1] == found.counts[-1]:
        return ["The search ended early: no fewer sites will do, but fewer hubs might."]
    return [
        f"The search ended early: {found.counts[-1]} sites will do, and at least {found.least[-1]} are needed."
    ]
