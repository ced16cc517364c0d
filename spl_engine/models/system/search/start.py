"""The candidates for a depot, and good sets of them by plain facility location."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from spl_engine.geo.travel import in_time
from spl_engine.location.facility_location import Candidates, Options, choose_sites
from spl_engine.location.set_cover import Fewest, fewest_sites
from spl_engine.models.system.problem import Depots, Problem
from spl_engine.models.system.search.parameters import PARAMETERS
from spl_engine.solving.run import Run


class Siting:
    """A set of sites is a mask. `options` has a row for each customer who needs a depot, by `needy`."""

    def __init__(self, problem: Problem) -> None:
        self.problem, study, rules = problem, problem.study, problem.rules
        self.trips = trips = rules.trips_from(np.flatnonzero(study.available))
        tightest = rules.urgent_windows[0]
        self.needy = np.flatnonzero(~np.isnan(tightest))
        usable = trips.take(in_time(trips.hours, tightest[trips.customer]))
        cost = (usable.cost + rules.handling_cost[usable.site]) * problem.customer_calls[usable.customer]
        self.options = Options(
            np.searchsorted(self.needy, usable.customer), usable.site, cost, len(self.needy)
        )
        self.forced, self.free = study.forced_open, study.available & ~study.forced_open
        self.fewest, most = rules.settings.min_sites or 0, rules.settings.max_sites
        self.most = len(study.sites) if most is None else most

    @cached_property
    def _trips_by_site(self) -> list[np.ndarray]:
        order = np.argsort(self.trips.site, kind="stable")
        return np.split(order, np.cumsum(np.bincount(self.trips.site, minlength=len(self.free)))[:-1])

    def depots(self, is_open: np.ndarray) -> Depots:
        sites = np.flatnonzero(is_open)
        rows = np.sort(np.concatenate([sites[:0], *(self._trips_by_site[site] for site in sites)]))
        return Depots.of(self.problem, sites, self.trips.take(rows))

    def mask(self, depots: Depots) -> np.ndarray:
        is_open = np.zeros(len(self.free), dtype=bool)
        is_open[depots.sites] = True
        return is_open

    def candidates(self, stock_cost: float) -> Candidates:
        """Where each depot is taken to hold stock that costs so much a year."""
        return Candidates(
            self.problem.study.fixed_cost + stock_cost, self.forced, self.free, self.fewest, self.most
        )

    def unreached(self, is_open: np.ndarray) -> np.ndarray:
        """The rows of the customers who would have no depot within their window."""
        return self.needy[
            np.bincount(self.options.row[is_open[self.options.site]], minlength=len(self.needy)) == 0
        ]

    def allows(self, is_open: np.ndarray) -> bool:
        keeps_marks = is_open[self.forced].all() and not (is_open & ~self.forced & ~self.free).any()
        return bool(
            keeps_marks and self.fewest <= is_open.sum() <= self.most and not len(self.unreached(is_open))
        )

    def without_empty(self, depots: Depots, levels: np.ndarray) -> Depots:
        """A depot with no rent costs nothing when empty, so no saving would ever close it."""
        is_open, is_rent_free = self.mask(depots), self.problem.study.fixed_cost[depots.sites] == 0
        for site in depots.sites[is_rent_free & ~levels[:, :-1].any(axis=0)]:
            is_open[site] = False
            is_open[site] = not self.allows(is_open)
        return depots if is_open.sum() == len(depots.sites) else self.depots(is_open)

    def located(self, share: float, run: Run, start: np.ndarray | None = None) -> np.ndarray:
        """Where each depot is taken to hold this share of one unit of every part."""
        problem = self.problem
        one_of_each = problem.study.holding_cost[problem.rules.central, problem.called].sum()
        return choose_sites(
            self.options, self.candidates(share * one_of_each), lambda: run.remaining <= 0, start
        )

    def roomiest(self) -> np.ndarray:
        """As many depots as are allowed, for a study whose limits on stock bind."""
        return self.at_least(PARAMETERS.most_in_a_start)

    def at_least(self, count: int) -> np.ndarray:
        """So many depots, or as many as are allowed."""
        count = min(self.most, int((self.forced | self.free).sum()), PARAMETERS.most_in_a_start, count)
        sites = replace(self.candidates(0.0), fewest=max(count, self.fewest))
        return choose_sites(self.options, sites, lambda: False)

    def least_cover(self, run: Run, enough: int = 0) -> Fewest:
        return fewest_sites(self.options.row, self.options.site, self.forced, run, enough)

    def starts(self, run: Run) -> list[np.ndarray]:
        """From few depots to many."""
        found = [self.located(share, run) for share in PARAMETERS.stock_shares]
        if len(self.needy):
            cover = self.least_cover(run.side_run(PARAMETERS.share_for_cover * run.remaining)).ranks == 0
            found += [self.located(share, run, cover) for share in PARAMETERS.stock_shares[:2]]
        return [is_open for is_open in found if self.allows(is_open)]
