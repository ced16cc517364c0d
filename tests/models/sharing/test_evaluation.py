import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spl_engine
from spl_engine.errors import InputError, NoPlanError
from spl_engine.models.sharing import sourcing
from spl_engine.models.sharing.problem import Problem
from spl_engine.models.sharing.trial import try_out
from tests.builders import CASES, make_study
from tests.models.sharing.references import dense_chain, papers_fixed_point
from tests.models.sharing.studies import odd_study, paper_study, stock_plan, targets

EXPECTED = json.loads((CASES / "sharing" / "expected.json").read_text(encoding="utf-8"))
SOME_STOCK = st.lists(st.integers(0, 3), min_size=4, max_size=4)


def priced(study, levels, evaluation="auto"):
    plan = stock_plan(study, levels[: len(study.sites)])
    return spl_engine.evaluate(study, plan, "sharing", settings={"sharing.evaluation": evaluation})


def figures(plan):
    part = plan.service["parts"][0]
    return np.array([plan.total, *part["window_shares"], part["direct_share"]])


def two_sites(**rules):
    """One call a lead time at the first site, whose neighbour is 100 km away."""
    settings = {"targets": targets((1, 0.4), (3, 0.7)), "direct_cost": 500, "lateral_factor": 2} | rules
    return make_study(
        {f"sharing.{key}": value for key, value in settings.items()},
        customers={"x": [0], "y": [0], "demand": [10]},
        sites={"id": ["A", "B"], "x": [0, 100], "y": [0, 0]},
        parts={"id": ["P"], "holding_cost": [100], "lead_time_days": [36.5]},
    )


@pytest.mark.parametrize("row", EXPECTED)
def test_the_case_is_priced_as_its_independent_solver_has_it(row):
    study = spl_engine.load(CASES / "sharing", settings=row["set"])
    plan = spl_engine.evaluate(study, row["plan"], "sharing")
    assert plan.details["evaluation"] == "exact" and plan.meets_targets
    assert plan.total == pytest.approx(row["total"], abs=0.01)
    assert figures(plan)[1:] == pytest.approx([*row["window_shares"], row["direct_share"]], abs=1e-5)
    rough = spl_engine.evaluate(study, row["plan"], "sharing", settings={"sharing.evaluation": "approximate"})
    assert rough.details["evaluation"] == "approximate"
    assert rough.total == pytest.approx(row["total"], rel=0.01)
    assert figures(rough)[1:-1] == pytest.approx(row["window_shares"], abs=0.002)


@pytest.mark.parametrize("evaluation", ["exact", "approximate"])
def test_two_sites_cost_what_erlang_says_on_paper(evaluation):
    # One unit loses 1/2 of the calls and two lose 1/5, so the neighbour serves 3/10.
    plan = priced(two_sites(resupply_cost=7), [1, 1], evaluation)
    assert figures(plan)[1:] == pytest.approx([0.5, 0.8, 0.2])
    assert plan.cost == pytest.approx(
        {"total": 1776, "holding": 120, "transport": 0, "lateral": 600, "resupply": 56, "direct": 1000}
    )
    assert plan.details["laterals"] == [{"from_site": "B", "to_site": "A", "volume": pytest.approx(3)}]


@given(st.integers(0, 10_000), SOME_STOCK)
def test_the_chain_agrees_with_a_dense_solve(seed, levels):
    study = odd_study(seed, max_stock=None)
    expected = dense_chain(study, levels[: len(study.sites)])
    assert figures(priced(study, levels, "exact")) == pytest.approx(expected, rel=1e-5, abs=1e-5)


@given(st.integers(0, 10_000), SOME_STOCK)
def test_the_approximation_stays_near_the_chain_on_odd_networks(seed, levels):
    study = odd_study(seed)
    exact, rough = priced(study, levels, "exact"), priced(study, levels, "approximate")
    error = np.abs(figures(exact) - figures(rough))[1:-1]
    assert error.max() < 0.07
    assert rough.details["accuracy"][0]["share_error"] == pytest.approx(error, abs=1e-9)


@pytest.mark.parametrize("load", [1, 8])
def test_the_approximation_is_the_papers_iteration(load):
    study, levels = paper_study(3, sites=6, customers=20, load=4 * load), [1, 0, 2, 1, 1, 3]
    shares = figures(priced(study, levels, "approximate"))[1:-1]
    assert shares == pytest.approx(papers_fixed_point(study, levels), abs=1e-8)


@pytest.mark.parametrize(("load", "error"), [(1, 0.003), (8, 0.03)])
def test_the_approximation_errs_no_more_than_the_docs_say(load, error):
    study, levels = paper_study(1, load=load), [1, 1, 0, 2, 1, 1, 1, 2, 1, 1]
    gap = figures(priced(study, levels, "approximate")) - figures(priced(study, levels, "exact"))
    assert 0 < np.abs(gap[1:]).max() < error


@pytest.mark.parametrize("seed", range(8))
def test_the_simulation_agrees_with_the_chain_within_its_own_error(seed):
    study = odd_study(seed).with_settings({"scale.demand": 1 + 3 * seed})
    levels = np.array([2, 0, 3, 1][: len(study.sites)])
    part = Problem(study, study.available).part(0)
    trial, expected = try_out(part, levels), dense_chain(study, levels)
    simulated = part.figures(levels, trial.served)
    assert (np.abs(simulated[1:] - expected[1:-1]) <= 4 * trial.error + 1e-4).all()
    assert trial.error.max() < 0.005
    assert simulated[0] == pytest.approx(expected[0], rel=0.02)


def test_a_long_chain_settles_under_a_heavy_load():
    plan = priced(two_sites().with_settings({"scale.demand": 150}), [140, 30], "exact")
    loss = [1.0]
    for level in range(1, 171):
        loss.append(150 * loss[-1] / (level + 150 * loss[-1]))
    assert figures(plan)[1:] == pytest.approx([1 - loss[140], 1 - loss[170], loss[170]], abs=1e-7)


def test_trips_measured_in_pieces_give_the_same_figures(monkeypatch):
    whole = figures(priced(paper_study(1, load=8), [1] * 10))
    monkeypatch.setattr(sourcing, "_TRIES_AT_ONCE", 37)
    assert figures(priced(paper_study(1, load=8), [1] * 10)) == pytest.approx(whole, rel=1e-12)


def test_a_vast_level_is_priced_at_once():
    plan = priced(two_sites(), [10**9, 10**9])
    assert figures(plan)[1:] == pytest.approx([1, 1, 0])
    assert plan.cost["holding"] == pytest.approx(2e11)


def test_exact_refuses_a_large_chain_and_auto_says_what_it_did():
    study = paper_study(1)
    with pytest.raises(InputError, match=r"1,048,576 states.*100,000.*auto"):
        priced(study, [3] * 10, "exact")
    plan = priced(study, [3] * 10)
    assert plan.details["evaluation"] == "approximate"
    assert plan.details["accuracy"][0]["method"] == "simulation"
    assert "come from a simulation" in " ".join(plan.notes)


def test_a_fixed_point_that_does_not_settle_gives_no_figures(monkeypatch):
    monkeypatch.setattr("spl_engine.models.sharing.outcome.MOST_SWEEPS", 2)
    with pytest.raises(NoPlanError, match="didn't settle"):
        priced(paper_study(1, load=8), [1] * 10, "approximate")


def test_a_target_met_only_within_the_error_is_flagged():
    study = paper_study(1, load=8)
    rough, exact = (figures(priced(study, [1] * 10, way))[2] for way in ("approximate", "exact"))
    study = study.with_settings({"sharing.targets": targets((8, (rough + exact) / 2))})
    plan = priced(study, [1] * 10, "approximate")
    assert plan.meets_targets and "only within the approximation's error" in " ".join(plan.notes)
    assert not priced(study, [1] * 10).meets_targets


def test_each_broken_rule_is_named():
    study = two_sites(max_stock=1, targets=targets((1, 0.9)))
    study = study.with_tables(sites=study.sites.assign(status=["open", "closed"]))
    plan = priced(study, [2, 1])
    assert not plan.meets_targets
    assert plan.notes[:3] == (
        "Misses the target of 90% within 1 h: P (80%).",
        "Holds more than the stock limit at A.",
        "Uses sites that are marked closed: B.",
    )


def test_an_open_site_that_a_stock_table_leaves_out_is_still_asked_first():
    study = two_sites().with_open_sites(["A", "B"])
    plan = spl_engine.evaluate(study, {"stock": [{"site": "B", "level": 1}]}, "sharing")
    assert list(plan.sites["id"]) == ["A", "B"]
    assert plan.cost["lateral"] == pytest.approx(5 * 200)


def test_absent_stock_is_filled_in_even_where_no_stock_meets_the_targets():
    plan = spl_engine.evaluate(two_sites(), {"sites": ["A", "B"]}, "sharing")
    assert plan.meets_targets and plan.total == pytest.approx(spl_engine.solve(two_sites(), "sharing").total)
    far = spl_engine.evaluate(two_sites(), {"sites": ["B"]}, "sharing")
    assert not far.meets_targets and far.service["parts"][0]["window_shares"][1] > 0.99


def test_assignments_to_a_further_site_get_a_note():
    plan = stock_plan(two_sites(), [1, 1]) | {"assignments": [{"customer": "1", "site": "B"}]}
    plan = spl_engine.evaluate(two_sites(), plan, "sharing")
    assert list(plan.assignments["site"]) == ["A"]
    assert "assigns 1 customer elsewhere" in " ".join(plan.notes)
