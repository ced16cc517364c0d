"""A layer that a GIS has changed, read as an import would be: in any coordinate system, and with any columns."""

import sqlite3
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from spl_engine.errors import InputError, listed
from spl_engine.files.reading.linking import without_strays
from spl_engine.files.reading.positions.coordinates import WGS84, crs_named
from spl_engine.files.reading.positions.places import read_points, read_shapes
from spl_engine.files.reading.problems import quoted
from spl_engine.files.reading.reading import Context, Joined, Reading
from spl_engine.files.reading.sheet import Sheet
from spl_engine.files.saved import cells, geopackage
from spl_engine.files.saved.added_columns import unknown_when_saved, with_added_columns
from spl_engine.files.saved.geopackage import Field, Layer, columns_of, has_table, sql_name
from spl_engine.study.columns import COLUMNS
from spl_engine.study.settings import PLANAR, LayerSource
from spl_engine.study.tables import Origin, conform
from spl_engine.watching import checkpoint

_SHAPEFILE_LETTERS = 10
_DIMENSIONS = {"roads": 1, "region": 2}


@dataclass(frozen=True, eq=False)
class Found:
    """A table as the file has it now. `rows` are the feature ids that a GIS shows, where it was `edited`."""

    frame: pd.DataFrame | None
    label: str
    edited: bool = False
    rows: np.ndarray | None = None
    notes: tuple[str, ...] = ()


def label_of(path: Path, table: str) -> str:
    return f"{path.name} ({table})"


def read_edited(database: sqlite3.Connection, layer: Layer, role: str, path: Path, planar: bool) -> Found:
    """`role` is the table's name in a study. One with no rows has no frame."""
    table = layer["table"]
    label = label_of(path, table)
    declared, key = columns_of(database, table)
    shape_column, crs = _placing(database, table)
    if layer["shapes"] and shape_column not in declared:
        raise InputError(f"{label} has lost its shapes. Write it back from your GIS with its geometry.")
    declared = {name: sql_type for name, sql_type in declared.items() if name not in (key, shape_column)}
    wanted = [key, *declared, *([shape_column] if layer["shapes"] else [])]
    cursor = database.execute(f"SELECT {', '.join(map(sql_name, wanted))} FROM {sql_name(table)} ORDER BY 1")
    stored: list[tuple[Any, ...]] = []
    while more := cursor.fetchmany(50_000):
        checkpoint(f"Opening {table}")
        stored += more
    if not stored:
        return Found(None, label, edited=True)
    ids, *columns = (list(column) for column in zip(*stored, strict=True))
    shapes = None
    if layer["shapes"]:
        if columns[1:] and isinstance(columns[-2][0], bytes) and not isinstance(columns[-1][0], bytes):
            # Release 0.1 stored the shapes last. GDAL, altering a column, names them first and moves no values.
            columns.insert(0, columns.pop())
        shapes = _shapes(columns.pop(), path, table, role)
    source = LayerSource(path=label, crs=PLANAR if planar else crs)
    reading = Reading(role, source, Context(), label, sheet=Sheet({}, np.array(ids), shapes))
    known = _matched(layer["fields"], list(declared))
    values = {}
    for (name, sql_type), column in zip(declared.items(), columns, strict=True):
        title = known[name]["name"] if name in known else _our_spelling(role, name)
        if title in unknown_when_saved(role, layer):
            values[title] = _users_column(column, known.get(name), sql_type)
        else:
            values[title] = _column(reading, title, column, known.get(name), sql_type)
    if gone := [str(field["name"]) for field in layer["fields"] if field["name"] not in values]:
        reading.note(
            f"Warning: it no longer has {'the columns' if gone[1:] else 'the column'} {listed(gone)}."
        )
    frame = pd.DataFrame(values, index=range(len(ids)))
    if unknown_when_saved(role, layer):
        frame, notes = with_added_columns(role, layer, frame)
        reading.notes += [f"{label}: {note}" for note in notes]
    if "id" in frame:
        frame["id"] = _own_ids(reading, frame["id"])
    if shapes is not None:
        frame = _placed(reading, frame)
    return Found(conform(role, frame), label, True, reading.sheet.rows, tuple(reading.notes))


def without_orphans(found: dict[str, Found]) -> dict[str, Found]:
    """The rows that name a customer, a site or a part go with it, as they do in the window."""
    tables = {
        role: Joined(each.frame, Origin(each.label, each.rows))
        for role, each in found.items()
        if each.frame is not None
    }
    found = dict(found)
    for role, rows in tables.items():
        homes = tables
        if role == "site_parts" and "parts" not in tables and (demand := tables.get("demand")):
            homes = tables | {"parts": demand.assign(id=demand.frame["part"])}
        left, notes = without_strays(role, rows, homes)
        if notes:
            own = found[role]
            frame, numbers = (
                left.frame if len(left.frame) else None,
                None if own.rows is None else left.origin.rows,
            )
            found[role] = replace(own, frame=frame, rows=numbers, notes=(*own.notes, *notes))
    return found


def _placing(database: sqlite3.Connection, table: str) -> tuple[str, str]:
    """The column of shapes and its coordinate system. Where a GIS left that undefined, it is as we saved it."""
    if not all(has_table(database, name) for name in ("gpkg_geometry_columns", "gpkg_spatial_ref_sys")):
        return "geom", WGS84
    cursor = database.execute(
        "SELECT * FROM gpkg_geometry_columns LEFT JOIN gpkg_spatial_ref_sys USING (srs_id) "
        "WHERE table_name = ? COLLATE NOCASE",
        (table,),
    )
    if (row := cursor.fetchone()) is None:
        return "geom", WGS84
    about = dict(zip((column[0] for column in cursor.description), row, strict=True))
    code = f"{about['organization']}:{about['organization_coordsys_id']}"
    names = (code, about.get("definition_12_063"), about["definition"])
    return about["column_name"], next((name for name in names if name and crs_named(name)), WGS84)


def _shapes(blobs: list[bytes | None], path: Path, table: str, role: str) -> np.ndarray:
    try:
        return shapely.force_2d(geopackage.shapes_in(blobs))
    except NotImplementedError:
        if role not in _DIMENSIONS:
            raise ValueError(f"its layer {table} has curves in place of points") from None
    from spl_engine.files.reading.formats.gdal_layers import geopackage_entries

    (entry,) = (entry for entry in geopackage_entries(path, path.name) if entry.name.lower() == table.lower())
    return np.asarray(entry.read().shapes)


def _matched(fields: list[Field], names: list[str]) -> dict[str, Field]:
    """The saved field of each column, whose name may have changed case, or been cut short by a shapefile."""
    left = {field["stored"].casefold(): field for field in fields}
    known = {name: left.pop(name.casefold()) for name in names if name.casefold() in left}
    for name in names:
        if name not in known and len(name) == _SHAPEFILE_LETTERS:
            stem = name.casefold().rstrip("0123456789").rstrip("_")
            longer = (key for key in left if len(key) > _SHAPEFILE_LETTERS and key.startswith(stem))
            if stem and (key := next(longer, None)):
                known[name] = left.pop(key)
    return known


def _our_spelling(role: str, name: str) -> str:
    return next((column.name for column in COLUMNS[role] if column.name == name.casefold()), name)


def _column(reading: Reading, name: Any, stored: list[Any], field: Field | None, sql_type: str) -> pd.Series:
    kind = next((column.kind for column in COLUMNS[reading.table] if column.name == name), None)
    if kind is None or kind == "position":
        return _users_column(stored, field, sql_type)
    if kind == "text":
        whole = (int(cell) if isinstance(cell, float) and cell.is_integer() else cell for cell in stored)
        texts = pd.Series(["" if cell is None else str(cell) for cell in whole], dtype="str")
        return texts.str.strip().str.lower() if name == "status" else texts
    given = pd.Series([None if cell == "" else cell for cell in stored], dtype=object)
    numbers = pd.to_numeric(given, errors="coerce").astype(float)
    reading.refuse(
        (given.notna() & numbers.isna()).to_numpy(),
        lambda row: f"{name} is {quoted(str(given[row]))}, which is not a number. Correct it.",
    )
    return numbers


def _users_column(stored: list[Any], field: Field | None, sql_type: str) -> pd.Series:
    """Of its old type, unless the GIS gave it another or put other values in."""
    kind = cells.kind_declared(sql_type)
    if field is not None and cells.SQL_TYPES[field["kind"]] == cells.SQL_TYPES[kind]:
        kind = field["kind"]
    if kind != "integer" or not any(isinstance(cell, float) for cell in stored):
        with suppress(ValueError, TypeError, LookupError):
            return cells.restored(stored, kind, field["zone"] if field else None)
    return pd.Series(stored, dtype=object)


def _own_ids(reading: Reading, ids: pd.Series) -> pd.Series:
    """A feature that was drawn has no id, and one that was pasted or split has another's."""
    if reading.table not in ("customers", "sites"):
        return ids
    lacking, taken, ids = (ids.duplicated() | (ids == "")).to_numpy(), set(ids), ids.copy()
    for row in np.flatnonzero(lacking):
        stem = ids[row] or "new"
        ids[row] = next(name for n in count(2 if ids[row] else 1) if (name := f"{stem}-{n}") not in taken)
        taken.add(ids[row])
    if lacking.any():
        reading.note(f"Rows that had no id of their own were given one: {listed(ids[lacking].tolist())}.")
    return ids


def _placed(reading: Reading, frame: pd.DataFrame) -> pd.DataFrame:
    reading.values = {"id": frame.index.to_numpy()}
    if reading.table in _DIMENSIONS:
        read_shapes(reading, _DIMENSIONS[reading.table])
    else:
        read_points(reading)
    return frame.iloc[reading.values.pop("id")].assign(**reading.values)
