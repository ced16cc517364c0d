"""One run of a search: its clock, its stop rules, its seed, and who hears of its progress."""

import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from spl_engine.errors import InputError
from spl_engine.numerics.tolerances import SOLVER_ROUNDING, TRIFLE
from spl_engine.solving.plan import OPTIMAL_GAP, Plan, Stopped, gap_between

DEFAULT_TIME_LIMIT = 60.0
_SECONDS_BETWEEN_REPORTS, _SEARCH_PER_PRICING = 0.15, 12
_MOST_KEPT_BACK = 0.2  # Of the time limit.


def check_limits(time_limit: float, seed: int) -> None:
    if not time_limit > 0:
        raise InputError(f"The time limit is {time_limit:g}, but it must be above 0 seconds.")
    if not 0 <= seed < 2**31:
        raise InputError(f"The seed is {seed}, but it must be from 0 to {2**31 - 1}.")


@dataclass(frozen=True)
class Progress:
    """Where a search stands. `plan` is the best so far, and a new object only when it has improved."""

    stage: str
    seconds: float
    time_limit: float
    plan: Plan | None = None
    lower_bound: float | None = None

    @property
    def gap(self) -> float | None:
        return gap_between(self.plan.total if self.plan else None, self.lower_bound)


class Run:
    """A search asks it when to stop, and tells it of each better plan and bound, from any thread."""

    def __init__(
        self,
        time_limit: float = DEFAULT_TIME_LIMIT,
        seed: int = 0,
        *,
        stop: threading.Event | None = None,
        on_progress: Callable[[Progress], None] | None = None,
        threads: int | None = None,
        annotate: Callable[[Plan], Plan] | None = None,
        rank: Callable[[Plan], tuple[float, ...]] = lambda plan: (plan.total,),
    ) -> None:
        self.time_limit, self.seed = time_limit, seed
        self.threads = threads or min(os.cpu_count() or 1, 8)
        self.stop = stop or threading.Event()
        self.abandoned = threading.Event()
        self.stopped: Stopped = "finished"
        self.best: Plan | None = None
        self.lower_bound: float | None = None
        self._on_progress, self._annotate, self._rank = on_progress, annotate, rank
        self._stage = "Starting"
        self._started = time.monotonic()
        self._kept_back = self._next_report_at = 0.0
        self._paused_at: float | None = None
        self._parent: Run | None = None
        self._lock = threading.RLock()

    @property
    def seconds(self) -> float:
        return (self._paused_at or time.monotonic()) - self._started

    @property
    def remaining(self) -> float:
        return max(self.time_limit - self._kept_back - self.seconds, 0.0)

    @property
    def proven(self) -> bool:
        """Whether the bound shows the best plan to be optimal."""
        return self.best is not None and _proves(self.best, self.lower_bound)

    def should_stop(self) -> bool:
        """A yes marks the run as cut short, so ask only where there is more to do."""
        if self.stop.is_set():
            self.stopped = "cancelled"
        elif self.remaining <= 0 or self.abandoned.is_set():
            self.stopped = "time_limit"
        return self.stopped != "finished"

    def turn_to_report(self) -> bool:
        """Whether to look for a better plan or bound to show. A yes uses the turn up, even where there is none."""
        now = time.monotonic()
        if is_due := now >= self._next_report_at:
            self._next_report_at = now + _SECONDS_BETWEEN_REPORTS
        return is_due

    @contextmanager
    def pricing(self) -> Iterator[None]:
        """Around the pricing of a plan to show. A slow one puts off the next turn, and ends the search sooner."""
        started, worked = time.monotonic(), time.thread_time()
        yield
        now = time.monotonic()
        self._kept_back = min(now - started, _MOST_KEPT_BACK * self.time_limit)
        self._next_report_at = now + max(
            _SECONDS_BETWEEN_REPORTS, _SEARCH_PER_PRICING * (time.thread_time() - worked)
        )

    def abandon(self) -> None:
        """End the run without its search: nothing more that the search finds is kept or told."""
        with self._lock:
            self.abandoned.set()
            self.should_stop()

    def stage(self, text: str) -> None:
        """Say what the search is doing, in a planner's words."""
        self._stage = text
        self._tell()

    def offer(self, plan: Plan) -> bool:
        """Keep and show an evaluated plan, if it meets the targets and is the best yet."""
        with self._lock:
            worse = self.best is not None and self._rank(plan) >= self._rank(self.best)
            if worse or not plan.meets_targets or self.abandoned.is_set():
                return False
            plan = self._annotate(plan) if self._annotate else plan
            self.best = replace(plan, status="feasible", lower_bound=self.lower_bound, seconds=self.seconds)
            self._tell()
            return True

    def bound(self, value: float) -> None:
        """Report a true lower bound on the model as set. The highest is kept."""
        with self._lock:
            if math.isfinite(value) and (self.lower_bound is None or value > self.lower_bound):
                self.lower_bound = float(value)
                self._tell()

    @contextmanager
    def compiling(self) -> Iterator[None]:
        """Hold the clock for one-off compiling, which the time limit doesn't cover."""
        if self._paused_at is not None:
            yield
            return
        stage, paused_at = self._stage, time.monotonic()
        self._paused_at = paused_at
        try:
            if self._parent is None:
                self.stage("Preparing the solver (slow only the first time)")
                yield
            else:
                with self._parent.compiling():
                    yield
        finally:
            self._started += time.monotonic() - paused_at
            self._paused_at = None
            self.stage(stage)

    def side_run(self, time_limit: float = math.inf) -> "Run":
        """A quiet run for another question, such as a comparison. It ends no later than this one."""
        run = Run(
            min(time_limit, self.remaining), self.seed, stop=self.stop, threads=self.threads, rank=self._rank
        )
        run._parent, run.abandoned = self, self.abandoned
        return run

    def conclude(self, plan: Plan) -> Plan:
        """Give the search's answer this run's bound, time and status."""
        bound = self.lower_bound
        if bound is not None and bound > plan.total:
            # The plan itself refutes a bound that is further above it.
            bound = plan.total if bound <= plan.total * (1 + SOLVER_ROUNDING) + SOLVER_ROUNDING else None
        proven = _proves(plan, bound)
        return replace(
            self._annotate(plan) if self._annotate else plan,
            lower_bound=bound,
            status="optimal" if proven else "feasible",
            stopped="finished" if proven else self.stopped,
            seconds=self.seconds,
        )

    def _tell(self) -> None:
        with self._lock:
            if self._on_progress and not self.abandoned.is_set():
                self._on_progress(
                    Progress(self._stage, self.seconds, self.time_limit, self.best, self.lower_bound)
                )


def _proves(plan: Plan, bound: float | None) -> bool:
    # A bound well above a plan's cost is a fault, not a proof.
    return bound is not None and abs(plan.total - bound) <= OPTIMAL_GAP * plan.total + TRIFLE
