"""What every format gives: named columns of cells, with their rows' numbers and perhaps shapes."""

import datetime
import json
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import repeat
from typing import Any, Literal

import numpy as np
import pandas as pd
import shapely

Holds = Literal["points", "lines", "polygons", "rows"]

INDEX = "the index"  # Of a frame, where it has no name. It may give ids, and is no column of the user's.

_GUARDED = re.compile(r"""^'(?='*\s*[=+\-@]|'*[\t\r])""")
_FORCED_TEXT = re.compile(r'^="([^"]*)"$')  # How exports make a spreadsheet keep leading zeros.
_HIDDEN = re.compile("[\0\ufeff\u200b\u200e\u200f]")
_INVISIBLE = "\0\ufeff\u200b\u200e\u200f \xa0"


@dataclass(frozen=True, eq=False)
class Sheet:
    """A column is an array of numbers, NaN where blank, or of objects, "" where blank."""

    columns: dict[str, np.ndarray]
    rows: np.ndarray  # As the user sees them: a spreadsheet's row, or a feature's place counting from 1.
    shapes: np.ndarray | None = None
    crs: str | None = None
    crs_implied: bool = False  # By the format, not stated in the file.
    encoding: str | None = None
    delimiter: str | None = None
    title: str = ""  # The text above the header, a line for each cell.
    # By column, the titles of the groups that it is in, and whether each stands in that very column.
    groups: Mapping[str, tuple[tuple[str, bool], ...]] = field(default_factory=dict)
    durations: frozenset[str] = (
        frozenset()
    )  # The columns of a frame whose type is a duration. They hold hours.
    notes: tuple[str, ...] = ()
    key: str = "feature id"  # The column that gives the ids where no other does.
    of_graph: bool = False  # Each row is an edge, from the node `u` to `v`.
    converted: bool = False  # A column of text was made numbers, as the hints of its time allowed.
    # Of a workbook's sheet, as it looks. Rows go by their numbers.
    places: tuple[int, ...] = ()  # Of the columns in the grid, from 0.
    hidden_rows: frozenset[int] = frozenset()
    struck_rows: frozenset[int] = frozenset()
    hidden_columns: tuple[str, ...] = ()
    shown_units: Mapping[str, Mapping[int, str]] = field(default_factory=dict)  # By column, then by row.

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, kept: np.ndarray) -> "Sheet":
        columns = {name: cells[kept] for name, cells in self.columns.items()}
        shapes = None if self.shapes is None else self.shapes[kept]
        return replace(self, columns=columns, rows=self.rows[kept], shapes=shapes)

    @property
    def holds(self) -> Holds:
        sizes = np.array([-1]) if self.shapes is None else shapely.get_dimensions(self.shapes)
        if not (sizes >= 0).any():
            return "rows"
        kinds: tuple[Holds, ...] = ("points", "lines", "polygons")
        return kinds[int(np.bincount(sizes[sizes >= 0]).argmax())]


@dataclass(frozen=True)
class Hints:
    """What the user said of a file, and the further words that may stand in its header."""

    encoding: str | None = None
    words: frozenset[str] = field(default_factory=frozenset)
    table: str = ""
    columns: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None


@dataclass(frozen=True)
class Entry:
    """One table of a file, not yet read. `holds` is None where only reading it would tell."""

    name: str
    read: Callable[[], Sheet]
    holds: Holds | None = None
    hidden: bool = False


def is_blank(cells: np.ndarray) -> np.ndarray:
    return cells == "" if cells.dtype == object else np.isnan(cells.astype(float))


def objects(values: Sequence[Any]) -> np.ndarray:
    return np.fromiter(values, dtype=object, count=len(values))


def tidy_texts(texts: Iterable[str], *, from_csv: bool = False) -> list[str]:
    """Without padding, and with accents in one form, so that ids that look alike are alike."""
    cells = [text.strip() for text in texts]
    joined = "\n".join(cells)
    if not joined.isascii() or "\0" in joined:
        cells = [cell.strip(_INVISIBLE) for cell in cells] if _HIDDEN.search(joined) else cells
        if not unicodedata.is_normalized("NFC", joined):
            cells = [unicodedata.normalize("NFC", cell) for cell in cells]
    if from_csv and "'" in joined:
        cells = [_GUARDED.sub("", cell) if cell[:1] == "'" else cell for cell in cells]
    if from_csv and '="' in joined:
        cells = [_FORCED_TEXT.sub(r"\1", cell) if cell[:1] == "=" else cell for cell in cells]
    return cells


def tidy_values(values: Sequence[Any]) -> np.ndarray:
    """Typed cells as numbers or tidy text."""
    plain = [
        value
        if (kind := type(value)) is str or kind is int or (kind is float and value == value)
        else _plain(value)
        for value in values
    ]
    cells, is_text = objects(plain), np.fromiter(map(isinstance, plain, repeat(str)), bool, len(plain))
    cells[is_text] = objects(tidy_texts(cells[is_text]))
    return cells


def _plain(value: Any) -> str | float:
    if value is None:
        return ""
    if isinstance(value, float):
        return "" if value != value else value
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, datetime.timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    if isinstance(value, list | dict | np.ndarray):
        value = value.tolist() if isinstance(value, np.ndarray) else value
        return json.dumps(value, ensure_ascii=False, default=str, skipkeys=True)
    return value.hex() if isinstance(value, bytes) else str(value)


def text_of(cell: Any) -> str:
    """A cell as typed: the number 7.0 is `7`."""
    if isinstance(cell, float | np.floating):
        number = float(cell)
        return (
            ""
            if number != number
            else str(int(number))
            if number.is_integer() and abs(number) < 1e18
            else str(cell)
        )
    return str(cell)


def is_all_text(cells: np.ndarray) -> bool:
    return cells.dtype == object and pd.api.types.infer_dtype(cells, skipna=False) in ("string", "empty")


def texts_of(cells: np.ndarray) -> np.ndarray:
    return cells if is_all_text(cells) else objects([text_of(cell) for cell in cells.tolist()])


def unique_names(
    names: Iterable[str], taken: Iterable[str] = (), fold: Callable[[str], str] = str.casefold
) -> list[str]:
    """`note`, `note (2)`. By default, case doesn't tell names apart, since it doesn't in a GeoPackage."""
    used, unique = set(map(fold, taken)), []
    for name in names:
        fresh, count = name, 1
        while fold(fresh) in used:
            count += 1
            fresh = f"{name} ({count})"
        used.add(fold(fresh))
        unique.append(fresh)
    return unique


def columns_of(records: Sequence[dict[str, Any]]) -> dict[str, np.ndarray]:
    names = list(dict.fromkeys(name for record in records for name in record))
    cells = (tidy_values([record.get(name) for record in records]) for name in names)
    return dict(zip(unique_names(tidy_texts(names)), cells, strict=True))
