"""The looks of the sheets in an .ods, from its XML. Only an unusual one is gone through cell by cell."""

import html
import re
import zipfile
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from spl_engine.errors import InputError
from spl_engine.files.reading.workbooks.sheet_looks import Looks, cells_at, duration, unit_shown
from spl_engine.files.reading.workbooks.stray_cells import cell_name, strays_among

_TABLE = re.compile(rb'<table:table [^>]*?(?<= )table:name="([^"]*)"[^>]*>')
_ROW_END = b"</table:table-row>"
_ROW = re.compile(rb"<table:table-row(?=[\s>/])([^>]*)>")
_COLUMN = re.compile(rb"<table:table-column(?=[\s>/])([^>]*)>")
_CELL = re.compile(rb"<table:((?:covered-)?table-cell)([^>]*?)(?:/>|>(.*?)</table:\1>)", re.DOTALL)
# So many rows or columns could part a stray cell from the table, unless they only fill up a row.
_WIDE_GAP = re.compile(rb's-repeated="\d{3,}+"(?!/></table:table-row>)')
_LONG_TIME = re.compile(rb'time-value="(?!PT(?:[01]?\d|2[0-3])H)')
_DURATION = re.compile(rb'time-value="(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:(\d+\.?\d*)S)?"')
_SHOWN_NUMBER = re.compile(rb"<text:p>[-\d.,' \xc2\xa0]*\d(?:<text:s/>)?([^<\d]+)</text:p>")
_STYLE = re.compile(rb'<style:style [^>]*?style:name="([^"]*)"[^>]*(?<!/)>(.*?)</style:style>', re.DOTALL)
_NUMBER_STYLE = re.compile(rb"<number:number-style .*?</number:number-style>", re.DOTALL)
_NO_SIZE = re.compile(rb'(?:row-height|column-width)="0(?:\.0*)?[a-z]+"')
_STRUCK = re.compile(rb'text-line-through-style="(?!none)')
_MOST_REPEATED = 10_000_000  # Cells that a few bytes may stand for.
_LAST_COLUMN = 16_384


class _Styles(NamedTuple):
    no_size: set[bytes]
    struck: set[bytes]
    units: set[str]


class _Block(NamedTuple):
    """A filled cell, with its repeats."""

    rows: range
    columns: range
    found: re.Match[bytes]


def looks_of(archive: zipfile.ZipFile, label: str) -> tuple[dict[str, Looks], dict[str, bytes]]:
    """By the sheet's name; and the content without its stray cells, if it has any."""
    xml = archive.read("content.xml")
    tables = list(_tables(xml))
    head = xml[: tables[0][1]] if tables else xml
    styles = _styles(head + (archive.read("styles.xml") if "styles.xml" in archive.namelist() else b""))
    sheets, cuts = {}, []
    for name, start, end in tables:
        sheets[name] = looks = Looks()
        try:
            cuts += _survey(looks, xml, start, end, styles, label)
        except InputError as refusal:
            looks.refusal = refusal
            cuts.append((start, end, b""))
    for start, end, instead in reversed(cuts):
        xml = xml[:start] + instead + xml[end:]
    return sheets, {"content.xml": xml} if cuts else {}


def _tables(xml: bytes) -> Iterator[tuple[str, int, int]]:
    """Each one's name, and where its content starts and ends."""
    end = 0
    while table := _TABLE.search(xml, end):
        end = (
            table.end()
            if table[0].endswith(b"/>")
            else max(xml.find(b"</table:table>", table.end()), table.end())
        )
        yield html.unescape(table[1].decode()), table.end(), end


def _styles(xml: bytes) -> _Styles:
    styles = _STYLE.findall(xml)
    words = (
        word
        for style in _NUMBER_STYLE.findall(xml)
        if b"display-factor" not in style
        for word in re.findall(rb"<number:text>([^<]*)", style)
    )
    return _Styles(
        {name for name, body in styles if _NO_SIZE.search(body)},
        {name for name, body in styles if _STRUCK.search(body)},
        {unit_shown(word.decode()) for word in words} - {""},
    )


def _survey(
    looks: Looks, xml: bytes, start: int, end: int, styles: _Styles, label: str
) -> list[tuple[int, int, bytes]]:
    """Fills in `looks`, and gives the stretches of the XML to replace."""
    defaults: list[bytes] = []
    first_row = found.start() if (found := _ROW.search(xml, start, end)) else end
    for tag in _COLUMN.findall(xml, start, first_row):
        count = min(_repeats(tag, b"columns"), _LAST_COLUMN - len(defaults))
        if _is_hidden(tag, styles):
            looks.hidden_columns.update(range(len(defaults), len(defaults) + count))
        defaults += [_attribute(tag, b"default-cell-style-name")] * count
    end = max(xml.rfind(b"office:value-type", start, end), first_row)
    end = max(xml.find(_ROW_END, end), end) if end > first_row else end
    has_gaps = _WIDE_GAP.search(xml, first_row, end + len(_ROW_END))
    first_time = xml.find(b" office:time-value=", first_row, end)
    is_styled = styles.struck or styles.units or (first_time > 0 and _LONG_TIME.search(xml, first_time, end))
    blocks = list(_blocks(xml, first_row, end)) if has_gaps or is_styled else []
    strays = _strays(looks, blocks, label) if has_gaps else []
    if xml.find(b" table:visibility=", first_row, end) > 0 or styles.no_size:
        for rows, tag, inner, after in _rows(xml, first_row, end):
            if _is_hidden(tag, styles) and xml.find(b"office:value-type", inner, after) >= 0:
                looks.hidden_rows.update(rows)
    for block in blocks if is_styled else ():
        _add_styled(looks, block, styles, defaults)
    return [(*block.found.span(), b"<table:table-cell/>") for block in strays]


def _strays(looks: Looks, blocks: list[_Block], label: str) -> list[_Block]:
    sizes = [len(block.rows) * len(block.columns) for block in blocks]
    if sum(sizes) > len(blocks) + _MOST_REPEATED:
        block = blocks[sizes.index(max(sizes))]
        corner = cell_name(block.rows[-1], block.columns[-1])
        raise InputError(f"{label} repeats one value as far as {corner}. Delete the cells outside the table.")
    places = (cell for block in blocks for cell in product(block.rows, block.columns))
    rows, columns = np.fromiter(places, dtype=(np.int64, 2)).T
    is_stray = strays_among(rows, columns, label)
    looks.strays = cells_at(rows[is_stray], columns[is_stray])
    return [blocks[at] for at in np.unique(np.repeat(np.arange(len(blocks)), sizes)[is_stray])]


def _add_styled(looks: Looks, block: _Block, styles: _Styles, defaults: list[bytes]) -> None:
    tag, cells = block.found[2], product(block.rows, block.columns)
    if _LONG_TIME.search(tag) and (found := _DURATION.search(tag)):
        parts = zip(found.groups()[1:], (86400, 3600, 60, 1), strict=True)
        seconds = sum(float(part or 0) * size for part, size in parts)
        looks.shown |= dict.fromkeys(cells, duration(-seconds if found[1] else seconds))
    elif styles.units and b'"float"' in tag and (found := _SHOWN_NUMBER.match(block.found[3] or b"")):
        unit = " ".join(found[1].decode(errors="replace").split())
        looks.units |= dict.fromkeys(cells if unit in styles.units else (), unit)
    if styles.struck:
        column = block.columns[0]
        if (_attribute(tag, b"style-name") or b"".join(defaults[column : column + 1])) in styles.struck:
            looks.struck.update((row, column) for row in block.rows)


def _rows(xml: bytes, start: int, end: int) -> Iterator[tuple[range, bytes, int, int]]:
    """The rows that each tag stands for, its attributes, and where its cells start and end."""
    tags, row = list(_ROW.finditer(xml, start, end)), 0
    for tag, after in zip(tags, [*(tag.start() for tag in tags[1:]), end], strict=False):
        rows = range(row, row := row + _repeats(tag[1], b"rows"))
        yield rows, tag[1], tag.end(), after


def _blocks(xml: bytes, start: int, end: int) -> Iterator[_Block]:
    for rows, _, inner, after in _rows(xml, start, end):
        column = 0
        for found in _CELL.finditer(xml, inner, after):
            columns = range(column, column := column + _repeats(found[2], b"columns"))
            if b"office:value-type" in found[2] and rows and columns:
                yield _Block(rows, columns, found)


def _attribute(tag: bytes, name: bytes) -> bytes:
    return tag.partition(b' table:%b="' % name)[2].partition(b'"')[0]


def _repeats(tag: bytes, of: bytes) -> int:
    count = _attribute(tag, b"number-%b-repeated" % of) if b"repeated" in tag else b""
    return int(count[:9]) if count.isdigit() else 1


def _is_hidden(tag: bytes, styles: _Styles) -> bool:
    return (
        _attribute(tag, b"visibility") in (b"collapse", b"filter")
        or _attribute(tag, b"style-name") in styles.no_size
    )
