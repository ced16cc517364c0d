"""Seeded random actions, during solves too. The fixture fails the test on any unexpected error."""

import os
import random

import pytest
import shapely
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QComboBox, QDialog, QInputDialog, QLineEdit, QSlider, QSpinBox

from spl_engine.editing.staleness import same_tables
from spl_engine.models import MODELS
from spl_gui.dialogs.choosing import ChoiceDialog
from spl_gui.tables.view import TableView
from tests.gui.driver import small_study

# SPL_RANDOM_SEEDS=50 gives a longer hunt.
SEEDS = range(int(os.environ.get("SPL_RANDOM_SEEDS", "3")))
ACTIONS = 120
COMMANDS = (
    "Solve", "Solve", "Stop", "Undo", "Undo", "Redo", "Add a site", "Lasso sites", "Delete the selection",
    "Improve from here", "Keep the edited plan", "Drop the edits", "Price it as things stand", "Zoom in",
    "Show the whole study", "Stress test", "Compare with another plan", *(model.title for model in MODELS.values()),
)  # fmt: skip
TEXTS = ("", "0", "1", "2", "3", "8", "60", "95", "-1", "0.5", "1,5", "x", "<b>x</b>", "W", "open", "closed")


class Monkey:
    def __init__(self, drive, seed):
        self.drive, self.window, self.random = drive, drive.window, random.Random(seed)

    def act(self):
        acts = (
            self.command,
            self.click,
            self.button,
            self.drag,
            self.type,
            self.cell,
            self.tab,
            self.choose,
            self.wait,
        )
        self.random.choices(acts, (5, 5, 7, 2, 2, 2, 1, 2, 2))[0]()
        QTest.qWait(1)
        for dialog in self.window.findChildren(QDialog):
            dialog.reject()

    def some(self, kind, keep=lambda _: True):
        """At most one of the widgets that a user could reach."""
        found = [each for each in self.window.findChildren(kind) if each.isVisible() and each.isEnabled()]
        found = list(filter(keep, found))
        return self.random.sample(found, min(len(found), 1))

    def place(self):
        kind = self.random.choice(("site", "site", "customer", None))
        if kind is None:
            return QPoint(
                self.random.randrange(self.drive.map.width()), self.random.randrange(self.drive.map.height())
            )
        return self.drive.at(
            kind, self.random.choice(list(getattr(self.drive.workspace.study, f"{kind}s")["id"]))
        )

    def command(self):
        self.window.commands[self.random.choice(COMMANDS)].trigger()

    def click(self):
        at, keys = self.place(), Qt.KeyboardModifier
        self.drive.hover(at)
        self.drive.click(at, self.random.choice([keys.NoModifier] * 4 + [keys.ControlModifier]))

    def drag(self):
        start = self.place()
        self.drive.click(start)
        self.drive.drag(start, self.place(), self.place(), self.place())

    def button(self):
        within = self.random.choice((self.window, self.window.inspector, self.window.banner))
        for each in self.some(
            QAbstractButton, lambda each: within.isAncestorOf(each) and not _has_menu(each)
        ):
            each.click()

    def type(self):
        for box in self.some(QLineEdit, lambda box: not isinstance(box.parent(), QSpinBox)):
            box.selectAll()
            QTest.keyClick(box, Qt.Key.Key_Delete)
            QTest.keyClicks(box, self.random.choice(TEXTS))
            QTest.keyClick(box, Qt.Key.Key_Return)

    def choose(self):
        for box in self.some(QComboBox, QComboBox.count):
            box.setCurrentIndex(self.random.randrange(box.count()))
            box.activated.emit(box.currentIndex())
        for slider in self.some(QSlider):
            slider.setValue(slider.value() + self.random.choice((-1, 1)))
        for level in self.some(QSpinBox, self.window.inspector.isAncestorOf):
            level.setValue(self.random.randrange(6))

    def cell(self):
        for view in self.some(TableView, lambda view: view.rows.rowCount()):
            row, column = (
                self.random.randrange(view.rows.rowCount()),
                self.random.randrange(view.rows.columnCount()),
            )
            view.sortByColumn(column, self.random.choice(list(Qt.SortOrder)))
            view.selectRow(row)
            if view.rows.flags(index := view.rows.index(row, column)) & Qt.ItemFlag.ItemIsEditable:
                view.rows.setData(index, self.random.choice(TEXTS))

    def tab(self):
        self.window.tabs.setCurrentIndex(self.random.randrange(self.window.tabs.count()))

    def wait(self):
        QTest.qWait(60)


def _has_menu(button):
    return hasattr(button, "menu") and button.menu() is not None


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.slow
def test_nothing_crashes_and_undoing_it_all_restores_the_study(drive, monkeypatch, seed):
    monkeypatch.setattr(ChoiceDialog, "choose", lambda dialog: 0 if dialog.list.count() else None)
    monkeypatch.setattr(QInputDialog, "getText", lambda *_, **__: ("gold", True))
    states = {"name": ["Left", "Right"], "geometry": [shapely.box(3, 7, 6, 11), shapely.box(6, 7, 10, 11)]}
    model, workspace = list(MODELS)[-seed % len(MODELS)], drive.workspace
    parts = {"id": [f"P{row}" for row in range(1 + 29 * (seed % 2))], "value": 100.0}
    study = small_study(region=states, parts=parts)
    workspace.solver.time_limit = 1
    drive.open(study, model)
    monkey, steps = Monkey(drive, seed), 0
    for _ in range(ACTIONS):
        monkey.act()
        steps = max(steps, len(workspace.history.done))
    workspace.solver.stop()
    drive.window.tabs.setCurrentIndex(0)
    while workspace.history.done:
        drive.run("Undo")
    drive.settle()
    assert steps > 0
    assert same_tables(workspace.study, study) and workspace.study.settings == study.settings
