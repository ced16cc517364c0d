"""GPX: waypoints are a layer of points, and routes and tracks together a layer of lines."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from spl_engine.errors import InputError
from spl_engine.files.reading import limits
from spl_engine.files.reading.encodings import Encoding
from spl_engine.files.reading.sheet import Entry, Hints, Holds, Sheet, columns_of, is_blank, objects
from spl_engine.files.reading.xml_tree import name_of, tree_of
from spl_engine.watching import checkpoint

_POINTS = ("rtept", "trkseg", "trkpt")
_Shape = Callable[[Element], shapely.Geometry | None]


def gpx_entries(path: Path, label: str, hints: Hints) -> list[Entry]:
    root, encoding = tree_of(path, label, hints.encoding, "GPX")
    waypoints, routes, tracks = (root.findall("{*}" + tag) for tag in ("wpt", "rte", "trk"))
    lines = " and ".join(name for name, found in (("routes", routes), ("tracks", tracks)) if found)
    stops = [stop for route in routes for stop in route.iterfind("{*}rtept")]
    layers: list[tuple[str, list[Element], _Shape, Holds]] = [
        ("waypoints", waypoints, _point, "points"),
        (lines, routes + tracks, _line, "lines"),
        ("route points", stops, _point, "points"),
    ]
    if not (waypoints or lines):
        raise InputError(f"{label} is empty: it has no waypoint, route or track. Export it again.")
    return [
        Entry(name, partial(_sheet, rows, shape, label, encoding), holds, hidden=rows is stops)
        for name, rows, shape, holds in layers
        if rows
    ]


def _sheet(rows: list[Element], shape: _Shape, label: str, encoding: Encoding) -> Sheet:
    limits.check_rows(label, len(rows))
    shapes = []
    for place, row in enumerate(rows):
        if place % 2000 == 0:
            checkpoint(f"Reading {label}", place / len(rows))
        try:
            shapes.append(shape(row))
        except ValueError:
            raise InputError(
                f'{label}, row {place + 1}: its lat and lon must be degrees, such as lat="51.5". Correct them.'
            ) from None
    columns = columns_of([_record(row) for row in rows])
    return Sheet(
        {name: cells for name, cells in columns.items() if not is_blank(cells).all()},
        np.arange(1, len(rows) + 1),
        objects(shapes),
        crs="EPSG:4326",
        encoding=encoding.name,
        notes=tuple(filter(None, [encoding.note])),
    )


def _record(row: Element) -> dict[str, str | None]:
    """A GIS writes a layer's own columns as extensions."""
    record = {name_of(child): child.text for child in row if not len(child) and name_of(child) not in _POINTS}
    extended = (each for each in row.iterfind("{*}extensions//*") if not len(each) and each.text)
    return record | {name_of(each): each.text for each in extended}


def _position(point: Element) -> tuple[float, float]:
    return float(point.get("lon", "").replace(",", ".")), float(point.get("lat", "").replace(",", "."))


def _point(point: Element) -> shapely.Geometry | None:
    return shapely.Point(_position(point)) if point.get("lon") or point.get("lat") else None


def _line(way: Element) -> shapely.Geometry | None:
    stretches = [way.findall("{*}rtept"), *(part.findall("{*}trkpt") for part in way.iterfind("{*}trkseg"))]
    lines = [shapely.LineString([*map(_position, points)]) for points in stretches if len(points) > 1]
    return shapely.MultiLineString(lines) if len(lines) > 1 else next(iter(lines), None)
