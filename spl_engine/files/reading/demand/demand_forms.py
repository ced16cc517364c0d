"""Demand in any of its forms, as a row for each customer and part."""

import re

import numpy as np
import pandas as pd

from spl_engine.errors import InputError, listed
from spl_engine.files.reading.demand.date_columns import Sign
from spl_engine.files.reading.demand.dates import are_years
from spl_engine.files.reading.demand.demand_by_period import FIELD_OF, sum_periods
from spl_engine.files.reading.demand.demand_period import (
    NO_COLUMN,
    TO_CHANGE,
    dated_columns,
    drop_period,
    period_from_dates,
    set_period,
    tell,
)
from spl_engine.files.reading.demand.period_columns import split_header
from spl_engine.files.reading.demand.quantities import (
    SURE,
    counts_units,
    figure_columns,
    find_quantity,
    is_other_figure,
    net_returns,
    quantity_question,
    quantity_support,
)
from spl_engine.files.reading.doubts import warn
from spl_engine.files.reading.figures.numbers import parse_numbers
from spl_engine.files.reading.layout.matching import missing_column
from spl_engine.files.reading.layout.matrices import (
    headed_by_ids,
    holds_figures,
    key_column,
    note_unused,
    unfold,
)
from spl_engine.files.reading.layout.spellings import sounds_like_id, sounds_like_rank
from spl_engine.files.reading.problems import quoted
from spl_engine.files.reading.reading import Reading
from spl_engine.files.reading.sheet import texts_of

_ONLY_PART = "part"
_SAMPLE = 2000
_NAMELESS = re.compile(r"(?i)(column|unnamed:) \d+|values?")


def bring_demand_to_rows(reading: Reading) -> None:
    found, parts = reading.columns, reading.context.ids("parts")
    if "part" not in found and _is_by_part(reading):
        _unfold_demand(reading)
        return
    if "customer" not in found and reading.series is not None:
        key = key_column(reading, reading.context.ids("customers"))
        if reading.context.ids("customers").isin(texts_of(reading.sheet.columns[key])).any():
            found["customer"] = key
    if "part" not in found:
        if len(parts) > 1 or _hides_parts(reading):
            raise missing_column(reading, "part")
        reading.values["part"] = np.full(len(reading.sheet), next(iter(parts), _ONLY_PART), dtype=object)
    if "rate" not in found and "customer" in found:
        _find_rate(reading)


def _is_by_part(reading: Reading) -> bool:
    """Whether the columns are the parts, in a table that has no column of parts."""
    columns = reading.sheet.columns
    if reading.series is not None:
        return False
    if reading.context.ids("parts").isin(list(columns)).any():
        return True
    if "rate" in reading.columns:
        return False
    dated = dated_columns(reading)
    figures = figure_columns(reading, set(dated))
    is_log = any(quantity_support(name) == SURE for name in figures) or (
        bool(dated) and all(is_other_figure(name) or quantity_support(name) for name in figures)
    )
    return not (is_log and "customer" in reading.columns)


def _hides_parts(reading: Reading) -> bool:
    """With a column for each month, a customer has one row for each part."""
    if reading.series is None or "part" in reading.source.columns or "customer" not in reading.columns:
        return False
    others = reading.sheet.columns.keys() - {*reading.series.stamps, *reading.columns.values()}
    repeats = not pd.Series(reading.cells("customer")).is_unique
    return repeats and bool(others) and not len(reading.context.ids("parts"))


def _unfold_demand(reading: Reading) -> None:
    """A row for each customer, or for each customer and date, and a column for each part."""
    known = set(reading.context.ids("parts"))
    columns = headed_by_ids(reading, known)
    key = reading.columns.get("customer") or key_column(reading, reading.context.ids("customers"))
    carried = {field: name for field, name in reading.columns.items() if field.startswith("emergency")}
    dated = dated_columns(reading, frozenset((*known, key)))
    dated = {name: sign for name, sign in dated.items() if sign < Sign.EVENTS and len(name) > 2}
    others = [name for name in columns if name not in (key, *carried.values(), *dated)]
    # A part that the parts table lacks is refused later, unless its header is unlike every id: `Employees`.
    are_codes = bool(known) and all(re.search(r"\d", name) for name in known)
    alike = [name for name in others if not are_codes or re.search(r"\d", name)]
    parts = [name for name in alike if name in known or holds_figures(name, columns[name])]
    if not parts:
        raise InputError(
            f"{reading.label} needs the columns customer, part and rate, or a column for each part. "
            f"Its columns are {listed([quoted(name) for name in columns], most=14)}."
        )
    if dated:
        period_from_dates(reading, dated, is_log=False, keys=[columns[key]])
    unused = [name for name in columns if name in others or (name in dated and reading.period is None)]
    note_unused(reading, [name for name in unused if name not in parts], "parts")
    unfold(reading, ("customer", key), ("part", parts), ("rate", "rate"), carried)


def _find_rate(reading: Reading) -> None:
    dated = {
        name
        for name, sign in dated_columns(reading).items()
        if not (sign == Sign.SILENT and quantity_support(name) and are_years(reading.sheet.columns[name]))
    }
    figures = [] if "rate" in reading.source.columns else figure_columns(reading, dated)
    if reading.source.period_from == NO_COLUMN:
        figures = [name for name in figures if split_header(name) is None]
    unused = [name for name in figures if _may_count(reading, name)]
    find_quantity(reading, figures, [name for name in figures if _is_vague(name)])
    if "rate" not in reading.columns:
        reading.values["rate"] = np.ones(len(reading.sheet))
        reading.note("It has no rate column, so each row counts as one call.")
        if unused:
            names = listed([quoted(name) for name in unused], most=4)
            text = f"Each row is taken as one call, though {names} may hold a quantity."
            warn(
                reading,
                "unused_rate",
                f"{text} To use it, name it in `columns`.",
                quantity_question(reading, unused),
            )


def _may_count(reading: Reading, name: str) -> bool:
    values = parse_numbers(reading.sheet.columns[name][:_SAMPLE]).values
    values = values[np.isfinite(values)]
    if is_other_figure(name) or sounds_like_id(name) or sounds_like_rank(name) or (values == 1).all():
        return False
    counts_rows = len(values) > 2 and (np.diff(values) == 1).all()
    return not counts_rows and not (values % 1).any() and np.median(np.abs(values)) < 1000


def _is_vague(header: str) -> bool:
    """`Value`, `2023` or no name at all."""
    parts = split_header(header)
    return (parts is not None and not parts[0]) or bool(_NAMELESS.fullmatch(header))


def hold_back_periods(reading: Reading) -> None:
    """The column that stood for all the periods is read with them, and not alone."""
    if reading.series is not None:
        del reading.columns[FIELD_OF[reading.table]]


def finish_demand(reading: Reading) -> None:
    """Once the ids and the figures are read, of a demand table or of the customers."""
    if reading.series is not None:
        sum_periods(reading, reading.series)
    elif reading.table == "demand" and reading.matrix_of is None:
        _finish_rows(reading)
    elif reading.table == "demand" and (reading.period is not None or reading.source.issues):
        net_returns(reading, "rate")
        if "rate" in reading.units and reading.units["rate"].has_period:
            drop_period(reading)
    field = FIELD_OF[reading.table]
    if reading.period is None and field in reading.units and reading.units[field].has_period:
        # Such figures are a year's by now, so any other `demand_years` would scale them a second time.
        set_period(
            reading, 1, "its figures state their own period, and are brought to a year", least=1, sure=True
        )


def _finish_rows(reading: Reading) -> None:
    name, dated = reading.columns.get("rate"), dated_columns(reading)
    in_units = name is not None and counts_units(name)
    if name and (in_units or reading.source.issues or any(sign < Sign.EVENTS for sign in dated.values())):
        net_returns(reading, "rate")
    if name and in_units and dated:
        reading.note(f"{quoted(name)} is the demand, with each unit counting as one call.")
    keys = [reading.values["customer"], reading.values["part"]]
    period_from_dates(reading, dated, is_log=name is None or in_units, keys=keys)
    if name is None and reading.period is None:
        tell(reading, f"The calls are taken as a year's. {TO_CHANGE}")
