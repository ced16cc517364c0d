"""A road's speed and direction, from its tags as OpenStreetMap and other sources write them."""

import re

import numpy as np
import pandas as pd
import shapely

from spl_engine.errors import counted, listed
from spl_engine.files.reading.doubts import warn, warn_of_rows
from spl_engine.files.reading.figures.numbers import parse_numbers
from spl_engine.files.reading.figures.units import unit_in
from spl_engine.files.reading.problems import quoted
from spl_engine.files.reading.reading import Reading
from spl_engine.files.reading.roads.motorways import are_one_way
from spl_engine.files.reading.roads.road_lines import pin_long_segments, warn_of_crossings
from spl_engine.files.reading.roads.road_uses import (
    CLASS_SPEEDS,
    NOT_FOR_VANS,
    has_osm_classes,
    skip_undriven,
)
from spl_engine.files.reading.sheet import objects, texts_of
from spl_engine.geo.roads.tags import EXTRACT, READ_FROM, Tags
from spl_engine.geo.space import Space
from spl_engine.study.settings import PLANAR

_ZONE_SPEEDS = {"urban": 50, "rural": 90, "walk": 6, "nsl_single": 96.56, "nsl_dual": 112.65}
_UNIT_FACTORS = {"mph": 1.609344, "knots": 1.852}
_SPEED = re.compile(r"(?<![\d.,-])(\d+(?:[.,]\d+)?) ?(mph|knots|km)?")
_ALONG, _AGAINST = (
    ("yes", "y", "true", "1", "ft", "forward", "ja", "oui"),
    ("-1", "tf", "reverse", "backward"),
)
_BOTH = ("", "no", "n", "false", "0", "b", "both", "nein", "non", "none", "alternating")
_RINGS = ("roundabout", "circular")
_TAG_OF = {"road_class": "highway", "speed_kmh": "maxspeed", "oneway": "oneway"}
_KEY = re.compile(r'"([^"]+)"=>')
_CUT_AT = range(251, 255)  # A shapefile keeps 254 bytes of a text, less any part of a letter.
_SHORTEST_EDGE_KM = 1e-6  # So that an edge of no length can still take time, as a border post does.


def read_road_tags(reading: Reading) -> None:
    tags, of_graph = Tags(reading.sheet.columns, len(reading.sheet)), reading.sheet.of_graph
    has_ids, is_tagged = bool(tags.has_id.any()) or tags.is_hstore, has_osm_classes(tags)
    classes = _classes(reading, tags)
    if not (kept := skip_undriven(reading, tags, classes, has_ids or is_tagged)).all():
        tags, classes = tags.take(kept), classes[kept].reset_index(drop=True)
    timed = np.full(len(reading.sheet), np.nan)
    if of_graph:
        _warn_of_twin_nodes(reading)
        reading.values["edge_km"] = km = _edge_km(reading)
        seconds = _edge_figures(reading, "travel_time", "seconds")
        np.divide(km * 3600, seconds, out=timed, where=seconds > 0)
    typed = _words(reading, tags, "oneway")
    reading.values["speed_kmh"] = _speeds(reading, _words(reading, tags, "speed_kmh"), classes, timed)
    reading.values["oneway"] = _directions(reading, typed, tags)
    motorways, is_blank = (classes == "motorway").to_numpy(), (typed == "").to_numpy()
    untagged = motorways & is_blank & (reading.values["oneway"] == "") & _heeds(reading, "oneway")
    if untagged.any() and are_one_way(reading, motorways, untagged, has_ids, is_tagged):
        reading.values["oneway"][untagged] = "yes"
    _warn_of_cut_tags(reading, tags, is_blank)
    if any(name.lower().endswith(".pbf") for name in (reading.label, reading.layer or "")):
        reading.values[READ_FROM] = np.full(len(reading.sheet), EXTRACT, dtype=object)
    elif not of_graph:
        pin_long_segments(reading)
        warn_of_crossings(reading, tags)


def _warn_of_cut_tags(reading: Reading, tags: Tags, no_direction: np.ndarray) -> None:
    """Tags come in the order of the alphabet, so a cut after `oneway`'s place has lost none that matters."""
    if tags.packed_in is None or not tags.is_hstore:
        return
    cells = texts_of(reading.sheet.columns[tags.packed_in]).tolist()
    if max(sizes := [len(cell.encode(errors="replace")) for cell in cells]) > _CUT_AT[-1]:
        return
    cut = no_direction & (np.array(sizes) >= _CUT_AT[0])
    for row in np.flatnonzero(cut):
        keys, is_whole = _KEY.findall(cells[row]), sizes[row] < _CUT_AT[-1] and cells[row].endswith('"')
        cut[row] = not is_whole and (keys != sorted(keys) or max(keys, default="") < "oneway")
    warn_of_rows(
        reading,
        "cut_tags",
        cut,
        f"{counted(int(cut.sum()), 'road')} may have lost a direction or a speed, since {tags.packed_in} was cut "
        "at a shapefile's 254 letters. Export a GeoPackage from the source instead. The cut is in",
        "Its tags are cut short.",
    )


def speed_of(text: str, factor: float = 1.0) -> float:
    """In km/h, or NaN. Of several, as in `50;30`, the lowest. `factor` is for a figure with no unit."""
    speeds = [
        float(figure.replace(",", ".")) * (_UNIT_FACTORS.get(unit, 1.0) if unit else factor)
        for figure, unit in _SPEED.findall(text)
    ]
    return min(filter(None, speeds), default=_ZONE_SPEEDS.get(text.rpartition(":")[2], np.nan))


def _heeds(reading: Reading, field: str) -> bool:
    return reading.source.columns.get(field) != ""


def _words(reading: Reading, tags: Tags, field: str) -> pd.Series:
    """From the field's column, else from the packed tags."""
    words = pd.Series("", index=range(len(reading.sheet)), dtype=object)
    if field in reading.columns:
        codes, cells = pd.factorize(reading.cells(field), use_na_sentinel=False)
        words = pd.Series(objects([text.lower() for text in texts_of(cells)])[codes], dtype=object)
    if _heeds(reading, field) and (packed := tags.packed(_TAG_OF[field])) is not None:
        words = words.where(words != "", packed)
    return words


def _classes(reading: Reading, tags: Tags) -> pd.Series:
    """Of several, as OSMnx lists those of the ways that it has joined, the worst for a van."""

    def worst(text: str) -> str:
        words = re.findall(r"\w+", text) if text.startswith("[") else []
        known = [word for word in words if word in CLASS_SPEEDS or word in NOT_FOR_VANS]
        return min(known, key=lambda word: CLASS_SPEEDS.get(word, 0), default=text)

    typed = _words(reading, tags, "road_class")
    return typed.map({text: worst(text) for text in typed.unique()})


def _warn_of_twin_nodes(reading: Reading) -> None:
    lines, columns = reading.values["geometry"], reading.sheet.columns
    xy, line = shapely.get_coordinates(lines, return_index=True)
    tips = np.vstack([xy[np.diff(line, prepend=-1) != 0], xy[np.diff(line, append=-1) != 0]])
    nodes = pd.DataFrame(tips).assign(node=np.append(columns["u"], columns["v"])).drop_duplicates("node")
    if twins := nodes["node"][nodes.duplicated([0, 1], keep=False)].tolist():
        warn(
            reading,
            "twin_nodes",
            f"{counted(len(twins), 'node')} share their positions ({listed(twins)}). Those on one spot count as "
            "one junction, with no time between them.",
        )


def _edge_km(reading: Reading) -> np.ndarray:
    """An edge's `length`, else that of its line."""
    drawn = Space(reading.crs == PLANAR).length_km(reading.values["geometry"])
    km = _edge_figures(reading, "length", "metres") / 1000
    given = ~np.isnan(km)
    if km[given].sum() < drawn[given].sum() / 2:
        warn(
            reading,
            "edge_lengths",
            "its edges' lengths are far below those on the map. They were taken as metres.",
        )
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


def _speeds(reading: Reading, typed: pd.Series, classes: pd.Series, timed: np.ndarray) -> np.ndarray:
    """`timed` holds those that follow from a travel time, which win."""
    name = reading.columns.get("speed_kmh", "maxspeed")
    speeds = typed.map({text: speed_of(text) for text in typed.unique()}).astype(float)
    if (factor := _speed_factor(reading)) != 1:  # The column's unit is not that of a packed tag.
        own = typed[texts_of(reading.cells("speed_kmh")) != ""]
        speeds[own.index] = own.map({text: speed_of(text, factor) for text in own.unique()}).astype(float)
    speeds = speeds.where(np.isnan(timed), timed)
    odd = speeds.isna() & ~typed.isin(("", "0", "none", "signals", "variable"))
    if odd.any():
        examples = listed([quoted(text) for text in typed[odd].unique()], most=3)
        reading.remark(
            odd.to_numpy(), f"{name} is no speed ({examples}), and was read as empty", "No speed.", name
        )
    by_class = classes.map(CLASS_SPEEDS).astype(float)
    if count := int((speeds.isna() & by_class.notna()).sum()):
        reading.note(f"Assumed the usual speed of its class for {counted(count, 'road')} with none.")
    return speeds.fillna(by_class).to_numpy()


def _speed_factor(reading: Reading) -> float:
    """For the column's figures that name no unit of their own."""
    if "speed_kmh" not in reading.columns:
        return 1.0
    given = reading.source.units.get("speed_kmh")
    if unit := unit_in(given or reading.columns["speed_kmh"], "speed_kmh"):
        reading.units["speed_kmh"] = unit
    return unit.factor if unit else 1.0


def _directions(reading: Reading, typed: pd.Series, tags: Tags) -> np.ndarray:
    # Geofabrik's extracts write B, F and T for both, forward and backward. Elsewhere T and F are true and false.
    lettered = (typed == "b").any() or reading.columns.get("road_class", "").lower() == "fclass"
    along = typed.isin((*_ALONG, "f" if lettered else "t"))
    against = typed.isin(_AGAINST) | (lettered & (typed == "t"))
    along |= (typed == "") & tags.where("junction", lambda word: word in _RINGS)
    odd = ~(along | against | typed.isin((*_BOTH, "f")))
    if odd.any():
        examples = listed([quoted(text) for text in typed[odd].unique()], most=3)
        reading.remark(
            odd.to_numpy(), f"oneway is unclear ({examples}), and was read as both ways", "Read as both ways."
        )
    return np.select([along, against], ["yes", "-1"], "").astype(object)
