"""`sharing`: a call tries its sites nearest first, and goes to the central warehouse if all are empty."""

import numpy as np

from spl_engine.geo.travel import Trips, in_time
from spl_engine.models.sharing.settings import SharingSettings
from spl_engine.simulation.batches import Gauges
from spl_engine.simulation.kernels import Shelves
from spl_engine.simulation.scenario import Scenario
from spl_engine.simulation.setup import Line, Setup, Stage, tight_shares
from spl_engine.simulation.shelves import shelves_system
from spl_engine.study.pooling import pools_of


def sharing_setup(scenario: Scenario) -> Setup:
    study, settings = scenario.study, scenario.study.settings.of(SharingSettings)
    tries, home = _tries(scenario, settings)
    limits = np.array([target.hours for target in settings.targets or ()])
    # A trip's outcome is the number of targets that it is too slow for, so a target has the outcomes up to its own.
    outcome = (~in_time(tries.hours[:, None], limits)).sum(axis=1).astype(np.int32)
    last_outcome = (limits[:, None] > limits).sum(axis=1)
    homes, group = np.unique(home, return_inverse=True)
    starts, stages = tries.starts(len(home)), []
    for part in np.flatnonzero(study.demand.by_part > 0).tolist():
        lead_time = scenario.lead_years(study.lead_time_days[:, part]) * scenario.working
        state = Shelves(scenario.levels[:, part].copy(), lead_time, starts, tries.site, outcome, group, False)
        rates = study.demand.of_part(part) * (1 + scenario.what_if.demand_up)
        system = shelves_system(
            state, rates, (len(homes), len(limits) + 2), scenario.variable_lead_times(True)
        )
        lines = _lines(scenario, settings, part, homes)
        stages.append(Stage(system, _gauges(last_outcome, tight_shares(lines)), lines))
    return Setup(stages)


def _tries(scenario: Scenario, settings: SharingSettings) -> tuple[Trips, np.ndarray]:
    """The trips that each customer's calls may try, in order, and its nearest site or -1."""
    study = scenario.study
    nearest = study.travel.nearest(scenario.working)
    if settings.scope == "none":
        return nearest.take(nearest.site >= 0), nearest.site
    trips = study.travel.within(np.inf, scenario.working)
    if settings.scope == "pool":
        pool = pools_of(study).of_site
        trips = trips.take(pool[trips.site] == pool[nearest.site[trips.customer]])
    return trips, nearest.site


def _lines(scenario: Scenario, settings: SharingSettings, part: int, homes: np.ndarray) -> list[Line]:
    """Each target, the central share, and then each target again for each site's own customers."""
    name, targets = scenario.study.labels("parts")[part], settings.targets or ()
    titles = [f"Within {target.hours:g} h" for target in targets]
    lines = [
        Line(name, titles[at], target=target.share, slot=("parts", part, "window_shares", at))
        for at, target in enumerate(targets)
    ]
    lines.append(Line(name, "From the central warehouse", slot=("parts", part, "direct_share")))
    ids = scenario.study.sites["id"].tolist()
    return lines + [
        Line(name, titles[at], target=target.share, sites=[ids[site]] if site >= 0 else [], under=at)
        for site in homes.tolist()
        for at, target in enumerate(targets)
    ]


def _gauges(last_outcome: np.ndarray, tight: np.ndarray) -> Gauges:
    def read(tally: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        within, calls = tally.cumsum(axis=1)[:, last_outcome], tally.sum(axis=1)
        sums = [within.sum(axis=0), [tally[:, -1].sum()], within.ravel()]
        counts = [np.full(len(last_outcome) + 1, calls.sum()), np.repeat(calls, len(last_outcome))]
        return np.concatenate(sums), np.concatenate(counts)

    return Gauges(read, 1.0, lambda _: tight)
