"""Each class's promise in one small grid, and the choice of the central warehouse on the map."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from spl_engine.models.system.model import MODEL
from spl_engine.study.schema import SettingInfo, describe
from spl_engine.study.settings import ContractClass
from spl_gui.forms.fields import CELL_WIDTH
from spl_gui.forms.form import FormRow, add_class
from spl_gui.state.records import Offer
from spl_gui.state.workspace import Workspace
from spl_gui.widgets import button, clear, column, label, row

REPLACES = ("system.window_hours", "system.in_time")
_CENTRAL = "system.central"


class Promises(QWidget):
    """The model's own window and share get a row too, while any call falls back on them."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._names: list[str] | None = None
        titles = [label(text, "hint") for text in ("Window (h)", "In time (%)")]
        for title in titles:
            title.setFixedWidth(CELL_WIDTH)
            title.setAlignment(Qt.AlignmentFlag.AlignRight)
        self._classes = column(spacing=3)
        self._rest = FormRow(workspace, _promise(describe(MODEL.settings)), "")
        self._add = button("Give each class its own promise", partial(add_class, self, workspace), "link")
        head = row(label("Promise", "heading"), None, *titles)
        self.setLayout(column(head, self._classes, self._rest, self._add, spacing=3))
        workspace.study_changed.connect(self._refresh)
        workspace.display.rules_changed.connect(self._show_rest)
        self._refresh()

    def _refresh(self) -> None:
        workspace = self._workspace
        if not workspace.is_open:
            return
        names = list(workspace.study.settings.classes)
        if names != self._names:
            self._names = names
            clear(self._classes)
            for name in names:
                infos = _promise(describe(ContractClass, f"classes.{name}"))
                infos = [replace(info, unset="as below") for info in infos]
                self._classes.addWidget(FormRow(workspace, infos, name))
            self._rest.name.setText("Otherwise" if names else "All calls")
            self._rest.setVisible(not names)
        self._add.setVisible(not names and bool((workspace.study.customers["class"] != "").any()))

    def _show_rest(self) -> None:
        rules = self._workspace.display.rules
        idle = rules is not None and all(key in rules.overridden for key in REPLACES)
        self._rest.setVisible(not (idle and self._names))


def _promise(infos: list[SettingInfo]) -> list[SettingInfo]:
    return [info for info in infos if info.name in MODEL.class_rules]


def controls(workspace: Workspace) -> QWidget:
    return Promises(workspace)


def offers(workspace: Workspace) -> Iterator[Offer]:
    ids, rules = workspace.selected("site"), workspace.display.rules
    if workspace.model != MODEL.name or len(ids) != 1:
        return
    central = workspace.study.settings.get(_CENTRAL) or (rules and rules.study.settings.get(_CENTRAL))
    if ids[0] != central:
        move = partial(
            workspace.edit, "Move the warehouse", lambda study: study.with_settings({_CENTRAL: ids[0]})
        )
        yield Offer("Make it central", move, "Put the central warehouse here.")
