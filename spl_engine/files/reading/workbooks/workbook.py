"""Excel and OpenDocument workbooks: each sheet is a table.

The library gives the values. It lays a sheet out in full, an .xls or .ods as soon as it is opened, and it can't
survive a lack of memory. So each sheet's looks are read first, and the library never sees a stray cell.
"""

import io
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from pathlib import Path
from xml.etree.ElementTree import ParseError

import numpy as np
from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    PasswordError,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from spl_engine.errors import InputError
from spl_engine.files.reading import limits
from spl_engine.files.reading.formats.foreign_formats import refuse_by_members
from spl_engine.files.reading.formats.grid import sheet_of
from spl_engine.files.reading.sheet import Entry, Hints, Sheet, tidy_values
from spl_engine.files.reading.workbooks import ods_looks, xls_looks, xlsb_looks, xlsx_looks
from spl_engine.files.reading.workbooks.compound_file import CompoundFile
from spl_engine.files.reading.workbooks.sheet_looks import Looks
from spl_engine.files.reading.workbooks.stray_cells import note_of_strays
from spl_engine.watching import checkpoint

_CHUNK_ROWS = 5000
_LOCKED = "is locked with a password. Save a copy without one."
_DAMAGE = (
    struct.error,
    LookupError,
    ValueError,
    OverflowError,
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    ParseError,
)
_Opener = Callable[[str], tuple[CalamineWorkbook, Looks]]  # For a sheet, by its name.


def workbook_entries(path: Path, label: str, hints: Hints) -> list[Entry]:
    # From memory, so that the format is told from the content and no handle stays open on the file.
    data = path.read_bytes()
    with _explained(label):
        book, opener = _zipped_book(data, label) if data.startswith(b"PK") else _compound_book(data, label)
    return [
        Entry(
            sheet.name,
            partial(_read, opener, sheet.name, label, hints),
            hidden=sheet.visible != SheetVisibleEnum.Visible,
        )
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    ]


def _compound_book(data: bytes, label: str) -> tuple[CalamineWorkbook, _Opener]:
    try:
        sheets, data = _surveyed(data, label)
    except InputError:
        raise
    except _DAMAGE:
        sheets = []  # Some exports bend the format, and the library may still read their values.
    book = _book(data)
    looks = dict(zip(book.sheet_names, sheets, strict=False))
    return book, lambda name: (book, looks.get(name, Looks()))


def _surveyed(data: bytes, label: str) -> tuple[list[Looks], bytes]:
    file = CompoundFile(data)
    if "EncryptedPackage" in file.streams:
        raise InputError(f"{label} {_LOCKED}")
    stream = next((name for name in file.streams if name.lower() in ("workbook", "book")), None)
    refuse_by_members(label, file.streams.keys() & {"WordDocument"} if stream else file.streams)
    if stream is None:
        raise InputError(f"{label} is another program's document, and no workbook. Export its table as CSV.")
    sheets, changed = xls_looks.looks_of(file.read(stream), label)
    return sheets, data if changed is None else file.with_stream(stream, changed)


def _zipped_book(data: bytes, label: str) -> tuple[CalamineWorkbook, _Opener]:
    archive = zipfile.ZipFile(io.BytesIO(data))
    names = archive.namelist()
    if "xl/workbook.xml" not in names and "xl/workbook.bin" not in names:
        if "META-INF/manifest.xml" in names and b"encryption-data" in archive.read("META-INF/manifest.xml"):
            raise InputError(f"{label} {_LOCKED}")
        sheets, changed = ods_looks.looks_of(archive, label)
        book = _book(_repacked(archive, changed) if changed else data)
        return book, lambda name: (book, sheets.get(name, Looks()))

    def opener(name: str) -> tuple[CalamineWorkbook, Looks]:
        looks, changed = (xlsx_looks if "xl/workbook.xml" in names else xlsb_looks).looks_of(
            archive, name, label
        )
        return _book(_repacked(archive, changed)) if changed else book, looks

    book = _book(data)
    return book, opener


def _book(data: bytes) -> CalamineWorkbook:
    return CalamineWorkbook.from_filelike(io.BytesIO(data))


def _repacked(archive: zipfile.ZipFile, changed: dict[str, bytes]) -> bytes:
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as copy:
        for name in dict.fromkeys(archive.namelist()):
            is_needed = not name.startswith(("xl/worksheets/sheet", "xl/media/", "Pictures/"))
            copy.writestr(name, changed.get(name) or (archive.read(name) if is_needed else b""))
    return packed.getvalue()


@contextmanager
def _explained(label: str, sheet: str = "") -> Iterator[None]:
    what = f'{label}: the sheet "{sheet}"' if sheet else label
    try:
        yield
    except InputError:
        raise
    except PasswordError:
        raise InputError(f"{label} {_LOCKED}") from None
    except BaseException as error:
        # The library's panic is no Exception, and has no name that can be imported.
        if not isinstance(error, (CalamineError, *_DAMAGE)) and type(error).__name__ != "PanicException":
            raise
        raise InputError(f"{what} is cut short or damaged. Copy or save it again.") from None


def _read(opener: _Opener, name: str, label: str, hints: Hints) -> Sheet:
    checkpoint(f"Reading {label}")
    with _explained(label, name):
        book, looks = opener(name)
        if looks.refusal:
            raise looks.refusal
        sheet = _sheet_of(book, name)
    if sheet.start is None or sheet.end is None:
        return Sheet({}, np.empty(0, dtype=int))
    height, width = sheet.end[0] + 1, sheet.end[1] + 1
    limits.check_cells(label, height * width)
    cells = np.full((height, width), "", dtype=object)
    rows, start = iter(sheet.to_python(skip_empty_area=False)), 0
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        checkpoint(f"Reading {label}", start / height)
        cells[start : start + len(chunk)] = tidy_values(list(chain.from_iterable(chunk))).reshape(-1, width)
        start += len(chunk)
    for (row, column), text in looks.shown.items():
        if row < height and column < width:
            cells[row, column] = text
    for (top, left), (bottom, right) in _merged_ranges(sheet):
        if left == right and top < height and left < width:  # One value that stands for several rows.
            cells[top : bottom + 1, left] = cells[top, left]
            if unit := looks.units.get((top, left)):
                looks.units |= {(row, left): unit for row in range(top, min(bottom + 1, height))}
    return _with_looks(sheet_of(cells, label, hints), looks, cells)


def _sheet_of(book: CalamineWorkbook, name: str) -> CalamineSheet:
    try:
        return book.get_sheet_by_name(name, load_merged_cells=True)
    except (TypeError, CalamineError):  # Earlier versions load them unasked, and some formats have none.
        return book.get_sheet_by_name(name)


def _merged_ranges(sheet: CalamineSheet) -> list[tuple[tuple[int, int], tuple[int, int]]]:
    """For a format whose merged cells it can't tell, the library gives None, or in later versions an error."""
    try:
        return sheet.merged_cell_ranges or []
    except CalamineError:
        return []


def _with_looks(sheet: Sheet, looks: Looks, cells: np.ndarray) -> Sheet:
    names = dict(zip(sheet.places, sheet.columns, strict=False))
    struck = {
        row + 1
        for row, column in looks.struck
        if row < len(cells) and column == next((at for at, cell in enumerate(cells[row]) if cell != ""), None)
    }
    units: dict[str, dict[int, str]] = {}
    for (row, column), unit in looks.units.items():
        if column in names:
            units.setdefault(names[column], {})[row + 1] = unit
    return replace(
        sheet,
        notes=(*sheet.notes, *filter(None, [note_of_strays(looks.strays)])),
        hidden_rows=frozenset(row + 1 for row in looks.hidden_rows),
        struck_rows=frozenset(struck),
        hidden_columns=tuple(name for place, name in names.items() if place in looks.hidden_columns),
        shown_units=units,
    )
