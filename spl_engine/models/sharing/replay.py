"""The stress test: a call tries its sites nearest first, and goes to the central warehouse if all are empty.

Each part is a cell. Its calls are counted in pots: all of them, each class's, and each site's own customers'. A pot
has a gauge for each target, and a last one for the calls that went to the central warehouse.
"""

from dataclasses import dataclass

import numpy as np

from spl_engine.geo.travel import Trips, in_time
from spl_engine.models.sharing.settings import SharingSettings
from spl_engine.ranges import runs_of
from spl_engine.simulation.kernels.shelves import Shelves
from spl_engine.simulation.scenario import Replayed, Scenario
from spl_engine.simulation.setup import (
    ALL_CALLS,
    Block,
    Cells,
    Gauges,
    Routes,
    Scorecard,
    Setup,
    Trial,
    calls_in_a_clump,
    classes_of,
)
from spl_engine.simulation.shelves import shelves_system
from spl_engine.study.pooling import pools_of
from spl_engine.study.study import Study

_MOST_TOGETHER, _STREAMS_TOGETHER = 256, 8_000


@dataclass(frozen=True, eq=False)
class _Pots:
    """A pot's `kind` is 0 for a whole part, 1 for a class and 2 for a site. `key` is that class or site.

    The tally has a row for each group: a part's calls from one class and one site. `of_group` has its three pots.
    """

    cell: np.ndarray
    kind: np.ndarray
    key: np.ndarray
    of_group: np.ndarray
    group: np.ndarray  # By stream.
    starts: np.ndarray  # Of each cell's pots.
    group_starts: np.ndarray


def setup(scenario: Scenario) -> Setup:
    study, settings = scenario.study, scenario.study.settings.of(SharingSettings)
    replayed, demand, targets = scenario.replayed_unpriced(), study.demand, settings.targets or ()
    idle = {"window_shares": [1.0] * len(targets), "direct_share": 0.0}
    service = {"parts": [{"id": id} | idle for id in study.parts["id"].tolist()]}
    levels = replayed.levels
    if not len(demand):
        return Setup(service, is_priced=False)

    tries, home = _tries(replayed, settings)
    limits, width = np.array([target.hours for target in targets]), len(targets) + 1
    # A trip's outcome is the number of targets that it is too slow for, so a target has the outcomes up to its own.
    outcome = (~in_time(tries.hours[:, None], limits)).sum(axis=1).astype(np.int32)
    last_outcome = np.append((limits[:, None] > limits).sum(axis=1), len(limits))
    routes, parts = tries.starts(len(home)), np.flatnonzero(demand.by_part > 0)
    order = np.argsort(demand.part, kind="stable")
    customer, rates = demand.customer[order].astype(np.int64), scenario.rates[order]
    cell = np.searchsorted(parts, demand.part[order])
    starts = np.searchsorted(cell, np.arange(len(parts) + 1))
    classes, of_customer = classes_of(study)
    pots = _pots(cell, of_customer[customer], home[customer])
    lead_time = scenario.lead_years(study.lead_time_days[:, parts].T) * replayed.working

    def build(cells: np.ndarray, pace: np.ndarray) -> Block:
        streams, owner = runs_of(starts, cells)
        groups, group_owner = runs_of(pots.group_starts, cells)
        own, pot_owner = runs_of(pots.starts, cells)
        # The block numbers its groups and pots afresh, cell after cell.
        group_shift, pot_shift = np.zeros((2, len(cells)), dtype=np.int64)
        group_shift[group_owner], pot_shift[pot_owner] = (
            groups - np.arange(len(groups)),
            own - np.arange(len(own)),
        )
        pot = (pots.of_group[:, groups] - pot_shift[group_owner]).ravel()
        state = Shelves(
            levels[:, parts[cells]].T.flatten(),
            (lead_time[cells] / pace[:, None]).ravel(),
            routes,
            tries.site,
            outcome,
            customer[streams],
            owner * len(study.sites),
            pots.group[streams] - group_shift[owner],
            False,
        )

        def assess(tally: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            by_pot = np.array([np.bincount(pot, np.tile(column, 3), len(own)) for column in tally.T]).cumsum(
                axis=0
            )
            return (by_pot[-1] - by_pot[last_outcome]).T.ravel(), by_pot[-1].repeat(width)

        shape, variable = (len(groups), width + 1), scenario.variable_lead_times(True)
        system = shelves_system(state, rates[streams] * pace[owner], shape, variable)
        return Block(system, (own[:, None] * width + np.arange(width)).ravel(), assess, streams)

    memory = lead_time.max(axis=1)
    pot_rate = np.bincount(pots.of_group.ravel(), np.tile(np.bincount(pots.group, rates), 3))
    clump = calls_in_a_clump(pot_rate, memory[pots.cell])
    gauges = Gauges(pots.cell.repeat(width), clump.repeat(width), np.zeros(len(clump) * width, dtype=bool))
    together = int(np.clip(_STREAMS_TOGETHER * len(parts) // len(demand), 1, _MOST_TOGETHER))
    cells = Cells(
        np.bincount(cell, rates), memory, build, lambda: Routes(order, np.arange(len(order)), rates), together
    )
    return Setup(
        service, Trial(cells, gauges, _sheet(study, settings, parts, classes, pots)), is_priced=False
    )


def _tries(replayed: Replayed, settings: SharingSettings) -> tuple[Trips, np.ndarray]:
    """The trips that each customer's calls may try, in order, and its nearest site or -1."""
    study = replayed.scenario.study
    nearest = study.travel.nearest(replayed.working)
    if settings.scope == "none":
        return nearest.take(nearest.site >= 0), nearest.site
    trips = study.travel.within(np.inf, replayed.working)
    if settings.scope == "pool":
        pool = pools_of(study).of_site
        trips = trips.take(pool[trips.site] == pool[nearest.site[trips.customer]])
    return trips, nearest.site


def _pots(cell: np.ndarray, of_class: np.ndarray, home: np.ndarray) -> _Pots:
    """From each stream's cell, class and nearest site."""
    size = int(max(of_class.max(), home.max() + 1)) + 1
    groups, group = np.unique((cell * size + of_class) * size + home + 1, return_inverse=True)
    group_cell, keys = groups // size**2, np.array([0 * groups, groups // size % size, groups % size])
    pots, of_group = np.unique(
        ((group_cell * 3 + np.arange(3)[:, None]) * size + keys).ravel(), return_inverse=True
    )
    pot_cell, kind, ends = pots // size // 3, pots // size % 3, np.arange(cell[-1] + 2)
    starts, group_starts = np.searchsorted(pot_cell, ends), np.searchsorted(group_cell, ends)
    return _Pots(
        pot_cell, kind, pots % size - (kind == 2), of_group.reshape(3, -1), group, starts, group_starts
    )


def _sheet(
    study: Study, settings: SharingSettings, parts: np.ndarray, classes: np.ndarray, pots: _Pots
) -> Scorecard:
    """The targets hold for a part's calls together, so a class has none."""
    sheet, targets, names = Scorecard(), settings.targets or (), study.labels("parts")[parts]
    width, calls = len(targets) + 1, study.demand.by_part[parts]
    whole, by_class, by_site = (np.flatnonzero(pots.kind == kind) for kind in range(3))
    by_site = by_site[pots.key[by_site] >= 0]
    calling, of_pot = np.unique(pots.key[by_class], return_inverse=True)
    for at, target in enumerate(targets):
        what, slots = (
            f"Within {target.hours:g} h",
            [("parts", row, "window_shares", at) for row in parts.tolist()],
        )
        line = sheet.add("all", [ALL_CALLS], what, target=target.share)
        sheet.feed(line, whole * width + at)
        sheet.blend(line[0], slots, calls)
        if len(classes):
            sheet.feed(sheet.add("class", classes[calling], what)[of_pot], by_class * width + at)
        by_part = sheet.add("part", names, what, target=target.share, binding=True, slot=slots)
        sheet.feed(by_part, whole * width + at)
        cell, ids = pots.cell[by_site], study.sites["id"].to_numpy(object)[pots.key[by_site]]
        lines = sheet.add("site", names[cell], what, target=target.share, under=by_part[cell], site=ids)
        sheet.feed(lines, by_site * width + at)
    direct = [("parts", row, "direct_share") for row in parts.tolist()]
    lines = sheet.add("part", names, "From the central warehouse", "loss", slot=direct)
    sheet.feed(lines, whole * width + len(targets))
    return sheet
