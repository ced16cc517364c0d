"""Whether two plans were made on the same demand and prices, so that the difference of their costs is a saving."""

import pandas as pd

from spl_engine.models import StudySettings, model_named
from spl_engine.models.plan_views import differing_settings
from spl_engine.solving.plan import Plan
from spl_engine.study.schema import MONEY, find
from spl_engine.study.settings import steps_of
from spl_engine.study.study import Study
from spl_engine.views.plan_view import PlanView

# The columns that costs follow from. The rest are names, targets, or decisions such as a site's status.
_EMERGENCY = ["emergency_hours", "emergency_cost"]
_STOCKING = ["holding_cost", "lead_time_days"]
_FACTS = {
    "customers": ("customers", ["id", "x", "y", "demand", *_EMERGENCY]),
    "demand": ("demand", ["customer", "part", "rate", *_EMERGENCY]),
    "installed_base": ("demand", ["customer", "model", "count"]),
    "bill": ("demand", ["model", "part", "quantity", "failure_rate", "mtbf_hours"]),
    "history": ("demand", ["date", "part", "quantity", "customer", "days"]),
    "parts": ("parts", ["id", "value", "share", *_STOCKING, *_EMERGENCY]),
    "site_parts": ("parts", ["site", "part", *_STOCKING]),
    "sites": ("site costs", ["id", "fixed_cost", "transit_days", "handling_cost"]),
    "lanes": ("lanes", ["site", "customer", "hours", "km", "cost"]),
    "roads": ("roads", ["geometry", "speed_kmh", "oneway", "edge_km"]),
}
_PRICED_SECTIONS = ("travel", "scale", "sites", "parts", "holding_rate", "demand_years", "currency")
_TARGETS = ("parts.fill_rate", "parts.window_hours", "parts.min_in_time", "sites.max_units", "system.budget")
_TIMES = ("system.direct_hours",)
_ROUNDING = 1e-3  # Of one customer's calls for one part.


def other_footing(before: Study, was: Plan, after: Study, now: Plan) -> str:
    """What differs beneath two plans of one model, as in "made on other demand". Empty where nothing does.

    Adding, moving or closing a site is a decision, and so is a target. Neither changes the footing.
    """
    shared = set(before.tables.sites["id"]) & set(after.tables.sites["id"])
    for layer, (words, columns) in _FACTS.items():
        old, new = getattr(before.tables, layer), getattr(after.tables, layer)
        if old is new:
            continue
        if (
            old is None
            or new is None
            or not _facts(old, layer, columns, shared).equals(_facts(new, layer, columns, shared))
        ):
            return words
    for _, key, _, _ in differing_settings(was.settings, now.settings, None):
        info = find(StudySettings, steps_of(key))[1]
        is_price = info is not None and (info.unit.startswith(MONEY) or info.unit == "×")
        if key == "history_until":
            return "demand"
        if key not in _TARGETS and (is_price or key in _TIMES or steps_of(key)[0] in _PRICED_SECTIONS):
            return "demand" if "demand" in key else "prices or times"
    return ""


def _facts(frame: pd.DataFrame, layer: str, columns: list[str], sites: set[str]) -> pd.DataFrame:
    site = "id" if layer == "sites" else "site"
    return frame.loc[frame[site].isin(sites) if site in frame else slice(None), columns].reset_index(
        drop=True
    )


def serve_alike(was: Plan, now: Plan) -> bool:
    """On one footing, whether both plans answer the same calls. One that leaves some out is cheap for that reason."""
    (old, old_amount), (new, new_amount) = (model_named(plan.model).answered(plan) for plan in (was, now))
    return old == new and abs(old_amount - new_amount) < _ROUNDING


def plan_same_parts(before: PlanView, after: PlanView) -> bool:
    """For plans of two models, of which one may plan only some of the parts."""
    if all(view.solved.assignments["part"].notna().any() for view in (before, after)):
        return set(before.solved.assignments["part"].unique()) == set(
            after.solved.assignments["part"].unique()
        )
    return _called_parts(before) == _called_parts(after)


def _called_parts(view: PlanView) -> set[str]:
    called, planned = view.study.demand.by_part > 0, view.presentation.parts
    return set(view.study.parts["id"][called if planned is None else called & planned])
