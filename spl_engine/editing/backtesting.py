"""A fair backtest of a plan that has seen the whole history."""

import threading
from collections.abc import Callable
from dataclasses import replace

from spl_engine import api
from spl_engine.models import model_named
from spl_engine.models.plan_views import study_as_planned
from spl_engine.simulation.backtest import has_seen, history_of, start_of
from spl_engine.simulation.result import Simulation
from spl_engine.solving.plan import Decisions, Plan
from spl_engine.solving.run import Progress
from spl_engine.study.study import Study


def fair_backtest(
    study: Study,
    plan: Plan,
    since: str,
    *,
    time_limit: float,
    seed: int,
    stop: threading.Event | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Simulation:
    """Where the plan's rates know the calls from `since`, its sites are first stocked afresh on the earlier ones."""
    since = api.iso_date(since)
    planned = study.with_settings({"history_until": plan.settings.get("history_until")})
    if not has_seen(planned, start_of(history_of(study), since)):
        return api.simulate(study, plan, history=True, since=since, seed=seed, stop=stop)
    earlier = study.with_settings({"history_until": since})
    blind = None
    if model_named(plan.model).holds_pins:  # Its quick search comes within a per cent of a whole solve.
        blind = api.evaluate(earlier, Decisions(plan.sites), plan.model)
    if blind is None or not blind.meets_targets:
        blind = api.solve(
            earlier,
            plan.model,
            from_plan=plan,
            time_limit=time_limit,
            seed=seed,
            stop=stop,
            on_progress=on_progress,
        )
    found = api.simulate(study_as_planned(earlier, blind), blind, history=True, seed=seed, stop=stop)
    note = (
        f"The plan's sites were stocked afresh from the calls before {since} alone, so this tests the way of "
        "planning. The plan's own stock has seen the later calls."
    )
    return replace(found, notes=[note, *found.notes])
