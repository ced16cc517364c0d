"""What a tighter or looser promise would take in real sites. Each point is a set cover of its own."""

import numpy as np

from spl_engine.errors import counted
from spl_engine.geo.hexagons.lattice import UNIT_AREA
from spl_engine.location.set_cover import fewest
from spl_engine.models.coverage.estimate import plain_of
from spl_engine.models.coverage.problem import problem_of
from spl_engine.models.coverage.tiers import Tier, hours_for, tiers_of
from spl_engine.solving.plan import Plan
from spl_engine.solving.run import Run
from spl_engine.study.study import Study
from spl_engine.views.content import Chart, Heading, Mark, Series

_POINTS = 12
_SECONDS_EACH = 3.0


def explore(study: Study, plan: Plan, run: Run) -> list[Chart]:
    tiers, area = tiers_of(study), plain_of(study).area_km2
    strictest, demand = tiers[-1], study.demand.by_customer
    if not demand.any():
        return []
    spread = np.geomspace(strictest.radius_km * 0.7, tiers[0].radius_km * 1.4, _POINTS)
    points, proven = [], True
    for radius in sorted({*spread.tolist(), *(tier.radius_km for tier in tiers)}, reverse=True):
        if run.should_stop():
            break
        limit = _limit(study, strictest, radius)
        run.stage(f"Counting the sites for {limit:.3g} {'h' if strictest.by_hours else 'km'}")
        tier = {strictest.key: limit}
        problem = problem_of(study.with_settings({"coverage.tiers": [tier]}))
        found = fewest(problem.covers(), run.side_run(_SECONDS_EACH))
        proven &= found.proven
        reached = demand[problem.reachable(0)].sum() / demand.sum()
        points.append((limit, found.counts[0], area / (UNIT_AREA * radius**2), reached))
    if len(points) < 2:
        return []
    x, sites, formula, reached = (list(column) for column in zip(*reversed(points), strict=True))
    axis = Heading("Promised time (h)", "hours") if strictest.by_hours else Heading("Radius (km)", "number")
    marks = [Mark(f"tier {tier.number}", x=_limit(study, strictest, tier.radius_km)) for tier in tiers]
    return [
        Chart(
            "Sites against the promise",
            "line",
            axis,
            Heading("Sites", "count"),
            [Series("Real sites", x, sites), Series("By the formula", x, formula)],
            marks,
            f"One promise to all takes from {sites[-1]:,} to {counted(max(sites), 'site')} over this range"
            f"{'' if proven else ', not all proven the fewest'}. Only customers that a candidate reaches count.",
        ),
        Chart(
            "Calls in reach against the promise",
            "line",
            axis,
            Heading("Calls that some candidate reaches", "share"),
            [Series("In reach", x, reached)],
            marks,
            "Below 100%, keeping the promise takes new candidates, such as the hexagons' centres.",
        ),
    ]


def _limit(study: Study, like: Tier, radius_km: float) -> float:
    """A radius in the unit that a tier was given in."""
    return hours_for(study, radius_km) if like.by_hours else radius_km
