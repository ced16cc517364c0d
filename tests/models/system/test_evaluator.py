"""The evaluator against the case's own simulation, textbook formulas, and figures that can be checked on paper."""

import json
import math

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import poisson

import spl_engine
from tests.builders import CASES, make_study
from tests.models.system.studies import one_part

CASE = CASES / "system"


def priced(study, depot=(), central=0, sites=("1",)):
    stock = [{"site": site, "part": "p", "level": level} for site, level in zip(sites, depot, strict=False)]
    plan = {"sites": list(sites), "stock": stock, "central_stock": [{"part": "p", "level": central}]}
    return spl_engine.evaluate(study, plan, "system")


def share(plan):
    return plan.service["classes"][0]["in_time"]


def erlang(load, level):
    return poisson.pmf(level, load) / poisson.cdf(level, load)


def test_the_case_s_plan_has_the_figures_of_an_independent_simulation():
    plan = spl_engine.evaluate(spl_engine.load(CASE / "study.toml"), CASE / "plan.json", "system")
    expected = json.loads((CASE / "expected.json").read_text())
    assert plan.total == pytest.approx(expected["total"], rel=2e-4)
    assert plan.stock_value == expected["stock_value"]
    shares = {row["id"]: row["in_time"] for row in plan.service["classes"]}
    assert shares == pytest.approx(expected["in_time"], abs=4e-4)
    assert plan.service["backstop_share"] == pytest.approx(expected["backstop_share"], abs=3e-4)
    worst = min(row["in_time"] for row in plan.service["customers"])
    assert worst == pytest.approx(expected["worst_customer_in_time"], abs=0.005)
    assert plan.meets_targets
    rows = plan.to_dict()["assignments"]
    assert {row["part"] for row in rows} == {None}
    assert len({row["customer"] for row in rows}) == len(rows)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(rate=st.floats(0.01, 10_000), lead=st.floats(0, 90), spare=st.integers(0, 6))
def test_one_depot_with_no_central_stock_gives_erlang_s_formula(rate, lead, spare):
    load = rate * (lead + 2) / 365
    level = int(load) + spare
    plan, loss = priced(one_part(rate, lead=lead), [level]), erlang(load, level)
    assert share(plan) == pytest.approx(1 - loss, abs=1e-9)
    assert plan.total == pytest.approx(1000 + 500 * level + rate * ((1 - loss) * (60 + 12) + loss * 90))


@settings(max_examples=20, deadline=None, derandomize=True)
@given(rate=st.floats(0.01, 10_000), lead=st.floats(3, 90), spare=st.integers(0, 6))
def test_no_depot_gives_the_poisson_fill_rate(rate, lead, spare):
    level = int(rate * lead / 365) + spare
    plan = priced(one_part(rate, window=20, lead=lead), central=level, sites=())
    assert share(plan) == pytest.approx(poisson.cdf(level - 1, rate * lead / 365), abs=1e-9)
    within_backstop = poisson.cdf(level - 1, rate * (lead - 52 / 24) / 365)
    assert plan.service["backstop_share"] == pytest.approx(within_backstop, abs=1e-9)
    assert plan.total == pytest.approx(500 * level + 90 * rate)


def test_two_depots_in_one_list_lose_what_one_with_both_their_units_would():
    """A formula that took the overflow for Poisson would be 0.02 too hopeful here."""
    plan = priced(one_part(30, sites=2), [2, 2], sites=("1", "2"))
    assert share(plan) == pytest.approx(1 - erlang(30 * 32 / 365, 4), abs=0.001)


def test_an_ample_warehouse_leaves_a_depot_only_its_transit():
    assert share(priced(one_part(200), [2], central=10**9)) == pytest.approx(1 - erlang(200 * 2 / 365, 2))


def test_a_call_that_finds_the_depot_empty_finds_the_warehouse_empty_too():
    """With no transit, a unit at each is as two in a row, so a miss means that both are on order."""
    plan = priced(one_part(6, transit=0, system__backstop_hours=20), [1], central=1)
    assert plan.service["backstop_share"] == pytest.approx(share(plan), abs=1e-9)
    assert 0.9 < share(plan) < 0.95


def test_a_supplier_who_delivers_just_in_time_needs_no_stock():
    assert share(priced(one_part(window=68, lead=2), sites=())) == 1
    assert share(priced(one_part(window=67.9, lead=2), sites=())) == 0


def test_handling_is_paid_on_the_calls_that_a_depot_serves():
    plan = priced(one_part(sites__handling_cost=5), [2])
    assert plan.cost["handling"] == pytest.approx(5 * 12 * share(plan))


def test_a_part_s_own_window_can_make_a_next_day_customer_s_call_urgent():
    study = make_study(
        {"classes.slow.window_hours": 24, "system.direct_cost": 0},
        customers={"x": [0.0], "y": [0.0], "class": ["slow"], "demand": [2.0]},
        sites={"x": [30.0], "y": [0.0]},
        parts={"id": ["p", "q"], "window_hours": [1, math.nan], "lead_time_days": [36.5, 0]},
    )
    assert [row["in_time"] for row in priced(study, [1]).details["part_service"]] == pytest.approx(
        [1 / 1.1, 1]
    )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"system.in_time": 0.999}, "Too few calls arrive in time"),
        ({"system.in_time": 0.999, "system.promise": "customer"}, "1 customer gets too few calls in time"),
        ({"system.backstop_share": 0.999}, "within the backstop of 72 h"),
        ({"parts.min_in_time": 0.999}, "1 part is below its floor"),
        ({"sites.max_units": 3}, "4, with room for 3"),
        ({"system.budget": 7999}, "worth 8,000, and the budget is 7,999"),
        ({"system.max_sites": 0}, "at most 0 may be open"),
        (
            {"system.window_hours": 0.5, "system.in_time": 0, "system.backstop_share": 0},
            "no open depot within",
        ),
    ],
)
def test_each_broken_promise_is_named(changes, words):
    assert priced(one_part(), [4]).meets_targets
    plan = priced(one_part().with_settings(changes), [4])
    assert not plan.meets_targets
    assert words in plan.notes[0]


def test_a_sampled_share_right_on_its_target_is_not_called_met():
    study, exact = one_part(30, sites=2, system__backstop_share=0), 1 - erlang(30 * 32 / 365, 4)
    plan = priced(study.with_settings({"system.in_time": exact}), [2, 2], sites=("1", "2"))
    assert not plan.meets_targets
    assert "too close to the target" in plan.notes[0]


def test_without_an_echelon_column_the_central_site_s_rows_are_central(tmp_path):
    study, table = one_part(sites=2), tmp_path / "today.csv"
    pd.DataFrame({"site": ["1", "2"], "part": "p", "level": [3, 1]}).to_csv(table, index=False)
    plan = spl_engine.evaluate(study, table, "system")
    assert (plan.sites["id"].tolist(), plan.details["central_stock"]) == (["2"], [{"part": "p", "level": 3}])
    assert spl_engine.solve(study, "system", from_plan=table).sites["id"].tolist() == ["2"]


def test_a_plan_of_sites_alone_gets_stock_that_meets_the_targets():
    plan = spl_engine.evaluate(one_part(sites=2), {"sites": ["2"]}, "system")
    assert plan.meets_targets
    assert plan.sites["id"].tolist() == ["2"]


def test_a_floor_that_can_t_be_read_stops_this_model_and_no_other(tmp_path):
    (tmp_path / "parts.csv").write_text("id,value,min_in_time\np,100,1.5\n")
    places = pd.DataFrame({"lon": [8.0], "lat": [50.0]})
    study = spl_engine.build(customers=places, sites=places, parts=tmp_path / "parts.csv")
    with pytest.raises(spl_engine.InputError, match=r"parts\.csv.*row 2: min_in_time is 1\.5"):
        priced(study, [1])
    assert priced(study.with_settings({"parts.min_in_time": 0}), [1]).meets_targets
    assert spl_engine.evaluate(study, {"sites": ["1"]}, "design").meets_targets
