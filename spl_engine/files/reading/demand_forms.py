"""Demand in any of its forms, as a row for each customer and part."""

import numpy as np

from spl_engine.errors import InputError, listed
from spl_engine.files.reading.matching import missing_column
from spl_engine.files.reading.matrices import headed_by_ids, holds_figures, key_column, note_unused, unfold
from spl_engine.files.reading.problems import quoted
from spl_engine.files.reading.reading import Reading

_ONLY_PART = "part"


def unfold_demand(reading: Reading) -> None:
    """A row for each customer and a column for each part."""
    known = set(reading.context.ids("parts"))
    columns = headed_by_ids(reading, known)
    key = reading.columns.get("customer") or key_column(reading, reading.context.ids("customers"))
    carried = {field: name for field, name in reading.columns.items() if field.startswith("emergency")}
    others = [name for name in columns if name != key and name not in carried.values()]
    parts = [name for name in others if name in known or holds_figures(name, columns[name])]
    if not parts:
        raise InputError(
            f"{reading.label} needs the columns customer, part and rate, or a column for each part. "
            f"Its columns are {listed([quoted(name) for name in columns], most=14)}."
        )
    note_unused(reading, [name for name in others if name not in parts], "parts")
    unfold(reading, ("customer", key), ("part", parts), ("rate", "rate"), carried)


def bring_demand_to_rows(reading: Reading) -> None:
    found = reading.columns
    if "part" not in found:
        parts = reading.context.ids("parts")
        if "rate" not in found or parts.isin(list(reading.sheet.columns)).any():
            unfold_demand(reading)
        elif len(parts) > 1:
            raise missing_column(reading, "part")
        else:
            reading.values["part"] = np.full(len(reading.sheet), next(iter(parts), _ONLY_PART), dtype=object)
    elif "rate" not in found:
        reading.values["rate"] = np.ones(len(reading.sheet))
        reading.note(
            "It has no rate column, so each row counts as one call. Set demand_years to the period that they cover."
        )


def finish_demand(reading: Reading) -> None:
    """Once the ids and the figures are read."""
