"""The stress test: each call goes to its assigned site, against the fill rate of its shelf or of its part."""

import numpy as np

from spl_engine.geo.travel import in_time
from spl_engine.models.design.rules import Rules
from spl_engine.simulation.scenario import Scenario
from spl_engine.simulation.setup import Scorecard, Setup, breach_for, mean_by
from spl_engine.simulation.shelves import FILL_RATE, add_shelves, loads_of, shelves_trial


def setup(scenario: Scenario) -> Setup:
    study, rules, replayed = scenario.study, Rules(scenario.study), scenario.replayed(scenario.plan)
    flows, trips = replayed.rerouted(replayed.planned_flows, to_stock=True)
    timely = in_time(trips.hours, rules.window[flows.row])
    loads = loads_of(scenario, flows, timely, rules.planned.rows)
    breaches = breach_for(study, loads.unserved, "not served in full")
    if not rules.late_allowed:
        late = trips.customer[~timely & (flows.site >= 0)]
        breaches += breach_for(study, late, "served from beyond the window")
    if not len(loads.rate):
        return Setup(scenario.plan.service, None, breaches)

    sheet, (parts, part) = Scorecard(), np.unique(loads.part, return_inverse=True)
    target = np.where(loads.site >= 0, rules.target[loads.site, loads.part], rules.part_target[loads.part])
    slots = [("parts", row, "fill_rate") for row in parts.tolist()]
    for scope, name, share, late in loads.leading():
        # A target over the network holds for a part's calls together, and promises a class nothing.
        mean = np.nan if rules.pooled and scope == "class" else np.average(target, weights=loads.rate * share)
        line = sheet.add(scope, [name], FILL_RATE, target=mean)
        sheet.feed(line, loads.shelves, share, late)
        if scope == "all":
            sheet.blend(line[0], slots, rules.calls_by_part[parts])
    wanted = rules.part_target[parts] if rules.pooled else mean_by(part, target, loads.rate, len(parts))
    by_part = sheet.add(
        "part", study.labels("parts")[parts], FILL_RATE, target=wanted, binding=rules.pooled, slot=slots
    )
    sheet.feed(by_part[part], loads.shelves, lost=loads.late.sum(axis=0))
    add_shelves(sheet, study, loads, target, by_part[part] if rules.pooled else None)
    return Setup(scenario.plan.service, shelves_trial(replayed, loads, study.lead_time_days, sheet), breaches)
