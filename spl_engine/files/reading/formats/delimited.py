"""CSV, TSV and their kin."""

import csv
from dataclasses import replace
from pathlib import Path

from spl_engine.files.reading import limits
from spl_engine.files.reading.formats.empty_tail import is_mostly_empty, without_empty_tail
from spl_engine.files.reading.formats.encodings import detect
from spl_engine.files.reading.formats.grid import HEADER_ROWS, sheet_of
from spl_engine.files.reading.formats.long_text import IrregularError, read_long_text
from spl_engine.files.reading.formats.text_cells import cells_of, table_text
from spl_engine.files.reading.sheet import Hints, Sheet
from spl_engine.files.reading.workbooks.stray_cells import note_of_strays
from spl_engine.geo.travel import check_pair_count
from spl_engine.watching import checkpoint

_MATRIX_WIDTH = 50  # A table of lanes with more columns is a matrix.
_LONG_BYTES = 2**21


def read_delimited(path: Path, label: str, hints: Hints) -> Sheet:
    rows = _checked_rows(path, label, hints)
    if path.stat().st_size > _LONG_BYTES and not is_mostly_empty(path):
        try:
            return read_long_text(path, label, hints)
        except IrregularError as error:
            limits.check_irregular_rows(label, rows, str(error))
    data = path.read_bytes()
    encoding = detect(data, label, hints.encoding)
    data, delimiter = table_text(encoding.decode(data).rstrip("\x1a\0"), label, hints)
    data, strays = without_empty_tail(data, delimiter)
    try:
        cells, lengths = cells_of(data, delimiter, label, strict=True)
    except csv.Error:
        cells, lengths = cells_of(data, delimiter, label, strict=False)
    sheet = sheet_of(cells, label, hints, lengths)
    notes = (*filter(None, [encoding.note, note_of_strays(strays)]), *sheet.notes)
    return replace(sheet, encoding=encoding.name, delimiter=delimiter, notes=notes)


def _checked_rows(path: Path, label: str, hints: Hints) -> int:
    """By counting signs, so that a file past a limit is refused before it takes any memory. A short one gives 0."""
    size = path.stat().st_size
    limits.check_bytes(label, size)
    if size <= limits.MAX_ROWS:
        return 0
    counts = dict.fromkeys((b"\n", b"\r", *((b"\t", b";", b",") if hints.table == "lanes" else ())), 0)
    with path.open("rb") as file:
        while block := file.read(2**22):
            checkpoint(f"Reading {label}")
            counts = {sign: count + block.count(sign) for sign, count in counts.items()}
            rows = counts[b"\n"] or counts[b"\r"] or 1
            limits.check_rows(label, rows - HEADER_ROWS, hints.table)
    if hints.table == "lanes":
        gaps = next((counts[sign] for sign in (b"\t", b";", b",") if counts[sign] >= rows * _MATRIX_WIDTH), 0)
        check_pair_count(gaps - gaps // rows, f"lanes are in {label}")
    return rows - HEADER_ROWS
