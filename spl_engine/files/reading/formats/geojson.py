"""GeoJSON, read without GDAL, which would fetch a linked `crs` from the network."""

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.errors import ShapelyError
from shapely.geometry import shape

from spl_engine.errors import InputError
from spl_engine.files.reading import limits
from spl_engine.files.reading.formats.encodings import detect
from spl_engine.files.reading.formats.foreign_formats import other_json
from spl_engine.files.reading.formats.nesting import too_deep_json
from spl_engine.files.reading.sheet import Hints, Sheet, columns_of
from spl_engine.watching import checkpoint

_GEOMETRIES = {"GeometryCollection"} | {
    a + b for a in ("", "Multi") for b in ("Point", "LineString", "Polygon")
}


def read_geojson(path: Path, label: str, hints: Hints) -> Sheet:
    limits.check_bytes(label, path.stat().st_size)
    data = path.read_bytes()
    encoding = detect(data, label, hints.encoding)
    checkpoint(f"Reading {label}")
    text = encoding.decode(data).replace("\x1e", "")  # The sign that may start each feature of a sequence.
    try:
        sheet = _sheet(_parsed(text, label), label)
    except RecursionError:
        raise too_deep_json(label, text) from None
    return replace(sheet, encoding=encoding.name, notes=tuple(filter(None, [encoding.note])))


def _sheet(document: Any, label: str) -> Sheet:
    features = _features(document, label)
    limits.check_rows(label, len(features))
    records, shapes = [], np.full(len(features), None, dtype=object)
    points: dict[int, tuple[float, float]] = {}
    for place, feature in enumerate(features):
        if place % 5000 == 0:
            checkpoint(f"Reading {label}", place / len(features))
        try:
            records.append(_record(feature))
            geometry = feature.get("geometry")
            if not geometry or not (geometry.get("coordinates") or geometry.get("geometries")):
                continue
            if geometry["type"] == "Point":
                x, y = geometry["coordinates"][:2]
                if x is not None and y is not None:
                    points[place] = (float(x), float(y))
            else:
                shapes[place] = shape(geometry)
        except (AttributeError, LookupError, TypeError, ValueError, OverflowError, ShapelyError):
            raise InputError(
                f"{label}, row {place + 1}: this feature's geometry or properties are not valid GeoJSON. "
                "Correct it, or export the layer again."
            ) from None
    shapes = shapely.force_2d(shapes)
    shapes[list(points)] = shapely.points(np.reshape(list(points.values()), (-1, 2)))
    stated = document.get("crs") if isinstance(document, dict) else None
    return Sheet(
        columns_of(records),
        np.arange(1, len(features) + 1),
        shapes,
        crs=_crs_name(stated) if stated else "EPSG:4326",
        crs_implied=not stated,
    )


def _parsed(text: str, label: str) -> Any:
    try:
        try:
            # A hook in Python lets the window's thread run while a large file is parsed.
            return json.loads(text, strict=False, object_hook=lambda members: members)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data" or text[: error.pos].strip().count("\n"):
                raise
            return [json.loads(line) for line in text.split("\n") if line.strip()]  # A feature on each line.
    except json.JSONDecodeError as error:
        if error.msg.startswith("Unterminated") or re.fullmatch(r"[-+.\w]*\s*", error.doc[error.pos :]):
            raise InputError(
                f"{label} is cut short, perhaps by a failed copy. Copy or export it again."
            ) from None
        raise InputError(
            f"{label}, line {error.lineno}: this is not valid JSON ({error.msg}). Correct it, or export it again."
        ) from None
    except ValueError:
        raise InputError(f"{label} is not GeoJSON. Export it again.") from None


def _features(document: Any, label: str) -> list[Any]:
    if isinstance(document, list) and all(isinstance(first, dict) for first in document[:1]):
        return document
    kind = str(document.get("type")) if isinstance(document, dict) else ""
    if kind == "FeatureCollection" and isinstance(document.get("features"), list):
        return document["features"]
    if kind == "Feature":
        return [document]
    if kind in _GEOMETRIES:
        return [{"geometry": geometry} for geometry in document.get("geometries", [document])]
    raise other_json(label, document)


def _record(feature: dict[str, Any]) -> dict[str, Any]:
    if "geometry" not in feature and "properties" not in feature:
        return feature  # A plain list of records.
    record = dict(feature.get("properties") or {})
    if feature.get("id") is not None and not any(name.lower() == "id" for name in record):
        record["feature id"] = feature["id"]
    return record


def _crs_name(stated: Any) -> str | None:
    """None for a link, which is never followed."""
    properties = stated.get("properties") if isinstance(stated, dict) else {"name": stated}
    if not isinstance(properties, dict):
        return None
    return f"EPSG:{properties['code']}" if "code" in properties else str(properties.get("name", "")) or None
