"""What is replayed: a plan's decisions as arrays, under a what-if."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, get_args

import numpy as np
import pandas as pd

from spl_engine.errors import InputError, listed
from spl_engine.geo.travel import Trips
from spl_engine.solving.frames import Flows, given_flows, given_levels, rows_of
from spl_engine.solving.plan import Plan, decisions_of
from spl_engine.study.study import DAYS_PER_YEAR, Study
from spl_engine.views.text import percent

LeadTimes = Literal["model", "fixed", "variable"]
_MOST_UP = 100.0


@dataclass(frozen=True)
class WhatIf:
    """A world that the plan wasn't made for. The rises are shares: 0.2 is 20% more."""

    demand_up: float = 0.0
    lead_times_up: float = 0.0
    lead_times: LeadTimes = "model"
    sites_out: Sequence[str] = ()

    def __post_init__(self) -> None:
        for name, share in (("demand", self.demand_up), ("lead times", self.lead_times_up)):
            if not -1 < share <= _MOST_UP:
                raise InputError(
                    f"The rise in {name} is {share:g}, but it must be above -1 and at most {_MOST_UP:g}. "
                    "For 20% more, write 0.2."
                )
        if self.lead_times not in get_args(LeadTimes):
            raise InputError(
                f'Lead times are "{self.lead_times}", but they must be model, fixed or variable.'
            )

    def in_words(self, study: Study) -> list[str]:
        rises = (("demand", self.demand_up), ("lead times", self.lead_times_up))
        words = [
            f"{name} {'up' if share > 0 else 'down'} {percent(abs(share))}" for name, share in rises if share
        ]
        words += [f"{self.lead_times} lead times"] * (self.lead_times != "model")
        if self.sites_out:
            words.append(f"{listed(study.labels('sites')[self.rows_out(study)].tolist())} out of action")
        return words

    def rows_out(self, study: Study) -> np.ndarray:
        return rows_of(study, "sites", pd.Series(list(self.sites_out), dtype="str"), "The site out of action")


@dataclass(frozen=True, eq=False)
class Scenario:
    """`plan` is as its model's evaluator filled it in, under the study's settings."""

    study: Study
    plan: Plan
    what_if: WhatIf

    @cached_property
    def working(self) -> np.ndarray:
        """The mask of the plan's sites that are in action."""
        is_open = self.study.sites["id"].isin(self.plan.sites["id"]).to_numpy(copy=True)
        out = self.what_if.rows_out(self.study)
        if idle := self.study.sites["id"].iloc[out[~is_open[out]]].tolist():
            raise InputError(f"The plan doesn't open {listed(idle)}, so it can't be put out of action.")
        is_open[out] = False
        return is_open

    @cached_property
    def levels(self) -> np.ndarray:
        levels = given_levels(self.study, decisions_of(self.plan))
        assert levels is not None
        return levels * self.working[:, None]

    @cached_property
    def rates(self) -> np.ndarray:
        """Calls a year, by row of the study's demand."""
        return self.study.demand.rate * (1 + self.what_if.demand_up)

    def lead_years(self, days: np.ndarray) -> np.ndarray:
        return days / DAYS_PER_YEAR * (1 + self.what_if.lead_times_up)

    def variable_lead_times(self, in_the_model: bool) -> bool:
        return in_the_model if self.what_if.lead_times == "model" else self.what_if.lead_times == "variable"

    @cached_property
    def planned_flows(self) -> Flows:
        flows = given_flows(self.study, decisions_of(self.plan))
        assert flows is not None
        return flows

    def rerouted(self, flows: Flows, *, to_stock: bool) -> tuple[Flows, Trips]:
        """Calls of a site out of action go to the nearest that works: with `to_stock`, that holds their part.

        Where there is none, the site is -1 and the trip is endless.
        """
        study, site = self.study, flows.site.copy()
        customer, part = study.demand.customer[flows.row], study.demand.part[flows.row]
        if (lost := ~self.working[site]).any():
            site[lost] = study.travel.nearest(self.working).site[customer[lost]]
        for wanted in np.unique(part[lost]) if to_stock else ():
            mine = np.flatnonzero(lost & (part == wanted))
            stocked = study.travel.nearest(self.levels[:, wanted] > 0).site[customer[mine]]
            site[mine] = np.where(stocked >= 0, stocked, site[mine])
        trips = study.travel.between(np.maximum(site, 0), customer)
        endless = (np.where(site >= 0, values, np.inf) for values in (trips.hours, trips.km, trips.cost))
        return Flows(flows.row, site, flows.share), Trips(site, customer, *endless)
