"""A file's rows as they were read, and the problems among them."""

from typing import Any

import numpy as np
import shapely
from PySide6.QtCore import (
    QAbstractTableModel,
    QItemSelectionModel,
    QModelIndex,
    QPersistentModelIndex,
    Qt,
    Signal,
)
from PySide6.QtGui import QColor, QFontMetrics
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QListWidget, QTableView, QWidget

from spl_engine.errors import counted
from spl_engine.files.reading.positions.address_points import ways_placed
from spl_engine.files.reading.positions.addresses import address_columns
from spl_engine.files.reading.problems import MOST_PROBLEMS, Fault, quoted
from spl_engine.files.reading.reading import Reading
from spl_engine.files.reading.sheet import text_of
from spl_gui import theme
from spl_gui.dialogs.importing.words import meaning_of, reworded
from spl_gui.widgets import boxed, column, label, rule, tip

Index = QModelIndex | QPersistentModelIndex
PLACED_TITLE = "Placed by"
_ROOT = QModelIndex()
_ROLE = Qt.ItemDataRole
_ROWS_MEASURED, _COLUMNS_MEASURED, _WIDEST = 25, 40, 220


class Cells(QAbstractTableModel):
    """Each header has the file's name for a column, and beneath it what we take it for."""

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.names: list[str] = []
        self.numbers = np.empty(0, dtype=int)
        self._cells: list[np.ndarray] = []
        self._meanings: list[str] = []
        self._problems: dict[int, Fault] = {}

    def show_reading(self, reading: Reading | None) -> None:
        self.beginResetModel()
        self.names, self._cells, self._meanings, self.numbers = [], [], [], np.empty(0, dtype=int)
        if reading is not None and (sheet := reading.whole) is not None:
            used = {name: meaning_of(reading, field) for field, name in reading.columns.items()}
            ways = ways_placed(reading)
            for field, name in address_columns(reading).items() if ways is not None else ():
                used[name] = ", ".join(filter(None, (field.capitalize(), used.get(name, "").lower())))
            if reading.series is not None:
                used |= dict.fromkeys(
                    reading.series.names, "Units" if reading.table == "history" else "Summed"
                )
            elif reading.period is not None:
                used = {
                    name: "Dates" for name in sheet.columns if reading.period.facts.startswith(quoted(name))
                } | used
            across = meaning_of(reading, reading.matrix_of) if reading.matrix_of else ""
            self.names, self._cells, self.numbers = (
                list(sheet.columns),
                list(sheet.columns.values()),
                sheet.rows,
            )
            unfolded = _across(reading)
            self._meanings = [across if name in unfolded else used.get(name, "") for name in self.names]
            if sheet.shapes is not None and sheet.holds != "rows":
                self.names.append("Shape")
                self._cells.append(sheet.shapes)
                self._meanings.append("Position")
            if ways is not None:  # First, where it is in view however wide the file is.
                self.names.insert(0, PLACED_TITLE)
                self._cells.insert(0, ways)
                self._meanings.insert(0, " ")
            self._problems = {problem.row: problem for problem in reversed(reading.problems)}
        self.endResetModel()

    def rowCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.numbers)

    def columnCount(self, parent: Index = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.names)

    def text(self, row: int, place: int) -> str:
        cell = self._cells[place][row]
        if isinstance(cell, shapely.Point) and not cell.is_empty:
            return f"{cell.x:.8g}, {cell.y:.8g}"
        if isinstance(cell, shapely.Geometry):
            return f"{cell.geom_type}, {counted(shapely.get_num_coordinates(cell), 'point')}"
        return "" if cell is None else " ".join(text_of(cell)[:300].split())

    def data(self, index: Index, role: int = _ROLE.DisplayRole) -> Any:
        if role == _ROLE.DisplayRole:
            return self.text(index.row(), index.column())
        colours = theme.colours()
        if role == _ROLE.ForegroundRole:
            return QColor(colours.ink if self._meanings[index.column()] else colours.muted)
        if problem := self._problems.get(int(self.numbers[index.row()])):
            if role == _ROLE.BackgroundRole:
                return QColor(colours.bad_wash if problem.blocks else colours.warning_wash)
            if role == _ROLE.ToolTipRole:
                return tip(reworded(problem.text))
        return None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _ROLE.DisplayRole) -> Any:
        if role != _ROLE.DisplayRole:
            return None
        if orientation == Qt.Orientation.Vertical:
            return str(self.numbers[section])
        meaning = self._meanings[section]
        return f"{' '.join(self.names[section].split())}\n{'→ ' + meaning if meaning.strip() else ' '}"


def _across(reading: Reading) -> set[str]:
    """The columns of a matrix that became rows."""
    if not reading.matrix_of:
        return set()
    keys = (name for name in ("customer", "site", "part") if name in reading.sheet.columns)
    return {str(cell) for name in keys for cell in reading.sheet.columns[name][:50_000]}


class Preview(QWidget):
    row_chosen = Signal(int)  # By its number in the file.

    def __init__(self) -> None:
        super().__init__()
        self.cells, self.table = (Cells(self), QTableView())
        self.table.setAccessibleName("The file's rows")
        self.problems = QListWidget()
        self.problems.setAccessibleName("Problems")
        self.problems.setUniformItemSizes(True)
        self._listed: list[Fault] = []
        self._heading = label(role="heading")
        self._set_up_table()
        self.problems.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.problems.currentRowChanged.connect(self._go_to_problem)
        self.problems.clicked.connect(lambda index: self._go_to_problem(index.row()))
        heading = column(self._heading, margins=(6, 7, 6, 3))
        self._beneath = boxed(column(rule(), heading, self.problems, spacing=0), "paper")
        self.setLayout(column(self.table, self._beneath, spacing=0))
        self.layout().setStretch(0, 1)  # type: ignore[union-attr]

    def _set_up_table(self) -> None:
        table = self.table
        table.setModel(self.cells)
        table.setWordWrap(False)
        table.setShowGrid(False)
        table.setTabKeyNavigation(False)
        table.setCornerButtonEnabled(False)
        table.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        table.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        table.setStyleSheet(
            f"QTableCornerButton::section {{ background: {theme.colours().paper}; border: none; }}"
        )
        table.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        table.horizontalHeader().setStyleSheet("QHeaderView::section { padding-left: 2px; }")
        table.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        table.verticalHeader().setDefaultSectionSize(22)
        for header in (table.horizontalHeader(), table.verticalHeader()):
            # Else a header asks of every row whether its column is selected.
            header.setSelectionModel(QItemSelectionModel(self.cells, header))
        table.selectionModel().currentRowChanged.connect(self._row_changed)

    def show_reading(self, reading: Reading | None) -> None:
        self.cells.show_reading(reading)
        self._fit_columns()
        self._listed = (
            sorted(reading.problems, key=lambda each: (not each.blocks, each.row)) if reading else []
        )
        self.problems.clear()
        self.problems.addItems([f"Row {each.row}: {reworded(each.text)}" for each in self._listed])
        for place, problem in enumerate(self._listed):
            item = self.problems.item(place)
            item.setToolTip(tip(item.text()))
            if problem.blocks:
                item.setForeground(QColor(theme.colours().bad))
        is_cut = len(self._listed) >= MOST_PROBLEMS
        self._heading.setText(
            f"{'The first ' * is_cut}{counted(len(self._listed), 'problem')}. Click one to see its row."
        )
        self._beneath.setVisible(bool(self._listed))
        self.problems.setFixedHeight(min(len(self._listed), 5) * self.problems.sizeHintForRow(0) + 6)

    def go_to(self, number: int, name: str = "") -> None:
        """Show the row that has this number in the file."""
        if len(rows := np.flatnonzero(self.cells.numbers == number)):
            place = self.cells.names.index(name) if name in self.cells.names else 0
            index = self.cells.index(int(rows[0]), place)
            self.table.setCurrentIndex(index)
            self.table.scrollTo(index, QAbstractItemView.ScrollHint.PositionAtCenter)

    def _go_to_problem(self, place: int) -> None:
        if 0 <= place < len(self._listed):
            self.go_to(self._listed[place].row, self._listed[place].column)

    def _row_changed(self, index: QModelIndex) -> None:
        if index.isValid():
            self.row_chosen.emit(int(self.cells.numbers[index.row()]))

    def _fit_columns(self) -> None:
        metrics, rows = QFontMetrics(theme.font(12)), range(min(self.cells.rowCount(), _ROWS_MEASURED))
        for place in range(min(self.cells.columnCount(), _COLUMNS_MEASURED)):
            texts = self.cells.headerData(place, Qt.Orientation.Horizontal).splitlines()
            texts += [self.cells.text(row, place) for row in rows]
            self.table.setColumnWidth(place, min(max(map(metrics.horizontalAdvance, texts)) + 18, _WIDEST))
