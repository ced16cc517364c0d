"""A stress test from start to end: set up the plan's model, run it, and gather what it found."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import copy_context
from dataclasses import asdict
from functools import partial
from typing import Any

import pandas as pd

from spl_engine.errors import InputError, StoppedError
from spl_engine.models.base import Model
from spl_engine.models.in_force import in_force
from spl_engine.models.plan_views import study_as_stated, view_of
from spl_engine.simulation import own_settings
from spl_engine.simulation.findings import Findings, blanked, same_shape
from spl_engine.simulation.judging import Judge
from spl_engine.simulation.passes import Experiment
from spl_engine.simulation.result import Simulation
from spl_engine.simulation.scenario import Scenario, WhatIf
from spl_engine.simulation.setup import Setup
from spl_engine.simulation.wording import notes_on
from spl_engine.solving.plan import Decisions
from spl_engine.solving.run import Run
from spl_engine.study.study import Study
from spl_engine.watching import StopWhen, checkpoint, report, watched


def stress_test(
    study: Study,
    given: Decisions,
    model: Model,
    changes: Mapping[str, object],
    what_if: WhatIf,
    run: Run,
    years: float | None,
) -> Simulation:
    """Replay a plan under its own settings; `changes` win over those. `years` come after a warm-up."""
    if years is not None and not 0 < years < math.inf:
        raise InputError(f"The years to simulate are {years:g}, but they must be above 0.")
    planned = study_as_stated(study, given).with_settings(changes)
    supposed = what_if.in_words(planned)
    stated = given.stated.get("service")
    try:
        with _minding(run):
            with run.compiling():  # Routing over roads is loading, which the time limit doesn't cover.
                planned.travel  # noqa: B018
            checkpoint("Setting up the simulation")
            scenario = Scenario(in_force(planned, model, given), given, what_if)
            checkpoint("Setting up the simulation")
            setup: Setup = model.room("replay").setup(scenario)
    except StoppedError:
        stated = stated if isinstance(stated, Mapping) else {}
        found, differing = Findings(Setup(blanked(stated)), stated), []
    else:
        found = _replay(scenario, setup, stated, run, years)
        differing = own_settings.differences(scenario.rules, study.with_settings(changes), given)
    return Simulation(
        model=model.name,
        **found.fields(),
        seconds=round(run.seconds, 3),
        stopped=run.stopped,
        seed=run.seed,
        what_if=asdict(what_if),
        plan_settings=differing,
        notes=list(notes_on(found, own_settings.in_words(differing), supposed, run.stopped)),
    )


def _replay(scenario: Scenario, setup: Setup, stated: Any, run: Run, years: float | None) -> Findings:
    promise = partial(_promise, scenario, setup, stated, run)
    if setup.trial is None:
        return Findings(setup, promise())
    lines = setup.trial.sheet.lines()
    experiment = Experiment(setup.trial, Judge(lines, setup.trial.sheet.terms()), run, years)
    passes = experiment.passes()
    # Pricing may be slow, and a run that is stopped during it should have figures to show.
    next(passes, None)
    promised = promise()
    for _ in passes:
        pass
    found = Findings(setup, promised, lines, experiment)
    # Under other settings, the figures of its shelves aren't the plan's own.
    if found.shows_shelves and run.stopped != "cancelled" and promised == scenario.plan.service:
        found.promise_shelves(_shelf_promises(scenario))
    return found


def _promise(scenario: Scenario, setup: Setup, stated: Any, run: Run) -> Mapping[str, Any]:
    """The plan's own figures where they fit the study, else its evaluator's, given half of the time left."""
    if same_shape(stated, setup.service):
        return stated
    if setup.is_priced:
        return setup.service
    with suppress(StoppedError), _minding(run, run.seconds + run.remaining / 2):
        checkpoint("Pricing the plan")
        return scenario.plan.service
    return blanked(setup.service)


def _shelf_promises(scenario: Scenario) -> pd.DataFrame:
    """As the plan's Stock table has them."""
    return view_of(scenario.study, scenario.plan).stock.frame[["site", "part", "fill_rate"]]


@contextmanager
def _minding(run: Run, deadline: float = math.inf) -> Iterator[None]:
    """Within it, Stop and the time limit both raise `StoppedError`, and progress still reaches the caller."""
    caller, ended = copy_context(), StopWhen(lambda: run.should_stop() or run.seconds > deadline)
    with watched(ended, lambda doing, share: caller.run(report, doing, share)):
        yield
