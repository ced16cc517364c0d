"""A road's speed and direction, from its tags as OpenStreetMap and other sources write them."""

import re

import numpy as np
import pandas as pd

from spl_engine.errors import InputError, counted, listed
from spl_engine.files.reading.numbers import parse_numbers
from spl_engine.files.reading.problems import quoted
from spl_engine.files.reading.reading import Reading
from spl_engine.files.reading.sheet import texts_of
from spl_engine.files.reading.units import factor_in
from spl_engine.geo.space import Space
from spl_engine.study.settings import PLANAR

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
_SHORTEST_EDGE_KM = 1e-6  # So that an edge of no length can still take time, as a border post does.


def read_road_tags(reading: Reading) -> None:
    if "road_class" in reading.columns:
        barred = _classes(reading).isin(_NOT_FOR_VANS).to_numpy()
        if barred.all():
            raise InputError(f"{reading.label} has only paths, and no road that a van can use.")
        reading.skip(barred, "with a path or other way that a van can't use")
    timed = np.full(len(reading.sheet), np.nan)
    if reading.sheet.of_graph:
        reading.values["edge_km"] = km = _edge_km(reading)
        seconds = _edge_figures(reading, "travel_time", "seconds")
        np.divide(km * 3600, seconds, out=timed, where=seconds > 0)
    reading.values |= {"speed_kmh": _speeds(reading, timed), "oneway": _directions(reading)}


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


def _classes(reading: Reading) -> pd.Series:
    """Of several, as OSMnx lists those of the ways that it has joined, the worst for a van."""

    def worst(text: str) -> str:
        words = re.findall(r"\w+", text) if text.startswith("[") else []
        known = [word for word in words if word in CLASS_SPEEDS or word in _NOT_FOR_VANS]
        return min(known, key=lambda word: CLASS_SPEEDS.get(word, 0), default=text)

    typed = _words(reading, "road_class")
    return typed.map({text: worst(text) for text in typed.unique()})


def _edge_km(reading: Reading) -> np.ndarray:
    """An edge's `length`, else that of its line."""
    drawn = Space(reading.crs == PLANAR).length_km(reading.values["geometry"])
    km = _edge_figures(reading, "length", "metres") / 1000
    given = ~np.isnan(km)
    if km[given].sum() < drawn[given].sum() / 2:
        reading.note("Warning: its edges' lengths are far below those on the map. They were taken as metres.")
    return np.maximum(np.where(given, km, drawn), _SHORTEST_EDGE_KM)


def _edge_figures(reading: Reading, name: str, unit: str) -> np.ndarray:
    columns = reading.sheet.columns
    if name not in columns:
        return np.full(len(reading.sheet), np.nan)
    numbers = parse_numbers(columns[name])
    reading.refuse(
        numbers.bad | numbers.unsure.get(",", False) | (numbers.values < 0) | np.isinf(numbers.values),
        lambda row: (
            f"{name} is {quoted(columns[name][row])} on the edge from {columns['u'][row]} to {columns['v'][row]}, "
            f"but it must be a number of {unit}, 0 or more."
        ),
        name,
    )
    return numbers.values


def _speeds(reading: Reading, timed: np.ndarray) -> np.ndarray:
    """`timed` holds those that follow from a travel time, which win."""
    typed, name = _words(reading, "speed_kmh"), reading.columns.get("speed_kmh", "")
    factor = factor_in(name, "speed_kmh")
    speeds = typed.map({text: speed_of(text, factor) for text in typed.unique()}).astype(float)
    speeds = speeds.where(np.isnan(timed), timed)
    odd = speeds.isna() & ~typed.isin(("", "0", "none", "signals", "variable"))
    if odd.any():
        examples = listed([quoted(text) for text in typed[odd].unique()], most=3)
        reading.remark(
            odd.to_numpy(), f"{name} is no speed ({examples}), and was read as empty", "No speed.", name
        )
    by_class = _classes(reading).map(CLASS_SPEEDS).astype(float)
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
