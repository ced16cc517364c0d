"""Questions and warnings about the input, answered in the window. The files are made up."""

import json

import openpyxl
import pytest

import spl_engine
from spl_engine.files.reading import layer
from spl_engine.files.reading.doubts import decide, warn
from spl_engine.files.reading.picked_files import drafts_for
from spl_engine.files.reading.problems import Question
from spl_engine.files.reading.reviewing import review
from spl_engine.files.reading.study_drafts import drafts_to_read_again
from spl_engine.files.saved import open_saved
from spl_gui.dialogs.importing import ImportDialog
from spl_gui.evidence.todays_network import TodaysNetwork
from spl_gui.state import what_if
from tests.gui.test_importing import answer, choose, wait, write

CUSTOMERS = "id,lon,lat,demand\na,4,8,10\nb,4.4,8.6,6\n"
SITES = "id,lon,lat,fixed_cost\nW,4,8.35,1000\nE,4.5,8.4,9000\n"
PARTS = "id,value,lead time,a,b,c,d,e\nP,10,2,3,4,5,6,7\n"
LAYERS = '[layers]\ncustomers = "c.csv"\nsites = "s.csv"\nparts = "parts.csv"\n'


@pytest.fixture
def files(tmp_path):
    for name, text in (("c.csv", CUSTOMERS), ("s.csv", SITES), ("parts.csv", PARTS), ("study.toml", LAYERS)):
        write(tmp_path / name, text)
    return tmp_path


@pytest.fixture
def on_parts(monkeypatch):
    """Gives the reader of parts one more rule, so that these tests hold whichever rules it has of its own."""
    return lambda rule: monkeypatch.setattr(
        layer, "read_added_columns", lambda reading: reading.table == "parts" and rule(reading)
    )


@pytest.fixture
def doubting(on_parts):
    def rule(reading):
        if (days := reading.values["lead_time_days"][0]) < 7:
            remedy = Question("", "units.lead_time_days", {"weeks": "They are weeks"})
            warn(reading, "short", f"lead time {days:g} is very short. It was taken as days.", remedy)

    on_parts(rule)


def dialog_of(drive):
    drive.until(lambda: any(each.isVisible() for each in drive.window.findChildren(ImportDialog)))
    dialog = next(each for each in drive.window.findChildren(ImportDialog) if each.isVisible())
    wait(drive, dialog)
    return dialog


def bring(drive, path):
    drive.open()
    drive.window.studies.take([path])
    return dialog_of(drive)


def lead_time(study):
    return study.parts["lead_time_days"].iloc[0]


def test_a_figure_has_a_box_for_its_unit_which_another_column_resets(drive, files):
    dialog = bring(drive, files / "parts.csv")
    assert dialog.form.boxes["units.lead_time_days"].currentData() == "days"
    choose(drive, dialog, "units.lead_time_days", "weeks")
    assert lead_time(dialog.review.study) == 14
    assert "(days)" not in drive.words(dialog.form)
    choose(drive, dialog, "columns.value", "b")
    assert lead_time(dialog.review.study) == 14
    choose(drive, dialog, "columns.lead_time_days", "a")
    assert lead_time(dialog.review.study) == 3


def test_a_matrix_has_a_box_for_the_unit_of_its_cells(drive, tmp_path):
    dialog = bring(drive, write(tmp_path / "lanes.csv", "km,a,b\nW,40,50\n"))
    choose(drive, dialog, "units.km", "miles")
    assert dialog.review.study.tables.lanes["km"].tolist() == pytest.approx([64.37376, 80.4672])
    choose(drive, dialog, "cells", "cost")
    assert dialog.review.drafts[0].source.units == {}


def test_distances_in_metres_under_any_names_need_no_edit_of_the_file(drive, files):
    name = "network_distance_from_each_candidate_store_to_each_census_tract_new_final.csv"
    customers, sites = write(files / "customers.csv", CUSTOMERS), write(files / "sites.csv", SITES)
    write(files / name, "distance,name,Dest\n48000,W,a\n63000,W,b\n85000,E,a\n31000,E,b\n")
    drive.window.studies.take([customers, sites, files / name])
    dialog = dialog_of(drive)
    assert dialog.form.boxes["units.km"].currentData() == "metres"
    drive.press("Import", dialog)
    drive.until(lambda: drive.workspace.chosen)
    drive.settle()
    assert drive.workspace.study.tables.lanes["km"].tolist() == [48, 63, 85, 31]
    assert "as metres" in drive.words(drive.window.summary)


def test_none_of_these_is_a_click_however_many_options_come_before_it(drive, files, on_parts):
    options = {**{name: f"Column {name}" for name in "abcde"}, "": ""}
    on_parts(lambda reading: decide(reading, Question("Which?", "columns.share", options), {}, str))
    dialog = bring(drive, files / "parts.csv")
    assert dialog.form.marked == ["columns.share"] and not dialog.import_button.isEnabled()
    assert dialog.banner.buttons[0].text() == "Column a"
    answer(drive, dialog, "None of these")
    assert dialog.import_button.isEnabled() and not dialog.form.marked


def test_a_doubt_blocks_nothing_and_is_open_again_once_it_says_something_else(drive, files, doubting):
    dialog = bring(drive, files / "parts.csv")
    assert dialog.import_button.isEnabled() and dialog.form.marked == ["units.lead_time_days"]
    assert dialog.doubts[0].words.text() == "Lead time 2 is very short. It was taken as days."
    answer(drive, dialog, "That is right")
    choose(drive, dialog, "columns.value", "b")
    assert not dialog.doubts[0].isVisible()
    choose(drive, dialog, "columns.lead_time_days", "a")
    assert dialog.doubts[0].words.text().startswith("Lead time 3")
    answer(drive, dialog, "They are weeks")
    assert lead_time(dialog.review.study) == 21 and not dialog.doubts[0].isVisible()


def test_a_questions_own_box_stays_and_the_studys_demand_period_is_heeded(drive, tmp_path):
    log = write(tmp_path / "demand.csv", "customer,part,Date\na,P,2024-01-02\nb,P,2024-03-09\n")
    dialog = bring(drive, log)
    assert dialog.form.marked == ["period_from"] and "demand_years" not in drive.words(dialog)
    choose(drive, dialog, "period_from", "Date")
    assert dialog.review.study.settings.demand_years < 0.25 and not dialog.form.marked
    choose(drive, dialog, "period_from", "none")
    assert dialog.review.study.settings.demand_years == 1
    study = drive.workspace.study.with_settings({"demand_years": 0.01})
    (draft,) = review(drafts_for([log]), study).drafts
    assert [doubt.topic for doubt in draft.reading.doubts] == ["demand_years"]
    assert not review([draft.corrected("confirmed", "demand_years")], study).drafts[0].reading.doubts


def opened(drive, path):
    drive.window.studies.open(path)
    drive.until(
        lambda: drive.workspace.is_open and drive.workspace.study.path == path and drive.workspace.chosen
    )
    drive.settle()


def warned(drive):
    return "is very short" in drive.words(drive.window.summary)


def test_a_warning_beside_the_headline_is_confirmed_undone_and_saved(drive, files, doubting):
    workspace = drive.workspace
    opened(drive, files / "study.toml")
    assert warned(drive) and "confirmed =" not in drive.window.notes.toPlainText()
    drive.press("That is right")
    drive.settle()
    assert not warned(drive) and not workspace.is_out_of_date(workspace.chosen) and workspace.what_if is None
    assert workspace.study.settings.layers.parts.confirmed == ["short"]
    drive.files.append(files / "plan.json")
    next(action for name, action in drive.window.commands.items() if "(.json)" in name).trigger()
    drive.settle()
    written = json.loads((files / "plan.json").read_bytes())
    assert "very short" not in " ".join(written["warnings"])
    assert "parts.csv: Confirmed: lead time 2 is very short. It was taken as days." in written["notes"]
    workspace.history.undo()
    drive.settle()
    assert warned(drive) and not workspace.unsaved

    drive.files.append(files / "saved.gpkg")
    drive.run("Save")
    drive.settle()
    opened(drive, files / "saved.gpkg")
    drive.press("That is right")
    drive.run("Save")
    drive.settle()
    saved = open_saved(files / "saved.gpkg")
    assert "Warning" not in " ".join([*saved.study.notes, *saved.plans["Plan 1"].plan.warnings])


def test_dropping_a_what_ifs_edits_keeps_the_answer(drive, files, doubting):
    opened(drive, files / "study.toml")
    what_if.set_status(drive.workspace, ["E"], "open")
    drive.settle()
    drive.press("That is right")
    drive.workspace.drop_edits()
    drive.settle()
    assert not warned(drive) and "Confirmed: " in drive.window.notes.toPlainText()


@pytest.mark.parametrize("is_saved", [False, True])
def test_a_doubted_file_is_read_again_with_its_earlier_answers(drive, files, doubting, is_saved):
    write(
        files / "study.toml",
        LAYERS.replace('"parts.csv"', '{ path = "parts.csv", columns = { value = "e" } }'),
    )
    opened(drive, files / "study.toml")
    if is_saved:
        drive.files += [files / "saved.gpkg"]
        drive.run("Save")
        drive.settle()
        opened(drive, files / "saved.gpkg")
    drive.press("Read it again…")
    dialog = dialog_of(drive)
    answer(drive, dialog, "They are weeks")
    drive.press("Import", dialog)
    drive.settle()
    assert lead_time(drive.workspace.study) == 14 and not warned(drive)
    assert drive.workspace.study.parts["value"].iloc[0] == 7


def test_a_study_that_remembers_no_file_asks_for_it(drive, files, doubting):
    drive.open(spl_engine.load(files / "study.toml").with_tables(imports={}), "design")
    drive.files += [[files / "parts.csv"]]
    drive.press("Import it again…")
    dialog = dialog_of(drive)
    answer(drive, dialog, "They are weeks")
    drive.press("Import", dialog)
    drive.settle()
    assert lead_time(drive.workspace.study) == 14 and not warned(drive)


def test_a_table_is_read_again_with_those_that_told_its_ids_or_its_skipped_rows(files):
    write(files / "c.csv", "Store ID,lon,lat\n3,4,8\n1,4.4,8.6\n2,,\n")
    write(files / "d.csv", "customer,part,rate\n1,P,50\n2,P,5\n3,P,1\n")
    study = spl_engine.load(write(files / "study.toml", f'{LAYERS}demand = "d.csv"\n'))
    for label in ("c.csv", "d.csv"):
        again = review(drafts_to_read_again(study, label), study, is_new=False).study
        assert again.demand.by_customer.tolist() == [1, 50]


def test_a_study_toml_that_stops_on_a_question_is_answered_in_the_dialog(drive, files):
    write(files / "c.csv", "id;lon;lat;demand\na;4;8;1,250\n")
    write(files / "study.toml", f'name = "North"\ndemand_years = 2\n{LAYERS}')
    drive.window.studies.open(files / "study.toml")
    dialog_of(drive).reject()
    assert "study.toml, for example" not in drive.window.banner.words.text()
    drive.press("Answer it…")
    dialog = dialog_of(drive)
    answer(drive, dialog, "Point: 1,250.5")
    drive.press("Import", dialog)
    drive.until(lambda: drive.workspace.is_open)
    study = drive.workspace.study
    assert (study.name, study.demand.by_customer.tolist()) == ("North", [625])
    assert drive.workspace.unsaved and files / "study.toml" in study.source_files


def test_todays_stock_gets_the_column_chooser_and_its_notes_reach_the_plan(drive, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me", "first"])
    book.active.append(["Made", "up"])
    sheet = book.create_sheet("Now")
    for cells in (["Whose", "Ordered", "Wie viele?"], ["W", 9, 3], ["E", 9, 4], ["Total", 18, 7]):
        sheet.append(cells)
    book.save(tmp_path / "today.xlsx")
    drive.open()
    drive.files.append(tmp_path / "today.xlsx")
    drive.window.findChild(TodaysNetwork).from_sheet.trigger()
    dialog = dialog_of(drive)
    for key, value in (("layer", "Now"), ("columns.site", "Whose"), ("columns.level", "Wie viele?")):
        choose(drive, dialog, key, value)
    assert dialog.footer.words.text() == "7 units of 1 part, at 2 sites"
    drive.press("Price it", dialog)
    drive.settle()
    plan = drive.workspace.chosen.plan
    assert plan.units == 7 and any(note.startswith("today.xlsx (Now): Skipped") for note in plan.notes)
