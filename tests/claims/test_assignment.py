"""The best assignments for given stock, and one rule for both sides of a comparison."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import spl_engine
from spl_engine.cli.app import run
from spl_engine.models.comparison import against_baseline
from spl_engine.models.plan_views import view_of
from spl_engine.solving.plan import Decisions, decisions_of
from tests.builders import make_study


def scattered(seed, rules, customers=4, parts=2):
    random = np.random.default_rng(seed)

    def places(count, prefix):
        return {
            "id": [f"{prefix}{n}" for n in range(count)],
            "x": random.uniform(0, 100, count),
            "y": random.uniform(0, 100, count),
        }

    return make_study(
        rules,
        customers=places(customers, "c") | {"demand": random.uniform(2, 30, customers)},
        sites=places(3, "s") | {"fixed_cost": [100] * 3},
        parts={
            "id": [f"p{n}" for n in range(parts)],
            "value": random.uniform(100, 20_000, parts),
            "lead_time_days": random.uniform(5, 30, parts),
        },
    )


def table_of(plan):
    return Decisions(stock=plan.stock[["site", "part", "level"]])


def fill(study, plan):
    return np.average([part["fill_rate"] for part in plan.service["parts"]], weights=study.demand.by_part)


def test_a_call_goes_past_an_empty_site():
    study = make_study(
        {"design.window_hours": 2},
        customers={"id": ["c"], "x": [0], "y": [0]},
        sites={"id": ["near", "far", "too far"], "x": [10, 50, 500], "y": [0, 0, 0]},
    )
    today = {
        "stock": [{"site": site, "level": level} for site, level in (("near", 0), ("far", 1), ("too far", 5))]
    }
    nearest, best = (spl_engine.evaluate(study, today, assign=rule) for rule in ("nearest", "best"))
    assert (fill(study, nearest), nearest.meets_targets) == (0, False)
    assert (fill(study, best), best.cost["transport"]) == (pytest.approx(np.exp(-7 / 365)), 50)
    assert spl_engine.evaluate(study, today).to_dict()["assigned"] == "nearest"
    with pytest.raises(spl_engine.InputError, match="nearest or best"):
        spl_engine.evaluate(study, today, assign="furthest")


@settings(max_examples=20)
@given(st.integers(0, 10_000), st.sampled_from(["site", "network"]), st.booleans())
def test_no_whole_assignment_beats_the_best(seed, service, single_source):
    study = scattered(
        seed,
        {"design.window_hours": 9, "design.service": service, "design.single_source": single_source},
        3,
        1,
    )
    levels = np.random.default_rng(seed).integers(1, 4, 3)
    today = {"stock": [{"site": f"s{n}", "level": int(level)} for n, level in enumerate(levels)]}
    best = spl_engine.evaluate(study, today, assign="best")
    rivals = (
        [
            spl_engine.evaluate(
                study,
                today
                | {
                    "assignments": [{"customer": f"c{n}", "site": f"s{site}"} for n, site in enumerate(sites)]
                },
            )
            for sites in itertools.product(range(3), repeat=3)
        ]
        if seed % 5 == 0
        else [spl_engine.evaluate(study, today)]
    )
    if meeting := [rival.total for rival in rivals if rival.meets_targets]:
        assert best.meets_targets and best.total <= min(meeting) * (1 + 1e-5)
    elif not best.meets_targets:
        assert fill(study, best) >= fill(study, spl_engine.evaluate(study, today)) - 1e-4


@pytest.mark.parametrize(
    "rules",
    [
        {},
        {"design.service": "network"},
        {"design.single_source": True},
        {"design.service": "network", "design.allow_late": True},
    ],
)
def test_a_designs_own_stock_meets_its_targets_at_its_cost(rules):
    study = scattered(1, {"design.window_hours": 1.4, "design.fill_rate": 0.95} | rules, 25, 8)
    plan = spl_engine.solve(study, time_limit=3)
    assert not spl_engine.evaluate(study, table_of(plan)).meets_targets
    best = spl_engine.evaluate(study, table_of(plan), assign="best")
    assert best.meets_targets and best.total <= plan.total * (1 + 1e-4)


@pytest.mark.parametrize("model", ["coverage", "design", "pools", "sharing", "contracts"])
def test_the_same_stock_scores_the_same_on_both_sides(model):
    study = scattered(2, {"design.window_hours": 1.2, "contracts.strategy": "uniform"}, 25, 4)
    plan = spl_engine.solve(study, model, time_limit=3)
    as_table = Decisions(
        stock=plan.stock[["site", "part", "level"]], details={"plant_stock": plan.details.get("plant_stock")}
    )
    if len(plan.sites) != plan.stock["site"].nunique():
        as_table = Decisions(plan.sites, as_table.stock, details=as_table.details)
    today = spl_engine.evaluate(study, as_table, model)
    for shown, baseline in ((plan, as_table), (plan, decisions_of(today)), (today, decisions_of(plan))):
        compared = against_baseline(view_of(study, shown), baseline)
        assert compared.solved.notes[0] == "This plan costs the same as Base line."
        service = next(table for table in compared.tables if table.key == "compared_figures").frame.set_index(
            "figure"
        )
        assert service.at["Service", "before"] == service.at["Service", "after"]


def test_pools_moves_a_customer_to_the_pool_that_has_the_stock():
    study = make_study(
        {"pools.window_hours": 2, "pools.plant": "near", "pools.max_wait_hours": 8},
        customers={"id": ["c"], "x": [0], "y": [0], "demand": [20]},
        sites={"id": ["near", "far"], "x": [10, 50], "y": [0, 0]},
    )
    today = {"stock": [{"site": "near", "level": 0}, {"site": "far", "level": 30}], "plant_stock": 0}
    assert not spl_engine.evaluate(study, today, "pools").meets_targets
    best = spl_engine.evaluate(study, today, "pools", assign="best")
    assert best.meets_targets and best.assignments["site"].tolist() == ["far"]


@pytest.mark.parametrize("model", ["coverage", "pools"])
def test_an_exported_table_reads_back_as_a_plan_that_meets_its_targets(model, tmp_path, capsys):
    table = str(tmp_path / "stock.csv")
    plan = spl_engine.solve(spl_engine.load("nigeria"), model, time_limit=3)
    spl_engine.export(spl_engine.load("nigeria"), plan, table)
    assert run(["evaluate", "nigeria", table, "-m", model, "--assign", "best"]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert "Meets its targets yes" in lines and f"Units in stock {plan.units}" in lines
