"""The stock rule at real sites: the least base stock that meets the fill rate."""

from dataclasses import dataclass

import numpy as np

from spl_engine.models.coverage.settings import CoverageSettings
from spl_engine.numerics.poisson import least_level
from spl_engine.study.rates import first_given
from spl_engine.study.study import DAYS_PER_YEAR, Study


@dataclass(frozen=True, eq=False)
class Stocking:
    """The figures in force, by site and part. `limit` has one column."""

    holding_cost: np.ndarray
    lead_time_years: np.ndarray
    target: np.ndarray
    limit: np.ndarray

    def needed(self, calls: np.ndarray, sites: np.ndarray | slice = slice(None)) -> np.ndarray:
        """The levels for these sites' yearly calls, before any limit. No calls need no stock."""
        levels, used = np.zeros(calls.shape, dtype=np.int64), calls > 0
        levels[used] = least_level((calls * self.lead_time_years[sites])[used], self.target[sites][used])
        return levels


def stocking_of(study: Study) -> Stocking:
    """The tables win, then the section, then the study's own assumptions."""
    section, scale = study.settings.of(CoverageSettings), study.settings.scale
    holding, days = study.holding_cost, study.lead_time_days
    if section.holding_cost is not None:
        holding = first_given(study.filled["holding_cost"].given, section.holding_cost * scale.holding_cost)
    if section.lead_time_days is not None:
        transit = study.sites["transit_days"].fillna(0).to_numpy()[:, None]
        days = first_given(
            study.filled["lead_time_days"].given, (section.lead_time_days + transit) * scale.lead_time
        )
    return Stocking(
        holding, days / DAYS_PER_YEAR, study.fill_rate(section.fill_rate), study.max_stock(None)[:, None]
    )
