"""The stress test: each tier's calls go to their assigned site, against that shelf's fill rate."""

import numpy as np

from spl_engine.models.coverage.stock import stocking_of
from spl_engine.models.coverage.tiers import tiers_of
from spl_engine.simulation.scenario import Scenario
from spl_engine.simulation.setup import Scorecard, Setup, breach_for
from spl_engine.simulation.shelves import FILL_RATE, add_shelves, loads_of, shelves_trial
from spl_engine.solving.frames import Flows, rows_of
from spl_engine.study.study import DAYS_PER_YEAR

_IN_REACH = "Calls within reach"


def setup(scenario: Scenario) -> Setup:
    study, given, stocking = scenario.study, scenario.plan.assignments, stocking_of(scenario.study)
    replayed = scenario.replayed(scenario.plan)
    customer, part, site = (rows_of(study, f"{key}s", given[key]) for key in ("customer", "part", "site"))
    planned = Flows(study.demand.row_of(customer, part), site, given["share"].to_numpy(float))
    flows, trips = replayed.rerouted(planned, to_stock=True)
    timely = np.zeros(len(trips), dtype=bool)
    for tier in tiers_of(study):
        timely |= (given["tier"].to_numpy() == tier.number) & tier.reaches(trips)
    loads = loads_of(scenario, flows, timely, np.ones(len(study.demand), dtype=bool))
    breaches = breach_for(study, trips.customer[~timely], "served late")
    if not len(loads.rate):
        return Setup(scenario.plan.service, None, breaches)

    sheet, target, served = Scorecard(), stocking.target[loads.site, loads.part], loads.site >= 0
    for scope, name, share, late in loads.leading():
        fill_slot, reach_slot = (
            [(key,)] if scope == "all" else None for key in ("fill_rate", "covered_share")
        )
        if (share * served).any():
            mean = np.average(target, weights=loads.rate * share * served)
            line = sheet.add(scope, [name], FILL_RATE, target=mean, slot=fill_slot)
            sheet.feed(line, loads.shelves, share * served)
        sheet.feed(sheet.add(scope, [name], _IN_REACH, slot=reach_slot), loads.shelves, share, late, 0.0)
    add_shelves(sheet, study, loads, target, None)
    trial = shelves_trial(replayed, loads, stocking.lead_time_years * DAYS_PER_YEAR, sheet)
    return Setup(scenario.plan.service, trial, breaches)
