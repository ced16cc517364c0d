"""Sites chosen for their fixed and transport costs alone: a start, a bound, and the baseline."""

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse

from spl_engine.location.facility_location import Candidates
from spl_engine.location.sample import LARGE, sampled_sites
from spl_engine.models.pools.diagnosis import feasible_layout
from spl_engine.models.pools.evaluator import price_layout
from spl_engine.models.pools.problem import Layout, Problem
from spl_engine.models.pools.search.parameters import LOCATION_GAP
from spl_engine.models.pools.stock import stocked
from spl_engine.numerics.tolerances import SOLVER_ROUNDING
from spl_engine.solving.highs import Program, solve_program
from spl_engine.solving.run import Run


def first_layout(problem: Problem, run: Run) -> Layout | None:
    """A plan that meets the wait limit, found without the kernels, or None where there is none."""
    layout = stocked_sites(problem, greedy_sites(problem, run))
    return layout if price_layout(problem, layout).meets_targets else feasible_layout(problem, run)


def offer_sampled_layouts(problem: Problem, run: Run) -> Layout | None:
    """The best of them that meets the wait limit. None for a study that needs no sample."""
    study, best = problem.study, None
    if len(problem.rows) * problem.usable.sum() <= LARGE:
        return None
    customer = study.demand.customer[problem.rows]
    calls, window = np.zeros((2, len(study.customers)))
    calls[customer], window[customer] = problem.calls, problem.window_hours[problem.rows]
    free = problem.usable & ~study.forced_open
    sites = Candidates(study.fixed_cost + problem.holding, study.forced_open, free, 0, len(free))
    for chosen in sampled_sites(study.travel, calls, window, sites, run.should_stop):
        layout = stocked(problem, chosen, study.travel.nearest(chosen).site[customer].astype(np.int64))
        if run.offer(price_layout(problem, layout)):
            best = layout
    return best


def stocked_sites(problem: Problem, is_open: np.ndarray) -> Layout:
    """Each call goes to its cheapest open site, and stock is chosen afterwards."""
    pairs = problem.pairs
    site = pairs.site[pairs.cheapest(is_open[pairs.site])]
    return stocked(problem, (problem.loads(site) > 0) | problem.study.forced_open, site)


def greedy_sites(problem: Problem, run: Run) -> np.ndarray:
    """Open the site that saves most, until none saves. Cut short, it goes on only until every call is served."""
    pairs, fixed = problem.pairs, problem.study.fixed_cost
    is_open = problem.study.forced_open.copy()
    unserved = 2 * (pairs.cost.max(initial=0) + fixed.max()) + 1
    chosen = pairs.cheapest(is_open[pairs.site])
    paid = np.where(chosen >= 0, pairs.cost[chosen], unserved)
    useful = np.arange(len(pairs.site))
    while (paid >= unserved).any() or not run.should_stop():
        useful = useful[pairs.cost[useful] < paid[pairs.call[useful]]]
        saved = paid[pairs.call[useful]] - pairs.cost[useful]
        gain = np.bincount(pairs.site[useful], saved, len(fixed)) - fixed
        site = int(np.argmax(gain))
        if gain[site] <= 0:
            break
        is_open[site] = True
        taken = useful[pairs.site[useful] == site]
        paid[pairs.call[taken]] = pairs.cost[taken]
    return is_open


def cheapest_sites(
    problem: Problem,
    run: Run,
    time_limit: float = math.inf,
    on_sites: Callable[[np.ndarray], object] | None = None,
) -> tuple[np.ndarray | None, float]:
    """The sites of the plain location problem, and a bound on the fixed and transport cost of any plan."""
    pairs, study = problem.pairs, problem.study
    sites, count, calls = len(study.sites), len(pairs.site), len(problem.rows)
    each = np.arange(count)
    served = sparse.csr_array((np.ones(count), (pairs.call, sites + each)), shape=(calls, sites + count))
    needs = sparse.csr_array((np.ones(count), (each, pairs.site)), shape=(count, sites))
    is_site, budget = np.arange(sites + count) < sites, run.side_run(time_limit)
    # Stating the fewest sites spares the solver most of its branching, where sites are most of the cost.
    fewest = _fewest_sites(problem, budget.side_run(budget.remaining / 3))
    opens = sparse.csr_array(is_site[None, :].astype(float))
    program = Program(
        cost=np.concatenate([study.fixed_cost, pairs.cost]),
        matrix=sparse.vstack([served, sparse.hstack([needs, -sparse.eye_array(count)]), opens]),
        row_lower=np.concatenate([np.ones(calls), np.zeros(count), [fewest]]),
        row_upper=np.concatenate([np.ones(calls), np.full(count + 1, np.inf)]),
        lower=np.concatenate([study.forced_open, np.zeros(count)]),
        upper=np.concatenate([problem.usable, np.ones(count)]),
        integer=is_site,
    )

    def on_solution(x: np.ndarray) -> None:
        if on_sites:
            on_sites(x[:sites] > 0.5)

    answer = solve_program(program, budget, gap=LOCATION_GAP, on_solution=on_solution)
    plain = np.sort(study.fixed_cost[problem.usable])[:fewest].sum() + pairs.cost[pairs.starts[:-1]].sum()
    return (None if answer.x is None else answer.x[:sites] > 0.5), max(answer.bound, float(plain))


def _fewest_sites(problem: Problem, run: Run) -> int:
    """A bound on the number of sites that reach every call."""
    pairs, forced = problem.pairs, problem.study.forced_open
    reach = sparse.csr_array(
        (np.ones(len(pairs.site)), (pairs.call, pairs.site)), (len(problem.rows), len(forced))
    )
    program = Program(np.ones(len(forced)), reach, 1.0, np.inf, forced, problem.usable, integer=True)
    return math.ceil(max(solve_program(program, run).bound, 1) - SOLVER_ROUNDING)
