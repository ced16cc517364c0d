"""A header of several rows: a name split over two or three, or group titles above the names."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from spl_engine.files.reading.figures.unit_statements import QUANTITIES
from spl_engine.files.reading.figures.unit_words import looks_like_unit
from spl_engine.files.reading.layout.header_words import words_of
from spl_engine.files.reading.layout.spellings import FIELDS, FILLERS, fit, is_heading
from spl_engine.files.reading.sheet import Hints

Rows = Sequence[Sequence[str]]
Groups = tuple[
    tuple[str, bool], ...
]  # The titles over a column, and whether each stands in that very column.

_MOST_ROWS = 2  # On either side of the header's own.
_WIDEST = 60
_FIGURES = {field: table for table, fields in FIELDS.items() for field in fields if field in QUANTITIES}
del _FIGURES["days"]  # As a header's second row, it is a unit.
_FIGURE = re.compile(r"\W{0,4}\d[\d.,' :]*\D{0,14}")


@dataclass(frozen=True)
class Header:
    """It takes the rows from `first` to `last`. The rest run by column."""

    first: int
    last: int
    names: list[str]
    groups: list[Groups]


def header_at(rows: Rows, numbers: Sequence[int], place: int, hints: Hints) -> Header:
    """`rows` are those that hold anything, and `numbers` their places in the file."""
    names, groups = list(rows[place]), [()] * len(rows[place])
    header = Header(place, place, names, list(groups))
    while header.last < min(place + _MOST_ROWS, len(rows) - 2) and _goes_on(header, rows, hints):
        header = _with_row_below(header, rows[header.last + 1], hints)
    first = header.first
    while first > max(place - _MOST_ROWS, 0) and numbers[first - 1] == numbers[first] - 1:
        above = rows[first - 1]
        if not any(above[next(at for at, name in enumerate(header.names) if name) + 1 :]):
            break  # The table's title.
        first -= 1
    return _with_rows_above(header, rows[first:place][::-1], hints) if first < place else header


@lru_cache(maxsize=1024)
def figures_named(text: str) -> frozenset[str]:
    return frozenset(field for field, table in _FIGURES.items() if fit(text, table, field) is not None)


def _is_named(text: str) -> bool:
    return bool(text) and (is_heading(text) or bool(figures_named(text)))


def _goes_on(header: Header, rows: Rows, hints: Hints) -> bool:
    """Whether the next row ends a name. It has no figure, and has such a word where the rows below have figures."""
    row, below = rows[header.last + 1][:_WIDEST], rows[header.last + 2 : header.last + 5]
    if any(_FIGURE.fullmatch(cell) and not looks_like_unit(cell) for cell in row):
        return False
    pairs = [(name, word) for name, word in zip(header.names, row, strict=False) if word]
    units = [name for name, word in pairs if looks_like_unit(word)]
    if units and all(map(_is_named, units)) and any(not name and is_heading(word) for name, word in pairs):
        return True  # The id's name stands on the units' row.
    return any(
        word
        and any(_FIGURE.match(other[at]) for other in below)
        and (not looks_like_unit(word) or not _is_named(name))
        and _is_named(joined := f"{name} {word}".strip())
        and (
            not name
            or figures_named(joined) != figures_named(name)
            or not _is_named(name)
            or is_heading(joined)
        )
        and not (looks_like_unit(word) and name.casefold() in hints.words)
        for at, (name, word) in enumerate(zip(header.names, row, strict=False))
    )


def _with_row_below(header: Header, row: Sequence[str], hints: Hints) -> Header:
    names, groups = list(header.names), list(header.groups)
    for at, (name, word) in enumerate(zip(header.names, row, strict=True)):
        joined = f"{name} {word}".strip()
        if word and (name.casefold() in hints.words or (_is_named(name) and not _is_named(joined))):
            groups[at] += ((word, True),)
        else:
            names[at] = joined
    return Header(header.first, header.last + 1, names, groups)


def _with_rows_above(header: Header, rows: Rows, hints: Hints) -> Header:
    """`rows` run upwards."""
    spread = [_spread(row, header.names) for row in rows]
    repeated = {name for name, count in Counter(header.names).items() if count > 1}
    names, groups, depth = [], [], 0
    for at, name in enumerate(header.names):
        titles = [
            (titles[at], titles[at] == row[at])
            for row, titles in zip(rows, spread, strict=True)
            if titles[at]
        ]
        whole, used = (
            _name_under(name, titles, name in repeated, hints) if at < _WIDEST or not name else (name, 0)
        )
        if not name and not rows[0][at]:
            whole, used = name, 0
        names.append(whole)
        groups.append((*header.groups[at], *titles[used:]))
        depth = max(depth, used)
    return Header(header.first - depth, header.last, names, groups)


def _spread(row: Sequence[str], names: Sequence[str]) -> list[str]:
    """A merged cell has its text in its first column. One over no name is that column's own."""
    titles, title = [], ""
    for cell, name in zip(row, names, strict=True):
        title = (cell or title) if name else ""
        titles.append(cell or title)
    return titles


def _name_under(
    name: str, titles: list[tuple[str, bool]], is_repeated: bool, hints: Hints
) -> tuple[str, int]:
    """The column's name, and how many of its titles went into that. One that is known by itself stays."""
    if name.casefold() in hints.words or (name.isdigit() and hints.table not in ("customers", "sites")):
        return name, 0
    for count in range(len(titles), 0, -1):
        words = [title for title, _ in titles[:count]][::-1]
        for joined in (" ".join([*words, name]).strip(), " ".join([name, *words]).strip()):
            shorter = " ".join([*words[1:], name]).strip()
            if joined.casefold() in hints.words:
                return joined, count
            if _completes(words[0], shorter, joined, is_repeated):
                return joined, count
    if titles and is_repeated and re.fullmatch(r"(19|20)\d\d", titles[0][0]):
        return f"{name} {titles[0][0]}", 1
    if titles and titles[0][1] and (not name or (looks_like_unit(name) and _is_named(titles[0][0]))):
        return f"{titles[0][0]} ({name.strip('()[]')})" if name else titles[0][0], 1
    return name, 0


def _completes(title: str, name: str, joined: str, is_repeated: bool) -> bool:
    """`Fixed` over `cost` does. `Demand` over `Total` names it no better than the title alone."""
    figures = figures_named(joined)
    if not name or looks_like_unit(name) or name.isdigit():
        return bool(figures) or (_is_named(joined) and not name.isdigit())
    if figures:
        return bool(figures - figures_named(name) and set(words_of(name)) - FILLERS)
    return is_heading(joined) and (is_repeated or not (is_heading(name) or is_heading(title)))
