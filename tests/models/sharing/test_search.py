import itertools
import json
import threading

import numpy as np
import pytest

import spl_engine
from spl_engine.errors import InputError, NoPlanError
from spl_engine.models.sharing.outcome import assess
from spl_engine.models.sharing.problem import Problem, meets
from spl_engine.models.sharing.search import warm_up
from spl_engine.models.sharing.search.bound import relaxed_bound
from spl_engine.models.sharing.search.exact import Enumeration, Floors
from spl_engine.solving import compiling
from tests.builders import CASES, make_study
from tests.models.sharing.references import replay
from tests.models.sharing.studies import large_study, odd_study, paper_study, targets

EXPECTED = json.loads((CASES / "sharing" / "expected.json").read_text(encoding="utf-8"))


def solve(study, **options):
    return spl_engine.solve(study, "sharing", **options)


def brute_force(part, evaluation, most):
    """Every stock that meets the targets, cheapest first."""
    vectors = itertools.product(range(most + 1), repeat=len(part.sourcing))
    readings = (assess(part, np.array(levels), evaluation) for levels in vectors)
    return sorted(
        (one for one in readings if meets(one.shares, part.problem.targets)), key=lambda one: one.cost
    )


@pytest.mark.parametrize("row", EXPECTED)
@pytest.mark.parametrize("evaluation", ["auto", "exact", "approximate"])
def test_the_case_is_solved_and_proven(row, evaluation):
    plan = solve(spl_engine.load(CASES / "sharing"), settings=row["set"] | {"sharing.evaluation": evaluation})
    assert plan.status == "optimal"
    assert plan.details["evaluation"] == ("exact" if evaluation == "auto" else evaluation)
    assert plan.total == pytest.approx(row["total"], rel=0.01 if evaluation == "approximate" else 1e-6)


def test_the_saving_is_against_the_cheapest_plan_without_sharing():
    alone = solve(spl_engine.load(CASES / "sharing")).details["without_sharing"]
    assert (alone["total"], alone["units"]) == (pytest.approx(EXPECTED[1]["total"]), 7)


@pytest.mark.parametrize("evaluation", ["exact", "approximate"])
@pytest.mark.parametrize("seed", range(30))
def test_the_search_and_each_bound_agree_with_brute_force(seed, evaluation):
    study = odd_study(seed, evaluation=evaluation, max_stock=3)
    part = Problem(study, study.available).part(0)
    feasible = brute_force(part, evaluation, 3)
    if not feasible:
        with pytest.raises(NoPlanError):
            solve(study)
        return
    least, dearest, plan = feasible[0].cost, feasible[-1], solve(study)
    assert plan.status == "optimal" and plan.total == pytest.approx(least, rel=1e-5, abs=1e-6)
    enumeration = Enumeration(part, dearest.levels, dearest.cost, evaluation == "exact", lambda: False)
    enumeration.run(np.inf)
    assert (enumeration.cost, enumeration.bound) == pytest.approx((least, least), rel=1e-6, abs=1e-6)
    relaxed = relaxed_bound(part, dearest.levels, 1.2 * least, evaluation != "exact", np.inf, lambda: False)
    assert max(relaxed, Floors(part).least) <= least * (1 + 1e-8) + 1e-6


@pytest.mark.parametrize("evaluation", ["exact", "approximate"])
def test_the_relaxed_bound_is_true_and_useful_on_a_busy_network(evaluation):
    study = paper_study(2, sites=3, customers=30, load=15, max_stock=6, targets=targets((6, 0.3), (16, 0.9)))
    part = Problem(study, study.available).part(0)
    best = brute_force(part, evaluation, 6)[0]
    bound = relaxed_bound(part, best.levels, 1.05 * best.cost, evaluation != "exact", np.inf, lambda: False)
    assert Floors(part).least < bound <= best.cost


@pytest.mark.parametrize("scope", ["all", "pool", "none"])
def test_each_part_is_planned_as_it_would_be_alone(scope):
    study = large_study(5, sites=4, customers=12, parts=3, scope=scope, targets=targets((12, 0.8)))
    study = study.with_tables(sites=study.sites.assign(pool=["a", "a", "b", "b"]))
    plan, least = solve(study, settings={"sharing.max_stock": 2}, threads=3), 0
    for row in range(3):
        part = Problem(study, study.available).part(row)
        least += brute_force(part, "exact", 2)[0].cost
    assert (plan.status, plan.total) == ("optimal", pytest.approx(least, rel=1e-5))


def test_the_papers_largest_size_is_proven():
    plan = solve(paper_study(1, evaluation="approximate"))
    assert (plan.status, plan.stopped) == ("optimal", "finished")


def test_auto_returns_a_plan_that_the_chain_passes_where_the_approximation_misleads():
    study = paper_study(4, sites=6, load=8, holding=40_000, max_stock=None, targets=targets((9, 0.8)))
    rough = solve(study, settings={"sharing.evaluation": "approximate"})
    claimed = rough.service["parts"][0]["window_shares"][0]
    study = study.with_settings({"sharing.targets": targets((9, claimed - 1e-4))})
    assert not spl_engine.evaluate(study, rough, "sharing").meets_targets
    plan = solve(study)
    assert (plan.status, plan.details["evaluation"]) == ("optimal", "exact")
    assert spl_engine.evaluate(study, plan, "sharing", settings={"sharing.evaluation": "exact"}).meets_targets


@pytest.mark.parametrize("scope", ["all", "none"])
def test_an_unset_limit_never_binds(scope):
    study = paper_study(2, sites=2, load=400, max_stock=None, scope=scope, targets=targets((30, 0.999)))
    study = study.with_settings({"sharing.evaluation": "approximate"})
    plan = solve(study)
    assert plan.stock["level"].max() > 100 and plan.service["parts"][0]["window_shares"][0] >= 0.999
    roomy = solve(study, settings={"sharing.max_stock": 10_000})
    assert roomy.total == pytest.approx(plan.total)


def test_free_stock_ends_with_a_proof():
    assert solve(paper_study(1, holding=0, max_stock=None, evaluation="approximate")).status == "optimal"


def test_a_large_network_gets_early_plans_a_true_bound_and_the_same_plan_again():
    study, seen = large_study(2, sites=30, customers=1200, parts=2, targets=targets((3, 0.6), (7, 0.95))), []
    plan = solve(study, on_progress=lambda progress: progress.plan and seen.append(progress.plan.total))
    assert plan.status == "feasible" and 0 < plan.gap < 0.25
    assert seen[0] > seen[-1] == pytest.approx(plan.total)
    again = spl_engine.evaluate(study, plan, "sharing")
    assert again.meets_targets and again.total == pytest.approx(plan.total, rel=1e-12)


def test_the_same_seed_gives_the_same_plan():
    study = large_study(3, sites=14, customers=150, parts=3, targets=targets((5, 0.6), (9, 0.9)))
    first, second = (
        spl_engine.evaluate(study, {"sites": list(study.sites["id"])}, "sharing") for _ in range(2)
    )
    assert first.stock.equals(second.stock)


def test_stop_keeps_the_best_plan_so_far():
    stop = threading.Event()
    study = large_study(2, sites=30, customers=300, parts=4, targets=targets((3, 0.6)))
    plan = solve(study, stop=stop, on_progress=lambda progress: progress.plan and stop.set())
    assert (plan.stopped, plan.status, plan.meets_targets) == ("cancelled", "feasible", True)
    with pytest.raises(NoPlanError, match="stopped before"):
        solve(study, stop=stop)


@pytest.mark.parametrize("seed", [0, 1, 2, 5])
def test_a_first_plan_comes_while_the_solver_compiles_and_keeps_its_promise(seed, monkeypatch):
    stop, study = (
        threading.Event(),
        paper_study(seed, sites=4, load=6, max_stock=None, targets=targets((9, 0.6), (20, 0.9))),
    )
    monkeypatch.setattr(compiling, "_SECONDS_TO_LOAD", 0)
    monkeypatch.setattr(warm_up, "evaluations", lambda: stop.wait(30))
    plan = solve(study, stop=stop, on_progress=lambda progress: progress.plan and stop.set())
    assert (plan.stopped, plan.details["accuracy"][0]["method"]) == ("cancelled", "unchecked")
    assert "unchecked estimates" in plan.notes[0]
    exact = spl_engine.evaluate(study, plan, "sharing", settings={"sharing.evaluation": "exact"})
    assert exact.meets_targets and exact.total == pytest.approx(plan.total, rel=0.1)


def test_a_simulated_plan_keeps_its_targets_where_the_approximation_would_miss_them():
    study = large_study(4, sites=40, customers=500, parts=1, targets=targets((4, 0.9)), direct_cost=1500)
    study = study.with_settings({"scale.holding_cost": 300, "scale.demand": 0.5})
    sites = {"sites": list(study.sites["id"])}
    rough = spl_engine.evaluate(study, sites, "sharing", settings={"sharing.evaluation": "approximate"})
    assert "may be missed in practice" in " ".join(rough.notes)
    assert replay(study, rough, 0, 100_000)[0][0] < 0.895
    assert replay(study, spl_engine.evaluate(study, sites, "sharing"), 0, 400_000)[0][0] > 0.897


def test_the_time_limit_ends_the_search_with_its_first_plan():
    study = large_study(2, sites=30, customers=300, parts=4, targets=targets((3, 0.6)))
    plan = solve(study, time_limit=1e-9)
    assert (plan.stopped, plan.status, plan.meets_targets) == ("time_limit", "feasible", True)


def test_a_target_beyond_reach_gives_the_reachable_share_and_mends_that_work():
    study = make_study(
        {"sharing.targets": targets((1, 0.9))},
        customers={"id": ["near", "far"], "x": [10, 200], "y": [0, 0], "demand": [3, 1]},
        sites={"x": [0], "y": [0]},
    )
    with pytest.raises(NoPlanError, match="90% within 1 h: only 75% of demand") as refusal:
        solve(study)
    assert refusal.value.customers == ("far",)
    assert [mend.label for mend in refusal.value.mends] == [
        "Ask for 74% within 1 h",
        "Ask for 90% within 3.4 h",
    ]
    assert all(solve(study, settings=mend.settings).meets_targets for mend in refusal.value.mends)


def test_a_share_just_short_of_its_target_is_not_rounded_up_to_it():
    customers = {"x": [10, 200], "y": [0, 0], "demand": [9497, 503]}
    study = make_study(
        {"sharing.targets": targets((1, 0.95))}, customers=customers, sites={"x": [0], "y": [0]}
    )
    with pytest.raises(NoPlanError, match=r"95% within 1 h: only 94\.9% of demand"):
        solve(study)


def test_a_stock_limit_that_binds_gives_the_share_it_allows():
    study = paper_study(1, load=12, max_stock=1)
    with pytest.raises(NoPlanError, match=r"stock limit, P reaches only .*% within 4 h") as refusal:
        solve(study)
    assert solve(study, settings=refusal.value.mends[-1].settings).meets_targets


def test_shares_of_one_and_above_are_refused():
    with pytest.raises(InputError, match=r"sharing\.targets"):
        paper_study(1, targets=targets((4, 1.2)))
    with pytest.raises(NoPlanError, match="sometimes empty"):
        solve(paper_study(1, targets=targets((100, 1))))


@pytest.mark.parametrize(("sites", "load"), [(17, 1), (9, 300)])
def test_exact_is_refused_past_its_states(sites, load):
    study = paper_study(
        1, sites=sites, load=load, max_stock=None, evaluation="exact", targets=targets((9, 0.8))
    )
    with pytest.raises(InputError, match=r"100,000.*auto"):
        solve(study)


def test_positions_alone_give_a_plan_and_say_what_was_assumed():
    random = np.random.default_rng(0)
    customers, sites = ({"x": random.uniform(5, 9, n), "y": random.uniform(48, 52, n)} for n in (60, 12))
    plan = solve(make_study(planar=False, customers=customers, sites=sites))
    assert plan.meets_targets and len(plan.settings["sharing"]["targets"]) == 2
    assert all(any(key in note for note in plan.notes) for key in ("sharing.targets", "sharing.direct_cost"))


def test_no_targets_no_demand_and_no_way_in_all_give_plans():
    study = paper_study(1, sites=3, customers=4, targets=[])
    assert solve(study).status == "optimal"
    idle = solve(study, settings={"scale.demand": 0, "sharing.targets": None})
    assert (idle.total, idle.status, len(idle.stock)) == (0, "optimal", 0)
    lanes = make_study(
        customers=study.customers, sites=study.sites, lanes={"site": [1, 2], "customer": [1, 1]}
    )
    plan = solve(lanes)
    assert "No open site has a way to 3 customers" in " ".join(plan.notes)


def test_the_sites_are_those_marked_open_or_an_earlier_plans():
    study = paper_study(1, sites=5, targets=targets((20, 0.8)))
    marked = study.with_tables(sites=study.sites.assign(status=["open", "", "open", "closed", ""]))
    assert list(solve(marked).sites["id"]) == ["1", "3"]
    assert list(solve(marked, from_plan={"sites": ["2", "3"]}).sites["id"]) == ["2", "3"]


@pytest.mark.parametrize(("sample", "scope"), [("nigeria", "all"), ("united_kingdom", "pool")])
def test_a_samples_promises_hold_in_a_plain_replay(sample, scope):
    study = spl_engine.load(sample, settings={"sharing.scope": scope})
    plan = spl_engine.evaluate(study, {"sites": list(study.sites["id"])}, "sharing")
    assert plan.meets_targets
    for part in (0, len(study.parts) - 1):
        shares, central = replay(study, plan, part, 120_000)
        assert shares == pytest.approx(plan.service["parts"][part]["window_shares"], abs=0.008)
        assert central == pytest.approx(plan.service["parts"][part]["direct_share"], abs=0.004)
