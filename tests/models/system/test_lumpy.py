"""Calls of several units at rates that are in doubt, against sums that share nothing with the kernels."""

import itertools

import numpy as np
import pytest
from scipy import stats

from spl_engine import api
from spl_engine.models import MODELS
from spl_engine.models.in_force import in_force
from spl_engine.models.system.evaluator import assess
from spl_engine.models.system.kernels.local_search import PRICE_ONLY
from spl_engine.models.system.problem import Depots, Problem
from spl_engine.models.system.record import Record
from spl_engine.models.system.rules import Rules
from spl_engine.models.system.search.prices import Market
from tests.histories import fleet_study, logged

CALLS = [(day, "p", units) for day, units in zip(range(0, 700, 100), (1, 3, 1, 7, 1, 3, 1), strict=True)]
LEAD_YEARS = 90 / 365


def lumpy(window, calls=CALLS, **settings):
    given = {
        "system.window_hours": window,
        "system.central": "S",
        "system.backstop_share": 0,
        "parts.lead_time_days": 90,
    }
    return logged(calls, given | {f"system.{key}": value for key, value in settings.items()})


def law(study):
    """The sizes' chances by unit, and some rates with the share of the calls that meet each."""
    calls = study.calls
    sizes, shape = np.bincount(calls.sizes.units, calls.sizes.chance), calls.certainty[0]
    rates = stats.gamma.ppf((np.arange(2000) + 0.5) / 2000, shape) * calls.by_part[0] / shape
    return sizes, rates, rates / rates.sum()


def at_once(study, level, years):
    sizes, rates, weight = law(study)
    total, chance = sizes, 0.0
    for others in range(level):
        chance += weight @ stats.poisson.pmf(others, rates * years) * total[: level + 1].sum()
        total = np.convolve(total, sizes)[: level + 1]
    return chance


@pytest.mark.parametrize("level", [0, 1, 3, 8, 20])
def test_the_warehouses_share_is_a_sum_over_rates_and_sizes(level):
    study = lumpy(68)
    plan = api.evaluate(
        study, {"sites": [], "stock": [], "central_stock": [{"part": "p", "level": level}]}, "system"
    )
    assert plan.service["classes"][0]["in_time"] == pytest.approx(at_once(study, level, 88 / 365), abs=1e-3)
    assert Record(study, plan).central_fill_rate[0] == pytest.approx(
        at_once(study, level, LEAD_YEARS), abs=1e-3
    )


def test_a_warehouse_with_thousands_on_order_has_its_share():
    study = lumpy(20, [(day // 12, "p", 2) for day in range(12 * 1095)])
    mean, shape = study.calls.by_part[0] * LEAD_YEARS, study.calls.certainty[0]
    level = 2 * int(mean + 30)
    plan = api.evaluate(
        study, {"sites": [], "stock": [], "central_stock": [{"part": "p", "level": level}]}, "system"
    )
    expected = stats.nbinom.cdf(level // 2 - 1, shape + 1, shape / (shape + mean))
    assert mean > 1000 and plan.service["classes"][0]["in_time"] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("level", [1, 4, 8])
def test_a_lone_depots_share_is_that_of_the_product_form(level):
    study = lumpy(2)
    sizes, rates, weight = law(study)
    units = np.flatnonzero(sizes)
    states = np.array(
        [n for n in itertools.product(*(range(level // u + 1) for u in units)) if n @ units <= level]
    )
    chance = stats.poisson.pmf(states[:, None], rates[:, None] * LEAD_YEARS * sizes[units]).prod(axis=2)
    served = sizes.cumsum()[np.minimum(level - states @ units, len(sizes) - 1)] @ chance / chance.sum(axis=0)
    plan = api.evaluate(
        study, {"stock": [{"site": "S", "part": "p", "level": level}], "central_stock": []}, "system"
    )
    assert plan.service["classes"][0]["in_time"] == pytest.approx(weight @ served, abs=3e-3)


@pytest.mark.parametrize("share", [0.5, 0.9, 0.99])
def test_the_search_finds_the_least_level_that_keeps_the_promise(share):
    study = lumpy(20, in_time=share)
    least = next(level for level in range(99) if at_once(study, level, LEAD_YEARS) >= share)
    assert api.solve(study, "system").details["central_stock"] == [{"part": "p", "level": least}]


@pytest.fixture(scope="module")
def solved():
    study = fleet_study(["bill"], sizes=(1, 1, 1, 2, 5), years=1)
    return study, api.solve(study, "system")


def test_the_stress_test_bears_the_evaluator_out_and_the_formula_is_near(solved):
    study, plan = solved
    found = api.simulate(study, plan)
    for row in found.classes:
        assert row["simulated"] == pytest.approx(row["promised"], abs=row["half_width"] + 0.002)
    assert found.holds
    problem = Problem(Rules(in_force(study, MODELS["system"]).study))
    market, depots = Market.of(problem, {}, 1), Depots.of(problem, np.arange(1, 3))
    stocking = market.settled(market.start(depots))
    formula = market.stocked(stocking, PRICE_ONLY).used[market.targets]
    assert formula == pytest.approx(assess(problem, depots, stocking.levels).by_target.mean, rel=0.08)


def test_a_plan_for_single_units_at_known_rates_falls_short_of_such_calls(solved):
    study, plan = solved
    plain = api.solve(fleet_study(["history"], years=1), "system")
    assert plain.total < plan.total and not api.evaluate(study, plain, "system").meets_targets
    assert api.simulate(study, plain).holds is False


def test_crowded_depots_get_a_plan_within_their_room():
    study = fleet_study(sizes=(1, 1, 4), parts=120, settings={"sites.fixed_cost": 5000})
    roomy = api.solve(study, "system")
    room = int(0.5 * roomy.stock["level"].sum())
    plan = api.solve(study, "system", settings={"sites.max_units": room})
    assert plan.meets_targets and plan.stock.groupby("site")["level"].sum().max() <= room
    assert len(plan.sites) > len(roomy.sites) == 1 and plan.total < 1.5 * roomy.total
