"""The tiers in force: each promise as a radius, and as a limit on the study's trips."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from spl_engine.errors import InputError
from spl_engine.geo.travel import Trips, in_time
from spl_engine.models.coverage.settings import CoverageSettings, out_of_order
from spl_engine.study.study import Study

_ROUND = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)


@dataclass(frozen=True)
class Tier:
    """`radius_km` is in a straight line, and `road_km` is that times the detour."""

    number: int
    share: float
    radius_km: float
    road_km: float
    hours: float
    by_hours: bool

    @property
    def key(self) -> str:
        return "hours" if self.by_hours else "radius_km"

    @property
    def limit(self) -> float:
        """In the unit that it was given in."""
        return self.hours if self.by_hours else self.radius_km

    @property
    def label(self) -> str:
        return f"{self.hours:,.4g} h" if self.by_hours else km_label(self.radius_km)

    def reaches(self, trips: Trips) -> np.ndarray:
        return in_time(trips.hours, self.hours) if self.by_hours else in_time(trips.km, self.road_km)


def km_label(km: float) -> str:
    return f"{km:,.0f} km" if km >= 1000 else f"{km:.4g} km"


def radius_in(study: Study, hours: float) -> float:
    travel = study.settings.travel
    return (hours - travel.handling_hours) * travel.speed_kmh / travel.detour


def hours_for(study: Study, radius_km: float) -> float:
    travel = study.settings.travel
    return travel.handling_hours + radius_km * travel.detour / travel.speed_kmh


def tiers_of(study: Study) -> list[Tier]:
    """Loosest first, with shares that sum to exactly 1. The study's defaults must be filled in."""
    given, travel = study.settings.of(CoverageSettings).tiers, study.settings.travel
    assert given is not None
    blanks = sum(tier.share is None for tier in given)
    rest = max(1 - sum(tier.share or 0 for tier in given), 0) / max(blanks, 1)
    shares = [rest if tier.share is None else tier.share for tier in given]
    tiers = []
    for number, (tier, share) in enumerate(zip(given, shares, strict=True), 1):
        if tier.hours is None:
            assert tier.radius_km is not None
            radius = tier.radius_km
        elif tier.hours > travel.handling_hours:
            radius = radius_in(study, tier.hours)
        else:
            raise InputError(
                f"coverage.tiers[{number}] allows {tier.hours:g} h, but handling alone takes "
                f"{travel.handling_hours:g} h (travel.handling_hours), which leaves a radius of 0. Allow more time."
            )
        road_km = radius * travel.detour
        hours = tier.hours or hours_for(study, radius)
        tiers.append(Tier(number, share / math.fsum(shares), radius, road_km, hours, tier.hours is not None))
    for looser, stricter in pairwise(tiers):
        if looser.radius_km <= stricter.radius_km:
            first, second = (f"{tier.hours:.3g} h, {km_label(tier.radius_km)}" for tier in (looser, stricter))
            raise InputError(f"coverage.tiers: {out_of_order(looser.number, first, second)}.")
    return tiers


def default_tiers(study: Study, reach_km: float) -> list[dict[str, float]]:
    """A round radius in which some site reaches every customer, and twice that, with half the calls each.

    `reach_km` is the ground's, from its middle. It keeps cells in proportion where sites stand at customers.
    """
    km = study.travel.nearest(study.available).km[study.demand.by_customer > 0]
    needed = max(km[np.isfinite(km)].max(initial=0) / study.settings.travel.detour, reach_km / 10) or 1.0
    power = 10.0 ** math.floor(math.log10(needed))
    radius = float(f"{next(step for step in _ROUND if step * power >= needed) * power:.3g}")
    return [{"radius_km": 2 * radius, "share": 0.5}, {"radius_km": radius, "share": 0.5}]
