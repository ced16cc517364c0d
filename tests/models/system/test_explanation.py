from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from spl_engine import api
from spl_engine.errors import InputError
from spl_engine.models import MODELS
from spl_engine.models.plan_views import study_as_planned
from spl_engine.models.system.explanation import Shelf
from spl_engine.solving.plan import Decisions, decisions_of
from tests.builders import CASES, make_study


@pytest.fixture(scope="module")
def case():
    study = api.load(CASES / "system")
    plan = api.evaluate(study, CASES / "system" / "plan.json", "system")
    return study_as_planned(study, plan), plan


def edited(study, plan, part, site, units):
    """The whole plan with that one level changed, as `spl evaluate` prices it."""
    given = decisions_of(plan)
    if site is None:
        central = [*plan.details["central_stock"], {"part": part, "level": units}]
        return api.evaluate_decisions(study, replace(given, details={"central_stock": central}), "system")
    stock = plan.stock.set_index(["site", "part"])["level"]
    stock.loc[site, part] = stock.get((site, part), 0) + units
    return api.evaluate_decisions(study, replace(given, stock=stock.reset_index()), "system")


def in_time(plan):
    return np.array([row["share"] * row["calls"] for row in plan.service_by_class])


def last_answer(study, plan, part, site):
    *_, answer = MODELS["system"].explain_level(study, plan, part, site)
    return answer


@pytest.mark.parametrize(("part", "site"), [("P200", "S6"), ("P200", None), ("P200", "S9")])
def test_one_part_alone_gives_the_change_of_the_whole_plan(case, part, site):
    study, plan = case
    shelf = Shelf(study, plan, part, site)
    changes = shelf.changes()
    assert [change.units for change in changes] == ([-1, 1] if shelf.level else [1])
    verdicts = last_answer(study, plan, part, site)[1::2]
    for change, verdict in zip(changes, verdicts, strict=True):
        whole = edited(study, plan, part, site, change.units)
        assert verdict.outcome == (None if whole.meets_targets else "loss")
        assert (
            whole.meets_targets
            or ("too close" if "too close" in whole.notes[0] else whole.notes[0][1:]) in verdict.value
        )
        assert change.cost == pytest.approx(whole.total - plan.total, rel=0.02)
        assert change.by_class[:3] == pytest.approx(in_time(whole) - in_time(plan), abs=0.1)
        backstop = 2000 * (whole.service["backstop_share"] - plan.service["backstop_share"])
        assert change.backstop == pytest.approx(backstop, abs=0.1)


def one_depot(level, **settings):
    """36.5 calls a year and ten days' lead time make a load of 1, so Erlang's losses are 1, 1/2, 1/5 and 1/16."""
    study = make_study(
        {
            "system.window_hours": 4,
            "system.in_time": 0.75,
            "system.backstop_share": 0,
            "system.direct_cost": 0,
        }
        | {"currency": "EUR", **settings},
        customers={"id": ["c"], "x": [0.0], "y": [0.0], "demand": [36.5]},
        sites={"id": ["s", "t"], "x": [0.0, 9.0], "y": 0.0, "fixed_cost": 1.0},
        parts={"id": ["p"], "value": [1000.0], "holding_cost": [200.0], "lead_time_days": [10.0]},
    )
    stock = pd.DataFrame({"site": ["s"], "part": ["p"], "level": [level]})
    plan = api.evaluate_decisions(study, Decisions(stock=stock), "system")
    return study_as_planned(study, plan), plan


def test_the_words_give_erlangs_figures():
    fewer, breaks, more, holds = last_answer(*one_depot(2), "p", "s")
    assert fewer.value == "Saves 200 EUR a year, and loses 10.95 calls a year in time and 10.95 within 72 h."
    assert breaks.value == "Then too few calls arrive in time: 50% against 75%."
    assert more.value.startswith("Costs 200 EUR a year, and gains 5.02 calls a year in time")
    assert holds.value == "Every target would still be met."


def test_it_says_when_a_unit_would_mend_the_plan_or_break_the_budget():
    _, worse, _, mended = last_answer(*one_depot(1), "p", "s")
    assert worse.value.startswith("It would still fail") and mended.outcome == "gain"
    *_, over = last_answer(*one_depot(2, **{"system.budget": 2500}), "p", "s")
    assert over.value == "Then the stock is worth 3,000 EUR, and the budget is 2,500 EUR."


def test_the_searchs_prices_say_what_the_calls_are_worth():
    study, plan = one_depot(2)
    prices = {"targets": [{"id": "all", "price": 30.0}], "backstop": 0.0}
    fewer, _, more, _ = last_answer(
        study, replace(plan, details={**plan.details, "miss_prices": prices}), "p", "s"
    )
    assert fewer.value.endswith("about 330.") and more.value.endswith("about 150.")


def test_a_closed_site_has_no_level_to_explain():
    with pytest.raises(InputError, match="not open"):
        last_answer(*one_depot(2), "p", "t")
