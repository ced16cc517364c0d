"""The recovery copy: unsaved work goes to a file of its own, which only a crash leaves behind."""

import json
import logging
import shutil
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer

from spl_engine.errors import InputError
from spl_engine.files.plan_json import write_json
from spl_engine.files.saved import SavedStudy, open_saved, save_whole
from spl_engine.files.saved.loading import stamp_of
from spl_engine.files.scratch import new_folder
from spl_gui.state import files
from spl_gui.state.workspace import Workspace

_DELAY_MS = 3000
_REST = 4  # Times as long as the last copy took, so that copying a huge study leaves the processor to the planner.
_COPY, _ABOUT, _LOCK = "study.gpkg", "about.json", "lock"
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Leftover:
    """The copy of a window that never closed."""

    folder: Path
    name: str
    written: datetime
    saved_as: Path | None
    source_files: tuple[Path, ...]
    stamp: str  # Of `saved_as`, when the lost window last opened or saved it.

    def load(self) -> files.Loaded:
        found = files.load(self.folder / _COPY)
        study = replace(found.study, path=self.saved_as, source_files=self.source_files)
        study = study if study.name == self.name else study.with_settings({"name": self.name})
        for kept in found.plans:
            kept.study = replace(kept.study, path=study.path, source_files=study.source_files)
        assert found.basis is not None
        basis = SavedStudy(study, {}, edited=found.basis.edited, stamp=files.UNKNOWN)
        with suppress(InputError):
            if self.saved_as is not None and self.stamp and stamp_of(self.saved_as) == self.stamp:
                basis = open_saved(self.saved_as)
        return replace(found, study=study, saved_as=self.saved_as, unsaved=True, basis=basis)

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


class Recovery(QObject):
    """Each window holds a lock on its own folder, so that a second window never takes it for a crash's."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._workspace, self._root = workspace, workspace.preferences.folder / "recovery"
        self._own: tuple[Path, QLockFile] | None = None
        self._copied: tuple[object, ...] = ()
        self._supersedes: list[Leftover] = []
        self._lane = workspace.jobs.lane("recovery")
        self._timer = QTimer(self, singleShot=True, interval=_DELAY_MS)
        self._timer.timeout.connect(self.write)
        workspace.saved_changed.connect(self._changed)
        workspace.opened.connect(lambda: self._timer.setInterval(_DELAY_MS))

    def leftovers(self) -> list[Leftover]:
        """The newest first."""
        found = []
        for folder in self._root.glob("*/"):
            if (lock := _locked(folder)) is None:
                continue
            lock.unlock()
            try:
                about = json.loads((folder / _ABOUT).read_text("utf-8"))
                written = datetime.fromtimestamp((folder / _COPY).stat().st_mtime)
                saved_as = Path(about["saved_as"]) if about["saved_as"] else None
                sources = tuple(map(Path, about["sources"]))
                found.append(
                    Leftover(folder, about["name"], written, saved_as, sources, about.get("stamp", ""))
                )
            except (OSError, ValueError, KeyError):
                if not (folder / _COPY).exists():
                    shutil.rmtree(folder, ignore_errors=True)
        return sorted(found, key=lambda leftover: leftover.written, reverse=True)

    def take_over(self, leftover: Leftover) -> None:
        """It has been restored. It goes once this window has a copy of its own, or closes."""
        self._supersedes.append(leftover)
        self.write()

    def write(self) -> None:
        self._timer.stop()
        workspace = self._workspace
        if not workspace.unsaved or workspace.contents == self._copied:
            return
        if self._lane.busy and self._copied:
            self._timer.start()
            return
        if workspace.solver.running and workspace.contents[:2] == self._copied[:2]:
            self._timer.start()  # The edits are safe, and a finished plan can wait for the one on its way.
            return
        try:
            folder = self._folder()
        except OSError as error:
            self._failed(error)
            return
        self._copied = workspace.contents
        work = partial(_write, folder, files.Snapshot.of(workspace))
        self._lane.submit(work, self._written, self._failed)

    def _written(self, seconds: float) -> None:
        self._timer.setInterval(max(_DELAY_MS, round(_REST * 1000 * seconds)))
        self._drop_superseded()

    def close(self) -> None:
        """The window closed as the user wished, so nothing is left to recover."""
        self._timer.stop()
        self._drop_superseded()
        if self._own is not None:
            (folder, lock), self._own = self._own, None
            with suppress(OSError):
                (folder / _ABOUT).unlink()
            lock.unlock()
            shutil.rmtree(folder, ignore_errors=True)

    def _changed(self) -> None:
        if self._workspace.unsaved:
            if not self._timer.isActive():
                self._timer.start()
        elif self._own is not None and self._copied:
            self._copied = ()
            self._lane.submit(
                partial((self._own[0] / _COPY).unlink, missing_ok=True), lambda _: None, self._failed
            )

    def _folder(self) -> Path:
        if self._own is None:
            self._root.mkdir(parents=True, exist_ok=True)
            folder = new_folder(self._root, private=True)
            if (lock := _locked(folder)) is None:
                raise OSError(f"{folder} can't be locked")
            self._own = folder, lock
        return self._own[0]

    def _drop_superseded(self) -> None:
        while self._supersedes:
            self._supersedes.pop().discard()

    def _failed(self, error: Exception) -> None:
        log.warning("No recovery copy", exc_info=error)
        self._workspace.said.emit(f"The recovery copy was not written, so save soon. {error}")


def _locked(folder: Path) -> QLockFile | None:
    lock = QLockFile(str(folder / _LOCK))
    lock.setStaleLockTime(0)  # Only the death of its process frees it, never its age.
    return lock if lock.tryLock(0) else None


def _write(folder: Path, snapshot: files.Snapshot) -> float:
    """Gives the seconds that it took."""
    started = time.monotonic()
    about = {
        "name": snapshot.study.name,
        "saved_as": str(snapshot.saved_as.absolute()) if snapshot.saved_as else None,
        "sources": [str(path.absolute()) for path in snapshot.study.source_files],
        "stamp": snapshot.basis.stamp,
    }
    write_json(about | {"stamp": ""}, folder / _ABOUT)  # Until the copy that the stamp belongs to is there.
    save_whole(snapshot.whole(), folder / _COPY, layers=False)
    write_json(about, folder / _ABOUT)
    return time.monotonic() - started
