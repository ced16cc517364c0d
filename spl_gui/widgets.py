"""Small widgets in the window's look. Whatever text they are given stays text: no markup, no mnemonics."""

import html
from collections.abc import Callable, Iterable
from typing import TypeVar

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QMessageBox,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from spl_gui import theme

L = TypeVar("L", bound=QBoxLayout)
Item = QWidget | QLayout | None  # None is a stretch.


def no_mnemonic(text: str) -> str:
    """For buttons, menus and tabs, where `&` would vanish and a tab character would start a shortcut."""
    return " ".join(text.split()).replace("&", "&&")


def tip(text: str) -> str:
    """For tooltips, which Qt would read as markup wherever it finds a tag. This also wraps long ones."""
    return f"<qt>{html.escape(text).replace(chr(10), '<br>')}</qt>" if text else ""


def restyle(widget: QWidget, **properties: object) -> None:
    """Set the properties that style.qss picks by, such as `role` and `tone`."""
    if any(widget.property(name) != value for name, value in properties.items()):
        for name, value in properties.items():
            widget.setProperty(name, value)
        widget.style().unpolish(widget)
        widget.style().polish(widget)


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    """`role` is title, headline, strong, heading, muted, hint, problem or chip."""
    result = QLabel()
    result.setTextFormat(Qt.TextFormat.PlainText)
    result.setText(text)
    result.setWordWrap(wrap)
    result.setProperty("role", role)
    if wrap:
        result.setMinimumWidth(40)  # Else one long word would widen its whole panel.
    return result


def button(text: str, run: Callable[[], object] | None = None, role: str = "", hint: str = "") -> QPushButton:
    """`role` is primary, link, or empty."""
    result = QPushButton(no_mnemonic(text))
    result.setProperty("role", role)
    result.setToolTip(tip(hint))
    result.setAutoDefault(False)
    result.setMinimumWidth(24)
    result.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    if role == "link":
        result.setCursor(Qt.CursorShape.PointingHandCursor)
    if run is not None:
        result.clicked.connect(lambda: run())
    return result


def icon_button(name: str, hint: str, run: Callable[[], object] | None = None) -> QToolButton:
    result = QToolButton()
    result.setIcon(theme.icon(name))
    result.setToolTip(tip(hint))
    result.setAccessibleName(hint)
    result.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    if run is not None:
        result.clicked.connect(lambda: run())
    return result


def search_box(words: str) -> QLineEdit:
    box = QLineEdit(placeholderText=words)
    box.setAccessibleName(words)
    box.addAction(theme.icon("search"), QLineEdit.ActionPosition.LeadingPosition)
    return box


def row(*items: Item, spacing: int = 6, margins: int | tuple[int, int, int, int] = 0) -> QHBoxLayout:
    return _filled(QHBoxLayout(), items, spacing, margins)


def column(*items: Item, spacing: int = 6, margins: int | tuple[int, int, int, int] = 0) -> QVBoxLayout:
    return _filled(QVBoxLayout(), items, spacing, margins)


def _filled(layout: L, items: Iterable[Item], spacing: int, margins: int | tuple[int, int, int, int]) -> L:
    layout.setSpacing(spacing)
    layout.setContentsMargins(*((margins,) * 4 if isinstance(margins, int) else margins))
    for item in items:
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, QWidget):
            layout.addWidget(item)
        else:
            layout.addLayout(item)
    return layout


def boxed(layout: QLayout, role: str = "") -> QFrame:
    """`role` is paper, card, or empty."""
    frame = QFrame()
    frame.setProperty("role", role)
    frame.setLayout(layout)
    return frame


def rule() -> QFrame:
    line = QFrame()
    line.setProperty("role", "rule")
    line.setFixedHeight(1)
    return line


def scrolling(layout: QLayout, area: QScrollArea | None = None) -> QScrollArea:
    area = area or QScrollArea()
    area.setWidgetResizable(True)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(boxed(layout))
    return area


def clear(layout: QLayout) -> None:
    while (item := layout.takeAt(0)) is not None:
        if (widget := item.widget()) is not None:
            widget.hide()
            widget.deleteLater()
        elif (inner := item.layout()) is not None:
            clear(inner)
            inner.deleteLater()


def ask(parent: QWidget, question: str, detail: str, *answers: str) -> str | None:
    """The answer that was chosen, the first being the default. None for Cancel."""
    box = QMessageBox(QMessageBox.Icon.NoIcon, "SPL Planner", "", parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(f"{question}\n\n{detail}".strip())
    roles = (QMessageBox.ButtonRole.AcceptRole, QMessageBox.ButtonRole.DestructiveRole)
    buttons = [box.addButton(no_mnemonic(text), roles[index > 0]) for index, text in enumerate(answers)]
    box.addButton(QMessageBox.StandardButton.Cancel)
    box.setDefaultButton(buttons[0])
    restyle(buttons[0], role="primary")
    box.exec()
    chosen = box.clickedButton()
    box.deleteLater()
    return next((text for text, each in zip(answers, buttons, strict=True) if each is chosen), None)


class ElidedLabel(QLabel):
    """One line that gives way with an ellipsis, rather than widen its panel."""

    def __init__(self, text: str = "", role: str = "") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("role", role)
        self.setText(text)

    def minimumSizeHint(self) -> QSize:
        return QSize(10, super().minimumSizeHint().height())

    def paintEvent(self, event: QPaintEvent) -> None:
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, self.width() + 1)
        with QPainter(self) as painter:
            painter.drawText(self.rect(), self.alignment() | Qt.TextFlag.TextSingleLine, text)


class ElidedLink(QPushButton):
    """A link that takes the width that it is given."""

    def __init__(self) -> None:
        super().__init__()
        self.whole_text = ""
        self.setProperty("role", "link")
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)

    def show_text(self, text: str, *, bold: bool = False) -> None:
        self.whole_text = text
        restyle(self, bold=bold or None)
        self.setAccessibleName(text)
        self._elide()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._elide()

    def _elide(self) -> None:
        fitting = self.fontMetrics().elidedText(self.whole_text, Qt.TextElideMode.ElideRight, self.width())
        self.setText(no_mnemonic(fitting))


class Fold(QWidget):
    """A heading that opens to show more. What it holds is built when first opened."""

    def __init__(self, title: str, build: Callable[[], QWidget], *, opened: bool = False) -> None:
        super().__init__()
        self._build = build
        self.content: QWidget | None = None
        self.header = button(title, lambda: self.set_open(not self.is_open), "fold")
        self.header.setIconSize(QSize(12, 12))
        self._layout = column(self.header, spacing=0)
        self.setLayout(self._layout)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Preferred)
        self.set_open(opened)

    def set_open(self, opened: bool) -> None:
        self.is_open = opened
        self.header.setIcon(theme.icon("down" if opened else "right"))
        if opened and self.content is None:
            self.content = self._build()
            self.content.setContentsMargins(0, 0, 0, 8)
            self._layout.addWidget(self.content)
        if self.content is not None:
            self.content.setVisible(opened)
