"""The stress test: a call takes the nearest depot in its window that has the part, or else goes to the warehouse.

The first cell is the whole network, so its gauges number about as many as the customers, however many the parts. A
part with a floor runs again as a cell of its own, for as many years as its verdict needs.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from spl_engine.geo.travel import Trips, in_time
from spl_engine.models.system.holdings import Holdings, given_stock
from spl_engine.models.system.rules import Rules
from spl_engine.numerics.tolerances import ROUNDING
from spl_engine.simulation.kernels.agenda import CALLS, NONE, Agenda
from spl_engine.simulation.kernels.echelons import LATE, OVERDUE, Callers, Echelons, replay_echelons
from spl_engine.simulation.scenario import Scenario
from spl_engine.simulation.setup import (
    ALL_CALLS,
    Block,
    Breach,
    Cells,
    Gauges,
    Scorecard,
    Setup,
    Trial,
    breach_for,
    calls_in_a_clump,
)
from spl_engine.simulation.system import System
from spl_engine.solving.plan import decisions_of
from spl_engine.study.study import HOURS_PER_YEAR

IN_TIME = "In time"
_TIGHT, _SMALL_CLASS = 0.001, 0.1  # A class with less than this share of the calls gets a wider interval.
_PARTS_TOGETHER = 1024


class _Numbers(NamedTuple):
    """The gauges, in order."""

    whole: np.ndarray
    backstop: np.ndarray
    classes: np.ndarray
    customers: np.ndarray
    floors: np.ndarray


@dataclass(frozen=True, eq=False)
class _Calls:
    """The calls that the plan is to serve, before any what-if. Parts, customers and classes are those with calls."""

    rules: Rules

    @cached_property
    def rates(self) -> sparse.csc_array:
        demand, planned = self.rules.study.demand, self.rules.planned
        if planned is None:
            return demand.matrix
        kept = (demand.rate[planned.rows], (demand.customer[planned.rows], demand.part[planned.rows]))
        return sparse.csc_array(kept, shape=demand.matrix.shape)

    @cached_property
    def by_part(self) -> np.ndarray:
        return self.rates.sum(axis=0)

    @cached_property
    def by_customer(self) -> np.ndarray:
        return self.rates.sum(axis=1)

    @cached_property
    def by_class(self) -> np.ndarray:
        return np.bincount(self.rules.class_of, self.by_customer)

    @cached_property
    def customers(self) -> np.ndarray:
        return np.flatnonzero(self.by_customer)

    @cached_property
    def classes(self) -> np.ndarray:
        return np.flatnonzero(self.by_class)

    @cached_property
    def floored(self) -> np.ndarray:
        return np.flatnonzero(self.by_part * self.rules.floor)

    @cached_property
    def gauges(self) -> _Numbers:
        ends = np.cumsum([1, 1, len(self.classes), len(self.customers), len(self.floored)])
        return _Numbers(*np.split(np.arange(ends[-1]), ends[:-1]))


def setup(scenario: Scenario) -> Setup:
    study, rules = scenario.study, Rules(scenario.study)
    held = given_stock(rules, scenario.given)
    if not held.has_stock:
        held = given_stock(rules, decisions_of(scenario.plan))
    depots, levels, notes = _in_action(scenario, rules, held)
    calls, trips = _Calls(rules), _trips(rules, depots)
    service = {
        "classes": [{"id": rules.class_names[row], "in_time": 1.0} for row in calls.classes],
        "backstop_share": 1.0,
        "customers": [
            {"id": id, "in_time": 1.0} for id in study.customers["id"].iloc[calls.customers].tolist()
        ],
    }
    if not len(calls.customers):
        return Setup(service, is_priced=False, notes=notes)

    tightest = rules.urgent_windows[0]
    reached = trips.customer[in_time(trips.hours, tightest[trips.customer])]
    stranded = np.setdiff1d(np.flatnonzero(~np.isnan(tightest)), reached)
    breaches = breach_for(study, stranded, "left with no depot within the window")
    factor = _miss_factor(scenario, rules)
    if rules.settings.budget is not None:
        notes.append(
            f"Under the budget, each target allows {factor:.3g} times the misses that it was set to."
        )
        shares = np.append(rules.class_target[calls.classes], rules.settings.backstop_share)
        if (_scaled(shares, factor)[shares > 0] <= ROUNDING).any():
            breaches.append(
                Breach(
                    "The plan misses so many calls that, under the budget, a target is lowered to nothing."
                )
            )
    cells, gauges = _cells(scenario, calls, depots, levels, trips)
    trial = Trial(cells, gauges, _sheet(scenario, calls, factor))
    return Setup(service, trial, breaches, is_priced=False, notes=notes)


def _in_action(scenario: Scenario, rules: Rules, held: Holdings) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """The depots that work, their levels by part with the warehouse's last, and the notes on them."""
    study, sites = scenario.study, np.append(held.sites, rules.central)
    works = scenario.working(np.isin(np.arange(len(study.sites)), sites))[sites]
    notes = [*held.notes, *([rules.planned.note] if rules.planned and rules.planned.note else [])]
    if not works[-1]:
        notes.insert(
            0,
            f"{study.labels('sites')[rules.central]} is the central warehouse. Its stock is lost, so each refill and "
            "each direct call waits for the supplier.",
        )
    return held.sites[works[:-1]], (held.levels * works)[:, np.append(works[:-1], True)], notes


def _trips(rules: Rules, depots: np.ndarray) -> Trips:
    widest = rules.urgent_windows[1]
    if not len(depots) or np.isnan(widest).all():
        return Trips(*np.empty((2, 0), np.int32), *np.empty((3, 0)))
    return rules.study.travel.within(widest, np.isin(np.arange(len(rules.study.sites)), depots))


def _miss_factor(scenario: Scenario, rules: Rules) -> float:
    """As the plan states it, where it was made under a budget. Else as its evaluator finds it."""
    if rules.settings.budget is None:
        return 1.0
    given = scenario.given
    section, factor = (
        (given.stated.get("settings") or {}).get(rules.settings.key),
        given.details.get("miss_factor"),
    )
    if section and section.get("budget") is not None and isinstance(factor, int | float) and factor > 0:
        return factor
    return scenario.plan.details["miss_factor"]


def _scaled(shares: np.ndarray, factor: float) -> np.ndarray:
    return shares if factor == 1 else np.where(shares > 0, 1 - factor * (1 - shares), 0)


def _callers(calls: _Calls, depots: np.ndarray, trips: Trips) -> Callers:
    rules, rates = calls.rules, calls.rates
    running = np.zeros(rates.nnz + 1)
    np.cumsum(rates.data, out=running[1:])
    return Callers(
        starts=rates.indptr.astype(np.int64),
        customer=rates.indices.astype(np.int32, copy=False),
        running_rate=running,
        part_window=np.nan_to_num(rules.part_window, nan=np.inf),
        customer_window=np.nan_to_num(rules.class_window, nan=np.inf),
        trip_starts=trips.starts(len(rules.class_window)),
        trip_depot=np.searchsorted(depots, trips.site),
        trip_hours=trips.hours,
        default_window=float(rules.default_window),
        direct_hours=float(rules.settings.direct_hours),
        backstop_hours=float(rules.settings.backstop_hours),
    )


def _cells(
    scenario: Scenario, calls: _Calls, depots: np.ndarray, levels: np.ndarray, trips: Trips
) -> tuple[Cells, Gauges]:
    rules, callers, numbers = calls.rules, _callers(calls, depots, trips), calls.gauges
    transit = rules.transit_days(depots, np.arange(len(levels))).T
    lead_time = scenario.lead_years(np.column_stack([transit, rules.supplier_days]))
    memory = lead_time[:, -1] + lead_time[:, :-1].max(axis=1, initial=0)
    rates, called = calls.by_part * scenario.demand_factor, np.flatnonzero(calls.by_part)
    customer_count, variable = len(rules.class_of), scenario.variable_lead_times(False)

    def build(cells: np.ndarray, pace: np.ndarray) -> Block:
        is_whole, floors = cells == 0, cells[cells > 0] - 1
        together = called if is_whole.any() else called[:0]
        part = np.append(together, calls.floored[floors])
        pace = np.append(pace[is_whole].repeat(len(together)), pace[~is_whole])
        row = np.append(np.full(len(together), NONE), customer_count + np.arange(len(floors)))
        on_hand, lead = (
            np.ascontiguousarray(levels[part]),
            np.ascontiguousarray(lead_time[part] / pace[:, None]),
        )
        state = Echelons(on_hand, lead, part, 1 / (HOURS_PER_YEAR * pace), row)

        def replay(
            agenda: Agenda,
            times: np.ndarray,
            streams: np.ndarray,
            stretch: np.ndarray,
            random: np.random.Generator,
            tally: np.ndarray,
        ) -> None:
            chances = random.random(len(times))
            on_the_road = random.standard_exponential(len(times)) if variable else stretch
            replay_echelons(callers, state, agenda, times, streams, chances, stretch, on_the_road, tally)

        def by_gauge(own: np.ndarray, at_backstop: np.ndarray) -> np.ndarray:
            if not len(together):
                return own[customer_count:]
            each, whole = (
                own[:customer_count],
                [own[:customer_count].sum(), at_backstop[:customer_count].sum()],
            )
            by_class = np.bincount(rules.class_of, each)[calls.classes]
            return np.concatenate([whole, by_class, each[calls.customers], own[customer_count:]])

        def read(tally: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            return by_gauge(tally[:, LATE], tally[:, OVERDUE]), by_gauge(tally[:, CALLS], tally[:, CALLS])

        system = System(rates[part] * pace, replay, (customer_count + len(floors), 3), variable, len(part))
        gauges = [*(numbers[:-1] if len(together) else ()), numbers.floors[floors]]
        return Block(system, np.concatenate(gauges), read)

    clump = _clumps(calls, memory * scenario.demand_factor)
    cell = np.append(
        np.zeros(len(clump) - len(calls.floored), dtype=np.intp), 1 + np.arange(len(calls.floored))
    )
    cells = Cells(
        np.append(rates.sum(), rates[calls.floored]),
        np.append(memory[called].max(), memory[calls.floored]),
        build,
        _PARTS_TOGETHER,
    )
    return cells, Gauges(cell, clump, np.zeros(len(clump), dtype=bool))


def _clumps(calls: _Calls, memory: np.ndarray) -> np.ndarray:
    """By gauge, for the part that has the most of its calls in one memory."""
    rates, class_of = calls.rates, calls.rules.class_of
    members = sparse.csr_array((np.ones(len(class_of)), (class_of, np.arange(len(class_of)))))
    by_class = ((members @ rates).toarray() * memory).max(axis=1)
    by_customer = np.zeros(len(class_of))
    np.maximum.at(by_customer, rates.indices, rates.data * memory.repeat(np.diff(rates.indptr)))
    by_part = calls.by_part * memory
    most = [
        [by_part.max()] * 2,
        by_class[calls.classes],
        by_customer[calls.customers],
        by_part[calls.floored],
    ]
    return calls_in_a_clump(np.concatenate(most), 1.0)


def _sheet(scenario: Scenario, calls: _Calls, factor: float) -> Scorecard:
    rules, study, sheet, gauges = calls.rules, scenario.study, Scorecard(), calls.gauges
    settings, by_customer = rules.settings, rules.settings.promise == "customer"
    names = [rules.class_names[row] for row in calls.classes]
    targets, weights = _scaled(rules.class_target[calls.classes], factor), calls.by_class[calls.classes]
    slots = [("classes", place, "in_time") for place in range(len(names))]
    promise: dict[str, Any] = {"target": targets, "binding": not by_customer, "slot": slots}
    promise["tight"] = _TIGHT * np.sqrt(np.maximum(_SMALL_CLASS * weights.sum() / weights, 1))
    if study.settings.classes:
        whole = sheet.add("all", [ALL_CALLS], IN_TIME)
        sheet.feed(whole, gauges.whole)
        sheet.blend(whole[0], slots, weights)
        classes = sheet.add("class", names, IN_TIME, **promise)
    else:
        classes = sheet.add("all", [ALL_CALLS], IN_TIME, **promise)
    sheet.feed(classes, gauges.classes)

    line = sheet.add(
        "all",
        [ALL_CALLS],
        f"Within {settings.backstop_hours:g} h",
        target=_scaled(np.array([settings.backstop_share]), factor),
        binding=True,
        tight=_TIGHT,
        slot=[("backstop_share",)],
    )
    sheet.feed(line, gauges.backstop)

    place = np.searchsorted(calls.classes, rules.class_of[calls.customers])
    lines = sheet.add(
        "customer",
        study.labels("customers")[calls.customers],
        IN_TIME,
        target=targets[place],
        binding=by_customer,
        tight=math.inf,  # One that seldom calls would keep the whole network running.
        slot=[("customers", row, "in_time") for row in range(len(place))],
        under=-1 if by_customer else classes[place],
        customer=study.customers["id"].to_numpy(object)[calls.customers],
    )
    sheet.feed(lines, gauges.customers)

    if len(floored := calls.floored):
        ids = study.parts["id"].to_numpy(object)[floored]
        lines = sheet.add(
            "part",
            study.labels("parts")[floored],
            IN_TIME,
            target=rules.floor[floored],
            binding=True,
            part=ids,
        )
        sheet.feed(lines, gauges.floors)
    return sheet
