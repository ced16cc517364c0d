"""Put two plans on one footing. The models count different costs, so the base line is repriced where it can be."""

from collections.abc import Iterator, Mapping
from typing import Any

from spl_engine.errors import SplError, listed
from spl_engine.models import StudySettings, model_named
from spl_engine.models.in_force import in_force
from spl_engine.models.viewing import study_as_stated, view_of
from spl_engine.solving.plan import Decisions, Plan, decisions_of
from spl_engine.study.schema import find
from spl_engine.study.settings import steps_of
from spl_engine.views.comparison import Comparison
from spl_engine.views.plan_view import PlanView, cost_title


def compare(before: PlanView, after: PlanView, before_name: str, after_name: str) -> Comparison:
    """`before` is the base line."""
    if before.solved.model == after.solved.model:
        notes = list(_settings_that_differ(before, after, before_name, after_name))
    else:
        title = model_named(after.solved.model).title
        try:
            before = _repriced(before, after, before_name)
            notes = [
                f"{before_name} was priced again by the {title} model, so that both count the same costs."
            ]
        except SplError as error:
            notes = [
                f"{before_name} can't be priced by the {title} model. {error}",
                *(
                    f"{name} counts: {listed([cost_title(key).lower() for key in view.solved.cost if key != 'total'])}."
                    for name, view in ((before_name, before), (after_name, after))
                ),
            ]
    for name, view in ((before_name, before), (after_name, after)):
        if not view.solved.meets_targets:
            notes.append(
                f"{name} misses a target, so the two don't give the same service. {view.solved.notes[0]}"
            )
    return Comparison(before, after, before_name, after_name, notes)


def against_baseline(view: PlanView, baseline: Decisions) -> PlanView:
    """The view with a comparison. A base line of no other model is priced under the plan's own settings."""
    model = baseline.stated.get("model", view.solved.model)
    study = view.study if model == view.solved.model else study_as_stated(view.source, baseline)
    before = view_of(study, in_force(study, model_named(model)).evaluate(baseline))
    return compare(before, view, "Base line", "This plan").as_view()


def _repriced(before: PlanView, after: PlanView, name: str) -> PlanView:
    if _parts_of(before.solved) != _parts_of(after.solved):
        raise SplError("The two plan different parts.")
    rules = in_force(after.study, model_named(after.solved.model))
    return view_of(after.study, rules.evaluate(decisions_of(before.solved, name)))


def _parts_of(plan: Plan) -> set[str]:
    frame = plan.assignments if "part" in plan.assignments else plan.stock
    return set(frame["part"].unique()) if "part" in frame else set()


def _settings_that_differ(
    before: PlanView, after: PlanView, before_name: str, after_name: str
) -> Iterator[str]:
    old, new = (dict(_flat(view.solved.settings)) for view in (before, after))
    currency = after.study.settings.currency
    for key in old | new:
        info = find(StudySettings, steps_of(key))[1]
        if info and key != "name" and old.get(key) != new.get(key):
            was, now = (info.show(values.get(key), currency) for values in (old, new))
            yield f"{info.title} ({key}) is {was} in {before_name}, and {now} in {after_name}."


def _flat(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, object]]:
    for name, value in values.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
