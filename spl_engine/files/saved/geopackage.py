"""Frames as layers of a GeoPackage, through SQLite alone.

GDAL would open a VRT or a web address that only poses as a .gpkg, and renames or retypes columns as it
writes them. The standard needs little: three tables of contents, and a short header before each shape.
"""

import datetime
import hashlib
import json
import sqlite3
import struct
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, TypedDict

import numpy as np
import pandas as pd
import pyproj
import shapely

from spl_engine.files.reading.formats.nesting import is_deep_wkb
from spl_engine.files.reading.limits import too_deep
from spl_engine.files.saved import cells
from spl_engine.files.saved.cells import SQL_TYPES, Kind
from spl_engine.files.sqlite_address import address_of
from spl_engine.watching import checkpoint

WGS84, PLANE = 4326, -1
COPY = "spl_copy_"
_CHANGES = ("insert", "update", "delete")
_CHUNK_ROWS, _CHUNK_LETTERS = 50_000, 200_000
_ENVELOPE_BYTES = (0, 32, 48, 48, 64)
_SHAPE_NAMES = {
    0: "POINT",
    1: "LINESTRING",
    3: "POLYGON",
    4: "MULTIPOINT",
    5: "MULTILINESTRING",
    6: "MULTIPOLYGON",
}
_SCHEMA = """
PRAGMA application_id = 0x47504B47;
PRAGMA user_version = 10200;
CREATE TABLE gpkg_spatial_ref_sys (
    srs_name TEXT NOT NULL, srs_id INTEGER NOT NULL PRIMARY KEY, organization TEXT NOT NULL,
    organization_coordsys_id INTEGER NOT NULL, definition TEXT NOT NULL, description TEXT);
CREATE TABLE gpkg_contents (
    table_name TEXT NOT NULL PRIMARY KEY, data_type TEXT NOT NULL, identifier TEXT UNIQUE,
    description TEXT DEFAULT '',
    last_change DATETIME NOT NULL DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ','now')),
    min_x DOUBLE, min_y DOUBLE, max_x DOUBLE, max_y DOUBLE,
    srs_id INTEGER REFERENCES gpkg_spatial_ref_sys(srs_id));
CREATE TABLE gpkg_geometry_columns (
    table_name TEXT NOT NULL UNIQUE REFERENCES gpkg_contents(table_name), column_name TEXT NOT NULL,
    geometry_type_name TEXT NOT NULL, srs_id INTEGER NOT NULL REFERENCES gpkg_spatial_ref_sys(srs_id),
    z TINYINT NOT NULL, m TINYINT NOT NULL, PRIMARY KEY (table_name, column_name));
"""
# Where a table may be listed, by us or by a GIS that has opened the file since.
_LISTS = (
    "gpkg_geometry_columns",
    "gpkg_ogr_contents",
    "gpkg_extensions",
    "gpkg_data_columns",
    "gpkg_metadata_reference",
    "gpkg_contents",
)


class Field(TypedDict):
    name: Any  # In the frame. `stored` differs where SQLite couldn't take this one.
    stored: str
    kind: Kind
    zone: str | None


class Layer(TypedDict):
    """What it takes to read a layer back, and to tell whether it has changed."""

    table: str
    fields: list[Field]
    shapes: bool
    digest: str
    written: str


def connect(path: Path, *, writing: bool = False) -> sqlite3.Connection:
    address = address_of(path.resolve())
    # Not `mode=ro`, which would leave log files beside a file that a GIS had put in WAL mode.
    mode = "rwc" if writing else "rw"
    database = sqlite3.connect(f"{address}?mode={mode}", uri=True, isolation_level=None, timeout=2)
    database.execute("PRAGMA trusted_schema = OFF")
    database.execute(f"PRAGMA query_only = {int(not writing)}")
    return database


def start(database: sqlite3.Connection) -> None:
    """Make an empty database an empty GeoPackage."""
    database.executescript(_SCHEMA)
    database.executemany(
        "INSERT INTO gpkg_spatial_ref_sys VALUES (?, ?, ?, ?, ?, NULL)",
        [
            ("Undefined Cartesian SRS", PLANE, "NONE", PLANE, "undefined"),
            ("Undefined geographic SRS", 0, "NONE", 0, "undefined"),
            ("WGS 84 geodetic", WGS84, "EPSG", WGS84, pyproj.CRS(WGS84).to_wkt("WKT1_GDAL")),
        ],
    )


def has_table(database: sqlite3.Connection, name: str) -> bool:
    """Only a plain table counts: reading a view or a virtual table would run the file's own SQL."""
    query = "SELECT 1 FROM sqlite_master WHERE type = 'table' AND rootpage > 0 AND name = ? COLLATE NOCASE"
    return database.execute(query, (name,)).fetchone() is not None


def write_layer(
    database: sqlite3.Connection,
    name: str,
    frame: pd.DataFrame,
    shapes: np.ndarray | None = None,
    system: int = WGS84,
    about: str = "",
) -> Layer:
    """Add a layer under `name`, or under the next free one."""
    table = _free(name, {row[0].casefold() for row in database.execute("SELECT name FROM sqlite_master")})
    taken = {"fid", "geom"}
    fields: list[Field] = [
        {
            "name": title,
            "stored": _free(str(title).replace("\0", "").strip() or "column", taken),
            "kind": cells.kind_of(column),
            "zone": cells.zone_of(column),
        }
        for title, column in frame.items()
    ]
    declared = [f"{sql_name(field['stored'])} {SQL_TYPES[field['kind']]}" for field in fields]
    bounds = [None] * 4
    if shapes is not None:
        kinds = set(shapely.get_type_id(shapes).tolist()) - {-1}
        shape_name = _SHAPE_NAMES.get(kinds.pop(), "GEOMETRY") if len(kinds) == 1 else "GEOMETRY"
        declared.insert(0, f"geom {shape_name}")  # GDAL takes it to be here when it alters a column.
        bounds = shapely.total_bounds(shapes).tolist() if shapely.count_coordinates(shapes) else bounds
    key = "fid INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL"
    database.execute(f"CREATE TABLE {sql_name(table)} ({', '.join([key, *declared])})")
    written = datetime.datetime.now(datetime.UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
    holds, listed_system = ("attributes", None) if shapes is None else ("features", system)
    database.execute(
        "INSERT INTO gpkg_contents VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        (table, holds, table, about, written, *bounds, listed_system),
    )
    if shapes is not None:
        heights = 2 * int(shapely.has_z(shapes).any())
        database.execute(
            "INSERT INTO gpkg_geometry_columns VALUES (?, 'geom', ?, ?, ?, 0)",
            (table, shape_name, system, heights),
        )
    digest = _Digest(fields, shapes is not None)
    names = [sql_name(field["stored"]) for field in fields] + ["geom"] * (shapes is not None)
    insert = f"INSERT INTO {sql_name(table)} ({', '.join(names)}) VALUES ({', '.join('?' * len(names))})"
    for first in range(0, len(frame), _CHUNK_ROWS):
        checkpoint(f"Saving {table}", first / len(frame))
        rows = slice(first, first + _CHUNK_ROWS)
        columns = [cells.stored(frame.iloc[rows, at], field["kind"]) for at, field in enumerate(fields)]
        if shapes is not None:
            columns.append(_blobs(shapes[rows], system))
        digest.add(columns)
        database.executemany(insert, zip(*columns, strict=True))
    return {
        "table": table,
        "fields": fields,
        "shapes": shapes is not None,
        "digest": str(digest),
        "written": written,
    }


def log_edits(database: sqlite3.Connection, table: str) -> None:
    """Make plain SQL note the time of an edit, as a GIS does, so that an edit can be told from damage."""
    taken = {row[0].casefold() for row in database.execute("SELECT name FROM sqlite_master")}
    for change in _CHANGES:
        database.execute(
            f"CREATE TRIGGER {sql_name(_free(f'spl_{table}_{change}', taken))} AFTER {change} ON {sql_name(table)} "
            "BEGIN UPDATE gpkg_contents SET last_change = strftime('%Y-%m-%dT%H:%M:%fZ', 'now') "
            f"WHERE table_name = '{table}'; END"
        )


def keep_copy(database: sqlite3.Connection, table: str) -> None:
    """The copy is not among the GeoPackage's contents, so a GIS doesn't offer it."""
    database.execute(f"CREATE TABLE {sql_name(COPY + table)} AS SELECT * FROM {sql_name(table)} ORDER BY fid")


def columns_of(database: sqlite3.Connection, table: str) -> tuple[dict[str, str], str]:
    """Each column's declared type, and the column that numbers the rows."""
    about = database.execute(f"PRAGMA table_info({sql_name(table)})").fetchall()
    declared = {row[1]: row[2].upper() for row in about}
    if any('"' in sql_type for sql_type in declared.values()):  # Two columns' declarations have run together.
        raise ValueError(f"the columns of its layer {table} are garbled")
    return declared, next((row[1] for row in about if row[5] and row[2].upper() == "INTEGER"), "_rowid_")


def read_as_saved(
    database: sqlite3.Connection, layer: Layer, table: str
) -> tuple[pd.DataFrame, np.ndarray | None] | None:
    """A layer's frame and shapes, from its own table or its copy. None unless their values are as we saved them."""
    if not has_table(database, table):
        return None
    declared, key = columns_of(database, table)
    columns = [name for name in declared if name.lower() not in (key.lower(), "fid", "geom")]
    fields = layer["fields"]
    if len(columns) != len(fields) or layer["shapes"] != ("geom" in map(str.lower, declared)):
        return None
    # Columns that were only renamed keep their meaning, and the checksum tells whether that is all.
    stored = [field["stored"] for field in fields]
    wanted = (stored if set(stored) == set(columns) else columns) + ["geom"] * layer["shapes"]
    cursor = database.execute(
        f"SELECT {', '.join(map(sql_name, wanted))} FROM {sql_name(table)} ORDER BY {sql_name(key)}"
    )
    digest, frames, blobs = _Digest(fields, layer["shapes"]), [], []
    while rows := cursor.fetchmany(_CHUNK_ROWS):
        checkpoint(f"Opening {table}")
        values = [list(column) for column in zip(*rows, strict=True)]
        try:
            if layer["shapes"]:
                values[-1] = [blob and _without_envelope(blob) for blob in values[-1]]
                blobs += values[-1]
            digest.add(values)
            series = [cells.restored(c, f["kind"], f["zone"]) for c, f in zip(values, fields, strict=False)]
        except (ValueError, TypeError, LookupError):
            return None
        frames.append(pd.concat(series, axis=1, keys=[field["name"] for field in fields]))
    if str(digest) != layer["digest"]:
        return None
    return pd.concat(frames, ignore_index=True), shapes_in(blobs) if layer["shapes"] else None


def may_be_edited(database: sqlite3.Connection, layer: Layer) -> bool:
    """False where any edit of its rows would have been logged, and none was: a failing disk logs nothing."""
    table = layer["table"]
    query = "SELECT count(*) FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ? AND name GLOB 'spl_*'"
    last = database.execute("SELECT last_change FROM gpkg_contents WHERE table_name = ?", (table,)).fetchone()
    columns = {"fid": "INTEGER"} | {field["stored"]: SQL_TYPES[field["kind"]] for field in layer["fields"]}
    declared = {name: kind for name, kind in columns_of(database, table)[0].items() if name != "geom"}
    return (
        database.execute(query, (table,)).fetchone() != (len(_CHANGES),)
        or last != (layer["written"],)
        or declared != columns
    )


def drop_layers(database: sqlite3.Connection, tables: Iterable[str]) -> None:
    lists = [name for name in _LISTS if has_table(database, name)]
    for table in tables:
        query = "SELECT column_name FROM gpkg_geometry_columns WHERE table_name = ? COLLATE NOCASE"
        indexes = [f"rtree_{table}_{column}" for (column,) in database.execute(query, (table,)).fetchall()]
        for name in (table, *indexes):
            database.execute(f"DROP TABLE IF EXISTS {sql_name(name)}")
        for name in lists:
            database.execute(f"DELETE FROM {name} WHERE table_name = ? COLLATE NOCASE", (table,))


def digest_of(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


class _Digest:
    """A checksum of stored values, which depends neither on the chunks nor on any library's version."""

    def __init__(self, fields: list[Field], shapes: bool) -> None:
        self._kinds = [field["kind"] for field in fields] + ["shape"] * shapes
        self._sums = [hashlib.sha256() for _ in self._kinds]

    def add(self, columns: list[list[Any]]) -> None:
        for kind, total, column in zip(self._kinds, self._sums, columns, strict=True):
            if kind == "real":
                numbers = np.array(column, dtype="<f8") + 0.0  # SQLite drops the sign of a zero.
                total.update(np.where(np.isnan(numbers), np.nan, numbers).tobytes())
            elif kind == "shape":
                total.update(b"".join(blob or b"-" for blob in column))
            else:
                for piece in _json_pieces(column):
                    total.update(piece.encode())

    def __str__(self) -> str:
        return digest_of("".join(total.hexdigest() for total in self._sums))


def _json_pieces(cells: list[Any]) -> Iterator[str]:
    """Each cell as JSON, and a comma. Encoding a whole plan's text at once would hold up the window's thread."""
    encode = json.JSONEncoder(separators=(",", ":"), default=repr).encode
    if not any(isinstance(cell, str) and len(cell) > _CHUNK_LETTERS for cell in cells):
        yield f"{encode(cells)[1:-1]},"
        return
    for cell in cells:
        if isinstance(cell, str):
            yield '"'
            yield from (
                encode(cell[at : at + _CHUNK_LETTERS])[1:-1] for at in range(0, len(cell), _CHUNK_LETTERS)
            )
            yield '",'
        else:
            yield f"{encode(cell)},"


def _blobs(shapes: np.ndarray, system: int) -> list[bytes | None]:
    full, empty = (struct.pack("<2sBBi", b"GP", 0, flags, system) for flags in (0b1, 0b10001))
    packed = zip(shapely.to_wkb(shapes, byte_order=1, flavor="iso"), shapely.is_empty(shapes), strict=True)
    return [wkb and (empty if is_empty else full) + wkb for wkb, is_empty in packed]


def _without_envelope(blob: bytes) -> bytes:
    """GDAL puts a box before each shape that it copies, which is no change to the shape."""
    size = _ENVELOPE_BYTES[blob[3] >> 1 & 7]
    return blob[:3] + bytes([blob[3] & ~0b1110]) + blob[4:8] + blob[8 + size :] if size else blob


def bare_wkb(blob: bytes) -> bytes:
    return _without_envelope(blob)[8:]


def shapes_in(blobs: list[bytes | None]) -> np.ndarray:
    bare = [bare_wkb(blob) if blob else None for blob in blobs]
    for row, blob in enumerate(bare, 1):
        if blob and is_deep_wkb(blob):
            raise ValueError(too_deep(f"the shape in row {row}"))
    return shapely.from_wkb(np.array(bare, dtype=object), on_invalid="fix")


def _free(name: str, taken: set[str]) -> str:
    """SQLite ignores case in names."""
    free, count = name, 1
    while free.casefold() in taken:
        count += 1
        free = f"{name}_{count}"
    taken.add(free.casefold())
    return free


def sql_name(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
