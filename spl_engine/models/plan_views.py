"""A plan's view: its study under the plan's own settings, with all that its model has to show."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from spl_engine.models import StudySettings, model_named
from spl_engine.models.in_force import FOR_THESE_SITES, in_force
from spl_engine.solving.ledger import with_ledger
from spl_engine.solving.plan import Decisions, Plan
from spl_engine.study.schema import find
from spl_engine.study.settings import Settings, steps_of
from spl_engine.study.study import Study
from spl_engine.views.content import Table
from spl_engine.views.plan_view import PlanView

_STUDYS_OWN = {"format", "name", "crs", "country", "layers"}
_SHARED = set(Settings.model_fields) - _STUDYS_OWN


def study_as_planned(study: Study, plan: Plan) -> Study:
    """The study under the settings that were in force for the plan."""
    if not plan.settings:
        return in_force(study, model_named(plan.model)).study
    planned = _under(study, plan.model, plan.settings, "the plan")
    return planned.serving(whole_calls=model_named(plan.model).serves_whole_calls)


def study_as_stated(study: Study, decisions: Decisions) -> Study:
    """The same for a given plan, which may state no settings, or only some."""
    stated = decisions.stated.get("settings")
    return _under(study, decisions.stated.get("model"), stated, decisions.source) if stated else study


def _under(study: Study, model: str | None, settings: Mapping[str, Any], source: str) -> Study:
    values = study.settings.given()
    if "holding_rate" in settings:  # As in all that we write: what these lack was not set.
        values = {key: value for key, value in values.items() if key not in {*_SHARED, model}}
    for key, value in settings.items():
        if key not in _STUDYS_OWN:
            values[key] = (
                values.get(key, {}) | value
                if isinstance(values.get(key), dict) and isinstance(value, dict)
                else value
            )
    return replace(study, settings=study.settings.parse(values, f"the settings of {source}"))


def view_of(study: Study, plan: Plan | None = None, backdrop: Sequence[Table] = ()) -> PlanView:
    if plan is None:
        counted = study.serving(whole_calls=study.tables.history is not None)  # Its tables say "calls".
        return PlanView(counted, backdrop=backdrop, source=study)
    planned, model, plan = study_as_planned(study, plan), model_named(plan.model), up_to_date(study, plan)
    shown = replace(
        model.present(planned, plan), result=model.quality(plan), parts=model.parts_planned(planned)
    )
    return PlanView(planned, plan, shown, backdrop, study)


def up_to_date(study: Study, plan: Plan) -> Plan:
    """A plan that was stored before plans had a ledger gets one, from the study that it was made on."""
    if plan.full_cost:
        return plan
    scope = "" if model_named(plan.model).chooses_sites or plan.lower_bound is None else FOR_THESE_SITES
    return replace(with_ledger(study_as_planned(study, plan), plan), bound_scope=scope)


def quality(plan: Plan) -> str:
    """What is proven of a plan, in a few words."""
    return model_named(plan.model).quality(plan)


def differing_settings(
    old: Mapping[str, Any], new: Mapping[str, Any], currency: str | None
) -> Iterator[tuple[str, str, str, str]]:
    """The title, the key and the two written values of each setting in which two plans' `settings` differ."""
    was, now = dict(_flat(old)), dict(_flat(new))
    for key in was | now:
        info = find(StudySettings, steps_of(key))[1]
        if info and key != "name" and was.get(key) != now.get(key):
            yield info.title, key, info.show(was.get(key), currency), info.show(now.get(key), currency)


def _flat(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, object]]:
    for name, value in values.items():
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
