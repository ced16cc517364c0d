"""A road's speed and direction, from its tags as OpenStreetMap and other sources write them."""

import re

import numpy as np
import pandas as pd

from spl_engine.errors import InputError, counted, listed
from spl_engine.files.reading.problems import quoted
from spl_engine.files.reading.reading import Reading
from spl_engine.files.reading.sheet import texts_of
from spl_engine.files.reading.spellings import unit_factor

CLASS_SPEEDS = {
    "motorway": 110, "motorway_link": 60, "trunk": 90, "trunk_link": 50, "primary": 70, "primary_link": 45,
    "secondary": 60, "secondary_link": 40, "tertiary": 50, "tertiary_link": 35, "unclassified": 40, "road": 40,
    "residential": 30, "service": 20, "track": 15, "living_street": 10,
}  # fmt: skip
_NOT_FOR_VANS = (
    *("footway", "path", "cycleway", "steps", "pedestrian", "bridleway", "corridor", "platform", "elevator"),
    *("construction", "proposed", "abandoned", "raceway", "busway", "bus_guideway"),
)
_ZONE_SPEEDS = {"urban": 50, "rural": 90, "walk": 6, "nsl_single": 96.56, "nsl_dual": 112.65}
_UNIT_FACTORS = {"mph": 1.609344, "knots": 1.852}
_SPEED = re.compile(r"(?<![\d.,-])(\d+(?:[.,]\d+)?) ?(mph|knots|km)?")
_ALONG, _AGAINST = (
    ("yes", "y", "true", "1", "ft", "forward", "ja", "oui"),
    ("-1", "tf", "reverse", "backward"),
)
_BOTH = ("", "no", "n", "false", "0", "b", "both", "nein", "non", "none")


def read_road_tags(reading: Reading) -> None:
    if "road_class" in reading.columns:
        barred = _words(reading, "road_class").isin(_NOT_FOR_VANS).to_numpy()
        if barred.all():
            raise InputError(f"{reading.label} has only paths, and no road that a van can use.")
        reading.skip(barred, "with a path or other way that a van can't use")
    reading.values |= {"speed_kmh": _speeds(reading), "oneway": _directions(reading)}


def speed_of(text: str, factor: float = 1.0) -> float:
    """In km/h, or NaN. Of several, as in `50;30`, the lowest. `factor` is for a figure with no unit."""
    speeds = [
        float(figure.replace(",", ".")) * (_UNIT_FACTORS.get(unit, 1.0) if unit else factor)
        for figure, unit in _SPEED.findall(text)
    ]
    return min(filter(None, speeds), default=_ZONE_SPEEDS.get(text.rpartition(":")[2], np.nan))


def _words(reading: Reading, field: str) -> pd.Series:
    if field not in reading.columns:
        return pd.Series("", index=range(len(reading.sheet)), dtype=object)
    return pd.Series(texts_of(reading.cells(field)), dtype=object).str.lower()


def _speeds(reading: Reading) -> np.ndarray:
    typed, name = _words(reading, "speed_kmh"), reading.columns.get("speed_kmh", "")
    factor = unit_factor(name, "speed_kmh")[1]
    speeds = typed.map({text: speed_of(text, factor) for text in typed.unique()}).astype(float)
    odd = speeds.isna() & ~typed.isin(("", "0", "none", "signals", "variable"))
    if odd.any():
        examples = listed([quoted(text) for text in typed[odd].unique()], most=3)
        reading.remark(
            odd.to_numpy(), f"{name} is no speed ({examples}), and was read as empty", "No speed.", name
        )
    by_class = _words(reading, "road_class").map(CLASS_SPEEDS).astype(float)
    if count := int((speeds.isna() & by_class.notna()).sum()):
        reading.note(f"Assumed the usual speed of its class for {counted(count, 'road')} with none.")
    return speeds.fillna(by_class).to_numpy()


def _directions(reading: Reading) -> np.ndarray:
    typed = _words(reading, "oneway")
    # Geofabrik's extracts write B, F and T for both, forward and backward. Elsewhere T and F are true and false.
    lettered = (typed == "b").any() or reading.columns.get("road_class", "").lower() == "fclass"
    along = typed.isin((*_ALONG, "f" if lettered else "t"))
    against = typed.isin(_AGAINST) | (lettered & (typed == "t"))
    if "junction" in reading.sheet.columns:
        along |= (typed == "") & (texts_of(reading.sheet.columns["junction"]) == "roundabout")
    odd = ~(along | against | typed.isin((*_BOTH, "f")))
    if odd.any():
        examples = listed([quoted(text) for text in typed[odd].unique()], most=3)
        reading.remark(
            odd.to_numpy(), f"oneway is unclear ({examples}), and was read as both ways", "Read as both ways."
        )
    return np.select([along, against], ["yes", "-1"], "").astype(object)
