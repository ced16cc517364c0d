"""A history with a column for each period, as a row for each cell."""

from dataclasses import replace
from datetime import date

import numpy as np

from spl_engine.errors import InputError, listed
from spl_engine.files.reading.demand.date_columns import dated_headers
from spl_engine.files.reading.demand.dates import MONTHS_IN, Stamp, are_years, month_of, month_start
from spl_engine.files.reading.demand.demand_by_period import series_figures, series_holds_figures
from spl_engine.files.reading.demand.demand_period import NO_COLUMN, period_question
from spl_engine.files.reading.demand.period_columns import Series, series_in
from spl_engine.files.reading.demand.quantities import LIKELY, SURE, is_other_figure, quantity_support
from spl_engine.files.reading.figures.numbers import parse_numbers
from spl_engine.files.reading.history.call_dates import last_day, note_no_years
from spl_engine.files.reading.layout.stray_rows import TOTAL
from spl_engine.files.reading.problems import quoted
from spl_engine.files.reading.reading import Reading
from spl_engine.files.reading.sheet import texts_of
from spl_engine.files.reading.strangers import leave_out_or_ask

_WIDEST = 4000
_STAND_IN_YEAR = 2001


def find_series(reading: Reading) -> Series | None:
    source = reading.source
    if source.period_from == NO_COLUMN or source.columns.get("date"):
        return None
    free = [name for name in list(reading.sheet.columns)[:_WIDEST] if name not in source.columns.values()]
    found = series_in(free, reading.sheet.groups, source.date_order)
    found = [each for each in found if series_holds_figures(reading, each)]
    if source.period_from is not None:
        return next((each for each in found if source.period_from in each.stamps), None)
    support = [_support(each.stem) for each in found]
    best = [each for each, its in zip(found, support, strict=True) if its and its == max(support)]
    if len(best) > 1:
        titles = {each.names[0]: each.title for each in best}
        raise period_question(
            reading, f"The columns {', or '.join(titles.values())} may hold the calls.", titles
        )
    return best[0] if best else None


def _support(stem: str) -> float:
    if not stem:
        return SURE
    return (
        LIKELY
        if TOTAL.fullmatch(stem)
        else quantity_support(stem) or LIKELY / 2 * (not is_other_figure(stem))
    )


def unfold_periods(reading: Reading, series: Series) -> None:
    """Give each cell its `start` as an ordinal, its `days` and its `quantity`. The user's other columns go."""
    sheet, count = reading.sheet, len(reading.sheet)
    # That a cell says "n/a" is told with the gaps.
    figures = series_figures(replace(reading, notes=(notes := list[str]()), problems=[]), "quantity", series)
    reading.notes += [note for note in notes if "is not known" not in note]
    unknown = np.array([parse_numbers(sheet.columns[name]).unknown for name in series.names])
    starts, ends = _bounds(reading, series)
    filled = np.flatnonzero(~np.isnan(figures).all(axis=1))
    if not len(filled):
        raise InputError(f"{reading.label}: the columns {series.title} are empty. Fill them in.")
    # A sheet is often laid out beyond the months that it has figures for.
    has_figure = ~np.isnan(figures)
    inside = (starts >= starts[has_figure].min()) & (starts <= starts[has_figure].max())
    inside &= (starts <= last_day()) | (np.nan_to_num(figures) != 0)
    if outside := [quoted(name) for name, its in zip(series.names, inside, strict=True) if not its.any()]:
        reading.note(
            f"The history leaves out the columns {listed(outside, most=4)}, which have no calls yet."
        )
    reading.note(f"Read the {len(series.stamps):,} columns {series.title} as the units of each period.")
    row, column = np.nonzero(inside.T)
    reading.sheet = replace(sheet, columns={name: sheet.columns[name] for name in reading.columns.values()})
    reading.keep(np.arange(count)[row])
    reading.values |= {
        "start": starts[column, row],
        "days": (ends - starts)[column, row].astype(float),
        "quantity": figures[column, row],
        "unknown": unknown[column, row],
    }
    leave_out_or_ask(
        reading,
        reading.values["start"] > last_day(),
        "future_rows",
        "in a period that is yet to come",
        lambda cell: f"{quoted(series.names[column[cell]])} is in the future, but has a quantity.",
    )


def _bounds(reading: Reading, series: Series) -> tuple[np.ndarray, np.ndarray]:
    """By column and row, the first day of its period, and the day after its last."""
    stamps, count = list(series.stamps.values()), len(reading.sheet)
    years = np.zeros(count, dtype=int)
    if not stamps[0].has_year:
        stamps, columns = _running_on(stamps), reading.sheet.columns
        dated = dated_headers(columns, [name for name in reading.unused() if name not in series.stamps])
        if (name := next((name for name in dated if are_years(columns[name])), None)) is None:
            note_no_years(reading)
        else:
            typed = texts_of(columns[name])
            reading.refuse(
                ~np.char.isdecimal(typed.astype(str)), lambda _: f"{name} is no year. Fill it in.", name
            )
            years = typed.astype(int) - _STAND_IN_YEAR
    distinct, codes = np.unique(years, return_inverse=True)
    moved = [[_years_later(stamp, int(later)) for later in distinct] for stamp in stamps]
    starts, ends = (np.array([[getattr(at, end) for at in row] for row in moved]) for end in ("start", "end"))
    return starts[:, codes], ends[:, codes]


def _running_on(stamps: list[Stamp]) -> list[Stamp]:
    """Columns with no year go by their order: a January after a December is the next year's."""
    steps = np.diff([stamp.start for stamp in stamps])
    if (steps < 0).sum() > (steps > 0).sum():
        return _running_on(stamps[::-1])[::-1]
    later = np.concatenate([[0], np.cumsum(steps <= 0)])
    return [_years_later(stamp, int(years)) for stamp, years in zip(stamps, later, strict=True)]


def _years_later(stamp: Stamp, years: int) -> Stamp:
    if not years:
        return stamp
    if stamp.grain not in MONTHS_IN:
        weeks = date.fromisocalendar(_STAND_IN_YEAR + years, 1, 1) - date(_STAND_IN_YEAR, 1, 1)
        return replace(stamp, start=stamp.start + weeks.days, end=stamp.end + weeks.days)
    first = month_of(stamp.start) + 12 * years
    return replace(stamp, start=month_start(first), end=month_start(first + MONTHS_IN[stamp.grain]))
