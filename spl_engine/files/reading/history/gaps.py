"""Of a history by periods, the rows that say what it covers: its two ends, its quiet parts, and its gaps."""

from itertools import pairwise

import numpy as np
import pandas as pd

from spl_engine.errors import counted, listed
from spl_engine.files.reading.doubts import warn
from spl_engine.files.reading.problems import Question
from spl_engine.files.reading.reading import Reading

_SLACK_DAYS = 3
_NEARLY_ALL = 0.9


def find_gaps(reading: Reading) -> pd.DataFrame:
    """The `part`, `start` and `days` of each period with no record, and a `row` of the part's. Before any netting."""
    values = reading.values
    quantity, unknown = values["quantity"], values.pop("unknown")
    part, names = pd.factorize(values["part"])
    periods = _periods(values["start"], values["days"])
    period = periods.index.get_indexer(values["start"])
    recorded, said_unknown = np.zeros((2, len(names), len(periods)), dtype=bool)
    recorded[part[~np.isnan(quantity)], period[~np.isnan(quantity)]] = True
    said_unknown[part[unknown], period[unknown]] = True
    is_gap = ~recorded & (said_unknown | _blanks_are_gaps(reading, recorded, said_unknown))
    part_of, period_of = np.nonzero(is_gap)
    if len(part_of):
        reading.note(
            f"{counted(len(part_of), 'period')} of {counted(len(set(part_of)), 'part')} "
            f"({listed(names[np.unique(part_of)].tolist(), most=5)}) had no record, which is not the same as no call."
        )
    first_rows = np.unique(part, return_index=True)[1]
    return pd.DataFrame(
        {"row": first_rows[part_of], "start": periods.index[period_of], "days": periods.to_numpy()[period_of]}
    )


def _periods(starts: np.ndarray, days: np.ndarray) -> pd.Series:
    """The days of each by its start, and of any stretch between two that the table has no place for."""
    periods = pd.Series(days, starts).groupby(level=0).max().fillna(1)
    between = {
        start + int(length): after - start - length
        for (start, length), (after, _) in pairwise(periods.items())
        if after - start - length > _SLACK_DAYS
    }
    return pd.Series(periods.to_dict() | between).sort_index()


def _blanks_are_gaps(reading: Reading, recorded: np.ndarray, said_unknown: np.ndarray) -> bool:
    """They are in a table that writes its zeros out. A pivot table has the odd 0 too, where a return undid an issue."""
    zeros, blank = int((reading.values["quantity"] == 0).sum()), ~recorded & ~said_unknown
    if reading.source.blanks is not None or not zeros or not blank.any():
        return reading.source.blanks == "gap"
    # Before a part's first record and after its last, blanks say nothing either way.
    begun, unfinished = (np.maximum.accumulate(each, axis=1) for each in (recorded, recorded[:, ::-1]))
    written = zeros / (zeros + int((blank & begun & unfinished[:, ::-1]).sum()))
    are_gaps = written >= 0.5
    if 1 - _NEARLY_ALL < written < _NEARLY_ALL:
        other = {"zero": "They are zeros"} if are_gaps else {"gap": "They have no record"}
        text = (
            "It has both zeros and empty periods. The empty ones were taken to have no "
            f'{"record" if are_gaps else "call"}. To change that, give the layer blanks = "{next(iter(other))}".'
        )
        warn(
            reading,
            "blanks",
            text,
            Question(f"{reading.label}: Say what an empty period means.", "blanks", other),
        )
    return are_gaps


def keep_calls_and_gaps(reading: Reading, gaps: pd.DataFrame) -> None:
    """Rows of 0 stay only to mark the table's first and last periods, and the parts that had no call."""
    values = reading.values
    start, part = values["start"], pd.Series(values["part"])
    is_call = values["quantity"] > 0
    gap_keys = pd.MultiIndex.from_arrays([part.to_numpy()[gaps["row"]], gaps["start"]])
    is_known = (
        ~pd.MultiIndex.from_arrays([part, start]).isin(gap_keys) if len(gaps) else np.ones(len(part), bool)
    )
    uncalled = part[is_known & ~part.isin(part[is_call])]
    quiet = uncalled.iloc[np.argsort(start[uncalled.index], kind="stable")].drop_duplicates().index.tolist()
    for end in (start.min(), start.max()):
        there = np.flatnonzero((start == end) & is_known)
        quiet += (there[~is_call[there]].tolist() or there.tolist())[:1]
    calls, zeros = np.flatnonzero(is_call), np.unique(np.array(quiet, dtype=int))
    reading.keep(np.concatenate([calls, zeros, gaps["row"].to_numpy(int)]))
    values, first_gap = reading.values, len(calls) + len(zeros)
    values["quantity"][len(calls) :] = 0
    values["quantity"][first_gap:] = np.nan
    values["start"][first_gap:], values["days"][first_gap:] = gaps["start"], gaps["days"]
    for field in values.keys() & {"customer", "machine"}:
        values[field][len(calls) :] = ""
    reading.keep(np.lexsort((values["start"], reading.sheet.rows)))
