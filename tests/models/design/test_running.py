"""Progress, Stop, the time limit and the seed."""

import threading

import pytest

import spl_engine
from spl_engine.solving.run import Run
from tests.models.design.studies import generated


@pytest.fixture(scope="module")
def hard():
    return generated(60, 600, 6, 1.2, seed=1)


def test_progress_only_improves_and_stop_keeps_the_best_plan(hard):
    stop, totals, bounds = threading.Event(), [], []

    def watch(progress):
        if progress.plan:
            totals.append(progress.plan.total)
        if progress.lower_bound:
            bounds.append(progress.lower_bound)
            if len(set(totals)) > 1:
                stop.set()

    plan = spl_engine.solve(hard, stop=stop, on_progress=watch)
    assert (plan.stopped, plan.status, plan.meets_targets) == ("cancelled", "feasible", True)
    assert totals == sorted(totals, reverse=True)
    assert bounds == sorted(bounds)
    assert bounds[-1] <= plan.total == totals[-1] < totals[0]
    for thread in threading.enumerate():
        if thread.name.startswith("design"):
            thread.join(30)
            assert not thread.is_alive()


@pytest.mark.parametrize(
    "settings",
    [{}, {"design.service": "network"}, {"design.single_source": True}, {"design.method": "sequential"}],
)
def test_no_time_at_all_still_gives_a_plan(hard, settings):
    plan = spl_engine.solve(hard, settings=settings, time_limit=1e-6)
    assert (plan.stopped, plan.status, plan.meets_targets) == ("time_limit", "feasible", True)


def test_the_same_seed_gives_the_same_plan_on_any_number_of_cores(monkeypatch):
    study, plans, begin = generated(12, 120, 3, 2.0, seed=2), [], Run.__init__
    for threads in (1, 2, 2):
        monkeypatch.setattr(
            Run, "__init__", lambda *a, threads=threads, **k: begin(*a, **k | {"threads": threads})
        )
        plans.append(spl_engine.solve(study, seed=7).to_dict() | {"seconds": 0})
    assert plans[0]["stopped"] == "finished"
    assert plans[0] == plans[1] == plans[2]
