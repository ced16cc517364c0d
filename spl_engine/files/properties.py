"""A feature's properties as plain values, which JSON and networkx's writers can hold."""

import datetime
import json
from typing import Any

import numpy as np
import pandas as pd

from spl_engine.solving.plan import plain


def flat_properties(frame: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {str(name): _flat_column(column) for name, column in frame.items()}, index=frame.index
    )


def _flat_column(column: pd.Series) -> pd.Series:
    if column.dtype.kind in "iub" or isinstance(column.dtype, pd.StringDtype):
        return column
    if column.dtype == float:
        return column.where(np.isfinite(column))
    return pd.Series([_flat(value) for value in column.tolist()], index=column.index, dtype=object)


def _flat(value: Any) -> object:
    """A cell as a JSON number, text, flag or null."""
    if isinstance(value, list | tuple | dict | np.ndarray):
        return json.dumps(plain(value), ensure_ascii=False, default=str)
    if pd.isna(value):
        return None
    if isinstance(value, datetime.datetime) and value.tzinfo is None and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    value = plain(value)
    return value if value is None or isinstance(value, str | int | float) else str(value)
