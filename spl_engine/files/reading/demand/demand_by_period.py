"""Demand in a column for each month, quarter, week or year, in a demand table or the customers'."""

import re
from dataclasses import replace
from datetime import date

import numpy as np

from spl_engine.errors import InputError, listed
from spl_engine.files.reading.demand.dates import PERIOD_WORDS, Stamp, is_month_name, tokens_of
from spl_engine.files.reading.demand.demand_period import (
    NO_COLUMN,
    TO_CHANGE,
    check_period_from,
    offered,
    period_question,
    set_period,
    tell,
)
from spl_engine.files.reading.demand.period_columns import Series, gaps_in, series_in, split_header
from spl_engine.files.reading.demand.quantities import (
    LIKELY,
    SURE,
    counts_units,
    is_other_figure,
    net_returns,
    quantity_support,
)
from spl_engine.files.reading.demand.spans import from_longest_gap, span_of, years_in
from spl_engine.files.reading.doubts import decide, warn_of_rows
from spl_engine.files.reading.figures.figure_columns import read_figures
from spl_engine.files.reading.figures.numbers import parse_numbers
from spl_engine.files.reading.figures.units import unit_in
from spl_engine.files.reading.layout.matching import header_rank, match_columns
from spl_engine.files.reading.layout.matrices import as_objects, holds_figures
from spl_engine.files.reading.layout.spellings import LOOSE
from spl_engine.files.reading.layout.stray_rows import TOTAL
from spl_engine.files.reading.problems import quoted
from spl_engine.files.reading.reading import Reading
from spl_engine.files.reading.sheet import is_blank
from spl_engine.study.periods import in_words

FIELD_OF = {"demand": "rate", "customers": "demand"}
_WIDEST = 2000
_RECENT = range(2015, 2041)  # Where nothing says what the parts are, `2001` is more likely one than a year.
_SURELY_EMPTY, _ODDLY_EMPTY = 12, 3  # Cells that the other columns' fill would put in the empty ones.
_SPARSE = 3  # Calls in a column, below which a pivot table may well have had none for a period.
_CODE = re.compile(r"[A-Za-z]\W?\d+|\d+|\d\d?\W\d\d")
_ROUNDING = 0.01


def match_with_periods(reading: Reading) -> None:
    """Match the columns. Where those of periods hold the demand, one of them stands for all, for now."""
    field = FIELD_OF.get(reading.table)
    if field is not None:
        check_period_from(reading)
    if field is None or reading.source.period_from == NO_COLUMN:
        match_columns(reading)
        return
    if field in reading.source.columns:
        match_columns(reading)
        _warn_of_named(reading, field)
        return
    free = [
        name for name in list(reading.sheet.columns)[:_WIDEST] if name not in reading.source.columns.values()
    ]
    found = [
        each
        for each in series_in(free, reading.sheet.groups, reading.source.date_order)
        if series_holds_figures(reading, each)
    ]
    whole, aside = reading.sheet, {name for each in found if each.stem for name in each.stamps}
    aside = {name for name in aside if header_rank(name, reading.table, field) is not None}
    reading.sheet = replace(
        whole, columns={name: its for name, its in whole.columns.items() if name not in aside}
    )
    try:
        match_columns(reading)
    finally:
        reading.sheet = whole
    found = [each for each in found if each.stamps.keys().isdisjoint(reading.columns.values())]
    if (series := _chosen(reading, field, found)) is not None:
        reading.series = series
        reading.columns[field] = max(series.names, key=lambda name: not is_blank(whole.columns[name]).all())


def _warn_of_named(reading: Reading, field: str) -> None:
    """The user's column is read as it stands, though it may be one month's, or the total of six."""
    name = reading.columns.get(field)
    for series in series_in(list(reading.sheet.columns)[:_WIDEST], reading.sheet.groups) if name else ():
        if name in series.stamps:
            stamps, what = [series.stamps[name]], "one of"
        elif name and _sums_to(reading, series, name).all():
            stamps, what = list(series.stamps.values()), "the sum of"
        else:
            continue
        if (years := years_in(stamps)) != 1:
            text = f"The demand is taken as a year's, though {quoted(name)} is {what} the columns {series.title}."
            tell(reading, f"{text} {offered(years)}", "period")
        return


def series_holds_figures(reading: Reading, series: Series) -> bool:
    cells = np.concatenate([reading.sheet.columns[name][:50].astype(object) for name in series.names[:24]])
    numbers = parse_numbers(cells[cells == cells])
    return bool(np.isfinite(numbers.values).sum() >= numbers.bad.sum())


def _chosen(reading: Reading, field: str, found: list[Series]) -> Series | None:
    if (name := reading.source.period_from) is not None:
        return next((each for each in found if name in each.stamps), None)
    support = {each.names[0]: _support(reading, field, each) for each in found}
    series = {each.names[0]: each for each in found if support[each.names[0]]}
    if series and (own := reading.columns.get(field)) and not is_blank(reading.cells(field)).all():
        unit = unit_in(own, field)
        if unit is not None and unit.has_period:
            return None
        if summed := next((each for each in series.values() if _sums_to(reading, each, own).all()), None):
            return summed
        if reading.table == "customers" or not counts_units(own):
            return None
        sure = {name: each.title for name, each in series.items() if support[name] == SURE}
        if not sure:
            return None
        text = f"The demand could be in {quoted(own)}, or in the columns {listed(list(sure.values()))}."
        decide(reading, period_question(reading, text, sure), {}, str)
    if not series:
        return None
    ranks = {name: (-support[name], _rank(reading, field, each)) for name, each in series.items()}
    best = [name for name in series if ranks[name] == min(ranks.values())]
    if len(best) > 1 or support[best[0]] < SURE:
        titles = {name: series[name].title for name in best}
        text = f"The columns {', or '.join(titles.values())} may hold the demand of each period."
        decide(reading, period_question(reading, text, titles), {}, str)
    return series[best[0]]


def _rank(reading: Reading, field: str, series: Series) -> int:
    """`Calls 2023` goes before `Qty 2023`, that before `2023`, and that before `Total 2023`."""
    stem = series.stem
    rank = header_rank(stem, reading.table, field) if stem else None
    return 3 if TOTAL.fullmatch(stem) else 2 if not stem else int(rank is None or rank >= LOOSE)


def _support(reading: Reading, field: str, series: Series) -> float:
    """How surely its columns hold the demand: `SURE`, `LIKELY` or 0."""
    stem = series.stem
    stamps = list(series.stamps.values())
    is_named = any(map(is_month_name, tokens_of(series.names[0])))
    if is_named and not stamps[0].has_year and len(stamps) < (3 if stem or field == "demand" else 2):
        return 0  # `Qty out` and `Qty set` are Portuguese months too.
    is_bare = not stem or bool(TOTAL.fullmatch(stem) and " " not in stem)
    says_demand = (
        bool(stem) and not is_bare and header_rank(_name_of(series), reading.table, field) is not None
    )
    if reading.table == "customers":
        if says_demand or "customers.demand" in reading.context.supplied:
            return SURE * says_demand
        if (
            is_bare
            and not _is_of_unknown_length(series)
            and (is_named or stamps[0].has_year or len(stamps) >= 12)
        ):
            return LIKELY if stamps[0].grain == "year" else SURE
        return LIKELY * (quantity_support(stem) == SURE or (is_bare and stamps[0].grain == "quarter"))
    if "part" not in reading.columns and "part" not in reading.source.columns:
        if _are_parts(reading) or _is_of_unknown_length(series, "p"):
            return 0
        if not stem and not len(reading.context.ids("parts")):
            return _support_without_parts(reading, series)
    if is_bare or says_demand:
        return SURE
    return quantity_support(stem) or LIKELY * ("part" in reading.columns and not is_other_figure(stem))


def _are_parts(reading: Reading) -> bool:
    known = {name.casefold() for name in reading.context.ids("parts")}
    return any(name.casefold() in known for name in reading.unused())


def _support_without_parts(reading: Reading, series: Series) -> float:
    """With no parts table, `M1`, `2001` and `DEC20` may be parts."""
    stamps, tokens = list(series.stamps.values()), tokens_of(series.names[0])
    gaps = gaps_in(from_longest_gap(stamps))
    if not _CODE.fullmatch(series.names[0]):
        return SURE * (stamps[0].grain == "day" or not stamps[0].has_year or gaps < 365 * years_in(stamps))
    columns, ours = reading.sheet.columns, {*series.stamps, *reading.columns.values()}
    others = (name for name in list(columns)[1:] if name not in ours and re.search(r"\d", name))
    if gaps or any(holds_figures(name, columns[name]) for name in others):
        return 0
    if len(tokens) == 1:
        return SURE * (date.fromordinal(max(stamps).start).year in _RECENT)
    is_whole = len(stamps) >= 12 or (tokens[0] == "q" and len(stamps) % 4 == 0)
    return SURE if is_whole else LIKELY * (len(stamps) >= 6)


def _sums_to(reading: Reading, series: Series, total: str) -> np.ndarray:
    """By row, whether that column is empty or holds the sum of the series."""

    def figures(name: str) -> np.ndarray:
        return parse_numbers(reading.sheet.columns[name]).values

    sums, stated = np.nansum([figures(name) for name in series.names], axis=0), figures(total)
    return np.isnan(stated) | np.isclose(sums, stated, rtol=_ROUNDING)


def sum_periods(reading: Reading, series: Series) -> None:
    """Once the rows are settled."""
    field = FIELD_OF[reading.table]
    values = series_figures(reading, field, series)
    unit = reading.units.get(field)
    # Figures "per month" are yearly rates by now, and each holds for its own period.
    if unit is not None and unit.has_period:
        values = values * np.array([[years_in([stamp])] for stamp in series.stamps.values()])
    sums = np.where(np.isnan(values).all(axis=0), np.nan, np.nansum(values, axis=0))
    reading.values[field], reading.columns[field] = sums, series.title.replace('"', "")
    reading.note(f"Read the sum of the {len(series.stamps):,} columns {series.title} as {field}.")
    totals = [
        name
        for name in reading.sheet.columns
        if TOTAL.fullmatch(name) and " " not in name.removeprefix("Grand ")
    ]
    if (
        len(totals) == 1
        and unit is None
        and (differs := ~np.isnan(sums) & ~_is_near(reading, totals[0], sums)).any()
    ):
        summary = f"{quoted(totals[0])} is not the sum of {series.title}, which was used"
        warn_of_rows(reading, "total", differs, summary, "Its total is not the sum of its periods.")
    net_returns(reading, field)
    _set_period(reading, series, np.abs(values))


def _is_near(reading: Reading, name: str, sums: np.ndarray) -> np.ndarray:
    numbers = parse_numbers(reading.sheet.columns[name])
    small = numbers.values.copy()
    for mark in list(numbers.unsure)[:1]:
        numbers.settle("," if mark == "." else ".")  # `1,250` may be either.
    return np.isnan(small) | np.isclose(sums, [small, numbers.values], rtol=_ROUNDING).any(axis=0)


def series_figures(reading: Reading, field: str, series: Series) -> np.ndarray:
    """By column and row. They are read as one column, so that all have one decimal mark and one unit."""
    sheet, name = reading.sheet, _name_of(series)
    columns = [sheet.columns[each] for each in series.names]
    if len({cells.dtype == object for cells in columns}) > 1:
        columns = [as_objects(cells) for cells in columns]
    stacked = replace(sheet, columns={name: np.concatenate(columns)}, rows=np.tile(sheet.rows, len(columns)))
    trial = replace(reading, sheet=replace(stacked, shapes=None), columns={field: name}, values={})
    try:
        read_figures(trial, [field])
    except InputError:
        for each in series.names:  # So that the message names the column.
            if (numbers := parse_numbers(sheet.columns[each])).bad.any() or numbers.unknown.any():
                read_figures(replace(reading, columns={field: each}, values={}), [field])
        raise
    return trial.values[field].reshape(len(columns), -1)


def _name_of(series: Series) -> str:
    """The headers without their periods, and with any unit in brackets."""
    asides = [text for text in re.findall(r"[(\[].*?[)\]]", series.names[0]) if split_header(text) is None]
    words = [word for word in series.stem.split() if word not in tokens_of(" ".join(asides))]
    return " ".join([*(words or ["demand"] * (not series.stem)), *asides])


def _set_period(reading: Reading, series: Series, values: np.ndarray) -> None:
    filled = dict(zip(series.names, (~np.isnan(values)).sum(axis=1).tolist(), strict=True))
    names = series.in_order
    used = [place for place, name in enumerate(names) if filled[name]] or [0, len(names) - 1]
    inner = names[used[0] : used[-1] + 1]
    empty = [name for name in names if name not in inner]
    expected = len(empty) * sum(filled.values()) / len(inner)
    if expected >= _SURELY_EMPTY:
        series = replace(series, stamps={name: series.stamps[name] for name in inner})
    stamps = from_longest_gap(list(series.stamps.values()))
    years, gaps, doubt = years_in(stamps), gaps_in(stamps), ""
    if stamps[0].grain == "day":
        span = span_of(dict.fromkeys(stamps, 1))
        years = span.years if span else years
    elif gaps and np.nansum(values) < _SPARSE * len(stamps):
        years = _with_gaps(stamps, gaps)
        doubt = "and the periods that have no column as having had no calls"
    elif gaps:
        doubt = "without the periods between them that have no column"
    elif _is_of_unknown_length(series):
        years, doubt = (1, "") if len(stamps) in (12, 13, 52, 53) else (years, "with each period as a month")
    if expected >= _ODDLY_EMPTY:
        shown = listed([quoted(name) for name in empty], most=3)
        doubt = f"{'without' if expected >= _SURELY_EMPTY else 'with'} the empty {shown}"
    facts = f"its columns run from {quoted(series.in_order[0])} to {quoted(series.in_order[-1])}"
    set_period(reading, years, facts, least=0 if doubt else years, sure=not doubt)
    told = f"The demand period is taken as {in_words(years)}"
    if doubt:
        tell(reading, f"{told}: {facts}, {doubt}. {TO_CHANGE}", "period")
    else:
        tell(reading, f"{told}, since {facts}. {TO_CHANGE}")


def _with_gaps(stamps: list[Stamp], gaps: int) -> float:
    return years_in([*stamps, Stamp(0, gaps, "day")])


def _is_of_unknown_length(series: Series, word: str = "") -> bool:
    """`1`, `P1` or `Period 1`. With a `word`, no other counts."""
    first = series.names[0]
    says_period = not ({word} if word else PERIOD_WORDS).isdisjoint(tokens_of(first))
    return not series.stamps[first].has_year and (says_period or first.isdigit())
