"""The selected site's stock by part, where each level can be changed."""

from functools import partial
from itertools import zip_longest

import numpy as np
from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QButtonGroup, QSpinBox, QWidget

from spl_engine.errors import counted
from spl_engine.views.plan_view import PlanView
from spl_engine.views.text import units_worth, written
from spl_gui.panels.why_this_level import WhyThisLevel
from spl_gui.state import what_if
from spl_gui.state.parts import FEW_PARTS, Catalogue, Shelf, catalogue_of, shelves_at
from spl_gui.state.records import Pick
from spl_gui.state.workspace import Workspace
from spl_gui.widgets import ElidedLabel, ElidedLink, boxed, button, column, label, row, search_box, tip

_PAGE, _MOST_LINES = 8, 48
_SHELF_TITLES = {True: "Central stock", False: "Depot shelf"}


class Level(QSpinBox):
    def __init__(self) -> None:
        super().__init__(maximum=1_000_000)
        self.setKeyboardTracking(False)
        self.setAlignment(Qt.AlignmentFlag.AlignRight)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setFixedSize(62, 25)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class Line(QWidget):
    """One part. It is used again for others, since a click must be quick."""

    def __init__(self) -> None:
        super().__init__()
        self.part = ""
        self.name, self.value, self.level = ElidedLink(), label(role="hint"), Level()
        self.unpin = button(
            "Unpin", role="link", hint="You set this level by hand. Leave it to the plan again."
        )
        line = row(self.name, self.value, self.unpin, self.level)
        line.setStretch(0, 1)
        self.setLayout(line)

    def show_part(self, parts: Catalogue, place: int, level: int, *, pinned: bool, chosen: bool) -> None:
        self.part, title = parts.ids[place], parts.title(place)
        value = "" if parts.values is None else written(parts.values[place], "money")
        self.name.show_text(title, bold=chosen)
        self.name.setToolTip(
            tip(f"{title}\n" + f"{value} each\n" * bool(value) + "Click to see where it is held.")
        )
        self.value.setText(value)
        self.value.setVisible(not pinned)
        self.unpin.setVisible(pinned)
        self.level.setAccessibleName(f"{title} (pinned)" if pinned else title)
        if level != self.level.value():
            with QSignalBlocker(self.level):
                self.level.setValue(level)


class StockEditor(QWidget):
    wants_seen = Signal(QWidget, QWidget)  # The chosen part's line, and the card beneath it.
    clicked_on = Signal(QWidget)  # A level that was changed with the mouse.

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._view: PlanView | None = None
        self._pick: Pick | None = None
        self.shelf: Shelf | None = None
        self._levels: dict[str, int] = {}
        self._room = _PAGE
        self._seen: tuple[object, ...] = ()
        self.lines: list[Line] = []
        self.search = search_box("Find any part, by number or name")
        self.search.setClearButtonEnabled(True)
        self.search.textChanged.connect(self._start_over)
        self.why = WhyThisLevel(workspace)
        self.why.answered.connect(self._ask_to_be_seen)
        self._chosen_line: Line | None = None
        self._tabs, group = {}, QButtonGroup(self)
        for central, title in _SHELF_TITLES.items():
            tab = self._tabs[central] = button(title, partial(self._turn_to, central), "tab")
            tab.setCheckable(True)
            group.addButton(tab)
        self._both = boxed(row(*self._tabs.values(), spacing=4))
        self._heading, self._totals = ElidedLabel(role="heading"), label(role="hint", wrap=True)
        self._list, self._rest = column(self.why, spacing=1), label(role="hint", wrap=True)
        self._more = button("Show more", self._show_more, "link")
        foot = row(self._rest, self._more)
        foot.setStretch(0, 1)
        self.setLayout(
            column(self._both, self._heading, self._totals, self.search, self._list, foot, spacing=3)
        )
        self.hide()
        workspace.opened.connect(self.search.clear)
        workspace.part_changed.connect(self._fill)

    def show_for(self, view: PlanView | None, pick: Pick | None) -> None:
        """A warehouse's pin opens on its central stock, and its site on the depot's shelf."""
        at_site = view is not None and pick is not None and pick.kind in ("site", "plant")
        shelves = shelves_at(view, str(pick.key)) if view and pick and at_site else []
        if pick is not None and pick.kind == "plant" and not any(each.central for each in shelves):
            shelves = []
        shelf = self.shelf if pick == self._pick and self.shelf in shelves else None
        if shelf is None and shelves and pick:
            shelf, self._room = shelves[0 if pick.kind == "plant" else -1], _PAGE
        self._pick = pick
        self._both.setVisible(len(shelves) > 1)
        self._heading.setVisible(len(shelves) == 1)
        self._show(view, shelf)

    def _turn_to(self, central: bool) -> None:
        if self.shelf is not None:
            self._show(self._view, Shelf(self.shelf.site, central))

    def _show(self, view: PlanView | None, shelf: Shelf | None) -> None:
        if (view, shelf) != (self._view, self.shelf):
            self._view, self.shelf = view, shelf
            self._levels = shelf.levels(view) if view and shelf else {}
        if view is not None and shelf is not None:
            name = view.study.labels("sites")[view.study.sites["id"].tolist().index(shelf.site)]
            self._tabs[shelf.central].setChecked(True)
            self._heading.setText("Central stock" if shelf.central else f"Stock at {name}")
        self._fill()
        self.setVisible(shelf is not None)

    def _start_over(self) -> None:
        self._room = _PAGE
        self._fill()

    def _show_more(self) -> None:
        self._room = min(self._room + 2 * _PAGE, _MOST_LINES)
        self._fill()

    def _fill(self) -> None:
        view, shelf, chosen = self._view, self.shelf, self._workspace.part
        if view is None or shelf is None:
            self._seen, self._chosen_line = (), None
            self.why.ask(None, None, None)
            return
        parts, pinned = catalogue_of(view), what_if.pinned_on(self._workspace, shelf)
        levels, is_long = self._levels | pinned, len(parts.ids) > FEW_PARTS
        found = self._found(view, levels) if is_long else self._planned(view, pinned)
        listed = found[: self._room] if is_long else found
        if chosen in parts.rows and parts.rows[chosen] not in listed and is_long and not self.search.text():
            listed = [parts.rows[chosen], *listed]
        while len(self.lines) < len(listed):
            self._add_line()
        for line, place in zip_longest(self.lines, listed):
            line.setVisible(place is not None)
            if place is not None:
                id = parts.ids[place]
                line.show_part(parts, place, levels.get(id, 0), pinned=id in pinned, chosen=id == chosen)
        self._explain(next((line for line in self.lines[: len(listed)] if line.part == chosen), None))
        self._sum_up(parts, is_long, len(set(found) - set(listed)), bool(found))

    def _planned(self, view: PlanView, pinned: dict[str, int]) -> list[int]:
        covered, ids = view.presentation.parts, catalogue_of(view).ids
        return [row for row, id in enumerate(ids) if covered is None or covered[row] or id in pinned]

    def _found(self, view: PlanView, levels: dict[str, int]) -> list[int]:
        """By unit value, so that no line moves when its level is changed."""
        parts, covered = catalogue_of(view), view.presentation.parts
        if self.search.text().strip():
            return [row for row in parts.find(self.search.text()) if covered is None or covered[row]]
        return parts.dearest[np.isin(parts.dearest, [parts.rows.get(id, -1) for id in levels])].tolist()

    def _sum_up(self, parts: Catalogue, is_long: bool, hidden: int, any_found: bool) -> None:
        held = {id: level for id, level in self._levels.items() if level}
        value = (
            None if parts.values is None else parts.values[[parts.rows[id] for id in held]] @ [*held.values()]
        )
        self._totals.setText(f"{counted(len(held), 'part')} · {units_worth(sum(held.values()), value)}")
        if hidden:
            rest = f"and {hidden:,} more" + ", dearest first" * (parts.values is not None)
        else:
            rest = "No part has that number or name." * (
                is_long and bool(self.search.text()) and not any_found
            )
        self._rest.setText(rest)
        self._rest.setVisible(bool(rest))
        self._more.setVisible(bool(hidden) and self._room < _MOST_LINES)
        for each in (self.search, self._totals):
            each.setVisible(is_long)

    def _explain(self, line: Line | None) -> None:
        self._chosen_line = line
        self.why.ask(self._view, self.shelf, line.part if line else None)
        if line is not None:
            self._list.removeWidget(self.why)
            self._list.insertWidget(self._list.indexOf(line) + 1, self.why)
        seen, self._seen = self._seen, (self.shelf, line and line.part)
        if seen != self._seen:
            self._ask_to_be_seen()

    def _ask_to_be_seen(self) -> None:
        if self._chosen_line is not None:
            self.wants_seen.emit(self._chosen_line, self.why)

    def _add_line(self) -> None:
        line = Line()
        line.level.valueChanged.connect(partial(self._change, line))
        line.unpin.clicked.connect(lambda: self._change(line, None))
        line.name.clicked.connect(lambda: self._choose(line.part))
        self.lines.append(line)
        self._list.addWidget(line)

    def _choose(self, part: str) -> None:
        self._workspace.choose_part(None if part == self._workspace.part else part)

    def _change(self, line: Line, level: int | None) -> None:
        if line.level.underMouse():
            self.clicked_on.emit(line.level)
        if self.shelf is not None:
            what_if.set_level(self._workspace, self.shelf.site, line.part, level, central=self.shelf.central)
