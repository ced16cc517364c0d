"""What is replayed: a plan's decisions as arrays, under a what-if."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, get_args

import numpy as np
import pandas as pd

from spl_engine.errors import InputError, listed
from spl_engine.geo.travel import Trips
from spl_engine.models.in_force import InForce
from spl_engine.solving.frames import Flows, given_flows, given_levels, given_open, rows_of, sites_frame
from spl_engine.solving.plan import Decisions, Plan, decisions_of
from spl_engine.study.study import DAYS_PER_YEAR, Study
from spl_engine.views.text import percent
from spl_engine.watching import checkpoint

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
    """`given` is the plan as it came, and `rules` has the settings under which it is replayed."""

    rules: InForce
    given: Decisions
    what_if: WhatIf

    @property
    def study(self) -> Study:
        return self.rules.study

    @cached_property
    def plan(self) -> Plan:
        """As its model's evaluator fills it in and prices it, which is slow for some."""
        return self.rules.evaluate(self.given)

    def replayed(self, plan: Plan) -> "Replayed":
        return Replayed(self, decisions_of(plan))

    def replayed_unpriced(self) -> "Replayed":
        """For models in which sites and stock decide all else: a plan that gives them needs no evaluator."""
        study, given = self.study, self.given
        is_open = None if given.stock is None else given_open(study, given)
        if is_open is None or not is_open.any() or (given.sites is None and given.assignments is not None):
            return self.replayed(self.plan)
        if given.sites is None:  # A table of stock needn't name a site that holds none.
            given = replace(given, sites=sites_frame(study, is_open | study.forced_open))
        return Replayed(self, given)

    def working(self, in_use: np.ndarray) -> np.ndarray:
        """Of the mask of the sites that the plan uses, those that are in action."""
        out, working = self.what_if.rows_out(self.study), in_use.copy()
        if idle := self.study.sites["id"].iloc[out[~in_use[out]]].tolist():
            raise InputError(f"The plan doesn't open {listed(idle)}, so it can't be put out of action.")
        working[out] = False
        return working

    @property
    def demand_factor(self) -> float:
        return 1 + self.what_if.demand_up

    @cached_property
    def rates(self) -> np.ndarray:
        """Calls a year, by row of the study's demand."""
        return self.study.demand.rate * self.demand_factor

    def lead_years(self, days: np.ndarray) -> np.ndarray:
        return days / DAYS_PER_YEAR * (1 + self.what_if.lead_times_up)

    def variable_lead_times(self, in_the_model: bool) -> bool:
        return in_the_model if self.what_if.lead_times == "model" else self.what_if.lead_times == "variable"


@dataclass(frozen=True, eq=False)
class Replayed:
    """A plan's sites and stock as arrays, less the sites that are out of action."""

    scenario: Scenario
    decisions: Decisions

    def __post_init__(self) -> None:
        self.working  # noqa: B018  (refuses a wrong site, even where there are no calls)

    @cached_property
    def is_open(self) -> np.ndarray:
        assert self.decisions.sites is not None
        return self.scenario.study.sites["id"].isin(self.decisions.sites["id"]).to_numpy()

    @cached_property
    def working(self) -> np.ndarray:
        """The mask of the plan's sites that are in action."""
        return self.scenario.working(self.is_open)

    @cached_property
    def planned_levels(self) -> np.ndarray:
        levels = given_levels(self.scenario.study, self.decisions)
        assert levels is not None
        return levels

    @cached_property
    def levels(self) -> np.ndarray:
        return self.planned_levels * self.working[:, None]

    @cached_property
    def planned_flows(self) -> Flows:
        flows = given_flows(self.scenario.study, self.decisions)
        assert flows is not None
        return flows

    def rerouted(self, flows: Flows, *, to_stock: bool) -> tuple[Flows, Trips]:
        """Calls of a site out of action go to the nearest that works: with `to_stock`, that holds their part.

        Where there is none, the site is -1 and the trip is endless.
        """
        study, site = self.scenario.study, flows.site.copy()
        customer, part = study.demand.customer[flows.row], study.demand.part[flows.row]
        if len(lost := np.flatnonzero(~self.working[site])):
            site[lost] = study.travel.nearest(self.working).site[customer[lost]]
            if to_stock:
                stocked = self._nearest_stock(customer[lost], part[lost])
                site[lost] = np.where(stocked >= 0, stocked, site[lost])
        trips = study.travel.between_repeated(np.maximum(site, 0), customer)
        endless = (np.where(site >= 0, values, np.inf) for values in (trips.hours, trips.km, trips.cost))
        return Flows(flows.row, site, flows.share), Trips(site, customer, *endless)

    def _nearest_stock(self, customer: np.ndarray, part: np.ndarray) -> np.ndarray:
        """For each call, the nearest working site that holds its part, or -1."""
        travel, sites = self.scenario.study.travel, np.flatnonzero(self.working)
        customers, caller = np.unique(customer, return_inverse=True)
        found, least = np.full(len(part), -1), np.full(len(part), np.inf)
        for site in sites.tolist():
            checkpoint("Sending calls to other sites")
            hours = travel.between(np.full(len(customers), site), customers).hours[caller]
            nearer = (self.levels[site, part] > 0) & (hours < least)
            found[nearer], least[nearer] = site, hours[nearer]
        return found
