"""The stress test: sites that lend to each other, refilled by a plant that makes one unit at a time.

All pools share the plant, so they are one cell. A pool's calls wait in one queue, whichever class they are of.
"""

from dataclasses import replace

import numpy as np

from spl_engine.geo.travel import in_time
from spl_engine.models.pools.settings import PoolsSettings
from spl_engine.numerics.tolerances import SUM_ROUNDING
from spl_engine.simulation.kernels.agenda import CALLS, WAIT, Agenda
from spl_engine.simulation.kernels.pools import Pools, replay_pools
from spl_engine.simulation.scenario import Scenario
from spl_engine.simulation.setup import (
    ALL_CALLS,
    MEAN_WAIT,
    Block,
    Breach,
    Cells,
    Gauges,
    Routes,
    Scorecard,
    Setup,
    Trial,
    breach_for,
    calls_in_a_clump,
    classes_of,
)
from spl_engine.simulation.system import System
from spl_engine.solving.plan import Plan
from spl_engine.study.study import HOURS_PER_YEAR
from spl_engine.views.text import percent

_TIGHT = 0.05  # Of the wait or its limit. Rare long queues at the plant make closer figures very slow.


def setup(scenario: Scenario) -> Setup:
    study, settings = scenario.study, scenario.study.settings.of(PoolsSettings)
    plan = _priced(scenario, settings)
    replayed, details = scenario.replayed(plan), plan.details
    planned = replayed.planned_flows
    flows, trips = replayed.rerouted(planned, to_stock=False)
    served = flows.site >= 0
    late = ~in_time(trips.hours, study.window_hours(settings.window_hours or np.inf)[flows.row])
    breaches = breach_for(study, trips.customer[~served], "not served")
    breaches += breach_for(study, trips.customer[late & served], "served from beyond the window")
    classes, of_customer = classes_of(study)
    by_class = np.zeros((max(len(classes), 1), len(study.sites)))
    rates = (scenario.rates[flows.row] * flows.share)[served]
    np.add.at(by_class, (of_customer[trips.customer[served]], flows.site[served]), rates)
    calls = by_class.sum(axis=0)
    if not calls.any():
        return Setup(plan.service, None, breaches)

    # The line's speed was set by the study's own demand: neither `scale.demand` nor a what-if changes it.
    planned_calls = np.bincount(planned.site, study.demand.rate[planned.row] * planned.share, len(calls))
    making_time = settings.plant_utilisation / (planned_calls.sum() / study.settings.scale.demand)
    busy = making_time * calls.sum()
    slots = [("pools", at, "wait_hours") for at in range(len(details["pools"]))]
    if busy >= 1 - SUM_ROUNDING:
        reason = (
            f"The plant can't keep up: its line would be {percent(busy)} busy, so waits grow without end."
        )
        return Setup(plan.service, None, [Breach(reason, plan.sites["id"].tolist(), slots=slots), *breaches])

    row_of = {id: row for row, id in enumerate(study.sites["id"])}
    every = [[row_of[id] for id in pool["sites"]] for pool in details["pools"]]
    members = {at: rows for at, rows in enumerate(every) if calls[rows].any()}
    sites, sizes = np.concatenate(list(members.values())), [len(rows) for rows in members.values()]
    pools = [details["pools"][at] for at in members]
    pool, starts = np.repeat(np.arange(len(pools)), sizes), np.cumsum([0, *sizes])
    transit = scenario.lead_years(np.array([entry["transit_days"] for entry in pools]))
    levels = replayed.levels[sites, study.parts["id"].tolist().index(details["part"])]

    # Each gauge counts a share of each pool's calls: all of them, each class's, and then one pool's alone.
    pool_calls = np.add.reduceat(calls[sites], starts[:-1])
    calling = np.flatnonzero(by_class.any(axis=1))[: len(classes)]
    of_classes = np.add.reduceat(by_class[:, sites], starts[:-1], axis=1)[calling] / pool_calls
    shares = np.vstack([np.ones(len(pools)), of_classes, np.eye(len(pools))])

    def build(cells: np.ndarray, pace: np.ndarray) -> Block:
        plant = np.array([details["plant_stock"]], dtype=np.int64)
        state = Pools(levels.copy(), levels.copy(), pool, starts, transit[pool], plant, np.zeros(1))

        def replay(
            agenda: Agenda,
            times: np.ndarray,
            streams: np.ndarray,
            stretch: np.ndarray,
            random: np.random.Generator,
            tally: np.ndarray,
        ) -> None:
            making = random.standard_exponential(len(times)) * making_time
            replay_pools(state, agenda, times, streams, stretch, making, tally)

        variable = scenario.variable_lead_times(False)
        return Block(
            System(calls[sites], replay, (len(pools), 3), variable, queue_count=len(pools) + 1),
            np.arange(len(shares)),
            lambda tally: (shares @ tally[:, WAIT] * HOURS_PER_YEAR, shares @ tally[:, CALLS]),
            sites,
        )

    sheet, limit = Scorecard(), settings.max_wait_hours
    whole = sheet.add("all", [ALL_CALLS], MEAN_WAIT, "wait", target=limit, tight=_TIGHT)
    sheet.blend(whole[0], slots, np.array([planned_calls[rows].sum() for rows in every]))
    sheet.add("class", classes[calling], MEAN_WAIT, "wait", target=limit, tight=_TIGHT)
    sheet.add(
        "pool",
        [entry["id"] for entry in pools],
        MEAN_WAIT,
        "wait",
        target=limit,
        binding=True,
        tight=_TIGHT,
        slot=[slots[at] for at in members],
        sites=[entry["sites"] for entry in pools],
    )
    sheet.feed(np.arange(len(shares)), np.arange(len(shares)))
    # A busy line is slow to forget a queue: this is the relaxation time of one server.
    memory = transit.max() + making_time / (1 - np.sqrt(busy)) ** 2
    wait = (transit.max() + making_time / (1 - busy)) * HOURS_PER_YEAR
    clump = wait * calls_in_a_clump(shares @ pool_calls, memory)
    gauges = Gauges(np.zeros(len(shares), dtype=np.intp), clump, np.ones(len(shares), dtype=bool))
    cells = Cells(
        np.array([calls.sum()]),
        np.array([memory]),
        build,
        lambda: Routes(flows.row[served], flows.site[served], rates),
    )
    return Setup(plan.service, Trial(cells, gauges, sheet), breaches)


def _priced(scenario: Scenario, settings: PoolsSettings) -> Plan:
    """The evaluator has no figures for a plant that can't keep up, so then it prices the unscaled demand."""
    if settings.utilisation_at(scenario.study.settings.scale.demand) < 1:
        return scenario.plan
    unscaled = replace(scenario.rules, study=scenario.study.with_settings({"scale.demand": 1.0}))
    return unscaled.evaluate(scenario.given)
