"""Which real sites reach which customers in each tier.

A choice of sites is an array of ranks: for each site, the index of the loosest tier that it offers. It offers
every stricter one too. A closed site's rank is the number of tiers.
"""

from dataclasses import dataclass

import numpy as np

from spl_engine.geo.travel import StraightTravel, Trips
from spl_engine.location.set_cover import Covers, covers_of, reach_matrix
from spl_engine.models.coverage.tiers import Tier, tiers_of
from spl_engine.numerics.tolerances import SOLVER_ROUNDING
from spl_engine.solving.frames import Flows
from spl_engine.study.study import Study


@dataclass(frozen=True, eq=False)
class Problem:
    """`trips` has, for each tier, those in time to customers with demand: by customer, nearest first."""

    study: Study
    tiers: list[Tier]
    trips: list[Trips]

    @property
    def closed(self) -> int:
        return len(self.tiers)

    def covers(self) -> Covers:
        shape = len(self.study.customers), len(self.study.sites)
        reaches = (reach_matrix(trips.customer, trips.site, shape) for trips in self.trips)
        return covers_of(reaches, self.study.forced_open)

    def reachable(self, tier: int) -> np.ndarray:
        """The mask of customers that some usable site reaches."""
        return np.bincount(self.trips[tier].customer, minlength=len(self.study.customers)) > 0

    def nearest(self, tier: int, ranks: np.ndarray) -> np.ndarray:
        """Rows of the tier's trips: for each customer in reach, the one from the nearest site that offers it."""
        trips = self.trips[tier]
        offered = np.flatnonzero((ranks <= tier)[trips.site])
        customer = trips.customer[offered]
        return offered[np.append(True, customer[1:] != customer[:-1])[: len(offered)]]

    def flows(self, ranks: np.ndarray) -> list[Flows]:
        found = []
        for index, (tier, trips) in enumerate(zip(self.tiers, self.trips, strict=True)):
            site, nearest = np.full(len(self.study.customers), -1), self.nearest(index, ranks)
            site[trips.customer[nearest]] = trips.site[nearest]
            found.append(flows_to(self.study, site, tier))
        return found


def flows_to(study: Study, site: np.ndarray, tier: Tier) -> Flows:
    """A tier's calls, each to its customer's site. A site of -1 leaves them out."""
    row = np.flatnonzero(site[study.demand.customer] >= 0)
    return Flows(row, site[study.demand.customer[row]], np.full(len(row), tier.share))


def candidates(study: Study) -> np.ndarray:
    """The sites that could be opened, though a run may keep to an earlier plan's."""
    return study.available if study.on_offer is None else study.available | study.on_offer


def nearest_in_reach(study: Study, tier: Tier, sites: np.ndarray) -> np.ndarray:
    """By customer, the quickest site of the mask that keeps the tier's promise, or -1."""
    if goes_by_time(study, tier):
        trips = study.travel.nearest(sites)
        return np.where(tier.reaches(trips), trips.site, -1)
    trips, site = study.travel.within(np.inf, sites), np.full(len(study.customers), -1)
    trips = trips.take(tier.reaches(trips))
    customers, first = np.unique(trips.customer, return_index=True)
    site[customers] = trips.site[first]
    return site


def goes_by_time(study: Study, tier: Tier) -> bool:
    """On roads and lanes a trip's length doesn't follow from its time."""
    return tier.by_hours or isinstance(study.travel, StraightTravel)


def problem_of(study: Study, sites: np.ndarray | None = None) -> Problem:
    """Of the mask of `sites`, by default those that aren't closed."""
    sites = study.available if sites is None else sites
    tiers = tiers_of(study)
    by_time = all(goes_by_time(study, tier) for tier in tiers)
    trips = study.travel.within(tiers[0].hours * (1 + SOLVER_ROUNDING) if by_time else np.inf, sites)
    trips = trips.take(study.demand.by_customer[trips.customer] > 0)
    return Problem(study, tiers, [trips.take(tier.reaches(trips)) for tier in tiers])


def nearest_flows(study: Study, ranks: np.ndarray) -> list[Flows]:
    """A call that only some other site could reach in time is served late. One that none could is left out."""
    tiers, found = tiers_of(study), []
    usable = study.available | (ranks < len(tiers))
    for index, tier in enumerate(tiers):
        site = nearest_in_reach(study, tier, ranks <= index)
        if (site < 0).any() and (late := (site < 0) & (nearest_in_reach(study, tier, usable) >= 0)).any():
            site[late] = study.travel.nearest(ranks <= index).site[late]
        found.append(flows_to(study, site, tier))
    return found
