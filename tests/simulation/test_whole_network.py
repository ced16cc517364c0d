import json
import math
import threading
import tracemalloc

import numpy as np
import pytest

import spl_engine
from spl_engine.cli.app import run
from spl_engine.models import MODELS
from spl_engine.simulation.result import chart_of, headline, side_by_side, simulation_from
from spl_engine.watching import watched
from tests.builders import CASES, make_study
from tests.simulation.exact import poisson_below
from tests.simulation.networks import promised_beside_replayed, random_network


def erlang_served(level, load):
    terms = [load**count / math.factorial(count) for count in range(level + 1)]
    return 1 - terms[-1] / sum(terms)


def line_of(settings=None, *, rate=73, days=8, **tables):
    """One customer, with the depots A, B and C at 0, 1 and 3 hours, and the warehouse far off. Transit is 2 days."""
    defaults = {
        "customers": {"id": ["near"], "x": [0], "y": [0], "demand": [rate]},
        "sites": {"id": ["A", "B", "C", "hub"], "x": [0, 60, 180, 900], "y": [0] * 4, "transit_days": 2},
    }
    common = {"travel.speed_kmh": 60, "travel.detour": 1, "system.central": "hub", "system.window_hours": 2}
    common |= {"system.in_time": 0.5, "system.backstop_share": 0}
    return make_study(
        common | ({} if "parts" in tables else {"parts.lead_time_days": days}) | (settings or {}),
        **defaults | tables,
    )


def stocked(study, central=0, **levels):
    parts = study.parts["id"].tolist()
    return {
        "model": "system",
        "sites": list(levels),
        "stock": [
            {"site": site, "part": part, "level": level} for site, level in levels.items() for part in parts
        ],
        "central_stock": [{"part": part, "level": central} for part in parts],
    }


def simulated(study, plan, calls=150_000, **options):
    """The plan states its figures, so that no time goes on pricing it."""
    shares = [{"id": id, "in_time": 0.5} for id in study.customers["id"][study.demand.by_customer > 0]]
    service = {"classes": [{"id": "all", "in_time": 0.5}], "backstop_share": 0.5, "customers": shares}
    return spl_engine.simulate(
        study, {"service": service} | plan, years=calls / study.demand.rate.sum(), **options
    )


def gets(result, share, line=0):
    """Twice the half-width is four standard errors."""
    row = result.overall[line]
    assert row["half_width"] < 0.012
    return abs(row["simulated"] - share) <= 2 * row["half_width"] + 1e-9


@pytest.fixture(scope="module")
def case():
    study = spl_engine.load(CASES / "system")
    return study, spl_engine.evaluate(study, CASES / "system" / "plan.json", "system")


def test_the_cases_plan_gets_the_figures_of_an_independent_simulation(case):
    expected, result = (
        json.loads((CASES / "system" / "expected.json").read_text()),
        spl_engine.simulate(*case),
    )
    assert result.holds and result.targets == {"met": 4, "missed": 0, "too_few_calls": 0}
    assert result.promised == case[1].service
    assert {row["id"]: row["in_time"] for row in result.service["classes"]} == pytest.approx(
        expected["in_time"], abs=0.002
    )
    assert all(row["in_time"] <= 0.001 for row in result.half_width["classes"])
    assert result.service["backstop_share"] == pytest.approx(expected["backstop_share"], abs=0.001)
    worst = result.rows[0]
    assert worst["simulated"] == pytest.approx(expected["worst_customer_in_time"], abs=0.025)
    assert "target" not in worst and f"worst: {worst['who']} (" in result.notes[0]
    assert " In time: gold 95" in headline(result) and "Over all calls: within 72 h 97" in headline(result)
    assert len(side_by_side(simulation_from(result.to_dict())).frame) == 2 + 3 + 250
    assert (
        list(chart_of(result).series[0].x[:2]) == ["All calls", "Class gold"] and not result.short_customers
    )


def test_a_promise_to_each_customer_fails_those_that_the_class_hides(case):
    result = spl_engine.simulate(*case, settings={"system.promise": "customer"}, years=150)
    assert result.holds is False and sum(result.targets.values()) == 250 + 1
    assert result.misses[0]["who"] == "C122" and "C122" in result.short_customers
    assert [row["verdict"] for row in result.classes] == ["met"] * 3


@pytest.mark.parametrize(
    ("what_if", "load"),
    [({}, 2), ({"lead_times": "variable"}, 2), ({"demand_up": 0.5}, 3), ({"lead_times_up": 1}, 4)],
)
def test_one_depot_with_no_central_stock_is_erlangs_loss_system(what_if, load):
    """A direct call takes its turn at the warehouse too, so with variable times a refill's wait isn't its own."""
    study = line_of(days=0, rate=365) if "lead_times" in what_if else line_of()
    assert gets(simulated(study, stocked(study, A=3), **what_if), erlang_served(3, load))


def test_a_call_overflows_to_each_depot_in_its_window_and_to_no_other():
    study = line_of()
    plan = stocked(study, A=1, B=2, C=5)
    assert gets(simulated(study, plan), erlang_served(3, 2))
    assert gets(simulated(study, plan, settings={"system.window_hours": 3}), erlang_served(8, 2))
    assert gets(simulated(study, plan, sites_out=["A"]), erlang_served(2, 2))


def test_the_nearest_depot_ships_and_a_trip_may_outlast_the_backstop():
    study = line_of({"system.backstop_hours": 0.5})
    assert gets(simulated(study, stocked(study, central=50, A=1, B=9)), erlang_served(1, 0.4), line=1)


@pytest.mark.parametrize("lead_times", ["fixed", "variable"])
def test_with_no_depot_a_next_day_call_gets_the_poisson_fill_rate(lead_times):
    study = line_of({"system.window_hours": 20})
    result = simulated(study, stocked(study, central=3), lead_times=lead_times)
    assert gets(result, poisson_below(3, 1.6))
    # The backstop leaves 52 hours to wait, which shortens a fixed lead time by as much.
    assert gets(result, poisson_below(3, 73 * (8 - 52 / 24) / 365), line=1) == (lead_times == "fixed")


def test_a_next_day_customer_never_takes_from_a_depot():
    study = line_of({"system.window_hours": 24})
    result = simulated(study, stocked(study, A=50), calls=5_000)
    assert result.service["classes"] == [{"id": "all", "in_time": 0.0}] and result.holds is False


def test_a_parts_own_window_wins_where_it_is_tighter():
    parts = {"id": ["urgent", "slow"], "lead_time_days": 8, "window_hours": [0.5, None], "share": [0.5, 0.5]}
    study = line_of(rate=146, parts=parts)
    expected = (erlang_served(1, 2) + erlang_served(3, 2)) / 2
    assert gets(simulated(study, stocked(study, A=1, B=2)), expected)


@pytest.mark.parametrize(("days", "window"), [(0, 20), (2, 68)])
def test_a_delivery_right_on_its_window_is_in_time_however_long_the_run(days, window):
    study = line_of({"system.window_hours": window}, days=days, rate=0.001)
    assert simulated(study, stocked(study), calls=5_000).service["classes"][0]["in_time"] == 1
    sooner = simulated(study, stocked(study), calls=5_000, settings={"system.direct_hours": 20.5})
    assert sooner.service["classes"][0]["in_time"] == 0


def test_a_part_that_is_called_10_000_times_a_year():
    study = line_of({"system.window_hours": 20}, rate=10_000, days=1)
    assert gets(simulated(study, stocked(study, central=33), calls=600_000), poisson_below(33, 10_000 / 365))


def test_no_demand_gives_no_verdict():
    study = line_of(rate=0)
    result = spl_engine.simulate(study, stocked(study, A=1))
    assert result.service == {"classes": [], "backstop_share": 1.0, "customers": []}
    assert result.holds is None and "The study has no calls to replay." in result.notes


def test_the_warehouse_out_of_action_loses_its_stock_and_the_supplier_ships():
    study = line_of()
    plan = stocked(study, central=50, A=3)
    assert gets(simulated(study, plan), erlang_served(3, 0.4))
    result = simulated(study, plan, sites_out=["hub"])
    assert gets(result, erlang_served(3, 2)) and any(
        "hub is the central warehouse" in note for note in result.notes
    )
    both = simulated(
        study, stocked(study, central=50, A=3, B=2), sites_out=["A"], settings={"system.central": "A"}
    )
    assert gets(both, erlang_served(2, 2))
    assert MODELS["system"].sites_in_use(spl_engine.evaluate(study, plan, "system")) == ["A", "hub"]
    with pytest.raises(spl_engine.InputError, match="doesn't open B"):
        simulated(study, plan, sites_out=["B"])


FAR = {"id": ["near", "far"], "x": [0, 500], "y": [0, 0], "demand": [73, 0.1]}


def test_a_customer_with_no_depot_in_its_window_breaks_the_promise_though_its_class_is_met():
    study = line_of(customers=FAR)
    result = simulated(study, stocked(study, A=9))
    assert (result.holds, result.overall[0]["verdict"], result.short_customers) == (False, "met", ["far"])
    assert result.notes[0] == "1 customer is left with no depot within the window: far."
    assert result.service["customers"][1] == {"id": "far", "in_time": 0.0}


def test_a_skipped_customer_is_left_out():
    study = line_of({"system.out_of_reach": "skip"}, customers=FAR | {"demand": [73, 500]})
    result = spl_engine.simulate(study, stocked(study, A=3), years=2_000)
    assert result.holds and [row["id"] for row in result.service["customers"]] == ["near"]
    assert gets(result, erlang_served(3, 2)) and any("far" in note for note in result.notes)


@pytest.mark.parametrize(("floor", "verdict"), [(0.49, "met"), (0.55, "missed")])
def test_a_rare_part_gets_a_verdict_on_its_floor(floor, verdict):
    """It makes one call in 100, and has one unit for a load of 1."""
    parts = {"id": ["busy", "rare"], "lead_time_days": [0, 3648], "min_in_time": [None, floor]}
    demand = {"customer": ["near"] * 2, "part": ["busy", "rare"], "rate": [10, 0.1]}
    study = line_of(parts=parts, demand=demand)
    result = spl_engine.simulate(study, spl_engine.evaluate(study, stocked(study, A=1), "system"))
    row = next(row for row in result.rows if row["scope"] == "part")
    assert (row["who"], row["verdict"], result.holds) == ("rare", verdict, verdict == "met")
    assert row["simulated"] == pytest.approx(0.5, abs=2 * row["half_width"])
    assert row["promised"] == pytest.approx(0.5, abs=0.003)


def test_a_budget_scales_each_target_by_the_plans_factor_but_no_floor():
    settings = {
        "system.in_time": 0.9,
        "system.backstop_share": 0.6,
        "parts.value": 10,
        "parts.min_in_time": 0.7,
    }
    study = line_of(settings | {"system.budget": 30})
    plan = spl_engine.evaluate(study, stocked(study, A=3), "system")
    factor = plan.details["miss_factor"]
    assert factor == pytest.approx((1 - erlang_served(3, 2)) / 0.1, abs=0.03)
    for given in (plan, stocked(study, A=3)):
        result = spl_engine.simulate(study, given, years=2_000)
        targets = [row["target"] for row in (*result.overall, result.rows[0])]
        assert targets == pytest.approx([1 - 0.1 * factor, 1 - 0.4 * factor, 0.7]) and result.holds
    assert spl_engine.simulate(study, plan, years=2_000, demand_up=0.2).holds is False
    bare = spl_engine.simulate(study, stocked(study, A=0), years=20)
    assert bare.holds is False and "lowers a target to nothing" in bare.notes[0]


def test_a_missed_backstop_is_named():
    study = line_of({"system.backstop_share": 0.9})
    result = simulated(study, stocked(study, A=3))
    assert result.notes[0].startswith("1 of 2 targets is missed: all calls within 72 h (7")


def test_a_table_of_stock_and_another_models_plan_are_replayed(tmp_path):
    study = line_of({"design.window_hours": 2, "design.fill_rate": 0.6})
    (tmp_path / "stock.csv").write_text("site,level\nA,3\nhub,50\n")
    result = spl_engine.simulate(study, tmp_path / "stock.csv", "system", years=2_000)
    assert gets(result, erlang_served(3, 0.4)) and any("its central stock" in note for note in result.notes)
    plan = spl_engine.evaluate(study, {"sites": ["A"]}, "design")
    result = spl_engine.simulate(study, plan, "system", years=2_000)
    assert gets(result, erlang_served(plan.units, 2)) and gets(
        result, result.promised["classes"][0]["in_time"]
    )


def test_the_same_seed_gives_the_same_figures():
    study = line_of()
    first, again, other = (simulated(study, stocked(study, 1, A=2), 5_000, seed=seed) for seed in (1, 1, 2))
    assert first.service == again.service != other.service


def test_stop_and_the_time_limit_keep_what_was_simulated(case):
    stop = threading.Event()
    with watched(report=lambda doing, _: doing.startswith("Simulated") and stop.set()):
        result = spl_engine.simulate(*case, years=320, stop=stop)
    assert (result.stopped, result.years) == ("cancelled", 10)
    assert result.service["backstop_share"] == pytest.approx(0.97, abs=0.01)
    assert spl_engine.simulate(*case, years=1e9, time_limit=0.2).stopped == "time_limit"


def test_memory_follows_the_demands_rows():
    """A figure for each site, customer and part would take 800 MB, and one for each customer and part 16 MB."""
    random, ids = np.random.default_rng(0), np.array([f"N{number}" for number in range(2_000)])
    study = make_study(
        {"system.window_hours": 8, "system.central": "N0", "parts.lead_time_days": 5},
        customers={"id": ids[:1000], "x": random.uniform(0, 99, 1000), "y": 0},
        sites={"id": ids[:50], "x": random.uniform(0, 99, 50), "y": 0},
        parts={"id": ids},
        demand={"customer": np.tile(ids[:1000], 2), "part": ids, "rate": 1.0},
    )
    plan = {"model": "system", "sites": ids[:50].tolist(), "stock": []}
    simulated(study, plan, calls=100)
    tracemalloc.start()
    simulated(study, plan, calls=5_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 12e6


def test_the_command_shows_the_classes_and_only_the_worst_customers(capsys):
    study = CASES / "system"
    assert run(["simulate", str(study), str(study / "plan.json"), "--model", "system", "--years", "40"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[4].split()[:2] == ["Class", "gold"] and lines[7].split()[0] == "C122"
    assert lines[-1].strip() == "and 230 more"


@pytest.mark.parametrize("load", ["light", "medium", "heavy"])
@pytest.mark.parametrize("seed", [0, 1])
def test_the_evaluator_agrees_with_the_replay_on_arbitrary_stock(seed, load):
    rows = promised_beside_replayed(*random_network(seed, load), calls=1e6)
    assert (rows["gap"] <= 0.003 + 2 * rows["error"]).all()  # Four standard errors of the replay.
    assert (rows.loc[rows["scope"] == "all", "gap"] <= 0.003).all()
