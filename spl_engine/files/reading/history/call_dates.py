"""When each row of a history happened. Every date matters, so none is guessed."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import date

import numpy as np

from spl_engine.errors import listed
from spl_engine.files.reading.demand.date_columns import DateColumn, date_column, dated_headers
from spl_engine.files.reading.demand.dates import Stamp, as_periods, likely_orders
from spl_engine.files.reading.demand.demand_period import ORDER_TITLES
from spl_engine.files.reading.demand.spans import from_longest_gap, span_of
from spl_engine.files.reading.doubts import warn_of_rows
from spl_engine.files.reading.problems import Question, quoted
from spl_engine.files.reading.reading import Reading
from spl_engine.files.reading.strangers import leave_out_or_ask

_DAY_AND_MONTH = re.compile(r"\d\d?\W*[^\W\d]{3,}\.?")
_EARLIEST = date(1971, 1, 1).toordinal()  # An earlier one stands for "no date".
_FEWEST_PERIODS = {"week": 13, "month": 3}  # Fewer days may fall a week or a month apart by chance.


def last_day() -> int:
    """The latest that a call may be dated. In some time zone it is tomorrow."""
    return date.today().toordinal() + 1


def find_date_column(reading: Reading) -> str | None:
    if "date" in reading.source.columns:
        return reading.columns.get("date")
    columns = reading.sheet.columns
    free = [*reading.unused(), *filter(None, [reading.columns.get("date")])]
    if not (dated := dated_headers(columns, free)):
        return reading.columns.get("date")
    found: dict[str, DateColumn] = {}
    for name in (name for name, sign in dated.items() if sign == min(dated.values())):
        column = date_column(columns, name, dated)
        if not any(_are_alike(column, other) for other in found.values()):
            found[column.names[-1]] = column
    by_day = [name for name, column in found.items() if _grain_of(column) == "day"]
    if len(options := by_day or list(found)) > 1:
        text = f"{listed([quoted(name) for name in options])} could each date the calls. Say which does."
        raise Question(f"{reading.label}: {text}", "columns.date", options)
    return options[0]


def _are_alike(one: DateColumn, other: DateColumn) -> bool:
    return one.dates.texts == other.dates.texts and np.array_equal(one.dates.codes, other.dates.codes)


def _grain_of(column: DateColumn) -> str:
    return next((stamp.grain for stamp in next(iter(column.readings.values())) if stamp), "")


def read_dates(reading: Reading) -> None:
    """Give each row its `start` as an ordinal, and its `days` where it stands for a longer period."""
    name, columns = reading.columns["date"], reading.sheet.columns
    column = date_column(columns, name, dated_headers(columns, [name, *reading.unused()]))
    stamps = _in_order(reading, column)
    if column.grain == "day":  # `13 Jan` lacks its year, and is not a month of 2013.
        stamps = [
            None if _DAY_AND_MONTH.fullmatch(text) else at
            for text, at in zip(column.dates.texts, stamps, strict=True)
        ]
    known = [stamp for stamp in stamps if stamp and (stamp.start >= _EARLIEST or not stamp.has_year)]
    meant = dict(zip(known, _as_meant(reading, known), strict=True)) if known else {}
    stamps = [stamp and meant.get(stamp) for stamp in stamps]
    codes = column.dates.codes
    days = np.array(
        [stamp.end - stamp.start if stamp and stamp.grain != "day" else np.nan for stamp in stamps]
    )
    starts = np.array([stamp.start if stamp else 0 for stamp in stamps])
    reading.values |= {"start": starts[codes], "written": np.array(column.dates.texts, dtype=object)[codes]}
    reading.values.setdefault("days", days[codes])
    _leave_out(
        reading, reading.values["start"] == 0, "undated_rows", "no date", "is no date, such as 2024-12-31"
    )
    future = reading.values["start"] > last_day()
    if "quantity" in reading.values and not np.isnan(reading.values["days"]).any():
        reading.keep(
            ~(future & (np.nan_to_num(reading.values["quantity"]) == 0))
        )  # The year's months to come.
    future = reading.values["start"] > last_day()
    _leave_out(reading, future, "future_rows", "a date in the future", "is in the future")
    _heed_strays(reading, {stamp.start: stamp for stamp in stamps if stamp})
    del reading.values["written"]


def _in_order(reading: Reading, column: DateColumn) -> list[Stamp | None]:
    if (given := reading.source.date_order) is not None:
        return column.dates.stamps(given, column.grain)
    readings = likely_orders(column.dates.texts, column.grain, strict=True)
    if len(readings) == 1:
        return next(iter(readings.values()))
    one, other, *_ = readings.values()
    place = next(at for at, (a, b) in enumerate(zip(one, other, strict=True)) if a != b)
    row = reading.sheet.rows[np.argmax(column.dates.codes == place)]
    raise Question(
        f"{reading.label}, row {row}: {column.names[-1]} is {quoted(column.dates.texts[place])}, which can be read "
        "in more than one way, and nothing in the file settles it. Say what comes first.",
        "date_order",
        {order: ORDER_TITLES[order] + _in_words(stamps[place]) for order, stamps in readings.items()},
    )


def _in_words(stamp: Stamp | None) -> str:
    day = stamp and date.fromordinal(stamp.start)
    return f": {day.day} {day:%b %Y}" if day else ""


def _as_meant(reading: Reading, stamps: Sequence[Stamp]) -> list[Stamp]:
    if not any(stamp.has_year for stamp in stamps):
        note_no_years(reading)
        return from_longest_gap(stamps)
    periods = as_periods(stamps)
    grain = periods[0].grain
    if "days" in reading.values or len(set(periods)) < _FEWEST_PERIODS.get(grain, _FEWEST_PERIODS["month"]):
        return list(stamps)
    if grain != stamps[0].grain:
        reading.note(f"Its dates are a {grain} apart, so each stands for its whole {grain}.")
    return periods


def note_no_years(reading: Reading) -> None:
    reading.note("Its periods have no year, so they are dated from 2001. Only their order and lengths count.")


def _leave_out(reading: Reading, rows: np.ndarray, topic: str, having: str, fault: str) -> None:
    name, written = reading.columns["date"], reading.values["written"]
    leave_out_or_ask(
        reading,
        rows,
        topic,
        f"with {having}",
        lambda row: (
            f"{name} is {quoted(written[row])}, which {fault}." if written[row] else f"{name} is empty."
        ),
        column=name,
    )


def _heed_strays(reading: Reading, stamps: dict[int, Stamp]) -> None:
    """One mistyped year would stretch the history, and thin out every rate."""
    starts, answer = reading.values["start"], reading.source.stray_dates
    span = span_of({stamps[start]: count for start, count in Counter(starts.tolist()).items()})
    if (
        span is None
        or answer == "read"
        or not (rows := np.isin(starts, [at.start for at in span.strays])).any()
    ):
        return
    if answer == "skip":
        reading.skip(rows, "with a date far from all the others")
        return
    example = quoted(reading.values["written"][rows][0])
    warn_of_rows(
        reading,
        "stray_dates",
        rows,
        f"Dates far from all the others, such as {example}, make the history longer, and so every rate lower. "
        'To leave them out, give the layer stray_dates = "skip". They are in',
        "Its date is far from all the others.",
        Question(f"{reading.label}: Leave out the stray dates?", "stray_dates", {"skip": "Leave them out"}),
    )
