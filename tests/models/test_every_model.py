"""What must hold of every model's plans, on made-up studies with every kind of table and rule."""

import json

import numpy as np
import pytest

import spl_engine
from spl_engine.models import MODELS
from spl_engine.models.plan_views import view_of
from tests.builders import make_study

CHOICES = {
    "coverage": {
        "setup": ["nested", "flat"],
        "pattern": ["edges", "corners", "mixed"],
        "fill_rate": [0, 0.9, 0.999],
    },
    "design": {
        "service": ["site", "network"],
        "method": ["integrated", "integrated", "sequential"],
        "fill_rate": [0, 0.6, 0.99],
        "single_source": [False, True],
        "allow_late": [False, False, True],
        "min_sites": [None, None, 2],
        "max_sites": [None, None, 2],
        "window_hours": [None, 2],
        "out_of_reach": ["stop", "skip"],
    },
    "pools": {
        "transshipment": [True, False],
        "plant_utilisation": [0, 0.5, 0.9],
        "max_wait_hours": [2, 24],
        "window_hours": [None, 2],
        "out_of_reach": ["stop", "skip"],
    },
    "sharing": {"scope": ["all", "pool", "none"], "lateral_factor": [1, 2], "max_stock": [None, 3]},
    "contracts": {
        "strategy": ["uniform", "dedicated", "reserved", "combined"],
        "shortage": ["backorder", "emergency"],
    },
    "system": {
        "promise": ["class", "customer"],
        "in_time": [0, 0.8, 0.98],
        "window_hours": [None, 2, 24],
        "direct_hours": [3, 20],
        "backstop_hours": [72, 72, 2.5],
        "stock_every_part": [False, True],
        "min_sites": [None, None, 1],
        "max_sites": [None, None, 2],
        "out_of_reach": ["stop", "skip"],
    },
}


def random_study(seed, model):
    random = np.random.default_rng(seed)

    def pick(*options):
        return options[random.integers(len(options))]

    def places(count, prefix):
        lon = (centre + random.integers(0, 20, count) / 10 + 180) % 360 - 180
        return {
            "id": [f"{prefix}{n}" for n in range(count)],
            "x": lon,
            "y": 45 + random.integers(0, 15, count) / 10,
        }

    centre, customers, sites, parts = pick(10.0, 179.0), pick(1, 3, 7), pick(1, 2, 4), pick(1, 2, 3)
    tables = {
        "customers": places(customers, "c") | {"demand": random.choice([0, 0.5, 4, 30], customers)},
        "sites": places(sites, "s") | {"fixed_cost": random.choice([0, 500, 3000], sites)},
        "parts": {
            "id": [f"p{n}" for n in range(parts)],
            "holding_cost": random.choice([5.0, 400.0], parts),
            "lead_time_days": random.choice([0, 3, 20], parts, p=[0.1, 0.5, 0.4]),
        },
    }
    settings = {f"{model}.{key}": pick(*options) for key, options in CHOICES[model].items()}
    if pick(True, False):
        tables["sites"]["status"] = random.choice(["candidate", "open", "closed"], sites, p=[0.6, 0.3, 0.1])
        tables["sites"]["pool"] = random.choice(["", "north", "south"], sites)
        tables["sites"]["transit_days"] = random.choice([0.0, 2.0], sites)
    if pick(True, False):
        tables["customers"]["class"] = random.choice(["", "gold", "plain"], customers)
        settings["classes"] = {
            "gold": {"window_hours": 4, "max_wait_hours": 5},
            "plain": {"max_wait_hours": 30},
        }
    if pick(True, False, False):
        pairs = np.argwhere(random.random((sites, customers)) < 0.8).reshape(-1, 2)
        if len(pairs):
            tables["lanes"] = {
                "site": [f"s{n}" for n in pairs[:, 0]],
                "customer": [f"c{n}" for n in pairs[:, 1]],
                "hours": random.choice([0.0, 2.0, 3.5], len(pairs)),
            }
    return make_study(settings, planar=False, **tables)


def check(study, model, folder):
    plan = spl_engine.solve(study, model, time_limit=20)
    assert plan.meets_targets
    assert plan.total == pytest.approx(sum(plan.cost.values()) - plan.total)
    assert plan.lower_bound is None or plan.lower_bound <= plan.total
    assert plan.status != "optimal" or plan.gap <= 1e-4

    for name in ("plan.json", "plan.geojson", "plan.xlsx"):
        spl_engine.export(study, plan, folder / name)
    assert json.loads((folder / "plan.geojson").read_bytes(), parse_constant=pytest.fail)["features"]
    priced = spl_engine.evaluate(study, folder / "plan.json", model)
    assert (priced.total, priced.meets_targets) == (pytest.approx(plan.total), True)
    assert view_of(study, priced).presentation.service
    return plan


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("model", MODELS)
def test_a_plan_is_whole_priced_alike_when_read_back_and_keeps_its_promise(model, seed, tmp_path):
    study = random_study(seed, model)
    try:
        plan = check(study, model, tmp_path)
    except spl_engine.NoPlanError as error:
        study = study.with_settings(error.mends[0].settings)
        plan = check(study, model, tmp_path)
    result = spl_engine.simulate(study, plan, years=2000)
    assert result.holds is not False, result.notes
    if model != "pools":  # A busy plant with a call every other year needs billions of calls for a verdict.
        assert spl_engine.simulate(study, plan).holds


@pytest.mark.parametrize("model", MODELS)
def test_a_study_with_no_demand_costs_nothing_and_exports(model, tmp_path):
    places = {"x": [5.0, 6.0], "y": [50.0, 51.0]}
    study = make_study(planar=False, customers=places | {"demand": [0.0, 0.0]}, sites=places)
    plan = check(study, model, tmp_path)
    spl_engine.export(study, plan, tmp_path / "plan.gpkg")
    assert plan.total == 0
