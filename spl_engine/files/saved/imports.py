"""What a saved study remembers of the files that its tables came from. Nothing here touches one of them."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from spl_engine.study.settings import LayerSource
from spl_engine.study.tables import Import, Tables


def saved_imports(tables: Tables, folder: Path) -> dict[str, Any]:
    """For the contents of a file in this folder."""
    files = {table: [_saved(each, folder) for each in its] for table, its in tables.imports.items()}
    return {"imports": {"files": files, "edited": sorted(tables.edited)}} if files else {}


def _saved(each: Import, folder: Path) -> dict[str, Any]:
    entry = {"label": each.label, "adds": each.adds, "gives_customers": each.gives_customers}
    with suppress(ValueError):  # On Windows, it may be on another drive.
        entry["beside"] = Path(os.path.relpath(each.source.path, folder)).as_posix()
    return entry | {"source": each.source.model_dump(exclude_defaults=True)}


def imports_in(contents: Mapping[str, Any], folder: Path) -> tuple[dict[str, tuple[Import, ...]], list[str]]:
    """And the tables that were edited since. One with answers that only a later release knows is forgotten."""
    saved, imports = contents.get("imports", {}), {}
    for table, entries in saved.get("files", {}).items():
        with suppress(ValueError):
            imports[table] = tuple(_restored(entry, folder) for entry in entries)
    return imports, saved.get("edited", [])


def _restored(entry: Mapping[str, Any], folder: Path) -> Import:
    beside = os.path.normpath(folder / entry["beside"]) if "beside" in entry else ""
    source = LayerSource.model_validate(entry["source"])
    return Import(source, entry["label"], entry["adds"], entry["gives_customers"], beside)
