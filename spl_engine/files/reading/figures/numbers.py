"""Numbers as people type them: `1.234,5`, `€ 1 200`, `95%`, `(12)`."""

import math
import re
import unicodedata
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from spl_engine.files.reading.figures.unit_words import CODES
from spl_engine.files.reading.sheet import is_all_text

NOTHING = frozenset({"", "-", "–", "—", "--", "null", "(null)", "none", "(blank)", "\\n"})
UNKNOWN = frozenset({"n/a", "na", "n.a.", "#n/a", "nan", "?", "tbd", "unknown"})

_CODES = (*CODES, "euro", "kr", "zł", "kč", "ft", "fr")
_MONEY = rf"(?:(?:[a-z]{{1,2}})?\$|[€£¥₦₹₽₩₺₪฿¢]|(?:{'|'.join(_CODES)})\.?)"
_TYPED = re.compile(
    rf"(?P<before>[-+]?) ?{_MONEY}? ?(?P<after>[-+]?) ?(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?)(?:[.,]-{{0,2}})?"
    rf"(?P<power>e[-+]?\d+)? ?(?P<percent>%?){_MONEY}?(?P<last>-?)"
)
_GROUPED = re.compile(
    r"[1-9]\d{0,2}(?:(\D)\d{3})(?:\1\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3}"
)  # The last is Indian.
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'", "‘": "'"})
_NOT_PLAIN = {mark: re.compile(rf"[^0-9{mark}\n+\-eE]") for mark in ".,"}
_EITHER = {mark: re.compile(rf"^[-+]?[1-9]\d{{0,2}}[{mark}]\d{{3}}$", re.MULTILINE) for mark in ".,"}


@dataclass(frozen=True)
class Typed:
    """One number. `mark` is the decimal mark that it shows, or that it was read with where it is `unsure`."""

    value: float
    mark: str = ""
    unsure: bool = False  # `1,250`: a thousand times `value` if its mark parts thousands.
    percent: bool = False


def parse_number(text: str) -> Typed | None:
    """None where the text is no number."""
    if len(text) > 64 or re.search("[²³¹⁰-⁹]", text):
        return None
    text = " ".join(unicodedata.normalize("NFKC", text).translate(_SIGNS).lower().split())
    if text[:1] == "(" and text[-1:] == ")":
        text = "-" + text[1:-1]
    found = _TYPED.fullmatch(text)
    if found is None or len(signs := found["before"] + found["after"] + found["last"]) > 1:
        return None
    digits, percent = found["digits"], bool(found["percent"])
    parts = re.fullmatch(r"(.*?)([.,])(\d+)", digits)
    if parts and parts[2] not in parts[1]:
        whole, mark, fraction = parts.groups()
    else:
        whole, mark, fraction = digits, "," if "." in digits else "." if "," in digits else "", "0"
    if not (whole == "" or whole.isdigit() or _GROUPED.fullmatch(whole)):
        return None
    value = float(f"{signs}{re.sub(r'[^0-9]', '', _ascii(whole))}.{_ascii(fraction)}{found['power'] or ''}")
    unsure = bool(mark and _EITHER[mark].match(digits)) and not percent and not found["power"]
    if unsure and mark == "," and re.match("[-+]?[$£]", text):  # Dollars and pounds take a decimal point.
        return Typed(round(value * 1000), ".")
    return Typed(value / 100 if percent else value, mark, unsure, percent) if math.isfinite(value) else None


def _ascii(digits: str) -> str:
    return digits if digits.isascii() else "".join(str(unicodedata.digit(sign, sign)) for sign in digits)


@dataclass
class Numbers:
    """A column of them. Arrays run by row; values are NaN where blank, unknown or bad."""

    values: np.ndarray
    bad: np.ndarray
    unknown: np.ndarray
    percent: np.ndarray
    marks: set[str] = field(default_factory=set)  # The decimal marks that some cell shows beyond doubt.
    unsure: dict[str, np.ndarray] = field(default_factory=dict)  # By mark, the rows such as `1,250`.

    @classmethod
    def plain(cls, values: np.ndarray) -> "Numbers":
        return cls(values, *np.zeros((3, len(values)), dtype=bool))

    def take(self, rows: np.ndarray) -> "Numbers":
        unsure = {mark: mask[rows] for mark, mask in self.unsure.items()}
        arrays = (self.values, self.bad, self.unknown, self.percent)
        values, bad, unknown, percent = (array[rows] for array in arrays)
        return Numbers(values, bad, unknown, percent, self.marks, unsure)

    def settle(self, decimal: str) -> None:
        for mark, rows in self.unsure.items():
            if mark != decimal:
                self.values[rows] = np.round(self.values[rows] * 1000)
        self.unsure = {}


def parse_numbers(cells: np.ndarray) -> Numbers:
    if cells.dtype != object:
        return Numbers.plain(cells.astype(float))
    if is_all_text(cells) and (numbers := parse_plain(cells)):
        return numbers
    codes, distinct = pd.factorize(cells)
    typed = [parse_number(cell) if isinstance(cell, str) else _stored(cell) for cell in distinct]
    words = [
        str(cell).lower() if number is None else "0" for cell, number in zip(distinct, typed, strict=True)
    ]

    def by_row(values: list, kind: type = bool) -> np.ndarray:
        return np.array(values, dtype=kind)[codes]

    numbers = Numbers(
        by_row([number.value if number else np.nan for number in typed], float),
        bad=by_row([word != "0" and word not in NOTHING and word not in UNKNOWN for word in words]),
        unknown=by_row([word in UNKNOWN for word in words]),
        percent=by_row([bool(number and number.percent) for number in typed]),
        marks={number.mark for number in typed if number and number.mark and not number.unsure},
    )
    for mark in {number.mark for number in typed if number and number.unsure}:
        numbers.unsure[mark] = by_row(
            [bool(number and number.unsure and number.mark == mark) for number in typed]
        )
    return numbers


def _stored(number: float) -> Typed | None:
    return Typed(float(number)) if abs(number) < 1e300 else None


def parse_plain(cells: np.ndarray) -> Numbers | None:
    """The quick way, for a column of nothing but digits and one decimal mark."""
    joined = "\n".join(cells)
    if "." in joined and "," in joined:
        return _parse_grouped(joined, len(cells))
    mark = "," if "," in joined else "."
    if _NOT_PLAIN[mark].search(joined) or joined.count("\n") != len(cells) - 1:
        return None
    texts = cells if mark == "." else np.array(joined.replace(",", ".").split("\n"), dtype=object)
    try:
        numbers = Numbers.plain(np.where(texts == "", "nan", texts).astype(float))
    except ValueError:
        return None
    if np.isinf(numbers.values).any():
        return None
    either = _EITHER[mark]
    if (
        next((cell for cell in cells if mark in cell and not either.match(cell)), None)
        if mark in joined
        else None
    ):
        numbers.marks = {mark}
    elif mark in joined:
        numbers.unsure = {mark: np.fromiter((mark in cell for cell in cells), bool, len(cells))}
    return numbers


def _parse_grouped(joined: str, count: int) -> Numbers | None:
    """The quick way for a column that shows both marks in one cell, and keeps to them in all."""
    both = re.search(r"([.,])\d{3}(?!\1)([.,])\d", joined)
    if both is None or joined.count("\n") != count - 1:
        return None
    group, mark = both.groups()
    joined = re.sub(r"^[€£$] ?(?=\d)|(?<=\d)[ \xa0]?€$", "", joined, flags=re.MULTILINE)
    cell = rf"-?(?:[1-9][0-9]{{0,2}}(?:[{group}][0-9]{{3}}){{1,9}}|[0-9]{{1,30}})(?:[{mark}][0-9]{{1,20}})?"
    if not re.fullmatch(rf"(?:(?:{cell})?\n)*+", joined + "\n"):
        return None
    texts = joined.replace(group, "").replace(mark, ".").split("\n")
    numbers = Numbers.plain(np.array([float(text or "nan") for text in texts]))
    numbers.marks = {mark}
    return numbers
