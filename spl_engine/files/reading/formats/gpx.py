"""GPX: waypoints are a layer of points, and routes and tracks together a layer of lines."""

from functools import partial
from pathlib import Path
from xml.etree.ElementTree import Element

import shapely

from spl_engine.errors import InputError
from spl_engine.files.reading.formats.xml_tree import Shape, name_of, sheet_of_places, tree_of
from spl_engine.files.reading.sheet import Entry, Hints, Holds

_FAULT = 'its lat and lon must be degrees, such as lat="51.5"'


def gpx_entries(path: Path, label: str, hints: Hints) -> list[Entry]:
    root, encoding = tree_of(path, label, hints.encoding, "GPX")
    waypoints, routes, tracks = (root.findall("{*}" + tag) for tag in ("wpt", "rte", "trk"))
    lines = " and ".join(name for name, found in (("routes", routes), ("tracks", tracks)) if found)
    stops = [stop for route in routes for stop in route.iterfind("{*}rtept")]
    layers: list[tuple[str, list[Element], Shape, Holds]] = [
        ("waypoints", waypoints, _point, "points"),
        (lines, routes + tracks, _line, "lines"),
        ("route points", stops, _point, "points"),
    ]
    if not (waypoints or lines):
        raise InputError(f"{label} is empty: it has no waypoint, route or track. Export it again.")
    return [
        Entry(
            name,
            partial(sheet_of_places, rows, label, encoding, _record, shape, _FAULT),
            holds,
            hidden=rows is stops,
        )
        for name, rows, shape, holds in layers
        if rows
    ]


def _record(row: Element) -> dict[str, str | None]:
    """A GIS writes a layer's own columns as extensions."""
    fields = [*row, *row.iterfind("{*}extensions//*")]
    return {name_of(each): each.text for each in fields if not len(each) and (each.text or "").strip()}


def _position(point: Element) -> tuple[float, float]:
    return float(point.get("lon", "").replace(",", ".")), float(point.get("lat", "").replace(",", "."))


def _point(point: Element) -> shapely.Geometry | None:
    return shapely.Point(_position(point)) if point.get("lon") or point.get("lat") else None


def _line(way: Element) -> shapely.Geometry | None:
    stretches = [way.findall("{*}rtept"), *(part.findall("{*}trkpt") for part in way.iterfind("{*}trkseg"))]
    lines = [shapely.LineString([*map(_position, points)]) for points in stretches if len(points) > 1]
    return shapely.MultiLineString(lines) if len(lines) > 1 else next(iter(lines), None)
