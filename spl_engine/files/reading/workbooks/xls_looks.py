"""The looks of the sheets in an .xls, from its records as [MS-XLS] lays them out."""

import re
import struct
from collections.abc import Iterator

import numpy as np

from spl_engine.errors import InputError
from spl_engine.files.reading.workbooks.sheet_looks import Looks, Style, cells_at, style_of
from spl_engine.files.reading.workbooks.stray_cells import SMALL_SPAN, strays_among

_END, _SHEET, _PASSWORD, _FONT, _FORMAT, _STYLE = 0x0A, 0x85, 0x2F, 0x31, 0x41E, 0xE0
_DIMENSIONS, _ROW, _COLUMNS, _NUMBER, _SHORT, _SHORTS, _FORMULA = 0x200, 0x208, 0x7D, 0x203, 0x27E, 0xBD, 0x06
_CELLS = (_NUMBER, _SHORT, _SHORTS, _FORMULA, 0xFD, 0x204, 0x205, 0xD6)
_FORMULA_TEXT, _UNKNOWN = 0x207, b"\xff\x7f"
_EXCEL_97 = b"\0\6"
_PASSED_OVER = re.compile(
    rb"(?:\xfd\0\x0a\0.{10}|\x7e\x02\x0a\0.{10}|\x03\x02\x0e\0.{14}|\x01\x02\x06\0.{6}"  # Plain cells,
    rb"|\x08\x02\x10\0.{6}(?!\0[\0\x80]).{6}[^\x20-\x3f\x60-\x7f\xa0-\xbf\xe0-\xff].{3})*+",  # and rows in view.
    re.DOTALL,
)


def looks_of(stream: bytes, label: str) -> tuple[list[Looks], bytes | None]:
    """For each sheet in turn; and the stream without its stray cells, if it has any."""
    records = [(kind, body) for kind, _, body in _records(stream, 0)]
    if any(kind == _PASSWORD for kind, _ in records):
        raise InputError(f"{label} is locked with a password. Save a copy without one.")
    is_97 = stream[4:6] == _EXCEL_97
    styles, sheets, changed = _styles(records) if is_97 else {}, [], bytearray(stream)
    for start in (struct.unpack_from("<I", body)[0] for kind, body in records if kind == _SHEET):
        looks, dimensions, span = Looks(), 0, 0
        for kind, at, body in _records(stream, start, skip_cells=True):
            if kind == _ROW:
                row, height, flags = struct.unpack_from("<H4xH4xH", body)
                if flags & 0x20 or (not height & 0x7FFF and flags & 0x40):
                    looks.hidden_rows.add(row)
            elif kind == _COLUMNS:
                first, last, width, flags = struct.unpack_from("<HHH2xH", body)
                looks.hidden_columns.update(range(first, last + 1) if flags & 1 or not width else ())
            elif kind == _DIMENSIONS:
                height, width = struct.unpack_from("<4xI2xH" if is_97 else "<2xH2xH", body)
                dimensions, span = at, height * width
        if span > max(SMALL_SPAN, (at - start) // 4):  # A cell takes more bytes than that.
            # The library reserves room for all that the dimensions span, formatted cells too.
            changed[dimensions : dimensions + 2] = _UNKNOWN
            _leave_out_strays(looks, stream, start, changed, label)
        for _, row, column, style, value in _cells(stream, start) if styles else ():
            if style in styles:
                looks.add((row, column), styles[style], value)
        sheets.append(looks)
    return sheets, None if changed == stream else bytes(changed)


def _leave_out_strays(looks: Looks, stream: bytes, start: int, changed: bytearray, label: str) -> None:
    places, rows, columns = np.fromiter((cell[:3] for cell in _cells(stream, start)), dtype=(np.int64, 3)).T
    try:
        is_stray = strays_among(rows, columns, label)
        looks.strays = cells_at(rows[is_stray], columns[is_stray])
    except InputError as refusal:
        looks.refusal, is_stray = refusal, np.ones(len(places), dtype=bool)
    dropped, is_dropped = set(places[is_stray].tolist()), False
    for kind, at, _ in _records(stream, start) if dropped else ():
        is_dropped = at in dropped if kind in _CELLS else is_dropped
        if is_dropped and kind in (*_CELLS, _FORMULA_TEXT):
            changed[at : at + 2] = _UNKNOWN


def _records(stream: bytes, at: int, skip_cells: bool = False) -> Iterator[tuple[int, int, bytes]]:
    """Each one's kind, place and body, to the end of the sheet or of what all the sheets share."""
    while at + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, at)
        yield kind, at, stream[at + 4 : at + 4 + size]
        if kind == _END:
            return
        at += 4 + size
        if skip_cells and (run := _PASSED_OVER.match(stream, at)):
            at = run.end()


def _cells(stream: bytes, start: int) -> Iterator[tuple[int, int, int, int, float | None]]:
    """Each filled cell's record, row, column, style and number."""
    for kind, at, body in _records(stream, start):
        if kind in (_SHORT, _SHORTS):
            row, first = struct.unpack_from("<HH", body)
            for count in range((len(body) - 4) // 6):
                style, short = struct.unpack_from("<Hi", body, 4 + 6 * count)
                yield at, row, first + count, style, _short_number(short)
        elif kind in _CELLS:
            is_number = kind == _NUMBER or (kind == _FORMULA and body[12:14] != b"\xff\xff")
            row, column, style = struct.unpack_from("<HHH", body)
            yield at, row, column, style, struct.unpack_from("<d", body, 6)[0] if is_number else None


def _short_number(short: int) -> float:
    number = short >> 2 if short & 2 else struct.unpack("<d", struct.pack("<4xi", short & ~3))[0]
    return number / 100 if short & 1 else number


def _styles(records: list[tuple[int, bytes]]) -> dict[int, Style]:
    """Those that say something, by their number."""
    struck = [bool(body[2] & 8) for kind, body in records if kind == _FONT]
    struck.insert(4, False)  # No font has this number.
    codes = {
        int.from_bytes(body[:2], "little"): body[5:].decode(
            "utf-16-le" if body[4] & 1 else "latin-1", "replace"
        )
        for kind, body in records
        if kind == _FORMAT
    }
    entries = (struct.unpack_from("<HH", body) for kind, body in records if kind == _STYLE)
    styles = (
        style_of(number, codes.get(number, ""), any(struck[font : font + 1])) for font, number in entries
    )
    return {place: style for place, style in enumerate(styles) if any(style._replace(digits=0))}
