"""The history's own calls against a plan, in cases that can be followed on paper."""

import json
import threading

import numpy as np
import pytest

from spl_engine import api
from spl_engine.cli.app import run
from spl_engine.editing.backtesting import fair_backtest
from spl_engine.errors import InputError, StoppedError
from spl_engine.models import MODELS
from spl_engine.simulation.result import chart_of, headline, side_by_side, simulation_from
from tests.histories import dates, fleet_study, logged

# The lead time is 30 days. With 3 units: served, served, too few left, served again, and too large for the shelf.
CALLS = [(0, "p", 2), (10, "p", 1), (20, "p", 1), (100, "p", 3), (200, "p", 4)]
CENTRAL = {"model": "system", "sites": [], "stock": [], "central_stock": [{"part": "p", "level": 3}]}
SHELF = {"stock": [{"site": "S", "part": "p", "level": 3}]}
DIRECT = {"system.window_hours": 24, "system.central": "S"}


def share(found):
    return found.overall[0]["simulated"]


def test_a_call_is_served_only_in_full_and_the_last_is_counted_though_it_waits():
    found = api.simulate(logged(CALLS, DIRECT), CENTRAL, history=True)
    assert found.calls == 5 and share(found) == pytest.approx(3 / 5)
    assert found.service["classes"] == [{"id": "all", "in_time": pytest.approx(3 / 5)}]
    assert found.history["seen_by_the_plan"] and "flatters" in found.notes[0]


def test_earlier_calls_only_warm_the_shelves_up():
    study = logged(CALLS, DIRECT | {"history_until": dates([15])[0]})
    found = api.simulate(study, CENTRAL, history=True)
    assert found.calls == 3 and share(found) == pytest.approx(1 / 3) and not found.history["seen_by_the_plan"]
    assert share(api.simulate(study, CENTRAL, history=True, since=dates([50])[0])) == pytest.approx(1 / 2)


def test_no_small_call_passes_a_large_one_at_the_warehouse_but_a_depot_turns_the_large_one_away():
    calls = [(0, "p", 5), (10, "p", 1)]
    assert share(api.simulate(logged(calls, DIRECT), CENTRAL, history=True)) == pytest.approx(0, abs=1e-12)
    study = logged(calls, DIRECT | {"system.window_hours": 2})
    assert share(api.simulate(study, SHELF, "system", history=True)) == pytest.approx(1 / 2)


@pytest.mark.parametrize("model", ["design", "coverage", "sharing"])
def test_the_other_models_count_each_unit(model):
    settings = {"coverage.lead_time_days": 30, "sharing.targets": [{"hours": 2, "share": 0.5}]}
    found = api.simulate(logged(CALLS, settings), SHELF, model, history=True, lead_times="fixed")
    assert share(found) == pytest.approx(9 / 11)


def test_a_wait_is_the_real_one():
    found = api.simulate(logged(CALLS), SHELF, "contracts", history=True, lead_times="fixed")
    trip, waits = 0.5, (10 + 30) * 24 / 11
    assert share(found) == pytest.approx(trip + waits, abs=24 / 11)


@pytest.mark.parametrize("model", MODELS)
def test_on_a_long_steady_history_every_model_delivers_what_its_stress_test_does(model):
    study = fleet_study(customers=10, parts=2, years=6, calls=1500, settings={"history_until": "2023-01-01"})
    study = study.with_settings({"parts.lead_time_days": 1, "sites.transit_days": 0.2})
    stock = [{"site": site, "part": part, "level": 3} for site in "AB" for part in ("p0", "p1")]
    plan = api.evaluate(study, {"stock": stock, "plant_stock": 8}, model)
    found, random = api.simulate(study, plan, history=True), api.simulate(study, plan, years=30)
    assert share(found) == pytest.approx(share(random), abs=found.overall[0]["half_width"])
    assert found.overall[0]["promised"] == pytest.approx(random.overall[0]["promised"], rel=0.05)
    assert simulation_from(json.loads(json.dumps(found.to_dict()))).history == found.history


def test_a_call_that_the_plan_did_not_foresee_goes_to_its_customers_site():
    tables = {
        "customers": {"id": ["c", "new"], "x": [0.0, 1.0], "y": 0.0},
        "demand": {"customer": ["c"], "part": ["p"], "rate": [2.0]},
        "history": {
            "date": dates([0, 99, 200]),
            "part": list("pqp"),
            "customer": ["c", "c", "new"],
            "quantity": 1,
        },
    }
    study = logged([(0, "p", 1), (0, "q", 1)], **tables)
    found = api.simulate(study, api.solve(study, "design"), history=True)
    assert [row["fill_rate"] for row in found.service["parts"]] == pytest.approx([1, 0])
    assert found.calls == 3 and not found.history["seen_by_the_plan"]


def test_todays_stock_stands_beside_the_promise():
    study = logged(CALLS, DIRECT | {"currency": "EUR"}, stock={"site": ["S"], "part": ["p"], "on_hand": [9]})
    found = api.simulate(study, CENTRAL, history=True)
    assert "Today's stock gives 100%, and is worth 900 EUR against the plan's 300 EUR." in headline(found)
    assert side_by_side(found).frame["today"][0] == "100%"
    assert [series.name for series in chart_of(found).series] == ["Promised", "Delivered", "Today's stock"]


def test_a_fair_backtest_plans_without_the_calls_that_it_replays():
    study = logged([(day, "p", 1 if day < 366 else 30) for day in range(0, 730, 15)], DIRECT)
    plan = api.solve(study, "system")
    found = fair_backtest(study, plan, "2021-01-01", time_limit=60, seed=0)
    assert share(api.simulate(study, plan, history=True, since="2021-01-01")) > 0.9
    assert share(found) < 0.1 and found.holds is False and "stocked afresh" in found.notes[0]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"since": "2020-02-01"}, "goes only with the history"),
        ({"history": True, "since": "01/02/2020"}, "year first"),
        ({"history": True, "since": "2031-01-01"}, "no call from 2031-01-01 on"),
        ({"history": True, "years": 5}, "as they came"),
    ],
)
def test_what_cannot_be_replayed_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        api.simulate(logged(CALLS, DIRECT), CENTRAL, **options)


def test_it_needs_a_history_and_can_be_stopped():
    with pytest.raises(InputError, match="no history to replay"):
        api.simulate(fleet_study(["history"]), {"sites": [{"id": "A"}]}, history=True)
    (stop := threading.Event()).set()
    with pytest.raises(StoppedError):
        api.simulate(logged(CALLS, DIRECT), CENTRAL, history=True, stop=stop)


def test_the_command_replays_a_saved_study(tmp_path, capsys):
    study = logged(CALLS, DIRECT)
    api.save(study, path := tmp_path / "study.gpkg", plans={"Plan": api.evaluate(study, CENTRAL, "system")})
    out = tmp_path / "out.json"
    assert run(["simulate", str(path), "Plan", "--history", "--since", "2020-01-16", "-o", str(out)]) == 0
    assert "Replayed 3 real calls, from 2020-01-16" in capsys.readouterr().out
    assert json.loads(out.read_text())["service"]["classes"][0]["in_time"] == pytest.approx(1 / 3)


@pytest.mark.slow
def test_the_air_forces_next_two_years_get_what_was_promised(shared_data):
    from benchmarks.history_studies import air_force

    study = air_force(shared_data)
    found = api.simulate(study, api.solve(study, "system"), history=True)
    assert found.calls == 5458 and np.isclose(share(found), 0.95, atol=0.02)
