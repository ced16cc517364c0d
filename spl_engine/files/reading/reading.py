"""One table on its way in: what was asked for, what has been found so far, and what stands in the way."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from spl_engine.errors import InputError, counted, listed
from spl_engine.files.reading.demand.period_columns import Series
from spl_engine.files.reading.figures.units import Unit
from spl_engine.files.reading.problems import MOST_PROBLEMS, Doubt, Fault, RowsError
from spl_engine.files.reading.sheet import Sheet, texts_of
from spl_engine.study.periods import Period
from spl_engine.study.settings import LayerSource
from spl_engine.study.tables import Origin


@dataclass(frozen=True, eq=False)
class Joined:
    """A table as its files so far give it, and where each row came from."""

    frame: pd.DataFrame
    origin: Origin
    period: Period | None = None

    def take(self, rows: np.ndarray) -> "Joined":
        """By a mask, or by places."""
        places = np.flatnonzero(rows) if rows.dtype == bool else rows
        origin = Origin(self.origin.file, self.numbers()[places])
        return Joined(self.frame.iloc[places].reset_index(drop=True), origin, self.period)

    def assign(self, **columns: object) -> "Joined":
        return replace(self, frame=self.frame.assign(**columns))

    def numbers(self) -> np.ndarray:
        """The origin's `rows`, in which any that were added since count on from 1."""
        known, counted_on = self.origin.rows, np.arange(1, len(self.frame) + 1)
        if not isinstance(self.origin.file, str):
            counted_on = np.column_stack([np.zeros_like(counted_on), counted_on])
        return counted_on if known is None else np.concatenate([known, counted_on[len(known) :]])


@dataclass(frozen=True)
class Context:
    """What the rest of the study tells the reader of one table."""

    folder: Path = field(default_factory=Path)
    crs: str | None = None
    classes: tuple[str, ...] = ()
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    skipped: Mapping[str, frozenset[str]] = field(default_factory=dict)  # Ids that had no position.
    skipped_rows: Mapping[str, Mapping[str, np.ndarray]] = field(default_factory=dict)  # Their cells.
    left_out: frozenset[str] = frozenset()  # The tables that also lost rows as the user asked.
    id_columns: Mapping[str, str] = field(default_factory=dict)  # Of the tables that were read just now.
    numbered: frozenset[str] = frozenset()  # Those of them whose row numbers stand in for ids, unasked.
    found_ids: Mapping[str, str] = field(default_factory=dict)  # The column that a later table names them by.
    # Such as `parts.value`, where a setting or another table gives it.
    supplied: frozenset[str] = frozenset()
    country: str | None = None  # The study's, for addresses that state none.
    earlier: Mapping[str, Joined] = field(default_factory=dict)  # The rows that a table's next file adds to.
    unread: frozenset[str] = frozenset()  # The tables that have a file with an open question or a fault.
    planar: bool = False  # A layer said so, where `crs` may not.

    def skipped_keys(self, table: str, column: str) -> frozenset[str]:
        cells = self.skipped_rows.get(table, {}).get(column)
        return frozenset() if cells is None else frozenset(texts_of(cells)) - {""}

    def why_skipped(self, table: str) -> str:
        """As it follows "Skipped 1 row"."""
        return f"for a {table[:-1]} that {'was left out' if table in self.left_out else 'has no position'}"

    def ids(self, table: str) -> pd.Series:
        frame = self.tables.get(table)
        return frame["id"] if frame is not None and "id" in frame else pd.Series([], dtype="str")


@dataclass(eq=False)
class Reading:
    table: str
    source: LayerSource
    context: Context
    label: str = ""  # The file's name, and its layer's where it has several.
    files: tuple[Path, ...] = ()
    layers: tuple[str, ...] = ()
    layer: str | None = None
    whole: Sheet | None = None  # As read, for the preview.
    sheet: Sheet = field(default_factory=lambda: Sheet({}, np.empty(0, dtype=int)))  # The rows still kept.
    columns: dict[str, str] = field(default_factory=dict)  # Our name = the file's.
    values: dict[str, np.ndarray] = field(default_factory=dict)  # Our columns so far, by kept row.
    units: dict[str, Unit] = field(default_factory=dict)  # Of the figures whose unit is stated or settled.
    unit_row: dict[str, str] = field(default_factory=dict)  # What a row of units says, by column.
    of_value: np.ndarray | None = None  # The rows whose holding cost is still a share of the value.
    matrix_of: str | None = None  # The figure that the cells hold, where the table is a matrix.
    series: Series | None = None  # The columns of periods that hold its demand.
    period: Period | None = None  # That its demand covers.
    crs: str | None = None
    middle: tuple[float, float] | None = None  # Of its coordinates as they stand in the file.
    skipped_ids: frozenset[str] = frozenset()
    has_left_out: bool = False  # Rows that are hidden or struck through, as the user asked.
    skipped_rows: dict[str, np.ndarray] = field(default_factory=dict)
    # By field, the other table's column that this file names them by, and the id for each of its values.
    aliases: dict[str, tuple[str, pd.Series]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    problems: list[Fault] = field(default_factory=list)
    frame: pd.DataFrame | None = None
    customers: Joined | None = None  # Of an installed base that gives them too.
    joined: dict[str, Joined] = field(default_factory=dict)  # Its tables, with the rows of earlier files.
    error: InputError | None = None

    @property
    def gives_customers(self) -> bool:
        return self.table == "installed_base" and "customers" not in self.context.supplied

    def cells(self, name: str) -> np.ndarray:
        return self.sheet.columns[self.columns[name]]

    def unused(self, among: int | None = None) -> list[str]:
        """The file's columns that no field has taken, among its first so many."""
        return [name for name in list(self.sheet.columns)[:among] if name not in self.columns.values()]

    def note(self, text: str) -> None:
        self.notes.append(f"{self.label}: {text}")

    def keep(self, kept: np.ndarray) -> None:
        self.sheet = self.sheet.take(kept)
        self.values = {name: values[kept] for name, values in self.values.items()}

    def remember_skipped(self, rows: np.ndarray) -> None:
        """Keep what other tables may call these rows by, so that their rows for them can be skipped too."""
        ids, earlier = self.values["id"], self.skipped_rows
        self.skipped_ids = (self.skipped_ids | frozenset(ids[rows])) - frozenset(ids[~rows])
        cells = self.sheet.take(rows).columns | (
            {"name": self.values["name"][rows]} if "name" in self.values else {}
        )
        self.skipped_rows = {name: np.append(earlier.get(name, new[:0]), new) for name, new in cells.items()}

    def skip(self, rows: np.ndarray, reason: str) -> None:
        """Leave out the rows of a mask, counted and listed. `reason` follows "rows": `with no position`."""
        if rows.any():
            self.remark(
                rows, f"Skipped {counted(int(rows.sum()), 'row')} {reason}", f"Skipped, as a row {reason}."
            )
            self.keep(~rows)

    def remark(self, rows: np.ndarray, summary: str, each: str, column: str = "") -> None:
        """One note for the rows of a mask, and a line for each in the dialog."""
        if rows.any():
            self.note(f"{summary}: {self.rows_listed(rows)}.")
            self.mark(rows, each, column)

    def rows_listed(self, rows: np.ndarray) -> str:
        numbers = pd.unique(self.sheet.rows[rows])
        return f"{'rows' if len(numbers) > 1 else 'row'} {listed(numbers.tolist(), most=20)}"

    def mark(self, rows: np.ndarray, each: str, column: str = "") -> None:
        numbers = pd.unique(self.sheet.rows[rows])[:MOST_PROBLEMS]
        self.problems += [Fault(int(number), each, column) for number in numbers]

    def refuse(self, rows: np.ndarray, reason: Callable[[int], str], column: str = "") -> None:
        places = np.flatnonzero(rows)
        problems = [
            Fault(int(self.sheet.rows[place]), reason(int(place)), column, blocks=True)
            for place in places[:MOST_PROBLEMS]
        ]
        if problems:
            raise RowsError(self.label, problems, len(places))
