"""`contracts`: a warehouse with reserves, stock at its customers' sites, and backorders or emergency shipments."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from spl_engine.models.contracts.contract_terms import class_names, wait_limits
from spl_engine.models.contracts.settings import ContractsSettings
from spl_engine.models.contracts.warehouses import emergency_column
from spl_engine.simulation.batches import Gauges
from spl_engine.simulation.kernels import CALLS, HELPED, WAIT, Warehouse, replay_warehouse
from spl_engine.simulation.scenario import Scenario
from spl_engine.simulation.setup import Line, Setup, Stage, breach_for
from spl_engine.simulation.system import System
from spl_engine.solving.frames import rows_of
from spl_engine.study.rates import first_given
from spl_engine.study.study import HOURS_PER_YEAR

_TIGHT = 0.02  # Of the wait or its limit.


def contracts_setup(scenario: Scenario) -> Setup:
    study, demand = scenario.study, scenario.study.demand
    settings = study.settings.of(ContractsSettings)
    flows, trips = scenario.rerouted(scenario.planned_flows, to_stock=False)
    emergency_hours = first_given(emergency_column(study, "emergency_hours"), settings.emergency_hours)
    streams = pd.DataFrame(
        {
            "site": flows.site,
            "customer": trips.customer,
            "part": demand.part[flows.row],
            "rate": scenario.rates[flows.row],
            "trip": trips.hours / HOURS_PER_YEAR,
            "dedicated": _dedicated(scenario)[flows.row],
            "emergency_time": emergency_hours[flows.row] / HOURS_PER_YEAR,
        }
    )
    streams = _with_critical_levels(scenario, streams[streams["site"] >= 0])
    emergencies = settings.shortage == "emergency"
    stages = [_stage(scenario, site, own, emergencies) for site, own in streams.groupby("site")]
    cut_off = np.setdiff1d(demand.customer, streams["customer"])
    slots = [("customers", row, key) for row in cut_off.tolist() for key in ("wait_hours", "emergency_share")]
    breaches = breach_for(study, cut_off, "left with no warehouse")
    return Setup(stages, [replace(breach, slots=slots) for breach in breaches])


def _dedicated(scenario: Scenario) -> np.ndarray:
    """By row of the study's demand."""
    study, stock = scenario.study, scenario.plan.stock
    units = np.zeros(len(study.demand) + 1, dtype=np.int64)  # The last takes stock that no call can use.
    if "customer" in stock:
        held = stock[stock["customer"].notna()]
        places = rows_of(study, "customers", held["customer"]), rows_of(study, "parts", held["part"])
        units[study.demand.row_of(*places)] = held["level"].to_numpy(np.int64)
    return units


def _with_critical_levels(scenario: Scenario, streams: pd.DataFrame) -> pd.DataFrame:
    study, stock = scenario.study, scenario.plan.stock
    levels: dict[tuple[object, ...], int] = {}
    if "critical_levels" in stock:
        held = stock[[isinstance(cell, Mapping) for cell in stock["critical_levels"]]]
        places = zip(
            rows_of(study, "sites", held["site"]), rows_of(study, "parts", held["part"]), strict=True
        )
        for (site, part), by_class in zip(places, held["critical_levels"], strict=True):
            levels |= {(site, part, name): level for name, level in by_class.items()}
    keys = zip(streams["site"], streams["part"], class_names(study)[streams["customer"]], strict=True)
    return streams.assign(critical=np.array([levels.get(key, 0) for key in keys], dtype=np.int64))


def _stage(scenario: Scenario, site: int, streams: pd.DataFrame, emergencies: bool) -> Stage:
    study = scenario.study
    customers, customer = np.unique(streams["customer"], return_inverse=True)
    parts, part = np.unique(streams["part"], return_inverse=True)
    # What is kept back from every class is as good as not there.
    lowest, highest = (streams.groupby("part")["critical"].agg(end).to_numpy() for end in ("min", "max"))
    critical = streams["critical"].to_numpy() - lowest[part]
    dedicated, trip, emergency_time = (
        streams[name].to_numpy(copy=True) for name in ("dedicated", "trip", "emergency_time")
    )
    lead_time = scenario.lead_years(study.lead_time_days[site, parts])
    state = Warehouse(
        on_hand=scenario.levels[site, parts] - lowest,
        lead_time=lead_time,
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
    memory = float(lead_time.max() + trip.max())
    system = System(
        streams["rate"].to_numpy(),
        lambda agenda, times, calls, stretch, _, tally: replay_warehouse(
            state, agenda, times, calls, stretch, tally
        ),
        (len(customers), 3),
        memory,
        scenario.variable_lead_times(True),
        queue_count=2 * len(parts) + len(streams),
    )
    limits, names, ids = (
        values[customers]
        for values in (wait_limits(study), study.labels("customers"), study.customers["id"].array)
    )
    lines = [
        Line(name, "Mean wait (h)", True, limit, ("customers", row, "wait_hours"), customers=[id])
        for row, id, name, limit in zip(customers.tolist(), ids, names, limits, strict=True)
    ]
    if emergencies:
        lines += [Line(line.who, "By emergency", slot=(*line.slot[:2], "emergency_share")) for line in lines]
    longest = trip.max() + (emergency_time.max() if emergencies else lead_time.mean())
    return Stage(system, _gauges(limits, longest * HOURS_PER_YEAR, len(lines)), lines)


def _gauges(limits: np.ndarray, longest_hours: float, count: int) -> Gauges:
    """Each customer's wait, and then its share of emergencies where `count` has room for them."""

    def read(tally: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sums = np.concatenate([tally[:, WAIT] * HOURS_PER_YEAR, tally[:, HELPED]])
        return sums[:count], np.resize(tally[:, CALLS], count)

    def tight(mean: np.ndarray) -> np.ndarray:
        return np.concatenate(
            [_TIGHT * np.fmax(mean[: len(limits)], limits), np.full(count - len(limits), np.inf)]
        )

    return Gauges(read, np.where(np.arange(count) < len(limits), longest_hours, 1.0), tight)
