"""The start page, and studies that begin with a region."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from spl_engine.files.reading.stand_ins import standing_in
from spl_engine.files.saved import save_study
from spl_gui.dialogs.importing import ImportDialog
from spl_gui.start.new_study import NewStudyDialog
from spl_gui.start.next_steps import NextSteps
from spl_gui.start.page import StartPage, Tile
from tests.gui.driver import LEFT, small_study


@pytest.fixture(autouse=True)
def no_solving(drive, monkeypatch):
    monkeypatch.setattr(drive.workspace.solver, "solve", lambda *_, **__: None)


def click_tile(drive, title):
    QTest.qWait(1)
    tiles = drive.window.findChildren(Tile)
    QTest.mouseClick(
        next(tile for tile in tiles if tile.isVisible() and tile.accessibleName() == title), LEFT
    )


def finish_import(drive):
    drive.until(
        lambda: any(each.import_button.isEnabled() for each in drive.window.findChildren(ImportDialog))
    )
    dialog = drive.window.findChild(ImportDialog)
    drive.press("Import", dialog)


def test_the_page_shows_the_samples_and_recent_studies_and_opens_them(drive, tmp_path):
    save_study(small_study(), tmp_path / "mine.gpkg", {})
    drive.workspace.preferences.remember(tmp_path / "mine.gpkg")
    drive.window.studies.begin("no such study")
    page = drive.window.findChild(StartPage)
    drive.until(lambda: page.isVisible() and page.tiles["Nigeria"].map.drawing)
    assert "170 customers · 37 sites" in drive.words(page)
    click_tile(drive, "mine")
    drive.until(lambda: not page.isVisible())
    assert drive.workspace.study.name == "Small"
    drive.run("Start page")
    QTest.keyClick(page, Qt.Key.Key_Escape)
    assert not page.isVisible()
    drive.run("Start page")
    click_tile(drive, "Nigeria")
    drive.until(lambda: drive.workspace.study.name == "Nigeria")


def test_a_country_gives_a_study_that_leads_on_to_the_planners_files(drive, tmp_path):
    drive.run("New study")
    dialog = drive.window.findChild(NewStudyDialog)
    QTest.keyClicks(dialog.box, "cote")
    drive.until(lambda: dialog.map.drawing)
    QTest.keyClick(dialog.box, Qt.Key.Key_Return)
    drive.until(lambda: drive.workspace.is_open)
    assert drive.workspace.study.name == "Côte d'Ivoire"
    (tmp_path / "a.csv").write_text("lon,lat\n-4,5.4\n-5,7.7\n")
    steps = drive.window.findChild(NextSteps)
    for table, left in (("customers", ["sites"]), ("sites", [])):
        drive.files.append([tmp_path / "a.csv"])
        drive.settle()
        drive.press(f"Import my {table}…", steps)
        finish_import(drive)
        assert standing_in(drive.workspace.study) == left
    assert drive.workspace.study.tables.region is not None and not steps.isVisible()


def test_a_polygon_alone_gives_a_study(drive, tmp_path):
    (tmp_path / "north.csv").write_text('wkt\n"POLYGON((-3.2 53,-1 53,-1 54,-3.2 54,-3.2 53))"\n')
    drive.run("New study")
    drive.files.append([tmp_path / "north.csv"])
    drive.press("Use my own polygon…", drive.window.findChild(NewStudyDialog))
    finish_import(drive)
    drive.until(lambda: drive.workspace.is_open)
    study = drive.workspace.study
    assert study.name == "north" and {"Leeds", "Manchester"} <= set(study.customers["name"])
