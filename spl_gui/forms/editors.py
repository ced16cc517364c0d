"""The control for each kind of setting."""

from collections.abc import Callable, Mapping
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QPaintEvent, QWheelEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QLineEdit,
    QStyle,
    QStyleOptionComboBox,
    QStylePainter,
    QWidget,
)

from spl_engine.errors import InputError
from spl_engine.study.schema import SHARE, SettingInfo
from spl_engine.study.study import Study
from spl_gui.forms.typed import number_text, typed_number
from spl_gui.widgets import no_mnemonic

_BOUNDS: dict[str, tuple[str, Callable[[float, float], bool]]] = {
    "ge": ("at least", float.__ge__),
    "gt": ("above", float.__gt__),
    "le": ("at most", float.__le__),
    "lt": ("below", float.__lt__),
}


class Choice(QComboBox):
    """It leaves the wheel to the panel, so that scrolling past it never changes a setting."""

    def __init__(self) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(4)
        self.setMaxVisibleItems(16)

    def offer(self, labels: Mapping[Any, str], current: object) -> None:
        if [(self.itemData(row), self.itemText(row)) for row in range(self.count())] != list(labels.items()):
            self.clear()
            for value, text in labels.items():
                self.addItem(text, value)
        self.setCurrentIndex(next((row for row, value in enumerate(labels) if value == current), -1))

    def showPopup(self) -> None:
        self.view().setMinimumWidth(min(self.view().sizeHintForColumn(0) + 24, 420))
        super().showPopup()

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()

    def paintEvent(self, event: QPaintEvent) -> None:
        """A choice too long for the box ends in an ellipsis, where Qt would cut it off."""
        option = QStyleOptionComboBox()
        self.initStyleOption(option)
        text = self.fontMetrics().elidedText(
            self.currentText(), Qt.TextElideMode.ElideRight, self.width() - 26
        )
        option.currentText = text  # type: ignore[attr-defined]
        painter = QStylePainter(self)
        with painter:
            painter.drawComplexControl(QStyle.ComplexControl.CC_ComboBox, option)
            painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)


class Editor:
    """`changed` is called when the user has finished an entry. `value` raises `InputError` for a wrong one."""

    widget: QWidget

    def __init__(self, info: SettingInfo) -> None:
        self.info = info

    def value(self) -> object:
        raise NotImplementedError

    def show(self, given: Any, in_force: Any, study: Study) -> None:
        raise NotImplementedError


class _Line(Editor):
    """What the user set is in black. A value in force that they didn't set is the grey placeholder."""

    widget: QLineEdit

    def __init__(self, info: SettingInfo, changed: Callable[[], None]) -> None:
        super().__init__(info)
        self.widget = QLineEdit()
        self._numeric = info.kind in ("number", "integer")
        if self._numeric:
            self.widget.setAlignment(Qt.AlignmentFlag.AlignRight)

        def finished() -> None:
            if self.widget.isModified():
                self.widget.setModified(False)
                changed()

        self.widget.editingFinished.connect(finished)

    def value(self) -> object:
        info, text = self.info, self.widget.text().strip()
        if not self._numeric:
            return text or None
        number = typed_number(text, percent=info.unit == SHARE, whole=info.kind == "integer")
        if number is None:
            return None
        for name, bound in info.bounds.items():
            words, holds = _BOUNDS[name]
            if not holds(number, float(bound)):
                raise InputError(f"{info.title} must be {words} {info.show(bound)}.")
        return int(number) if info.kind == "integer" else number

    def show(self, given: Any, in_force: Any, study: Study) -> None:
        if not self.widget.isModified():
            self.widget.setText(self._text(given))
        guess = self._text(float(f"{in_force:.6g}") if isinstance(in_force, float) else in_force)
        self.widget.setPlaceholderText(guess or self.info.unset)

    def _text(self, value: Any) -> str:
        return number_text(value, percent=self.info.unit == SHARE) if self._numeric else str(value or "")


class _Flag(Editor):
    widget: QCheckBox

    def __init__(self, info: SettingInfo, changed: Callable[[], None]) -> None:
        super().__init__(info)
        self.widget = QCheckBox(no_mnemonic(info.title))
        self.widget.clicked.connect(lambda: changed())

    def value(self) -> object:
        return self.widget.isChecked()

    def show(self, given: Any, in_force: Any, study: Study) -> None:
        self.widget.setChecked(bool(in_force if given is None else given))


class _Pick(Editor):
    """One of the schema's choices, or one of the study's sites or parts."""

    widget: Choice

    def __init__(self, info: SettingInfo, changed: Callable[[], None]) -> None:
        super().__init__(info)
        self.widget = Choice()
        self.widget.activated.connect(lambda: changed())

    def value(self) -> object:
        return self.widget.currentData()

    def show(self, given: Any, in_force: Any, study: Study) -> None:
        info = self.info
        labels: dict[object, str] = dict(info.choices.items())
        if info.names:
            labels = dict(zip(getattr(study, info.names)["id"], study.labels(info.names), strict=True))
        if info.optional:
            assumed = labels.get(in_force) if given is None else None
            labels = {None: f"auto: {assumed}" if assumed else info.unset or "not set", **labels}
        elif given is None:
            given = in_force
        self.widget.offer(labels if given in labels else {**labels, given: str(given)}, given)


def editor_for(info: SettingInfo, changed: Callable[[], None]) -> Editor:
    kind = _Flag if info.kind == "flag" else _Pick if info.kind == "choice" or info.names else _Line
    editor = kind(info, changed)
    editor.widget.setAccessibleName(info.title)
    editor.widget.setObjectName(info.key)
    return editor


def titled(info: SettingInfo, currency: str | None) -> str:
    unit = info.unit_label(currency)
    return f"{info.title} ({unit})" if unit else info.title
