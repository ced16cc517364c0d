"""Rows that can't be used, such as those of an export of a whole firm's stock, for sites that the study lacks.

They stop the reading, until the user has said what becomes of them.
"""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
import pandas as pd

from spl_engine.errors import suggest
from spl_engine.files.reading.layout.spellings import PLAN_TABLE
from spl_engine.files.reading.problems import Question, RowsError, quoted
from spl_engine.files.reading.reading import Context, Reading
from spl_engine.solving.plan import CENTRAL, DEPOT

_IS_CENTRAL = "central_site"


def leave_out_or_ask(
    reading: Reading,
    rows: np.ndarray,
    topic: str,
    why: str,
    reason: Callable[[int], str],
    others: Mapping[str, str] | None = None,
    column: str = "",
) -> None:
    """`topic`, among the layer's `confirmed`, leaves them out. `why` follows "rows", and `others` are further ways."""
    if topic in reading.source.confirmed and not rows.all():
        reading.skip(rows, why)
        return
    try:
        reading.refuse(rows, reason, column)
    except RowsError as error:
        if rows.all():
            raise
        reading.problems[:0] = error.problems
        options = {topic: "Leave such rows out", **(others or {})}
        choice = "say what to do" if reading.table == PLAN_TABLE else "have such rows left out"
        raise Question(f"{error} Correct the file, or {choice}.", "confirmed", options) from None


def settle_strangers(reading: Reading, fields: Iterable[str] = ("site", "customer", "part")) -> None:
    for field in fields:
        known = _known(reading.context, field, reading.table)
        if field in reading.values and known is not None:
            _settle(reading, field, known)


def _known(context: Context, field: str, table: str) -> pd.Series | None:
    """With no table of parts, there are those that have demand."""
    if f"{field}s" in context.tables:
        return context.ids(f"{field}s")
    if (table, field) == ("stock", "part"):
        for names in (["demand"], ["bill", "history"]):
            if naming := [context.tables[name]["part"] for name in names if name in context.tables]:
                return pd.concat(naming).drop_duplicates()
    return None


def _settle(reading: Reading, field: str, known: pd.Series) -> None:
    typed = reading.values[field]
    strange = (typed != "") & ~pd.Series(typed, dtype=object).isin(known).to_numpy()
    if not strange.any():
        return
    first, others = int(np.argmax(strange)), {}
    name = quoted(typed[first])
    is_lone_site = field == "site" and len(set(typed[strange])) == 1 and not strange.all()
    if reading.table == PLAN_TABLE and is_lone_site and "echelon" not in reading.values:
        others[_IS_CENTRAL] = f"{name} is the central warehouse"
    if others and _IS_CENTRAL in reading.source.confirmed:
        reading.values["site"] = np.where(strange, "", typed)
        reading.values["echelon"] = np.where(strange, CENTRAL, DEPOT).astype(object)
        reading.note(f"Took {name}, which is none of the study's sites, for the central warehouse.")
        return
    nearest = suggest(typed[first], known[:20_000])
    leave_out_or_ask(
        reading,
        strange,
        f"other_{field}s",
        f"for a {field} that the study doesn't have",
        lambda row: f"the study has no {field} {quoted(typed[row])}. {nearest * (row == first)}".strip(),
        others,
    )
