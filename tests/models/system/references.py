"""The cheapest plan of a small study, by trying every set of sites and every level."""

from itertools import combinations, product

import numpy as np

from spl_engine.models import MODELS
from spl_engine.models.in_force import in_force
from spl_engine.models.system.evaluator import assess
from spl_engine.models.system.kernels.local_search import PRICE_ONLY
from spl_engine.models.system.problem import Depots, Problem
from spl_engine.models.system.rules import Rules
from spl_engine.models.system.search.prices import Market
from spl_engine.models.system.verdict import stranded

MOST_AT_A_DEPOT, MOST_CENTRALLY = 3, 6
LENIENCE = 1.25  # The formula only rules out the plans that miss by this much. The evaluator judges the rest.


def brute_force(study, below):
    """The cost of the cheapest plan that the evaluator passes, or `below` where none costs less."""
    problem = Problem(Rules(in_force(study, MODELS["system"]).study))
    market, sites = Market.of(problem, {}, 1), range(len(study.sites))
    plans = []
    for chosen in (each for count in range(len(sites) + 1) for each in combinations(sites, count)):
        depots = Depots.of(problem, np.array(chosen, dtype=np.intp))
        if not stranded(problem.rules, depots).any():
            plans += [(cost, depots, levels) for cost, levels in _hopeful(market, depots, 1.002 * below)]
    for cost, depots, levels in sorted(plans, key=lambda plan: plan[0]):
        if cost > 1.002 * below:
            break
        glance = assess(problem, depots, levels, 1, effort=0.01)
        if not glance.by_target.beyond(problem.target_shares, surely=True).any():
            outcome = assess(problem, depots, levels)
            below = min(below, outcome.cost["total"]) if outcome.verdict.meets_targets else below
    return below


def _hopeful(market, depots, below):
    problem, targets = market.problem, market.targets
    allowed = LENIENCE * market.allowed[targets]
    ranges = [range(MOST_AT_A_DEPOT + 1)] * len(depots.sites) + [range(MOST_CENTRALLY + 1)]
    every = np.array(list(product(*ranges)), dtype=np.int32)
    free = market.start(depots, prices=np.zeros(len(market.allowed)))
    columns = []
    for part in range(len(problem.rows)):
        missed = np.zeros((len(every), targets.stop))
        cost = market.run(free, np.full(len(every), part), every, PRICE_ONLY, missed)[:, 0]
        fits = np.flatnonzero((missed <= allowed).all(axis=1)) if problem.calls[part] else np.array([0])
        columns.append((fits, np.nan_to_num(cost[fits]), missed[fits]))
    cost, missed = np.array([problem.study.fixed_cost[depots.sites].sum()]), np.zeros((1, targets.stop))
    rows = np.empty((1, 0), dtype=int)
    for part, (fits, own_cost, own_missed) in enumerate(columns):
        rest = sum(later[1].min(initial=np.inf) for later in columns[part + 1 :])
        old, new = np.nonzero(cost[:, None] + own_cost + rest < below)
        kept = (missed[old] + own_missed[new] <= allowed).all(axis=1)
        old, new = old[kept], new[kept]
        cost, missed = cost[old] + own_cost[new], missed[old] + own_missed[new]
        rows = np.column_stack([rows[old], fits[new]])
    has_room = (every[rows].sum(axis=1)[:, :-1] <= problem.rules.max_units[depots.sites]).all(axis=1)
    return [(each, every[row]) for each, row in zip(cost[has_room], rows[has_room], strict=True)]
