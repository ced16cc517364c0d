"""Shapes that are written as text in a column."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from spl_engine.errors import InputError, listed
from spl_engine.files.reading.figures.numbers import NOTHING, UNKNOWN
from spl_engine.files.reading.formats.nesting import is_deep_wkt
from spl_engine.files.reading.layout.matching import WKT
from spl_engine.files.reading.limits import too_deep
from spl_engine.files.reading.problems import quoted
from spl_engine.files.reading.reading import Reading
from spl_engine.files.reading.sheet import objects, texts_of

_CURVE = re.compile("CIRCULAR|CURVE|SURFACE", re.IGNORECASE)  # One of these would stop shapely's whole read.


def shapes_from_wkt(reading: Reading) -> np.ndarray:
    name, cells = reading.columns["position"], texts_of(reading.cells("position"))
    texts = objects(
        [None if cell.lower() in NOTHING | UNKNOWN else cell.rpartition(";")[2] for cell in cells]
    )
    reading.refuse(
        np.array([bool(_CURVE.search(cell)) for cell in cells], dtype=bool),
        lambda row: f"{name} is {quoted(cells[row])}, which is a curve. Export it with straight segments.",
        name,
    )
    reading.refuse(
        np.array([is_deep_wkt(cell) for cell in cells], dtype=bool), lambda _: too_deep(name), name
    )
    with np.errstate(all="ignore"):
        shapes = shapely.force_2d(shapely.from_wkt(texts, on_invalid="ignore"))
    reading.refuse(
        pd.notna(texts) & shapely.is_missing(shapes),
        lambda row: (
            f"{name} is {quoted(cells[row])}, which is not WKT, such as POINT (7.49 9.06). Correct it."
        ),
        name,
    )
    codes = {found[1] for cell in cells if ";" in cell and (found := WKT.match(cell)) and found[1]}
    if len(codes) > 1:
        raise InputError(
            f"{reading.label}: {name} mixes the systems {listed(sorted(codes))}. Export it in one."
        )
    reading.sheet = replace(reading.sheet, crs=f"EPSG:{codes.pop()}" if codes else None)
    return shapes
