"""The selected site's stock by part, where each level can be changed."""

from functools import partial
from itertools import zip_longest

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QSpinBox, QWidget

from spl_engine.views.plan_view import PlanView
from spl_gui.state import what_if
from spl_gui.state.records import Pick
from spl_gui.state.workspace import Workspace
from spl_gui.widgets import ElidedLabel, boxed, column, label, row, tip

_MOST_PARTS = 24
# Levels by open site and part, the parts' names, and the parts that the plan stocks.
Known = tuple[dict[str, dict[str, int]], dict[str, str], set[str]]


class Level(QSpinBox):
    def __init__(self) -> None:
        super().__init__(maximum=1_000_000)
        self.setKeyboardTracking(False)
        self.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setFixedSize(62, 23)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class StockEditor(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._site = ""
        self._view: PlanView | None = None
        self._known: Known = ({}, {}, set())
        self._parts: list[str] = []
        self.lines: list[tuple[QWidget, ElidedLabel, Level]] = []
        self._list, self._more = column(spacing=2), label(role="hint")
        self.setLayout(column(label("Stock by part", "heading"), self._list, self._more, spacing=3))
        self.hide()

    def show_for(self, view: PlanView | None, pick: Pick | None) -> None:
        if view is None or view.plan is None or pick is None or pick.kind != "site":
            self.hide()
            return
        self._site, pins = str(pick.key), self._workspace.pins
        if view is not self._view:
            self._view, self._known = view, _by_site(view)
        by_site, names, planned = self._known
        self.setVisible(self._site in by_site)
        if self.isHidden():
            return
        levels = by_site[self._site]
        parts = [part for part in names if part in planned or (self._site, part) in pins.levels]
        if len(parts) > _MOST_PARTS:
            parts = [part for part in parts if part in levels or (self._site, part) in pins.levels]
        self._parts = parts[:_MOST_PARTS]
        self._more.setText(f"and {len(parts) - _MOST_PARTS:,} more, in the Stock table")
        self._more.setVisible(len(parts) > _MOST_PARTS)
        while len(self.lines) < len(self._parts):
            self._add_line()
        for (line, name, level), part in zip_longest(self.lines, self._parts):
            line.setVisible(part is not None)
            if part is not None:
                pinned = (self._site, part) in pins.levels
                name.setText(f"{names[part]} (pinned)" if pinned else names[part])
                line.setToolTip(tip(name.text()))
                level.setAccessibleName(name.text())
                wanted = int(pins.levels.get((self._site, part), levels.get(part, 0)))
                if wanted != level.value():
                    with QSignalBlocker(level):
                        level.setValue(wanted)

    def _add_line(self) -> None:
        name, level = ElidedLabel(), Level()
        level.valueChanged.connect(partial(self._change, len(self.lines)))
        self.lines.append((boxed(row(name, None, level)), name, level))
        self._list.addWidget(self.lines[-1][0])

    def _change(self, place: int, level: int) -> None:
        if place < len(self._parts):
            what_if.set_level(self._workspace, self._site, self._parts[place], level)


def _by_site(view: PlanView) -> Known:
    stock, names = (
        view.stock.frame,
        dict(zip(view.study.parts["id"], view.study.labels("parts"), strict=True)),
    )
    if "site" not in stock:
        return {}, names, set()
    levels: dict[str, dict[str, int]] = {site: {} for site in view.solved.sites["id"].tolist()}
    for site, part, level in zip(*(stock[name].tolist() for name in ("site", "part", "level")), strict=True):
        if site in levels:
            levels[site][part] = level
    return levels, names, set(stock["part"].unique()) or set(names)
