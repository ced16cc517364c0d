"""Which real sites reach which customers in each tier.

A choice of sites is an array of ranks: for each site, the index of the loosest tier that it offers. It offers
every stricter one too. A closed site's rank is the number of tiers.
"""

from dataclasses import dataclass

import numpy as np

from spl_engine.geo.travel import StraightTravel, Trips
from spl_engine.models.coverage.tiers import Tier, tiers_of
from spl_engine.study.study import Study


@dataclass(frozen=True, eq=False)
class Network:
    """`trips` has, for each tier, those in time to customers with demand: by customer, nearest first."""

    study: Study
    tiers: list[Tier]
    trips: list[Trips]

    @property
    def closed(self) -> int:
        return len(self.tiers)

    def reachable(self, tier: int) -> np.ndarray:
        """The mask of customers that some usable site reaches."""
        return np.bincount(self.trips[tier].customer, minlength=len(self.study.customers)) > 0

    def nearest(self, tier: int, ranks: np.ndarray) -> np.ndarray:
        """Rows of the tier's trips: for each customer in reach, the one from the nearest site that offers it."""
        trips = self.trips[tier]
        offered = np.flatnonzero((ranks <= tier)[trips.site])
        customer = trips.customer[offered]
        return offered[np.append(True, customer[1:] != customer[:-1])[: len(offered)]]


def network_of(study: Study, usable: np.ndarray) -> Network:
    tiers = tiers_of(study)
    # On roads and lanes a trip's length doesn't follow from its time.
    by_time = isinstance(study.travel, StraightTravel) or all(tier.by_hours for tier in tiers)
    trips = study.travel.within(tiers[0].hours * (1 + 1e-6) if by_time else np.inf, usable)
    trips = trips.take(study.demand.by_customer[trips.customer] > 0)
    return Network(study, tiers, [trips.take(tier.reaches(trips)) for tier in tiers])
