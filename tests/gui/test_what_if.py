import pytest
from PySide6.QtCore import QPoint

from spl_engine import api
from spl_gui.dialogs.choosing import ChoiceDialog
from spl_gui.state import what_if
from tests.builders import CASES
from tests.editing.line import served, stocked
from tests.gui.driver import cells, set_cell, small_study


@pytest.fixture
def solved(drive):
    drive.open(model="design")
    return drive


def shown(drive):
    drive.settle()
    return drive.workspace.display.kept.plan


def test_a_site_forced_closed_is_priced_beside_the_old_plan_and_can_be_undone(drive):
    solved = drive
    solved.open(small_study({"design.window_hours": 3}), model="design")
    first, summary = shown(solved), solved.window.summary
    solved.click(solved.at("site", "E"))
    solved.press("Force closed")
    assert list(shown(solved).sites["id"]) == ["W"]
    assert (summary.name.text(), summary.standing.text()) == ("What if", "Misses a target")
    assert summary.before.text().startswith("Plan 1") and "Doma" in summary.warning.text()
    solved.run("Undo")
    assert shown(solved) is first and not solved.workspace.unsaved
    solved.run("Redo")
    solved.settle()
    solved.press("Drop the edits")
    assert shown(solved) is first and not solved.workspace.display.out_of_date


def test_a_site_is_added_with_a_click_dragged_and_deleted(solved):
    solved.run("Add a site")
    solved.click(solved.point(4.45, 8.65))
    assert served(shown(solved))["b"] == "New 1"
    solved.drag(solved.at("site", "New 1"), QPoint(400, 200), solved.point(9.3, 10.62))
    now = served(shown(solved))
    assert (now["b"], now["e"]) == ("W", "New 1")
    solved.run("Delete the selection")
    assert shown(solved).total == pytest.approx(solved.workspace.chosen.plan.total)


def test_nothing_is_offered_for_a_site_that_only_an_old_plan_has(solved):
    what_if.delete(solved.workspace, "site", ["E"])
    solved.workspace.choose(solved.workspace.plans[0])
    solved.settle()
    solved.click(solved.point(9.0, 10.35))
    assert solved.window.inspector.title.text() == "East" and not solved.window.inspector.buttons


def test_a_customer_is_moved_by_a_drag_or_from_a_list(solved, monkeypatch):
    solved.click(solved.at("customer", "b"))
    solved.drag(solved.at("customer", "b"), QPoint(400, 200), solved.at("site", "E"))
    assert served(shown(solved))["b"] == "E"
    monkeypatch.setattr(
        ChoiceDialog, "choose", lambda dialog: dialog.box.setText("mid") or dialog.list.currentRow()
    )
    solved.press("Serve from…")
    assert served(shown(solved))["b"] == "M"
    solved.press("Unpin")
    assert served(shown(solved))["b"] == "W"


def test_improve_from_here_keeps_a_pinned_level_even_before_it_is_priced(solved):
    solved.click(solved.at("site", "W"))
    solved.window.inspector.stock.lines[0].level.setValue(40)
    solved.run("Improve from here")
    plan = shown(solved)
    assert [level for (site, _), level in stocked(plan).items() if site == "W"] == [40]
    assert plan.meets_targets and solved.workspace.chosen.name == "Plan 2"


def test_keep_takes_the_last_edit(solved):
    what_if.set_status(solved.workspace, ["M"], "open")
    solved.run("Keep the edited plan")
    assert len(shown(solved).sites) == 3
    assert [kept.name for kept in solved.workspace.plans] == ["Plan 1", "What if"]


def test_a_closed_site_says_why_not(solved):
    solved.click(solved.at("site", "M"))
    card = solved.window.inspector.why_not
    solved.until(card.see.isVisible)
    sites = solved.workspace.study.tables.sites.assign(status=["candidate", "open", "candidate"])
    best = api.solve(small_study(sites=sites))
    assert f"{best.total:,.0f} a year" in card.answer.text() and "more" in card.answer.text()
    solved.press("Show that plan")
    assert "M" in set(shown(solved).sites["id"])


def test_the_lasso_takes_the_sites_inside(solved):
    solved.run("Lasso sites")
    solved.drag(*(solved.point(*corner) for corner in ((3.8, 8.1), (7, 8.1), (7, 9.8), (3.8, 9.8))))
    assert solved.workspace.selected("site") == ["W", "M"]


def test_a_cell_is_edited_and_a_wrong_one_changes_nothing(solved):
    first, view = shown(solved), solved.table("site")
    assert cells(view, "id") == ["W", "E", "M"]
    set_cell(view, 1, "fixed_cost", "1,250")
    assert shown(solved).total == pytest.approx(first.total + 250)
    study = solved.workspace.study
    set_cell(view, 1, "fixed_cost", "-4")
    assert solved.workspace.study is study and solved.window.banner.isVisible()


def test_a_level_typed_over_keeps_its_reserve(drive):
    drive.open(api.load(CASES / "contracts", settings={"contracts.strategy": "reserved"}), "contracts")
    stock = shown(drive).stock
    row = next(row for row in stock.itertuples() if isinstance(row.critical_levels, dict))
    what_if.set_level(drive.workspace, row.site, row.part, row.level + 1)
    edited = shown(drive).stock.set_index("part").loc[row.part]
    assert (edited["level"], edited["critical_levels"]) == (row.level + 1, row.critical_levels)
