"""Paints a cell in one call. Qt's own delegate makes seven into Python, and each waits its turn beside a search."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPainter
from PySide6.QtWidgets import QAbstractItemView, QStyle, QStyledItemDelegate, QStyleOptionViewItem

from spl_gui import theme
from spl_gui.tables.model import Index, TableModel

_PADDING = 7
_ONE_LINE = int(Qt.TextFlag.TextSingleLine)


class Cells(QStyledItemDelegate):
    def __init__(self, view: QAbstractItemView, rows: TableModel) -> None:
        super().__init__(view)
        self._rows, self._view = rows, view

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        colours, box, state = theme.colours(), option.rect, option.state
        if state & QStyle.StateFlag.State_Selected:
            painter.fillRect(box, QColor(colours.accent_wash))
        if state & QStyle.StateFlag.State_HasFocus:
            painter.fillRect(box.adjusted(0, box.height() - 1, 0, 0), QColor(colours.accent))
        box, text = box.adjusted(_PADDING, 0, -_PADDING, 0), self._rows.text(index.row(), index.column())
        painter.setPen(QColor(colours.ink))
        text = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, box.width())
        painter.drawText(box, self._rows.alignment(index.column()) | _ONE_LINE, text)
