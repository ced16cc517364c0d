"""How a workbook's sheet looks, which its values don't tell: what is hidden or struck out, and what cells show."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from spl_engine.files.reading.figures.units import unit_in

Cell = tuple[int, int]  # Its row and its column, from 0.

MEASURED = ("hours", "window_hours", "emergency_hours", "lead_time_days", "transit_days", "km")
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[(?![hms]+\])[^\]]*\]', re.IGNORECASE)
_CLOCK_FORMATS = (18, 19, 20, 21, 45, 47)  # Excel's own, which a file doesn't spell out.
_LONGEST_DAYS = 1000  # A larger figure that shows as a time of day has a date in it.


@dataclass
class Looks:
    """Rows and columns count from 0."""

    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    struck: set[Cell] = field(default_factory=set)
    shown: dict[Cell, str] = field(default_factory=dict)  # In place of the value that the library gives.
    units: dict[Cell, str] = field(default_factory=dict)
    strays: list[Cell] = field(default_factory=list)  # They were kept from the library.
    refusal: Exception | None = None  # All of its cells were.

    def add(self, cell: Cell, style: "Style", value: float | None) -> None:
        if style.is_struck:
            self.struck.add(cell)
        if value is not None and style.unit:
            self.units[cell] = style.unit
        elif value is not None and style.is_clock and 1 <= value < _LONGEST_DAYS:
            self.shown[cell] = duration(value * 86400)  # The library would make it a day in 1900.


class Style(NamedTuple):
    is_struck: bool = False
    unit: str = ""
    is_clock: bool = False
    digits: int = 0  # Where it shows 123 as 00123.


def style_of(number: int, code: str, is_struck: bool) -> Style:
    """Of Excel's number format, by its number and its code."""
    positive = re.match(r'(?:"[^"]*"|\\.|[^;])*', code)
    code = positive[0] if positive else ""
    signs = _LITERAL.sub("", code).strip().lower()
    if number in _CLOCK_FORMATS or re.fullmatch(r"d{1,2}|(d{1,2} *)?(h+:m+(:s+)?|m+:s+)(\.0+)?", signs):
        return Style(is_struck, is_clock=True)
    # A comma after the last digit divides what is shown by 1,000, and an "m" then means millions.
    if re.fullmatch(r"general|[#0?,.]*[#0?]", signs):
        masked = _LITERAL.sub(lambda part: " " * len(part[0]), code)
        parts = _LITERAL.finditer(code, len(masked.rstrip()))  # "Week "0 names a week, and counts none.
        words = "".join(part[1] or part[2] or " " * (part[0][0] in "_*") for part in parts)
        return Style(is_struck, unit_shown(words), digits=len(code) if re.fullmatch("00+", code) else 0)
    return Style(is_struck)


def unit_shown(words: str) -> str:
    """The words that follow a number, if they are a unit of time or distance."""
    words = " ".join(words.split())
    is_unit = re.fullmatch(r"[^\W\d]+(\.|\(\w+\)| [^\W\d]+)?", words) and any(
        unit_in(words, name) for name in MEASURED
    )
    return words if is_unit else ""


def duration(seconds: float) -> str:
    whole = round(abs(seconds))
    return f"{'-' * (seconds < 0)}{whole // 3600}:{whole // 60 % 60:02}:{whole % 60:02}"


def cells_at(rows: np.ndarray, columns: np.ndarray) -> list[Cell]:
    return list(zip(rows.tolist(), columns.tolist(), strict=True))
