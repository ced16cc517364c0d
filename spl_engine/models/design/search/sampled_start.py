"""First plans for a study so large that listing its pairs would take much of the run."""

import numpy as np

from spl_engine.location.facility_location import Candidates
from spl_engine.location.sample import LARGE, sampled_sites
from spl_engine.models.design.evaluator import Traffic, price
from spl_engine.models.design.rules import Rules
from spl_engine.models.design.search.parameters import MANY_PARTS, SAFETY_UNITS
from spl_engine.numerics import poisson
from spl_engine.solving.frames import Flows
from spl_engine.solving.plan import Plan
from spl_engine.solving.run import Run


def offer_sampled_plans(rules: Rules, run: Run) -> np.ndarray | None:
    """Returns the sites of the best one that meets the targets. None for a study that needs no sample."""
    study, settings, demand, rows = rules.study, rules.settings, rules.study.demand, rules.planned.rows
    if rows.sum() * study.available.sum() <= LARGE and np.count_nonzero(rules.calls_by_part) <= MANY_PARTS:
        return None
    run.stage("Finding a first plan")
    window = np.full(demand.customer_count, np.inf)
    if not rules.late_allowed or rules.part_target.any():
        np.minimum.at(window, demand.customer[rows], rules.window[rows])
    needs_stock = (rules.target > 0) & (rules.calls_by_part > 0)
    units = SAFETY_UNITS if settings.method == "integrated" else 0.0
    sites = Candidates(
        burden=study.fixed_cost + units * (study.holding_cost * needs_stock).sum(axis=1),
        forced=study.forced_open,
        free=study.available & ~study.forced_open & ((rules.max_stock > 0) | ~needs_stock.any(axis=1)),
        fewest=settings.min_sites or 0,
        most=settings.max_sites or len(study.sites),
    )
    calls, best = np.bincount(demand.customer, demand.rate * rows, demand.customer_count), None
    for chosen in sampled_sites(study.travel, calls, window, sites, run.should_stop):
        if run.offer(_served_from_nearest(rules, chosen)):
            best = chosen
    return best


def _served_from_nearest(rules: Rules, sites: np.ndarray) -> Plan:
    """Each site meets the fill rate, and so the network does too."""
    site = rules.study.travel.nearest(sites).site[rules.study.demand.customer]
    row = np.flatnonzero(rules.planned.rows & (site >= 0))
    traffic = Traffic(rules, Flows(row, site[row], np.ones(len(row))))
    levels, used = np.zeros(traffic.load.shape, dtype=np.int64), traffic.load > 0
    levels[used] = poisson.least_level(traffic.load[used] * rules.lead_years[used], rules.target[used])
    return price(traffic, sites, levels)
