"""The binary GIS formats, through GDAL: shapefiles, GeoPackages, FlatGeobuf, file geodatabases and OSM extracts.

GDAL picks its driver by a file's content, and some drivers follow links. So it is handed only local files
whose first bytes `formats` has recognised, or whose header we wrote.
"""

import re
import shutil
import sqlite3
import struct
import warnings
from bisect import bisect_left
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyogrio
import pyogrio.raw
import shapely
from pyogrio.errors import CRSError, DataLayerError, DataSourceError, FeatureError

from spl_engine.errors import InputError
from spl_engine.files.reading import limits
from spl_engine.files.reading.formats.encodings import codec_named, detect
from spl_engine.files.reading.formats.foreign_formats import other_database
from spl_engine.files.reading.formats.nesting import is_deep_wkb
from spl_engine.files.reading.formats.siblings import GEODATABASE_FILE, is_geodatabase, parts_of
from spl_engine.files.reading.sheet import (
    Entry,
    Hints,
    Holds,
    Sheet,
    objects,
    tidy_texts,
    tidy_values,
    unique_names,
)
from spl_engine.files.scratch import scratch_folder
from spl_engine.files.sqlite_address import address_of, logs_of
from spl_engine.geo.roads.tags import DRIVING_TAGS
from spl_engine.watching import checkpoint

# A .dbf's language byte. 0x57, "ANSI", is written by default and says nothing.
_DBF_LANGUAGES = {0x01: "cp437", 0x02: "cp850", 0x13: "cp932", 0x26: "cp866", 0x4D: "gbk", 0x4E: "cp949"}
_DBF_LANGUAGES |= {0x4F: "big5", 0x64: "cp852", 0x65: "cp866", 0xC8: "cp1250", 0xC9: "cp1251"}
_DBF_LANGUAGES |= {0xCA: "cp1254", 0xCB: "cp1253", 0xCC: "cp1257"}
_SHAPES: dict[str, Holds] = {"Point": "points", "LineString": "lines", "Polygon": "polygons"}
_ROW_COUNTERS = ("fid", "ogc_fid", "objectid")
BYTE_FOR_BYTE = "ISO-8859-1"
_NO_PLAIN_PATH = re.compile(r"[!?;\t\n]|^//|^/vsi")
_BATCH, _MOST_BATCHES = 10_000, 200


def read_shapefile(path: Path, label: str, hints: Hints) -> Sheet:
    sidecars, notes = parts_of(path, ".shp"), []
    if _is_cut_short(path):
        raise InputError(f"{label} is cut short, perhaps by a failed copy. Copy or export it again.")
    if ".dbf" not in sidecars:
        notes.append(f"{path.stem}.dbf is missing, so only the shapes were read, with no columns.")
    usual = path.suffix.lower() == ".shp" and ".shx" in sidecars
    usual &= all(other.name == path.stem + suffix for suffix, other in sidecars.items())
    with _plainly_named(path, ".shp", sidecars, copy=not usual) as plain:
        if ".shx" not in sidecars:
            _write_index(plain)
            notes.append(f"{path.stem}.shx is missing, so the shapes were read without it.")
        elif _is_cut_short(sidecars[".shx"]) and ".dbf" in sidecars:
            raise InputError(
                f"{label}: its {sidecars['.shx'].name} is cut short. Delete it, or copy it again."
            )
        count = (plain.with_suffix(".shx").stat().st_size - 100) // 8
        limits.check_rows(label, count)
        if ".dbf" in sidecars:
            check_dbf(sidecars[".dbf"], count, label)
        sheet = read_layer(plain, label, count, encoding=BYTE_FOR_BYTE)
    sheet = decoded(sheet, label, hints.encoding, _declared_encoding(sidecars))
    return replace(sheet, notes=(*notes, *sheet.notes))


def _is_cut_short(path: Path) -> bool:
    with path.open("rb") as file:
        stated_size = 2 * int.from_bytes(file.read(28)[24:], "big")
    return path.stat().st_size < max(stated_size, 100)


def check_dbf(path: Path, shapes: int, label: str) -> None:
    with path.open("rb") as file:
        rows, header, width = struct.unpack("<4xIHH", file.read(12).ljust(12, b"\0"))
    if header == 0 or path.stat().st_size < header + rows * width:
        raise InputError(f"{label}: its {path.name} is cut short or damaged. Copy or export it again.")
    if rows != shapes:
        raise InputError(
            f"{label} has {shapes:,} shapes, but its {path.name} has {rows:,} rows, so they can't be paired. "
            "Export the layer again from your GIS."
        )


def _write_index(path: Path) -> None:
    # GDAL can do this too, but only by an option that holds for the whole process.
    data, entries, offset = path.read_bytes(), [], 100
    while offset + 12 <= len(data):
        words = struct.unpack_from(">I", data, offset + 4)[0]
        entries.append(struct.pack(">II", offset // 2, words))
        offset += 8 + 2 * words
    header = data[:24] + struct.pack(">I", 50 + 4 * len(entries)) + data[28:100]
    path.with_suffix(".shx").write_bytes(header + b"".join(entries))


def _declared_encoding(sidecars: dict[str, Path]) -> str | None:
    if ".cpg" in sidecars and (name := codec_named(sidecars[".cpg"].read_text("utf-8-sig", "ignore"))):
        return name
    if ".dbf" not in sidecars:
        return None
    with sidecars[".dbf"].open("rb") as file:
        return _DBF_LANGUAGES.get(file.read(30)[-1])


def decoded(sheet: Sheet, label: str, given: str | None, declared: str | None) -> Sheet:
    """Text arrives byte for byte, so that it is decoded like any other file's."""
    texts = {"": "\0".join(sheet.columns)}
    for name, cells in sheet.columns.items():
        if cells.dtype == object:
            texts[name] = "\0".join(["" if cell is None else str(cell) for cell in cells])
    foreign = "\n".join(text for text in texts.values() if not text.isascii()).replace("\0", "\n")
    encoding = detect(b"\n" + foreign.encode("latin-1", "replace"), label, given, declared)

    def cells_of(name: str) -> list[str]:
        return tidy_texts(encoding.decode(texts[name].encode("latin-1", "replace")).split("\0"))

    columns = {
        new: objects(cells_of(name)[: len(sheet)]) if name in texts else cells
        for new, (name, cells) in zip(unique_names(cells_of("")), sheet.columns.items(), strict=False)
    }
    return replace(sheet, columns=columns, encoding=encoding.name, notes=tuple(filter(None, [encoding.note])))


def geopackage_entries(path: Path, label: str) -> list[Entry]:
    try:
        with _as_last_edited(path) as database:
            schema = dict(database.execute("SELECT name, coalesce(sql, '') FROM sqlite_master"))
            if "gpkg_contents" not in map(str.lower, schema):
                raise other_database(label, schema)
            kinds = {kind for (kind,) in database.execute("SELECT data_type FROM gpkg_contents")}
    except sqlite3.Error as error:
        raise InputError(f"{label} is cut short or damaged ({error}). Copy or export it again.") from None
    if kinds and kinds <= {"tiles", "2d-gridded-coverage"}:
        raise InputError(
            f"{label} holds only rasters, and no rows. Give a layer of points, lines or polygons."
        )
    for sql in schema.values():
        if re.match(r"CREATE\s+VIRTUAL", sql, re.I) and not re.search(
            r"USING\s+rtree\s*\([\w\s,]*\)\s*$", sql, re.I
        ):
            raise InputError(
                f"{label} has a virtual table, which may point outside it. Export the layer afresh."
            )
    entries = layer_entries(path, label, ".gpkg")
    return [replace(entry, read=partial(_with_shapes_checked, entry, path, label)) for entry in entries]


def _with_shapes_checked(entry: Entry, path: Path, label: str) -> Sheet:
    """GDAL gives no shape for one that nests too deep, as if the row had none."""
    sheet = entry.read()
    if sheet.shapes is not None and shapely.is_missing(sheet.shapes).any():
        from spl_engine.files.saved.geopackage import bare_wkb, sql_name

        with _as_last_edited(path) as database, suppress(sqlite3.Error, IndexError):
            query = "SELECT column_name FROM gpkg_geometry_columns WHERE table_name = ?"
            for (column,) in database.execute(query, [entry.name]).fetchall():
                blobs = database.execute(f"SELECT {sql_name(column)} FROM {sql_name(entry.name)}")
                for row, shape, (blob,) in zip(sheet.rows, sheet.shapes, blobs, strict=False):
                    if shape is None and type(blob) is bytes and is_deep_wkb(bare_wkb(blob)):
                        raise InputError(f"{label}, row {row}: {limits.too_deep('its shape')}")
    return sheet


@contextmanager
def _as_last_edited(path: Path) -> Iterator[sqlite3.Connection]:
    """With the edits in its logs, which are played into a copy, so that nothing is written beside the file."""
    logged = any(log.stat().st_size for log in logs_of(path).values())
    with _plainly_named(path, ".gpkg", _logs(path), copy=True) if logged else nullcontext(path) as plain:
        mode = "rw" if logged else "ro&immutable=1"
        with closing(sqlite3.connect(f"{address_of(plain.resolve())}?mode={mode}", uri=True)) as database:
            yield database


def _logs(path: Path) -> dict[str, Path]:
    return {f".gpkg{ending}": log for ending, log in logs_of(path).items()}


def layer_entries(path: Path, label: str, suffix: str) -> list[Entry]:
    def read(layer: str) -> Sheet:
        with _plainly_named(path, suffix, _logs(path)) as plain, _explained(label):
            about = pyogrio.read_info(plain, layer=layer)
            limits.check_rows(label, about["features"])
            key = about["fid_column"]
            return read_layer(
                plain, label, about["features"], key="" if key.lower() in _ROW_COUNTERS else key, layer=layer
            )

    with _plainly_named(path, suffix, _logs(path)) as plain:
        return [entry for entry in _entries(plain, label, read) if entry.name != "layer_styles"]


def geodatabase_entries(folder: Path, label: str, cleanup: ExitStack) -> list[Entry]:
    def read(layer: str) -> Sheet:
        with _explained(label):
            about = pyogrio.read_info(plain, layer=layer)
        limits.check_rows(label, about["features"])
        key = about["fid_column"]
        sheet = read_layer(plain, label, about["features"], key=key, layer=layer)
        if key and np.array_equal(sheet.columns[key], sheet.rows):
            del sheet.columns[key]  # Once a row is deleted, it says more than the rows' numbers do.
        return replace(sheet, key=key)

    if not is_geodatabase(folder):
        raise InputError(f"{label} is only a part of a file geodatabase. Copy its whole .gdb folder again.")
    plain = folder.absolute()
    files = [file for file in plain.iterdir() if file.suffix.lower() != ".lock"]
    own = [file for file in files if GEODATABASE_FILE.fullmatch(file.name) and file.is_file()]
    # Another driver would claim a folder that holds a file of its own kind.
    is_plain = len(own) == len(files) and all(file.name[:9].islower() for file in own)
    if not is_plain or plain.suffix != ".gdb" or _NO_PLAIN_PATH.search(str(plain)):
        plain = cleanup.enter_context(scratch_folder()) / "layers.gdb"
        plain.mkdir()
        for file in own:
            shutil.copyfile(file, plain / file.name.lower())
    if any(file.suffix.lower() in (".cdf", ".sdc") for file in own):
        raise InputError(f"{label} is a compressed file geodatabase. Uncompress it in ArcGIS first.")
    _check_tables(own, label)
    return [replace(entry, hidden=entry.name.endswith("__ATTACH")) for entry in _entries(plain, label, read)]


def _check_tables(files: list[Path], label: str) -> None:
    # GDAL passes over a table that it can't open, and another might then be taken for it.
    for table in (file for file in files if file.suffix.lower() == ".gdbtable"):
        with table.open("rb") as file:
            stated_size = int.from_bytes(file.read(32)[24:], "little")
        if table.stat().st_size < max(stated_size, 40):
            raise InputError(f"{label}: its {table.name} is cut short. Copy the whole .gdb folder again.")


def _entries(plain: Path, label: str, read: Callable[[str], Sheet]) -> list[Entry]:
    with _explained(label):
        layers = pyogrio.list_layers(plain)
    if plain.suffix == ".fgb" and not len(layers):
        raise InputError(f"{label} is cut short or damaged. Copy or export it again.")
    return [
        Entry(name, partial(read, name), next((v for k, v in _SHAPES.items() if k in (shape or "")), None))
        for name, shape in layers
    ]


def read_osm(path: Path, label: str) -> Sheet:
    """The ways that have a `highway` tag."""
    with _plainly_named(path, ".pbf") as plain:
        wanted = ["osm_id", "name", "highway", "other_tags"]
        sheet = read_layer(plain, label, layer="lines", columns=wanted, where="highway IS NOT NULL")
    limits.check_rows(label, len(sheet))
    columns = dict(sheet.columns)
    others = columns.pop("other_tags")
    for tag in DRIVING_TAGS:
        pattern = re.compile(f'"{tag}"=>"([^"]*)"')
        columns[tag] = objects([found[1] if (found := pattern.search(tags)) else "" for tags in others])
    return replace(sheet, columns=columns)


def read_layer(path: Path, label: str, count: int = -1, key: str = "", **options: Any) -> Sheet:
    """`key` names the table's primary key, which GDAL keeps apart from its columns."""
    batches = list(_batches(path, label, count, options))
    meta = batches[0][0]
    fids, shapes, *fields = (
        np.concatenate(arrays) for arrays in zip(*(batch[1] for batch in batches), strict=True)
    )
    names = [key, *meta["fields"]] if key else list(meta["fields"])
    columns = dict(zip(unique_names(names), [fids, *fields] if key else fields, strict=True))
    return Sheet(columns, np.arange(1, len(fids) + 1), shapes if meta["geometry_type"] else None, meta["crs"])


def _batches(
    path: Path, label: str, count: int, options: dict[str, Any]
) -> Iterator[tuple[dict, list[np.ndarray]]]:
    """GDAL holds up every other thread while it reads, so a layer of known size is read a little at a time."""
    start, size = 0, max(_BATCH, count // _MOST_BATCHES) if count > _BATCH else None
    while True:
        checkpoint(f"Reading {label}", start / count if size else None)
        with _explained(label), _with_row_at_fault(path, label, start, size or count, options):
            meta, fids, wkb, fields = pyogrio.raw.read(
                path,
                skip_features=start,
                max_features=size,
                force_2d=True,
                datetime_as_string=True,
                return_fids=True,
                **options,
            )
        if "encoding" not in options:
            fields = [cells if cells.dtype.kind in "iuf" else tidy_values(cells) for cells in fields]
        shapes = np.full(len(fids), None) if wkb is None else shapely.from_wkb(wkb, on_invalid="fix")
        yield meta, [fids, shapes, *fields]
        if size is None or len(fids) < size:
            return
        start = (
            int(fids[-1]) + 1 if path.suffix == ".shp" else start + size
        )  # A .dbf may mark rows as deleted.
        if start >= count:
            return


@contextmanager
def _with_row_at_fault(
    path: Path, label: str, start: int, count: int, options: dict[str, Any]
) -> Iterator[None]:
    """GDAL doesn't say which feature it failed on, so that is found by halving."""

    def fails(last: int) -> bool:
        try:
            pyogrio.raw.read(path, skip_features=start, max_features=last + 1, **options)
        except FeatureError:
            return True
        return False

    try:
        yield
    except FeatureError:
        if (place := bisect_left(range(count), True, key=fails)) >= count:
            raise
        raise InputError(
            f"{label}, row {start + place + 1}: this feature is damaged, or nested too deep, or the file is cut short "
            "here. Copy or export it again."
        ) from None


@contextmanager
def _plainly_named(
    path: Path, suffix: str, sidecars: dict[str, Path] | None = None, copy: bool = False
) -> Iterator[Path]:
    """The file, or a copy where GDAL would take its name for an archive's or an address."""
    path = path.absolute()
    if not copy and path.suffix == suffix and not _NO_PLAIN_PATH.search(str(path)):
        yield path
        return
    with scratch_folder() as folder:
        for ending, file in {suffix: path, **(sidecars or {})}.items():
            shutil.copyfile(file, folder / f"layer{ending}")
        yield folder / f"layer{suffix}"


@contextmanager
def _explained(label: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (CRSError, DataSourceError, DataLayerError, UnicodeError) as error:
        if isinstance(error, CRSError) or "missing , or ]" in str(error):
            raise InputError(f"{label}: its coordinate system (.prj) is damaged. Export it again.") from None
        reason = re.sub(r"'[^']*[/\\]layers?\.\w+'", "it is", str(error).split(";")[0].rstrip("."))
        raise InputError(f"{label} is damaged and can't be read ({reason}). Export it again.") from None
