"""KML and GPX, as a tree and then as rows. No entity is expanded, and no link is followed."""

import re
from collections.abc import Callable
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
import shapely
from shapely.errors import ShapelyError

from spl_engine.errors import InputError
from spl_engine.files.reading import limits
from spl_engine.files.reading.formats.encodings import Encoding, codec_named, detect
from spl_engine.files.reading.sheet import Sheet, columns_of, objects
from spl_engine.watching import checkpoint

Record = Callable[[Element], dict[str, str | None]]
Shape = Callable[[Element], shapely.Geometry | None]

_ROWS = ("Placemark", "wpt", "rte", "trk")


def tree_of(path: Path, label: str, given: str | None, kind: str) -> tuple[Element, Encoding]:
    """`given` is the user's word on its encoding, and `kind` the format's name."""
    limits.check_bytes(label, path.stat().st_size)
    data = path.read_bytes()
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", data)
    encoding = detect(data, label, given, codec_named(declared[1].decode()) if declared else None)
    text = encoding.decode(data).lstrip()
    if "<!ENTITY" in text:
        raise InputError(f"{label} defines XML entities, which we don't read. Export it again.")
    checkpoint(f"Reading {label}")
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        if not re.search(rf"</(\w+:)?{kind}\s*>", text[-2000:], re.IGNORECASE):
            raise InputError(
                f"{label} is cut short, perhaps by a failed copy. Copy or export it again."
            ) from None
        raise InputError(f"{label} is not valid {kind} ({error}). Export it again.") from None
    if _nests_too_deep(root):
        rows = (element for element in root.iter() if name_of(element) in _ROWS)
        row = next((number for number, element in enumerate(rows, 1) if _nests_too_deep(element)), None)
        raise InputError(f"{label}{f', row {row}' if row else ''}: {limits.too_deep('its XML')}")
    return root, encoding


def sheet_of_places(
    rows: list[Element], label: str, encoding: Encoding, record: Record, shape: Shape, fault: str
) -> Sheet:
    """`fault` is said of a row whose shape can't be made."""
    limits.check_rows(label, len(rows))
    shapes = []
    for place, row in enumerate(rows):
        if place % 2000 == 0:
            checkpoint(f"Reading {label}", place / len(rows))
        try:
            shapes.append(shape(row))
        except (ValueError, IndexError, ShapelyError):
            raise InputError(f"{label}, row {place + 1}: {fault}. Correct them.") from None
    return Sheet(
        columns_of([record(row) for row in rows]),
        np.arange(1, len(rows) + 1),
        objects(shapes),
        crs="EPSG:4326",
        encoding=encoding.name,
        notes=tuple(filter(None, [encoding.note])),
    )


def name_of(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _nests_too_deep(element: Element) -> bool:
    level = [element]
    for _ in range(limits.MAX_DEPTH):
        if not (level := [child for parent in level for child in parent if len(child)]):
            return False
    return True
