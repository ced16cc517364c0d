"""A user's own column, saved by an earlier release, under a name that has since become one of ours."""

import numpy as np
import pandas as pd

from spl_engine.files.reading.layout.added_columns import not_taken
from spl_engine.files.reading.problems import quoted
from spl_engine.files.reading.sheet import unique_names
from spl_engine.files.saved import cells
from spl_engine.files.saved.geopackage import Layer
from spl_engine.study.checks import out_of_range
from spl_engine.study.columns import COLUMNS, Column, added_columns


def unknown_when_saved(role: str, layer: Layer) -> list[str]:
    """The columns that were not yet ours. A release saves all of its own, and in the first places."""
    ours = [column.name for column in COLUMNS[role] if column.kind != "position"]
    saved = {field["name"]: field["kind"] for field in layer["fields"][: len(ours)]}
    is_current = list(saved) == ours
    return [name for name in added_columns(role) if not is_current or saved[name] != "real"]


def with_added_columns(role: str, layer: Layer, frame: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """As in an import, a column that suits our meaning takes it, and any other is kept beside ours. With notes."""
    notes = []
    for name, column in added_columns(role).items():
        if name not in frame:
            continue
        if cause := _fault(column, frame[name]):
            (kept,) = unique_names([f"{name} (file)"], map(str, frame.columns))
            frame = frame.rename(columns={name: kept})
            notes.append(not_taken(name, f"{cause} Yours is now called {quoted(kept)}."))
        elif name in unknown_when_saved(role, layer) and frame[name].notna().any():
            notes.append(f"Your column {name} now has a meaning. {column.meaning}")
    return frame, notes


def _fault(column: Column, values: pd.Series) -> str | None:
    if cells.kind_of(values) not in ("real", "integer"):
        return "it is not a column of numbers."
    fault = out_of_range(column, values.to_numpy(float, na_value=np.nan))
    return fault and fault[1]
