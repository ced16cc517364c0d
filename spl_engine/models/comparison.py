"""Put two plans on one footing: the same study, the same model's prices, and one rule for who serves whom."""

from dataclasses import replace

import numpy as np

from spl_engine.errors import InputError, SplError, counted
from spl_engine.models import model_named
from spl_engine.models.footing import other_footing, plan_same_parts, serve_alike
from spl_engine.models.in_force import InForce, in_force
from spl_engine.models.plan_views import differing_settings, study_as_stated, view_of
from spl_engine.solving.frames import given_flows, given_levels
from spl_engine.solving.ledger import central_units
from spl_engine.solving.plan import Decisions, Plan, decisions_of
from spl_engine.views.comparison import Comparison
from spl_engine.views.plan_view import PlanView
from spl_engine.views.text import written

_BASE_LINE, _THIS_PLAN = "Base line", "This plan"


def compare(before: PlanView, after: PlanView, before_name: str, after_name: str) -> Comparison:
    """`before` is the base line. It is priced again wherever it stands on another footing than `after`."""
    was, now, notes = before.solved, after.solved, []
    title = model_named(now.model).title
    if was.model != now.model:
        why = f"by the {title} model, so that both count the same costs"
    else:
        notes += [
            f"{setting} ({key}) is {old} in {before_name}, and {new} in {after_name}."
            for setting, key, old, new in differing_settings(
                was.settings, now.settings, after.study.settings.currency
            )
        ]
        if other := other_footing(before.source, was, after.source, now):
            why = f"on the study and settings of {after_name}, since it was made on other {other}"
        else:
            why = "by the same rule for who serves whom" if _by_nearest(was) != _by_nearest(now) else ""
    if why:
        try:
            if was.model != now.model and not plan_same_parts(before, after):
                raise InputError("The two plan different parts.")
            if homeless := _without_a_place(decisions_of(was), now):
                raise InputError(homeless)
            before, rule = _repriced(decisions_of(was, before_name), after)
            if before.solved.units < was.units:
                lost = counted(was.units - before.solved.units, "unit")
                raise InputError(f"The {title} model has no place for {lost} of its stock.")
        except SplError as error:
            notes.append(f"{before_name} can't be priced again {why}. {error}")
            return _noted(
                view_of(before.source, was), after, before_name, after_name, notes, "count different costs"
            )
        notes = [f"{before_name} was priced again {why}.", *rule, *notes]
    return replace(_noted(before, after, before_name, after_name, notes), repriced=bool(why))


def against_baseline(view: PlanView, baseline: Decisions) -> PlanView:
    """The view with a comparison. A base line of no other model is priced under the plan's own settings."""
    if baseline.notes:
        plan, odd = view.solved, [note for note in baseline.notes if "Warning:" in note]
        plan = replace(plan, notes=(*plan.notes, *baseline.notes), warnings=(*plan.warnings, *odd))
        view = PlanView(view.study, plan, view.presentation, view.backdrop, view.source)
    model = baseline.stated.get("model", view.solved.model)
    if model == view.solved.model:
        before, rule = _repriced(baseline, view)
        if homeless := _without_a_place(baseline, view.solved):
            notes = [f"{_BASE_LINE} is priced in part only. {homeless}", *rule]
            return _noted(before, view, _BASE_LINE, _THIS_PLAN, notes, "count different costs").as_view()
        return _noted(before, view, _BASE_LINE, _THIS_PLAN, rule).as_view()
    rules = in_force(study_as_stated(view.source, baseline), model_named(model), baseline)
    own = _with_own_assignments(rules, baseline) or rules.evaluate(replace(baseline, assignments=None))
    return compare(view_of(rules.study, own), view, _BASE_LINE, _THIS_PLAN).as_view()


def _without_a_place(base: Decisions, now: Plan) -> str:
    """Why the model of `now` can't price all of the base line's stock, as far as a central warehouse goes."""
    model, stock = model_named(now.model), base.stock
    if not model.holds_centrally and (units := central_units(base)):
        return (
            f"The {model.title} model has no central warehouse, where it keeps {counted(units, 'unit')}. "
            "Compare the two the other way round, under the system model."
        )
    at_customers = (
        stock is not None and "customer" in stock and stock["level"][stock["customer"].notna()].sum()
    )
    if model.holds_centrally and at_customers:
        return (
            f"The {model.title} model has no place for the {counted(int(at_customers), 'unit')} at customers."
        )
    return ""


def _noted(
    before: PlanView, after: PlanView, before_name: str, after_name: str, notes: list[str], unlike: str = ""
) -> Comparison:
    if not unlike and not serve_alike(before.solved, after.solved):
        unlike = "don't serve the same calls"
    was, now = (view.presentation.miss_factor for view in (before, after))
    if written(was, "number") != written(now, "number"):
        notes.append(
            f"A budget scales the targets: {before_name} may miss {written(was, 'number')} times the calls that "
            f"they allow, and {after_name} {written(now, 'number')} times."
        )
        if now > max(was, 1) and after.solved.total < before.solved.total:
            unlike = unlike or "don't give the same service"
    for name, view in ((before_name, before), (after_name, after)):
        if not view.solved.meets_targets:
            notes.append(
                f"{name} misses a target, so the two don't give the same service. {view.solved.notes[0]}"
            )
    return Comparison(before, after, before_name, after_name, notes, unlike)


def _by_nearest(plan: Plan | Decisions) -> bool:
    """Whether it is a table of stock whose calls were simply sent to the nearest site."""
    return plan.details.get("assigned") == "nearest"


def _repriced(base: Decisions, after: PlanView) -> tuple[PlanView, list[str]]:
    """The base line under the other plan's model, study and settings, and a note on how its calls were assigned."""
    rules, now = in_force(after.study, model_named(after.solved.model), base), after.solved
    bare = replace(base, assignments=None)
    if not rules.model.pins_customers:
        priced, notes = rules.evaluate(base), []
        if central_units(now) and not central_units(priced):
            notes.append("The base line has no central stock, so each of its refills waits for the supplier.")
    elif base.stock is not None and _by_nearest(now):
        plain = bare if base.sites is None else replace(bare, sites=base.sites[["id"]])
        priced, notes = rules.evaluate(plain), ["In both plans, each call goes to its nearest open site."]
    elif not _by_nearest(base) and (as_given := _with_own_assignments(rules, base)) is not None:
        priced, notes = as_given, []
    elif base.stock is None:
        priced, notes = rules.evaluate(bare), []
    else:
        priced = _best_assigned(rules, bare, now)
        notes = [
            "As in the other plan, calls go to the sites that serve them best from the base line's stock."
        ]
    return view_of(after.study, priced), notes


def _with_own_assignments(rules: InForce, base: Decisions) -> Plan | None:
    """None where it has none, or they were made for other customers or demand."""
    study = rules.study
    if not rules.model.pins_customers:
        return rules.evaluate(base)
    try:
        if (flows := given_flows(study, base)) is None:
            return None
        priced = rules.evaluate(base)
    except InputError:
        return None
    served = np.bincount(flows.row, minlength=len(study.demand)) > 0
    all_served = served[rules.model.parts_planned(study)[study.demand.part]].all()
    return priced if all_served or priced.meets_targets else None


def _best_assigned(rules: InForce, base: Decisions, now: Plan) -> Plan:
    """The same stock gets the other plan's own assignments, so that it can't score differently."""
    levels, own = (given_levels(rules.study, each) for each in (base, decisions_of(now)))
    same_sites = base.sites is None or set(base.sites["id"]) == set(now.sites["id"])
    if not same_sites or levels is None or own is None or not np.array_equal(levels, own):
        return rules.evaluate(base, "best")
    details = {**now.details, **base.details}
    return rules.evaluate(replace(base, sites=now.sites, assignments=now.assignments, details=details))
