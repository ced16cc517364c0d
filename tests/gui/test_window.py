"""Solving, the forms, and the window's habits."""

import threading
from dataclasses import replace

import pytest
from PySide6.QtWidgets import QLabel

from spl_engine import api
from spl_engine.models import MODELS
from spl_engine.solving.run import Progress
from spl_gui import theme
from spl_gui.forms.wording import with_titles
from spl_gui.state.solver import Request
from spl_gui.widgets import Fold
from tests.gui.driver import cells, small_study


def test_it_opens_on_nigeria_with_hexagons_and_pools_and_solves_it_unasked(drive):
    drive.window.studies.begin(None)
    drive.until(lambda: drive.workspace.display.kept)
    drive.workspace.solver.stop()
    drive.settle()
    drawn = {layer.key for layer in drive.map.picture.drawn}
    assert drawn >= {"site", "customer", "assignment", "catchment", "hexagon", "pool"}
    assert drive.workspace.study.name == "Nigeria" and not drive.workspace.unsaved
    assert not any(drive.map.on_legend(drive.at("site", id)) for id in drive.workspace.study.sites["id"])


def test_a_changed_setting_marks_the_plan_out_of_date_until_it_is_undone_or_solved(drive):
    drive.open(model="design")
    summary, first = drive.window.summary, drive.workspace.chosen.plan
    drive.type("design.fill_rate", "99.99")
    assert summary.standing.text() == "Out of date"
    drive.run("Undo")
    assert summary.standing.text() == "Meets targets"
    drive.run("Redo")
    drive.press("Solve")
    drive.settle()
    assert drive.workspace.chosen.plan.cost["holding"] > first.cost["holding"]
    assert (summary.name.text(), summary.change.text()[0]) == ("Plan 2", "+")


@pytest.mark.parametrize(
    ("typed", "why"), [("100", "below 100%"), ("lots", "not a number"), ("0.95", "Type 95")]
)
def test_a_wrong_entry_says_why_and_holds_up_solve(drive, typed, why):
    drive.open()
    study = drive.workspace.study
    drive.type("design.fill_rate", typed)
    drive.press("Solve")
    assert why in drive.words(drive.window.sidebar)
    assert drive.workspace.study is study and not drive.workspace.solver.running


@pytest.mark.parametrize(("mend", "unserved"), [("Plan without", True), ("Use ", False)])
def test_with_no_plan_it_says_why_rings_the_cause_and_mends_it_in_a_click(drive, mend, unserved):
    drive.open(small_study({"design.window_hours": 0.7}), "design")
    banner = drive.window.banner
    assert "more than 0.7 h" in banner.words.text() and "design." not in banner.words.text()
    assert "b" in drive.workspace.notice.customers
    drive.press(next(each.text() for each in banner.buttons if each.text().startswith(mend)))
    drive.settle()
    assert not banner.isVisible()
    assert drive.workspace.display.view.customers.frame["unserved"].any() == unserved


def test_stop_keeps_the_best_plan_though_the_search_never_hears_it(drive):
    drive.open()
    study, release = drive.workspace.study, threading.Event()
    plan = replace(api.solve(study), status="feasible", lower_bound=None)

    def deaf(stop, tell):
        tell(Progress("Searching", 0.1, 60, plan=plan, lower_bound=plan.total / 2))
        release.wait()
        return plan

    drive.workspace.solver.start(Request(deaf, study, lambda: None))
    try:
        drive.until(lambda: drive.window.summary.standing.text() == "Best so far")
        assert "gap 50%" in drive.window.status.words.text()
        drive.press("Stop")
        drive.until(lambda: drive.workspace.plans)
    finally:
        release.set()
    kept = drive.workspace.chosen.plan
    assert (kept.total, kept.stopped, kept.status) == (plan.total, "cancelled", "feasible")


def test_an_unexpected_error_is_shown_and_logged_and_the_study_survives(drive, logged_errors):
    drive.open(model="design")
    drive.workspace.jobs.start(lambda _: 1 / 0, print)
    drive.settle()
    assert "ZeroDivisionError" in drive.window.banner.words.text()
    assert "Traceback" in logged_errors.pop()
    assert drive.workspace.display.kept is not None


def test_plans_are_renamed_chosen_and_deleted_undoably(drive):
    drive.open(model="design")
    drive.run("Solve")
    drive.settle()
    page = drive.window.plans
    drive.window.tabs.setCurrentWidget(page)
    page.view.rows.setData(page.view.rows.index(1, 0), "plan 1")
    assert cells(page.view, "name") == ["Plan 1", "plan 1 2"]
    page.view.selectRow(0)
    drive.press("Delete", page)
    assert cells(page.view, "name") == ["plan 1 2"]
    drive.run("Undo")
    drive.run("Undo")
    assert cells(page.view, "name") == ["Plan 1", "Plan 2"]


@pytest.mark.parametrize("model", ["sharing", "contracts"])
def test_one_click_takes_a_plans_sites_into_another_model(drive, model):
    drive.open(model="design")
    drive.press(MODELS[model].title)
    drive.press("Solve with the 2 sites on the map")
    drive.settle()
    plan = drive.workspace.chosen.plan
    assert (plan.model, list(plan.sites["id"])) == (model, ["W", "E"])
    tabs = drive.window.tabs
    assert tabs.tabBar().sizeHint().width() + tabs.cornerWidget().width() <= tabs.width()
    on_offer = {tabs.tabText(at) for at in range(tabs.count()) if tabs.isTabVisible(at)}
    on_offer |= {action.text() for action in tabs.more.menu().actions()}
    assert on_offer >= {table.title for table in drive.workspace.display.view.tables}


def test_every_form_fits_a_small_screen(drive):
    drive.open()
    panel = drive.window.sidebar.models
    for model in MODELS:
        drive.press(MODELS[model].title)
        for fold in panel.findChildren(Fold):
            fold.set_open(True)
        drive.settle()
        assert drive.window.size().toTuple() == (1366, 768)
        for words in (each for each in panel.findChildren(QLabel) if each.isVisible()):
            assert words.mapTo(panel, words.rect().topRight()).x() < panel.width(), words.text()


def test_the_theme_and_the_layers_are_remembered(launch):
    first = launch()
    first.open()
    first.run("Dark")
    first.window.sidebar.layers.boxes["hexagon"].click()
    first.settle()
    assert first.map.picture.image.pixelColor(5, 200).lightness() < 80
    first.window.close()
    theme.apply("light")
    assert not launch().map.is_on("hexagon") and theme.colours().dark


def test_settings_are_named_by_their_titles_and_files_by_their_names():
    said = "Plan without them (design.out_of_reach = skip), or raise design.max_stock. See sites.shp (parts.csv)."
    assert with_titles(said) == 'Plan without them, or raise "Stock limit". See sites.shp (parts.csv).'
