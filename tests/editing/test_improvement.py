import threading

import pytest

from spl_engine.editing.improvement import improve, with_site_open
from spl_engine.editing.pins import Pins
from spl_engine.editing.what_if import price_what_if
from spl_engine.errors import NoPlanError
from tests.editing.line import line_study, plan_with, served, stocked


def improved(pins, *sites):
    study = line_study()
    start = price_what_if(study, study, plan_with(study, *sites), pins)
    return improve(study, start, pins, threading.Event(), lambda _: None, time_limit=60)


def test_with_no_pins_it_finds_the_cheapest_plan():
    best = improved(Pins(), "A", "B", "C")
    assert (list(best.sites["id"]), best.status) == (["A", "C"], "optimal")


def test_it_keeps_pinned_customers_and_levels_and_claims_no_more_than_it_knows():
    best = improved(Pins().serving(["b"], "C").stocking("A", "P", 12), "A", "B", "C")
    assert list(best.sites["id"]) == ["A", "C"]
    assert served(best)["b"] == "C" and stocked(best)["A", "P"] == 12
    assert best.meets_targets and best.status == "feasible"


def test_a_pin_that_breaks_a_target_is_blamed():
    with pytest.raises(NoPlanError, match="pinned"):
        improved(Pins().serving(["a"], "C"), "A", "C")


def test_why_not_here_gives_the_best_plan_with_the_site_open():
    study = line_study()
    best = with_site_open(
        study, plan_with(study, "A", "C"), "B", threading.Event(), lambda _: None, time_limit=60
    )
    rivals = [plan_with(study, *sites) for sites in ("B", "AB", "BC", "ABC")]
    assert best.total == pytest.approx(min(plan.total for plan in rivals))
    assert best.lower_bound is None
