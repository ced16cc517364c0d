"""Dates and periods as people write them: `02.01.2024`, `Jan-24`, `202401`, `Q1 2024`, `FY23`, `Wk 1`."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Literal

import numpy as np
import pandas as pd

from spl_engine.files.reading.layout.header_words import words_of
from spl_engine.files.reading.sheet import objects, text_of, texts_of

Grain = Literal["day", "week", "month", "quarter", "half", "year"]

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = ORDERS = ("day_first", "month_first", "year_first")
MONTHS_IN: dict[str, int] = {"month": 1, "quarter": 3, "half": 6, "year": 12}
_MONTH_NAMES = (
    "january januar janner jaenner janvier enero gennaio januari janeiro styczen январь",
    "february februar fevrier febrero febbraio februari fevereiro luty февраль",
    "march marz maerz mrz mars marts marzo maart mrt marco marzec март",
    "april avril abril aprile kwiecien апрель",
    "may mai mayo maggio mei maio maj маи",
    "june juni juin junio giugno junho czerwiec июнь",
    "july juli juillet julio luglio julho lipiec июль",
    "august augusti augustus aout agosto sierpien август",
    "september septembre septiembre settembre setembro wrzesien сентябрь",
    "october oktober octobre octubre ottobre outubro pazdziernik октябрь",
    "november novembre noviembre novembro listopad ноябрь",
    "december dezember desember decembre diciembre dicembre dezembro grudzien декабрь",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_GRAIN_WORDS: dict[Grain, str] = {
    "week": "w wk week cw kw woche kalenderwoche semaine sem semana settimana vecka uge tydzien",
    "month": "m mo mth month monat mois mes mese maand manad maned miesiac",
    "quarter": "q qtr quarter quartal t trim trimestre kwartaal kvartal kwartal",
    "half": "h hy half hj halbjahr semestre",
    "year": "y yr year fy cy jahr gj geschaftsjahr annee exercice ano anno jaar ar rok",
}
GRAINS: dict[str, Grain] = {word: grain for grain, words in _GRAIN_WORDS.items() for word in words.split()}
PERIOD_WORDS = frozenset(("p", "period", "periode", "periodo"))  # An accounting period is mostly a month.
_IDLE_WORDS = "st nd rd th er de of mon monday tue tuesday wed wednesday thu thursday fri friday sat saturday"
_IDLE = frozenset((*_IDLE_WORDS.split(), "sun", "sunday"))
_TOKEN = re.compile(r"[0-9]+|[^\W\d_]+")
_TIME = re.compile(r"(?:(?<=\d)T|[ ,]+)\d{1,2}:.*")
_ISO = re.compile(r"\d{4}-\d\d-\d\d")
_NO_YEAR = 2001  # Stands in where none is given. It starts on a Monday.
_YEARS = range(1980, 2060)  # In which a bare number may be a year.
_SERIALS, _EXCEL_ZERO = range(29_221, 58_440), date(1899, 12, 30).toordinal()
_UNIX_ZERO = date(1970, 1, 1).toordinal()
_MANY = 5000


@dataclass(frozen=True, order=True)
class Stamp:
    """A day or a longer period, from the ordinal of its first day to that of the day after its last."""

    start: int
    end: int
    grain: Grain
    has_year: bool = True


@dataclass(frozen=True, eq=False)
class Dates:
    """A column's distinct cells, and the place of each row's among them."""

    texts: list[str]
    codes: np.ndarray

    def stamps(self, order: str, grain: Grain | None = None) -> list[Stamp | None]:
        return stamps_of(self.texts, order, grain)


def distinct_dates(cells: np.ndarray) -> Dates:
    """Without their times of day, so that a long log has few."""
    if cells.dtype != object:
        cells = np.where(cells > _SERIALS.start, np.floor(cells), cells)
    elif len(cells) > _MANY and (timed := [cell for cell in texts_of(cells[:_MANY]) if ":" in cell]):
        typed = texts_of(cells).tolist()
        if all(map(_ISO.match, timed[:: _MANY // 50])):
            cells = objects([text[:10] for text in typed])
        else:
            cells = objects([text[: text.find(":") + 1] or text for text in typed])
    codes, distinct = pd.factorize(cells, use_na_sentinel=cells.dtype == object)
    again, texts = pd.factorize(objects([_TIME.sub("", text_of(cell)) for cell in distinct.tolist()]))
    return Dates(texts.tolist(), again[codes])


def stamps_of(texts: Sequence[str], order: str, grain: Grain | None = None) -> list[Stamp | None]:
    """Of a column's cells. `grain` is what its header says that a bare number counts."""
    return stamps_in([tokens_of(_whole_day(text)) for text in texts], order, grain)


def stamps_in(
    tokens: Sequence[tuple[str, ...]], order: str, grain: Grain | None = None
) -> list[Stamp | None]:
    """`2011/12` is a month, unless all its fellows are fiscal years."""
    filled = {each for each in tokens if each}
    if len(filled) > 1 and all(map(_is_fiscal_year, filled)):
        tokens = [each[:1] for each in tokens]
    return [stamp_in(each, order, grain) for each in tokens]


def _is_fiscal_year(tokens: tuple[str, ...]) -> bool:
    is_pair = len(tokens) == 2 and len(tokens[0]) == 4 and "".join(tokens).isdecimal()
    return is_pair and (int(tokens[0]) + 1) % 100 == int(tokens[1]) % 100


def _whole_day(text: str) -> str:
    return text[:5] if re.fullmatch(r"[2-5]\d{4}[.,]\d+", text) else text


def tokens_of(text: str) -> tuple[str, ...]:
    """`JAN96` gives `jan` and `96`."""
    text = _TIME.sub("", text[:80])
    words = text.lower() if text.isascii() and not re.search("[a-z][A-Z]", text) else " ".join(words_of(text))
    return tuple(token for token in _TOKEN.findall(words) if token not in _IDLE)


@lru_cache(maxsize=2**14)
def stamp_in(tokens: tuple[str, ...], order: str, grain: Grain | None = None) -> Stamp | None:
    """None where the tokens, all of them, are no date or period."""
    grains = [GRAINS.get(token, "month") for token in tokens if token in GRAINS or token in PERIOD_WORDS]
    named = [_MONTHS[token] for token in tokens if token in _MONTHS]
    figures = [token for token in tokens if token.isascii() and token.isdigit()]
    if len(grains) + len(named) + len(figures) != len(tokens) or len(named) > 1:
        return None
    finer = [each for each in grains if each != "year"]
    with suppress(ValueError, OverflowError):
        if named:
            return None if finer else _with_month_name(named[0], figures, order)
        if finer and len(figures) == 2:
            marker = next(token for token in tokens if not token.isdigit() and GRAINS.get(token) != "year")
            return _part_of_year(finer[0], *_number_and_year(tokens, marker, figures))
        if finer and len(figures[0] if figures else "") == 4:
            return None  # `Calls/month 2023` is of a year.
        if grains and not finer and len(figures) in (1, 2) and len(figures[0]) in (2, 4):
            return _period("year", 1, _year(figures[0]))
        return _of_figures(figures, order, next(iter(finer or grains), grain))
    return None


def _number_and_year(tokens: tuple[str, ...], marker: str, figures: list[str]) -> tuple[str, str]:
    """The number follows its word, as in `24 Q1` and `Q1 24`, but for `1Q24` and `1. Quartal 2024`."""
    first, second = figures
    is_second = tokens.index(marker) > tokens.index(first) and len(first) > 1 and len(second) < 4
    return (second, first) if is_second or len(first) == 4 else (first, second)


def _with_month_name(month: int, figures: list[str], order: str) -> Stamp | None:
    if not figures:
        return _period("month", month, None)
    if len(figures) == 1:
        return _period("month", month, _year(figures[0]))
    first, second = figures
    is_year_first = len(first) == 4 or (order == YEAR_FIRST and len(second) < 4)
    return _day(first, month, second) if is_year_first else _day(second, month, first)


def _of_figures(figures: list[str], order: str, grain: Grain | None) -> Stamp | None:
    if len(figures) == 1:
        return _of_one_figure(figures[0], grain)
    part = grain if grain in ("week", "quarter", "half") else "month"
    if len(figures) == 2:
        first, second = figures
        if _is_fiscal_year((first, second)) and int(second) > 12 and part != "week":
            return _period("year", 1, int(first))
        if len(first) == 4 or (order == YEAR_FIRST and len(second) < 4):
            return _part_of_year(part, second, first)
        return _part_of_year(part, first, second) if len(second) == 4 or grain not in (None, "day") else None
    first, second, third = figures
    if len(first) == 4 or (order == YEAR_FIRST and len(third) < 4):
        return _day(first, int(second), third)
    return _day(third, int(first), second) if order == MONTH_FIRST else _day(third, int(second), first)


def _of_one_figure(figure: str, grain: Grain | None) -> Stamp | None:
    number, length = int(figure), len(figure)
    if length <= 3:
        return None if grain in (None, "day") or not number else _period(grain, number, None)
    if length == 4:
        return _period("year", 1, number) if number in _YEARS or grain == "year" else None
    if length == 5 and grain == "quarter" and figure[4] in "1234" and int(figure[:4]) in _YEARS:
        return _part_of_year("quarter", figure[4], figure[:4])
    if length == 5 and number in _SERIALS and grain is not None:
        return Stamp(_EXCEL_ZERO + number, _EXCEL_ZERO + number + 1, "day")
    if length in (6, 7) and int(figure[:4]) in _YEARS:
        return _part_of_year("week" if grain == "week" else "month", figure[4:], figure[:4])
    if length in (8, 14):
        return _day(figure[:4], int(figure[4:6]), figure[6:8])
    if length in (10, 13) and grain == "day":
        day = _UNIX_ZERO + int(figure[:10]) // 86_400
        return Stamp(day, day + 1, "day")
    return None


def _year(figure: str) -> int:
    if len(figure) not in (2, 4):
        raise ValueError(figure)
    return int(figure) + (0 if len(figure) == 4 else 2000 if int(figure) < 70 else 1900)


def _day(year: str, month: int, day: str) -> Stamp:
    start = date(_year(year), month, int(day)).toordinal()
    return Stamp(start, start + 1, "day")


def _part_of_year(grain: Grain, number: str, year: str) -> Stamp | None:
    most = 53 if grain == "week" else 12 // MONTHS_IN[grain]
    return _period(grain, int(number), _year(year)) if 1 <= int(number) <= most else None


def _period(grain: Grain, number: int, year: int | None) -> Stamp:
    """Counted from 1, and on past the year's end: `M36`."""
    if grain == "week":
        start = date.fromisocalendar(year or _NO_YEAR, 1, 1).toordinal() + 7 * (number - 1)
        return Stamp(start, start + 7, grain, year is not None)
    first = 12 * (year or _NO_YEAR) + MONTHS_IN[grain] * (number - 1)
    return Stamp(month_start(first), month_start(first + MONTHS_IN[grain]), grain, year is not None)


def without_year(stamp: Stamp) -> Stamp:
    """Of a week or a longer period."""
    day = date.fromordinal(stamp.start)
    number = (
        day.isocalendar().week if stamp.grain == "week" else (day.month - 1) // MONTHS_IN[stamp.grain] + 1
    )
    return _period(stamp.grain, number, None)


def month_start(month: int) -> int:
    """The first day of a month that is counted from the year 0."""
    return date(month // 12, month % 12 + 1, 1).toordinal()


def month_of(day: int) -> int:
    found = date.fromordinal(day)
    return 12 * found.year + found.month - 1


def are_years(cells: np.ndarray) -> bool:
    """Whether each filled cell could be a bare year."""
    texts = set(texts_of(cells[:_MANY])) - {""}
    return bool(texts) and texts <= set(map(str, _YEARS))


def is_month_name(token: str) -> bool:
    return token in _MONTHS


def as_periods(stamps: Sequence[Stamp]) -> list[Stamp]:
    """Days that stand for weeks, months, quarters or years, such as the first of each month, as those periods."""
    days = sorted({stamp.start for stamp in stamps})
    if len(days) < 2 or any(stamp.grain != "day" for stamp in stamps):
        return list(stamps)
    firsts, lasts = ({date.fromordinal(day + after).day for day in days} for after in (0, 1))
    if firsts == {1} or lasts == {1} or (len(firsts) == 1 and len(days) > 2):
        steps = set(np.diff([month_of(day) for day in days]).tolist())
        grain: Grain = "month"
        if steps == {12} or (len(days) > 2 and steps in ({3}, {6})):
            grain = "year" if steps == {12} else "quarter" if steps == {3} else "half"
        starts = (month_of(stamp.start) for stamp in stamps)
        return [Stamp(month_start(first), month_start(first + MONTHS_IN[grain]), grain) for first in starts]
    if len(days) > 3 and not (np.diff(days) % 7).any():
        return [Stamp(stamp.start, stamp.start + 7, "week") for stamp in stamps]
    return list(stamps)


def likely_orders(
    texts: Sequence[str], grain: Grain | None = None, *, strict: bool = False
) -> dict[str, list[Stamp | None]]:
    """The readings that the cells themselves leave open, by order. Mostly there is one.

    Unless `strict`, one that gives whole months or weeks wins over one that doesn't.
    """
    tokens = [tokens_of(_whole_day(text)) for text in texts]
    if all(not each or len(each[0]) >= 4 for each in tokens):
        return {DAY_FIRST: stamps_in(tokens, DAY_FIRST, grain)}
    readings = {order: stamps_in(tokens, order, grain) for order in ORDERS}
    most = max(sum(map(bool, stamps)) for stamps in readings.values())
    readings = {order: stamps for order, stamps in readings.items() if sum(map(bool, stamps)) == most}
    # Nobody writes `01.13.2024`, and hardly anyone `24/01/13` for the 13th of January 2024.
    if DAY_FIRST in readings and any(re.match(r"\d\d?\.\d\d?\.", text) for text in texts):
        readings.pop(MONTH_FIRST, None)
    if len(readings) > 1 and not all(re.fullmatch(r"(\d\d-\d\d(-\d\d)?)?", text) for text in texts):
        readings.pop(YEAR_FIRST, None)
    in_periods = {order: stamps for order, stamps in readings.items() if _are_periods(stamps) and not strict}
    unique: dict[str, list[Stamp | None]] = {}
    for order, stamps in (in_periods or readings).items():
        if stamps not in unique.values():
            unique[order] = stamps
    return unique


def _are_periods(stamps: Sequence[Stamp | None]) -> bool:
    """`01/01/2024`, `01/02/2024` and `01/03/2024` are three months, not three days."""
    known = [stamp for stamp in stamps if stamp and date.fromordinal(stamp.start).year in _YEARS]
    return len(set(known)) > 2 and as_periods(known)[0].grain != "day"
