"""What a header, a title, a cell or the user says of a figure's unit."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import takewhile
from typing import Any, Literal

from spl_engine.files.reading.figures.unit_words import (
    CURRENCIES,
    KM,
    KMH,
    MEASURES,
    SECONDS,
    Term,
    is_one,
    terms_of,
)
from spl_engine.files.reading.layout.header_words import words_of


@dataclass(frozen=True)
class Quantity:
    """What a field measures. `usual` names its common units, our own first."""

    sense: Literal["time", "length", "speed", "money", "count", "share"]
    usual: tuple[str, ...]
    is_rate: bool = False  # So much in a period.
    is_by_piece: bool = False


_YEARLY = ("per year", "per quarter", "per month", "per week", "per day")
_HOURS = Quantity("time", ("hours", "minutes", "seconds", "days"))
_DAYS = Quantity("time", ("days", "working days", "weeks", "months", "hours"))
_CALLS = Quantity("count", ("calls", *_YEARLY, "thousands", "thousands per year"), is_rate=True)
_UNITS = Quantity("count", ("units", "thousands"))
_SHARE = Quantity("share", ("fractions", "percent"))
_SHIPMENT = Quantity("money", ("per shipment", "thousands", "cents"))
_HOLDING = ("per year", "per month", "per week", "per day", "thousands per year", "percent of value per year")
QUANTITIES = {
    **dict.fromkeys(("hours", "window_hours", "emergency_hours"), _HOURS),
    "mtbf_hours": Quantity("time", ("hours", "days", "months", "years")),
    **dict.fromkeys(("lead_time_days", "transit_days", "days"), _DAYS),
    **dict.fromkeys(("demand", "rate"), _CALLS),
    **dict.fromkeys(
        ("max_stock", "max_units", "level", "plant_stock", "on_hand", "count", "quantity"), _UNITS
    ),
    **dict.fromkeys(("fill_rate", "share", "min_in_time"), _SHARE),
    **dict.fromkeys(("cost", "emergency_cost"), _SHIPMENT),
    "handling_cost": Quantity("money", ("per call", "thousands", "cents")),
    "fixed_cost": Quantity(
        "money",
        (*_YEARLY[:4], "thousands per year", "thousands per month", "millions per year"),
        is_rate=True,
    ),
    "holding_cost": Quantity("money", _HOLDING, is_rate=True, is_by_piece=True),
    "value": Quantity(
        "money", ("per unit", "per 100 units", "per 1,000 units", "thousands", "cents"), is_by_piece=True
    ),
    "km": Quantity("length", ("km", "metres", "miles", "feet", "nautical miles")),
    "speed_kmh": Quantity("speed", ("km/h", "mph")),
}
SIZES = {"time": SECONDS, "length": KM, "speed": KMH}
_BRACKETS = re.compile(r"\((.*?)\)|\[(.*?)\]|\{(.*?)\}")
_IN = ("in", "en", "em", "i")
_POINTING = words_of("last this next same first prior previous current")  # `Window (next day)`
_MEANS = ("avg", "average", "mean", "durchschnitt", "mittel", "moyenne", "media", "promedio")
_OF_VALUE = words_of("value price cost wert wertes vom des du la valeur del valor")
_NO_UNITS = words_of("actuals suppliers vendors notes roads imports parts spares terms gis sales")


@dataclass(frozen=True)
class Statement:
    """What some words say of one field's unit. Each part is empty where they are silent on it."""

    measure: str = (
        ""  # `weeks`, `miles`, `percent`; of a holding cost, `percent` or `fractions` of the value.
    )
    scale: str = ""
    period: str = ""
    span: int = 1  # The number of periods: `Calls (6 months)`.
    lot: int = 0  # The pieces that a price is for.
    is_plain: bool = False  # They name our own unit of money or of a count: `per unit`, `calls`.
    currency: frozenset[str] = frozenset()
    unclear: str = ""  # The words that look like a unit, but are none that we can convert.
    rest: tuple[str, ...] = ()  # The words that are no part of the unit.

    @property
    def says_unit(self) -> bool:
        return bool(self.measure or self.scale or self.period or self.lot or self.is_plain)

    def over(self, other: "Statement") -> "Statement":
        """This, with the other's word on whatever it leaves open."""
        timed = self if self.period else other
        return Statement(
            self.measure or other.measure,
            self.scale or ("" if self.measure else other.scale),
            timed.period,
            timed.span,
            self.lot or other.lot,
            self.is_plain or other.is_plain,
            self.currency or other.currency,
            self.unclear or other.unclear,
        )


@lru_cache(maxsize=8192)
def statement_in(text: str, field: str, is_unit: bool = False) -> Statement:
    """Of a header, whose brackets win over its other words. With `is_unit`, all of the text is as if in brackets."""
    pieces = _BRACKETS.split(text[:200])
    if len(pieces) == 1 and not is_unit and all(map(_is_idle, terms_of(pieces[0]))):
        return Statement(rest=words_of(text))
    if is_unit:
        pieces = ["", " ".join(filter(None, pieces))]
    said = _Phrase(" ".join(pieces[::4]), field, is_aside=False).read()
    rest = said.rest
    for aside in filter(None, (piece for at, piece in enumerate(pieces) if at % 4)):
        for part in re.split(r";|,(?!\d)", aside):
            inside = _Phrase(part, field, is_aside=True).read()
            said = inside.over(said)
            is_meaning = inside.is_plain and not is_unit and not QUANTITIES[field].is_by_piece
            rest += (
                words_of(part) if is_meaning else inside.rest
            )  # `Handling cost (per site)` is another figure.
    return replace(said, rest=rest)


def _is_idle(term: Term) -> bool:
    """Most headers have no word that could be part of a unit, and a matrix has thousands of headers."""
    is_plain = term.sense in ("word", "piece", "each", "remark")
    return is_plain and len(term.text) > 1 and term.text not in ("mm", "mil", "fraction", "fractions")


_END = Term((), "remark")


class _Phrase:
    """The words inside one pair of brackets, which `is_aside`, or those outside all, read from left to right."""

    def __init__(self, text: str, field: str, is_aside: bool) -> None:
        self.text, self.field, self.is_aside = text.strip(), field, is_aside
        self.quantity = QUANTITIES[field]
        self.terms = list(terms_of(text))
        self.said = Statement()
        self.taken: set[int] = set()

    def read(self) -> Statement:
        sense = self.quantity.sense
        step = self._measure if sense in SIZES else self._share if sense == "share" else self._amount
        for at, term in enumerate(self.terms):
            if at not in self.taken:
                step(at, term)
        for at in sorted(self.taken):
            if self._at(at - 1).text in (*_IN, "x", "de", "di", "of"):
                self.taken.add(at - 1)
        left = (term for at, term in enumerate(self.terms) if at not in self.taken)
        return replace(self.said, rest=tuple(word for term in left for word in term.words if word.isalnum()))

    def _at(self, at: int) -> Term:
        return self.terms[at] if 0 <= at < len(self.terms) else _END

    def _take(self, *places: int, **parts: Any) -> None:
        """Two different words on one part, as in `(days/weeks)`, leave it unclear."""
        earlier = {part: getattr(self.said, part) for part in ("measure", "scale", "period")}
        if self.is_aside and any(word and parts.get(part, word) != word for part, word in earlier.items()):
            self._doubt()
        self.said = replace(self.said, **parts)
        self.taken.update(places)

    def _doubt(self, *places: int) -> None:
        self.said = replace(self.said, unclear=self.text)
        self.taken.update(places)

    def _is_due(self, at: int) -> bool:
        """Whether a unit is to be expected here: at the end, and in brackets after no word of another kind."""
        before, after = self.terms[:at], self.terms[at + 1 :]
        if self._at(at - 1).text in _POINTING:
            return False
        after = list(takewhile(lambda term: term.text not in ("by", "via"), after))
        if any(term.sense in ("word", "each") for term in after) or self._is_label(at):
            return False
        if self.terms[at].text == "at" and after:
            return False
        return (
            not self.is_aside or self._at(at - 1).text in _IN or all(term.sense != "word" for term in before)
        )

    def _is_only(self, at: int) -> bool:
        return all(term.sense in ("currency", "scale") for term in self.terms[:at] + self.terms[at + 1 :])

    def _is_label(self, at: int) -> bool:
        """`Week 12`, `Year 2025`."""
        term = self._at(at)
        return self._at(at + 1).sense == "figure" and term.sense == "time" and is_one(term)

    def _follows_amount(self, at: int) -> bool:
        """As in the remarks `(5 day week)` and `over 500 k€`. A year is no amount."""
        before = self._at(at - 1)
        return before.sense == "figure" and not re.fullmatch(r"20\d\d", before.text)

    def _measure(self, at: int, term: Term) -> None:
        if self._follows_amount(at):
            if term.sense == self.quantity.sense and self.text.startswith(
                ("100 ", "1000 ", "1,000 ", "1.000 ")
            ):
                self._doubt()
        elif term.text in ("m", "s", "t", "j", "min", "mn") and self.quantity.sense == "time":
            self._short_time(at, term)
        elif term.sense == self.quantity.sense:
            is_remark = (
                self._at(at - 1).text in _POINTING
                or (self._at(at - 1).sense == "time" and self._follows_amount(at - 1))
                or (self._is_label(at) and len(self._at(at + 1).text) < 3)
                or (term.is_weak and term.meaning == "years" and not self.is_aside)
                or (term.is_weak and term.meaning == "working days" and self.quantity is _HOURS)
            )
            if not is_remark and (not term.is_weak or self._is_due(at)):
                self._take(at, measure=term.meaning)
        elif self.is_aside and self._is_strange(at, term):
            self._doubt()

    def _short_time(self, at: int, term: Term) -> None:
        """`m` is minutes in a trip and months in a lead time, and `min` may be a minimum."""
        in_hours = self.quantity is _HOURS
        if term.text == "min" and (self._at(at + 1).sense == "time" or not self._is_due(at)):
            self.taken.update([at] * in_hours)
        elif self._is_due(at):
            meanings = {"m": "minutes", "min": "minutes", "mn": "minutes", "s": "seconds", "j": "days"}
            if not in_hours:
                meanings = {"t": "days", "j": "days"} | ({"m": "months"} if "lead" in self.field else {})
            if term.text in meanings and (self.is_aside or in_hours):
                self._take(at, measure=meanings[term.text])
            elif self.is_aside:
                self._doubt()

    def _is_strange(self, at: int, term: Term) -> bool:
        """A unit of something else, or a lone plural, such as `(sprints)`."""
        if term.sense == "foreign" or (term.sense == "scale" and len(self.terms) == 1):
            return True
        if any(other.sense != "remark" for other in self.terms[:at] + self.terms[at + 1 :]):
            return False
        if term.sense in SIZES:
            return not term.is_weak
        is_plural = re.fullmatch(r"[a-z]{3,}[^sui]s", term.text) and term.text in self.text
        return term.sense == "word" and (term.text == "mil" or bool(is_plural and term.text not in _NO_UNITS))

    def _share(self, at: int, term: Term) -> None:
        if term.sense == "percent":
            self._take(at, measure="percent")
        elif term.text in ("fraction", "fractions"):
            self._take(at, measure="fractions")

    def _amount(self, at: int, term: Term) -> None:
        is_money = self.quantity.sense == "money"
        if term.sense == "per":
            self._per(at)
        elif term.sense == "currency" and is_money:
            self._take(at, currency=CURRENCIES[term.text])
        elif term.sense == "percent" or term.text in ("fraction", "fractions"):
            self._of_value(at, term)
        elif term.sense == "period" and self.quantity.is_rate:
            if not term.is_weak or self._is_due(at):
                self._take(at, period=term.meaning)
        elif term.sense == "time" and self.quantity.is_rate and term.text != "min":
            self._period(at, term)
        elif term.sense == "foreign" or (term.sense == "period" and self.is_aside and is_money):
            self._doubt()
        elif term.sense in ("piece", "each") and self.is_aside and self._is_only(at):
            self._take(at, is_plain=True)
        elif not self._follows_amount(at):
            self._scale(at, term)

    def _scale(self, at: int, term: Term) -> None:
        before, after = self._at(at - 1), self._at(at + 1)
        is_money = self.quantity.sense == "money"
        beside_currency = is_money and "currency" in (before.sense, after.sense)
        is_alone = self.is_aside and all(
            other.sense in ("remark", "per", "time", "period", "piece")
            for other in self.terms
            if other is not term
        )
        if term.sense == "scale":
            is_capital = term.text == "k" and not self.is_aside and re.search(r"(?<!in)\WK\b", self.text)
            if term.meaning == "cents" and not is_money:
                return
            if not term.is_weak or beside_currency or (self._is_due(at) and not is_capital):
                self._take(at, scale=term.meaning)
            elif self._is_due(at):
                self._doubt()  # `Price K` may be list K.
        elif term.text in ("1000", "1000000"):
            if beside_currency or is_alone or before.text in (*_IN, "x"):
                self._take(at, scale="thousands" if term.text == "1000" else "millions")
        elif term.text in ("t", "m", "mm") and beside_currency:
            self._take(at, scale="thousands" if term.text == "t" else "millions")
        elif term.text in ("p", "c") and is_money and (beside_currency or (is_alone and term.text == "p")):
            self._take(at, scale="cents")
        elif term.text == "miles" and (self.field != "cost" or self._at(at + 2).sense == "currency"):
            if self.is_aside or beside_currency or before.text == "en" or after.text == "de":
                self._take(at, scale="thousands")
        elif term.text in ("m", "mm", "mil", "miles") and (is_alone or beside_currency):
            self._doubt(at)  # Millions or a month; a thousand in Spanish, but a million in English.

    def _period(self, at: int, term: Term) -> None:
        """With no `per` before it: `Demand month`, `Calls (6 months)`."""
        before = self._at(at - 1)
        if self._is_label(at) or SECONDS[term.meaning] < SECONDS["days"]:
            return
        if before.sense == "time" or self._at(at + 1).sense == "time":
            return
        if before.sense == "figure" and 0 < int(before.text[:9]) < 1000:
            if not any(other.text in _MEANS for other in self.terms):
                self._take(at - 1, at, period=term.meaning, span=int(before.text[:9]))
            elif term.meaning != "years" and not any(
                other.sense in ("per", "period") for other in self.terms
            ):
                self._doubt()  # A mean over 12 months may be a month's or a year's.
        elif is_one(term):
            is_whole_word = len(term.text) > 3 or term.text in ("day", "yr", "wk", "mth", "qtr")
            if not term.is_weak or (is_whole_word and self._at(at + 1).sense != "word"):
                self._take(at, period=term.meaning)
        elif self.is_aside and len(self.terms) == 1 and not term.is_weak:
            self._doubt()

    def _per(self, at: int) -> None:
        end = at + 1 + (self._at(at + 1).sense == "figure")
        count = int(self._at(at + 1).text[:9]) if end > at + 1 else 1
        what, is_money = self._at(end), self.quantity.sense == "money"
        if what.text in ("hundred", "thousand", "mille", "tausend"):
            count, end = (100 if what.text == "hundred" else 1000), end + 1
            what = self._at(end)
        places = range(at, end + 1)
        period = what.meaning if what.sense == "time" else ""
        if what.text == "a" and self._at(end + 1) is _END and self._at(at - 1).text != "n":
            period = "years"
        if period and self.quantity.is_rate and 0 < count < 1000 and not self._is_label(end):
            if SECONDS[period] >= SECONDS["days"]:
                self._take(*places, period=period, span=count)
            else:
                self._doubt()  # Of a day's hours, we don't know how many are worked.
        elif (
            self.quantity.is_by_piece
            and count > 1
            and (what.sense == "piece" or str(count).strip("0") == "1")
        ):
            self._take(*places[: None if what.sense == "piece" else -1], lot=count)
        elif what.sense == "piece" and self.quantity.is_by_piece:
            self._take(*places, is_plain=True)
        elif what.sense in ("piece", "each") and count == 1:
            if self.is_aside:
                self._take(*places, is_plain=True)
        elif (
            (what.sense in ("time", "length", "foreign") and not self._is_label(end) and what.text != "an")
            or what.text in MEASURES
            or count in (100, 1000)
            or (is_money and self._at(at - 1).sense == "currency" and self.is_aside and what.sense == "word")
            or (self.quantity.is_rate and what.text in ("j", "q") and self._is_due(end))
        ):
            self._doubt()
            self.terms[end : end + 1] = [replace(what, sense="word")]

    def _of_value(self, at: int, term: Term) -> None:
        if self._at(at - 1).sense == "figure" or any(
            each.text in ("vat", "mwst", "tva") for each in self.terms
        ):
            return  # A remark, such as `(at 25%)`.
        if self.field != "holding_cost":
            self._doubt()
            return
        places = [place for place in range(at + 1, len(self.terms)) if self.terms[place].text in _OF_VALUE]
        places = places if self._at(at + 1).sense != "word" or self._at(at + 1).text in ("vom", "des") else []
        places += [place - 1 for place in places if self._at(place - 1).sense == "piece"]
        self._take(at, *places, measure="percent" if term.sense == "percent" else "fractions")
