import threading
import time
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from spl_engine.solving.highs import Program, solve_program
from spl_engine.solving.plan import Plan, cost_split
from spl_engine.solving.run import Run


def plan(total, meets_targets=True):
    return Plan("design", cost_split(fixed=total), *[pd.DataFrame()] * 3, {}, meets_targets)


def test_only_a_cheaper_plan_that_meets_its_targets_is_shown():
    seen = []
    run = Run(on_progress=lambda progress: seen.append(progress.plan.total))
    for offered in (plan(10), plan(12), plan(1, meets_targets=False), plan(9)):
        run.offer(offered)
    assert seen == [10, 9]


@pytest.mark.parametrize(
    ("bound", "status"), [(None, "feasible"), (99.98, "feasible"), (99.995, "optimal"), (120, "feasible")]
)
def test_optimal_needs_a_bound_that_proves_it(bound, status):
    run = Run()
    if bound is not None:
        run.bound(bound)
    assert run.conclude(plan(100)).status == status


def test_a_run_says_why_it_stopped():
    late, cancelled = Run(1e-9), Run()
    cancelled.stop.set()
    time.sleep(0.02)
    assert late.should_stop() and cancelled.side_run().should_stop() and cancelled.should_stop()
    assert [run.conclude(plan(1)).stopped for run in (late, cancelled, Run())] == [
        "time_limit",
        "cancelled",
        "finished",
    ]


def test_compiling_holds_the_clock_of_a_run_and_its_parent():
    run = Run()
    side = run.side_run()
    with side.compiling():
        held = (run.seconds, side.seconds)
        time.sleep(0.02)
        assert (run.seconds, side.seconds) == held


def test_highs_solves_an_integer_program_and_its_relaxation():
    cost, matrix = np.array([2.0, 3.5]), np.array([[2.0, 3.0]])
    whole = solve_program(Program(cost, matrix, 4.5, np.inf, integer=True), Run())
    relaxed = solve_program(Program(cost, matrix, 4.5, np.inf), Run())
    assert (whole.status, whole.objective, whole.x.round().tolist()) == (
        "optimal",
        pytest.approx(5.5),
        [1, 1],
    )
    assert (relaxed.bound, relaxed.duals.tolist()) == (4.5, [1])
    assert solve_program(Program(cost, matrix, 9, np.inf, upper=1), Run()).status == "infeasible"


def test_stop_ends_a_hard_program_with_its_best_answer():
    # Market split: tiny, and far too hard to prove.
    weights = np.random.default_rng(0).integers(0, 100, (6, 50)).astype(float)
    target = weights.sum(axis=1) // 2
    matrix = np.hstack([weights, np.eye(6), -np.eye(6)])
    whole = np.arange(62) < 50
    program = Program(1.0 * ~whole, matrix, target, target, upper=np.where(whole, 1, np.inf), integer=whole)
    run = Run(stop=threading.Event())
    answer = solve_program(program, run, on_solution=lambda _: run.stop.set())
    assert (answer.status, run.stopped) == ("stopped", "cancelled")
    assert matrix @ answer.x == pytest.approx(target)


def test_a_turn_to_report_is_used_up_even_with_no_plan_to_show(monkeypatch):
    now = [1000.0]
    monkeypatch.setattr("spl_engine.solving.run.time", SimpleNamespace(monotonic=lambda: now[0]))
    run = Run()
    assert [run.turn_to_report(), run.turn_to_report()] == [True, False]
    now[0] += 1
    assert run.turn_to_report()
