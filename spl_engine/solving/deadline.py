"""Work in other threads, and Stop and the time limit for work that is inside one long step and can't hear them."""

import contextvars
import math
import threading
import time
from collections.abc import Callable, Collection
from concurrent.futures import Future, wait
from contextlib import AbstractContextManager
from typing import Any, TypeVar

from spl_engine.errors import NoPlanError
from spl_engine.solving.plan import Plan
from spl_engine.solving.run import Run
from spl_engine.watching import StopWhen, watched

T = TypeVar("T")
_POLL_SECONDS = 0.02
# A search has this long to price its last plan, or to finish its first. After a time limit, it has a share more.
_SECONDS_TO_WIND_UP, _SECONDS_FOR_A_FIRST_PLAN, _SHARE_OF_THE_LIMIT = 0.75, 1.5, 0.03


class SearchThread(threading.Thread):
    """A thread that a run may leave behind, to end by itself."""


def searches_running() -> bool:
    """Whether one that was left behind is still at work. Python's own exit would wait for it, or crash in it."""
    return any(isinstance(thread, SearchThread) for thread in threading.enumerate())


def in_background(name: str, job: Callable[[], T], *, daemon: bool = True) -> tuple[Future[T], SearchThread]:
    outcome: Future[T] = Future()

    def work() -> None:
        try:
            outcome.set_result(job())
        except BaseException as error:
            outcome.set_exception(error)

    thread = SearchThread(target=contextvars.copy_context().run, args=(work,), name=name, daemon=daemon)
    thread.start()
    return outcome, thread


def wait_for(
    jobs: Collection[Future[Any]],
    give_up: Callable[[], bool] = lambda: False,
    meanwhile: Callable[[], None] = lambda: None,
) -> bool:
    """Whether all the jobs ended before it was time to `give_up`. Both callbacks run in this thread, and often."""
    while wait(jobs, _POLL_SECONDS).not_done:
        if give_up():
            return False
        meanwhile()
    return True


def on_time(run: Run, search: Callable[[], Plan]) -> Plan:
    """The search's answer or, where it overstays the run, the best plan that it has offered."""

    def watched_search() -> Plan:
        with watched(run.abandoned):
            return search()

    stopped_at = math.inf

    def overstayed() -> bool:
        nonlocal stopped_at
        if run.stop.is_set():
            stopped_at = min(stopped_at, time.monotonic())
        late = max(time.monotonic() - stopped_at, run.seconds - run.time_limit * (1 + _SHARE_OF_THE_LIMIT))
        return late > (_SECONDS_TO_WIND_UP if run.best else _SECONDS_FOR_A_FIRST_PLAN)

    outcome, thread = in_background("search", watched_search)
    try:
        ended = wait_for([outcome], overstayed)
    except KeyboardInterrupt:
        run.abandon()
        raise
    if ended:
        thread.join()
        return outcome.result()
    run.abandon()
    if run.best is None:
        raise none_in_time(run)
    return run.best


def until_the_end_of(run: Run) -> AbstractContextManager[None]:
    """Within it, a `checkpoint` raises `StoppedError` once the run is over and has a plan to show."""
    return watched(StopWhen(lambda: run.abandoned.is_set() or (run.best is not None and run.should_stop())))


def none_in_time(run: Run) -> NoPlanError:
    if run.stop.is_set():
        return NoPlanError("The search was stopped before it had found a plan.")
    return NoPlanError(f"No plan was found within the time limit of {run.time_limit:g} s. Allow longer.")
