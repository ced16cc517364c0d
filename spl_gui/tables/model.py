"""A `Table` for Qt's views. Sorting and filtering work on whole columns, so that 400,000 rows are no burden."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pandas as pd
from PySide6.QtCore import QAbstractTableModel, QModelIndex, QObject, QPersistentModelIndex, Qt

from spl_engine.views.content import Format, Table
from spl_engine.views.text import written
from spl_gui.forms.typed import number_text
from spl_gui.widgets import tip

Index = QModelIndex | QPersistentModelIndex
_ROLE = Qt.ItemDataRole
_SHOWN, _EDITED, _ALIGNED = int(_ROLE.DisplayRole), int(_ROLE.EditRole), int(_ROLE.TextAlignmentRole)
_LEFT = int(Qt.AlignmentFlag.AlignVCenter | Qt.AlignmentFlag.AlignLeft)
_RIGHT = int(Qt.AlignmentFlag.AlignVCenter | Qt.AlignmentFlag.AlignRight)
_READ = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
_WRITE = _READ | Qt.ItemFlag.ItemIsEditable
_TOP = QModelIndex()


class TableModel(QAbstractTableModel):
    """`order` holds the table's row for each row on show. `on_edit(row, column, text)` takes what is typed."""

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.table = Table("", "", pd.DataFrame())
        self.order = np.empty(0, dtype=np.intp)
        self.columns: list[str] = []
        self.on_edit: Callable[[int, str, str], None] | None = None
        self._editable: Collection[str] = ()
        self._values: list[Any] = []
        self._formats: list[Any] = []
        self._numeric: list[bool] = []
        self._decimals: list[int | None] = []
        self._mask: np.ndarray | None = None
        self._words, self._sorted_by = "", ("", False)
        self._coded: dict[str, tuple[np.ndarray, list[str]]] = {}

    def show(self, table: Table, mask: np.ndarray | None = None, editable: Collection[str] = ()) -> None:
        """The filter and the sort order stay as they were."""
        self.beginResetModel()
        if table is not self.table:
            self.table, self.columns, self._coded = table, list(table.frame.columns), {}
            self._values = [table.frame[name].array for name in self.columns]
            self._formats = [table.heading(name).format for name in self.columns]
            self._numeric = [values.dtype.kind in "iuf" for values in self._values]
            self._decimals = list(map(_decimals, self._values, self._formats))
        self._mask, self._editable = mask, editable
        self._arrange()
        self.endResetModel()

    def filter(self, words: str) -> None:
        """Keep the rows in which each word is part of some text."""
        if words != self._words:
            self._words = words
            self.show(self.table, self._mask, self._editable)

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        name = self.columns[column] if 0 <= column < len(self.columns) else ""
        self._sorted_by = (name, order == Qt.SortOrder.DescendingOrder)
        self.show(self.table, self._mask, self._editable)

    @property
    def sorted_by(self) -> tuple[int, bool]:
        name, descending = self._sorted_by
        return (self.columns.index(name) if name in self.columns else -1), descending

    def _arrange(self) -> None:
        kept = np.ones(len(self.table.frame), dtype=bool) if self._mask is None else self._mask.copy()
        for word in self._words.casefold().split():
            kept &= self._containing(word)
        self.order = np.flatnonzero(kept)
        column, descending = self.sorted_by
        if column >= 0:
            keys = self._sort_keys(column)[self.order]
            self.order = self.order[np.argsort(-keys if descending else keys, kind="stable")]
        elif self.table.heading("open").format == "flag":  # A plan's open sites come first.
            self.order = self.order[
                np.argsort(~self.table.frame["open"].to_numpy(bool)[self.order], kind="stable")
            ]

    def _containing(self, word: str) -> np.ndarray:
        found = np.zeros(len(self.table.frame), dtype=bool)
        for name in self.columns:
            kind = self.table.frame[name].dtype.kind
            if kind != "f" and (kind not in "iu" or word.isdigit()):
                codes, texts = self._codes(name)
                found |= np.array([word in text for text in texts] + [False])[codes]
        return found

    def _codes(self, name: str) -> tuple[np.ndarray, list[str]]:
        if name not in self._coded:
            column = self.table.frame[name]
            codes, values = pd.factorize(column.map(written) if column.dtype == object else column)
            texts = [value if isinstance(value, str) else written(value) for value in values.tolist()]
            self._coded[name] = codes, [text.casefold() for text in texts]
        return self._coded[name]

    def _sort_keys(self, column: int) -> np.ndarray:
        """Blanks are NaN, which sorts last either way. Text with a number at its end goes by that number."""
        name = self.columns[column]
        if self._numeric[column]:
            return self.table.frame[name].to_numpy(dtype=float, na_value=np.nan)
        codes, texts = self._codes(name)
        stems = [text.rstrip("0123456789") for text in texts]
        keys = [stem + text[len(stem) :].zfill(20) for stem, text in zip(stems, texts, strict=True)]
        rank = np.full(len(texts) + 1, np.nan)
        rank[sorted(range(len(keys)), key=keys.__getitem__)] = np.arange(len(keys))
        rank[:-1][[not text for text in texts]] = np.nan
        return rank[codes]

    def rowCount(self, parent: Index = _TOP) -> int:
        return 0 if parent.isValid() else len(self.order)

    def columnCount(self, parent: Index = _TOP) -> int:
        return 0 if parent.isValid() else len(self.columns)

    def text(self, row: int, column: int) -> str:
        value, decimals = self._values[column][self.order[row]], self._decimals[column]
        text = written(value, self._formats[column])
        if decimals is None or not text or 0 < abs(value) < 10**-decimals:
            return text
        return f"{value:,.{decimals}f}"

    def alignment(self, column: int) -> int:
        return _RIGHT if self._numeric[column] else _LEFT

    def data(self, index: Index, role: int = _SHOWN) -> Any:
        if role == _SHOWN:
            return self.text(index.row(), index.column())
        if role == _ALIGNED:
            return self.alignment(index.column())
        if role == _EDITED:
            column = index.column()
            value = self._values[column][self.order[index.row()]]
            if self._numeric[column] and not pd.isna(value):
                return number_text(float(value), percent=self._formats[column] == "share")
            return written(value)
        return None

    def setData(self, index: Index, value: Any, role: int = _EDITED) -> bool:
        if self.on_edit is not None and role == _EDITED and str(value) != self.data(index, _EDITED):
            self.on_edit(int(self.order[index.row()]), self.columns[index.column()], str(value))
        return True

    def flags(self, index: Index) -> Qt.ItemFlag:
        return _WRITE if index.isValid() and self.columns[index.column()] in self._editable else _READ

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _SHOWN) -> Any:
        if orientation != Qt.Orientation.Horizontal or section >= len(self.columns):
            return None
        if role == _SHOWN:
            return str(self.table.heading(self.columns[section]).title)
        if role == _ALIGNED:
            return self.alignment(section)
        if role == _ROLE.ToolTipRole and self.columns[section] in self._editable:
            return tip("Double-click a cell to change it.")
        return None


def _decimals(values: Any, format: Format) -> int | None:
    """The same for a whole column of measures, so that their points line up."""
    if format not in ("number", "hours", "money") or values.dtype.kind != "f":
        return None
    sample = values[:: len(values) // 1000 + 1].to_numpy(float, na_value=np.nan)
    sizes = np.abs(sample[np.isfinite(sample) & (sample != 0)])
    if not len(sizes) or (sizes == sizes.round()).all():
        return 0 if format == "money" else None
    usual = np.median(sizes)
    return 0 if usual >= 100 else 1 if usual >= 10 else 2 if usual >= 0.1 else 3
