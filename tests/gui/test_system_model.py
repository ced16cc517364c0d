import time

import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest

from benchmarks.catalogues import catalogue
from spl_engine import api
from spl_engine.files.saved import open_saved
from spl_engine.watching import checkpoint
from spl_gui.dialogs.importing import ImportDialog
from spl_gui.evidence.todays_network import TodaysNetwork
from spl_gui.panels.steady_area import SteadyArea
from spl_gui.state import what_if
from spl_gui.state.records import KeptPlan, Pick
from tests.gui.driver import LEFT, breathe, cells, set_cell, small_study


@pytest.fixture(scope="module")
def made():
    """60 named parts, with the warehouse's site forced open as a depot."""
    study = catalogue(4, 24, 60, seed=1)
    parts, sites = study.tables.parts, study.tables.sites
    study = study.with_tables(
        parts=parts.assign(name=[f"Düse <b>{row}" if row % 2 else f"Pump {row}" for row in range(60)]),
        sites=sites.assign(status=["open", "open", "candidate", "candidate"]),
    )
    return study, api.solve(study, "system")


@pytest.fixture
def solved(drive, made):
    study, plan = made
    drive.workspace.open(study, [KeptPlan("Plan 1", plan, study)])
    drive.settle()
    return drive


def shown(drive):
    drive.settle()
    return drive.workspace.display.kept.plan


def central(plan):
    return {row["part"]: row["level"] for row in plan.details["central_stock"]}


def held(plan, site):
    return plan.stock[plan.stock["site"] == site].set_index("part")["level"].to_dict()


def lines(drive, kind, site):
    drive.workspace.select([Pick(kind, site)])
    breathe()
    return [line for line in drive.window.inspector.stock.lines if line.isVisible()]


def test_a_catalogue_opens_on_it_and_a_small_study_does_not(drive, made):
    workspace = drive.workspace
    drive.open(made[0])
    assert drive.window.sidebar.models.tabs["system"].isChecked()
    workspace.choose_model("sharing")
    assert workspace.model_for(made[0]) == "sharing"  # As after an import of more sites.
    drive.open(made[0])
    drive.open(small_study())
    assert (workspace.model, workspace.model_for(made[0])) == ("design", "system")


def test_each_promise_is_typed_in_the_form_and_shown_beside_its_share(solved):
    plan, words = shown(solved), solved.words(solved.window.summary)
    gold = next(row["in_time"] for row in plan.service["classes"] if row["id"] == "gold")
    assert f"gold: {gold * 100:.3g}% within 2 h, target 95%" in words and "Whole network" in words
    values = solved.workspace.study.parts.set_index("id")["value"]
    assert f"{sum(values[part] * level for part, level in central(plan).items()):,.0f} central" in words
    solved.type("classes.gold.in_time", "100")
    assert "must be below 100%" in solved.words(solved.window.sidebar)
    solved.type("classes.gold.in_time", "98")
    assert solved.workspace.study.settings.classes["gold"].in_time == 0.98


def test_a_part_is_found_by_name_or_from_a_table_and_there_is_a_way_back(solved):
    workspace, box = solved.workspace, solved.window.part_chooser.box
    QTest.keyClicks(box, "duse <b>7")
    QTest.keyClick(box, Qt.Key.Key_Return)
    plan, sites = shown(solved), solved.map.picture.order.scene.view.sites.frame
    assert solved.window.part_chooser.name.text() == "P8 · Düse <b>7"
    assert sites["part_stock"].tolist() == [held(plan, site).get("P8", 0) for site in sites["id"]]
    solved.press("Show all parts")
    solved.settle()
    assert solved.map.picture.order.scene.view.part is None
    for key in ("parts", "stock"):
        view = solved.table(key)
        view.selectRow(3)
        solved.settle()
        assert workspace.part == cells(view, "part")[3] and view.selected_rows().tolist() == [3]
    assert workspace.selection[0].key == cells(view, "site")[3]
    QTest.keyClick(solved.map, Qt.Key.Key_Escape)
    assert workspace.part is None


def test_a_depot_lists_its_dearest_parts_and_takes_one_that_it_lacks(solved):
    first, values = shown(solved), solved.workspace.study.parts.set_index("id")["value"]
    stocked = values[list(held(first, "S2"))].sort_values(ascending=False)
    assert [line.part for line in lines(solved, "site", "S2")] == list(stocked.index[:8])
    lacking = values.drop(stocked.index).index[0]
    QTest.keyClicks(solved.window.inspector.stock.search, lacking)
    line = lines(solved, "site", "S2")[0]
    assert (line.part, line.level.value()) == (lacking, 0)
    line.level.setValue(2)
    assert held(shown(solved), "S2") == held(first, "S2") | {lacking: 2}
    solved.press("Unpin", line)
    assert held(shown(solved), "S2") == held(first, "S2")


def test_why_this_level_says_what_the_edit_then_shows(solved):
    first, card = shown(solved), solved.window.inspector.stock.why
    line = lines(solved, "site", "S2")[0]
    QTest.mouseClick(line.name, LEFT)
    solved.until(lambda: card.settled)
    words = solved.words(card)
    saving = float(words.split("Saves ")[1].split()[0].replace(",", ""))
    line.level.stepDown()
    edited = shown(solved)
    assert saving == pytest.approx(first.total - edited.total, rel=0.02)
    assert ("would still be met" in words.split("One more")[0]) == edited.meets_targets
    solved.until(lambda: card.settled)
    assert f"Costs {saving:,.0f} a year" in solved.words(card).split("One more")[1]


def test_central_levels_are_apart_from_the_depots_and_stay_pinned(solved):
    workspace, first = solved.workspace, shown(solved)
    line = lines(solved, "plant", "S1")[0]
    part = line.part
    assert line.level.value() == central(first)[part]
    line.level.setValue(9)
    assert central(shown(solved))[part] == 9 and held(shown(solved), "S1") == held(first, "S1")
    solved.press("Depot shelf")
    assert line.level.value() == held(first, "S1")[line.part]
    view = solved.table("stock")
    row = max(row for row, echelon in enumerate(cells(view, "echelon")) if echelon == "central")
    other = cells(view, "part")[row]
    set_cell(view, row, "level", "0")
    assert (workspace.pins.central, workspace.pins.levels) == ({part: 9, other: 0}, {})
    solved.settle()
    solved.window.studies.recovery.write()
    solved.settle()
    (copy,) = workspace.preferences.folder.glob("recovery/*/study.gpkg")
    assert central(open_saved(copy).plans["What if"].plan)[part] == 9
    solved.press("Unpin", solved.window.inspector)
    assert not workspace.pins
    solved.run("Undo")
    solved.run("Improve from here")
    plan = shown(solved)
    assert plan.meets_targets and central(plan)[part] == 9 and other not in central(plan)


def test_a_customer_cannot_be_moved_but_the_warehouse_can(solved):
    workspace = solved.workspace
    workspace.select([Pick("customer", "C1")])
    breathe()
    assert list(solved.window.inspector.buttons) == ["Delete"]
    what_if.serve_from(workspace, ["C1"], "S2")
    assert workspace.what_if is None and "nearest open depot" in solved.window.banner.words.text()
    lines(solved, "site", "S2")
    solved.press("Make it central")
    assert shown(solved).details["central"] == "S2"
    assert "Make it central" not in solved.window.inspector.buttons


def test_a_point_of_the_curve_is_taken_by_a_click_or_by_keys_and_undone_in_one_step(solved):
    workspace, first, chart = solved.workspace, shown(solved), solved.window.charts.picture
    study, curve = workspace.study, first.details["curve"]
    solved.window.tabs.setCurrentWidget(solved.window.charts)
    solved.until(lambda: chart.image is not None and chart.settled)
    at = chart.place_of(0, len(curve) - 1) + QPoint(1, 0)
    QTest.mouseClick(chart, LEFT, pos=at)
    taken = shown(solved)
    assert taken.total == pytest.approx(curve[-1]["total"], rel=0.001) and taken.meets_targets
    assert workspace.study.settings.classes["gold"].in_time > 0.95 and not workspace.display.out_of_date
    solved.run("Undo")
    assert shown(solved) is first and workspace.study is study and len(workspace.plans) == 1
    solved.until(lambda: chart.settled)
    lower = curve[next(place for place, row in enumerate(curve) if row.get("own")) - 1]
    QTest.keyClick(chart, Qt.Key.Key_Left)
    assert chart.card.text().startswith(f"{lower['total']:,.0f} a year") and "gold: " in chart.card.text()
    QTest.keyClick(chart, Qt.Key.Key_Return)
    assert shown(solved).total == pytest.approx(lower["total"], rel=0.001)


def test_todays_stock_is_priced_with_its_central_rows(solved, tmp_path):
    sheet = tmp_path / "today.csv"
    sheet.write_text("site,part,level,echelon\nS1,P1,4,central\nS1,P1,1,depot\nS2,P2,3,depot\n")
    solved.files.append(sheet)
    solved.window.findChild(TodaysNetwork).from_sheet.trigger()
    solved.settle()
    today = solved.workspace.plans[-1].plan
    assert (central(today), held(today, "S1"), today.meets_targets) == ({"P1": 4}, {"P1": 1}, False)


def test_a_level_stays_under_the_cursor_while_the_summary_grows(solved):
    level = lines(solved, "site", "S2")[-1].level
    solved.window.inspector.findChild(SteadyArea).ensureWidgetVisible(level)
    before, height = level.mapTo(solved.window, QPoint()), solved.window.summary.height()
    level.setAttribute(Qt.WidgetAttribute.WA_UnderMouse)
    level.stepUp()
    solved.settle()
    QTest.qWait(50)
    assert solved.window.summary.height() > height and level.mapTo(solved.window, QPoint()) == before


def test_a_slow_edit_says_so_and_undo_stops_it(solved, monkeypatch):
    def endless(*_):
        while True:
            checkpoint("Pricing")
            time.sleep(0.01)

    first = shown(solved)
    monkeypatch.setattr("spl_gui.state.display.price_what_if", endless)
    what_if.set_status(solved.workspace, ["S2"], "closed")
    solved.until(lambda: solved.window.status.words.text() == "Pricing the edit…")
    solved.run("Undo")
    assert (
        shown(solved) is first and solved.workspace.notice is None and not solved.window.status.words.text()
    )


def test_importing_a_catalogue_turns_to_it(drive, tmp_path):
    drive.open(model="design")
    parts = tmp_path / "parts.csv"
    parts.write_text("id,value\n" + "".join(f"P{row},{100 + row}\n" for row in range(51)))
    drive.window.studies.take([parts])
    dialog = drive.window.findChild(ImportDialog)
    drive.until(lambda: dialog.settled)
    drive.press("Import", dialog)
    drive.until(lambda: len(drive.workspace.study.parts) == 51)
    assert shown(drive).model == drive.workspace.model == "system"
