"""The Demand tab, the backtest and added machines, in the real window."""

import pytest
from PySide6.QtWidgets import QSpinBox

from spl_engine.files.saved import open_saved
from spl_gui.dialogs.choosing import ChoiceDialog
from spl_gui.evidence.tab import Evidence
from spl_gui.state.records import Pick
from tests.gui.driver import cells
from tests.histories import fleet_study


def test_the_demand_tab_explains_the_chosen_part_and_only_estimates_have_it(drive):
    window, page = drive.window, drive.window.demand
    drive.open(study := fleet_study(parts=12, sizes=(1, 1, 9)))
    window.tabs.setCurrentWidget(page)
    drive.until(lambda: page.shown and page.chart.image)
    busiest = study.parts["id"][study.calls.by_part.argmax()]
    assert cells(page.table, "part")[0] == busiest and page.chart.chart.title == f"History of {busiest}"
    assert "lumpy" in cells(page.table, "pattern")[0] and "The bill expects" in page.reasons.text()
    page.table.selectRow(3)
    assert (
        drive.workspace.part == cells(page.table, "part")[3]
        and drive.workspace.part in page.chart.chart.title
    )
    drive.open(fleet_study(["history"], parts=12))
    drive.until(lambda: "by model" in page.chart.chart.title)
    drive.open()
    assert window.tabs.indexOf(page) < 0


def test_a_backtest_is_kept_beside_the_stress_test_and_saved(drive, tmp_path):
    drive.open(fleet_study(parts=6), "system")
    tab = drive.window.findChild(Evidence)
    drive.run("Backtest")
    drive.settle()
    assert tab.backtest.simulation.history["since"] == "2022-01-01" and tab.stress.simulation is None
    assert "real calls, from 2022-01-01" in drive.words(tab)
    drive.run("Stress test")
    drive.settle()
    assert tab.stress.simulation.history is None and tab.backtest.simulation is not None
    drive.files.append(path := tmp_path / "kept.gpkg")
    drive.run("Save")
    drive.settle()
    assert (
        next(iter(open_saved(path).plans.values())).test["backtest"]["calls"] == tab.backtest.simulation.calls
    )


def test_without_a_history_the_backtest_says_what_it_needs(drive):
    drive.open(model="design")
    tab = drive.window.findChild(Evidence)
    tab.open(tab.backtest)
    assert "Import a history first" in drive.words(tab) and not drive.window.commands["Backtest"].isEnabled()


def test_machines_added_to_the_selected_customers_are_a_what_if(drive, monkeypatch):
    drive.open(study := fleet_study(["history"], parts=6), "system")
    workspace, before = drive.workspace, drive.workspace.chosen.plan.total

    def choose(dialog):
        dialog.findChild(QSpinBox).setValue(10)
        return 1

    monkeypatch.setattr(ChoiceDialog, "choose", choose)
    workspace.select([Pick("customer", "c0"), Pick("customer", "c1")])
    drive.press("Add machines…")
    drive.settle()
    each = study.tables.bill.query("model == '1'")["failure_rate"].sum()
    assert workspace.study.calls.by_part.sum() == pytest.approx(200 + 20 * each)
    assert workspace.display.shown.standing == "what_if" and workspace.display.kept.plan.total > before
    workspace.history.undo()
    assert workspace.study is study
