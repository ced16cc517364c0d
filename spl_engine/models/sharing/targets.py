"""Settings that the data suggest, and shares in words."""

import math

import numpy as np

from spl_engine.geo.travel import in_time
from spl_engine.models.sharing.sourcing import given_sites
from spl_engine.numerics.tolerances import SOLVER_ROUNDING
from spl_engine.study.study import Study, round_window
from spl_engine.views.text import percent

# Each suggested share, and the share of every part's demand that must lie within its hours of a site.
_SUGGESTED = ((0.6, 0.75), (0.95, 0.995))
_SAMPLED_TRIPS = 20_000


def suggested_targets(study: Study) -> list[dict[str, float]]:
    hours = study.travel.nearest(given_sites(study)).hours[study.demand.customer]
    reached = min((1 - demand_share(study, np.isinf(hours))).tolist(), default=1.0)
    by_hours: dict[float, float] = {}
    for share, near in _SUGGESTED:
        window = round_window(0)
        while (1 - demand_share(study, ~in_time(hours, window)) < near * reached).any():
            window = round_window(window * 1.01)
        by_hours[window] = math.floor(100 * share * reached + SOLVER_ROUNDING) / 100
    return [{"hours": window, "share": share} for window, share in by_hours.items()]


def suggested_direct_cost(study: Study) -> float:
    """Twice the dearest trip, to two figures. It ignores which sites are open, so that networks compare."""
    sites, customers = len(study.sites), len(study.customers)
    sample = np.unique(np.linspace(0, customers - 1, max(_SAMPLED_TRIPS // sites, 20)).astype(int))
    cost = study.travel.between(np.tile(np.arange(sites), len(sample)), np.repeat(sample, sites)).cost
    return float(f"{2 * cost[np.isfinite(cost)].max(initial=0):.2g}")


def demand_share(study: Study, rows: np.ndarray) -> np.ndarray:
    """By part, the share of its demand in these demand rows."""
    demand = study.demand
    volume = np.bincount(demand.part[rows], demand.rate[rows], demand.part_count)
    return volume / np.where(demand.by_part > 0, demand.by_part, 1)


def short_of(share: float) -> str:
    """A share that misses a target, rounded down so that it never reads as meeting it."""
    return percent(math.floor(1000 * share + SOLVER_ROUNDING) / 1000)


def in_points(error: float) -> str:
    """An error in a share, in percentage points, rounded up."""
    return f"{max(math.ceil(error * 1000), 1) / 10:g}"
