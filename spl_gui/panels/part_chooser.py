"""The box over the map that chooses one part, to see where it is held, and the way back to all of them."""

from PySide6.QtCore import QEvent, QModelIndex, QObject, QStringListModel, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QCompleter, QLayout, QWidget

from spl_gui.map.canvas import MapCanvas
from spl_gui.state.parts import Catalogue, catalogue_of
from spl_gui.widgets import ElidedLabel, boxed, button, column, row, search_box, tip

_MOST_OFFERED = 40
_WIDEST_NAME = 260


class PartChooser(QWidget):
    """It stands beneath the map's own search box, and is there while the plan has more than one part."""

    def __init__(self, canvas: MapCanvas, above: QWidget) -> None:
        super().__init__(canvas)
        self._canvas, self._workspace = canvas, canvas.workspace
        self._offered: list[str] = []
        self.box = search_box("Show where a part is held")
        self.box.setFixedSize(above.size())
        self._titles = QStringListModel(self)
        self._list = QCompleter(self._titles, self)
        self._list.setCompletionMode(QCompleter.CompletionMode.UnfilteredPopupCompletion)
        self._list.setMaxVisibleItems(12)
        self._list.setWidget(self.box)
        self._list.activated[QModelIndex].connect(lambda index: self._take(index.row()))  # type: ignore[index]
        self.box.textEdited.connect(self._offer)
        self.box.returnPressed.connect(self._enter)
        self.name = ElidedLabel(role="strong")
        back = button(
            "Show all parts", lambda: self._workspace.choose_part(None), "link", "Esc does the same."
        )
        self._card = boxed(row(self.name, back, spacing=10, margins=(10, 3, 10, 3)), "card")
        whole = column(row(self.box, None), row(self._card, None), spacing=4)
        whole.setSizeConstraint(QLayout.SizeConstraint.SetFixedSize)
        self.setLayout(whole)
        self.move(above.x(), above.geometry().bottom() + 5)
        self.hide()
        for signal in (self._workspace.display.changed, self._workspace.part_changed):
            signal.connect(self._refresh)
        canvas.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        escapes = (
            isinstance(event, QKeyEvent)
            and event.type() == QEvent.Type.KeyPress
            and event.key() == Qt.Key.Key_Escape
        )
        if escapes and self._canvas.tool is self._canvas.browse:
            self._workspace.choose_part(None)
        return False

    @property
    def _parts(self) -> Catalogue | None:
        view = self._workspace.display.view
        return catalogue_of(view) if view and view.plan and len(view.study.parts) > 1 else None

    def _refresh(self) -> None:
        parts, chosen, floating = self._parts, self._workspace.part, self._canvas.floating
        title = parts.title(parts.rows[chosen]) if parts and chosen and chosen in parts.rows else ""
        self.name.setText(title)
        self.name.setToolTip(tip(title))
        self.name.setFixedWidth(min(self.name.sizeHint().width(), _WIDEST_NAME))
        self._card.setVisible(bool(title))
        self.setVisible(parts is not None)
        floating[:] = [each for each in floating if each is not self] + [self] * (parts is not None)

    def _offer(self) -> None:
        parts, text = self._parts, self.box.text()
        rows = parts.find(text)[:_MOST_OFFERED] if parts and text.strip() else []
        self._offered = [parts.ids[row] for row in rows if parts]
        self._titles.setStringList([parts.title(row) for row in rows if parts])
        if (popup := self._list.popup()) is None:
            return
        if rows:
            popup.setMinimumWidth(min(popup.sizeHintForColumn(0) + 24, 2 * self.box.width()))
            self._list.complete()
        else:
            popup.hide()

    def _enter(self) -> None:
        popup = self._list.popup()
        self._take(max(popup.currentIndex().row(), 0) if popup and popup.isVisible() else 0)

    def _take(self, place: int) -> None:
        if not self.box.text().strip():  # The list hears Enter too, after the box.
            return
        if not 0 <= place < len(self._offered):
            self._workspace.said.emit(f'No part has "{self.box.text()}" in its number or name.')
            return
        self._workspace.choose_part(self._offered[place])
        self.box.clear()
        self._offer()
        self._canvas.setFocus()
