"""Tell a file's format from its content, and list the tables in it. Only local files are ever opened."""

import re
import shutil
import zipfile
import zlib
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import cache, partial
from pathlib import Path, PurePosixPath

from spl_engine.errors import InputError, listed, suggest
from spl_engine.files.reading import limits
from spl_engine.files.reading.formats import foreign_formats
from spl_engine.files.reading.formats.siblings import (
    GEODATABASE_FILE,
    PARTS,
    SHAPEFILE_PARTS,
    in_any_case,
    is_geodatabase,
    whole_of,
)
from spl_engine.files.reading.sheet import Entry, Hints, Sheet, unique_names
from spl_engine.files.scratch import scratch_folder
from spl_engine.watching import checkpoint

_FIRST_SUFFIXES = (
    *(".shp", ".gpkg", ".geojson", ".json", ".kml", ".kmz", ".fgb", ".pbf", ".zip"),
    *(".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods"),
)
SUFFIXES = (*_FIRST_SUFFIXES, ".xlsb", ".tab", ".mif", ".gpx", ".gdb", ".gdbtable")
_LOGS = (".gpkg-wal", ".gpkg-journal")
_ADDRESS = re.compile(
    r"[a-z][a-z0-9+.-]+://|[/\\]vsi\w+[/\\?]|(pg|wfs|oapif|mysql|gpkg|csv|geojson):|<", re.I
)
_NOT_TEXT = {".shp": "shapefile", ".gpkg": "GeoPackage", ".zip": "zip", ".kmz": "zip", ".xlsx": "workbook"}
_NOT_TEXT |= {".pbf": "OpenStreetMap extract", ".fgb": "FlatGeobuf file", ".ods": "workbook"}
_NOT_TEXT |= {".kml": "KML file", ".geojson": "GeoJSON file", ".gpx": "GPX file", ".mif": "MapInfo file"}
_KML_ROOTS = ("", "kml", "document", "folder", "placemark")
_MIF = re.compile(rb"version\s+\d+\s+(charset|delimiter|coordsys|columns|unique|index)\s", re.I)
_GEODATABASE_SUFFIXES = (".gdbtable", ".gdbtablx", ".cdf", ".sdc")  # The rest are indexes.
_UNPACKED = (*SUFFIXES, *(part for parts in PARTS.values() for part in parts), *_LOGS, ".vrt")


def local_file(typed: str, folder: Path) -> Path:
    """The file that a layer's `path` names, as written on any system."""
    if _ADDRESS.match(typed.strip()):
        raise InputError(
            f"{typed}: a layer must be a local file, not a URL or a GDAL virtual path. "
            "Save the data as a file, and give that file's path."
        )
    try:
        paths = [folder / Path(text).expanduser() for text in (typed, typed.strip().replace("\\", "/"))]
        path = next((path for path in paths if path.exists()), None) or in_any_case(paths[-1])
        path = whole_of(path)
        if path.is_file() or path.is_dir():
            return path
        near = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            f"{typed}: this path can't be opened ({getattr(error, 'strerror', error)})."
        ) from None
    hint = suggest(path.name, (name for name in near if name.lower().endswith(SUFFIXES)))
    mend = hint if hint.startswith("Did") else "Correct its path, which starts from the study's folder."
    raise InputError(f"{path}: there is no such file. {mend}")


def entries_of(path: Path, label: str, hints: Hints, cleanup: ExitStack, packed: bool = False) -> list[Entry]:
    """The file's tables. They can be read until `cleanup` closes."""
    return [replace(entry, read=cache(entry.read)) for entry in _entries(path, label, hints, cleanup, packed)]


def _entries(path: Path, label: str, hints: Hints, cleanup: ExitStack, packed: bool) -> list[Entry]:
    if path.is_dir():
        return _of_folder(path, label, hints, cleanup)
    with path.open("rb") as file:
        head = file.read(8192)
    if re.match(rb"PK(\x03\x04|\x05\x06|\x07\x08|00PK)", head):
        return _of_zip(path, label, hints, cleanup, packed)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        return _of_workbook(path, label, hints)
    if head.startswith((b"\0\0\x27\x0a", b"SQLite format 3\0", b"fgb\3fgb\0", b"fgb\3fgb\1")) or (
        head[0:1] == b"\0" and b"OSMHeader" in head[:20]
    ):
        return _of_gdal(path, label, hints, head)
    return _of_text(path, label, hints, head)


def _of_folder(path: Path, label: str, hints: Hints, cleanup: ExitStack) -> list[Entry]:
    files = {file.name: file for file in sorted(path.iterdir()) if file.is_file() or is_geodatabase(file)}
    if is_geodatabase(path) or (
        path.suffix.lower() == ".gdb" and any(map(GEODATABASE_FILE.fullmatch, files))
    ):
        from spl_engine.files.reading.formats.gdal_layers import geodatabase_entries

        return geodatabase_entries(path, label, cleanup)
    foreign_formats.refuse_by_members(label, files.keys() & {"Index.zip"})
    return _of_files(files, label, hints, cleanup, list(files))


def _only(path: Path, read: Callable[..., Sheet], *arguments: object) -> list[Entry]:
    return [Entry(path.stem, partial(read, path, *arguments))]


def _of_workbook(path: Path, label: str, hints: Hints) -> list[Entry]:
    from spl_engine.files.reading.workbooks.workbook import workbook_entries

    return workbook_entries(path, label, hints)


def _of_gdal(path: Path, label: str, hints: Hints, head: bytes) -> list[Entry]:
    from spl_engine.files.reading.formats import gdal_layers

    if head.startswith(b"SQLite"):
        return gdal_layers.geopackage_entries(path, label)
    if head.startswith(b"fgb"):
        return gdal_layers.layer_entries(path, label, ".fgb")
    if b"OSMHeader" in head[:20]:
        return _only(path, gdal_layers.read_osm, label)
    if path.suffix.lower() == ".shx":
        raise InputError(f"{label} is only one part of a shapefile. Its {path.stem}.shp is missing.")
    return _only(path, gdal_layers.read_shapefile, label, hints)


def _of_text(path: Path, label: str, hints: Hints, head: bytes) -> list[Entry]:
    start, suffix = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n"), path.suffix.lower()
    if suffix == ".vrt" or (start[:1] == b"<" and re.search(rb"<(OGRVRT|VRTData|OGRWFS)", start, re.I)):
        raise InputError(
            f"{label} is a GDAL virtual layer (VRT), which may point anywhere. Give the data's own file."
        )
    if not head:
        raise InputError(f"{label} is empty. Export it again, with its rows.")
    root = foreign_formats.root_of(start)
    if root == "gpx":
        from spl_engine.files.reading.formats.gpx import gpx_entries

        return gpx_entries(path, label, hints)
    if start[:1] == b"<" and (b"<kml" in start or (suffix == ".kml" and root in _KML_ROOTS)):
        from spl_engine.files.reading.formats.kml import kml_entries

        return kml_entries(path, label, hints)
    if start[:6].lower() == b"!table" or _MIF.match(start):
        from spl_engine.files.reading.formats import mapinfo

        if start[:1] == b"!":
            return mapinfo.tab_entries(path, label, hints)
        return _only(path, mapinfo.read_mif, label, hints)
    _refuse_lone_part(path, label, head)
    foreign_formats.refuse_by_start(label, head, start)
    if re.match(rb"\x1e?\{|\[\s*[{\[\]]", start) or (suffix, start[:1]) == (".json", b"["):
        from spl_engine.files.reading.formats.geojson import read_geojson

        return _only(path, read_geojson, label, hints)
    if kind := _NOT_TEXT.get(suffix):
        is_text = b"\0" not in head and re.match(rb"[^\0-\x08\n]*[,;\t][^\0-\x08]*\n", head)
        mend = (
            f"It holds plain text: if that is a table, call it {path.stem}.csv."
            if is_text
            else "Export it again."
        )
        raise InputError(f"{label} is damaged, or is not a {kind}. {mend}")
    from spl_engine.files.reading.formats.delimited import read_delimited

    return _only(path, read_delimited, label, hints)


def _refuse_lone_part(path: Path, label: str, head: bytes) -> None:
    suffix = path.suffix.lower()
    if suffix in SHAPEFILE_PARTS and suffix != ".dbf":
        raise InputError(f"{label} is only one part of a shapefile. Its {path.stem}.shp is missing.")
    is_binary_part = b"\0\0" in head and (
        suffix in (".map", ".id", ".ind") or (suffix, head[0]) == (".dat", 3)
    )
    if suffix == ".mid" or is_binary_part:
        whole = path.stem + (".mif" if suffix == ".mid" else ".tab")
        raise InputError(f"{label} is only one part of a MapInfo table. Its {whole} is missing.")
    if suffix.startswith(".gdb") and GEODATABASE_FILE.fullmatch(path.name):
        raise InputError(f"{label} is only one part of a file geodatabase. Give its whole .gdb folder.")


def _of_zip(path: Path, label: str, hints: Hints, cleanup: ExitStack, packed: bool) -> list[Entry]:
    try:
        with zipfile.ZipFile(path) as archive:
            limits.check_archive(label, archive)
            names = archive.namelist()
            if {"mimetype", "content.xml"} <= set(names):
                foreign_formats.refuse_open_document(label, archive.read("mimetype"))
            if {"xl/workbook.xml", "xl/workbook.bin", "content.xml"} & set(names):
                return _of_workbook(path, label, hints)
            foreign_formats.refuse_by_members(label, names)
            if packed and path.suffix.lower() != ".kmz":
                raise InputError(f"{label} is a zip inside a zip. Unpack it first.")
            folder = cleanup.enter_context(scratch_folder())
            files = _unpacked(archive, folder, label)
    except NotImplementedError:
        raise InputError(f"{label} is packed by a method that we don't read. Unpack it first.") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, UnicodeError) as error:
        cause = "is cut short or damaged" if "not a zip" in str(error) else f"is damaged ({error})"
        raise InputError(f"{label} {cause}, and can't be unpacked. Copy or save it again.") from None
    return _of_files(files, label, hints, cleanup, [name for name in names if not name.endswith("/")])


def _unpacked(archive: zipfile.ZipFile, folder: Path, label: str) -> dict[str, Path]:
    """Each folder of the zip gets a numbered one of ours, so that no member's name can lead elsewhere."""
    files: dict[str, Path] = {}
    folders: dict[tuple[PurePosixPath, bool], Path] = {}
    for member in archive.infolist():
        name = PurePosixPath(member.filename.replace("\\", "/"))
        suffix = name.suffix.lower()
        in_database = bool(GEODATABASE_FILE.fullmatch(name.name)) and suffix in _GEODATABASE_SUFFIXES
        if member.is_dir() or not (in_database or suffix in _UNPACKED):
            continue
        if member.flag_bits & 1:
            raise InputError(f"{label} is locked with a password. Unpack it first.")
        checkpoint(f"Unpacking {label}")
        home = folders.setdefault(
            (name.parent, in_database), folder / f"{len(folders)}{'.gdb' * in_database}"
        )
        home.mkdir(exist_ok=True)
        file = home / re.sub(r'[<>:"|?*\0-\x1f]', "_", name.name)
        if in_database:
            files[str(name.parent) if name.parent.name else "geodatabase"] = home
        else:
            files[str(name)] = file
        with archive.open(member) as packed, file.open("wb") as unpacked:
            shutil.copyfileobj(packed, unpacked)
    return files


def _of_files(
    files: dict[str, Path], label: str, hints: Hints, cleanup: ExitStack, held: list[str]
) -> list[Entry]:
    """`held` names all that the folder or the zip holds."""
    entries: list[Entry] = []
    refusals = []
    stems = {PurePosixPath(name).stem.casefold() for name in files if name.lower().endswith(_FIRST_SUFFIXES)}
    for name, file in files.items():
        if not (file.is_dir() or name.lower().endswith((*SUFFIXES, ".vrt"))) or file.name.startswith(
            ("._", "~$")
        ):
            continue
        try:
            inner = entries_of(file, f"{label} ({name})", hints, cleanup, packed=True)
        except InputError as refusal:
            refusals.append(refusal)
            continue
        # A download often has the same layer in several formats, and that is no cause for a question.
        is_twin = not name.lower().endswith(_FIRST_SUFFIXES) and PurePosixPath(name).stem.casefold() in stems
        if len(inner) == 1 and not file.is_dir():
            entries.append(replace(inner[0], name=name, hidden=is_twin or name.lower().endswith(".txt")))
        else:
            prefix = "" if name == "doc.kml" else f"{name}/"
            entries += [
                replace(each, name=prefix + each.name, hidden=each.hidden or is_twin) for each in inner
            ]
    if all(entry.hidden for entry in entries) and refusals:
        raise refusals[0]
    if not entries:
        only = f", only {listed([PurePosixPath(name).name for name in held], most=4)}" if held else ""
        raise InputError(f"{label} holds no table that we read{only}. It needs {foreign_formats.FORMATS}.")
    names = unique_names(entry.name for entry in entries)
    return [replace(entry, name=name) for entry, name in zip(entries, names, strict=True)]
