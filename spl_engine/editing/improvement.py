"""Solve again around a planner's decisions, under any model."""

import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from spl_engine import api
from spl_engine.editing import edits
from spl_engine.editing.pins import Pins
from spl_engine.editing.what_if import price_what_if, usable
from spl_engine.errors import InputError, NoPlanError
from spl_engine.models import model_named
from spl_engine.models.in_force import FOR_THESE_SITES
from spl_engine.solving.plan import Plan, decisions_of
from spl_engine.solving.run import Progress, Run
from spl_engine.study.study import Study
from spl_engine.watching import watched

Tell = Callable[[Progress], None]


def improve(
    study: Study,
    start: Plan,
    pins: Pins,
    stop: threading.Event,
    tell: Tell,
    *,
    time_limit: float,
    seed: int = 0,
) -> Plan:
    """The cheapest plan found that keeps the pins and meets the targets. It is never dearer than such a `start`.

    The search runs with the pinned sites forced open. Unless the model holds pins itself, pinned customers and
    levels are then laid over each plan that it finds, and the evaluator prices the result. Its bound knows only the
    pinned sites, so it holds with the other pins too.
    """
    pins = usable(study, pins)
    held = edits.set_sites(study, pins.sites, status="open") if pins.sites else study
    model = model_named(start.model)
    earlier = None if model.chooses_sites else decisions_of(start)
    scope = FOR_THESE_SITES if earlier else "with the pinned sites open" if pins.sites else ""
    if model.holds_pins:
        earlier = replace(decisions_of(start), pinned=pins.frame())
    run = Run(
        time_limit,
        seed,
        stop=stop,
        on_progress=tell,
        annotate=partial(replace, bound_scope=scope),
        rank=model.rank,
    )
    last = [start]
    run.offer(api.evaluate_decisions(study, decisions_of(start), start.model))

    def offer(plan: Plan) -> Plan:
        if plan is not last[0]:
            last[0] = plan
            # A pinned customer may have no lane from its site. The plan that Stop keeps is still priced.
            with suppress(InputError), watched():
                plan = price_what_if(study, study, plan, pins) if pins and not model.holds_pins else plan
                run.offer(plan)
        return plan

    def hear(progress: Progress) -> None:
        if progress.plan is not None:
            offer(progress.plan)
        if progress.lower_bound is not None:
            run.bound(progress.lower_bound)
        run.stage(progress.stage)

    try:
        found = api.solve(
            held,
            start.model,
            time_limit=time_limit,
            seed=seed,
            from_plan=earlier,
            stop=stop,
            on_progress=hear,
        )
    except NoPlanError:
        if run.best is None:
            raise
        return run.conclude(run.best)
    pinned = offer(found)
    if found.lower_bound is not None:
        run.bound(found.lower_bound)
    run.stopped = found.stopped
    if not pins and not model.ranks_by_cost:
        return found
    if model.holds_pins and run.best is not None and model.rank(found) <= model.rank(run.best):
        return run.conclude(found)  # With all that its search added at the end.
    if run.best is None:
        why = pinned.notes[0] if not pinned.meets_targets and pinned.notes else ""
        raise NoPlanError(
            f"No plan was found that keeps what you pinned and meets the targets. {why} Unpin it, or undo."
        )
    return run.conclude(run.best)


def with_site_open(
    study: Study,
    plan: Plan,
    site: str,
    stop: threading.Event,
    tell: Tell,
    *,
    time_limit: float,
    seed: int = 0,
) -> Plan:
    """The best plan found with this site open, which says why `plan` leaves it closed."""
    opened = edits.set_sites(study, [site], status="open")
    start = price_what_if(opened, study, plan, Pins())
    best = improve(opened, start, Pins(), stop, tell, time_limit=time_limit, seed=seed)
    name = study.labels("sites")[(study.sites["id"] == site).argmax()]
    # Its bound holds only with the site open, so in the study as it stands it proves nothing.
    return replace(best, status="feasible", lower_bound=None, notes=(f"{name} was held open.", *best.notes))
