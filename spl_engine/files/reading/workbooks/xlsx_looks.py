"""The looks of a sheet in an .xlsx, from its XML. Only an unusual one is gone through cell by cell."""

import re
import zipfile
from functools import cache
from pathlib import PurePosixPath
from xml.etree import ElementTree

import numpy as np

from spl_engine.files.reading import limits
from spl_engine.files.reading.workbooks.sheet_looks import Looks, Style, cells_at, style_of
from spl_engine.files.reading.workbooks.stray_cells import COLUMN_GAP, ROW_GAP, cell_name, strays_among

_AT = rb'<c r="([A-Z]+)(\d+)"'
_VALUE = rb"(?:<f[ >](?:(?!</c>).)*?)?<v>([^<]*)</v>"
_ERROR = re.compile(_AT + rb'[^>]* t="e"[^>]*(?<!/)>' + _VALUE, re.DOTALL)
_UNWORKED = re.compile(_AT + rb"[^>]*><f>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>")
_FILLED = re.compile(_AT + rb"[^>]*(?<!/)>(?!</c>)")
_FAR_COLUMN = re.compile(rb'<c r="([A-Z]{2,3})\d+"[^>]*(?<!/)>')
_HIDDEN = rb"""[^>]* (?:hidden=["'](?:1|true)|(?:ht|width)=["']0(?:\.\d*)?["'])"""
_SIGNS_OF_HIDING = (b' hidden="1', b' hidden="t', b" hidden='", b' ht="0')
_HIDDEN_ROW = re.compile(rb'<row r="(\d+)"' + _HIDDEN)
_HIDDEN_COLUMNS = re.compile(rb"<col(?=" + _HIDDEN + rb""")(?=[^>]* min=["'](\d+))(?=[^>]* max=["'](\d+))""")
_PLACE = re.compile(rb"""\sr=["']([A-Z]*)(\d+)["']""")
_NUMBER = re.compile(rb"-?\d+(\.\d*)?([eE][-+]?\d+)?")
_PLACELESS = re.compile(rb'<(?:c|row)(?! r=")(?:[\s/][^>]*)?>')
_PROBE_BYTES = 2**16  # At each end of the cells.
_LAST_COLUMN = 16_384


def looks_of(archive: zipfile.ZipFile, name: str, label: str) -> tuple[Looks, dict[str, bytes]]:
    """And the sheet's member without its stray cells, if it has any."""
    try:
        member, styles = _member_of(archive, name), _styles(archive)
        xml = _regular(archive.read(member))
    except (KeyError, StopIteration, ElementTree.ParseError):
        return Looks(), {}
    looks = Looks(strays=_strays(xml, label))
    for cell in looks.strays:
        xml = re.sub(rb'<c r="%b".*?</c>' % cell_name(*cell).encode(), b"", xml, count=1, flags=re.DOTALL)
    cells = xml.find(b"<sheetData")
    if any(xml.find(sign, cells) > 0 for sign in _SIGNS_OF_HIDING):
        looks.hidden_rows = {int(row) - 1 for row in _HIDDEN_ROW.findall(xml)}
    for first, last in _HIDDEN_COLUMNS.findall(xml, 0, cells):
        looks.hidden_columns.update(range(int(first) - 1, min(int(last), _LAST_COLUMN)))
    if styles:
        _add_styled(looks, xml, styles)
    for letters, row, error in _ERROR.findall(xml) if b't="e"' in xml else ():
        looks.shown[int(row) - 1, _column(letters)] = error.decode()
    for letters, row, formula in _UNWORKED.findall(xml) if b"<f>" in xml else ():
        looks.shown[int(row) - 1, _column(letters)] = "=" + formula.decode(errors="replace")
    return looks, {member: xml} if looks.strays else {}


def _regular(xml: bytes) -> bytes:
    """As Excel writes it: with no prefix to its tags, and with each row's and cell's place first in its tag."""
    if prefixed := re.search(rb"<(\w+:)worksheet", xml[:2000]):
        xml = xml.replace(b"<" + prefixed[1], b"<").replace(b"</" + prefixed[1], b"</")
    start = max(xml.find(b"<sheetData"), 0)
    if not (
        _PLACELESS.search(xml, start, start + _PROBE_BYTES) or _PLACELESS.search(xml, len(xml) - _PROBE_BYTES)
    ):
        return xml
    row, column = 0, -1

    def placed(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        place, rest = _PLACE.search(tag[2]), _PLACE.sub(b"", tag[2])
        if tag[1] == b"row":
            row, column = int(place[2]) if place else row + 1, -1
            return b'<row r="%d"%b>' % (row, rest)
        row, column = (int(place[2]), _column(place[1])) if place else (row, column + 1)
        return b'<c r="%b"%b>' % (cell_name(row - 1, column).encode(), rest)

    return re.sub(rb"<(c|row)((?:[\s/][^>]*)?)>", placed, xml)


def _strays(xml: bytes, label: str) -> list[tuple[int, int]]:
    last = _FILLED.match(xml, max(xml.rfind(b'<c r="', 0, max(xml.rfind(b"</c>"), 0)), 0))
    far = [25, *sorted(map(_column, set(_FAR_COLUMN.findall(xml))))]
    if last and (np.diff(far) < COLUMN_GAP - 25).all():
        height = int(last[2])
        if height <= ROW_GAP or height <= ROW_GAP + xml.count(b"</c></row>"):
            limits.check_cells(label, height * (far[-1] + 1) if far[1:] else 0)
            return []
    places = np.fromiter(
        ((int(cell[2]) - 1, _column(cell[1])) for cell in _FILLED.finditer(xml)), dtype=(np.int64, 2)
    )
    return cells_at(*places[strays_among(places[:, 0], places[:, 1], label)].T)


def _add_styled(looks: Looks, xml: bytes, styles: dict[bytes, Style]) -> None:
    styled = _AT + rb'(?=[^>]* s="(%b)")([^>]*)(?<!/)>(?:%b)?' % (b"|".join(styles), _VALUE)
    for letters, row, number, attributes, text in re.findall(styled, xml, re.DOTALL):
        cell, style = (int(row) - 1, _column(letters)), styles[number]
        is_number = (b' t="' not in attributes or b' t="n"' in attributes) and _NUMBER.fullmatch(text)
        looks.add(cell, style, float(text) if is_number else None)
        if style.digits and b't="s"' not in attributes and text.isdigit():
            looks.shown[cell] = text.decode().zfill(style.digits)


@cache
def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _member_of(archive: zipfile.ZipFile, name: str) -> str:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    sheet = next(sheet for sheet in sheets if sheet.get("name") == name)
    link = next(value for key, value in sheet.items() if key.endswith("}id"))
    return linked_member(archive, "workbook.xml", link)


def linked_member(archive: zipfile.ZipFile, workbook: str, link: str) -> str:
    links = ElementTree.fromstring(archive.read(f"xl/_rels/{workbook}.rels"))
    target = next(entry.attrib["Target"] for entry in links if entry.get("Id") == link)
    return str(PurePosixPath("/xl", target)).lstrip("/")


def _styles(archive: zipfile.ZipFile) -> dict[bytes, Style]:
    """Those that say something, by their number."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    root = ElementTree.fromstring(archive.read("xl/styles.xml"))
    codes = {
        each.get("numFmtId"): each.get("formatCode", "") for each in root.iterfind("{*}numFmts/{*}numFmt")
    }
    struck = {
        str(place)
        for place, font in enumerate(root.iterfind("{*}fonts/{*}font"))
        if any(strike.get("val", "1") in ("1", "true") for strike in font.iterfind("{*}strike"))
    }
    styles = {}
    for place, entry in enumerate(root.iterfind("{*}cellXfs/{*}xf")):
        number = entry.get("numFmtId", "")
        style = style_of(
            int(number) if number.isdigit() else 0, codes.get(number, ""), entry.get("fontId") in struck
        )
        if any(style):
            styles[b"%d" % place] = style
    return styles
