"""Prices a design and checks every rule, from its decisions and the study alone."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spl_engine.errors import Caution, counted, listed
from spl_engine.geo.travel import Trips, in_time
from spl_engine.models.design.rules import Rules
from spl_engine.models.design.stock import ample_level, pooled_levels
from spl_engine.models.neglect import abandoned
from spl_engine.numerics import poisson
from spl_engine.numerics.tolerances import SOLVER_ROUNDING, TARGET_TOLERANCE
from spl_engine.solving import frames
from spl_engine.solving.classes import Row, shares_by_class
from spl_engine.solving.frames import Flows
from spl_engine.solving.plan import Plan, cost_split
from spl_engine.views.text import percent

_SLACK = 10 * TARGET_TOLERANCE
_NOTABLE = 0.01  # A class this far below the target is named.


@dataclass(frozen=True, eq=False)
class Traffic:
    """The calls that given assignments bring to each site."""

    rules: Rules
    flows: Flows

    @cached_property
    def customer(self) -> np.ndarray:
        return self.rules.study.demand.customer[self.flows.row]

    @cached_property
    def part(self) -> np.ndarray:
        return self.rules.study.demand.part[self.flows.row]

    @cached_property
    def calls(self) -> np.ndarray:
        return self.rules.study.demand.rate[self.flows.row] * self.flows.share

    @cached_property
    def trips(self) -> Trips:
        travel = self.rules.study.travel
        keys, index = np.unique(
            self.customer.astype(np.int64) * travel.site_count + self.flows.site, return_inverse=True
        )
        return travel.between(keys % travel.site_count, keys // travel.site_count).take(index)

    @cached_property
    def timely(self) -> np.ndarray:
        return in_time(self.trips.hours, self.rules.window[self.flows.row])

    @cached_property
    def load(self) -> np.ndarray:
        """Calls a year, by site and part."""
        return self._by_site_and_part(self.calls)

    @cached_property
    def timely_load(self) -> np.ndarray:
        return self._by_site_and_part(self.calls * self.timely)

    def fill_rates(self, levels: np.ndarray) -> np.ndarray:
        return poisson.fill_rate(self.load * self.rules.lead_years, levels)

    def met(self, levels: np.ndarray) -> np.ndarray:
        """By assignment, the calls a year that come from the shelf and in time."""
        return self.calls * self.timely * self.fill_rates(levels)[self.flows.site, self.part]

    def part_fill_rates(self, levels: np.ndarray) -> np.ndarray:
        """The share of each part's calls that is met from the shelf and in time."""
        wanted, met = self.rules.calls_by_part, (self.timely_load * self.fill_rates(levels)).sum(axis=0)
        return np.minimum(np.divide(met, wanted, out=np.ones(len(wanted)), where=wanted > 0), 1.0)

    def least_levels(self) -> np.ndarray:
        """The least stock that meets the targets, or where none can, what each site would need alone."""
        rules, on_order = self.rules, self.load * self.rules.lead_years
        levels = poisson.least_level(on_order, rules.target) * (self.load > 0)
        for part in np.flatnonzero(levels.any(axis=0)) if rules.pooled else ():
            used, target = self.load[:, part] > 0, rules.part_target[part]
            timely = self.timely_load[used, part]
            allowed = timely.sum() - target * rules.calls_by_part[part]
            if allowed > 0:
                highest = np.minimum(ample_level(on_order[used, part], 1 - target), rules.max_stock[used])
                holding = rules.study.holding_cost[used, part]
                levels[used, part] = pooled_levels(
                    on_order[used, part], timely, holding, np.maximum(highest, 1).astype(np.int64), allowed
                )
        return levels

    def _by_site_and_part(self, calls: np.ndarray) -> np.ndarray:
        sites, parts = self.rules.target.shape
        keys = self.flows.site.astype(np.int64) * parts + self.part
        return np.bincount(keys, calls, sites * parts).astype(float).reshape(sites, parts)


def price(traffic: Traffic, is_open: np.ndarray, levels: np.ndarray, notes: tuple[str, ...] = ()) -> Plan:
    rules, study = traffic.rules, traffic.rules.study
    fill_rates = traffic.part_fill_rates(levels)
    faults = (
        *_site_faults(rules, is_open, levels, traffic.load),
        *_assignment_faults(traffic),
        *_service_faults(traffic, levels, fill_rates),
    )
    parts = zip(study.parts["id"], fill_rates.tolist(), strict=True)
    # With no stock planned, service is reach alone.
    met = traffic.met(levels) if rules.target.any() else traffic.calls * traffic.timely
    met = np.bincount(traffic.customer, met, len(study.customers))
    longest = np.zeros(len(study.customers))
    np.maximum.at(longest, study.demand.customer, rules.window)
    by_class = shares_by_class(study, study.demand.by_customer, met, longest)
    return Plan(
        model="design",
        cost=cost_split(
            fixed=study.fixed_cost[is_open].sum(),
            transport=(traffic.calls * traffic.trips.cost).sum(),
            holding=(study.holding_cost * levels).sum(),
        ),
        sites=frames.sites_frame(study, is_open),
        stock=frames.stock_frame(study, levels),
        assignments=frames.assignments_frame(study, traffic.flows, traffic.trips.hours),
        service={"parts": [{"id": id, "fill_rate": rate} for id, rate in parts]},
        meets_targets=not faults,
        notes=(*faults, *_neglect(traffic, levels, by_class), *rules.notes, *notes),
        service_by_class=by_class,
    )


def _names(rules: Rules, layer: str, rows: np.ndarray) -> str:
    return listed(rules.study.labels(layer)[rows].tolist())


def _site_faults(rules: Rules, is_open: np.ndarray, levels: np.ndarray, load: np.ndarray) -> Iterator[str]:
    study, settings, count = rules.study, rules.settings, int(is_open.sum())
    for wrong, what in (
        (is_open & ~study.available, "Open, though marked closed"),
        (~is_open & study.forced_open, "Not open, though marked open"),
        (~is_open & (load.any(axis=1) | levels.any(axis=1)), "In use, though not open"),
        (levels.max(axis=1, initial=0) > rules.max_stock, "Over the stock limit"),
    ):
        if wrong.any():
            yield f"{what}: {_names(rules, 'sites', wrong)}."
    if settings.max_sites is not None and count > settings.max_sites:
        yield f"{counted(count, 'site is', 'sites are')} open, and the most allowed is {settings.max_sites}."
    if count < (settings.min_sites or 0):
        yield f"{counted(count, 'site is', 'sites are')} open, and the fewest allowed is {settings.min_sites}."


def _assignment_faults(traffic: Traffic) -> Iterator[str]:
    rules, flows, demand = traffic.rules, traffic.flows, traffic.rules.study.demand
    served = np.bincount(flows.row, flows.share, len(demand))
    wrong = {"not served in full": demand.customer[rules.planned.rows & (served < 1 - SOLVER_ROUNDING)]}
    if not rules.late_allowed:
        wrong["served from beyond the window"] = traffic.customer[~traffic.timely]
    if rules.settings.single_source:
        one_site = np.zeros(demand.customer_count, dtype=np.int64)
        one_site[traffic.customer] = flows.site
        wrong["served from more than one site"] = traffic.customer[one_site[traffic.customer] != flows.site]
    for what, customers in wrong.items():
        if len(rows := np.unique(customers)):
            who = counted(len(rows), "customer is", "customers are")
            yield f"{who} {what}: {_names(rules, 'customers', rows)}."


def _service_faults(traffic: Traffic, levels: np.ndarray, part_fill_rates: np.ndarray) -> Iterator[str]:
    rules, study = traffic.rules, traffic.rules.study
    sites, parts = study.labels("sites"), study.labels("parts")
    serves = (traffic.load > 0) & (rules.target > 0)
    if rules.pooled:
        short = [
            f"{parts[part]} ({_against(part_fill_rates[part], rules.part_target[part])})"
            for part in np.flatnonzero(part_fill_rates < rules.part_target - _SLACK)
        ]
        if empty := [f"{parts[part]} at {sites[site]}" for site, part in np.argwhere(serves & (levels == 0))]:
            yield f"Served but not stocked: {listed(empty)}."
    else:
        reached = traffic.fill_rates(levels)
        short = [
            f"{parts[part]} at {sites[site]} ({_against(reached[site, part], rules.target[site, part])})"
            for site, part in np.argwhere(serves & (reached < rules.target - _SLACK))
        ]
    if short:
        yield f"The fill rate is missed for {listed(short)}."


def _neglect(traffic: Traffic, levels: np.ndarray, by_class: list[Row]) -> Iterator[str]:
    """An average can be met by starving a customer, a class or a site, which a planner should hear of."""
    rules, count = traffic.rules, len(traffic.rules.study.customers)
    if not rules.pooled:
        return
    if rules.late_allowed:
        calls, timely = (
            np.bincount(traffic.customer, traffic.calls * kept, count) for kept in (1, traffic.timely)
        )
        yield from abandoned(rules.study, calls, timely)
    least = rules.part_target[rules.calls_by_part > 0].min(initial=1)
    if under := [
        f"{row['class']} gets {percent(row['share'])}" for row in by_class if row["share"] < least - _NOTABLE
    ]:
        yield Caution(f"The target of {percent(least)} is an average over all classes, and {listed(under)}.")
    sites, parts, reached = (
        rules.study.labels("sites"),
        rules.study.labels("parts"),
        traffic.fill_rates(levels),
    )
    if low := [
        f"{parts[part]} at {sites[site]} ({percent(reached[site, part])})"
        for site, part in np.argwhere((traffic.load > 0) & (levels > 0) & (reached < rules.target / 2))
    ]:
        yield Caution(f"The fill rate holds only on average, and is under half its target for {listed(low)}.")


def _against(reached: float, target: float) -> str:
    shown = percent(reached) if percent(reached) != percent(target) else f"{reached:.4%}"
    return f"{shown}, against {percent(target)}"
