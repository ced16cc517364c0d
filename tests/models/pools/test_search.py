import threading
from functools import cache

import numpy as np
import pytest

import spl_engine
from spl_engine.errors import NoPlanError
from spl_engine.models import MODELS
from spl_engine.models.in_force import in_force
from spl_engine.models.pools.kernels import relaxation
from spl_engine.models.pools.kernels.annealing import anneal
from spl_engine.models.pools.kernels.tangents import tabulate
from spl_engine.models.pools.problem import problem_of
from spl_engine.models.pools.search import warm_up
from spl_engine.models.pools.search.exact import Tree
from spl_engine.models.pools.search.improve import LocalSearch
from spl_engine.models.pools.search.start import cheapest_sites, first_layout
from spl_engine.solving.run import Run
from tests.builders import make_study
from tests.models.pools.brute_force import brute_force, small_study

SEEDS = range(24)


@cache
def solved_by_force(seed, **changes):
    study = small_study(seed, **changes)
    return study, *brute_force(study)


@pytest.fixture(scope="module")
def nigeria():
    return spl_engine.load("nigeria")


def check_against_force(study, least_cost, least_wait):
    if np.isinf(least_cost):
        with pytest.raises(NoPlanError, match=r"The least wait that pool .* can reach") as refusal:
            spl_engine.solve(study, "pools")
        mend = refusal.value.mends[0].settings
        assert least_wait <= mend["pools.max_wait_hours"] <= least_wait * 1.012
        return
    reports = []
    plan = spl_engine.solve(study, "pools", on_progress=reports.append)
    assert plan.total == pytest.approx(least_cost, rel=1e-4)
    assert plan.total >= least_cost * (1 - 1e-7)
    assert max(report.lower_bound or 0 for report in reports) <= least_cost * (1 + 1e-7)
    assert plan.status == "optimal"
    assert spl_engine.evaluate(study, plan, "pools").total == pytest.approx(plan.total, rel=1e-12)


@pytest.mark.parametrize("seed", SEEDS)
def test_it_agrees_with_brute_force(seed):
    check_against_force(*solved_by_force(seed))


@pytest.mark.parametrize(
    "changes", [{"site_stock": 1}, {"plant_stock": 2}, {"max_stock": 1, "max_wait_hours": 1.0}], ids=str
)
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_it_agrees_with_brute_force_under_fixed_levels_and_tight_limits(seed, changes):
    check_against_force(*solved_by_force(seed, **changes))


@pytest.mark.parametrize("trust", [0, 0.7])
@pytest.mark.parametrize("seed", SEEDS[:12])
def test_the_bound_stays_below_an_optimum_that_the_search_has_not_found(seed, trust, monkeypatch):
    study, least_cost, _ = solved_by_force(seed)
    problem, run = problem_of(in_force(study, MODELS["pools"]).study), Run()
    layout = first_layout(problem, run)
    assert (layout is None) == np.isinf(least_cost)
    if layout is not None:
        # With no local search, only the tree's own leaves can lower the cutoff.
        monkeypatch.setattr(LocalSearch, "settle", lambda *_: None)
        Tree(LocalSearch(problem, run, layout), cheapest_sites(problem, run)[1], trust).grow(4e7)
        assert 0.7 * least_cost < run.lower_bound <= least_cost * (1 + 1e-7)


def test_a_customer_passes_its_nearest_site_for_a_pool_with_stock_to_spare():
    study = make_study(
        {"travel.cost_per_km": 0.01, "parts.holding_cost": 1000, "pools.window_hours": 1}
        | {"pools.plant_utilisation": 0, "pools.max_wait_hours": 24},
        customers={"id": ["west", "middle", "east"], "x": [0, 45, 100], "y": 0, "demand": [1.5, 1.5, 3]},
        sites={"id": ["W", "E"], "x": [0, 100], "y": 0, "fixed_cost": 10, "transit_days": [10, 5]},
    )
    plan = spl_engine.solve(study, "pools", settings={"pools.max_wait_hours": 6})
    assert plan.assignments["site"].tolist() == ["W", "E", "E"]
    assert plan.stock["level"].tolist() == [1, 1]


def test_plans_only_get_cheaper_and_a_seed_repeats_its_run(nigeria):
    reports = []
    plan = spl_engine.solve(nigeria, "pools", seed=3, on_progress=reports.append)
    costs = [report.plan.total for report in reports if report.plan]
    assert costs == sorted(costs, reverse=True)
    assert costs[0] > costs[-1] == plan.total
    again = spl_engine.solve(nigeria, "pools", seed=3)
    assert again.assignments.equals(plan.assignments)
    assert again.details == plan.details


@pytest.mark.parametrize(
    "stage", ["Finding", "Choosing", "Improving the sites", "Comparing", "Improving the plan"]
)
def test_stop_keeps_the_best_plan_at_any_stage(nigeria, stage):
    stop, costs = threading.Event(), []

    def watch(report):
        costs.append(report.plan.total if report.plan else np.inf)
        if report.stage.startswith(stage):
            stop.set()

    plan = spl_engine.solve(nigeria, "pools", stop=stop, on_progress=watch)
    assert (plan.stopped, plan.status, plan.meets_targets) == ("cancelled", "feasible", True)
    assert plan.lower_bound < plan.total == min(costs)


def test_stop_does_not_wait_for_the_compiler(nigeria, monkeypatch):
    stop, release = threading.Event(), threading.Event()

    def compile_for_ever():
        stop.set()
        release.wait()

    monkeypatch.setattr(warm_up, "local_search", compile_for_ever)
    try:
        plan = spl_engine.solve(nigeria, "pools", stop=stop)
    finally:
        release.set()
    assert (plan.stopped, plan.meets_targets) == ("cancelled", True)
    assert plan.gap < 0.15


def test_warming_up_leaves_nothing_to_compile_on_the_clock(nigeria, monkeypatch):
    called = []
    monkeypatch.setattr(relaxation, "ascend", lambda *arguments: called.append(arguments) or 0.0)
    warm_up.bound.__wrapped__()
    monkeypatch.undo()
    assert called
    spl_engine.solve(nigeria, "pools")
    assert [len(entry.signatures) for entry in (anneal, tabulate, relaxation.ascend)] == [1, 1, 1]


def test_the_shortest_time_limit_still_gives_a_plan(nigeria):
    plan = spl_engine.solve(nigeria, "pools", time_limit=1e-6)
    assert (plan.stopped, plan.meets_targets) == ("time_limit", True)
    assert 0 < plan.lower_bound < plan.total


def test_kept_sites_keep_their_pools_transit(nigeria):
    first = spl_engine.solve(nigeria, "pools", time_limit=1e-6)
    plan = spl_engine.solve(nigeria, "pools", from_plan=first, time_limit=2)
    assert plan.sites.equals(first.sites)
    again = spl_engine.evaluate(nigeria, plan, "pools")
    assert (again.total, again.meets_targets) == (pytest.approx(plan.total), True)
