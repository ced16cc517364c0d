"""Tables with a column for each part or each customer, turned into a row for each pair."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from spl_engine.errors import listed
from spl_engine.files.reading.figures.numbers import parse_numbers
from spl_engine.files.reading.layout.spellings import is_heading
from spl_engine.files.reading.layout.stray_rows import TOTAL
from spl_engine.files.reading.problems import quoted
from spl_engine.files.reading.reading import Reading
from spl_engine.files.reading.sheet import is_blank, objects, texts_of


def headed_by_ids(reading: Reading, ids: set[str]) -> dict[str, np.ndarray]:
    """The columns, with each header that differs from just one id in case alone spelt as that id."""
    columns, folded = reading.sheet.columns, Counter(name.casefold() for name in ids)
    spelt = {name.casefold(): name for name in ids if folded[name.casefold()] == 1}
    kept = ids | set(reading.columns.values())
    columns = {
        name if name in kept else spelt.get(name.casefold(), name): cells for name, cells in columns.items()
    }
    reading.sheet = replace(reading.sheet, columns=columns)
    return columns


def key_column(reading: Reading, ids: pd.Series) -> str:
    """The first column, unless it holds no id and one near either end holds ids, and no figures."""
    columns, known = reading.sheet.columns, set(ids)
    names = list(columns)
    if known & set(texts_of(columns[names[0]])):
        return names[0]

    def holds_ids(name: str) -> bool:
        typed = set(texts_of(columns[name]))
        others = objects(sorted(typed - known))
        return len(others) < len(typed) and bool(parse_numbers(others).bad.all())

    return next(filter(holds_ids, (*names[1:4], names[-1])), names[0])


def holds_figures(name: str, cells: np.ndarray) -> bool:
    if TOTAL.fullmatch(name) or (is_heading(name) and len(name) > 1):
        return False
    return bool(np.isfinite(parse_numbers(cells[:200]).values).any())


def note_unused(reading: Reading, names: list[str], what: str) -> None:
    if names:
        reading.note(
            f"These columns are not {what}, and were not used: {listed([quoted(name) for name in names])}."
        )


def unfold(
    reading: Reading,
    down: tuple[str, str],
    across: tuple[str, list[str]],
    figure: tuple[str, str],
    carried: dict[str, str],
    *,
    every_label: bool = False,
) -> None:
    """Each pair is one of our fields, and the file's column or columns that hold it.

    Empty cells give no row, but with `every_label` those of the first row and column do.
    """
    sheet = reading.sheet
    cells = np.column_stack([as_objects(sheet.columns[name]) for name in across[1]])
    filled = cells != ""
    if every_label:
        filled[:1], filled[:, :1] = True, True
        filled[is_blank(sheet.columns[down[1]])] &= cells[is_blank(sheet.columns[down[1]])] != ""
    row, column = np.nonzero(filled)
    columns = {
        down[0]: sheet.columns[down[1]][row],
        across[0]: objects(across[1])[column],
        figure[1]: cells[row, column],
    }
    columns |= {field: sheet.columns[name][row] for field, name in carried.items()}
    reading.sheet = replace(sheet, columns=columns, rows=sheet.rows[row], shapes=None)
    reading.columns = {field: field for field in (down[0], across[0], *carried)} | {figure[0]: figure[1]}
    reading.matrix_of = figure[0]


def as_objects(cells: np.ndarray) -> np.ndarray:
    return cells if cells.dtype == object else np.where(is_blank(cells), "", cells.astype(object))
