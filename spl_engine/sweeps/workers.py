"""Where a sweep's runs are solved: in this process, in others beside it, or on a Dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from types import ModuleType
from typing import Any, Literal

from spl_engine.api import solve
from spl_engine.errors import InputError, NoPlanError, SplError
from spl_engine.solving.plan import Plan
from spl_engine.study.study import Study
from spl_engine.sweeps.grid import Point, Sweep

_CONNECT_SECONDS = 10
_STARTING = threading.Lock()


@dataclass(frozen=True, eq=False)
class Outcome:
    """A run's plan, or why it has none."""

    plan: Plan | None = None
    status: Literal["", "no plan", "failed"] = ""
    reason: str = ""


Submit = Callable[[Point], "Future[Outcome]"]


def solve_point(
    study: Study, model: str, values: Mapping[str, object], time_limit: float, seed: int, stop: Any = None
) -> Outcome:
    """One thread each, so that a plan doesn't depend on how many runs go at once."""
    try:
        return Outcome(
            solve(study, model, settings=values, time_limit=time_limit, seed=seed, threads=1, stop=stop)
        )
    except NoPlanError as error:
        return Outcome(None, "no plan", str(error))
    except Exception as error:
        return failure(error)


def failure(error: BaseException) -> Outcome:
    return Outcome(
        None, "failed", str(error) if isinstance(error, SplError) else f"{type(error).__name__}: {error}"
    )


def workers_for(sweep: Sweep, jobs: int, scheduler: str | None) -> AbstractContextManager[Submit]:
    """Leaving the block drops the runs that haven't finished."""
    if scheduler is not None:
        return _on_cluster(sweep, scheduler)
    return _in_processes(sweep, jobs) if jobs > 1 else _in_a_thread(sweep)


def _arguments(sweep: Sweep, point: Point) -> tuple[str, Mapping[str, object], float, int]:
    return sweep.model, point.values, sweep.time_limit, sweep.seed


@contextmanager
def _in_a_thread(sweep: Sweep) -> Iterator[Submit]:
    stop = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        try:
            yield lambda point: pool.submit(solve_point, sweep.study, *_arguments(sweep, point), stop)
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)


@contextmanager
def _in_processes(sweep: Sweep, jobs: int) -> Iterator[Submit]:
    """Each job has a pool of one process, so that one that dies takes only its own run with it."""
    context = multiprocessing.get_context("spawn")  # Forking a process that has threads can hang.
    lifeline, held = context.Pipe(duplex=False)
    mine, pools = threading.local(), []

    def run(point: Point) -> Outcome:
        try:
            if getattr(mine, "pool", None) is None:
                pools.append(pool := ProcessPoolExecutor(1, context, _start_worker, (lifeline,)))
                with _without_main_script():
                    holding = pool.submit(_hold, sweep.study)  # Which starts the process.
                holding.result()
                mine.pool = pool
            return mine.pool.submit(_solve_in_worker, *_arguments(sweep, point)).result()
        except BrokenProcessPool:
            mine.pool = None
            return Outcome(None, "failed", "Its process ended suddenly, perhaps for lack of memory.")

    with lifeline, ThreadPoolExecutor(jobs) as threads:
        try:
            yield lambda point: threads.submit(run, point)
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
            held.close()
            threads.shutdown()
            for pool in pools:
                pool.shutdown()


@contextmanager
def _without_main_script() -> Iterator[None]:
    """A new process would run the caller's script again, sweep and all. Ours need nothing from it."""
    with _STARTING:
        script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
        try:
            yield
        finally:
            sys.modules["__main__"] = script


_worker_study: list[Study] = []


def _start_worker(lifeline: Any) -> None:
    def end_with_parent() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to answer.
    threading.Thread(target=end_with_parent, daemon=True).start()


def _hold(study: Study) -> None:
    _worker_study[:] = [study]


def _solve_in_worker(model: str, values: Mapping[str, object], time_limit: float, seed: int) -> Outcome:
    return solve_point(_worker_study[0], model, values, time_limit, seed)


@contextmanager
def _on_cluster(sweep: Sweep, address: str) -> Iterator[Submit]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask. Install it with: pip install ".[cluster]"') from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Check that one is running there."
        ) from None
    with client:
        # As a task, not as scattered data, the study is sent again when the worker that held it dies.
        study = client.submit(_unchanged, sweep.study, pure=False)
        executor = client.get_executor(pure=False)
        try:
            yield lambda point: executor.submit(solve_point, study, *_arguments(sweep, point))
        finally:
            executor.shutdown(wait=False)


def _unchanged(study: Study) -> Study:
    return study
