"""`design` and `coverage`: each call goes to its one site, and waits there if the shelf is empty."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from spl_engine.geo.travel import in_time
from spl_engine.models.coverage.stocking import stocking_of
from spl_engine.models.coverage.tiers import tiers_of
from spl_engine.models.design.rules import Rules
from spl_engine.simulation.batches import Gauges
from spl_engine.simulation.kernels import Shelves, replay_shelves
from spl_engine.simulation.scenario import Scenario
from spl_engine.simulation.setup import Line, Setup, Stage, breach_for, tight_shares
from spl_engine.simulation.system import System
from spl_engine.solving.frames import Flows, rows_of
from spl_engine.study.study import DAYS_PER_YEAR

_SLIVER = 1e-6


@dataclass(frozen=True, eq=False)
class _Streams:
    """Calls that fare alike are one stream: one site (or -1 for none), one part, and in time or late."""

    site: np.ndarray
    part: np.ndarray
    timely: np.ndarray
    rate: np.ndarray

    @cached_property
    def shelves(self) -> tuple[np.ndarray, np.ndarray]:
        """Each site and part in use, and the shelf of each stream that has a site."""
        served = self.site >= 0
        return np.unique(np.column_stack([self.site, self.part])[served], axis=0, return_inverse=True)

    def of_part(self, part: int) -> "_Streams":
        mine = self.part == part
        return _Streams(self.site[mine], self.part[mine], self.timely[mine], self.rate[mine])


def design_setup(scenario: Scenario) -> Setup:
    study, rules = scenario.study, Rules(scenario.study)
    flows, trips = scenario.rerouted(scenario.planned_flows, to_stock=True)
    timely = in_time(trips.hours, rules.window[flows.row])
    streams, unserved = _streams(scenario, flows, timely, rules.planned.rows)
    stages = []
    for part in np.unique(streams.part).tolist():
        mine = streams.of_part(part)
        target = rules.part_target[part] if rules.pooled else np.nan
        whole = Line(
            study.labels("parts")[part], "Fill rate", target=target, slot=("parts", part, "fill_rate")
        )
        by_shelf = _shelf_lines(scenario, mine, rules.target, under=0 if rules.pooled else None)
        calls = sparse.vstack([np.ones((1, len(mine.rate))), _by_shelf(mine)])
        met = calls @ sparse.diags_array(mine.timely.astype(float))
        system = _system(scenario, mine, study.lead_time_days)
        stages.append(_stage(system, [whole, *by_shelf], met, 0 * met, calls))
    breaches = breach_for(study, unserved, "not served in full")
    if not rules.late_allowed:
        breaches += breach_for(
            study, trips.customer[~timely & (flows.site >= 0)], "served from beyond the window"
        )
    return Setup(stages, breaches)


def coverage_setup(scenario: Scenario) -> Setup:
    study, given, stocking = scenario.study, scenario.plan.assignments, stocking_of(scenario.study)
    customer, part, site = (rows_of(study, f"{key}s", given[key]) for key in ("customer", "part", "site"))
    planned = Flows(study.demand.row_of(customer, part), site, given["share"].to_numpy(float))
    flows, trips = scenario.rerouted(planned, to_stock=True)
    timely = np.zeros(len(trips), dtype=bool)
    for tier in tiers_of(study):
        timely |= (given["tier"].to_numpy() == tier.number) & tier.reaches(trips)
    streams, _ = _streams(scenario, flows, timely, np.ones(len(study.demand), dtype=bool))
    if not len(streams.rate):
        return Setup([])
    lines = [Line("All parts", "Calls within reach", slot=("covered_share",))]
    rows = [streams.timely * 1.0], [streams.timely * 1.0], [np.ones(len(streams.rate))]
    if (served := streams.site >= 0).any():
        lines.append(Line("All parts", "Fill rate", slot=("fill_rate",)))
        for weights, row in zip(rows, (served * 1.0, served * 0.0, served * 1.0), strict=True):
            weights.append(row)
    shelves = _by_shelf(streams)
    met, unmet, calls = (
        sparse.vstack([sparse.csr_array(np.array(top)), rest])
        for top, rest in zip(rows, (shelves, 0 * shelves, shelves), strict=True)
    )
    lines += _shelf_lines(scenario, streams, stocking.target)
    system = _system(scenario, streams, stocking.lead_time_years * DAYS_PER_YEAR)
    return Setup(
        [_stage(system, lines, met, unmet, calls)], breach_for(study, trips.customer[~timely], "served late")
    )


def _streams(
    scenario: Scenario, flows: Flows, timely: np.ndarray, wanted: np.ndarray
) -> tuple[_Streams, np.ndarray]:
    """Also the customers of the `wanted` demand rows that have calls with no site."""
    demand, served = scenario.study.demand, flows.site >= 0
    left = wanted - np.bincount(flows.row[served], flows.share[served], len(demand))
    short = np.flatnonzero(left > _SLIVER)
    row = np.concatenate([flows.row[served], short])
    site = np.concatenate([flows.site[served], np.full(len(short), -1)]).astype(np.int64)
    timely = np.concatenate([timely[served], np.zeros(len(short), dtype=bool)])
    keys, stream = np.unique(
        ((site + 1) * demand.part_count + demand.part[row]) * 2 + timely, return_inverse=True
    )
    rate = np.bincount(stream, scenario.rates[row] * np.concatenate([flows.share[served], left[short]]))
    site, part = np.divmod(keys // 2, demand.part_count)
    return _Streams(site - 1, part, keys % 2 == 1, rate), demand.customer[short]


def _by_shelf(streams: _Streams) -> sparse.csr_array:
    """Sums the streams of each shelf."""
    places, shelf = streams.shelves
    entries = (np.ones(len(shelf)), (shelf.ravel(), np.flatnonzero(streams.site >= 0)))
    return sparse.csr_array(entries, shape=(len(places), len(streams.rate)))


def _shelf_lines(
    scenario: Scenario, streams: _Streams, target: np.ndarray, under: int | None = None
) -> list[Line]:
    study = scenario.study
    sites, parts, ids = study.labels("sites"), study.labels("parts"), study.sites["id"].tolist()
    part_ids = study.parts["id"].tolist()
    return [
        Line(
            f"{parts[part]} at {sites[site]}",
            "Fill rate",
            target=target[site, part],
            sites=[ids[site]],
            under=under,
            shelf=(ids[site], part_ids[part]),
        )
        for site, part in streams.shelves[0].tolist()
    ]


def _system(scenario: Scenario, streams: _Streams, lead_time_days: np.ndarray) -> System:
    places, shelf = streams.shelves
    at, count = tuple(places.T), len(streams.rate)
    lead_time = scenario.lead_years(lead_time_days[at])
    starts = np.concatenate([[0], np.cumsum(streams.site >= 0)])
    source = shelf.ravel().astype(np.int32)
    state = Shelves(scenario.levels[at], lead_time, starts, source, 0 * source, np.arange(count), True)
    return shelves_system(state, streams.rate, (count, 2), scenario.variable_lead_times(False))


def shelves_system(state: Shelves, rates: np.ndarray, tally_shape: tuple[int, int], variable: bool) -> System:
    return System(
        rates,
        lambda agenda, times, streams, stretch, _, tally: replay_shelves(
            state, agenda, times, streams, stretch, tally
        ),
        tally_shape,
        memory=float(state.lead_time.max(initial=0)),
        variable_lead_times=variable,
    )


def _stage(
    system: System, lines: list[Line], met: sparse.sparray, unmet: sparse.sparray, calls: sparse.sparray
) -> Stage:
    """The matrices weigh each stream's calls that found stock, those that didn't, and all of them."""
    tight = tight_shares(lines)
    met, unmet, calls = map(sparse.csr_array, (met, unmet, calls))

    def read(tally: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return met @ tally[:, 0] + unmet @ tally[:, 1], calls @ tally.sum(axis=1)

    return Stage(system, Gauges(read, 1.0, lambda _: tight), lines)
