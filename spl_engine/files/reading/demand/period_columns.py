"""Columns that each stand for a period: `Jan` to `Dec`, `2024-01`, `Demand 2023`, `M1` to `M36`."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from spl_engine.files.reading.demand.dates import (
    DAY_FIRST,
    GRAINS,
    ORDERS,
    Grain,
    Stamp,
    as_periods,
    likely_orders,
    stamp_in,
    stamps_of,
    tokens_of,
    without_year,
)

Groups = Mapping[str, tuple[tuple[str, bool], ...]]  # As a sheet has them.

_LONGEST = 6  # Tokens of a period: `FY 2023 Q 1`.
_FIRST_AMONG = 100  # The first period is among so many columns. A column for each part may run to thousands.
_YEAR_DAYS = 364
_TWIN = re.compile(r" \(\d\d?\)$")  # What a repeated header is given.
_SHORT_MONTH = re.compile(r"\d\d?[-/.]\d\d")
_IDLE = frozenset(("x", "sum", "summe", "von", "in", "for", "wc", "c", "e", "ending", "commencing"))


@dataclass(frozen=True)
class Series:
    """Columns whose headers differ only in their period. `stem` has their other words, such as `demand`."""

    stem: str
    stamps: dict[str, Stamp]  # By header, in the file's order.

    @property
    def names(self) -> list[str]:
        return list(self.stamps)

    @property
    def in_order(self) -> list[str]:
        is_dated = all(stamp.has_year for stamp in self.stamps.values())
        return sorted(self.stamps, key=self.stamps.__getitem__) if is_dated else self.names

    @property
    def title(self) -> str:
        first, *others = self.in_order
        return f'"{first}" {"to" if others[1:] else "and"} "{others[-1]}"' if others else f'"{first}"'


def series_in(headers: Sequence[str], groups: Groups, order: str | None = None) -> list[Series]:
    """Each of two or more columns. A year or a quarter that only sums finer columns is in none."""
    texts: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    before = ("", "")
    above = _titles_above(headers, groups)
    for place, header in enumerate(headers):
        if place == _FIRST_AMONG and not texts:
            break
        if (parts := split_header(above.get(header, "") + _TWIN.sub("", header))) is not None:
            stem, period = parts
            # `Jan`, `Jan (2)`, `Feb`, `Feb (2)` are two figures for each month, and not two years.
            is_second = parts == before and _TWIN.search(header)
            texts[stem, is_second[0] if is_second else ""][header] = period
            before = parts
    found = (_series(stem, periods, order) for (stem, _), periods in texts.items() if len(periods) > 1)
    return [each for series in found for each in series if len(each.stamps) > 1]


def _titles_above(headers: Sequence[str], groups: Groups) -> dict[str, str]:
    """Where headers repeat, the titles over them tell them apart: `Qty` and `Value`, or `Jan` and `Feb`."""
    twins = {name for header in headers if _TWIN.search(header) for name in (header, _TWIN.sub("", header))}
    if len({groups.get(name) for name in twins}) < 2:
        return {}
    return {name: "".join(f"{text} " for text, _ in titles[::-1]) for name, titles in groups.items()}


def split_header(header: str) -> tuple[str, str] | None:
    """Its other words and its period: `Qty Jan-24` gives `qty` and `jan 24`."""
    if re.fullmatch("[0-9]{1,2}", header) and int(header):
        return "", f"period {header}"
    if _SHORT_MONTH.fullmatch(header) and any(
        stamp_in(tokens_of(header), order, "month") for order in ORDERS
    ):
        return "", header
    tokens = tokens_of(header)
    for length in range(min(len(tokens), _LONGEST), 0, -1):
        for start in range(len(tokens) - length, -1, -1):
            period, rest = tokens[start : start + length], tokens[:start] + tokens[start + length :]
            is_unit = period[0] in GRAINS and tokens[start - 1 : start] in (("per",), ("pro",), ("par",))
            if not is_unit and any(stamp_in(period, order, "day") for order in ORDERS):
                text = header if not rest else ("-" if "-" in header else " ").join(period)
                return " ".join(word for word in rest if word not in _IDLE), text
    return None


def _series(stem: str, periods: dict[str, str], order: str | None) -> list[Series]:
    texts = list(periods.values())
    grain: Grain = "month" if all(map(_SHORT_MONTH.fullmatch, texts)) else "day"
    if order is not None:
        read = stamps_of(texts, order, grain)
    else:
        readings = likely_orders(texts, grain)
        # Columns run in order of time, which settles what a log leaves open.
        ranked = sorted(readings, key=lambda name: (not _is_in_order(readings[name]), name != DAY_FIRST))
        read = readings[ranked[0]]
    stamps = {name: stamp for name, stamp in zip(periods, read, strict=True) if stamp is not None}
    days = {name: stamp for name, stamp in stamps.items() if stamp.grain == "day"}
    stamps |= dict(zip(days, as_periods(list(days.values())), strict=True))
    # In `Jan-24`, `Feb`, `Mar`, only some say the year, and their order must tell the rest.
    yearless = {stamp.grain for stamp in stamps.values() if not stamp.has_year} - {"year"}
    stamps |= {
        name: without_year(stamp)
        for name, stamp in stamps.items()
        if stamp.has_year and stamp.grain in yearless
    }
    first: dict[str, Stamp] = {}
    second: dict[str, Stamp] = {}
    stamps, seen = _finest(stamps), set()
    is_whole_year = sum(stamp.end - stamp.start for stamp in set(stamps.values())) >= _YEAR_DAYS
    for name, stamp in stamps.items():
        is_next_year = is_whole_year and not stamp.has_year
        (second if stamp in seen and not is_next_year else first)[name] = stamp
        seen.add(stamp)
    return [Series(stem, first), Series(stem, second)]


def _is_in_order(stamps: list[Stamp | None]) -> bool:
    known = [stamp for stamp in stamps if stamp is not None]
    return sorted(known) in (known, known[::-1])


def _finest(stamps: dict[str, Stamp]) -> dict[str, Stamp]:
    """`2022` and `2023` are kept beside the months of 2024, but `2024` is their total."""
    grains = sorted(
        {(stamp.grain, stamp.has_year): stamp.end - stamp.start for stamp in stamps.values()}.items(),
        key=lambda each: each[1],
    )
    kept: dict[str, Stamp] = {}
    for kind, _ in grains:
        own = {name: stamp for name, stamp in stamps.items() if (stamp.grain, stamp.has_year) == kind}
        if not kept:
            kept = own if len(own) > 1 else {}
        elif kind[1] and all(stamp.has_year for stamp in kept.values()):
            finer = list(kept.values())
            kept |= {
                name: stamp
                for name, stamp in own.items()
                if not any(stamp.start < other.end and other.start < stamp.end for other in finer)
                and not re.search("(?i)f(y|iscal)|gj", name)  # Its months are not the calendar year's.
            }
    return {name: stamp for name, stamp in stamps.items() if name in kept}


def gaps_in(stamps: Iterable[Stamp]) -> int:
    """The days between these periods that none of them covers."""
    gaps = (after.start - before.end for before, after in pairwise(sorted(set(stamps))))
    return sum(gap for gap in gaps if gap > 3)
