import json
import shutil

import pytest

import spl_engine
from spl_engine.bundled import SAMPLE_MAPS
from spl_engine.cli.app import run
from spl_engine.errors import InputError, NoPlanError
from spl_engine.numerics.erlang import loss_table
from tests.builders import CASES
from tests.models.contracts.studies import SHORTAGES, rules, three_customers

PLACES = {"id": ["a", "b", "c"], "name": ["Ada", "Bida", "Cham"], "x": [60.0, -120.0, 180.0], "y": 0.0}
TWO_SITES = {"id": ["W", "E"], "x": [0.0, 170.0], "y": 0.0}


def solve(study, settings=None, **options):
    return spl_engine.solve(study, "contracts", settings=settings, time_limit=600, **options)


def evaluate(study, *stock, settings=None):
    return spl_engine.evaluate(study, {"stock": list(stock)}, "contracts", settings=settings)


def served_from(plan):
    return dict(zip(plan.assignments["customer"], plan.assignments["site"], strict=True))


def has_note(plan, words):
    return any(words in note for note in plan.notes)


@pytest.fixture
def case(tmp_path):
    return shutil.copytree(CASES / "contracts", tmp_path / "case")


def test_an_undefined_class_is_refused_with_the_nearest_name(case, capsys):
    (case / "customers.csv").write_text("id,x,y,class\nC1,90,0,premum\nC2,0,9,standard\nC3,9,0,\n")
    assert run(["solve", str(case / "study.toml"), "--model", "contracts"]) == 2
    message = capsys.readouterr().err
    assert "customers.csv" in message and 'no class "premum". Did you mean "premium"?' in message


@pytest.mark.parametrize("strategy", ["uniform", "reserved"])
@pytest.mark.parametrize("shortage", SHORTAGES)
def test_a_limit_below_the_trip_gives_status_3_and_suggests_dedicated(case, capsys, strategy, shortage):
    changes = rules(strategy, shortage) | {"classes.premium.max_wait_hours": 1}
    flags = [word for key, value in changes.items() for word in ("--set", f"{key}={value}")]
    assert run(["solve", str(case / "study.toml"), "--model", "contracts", *flags]) == 3
    message = capsys.readouterr().err
    assert "C1" in message and "C2" not in message and "contracts.strategy = dedicated" in message


def test_each_mend_of_an_impossible_limit_gives_a_plan():
    study = three_customers({"classes.gold": {"max_wait_hours": 1}, **rules("reserved")})
    with pytest.raises(NoPlanError, match=r"the trip alone takes that long or longer: Ada \(a\)") as caught:
        solve(study)
    assert caught.value.customers == ("a",) and len(caught.value.mends) == 2
    assert all(solve(study, mend.settings).meets_targets for mend in caught.value.mends)


def test_a_quick_emergency_delivery_meets_a_limit_below_the_trip():
    quick = {"classes.gold": {"max_wait_hours": 0.9}, "contracts.emergency_hours": 0.5}
    plan = solve(three_customers(quick | rules("uniform", "emergency")))
    assert plan.meets_targets and plan.service["customers"][0]["emergency_share"] >= 0.2


@pytest.mark.parametrize("shortage", SHORTAGES)
def test_a_stock_limit_is_kept_or_blamed(shortage):
    study = three_customers(sites={"id": ["W"], "x": [0], "y": [0], "max_stock": [1]})
    with pytest.raises(NoPlanError, match=r"No warehouse stock can meet .* within the max_stock of W: Ada"):
        solve(study, rules("uniform", shortage))
    plan = solve(study, rules("combined", shortage))
    assert plan.meets_targets and plan.stock["level"][plan.stock["site"].notna()].max() == 1


def test_three_classes_can_share_a_reserve_only_with_emergency_deliveries():
    study = three_customers(
        {"classes.silver": {"max_wait_hours": 5}},
        customers=PLACES | {"class": ["gold", "silver", "standard"]},
    )
    with pytest.raises(InputError, match="under backordering takes two classes, and this study has 3"):
        solve(study, rules("reserved"))
    assert solve(study, rules("reserved", "emergency")).meets_targets
    combined = solve(study)
    assert has_note(combined, "takes two classes") and "critical_levels" not in combined.stock
    assert combined.details["strategies"][2] == {"strategy": "reserved", "missing": "classes"}


def test_customers_without_a_class_get_the_loosest_limit_and_a_note():
    study = three_customers(customers=PLACES | {"class": ["gold", "standard", ""]})
    plan = solve(study)
    assert has_note(plan, '1 customer has no class (Cham (c)), and each is in the class "default"')
    assert plan.total == solve(three_customers()).total
    assert solve(study, {"contracts.max_wait_hours": 3.5}).service["customers"][2]["wait_hours"] <= 3.5


def test_two_bare_shapefiles_give_a_plan_that_lists_its_assumptions():
    plan = solve(
        spl_engine.build(**{name: SAMPLE_MAPS / "nigeria" / f"{name}.shp" for name in ("customers", "sites")})
    )
    assert plan.meets_targets and len(plan.sites) == 1
    assert has_note(plan, "The study defines no classes") and has_note(plan, "least demand-weighted travel")


def test_each_open_site_is_planned_with_its_nearest_customers():
    both = solve(three_customers(sites=TWO_SITES | {"status": "open"}))
    assert served_from(both) == {"a": "W", "b": "W", "c": "E"}
    demand = three_customers().tables.demand
    west = solve(three_customers(demand=demand[demand["customer"] != "c"]))
    east = solve(
        three_customers(
            demand=demand[demand["customer"] == "c"], sites=TWO_SITES | {"status": ["closed", "open"]}
        )
    )
    assert both.status == "optimal" and both.total == pytest.approx(west.total + east.total)


def test_an_earlier_plan_keeps_its_sites_and_who_they_serve():
    pairs = {"a": "W", "b": "E", "c": "E"}
    earlier = {"assignments": [{"customer": customer, "site": site} for customer, site in pairs.items()]}
    study = three_customers(sites=TWO_SITES)
    plan = solve(study, from_plan=earlier)
    assert served_from(plan) == pairs
    assert spl_engine.evaluate(study, plan, "contracts").service == plan.service


def test_with_no_site_open_the_most_central_one_is_used():
    plan = solve(three_customers(sites={"id": ["far", "W"], "x": [900.0, 0.0], "y": 0.0}))
    assert plan.sites["id"].tolist() == ["W"] and has_note(plan, "so the warehouse is W")


def test_emergency_figures_come_from_demand_then_customers_then_parts_then_the_section():
    study = three_customers(
        {"contracts.emergency_hours": 40, "contracts.emergency_cost": 1, **rules("uniform", "emergency")},
        customers=PLACES
        | {"class": "standard", "emergency_hours": [20, None, None], "emergency_cost": [100, None, None]},
        parts={"id": ["pump", "valve"], "emergency_hours": [30, None], "emergency_cost": [10, None]},
        demand={
            "customer": ["a", "a", "b", "c"],
            "part": ["valve", "pump", "pump", "valve"],
            "rate": 1.0,
            "emergency_hours": [10, None, None, None],
            "emergency_cost": [1000, None, None, None],
        },
    )
    plan = evaluate(study, {"site": "W", "part": "pump", "level": 0})
    assert [row["wait_hours"] for row in plan.service["customers"]] == pytest.approx([15, 30, 40])
    assert plan.cost == {"total": 1111, "holding": 0, "emergency": 1111}


def test_a_part_that_a_customer_never_uses_leaves_its_wait_alone():
    pumps, idle = {"site": "W", "part": "pump", "level": 3}, {"customer": "c", "part": "valve", "level": 2}
    plan = evaluate(three_customers(), pumps, idle, settings=rules("dedicated", "emergency"))
    refused = loss_table(41 * 10 / 365, 3)[3]
    assert plan.service["customers"][2]["wait_hours"] == pytest.approx(3 * (1 - refused) + 24 * refused)
    assert plan.cost["holding"] == 3 * 900 + 2 * 200 and has_note(plan, "2 units are held where nobody calls")


def test_a_study_with_no_demand_costs_nothing():
    plan = solve(three_customers(demand={"customer": ["a"], "part": ["pump"], "rate": [0.0]}))
    assert (plan.total, plan.status, len(plan.stock)) == (0, "optimal", 0)


def test_a_given_plan_is_told_what_it_misses():
    stock = {"site": "W", "part": "pump", "level": 9}, {"customer": "a", "part": "pump", "level": 1}
    plan = evaluate(three_customers(), *stock, settings=rules("uniform"))
    assert not plan.meets_targets
    assert "2 customers wait longer than the contract allows: Ada (a) and Bida (b)" in plan.notes[0]
    assert "The uniform strategy keeps no stock at customers, but the plan does for: pump." in plan.notes


def test_a_given_plan_without_stock_gets_stock_that_meets_the_limits():
    plan = spl_engine.evaluate(three_customers(), {"sites": [{"id": "W"}]}, "contracts")
    assert plan.meets_targets and has_note(plan, "The plan gives no stock")


@pytest.mark.parametrize(
    ("critical", "others", "message"),
    [
        ({"standrd": 1}, [], 'no class "standrd". Did you mean "standard"'),
        ({"standard": 4}, [], "from 0 to the stock level, 3"),
        ({"standard": 0.5}, [], "whole number"),
        ([1], [], "critical_levels must be such as"),
        ({"standard": 1}, [{"customer": "a", "part": "pump", "level": 1}], "both critical levels and stock"),
    ],
)
def test_bad_critical_levels_get_a_clear_message(critical, others, message):
    with pytest.raises(InputError, match=message):
        evaluate(
            three_customers(), {"site": "W", "part": "pump", "level": 3, "critical_levels": critical}, *others
        )


@pytest.mark.parametrize("shortage", SHORTAGES)
@pytest.mark.parametrize("strategy", ["dedicated", "reserved"])
def test_the_cases_plans_keep_their_promises_in_simulation(strategy, shortage):
    study = spl_engine.load(CASES / "contracts" / "study.toml", settings=rules(strategy, shortage))
    rows = json.loads((CASES / "contracts" / "expected.json").read_text("utf-8"))
    (row,) = (row for row in rows if row["set"] == rules(strategy, shortage))
    replay = spl_engine.simulate(study, row["plan"], "contracts", years=3000).to_dict()
    assert replay["holds"]
    assert [each["wait_hours"] for each in replay["service"]["customers"]] == pytest.approx(
        row["wait_hours"], rel=0.05
    )
