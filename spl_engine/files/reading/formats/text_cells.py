"""Delimited text as cells: which sign parts them, and what each holds."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from spl_engine.errors import InputError
from spl_engine.files.reading import limits
from spl_engine.files.reading.formats.foreign_formats import FORMATS
from spl_engine.files.reading.formats.grid import HEADER_ROWS, heading_count
from spl_engine.files.reading.sheet import Hints, objects, tidy_texts
from spl_engine.watching import checkpoint

_DELIMITERS = (",", ";", "\t", "|", " ")
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*(\r\n|\r|\n)', re.IGNORECASE)
_RULE = re.compile(
    r"^(?=[^\n]*--)[-|:+ ]+(?=\r?$)", re.MULTILINE
)  # Under a header, in Markdown or a database's output.
_WORDS = re.compile(r"[^\W\d]{2,}[ =:]+\W?[^\W\d]{2,}")
_CHUNK_CELLS = 50_000
_HEAD = 200_000  # Characters that the delimiter is told from.

csv.field_size_limit(2**30)  # A cell may hold an outline as WKT.


def table_text(text: str, label: str, hints: Hints) -> tuple[bytes, str]:
    """A file's text, or the start of it, as UTF-8 from the table's first row on; and its delimiter."""
    if re.search("[\0-\x08]{2}|[\1-\x08].{0,40}[\0-\x08]", text[:4000].replace("\0\0\0", "")):
        raise InputError(f"{label} is not a text table, nor any other format that we read. Save it as CSV.")
    if stated := _SEP_LINE.match(text):
        text = text[stated.end() :]  # A spreadsheet doesn't show this line, so it isn't counted.
    delimiter = stated[1] if stated else _delimiter_of(text[:_HEAD], hints)
    if not stated:
        _refuse_if_no_table(text[:_HEAD], delimiter, label, hints)
    if delimiter == "|":
        text = _RULE.sub("", text[:_HEAD]) + text[_HEAD:]
    return text.encode("utf-8", "replace"), delimiter


def _refuse_if_no_table(head: str, delimiter: str, label: str, hints: Hints) -> None:
    """Text with no header that we know, and with no regular columns either."""
    lines = list(islice(filter(str.strip, io.StringIO(head, newline=None)), HEADER_ROWS))
    rows = [[cell.strip(' "\n') for cell in line.split(delimiter)] for line in lines]
    if not rows or heading_count(rows[0], hints.words):
        return
    if any(
        heading_count(row, hints.words) >= 2 or hints.words & {cell.casefold() for cell in row}
        for row in rows
    ):
        return
    if any(heading_count(re.split(" {2,}", line.strip()), hints.words) >= 2 for line in lines):
        raise InputError(
            f"{label} has its columns lined up with spaces, so we can't tell where a cell ends. "
            "Open it in a spreadsheet as text of fixed width, and save it as CSV."
        )
    widths = [len(row) for row in csv.reader(lines, delimiter=delimiter)]
    width, alike = Counter(widths).most_common(1)[0]
    is_regular = (width > 1 and alike > len(widths) / 2) or (len(set(widths[-3:])) == 1 and widths[-1] > 2)
    is_list = max(widths) == 1 and hints.table == "parts"
    wordy = sum(bool(_WORDS.search(line)) for line in lines) > len(lines) / 3
    if wordy and not is_regular and not is_list:
        raise InputError(
            f"{label} is text, but no table: it has no header and no columns. Give the table as {FORMATS}."
        )


def _delimiter_of(head: str, hints: Hints) -> str:
    def merit(delimiter: str) -> tuple[int, bool, int, int]:
        records = csv.reader(io.StringIO(head, newline=""), delimiter=delimiter, skipinitialspace=True)
        rows = list(islice((row for row in records if any(row)), HEADER_ROWS))
        split = [row for row in rows if len(row) > 1]
        if not split:
            return (0, False, 0, 0)
        width, alike = Counter(map(len, split)).most_common(1)[0]
        known = max(heading_count(row, hints.words) for row in split)
        if delimiter == " ":  # Only where nothing else parts the cells.
            return (int(known >= 2 and alike == len(rows) and not re.search("[;\t|]", head)), False, 0, 0)
        return (known, alike > len(rows) / 2, alike, width)

    return max(_DELIMITERS, key=merit)


def cells_of(
    data: bytes, delimiter: str, label: str, *, strict: bool, progress: tuple[float, float] = (0, 1)
) -> tuple[np.ndarray, list[int]]:
    """The grid of tidy cells, and how many are on each of the first lines. `progress` is their span of the file."""
    stream = io.BytesIO(data)
    lines = io.TextIOWrapper(stream, "utf-8", newline="")
    records: Iterator[list[str]] = csv.reader(
        lines, delimiter=delimiter, skipinitialspace=True, strict=strict
    )
    if not strict:
        records = _closing_their_quotes(records, delimiter, label)
    chunks: list[np.ndarray] = []
    lengths: list[int] = []
    count, widest, read = 0, 1, 0
    while rows := list(islice(records, max(_CHUNK_CELLS // widest, 1) if chunks else HEADER_ROWS)):
        checkpoint(f"Reading {label}", float(np.interp(stream.tell(), (0, len(data)), progress)))
        sizes = list(map(len, rows))
        if stream.tell() - read > limits.MAX_CELL_LENGTH // 2:
            longest = (max(row, key=len, default="") for row in rows)
            limits.check_cell_lengths(label, longest, range(count + 1, count + len(rows) + 1))
        read = stream.tell()
        width = max(*sizes, 1)
        count, widest = count + len(rows), max(widest, width)
        limits.check_cells(label, count * widest)
        if len(chunks) < 2:
            lengths += sizes
        if min(sizes) < width:
            rows = [row + [""] * (width - len(row)) for row in rows]
        chunks.append(objects(tidy_texts(chain.from_iterable(rows), from_csv=True)).reshape(-1, width))
    cells = np.full((count, widest), "", dtype=object)
    start = 0
    for chunk in chunks:
        cells[start : start + len(chunk), : chunk.shape[1]] = chunk
        start += len(chunk)
    return cells, lengths


def _closing_their_quotes(records: Iterator[list[str]], delimiter: str, label: str) -> Iterator[list[str]]:
    """Loose quoting is read as a spreadsheet reads it, unless it swallows the rows that follow."""
    for number, record in enumerate(records, 1):
        if any(delimiter in cell and ("\n" in cell or "\r" in cell) for cell in record):
            raise InputError(
                f'{label}, row {number}: a quotation mark (") opens and is not closed. Close it, or remove it.'
            )
        yield record
