"""Rows that aren't data: totals, units under the header, and remarks under the table."""

import re

import numpy as np
import pandas as pd

from spl_engine.files.reading.numbers import parse_numbers
from spl_engine.files.reading.reading import Reading
from spl_engine.files.reading.sheet import is_blank, texts_of
from spl_engine.files.reading.spellings import POSITION_FIELDS

TOTAL = re.compile(
    r"(?:(?:grand|sub|overall)[ -]?)?(?:totals?|sum|summe|gesamt(?:summe|ergebnis)?|insgesamt|zwischensumme|"
    r"totaal|totale?s?|totalt|totaux|somme|suma|summa|razem|celkem|итого)\b(?:[ :(].{0,30})?",
    re.IGNORECASE,
)
_UNIT = re.compile(r"[(\[].*[)\]]|[%°€$£-]|units?|deg(?:rees)?|km|h|hours|days|eur|usd|gbp|\w+ ?/ ?\w+", re.I)
_KEYS = ("customer", "site", "part")
_SUMMED = ("demand", "rate", "fixed_cost", "level", "value", "holding_cost", "share")
_LAST = 10  # Remarks are looked for in so many rows at the end.


def skip_stray_rows(reading: Reading) -> None:
    if reading.sheet.shapes is not None or len(reading.sheet) < 2:
        return
    reading.skip(_units(reading), "of units")
    reading.skip(_remarks(reading), "of remarks below the table")
    reading.skip(_totals(reading), "of totals")


def _units(reading: Reading) -> np.ndarray:
    rows = np.zeros(len(reading.sheet), dtype=bool)
    first = [str(cells[0]) for cells in reading.sheet.columns.values() if cells[0] != ""]
    rows[0] = all(_UNIT.fullmatch(cell) and not re.search(r"\d", cell) for cell in first) and len(first) > 1
    return rows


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
    labels = [reading.columns[field] for field in ("id", "name", *_KEYS) if field in reading.columns]
    named = np.zeros(count, dtype=bool)
    for name in dict.fromkeys([next(iter(columns)), *labels]):
        known = reading.context.ids(
            next((f"{key}s" for key in _KEYS if reading.columns.get(key) == name), "")
        )
        cells = texts_of(columns[name])
        words = set(filter(TOTAL.fullmatch, set(cells))) - set(known)
        named |= pd.Series(cells, dtype=object).isin(words).to_numpy() if words else False
    last = np.arange(count) == count - 1
    unnamed = all(columns[name][-1] == "" for name in labels) and bool(labels)
    if not named.any() and not unnamed:
        return named
    positions = [field for field in POSITION_FIELDS if field in reading.columns]
    if positions:
        nowhere = np.all([is_blank(reading.cells(field)) for field in positions], axis=0)
        return (named & nowhere) | (
            last & (named[-1] or unnamed) & _sums_up(reading, [*_SUMMED, *positions], named)
        )
    if reading.table == "parts":
        named &= last | is_blank(columns[labels[0]]) if labels else last
    return named | (last & unnamed & _sums_up(reading, list(_SUMMED), named))


def _sums_up(reading: Reading, fields: list[str], subtotals: np.ndarray) -> bool:
    """Whether the last row holds the sum of those above it, in each of these columns that it fills."""
    checks = {}
    for field in fields:
        if field in reading.columns and field != "position":
            values = parse_numbers(reading.cells(field)).values
            above = values[:-1][~subtotals[:-1]]
            if np.isfinite(values[-1]) and len(above) > 1:
                checks[field] = bool(np.isclose(np.nansum(above), values[-1], rtol=1e-3))
    return bool(checks) and all(checks.values())
