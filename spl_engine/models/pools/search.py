"""The order of the search: a first plan, local search, the comparison, and then the bound."""


import numpy as np

from spl_engine.models.pools.evaluator import price_layout
from spl_engine.models.pools.feasibility import feasible_layout, no_plan
from spl_engine.models.pools.locating import greedy_sites, stocked_sites
from spl_engine.models.pools.problem import Layout, Problem, problem_of
from spl_engine.models.pools.stocking import stocked
from spl_engine.solving.plan import Decisions, Plan
from spl_engine.solving.run import Run
from spl_engine.study.study import Study


def solve(study: Study, run: Run, earlier: Decisions | None) -> Plan:
    problem = problem_of(study)
    if not len(problem.rows):
        plan = price_layout(problem, stocked(problem, study.forced_open, np.empty(0, dtype=np.int64)))
        run.bound(plan.total)
        return plan
    run.stage("Finding a first plan")
    layout = first_layout(problem, run)
    if layout is None:
        raise no_plan(problem, run)
    plan = price_layout(problem, layout)
    run.offer(plan)
    if run.should_stop():
        return plan
    with run.compiling():
        from spl_engine.models.pools.improving import Improver
    improver = Improver(problem, run, layout)
    improver.compile()
    run.stage("Improving the sites and stock")
    improver.search(5000)
    return improver.plan


def first_layout(problem: Problem, run: Run) -> Layout | None:
    """A plan that meets the wait limit, found without the kernels, or None where there is none."""
    layout = stocked_sites(problem, greedy_sites(problem, run))
    return layout if price_layout(problem, layout).meets_targets else feasible_layout(problem, run)
