import json

import numpy as np
import pytest

import spl_engine
from tests.builders import CASES, make_study
from tests.simulation.exact import poisson_below, shelves

ROWS = [
    pytest.param(model, row, id=f"{model} {' '.join(map(str, row['set'].values()))}")
    for model in ("design", "pools", "sharing", "contracts")
    for row in json.loads((CASES / model / "expected.json").read_text())
]


def figures(service):
    if isinstance(service, dict):
        return [figure for value in service.values() for figure in figures(value)]
    if isinstance(service, list):
        return [figure for value in service for figure in figures(value)]
    return [] if isinstance(service, str) else [service]


def agrees(result, expected, slack=0.0):
    """Twice the half-width is four standard errors."""
    simulated, half_width = (np.array(figures(part)) for part in (result.service, result.half_width))
    return np.all(np.abs(simulated - expected) <= 2 * half_width + slack * np.abs(expected) + 1e-9)


@pytest.mark.parametrize(("model", "row"), ROWS)
def test_it_agrees_with_every_case(model, row):
    study = spl_engine.load(CASES / model, settings=row["set"])
    plan = spl_engine.evaluate(study, row["plan"], model) if "plan" in row else spl_engine.solve(study, model)
    result = spl_engine.simulate(study, plan, years=20_000 if model == "pools" else None)
    assert result.promised == plan.service
    if row["set"].get("pools.evaluation") == "metric":
        assert max(figures(result.promised)) < 6 and not result.holds
        worst = np.argmax(figures(result.service))
        assert figures(result.service)[worst] == pytest.approx(
            42.125, abs=2 * figures(result.half_width)[worst]
        )
        assert result.short_sites == ["S2", "S6", "S3", "S4"]
    else:
        assert result.holds and agrees(result, figures(plan.service))


def one_shelf(level, **settings):
    """730 calls a year and a lead time of 2 days: 4 units on order."""
    study = make_study(
        {"parts.lead_time_days": 2, "design.fill_rate": 0.5} | settings,
        customers={"x": [0], "y": [0], "demand": [730]},
        sites={"id": ["A"], "x": [0], "y": [0]},
    )
    return study, {"stock": [{"site": "A", "level": level}]}


@pytest.mark.parametrize("lead_times", ["fixed", "variable"])
def test_the_intervals_cover_the_exact_value_95_times_in_100(lead_times):
    result = spl_engine.simulate(*shelves(200, 730, 2, 5), years=8, lead_times=lead_times)
    errors = np.abs(np.array(figures(result.service)) - poisson_below(5, 4))
    covered = (errors <= figures(result.half_width)).sum()
    assert 181 <= covered <= 198  # Three standard deviations about 190.


@pytest.mark.slow
def test_running_each_shelf_to_its_verdict_does_not_flatter_the_mean_over_them():
    study, plan = shelves(60, 730, 2, 8)
    rows = [spl_engine.simulate(study, plan, seed=seed).overall[0] for seed in range(3)]
    assert all(abs(row["simulated"] - poisson_below(8, 4)) <= 1.5 * row["half_width"] for row in rows)


@pytest.mark.slow
def test_the_intervals_allow_for_long_runs_of_waits_at_a_busy_plant():
    # With no stock and no transit, a call waits its time in an M/M/1 queue: 1 / (service rate - call rate).
    study = make_study(
        {"pools.plant_utilisation": 0.8, "pools.plant": "A"},
        customers={"x": [0], "y": [0], "demand": [8760]},
        sites={"id": ["A"], "x": [0], "y": [0], "transit_days": [0]},
    )
    plan = spl_engine.evaluate(study, {"sites": ["A"], "stock": [], "plant_stock": 0}, "pools")
    results = [spl_engine.simulate(study, plan, years=10, seed=seed) for seed in range(100)]
    covered = sum(abs(figures(result.service)[0] - 4) <= figures(result.half_width)[0] for result in results)
    assert covered >= 88


@pytest.mark.slow
def test_a_plan_right_on_many_targets_is_not_called_unsound_but_a_small_miss_is_caught():
    def holds(target, seed, years):
        study = make_study(
            {"parts.lead_time_days": 2, "design.fill_rate": target},
            customers={"x": np.arange(40.0), "y": np.zeros(40), "demand": np.full(40, 730)},
            sites={"x": np.arange(40.0), "y": np.zeros(40)},
        )
        plan = {"stock": [{"site": id, "level": 5} for id in study.sites["id"]]}
        return spl_engine.simulate(study, plan, years=years, seed=seed).holds

    assert all(holds(poisson_below(5, 4), seed, years=10) is not False for seed in range(20))
    assert all(holds(poisson_below(5, 4), seed, years=20) for seed in range(20))
    assert holds(poisson_below(5, 4) + 0.04, 0, years=10) is False


@pytest.mark.parametrize(
    ("what_if", "load"),
    [({"demand_up": 0.5}, 6), ({"lead_times_up": 0.25}, 5), ({"settings": {"scale.demand": 2}}, 8)],
)
def test_a_what_if_changes_the_load_and_leaves_the_promise(what_if, load):
    study, decisions = one_shelf(5)
    result = spl_engine.simulate(study, spl_engine.evaluate(study, decisions), **what_if)
    assert agrees(result, poisson_below(5, load))
    assert figures(result.promised) == pytest.approx([poisson_below(5, 4)])
    assert (result.holds, result.short_sites) == (False, ["A"])


def test_lateral_service_at_one_spot_is_erlangs_loss_system():
    study = make_study(
        {
            "parts.lead_time_days": 1,
            "sharing.targets": [{"hours": 9, "share": 0.5}, {"hours": 0.5, "share": 0.1}],
        },
        customers={"x": [0], "y": [0], "demand": [365]},
        sites={"id": ["A", "B"], "x": [0, 60], "y": [0, 0]},
    )
    plan = {"model": "sharing", "stock": [{"site": site, "level": 1} for site in "AB"]}
    assert agrees(spl_engine.simulate(study, plan), [4 / 5, 1 / 2, 1 / 5])
    assert agrees(spl_engine.simulate(study, plan, sites_out=["A"]), [1 / 2, 0, 1 / 2])
