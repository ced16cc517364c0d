"""KML placemarks, with each folder as a layer. Network links are never followed."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import Element

import shapely

from spl_engine.errors import InputError
from spl_engine.files.reading.formats.encodings import Encoding
from spl_engine.files.reading.formats.xml_tree import name_of, sheet_of_places, tree_of
from spl_engine.files.reading.sheet import Entry, Hints, Sheet, unique_names

ALL_FOLDERS = "all folders"


def kml_entries(path: Path, label: str, hints: Hints) -> list[Entry]:
    root, encoding = tree_of(path, label, hints.encoding, "KML")
    folders = list(_folders(root, path.stem))
    if not folders and root.find(".//{*}NetworkLink") is not None:
        raise InputError(
            f"{label} only links to data elsewhere, and we follow no link. Export the places themselves."
        )
    if len(folders) != 1:
        folders.append((ALL_FOLDERS, [mark for _, marks in folders for mark in marks]))
    return [
        Entry(name, partial(_sheet, marks, label, encoding), hidden=name == ALL_FOLDERS and len(folders) > 1)
        for name, (_, marks) in zip(unique_names(name for name, _ in folders), folders, strict=True)
    ]


def _folders(element: Element, name: str) -> Iterator[tuple[str, list[Element]]]:
    name = element.findtext("{*}name", "").strip() or name
    if marks := element.findall("{*}Placemark"):
        yield name, marks
    for child in element:
        if name_of(child) in ("Document", "Folder"):
            yield from _folders(child, name)


def _sheet(marks: list[Element], label: str, encoding: Encoding) -> Sheet:
    fault = "this placemark's coordinates are not longitude,latitude"
    return sheet_of_places(marks, label, encoding, _record, _shape, fault)


def _record(mark: Element) -> dict[str, str | None]:
    record = {data.get("name", "data"): data.findtext("{*}value") for data in mark.iterfind(".//{*}Data")}
    record |= {data.get("name", "data"): data.text for data in mark.iterfind(".//{*}SimpleData")}
    stated = {name.lower() for name in record}
    own = {tag: mark.findtext("{*}" + tag) for tag in ("name", "description") if tag not in stated}
    return {tag: text for tag, text in own.items() if text} | record


def _shape(mark: Element) -> shapely.Geometry | None:
    points = [shapely.Point(xy[0]) for point in mark.iterfind(".//{*}Point") if (xy := _coordinates(point))]
    lines = [
        shapely.LineString(xy) for line in mark.iterfind(".//{*}LineString") if (xy := _coordinates(line))
    ]
    polygons = [
        shapely.Polygon(
            _coordinates(polygon.findall("{*}outerBoundaryIs")[0]),
            [_coordinates(ring) for ring in polygon.iterfind("{*}innerBoundaryIs/{*}LinearRing")],
        )
        for polygon in mark.iterfind(".//{*}Polygon")
    ]
    # A point beside an outline is only where its label goes.
    for parts, join in (
        (polygons, shapely.MultiPolygon),
        (lines, shapely.MultiLineString),
        (points, shapely.MultiPoint),
    ):
        if parts:
            return parts[0] if len(parts) == 1 else join(parts)
    return None


def _coordinates(element: Element) -> list[tuple[float, float]]:
    triples = re.sub(r"\s*,\s*", ",", element.findtext(".//{*}coordinates", "")).split()
    values = [triple.split(",") for triple in triples]
    if any(len(triple) > 3 for triple in values):
        raise ValueError("decimal commas")
    return [(float(triple[0]), float(triple[1])) for triple in values]
