"""Join the tables of one layer end to end. What two of them both have is never counted twice in silence."""

from dataclasses import replace

import numpy as np
import pandas as pd

from spl_engine.errors import counted, listed
from spl_engine.files.reading.doubts import warn
from spl_engine.files.reading.problems import Question, quoted
from spl_engine.files.reading.reading import Joined, Reading
from spl_engine.study.columns import COLUMNS
from spl_engine.study.periods import in_words
from spl_engine.study.tables import Origin

KEYS = {table: ["id"] for table in ("customers", "sites", "parts")} | {
    "site_parts": ["site", "part"],
    "lanes": ["site", "customer"],
    "stock": ["site", "part"],
    "bill": ["model", "part"],
    "demand": ["customer", "part"],
    "installed_base": ["customer", "model"],
}
_MAY_REPEAT = ("demand", "installed_base", "bill", "history", "stock")
_REPLACE, _SKIP, _KEEP = "replace", "skip", "keep"


def join_to_earlier(reading: Reading) -> None:
    """Fill in `reading.joined`."""
    assert reading.frame is not None
    table, earlier = reading.table, reading.context.earlier
    new = Joined(reading.frame, Origin(reading.label, reading.sheet.rows), reading.period)
    reading.joined[table] = _joined(reading, earlier[table], new) if table in earlier else new
    if (given := reading.customers) is not None and (old := earlier.get("customers")) is not None:
        given = end_to_end("customers", old, given.take(~given.frame["id"].isin(old.frame["id"]).to_numpy()))
    if given is not None:
        reading.joined["customers"] = given


def _joined(reading: Reading, old: Joined, new: Joined) -> Joined:
    table = reading.table
    if table in ("demand", "customers"):
        old, new = _in_one_period(reading, old, new)
    in_old, in_new = _overlap(table, old.frame, new.frame)
    if in_new.any():
        answer = _answer(reading, old, new, in_old, in_new)
        rows, other = counted(int(in_new.sum()), "row"), old.origin.locate()
        if answer == _REPLACE:
            reading.note(f"Its {rows} took the place of {int(in_old.sum()):,} in {other}.")
            old = old.take(~in_old)
        elif answer == _SKIP:
            reading.note(f"Left out {rows} that {other} already had.")
            new = new.take(~in_new)
        else:
            reading.note(f"Counted {rows} beside those like them in {other}, as asked.")
    whole = end_to_end(table, old, new)
    if table != "stock":
        return whole
    sums = whole.frame.groupby(KEYS[table])["on_hand"].transform("sum")
    return whole.assign(on_hand=sums).take(~whole.frame.duplicated(KEYS[table]).to_numpy())


def end_to_end(table: str, old: Joined, new: Joined) -> Joined:
    frame = pd.concat([old.frame, new.frame], ignore_index=True)
    texts = [column.name for column in COLUMNS[table] if column.kind == "text" and column.name in frame]
    frame = frame.assign(**{name: frame[name].fillna("") for name in texts})
    first, second = (_pairs(each.numbers()) for each in (old, new))
    rows = np.concatenate([first, second + np.array([len(old.origin.files), 0])])
    return Joined(frame, Origin((*old.origin.files, *new.origin.files), rows), old.period or new.period)


def _pairs(numbers: np.ndarray) -> np.ndarray:
    return numbers if numbers.ndim > 1 else np.column_stack([np.zeros_like(numbers), numbers])


def _in_one_period(reading: Reading, old: Joined, new: Joined) -> tuple[Joined, Joined]:
    """The study has one period for all its demand."""
    field = "rate" if reading.table == "demand" else "demand"
    if field not in new.frame or field not in old.frame or not (old.period or new.period):
        return old, new
    if "demand_years" in reading.context.supplied:
        return old, new
    first, second = (each.period.years if each.period else 1 for each in (old, new))
    warn(
        reading,
        "same_period",
        f"Its demand, of {in_words(second)}, is added to that of {old.origin.locate()}, of {in_words(first)}, as if "
        "the two ran side by side. If one follows the other, set demand_years to their sum, or give both as a history.",
    )
    if first != second:
        if old.period is None:
            return old.assign(**{field: old.frame[field] * second / first}), new
        new = new.assign(**{field: new.frame[field] * first / second})
    return old, replace(new, period=None) if old.period else new


def _overlap(table: str, old: pd.DataFrame, new: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """The rows of each that the other has too."""
    if table == "history":
        in_old, in_new = _covered(old, new), _covered(new, old)
        have_calls = all((rows["quantity"][its] > 0).any() for rows, its in ((old, in_old), (new, in_new)))
        return in_old & have_calls, in_new & have_calls
    keys = KEYS.get(table)
    if table == "installed_base" and all(
        "machine" in rows and (rows["machine"] != "").all() for rows in (old, new)
    ):
        keys = ["machine"]
    if keys is None:
        return np.zeros(len(old), dtype=bool), np.zeros(len(new), dtype=bool)
    first, second = (pd.MultiIndex.from_frame(rows[keys].astype(object)) for rows in (old, new))
    return first.isin(second), second.isin(first)


def _covered(calls: pd.DataFrame, other: pd.DataFrame) -> np.ndarray:
    """The rows that lie in the other history's time, for a part and a customer that it has."""
    (start, end), (other_start, other_end) = _days_of(calls), _days_of(other)
    covered = (start < other_end.max()) & (end > other_start.min()) & calls["part"].isin(other["part"])
    if (other["customer"] != "").any():
        covered &= (calls["customer"] == "") | calls["customer"].isin(other["customer"])
    return covered.to_numpy()


def _days_of(calls: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    start = pd.to_datetime(calls["date"], format="%Y-%m-%d")
    return start, start + pd.to_timedelta(calls["days"].fillna(1), unit="D")


def _answer(reading: Reading, old: Joined, new: Joined, in_old: np.ndarray, in_new: np.ndarray) -> str:
    table, answer = reading.table, reading.source.overlap
    options = {_REPLACE: "Use this file's", _SKIP: "Keep the earlier ones"}
    options |= {_KEEP: "Count both"} if table in _MAY_REPEAT else {}
    if answer in options:
        return answer
    rows, there = new.frame[in_new], old.origin.locate(int(np.argmax(in_old)))
    if table == "history":
        what = f"calls from {rows['date'].min()} to {rows['date'].max()} for the same parts and customers"
    else:
        keys = rows[KEYS[table]].drop_duplicates()
        examples = [" with ".join(map(quoted, key)) for key in keys.head(3).itertuples(index=False)]
        more = [f"{len(keys) - 3:,} more"] * (len(keys) > 3)
        what = f"the {' and '.join(KEYS[table])} {listed(examples + more)}"
    reading.mark(in_new, "The earlier table has this too.")
    raise Question(
        f"{new.origin.locate(int(np.argmax(in_new)))}: it has {what}, and so has {there}. Say which to use.",
        "overlap",
        options,
    )
