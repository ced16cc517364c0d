"""The functions that `spl_engine` offers. The commands and the window call these too."""

import math
import os
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import numpy as np

from spl_engine.errors import InputError, NoPlanError
from spl_engine.files.exports import export_view
from spl_engine.files.opening import PlanSource, open_decisions, open_study, optional_decisions
from spl_engine.files.plan_answers import Answers
from spl_engine.files.reading.building import build_study
from spl_engine.files.saved import save_study
from spl_engine.models import DEFAULT_MODEL, model_named
from spl_engine.models.comparison import against_baseline
from spl_engine.models.in_force import Assign, in_force
from spl_engine.models.plan_views import view_of
from spl_engine.simulation.result import Simulation
from spl_engine.simulation.scenario import LeadTimes, WhatIf
from spl_engine.solving.deadline import on_time
from spl_engine.solving.plan import Decisions, Plan
from spl_engine.solving.run import DEFAULT_TIME_LIMIT, Progress, Run, check_limits
from spl_engine.study import limits
from spl_engine.study.study import Study
from spl_engine.views.plan_view import PlanView
from spl_engine.watching import watched

if TYPE_CHECKING:  # They are slow to load, so only the functions that need them do.
    import geopandas
    import networkx


def load(source: str | os.PathLike[str], *, settings: Mapping[str, object] | None = None) -> Study:
    """Read a study.toml, a saved study, or a sample by its name.

    `settings` win over the study's, by dotted key: `{"design.fill_rate": 0.95}`.
    """
    return open_study(source, settings or {})


def build(*, settings: Mapping[str, object] | None = None, **layers: Any) -> Study:
    """A study from DataFrames and GeoDataFrames, which are read as files are: `build(customers=..., sites=...)`.

    `roads` may be a networkx graph, and any layer a file's path. `settings` are by dotted key, or nested as in
    study.toml.
    """
    return build_study(layers, settings or {})


def solve(
    study: Study,
    model: str = DEFAULT_MODEL,
    *,
    settings: Mapping[str, object] | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    seed: int = 0,
    from_plan: PlanSource | None = None,
    read: Answers = None,
    threads: int | None = None,
    stop: threading.Event | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Plan:
    """Search for the cheapest plan that meets the targets, for at most `time_limit` seconds.

    `from_plan` keeps an earlier plan's sites. Setting `stop` ends the search with the best plan so far.
    `on_progress` is called from the search's threads. Raises `NoPlanError` where there is no plan.
    """
    check_limits(time_limit, seed)
    chosen = model_named(model)
    study = study.with_settings(settings or {})
    earlier = optional_decisions(study, from_plan, read)
    overruled: list[str] = []
    if earlier is not None and earlier.pinned is None:
        marked, study = study, keeping_sites(study, earlier, model)
        overruled = study.sites["id"][
            np.where(study.available, ~marked.available, marked.forced_open)
        ].tolist()
    limits.check_limits(study)
    # Routing over roads happens here, before the clock starts.
    with watched(stop, on_progress and partial(_tell_preparation, on_progress, time_limit)):
        study.travel  # noqa: B018
    rules = replace(in_force(study, chosen), overruled=tuple(overruled))
    run = Run(
        time_limit,
        seed,
        threads=threads,
        stop=stop,
        on_progress=on_progress,
        annotate=rules.annotate,
        rank=chosen.rank,
    )
    plan = on_time(run, lambda: chosen.solve(rules.study, run, earlier))
    if not plan.meets_targets:
        raise NoPlanError(f"No plan that meets the targets was found. {plan.notes[0]}")
    return run.conclude(plan)


def _tell_preparation(
    on_progress: Callable[[Progress], None], time_limit: float, doing: str, share: float | None
) -> None:
    on_progress(Progress(doing if share is None else f"{doing} ({share:.0%})", 0.0, time_limit))


def keeping_sites(study: Study, earlier: Decisions, model: str) -> Study:
    kept = study.with_open_sites(study.sites["id"][model_named(model).sites_to_keep(study, earlier)])
    return kept.with_tables(notes=(*kept.tables.notes, *earlier.notes)) if earlier.notes else kept


def evaluate(
    study: Study,
    plan: PlanSource,
    model: str = DEFAULT_MODEL,
    *,
    settings: Mapping[str, object] | None = None,
    assign: Assign = "nearest",
    read: Answers = None,
) -> Plan:
    """Price a given plan under the study's settings, and say in its notes which targets it misses.

    Where it has stock and no assignments, each call goes to the `nearest` site, or the `best` for that stock.
    `read` says how to read a table of stock: `{"layer": "Stock", "columns.site": "Plant"}`.
    """
    if assign not in get_args(Assign):
        raise InputError(f'assign is "{assign}", but it must be nearest or best.')
    study = study.with_settings(settings or {})
    return evaluate_decisions(study, open_decisions(study, plan, read), model, assign)


def evaluate_decisions(study: Study, decisions: Decisions, model: str, assign: Assign = "nearest") -> Plan:
    rules = in_force(study, model_named(model), decisions)
    return replace(rules, notes=(*decisions.notes, *rules.notes)).evaluate(decisions, assign)


def simulate(
    study: Study,
    plan: PlanSource,
    model: str | None = None,
    *,
    settings: Mapping[str, object] | None = None,
    years: float | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    demand_up: float = 0.0,
    lead_times_up: float = 0.0,
    lead_times: LeadTimes = "model",
    sites_out: Sequence[str] = (),
    stop: threading.Event | None = None,
    read: Answers = None,
    history: bool = False,
    since: str | date | None = None,
) -> Simulation:
    """Replay random calls against a plan, under the plan's own model and settings; `settings` win over those.

    Without `years` it runs until each target has a verdict and its intervals are tight, for at most `time_limit`
    seconds (60). The what-ifs raise demand or lead times by a share, make lead times `fixed` or `variable`, or put
    sites out of action.

    With `history` it replays the study's own dated calls instead: those from `since`, or from the plan's
    `history_until`. Earlier ones only warm the shelves up.
    """
    from spl_engine.simulation.backtest import backtest
    from spl_engine.simulation.running import stress_test

    if since is not None and not history:
        raise InputError("A date to replay from goes only with the history (--history, or history=True).")
    if history and (years is not None or demand_up):
        raise InputError(
            "The history's calls are replayed as they came, so neither years nor more demand can be set."
        )
    if time_limit is None:
        time_limit = DEFAULT_TIME_LIMIT if years is None else math.inf
    check_limits(time_limit, seed)
    what_if = WhatIf(
        demand_up, lead_times_up, lead_times, [sites_out] if isinstance(sites_out, str) else list(sites_out)
    )
    given = open_decisions(study, plan, read)
    chosen = model_named(model or given.stated.get("model", DEFAULT_MODEL))
    asked = (study, given, chosen, settings or {}, what_if, Run(time_limit, seed, stop=stop))
    with watched(stop) if history and stop else nullcontext():
        found = (
            backtest(*asked, None if since is None else iso_date(since))
            if history
            else stress_test(*asked, years)
        )
    return replace(found, notes=(*found.notes, *given.notes)) if given.notes else found


def iso_date(since: str | date) -> str:
    try:
        return date.fromisoformat(str(since).strip()[:10]).isoformat()
    except ValueError:
        raise InputError(
            f'The date to replay from is "{since}", but it must be a date with its year first, such as 2024-12-31.'
        ) from None


def export(
    study: Study,
    plan: Plan,
    path: str | os.PathLike[str],
    *,
    baseline: PlanSource | None = None,
    read_baseline: Answers = None,
) -> None:
    """Write a plan in the format that the path's extension picks. A failure leaves an existing file as it was.

    With a `baseline`, such as today's network, the workbook and the report compare the two.
    """
    view = _view(study, plan)
    if (base := optional_decisions(study, baseline, read_baseline, "read_baseline")) is not None:
        view = against_baseline(view, base)
    export_view(view, Path(path).expanduser())


def layers(study: Study, plan: Plan) -> "dict[str, geopandas.GeoDataFrame]":
    """The features of the plan's GeoJSON, by kind. They are in WGS 84, or have no CRS in a planar study."""
    from spl_engine.files.plan_layers import plan_layers

    return plan_layers(_view(study, plan))


def graph(study: Study, plan: Plan) -> "networkx.DiGraph":
    """The plan's flows. A node is `("site", id)` or `("customer", id)`, and an edge's `flow` is for a year."""
    from spl_engine.files.plan_graph import plan_graph

    return plan_graph(_view(study, plan))


def save(study: Study, path: str | os.PathLike[str], *, plans: Mapping[str, Plan] | None = None) -> None:
    """Write the study as one GeoPackage, with these `plans` by name. Those already in the file are kept."""
    plans = {} if plans is None else plans
    if not isinstance(plans, Mapping) or not all(isinstance(name, str) and name.strip() for name in plans):
        raise InputError('plans must give each plan a name, as in {"Today": plan}.')
    for plan in plans.values():
        _view(study, plan).flows  # noqa: B018  (refuses a plan of some other study)
    save_study(study, Path(path).expanduser(), plans)


def _view(study: Study, plan: Plan) -> PlanView:
    if not isinstance(plan, Plan):
        raise InputError(
            f"The plan is of the type {type(plan).__name__}, but it must be a Plan, as solve and evaluate give."
        )
    return view_of(study, plan)
