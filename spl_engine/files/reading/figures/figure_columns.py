"""A table's columns of figures: their decimal mark, and the cells that are no numbers."""

import re

import numpy as np

from spl_engine.files.reading.figures.conversion import in_our_unit, is_scaled
from spl_engine.files.reading.figures.numbers import Numbers, parse_numbers
from spl_engine.files.reading.figures.unit_cells import figures_in, is_range
from spl_engine.files.reading.figures.unit_columns import cells_with_units, warn_of_currency_column
from spl_engine.files.reading.layout.spellings import POSITION_FIELDS
from spl_engine.files.reading.problems import Question, quoted
from spl_engine.files.reading.reading import Reading
from spl_engine.study.columns import COLUMNS

_KINDS = {column.name: column.kind for columns in COLUMNS.values() for column in columns}
_SHARES = [name for name, kind in _KINDS.items() if kind == "share"]
_COUNTS = [
    "level",
    "plant_stock",
    "count",
    "quantity",
    *(name for name, kind in _KINDS.items() if kind == "whole"),
]
_NEVER_UNKNOWN = ("demand", "rate", "level", "on_hand")  # An empty one counts as 0, which "n/a" doesn't say.
_WORDS = {".": "point", ",": "comma"}


def read_figures(reading: Reading, fields: list[str]) -> None:
    cells = {field: cells_with_units(reading, field) for field in fields}
    parsed = {field: figures_in(cells[field], field) for field in fields}
    for field, (numbers, _) in parsed.items():
        refuse_non_numbers(reading, field, numbers, cells[field])
    marks = {mark for numbers, _ in parsed.values() for mark in numbers.marks}
    for field, (numbers, units) in parsed.items():
        if field in _SHARES:
            numbers.unsure = {}
        elif field in _COUNTS and numbers.unsure and not is_scaled(reading, field, units):
            _settle_counts(numbers)
        settle(reading, field, numbers, marks)
        if field not in _SHARES:
            _refuse_percentages(reading, field, numbers)
        reading.values[field] = in_our_unit(reading, field, numbers, units)
    warn_of_currency_column(reading, fields)


def _settle_counts(numbers: Numbers) -> None:
    """Units are whole, so `1,200` is 1200. `2,000` alone could still be an ERP's way of writing 2."""
    for mark, rows in list(numbers.unsure.items()):
        if mark not in numbers.marks and (numbers.values[rows] % 1 != 0).any():
            numbers.settle("," if mark == "." else ".")
            return


def refuse_non_numbers(reading: Reading, field: str, numbers: Numbers, cells: np.ndarray) -> None:
    name = reading.columns[field]

    def reason(row: int) -> str:
        if is_range(cells[row]):
            return f"{name} is {quoted(cells[row])}, which is a range. Give one figure, such as its middle."
        formula = str(cells[row]).startswith("=")
        mend = "Open the file in Excel and save it, so that formulas have values" if formula else "Correct it"
        has_unit = re.fullmatch(r"[\d.,]+ ?[^\W\d]\D*", str(cells[row]))
        what = f"which is not a number{' in a unit that we know for it' if has_unit else ''}"
        return f"{name} is {quoted(cells[row])}, {what}. {mend}, or leave the cell empty."

    reading.refuse(numbers.bad | (numbers.unknown & (field in _NEVER_UNKNOWN)), reason, name)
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


def _refuse_percentages(reading: Reading, field: str, numbers: Numbers) -> None:
    name, cells = reading.columns[field], reading.cells(field)
    reading.refuse(
        numbers.percent, lambda row: f"{name} is {quoted(cells[row])}, but it can't be a percentage.", name
    )
