"""Forms that follow the study: any settings, and the contract classes."""

from collections.abc import Iterable
from functools import partial

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QInputDialog, QLayout, QWidget

from spl_engine.errors import InputError
from spl_engine.study.schema import SettingInfo, describe
from spl_engine.study.settings import ContractClass
from spl_gui.forms.fields import CellField, Field, field_for
from spl_gui.state.workspace import Workspace
from spl_gui.widgets import ElidedLabel, button, clear, column, icon_button, label, row

_MOST_CLASSES_FROM_TABLE = 12


class Form(QWidget):
    """A field for each setting. Entries go to the workspace, undoably."""

    def __init__(self, workspace: Workspace, infos: Iterable[SettingInfo]) -> None:
        super().__init__()
        self._workspace = workspace
        self.fields = {info.key: self._field(info) for info in infos}
        self.setLayout(self._arranged())
        workspace.study_changed.connect(self._study_changed)
        workspace.display.rules_changed.connect(self._rules_changed)

    def _field(self, info: SettingInfo) -> Field:
        return field_for(self._workspace, info)

    def _arranged(self) -> QLayout:
        return column(*self.fields.values(), spacing=5)

    def _study_changed(self) -> None:
        self._refresh(forget_wrong=True)

    def _rules_changed(self) -> None:
        self._refresh(forget_wrong=False)

    def _refresh(self, forget_wrong: bool) -> None:
        if self._workspace.is_open and self.isVisible():
            for field in self.fields.values():
                field.refresh(forget_wrong=forget_wrong)

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh(forget_wrong=True)


class FormRow(Form):
    """A name, and its settings side by side."""

    def __init__(self, workspace: Workspace, infos: Iterable[SettingInfo], name: str) -> None:
        self.name = ElidedLabel(name)
        super().__init__(workspace, infos)

    def _field(self, info: SettingInfo) -> Field:
        return CellField(self._workspace, info)

    def _arranged(self) -> QLayout:
        fields = self.fields.values()
        return column(row(self.name, None, *fields), *(field.note for field in fields), spacing=2)


def finish_typing(widget: QWidget) -> bool:
    """Take in the entry being typed anywhere in this window. False where a form shows a wrong one."""
    window = widget.window()
    if (focused := window.focusWidget()) is not None:
        focused.clearFocus()
        focused.setFocus()
    wrong = [field for field in window.findChildren(Field) if field.wrong and field.isVisible()]
    if wrong:
        wrong[0].workspace.said.emit(f"Correct the setting first. {wrong[0].note.text()}")
    return not wrong


class ClassesForm(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._names: list[str] | None = None
        self._list = column(spacing=4)
        add = button("Add a class", partial(add_class, self, workspace), "link")
        self.setLayout(column(self._list, row(add, None)))
        workspace.study_changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        names = list(self._workspace.study.settings.classes) if self._workspace.is_open else []
        if names == self._names:
            return
        self._names = names
        clear(self._list)
        for name in names:
            drop = icon_button("close", "Remove this class", partial(self._remove, name))
            self._list.addLayout(row(ElidedLabel(name, "strong"), None, drop))
            self._list.addWidget(Form(self._workspace, describe(ContractClass, f"classes.{name}")))
        if not names:
            words = "A class gives the customers that name it a window, a share in time or a wait limit of their own."
            self._list.addWidget(label(words, "hint", wrap=True))

    def _remove(self, name: str) -> None:
        classes = self._workspace.study.settings.given().get("classes", {})
        kept = {other: rules for other, rules in classes.items() if other != name}
        _set_classes(self._workspace, kept, "Remove class")


def add_class(parent: QWidget, workspace: Workspace) -> None:
    """The first class brings with it those that the customers name, which would else be refused."""
    study = workspace.study
    named = [] if study.settings.classes else [name for name in study.customers["class"].unique() if name]
    if not 0 < len(named) <= _MOST_CLASSES_FROM_TABLE:
        name, given = QInputDialog.getText(
            parent, "Add a class", "Its name, as in the customers' class column:"
        )
        named = [name.strip()] if given and name.strip() else []
    classes = {name: {} for name in named} | study.settings.given().get("classes", {})
    _set_classes(workspace, classes, "Add class")


def _set_classes(workspace: Workspace, classes: dict[str, object], text: str) -> None:
    try:
        workspace.change_settings({"classes": classes or None}, text)
    except InputError as error:
        workspace.report(error)
