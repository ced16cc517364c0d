"""The stress test: a call takes the nearest depot in its window that has the part, or else goes to the warehouse."""

import math
from typing import Any

import numpy as np

from spl_engine.geo.travel import Trips, in_time
from spl_engine.models.system.holdings import Holdings, given_stock
from spl_engine.models.system.rules import Rules
from spl_engine.numerics.tolerances import ROUNDING
from spl_engine.simulation.echelons import Calls, TwoEchelons
from spl_engine.simulation.kernels.echelons import Callers
from spl_engine.simulation.scenario import Scenario
from spl_engine.simulation.setup import ALL_CALLS, Breach, Scorecard, Setup, breach_for
from spl_engine.solving.plan import Decisions, decisions_of

IN_TIME = "In time"
_TIGHT, _SMALL_CLASS = 0.001, 0.1  # A class with less than this share of the calls gets a wider interval.


def setup(scenario: Scenario) -> Setup:
    study, rules = scenario.study, Rules(scenario.study)
    held = given_stock(rules, scenario.given)
    if not held.has_stock:
        held = given_stock(rules, decisions_of(scenario.plan))
    depots, levels, notes = _in_action(scenario, rules, held)
    calls = Calls(rules.rates, study.calls.sizes, study.calls.certainty, rules.class_of, rules.floor > 0)
    trips = rules.trips_from(depots)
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
        notes.append(f"Under the budget, each target allows {factor:.3g} times its misses.")
        shares = np.append(rules.class_target[calls.classes], rules.settings.backstop_share)
        if (_scaled(shares, factor)[shares > 0] <= ROUNDING).any():
            breaches.append(Breach("So many calls are missed that the budget lowers a target to nothing."))
    transit = rules.transit_days(depots, np.arange(len(study.parts))).T
    lead_time = scenario.lead_years(np.column_stack([transit, rules.supplier_days]))
    network = TwoEchelons(scenario, calls, _callers(rules, depots, trips), levels, lead_time)
    trial = network.trial(_sheet(rules, calls, factor, scenario.given))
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


def _miss_factor(scenario: Scenario, rules: Rules) -> float:
    """As the plan states it, where it was made under a budget. Else as its evaluator finds it."""
    if rules.settings.budget is None:
        return 1.0
    section = (scenario.given.stated.get("settings") or {}).get(rules.settings.key)
    factor = scenario.given.details.get("miss_factor")
    if section and section.get("budget") is not None and isinstance(factor, int | float) and factor > 0:
        return factor
    return scenario.plan.details["miss_factor"]


def _scaled(shares: np.ndarray, factor: float) -> np.ndarray:
    return shares if factor == 1 else np.where(shares > 0, 1 - factor * (1 - shares), 0)


def _callers(rules: Rules, depots: np.ndarray, trips: Trips) -> Callers:
    return Callers(
        part_window=np.nan_to_num(rules.part_window, nan=np.inf),
        customer_window=np.nan_to_num(rules.class_window, nan=np.inf),
        trip_starts=trips.starts(len(rules.class_window)),
        trip_depot=np.searchsorted(depots, trips.site),
        trip_hours=trips.hours,
        default_window=float(rules.default_window),
        direct_hours=float(rules.settings.direct_hours),
        backstop_hours=float(rules.settings.backstop_hours),
    )


def _sheet(rules: Rules, calls: Calls, factor: float, given: Decisions) -> Scorecard:
    study, sheet, gauges = rules.study, Scorecard(), calls.gauges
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
            promised=_stated_shares(given, ids),
            part=ids,
        )
        sheet.feed(lines, gauges.floors)
    return sheet


def _stated_shares(given: Decisions, parts: np.ndarray) -> np.ndarray:
    """What the plan says that each of these parts gets in time, or NaN."""
    try:
        stated = {row["id"]: float(row["in_time"]) for row in given.details["part_service"]}
    except (KeyError, TypeError, ValueError):
        stated = {}
    return np.array([stated.get(id, math.nan) for id in parts])
