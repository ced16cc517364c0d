"""A plan's view: its study under the plan's own settings, with all that its model has to show."""

from collections.abc import Sequence
from dataclasses import replace

from spl_engine.models import MODELS, model_named
from spl_engine.models.in_force import in_force
from spl_engine.solving.plan import Plan
from spl_engine.study.settings import Settings
from spl_engine.study.study import Study
from spl_engine.views.content import Table
from spl_engine.views.plan_view import PlanView

_STUDYS_OWN = {"format", "name", "crs", "layers"}


def study_as_planned(study: Study, plan: Plan) -> Study:
    """The study under the settings that were in force for the plan."""
    if not plan.settings:
        return in_force(study, model_named(plan.model)).study
    replaced = (set(Settings.model_fields) - _STUDYS_OWN) | {plan.model}
    values = {key: value for key, value in study.settings.given().items() if key not in replaced}
    values |= {key: value for key, value in plan.settings.items() if key in replaced}
    return replace(study, settings=study.settings.parse(values, "the plan's settings"))


def view_of(study: Study, plan: Plan | None = None, backdrop: Sequence[Table] = ()) -> PlanView:
    if plan is None:
        return PlanView(study, backdrop=backdrop)
    planned = study_as_planned(study, plan)
    return PlanView(planned, plan, model_named(plan.model).present(planned, plan), backdrop, study)


def backdrop_of(study: Study) -> list[Table]:
    """What all the models draw with no plan: hexagons and pools."""
    return [table for model in MODELS.values() for table in model.backdrop(study)]
