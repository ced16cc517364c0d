"""What the window remembers between launches, and where its own files lie."""

import os
from pathlib import Path
from typing import Any

import platformdirs
from PySide6.QtCore import QSettings

HOME_VARIABLE = "SPL_PLANNER_HOME"
_APP = "SPL Planner"
_MOST_RECENT = 8


class Preferences:
    """Everything goes under `SPL_PLANNER_HOME` where that is set, else in the platform's own folders."""

    def __init__(self, home: Path | None = None) -> None:
        if home is None and os.environ.get(HOME_VARIABLE):
            home = Path(os.environ[HOME_VARIABLE])
        self.folder = home or platformdirs.user_data_path(_APP, appauthor=False)
        self.cache = home / "cache" if home else platformdirs.user_cache_path(_APP, appauthor=False)
        self.log_file = self.folder / "window.log"
        self._stored = QSettings(str(self.folder / "window.ini"), QSettings.Format.IniFormat)

    def get(self, key: str, default: Any) -> Any:
        """The stored value, as the type of `default`."""
        return self._stored.value(key, default, type(default))

    def set(self, key: str, value: object) -> None:
        self._stored.setValue(key, value)

    def flush(self) -> None:
        self._stored.sync()

    @property
    def recent(self) -> list[Path]:
        return [Path(line) for line in self.get("recent", "").splitlines()]

    def remember(self, path: Path) -> None:
        path = path.resolve()
        paths = [path, *(other for other in self.recent if other != path)][:_MOST_RECENT]
        self.set("recent", "\n".join(map(str, paths)))

    @property
    def last_folder(self) -> Path:
        return Path(self.get("last_folder", str(Path.home())))
