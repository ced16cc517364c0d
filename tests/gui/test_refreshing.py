"""An ERP's made-up export, from the drop to next month's refresh."""

import pytest

from spl_engine.editing import edits
from spl_gui.dialogs.importing import ImportDialog
from tests.files.made_up_export import export_sheets, write_export
from tests.gui import test_importing
from tests.gui.driver import small_study
from tests.gui.test_importing import answer, choose, wait, write

bring = test_importing.bring
REFRESH = "Refresh from the files"


@pytest.fixture
def drive(drive, monkeypatch):
    """No test here waits for a search."""
    drive.solved = []
    monkeypatch.setattr(
        drive.workspace.solver, "solve", lambda *_, **__: drive.solved.append(drive.workspace.model)
    )
    return drive


def imported(drive, dialog):
    drive.press("Import", dialog)
    drive.until(lambda: drive.solved)
    drive.settle()
    return drive.workspace.study


def refresh(drive):
    drive.run(REFRESH)
    drive.until(lambda: drive.workspace.jobs.idle)
    drive.settle()


@pytest.fixture
def export(tmp_path):
    return write_export(tmp_path / "export.xlsx", export_sheets(60))


def test_an_export_becomes_a_study_of_the_whole_network_in_one_click(drive, bring, export):
    drive.open()
    assert not drive.window.commands[REFRESH].isEnabled()
    dialog = bring(export)
    dialog.proposed.boxes["classes.NBD"].setText("soon")
    drive.press("Import", dialog)
    assert dialog.isVisible() and dialog.footer.words.text().startswith("Delivery window of NBD")
    dialog.proposed.boxes["classes.NBD"].setText("16")
    settings = imported(drive, dialog).settings
    assert {name: each.window_hours for name, each in settings.classes.items()} == {
        "4h": 4,
        "8h": 8,
        "NBD": 16,
    }
    assert (settings.currency, settings.system.central, settings.sites.transit_days) == ("EUR", "DE01", 1)
    assert drive.solved == ["system"]


def test_naming_a_central_warehouse_alone_chooses_no_model(drive):
    drive.open(small_study({"system.central": "M"}))
    assert drive.workspace.model == "design"


def test_next_months_export_is_one_refresh_of_the_saved_study(drive, bring, export, tmp_path):
    imported(drive, bring(export))
    drive.files = [tmp_path / "saved.gpkg"]
    drive.run("Save")
    drive.until(lambda: not drive.workspace.unsaved)
    drive.window.studies.open(tmp_path / "saved.gpkg")
    drive.settle()
    before = drive.workspace.study
    refresh(drive)
    assert (
        drive.workspace.notice.text == "Nothing has changed in export.xlsx." and not drive.workspace.unsaved
    )
    later = export_sheets(90)
    write_export(export, later)
    refresh(drive)
    new = len(later["Consumption"]) - 1 - len(before.tables.history)
    assert drive.workspace.notice.text.startswith(
        f"Refreshed from export.xlsx. History: {new} rows new, now up to"
    )
    assert not drive.asked and drive.workspace.study.settings.classes == before.settings.classes
    drive.press("Undo")
    assert drive.workspace.study is before


def test_a_refresh_asks_before_edits_are_lost_and_finds_a_moved_file(drive, bring, export):
    imported(drive, bring(export))
    drive.workspace.edit("Edit", lambda study: edits.set_cells(study, "sites", "fixed_cost", {0: 1}))
    refresh(drive)
    assert len(drive.asked) == 1 and drive.workspace.study.sites["fixed_cost"][0] == 1
    drive.files, drive.answers = [export.rename(export.with_name("february.xlsx"))], ["Refresh"]
    drive.run(REFRESH)
    drive.until(lambda: any(each.isVisible() for each in drive.window.findChildren(ImportDialog)))
    dialog = next(each for each in drive.window.findChildren(ImportDialog) if each.isVisible())
    wait(drive, dialog)
    answer(drive, dialog, "Find it…")
    drive.press("Refresh", dialog)
    drive.until(lambda: drive.workspace.study.sites["fixed_cost"][0] == 30000)
    assert drive.workspace.notice.text == "Refreshed from february.xlsx. Sites: 1 row changed."
    assert not [note for note in drive.workspace.study.notes if "export.xlsx" in note]


def test_the_tutorials_export_is_on_offer(drive):
    drive.run("Import a made-up ERP export")
    dialog = drive.window.findChild(ImportDialog)
    wait(drive, dialog)
    assert len(dialog.review.study.tables.history) == len(export_sheets()["Consumption"]) - 1


def test_an_import_can_add_its_rows(drive, bring, tmp_path):
    drive.open()
    dialog = bring(write(tmp_path / "sites.csv", "id,lon,lat\nN,6,10\nW,4.1,8.3\n"))
    choose(drive, dialog, "adds", "yes")
    assert 'it has the id "W"' in drive.words(dialog)
    answer(drive, dialog, "Keep the earlier ones")
    assert dialog.footer.words.text() == "4 sites in all, where the study has 3 sites"
    assert imported(drive, dialog).sites["id"].tolist() == ["W", "M", "E", "N"]


def test_dated_calls_named_as_demand_are_offered_as_a_history(drive, bring, tmp_path):
    drive.open()
    days = "".join(f"2023-{month:02}-{day},a,P\n" for month in range(1, 13) for day in (13, 27))
    dialog = bring(write(tmp_path / "demand.csv", f"date,customer,part\n{days}"))
    answer(drive, dialog, "Use them as a history")
    assert dialog.footer.words.text() == "24 calls"
