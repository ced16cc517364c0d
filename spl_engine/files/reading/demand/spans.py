"""How long a period some dates cover. A log starts before its first call, and ends after its last."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from spl_engine.files.reading.demand.dates import MONTHS_IN, Stamp, as_periods, month_of

_YEAR, _MONTH = 365.25, 365.25 / 12
_REAL = range(date(1971, 1, 1).toordinal(), date(2069, 1, 1).toordinal())  # Others stand for "no date".
_QUIET_GAPS = 3  # So many mean gaps between calls may lie at the two ends together.
_HOLIDAYS = 0.04  # And so much of the span.
_OVERSHOOT_DAYS = 2.5
_MANY_DAYS, _SHORTEST_DAYS = 20, 26  # A log of less than a year needs both to show its length.
_MANY_ROWS = 30
# Periods that show a short span in few rows: named as such, or as days, which may be firsts of months by chance.
_FEWEST = {"week": (4, 13), "month": (3, 6), "quarter": (2, 4)}
_NEAR = 0.75  # A span that fills this much of its rounded period bears it out.
_STRAY_SHARE = 0.02
_CHANCE = 0.005  # A gap is too long where calls at random would leave one so seldom.
_FEW_ROWS, _FAR_DAYS = 8, 4 * _YEAR


@dataclass(frozen=True)
class Span:
    """`years` is rounded. Where it is not `is_sure`, the dates are too few to show the period.

    `strays` were left out, and `hole` has the two ends of a long stretch with no call.
    """

    years: float
    first: Stamp
    last: Stamp
    is_sure: bool
    strays: frozenset[Stamp] = frozenset()
    hole: tuple[Stamp, Stamp] | None = None


def span_of(rows: Mapping[Stamp, int]) -> Span | None:
    """`rows` counts the rows of each date. None where none is a real one."""
    real = sorted(stamp for stamp in rows if stamp.start in _REAL)
    if not real:
        return None
    kept = _without_strays(real, np.array([rows[stamp] for stamp in real]))
    count = sum(rows[stamp] for stamp in kept)
    years, is_sure = _rounded(sorted(set(as_periods(kept))), count, were_days=kept[0].grain == "day")
    return Span(years, kept[0], kept[-1], is_sure, frozenset(rows) - frozenset(kept), _hole(kept, count))


def _gaps(stamps: Sequence[Stamp]) -> np.ndarray:
    """The days with no call after each but the last."""
    ends = np.maximum.accumulate([stamp.end for stamp in stamps])
    return np.maximum(np.array([stamp.start for stamp in stamps])[1:] - ends[:-1], 0)


def _longest_gap(days: float, count: int) -> float:
    """Beside `count` calls in `days`, a further gap is over g with probability (1 + g / days) ^ (1 - count)."""
    by_chance = days * (_CHANCE ** (-1 / max(count - 1, 1)) - 1)
    return max(min(by_chance, 2 * days), _FAR_DAYS if count < _FEW_ROWS else 0.08 * days, _MONTH)


def _without_strays(stamps: list[Stamp], counts: np.ndarray) -> list[Stamp]:
    """From the middle rows outwards, as far as the first gap that chance doesn't explain."""
    total = int(counts.sum())
    if total < 3:
        return stamps
    few, gaps = max(int(total * _STRAY_SHARE), 1), _gaps(stamps)
    low, high = np.searchsorted(counts.cumsum(), [few + 1, total - few]).tolist()
    longest = _longest_gap(stamps[high].end - stamps[low].start, total - 2 * few)
    if high > low and total >= _FEW_ROWS:
        longest = max(longest, 2 * float(np.median(gaps[low:high])))  # Calls may be posted in batches.
    while low and gaps[low - 1] <= longest:
        low -= 1
    while high < len(gaps) and gaps[high] <= longest:
        high += 1
    return stamps[low : high + 1]


def _hole(stamps: list[Stamp], count: int) -> tuple[Stamp, Stamp] | None:
    gaps = _gaps(stamps)
    if not len(gaps):
        return None
    place, days = int(gaps.argmax()), stamps[-1].end - stamps[0].start
    gap = float(gaps[place])
    is_unlikely = len(gaps) * (1 - gap / days) ** (count - 2) < _CHANCE
    is_long = gap > 2 * _YEAR or (is_unlikely and gap > max(days / 4, 3 * float(np.median(gaps)), _MONTH))
    return (stamps[place], stamps[place + 1]) if is_long else None


def _rounded(stamps: list[Stamp], count: int, were_days: bool) -> tuple[float, bool]:
    """Whole years if the quiet at both ends allows it, else whole months, else as it stands."""
    days = max(stamp.end for stamp in stamps) - stamps[0].start
    grain, empty = stamps[0].grain, float(_gaps(stamps).sum())
    is_daily = grain == "day"
    # Rows that fill their months leave no doubt about the ends, and many rows leave little.
    calls = len(stamps) if is_daily else count
    quiet = _QUIET_GAPS * empty / max(calls - 1, 1) + (_HOLIDAYS * days if is_daily else 0) + _OVERSHOOT_DAYS
    over = 7 if grain in ("day", "week") and days > _YEAR else _OVERSHOOT_DAYS
    years, months = (
        max(math.ceil((days - over) / _YEAR), 1),
        max(math.ceil((days - _OVERSHOOT_DAYS) / _MONTH), 1),
    )
    if years * _YEAR <= days + quiet:
        return years, days >= _NEAR * years * _YEAR or (days > _YEAR and _are_whole_years(stamps, years))
    if days > _YEAR:
        is_sure = True
    elif is_daily:
        is_sure = len(stamps) >= _MANY_DAYS and days >= _SHORTEST_DAYS
    else:
        least = 2 if count >= _MANY_ROWS else _FEWEST.get(grain, (2, 2))[were_days]
        is_sure = len(stamps) >= least and (empty <= days / 4 or count >= _MANY_ROWS)
    if not is_sure and is_daily and 14 < days < 3 * _MONTH:
        return math.ceil(days / 7) * 7 / 365, False
    return (months / 12 if months * _MONTH <= days + quiet else days / 365), is_sure


def _are_whole_years(stamps: list[Stamp], years: int) -> bool:
    return len({month_of(stamp.start) // 12 for stamp in stamps}) == years


def years_in(stamps: Sequence[Stamp]) -> float:
    """The sum of their lengths. 52 weeks are a year."""
    months = sum(MONTHS_IN.get(stamp.grain, 0) for stamp in stamps)
    days = sum(stamp.end - stamp.start for stamp in stamps if stamp.grain not in MONTHS_IN)
    nearest = round(days / _MONTH)
    if nearest and abs(nearest * _MONTH - days) <= (7 if nearest % 12 == 0 else _OVERSHOOT_DAYS):
        months, days = months + nearest, 0
    return months / 12 + days / 365


def from_longest_gap(stamps: Sequence[Stamp]) -> list[Stamp]:
    """Months or weeks of no stated year run on over New Year where that is shorter: Nov, Dec, Jan."""
    if any(stamp.has_year for stamp in stamps):
        return list(stamps)
    ordered = sorted(set(stamps))
    gaps = _gaps(ordered)
    year = 364 if ordered[0].grain == "week" else 365
    around = ordered[0].start + year - ordered[-1].end
    if not len(gaps) or not 0 <= around < gaps.max() - 3:
        return list(stamps)
    turn = ordered[int(gaps.argmax())]
    return [
        Stamp(stamp.start + year, stamp.end + year, stamp.grain, False) if stamp <= turn else stamp
        for stamp in stamps
    ]
