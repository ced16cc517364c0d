"""How a whole network follows an edit, and how it is improved around the pins."""

import threading

import pytest

import spl_engine
from benchmarks.catalogues import catalogue
from spl_engine.editing import edits
from spl_engine.editing.improvement import improve
from spl_engine.editing.pins import Pins
from spl_engine.editing.what_if import price_what_if


@pytest.fixture(scope="module")
def network():
    study = catalogue(8, 40, 60)
    return study, spl_engine.solve(study, "system")


def levels(plan):
    central = {(None, row["part"]): row["level"] for row in plan.details["central_stock"]}
    return central | {(site, part): level for site, part, level in plan.stock.itertuples(index=False)}


def test_a_site_that_is_opened_or_closed_has_the_network_restocked(network):
    study, plan = network
    unused = sorted(set(study.sites["id"]) - set(plan.sites["id"]))[0]
    opened = edits.set_sites(study, [unused], status="open")
    wider = price_what_if(opened, study, plan, Pins())
    assert wider.meets_targets
    assert unused in set(wider.stock["site"])
    back = price_what_if(edits.set_sites(study, [unused], status="closed"), opened, wider, Pins())
    assert back.meets_targets
    assert back.total == pytest.approx(plan.total, rel=0.02)


def test_closing_a_needed_site_names_the_stranded_and_doesn_t_overstock_the_rest(network):
    study, plan = network
    tried = (
        price_what_if(edits.set_sites(study, [site], status="closed"), study, plan, Pins())
        for site in plan.sites["id"]
    )
    broken = next(each for each in tried if not each.meets_targets)
    assert any("no open depot within their window" in note for note in broken.notes)
    assert broken.stock_value < 1.3 * plan.stock_value


def test_a_pinned_level_changes_nothing_else(network):
    study, plan = network
    site, part, _ = plan.stock.iloc[0]
    edited = price_what_if(study, study, plan, Pins().stocking(site, part, 9).stocking_centrally(part, 7))
    assert levels(edited) == levels(plan) | {(site, part): 9, (None, part): 7}


def test_today_s_stock_is_not_improved_by_an_edit(network):
    study, plan = network
    today = spl_engine.evaluate(study, plan, "system")
    site = plan.sites["id"].iloc[0]
    edited = price_what_if(edits.set_sites(study, [site], status="closed"), study, today, Pins())
    assert levels(edited) == {key: level for key, level in levels(plan).items() if key[0] != site}


def test_improving_plans_around_the_pins(network):
    study, plan = network
    site, part, _ = plan.stock.iloc[
        max(range(len(plan.stock)), key=plan.details["shelves"]["calls"].__getitem__)
    ]
    pins = Pins().stocking(site, part, 0).stocking_centrally(part, 40)
    start = price_what_if(study, study, plan, pins)
    better = improve(study, start, pins, threading.Event(), lambda _: None, time_limit=60)
    assert not start.meets_targets
    assert better.meets_targets
    assert (levels(better).get((site, part), 0), levels(better)[None, part]) == (0, 40)
    assert better.total > plan.total
    assert "curve" in better.details
