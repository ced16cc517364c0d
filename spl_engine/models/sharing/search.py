"""The whole search: each step is taken for every part, in parallel, before the next begins."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from typing import Any

import numpy as np

from spl_engine.errors import NoPlanError
from spl_engine.models.sharing import warm_up
from spl_engine.models.sharing.chain import MAX_STATES
from spl_engine.models.sharing.evaluator import Evaluator
from spl_engine.models.sharing.outcome import InterruptedEvaluation, read, too_large
from spl_engine.models.sharing.part_search import PartSearch, Stop
from spl_engine.models.sharing.problem import Problem
from spl_engine.solving.compiling import compile_for
from spl_engine.solving.plan import OPTIMAL_GAP, Plan
from spl_engine.solving.run import DEFAULT_TIME_LIMIT, Run

# Work is counted in visits to nodes, about 2e8 a second, so that a seed gives the same plan on any machine.
# Each budget is for all parts together, with the least and the most for one part.
_SEARCH_WORK = (1e9, 7e7, 2.5e8)
_BOUND_WORK = (5e8, 4e7, 2e8)
_PROOF_WORK = (1.5e9, 5e7, 1.5e9)
_QUICK_WORK = 2e7
_COMPARISON_GAP = 1e-3
_SECONDS_BETWEEN_PLANS = 0.25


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
        self._next_offer = 0.0

    def solve(self) -> Plan:
        run, shares = self._run, self._problem.network.shares
        self._refuse_vast_chain()
        compile_for(run, warm_up.evaluations)
        self._start()
        if shares:
            compile_for(run, warm_up.searches)
            self._fit_the_chain()
            self._step("Moving stock between sites", 0.6, PartSearch.improve, _SEARCH_WORK)
            self._solve_unshared("Planning without sharing, to compare", 0.3, _COMPARISON_GAP)
            if not self._quick:
                self._step("Working out how good the plan is", 0.8, PartSearch.relax, _BOUND_WORK)
            self._step("Ruling out every other stock", 1.0, PartSearch.enumerate, _PROOF_WORK)
        else:
            self._solve_unshared("Choosing each site's stock", 1.0, OPTIMAL_GAP / 5)
        if self._hurried and run.stopped == "finished":
            run.stopped = "time_limit"
        plan = self._plan()
        self._offer(plan)
        return plan

    def _refuse_vast_chain(self) -> None:
        problem = self._problem
        most = max(np.count_nonzero(problem.max_stock[sites]) for sites in problem.network.members)
        if problem.rules.evaluation == "exact" and most > math.log2(MAX_STATES):
            raise too_large(
                f"{most:,} sites share, so even one unit at each makes a chain of 2^{most} states"
            )

    def _start(self) -> None:
        def start(part: PartSearch, stop: Stop) -> None:
            given = None if self._earlier is None else self._earlier[self._problem.is_open, part.row]
            part.start(given, stop)

        if self._each("Finding a first plan", self._parts, math.inf, start) < len(self._parts):
            raise self._none_in_time()
        self._started = True
        self._offer(self._plan())

    def _fit_the_chain(self) -> None:
        """A first stock is generous, so one that is too large for `exact` gets a quick search before a refusal."""

        def shrink(part: PartSearch, stop: Stop) -> None:
            part.improve(_QUICK_WORK, stop)
            if not part.acceptable and not stop():
                read(self._problem.part(part.row), part.outcome.levels, "exact")

        self._each(
            "Finding a first plan", [part for part in self._parts if not part.acceptable], math.inf, shrink
        )
        if not all(part.acceptable for part in self._parts):
            raise self._none_in_time()

    def _none_in_time(self) -> NoPlanError:
        if self._run.stop.is_set():
            return NoPlanError("The search was stopped before it had found a plan.")
        return NoPlanError(
            f"No plan was found within the time limit of {self._run.time_limit:g} s. Allow longer."
        )

    def _step(
        self, stage: str, share: float, step: Callable[[PartSearch, float, Stop], None], work: Sequence[float]
    ) -> None:
        parts = [part for part in self._parts if not part.proven]
        total, least, most = work
        budget = min(max(total / max(len(parts), 1), least), most)
        budget *= min(max(self._run.time_limit / DEFAULT_TIME_LIMIT, 1), 1000)
        if self._quick:
            budget = _QUICK_WORK
        self._each(stage, parts, share, lambda part, stop: step(part, budget, stop))

    def _solve_unshared(self, stage: str, share: float, gap: float) -> None:
        run = self._run
        seconds = share * run.remaining * min(run.threads / max(len(self._parts), 1), 1)

        def solve(part: PartSearch, stop: Stop) -> None:
            part.solve_unshared(gap, seconds)
            if not self._problem.network.shares and part.bound < part.outcome.total * (1 - OPTIMAL_GAP):
                stop()

        self._each(stage, self._parts, share, solve)

    def _each(
        self, stage: str, parts: Sequence[PartSearch], share: float, step: Callable[[PartSearch, Stop], None]
    ) -> int:
        """Take a step for each part within a `share` of the time left, split evenly. Returns how many ended."""
        run = self._run
        if not parts or run.should_stop():
            return 0
        run.stage(stage)
        end = run.seconds + share * run.remaining

        def take(place: int) -> bool:
            rounds_left = math.ceil((len(parts) - place) / run.threads)
            until = run.seconds + (end - run.seconds) / rounds_left

            def stop() -> bool:
                late = run.seconds > until
                self._hurried |= late
                return late or self._failed.is_set() or run.should_stop()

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
                while wait(futures, 0.05).not_done:
                    self._show_progress()
            except BaseException:
                self._failed.set()
                raise
        ended = sum(future.result() for future in futures)
        self._show_progress()
        return ended

    def _show_progress(self) -> None:
        if not self._started:
            return
        self._report_bound()
        if self._better.is_set() and (now := time.monotonic()) >= self._next_offer:
            self._better.clear()
            self._offer(self._plan())
            self._next_offer = now + max(_SECONDS_BETWEEN_PLANS, 20 * (time.monotonic() - now))

    def _offer(self, plan: Plan) -> None:
        self._report_bound()
        if all(part.acceptable for part in self._parts):
            self._run.offer(plan)

    def _report_bound(self) -> None:
        bound = math.fsum(min(part.bound, part.outcome.total) for part in self._parts)
        # A simulated cost is an estimate, so no bound proves it the least.
        estimated = any(part.outcome.method == "simulation" for part in self._parts)
        self._run.bound(bound * (1 - 2 * OPTIMAL_GAP * estimated))

    def _plan(self) -> Plan:
        plan = self._evaluator.plan({part.row: part.outcome for part in self._parts})
        if not self._problem.network.shares:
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
