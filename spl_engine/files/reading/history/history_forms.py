"""A history in any of its forms, as a row for each call."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from spl_engine.errors import InputError, counted, listed
from spl_engine.files.reading.demand.date_columns import dated_headers
from spl_engine.files.reading.demand.quantities import figure_columns, find_quantity, issues_are_negative
from spl_engine.files.reading.doubts import warn_of_rows
from spl_engine.files.reading.figures.numbers import parse_numbers
from spl_engine.files.reading.history.call_dates import find_date_column, read_dates
from spl_engine.files.reading.history.gaps import find_gaps, keep_calls_and_gaps
from spl_engine.files.reading.history.period_cells import find_series, unfold_periods
from spl_engine.files.reading.layout.matching import match_columns, missing_column
from spl_engine.files.reading.layout.matrices import headed_by_ids, unfold
from spl_engine.files.reading.machines.contract_rows import machines_owners
from spl_engine.files.reading.problems import quoted
from spl_engine.files.reading.reading import Reading

_OUR_OWN = ("date", "part", "quantity", "days")
_ROUNDING = 1e-9


def match_history(reading: Reading) -> None:
    whole, series = reading.sheet, find_series(reading)
    if series is not None:
        reading.sheet = replace(
            whole, columns={n: its for n, its in whole.columns.items() if n not in series.stamps}
        )
    try:
        match_columns(reading)
    finally:
        reading.sheet = whole
    found = reading.columns
    # Any other table's `Days` are a repair's, or a delay's.
    if "days" not in reading.source.columns and any(found.get(field) != field for field in _OUR_OWN):
        found.pop("days", None)
    if series is not None:
        reading.series = series
        reading.columns = {
            field: name for field, name in found.items() if field not in ("date", "quantity", "days")
        }
        return
    if (name := find_date_column(reading)) is None:
        raise missing_column(reading, "date")
    if found.get("date") != name:
        reading.note(f"Read {quoted(name)} as date.")
    found["date"] = name


def bring_history_to_rows(reading: Reading) -> None:
    """Once the columns that name things are known. A row may be a month, with a column for each part."""
    found, parts = reading.columns, reading.context.ids("parts")
    if "part" not in found:
        known = set(parts)
        across = [
            name for name in headed_by_ids(reading, known) if name in known and name not in found.values()
        ]
        if across and reading.series is None:
            carried: dict[str, str] = {
                field: found[field] for field in ("customer", "machine") if field in found
            }
            unfold(reading, ("date", found["date"]), ("part", across), ("quantity", "quantity"), carried)
        elif len(parts) == 1:
            reading.values["part"] = np.full(len(reading.sheet), parts.iloc[0], dtype=object)
    if reading.series is None and "quantity" not in (*reading.columns, *reading.source.columns):
        dated = dated_headers(reading.sheet.columns, reading.unused())
        find_quantity(reading, figure_columns(reading, set(dated)), [], "quantity")
        if "quantity" not in reading.columns:
            reading.note("It has no column for the quantity, so each row is a call for one unit.")


def finish_history(reading: Reading) -> None:
    """Once its ids and figures are read."""
    reading.refuse(reading.values["part"] == "", lambda _: "part is empty. Fill it in.")
    if reading.series is not None:
        _name_callers(reading)
        unfold_periods(reading, reading.series)
    else:
        if "quantity" in reading.columns:
            reading.values["unknown"] = parse_numbers(reading.cells("quantity")).unknown
        read_dates(reading)
        _name_callers(reading)
    values = reading.values
    quantity = values.setdefault("quantity", np.ones(len(reading.sheet)))
    is_dated, gaps = np.isnan(values["days"]), None
    if is_dated.any() or "days" in reading.columns:
        values.pop("unknown", None)
    else:
        values.setdefault("unknown", np.zeros(len(quantity), dtype=bool))
        gaps = find_gaps(reading)
    if (quantity < 0).any() or reading.source.issues:
        quantity = 0.0 - quantity if issues_are_negative(reading, quantity) else quantity
    values["quantity"] = _net_of_returns(reading, np.where(is_dated & np.isnan(quantity), 1, quantity))
    if gaps is not None:
        keep_calls_and_gaps(reading, gaps)
    else:
        reading.keep(~is_dated | (values["quantity"] > 0))
    if not (reading.values["quantity"] > 0).any():
        raise InputError(
            f"{reading.label} has no call: none of its quantities is above 0. Check its columns."
        )
    starts, codes = np.unique(reading.values.pop("start"), return_inverse=True)
    days = [date.fromordinal(start).isoformat() for start in starts.tolist()]
    reading.values["date"] = np.array(days, dtype=object)[codes]


def _name_callers(reading: Reading) -> None:
    """A call whose customer is not in the study still tells of its part."""
    if reading.context.unread & {"customers", "installed_base"}:
        reading.values.setdefault("customer", np.full(len(reading.sheet), "", dtype=object))
        return
    values, base = reading.values, reading.context.tables.get("installed_base")
    blank = np.full(len(reading.sheet), "", dtype=object)
    named, machines = values.get("customer", blank), values.get("machine", blank)
    strange = (named != "") & ~pd.Series(named).isin(reading.context.ids("customers")).to_numpy()
    if base is not None:
        is_known = machines_owners(pd.DataFrame({"machine": machines}), base).notna().to_numpy()
        lost = ~is_known & (strange | ((named == "") & (machines != "")))
    else:
        lost = strange
    values["customer"] = np.where(strange, "", named)
    examples = pd.unique(np.where(strange, named, machines)[lost]).tolist()
    warn_of_rows(
        reading,
        "other_customers",
        lost,
        f"In {int(lost.sum()):,} of its {counted(len(lost), 'row')}, the {'customer' if strange.any() else 'machine'} "
        f"is not in the study ({listed([quoted(name) for name in examples], most=3)}). Such a call counts for its "
        "part, but for no customer",
        "Its customer is not in the study.",
    )


def _net_of_returns(reading: Reading, quantity: np.ndarray) -> np.ndarray:
    """A return undoes the same customer's latest issues of the part. One with no customer undoes anyone's."""
    if not (returns := quantity < 0).any():
        return quantity
    values, net, left_over = reading.values, quantity.copy(), np.zeros(len(quantity), dtype=bool)
    part, customer = values["part"], values["customer"]
    rows = np.flatnonzero(pd.Series(part).isin(part[returns]).to_numpy() & (np.nan_to_num(quantity) != 0))
    issues: dict[tuple[str, str], list[int]] = {}
    for row in rows[np.lexsort((returns[rows], values["start"][rows]))].tolist():
        if not returns[row]:
            for key in {(part[row], customer[row]), (part[row], "")}:
                issues.setdefault(key, []).append(row)
            continue
        owed, net[row], earlier = -net[row], 0, issues.get((part[row], customer[row]), [])
        while owed > _ROUNDING and earlier:
            undone = min(owed, net[earlier[-1]])
            owed, net[earlier[-1]] = owed - undone, round(net[earlier[-1]] - undone, 9)
            if not net[earlier[-1]]:
                earlier.pop()
        left_over[row] = owed > _ROUNDING
    reading.note(
        f"Took {counted(int(returns.sum()), 'return')} off the latest earlier issues of the part: "
        f"{reading.rows_listed(returns)}."
    )
    reading.remark(
        left_over,
        "Where more came back than the history shows to have gone out, the rest was left out",
        "More came back than had gone out, so the rest was left out.",
    )
    return net
