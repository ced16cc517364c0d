"""A status means one thing: what is proven is said, and solve and evaluate agree."""

import itertools
import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import spl_engine
from spl_engine.cli.app import run
from spl_engine.models import MODELS, windows
from spl_engine.models.plan_views import quality
from spl_engine.solving.plan import Decisions
from tests.builders import make_study
from tests.models.test_every_model import random_study

FAULTS = Path(__file__).parents[1] / "fixtures" / "faults"


@pytest.fixture(scope="module")
def nigeria():
    return spl_engine.load("nigeria")


@pytest.fixture(scope="module")
def design(nigeria):
    return spl_engine.solve(nigeria, time_limit=3)


def line(settings=None, **sites):
    """Customers at 0, 60 and 120 km, an hour apart, each with a site."""
    return make_study(
        settings,
        customers={
            "id": ["a", "b", "c"],
            "x": [0, 60, 120],
            "y": [0, 0, 0],
            "demand": [50, 50, 1],
            "class": ["plain", "plain", "gold"],
        },
        sites={"id": ["A", "B", "C"], "x": [0, 60, 120], "y": [0, 0, 0], "fixed_cost": [10, 10, 90_000]}
        | sites,
        parts={"id": ["p"], "value": [100], "lead_time_days": [5]},
    )


def test_coverage_claims_the_fewest_sites_and_no_least_cost(nigeria):
    plan = spl_engine.solve(nigeria, "coverage")
    assert (plan.status, plan.lower_bound, len(plan.sites)) == ("feasible", None, 16)
    assert quality(plan) == "fewest sites proven; others may cost less"
    flat = spl_engine.solve(nigeria, "coverage", settings={"coverage.setup": "flat"})
    assert plan.warnings[0].startswith(f"A flat set-up costs {plan.total - flat.total:,.0f} USD a year less.")


def test_kept_sites_that_are_no_cover_give_no_plan(nigeria, design):
    with pytest.raises(spl_engine.NoPlanError, match="though other candidates reach them") as refusal:
        spl_engine.solve(nigeria, "coverage", from_plan=design)
    priced = spl_engine.evaluate(nigeria, Decisions(design.sites), "coverage")
    assert not priced.meets_targets
    assert set(refusal.value.customers) == {row["customer"] for row in priced.details["unreached"]}


@pytest.mark.parametrize("model", ["design", "pools"])
def test_only_those_whom_no_candidate_reaches_are_skipped(model):
    study = line({f"{model}.window_hours": 0.5, f"{model}.out_of_reach": "skip"})
    with pytest.raises(spl_engine.NoPlanError, match="every site that is kept") as refusal:
        spl_engine.solve(study, model, from_plan={"sites": ["A", "B"]})
    assert refusal.value.customers == ("c",)
    closed = line({f"{model}.window_hours": 0.5, f"{model}.out_of_reach": "skip"}, status=["", "", "closed"])
    plan = spl_engine.solve(closed, model, from_plan={"sites": ["A", "B"]})
    assert plan.warnings[0].startswith("Left out of the plan: 1 customer")


def test_kept_sites_overrule_marks_in_solve_and_evaluate_alike():
    study = line(status=["open", "closed", ""])
    plan = spl_engine.solve(study, from_plan={"sites": ["B", "C"]})
    assert plan.sites["id"].tolist() == ["B", "C"] and quality(plan) == "proven cheapest for these sites"
    priced = spl_engine.evaluate(study, plan.to_dict())
    warning = "The sites that were kept overrule those marked open or closed: A and B."
    assert priced.meets_targets and warning in plan.warnings and warning in priced.warnings
    assert not spl_engine.evaluate(line(status=["open", "closed", "closed"]), plan).meets_targets


def test_a_cover_that_overfills_a_stock_limit_is_no_plan():
    with pytest.raises(spl_engine.NoPlanError, match="stock limit"):
        spl_engine.solve(spl_engine.load(FAULTS / "feasible-but-misses"), "coverage")


def test_a_cover_takes_another_site_where_one_cannot_hold_the_stock():
    settings = {"coverage.tiers": [{"hours": 3}], "coverage.fill_rate": 0.95}
    assert len(spl_engine.solve(line(settings), "coverage").sites) == 1
    plan = spl_engine.solve(line(settings, max_stock=[3, 3, 3]), "coverage")
    assert plan.meets_targets and plan.sites["id"].tolist() == ["A", "B"]
    assert quality(plan) == "not proven: fewer sites may do"


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("model", MODELS)
def test_solve_and_evaluate_agree_on_kept_sites_and_no_accepted_neighbour_beats_the_bound(model, seed):
    study, random = random_study(100 + seed, model), np.random.default_rng(seed)
    ids = study.sites["id"].tolist()
    for kept in (None, {"sites": list(random.choice(ids, random.integers(1, len(ids) + 1), replace=False))}):
        try:
            plan = spl_engine.solve(study, model, from_plan=kept, time_limit=20)
        except spl_engine.SplError:
            continue
        priced = spl_engine.evaluate(study, plan.to_dict(), model)
        assert (priced.meets_targets, priced.total) == (True, pytest.approx(plan.total)), priced.notes
        assert priced.settings == plan.settings
        for row, step in itertools.product(range(min(len(plan.stock), 4)), (-1, 1)):
            stock = plan.stock.assign(level=plan.stock["level"] + step * (plan.stock.index == row))
            with suppress(spl_engine.InputError):  # A level under its own reserve.
                rival = spl_engine.evaluate(study, replace(plan, stock=stock), model)
                assert not rival.meets_targets or rival.total >= (plan.lower_bound or 0) * (1 - 1e-9)


def test_scaled_demand_leaves_the_plants_capacity_alone():
    study = line({"pools.plant_utilisation": 0.6, "pools.plant": "A"})
    plan = spl_engine.solve(study, "pools")
    busier = spl_engine.evaluate(study, plan, "pools", settings={"scale.demand": 1.3})
    tables = study.with_tables(customers=study.tables.customers.assign(demand=[65, 65, 1.3]))
    by_hand = spl_engine.evaluate(tables, plan, "pools", settings={"pools.plant_utilisation": 0.78})
    waits = [[pool["wait_hours"] for pool in each.service["pools"]] for each in (plan, busier, by_hand)]
    assert waits[1] == pytest.approx(waits[2]) and np.greater(waits[1], waits[0]).all()
    with pytest.raises(spl_engine.NoPlanError, match="120% busy") as refusal:
        spl_engine.solve(study, "pools", settings={"scale.demand": 2})
    assert spl_engine.solve(
        study, "pools", settings={"scale.demand": 2, **refusal.value.mends[0].settings}
    ).meets_targets


@pytest.mark.parametrize("model", ["design", "pools"])
def test_with_no_window_no_site_is_opened_for_one(model):
    plan = spl_engine.solve(spl_engine.load(FAULTS / "assumed-window-binds"), model)
    assert plan.sites["id"].tolist() == ["D1"]
    assert plan.warnings[0].startswith(
        "No delivery window is set, so trips have no limit. The longest is 0.5 h"
    )


def test_the_p_median_recipe_finds_the_best_pair():
    random = np.random.default_rng(3)
    points, weights = random.uniform(0, 300, (12, 2)), random.integers(1, 100, 12) ** 2
    places = {"x": points[:, 0], "y": points[:, 1]}
    study = make_study(
        {"design.fill_rate": 0, "design.max_sites": 2}, customers=places | {"demand": weights}, sites=places
    )
    km = np.linalg.norm(points[:, None] - points, axis=2)
    least = min(km[list(pair)].min(axis=0) @ weights for pair in itertools.combinations(range(12), 2))
    assert spl_engine.solve(study).total == pytest.approx(least)


def test_a_study_too_large_for_no_window_says_what_its_guess_costs(monkeypatch):
    monkeypatch.setattr("spl_engine.models.design.model.MOST_OPTIONS", 3)
    plan = spl_engine.solve(line(status=["open", "open", ""]))
    assert plan.warnings[0].startswith(
        "A window of 0.1 h is a guess, and keeps at least 1 site open, at 90,000 a year."
    )
    assert quality(plan) == "proven cheapest under a guessed window"


def test_the_guess_is_the_widest_window_that_fits():
    study, rows = line(), np.ones(3, dtype=bool)
    assert [windows.assumed_window(study, rows, most) for most in (3, 7, 9)] == [
        windows.AssumedWindow(0.1, limits=True),
        windows.AssumedWindow(1, limits=True),
        windows.AssumedWindow(2, limits=False),
    ]


def test_guesses_and_assumed_prices_are_warnings_with_their_cost(capsys):
    plan = spl_engine.solve(spl_engine.load(FAULTS / "assumed-window-binds"))
    guessed = plan.cost["holding"] + plan.cost["transport"]
    assert plan.warnings[1].startswith(
        "Its stock, 1,500 a year, rests on guesses: fill rate 90% and the lead times."
    )
    assert (
        plan.warnings[2].startswith("Assumed prices make up 29.6%")
        and f"{guessed:,.0f} a year" in plan.warnings[2]
    )
    assert set(plan.warnings) <= set(plan.notes)
    assert run(["solve", str(FAULTS / "assumed-window-binds")]) == 0
    assert "Warning: Assumed prices make up 29.6% of the cost." in capsys.readouterr().out


def test_a_study_that_gives_everything_has_no_warning(design, capsys):
    assert design.warnings == ()
    assert (
        "The class standard has no window of its own, so 4 h applies (design.window_hours)." in design.notes
    )
    for study, count in (("nigeria", 0), (str(FAULTS / "assumed-window-binds"), 6)):
        assert run(["check", study, "--json"]) == 0
        checked = json.loads(capsys.readouterr().out)
        assert len(checked["warnings"]) == count and set(checked["warnings"]) <= set(checked["notes"])


def test_those_whom_an_average_abandons_are_named():
    classes = {"gold": {"window_hours": 0.5}, "plain": {"window_hours": 4}}
    plan = spl_engine.solve(
        line({"classes": classes, "design.service": "network", "design.allow_late": True})
    )
    assert plan.meets_targets and plan.service_by_class[0]["share"] == 0
    assert plan.warnings[:2] == (
        "1 customer gets no call in time (1 gold): c.",
        "The target of 90% is an average over all classes, and gold gets 0%.",
    )
    targets = {"classes": classes, "sharing.targets": [{"hours": 0.5, "share": 0.9}]}
    shared = spl_engine.solve(line(targets), "sharing", from_plan={"sites": ["A", "B"]})
    assert shared.warnings[0] == "1 customer gets no call within 0.5 h (1 gold): c."


def test_empty_sites_and_parts_held_nowhere_are_named():
    study = line({"design.window_hours": 9})
    chained = spl_engine.solve(study, from_plan={"sites": ["A", "B", "C"]}, settings={"parts.value": 1e6})
    assert chained.warnings[0].startswith("2 open sites are left empty, at 90,010 a year: ")
    two_parts = study.with_tables(
        parts=pd.concat([study.tables.parts, study.tables.parts.assign(id="q")], ignore_index=True)
    )
    priced = spl_engine.evaluate(two_parts, {"stock": [{"site": "A", "part": "p", "level": 3}]}, "sharing")
    assert "1 part has no stock anywhere, with 50% of the calls: q." in priced.warnings


def test_classes_with_no_window_are_named():
    assert (
        "The classes gold and plain have no window of their own. Set one for each class."
        in spl_engine.solve(line()).warnings
    )


@pytest.mark.parametrize(
    ("share", "words"),
    [(0.98, "within 2% of the cheapest"), (0.074, "not proven: a plan up to 92.6% cheaper may exist")],
)
def test_a_wide_gap_is_worded_as_doubt(design, share, words):
    assert quality(replace(design, status="feasible", lower_bound=design.total * share)) == words


def test_ctrl_c_before_any_plan_exits_130(monkeypatch, capsys):
    def stopped_at_once(*_, stop, **__):
        stop.set()
        raise spl_engine.NoPlanError("The search was stopped before it had found a plan.")

    monkeypatch.setattr("spl_engine.api.solve", stopped_at_once)
    assert run(["solve", "nigeria"]) == 130
    assert "Stopped before a plan was found." in capsys.readouterr().err
