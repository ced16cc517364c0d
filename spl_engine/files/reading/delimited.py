"""CSV, TSV and their kin."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from spl_engine.errors import InputError
from spl_engine.files.reading import limits
from spl_engine.files.reading.encodings import detect
from spl_engine.files.reading.grid import HEADER_ROWS, heading_count, sheet_of
from spl_engine.files.reading.sheet import Hints, Sheet, objects, tidy_texts
from spl_engine.geo.travel import check_pair_count
from spl_engine.watching import checkpoint

_DELIMITERS = (",", ";", "\t", "|", " ")
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*(\r\n|\r|\n)', re.IGNORECASE)
_MATRIX_WIDTH = 50  # A table of lanes with more columns is a matrix.
_CHUNK_CELLS = 50_000
_HEAD = 200_000  # Characters that the delimiter is told from.

csv.field_size_limit(2**30)  # A cell may hold an outline as WKT.


def read_delimited(path: Path, label: str, hints: Hints) -> Sheet:
    _check_size(path, label, hints)
    data = path.read_bytes()
    encoding = detect(data, label, hints.encoding)
    text = encoding.decode(data).rstrip("\x1a\0")
    if re.search("[\0-\x08]{2}|[\1-\x08].{0,40}[\0-\x08]", text[:4000].replace("\0\0\0", "")):
        raise InputError(f"{label} is not a text table, nor any other format that we read. Save it as CSV.")
    if stated := _SEP_LINE.match(text):
        text = text[stated.end() :]  # A spreadsheet doesn't show this line, so it isn't counted.
    delimiter = stated[1] if stated else _delimiter_of(text[:_HEAD], hints)
    data = text.encode("utf-8", "replace")
    del text
    try:
        cells, lengths = _cells(data, delimiter, label, strict=True)
    except csv.Error:
        cells, lengths = _cells(data, delimiter, label, strict=False)
    sheet = sheet_of(cells, label, hints, lengths)
    notes = (*filter(None, [encoding.note]), *sheet.notes)
    return replace(sheet, encoding=encoding.name, delimiter=delimiter, notes=notes)


def _check_size(path: Path, label: str, hints: Hints) -> None:
    """By counting signs, so that a file past a limit is refused before it takes any memory."""
    size = path.stat().st_size
    limits.check_bytes(label, size)
    if size <= limits.MAX_ROWS:
        return
    counts = dict.fromkeys((b"\n", b"\r", b"\t", b";", b","), 0)
    with path.open("rb") as file:
        while block := file.read(2**22):
            checkpoint(f"Reading {label}")
            counts = {sign: count + block.count(sign) for sign, count in counts.items()}
            rows = counts[b"\n"] or counts[b"\r"] or 1
            limits.check_rows(label, rows - HEADER_ROWS)
    gaps = next((counts[sign] for sign in (b"\t", b";", b",") if counts[sign] >= rows * _MATRIX_WIDTH), 0)
    if hints.of_lanes:
        check_pair_count(gaps - gaps // rows, f"lanes are in {label}")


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


def _cells(data: bytes, delimiter: str, label: str, strict: bool) -> tuple[np.ndarray, list[int]]:
    stream = io.BytesIO(data)
    lines = io.TextIOWrapper(stream, "utf-8", newline="")
    records: Iterator[list[str]] = csv.reader(
        lines, delimiter=delimiter, skipinitialspace=True, strict=strict
    )
    if not strict:
        records = _closing_their_quotes(records, delimiter, label)
    chunks: list[np.ndarray] = []
    lengths: list[int] = []
    count, widest = 0, 1
    while rows := list(islice(records, max(_CHUNK_CELLS // widest, 1) if chunks else HEADER_ROWS)):
        checkpoint(f"Reading {label}", stream.tell() / len(data))
        sizes = list(map(len, rows))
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
