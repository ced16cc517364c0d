"""What the search finds, under each rule, and what it says where there is nothing to find."""

import threading
from itertools import pairwise

import numpy as np
import pytest

import spl_engine
from benchmarks.catalogues import catalogue
from spl_engine import InputError, NoPlanError
from spl_engine.models import MODELS
from tests.builders import CASES, make_study
from tests.models.system.references import brute_force
from tests.models.system.studies import one_part, small_study


@pytest.fixture(scope="module")
def case():
    study = spl_engine.load(CASES / "system" / "study.toml")
    return study, spl_engine.solve(study, "system")


@pytest.fixture(scope="module")
def modest():
    study = catalogue(8, 40, 60)
    return study, spl_engine.solve(study, "system")


def solved(study, **changes):
    return spl_engine.solve(
        study, "system", settings={key.replace("__", "."): each for key, each in changes.items()}
    )


def test_the_case_costs_less_than_the_prototype_s_plan_and_holds_in_simulation(case):
    study, plan = case
    assert plan.total < 695_000
    assert (plan.status, plan.lower_bound) == ("feasible", None)
    assert spl_engine.simulate(study, plan).holds
    again = spl_engine.evaluate(study, plan.to_dict(), "system")
    assert (again.cost, again.service, again.meets_targets) == (plan.cost, plan.service, True)


def test_a_higher_target_never_gives_a_cheaper_plan_on_the_curve(case):
    curve = case[1].details["curve"]
    assert len(curve) == 7
    assert [point["total"] for point in curve if point.get("own")] == [case[1].total]
    for low, high in pairwise(curve):
        assert high["miss_factor"] < low["miss_factor"]
        assert high["in_time"] > low["in_time"]
        assert high["total"] > low["total"]


def test_a_point_of_the_curve_is_a_plan_that_meets_its_own_targets(modest):
    study, plan = modest
    own = next(place for place, point in enumerate(plan.details["curve"]) if point.get("own"))
    settings, taken = MODELS["system"].plan_on_curve(study, plan, own + 1)
    assert settings["classes.gold.in_time"] > 0.95
    assert (taken.total, taken.meets_targets) == (plan.details["curve"][own + 1]["total"], True)
    assert (
        MODELS["system"].plan_on_curve(study.with_settings(settings), taken, own)[1].stock.equals(plan.stock)
    )


@pytest.mark.parametrize(
    ("seed", "rules"),
    [
        *((seed, {}) for seed in (0, 2, 11, 21)),
        (9, {"sites__max_units": 2}),
        (12, {"parts__min_in_time": 0.9, "system__stock_every_part": True}),
    ],
)
def test_small_studies_cost_what_brute_force_finds(seed, rules):
    study = small_study(seed, **rules)
    total = spl_engine.solve(study, "system").total
    assert total == pytest.approx(brute_force(study, below=1.02 * total), rel=0.002)


def test_a_seed_gives_one_plan_on_any_number_of_threads():
    study = catalogue(8, 40, 310)
    one, two = (spl_engine.solve(study, "system", seed=3, threads=threads).to_dict() for threads in (1, 2))
    assert one | {"seconds": 0} == two | {"seconds": 0}


def test_stop_keeps_the_first_plan(case):
    stop = threading.Event()
    plan = spl_engine.solve(case[0], "system", stop=stop, on_progress=lambda now: now.plan and stop.set())
    assert (plan.stopped, plan.meets_targets) == ("cancelled", True)
    assert plan.total > case[1].total


def test_each_customer_can_have_the_promise_by_itself(modest):
    study, by_class = modest
    targets = dict(zip(study.customers["id"], study.class_setting("in_time"), strict=True))

    def worst(plan):
        return min(row["in_time"] - targets[row["id"]] for row in plan.service["customers"])

    plan = solved(study, system__promise="customer")
    assert worst(by_class) < 0 <= worst(plan)
    assert plan.total > by_class.total


def test_floors_and_stocking_every_part_reach_the_parts_that_were_left_bare(modest):
    study, plain = modest
    bare = [row["id"] for row in plain.details["part_service"] if row["in_time"] == 0]
    floors = np.where(study.parts["id"].isin(bare[:2]), 0.9, np.nan)
    plan = solved(
        study.with_tables(parts=study.parts.assign(min_in_time=floors)), system__stock_every_part=True
    )
    assert len(bare) > 2
    assert min(row["in_time"] for row in plan.details["part_service"] if row["id"] in bare[:2]) >= 0.9
    assert {*plan.stock["part"], *(row["part"] for row in plan.details["central_stock"])} >= set(bare)


def test_a_small_depot_holds_no_more_than_its_room(modest):
    study, plain = modest
    room = int(0.85 * plain.stock.groupby("site")["level"].sum().max())
    assert solved(study, sites__max_units=room).stock.groupby("site")["level"].sum().max() <= room


def test_a_depot_may_be_filled_to_its_last_unit():
    assert solved(one_part(6, sites__max_units=1)).stock["level"].tolist() == [1]


def test_a_budget_lowers_or_raises_every_target_by_one_factor(modest):
    study, plain = modest
    tight, ample = (solved(study, system__budget=share * plain.stock_value) for share in (0.6, 1.5))
    assert 0.57 < tight.stock_value / plain.stock_value <= 0.6
    assert 1.4 < ample.stock_value / plain.stock_value <= 1.5
    assert ample.details["miss_factor"] < 1 < tight.details["miss_factor"]
    assert any("budget is too small" in warning for warning in tight.warnings)
    for plan in (tight, ample):
        for row in plan.service["classes"]:
            allowed = 1 - study.settings.classes[row["id"]].in_time
            assert 1 - row["in_time"] <= plan.details["miss_factor"] * allowed + 1e-9


def test_forced_sites_and_limits_on_their_number_hold(modest):
    study, plain = modest
    unused = sorted(set(study.sites["id"]) - set(plain.sites["id"]))[0]
    forced = study.with_tables(
        sites=study.sites.assign(status=np.where(study.sites["id"] == unused, "open", ""))
    )
    plan = solved(forced, system__min_sites=len(plain.sites) + 2)
    assert unused in set(plan.sites["id"])
    assert len(plan.sites) == len(plain.sites) + 2
    assert spl_engine.solve(study, "system", from_plan=plan).sites.equals(plan.sites)


def test_a_dear_handler_loses_the_calls():
    study = one_part(100, sites=2)
    assert solved(study).sites["id"].tolist() == ["1"]
    assert solved(study.with_tables(sites=study.sites.assign(handling_cost=[15, 0]))).sites[
        "id"
    ].tolist() == ["2"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"classes.gold.window_hours": 0.01}, "more than 0.01 h from every site"),
        ({"system.max_sites": 1}, "1 depot can't reach every customer"),
        ({"system.min_sites": 9}, "At least 9 sites must open"),
        ({"system.budget": 100}, "The budget of 100 is too small"),
        ({"system.budget": 10, "system.stock_every_part": True}, "One unit of every part is worth"),
        ({"sites.max_units": 2}, "within the depots' room"),
        ({"system.backstop_hours": 10}, "a central delivery takes 20 h"),
    ],
)
def test_where_no_plan_exists_the_cause_is_named_and_a_mend_works(modest, changes, words):
    study = modest[0].with_settings(changes)
    with pytest.raises(NoPlanError, match=words) as refusal:
        solved(study)
    stop = threading.Event()
    mended = study.with_settings(refusal.value.mends[-1].settings)
    assert spl_engine.solve(
        mended, "system", stop=stop, on_progress=lambda now: now.plan and stop.set()
    ).meets_targets


def test_a_limit_on_each_part_s_level_is_named():
    study = one_part(300)
    with pytest.raises(NoPlanError, match="max_stock") as refusal:
        solved(study := study.with_tables(sites=study.sites.assign(max_stock=2)))
    assert solved(study.with_settings(refusal.value.mends[0].settings)).stock["level"].tolist() == [2]


def test_customers_out_of_reach_can_be_left_out():
    study = one_part(system__out_of_reach="skip")
    study = study.with_tables(customers=study.customers.iloc[[0, 0]].assign(id=["near", "far"], x=[0, -900]))
    plan = solved(study)
    assert [row["id"] for row in plan.service["customers"]] == ["near"]
    assert plan.total == solved(one_part()).total
    assert any("Left out" in warning and "far" in warning for warning in plan.warnings)


def test_the_warehouse_is_refused_by_name_or_chosen_aloud():
    with pytest.raises(InputError, match=r'system\.central is "Mars"'):
        solved(one_part(), system__central="Mars")
    with pytest.raises(InputError, match="the parts have no values"):
        solved(make_study(customers={"x": [0], "y": [0]}, sites={"x": [1], "y": [0]}), system__budget=5)
    plan = solved(make_study(customers={"x": [0, 9, 20], "y": 0}, sites={"x": [-50, 10, 70], "y": 0}))
    assert plan.details["central"] == "2"
    assert any(note.startswith('Assumed: central warehouse "2"') for note in plan.notes)


def test_where_everyone_is_next_day_only_the_warehouse_holds_stock():
    plan = solved(one_part(window=20))
    assert (len(plan.sites), plan.details["central_stock"]) == (0, [{"part": "p", "level": 4}])
    assert len(spl_engine.solve(one_part(window=20), "system", from_plan=plan).sites) == 0


def test_a_lead_time_of_0_needs_no_central_stock():
    plan = solved(one_part(lead=0, transit=0))
    assert (plan.details["central_stock"], plan.stock["level"].tolist()) == ([], [1])


@pytest.mark.slow
def test_a_part_called_10_000_times_a_year_keeps_its_promise():
    study = one_part(10_000, lead=60, sites=2)
    plan = solved(study)
    assert 1_550 < plan.units < 1_850
    result = spl_engine.simulate(study, plan, years=3_000)
    assert result.service["classes"][0]["in_time"] == pytest.approx(
        plan.service["classes"][0]["in_time"], abs=0.003
    )
    assert result.holds is not False


@pytest.mark.parametrize("seed", [2, 26])
def test_a_busy_part_s_central_stock_is_found_though_its_first_hundred_units_do_nothing(seed):
    study, stop = small_study(seed, scale__demand=300), threading.Event()
    plan = spl_engine.solve(study, "system", stop=stop, on_progress=lambda now: now.plan and stop.set())
    assert plan.meets_targets
    assert max(row["level"] for row in plan.details["central_stock"]) > 50


def test_a_site_with_no_rent_is_not_opened_to_stand_empty():
    places = {"x": np.arange(6) * 30.0, "y": 0.0}
    plan = solved(make_study(customers=places, sites=places))
    assert 0 < len(plan.sites) < 6
    assert set(plan.sites["id"]) == set(plan.stock["site"])
