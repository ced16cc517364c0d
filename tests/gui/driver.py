"""Works the real window as a planner would, and answers its questions and file dialogs."""

import numpy as np
from PySide6.QtCore import QEvent, QPoint, QPointF, Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QAbstractButton, QApplication, QLabel, QLineEdit

from tests.builders import make_study

PATIENCE_MS = 240_000  # A cold compile on a slow machine fits in it. No passing test waits this long.
LEFT = Qt.MouseButton.LeftButton
NO_KEYS = Qt.KeyboardModifier.NoModifier


def breathe():
    """Let widgets take the turns that they queued: to refresh, to show what that made, and to lay it out."""
    for _ in range(3):
        QTest.qWait(1)


def small_study(settings=None, **tables):
    """Made up: two clusters of customers in Nigeria, a site in each, and a dear one between them."""
    given = {
        "customers": {
            "id": ["a", "b", "c", "d", "e", "f"],
            "name": ["Ada", "Bida", "Cham", "Doma", "Eket", "Fika"],
            "x": [4.0, 4.4, 3.6, 9.0, 9.4, 8.6],
            "y": [8.0, 8.6, 8.5, 10.0, 10.6, 10.5],
            "demand": [10.0, 6.0, 4.0, 8.0, 5.0, 3.0],
        },
        "sites": {
            "id": ["W", "M", "E"],
            "name": ["West", "Middle", "East"],
            "x": [4.0, 6.5, 9.0],
            "y": [8.35, 9.3, 10.35],
            "fixed_cost": [1000.0, 50000.0, 1000.0],
        },
    }
    return make_study({"name": "Small", **(settings or {})}, planar=False, **given | tables)


def cells(view, column):
    """A table's column as it reads on the screen."""
    return [view.rows.text(row, view.rows.columns.index(column)) for row in range(view.rows.rowCount())]


def set_cell(view, row, column, text):
    view.rows.setData(view.rows.index(row, view.rows.columns.index(column)), text)


class Driver:
    def __init__(self, window, qtbot):
        self.window, self.workspace, self.map, self._qtbot = window, window.workspace, window.map, qtbot
        self.answers = []  # Buttons to press in the coming questions. With none left: "Cancel".
        self.asked = []
        self.opened = []  # Addresses that were handed to the desktop.
        self.files = []  # Paths to give the coming file dialogs; a list where one takes several.

    def until(self, condition):
        self._qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)

    def settle(self):
        """Wait until every job has ended, and the map shows the result."""
        if self.workspace.is_open:
            self.workspace.display.release_backdrop()
        self.until(lambda: self.workspace.jobs.idle and self.workspace.display.settled and self.map.settled)
        breathe()

    def open(self, study=None, model=None):
        """Open a study, and with `model` solve it."""
        self.workspace.open(study or small_study())
        if model:
            self.workspace.solver.solve(model, unasked=True)
        self.settle()

    def run(self, command):
        """Choose a menu's entry, named without its & and its dots."""
        action = self.window.commands[command]
        assert action.isEnabled(), f"{command} is disabled"
        action.trigger()
        breathe()

    def press(self, text, within=None):
        """Click the visible button that reads so."""
        breathe()
        found = [each for each in self.buttons(within) if each.text().replace("&&", "&") == text]
        assert found, f"no {text!r} among {[each.text() for each in self.buttons(within)]}"
        QTest.mouseClick(found[0], LEFT)
        breathe()

    def type(self, key, text):
        """Into the visible box of a setting, by its dotted key."""
        box = next(each for each in self.window.findChildren(QLineEdit, key) if each.isVisible())
        box.selectAll()
        QTest.keyClicks(box, text)
        QTest.keyClick(box, Qt.Key.Key_Return)

    def table(self, key):
        """Open the tab of one of the plan's tables, and give its view."""
        page = self.window.tabs.tables[key]
        self.window.tabs.setCurrentWidget(page)
        return page.view

    def buttons(self, within=None):
        found = (within or self.window).findChildren(QAbstractButton)
        return [each for each in found if each.isVisible() and each.isEnabled()]

    def words(self, within=None):
        """What the visible labels say, a line each."""
        return "\n".join(
            each.text() for each in (within or self.window).findChildren(QLabel) if each.isVisible()
        )

    def point(self, x, y):
        """Where a position of the study lies on the map widget."""
        on_map = np.array(self.map.projection.forward(x, y), dtype=float)
        return QPoint(*(round(float(side)) for side in self.map.viewport.to_screen(on_map)))

    def at(self, kind, id):
        """Where a "site" or a "customer" lies on the map widget."""
        study = self.workspace.study
        row = list(getattr(study, f"{kind}s")["id"]).index(id)
        return self.point(*getattr(study, f"{kind}_xy")[row])

    def click(self, point, keys=NO_KEYS):
        QTest.mouseClick(self.map, LEFT, keys, point)
        breathe()

    def hover(self, point):
        at, none = QPointF(point), Qt.MouseButton.NoButton
        QApplication.sendEvent(self.map, QMouseEvent(QEvent.Type.MouseMove, at, at, none, none, NO_KEYS))

    def drag(self, first, *rest):
        QTest.mousePress(self.map, LEFT, NO_KEYS, first)
        for point in rest:
            QTest.mouseMove(self.map, point)
        QTest.mouseRelease(self.map, LEFT, NO_KEYS, rest[-1])
        breathe()
