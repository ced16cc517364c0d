"""The whole search: each step is taken for every part, in parallel, before the next begins."""

import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import numpy as np

from spl_engine.errors import InputError, NoPlanError
from spl_engine.models.sharing.chain import MAX_STATES
from spl_engine.models.sharing.diagnosis import check_reach
from spl_engine.models.sharing.evaluator import Evaluator
from spl_engine.models.sharing.outcome import InterruptedEvaluation, assess, too_large
from spl_engine.models.sharing.problem import Problem
from spl_engine.models.sharing.search import warm_up
from spl_engine.models.sharing.search.parameters import (
    BOUND_WORK,
    COMPARISON_GAP,
    FEW_PARTS,
    PROOF_WORK,
    QUICK_WORK,
    SEARCH_WORK,
)
from spl_engine.models.sharing.search.part_search import PartSearch, Stop
from spl_engine.models.sharing.sourcing import given_sites
from spl_engine.solving.compiling import compile_for
from spl_engine.solving.deadline import none_in_time, wait_for
from spl_engine.solving.frames import given_levels
from spl_engine.solving.plan import OPTIMAL_GAP, Decisions, Plan
from spl_engine.solving.run import DEFAULT_TIME_LIMIT, Run
from spl_engine.study.study import Study
from spl_engine.watching import watched

# The share of calls that the chain may misplace, or that stock beyond an ample level might still serve.
_SHARE_ROUNDING = 1e-11


def solve(study: Study, run: Run, earlier: Decisions | None) -> Plan:
    if not study.available.any():
        raise NoPlanError("Every site is marked closed, so nobody can be served. Open at least one.")
    # Measuring the trips is loading, and is done once for a network.
    with run.compiling(), watched(run.stop):
        problem = Problem(study, given_sites(study))
        check_reach(problem)
    return Search(problem, run, _earlier_levels(study, earlier)).solve()


class Search:
    """`earlier` holds levels to try, by the study's sites and parts. A `quick` search has little work to spend."""

    def __init__(
        self, problem: Problem, run: Run, earlier: np.ndarray | None = None, quick: bool = False
    ) -> None:
        self._problem, self._run, self._earlier, self._quick = problem, run, earlier, quick
        self._evaluator = Evaluator(problem)
        self._better, self._failed = threading.Event(), threading.Event()
        self._parts = [PartSearch(problem, row, run, self._better.set) for row in problem.demanded]
        self._started = self._hurried = False
        dearest_call = problem.direct_cost + problem.rules.resupply_cost + problem.transport.max(initial=0)
        self._rounding = _SHARE_ROUNDING * dearest_call * problem.study.demand.rate.sum()

    def solve(self) -> Plan:
        run, shares = self._run, self._problem.sourcing.shares
        self._refuse_vast_chain()
        if len(self._parts) > FEW_PARTS:
            run.stage("Finding a first plan")
            self._offer_unchecked()
        compile_for(run, warm_up.evaluations, self._offer_unchecked)
        stage = "Checking each part's stock" if self._started else "Finding a first plan"
        if self._each(stage, self._parts, self._start) < len(self._parts):
            self._offer_unchecked()
            if not self._started:
                raise none_in_time(run)
            return self._plan()
        self._started = True
        self._offer_latest()
        if shares:
            compile_for(run, warm_up.searches)
            self._each("Dropping spare stock", self._in_doubt(), lambda part, _: part.trim())
            self._fit_the_chain()
            if not self._quick:
                self._step("Working out how good the plan is", 0.35, PartSearch.relax, BOUND_WORK)
            self._solve_unshared("Planning without sharing, to compare", 0.2, COMPARISON_GAP)
            self._step("Moving stock between sites", 0.8, PartSearch.improve, SEARCH_WORK)
            self._step("Ruling out every other stock", 1.0, PartSearch.enumerate, PROOF_WORK)
        else:
            self._solve_unshared("Choosing each site's stock", 1.0, OPTIMAL_GAP / 5)
        if self._hurried and run.stopped == "finished":
            run.stopped = "time_limit"
        plan = self._plan()
        self._offer(plan)
        return plan

    def _refuse_vast_chain(self) -> None:
        problem = self._problem
        most = max(np.count_nonzero(problem.max_stock[sites]) for sites in problem.sourcing.members)
        if problem.rules.evaluation == "exact" and most > math.log2(MAX_STATES):
            raise too_large(
                f"{most:,} sites share, so even one unit at each makes a chain of 2^{most} states"
            )

    def _offer_unchecked(self) -> None:
        run = self._run
        if self._started or self._quick or self._problem.rules.evaluation == "exact":
            return
        # Past the time limit, this is still the quickest way to any plan.
        if all(not (run.stop.is_set() or run.abandoned.is_set()) and part.guess() for part in self._parts):
            self._started = True
            self._offer_latest()

    def _start(self, part: PartSearch, stop: Stop) -> None:
        part.start(None if self._earlier is None else self._earlier[self._problem.is_open, part.row], stop)

    def _in_doubt(self) -> list[PartSearch]:
        """The parts that aren't proven, those with the most to gain first."""
        return sorted((part for part in self._parts if not part.proven), key=lambda part: -part.doubt)

    def _fit_the_chain(self) -> None:
        """A stock that is too large for `exact` gets a little more search before a refusal."""

        def shrink(part: PartSearch, stop: Stop) -> None:
            part.improve(QUICK_WORK, stop)
            if not part.acceptable and not stop():
                assess(self._problem.part(part.row), part.outcome.levels, "exact")

        self._each("Dropping spare stock", [part for part in self._parts if not part.acceptable], shrink)
        if not all(part.acceptable for part in self._parts):
            raise none_in_time(self._run)

    def _step(
        self, stage: str, share: float, step: Callable[[PartSearch, float, Stop], None], work: Sequence[float]
    ) -> None:
        """Each part's share of the work goes by what it could gain."""
        parts, (total, least, most) = self._in_doubt(), work
        doubts = np.array([part.doubt for part in parts])
        budgets = np.clip(total * doubts / doubts.sum(), least, most)
        budgets *= min(max(self._run.time_limit / DEFAULT_TIME_LIMIT, 1), 1000)
        budget_of = dict(zip(parts, np.full(len(parts), QUICK_WORK) if self._quick else budgets, strict=True))
        self._each(stage, parts, lambda part, stop: step(part, budget_of[part], stop), share, budgets)

    def _solve_unshared(self, stage: str, share: float, gap: float) -> None:
        run = self._run
        seconds = share * run.remaining * min(run.threads / max(len(self._parts), 1), 1)

        def solve(part: PartSearch, stop: Stop) -> None:
            part.solve_unshared(gap, seconds)
            if not self._problem.sourcing.shares and part.bound < part.outcome.total * (1 - OPTIMAL_GAP):
                stop()

        self._each(stage, self._parts, solve, share, np.ones(len(self._parts)))

    def _each(
        self,
        stage: str,
        parts: Sequence[PartSearch],
        step: Callable[[PartSearch, Stop], None],
        share: float = 1.0,
        weights: np.ndarray | None = None,
    ) -> int:
        """Take a step for each part, and return how many ended.

        With `weights`, they split a `share` of the time left by those. Without, each takes what it needs.
        """
        run = self._run
        if not parts or run.should_stop():
            return 0
        run.stage(stage)
        end = run.seconds + share * run.remaining

        def take(place: int) -> bool:
            until = end
            if weights is not None:
                own = min(run.threads * weights[place] / weights[place:].sum(), 1)
                until = run.seconds + own * (end - run.seconds)

            def stop() -> bool:
                late = run.seconds > until
                self._hurried |= late
                return run.should_stop() or late or self._failed.is_set()

            try:
                if stop():
                    return False
                step(parts[place], stop)
            except InterruptedEvaluation:
                return False
            except BaseException:
                self._failed.set()
                raise
            return True

        with ThreadPoolExecutor(run.threads, thread_name_prefix="sharing") as pool:
            futures = [pool.submit(take, place) for place in range(len(parts))]
            try:
                wait_for(futures, meanwhile=self._show_progress)
            except BaseException:
                self._failed.set()
                raise
        ended = sum(future.result() for future in futures)
        self._show_progress()
        return ended

    def _show_progress(self) -> None:
        if self._started and self._run.turn_to_report():
            self._report_bound()
            if self._better.is_set():
                self._offer_latest()

    def _offer_latest(self) -> None:
        self._better.clear()
        with self._run.pricing():
            self._offer(self._plan())

    def _offer(self, plan: Plan) -> None:
        self._report_bound()
        if all(part.acceptable for part in self._parts):
            self._run.offer(plan)

    def _report_bound(self) -> None:
        bound = math.fsum(min(part.bound, part.outcome.total) for part in self._parts)
        # A simulated cost is an estimate, so no bound proves it the least.
        estimated = any(part.outcome.method == "simulation" for part in self._parts)
        if all(part.checked for part in self._parts):
            self._run.bound(max(bound * (1 - 2 * OPTIMAL_GAP * estimated) - self._rounding, 0.0))

    def _plan(self) -> Plan:
        plan = self._evaluator.plan({part.row: part.outcome for part in self._parts})
        if not self._problem.sourcing.shares or not all(part.checked for part in self._parts):
            return plan
        return replace(plan, details={**plan.details, "without_sharing": self._without_sharing()})

    def _without_sharing(self) -> dict[str, Any]:
        alone = [part.unshared for part in self._parts]
        levels = [found.levels for found in alone if found.levels is not None]
        if len(levels) < len(alone):
            return {"meets_targets": False}
        return {
            "meets_targets": True,
            "total": math.fsum(found.cost for found in alone),
            "lower_bound": math.fsum(min(found.bound, found.cost) for found in alone),
            "units": int(np.sum(levels)),
        }


def _earlier_levels(study: Study, earlier: Decisions | None) -> np.ndarray | None:
    """Only a sharing plan's stock is worth a try, and only its sites must still be in the study."""
    if earlier is None or "laterals" not in earlier.details:
        return None
    try:
        return given_levels(study, earlier)
    except InputError:
        return None
