"""A long, regular CSV, read a block at a time: the cells that the whole text gives, in far less time and memory.

Equal cells share one string, and the rates of a demand table become numbers at once.
"""

import csv
from array import array
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from spl_engine.errors import InputError
from spl_engine.files.reading import limits
from spl_engine.files.reading.figures.numbers import parse_plain
from spl_engine.files.reading.formats.encodings import codec_named
from spl_engine.files.reading.formats.grid import HEADER_ROWS, sheet_of
from spl_engine.files.reading.formats.text_cells import cells_of, table_text
from spl_engine.files.reading.layout.header_words import key_of
from spl_engine.files.reading.layout.matching import header_rank
from spl_engine.files.reading.layout.spellings import LOOSE
from spl_engine.files.reading.sheet import Hints, Sheet, objects, tidy_texts
from spl_engine.watching import checkpoint

_HEAD_BYTES = 2**20  # The first block holds all that the delimiter and the header are told from.
_BLOCK_BYTES = 2**17  # The cells of any other stay in the processor's cache.
_TIDY = bytes(set(range(ord("!"), ord("~") + 1)) - set(b"'="))  # Signs that no tidying changes.
_WIDEST = 50
_MOST_SHARED = 200_000  # Different cells of a column that are remembered at a time.


class IrregularError(Exception):
    """Only the reader of the whole text can tell what this file holds, or word its fault."""


class _NotPlainNumbersError(Exception):
    pass


def read_long_text(path: Path, label: str, hints: Hints) -> Sheet:
    try:
        return _read(path, label, hints, convert=hints.table == "demand")
    except _NotPlainNumbersError:
        return _read(path, label, hints, convert=False)


def _read(path: Path, label: str, hints: Hints, convert: bool) -> Sheet:
    blocks = _blocks(path, hints)
    data, delimiter = table_text(next(blocks)[0].decode().lstrip("\ufeff"), label, hints)
    try:
        cells, lengths = cells_of(data, delimiter, label, strict=True, progress=(0, 0))
        top = sheet_of(cells, label, hints, lengths)
    except (csv.Error, InputError):
        raise IrregularError(
            "its first rows have a stray quotation mark, or more cells than the header"
        ) from None
    count, width = cells.shape
    filled = cells != ""
    kept = np.flatnonzero(filled.any(axis=0))
    if (
        len(top) < HEADER_ROWS
        or len(kept) != len(top.columns)
        or not 1 < width <= _WIDEST
        or delimiter == " "
    ):
        raise IrregularError(f"it doesn't start as a table of 2 to {_WIDEST} columns")
    header = cells[np.flatnonzero(filled[: top.rows[0] - 1].any(axis=1))[-1]]
    rate = _rate_column(top, hints) if convert else None
    columns = {name: _Rates(hints.decimal) if name == rate else _Texts() for name in top.columns}
    for name, column in columns.items():
        column.add(top.columns[name])
    rows = array("i", top.rows)  # These grow in place. Pieces, once joined, would leave their memory taken.
    for block, progress in blocks:
        checkpoint(f"Reading {label}", progress)
        grid = _split(block, delimiter, width) or _parsed(block, delimiter, width, label, progress, count)
        used = _used_rows(grid, header, kept, count)
        for column, place in zip(columns.values(), kept, strict=True):
            column.add(grid[place][used])
        rows.frombytes((used + count + 1).astype(np.intc).tobytes())
        count += len(grid[0])
        limits.check_cells(label, count * width)
    whole = {name: column.whole() for name, column in columns.items()}
    return replace(
        top,
        columns=whole,
        rows=np.asarray(rows),
        encoding="utf-8",
        delimiter=delimiter,
        converted=bool(rate),
    )


def _blocks(path: Path, hints: Hints) -> Iterator[tuple[bytes, float]]:
    """Whole lines of UTF-8, each with the share of the file that it ends at."""
    size = path.stat().st_size
    with path.open("rb") as file:
        while block := file.read(_BLOCK_BYTES if file.tell() else _HEAD_BYTES) + file.readline():
            try:
                block.decode()
            except UnicodeError:
                raise IrregularError("it is not UTF-8") from None
            if b"\0" in block or b"\x1a" in block or codec_named(hints.encoding or "utf-8") != "utf-8":
                raise IrregularError("it is not UTF-8 text throughout")
            if len(block) > limits.MAX_CELL_LENGTH and file.tell() > len(block):
                raise IrregularError("it has a very long line")
            yield block, file.tell() / size


def _split(block: bytes, delimiter: str, width: int) -> list[np.ndarray] | None:
    """The quick way to a block's columns. None unless every line has `width` cells and no quotation mark."""
    block = block.replace(b"\r\n", b"\n")
    line = (delimiter * (width - 1) + "\n").encode()
    signs = block.translate(None, bytes(range(256)).translate(None, line + b'"\r'))
    if signs != line * (len(signs) // width) or not block.endswith(b"\n") or not delimiter.isascii():
        return None
    cells = block[:-1].decode().replace("\n", delimiter).split(delimiter)
    if block.translate(None, _TIDY + line):
        cells = tidy_texts(cells, from_csv=True)
    return list(objects(cells).reshape(-1, width).T)


def _parsed(
    block: bytes, delimiter: str, width: int, label: str, progress: float, above: int
) -> list[np.ndarray]:
    try:
        cells, _ = cells_of(block, delimiter, label, strict=True, progress=(progress, progress))
    except csv.Error:
        raise IrregularError(f"a quotation mark is out of place, soon after row {above:,}") from None
    return [*cells.T, *np.full((max(width - cells.shape[1], 0), len(cells)), "", dtype=object)]


def _used_rows(grid: list[np.ndarray], header: np.ndarray, kept: np.ndarray, above: int) -> np.ndarray:
    """The rows of a block that hold anything."""

    def rows_like(row: np.ndarray) -> np.ndarray:
        rows = np.flatnonzero(grid[kept[0]] == row[kept[0]])
        for place in kept[1:]:
            rows = rows[grid[place][rows] == row[place]]
        return rows

    for place in set(range(len(grid))) - set(kept.tolist()):
        if len(rows := np.flatnonzero(grid[place] != "")):
            raise IrregularError(f"row {above + rows[0] + 1} has a cell under no header")
    if len(rows := rows_like(header)):
        raise IrregularError(f"row {above + rows[0] + 1} repeats the header")
    return np.delete(np.arange(len(grid[0])), rows_like(np.full(len(header), "")))


def _rate_column(top: Sheet, hints: Hints) -> str | None:
    """The one column that is sure to be read as the rate, where no other figure needs its decimal mark."""

    def ranks(field: str) -> dict[str, int]:
        return {
            name: rank for name in top.columns if (rank := header_rank(name, "demand", field)) is not None
        }

    if any(field in hints.columns or ranks(field) for field in ("emergency_hours", "emergency_cost")):
        return None
    if "rate" in hints.columns:
        names = [name for name in top.columns if name == hints.columns["rate"]]
    else:
        names = [name for name, rank in ranks("rate").items() if rank < LOOSE]
    others = {key_of(name) for field, name in hints.columns.items() if field != "rate"}
    return names[0] if len(names) == 1 and key_of(names[0]) not in others else None


class _Texts:
    def __init__(self) -> None:
        self._cells: list[str] = []
        self._shared: dict[str, str] = {}

    def add(self, cells: np.ndarray) -> None:
        if len(self._shared) > _MOST_SHARED:
            self._shared.clear()
        texts = cells.tolist()
        self._cells.extend(map(self._shared.setdefault, texts, texts))

    def whole(self) -> np.ndarray:
        cells, self._cells = self._cells, []
        return objects(cells)


class _Rates:
    """Plain figures with one decimal mark that is beyond doubt, so that their text could tell nothing more."""

    def __init__(self, decimal: str | None) -> None:
        self._values = array("d")
        self._shown: set[str] = set()
        self._used = {decimal} if decimal else set()
        self._is_unsure = False

    def add(self, cells: np.ndarray) -> None:
        if not len(cells):
            return
        if (numbers := parse_plain(cells)) is None or not (self._values or cells[0]):
            raise _NotPlainNumbersError
        self._shown |= numbers.marks
        self._used |= {*numbers.marks, *numbers.unsure}
        self._is_unsure |= bool(numbers.unsure)
        self._values.frombytes(numbers.values.tobytes())

    def whole(self) -> np.ndarray:
        if len(self._used) > 1 or (self._is_unsure and not self._shown):
            raise _NotPlainNumbersError
        return np.asarray(self._values)
