"""Excel and OpenDocument workbooks: each sheet is a table."""

import io
import re
import zipfile
from functools import partial
from itertools import chain, islice
from pathlib import Path, PurePosixPath
from xml.etree import ElementTree

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from spl_engine.errors import InputError
from spl_engine.files.reading import limits
from spl_engine.files.reading.grid import sheet_of
from spl_engine.files.reading.sheet import Entry, Hints, Sheet, tidy_values
from spl_engine.watching import checkpoint

_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"([^>]*)>(<f[ >](?:(?!</c>).)*?)?<v>([^<]*)</v>', re.DOTALL)
_UNWORKED = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]*><f>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>')
_FAR_COLUMN = re.compile(rb'<c r="([A-Z]{2,3})\d+"[^>]*(?<!/)>')
_FILLED_ROW = re.compile(rb'<c r="[A-Z]+(\d+)"[^>]*(?<!/)>')
_CHUNK_ROWS = 5000


def workbook_entries(path: Path, label: str, hints: Hints) -> list[Entry]:
    try:
        # From memory, so that the format is told from the content and no handle stays open on the file.
        book = CalamineWorkbook.from_filelike(io.BytesIO(path.read_bytes()))
    except PasswordError:
        raise InputError(f"{label} is locked with a password. Save a copy without one.") from None
    except CalamineError as error:
        raise InputError(f"{label} is damaged, or is not a workbook ({error}). Save it again.") from None
    return [
        Entry(
            sheet.name,
            partial(_read, book, path, sheet.name, label, hints),
            hidden=sheet.visible != SheetVisibleEnum.Visible,
        )
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet
    ]


def _read(book: CalamineWorkbook, path: Path, name: str, label: str, hints: Hints) -> Sheet:
    checkpoint(f"Reading {label}")
    shown = _shown_otherwise(path, name, label)
    try:
        sheet = book.get_sheet_by_name(name)
    except CalamineError as error:
        raise InputError(f'{label}: the sheet "{name}" is damaged ({error}). Save it again.') from None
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
    for (row, column), text in shown.items():
        if row < height and column < width:
            cells[row, column] = text
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if left == right and top < height and left < width:  # One value that stands for several rows.
            cells[top : bottom + 1, left] = cells[top, left]
    return sheet_of(cells, label, hints)


def _shown_otherwise(path: Path, name: str, label: str) -> dict[tuple[int, int], str]:
    """Cells whose value isn't what the user sees: errors, formulas never worked out, and zero-padded ids."""
    if not zipfile.is_zipfile(path):
        return {}
    with zipfile.ZipFile(path) as archive:
        try:
            xml, padding = archive.read(_member_of(archive, name)), _zero_padding(archive)
        except (KeyError, StopIteration, ElementTree.ParseError):
            return {}
    _check_span(xml, label)
    shown = {}
    if padding or b't="e"' in xml:
        for letters, row, attributes, _, value in _CELL.findall(xml):
            style = re.search(rb' s="(\d+)"', attributes)
            digits = padding.get(int(style[1])) if style and b't="s"' not in attributes else None
            if b't="e"' in attributes or (digits and value.isdigit()):
                shown[int(row) - 1, _column(letters)] = value.decode().zfill(digits or 0)
    if b"<f>" in xml:
        for letters, row, formula in _UNWORKED.findall(xml):
            shown[int(row) - 1, _column(letters)] = "=" + formula.decode(errors="replace")
    return shown


def _check_span(xml: bytes, label: str) -> None:
    # The library lays a sheet out in full, so one stray cell in the far corner would take all the memory.
    far = max(map(_column, set(_FAR_COLUMN.findall(xml))), default=0)
    if far:
        limits.check_cells(label, (far + 1) * max(map(int, _FILLED_ROW.findall(xml))))


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _member_of(archive: zipfile.ZipFile, name: str) -> str:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    sheet = next(sheet for sheet in sheets if sheet.get("name") == name)
    link = next(value for key, value in sheet.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(entry.attrib["Target"] for entry in links if entry.get("Id") == link)
    return str(PurePosixPath("/xl", target)).lstrip("/")


def _zero_padding(archive: zipfile.ZipFile) -> dict[int, int]:
    """The digits of each style that shows 123 as 00123."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    digits = {
        entry.get("numFmtId"): len(code)
        for entry in styles.iterfind("{*}numFmts/{*}numFmt")
        if re.fullmatch("00+", code := entry.get("formatCode", ""))
    }
    formats = (style.get("numFmtId") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {place: digits[code] for place, code in enumerate(formats) if code in digits}
