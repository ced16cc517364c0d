"""An ERP's column of units beside its figures: `Lead time unit`, `Currency`."""

import re

import numpy as np
import pandas as pd

from spl_engine.errors import listed
from spl_engine.files.reading.doubts import warn
from spl_engine.files.reading.figures.unit_statements import QUANTITIES, SIZES, statement_in
from spl_engine.files.reading.layout.header_words import key_of, words_of
from spl_engine.files.reading.layout.spellings import fit
from spl_engine.files.reading.problems import quoted
from spl_engine.files.reading.reading import Reading
from spl_engine.files.reading.sheet import objects, texts_of

_WORD = "(?:units?(?: of measure)?|uo ?m|um|einheit|unite|unidad|unita|eenheid|enhet)"
_UNIT = re.compile(rf"(?:(?P<before>.+?) ?)??{_WORD}|{_WORD} (?P<after>.+)")
_CURRENCY = words_of("currency currencycode curr ccy crcy währung waehrung waers devise moneda valuta")
_WIDEST = 200


def cells_with_units(reading: Reading, field: str) -> np.ndarray:
    """The figure's cells, each with the unit that a column named for it gives its row."""
    cells, name = reading.cells(field), reading.columns[field]
    if QUANTITIES[field].sense not in SIZES or field in reading.source.units:
        return cells
    names = list(reading.sheet.columns)[:_WIDEST]
    for before, other in zip(["", *names], names, strict=False):
        named = _UNIT.fullmatch(" ".join(words_of(other)))
        if named is None or other in reading.columns.values():
            continue
        figure = named["after"] or named["before"] or ""
        units = texts_of(reading.sheet.columns[other])
        measures = {statement_in(text, field, is_unit=True).measure for text in set(units) if text}
        if figure and fit(figure, reading.table, field) is not None and any(measures):
            reading.note(f"Took the unit of each {quoted(name)} from {quoted(other)}.")
            pairs = zip(cells, units, strict=True)
            return objects([_spelt(cell, unit) for cell, unit in pairs])
        is_other = all(measures) and measures - {QUANTITIES[field].usual[0]} and max(map(len, units)) > 1
        if not figure and before == name and is_other:
            text = f"{quoted(other)} may give the unit of {quoted(name)}, but was not used."
            warn(reading, "unit_column", f"{text} If it does, call it {quoted(f'{name} unit')}.")
    return cells


def _spelt(cell: str | float, unit: str) -> str | float:
    if not isinstance(cell, str):
        # With an exponent, it has no decimal mark that could be doubted, or sway the other figures'.
        return f"{round(cell * 1e6)}e-6 {unit}" if unit and cell == cell else "" if cell != cell else cell
    return f"{cell} {unit}" if unit and cell[-1:].isdigit() else cell


def warn_of_currency_column(reading: Reading, fields: list[str]) -> None:
    """Unless each header of money has a currency of its own, as an amount that was converted does."""
    names = [
        reading.columns[field]
        for field in fields
        if QUANTITIES[field].sense == "money" and not statement_in(reading.columns[field], field).currency
    ]
    for other in list(reading.sheet.columns)[:_WIDEST] if names else ():
        if key_of(other) in _CURRENCY:
            typed = [text for text in pd.unique(texts_of(reading.sheet.columns[other]))[:50] if text]
            currencies = [
                each for text in typed if (each := statement_in(text, "cost", is_unit=True).currency)
            ]
            if currencies and not frozenset.intersection(*currencies):
                warn_of_mixed_currencies(reading, names[0], f"{quoted(other)} has", typed)
            return


def warn_of_mixed_currencies(reading: Reading, name: str, where: str, examples: list[str]) -> None:
    warn(
        reading,
        "currencies",
        f"{quoted(name)} mixes currencies, which were not converted. {where} "
        f"{listed([quoted(text) for text in examples], most=4)}. Give all its amounts in one currency.",
    )
