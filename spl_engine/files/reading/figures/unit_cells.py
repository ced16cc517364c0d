"""Cells that carry their own unit: `2 weeks`, `1h30`, `€1.2m`, `1,200/month`, an Excel duration."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import pandas as pd

from spl_engine.files.reading.figures.numbers import Numbers, parse_number, parse_numbers
from spl_engine.files.reading.figures.unit_statements import QUANTITIES, Statement, statement_in
from spl_engine.files.reading.figures.unit_words import CODES, CURRENCIES, SECONDS
from spl_engine.files.reading.sheet import is_all_text, objects

BARE = Statement()
CLOCK = Statement(measure="hours", rest=(":",))  # `1:30`, which a header may make minutes and seconds.

_DIGITS = r"\d(?:[\d.,'’ \xa0\u202f]*\d)?"
_CELL = re.compile(
    rf"(?P<before>[^\d.,+\-−(]*)(?P<number>[-+−]?[.,]?{_DIGITS}(?:[.,]-|e-\d+)?)\s*(?P<after>.*)"
)
_RANGE = re.compile(
    r"\D{0,4}\d[\d.,:]*[^\d\-–]{0,12}?(?:[-–—]|\.\.| (?:to|bis|à|a|tot|or) )\s*\D?\d[\d.,:]*\D*"
)
_CLOCK = re.compile(
    r"(?:(\d+)(?: days?,? \+?|[.d] ?))?(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?"
    r"(?: ?(?:h|hrs?|Std\.?))?"
)
_PAST_MIDNIGHT = re.compile(r"1900-01-(\d\d)(?: (\d\d:\d\d:\d\d)(?:\.\d+)?)?")
_ISO_PARTS = ("years", "months", "weeks", "days", "hours", "minutes", "seconds")
_ISO = re.compile("P{}Y)?{}M)?{}W)?{}D)?(?:T{}H)?{}M)?{}S)?)?".format(*[r"(?:(\d+(?:[.,]\d+)?)"] * 7))
_PART = re.compile(r"(\d+(?:[.,]\d{1,2})?) ?([^\W\d]+(?: [^\W\d]+)?|$)[.,]? ?")
_AND = re.compile(r" (?:and|und|et|y|e|en) ")
_MINUTES_AFTER_HOURS = ("", "m", "min", "mn")
_OF_NUMBERS = b"0123456789.,+-' "


@dataclass(frozen=True)
class CellUnits:
    """What the cells of a column say. `codes` has each row's place among the `statements`."""

    statements: tuple[Statement, ...]
    codes: np.ndarray

    def rows(self, statement: Statement) -> np.ndarray:
        return self.codes == self.statements.index(statement)


def figures_in(cells: np.ndarray, field: str) -> tuple[Numbers, CellUnits | None]:
    """The numbers as typed, and their units, unless no cell has one."""
    sense = QUANTITIES[field].sense
    signs = _signs(cells) if cells.dtype == object and sense != "share" else set()
    if not signs:
        return parse_numbers(cells), None
    if sense == "money" and len(signs) == 1 and (sign := signs.pop()).casefold() in (*"€£$", *CODES):
        has_sign = np.fromiter((sign in str(cell) for cell in cells), int, len(cells))
        return parse_numbers(cells), CellUnits(
            (BARE, Statement(currency=CURRENCIES[sign.casefold()])), has_sign
        )
    codes, distinct = pd.factorize(cells)
    split = [split_cell(cell, field) if isinstance(cell, str) else (cell, BARE) for cell in distinct]
    places: dict[Statement, int] = {}
    kinds = np.array([places.setdefault(said, len(places)) for _, said in split])
    numbers = parse_numbers(objects([number for number, _ in split])).take(codes)
    return numbers, CellUnits(tuple(places), kinds[codes])


def _signs(cells: np.ndarray) -> set[str]:
    """What is left of the cells without their numbers."""
    texts = cells if is_all_text(cells) else [cell for cell in cells if isinstance(cell, str)]
    left = "\n".join(texts).encode(errors="replace").translate(None, _OF_NUMBERS)
    return {sign.decode().strip() for sign in set(left.split())} - {"", "e", "E"}


def split_cell(cell: str, field: str) -> tuple[str | float, Statement]:
    """Its number, as text where the decimal mark may yet be in doubt. A cell that we can't read stays whole."""
    if len(cell) > 64:
        return cell, BARE
    found = _CELL.fullmatch(cell)
    if found and not found["before"] and not found["after"]:
        return cell, BARE
    if found and (said := _affixes(found["before"].strip(), found["after"], field)) is not None:
        sign = found["before"].strip()
        return (sign if sign in "$£" else "") + found["number"], said  # Those settle the decimal mark.
    if QUANTITIES[field].sense == "time" and (duration := _duration(cell, field)):
        return duration
    return cell, BARE


@lru_cache(maxsize=1024)
def _affixes(before: str, after: str, field: str) -> Statement | None:
    quantity, first = QUANTITIES[field], statement_in(before, field, is_unit=True)
    if before and (first.rest or not first.currency or not re.fullmatch(r"[^/:~<>≤≥≈±]*", before)):
        return None
    if re.match(r"/ ?\d+$", after) and not before:
        return None  # A fraction.
    if re.search(r"[^\w\s€£$¥₹₦¢%/.,()']", after):
        return None
    if quantity.sense in ("money", "count") and re.match(r"(?i)m(?:$|[ /])", after):
        after = "mn" + after[1:]  # After a figure it is millions.
    if quantity.sense == "money" and after == "p":
        after = "pence"
    said = statement_in(f"{before} {after}", field, is_unit=True)
    is_whole = not (said.unclear or set(said.rest) - {"us", "a", "c", "r"} or said.span > 1)
    return replace(said, rest=()) if is_whole and (said.says_unit or said.currency) else None


def _duration(cell: str, field: str) -> tuple[float, Statement] | None:
    """One of several parts, in the unit of the largest."""
    if past := _PAST_MIDNIGHT.fullmatch(cell):  # How a workbook gives 24 hours or more in a cell of h:mm.
        cell = f"{past[1]} days {past[2] or '00:00:00'}"
    if clock := _CLOCK.fullmatch(cell):
        days, hours, minutes, seconds = (float(part or 0) for part in clock.groups())
        is_short = clock.lastindex == 3 and not clock[1] and cell[-1].isdigit()
        return 24 * days + hours + minutes / 60 + seconds / 3600, CLOCK if is_short else Statement("hours")
    if iso := _ISO.fullmatch(cell):
        parts = [(figure, unit) for figure, unit in zip(iso.groups(), _ISO_PARTS, strict=True) if figure]
    else:
        parts = _parts(_AND.sub(" ", cell), field)
    if not parts:
        return None
    seconds = sum(float(figure.replace(",", ".")) * SECONDS[unit] for figure, unit in parts)
    return seconds / SECONDS[parts[0][1]], Statement(parts[0][1])


def _parts(cell: str, field: str) -> list[tuple[str, str]]:
    """`2d 4h`, `1 h 30 min`, `1h30`: each part in a smaller unit than the last."""
    found = list(_PART.finditer(cell))
    if len(found) < 2 or "".join(part[0] for part in found) != cell:
        return []
    parts: list[tuple[str, str]] = []
    for figure, word in (part.groups() for part in found):
        above = parts[-1][1] if parts else ""
        if above == "hours" and word.casefold() in _MINUTES_AFTER_HOURS and (word or len(figure) == 2):
            unit = "minutes"
        else:
            said = _affixes("", word, field) or _affixes("", word, "hours")
            unit = said.measure if said else ""
        if not unit or (above and SECONDS[unit] >= SECONDS[above]):
            return []
        parts.append((figure, unit))
    return parts


def is_figure(cell: object, field: str) -> bool:
    number = split_cell(cell, field)[0] if isinstance(cell, str) and field in QUANTITIES else cell
    return not isinstance(number, str) or parse_number(number) is not None


def is_range(cell: object) -> bool:
    """`2-3 weeks`, and no date."""
    return bool(_RANGE.fullmatch(str(cell)[:64])) and not re.match(r"(19|20)\d\d-[01]\d$|\d+-\D", str(cell))
