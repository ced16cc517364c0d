"""A table's columns of figures: their decimal mark, their units, and the cells that are no numbers."""

import re

import numpy as np

from spl_engine.files.reading.header_words import words_of
from spl_engine.files.reading.numbers import Numbers, parse_numbers
from spl_engine.files.reading.problems import Question, quoted
from spl_engine.files.reading.reading import Reading
from spl_engine.files.reading.sheet import is_all_text, objects
from spl_engine.files.reading.spellings import POSITION_FIELDS
from spl_engine.files.reading.units import unit_in
from spl_engine.study.columns import COLUMNS

_KINDS = {column.name: column.kind for columns in COLUMNS.values() for column in columns}
_SHARES = [name for name, kind in _KINDS.items() if kind == "share"]
_COUNTS = ["level", "plant_stock", *(name for name, kind in _KINDS.items() if kind == "whole")]
_NEVER_UNKNOWN = ("demand", "rate", "level")  # An empty one counts as 0, which "n/a" doesn't say.
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))?")
_OWN_UNIT = {"hours": "h|hrs?|hours?", "days": "d|days?", "km": "km"}
_WORDS = {".": "point", ",": "comma"}


def read_figures(reading: Reading, fields: list[str]) -> None:
    parsed = {field: parse_numbers(_without_units(reading.cells(field), field)) for field in fields}
    for field, numbers in parsed.items():
        refuse_non_numbers(reading, field, numbers)
    marks = {mark for numbers in parsed.values() for mark in numbers.marks}
    for field, numbers in parsed.items():
        if field in _SHARES:
            numbers.unsure = {}
        elif field in _COUNTS:
            _settle_counts(numbers)
        settle(reading, field, numbers, marks)
        reading.values[field] = _in_our_unit(reading, field, numbers)


def _settle_counts(numbers: Numbers) -> None:
    """Units are whole, so `1,200` is 1200. `2,000` alone could still be an ERP's way of writing 2."""
    for mark, rows in list(numbers.unsure.items()):
        if mark not in numbers.marks and (numbers.values[rows] % 1 != 0).any():
            numbers.settle("," if mark == "." else ".")
            return


def _without_units(cells: np.ndarray, field: str) -> np.ndarray:
    """`4 h` and `1:30` in a column of hours, `7 days` in one of days."""
    unit = _OWN_UNIT.get(field.rpartition("_")[2])
    if (
        unit is None
        or cells.dtype != object
        or (is_all_text(cells) and not re.search("[:dhkDHK]", "".join(cells)))
    ):
        return cells
    suffix = re.compile(rf"(?<=\d) ?(?:{unit})$", re.IGNORECASE)

    def bare(cell: str) -> str | float:
        if field.endswith("hours") and (clock := _CLOCK.fullmatch(cell)):
            return sum(int(figure) / 60**place for place, figure in enumerate(clock.groups("0")))
        return suffix.sub("", cell)

    return objects([bare(cell) if isinstance(cell, str) else cell for cell in cells])


def refuse_non_numbers(reading: Reading, field: str, numbers: Numbers) -> None:
    name, cells = reading.columns[field], reading.cells(field)

    def reason(row: int) -> str:
        formula = str(cells[row]).startswith("=")
        mend = "Open the file in Excel and save it, so that formulas have values" if formula else "Correct it"
        return f"{name} is {quoted(cells[row])}, which is not a number. {mend}, or leave the cell empty."

    reading.refuse(numbers.bad | (numbers.unknown & (field in _NEVER_UNKNOWN)), reason, name)
    if field not in POSITION_FIELDS:
        reading.remark(numbers.unknown, f"{name} is not known, and was read as empty", "Read as empty.", name)


def settle(reading: Reading, field: str, numbers: Numbers, marks: set[str]) -> None:
    """Decide whether `1,250` is 1.25 or 1250. `marks` are the decimal marks that the other figures show."""
    name = reading.columns[field]
    if len(numbers.marks) > 1 and field not in POSITION_FIELDS:
        reading.note(f"{name} has both points and commas as decimal marks. Each was read as it stands.")
    if not numbers.unsure:
        return
    row = int(min(np.argmax(rows) for rows in numbers.unsure.values()))
    cell, small = quoted(reading.cells(field)[row]), numbers.values[row]
    decimal = reading.source.decimal or _decimal_mark(reading, numbers, marks)
    if decimal is None:
        raise Question(
            f"{reading.label}, row {reading.sheet.rows[row]}: {name} is {cell}, which could be {small:g} or "
            f"{small * 1000:.0f}, and nothing in the file settles it. Say which is its decimal mark.",
            "decimal",
            [".", ","],
        )
    certain = set(numbers.unsure) == {decimal} and (numbers.marks or marks or reading.sheet.delimiter == ",")
    numbers.settle(decimal)
    if not certain and not reading.source.decimal:
        reading.note(
            f"Took the {_WORDS[decimal]} for the decimal mark, so {name} {cell} is {numbers.values[row]:g}. "
            "If that is wrong, set its `decimal`."
        )


def _decimal_mark(reading: Reading, numbers: Numbers, marks: set[str]) -> str | None:
    for shown in (numbers.marks, marks):
        if shown:
            return next(iter(shown)) if len(shown) == 1 else None
    # Positions are often pasted in from elsewhere, so their points don't outweigh a file's semicolons.
    delimiter = reading.sheet.delimiter
    others = [cells[:500] for cells in reading.sheet.columns.values() if cells.dtype == object][:50]
    shown = {mark for cells in others if not (seen := parse_numbers(cells)).bad.any() for mark in seen.marks}
    if shown == {","}:
        return ","
    if delimiter == ";" or len(shown) > 1 or len(numbers.unsure) > 1:
        return None
    return "." if "." in numbers.unsure or (shown and delimiter) else None


def _in_our_unit(reading: Reading, field: str, numbers: Numbers) -> np.ndarray:
    name, values = reading.columns[field], numbers.values
    if field in _SHARES:
        stated = "%" in name or {"pct", "percent"} & set(words_of(name))
        if stated and (values[~numbers.percent] > 1).any():
            return np.where(numbers.percent, values, values / 100)
        return values
    cells = reading.cells(field)
    reading.refuse(
        numbers.percent, lambda row: f"{name} is {quoted(cells[row])}, but it can't be a percentage.", name
    )
    given = reading.source.units.get(field)
    unit = unit_in(given or name, field) if given or reading.matrix_of != "rate" else None
    if unit is None:
        return values
    reading.units[field] = unit
    if unit.factor != 1 and not given:
        reading.note(
            f'"{name}" says "{unit.name}", so its figures were multiplied by {unit.factor:.6g} to give {field}.'
        )
    return values * unit.factor
