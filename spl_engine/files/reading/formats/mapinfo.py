"""MapInfo tables: a .tab with its .dat, .map and .id, or a .mif with its .mid.

A header may lead to other files, and GDAL would follow it. So GDAL gets a copy under a header that we write, which
holds only the columns' types and the coordinate system.
"""

import codecs
import re
import shutil
import struct
from dataclasses import replace
from functools import partial
from pathlib import Path

from spl_engine.errors import InputError
from spl_engine.files.reading import limits
from spl_engine.files.reading.formats.encodings import codec_named, detect
from spl_engine.files.reading.formats.gdal_layers import BYTE_FOR_BYTE, check_dbf, decoded, read_layer
from spl_engine.files.reading.formats.siblings import parts_of
from spl_engine.files.reading.sheet import Entry, Hints, Sheet, tidy_texts, unique_names
from spl_engine.files.scratch import scratch_folder

_FLAGS = re.IGNORECASE | re.MULTILINE | re.ASCII
_WINDOWS = {"latin1": 1252, "latin2": 1250, "cyrillic": 1251, "greek": 1253, "turkish": 1254, "hebrew": 1255}
_WINDOWS |= {"arabic": 1256, "balticrim": 1257, "vietnamese": 1258, "thai": 874, "japanese": 932}
_WINDOWS |= {"simpchinese": 936, "korean": 949, "tradchinese": 950}
_TYPE = r"(?:char|decimal) *\([\d, ]+\)|(?:(?:small|large)int|integer|float|date|time|datetime|logical)\b"
_COLUMN = re.compile(rf'\s*("[^"]*"|[^ \t]+)[ \t]+({_TYPE})', _FLAGS)
_SAVE_A_COPY = "In MapInfo, save a copy of it as a native table, or export it as MIF."
_NOT_ITS_OWN = {
    r"^\s*create\s+view|^\s*open\s+table": f"is a MapInfo view of other tables, and we follow no link. {_SAVE_A_COPY}",
    r'\\IsSeamless"\s*=\s*"TRUE': "is a seamless MapInfo table, which only lists others. Give one of those.",
    r'^\s*type\s+"?(raster|grid|wms|wmts|tileserver)': (
        "is a MapInfo raster, which holds pixels and no rows. Give a table of points, lines or regions."
    ),
    r'^\s*type\s+"?nativex': f"is an extended MapInfo table (NativeX), which we don't read. {_SAVE_A_COPY}",
    r'^\s*type\s+"?(linked|odbc|access|wfs|fme)': (
        f"is a MapInfo link to a database, and we follow no link. {_SAVE_A_COPY}"
    ),
}
_OBJECT = re.compile(
    rb"^[ \t]*(none|point|line|pline|region|arc|text|rect|roundrect|ellipse|multipoint|collection)\b[ \t]*(\d*)",
    _FLAGS,
)
_SNIFFED_BYTES = 2048  # GDAL tells a format from the start of a file, so nothing of the user's stands there.
_MAP_BLOCK = 512
_MAP_MARK = (42424242).to_bytes(4, "little")  # At byte 256 of a .map.


def tab_entries(path: Path, label: str, hints: Hints) -> list[Entry]:
    """A raster or a link is refused at once, so that in a folder it is no rival to the real tables."""
    limits.check_bytes(label, path.stat().st_size)
    header = "\n".join(line.decode("latin-1") for line in path.read_bytes().splitlines())
    is_dbase = _check_own_data(header, path, label)
    return [Entry(path.stem, partial(_read_tab, path, label, hints, header, is_dbase))]


def _read_tab(path: Path, label: str, hints: Hints, header: str, is_dbase: bool) -> Sheet:
    names, types = _columns(header, "fields", label)
    parts, rows = parts_of(path, ".tab"), ".dbf" if is_dbase else ".dat"
    has_shapes = bool(parts.keys() & {".map", ".id"})
    needed = [rows, ".map", ".id"] if has_shapes else [rows]
    _check_present(needed, parts, path, label)
    with parts[rows].open("rb") as file:
        count = struct.unpack("<4xI", file.read(8).ljust(8, b"\0"))[0]
    check_dbf(parts[rows], count, label)
    limits.check_rows(label, count)
    if has_shapes:
        _check_shapes(parts, count, label)
    with scratch_folder() as folder:
        for suffix in needed:
            shutil.copyfile(parts[suffix], folder / f"layer{suffix}")
        (folder / "layer.tab").write_text(
            "!table\n!version 1520\n!charset Neutral\n\nDefinition Table\n"
            f'  Type {"DBF" if is_dbase else "NATIVE"} Charset "Neutral"\n  Fields {len(types)}\n'
            + "".join(f"    c{place} {kind} ;\n" for place, kind in enumerate(types)),
            "ascii",
        )
        sheet = read_layer(folder / "layer.tab", label, encoding=BYTE_FOR_BYTE)
    if len(sheet) < _live_rows(parts[rows], count):
        raise InputError(
            f"{label}, row {len(sheet) + 1}: its {parts.get('.map', path).name} is cut short or damaged. "
            "Copy or export it again."
        )
    sheet = decoded(_as_named(sheet, names), label, hints.encoding, _charset(header))
    if not has_shapes and hints.table in ("customers", "sites", "region", "roads"):
        return replace(sheet, notes=(*sheet.notes, f"It has no {path.stem}.map, so it has no shapes."))
    return sheet


def _check_own_data(header: str, path: Path, label: str) -> bool:
    """Refuse a table whose rows lie elsewhere. True where they are in a .dbf of its own name."""
    definition = re.split(r"^\s*fields\s+\d+\s*$", header, maxsplit=1, flags=_FLAGS)[0]
    for pattern, reason in _NOT_ITS_OWN.items():
        if re.search(pattern, header if "Seamless" in pattern else definition, _FLAGS):
            raise InputError(f"{label} {reason}")
    kind = found[1].lower() if (found := re.search(r'^\s*type\s+"?(\w+)', definition, _FLAGS)) else "native"
    other = found[1] if (found := re.search(r'^\s*file\s+"([^"]*)"', definition, _FLAGS)) else ""
    own = {"native": ".dat", "dbf": ".dbf"}.get(kind)
    if own is None or other.casefold() not in ("", path.stem.casefold() + own):
        raise InputError(
            f"{label} is a MapInfo link to {other or 'another file'}, and we follow no link. "
            "Give that file, or save a copy in MapInfo as a native table."
        )
    return kind == "dbf"


def _check_shapes(parts: dict[str, Path], count: int, label: str) -> None:
    # GDAL takes a shape that it can't find for the end of the table.
    index = parts[".id"].read_bytes()
    with parts[".map"].open("rb") as file:
        is_map = file.read(260)[256:] == _MAP_MARK
    last = max(struct.unpack_from(f"<{len(index) // 4}i", index), default=0)
    size = parts[".map"].stat().st_size
    for suffix, is_sound in (
        (".id", len(index) >= 4 * count),
        (".map", is_map and last < size - size % _MAP_BLOCK),
    ):
        if not is_sound:
            raise InputError(
                f"{label}: its {parts[suffix].name} is cut short or damaged. Copy or export it again."
            )


def _live_rows(path: Path, count: int) -> int:
    """Those that aren't marked as deleted."""
    data = path.read_bytes()
    start, width = struct.unpack_from("<HH", data, 8)
    return data[start :: width or 1][:count].count(b" ")


def read_mif(path: Path, label: str, hints: Hints) -> Sheet:
    parts = parts_of(path, ".mif")
    limits.check_bytes(label, sum(file.stat().st_size for file in (path, *parts.values())))
    head, *body = re.split(rb"^[ \t]*data[ \t]*$", _lines(path), maxsplit=1, flags=_FLAGS)
    if not body:
        raise InputError(f"{label} is cut short: its header has no line Data. Copy or export it again.")
    rows = _lines(parts[".mid"]) if ".mid" in parts else b""
    encoding = detect(rows + b"\n" + head, label, hints.encoding, _charset(head.decode("latin-1")))
    header, notes = encoding.decode(head), [encoding.note]
    names, types = _columns(header, "columns", label)
    if names and ".mid" not in parts:
        notes.append(f"{path.stem}.mid is missing, so only the shapes were read, with no columns.")
        names, types = [], []
    count = _object_count(body[0])
    limits.check_rows(label, count)
    text = encoding.decode(rows).rstrip("\x1a") if names else "0\n" * count
    with scratch_folder() as folder:
        (folder / "layer.mif").write_bytes(_mif_header(header, types or ["Integer"]) + body[0] + b"\n")
        (folder / "layer.mid").write_bytes(text.encode("utf-8", "replace"))
        _check_paired(count, text, label, parts.get(".mid", path).name)
        sheet = read_layer(folder / "layer.mif", label, encoding=BYTE_FOR_BYTE)
    if len(sheet) != count:
        raise InputError(
            f"{label}, row {len(sheet) + 1}: this shape or its row in the .mid is cut short or damaged. "
            "Copy or export both files again."
        )
    sheet = _as_named(decoded(sheet, label, "utf-8", None), tidy_texts(names))
    return replace(sheet, encoding=encoding.name, notes=tuple(filter(None, notes)))


def _lines(path: Path) -> bytes:
    data = path.read_bytes()
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", "replace").encode()
    return data.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _mif_header(header: str, types: list[str]) -> bytes:
    delimiter = found[1] if (found := re.search(r'^\s*delimiter\s+"([ -~\t])"', header, _FLAGS)) else "\t"
    clauses = re.findall(
        r'^\s*((?:coordsys|transform)\s[-+\w\s.,"()]*?)(?=^\s*(?:columns|transform|index|unique|delimiter)\b)',
        header,
        _FLAGS,
    )
    lines = ["Version 1520", 'Charset "Neutral"', "\n" * _SNIFFED_BYTES, f'Delimiter "{delimiter}"']
    lines += [" ".join(clause.split()) for clause in clauses]
    lines += [f"Columns {len(types)}", *(f"  c{place} {kind}" for place, kind in enumerate(types)), "Data"]
    return "\n".join(lines).encode("ascii")


def _object_count(body: bytes) -> int:
    """The parts of a collection are written as objects too."""
    objects = _OBJECT.findall(body)
    return len(objects) - sum(int(parts or 0) for kind, parts in objects if kind.lower() == b"collection")


def _check_paired(shapes: int, text: str, label: str, name: str) -> None:
    lines = re.sub(r'"[^"]*"', "x", text)
    if not lines.rstrip("\n").count("\n") + bool(lines.strip()) <= shapes <= len(lines.splitlines()):
        raise InputError(
            f"{label} has {shapes:,} shapes, but its {name} has {len(lines.strip().splitlines()):,} rows, so they "
            "can't be paired. Copy or export both files again."
        )


def _check_present(needed: list[str], parts: dict[str, Path], path: Path, label: str) -> None:
    if missing := [path.stem + suffix for suffix in needed if suffix not in parts]:
        raise InputError(
            f"{label} is only one part of a MapInfo table. Put its {' and '.join(missing)} beside it."
        )


def _columns(header: str, word: str, label: str) -> tuple[list[str], list[str]]:
    """Their names and their types."""
    if found := re.search(rf"^[ \t]*{word}[ \t]+(\d{{1,5}})[ \t]*$", header, _FLAGS):
        lines = [line for line in header[found.end() :].split("\n") if line.strip()][: int(found[1])]
        columns = [column for line in lines if (column := _COLUMN.match(line))]
        if len(columns) == int(found[1]):
            return [column[1].strip('"') for column in columns], [column[2] for column in columns]
    raise InputError(
        f"{label} is a MapInfo table whose list of columns is cut short or damaged. Export it again."
    )


def _charset(header: str) -> str | None:
    """None for Neutral, which says nothing."""
    found = re.search(r'charset[ \t]+"?([\w-]+)', header, _FLAGS)
    name = found[1].lower() if found else ""
    page = _WINDOWS.get(name.removeprefix("windows"))
    return codec_named(str(page or name.removeprefix("codepage")))


def _as_named(sheet: Sheet, names: list[str]) -> Sheet:
    # A plan of no place on Earth has units, but no system that could be converted.
    crs = None if (sheet.crs or "").startswith(("LOCAL_CS", "ENGCRS")) else sheet.crs
    return replace(
        sheet, columns=dict(zip(unique_names(names), sheet.columns.values(), strict=False)), crs=crs
    )
