"""Layers that are several files: which one stands for them all, and which belong with it."""

import re
from pathlib import Path

SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx", ".qmd")
PARTS = {".shp": SHAPEFILE_PARTS, ".tab": (".dat", ".map", ".id", ".ind", ".dbf"), ".mif": (".mid",)}
GEODATABASE_FILE = re.compile(r"a[0-9a-f]{8}\.[\w.]+|gdb|timestamps", re.IGNORECASE)
_CATALOGUE = "a00000001.gdbtable"


def in_any_case(path: Path) -> Path:
    """Windows and macOS ignore case, so a study made there may not match its files' names."""
    if path.exists() or path.parent == path:
        return path
    parent = in_any_case(path.parent)
    others = parent.iterdir() if parent.is_dir() else ()
    return next((other for other in others if other.name.casefold() == path.name.casefold()), path)


def is_geodatabase(folder: Path) -> bool:
    return folder.is_dir() and in_any_case(folder / _CATALOGUE).is_file()


def is_mapinfo_table(path: Path) -> bool:
    """Text that is parted by tabs may be called .tab too."""
    with path.open("rb") as file:
        return file.read(64).lstrip(b"\xef\xbb\xbf \t\r\n").lower().startswith(b"!table")


def whole_of(path: Path) -> Path:
    """The file or folder that stands for the layer that `path` is a part of, or else `path`."""
    is_inside = GEODATABASE_FILE.fullmatch(path.name) or path.suffix.lower() == ".lock"
    if is_inside and (path.parent.suffix.lower() == ".gdb" or is_geodatabase(path.parent)):
        return path.parent
    for suffix, parts in PARTS.items():
        whole = in_any_case(path.with_suffix(suffix)) if path.suffix.lower() in parts else None
        if whole and whole.is_file() and (suffix != ".tab" or is_mapinfo_table(whole)):
            return whole
    return path


def parts_of(path: Path, kind: str = "") -> dict[str, Path]:
    """The files that belong with a .shp, .tab or .mif, by suffix, whatever the case of their names."""
    wanted = {path.stem.casefold() + suffix for suffix in PARTS.get(kind or path.suffix.lower(), ())}
    others = path.parent.iterdir() if wanted else ()
    found = (other for other in others if other.name.casefold() in wanted and other.is_file())
    return {other.suffix.lower(): other for other in sorted(found, key=lambda other: other.stem == path.stem)}


def files_of(path: Path) -> tuple[Path, ...]:
    """Every file that a layer is read from."""
    if not path.is_dir():
        return (path, *parts_of(path).values())
    folders = [
        path,
        *(other for other in path.iterdir() if other.suffix.lower() == ".gdb" and other.is_dir()),
    ]
    return tuple(other for folder in folders for other in folder.iterdir() if other.is_file())
