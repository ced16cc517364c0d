"""The best assignments for given stock: each tier's calls to the sites in its reach that can fill them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from spl_engine.models.assignment import Choices, Shelves, best_shares
from spl_engine.models.coverage.given import given_ranks
from spl_engine.models.coverage.problem import nearest_flows, problem_of
from spl_engine.models.coverage.stock import stocking_of
from spl_engine.ranges import runs_of
from spl_engine.solving import frames
from spl_engine.solving.plan import Decisions
from spl_engine.study.study import Study


def best_assignments(study: Study, decisions: Decisions) -> Decisions:
    is_open, levels = frames.given_open(study, decisions), frames.given_levels(study, decisions)
    assert is_open is not None and levels is not None
    demand, stocking, ranks = study.demand, stocking_of(study), given_ranks(study, decisions, is_open, None)
    problem, legs = problem_of(study, is_open), []
    for index, (trips, nearest) in enumerate(zip(problem.trips, nearest_flows(study, ranks), strict=True)):
        trips = trips.take(ranks[trips.site] <= index)
        trip, row = runs_of(trips.starts(len(study.customers)), demand.customer)
        stocked = levels[trips.site[trip], demand.part[row]] > 0
        stuck = ~np.isin(nearest.row, row[stocked])  # They keep the nearest site.
        row, site = (
            np.append(row[stocked], nearest.row[stuck]),
            np.append(trips.site[trip[stocked]], nearest.site[stuck]),
        )
        if share := problem.tiers[index].share:
            legs.append(pd.DataFrame({"row": row, "site": site, "tier": index + 1, "share": share}))
    row, site, tier, share = (column.to_numpy() for _, column in pd.concat(legs).items())
    trips = study.travel.between(site, demand.customer[row])
    shelves, shelf = Shelves.of(site, demand.part[row], levels, stocking.lead_time_years, stocking.target)
    choice, late = tier * len(demand) + row, np.zeros(len(row), dtype=bool)
    options = Choices.of(
        choice, np.arange(len(row)), shelf, demand.rate[row] * share, trips.cost, late, shelves
    )
    share = share * best_shares(options)
    used = share > 0
    assignments = frames.assignments_frame(
        study, frames.Flows(row[used], site[used], share[used]), trips.hours[used]
    )
    sites = frames.sites_frame(study, is_open).assign(tier=ranks[is_open] + 1)
    return replace(decisions, sites=sites, assignments=assignments.assign(tier=tier[used]))
