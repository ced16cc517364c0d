"""A first cover for a study so large that listing its trips would take much of the run."""

import numpy as np

from spl_engine.location.facility_location import Candidates
from spl_engine.location.sample import LARGE, sampled_sites
from spl_engine.models.coverage.problem import goes_by_time
from spl_engine.models.coverage.tiers import tiers_of
from spl_engine.solving.run import Run
from spl_engine.study.study import Study


def sampled_ranks(study: Study, nested: bool, run: Run) -> np.ndarray | None:
    """Few sites for the strictest tier, and few of those for each looser one. None where no sample is needed."""
    tiers, calls = tiers_of(study), study.demand.by_customer
    if np.count_nonzero(calls) * study.available.sum() <= LARGE or study.on_offer is not None:
        return None
    if not all(goes_by_time(study, tier) for tier in tiers):
        return None
    home = study.travel.nearest(study.available)
    # By tier, each customer's hours there or, where no site is that near, in the next looser tier that one is.
    hours = np.minimum.accumulate([np.where(tier.reaches(home), tier.hours, np.inf) for tier in tiers])
    # Any site costs more than all the transport, so the count comes first.
    burden = (
        study.fixed_cost + study.fixed_cost.sum() + 100 * calls @ np.where(home.site >= 0, home.cost, 0) + 1
    )
    ranks, forced = np.where(study.available, 0, len(tiers)), study.forced_open
    for index in reversed(range(len(tiers)) if nested else [len(tiers) - 1]):
        sites = Candidates(burden, forced, (ranks <= index) & ~forced, 0, len(ranks))
        reached = calls * np.isfinite(hours[index])
        chosen = next(sampled_sites(study.travel, reached, hours[index], sites, run.should_stop), forced)
        ranks[(ranks <= index) & ~chosen] = index + 1
        forced = np.zeros(len(ranks), dtype=bool)
    return ranks
