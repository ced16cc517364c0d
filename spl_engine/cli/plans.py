"""Commands that give a plan. Each loads the engine when it runs, so that `--help` is instant."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from spl_engine.cli.options import (
    AssignOption,
    BaselineOption,
    FromOption,
    ModelOption,
    OutOption,
    PlanArgument,
    ReadBaselineOption,
    ReadOption,
    SeedOption,
    SetOption,
    StudyArgument,
    TimeLimitOption,
    answers_from,
    load_study,
)
from spl_engine.cli.terminal import Work, in_background, tell
from spl_engine.errors import NoPlanError, StoppedError

if TYPE_CHECKING:
    from spl_engine import Plan, Progress, Study
    from spl_engine.solving.plan import Decisions
    from spl_engine.views.plan_view import PlanView

_STOPPED = {"finished": "finished", "time_limit": "stopped at the time limit", "cancelled": "stopped by you"}


def solve(
    source: StudyArgument,
    model: ModelOption = "design",
    from_plan: FromOption = None,
    outputs: OutOption = None,
    baseline: BaselineOption = None,
    assignments: SetOption = None,
    time_limit: TimeLimitOption = 60,
    seed: SeedOption = 0,
    read: ReadOption = None,
    read_baseline: ReadBaselineOption = None,
) -> None:
    """Find the cheapest plan that meets the targets. Ctrl-C keeps the best so far."""
    from spl_engine import api
    from spl_engine.files.exports import FORMULATIONS, export_formulation

    study, targets = _prepare(source, model, assignments, outputs)
    earlier, base = _decisions(study, from_plan, read), _baseline(study, baseline, read_baseline)
    formulations = [target for target in targets if target.suffix.lower() in FORMULATIONS]
    for target in formulations:
        stated = study if earlier is None else api.keeping_sites(study, earlier, model)
        in_background(f"Writing {target}", lambda _: export_formulation(stated, model, target))  # noqa: B023
        print(f"Wrote {target}")
    if targets and formulations == targets:
        return
    latest: list[Progress] = []

    def search(work: Work) -> "Plan":
        def show(progress: "Progress") -> None:
            latest[:] = [progress]
            work.text, work.done = _progress_text(progress), progress.seconds / progress.time_limit

        try:
            return api.solve(
                study,
                model,
                time_limit=time_limit,
                seed=seed,
                from_plan=earlier,
                stop=work.stop,
                on_progress=show,
            )
        except NoPlanError:
            if work.stop.is_set():
                raise StoppedError from None
            raise

    try:
        plan = in_background("Solving", search)
    except StoppedError:
        if not latest or latest[0].plan is None:
            raise StoppedError("Stopped before a plan was found.") from None
        last = latest[0]
        plan = replace(
            latest[0].plan, stopped="cancelled", lower_bound=last.lower_bound, seconds=last.seconds
        )
    _deliver(study, plan, [target for target in targets if target not in formulations], base)


def evaluate(
    source: StudyArgument,
    plan: PlanArgument,
    model: ModelOption = "design",
    outputs: OutOption = None,
    baseline: BaselineOption = None,
    assignments: SetOption = None,
    assign: AssignOption = "nearest",
    read: ReadOption = None,
    read_baseline: ReadBaselineOption = None,
) -> None:
    """Price a given plan, such as today's network, and say which targets it misses."""
    from spl_engine import api

    study, targets = _prepare(source, model, assignments, outputs)
    given, base = _decisions(study, plan, read), _baseline(study, baseline, read_baseline)
    assert given is not None
    if (own := given.stated.get("model", model)) != model:
        tell(f"Note: this is a {own} plan, priced here by {model}. For its own figures, add --model {own}.")
    priced = in_background("Pricing", lambda _: api.evaluate(study, given, model, assign=assign))
    _deliver(study, priced, targets, base)


def _decisions(
    study: "Study", source: str | None, read: list[str] | None, keyword: str = "read"
) -> "Decisions | None":
    from spl_engine.files.opening import optional_decisions

    return optional_decisions(study, source, answers_from(read), keyword)


def _baseline(study: "Study", source: str | None, read: list[str] | None) -> "Decisions | None":
    """Its sites and parts are checked now, so that a slip in it doesn't cost the search."""
    from spl_engine.solving.frames import given_levels, given_open

    if (base := _decisions(study, source, read, "read_baseline")) is not None:
        given_open(study, base)
        given_levels(study, base)
    return base


def _prepare(
    source: str, model: str, assignments: list[str] | None, outputs: list[Path] | None
) -> tuple["Study", list[Path]]:
    from spl_engine.files.exports import check_target
    from spl_engine.models import model_named

    model_named(model)
    study = load_study(source, assignments)
    targets = list(dict.fromkeys(outputs or []))
    for target in targets:
        check_target(study, target)
    return study, targets


def _progress_text(progress: "Progress") -> str:
    from spl_engine.views.text import best_so_far

    return ", ".join([progress.stage, *best_so_far(progress.plan, progress.lower_bound)])


def _compared(view: "PlanView", baseline: "Decisions", _: Work) -> "PlanView":
    from spl_engine.models.comparison import against_baseline

    return against_baseline(view, baseline)


def _deliver(study: "Study", plan: "Plan", targets: list[Path], baseline: "Decisions | None") -> None:
    from spl_engine.cli.writing import write_all
    from spl_engine.models.plan_views import view_of
    from spl_engine.views.text import leads_of, written

    view = view_of(study, plan)
    if baseline is not None:
        view = in_background("Pricing the base line", partial(_compared, view, baseline))
    for note in view.solved.notes:
        tell(f"Note: {note}")
    total, *rest = view.summary
    lines = [total, *(replace(part, label=f"  {part.label}") for part in view.cost_split), *rest]
    width = max(len(line.label) for line in lines) + 2
    ending = "" if plan.status == "evaluated" else f", {_STOPPED[plan.stopped]} after {plan.seconds:.1f} s"
    print(f"{study.name}: {plan.model}, {plan.status}{ending}")
    for line in lines:
        print(f"  {line.label:{width}}{written(line.value, line.format, study.settings.currency)}")
    for warning in leads_of(view.solved.warnings):
        print(f"  Warning: {warning}")
    write_all(view, targets)
