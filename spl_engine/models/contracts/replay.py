"""The stress test: a warehouse with reserves, stock at its customers' sites, and backorders or emergency shipments.

Each warehouse is a cell. Its gauges are the waits of all its calls, of each class's and of each customer's, and
then each customer's emergency shipments.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spl_engine.models.contracts.contract_terms import service_of
from spl_engine.models.contracts.given import given_critical_levels
from spl_engine.models.contracts.problem import Problem, emergency_column
from spl_engine.simulation.kernels.agenda import CALLS, HELPED, WAIT
from spl_engine.simulation.kernels.warehouse import Warehouse, replay_warehouse
from spl_engine.simulation.scenario import Replayed, Scenario
from spl_engine.simulation.setup import (
    ALL_CALLS,
    MEAN_WAIT,
    Block,
    Cells,
    Gauges,
    Routes,
    Scorecard,
    Setup,
    Trial,
    breach_for,
    calls_in_a_clump,
    classes_of,
    mean_by,
)
from spl_engine.simulation.system import System
from spl_engine.solving.frames import Flows, part_rows, rows_of
from spl_engine.study.rates import first_given
from spl_engine.study.study import HOURS_PER_YEAR

_TIGHT = 0.02  # Of the wait or its limit.


class _Layout(NamedTuple):
    """The customers who have a warehouse, in the order of the study, and where their calls are counted."""

    customers: np.ndarray
    cell: np.ndarray
    group: np.ndarray  # The customers of one warehouse and one class.
    cell_count: int
    group_count: int

    @property
    def first_customer(self) -> int:
        """The gauge of the first customer's wait."""
        return self.cell_count + self.group_count


def setup(scenario: Scenario) -> Setup:
    study, demand, replayed = scenario.study, scenario.study.demand, scenario.replayed_unpriced()
    problem = Problem(study, service_of(study, replayed.is_open, replayed.decisions))
    emergencies = problem.settings.shortage == "emergency"
    keys = ["wait_hours", *["emergency_share"] * emergencies]
    service = {"customers": [{"id": id} | dict.fromkeys(keys, 0.0) for id in study.customers["id"].tolist()]}
    streams = _streams(replayed, problem)
    cut_off = np.setdiff1d(np.flatnonzero(demand.by_customer), streams["customer"].unique())
    slots = [("customers", row, key) for row in cut_off.tolist() for key in keys]
    breaches = [replace(each, slots=slots) for each in breach_for(study, cut_off, "left with no warehouse")]
    if streams.empty:
        return Setup(service, None, breaches, is_priced=False)

    customers, first, caller = np.unique(streams["customer"], return_index=True, return_inverse=True)
    sites, cell = np.unique(streams["site"].to_numpy()[first], return_inverse=True)
    classes, of_customer = classes_of(study)
    groups, group = np.unique(of_customer[customers] * len(sites) + cell, return_inverse=True)
    layout = _Layout(customers, cell, group, len(sites), len(groups))
    by_site = streams.assign(caller=caller).groupby("site")
    builders = [_builder(replayed, own, layout, emergencies) for _, own in by_site]

    rate, lead_time = streams["rate"].to_numpy(), streams["lead_time"].to_numpy()
    longest = (
        np.fmax(streams["emergency_time"], streams["trip"]) if emergencies else streams["trip"] + lead_time
    )
    in_a_clump = calls_in_a_clump(rate, lead_time)
    clump = pd.Series(in_a_clump * longest * HOURS_PER_YEAR).groupby(caller).max()
    clumps = [clump.groupby(cell).max(), clump.groupby(group).max(), clump]
    gauge_cell = np.concatenate([np.arange(len(sites)), groups % len(sites), cell, cell])
    gauges = Gauges(
        gauge_cell,
        np.concatenate([*clumps, pd.Series(in_a_clump).groupby(caller).max()]),
        np.arange(len(gauge_cell)) < layout.first_customer + len(customers),
    )
    memory = (by_site["lead_time"].max() + by_site["trip"].max()).to_numpy()
    routes = Routes(streams["row"].to_numpy(), streams["row"].to_numpy(), rate)
    cells = Cells(
        by_site["rate"].sum().to_numpy(), memory, lambda chosen, _: builders[chosen[0]](), lambda: routes
    )
    sheet = _sheet(problem, layout, classes, groups // len(sites), emergencies)
    return Setup(service, Trial(cells, gauges, sheet), breaches, is_priced=False)


def _streams(replayed: Replayed, problem: Problem) -> pd.DataFrame:
    """A row for each customer and part that has a warehouse."""
    scenario, study, demand = replayed.scenario, problem.study, problem.study.demand
    site = problem.service.site[demand.customer]
    row = np.flatnonzero(site >= 0)
    planned = pd.DataFrame({"site": site[row], "customer": demand.customer[row], "part": demand.part[row]})
    dedicated, critical = _dedicated(replayed)[row], _critical_levels(replayed, problem)
    if len(critical):
        levels = _critical_of(planned, critical, problem)
        shelves = planned.assign(critical=levels, dedicated=dedicated).groupby(["site", "part"])
        both = (shelves["critical"].max() > 0) & (shelves["dedicated"].max() > 0)
        if both.any() or (
            problem.settings.shortage == "backorder" and shelves["critical"].nunique().max() > 2
        ):
            scenario.plan  # noqa: B018  (the evaluator refuses such stock, and says why)
    flows, trips = replayed.rerouted(Flows(row, site[row], np.ones(len(row))), to_stock=False)
    hours = first_given(emergency_column(study, "emergency_hours"), problem.settings.emergency_hours)
    streams = planned.assign(
        row=row,
        site=flows.site,
        rate=scenario.rates[row],
        trip=trips.hours / HOURS_PER_YEAR,
        lead_time=scenario.lead_years(study.lead_time_days[flows.site, demand.part[row]]),
        dedicated=dedicated,
        emergency_time=hours[row] / HOURS_PER_YEAR,
    )[flows.site >= 0]
    return streams.assign(critical=_critical_of(streams, critical, problem))


def _dedicated(replayed: Replayed) -> np.ndarray:
    """By row of the study's demand."""
    study, stock, source = replayed.scenario.study, replayed.decisions.stock, replayed.decisions.source
    units = np.zeros(len(study.demand) + 1, dtype=np.int64)  # The last takes stock that no call can use.
    if stock is not None and "customer" in stock and len(held := stock[stock["customer"].notna()]):
        places = rows_of(study, "customers", held["customer"], source), part_rows(study, held, source)
        np.add.at(units, study.demand.row_of(*places), held["level"].to_numpy(np.int64))
    return units


def _critical_levels(replayed: Replayed, problem: Problem) -> pd.DataFrame:
    stock, source = replayed.decisions.stock, replayed.decisions.source
    found: dict[tuple[int, int], dict[str, int]] = {}
    if stock is not None and "critical_levels" in stock:
        rows = stock.reindex(columns=["site", "part", "critical_levels"])
        found = given_critical_levels(problem, rows, replayed.planned_levels, source)
    entries = [(*shelf, name, level) for shelf, by_class in found.items() for name, level in by_class.items()]
    return pd.DataFrame(entries, columns=["site", "part", "class", "level"])


def _critical_of(streams: pd.DataFrame, critical: pd.DataFrame, problem: Problem) -> np.ndarray:
    if critical.empty:
        return np.zeros(len(streams), dtype=np.int64)
    keys = streams[["site", "part"]].assign(**{"class": problem.classes[streams["customer"]]})
    return keys.merge(critical, how="left")["level"].fillna(0).to_numpy(np.int64)


def _builder(
    replayed: Replayed, streams: pd.DataFrame, layout: _Layout, emergencies: bool
) -> Callable[[], Block]:
    callers, customer = np.unique(streams["caller"], return_inverse=True)
    groups, group = np.unique(layout.group[callers], return_inverse=True)
    parts, first, part = np.unique(streams["part"], return_index=True, return_inverse=True)
    # What is kept back from every class is as good as not there.
    lowest, highest = (streams.groupby("part")["critical"].agg(end).to_numpy() for end in ("min", "max"))
    critical = streams["critical"].to_numpy() - lowest[part]
    dedicated, trip, emergency_time, lead_time, rates = (
        streams[name].to_numpy(copy=True)
        for name in ("dedicated", "trip", "emergency_time", "lead_time", "rate")
    )
    levels, own = replayed.levels[streams["site"].iloc[0], parts], layout.first_customer + callers
    gauges = np.concatenate(
        [layout.cell[callers[:1]], layout.cell_count + groups, own, own + len(layout.customers)]
    )

    def by_gauge(values: np.ndarray, last: np.ndarray) -> np.ndarray:
        return np.concatenate([[values.sum()], np.bincount(group, values), values, last])

    def read(tally: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return by_gauge(tally[:, WAIT] * HOURS_PER_YEAR, tally[:, HELPED]), by_gauge(
            tally[:, CALLS], tally[:, CALLS]
        )

    def build() -> Block:
        state = Warehouse(
            on_hand=levels - lowest,
            lead_time=lead_time[first],
            reserve=highest - lowest,
            part=part,
            customer=customer,
            trip=trip,
            critical_level=critical,
            second=(critical > 0).astype(np.int64),
            dedicated=dedicated,
            at_customer=dedicated.copy(),
            owed=0 * dedicated,
            emergency_time=emergency_time,
            emergencies=emergencies,
        )
        system = System(
            rates,
            lambda agenda, times, calls, stretch, _, tally: replay_warehouse(
                state, agenda, times, calls, stretch, tally
            ),
            (len(callers), 3),
            replayed.scenario.variable_lead_times(True),
            queue_count=2 * len(parts) + len(streams),
        )
        return Block(system, gauges, read, streams["row"].to_numpy())

    return build


def _sheet(
    problem: Problem, layout: _Layout, classes: np.ndarray, group_class: np.ndarray, emergencies: bool
) -> Scorecard:
    study, sheet, customers = problem.study, Scorecard(), layout.customers
    limits, calls = problem.limits[customers], study.demand.by_customer[customers]
    slots = [("customers", row, "wait_hours") for row in customers.tolist()]
    wait: dict[str, Any] = {"what": MEAN_WAIT, "kind": "wait", "tight": _TIGHT}
    whole = sheet.add("all", [ALL_CALLS], target=np.average(limits, weights=calls), **wait)
    sheet.feed(whole, np.arange(layout.cell_count))
    sheet.blend(whole[0], slots, calls)
    if len(classes):
        calling, of_group = np.unique(group_class, return_inverse=True)
        place = of_group[layout.group]
        lines = sheet.add(
            "class", classes[calling], target=mean_by(place, limits, calls, len(calling)), **wait
        )
        sheet.feed(lines[of_group], layout.cell_count + np.arange(layout.group_count))
        for at, line in enumerate(lines):
            sheet.blend(line, [slots[each] for each in np.flatnonzero(place == at)], calls[place == at])
    names, ids = study.labels("customers")[customers], study.customers["id"].to_numpy(object)[customers]
    own = layout.first_customer + np.arange(len(customers))
    sheet.feed(
        sheet.add("customer", names, target=limits, binding=True, slot=slots, customer=ids, **wait), own
    )
    if emergencies:
        slots = [("customers", row, "emergency_share") for row in customers.tolist()]
        lines = sheet.add("customer", names, "By emergency", "loss", tight=math.inf, slot=slots)
        sheet.feed(lines, own + len(customers))
    return sheet
