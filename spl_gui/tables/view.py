"""The table widget."""

from collections.abc import Collection

import numpy as np
from PySide6.QtCore import QItemSelection, QItemSelectionModel, QLocale, QSignalBlocker, Qt, Signal
from PySide6.QtGui import QAction, QFontMetrics, QGuiApplication, QKeySequence, QPaintEvent
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QTableView

from spl_engine.files.plan_csv import defused
from spl_engine.views.content import Table
from spl_engine.views.text import written
from spl_gui import theme
from spl_gui.tables.cells import Cells
from spl_gui.tables.model import TableModel

_ROWS_MEASURED = 25
_WIDEST_COLUMN = 280
_MOST_MARKED = 2000


class TableView(QTableView):
    """Rows are always counted as in the `Table`, however they are sorted or filtered."""

    picked = Signal()  # The user selected rows.

    def __init__(self) -> None:
        super().__init__()
        self.rows = TableModel(self)
        self._marking = False
        self._measured: list[str] = []
        self.setModel(self.rows)
        self.setItemDelegate(Cells(self, self.rows))
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setAlternatingRowColors(True)
        self.setTabKeyNavigation(False)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().hide()
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.verticalHeader().setMinimumSectionSize(18)
        self.verticalHeader().setDefaultSectionSize(22)
        header = self.horizontalHeader()
        # A header asks of every row whether its column is selected, unless it has a selection of its own.
        header.setSelectionModel(QItemSelectionModel(self.rows, header))
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        header.setSortIndicatorClearable(True)
        self.setSortingEnabled(True)
        self.selectionModel().selectionChanged.connect(self._selection_changed)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        for text, whole in (("Copy the selected rows", False), ("Copy the whole table", True)):
            action = QAction(text, self)
            action.triggered.connect(lambda *_, whole=whole: self.copy(whole=whole))
            self.addAction(action)
        self.actions()[0].setShortcut(QKeySequence.StandardKey.Copy)
        self.actions()[0].setShortcutContext(Qt.ShortcutContext.WidgetShortcut)

    def show_table(
        self,
        table: Table,
        mask: np.ndarray | None = None,
        editable: Collection[str] = (),
        refit: bool = False,
        hidden: Collection[str] = (),
    ) -> None:
        at, current = self.verticalScrollBar().value(), self.currentIndex()
        line, place = current.row(), current.column()
        following = any(
            0 <= self.rowViewportPosition(first) < self.viewport().height() for first in self._first_marked()
        )
        self.rows.show(table, mask, editable)
        column, descending = self.rows.sorted_by
        with QSignalBlocker(self.horizontalHeader()):
            self.horizontalHeader().setSortIndicator(column, Qt.SortOrder(int(descending)))
        if refit or self._measured != self.rows.columns:
            self._measured = self.rows.columns if len(self.rows.order) else []
            self._fit_columns()
        for place_of, name in enumerate(self.rows.columns):
            self.setColumnHidden(place_of, name in hidden)
        self.selectionModel().setCurrentIndex(
            self.rows.index(line, place), QItemSelectionModel.SelectionFlag.NoUpdate
        )
        self.verticalScrollBar().setValue(at)
        if following:  # An edit may move the selected row far off, as when its site closes.
            self._scroll_to_marked()

    def _first_marked(self) -> list[int]:
        chosen = self.selectionModel().selection()
        return [chosen.at(0).top()] if chosen.count() else []

    def _scroll_to_marked(self) -> None:
        for line in self._first_marked():
            across, column = self.horizontalScrollBar().value(), max(self.columnAt(0), 0)
            self.scrollTo(self.rows.index(line, column))
            self.horizontalScrollBar().setValue(across)

    def _fit_columns(self) -> None:
        count, cells, heads = (
            len(self.rows.order),
            self.fontMetrics(),
            QFontMetrics(theme.font(11, bold=True)),
        )
        spread = np.linspace(0, count - 1, _ROWS_MEASURED).astype(int)
        lines = np.union1d(spread, np.arange(min(count, _ROWS_MEASURED // 4))) if count else ()
        for column, name in enumerate(self.rows.columns):
            longest = max((self.rows.text(line, column) for line in lines), key=len, default="")
            title = heads.horizontalAdvance(str(self.rows.table.heading(name).title))
            self.setColumnWidth(
                column, min(max(cells.horizontalAdvance(longest) + 24, title + 22), _WIDEST_COLUMN)
            )

    def paintEvent(self, event: QPaintEvent) -> None:
        """Through Python, so that the interpreter is taken once, rather than for each question to the model."""
        super().paintEvent(event)

    def selected_rows(self) -> np.ndarray:
        chosen = self.selectionModel().selection()
        spans = [np.arange(span.top(), span.bottom() + 1) for span in map(chosen.at, range(chosen.count()))]
        return self.rows.order[np.unique(np.concatenate(spans))] if spans else np.empty(0, dtype=np.intp)

    def mark(self, rows: np.ndarray) -> None:
        """Select rows without a word to `picked`."""
        if set(rows.tolist()) == set(self.selected_rows().tolist()):
            return
        lines, selection = np.flatnonzero(np.isin(self.rows.order, rows))[:_MOST_MARKED], QItemSelection()
        for line in lines.tolist():
            selection.select(self.rows.index(line, 0), self.rows.index(line, len(self.rows.columns) - 1))
        self._marking = True
        self.selectionModel().select(selection, QItemSelectionModel.SelectionFlag.ClearAndSelect)
        self._marking = False
        self._scroll_to_marked()

    def _selection_changed(self) -> None:
        if not self._marking:
            self.picked.emit()

    def copy(self, *, whole: bool = False) -> None:
        """With titles, tabs between cells, numbers in full, and no text that a spreadsheet would run."""
        table, rows = self.rows.table, self.selected_rows()
        frame = table.frame.iloc[self.rows.order if whole or not len(rows) else rows].copy()
        for name in frame.columns:
            if frame[name].dtype.kind not in "iuf":
                frame[name] = frame[name].map(lambda value: defused(written(value)))
        titles = [defused(str(table.heading(name).title)) for name in frame.columns]
        decimal = "," if QLocale().decimalPoint() == "," else "."
        text = frame.to_csv(sep="\t", index=False, header=titles, decimal=decimal, lineterminator="\n")
        QGuiApplication.clipboard().setText(text)
