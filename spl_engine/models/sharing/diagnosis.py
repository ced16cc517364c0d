"""Why no plan exists: too little demand lies near a site, or the stock limits are too low."""

import math
from bisect import bisect_left

import numpy as np

from spl_engine.errors import Mend, NoPlanError, listed
from spl_engine.geo.travel import in_time
from spl_engine.models.sharing.outcome import Assessment
from spl_engine.models.sharing.problem import Part, Problem
from spl_engine.models.sharing.targets import demand_share, short_of
from spl_engine.numerics.tolerances import SOLVER_ROUNDING, TARGET_TOLERANCE
from spl_engine.study.study import Study
from spl_engine.views.text import percent


def check_reach(problem: Problem) -> None:
    """Refuse a target for which too little demand lies near enough to a site."""
    study, first = problem.study, problem.sourcing.first
    hours = np.full(len(study.customers), np.inf)
    hours[first.customer] = first.hours
    hours = hours[study.demand.customer]
    never_empty = (study.lead_time_days[problem.sourcing.sites] == 0).any(axis=0)
    faults, blamed = [], np.zeros(len(hours), dtype=bool)
    lower, longer = _as_settings(problem), _as_settings(problem)
    for column, (window, share) in enumerate(zip(problem.target_hours, problem.targets, strict=True)):
        far = ~in_time(hours, window)
        reachable = 1 - demand_share(study, far)
        # A shelf that takes time to refill is sometimes empty, so the reachable share itself is out of reach.
        short = reachable < share + np.where(never_empty | (share == 0), -TARGET_TOLERANCE, TARGET_TOLERANCE)
        short &= study.demand.by_part > 0
        if not short.any():
            continue
        least = float(reachable[short].min())
        faults.append(_out_of_reach(study, window, share, reachable, short))
        blamed |= far & short[study.demand.part]
        lower[column]["share"] = _share_below(least)
        longer[column]["hours"] = _hours_for(study, hours, share)
    if not faults:
        return
    mends = [_mend_to(problem, lower)]
    if all(math.isfinite(target["hours"]) for target in longer):
        mends.append(_mend_to(problem, longer))
    advice = ", or ".join(mend.label[0].lower() + mend.label[1:] for mend in mends)
    customers = study.customers["id"].iloc[np.unique(study.demand.customer[blamed])]
    raise NoPlanError(
        f"{' '.join(faults)} Open more sites, or {advice} (sharing.targets).",
        customers=customers,
        mends=mends,
    )


def _out_of_reach(study: Study, window: float, share: float, reachable: np.ndarray, short: np.ndarray) -> str:
    least = float(reachable[short].min())
    start = f"No stock can meet the target of {percent(share)} within {window:g} h"
    if least > 1 - TARGET_TOLERANCE:
        return f"{start}: whatever a site holds, it is sometimes empty. Any share below 100% can be reached."
    rows = np.flatnonzero(short)[np.argsort(reachable[short], kind="stable")]
    if np.ptp(reachable[study.demand.by_part > 0]) < SOLVER_ROUNDING:
        return f"{start}: only {short_of(least)} of demand lies within {window:g} h of an open site."
    labels = study.labels("parts")
    parts = listed([f"{short_of(reachable[row])} for {labels[row]}" for row in rows], most=5)
    return f"{start}: the share of demand within {window:g} h of an open site is only {parts}."


def _hours_for(study: Study, hours: np.ndarray, share: float) -> float:
    """The least tenth of an hour that leaves room to meet the share, or inf."""
    needed = min(share + 0.01, (1 + share) / 2)
    options = np.unique(np.ceil(hours[np.isfinite(hours)] * 10) / 10)
    low = bisect_left(
        options, True, key=lambda window: (1 - demand_share(study, ~in_time(hours, window)) >= needed).all()
    )
    return max(float(options[low]), 0.1) if low < len(options) and share < 1 else math.inf


def _share_below(reached: float) -> float:
    """A whole percentage with a little room beneath a share."""
    return max(math.floor(100 * reached - 0.5), 0) / 100


def _as_settings(problem: Problem) -> list[dict[str, float]]:
    return [target.model_dump() for target in problem.rules.targets or ()]


def _mend_to(problem: Problem, targets: list[dict[str, float]]) -> Mend:
    changed = [new for new, old in zip(targets, _as_settings(problem), strict=True) if new != old]
    words = listed([f"{percent(target['share'])} within {target['hours']:g} h" for target in changed])
    return Mend(f"Ask for {words}", {"sharing.targets": targets})


def stock_limit_error(part: Part, fullest: Assessment) -> NoPlanError:
    problem, lower, facts = part.problem, _as_settings(part.problem), []
    for column in np.flatnonzero(fullest.shares < problem.targets):
        lower[column]["share"] = _share_below(fullest.shares[column])
        facts.append(
            f"{short_of(fullest.shares[column])} within {problem.target_hours[column]:g} h, against a target of "
            f"{percent(problem.targets[column])}"
        )
    mends = [_mend_to(problem, lower)]
    if problem.rules.max_stock is not None:
        mends.insert(0, Mend("Lift the stock limit", {"sharing.max_stock": None}))
    limited = problem.sourcing.sites[problem.max_stock < part.ample]
    return NoPlanError(
        f"With every site at its stock limit, {part.label} reaches only {', and '.join(facts)}. "
        "Raise the limit (sharing.max_stock, or the sites' max_stock), or lower the target (sharing.targets).",
        sites=problem.study.sites["id"].iloc[limited],
        mends=mends,
    )
