"""The best assignments for given stock: the cheapest that meet the targets, else those that miss fewest calls."""

from dataclasses import replace

import numpy as np

from spl_engine.geo.travel import check_pair_count, in_time
from spl_engine.models.assignment import Choices, Shelves, best_shares
from spl_engine.models.design.rules import Rules
from spl_engine.ranges import runs_of
from spl_engine.solving import frames
from spl_engine.solving.plan import Decisions
from spl_engine.study.study import Study


def best_assignments(study: Study, decisions: Decisions) -> Decisions:
    rules = Rules(study)
    demand, whole = study.demand, rules.settings.single_source
    is_open, levels = frames.given_open(study, decisions), frames.given_levels(study, decisions)
    assert is_open is not None and levels is not None
    nearest = study.travel.nearest(is_open)
    rows = np.flatnonzero(rules.planned.rows & (nearest.site[demand.customer] >= 0))
    reach = np.where(np.isfinite(nearest.hours), nearest.hours, 0)
    np.maximum.at(reach, demand.customer[rows], np.inf if rules.late_allowed else rules.window[rows])
    trips = study.travel.within(reach, is_open)
    starts = trips.starts(len(reach))
    check_pair_count(int(np.diff(starts)[demand.customer[rows]].sum()))
    trip, place = runs_of(starts, demand.customer[rows])
    row = rows[place]
    site, part = trips.site[trip], demand.part[row]
    late = ~in_time(trips.hours[trip], rules.window[row])
    choice, option = (demand.customer[row], trip) if whole else (row, np.arange(len(row)))

    # An option that breaks a rule is kept only where its choice has no other, and then only the nearest site.
    barred = late & (not rules.late_allowed)
    if not whole:
        barred |= (levels[site, part] == 0) & (rules.target[site, part] > 0)
    barred = np.bincount(option, barred)[option] > 0
    stuck = np.bincount(choice, ~barred)[choice] == 0
    kept = ~barred | (stuck & (site == nearest.site[demand.customer[row]]))
    row, trip, site, part, late, choice, option = (
        each[kept] for each in (row, trip, site, part, late, choice, option)
    )

    _, first, option = np.unique(option, return_index=True, return_inverse=True)
    shelves, shelf = Shelves.of(site, part, levels, rules.lead_years, rules.target)
    options = Choices.of(choice[first], option, shelf, demand.rate[row], trips.cost[trip], late, shelves)
    allowed = (1 - rules.part_target) * rules.calls_by_part if rules.pooled else None
    share = best_shares(options, allowed, whole=whole)[option]
    used = share > 0
    flows = frames.Flows(row[used], site[used], share[used])
    return replace(
        decisions,
        sites=frames.sites_frame(study, is_open),
        assignments=frames.assignments_frame(study, flows, trips.hours[trip[used]]),
    )
