"""The stock on hand: a row for each site and part, or a row for each part and a column for each site."""

import numpy as np
import pandas as pd

from spl_engine.errors import InputError
from spl_engine.files.reading.layout.matrices import headed_by_ids, unfold
from spl_engine.files.reading.reading import Reading


def bring_stock_to_rows(reading: Reading) -> None:
    found, context = reading.columns, reading.context
    if "site" not in found and "part" in found:
        known = set(context.ids("sites"))
        if sites := [
            name for name in headed_by_ids(reading, known) if name in known and name != found["part"]
        ]:
            unfold(reading, ("part", found["part"]), ("site", sites), ("on_hand", "on_hand"), {})
    for field in ("site", "part"):
        if field not in reading.columns and len(ids := context.ids(f"{field}s")) == 1:
            reading.values[field] = np.full(len(reading.sheet), ids.iloc[0], dtype=object)


def finish_stock(reading: Reading) -> None:
    """An ERP has a row for each bin or batch."""
    values, name = reading.values, reading.columns["on_hand"]
    if np.isnan(values["on_hand"]).all():
        raise InputError(
            f"{reading.label}: {name} is empty in every row. Fill in the units held, with 0 for none."
        )
    units = np.nan_to_num(values["on_hand"])
    reading.refuse(
        units < 0, lambda row: f"{name} is {units[row]:g}, but it must be 0 or more. Correct it.", name
    )
    keys = pd.DataFrame({key: values[key] for key in ("site", "part")})
    values["on_hand"] = pd.Series(units).groupby([keys["site"], keys["part"]]).transform("sum").to_numpy()
    again = keys.duplicated().to_numpy()
    reading.remark(
        again,
        "Summed the rows that repeat a site and a part",
        "Added to the first row of this site and part.",
    )
    reading.keep(~again)
