"""What is hidden in a sheet of an .xlsb, and its stray cells, from its records as [MS-XLSB] lays them out."""

import struct
import zipfile
from array import array
from collections.abc import Iterator

import numpy as np

from spl_engine.files.reading.workbooks.sheet_looks import Looks, cells_at
from spl_engine.files.reading.workbooks.stray_cells import strays_among
from spl_engine.files.reading.workbooks.xlsx_looks import linked_member

_ROW, _BLANK, _LAST_CELL, _COLUMNS, _END_OF_CELLS, _SHEET = 0, 1, 11, 60, 146, 156


def looks_of(archive: zipfile.ZipFile, name: str, label: str) -> tuple[Looks, dict[str, bytes]]:
    """And the sheet's member with its stray cells made blank, if it has any."""
    member = _member_of(archive, name)
    data, looks, cells, row = archive.read(member), Looks(), array("q"), 0
    for kind, at, body in _records(data):
        if _BLANK < kind <= _LAST_CELL:
            cells.extend((at, row, data[body] | data[body + 1] << 8))
        elif kind == _ROW:
            row, height, flags = struct.unpack_from("<I4xHxB", data, body)
            if flags & 0x10 or (not height and flags & 0x20):
                looks.hidden_rows.add(row)
        elif kind == _COLUMNS:
            first, last, width, flags = struct.unpack_from("<H2xH2xI4xH", data, body)
            looks.hidden_columns.update(range(first, last + 1) if flags & 1 or not width else ())
        elif kind == _END_OF_CELLS:
            break
    places, rows, columns = np.asarray(cells).reshape(-1, 3).T
    is_stray = strays_among(rows, columns, label)
    looks.strays, changed = cells_at(rows[is_stray], columns[is_stray]), bytearray(data)
    for at in places[is_stray]:
        changed[at] = _BLANK
    return looks, {member: bytes(changed)} if looks.strays else {}


def _member_of(archive: zipfile.ZipFile, name: str) -> str:
    data, links = archive.read("xl/workbook.bin"), {}
    for body in (body for kind, _, body in _records(data) if kind == _SHEET):
        link, end = _text(data, body + 8)
        links[_text(data, end)[0]] = link
    return linked_member(archive, "workbook.bin", links[name])


def _text(data: bytes, at: int) -> tuple[str, int]:
    end = at + 4 + 2 * max(struct.unpack_from("<i", data, at)[0], 0)
    return data[at + 4 : end].decode("utf-16-le", "replace"), end


def _records(data: bytes) -> Iterator[tuple[int, int, int]]:
    """Each one's kind, its place, and the place of its body."""
    at, end = 0, len(data)
    while at < end:
        kind, size, body = data[at], data[at + 1], at + 2
        if (kind | size) & 0x80:
            kind, body = _number(data, at)
            size, body = _number(data, body)
        yield kind, at, body
        at = body + size


def _number(data: bytes, at: int) -> tuple[int, int]:
    """Seven bits to a byte, while the eighth is set."""
    number = 0
    for count in range(4):
        number |= (data[at + count] & 0x7F) << 7 * count
        if data[at + count] < 0x80:
            break
    return number, at + count + 1
