"""The start of a search. It needs no kernel, so a good plan is on the map while they compile."""

import numpy as np

from spl_engine.errors import StoppedError
from spl_engine.geo.travel import TooLargeError
from spl_engine.location.sample import sampled_answer
from spl_engine.models.pools.diagnosis import no_plan
from spl_engine.models.pools.evaluator import price_layout
from spl_engine.models.pools.problem import Layout, Problem, problem_of
from spl_engine.models.pools.search import warm_up
from spl_engine.models.pools.search.parameters import LOCATING_SHARE, MOST_PAIRS_TO_LOCATE, SWAPPING_SHARE
from spl_engine.models.pools.search.start import (
    cheapest_sites,
    first_layout,
    good_sites,
    offer_sampled_layouts,
    stocked_sites,
)
from spl_engine.models.pools.stock import stocked
from spl_engine.solving.compiling import compile_for
from spl_engine.solving.deadline import until_the_end_of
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
    sampled = offer_sampled_layouts(problem, run)
    try:
        with until_the_end_of(run):
            problem.pairs  # noqa: B018
    except (StoppedError, TooLargeError) as error:
        return sampled_answer(run, error)
    first = sampled or first_layout(problem, run)
    if first is None:
        raise no_plan(problem, run)
    plan = price_layout(problem, first)
    run.offer(plan)
    located, floor = _locate(problem, run, first)
    run.bound(floor + problem.plant_holding * float(problem.supply.plant_on_hand(problem.plant_range[0])))
    if not run.should_stop():
        compile_for(run, warm_up.local_search)
    if run.should_stop():
        return run.best or plan
    from spl_engine.models.pools.search.stages import improve_and_bound

    return improve_and_bound(problem, run, first, located, floor, earlier)


def _locate(problem: Problem, run: Run, first: Layout) -> tuple[Layout | None, float]:
    """The sites that plain location picks, stocked, and a floor under any plan's fixed and transport cost."""
    pairs, study = problem.pairs, problem.study
    floor = float(pairs.cost[pairs.starts[:-1]].sum() + study.fixed_cost[study.forced_open].sum())
    if run.should_stop():
        return None, floor
    run.stage("Choosing sites")

    def offered(is_open: np.ndarray) -> Layout:
        layout = stocked_sites(problem, is_open)
        run.offer(price_layout(problem, layout))
        return layout

    if len(pairs.site) > MOST_PAIRS_TO_LOCATE:
        return offered(
            good_sites(problem, run.side_run(run.remaining * SWAPPING_SHARE), first.is_open)
        ), floor
    is_open, bound = cheapest_sites(problem, run, run.remaining * LOCATING_SHARE, offered)
    return (None if is_open is None else offered(is_open)), max(floor, bound)
