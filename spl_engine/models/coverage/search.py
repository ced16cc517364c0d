"""Solve both set-ups, and return the one that the settings pick with the other beside it."""

from dataclasses import replace
from typing import Any

import numpy as np

from spl_engine.errors import NoPlanError, counted
from spl_engine.models.coverage.cheapest import Pricer, cheapest
from spl_engine.models.coverage.covers import Fewest, covers_of, fewest
from spl_engine.models.coverage.evaluator import described, price
from spl_engine.models.coverage.hexagons import hexagons_of
from spl_engine.models.coverage.network import network_of
from spl_engine.models.coverage.settings import CoverageSettings
from spl_engine.solving.plan import Plan
from spl_engine.solving.run import Run
from spl_engine.study.study import Study


def solve(study: Study, run: Run) -> Plan:
    run.stage("Fitting the hexagons")
    hexagons_of(study)
    if len(study.demand) and not study.available.any():
        raise NoPlanError("Every site is marked closed, so nobody can be served. Make one a candidate.")
    run.stage("Finding the fewest sites")
    network = network_of(study)
    covers = covers_of(network)
    nested = fewest(covers, run)
    # Any flat cover can be nested, so both take the same number of sites.
    flat = Fewest((nested.ranks == covers.closed).astype(np.intp), nested.least[-1:])
    setups = {"nested": (covers, nested), "flat": (covers.flat(), flat)}
    chosen = study.settings.of(CoverageSettings).setup

    def cheapest_plan(setup: str) -> Plan:
        run.stage(f"Choosing the cheaper {setup} set-up of {counted(nested.counts[-1], 'site')}")
        pricer = Pricer(network, setup == "flat")

        def priced(ranks: np.ndarray) -> Plan:
            ranks = pricer.in_tiers(ranks)
            return price(study, ranks, network.flows(ranks))

        def show(ranks: np.ndarray) -> None:
            if setup == chosen and not run.should_stop():
                run.offer(described(study, priced(ranks)))

        show(setups[setup][1].ranks)
        found = cheapest(*setups[setup], pricer, run, show)
        if setup == chosen and found.bound is not None:
            run.bound(found.bound)
        return priced(found.ranks)

    plan, other = cheapest_plan(chosen), "flat" if chosen == "nested" else "nested"
    plans = {chosen: plan, other: plan if covers.closed == 1 else cheapest_plan(other)}
    counted_out = setups[chosen][1]
    if not nested.proven and not run.should_stop():
        run.stopped = "time_limit"
    details = {
        "fewest": {"proven": counted_out.proven, "lower_bound": nested.least[-1]},
        "setups": {name: _summary(plans[name]) for name in ("flat", "nested")},
    }
    notes = (*plan.notes, *_proof(counted_out))
    plan = described(study, replace(plan, details={**details, **plan.details}, notes=notes))
    run.offer(plan)
    return plan


def _summary(plan: Plan) -> dict[str, Any]:
    return {
        "sites": len(plan.sites),
        "sites_by_tier": [tier["sites"] for tier in plan.details["tiers"]],
        "units": int(plan.stock["level"].sum()),
        "cost": dict(plan.cost),
        "meets_targets": plan.meets_targets,
    }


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
