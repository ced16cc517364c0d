"""Run a sweep: hand out its runs, and let each take a cheaper plan from another that meets its rules."""

import threading
from collections.abc import Callable, Mapping
from concurrent.futures import FIRST_COMPLETED, wait
from dataclasses import replace

from spl_engine.api import evaluate_decisions
from spl_engine.errors import SplError
from spl_engine.models import model_named
from spl_engine.numerics.tolerances import ROUNDING, SUM_ROUNDING
from spl_engine.solving.plan import Plan, decisions_of
from spl_engine.solving.run import Run
from spl_engine.sweeps.grid import Point, Sweep
from spl_engine.sweeps.results import Results
from spl_engine.sweeps.workers import Outcome, failure, workers_for

_POLL_SECONDS = 0.05


def run_sweep(
    sweep: Sweep,
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    finished: Mapping[Point, Outcome] | None = None,
    stop: threading.Event | None = None,
    on_results: Callable[[Results], None] = lambda _: None,
) -> Results:
    """Solve the runs that aren't `finished` yet. A run that `stop` cuts short is dropped, not kept as done."""
    stop = stop or threading.Event()
    refused = {point: Outcome(None, "failed", point.fault) for point in sweep.points if point.fault}
    results = Results(sweep, refused | dict(finished or {}), len(finished or {}))
    waiting = [point for point in sweep.points if point not in results.outcomes]
    on_results(results)
    if not waiting:
        return results
    with workers_for(sweep, min(jobs, len(waiting)), scheduler) as submit:
        running = {submit(point): point for point in waiting}
        while running and not stop.is_set():
            for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                try:
                    outcome = future.result()
                except Exception as error:
                    outcome = failure(error)
                results = _with_outcome(results, running.pop(future), outcome)
                on_results(results)
    return results


def _with_outcome(results: Results, point: Point, outcome: Outcome) -> Results:
    """Offer plans to and from the new run, and onward from each run that takes one."""
    sweep, outcomes = results.sweep, dict(results.outcomes) | {point: outcome}
    offers = [pair for other in outcomes for pair in ((other, point), (point, other))]
    while offers:
        giver, taker = offers.pop(0)
        if _may_swap(sweep, giver, taker) and (plan := _taken(results, outcomes, giver, taker)):
            outcomes[taker] = Outcome(plan)
            offers += [(taker, other) for other in outcomes]
    return replace(results, outcomes=outcomes)


def _may_swap(sweep: Sweep, giver: Point, taker: Point) -> bool:
    """Runs that differ in one rule. Others are reached step by step."""
    differing = [key for key in sweep.varied if giver.values[key] != taker.values[key]]
    return len(differing) == 1 and model_named(sweep.model).swaps_plans_across(differing[0])


def _taken(results: Results, outcomes: Mapping[Point, Outcome], giver: Point, taker: Point) -> Plan | None:
    """The giver's plan under the taker's settings, where it meets them and is the cheaper."""
    offered, own = outcomes[giver].plan, outcomes[taker].plan
    if offered is None or outcomes[taker].status == "failed":
        return None
    # A plan that costs less than the taker's bound must break one of its rules.
    if own is not None and not (own.lower_bound or 0) * (1 - ROUNDING) <= offered.total < own.total:
        return None
    sweep = results.sweep
    try:
        priced = evaluate_decisions(
            sweep.study.with_settings(taker.values), decisions_of(offered), sweep.model
        )
    except SplError:
        return None
    if not priced.meets_targets or (own is not None and priced.total >= own.total * (1 - SUM_ROUNDING)):
        return None
    if own is not None and (rank := model_named(sweep.model).rank)(priced) > rank(own):
        return None
    note = f"This plan was found by the run with {results.label(giver)}, and meets this run's rules too."
    run = Run()
    run.stopped, run.lower_bound = ("time_limit", None) if own is None else (own.stopped, own.lower_bound)
    taken = run.conclude(replace(priced, notes=(*priced.notes, note)))
    return replace(taken, seconds=(own or offered).seconds)
