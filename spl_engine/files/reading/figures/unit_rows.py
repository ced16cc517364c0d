"""A row of units under the header, which is no row of data."""

import re
from dataclasses import replace

import numpy as np

from spl_engine.files.reading.figures.numbers import NOTHING, UNKNOWN
from spl_engine.files.reading.figures.unit_cells import is_figure, split_cell
from spl_engine.files.reading.figures.unit_statements import QUANTITIES, statement_in
from spl_engine.files.reading.figures.unit_words import BRACKETED, is_row_label, looks_like_unit
from spl_engine.files.reading.figures.units import unit_in
from spl_engine.files.reading.layout.matching import EVERY_CELL
from spl_engine.files.reading.layout.spellings import POSITION_FIELDS, fit
from spl_engine.files.reading.reading import Reading
from spl_engine.files.reading.sheet import objects, text_of

_KEYS = ("id", "customer", "site", "part")
_MOST_ROWS = 3  # The currency and the period may each have one.
_LOOKED_AT = 500
_NOUGHTS = re.compile(r"\D*000(?:[ ,.']?000)?\D*")  # As an amount, it would be typed 0.
_THOUSAND = re.compile(r"\D*1[ ,.']?000\D*")
_OF_POSITIONS = re.compile(r"(?i)[(\[]?(?:wgs ?84|epsg:? ?\d+)[)\]]?")


def take_rows_of_units(reading: Reading) -> None:
    """What they say goes to `reading.unit_row`, by column."""
    for _ in range(_MOST_ROWS):
        sheet = reading.sheet
        if len(sheet) < 2 or (sheet.shapes is not None and sheet.shapes[0] is not None):
            break
        row = {name: text_of(cells[0]) for name, cells in sheet.columns.items()}
        if not _is_of_units(reading, row):
            break
        for name, text in row.items():
            if text.casefold() not in NOTHING:
                reading.unit_row[name] = f"{reading.unit_row.get(name, '')} {text}".strip()
        rows = _rows_like_first(reading)
        reading.remark(rows, "Read a row of units under the header", "Read as the columns' units.")
        reading.keep(~rows)
    if reading.unit_row:
        _carry_into_matrix(reading)
    elif reading.table == "lanes" and _is_matrix(reading):
        corner = (cell for cells in list(reading.sheet.columns.values())[1:9] for cell in cells[:8])
        if any(
            isinstance(cell, str) and split_cell(cell, "km")[1].measure not in ("", "metres")
            for cell in corner
        ):
            reading.sheet = replace(reading.sheet, title="Distances")  # Its cells say so: `30 km`.


def _is_of_units(reading: Reading, row: dict[str, str]) -> bool:
    """It names no thing and has no figure, but some unit. Columns that we don't use count only where we use none."""
    keys = [reading.columns[field] for field in _KEYS if field in reading.columns]
    fields = {
        name: field for field, name in reading.columns.items() if field in (*QUANTITIES, *POSITION_FIELDS)
    }
    if _is_matrix(reading):
        keys, fields = keys or list(row)[:1], {}
    ours = {name: row[name] for name in fields if row[name].casefold() not in NOTHING}
    is_nameless = all(is_row_label(row[name]) and not _is_known(reading, name, row[name]) for name in keys)
    if not ours:
        others = [text for name, text in list(row.items())[:_LOOKED_AT] if name not in keys and text]
        units = [text for text in others if looks_like_unit(text) or _NOUGHTS.fullmatch(text)]
        if fields and len(units) < len(others):
            return False
        is_apart = bool(keys) or not next(iter(row.values())) or len(others) > 1
        return (
            is_nameless
            and is_apart
            and (len(units) > len(others) / 2 or (not others and "-" in row.values()))
        )
    units = [
        text
        for name, text in ours.items()
        if _is_unit(text, fields[name]) or _is_label(reading, text, fields[name])
    ]
    doubtful = [text for text in ours.values() if text not in units and re.search(r"\d", text)]
    if is_nameless:
        return bool(units) and all(_THOUSAND.fullmatch(text) for text in doubtful)
    is_sure = len(units) == len(ours) and (len(units) > 1 or bool(BRACKETED.fullmatch(units[0])))
    return is_sure and not any(
        re.search(r"\d", row[name]) or _is_known(reading, name, row[name]) for name in keys
    )


def _is_unit(text: str, field: str) -> bool:
    if (_NOUGHTS.fullmatch(text) and not text.isdigit()) or _OF_POSITIONS.fullmatch(text) or text == "000":
        return True
    if text.casefold() in UNKNOWN or re.fullmatch(r"\W+ ?-+|-+ ?\W+", text) or is_figure(text, field):
        return False  # `€ -` is an accountant's nought.
    if field in QUANTITIES:
        said = statement_in(text, field, is_unit=True)
        if (said.says_unit and not said.rest) or (said.unclear and not re.match(r"\W*\d", text)):
            return True
    return looks_like_unit(text) or (
        field in POSITION_FIELDS and text.casefold() in ("n", "e", "°n", "°e", "dd")
    )


def _is_label(reading: Reading, text: str, field: str) -> bool:
    """An export may give each column's code and then its label: `Lead time in weeks`. `1/a` is a rate's unit."""
    is_rate = field in ("rate", "demand") and bool(re.fullmatch(r"1 ?/ ?[^\W\d]+", text))
    return is_rate or (field != "position" and fit(text, reading.table, field) is not None)


def _is_known(reading: Reading, name: str, text: str) -> bool:
    field = next((field for field, column in reading.columns.items() if column == name), "")
    return bool(text) and field != "id" and bool((reading.context.ids(f"{field}s") == text).any())


def _rows_like_first(reading: Reading) -> np.ndarray:
    """A report repeats its units with its header, on each page."""
    rows = np.arange(len(reading.sheet))
    for cells in reading.sheet.columns.values():
        if cells.dtype == object:
            rows = rows[cells[rows] == cells[0]]
    mask = np.zeros(len(reading.sheet), dtype=bool)
    mask[rows] = True
    return mask


def _is_matrix(reading: Reading) -> bool:
    found = reading.columns.keys()
    if reading.table == "lanes":
        return not {"site", "customer"} <= found
    return reading.table == "demand" and not {"part", "rate"} & found


def _carry_into_matrix(reading: Reading) -> None:
    """Its columns will become one. Where they have one unit, that is the whole's. Else each cell gets its own."""
    sheet = reading.sheet
    fields = ("hours", "km", "cost") if reading.table == "lanes" else ("rate",)
    names = list(sheet.columns)[1:] if _is_matrix(reading) else []
    names = reading.series.names if reading.series else names
    said = {
        name: text for name in names if (text := reading.unit_row.get(name)) and not is_row_label(text, False)
    }
    if len(texts := set(said.values())) == 1:
        reading.unit_row[EVERY_CELL] = text = texts.pop()
        kinds = ("km",) if text.strip("()[]") == "m" else fields
        field = next((field for field in kinds if unit_in(text, field)), fields[-1])
        if reading.table == "lanes":  # The unit tells what the matrix holds.
            title = f"{ {'hours': 'Time', 'km': 'Distance', 'cost': 'Cost'}[field] } in {text.strip('()[]')}"
            reading.sheet = replace(sheet, title=title)
    else:
        spelt = {
            name: objects(
                [f"{text_of(cell)} {text}" if is_figure(cell, "") else cell for cell in sheet.columns[name]]
            )
            for name, text in said.items()
            if any(unit_in(text, field) for field in fields)
        }
        reading.sheet = replace(sheet, columns=sheet.columns | spelt)
