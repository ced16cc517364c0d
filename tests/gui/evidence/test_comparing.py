import openpyxl
import pytest
from pypdf import PdfReader

from spl_gui.dialogs.importing import ImportDialog
from spl_gui.state import what_if
from spl_gui.state.records import Pick


@pytest.fixture
def today(drive, evidence, tmp_path):
    """All from the dear site in the middle."""
    drive.workspace.change_settings({"design.window_hours": 24}, "Window")
    drive.run("Solve")
    drive.settle()
    (tmp_path / "today.csv").write_text("Site;Level\nM;9\n")
    drive.files.append(tmp_path / "today.csv")
    evidence.comparing.today.from_sheet.trigger()
    drive.settle()
    return drive.workspace.plans[-1]


def test_one_plan_alone_gets_an_invitation(drive, evidence):
    drive.run("Compare with another plan")
    assert "A comparison takes two plans." in drive.words(evidence)


def test_a_sheet_of_todays_stock_becomes_the_base_line(drive, evidence, today, marked):
    assert (today.name, today.plan.status, today.plan.stock["level"].sum()) == ("Today", "evaluated", 9)
    assert marked() == {"opened": 2, "closed": 1, "reassigned": 6}
    saving = today.plan.total - drive.workspace.chosen.plan.total
    assert f"Plan 2 saves {saving:,.0f} a year" in drive.words(evidence)


def test_choosing_the_base_line_as_the_plan_swaps_them(drive, evidence, today, marked):
    page = evidence.comparing
    page.after.setCurrentText("Today")
    page.after.activated.emit(page.after.currentIndex())
    assert marked() == {"opened": 1, "closed": 2, "reassigned": 6}
    assert (page.comparison.before_name, page.comparison.after_name) == ("Plan 2", "Today")


def test_the_comparison_goes_into_the_workbook_and_the_report(drive, evidence, today, tmp_path):
    drive.files += [tmp_path / "both.xlsx", tmp_path / "both.pdf"]
    for action in evidence.comparing.export.menu().actions():
        action.trigger()
        drive.settle()
    assert {"Side by side", "Stock moved"} <= set(openpyxl.load_workbook(tmp_path / "both.xlsx").sheetnames)
    words = " ".join(" ".join(page.extract_text() for page in PdfReader(tmp_path / "both.pdf").pages).split())
    assert evidence.comparing.comparison.verdict in words


def test_selected_sites_become_todays_network(drive, evidence):
    drive.workspace.select([Pick("site", site) for site in "WME"])
    evidence.comparing.today.aboutToShow.emit()
    assert evidence.comparing.today.from_selection.text() == "From the 3 sites selected on the map"
    evidence.comparing.today.from_selection.trigger()
    drive.settle()
    assert evidence.comparing.comparison.saving == pytest.approx(50_000)


def test_a_sheet_with_an_unknown_site_is_refused_by_row(drive, evidence, tmp_path):
    (tmp_path / "today.csv").write_text("site,level\nW,1\nZ,2\n")
    drive.files.append(tmp_path / "today.csv")
    evidence.comparing.today.from_sheet.trigger()
    drive.settle()
    dialog = drive.window.findChild(ImportDialog)
    assert dialog.preview.problems.item(0).text().startswith('Row 3: the study has no site "Z"')
    assert not dialog.import_button.isEnabled()
    assert len(drive.workspace.plans) == 1


def test_an_edited_plan_stands_beside_the_one_it_came_from(drive, evidence, marked):
    drive.run("Compare with another plan")
    what_if.set_status(drive.workspace, ["M"], "open")
    assert marked() == {"opened": 1}
    assert evidence.comparing.comparison.saving == pytest.approx(-50_000)
