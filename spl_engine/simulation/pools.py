"""`pools`: sites that lend to each other, refilled by a plant that makes one unit at a time."""

import numpy as np

from spl_engine.geo.travel import in_time
from spl_engine.models.pools.settings import PoolsSettings
from spl_engine.simulation.batches import Gauges
from spl_engine.simulation.kernels import CALLS, WAIT, Agenda, Pools, replay_pools
from spl_engine.simulation.scenario import Scenario
from spl_engine.simulation.setup import Breach, Line, Setup, Stage, breach_for
from spl_engine.simulation.system import System
from spl_engine.study.study import HOURS_PER_YEAR
from spl_engine.views.text import percent

_TIGHT = 0.05  # Of the wait or its limit. Rare long queues at the plant make closer figures very slow.


def pools_setup(scenario: Scenario) -> Setup:
    study, details = scenario.study, scenario.plan.details
    settings, planned = study.settings.of(PoolsSettings), scenario.planned_flows
    flows, trips = scenario.rerouted(planned, to_stock=False)
    served = flows.site >= 0
    late = ~in_time(trips.hours, study.window_hours(settings.window_hours or np.inf)[flows.row])
    breaches = breach_for(study, trips.customer[~served], "not served")
    breaches += breach_for(study, trips.customer[late & served], "served from beyond the window")
    calls = np.bincount(
        flows.site[served], (scenario.rates[flows.row] * flows.share)[served], len(study.sites)
    )
    if not calls.any():
        return Setup([], breaches)

    # The line's speed was set by the planned demand, and a what-if doesn't change it.
    making_time = settings.plant_utilisation / float(study.demand.rate[planned.row] @ planned.share)
    busy = making_time * calls.sum()
    if busy >= 1:
        reason = (
            f"The plant can't keep up: its line would be {percent(busy)} busy, so waits grow without end."
        )
        slots = [("pools", at, "wait_hours") for at in range(len(details["pools"]))]
        return Setup([], [Breach(reason, sites=scenario.plan.sites["id"].tolist(), slots=slots), *breaches])

    row_of = {id: row for row, id in enumerate(study.sites["id"])}
    members = {at: [row_of[id] for id in pool["sites"]] for at, pool in enumerate(details["pools"])}
    members = {at: rows for at, rows in members.items() if calls[rows].any()}
    sites, sizes = np.concatenate(list(members.values())), [len(rows) for rows in members.values()]
    pools = [details["pools"][at] for at in members]
    pool = np.repeat(np.arange(len(pools)), sizes)
    transit = scenario.lead_years(np.array([entry["transit_days"] for entry in pools]))
    levels = scenario.levels[sites, study.parts["id"].tolist().index(details["part"])]
    plant = np.array([details["plant_stock"]], dtype=np.int64)
    state = Pools(levels, levels.copy(), pool, np.cumsum([0, *sizes]), transit[pool], plant, np.zeros(1))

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

    # A busy line is slow to forget a queue: this is the relaxation time of one server.
    memory = transit.max() + making_time / (1 - np.sqrt(busy)) ** 2
    variable = scenario.variable_lead_times(False)
    system = System(calls[sites], replay, (len(pools), 3), memory, variable, queue_count=len(pools) + 1)
    limit = settings.max_wait_hours
    lines = [
        Line(entry["id"], "Mean wait (h)", True, limit, ("pools", at, "wait_hours"), sites=entry["sites"])
        for at, entry in zip(members, pools, strict=True)
    ]
    gauges = Gauges(
        lambda tally: (tally[:, WAIT] * HOURS_PER_YEAR, tally[:, CALLS]),
        (transit + making_time) * HOURS_PER_YEAR,
        lambda mean: _TIGHT * np.fmax(mean, limit),
    )
    return Setup([Stage(system, gauges, lines)], breaches)
