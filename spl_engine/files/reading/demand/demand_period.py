"""Work out the period that demand covers, from the dates of its rows."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from spl_engine.errors import listed
from spl_engine.files.reading.demand.date_columns import (
    DateColumn,
    Sign,
    date_column,
    dated_headers,
    header_sign,
)
from spl_engine.files.reading.demand.dates import DAY_FIRST, MONTH_FIRST, YEAR_FIRST, Stamp
from spl_engine.files.reading.demand.spans import Span, from_longest_gap, span_of
from spl_engine.files.reading.doubts import decide, warn
from spl_engine.files.reading.layout.header_words import words_of
from spl_engine.files.reading.problems import Question, quoted
from spl_engine.files.reading.reading import Reading
from spl_engine.files.reading.sheet import is_blank
from spl_engine.study.periods import DISAGREEMENT, Period, in_words

NO_COLUMN = "none"
TO_CHANGE = "Set demand_years to change that."
ORDER_TITLES = {DAY_FIRST: "Day first", MONTH_FIRST: "Month first", YEAR_FIRST: "Year first"}
_REPEATED = 0.25  # Where so many rows have a twin of another date, the rows are a history.
_ENOUGH_ROWS = 20
_SAMPLE = 50_000
_ALIKE = 1.1


def set_period(reading: Reading, years: float, facts: str, *, least: float = 0, sure: bool = False) -> None:
    reading.period = Period(
        reading.label, years, facts, least, sure, confirmed=DISAGREEMENT in reading.source.confirmed
    )


def tell(reading: Reading, text: str, topic: str = "", remedy: Question | None = None) -> None:
    """A note, or with a `topic` a warning, that holds only while `demand_years` is not given."""
    if reading.period is None:
        set_period(reading, 1, "")
    assert reading.period is not None
    # Where the setting is given, the note is only kept for when it is taken away.
    told = replace(reading, notes=[], doubts=[]) if "demand_years" in reading.context.supplied else reading
    if topic:
        warn(told, topic, text, remedy)
    else:
        told.note(text)
    reading.period = replace(reading.period, told=(*reading.period.told, told.notes[-1]))


def dated_columns(reading: Reading, besides: frozenset[str] = frozenset()) -> dict[str, Sign]:
    """The unused columns that may date the calls. The user's choice among them is the first."""
    columns, chosen = reading.sheet.columns, reading.source.period_from
    free = [name for name in reading.unused() if name not in besides]
    dated = dated_headers(columns, free)
    return {chosen: Sign.CALLS} | {n: s for n, s in dated.items() if n != chosen} if chosen in free else dated


def check_period_from(reading: Reading) -> None:
    chosen, names = reading.source.period_from, list(reading.sheet.columns)
    if chosen not in (None, NO_COLUMN, *names):
        raise period_question(reading, f'It has no column "{chosen}".', {name: name for name in names})


def period_question(reading: Reading, text: str, options: Mapping[str, str]) -> Question:
    return Question(
        f"{reading.label}: {text} Say where the period comes from.",
        "period_from",
        {**options, NO_COLUMN: "None of these" if len(options) > 1 else "Don't use them"},
    )


def period_from_dates(
    reading: Reading, dated: Mapping[str, Sign], is_log: bool, keys: list[np.ndarray]
) -> None:
    """`is_log` where the rows are calls or quantities, and not rates. `keys` tell whose each row is."""
    if reading.source.period_from == NO_COLUMN:
        return
    dated = {name: sign for name, sign in dated.items() if is_log or sign < Sign.EVENTS}
    if not dated:
        _warn_of_unread(reading, is_log)
        return
    try:
        column, span = _chosen(reading, dated)
    except Question as question:
        if "demand_years" not in reading.context.supplied:
            raise
        tell(reading, "Its dates can be read in more than one way, so the demand is taken as a year's. " + TO_CHANGE,
             "period", question)  # fmt: skip
        return
    if span is None:
        _warn_of_unread(reading, is_log)
        return
    sign, name = dated[next(iter(dated))], column.names[-1]
    facts = f"{listed([quoted(each) for each in column.names])} {_range(column, span)}"
    unit = reading.units.get("rate")
    if unit is not None and unit.has_period:
        if _is_history(keys, column):
            _take_mean(reading, column, span, f'Its rates "{unit.name}"', facts)
    elif sign == Sign.SILENT or (sign == Sign.DATES and not is_log and not _is_history(keys, column)):
        is_one_period = span.first.grain not in ("day", "year") and span.first == span.last
        if (span.years != 1 and span.is_sure) or span.years > 1 or is_one_period:
            remedy = period_question(reading, f"{facts}.", {name: f"From {name}"})
            text = f"The demand is taken as a year's, though {facts}."
            tell(reading, f"{text} {offered(span.years)}", "period", remedy)
    else:
        _apply(reading, column, span, facts)


def _take_mean(reading: Reading, column: DateColumn, span: Span, rates: str, facts: str) -> None:
    """Rates that state their own period, for each month or year. Dated by day, they are summed as written."""
    count, name = len(set(column.dates.texts) - {""}), column.names[-1]
    averaged = f"{rates} are averaged over its {count:,} dates, by a demand period of {in_words(count)}."
    if reading.source.period_from in column.names:
        set_period(reading, count, facts)
        tell(reading, averaged)
    elif span.first.grain != "day":
        set_period(reading, count, facts)
        tell(reading, averaged, "period", period_question(reading, f"{facts}.", {name: "Take their mean"}))
    else:
        text = f"{rates} are summed over several dates for one customer and part: {facts}."
        remedy = period_question(reading, f"{facts}.", {name: "Take their mean"})
        tell(reading, f"{text} Set demand_years to {count} for their mean.", "period", remedy)


def drop_period(reading: Reading) -> None:
    told = reading.period.told if reading.period else ()
    reading.notes = [note for note in reading.notes if note not in told]
    reading.doubts = [doubt for doubt in reading.doubts if doubt.note not in told]
    reading.period = None


def _apply(reading: Reading, column: DateColumn, span: Span, facts: str) -> None:
    is_chosen = reading.source.period_from in column.names
    is_short = span.years < 1 and not span.is_sure and not is_chosen
    years, least = 1 if is_short else span.years, (span.last.end - span.first.start) / 366
    is_full = span.first.grain != "day" or len(reading.sheet) >= _ENOUGH_ROWS
    set_period(reading, years, facts, least=min(least, years), sure=span.is_sure and is_full)
    told = f"The demand period is taken as {in_words(years)}"
    if is_short:
        name = column.names[-1]
        remedy = period_question(reading, f"{facts}.", {name: f"It covers {in_words(span.years)}"})
        text = f"{told}, though {facts}. These are too few dates to tell by. {offered(span.years)}"
        tell(reading, text, "period", remedy)
    elif span.hole is not None:
        after, before = (_written(column, stamp) for stamp in span.hole)
        tell(reading, f"{told}, though it has no row between {after} and {before}. {TO_CHANGE}", "period")
    elif not span.is_sure and not is_chosen:
        tell(reading, f"{told}, on the evidence of few dates: {facts}. {TO_CHANGE}", "period")
    elif not span.first.has_year and span.first.grain == "month" and _says_only_period(column) and years != 1:
        tell(reading, f"{told}, with each period as a month: {facts}. {TO_CHANGE}", "period")
    else:
        tell(reading, f"{told}, since {facts}. {TO_CHANGE}")
    stamps, texts = _stamps(column, next(iter(column.readings))), column.dates.texts
    odd = np.array(
        [bool(text) and (at is None or at in span.strays) for text, at in zip(texts, stamps, strict=True)]
    )
    if (rows := odd[column.dates.codes]).any():
        examples = listed([quoted(text) for text, is_odd in zip(texts, odd, strict=True) if is_odd], most=3)
        text = f"The demand period leaves out dates that are far from the rest, or are no dates, such as {examples}."
        tell(reading, f"{text} Their demand still counts: {reading.rows_listed(rows)}.", "stray_dates")
        if "stray_dates" not in reading.source.confirmed:
            reading.mark(rows, "Its date was left out of the demand period.", column.names[-1])


def offered(years: float) -> str:
    return f"Set demand_years to {years:.3g} if it covers {in_words(years)}."


def _says_only_period(column: DateColumn) -> bool:
    return "period" in column.names[-1].casefold() and column.dates.texts[0].lstrip("Pp").isdigit()


def _chosen(reading: Reading, dated: Mapping[str, Sign]) -> tuple[DateColumn, Span | None]:
    """Which of several columns, and which order of day and month, matter only where they change the period."""
    first = next(iter(dated))
    rivals = [name for name in dated if dated[name] == dated[first] != Sign.SILENT] or [first]
    found: dict[str, tuple[DateColumn, Span | None]] = {}
    for name in [first] if reading.source.period_from else rivals:
        if not any(name in column.names for column, _ in found.values()):
            column = date_column(reading.sheet.columns, name, dated)
            found[name] = _in_order(reading, column, may_ask=dated[first] != Sign.SILENT)
    spans = {name: span for name, (_, span) in found.items() if span is not None and span.first.has_year}
    if _differ(spans):
        text = f"{listed([quoted(name) for name in spans])} could each date the calls."
        options = {name: f"{name}: {in_words(span.years)}" for name, span in spans.items()}
        decide(reading, period_question(reading, text, options), {}, str)
    return found[next(iter(spans), first)]


def _in_order(reading: Reading, column: DateColumn, may_ask: bool) -> tuple[DateColumn, Span | None]:
    """The column with one reading left."""
    if (given := reading.source.date_order) is not None:
        column = replace(column, readings={given: column.dates.stamps(given, column.grain)})
    spans = {
        order: span
        for order in column.readings
        if (span := span_of(_rows_by_stamp(column, order))) is not None
    }
    if may_ask and _differ(spans):
        one, other, *_ = (column.readings[order] for order in spans)
        example = next(text for text, a, b in zip(column.dates.texts, one, other, strict=True) if a != b)
        question = Question(
            f"{reading.label}: {quoted(column.names[-1])} has dates such as {quoted(example)}, which can be read in "
            "more than one way, and that changes the demand period. Say what comes first.",
            "date_order",
            {order: f"{ORDER_TITLES[order]}: {in_words(span.years)}" for order, span in spans.items()},
        )
        decide(reading, question, {}, str)
    order = next(iter(spans or column.readings))
    return replace(column, readings={order: column.readings[order]}), spans.get(order)


def _differ(spans: Mapping[str, Span]) -> bool:
    years = [span.years if span.is_sure else max(span.years, 1) for span in spans.values()]
    return len(years) > 1 and max(years) > _ALIKE * min(years)


def _stamps(column: DateColumn, order: str) -> list[Stamp | None]:
    stamps = column.readings[order]
    known = [stamp for stamp in stamps if stamp is not None]
    turned = dict(zip(known, from_longest_gap(known), strict=True)) if known else {}
    return [stamp and turned[stamp] for stamp in stamps]


def _rows_by_stamp(column: DateColumn, order: str) -> Counter[Stamp]:
    return column.rows_by_stamp(_stamps(column, order))


def _written(column: DateColumn, stamp: Stamp) -> str:
    """As the file has it, since the order of day and month may be open."""
    return column.dates.texts[_stamps(column, next(iter(column.readings))).index(stamp)]


def _range(column: DateColumn, span: Span) -> str:
    first, last = (_written(column, stamp) for stamp in (span.first, span.last))
    is_one = len(column.names) == 1
    if span.first == span.last:
        return f"{'is' if is_one else 'are'} always {first}"
    return f"{'runs' if is_one else 'run'} from {first} to {last}"


def _is_history(keys: list[np.ndarray], column: DateColumn) -> bool:
    """Whether a customer and part come again on other dates. In a table of rates, a date may mean anything."""
    pair, customers = pd.factorize(keys[0])
    rows = np.flatnonzero(
        pair < max(len(customers) * _SAMPLE // len(pair), 1)
    )  # All the rows of some customers.
    pair, dates = pair[rows].astype(np.int64), column.dates.codes[rows]
    for key in keys[1:]:
        codes, distinct = pd.factorize(key[rows])
        pair = pair * len(distinct) + codes
    return bool((pd.Series(dates).groupby(pair).transform("nunique") > 1).mean() >= _REPEATED)


def _warn_of_unread(reading: Reading, is_log: bool) -> None:
    """A header that surely names the calls' dates, over cells that are none."""
    for name, cells in reading.sheet.columns.items():
        sign, grain = header_sign(name) or (Sign.SILENT, None)
        says_date = grain is not None and words_of(name)[-1] not in ("time", "day", "tag")
        is_ours = name == reading.source.period_from or (says_date and is_log and sign < Sign.EVENTS)
        if is_ours and name not in reading.columns.values() and not is_blank(cells[:1]).all():
            text = f"The demand is taken as a year's, since {quoted(name)} has no dates that can be read"
            tell(reading, f"{text}, but cells such as {quoted(cells[0])}. {TO_CHANGE}", "period")
            return
