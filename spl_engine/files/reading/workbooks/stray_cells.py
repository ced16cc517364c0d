"""Lone cells far from a sheet's table. A sheet is laid out in full up to its last cell, so one may cost gigabytes."""

import numpy as np

from spl_engine.errors import InputError, counted, listed
from spl_engine.files.reading import limits

SMALL_SPAN = 100_000  # Cells. Such a sheet is read as it stands.
ROW_GAP, COLUMN_GAP = 1000, 100  # So many empty rows or columns part a stray cell from the table.
MOST_STRAYS = 20
_SPARSE_SPAN, _MOST_EMPTY = 10_000_000, 0.8


def strays_among(rows: np.ndarray, columns: np.ndarray, label: str) -> np.ndarray:
    """A mask of the filled cells to leave out. Refuses a sheet that is too large, or mostly empty, without them."""
    strays = np.zeros(len(rows), dtype=bool)
    if _span(rows, columns) > SMALL_SPAN:
        strays = _far_and_alone(rows, ROW_GAP) | _far_and_alone(columns, COLUMN_GAP)
        strays &= strays.sum() <= MOST_STRAYS
    rows, columns = rows[~strays], columns[~strays]
    span = _span(rows, columns)
    if span > _SPARSE_SPAN and len(np.unique(rows)) * len(np.unique(columns)) < span * (1 - _MOST_EMPTY):
        corners = dict.fromkeys(cell_name(rows[at], columns[at]) for at in (rows.argmax(), columns.argmax()))
        raise InputError(
            f"{label} has cells as far out as {listed(list(corners))}, so it spans {span:,} cells, nearly all empty. "
            "Delete the far cells, or copy the table to a new sheet."
        )
    limits.check_cells(label, span)
    return strays


def _span(rows: np.ndarray, columns: np.ndarray) -> int:
    return (int(rows.max()) + 1) * (int(columns.max()) + 1) if len(rows) else 0


def _far_and_alone(places: np.ndarray, gap: int) -> np.ndarray:
    """Beyond the first wide gap after the last row, or column, that has several cells."""
    lines, counts = np.unique(places, return_counts=True)
    several = np.flatnonzero(counts > 1)
    lines = lines[several[-1] if len(several) else 0 :]
    wide = np.flatnonzero(np.diff(lines) > gap)
    return places > (lines[wide[0]] if len(wide) else lines[-1])


def cell_name(row: int, column: int) -> str:
    letters, left = "", int(column) + 1
    while left:
        left, letter = divmod(left - 1, 26)
        letters = chr(ord("A") + letter) + letters
    return f"{letters}{row + 1}"


def note_of_strays(cells: list[tuple[int, int]]) -> str:
    names = listed([cell_name(*cell) for cell in cells], most=MOST_STRAYS)
    return f"Left out {counted(len(cells), 'stray cell')}, far from the table: {names}." if cells else ""
