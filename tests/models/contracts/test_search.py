import itertools
import json
import threading

import numpy as np
import pytest

import spl_engine
from spl_engine.models.contracts.contract_terms import service_of
from spl_engine.models.contracts.policies.item import Policy
from spl_engine.models.contracts.policies.outcomes import outcome_of
from spl_engine.models.contracts.problem import Problem
from tests.builders import CASES
from tests.models.contracts.studies import SHORTAGES, STRATEGIES, drawn_study, every_policy, rules

ROWS = json.loads((CASES / "contracts" / "expected.json").read_text("utf-8"))
NO_HURRY = 600


def solve(study, strategy, **options):
    options = {"time_limit": NO_HURRY, "settings": {"contracts.strategy": strategy}} | options
    return spl_engine.solve(study, "contracts", **options)


def waits(plan):
    return [row["wait_hours"] for row in plan.service["customers"]]


@pytest.mark.parametrize("row", ROWS, ids=lambda row: "-".join(row["set"].values()))
def test_the_case_is_reproduced_solved_and_evaluated(row):
    study = spl_engine.load(CASES / "contracts" / "study.toml", settings=row["set"])
    given = spl_engine.evaluate(study, row["plan"], "contracts")
    assert given.meets_targets and given.total == pytest.approx(row["total"], rel=1e-6)
    assert waits(given) == pytest.approx(row["wait_hours"], abs=1e-4)

    solved = spl_engine.solve(study, "contracts", time_limit=NO_HURRY)
    assert solved.status == "optimal" and solved.total == pytest.approx(row["total"], rel=1e-6)
    again = spl_engine.evaluate(study, solved.to_dict(), "contracts")
    assert again.meets_targets and again.cost == pytest.approx(solved.cost) and waits(again) == waits(solved)


def brute_force(study, strategy):
    """The least cost over every pair of policies for two parts."""
    (warehouse,) = Problem(study, service_of(study)).warehouses
    cost, waiting = np.zeros(1), np.zeros((1, len(warehouse.customers)))
    for item in warehouse.items:
        outcomes = [outcome_of(item, policy) for policy in every_policy(item, strategy, 7, 2)]
        own = np.zeros((len(outcomes), len(warehouse.customers)))
        own[:, item.users] = [outcome.waiting for outcome in outcomes]
        cost = np.add.outer(cost, [outcome.cost for outcome in outcomes]).ravel()
        waiting = (waiting[:, None] + own).reshape(len(cost), -1)
    return cost[(waiting <= warehouse.allowed).all(axis=1)].min()


@pytest.mark.parametrize("shortage", SHORTAGES)
@pytest.mark.parametrize("seed", range(6))
def test_every_strategy_reaches_brute_forces_optimum_and_no_bound_passes_it(seed, shortage):
    study = drawn_study(seed, shortage, parts=2, customers=3)
    for strategy in STRATEGIES:
        bounds, best = [], brute_force(study, strategy)
        plan = solve(study, strategy, on_progress=lambda now, told=bounds: told.append(now.lower_bound or 0))
        assert plan.meets_targets and plan.total == pytest.approx(best, rel=1e-9)
        assert max(bounds) <= best * (1 + 1e-9)
        assert plan.status == "optimal"


@pytest.mark.parametrize("shortage", SHORTAGES)
@pytest.mark.parametrize(("parts", "customers"), [(7, 5), (3, 130)])
def test_a_richer_strategy_is_never_dearer(parts, customers, shortage):
    study = drawn_study(1, shortage, parts, customers, most_calls=60 / customers + 1)
    plans = {strategy: solve(study, strategy) for strategy in STRATEGIES}
    compared = [
        {row["strategy"]: row["total"] for row in plan.details["strategies"]} for plan in plans.values()
    ]
    for cost in ({strategy: plan.total for strategy, plan in plans.items()}, *compared):
        assert cost["combined"] <= min(cost["dedicated"], cost["reserved"]) + 1e-6
        assert max(cost["dedicated"], cost["reserved"]) <= cost["uniform"] + 1e-6
    for plan in plans.values():
        assert all(
            row["lower_bound"] <= plans[row["strategy"]].total + 1e-6 for row in plan.details["strategies"]
        )


@pytest.mark.parametrize("shortage", SHORTAGES)
def test_hundreds_of_calls_in_a_lead_time_give_a_plan_near_its_bound(shortage):
    study = drawn_study(2, shortage, parts=2, customers=3, most_calls=9000)
    assert study.demand.by_part.max() * study.lead_time_days.min() / 365 > 100
    plan = solve(study, "combined")
    assert plan.meets_targets and np.isfinite(waits(plan)).all() and plan.gap < 0.01


def test_plans_come_early_and_improve_and_a_seed_repeats_them():
    study, told = drawn_study(3, "backorder", parts=6, customers=4), []
    plan = solve(study, "combined", on_progress=told.append, seed=5)
    first = next(now for now in told if now.plan)
    totals = [now.plan.total for now in told if now.plan]
    assert first.stage == "Finding a first plan" and first.plan.meets_targets
    assert totals == sorted(totals, reverse=True) and totals[0] > totals[-1] == plan.total
    assert solve(study, "combined", seed=5).stock.equals(plan.stock)


@pytest.mark.parametrize("shortage", SHORTAGES)
@pytest.mark.parametrize("gold_hours", [3, 0.2])
def test_stop_and_the_time_limit_keep_a_plan_that_meets_the_limits(shortage, gold_hours):
    study = drawn_study(4, shortage, 12, 6).with_settings({"classes.gold.max_wait_hours": gold_hours})
    stop = threading.Event()
    stopped = solve(study, "combined", stop=stop, on_progress=lambda now: now.plan and stop.set())
    hurried = solve(study, "combined", time_limit=1e-9)
    assert (stopped.stopped, hurried.stopped) == ("cancelled", "time_limit")
    for plan in (stopped, hurried):
        assert plan.status == "feasible"
        assert spl_engine.evaluate(
            study, plan, "contracts", settings=rules("combined", shortage)
        ).meets_targets


def test_with_many_customers_the_levels_match_a_search_of_them_all():
    """Under backordering the customers are independent once the warehouse's levels are set."""
    study = drawn_study(5, "backorder", parts=2, customers=130, most_calls=2)
    (warehouse,) = Problem(study, service_of(study)).warehouses
    levels, units = np.arange(22), np.arange(3)
    waiting = np.zeros((2, len(levels), len(warehouse.customers), len(units)))
    for index, item in enumerate(warehouse.items):
        for level, count in itertools.product(levels, units):
            policy = Policy.dedicating(level, np.full(len(item.users), count))
            waiting[index, level, item.users, count] = outcome_of(item, policy).waiting
    first, second = warehouse.items
    enough = (
        waiting[0, :, None, :, :, None] + waiting[1, None, :, :, None, :] <= warehouse.allowed[:, None, None]
    )
    own = np.add.outer(first.dedicated_holding * units, second.dedicated_holding * units)
    cost = np.add.outer(first.holding * levels, second.holding * levels)
    best = (cost + np.where(enough, own, np.inf).min(axis=(3, 4)).sum(axis=2)).min()
    plan = solve(study, "dedicated")
    assert plan.lower_bound <= best and plan.total == pytest.approx(best)
    assert plan.stock["customer"].notna().any()


@pytest.mark.parametrize("name", ["nigeria", "germany"])
def test_a_sample_has_a_plan_under_each_strategy_and_each_saves(name):
    plan = spl_engine.solve(spl_engine.load(name), "contracts", time_limit=NO_HURRY)
    uniform, dedicated, reserved, combined = (row["total"] for row in plan.details["strategies"])
    assert combined < min(dedicated, reserved) and max(dedicated, reserved) < 0.95 * uniform
    assert plan.gap < 0.04
