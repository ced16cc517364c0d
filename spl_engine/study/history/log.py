"""The history as arrays: its calls, and the time in which they were recorded. Days count from 1970."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from spl_engine.errors import Caution, InputError, counted, listed
from spl_engine.study.tables import Same, Tables
from spl_engine.study.year import DAYS_PER_YEAR

_SHORT_DAYS, _MOST_UNITS = 180, 100_000
# A stretch with no call was not recorded where it lasts this long, and this many usual gaps between dates.
_SILENT_DAYS, _SILENT_GAPS, _FEWEST_DATES = 28, 25, 20
_SILENT_CALLS = 25  # Or else, between periods, where it would have held this many calls.


def day_of(date: str) -> int:
    return int(np.datetime64(date, "D").astype(int))


def date_of(day: float) -> str:
    return str(np.datetime64(int(day), "D"))


@dataclass(frozen=True, eq=False)
class Log:
    """`calls` has `day`, `days`, `part`, `customer` (or -1) and `units`, in order of day.

    A call fell within the `days` that start on its `day`. `gaps` has `day`, `days` and `part` for each stretch with
    no record, where the part -1 stands for all. The record runs from `start` up to `end`.
    """

    label: str
    calls: pd.DataFrame
    gaps: pd.DataFrame
    start: float
    end: float
    part_count: int
    notes: tuple[str, ...] = ()

    @property
    def first_date(self) -> str:
        return date_of(np.ceil(self.start))

    @property
    def last_date(self) -> str:
        return date_of(np.floor(self.end) - 1)

    @cached_property
    def counts(self) -> np.ndarray:
        """Calls by part."""
        return np.bincount(self.calls["part"], minlength=self.part_count)

    @cached_property
    def units(self) -> np.ndarray:
        return np.bincount(self.calls["part"], self.calls["units"], self.part_count)

    @cached_property
    def years(self) -> np.ndarray:
        """On record, by part."""
        return np.maximum(self.moment(0), 0) / DAYS_PER_YEAR

    def moment(self, power: int) -> np.ndarray:
        """By part, the integral over its recorded days of the days since the start, to this power."""
        part, since = self.gaps["part"].to_numpy(), self.gaps["day"].to_numpy() - self.start
        lost = (since + self.gaps["days"].to_numpy()) ** (power + 1) - since ** (power + 1)
        own = np.bincount(part + 1, lost, self.part_count + 1)
        return ((self.end - self.start) ** (power + 1) - own[0] - own[1:]) / (power + 1)

    def before(self, date: str | None) -> "Log":
        """A period that runs past the date is left out whole."""
        if date is None or (end := day_of(date)) >= self.end:
            return self
        calls = self.calls
        end = min(end, calls["day"][calls["day"] + calls["days"] > end].to_numpy().min(initial=end))
        if not (kept := calls["day"] + calls["days"] <= end).any():
            raise InputError(
                f"history_until is {date}, but {self.label} has no call before that: it runs from "
                f"{self.first_date} to {self.last_date}. Choose a later date."
            )
        gaps = self.gaps[self.gaps["day"] < end]
        gaps = gaps.assign(days=np.minimum(gaps["days"], end - gaps["day"]))
        return replace(self, calls=calls[kept], gaps=gaps, end=end)


def log_of(tables: Tables, part_ids: pd.Series) -> Log | None:
    if (history := tables.history) is None:
        return None
    ids = (tuple(each.tolist()) for each in (tables.customers["id"], part_ids))
    inputs = (Same(history), *ids, tables.locate("history"))
    return tables.memo.get("log", inputs, lambda: _log(tables, history, part_ids))


def _log(tables: Tables, history: pd.DataFrame, part_ids: pd.Series) -> Log:
    place, dates = pd.factorize(history["date"])
    label, quantity = tables.locate("history"), history["quantity"].to_numpy()
    if (quantity > _MOST_UNITS).any():
        row = int(np.argmax(quantity > _MOST_UNITS))
        raise InputError(
            f"{tables.locate('history', row)}: the quantity is {quantity[row]:,.0f}, and the most in one call is "
            f"{_MOST_UNITS:,}. Correct it, or count that part in boxes."
        )
    is_period = (history["days"] > 0).to_numpy()
    rows = pd.DataFrame(
        {
            "day": dates.to_numpy(object).astype("datetime64[D]").astype(np.int64)[place],
            "days": np.where(is_period, history["days"], 1.0),
            "part": tables.rows_named("history", "part", part_ids),
            "customer": tables.rows_named("history", "customer", tables.customers["id"]),
            "units": np.ceil(np.where(is_period, quantity, np.nan_to_num(quantity, nan=1))),
        }
    ).sort_values("day", kind="stable")
    calls = rows[rows["units"] > 0].astype({"units": np.int64}).reset_index(drop=True)
    if calls.empty:
        raise InputError(
            f"{label} has no call with a quantity above 0. Add some, or take it out of [layers]."
        )
    # A part has no record of a period only where none of its rows has one, whoever the customer.
    gaps = rows.loc[rows["units"].isna(), ["day", "days", "part"]].drop_duplicates()
    if len(gaps):
        recorded = pd.MultiIndex.from_frame(calls[["day", "part"]])
        gaps = gaps[~pd.MultiIndex.from_frame(gaps[["day", "part"]]).isin(recorded)]
    start, end = float(rows["day"].min()), float((rows["day"] + rows["days"]).max())
    silent = _silent_stretches(rows, len(calls) / (end - start))
    covered = end - start
    if not is_period.any():
        start, end = _widened(start, end, float(silent["days"].sum()), rows["day"].nunique())
    notes = tuple(_remarks(label, silent, covered, int((quantity % 1 > 0).sum())))
    gaps = pd.concat([gaps, silent.assign(part=-1)], ignore_index=True)
    return Log(label, calls, gaps, start, end, len(part_ids), notes)


def _widened(start: float, end: float, silent_days: float, dates: int) -> tuple[float, float]:
    """A log starts before its first call and ends after its last, by half of the mean gap."""
    if dates == 1:
        return end - DAYS_PER_YEAR, end
    margin = max((end - start - silent_days - 1) / (dates - 1) - 1, 0) / 2
    return start - margin, end + margin


def _silent_stretches(rows: pd.DataFrame, calls_a_day: float) -> pd.DataFrame:
    """Those in which so busy a network can't have gone without a call."""
    spans = rows.groupby("day")["days"].max()
    day = spans.index.to_numpy()
    until = np.maximum.accumulate(day + spans.to_numpy())[:-1]
    days = day[1:] - until
    if (spans > 1).any():
        is_silent = days * calls_a_day >= _SILENT_CALLS
    elif len(day) >= _FEWEST_DATES:
        is_silent = days >= max(_SILENT_DAYS, _SILENT_GAPS * np.median(days + 1))
    else:
        is_silent = np.zeros(len(days), dtype=bool)
    return pd.DataFrame({"day": until[is_silent], "days": days[is_silent]})


def _remarks(label: str, silent: pd.DataFrame, days: float, fractions: int) -> Iterator[str]:
    if len(silent):
        stretches = [f"from {date_of(day)} to {date_of(day + days - 1)}" for day, days in silent.to_numpy()]
        yield Caution(
            f"{label} has no call at all {listed(stretches)}. That time is taken as not recorded, so it lowers no rate."
        )
    if days == 1:
        yield Caution(f"{label} has calls on one day only, which are taken for a year's.")
    elif days < _SHORT_DAYS:
        yield Caution(f"{label} covers only {counted(round(days), 'day')}, which says little of slow parts.")
    if fractions:
        yield f"{label}: a fraction of a unit is taken as a whole one ({counted(fractions, 'row')})."
