"""A setting as a row of a form, or a list of sections as a small grid."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QLineEdit, QWidget

from spl_engine.errors import InputError
from spl_engine.study.schema import SettingInfo, describe
from spl_gui.forms.editors import Editor, editor_for, titled
from spl_gui.forms.wording import with_titles
from spl_gui.state.workspace import Workspace
from spl_gui.widgets import button, clear, column, icon_button, label, restyle, row, tip

CELL_WIDTH, _NUMBER_WIDTH, _TEXT_WIDTH = 74, 80, 160


class Field(QWidget):
    """A wrong entry stays in its box, with the reason beneath it, and the study keeps its old value."""

    def __init__(self, workspace: Workspace, info: SettingInfo) -> None:
        super().__init__()
        self.workspace, self.info = workspace, info
        self.title, self.note = label(wrap=True), label(role="hint", wrap=True)
        self.wrong = False
        self.note.hide()
        self.setToolTip(tip(with_titles(info.meaning).replace("`", "")))

    def entry(self) -> object:
        raise NotImplementedError

    def present(self, given: Any, in_force: Any) -> None:
        raise NotImplementedError

    def commit(self) -> None:
        self.wrong = False
        try:
            self.workspace.change_settings({self.info.key: self.entry()}, f"Change {self.info.title.lower()}")
        except InputError as error:
            self.wrong = True
            self._say(str(error), "problem")
        else:
            self.refresh()

    def refresh(self, *, forget_wrong: bool = False) -> None:
        if self.wrong and not forget_wrong:
            return
        self.wrong = False
        settings, rules, key = self.workspace.study.settings, self.workspace.display.rules, self.info.key
        try:
            given = settings.get(key) if settings.is_given(key) else None
            in_force = (rules.study.settings if rules and given is None else settings).get(key)
        except KeyError:  # A class that has just gone, or just come.
            return
        idle = rules.overridden.get(key) if rules else None
        self.title.setText(titled(self.info, settings.currency))
        self.title.setEnabled(not idle)
        self.present(given, settings.get(key) if in_force is None else in_force)
        self._say(f"No effect: {idle}." if idle else "", "hint")

    def _say(self, text: str, role: str) -> None:
        self.note.setText(with_titles(text))
        self.note.setVisible(bool(text))
        restyle(self.note, role=role)


class PlainField(Field):
    def __init__(self, workspace: Workspace, info: SettingInfo) -> None:
        super().__init__(workspace, info)
        self.editor = editor_for(info, self.commit)
        self._numeric = info.kind in ("number", "integer")
        self._lay_out()

    def _lay_out(self) -> None:
        control, info = self.editor.widget, self.info
        if info.kind == "flag":
            self.setLayout(column(control, self.note, spacing=2, margins=(0, 2, 0, 2)))
        elif max(map(len, info.choices.values()), default=0) > 18:
            self.setLayout(column(self.title, control, self.note, spacing=2))
        else:
            longest = max(
                map(control.fontMetrics().horizontalAdvance, info.choices.values()), default=_TEXT_WIDTH
            )
            control.setFixedWidth(
                _NUMBER_WIDTH if self._numeric else min(max(longest + 32, _NUMBER_WIDTH), _TEXT_WIDTH)
            )
            self.setLayout(column(row(self.title, control), self.note, spacing=2))

    def entry(self) -> object:
        return self.editor.value()

    def present(self, given: Any, in_force: Any) -> None:
        self.editor.show(given, in_force, self.workspace.study)
        if self._numeric and isinstance(box := self.editor.widget, QLineEdit):
            fitting = box.fontMetrics().horizontalAdvance(box.text() or box.placeholderText()) + 18
            box.setFixedWidth(min(max(fitting, _NUMBER_WIDTH), _TEXT_WIDTH))

    def _say(self, text: str, role: str) -> None:
        super()._say(text, role)
        restyle(self.editor.widget, wrong=self.wrong or None)


class CellField(PlainField):
    """The box alone, for a grid whose titles stand above it. The grid finds a place for its `note`."""

    def _lay_out(self) -> None:
        self.editor.widget.setFixedWidth(CELL_WIDTH)
        self.setLayout(column(self.editor.widget))

    def present(self, given: Any, in_force: Any) -> None:
        self.editor.show(given, in_force, self.workspace.study)

    def _say(self, text: str, role: str) -> None:
        super()._say(text if self.wrong else "", role)


class ListField(Field):
    """A row for each item, such as a tier or a target."""

    def __init__(self, workspace: Workspace, info: SettingInfo) -> None:
        super().__init__(workspace, info)
        assert info.item is not None
        self._columns = describe(info.item, info.key)
        self.rows: list[list[Editor]] = []
        self._grid = QGridLayout()
        self._grid.setSpacing(3)
        add = button("Add a row", self._add, "link")
        self.title.setWordWrap(False)
        self.setLayout(column(row(self.title, None, add), self._grid, self.note, spacing=2))

    def entry(self) -> object:
        items = [
            {e.info.name: value for e in editors if (value := e.value()) is not None} for editors in self.rows
        ]
        return [item for item in items if item] or None

    def present(self, given: Any, in_force: Any) -> None:
        self._fill([dict(item) for item in given or in_force or ()] or [{}])

    def _fill(self, items: Sequence[dict[str, Any]]) -> None:
        if len(items) != len(self.rows):
            self._lay_out(len(items))
        for editors, item in zip(self.rows, items, strict=True):
            for editor in editors:
                editor.show(item.get(editor.info.name), None, self.workspace.study)

    def _lay_out(self, count: int) -> None:
        self.rows = []
        clear(self._grid)
        for place, info in enumerate(self._columns):
            heading = label(titled(info, self.workspace.study.settings.currency), "hint", wrap=True)
            heading.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignBottom)
            heading.setToolTip(tip(info.meaning))
            self._grid.addWidget(heading, 0, place)
            self._grid.setColumnStretch(place, 1)
        for line in range(count):
            self.rows.append([editor_for(info, self.commit) for info in self._columns])
            for place, editor in enumerate(self.rows[-1]):
                self._grid.addWidget(editor.widget, line + 1, place)
            drop = icon_button("close", "Remove this row", partial(self._remove, line))
            self._grid.addWidget(drop, line + 1, len(self._columns))

    def _typed(self) -> list[dict[str, Any]] | None:
        try:
            return [{editor.info.name: editor.value() for editor in editors} for editors in self.rows]
        except InputError:  # Its reason is already on show.
            return None

    def _add(self) -> None:
        if (items := self._typed()) is not None:
            self._fill([*items, {}])
            self.rows[-1][0].widget.setFocus()

    def _remove(self, line: int) -> None:
        if (items := self._typed()) is not None:
            self._fill([*items[:line], *items[line + 1 :]] or [{}])
            self.commit()


def field_for(workspace: Workspace, info: SettingInfo) -> Field:
    return (ListField if info.kind == "list" and info.item else PlainField)(workspace, info)
