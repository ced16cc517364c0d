"""An edited plan, against figures that can be worked out on paper."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spl_engine import api
from spl_engine.editing import edits
from spl_engine.editing.pins import Pins
from spl_engine.editing.what_if import price_what_if
from spl_engine.errors import InputError
from spl_engine.solving.plan import Decisions
from tests.editing.line import line_study, plan_with, served, stocked


@pytest.fixture(scope="module")
def study():
    return line_study()


@pytest.fixture(scope="module")
def plan(study):
    return plan_with(study, "A", "C")


def priced(edited, study, plan, pins=None):
    return price_what_if(edited, study, plan, pins or Pins())


def test_no_edit_changes_nothing(study, plan):
    same = priced(study, study, plan)
    assert (same.cost, served(same), stocked(same)) == (plan.cost, served(plan), stocked(plan))
    assert plan.cost["fixed"] == 200 and plan.cost["transport"] == pytest.approx(10 * (10 + 40 + 40 + 10))


def test_a_closed_sites_customers_go_to_the_nearest_open_one_which_is_restocked(study, plan):
    edited = priced(edits.set_sites(study, ["C"], status="closed"), study, plan)
    assert set(served(edited).values()) == {"A"}
    assert edited.cost["fixed"] == 100
    assert edited.cost["transport"] == pytest.approx(10 * (10 + 40 + 60 + 90))
    assert stocked(edited) == stocked(plan_with(study, "A"))
    assert not edited.meets_targets and "d" in edited.notes[0]


def test_a_site_forced_open_draws_only_those_that_are_nearer_to_it(study, plan):
    edited = priced(edits.set_sites(study, ["B"], status="open"), study, plan)
    assert served(edited) == {"a": "A", "b": "B", "c": "B", "d": "C"}
    assert edited.meets_targets


def test_a_moved_site_loses_and_wins_customers(study, plan):
    edited = priced(edits.move_site(study, "A", 55, 0), study, plan)
    assert served(edited) == {"a": "A", "b": "A", "c": "A", "d": "C"}
    assert edited.cost["transport"] == pytest.approx(10 * (45 + 15 + 5 + 10))


def test_a_pinned_customer_opens_its_site_for_itself_alone(study, plan):
    edited = priced(study, study, plan, Pins().serving(["b"], "B"))
    assert served(edited) == {"a": "A", "b": "B", "c": "C", "d": "C"}


def test_a_pinned_level_wins_and_a_missed_fill_rate_is_named(study, plan):
    edited = priced(study, study, plan, Pins().stocking("A", "P", 1))
    assert stocked(edited) == stocked(plan) | {("A", "P"): 1}
    assert not edited.meets_targets and "fill rate" in edited.notes[0]


def test_a_site_that_the_edit_leaves_alone_keeps_its_spare_stock(study, plan):
    rich = priced(study, study, plan, Pins().stocking("A", "P", 30))
    edited = priced(edits.remove(study, "customers", ["d"]), study, rich)
    assert stocked(edited)["A", "P"] == 30
    assert stocked(edited)["C", "P"] < stocked(plan)["C", "P"]


def test_more_demand_brings_more_stock_at_its_own_site(study, plan):
    edited = priced(edits.set_cells(study, "customers", "demand", {0: 200.0}), study, plan)
    assert edited.meets_targets
    assert stocked(edited)["A", "P"] > stocked(plan)["A", "P"]
    assert stocked(edited)["C", "P"] == stocked(plan)["C", "P"]


def test_demand_that_shifts_between_parts_is_restocked():
    study = line_study(
        parts={"id": ["P", "Q"], "holding_cost": 5.0, "lead_time_days": 36.5, "share": [0.5, 0.5]}
    )
    edited = edits.set_cells(study, "parts", "share", {0: 0.9375, 1: 0.0625})
    assert priced(edited, study, plan_with(study, "A", "C")).meets_targets


def test_pins_on_what_has_gone_are_let_go(study, plan):
    pins = Pins().serving(["a"], "C").stocking("C", "P", 9)
    edited = priced(edits.remove(study, "sites", ["C"]), study, plan, pins)
    assert list(edited.sites["id"]) == ["A"]


def test_closing_every_site_is_refused_in_words(study, plan):
    with pytest.raises(InputError, match="no site is open"):
        priced(edits.set_sites(study, ["A", "C"], status="closed"), study, plan)


def test_listed_lanes_decide_which_site_is_nearest():
    lanes = {
        "site": list("AAAABBBBCC"),
        "customer": list("abcdabcdcd"),
        "hours": [0.1] * 4 + [0.5] * 4 + [0.05] * 2,
    }
    study = line_study(lanes=lanes)
    edited = priced(edits.set_sites(study, ["C"], status="closed"), study, plan_with(study, "A", "B", "C"))
    assert set(served(edited).values()) == {"A"}


@settings(max_examples=20)
@given(
    st.integers(0, 1000),
    st.lists(st.sampled_from(["close", "open", "move", "add", "drop"]), min_size=1, max_size=3),
)
def test_a_plan_of_nearest_sites_stays_one_through_any_edits(seed, steps):
    random = np.random.default_rng(seed)
    customers = {
        "id": [f"c{n}" for n in range(20)],
        "x": random.uniform(0, 99, 20),
        "y": random.uniform(0, 99, 20),
    }
    sites = {
        "id": list("ABCDEFG"),
        "x": random.uniform(0, 99, 7),
        "y": random.uniform(0, 99, 7),
        "fixed_cost": 9.0,
    }
    edited = study = line_study(
        {"design.window_hours": 9}, customers=customers | {"demand": 3.0}, sites=sites
    )
    plan = plan_with(study, *"ABCD")
    for step in steps:
        site, (x, y) = random.choice(edited.sites["id"]), random.uniform(0, 99, 2)
        if step == "add":
            edited = edits.add_site(edited, x, y, status="open")
        elif step == "drop":
            edited = edits.remove(edited, "customers", [random.choice(edited.customers["id"])])
        else:
            change = {"close": {"status": "closed"}, "open": {"status": "open"}, "move": {"x": x, "y": y}}[
                step
            ]
            edited = edits.set_sites(edited, [site], **change)
    result = priced(edited, study, plan)
    afresh = api.evaluate_decisions(edited, Decisions(sites=result.sites), "design")
    assert served(result) == served(afresh)
    assert result.total == pytest.approx(afresh.total)
