"""A row of units under the header."""

import re

import numpy as np

from spl_engine.files.reading.reading import Reading

_UNIT = re.compile(r"[(\[].*[)\]]|[%°€$£-]|units?|deg(?:rees)?|km|h|hours|days|eur|usd|gbp|\w+ ?/ ?\w+", re.I)


def row_of_units(reading: Reading) -> np.ndarray:
    rows = np.zeros(len(reading.sheet), dtype=bool)
    first = [str(cells[0]) for cells in reading.sheet.columns.values() if cells[0] != ""]
    only_units = all(_UNIT.fullmatch(cell) and not re.search(r"\d", cell) for cell in first)
    rows[0] = only_units and (len(first) > 1 or next(iter(reading.sheet.columns.values()))[0] == "")
    return rows
