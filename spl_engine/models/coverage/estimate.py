"""Jat's closed forms: even demand on a plane with no borders, tiled by hexagons."""

import math
from dataclasses import dataclass, replace

import numpy as np

from spl_engine.geo.hexagons.lattice import UNIT_AREA
from spl_engine.models.coverage.hexagons import ground_of
from spl_engine.models.coverage.settings import CoverageSettings
from spl_engine.models.coverage.stock import stocking_of
from spl_engine.models.coverage.tiers import tiers_of
from spl_engine.numerics.poisson import least_level
from spl_engine.numerics.tolerances import ROUNDING
from spl_engine.study.study import DAYS_PER_YEAR, Study

MEAN_DISTANCE = 1 / 3 + math.log(3) / 4  # From the centre of a hexagon of radius 1.


@dataclass(frozen=True)
class Estimate:
    """`facilities_by_tier` counts those that offer each tier, so its last is all of them."""

    facilities: float
    facilities_by_tier: tuple[float, ...]
    inventory_cost: float
    transport_cost: float
    base_stock: int
    base_stock_cost: float  # Of holding it for a year.

    @property
    def cost(self) -> float:
        return self.inventory_cost + self.transport_cost


@dataclass(frozen=True, eq=False)
class Plain:
    """The paper's world. The arrays have an entry for each part, which is ordered and stocked by itself."""

    area_km2: float
    radii: tuple[float, ...]
    shares: tuple[float, ...]
    order_cost: float
    cost_per_km: float
    demand: np.ndarray
    holding_cost: np.ndarray
    lead_time_years: np.ndarray
    fill_rate: np.ndarray

    def nested(self) -> Estimate:
        radii, shares = np.array(self.radii), np.array(self.shares)
        offering = self.area_km2 / (UNIT_AREA * radii**2)
        # A facility whose loosest tier is k serves its part of that tier and of each stricter one.
        of_type = np.diff(offering, prepend=0)
        calls = np.cumsum((shares / offering)[::-1])[::-1, None] * self.demand
        levels = least_level(calls * self.lead_time_years, self.fill_rate) * (self.demand > 0)
        units = np.ceil(of_type @ levels - ROUNDING)
        return Estimate(
            float(offering[-1]),
            tuple(offering.tolist()),
            float((of_type @ np.sqrt(2 * self.order_cost * self.holding_cost * calls)).sum()),
            float(MEAN_DISTANCE * (shares @ radii) * self.demand.sum() * self.cost_per_km),
            int(units.sum()),
            float(units @ self.holding_cost),
        )

    def flat(self) -> Estimate:
        return self._all_within(self.radii[-1])

    def central(self) -> Estimate:
        """One depot amid a hexagon of the whole area. It keeps no promise of time."""
        return self._all_within(math.sqrt(self.area_km2 / UNIT_AREA))

    def _all_within(self, radius: float) -> Estimate:
        return replace(self, radii=(radius,) * len(self.radii)).nested()

    def estimates(self) -> dict[str, Estimate]:
        return {"flat": self.flat(), "nested": self.nested(), "central": self.central()}


def plain_of(study: Study) -> Plain:
    """The section wins here, as it describes the paper's world. Else a part has its mean over the sites."""
    section, scale, tiers = study.settings.of(CoverageSettings), study.settings.scale, tiers_of(study)
    stocking, demand = stocking_of(study), study.demand.by_part
    holding, years, target = (
        values.mean(axis=0) for values in (stocking.holding_cost, stocking.lead_time_years, stocking.target)
    )
    if section.holding_cost is not None:
        holding = np.full(len(demand), section.holding_cost * scale.holding_cost)
    if section.lead_time_days is not None:
        years = np.full(len(demand), section.lead_time_days * scale.lead_time / DAYS_PER_YEAR)
    if section.demand is not None:
        weights = demand if demand.any() else None
        holding, years, target = (
            np.array([np.average(values, weights=weights)]) for values in (holding, years, target)
        )
        demand = np.array([section.demand * scale.demand])
    area = ground_of(study).area_km2
    if study.tables.region is None or area == 0:  # Customers in a line have no area, but still need a depot.
        area = max(area, UNIT_AREA * tiers[-1].radius_km ** 2)
    return Plain(
        section.area_km2 or area,
        tuple(tier.radius_km for tier in tiers),
        tuple(tier.share for tier in tiers),
        section.order_cost,
        study.settings.travel.cost_per_km,
        demand,
        holding,
        years,
        target,
    )
