"""Which lines of a layer a van can drive."""

import numpy as np
import pandas as pd

from spl_engine.errors import InputError, listed
from spl_engine.files.reading.doubts import strong_evidence
from spl_engine.files.reading.reading import Reading
from spl_engine.geo.roads.tags import ACCESS, NO, OTHER_LINES, Tags

CLASS_SPEEDS = {
    "motorway": 110, "motorway_link": 60, "trunk": 90, "trunk_link": 50, "primary": 70, "primary_link": 45,
    "secondary": 60, "secondary_link": 40, "tertiary": 50, "tertiary_link": 35, "unclassified": 40, "road": 40,
    "residential": 30, "service": 20, "track": 15, "living_street": 10,
    **{f"track_grade{grade}": 15 for grade in range(1, 6)},
}  # fmt: skip
NOT_FOR_VANS = (
    *("footway", "path", "cycleway", "steps", "pedestrian", "bridleway", "corridor", "platform", "elevator"),
    *("construction", "proposed", "abandoned", "raceway", "busway", "bus_guideway"),
)
# In another layer than OpenStreetMap's, these may be a road's class.
_NOT_FOR_VANS_IN_OSM = (
    *("trail", "via_ferrata", "ladder", "crossing", "bus_stop", "escape", "services", "rest_area"),
    *("planned", "disused", "razed", "no"),
)
_GEOFABRIK_OTHERS = (
    *(
        "river",
        "stream",
        "canal",
        "drain",
        "rail",
        "light_rail",
        "subway",
        "tram",
        "narrow_gauge",
        "monorail",
    ),
    *("funicular", "miniature_railway", "rack"),
)
_SHUT = {"no", "agricultural", "forestry", "emergency", "military", "psv", "bus"}


def has_osm_classes(tags: Tags) -> bool:
    """Whether there is a `highway` tag with OpenStreetMap's words in it, and not, say, the roads' numbers."""
    if "highway" not in tags:
        return False
    words = pd.Series(tags["highway"], dtype=object)
    known = words[words != ""].isin((*CLASS_SPEEDS, *NOT_FOR_VANS, *_NOT_FOR_VANS_IN_OSM))
    return len(known) > 0 and strong_evidence({"osm": known.mean()}) is not None


def skip_undriven(reading: Reading, tags: Tags, classes: pd.Series, is_osm: bool) -> np.ndarray:
    """Gives the rows that are kept."""
    paths = classes.isin(NOT_FOR_VANS + _NOT_FOR_VANS_IN_OSM * is_osm).to_numpy()
    if paths.all():
        raise InputError(f"{reading.label} has only paths, and no road that a van can use.")
    reasons = {"with a path or other way that a van can't use": paths}
    if is_osm and not reading.sheet.of_graph:
        others, kinds = _other_lines(tags, classes)
        reasons[f"with a line that is no road ({listed(kinds)})"] = others
        reasons["with the outline of an area"] = tags.where("area", lambda word: word in ("yes", "true"))
        reasons["with a road that is closed to motor vehicles"] = _closed(tags)
    kept = np.ones(len(classes), dtype=bool)
    for reason, rows in reasons.items():
        if rows[kept].all():
            raise InputError(
                f"{reading.label} has no road that a van can use, but only rows {reason}. Export the lines that "
                "have a highway tag."
            )
        reading.skip(rows[kept], reason)
        kept &= ~rows
    return kept


def _other_lines(tags: Tags, classes: pd.Series) -> tuple[np.ndarray, list[str]]:
    """And what they are. A line with no id and no such tag was drawn by the user, and is a road."""
    unclassed = (classes == "").to_numpy() & tags.where("highway", lambda word: not word)
    kinds = {key: unclassed & tags.where(key, lambda word: word not in NO) for key in OTHER_LINES}
    kinds["waterway or railway"] = classes.isin(_GEOFABRIK_OTHERS).to_numpy()
    known = np.any(list(kinds.values()), axis=0)
    if "highway" in tags and unclassed.any():
        kinds["others with no highway tag" if known.any() else "no highway tag"] = (
            unclassed & tags.has_id & ~known
        )
    return np.any(list(kinds.values()), axis=0), [kind for kind, rows in kinds.items() if rows.any()]


def _closed(tags: Tags) -> np.ndarray:
    """A private road stays open, since the customer is often at its end."""
    closed = tags.where(ACCESS[-1], _is_shut)
    for key in ACCESS[-2::-1]:
        closed = np.where(tags.where(key, bool), tags.where(key, _is_shut), closed)
    return closed


def _is_shut(text: str) -> bool:
    """OSMnx lists the values of the ways that it has joined, and any of those may bar the whole."""
    ways = text.strip("[]").split(",") if text.startswith("[") else [text]
    return any({word.strip(" '\"") for word in way.split(";")} <= _SHUT for way in ways)
