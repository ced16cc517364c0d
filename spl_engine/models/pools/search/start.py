"""Sites chosen for their fixed and transport costs alone: a start, a bound, and the baseline."""

import math
from collections.abc import Callable

import numpy as np

from spl_engine.location.facility_location import Candidates, Options, choose_sites, location_program
from spl_engine.location.sample import LARGE, sampled_sites
from spl_engine.location.set_cover import fewest_sites
from spl_engine.models.pools.diagnosis import feasible_layout
from spl_engine.models.pools.evaluator import price_layout
from spl_engine.models.pools.problem import Layout, Problem
from spl_engine.models.pools.search.parameters import LOCATION_GAP
from spl_engine.models.pools.stock import stocked
from spl_engine.solving.highs import solve_program
from spl_engine.solving.run import Run


def first_layout(problem: Problem, run: Run) -> Layout | None:
    """A plan that meets the wait limit, found without the kernels, or None where there is none."""
    layout = stocked_sites(problem, good_sites(problem, run, swaps=1))
    return layout if price_layout(problem, layout).meets_targets else feasible_layout(problem, run)


def offer_sampled_layouts(problem: Problem, run: Run) -> Layout | None:
    """The best of them that meets the wait limit. None for a study that needs no sample."""
    study, best = problem.study, None
    if len(problem.rows) * problem.usable.sum() <= LARGE:
        return None
    customer = study.demand.customer[problem.rows]
    calls, window = np.zeros((2, len(study.customers)))
    calls[customer], window[customer] = problem.calls, problem.window_hours[problem.rows]
    sites = _candidates(problem, study.fixed_cost + problem.holding)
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


def good_sites(
    problem: Problem, run: Run, start: np.ndarray | None = None, swaps: int | None = None
) -> np.ndarray:
    """By local search on the fixed and transport costs."""
    sites = _candidates(problem, problem.study.fixed_cost)
    return choose_sites(_options(problem), sites, run.should_stop, start, swaps)


def _candidates(problem: Problem, burden: np.ndarray, fewest: int = 0) -> Candidates:
    forced = problem.study.forced_open
    return Candidates(burden, forced, problem.usable & ~forced, fewest, len(forced))


def _options(problem: Problem) -> Options:
    return Options(problem.pairs.call, problem.pairs.site, problem.pairs.cost, len(problem.rows))


def cheapest_sites(
    problem: Problem,
    run: Run,
    time_limit: float = math.inf,
    on_sites: Callable[[np.ndarray], object] | None = None,
) -> tuple[np.ndarray | None, float]:
    """The sites of the plain location problem, and a bound on the fixed and transport cost of any plan."""
    pairs, study, sites, budget = (
        problem.pairs,
        problem.study,
        len(problem.study.sites),
        run.side_run(time_limit),
    )
    # Stating the fewest sites spares the solver most of its branching, where sites are most of the cost.
    fewest = fewest_sites(
        pairs.call, pairs.site, study.forced_open, budget.side_run(budget.remaining / 3)
    ).least[0]
    program = location_program(_options(problem), _candidates(problem, study.fixed_cost, fewest))

    def on_solution(x: np.ndarray) -> None:
        if on_sites:
            on_sites(x[:sites] > 0.5)

    answer = solve_program(program, budget, gap=LOCATION_GAP, on_solution=on_solution)
    plain = np.sort(study.fixed_cost[problem.usable])[:fewest].sum() + pairs.cost[pairs.starts[:-1]].sum()
    return (None if answer.x is None else answer.x[:sites] > 0.5), max(answer.bound, float(plain))
