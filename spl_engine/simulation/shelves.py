"""Shelves that stand alone: each call goes to its one site, and waits there if the shelf is empty.

Each shelf is a cell, with one gauge: its calls that found no stock. Calls come at random, so all of a shelf's
customers find it empty alike, and a class takes its share of each shelf's figures.
"""

from dataclasses import dataclass

import numpy as np

from spl_engine.simulation.kernels.shelves import Shelves, replay_shelves
from spl_engine.simulation.scenario import Replayed, Scenario
from spl_engine.simulation.setup import (
    ALL_CALLS,
    Block,
    Cells,
    Gauges,
    Routes,
    Scope,
    Scorecard,
    Trial,
    calls_in_a_clump,
    classes_of,
)
from spl_engine.simulation.system import System
from spl_engine.solving.frames import Flows
from spl_engine.study.study import Study

_SLIVER = 1e-6
_SHELVES_TOGETHER = 1024
FILL_RATE = "Fill rate"


@dataclass(frozen=True, eq=False)
class Loads:
    """By shelf. A part's calls that have no site come to an empty shelf at site -1, and are all late.

    `rate` is calls a year. `share` and `late` are shares of those, by class of customer and then by shelf.
    """

    site: np.ndarray
    part: np.ndarray
    rate: np.ndarray
    share: np.ndarray
    late: np.ndarray
    classes: np.ndarray
    unserved: np.ndarray  # The customers of calls with no site.
    routes: Routes

    @property
    def shelves(self) -> np.ndarray:
        return np.arange(len(self.rate))

    def leading(self) -> list[tuple[Scope, str, np.ndarray, np.ndarray]]:
        """The scope, name, share and late share of all calls, and then of each class that has any."""
        by_class = zip(self.classes, self.share, self.late, strict=False)
        return [
            ("all", ALL_CALLS, np.ones(len(self.rate)), self.late.sum(axis=0)),
            *(("class", name, share, late) for name, share, late in by_class if share.any()),
        ]


def loads_of(scenario: Scenario, flows: Flows, timely: np.ndarray, wanted: np.ndarray) -> Loads:
    """`wanted` is the mask of the demand rows whose calls count, with a site or without."""
    demand, served = scenario.study.demand, flows.site >= 0
    left = wanted - np.bincount(flows.row[served], flows.share[served], len(demand))
    short = np.flatnonzero(left > _SLIVER)
    row = np.concatenate([flows.row[served], short])
    site = np.concatenate([flows.site[served], np.full(len(short), -1)]).astype(np.int64)
    is_late = np.concatenate([~timely[served], np.ones(len(short), dtype=bool)])
    calls = scenario.rates[row] * np.concatenate([flows.share[served], left[short]])
    row, site, is_late, calls = (values[calls > 0] for values in (row, site, is_late, calls))
    keys, shelf = np.unique((site + 1) * demand.part_count + demand.part[row], return_inverse=True)
    classes, of_customer = classes_of(scenario.study)
    shape = (max(len(classes), 1), len(keys))
    place, rate = of_customer[demand.customer[row]] * len(keys) + shelf, np.bincount(shelf, calls)
    share, late = (
        np.bincount(place, values, shape[0] * shape[1]).reshape(shape) / rate
        for values in (calls, calls * is_late)
    )
    site, part = np.divmod(keys, demand.part_count)
    return Loads(
        site - 1, part, rate, share, late, classes, demand.customer[short], Routes(row, shelf, calls)
    )


def add_shelves(
    sheet: Scorecard, study: Study, loads: Loads, target: np.ndarray, under: np.ndarray | None
) -> None:
    real = np.flatnonzero(loads.site >= 0)
    site, part = loads.site[real], loads.part[real]
    lines = sheet.add(
        "shelf",
        study.labels("parts")[part] + " at " + study.labels("sites")[site],
        FILL_RATE,
        target=target[real],
        binding=under is None,
        under=-1 if under is None else under[real],
        site=study.sites["id"].to_numpy(object)[site],
        part=study.parts["id"].to_numpy(object)[part],
    )
    sheet.feed(lines, real)


def shelves_trial(replayed: Replayed, loads: Loads, lead_time_days: np.ndarray, sheet: Scorecard) -> Trial:
    scenario, at, real = replayed.scenario, (loads.site, loads.part), loads.site >= 0
    levels, lead_time = replayed.levels[at] * real, scenario.lead_years(lead_time_days[at]) * real

    def build(cells: np.ndarray, pace: np.ndarray) -> Block:
        each, source = np.arange(len(cells)), np.arange(len(cells), dtype=np.int32)
        starts = np.arange(len(cells) + 1)
        state = Shelves(
            levels[cells], lead_time[cells] / pace, starts, source, 0 * source, each, 0 * each, each, True
        )
        system = shelves_system(
            state, loads.rate[cells] * pace, (len(cells), 2), scenario.variable_lead_times(False)
        )
        return Block(system, cells, lambda tally: (tally[:, 1], tally[:, 0] + tally[:, 1]), cells)

    gauges = Gauges(loads.shelves, calls_in_a_clump(loads.rate, lead_time), np.zeros(len(real), dtype=bool))
    return Trial(Cells(loads.rate, lead_time, build, lambda: loads.routes, _SHELVES_TOGETHER), gauges, sheet)


def shelves_system(state: Shelves, rates: np.ndarray, tally_shape: tuple[int, int], variable: bool) -> System:
    return System(
        rates,
        lambda agenda, times, streams, stretch, _, tally: replay_shelves(
            state, agenda, times, streams, stretch, tally
        ),
        tally_shape,
        variable,
    )
