"""Rows that aren't data: totals, and remarks under the table."""

import re

import numpy as np
import pandas as pd

from spl_engine.files.reading.figures.numbers import parse_numbers
from spl_engine.files.reading.layout.spellings import POSITION_FIELDS
from spl_engine.files.reading.reading import Reading
from spl_engine.files.reading.sheet import is_blank, texts_of

_TOTAL_WORD = (
    r"(?:(?:grand|sub|overall)[ -]?)?(?:totals?|sum|summe|gesamt(?:summe|ergebnis)?|insgesamt|zwischensumme|"
    r"totaal|totale?s?|totalt|totaux|somme|suma|summa|razem|celkem|итого)\b"
)
TOTAL = re.compile(rf"{_TOTAL_WORD}(?:[ :(].{{0,30}})?", re.IGNORECASE)
_LINE_OF_TOTALS = re.compile(rf"\n{_TOTAL_WORD}")
_KEYS = ("customer", "site", "part", "model", "date")
_SUMMED = (
    "demand",
    "rate",
    "fixed_cost",
    "level",
    "value",
    "holding_cost",
    "share",
    "count",
    "quantity",
    "on_hand",
)
_LAST = 10  # Remarks are looked for in so many rows at the end.
_TOTAL_ROUNDING = 1e-3  # A typed total may differ by this share from the sum of its rows.


def skip_stray_rows(reading: Reading) -> None:
    if reading.sheet.shapes is not None or len(reading.sheet) < 2:
        return
    reading.skip(_remarks(reading), "of remarks below the table")
    reading.skip(_totals(reading), "of totals")


def _remarks(reading: Reading) -> np.ndarray:
    """Closing rows with a sentence in one cell, where the table's rows fill several."""
    rows = np.zeros(len(reading.sheet), dtype=bool)
    tail = np.column_stack([texts_of(cells[-_LAST:]) for cells in reading.sheet.columns.values()])
    if tail.shape[1] < 2:
        return rows
    numbers = reading.sheet.rows[-_LAST - 1 :]
    for back, cells in enumerate(tail[:0:-1], 1):
        filled = [cell for cell in cells if cell]
        apart = numbers[-back] - numbers[-back - 1] > 1
        if len(filled) != 1 or not (
            re.match(r"[#*`(]|.*: |(\S+ ){3}", filled[0]) or (apart and " " in filled[0])
        ):
            break
        rows[-back] = True
    return rows


def _totals(reading: Reading) -> np.ndarray:
    """A customer may be called Total, so the word alone never drops a row."""
    count, columns = len(reading.sheet), reading.sheet.columns
    first = next(iter(columns))
    keys = [reading.columns[field] for field in ("id", *_KEYS) if field in reading.columns] or [first]
    says_total = {
        name: _says_total(reading, name) for name in {first, reading.columns.get("name", first), *keys}
    }
    named, last = np.any(list(says_total.values()), axis=0), np.arange(count) == count - 1
    unnamed = all(columns[name][-1] == "" for name in keys)
    if not named.any() and not unnamed:
        return named
    if positions := [field for field in POSITION_FIELDS if field in reading.columns]:
        nowhere = np.all([is_blank(reading.cells(field)) for field in positions], axis=0)
        return (named & nowhere) | (
            last & (named[-1] or unnamed) & _sums_up(reading, [*_SUMMED, *positions], named)
        )
    named &= np.any([says_total[name] | is_blank(columns[name]) for name in keys], axis=0)
    return named | (last & unnamed & _sums_up(reading, list(_SUMMED), named))


def _says_total(reading: Reading, name: str) -> np.ndarray:
    cells = reading.sheet.columns[name]
    texts = set(texts_of(cells)) if cells.dtype == object else set()
    if not _LINE_OF_TOTALS.search("\n" + "\n".join(texts).lower()):  # One search spares a match of each cell.
        return np.zeros(len(cells), dtype=bool)
    words = set(filter(TOTAL.fullmatch, texts))
    field = next((field for field, column in reading.columns.items() if column == name), "")
    home = reading.context.tables.get(f"{field}s")
    if home is not None:
        words -= {*home["id"], *home.get("name", ())}
    elif field == "part" or reading.table == "parts":
        words = {
            word for word in words if not re.match(r"(?i)(total|sum) \w", word)
        }  # Such as a total station.
    return pd.Series(cells, dtype=object).isin(words).to_numpy()


def _sums_up(reading: Reading, fields: list[str], subtotals: np.ndarray) -> bool:
    """Whether the last row holds the sum of those above it, in each of these columns that it fills."""
    checks = {}
    for field in fields:
        if field in reading.columns and field != "position":
            values = parse_numbers(reading.cells(field)).values
            above = values[:-1][~subtotals[:-1]]
            if np.isfinite(values[-1]) and len(above) > 1:
                checks[field] = bool(np.isclose(np.nansum(above), values[-1], rtol=_TOTAL_ROUNDING))
    return bool(checks) and all(checks.values())
