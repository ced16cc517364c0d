"""Runs the search in a thread of its own, so that Stop and the time limit hold whatever it is doing."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait

import numpy as np

from spl_engine.errors import NoPlanError
from spl_engine.models.design.first_plan import first_network
from spl_engine.models.design.instance import build
from spl_engine.models.design.rules import Rules
from spl_engine.solving.plan import Decisions, Plan
from spl_engine.solving.run import Run


def _in_background(job: Callable[[], None]) -> Future[None]:
    future: Future[None] = Future()

    def work() -> None:
        try:
            future.set_result(job())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=work, name="design search", daemon=True).start()
    return future


def solve(rules: Rules, run: Run, earlier: Decisions | None) -> Plan:
    rules.check_reach()
    instance = build(rules)
    best = (
        first_network(instance, run.should_stop) if instance.problem.parts else instance.problem.network([])
    )
    if best:
        run.offer(instance.plan(best))

    def prepare() -> None:
        from spl_engine.models.design.search.warm_up import warm_up

        warm_up(False)
        warm_up(rules.pooled)

    with run.compiling():
        future = _in_background(prepare)
        while wait([future], 0.02).not_done and not run.should_stop():
            pass
    if instance.problem.parts and not run.should_stop():
        from spl_engine.models.design.search.driver import Search

        run.stage("Improving the plan")
        halt = np.zeros(1, dtype=np.bool_)
        search = Search(instance.problem, best, run.seed, halt, run.threads)
        future = _in_background(search.run)
        while not halt[0]:
            halt[0] = not wait([future], 0.05).not_done or run.should_stop()
            if search.best and search.best is not best:
                run.offer(instance.plan(best := search.best))
            if search.best and search.bound > 0:
                run.bound(search.bound)
        future.result()
    if run.best is None:
        raise NoPlanError("No plan was found that meets the targets.")
    return run.best
