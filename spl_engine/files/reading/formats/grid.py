"""Find the table in a grid of cells as people lay one out: below titles, between empty rows."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from spl_engine.errors import counted, listed
from spl_engine.files.reading.figures.unit_words import is_row_label, looks_like_unit
from spl_engine.files.reading.formats.header_rows import header_at
from spl_engine.files.reading.layout.spellings import is_heading
from spl_engine.files.reading.problems import MOST_PROBLEMS, Fault, RowsError, quoted
from spl_engine.files.reading.sheet import Hints, Sheet, text_of, unique_names

HEADER_ROWS = 40  # The header is among the first so many rows that hold anything.
_LOOKED_AT = 60  # Cells of a row.
_NUMBER = re.compile(r"[-+]?\d[\d.,]*")


def sheet_of(cells: np.ndarray, label: str, hints: Hints, lengths: Sequence[int] = ()) -> Sheet:
    """`cells` starts at the file's first row. `lengths` gives the cells on the first lines of a text file."""
    filled = cells != ""
    used = np.flatnonzero(filled.any(axis=1))
    if not len(used):
        return Sheet({}, used)
    top = [[text_of(cell) for cell in cells[row]] for row in used[:HEADER_ROWS]]
    place = header_place(top, hints.words)
    header = header_at(top, used[:HEADER_ROWS].tolist(), place, hints)
    at, body = used[place], used[header.last + 1 :]
    if used[header.last] < len(lengths):
        width = max(lengths[row] for row in used[header.first : header.last + 1])
        _refuse_overflow(cells, filled, body, width, label)
    notes = []
    first = int(np.argmax(filled[at]))
    again = [row for row in body[cells[body, first] == cells[at, first]] if (cells[row] == cells[at]).all()]
    if again and filled[at].sum() > 1:
        body = np.setdiff1d(
            body, [*again, *_repeats_beside(cells, again, used[header.first : header.last + 1], at)]
        )
        notes.append(
            f"Skipped {counted(len(again), 'repeat')} of the header: row {listed([r + 1 for r in again])}."
        )
    kept = np.flatnonzero(filled[body].any(axis=0) | filled[at])
    names = unique_names(
        (" ".join(header.names[column].split()) or f"column {column + 1}" for column in kept), fold=str
    )
    table = cells[body]
    sheet = Sheet({name: table[:, column] for name, column in zip(names, kept, strict=True)}, body + 1)
    if header.first < header.last:
        notes.append(f"The header is rows {used[header.first] + 1} to {used[header.last] + 1}.")
        notes[-1] += f" Skipped {counted(header.first, 'row')} above it." if header.first else ""
    elif place:
        notes.append(f"The header is row {at + 1}. Skipped {counted(place, 'row')} above it.")
    title = "\n".join(" ".join(cell.split()) for row in top[:place] for cell in row if cell)
    groups = {
        name: header.groups[column] for name, column in zip(names, kept, strict=True) if header.groups[column]
    }
    return replace(sheet, title=title, groups=groups, notes=tuple(notes), places=tuple(kept.tolist()))


def _repeats_beside(cells: np.ndarray, again: list[int], rows: np.ndarray, at: int) -> list[int]:
    """The header's other rows, wherever its main row `at` comes again."""
    pairs = ((repeat + row - at, row) for repeat in again for row in rows if row != at)
    return [other for other, row in pairs if other < len(cells) and (cells[other] == cells[row]).all()]


def header_place(rows: Sequence[Sequence[str]], words: frozenset[str]) -> int:
    """The row that names the most columns that we know, among the full ones down to the first of figures."""
    counts = [sum(map(bool, row)) for row in rows]
    usual = sorted(counts)[len(counts) * 3 // 4]
    best, best_score = None, (-1, 0)
    for place, (row, count) in enumerate(zip(rows, counts, strict=True)):
        known = heading_count(row, words)
        if count < min(usual, 2) or (count < usual / 2 and known < 2):
            continue
        has_figures = count >= usual - 1 and any(_NUMBER.fullmatch(cell) for cell in row[:_LOOKED_AT])
        if has_figures and best is not None and (best_score[0] >= 2 or best_score[1] >= usual - 1):
            break
        if (known, count) > best_score and not (
            best == place - 1 and _is_of_units(row, rows[place - 1], words)
        ):
            best, best_score = place, (known, count)
    below = rows[best + 1] if best is not None and best + 1 < len(rows) else ()
    if heading_count(below, frozenset()) >= max(2, 0.6 * sum(map(bool, below))) and not _is_of_units(
        below, rows[best or 0], words
    ):
        return (best or 0) + 1  # The row that won holds group titles.
    return best or 0


def _is_of_units(row: Sequence[str], above: Sequence[str], words: frozenset[str]) -> bool:
    """`km` and `h` may head columns themselves, but not under headings that we know, nor across a matrix."""
    pairs = [
        (cell, name)
        for cell, name in zip(row[:_LOOKED_AT], above, strict=False)
        if not is_row_label(cell, False)
    ]
    if not pairs or not all(
        name and looks_like_unit(cell) and cell.casefold() not in words for cell, name in pairs
    ):
        return False
    if any(is_heading(cell) and not name for cell, name in zip(row[:_LOOKED_AT], above, strict=False)):
        return False
    is_matrix = len(pairs) > 1 and len({cell for cell, _ in pairs}) == 1
    return is_matrix or all(
        name.casefold() in words or is_heading(name) or not is_heading(cell) for cell, name in pairs
    )


def heading_count(row: Sequence[str], words: frozenset[str]) -> int:
    return sum(cell.casefold() in words or is_heading(cell) for cell in set(row[:_LOOKED_AT]) if cell)


def _refuse_overflow(cells: np.ndarray, filled: np.ndarray, body: np.ndarray, width: int, label: str) -> None:
    # A separator inside a value shifts every later cell, and with them the position.
    rows = body[filled[body, width:].any(axis=1)]
    problems = [
        Fault(
            int(row) + 1,
            f"it has more cells than the header's {width}, ending in {quoted(cells[row][filled[row]][-1])}. "
            "Put quotes around a value that holds the separator, or name the extra column.",
            blocks=True,
        )
        for row in rows[:MOST_PROBLEMS]
    ]
    if problems:
        raise RowsError(label, problems, len(rows))
