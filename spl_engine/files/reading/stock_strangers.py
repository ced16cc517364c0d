"""The rows of a stock table whose site or part the study doesn't have, as an export of a whole firm's stock has."""

import numpy as np
import pandas as pd

from spl_engine.errors import suggest
from spl_engine.files.reading.problems import Question, RowsError, quoted
from spl_engine.files.reading.reading import Reading
from spl_engine.solving.plan import CENTRAL, DEPOT

_IS_CENTRAL = "central_site"


def settle_strangers(reading: Reading) -> None:
    """They stop the reading, until the user has said what becomes of them."""
    for field in ("site", "customer", "part"):
        if field not in reading.values:
            continue
        typed, known = reading.values[field], reading.context.ids(f"{field}s")
        strange = (typed != "") & ~pd.Series(typed, dtype=object).isin(known).to_numpy()
        if not strange.any():
            continue
        leave_out, confirmed = f"other_{field}s", reading.source.confirmed
        options = {} if strange.all() else {leave_out: "Leave such rows out"}
        name = quoted(typed[strange][0])
        if options and field == "site" and len(set(typed[strange])) == 1 and "echelon" not in reading.values:
            options[_IS_CENTRAL] = f"{name} is the central warehouse"
        if _IS_CENTRAL in options and _IS_CENTRAL in confirmed:
            reading.values["site"] = np.where(strange, "", typed)
            reading.values["echelon"] = np.where(strange, CENTRAL, DEPOT).astype(object)
            reading.note(f"Took {name}, which is none of the study's sites, for the central warehouse.")
        elif leave_out in options and leave_out in confirmed:
            reading.skip(strange, f"for a {field} that the study doesn't have")
        else:
            _ask(reading, field, strange, options)


def _ask(reading: Reading, field: str, strange: np.ndarray, options: dict[str, str]) -> None:
    typed, first = reading.values[field], int(np.argmax(strange))
    nearest = suggest(typed[first], reading.context.ids(f"{field}s")[:20_000])
    try:
        reading.refuse(
            strange,
            lambda row: f"the study has no {field} {quoted(typed[row])}. {nearest * (row == first)}".strip(),
        )
    except RowsError as error:
        if not options:
            raise
        reading.problems[:0] = error.problems
        raise Question(f"{error} Correct the file, or say what to do.", "confirmed", options) from None
