"""The column that says when each call was made, or the two that do: `Posting date`, `Year` and `Month`."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd

from spl_engine.files.reading.demand.dates import (
    GRAINS,
    PERIOD_WORDS,
    Dates,
    Grain,
    Stamp,
    are_years,
    distinct_dates,
    likely_orders,
    tokens_of,
)
from spl_engine.files.reading.layout.header_words import key_of, words_of
from spl_engine.files.reading.sheet import is_blank


class Sign(IntEnum):
    """How surely a header says that its dates are the calls'."""

    CALLS = 0  # `Posting date`
    DATES = 1  # `Date`, `Month`
    EVENTS = 2  # `Created`, `Delivery date`
    SILENT = 3  # Only the cells are dates.


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_DATE = _words(
    "date dates datum dat dt fecha data dato day tag jour dia giorno dag timestamp datetime time when zeitpunkt "
    "zeitraum дата"
)
_GRAINS: dict[str, Grain] = {word: grain for word, grain in GRAINS.items() if len(word) > 1}
_GRAINS |= {"yyyy": "year", "yy": "year", "mm": "month", "yyyymm": "month", "gjahr": "year", "spmon": "month"}
_GRAINS |= {"yearmonth": "month", "calmonth": "month", "calweek": "week", "yearweek": "week", "ym": "month"}
_GRAINS |= dict.fromkeys(PERIOD_WORDS - {"p"}, "month")
_CALLS = _words(
    "call calls posting posted pstng post buchung buchungs issue issued failure failed fault demand usage used "
    "consumption consumed transaction trans txn trx movement order ordered request requested incident ticket "
    "breakdown replacement replaced bedarfs verbrauchs entnahme ausgabe auftrags bestell storungs warenausgangs "
    "commande sortie appel consommation pedido consumo ordine budat"
)
_EVENTS = _words(
    "created creation opened open reported logged raised closed completed resolved ship shipped shipping shipment "
    "dispatch dispatched delivery delivered liefer document doc beleg entry invoice rechnungs sales sale service "
    "repair visit job event activity erdat bldat cpudt wadat livraison entrega consegna"
)
_OTHERS = _words(
    "last latest first next prev previous updated update modified changed change edited revised reviewed review "
    "contract vertrags install installed installation installations commissioned commissioning valid validity "
    "gultig effective warranty expiry expires expiration since seit birth born built build manufacture "
    "manufactured manufacturing bau model launch introduced eol eos as stand snapshot export exported extract "
    "extracted report printed run load loaded import imported anderungs geandert renewal founded purchase lead"
)
_PLAIN = _words(
    "of the on at de du del di da la am fiscal financial calendar cal kalender accounting no nr number name iso "
    "utc local dd yyyymmdd key id goods work"
)
_BOUNDS = _words("start end from to ending starting beginning commencing begin")
_COMPOUND = re.compile(r"(?<=\w{3})(?=(?:datum|date|monat|jahr|periode|woche)$)")
_SHORT_DATE = re.compile(r"20\d\d(?:\d{4}|[-/]\d\d)|\d\d/20\d\d|[^\W\d]{3,9}[ -]20\d\d")
_WIDEST, _SAMPLE = 60, 30
_MOSTLY = 0.7


@dataclass(frozen=True, eq=False)
class DateColumn:
    """`readings` has a stamp for each of the distinct `dates`, in each order that they may be written in."""

    names: tuple[str, ...]
    sign: Sign
    dates: Dates
    readings: Mapping[str, list[Stamp | None]]
    grain: Grain | None

    def rows_by_stamp(self, stamps: list[Stamp | None]) -> Counter[Stamp]:
        rows: Counter[Stamp] = Counter()
        for stamp, count in zip(stamps, np.bincount(self.dates.codes).tolist(), strict=True):
            if stamp is not None:
                rows[stamp] += count
        return rows


def header_sign(header: str) -> tuple[Sign, Grain | None] | None:
    """And what a bare number in it counts. None where it names some other date, such as `Install date`."""
    words = {part for word in words_of(re.sub(r" \(\d+\)$", "", header)) for part in _parts(word)}
    if words & _OTHERS:
        return None
    grains = {_GRAINS[word] for word in words if word in _GRAINS}
    by_length: tuple[Grain, ...] = ("week", "month", "quarter", "half", "year")
    grain = next((each for each in by_length if each in grains), "day" if words & _DATE else None)
    rest = words - _DATE - _GRAINS.keys() - _PLAIN - (_BOUNDS if grains or words & _CALLS else set())
    if rest - _CALLS - _EVENTS or not (grain or rest):
        return Sign.SILENT, None
    if grain is None and key_of(header) in ("budat", "erdat", "bldat", "cpudt", "wadat"):
        grain = "day"
    return (Sign.CALLS if rest & _CALLS else Sign.EVENTS if rest else Sign.DATES), grain


def _parts(word: str) -> list[str]:
    """`Buchungsdatum` is two words."""
    return [word] if word in _GRAINS or word in _OTHERS else _COMPOUND.sub(" ", word).split()


def dated_headers(columns: Mapping[str, np.ndarray], names: Iterable[str]) -> dict[str, Sign]:
    """Those whose first cells are dates or periods, the likeliest to be the calls' first."""
    found = {}
    for name in list(names)[:_WIDEST]:
        if (said := header_sign(name)) is not None and (sign := _sign_of(columns[name], *said)) is not None:
            found[name] = sign
    return dict(sorted(found.items(), key=lambda each: each[1]))


def _sign_of(cells: np.ndarray, sign: Sign, grain: Grain | None) -> Sign | None:
    """The header's, or None where the cells are no dates."""
    sample = cells[:: max(len(cells) // _SAMPLE, 1)]
    dates = distinct_dates(sample[~is_blank(sample)])
    if not dates.texts:
        return None
    # Under a header that doesn't say so, `2023` and `May` may be anything, and `2023-05` an order's number.
    if is_short := grain is None and len(tokens_of(dates.texts[0])) < 3:
        if not (_SHORT_DATE.fullmatch(dates.texts[0]) or (sign < Sign.SILENT and are_years(sample))):
            return None
        sign, grain = Sign.SILENT, "day"
    stamps = next(iter(likely_orders(dates.texts, grain).values()))
    is_date = np.array([bool(stamp and (grain or stamp.grain == "day")) for stamp in stamps])
    return sign if is_date[dates.codes].mean() >= (1 if is_short else _MOSTLY) else None


def date_column(columns: Mapping[str, np.ndarray], name: str, dated: Mapping[str, Sign]) -> DateColumn:
    """With its fellow among `dated`, where one holds the year and the other the month or the week."""
    sign, grain = header_sign(name) or (Sign.SILENT, None)
    column = _read((name,), sign, distinct_dates(columns[name]), grain or "day")
    for other in dated:
        if other != name and (_is_year(column) or _lacks_year(column)):
            fellow = _read((other,), sign, distinct_dates(columns[other]), _grain_of(other))
            year, part = (column, fellow) if _is_year(column) else (fellow, column)
            if _is_year(year) and _lacks_year(part):
                return _read((*year.names, *part.names), sign, _joined(year, part), part.grain)
            if _is_year(column) and dated[other] <= Sign.DATES and not _is_year(fellow):
                return fellow  # It says more than the year does.
    return column


def _grain_of(name: str) -> Grain:
    said = header_sign(name)
    return (said and said[1]) or "day"


def _read(names: tuple[str, ...], sign: Sign, dates: Dates, grain: Grain | None) -> DateColumn:
    return DateColumn(names, sign, dates, likely_orders(dates.texts, grain), grain)


def _stamps(column: DateColumn) -> list[Stamp]:
    return [stamp for stamp in next(iter(column.readings.values())) if stamp is not None]


def _is_year(column: DateColumn) -> bool:
    return all(stamp.grain == "year" for stamp in _stamps(column))


def _lacks_year(column: DateColumn) -> bool:
    return not any(stamp.has_year or stamp.grain == "year" for stamp in _stamps(column))


def _joined(year: DateColumn, part: DateColumn) -> Dates:
    codes, pairs = pd.factorize(year.dates.codes * len(part.dates.texts) + part.dates.codes)
    years = [next(iter(re.findall(r"\d+", text)), "") for text in year.dates.texts]
    years = [text if len(text) in (0, 4) else f"20{text:0>2}" for text in years]
    places = (divmod(pair, len(part.dates.texts)) for pair in pairs.tolist())
    return Dates([f"{years[first]} {part.dates.texts[second]}".strip() for first, second in places], codes)
