import json
import threading
import tracemalloc

import pytest

import spl_engine
from spl_engine.cli.app import run
from spl_engine.models import MODELS
from spl_engine.simulation.result import chart_of, side_by_side
from spl_engine.watching import watched
from tests.builders import CASES, make_study

STUDY = make_study(
    {"design.window_hours": 1, "pools.window_hours": 1, "coverage.tiers": [{"hours": 1, "share": 1}]},
    customers={"id": ["west", "east", "idle"], "x": [0, 200, 5], "y": [0, 0, 0], "demand": [50, 50, 0]},
    sites={"id": ["A", "B", "C"], "x": [10, 190, 100], "y": [0, 0, 0]},
)
DECISIONS = {"stock": [{"site": site, "level": 9} for site in "AB"], "plant_stock": 20}


@pytest.mark.parametrize("model", MODELS)
def test_a_site_out_of_action_is_felt_under_every_model(model):
    settings = {"contracts.max_wait_hours": 1, "sharing.targets": [{"hours": 1, "share": 0.9}]}
    settings["system.window_hours"] = 1
    study = STUDY.with_settings(settings)
    plan = spl_engine.evaluate(study, DECISIONS, model)
    assert spl_engine.simulate(study, plan, years=200).holds
    for out in (["B"], ["A", "B"]):
        result = spl_engine.simulate(study, plan, years=200, sites_out=out)
        assert result.holds is False
        assert model == "sharing" or "east" in result.short_customers
        json.dumps(result.to_dict(), allow_nan=False)
        side_by_side(result), chart_of(result)


@pytest.mark.parametrize("model", ["design", "coverage"])
def test_a_shelf_that_falls_short_is_shown_beside_its_own_promise(model):
    plan = spl_engine.evaluate(STUDY, {"stock": [{"site": site, "level": 3} for site in "AB"]}, model)
    table = side_by_side(spl_engine.simulate(STUDY, plan, years=200, demand_up=1)).frame
    shelves = table[(table["outcome"] == "missed") & table["who"].str.contains(" at ")]
    # P(Poisson(50 × 7 / 365) < 3)
    assert list(shelves["promised"]) == ["92.7%", "92.7%"]


def test_a_plant_that_cannot_keep_up_is_said_so():
    plan = spl_engine.evaluate(STUDY, DECISIONS, "pools", settings={"pools.plant_utilisation": 0.9})
    result = spl_engine.simulate(STUDY, plan, demand_up=0.2)
    assert result.holds is False and "108% busy" in result.notes[0]
    assert [pool["wait_hours"] for pool in result.service["pools"]] == [None, None]


def test_the_same_seed_gives_the_same_figures():
    first, again, other = (
        spl_engine.simulate(STUDY, DECISIONS, years=3000, seed=s, demand_up=3) for s in (1, 1, 2)
    )
    assert first.service == again.service != other.service


def test_memory_does_not_grow_with_the_years():
    def peak(years):
        tracemalloc.start()
        spl_engine.simulate(STUDY, DECISIONS, years=years)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(1)
    assert peak(100_000) < 1.2 * peak(18_000)


def test_stop_keeps_what_was_simulated():
    stop = threading.Event()
    with watched(report=lambda _, share: share and share > 0.1 and stop.set()):
        result = spl_engine.simulate(STUDY, DECISIONS, years=3200, stop=stop)
    assert (result.stopped, result.years) == ("cancelled", 400)
    assert result.service["parts"][0]["fill_rate"] > 0.99


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"years": 0}, "above 0"),
        ({"demand_up": -1}, "above -1"),
        ({"lead_times": "random"}, "model, fixed or variable"),
        ({"sites_out": ["Z"]}, 'no site "Z"'),
        ({"sites_out": ["C"]}, "doesn't open C"),
    ],
)
def test_a_bad_what_if_is_refused(options, words):
    with pytest.raises(spl_engine.InputError, match=words):
        spl_engine.simulate(STUDY, DECISIONS, **options)


def test_the_command_replays_the_plans_own_settings_unless_set_wins(tmp_path):
    study, plan, out = str(CASES / "sharing"), str(tmp_path / "plan.json"), tmp_path / "out.json"
    (tmp_path / "stock.csv").write_text("site,part,level\n" + "".join(f"S{n},P1,1\n" for n in range(1, 7)))
    given = [study, str(tmp_path / "stock.csv"), "--model", "sharing", "--set", "sharing.scope=none"]
    assert run(["evaluate", *given, "-o", plan]) == 0

    def direct_share(*more):
        assert run(["simulate", study, plan, "-o", str(out), "--years", "2000", *more]) == 0
        result = json.loads(out.read_text())
        assert result["half_width"]["parts"][0]["id"] == "P1" and result["years"] == 2000
        return result["service"]["parts"][0]["direct_share"], result["holds"]

    assert direct_share() == (pytest.approx(0.06, abs=0.02), False)
    assert direct_share("--set", "sharing.scope=all") == (pytest.approx(0, abs=1e-3), True)
    assert run(["simulate", study, plan, "-o", plan]) == 2
