"""Settings that the data suggest, and targets that no stock can meet."""

import math
from bisect import bisect_left

import numpy as np

from spl_engine.errors import Mend, NoPlanError, listed
from spl_engine.geo.travel import in_time
from spl_engine.models.sharing.network import given_sites
from spl_engine.models.sharing.problem import SHARE_TOLERANCE, Problem
from spl_engine.study.study import Study, round_window
from spl_engine.views.text import percent

# Each suggested share, and the share of every part's demand that must lie within its hours of a site.
_SUGGESTED = ((0.6, 0.75), (0.95, 0.995))
_SAMPLED_TRIPS = 20_000


def suggested_targets(study: Study) -> list[dict[str, float]]:
    hours = study.travel.nearest(given_sites(study)).hours[study.demand.customer]
    reached = min((1 - _beyond(study, np.isinf(hours))).tolist(), default=1.0)
    by_hours: dict[float, float] = {}
    for share, near in _SUGGESTED:
        window = round_window(0)
        while (1 - _beyond(study, ~in_time(hours, window)) < near * reached).any():
            window = round_window(window * 1.01)
        by_hours[window] = math.floor(100 * share * reached + 1e-6) / 100
    return [{"hours": window, "share": share} for window, share in by_hours.items()]


def suggested_direct_cost(study: Study) -> float:
    """Twice the dearest trip, to two figures. It ignores which sites are open, so that networks compare."""
    sites, customers = len(study.sites), len(study.customers)
    sample = np.unique(np.linspace(0, customers - 1, max(_SAMPLED_TRIPS // sites, 20)).astype(int))
    cost = study.travel.between(np.tile(np.arange(sites), len(sample)), np.repeat(sample, sites)).cost
    return float(f"{2 * cost[np.isfinite(cost)].max(initial=0):.2g}")


def _beyond(study: Study, rows: np.ndarray) -> np.ndarray:
    """By part, the share of its demand in these demand rows."""
    demand = study.demand
    volume = np.bincount(demand.part[rows], demand.rate[rows], demand.part_count)
    return volume / np.where(demand.by_part > 0, demand.by_part, 1)


def check_reach(problem: Problem) -> None:
    """Refuse a target for which too little demand lies near enough to a site."""
    study, first = problem.study, problem.network.first
    hours = np.full(len(study.customers), np.inf)
    hours[first.customer] = first.hours
    hours = hours[study.demand.customer]
    never_empty = (study.lead_time_days[problem.network.sites] == 0).any(axis=0)
    faults, blamed = [], np.zeros(len(hours), dtype=bool)
    lower, longer = as_settings(problem), as_settings(problem)
    for column, (window, share) in enumerate(zip(problem.target_hours, problem.targets, strict=True)):
        far = ~in_time(hours, window)
        reachable = 1 - _beyond(study, far)
        # A shelf that takes time to refill is sometimes empty, so the reachable share itself is out of reach.
        short = reachable < share + np.where(never_empty | (share == 0), -SHARE_TOLERANCE, SHARE_TOLERANCE)
        short &= study.demand.by_part > 0
        if not short.any():
            continue
        least = float(reachable[short].min())
        faults.append(_out_of_reach(study, window, share, reachable, short))
        blamed |= far & short[study.demand.part]
        lower[column]["share"] = share_below(least)
        longer[column]["hours"] = _hours_for(study, hours, share)
    if not faults:
        return
    mends = [mend_to(problem, lower)]
    if all(math.isfinite(target["hours"]) for target in longer):
        mends.append(mend_to(problem, longer))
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
    if least > 1 - SHARE_TOLERANCE:
        return f"{start}: whatever a site holds, it is sometimes empty. Any share below 100% can be reached."
    rows = np.flatnonzero(short)[np.argsort(reachable[short], kind="stable")]
    if np.ptp(reachable[study.demand.by_part > 0]) < 1e-6:
        return f"{start}: only {short_of(least)} of demand lies within {window:g} h of an open site."
    labels = study.labels("parts")
    parts = listed([f"{short_of(reachable[row])} for {labels[row]}" for row in rows], most=5)
    return f"{start}: the share of demand within {window:g} h of an open site is only {parts}."


def _hours_for(study: Study, hours: np.ndarray, share: float) -> float:
    """The least tenth of an hour that leaves room to meet the share, or inf."""
    needed = min(share + 0.01, (1 + share) / 2)
    options = np.unique(np.ceil(hours[np.isfinite(hours)] * 10) / 10)
    low = bisect_left(
        options, True, key=lambda window: (1 - _beyond(study, ~in_time(hours, window)) >= needed).all()
    )
    return max(float(options[low]), 0.1) if low < len(options) and share < 1 else math.inf


def short_of(share: float) -> str:
    """A share that misses a target, rounded down so that it never reads as meeting it."""
    return percent(math.floor(1000 * share + 1e-6) / 1000)


def in_points(error: float) -> str:
    """An error in a share, in percentage points, rounded up."""
    return f"{max(math.ceil(error * 1000), 1) / 10:g}"


def share_below(reached: float) -> float:
    """A whole percentage with a little room beneath a share."""
    return max(math.floor(100 * reached - 0.5), 0) / 100


def as_settings(problem: Problem) -> list[dict[str, float]]:
    return [target.model_dump() for target in problem.rules.targets or ()]


def mend_to(problem: Problem, targets: list[dict[str, float]]) -> Mend:
    changed = [new for new, old in zip(targets, as_settings(problem), strict=True) if new != old]
    words = listed([f"{percent(target['share'])} within {target['hours']:g} h" for target in changed])
    return Mend(f"Ask for {words}", {"sharing.targets": targets})
