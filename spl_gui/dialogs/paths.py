"""The platform's file dialogs, starting where the user last was."""

import re
from collections.abc import Mapping
from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QWidget

from spl_gui.state.preferences import Preferences
from spl_gui.widgets import ask


def to_open(parent: QWidget, preferences: Preferences, title: str, filters: str) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(
        parent, title, str(preferences.last_folder), f"{filters};;All files (*)"
    )
    return _remembered(preferences, Path(name)) if name else None


def to_write(
    parent: QWidget, preferences: Preferences, title: str, stem: str, formats: Mapping[str, str]
) -> Path | None:
    """`formats` has a title by extension. A name typed without one gets that of the chosen format."""
    filters = {f"{words} (*{suffix})": suffix for suffix, words in formats.items()}
    stem = re.sub(r'[\\/:*?"<>|\x00-\x1f]+', " ", stem).strip(" .")[:80] or "study"
    start = preferences.last_folder / f"{stem}{next(iter(formats))}"
    name, chosen = QFileDialog.getSaveFileName(parent, title, str(start), ";;".join(filters))
    if not name:
        return None
    path = Path(name)
    if path.suffix.lower() not in formats:
        path = path.with_name(path.name + filters.get(chosen, next(iter(formats))))
        if path.exists() and not ask(parent, f"{path.name} is already there.", "", "Replace it"):
            return None
    return _remembered(preferences, path)


def _remembered(preferences: Preferences, path: Path) -> Path:
    preferences.set("last_folder", str(path.parent))
    return path
