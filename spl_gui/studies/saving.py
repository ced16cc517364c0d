"""Save the open study. What another program has put in its file meanwhile is taken in first."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QWidget

from spl_engine.errors import InputError, counted, listed
from spl_engine.files.saved import ChangedError, SavedStudy, open_saved
from spl_engine.files.saved.merging import Merge
from spl_gui.dialogs import paths
from spl_gui.state.files import Snapshot
from spl_gui.state.records import Notice, Offer
from spl_gui.state.workspace import Workspace
from spl_gui.widgets import ask

SAVE_AS, KEEP_MINE, KEEP_THEIRS = "Save as…", "Keep mine", "Keep the file's"
_MOST_CLASHES = 8
Then = Callable[[], object]


@dataclass
class _Save:
    """A save under way, and what waits on its ending well, or not."""

    then: list[Then] = field(default_factory=list)
    otherwise: list[Then] = field(default_factory=list)
    taken_in: list[str] = field(default_factory=list)


class Saver:
    def __init__(self, window: QWidget, workspace: Workspace) -> None:
        self._window, self._workspace = window, workspace
        self._save: _Save | None = None

    @property
    def busy(self) -> bool:
        return self._save is not None

    def afterwards(self, then: Then | None, otherwise: Then | None = None) -> None:
        assert self._save is not None
        self._save.then += [then] if then else []
        self._save.otherwise += [otherwise] if otherwise else []

    def save(self, then: Then | None = None, otherwise: Then | None = None, *, rename: bool = False) -> None:
        """`otherwise` is called where it fails, or is cancelled."""
        if self.busy:
            self.afterwards(partial(self.save, then, otherwise, rename=rename), otherwise)
            return
        self._save = _Save()
        self.afterwards(then, otherwise)
        if rename or self._workspace.saved_as is None:
            self._choose_target()
        else:
            self._write(self._workspace.saved_as)

    def _choose_target(self) -> None:
        workspace, formats = self._workspace, {".gpkg": "SPL Planner study"}
        target = paths.to_write(
            self._window, workspace.preferences, "Save the study", workspace.study.name, formats
        )
        if target is None:
            self._end(well=False)
        else:
            self._write(target)

    def _start(self, target: Path, work: Callable[[], Any], done: Callable[[Any], None]) -> None:
        job = self._workspace.jobs.start(
            lambda _: work(), done, failed=partial(self._failed, target), title=f"Saving {target.name}"
        )
        job.stoppable = False

    def _write(self, target: Path) -> None:
        snapshot = Snapshot.of(self._workspace)
        self._start(target, partial(snapshot.save, target), partial(self._saved, snapshot, target))

    def _saved(self, snapshot: Snapshot, target: Path, written: SavedStudy) -> None:
        workspace = self._workspace
        workspace.mark_saved(snapshot.contents, target, written)
        workspace.preferences.remember(target)
        workspace.said.emit(f"Saved {target}")
        if self._save is not None and self._save.taken_in:
            lead = f"{target.name} had been changed by another program, and was saved with those changes."
            workspace.notify(Notice(" ".join([lead, *self._save.taken_in]), "info"))
        self._end(well=True)

    def _failed(self, target: Path, error: Exception) -> None:
        if isinstance(error, ChangedError):
            self._merge(target)
            return
        if isinstance(error, InputError):
            offer = Offer(SAVE_AS, partial(self.save, rename=True))
            self._workspace.notify(Notice(f"The study was not saved. {error}", offers=[offer]))
        else:
            self._workspace.report(error)
        self._end(well=False)

    def _merge(self, target: Path) -> None:
        snapshot = Snapshot.of(self._workspace)

        def both_ways() -> tuple[SavedStudy, Merge, Merge]:
            theirs = open_saved(target)
            mine_win = snapshot.merged(theirs, mine_wins=True)
            return (
                theirs,
                mine_win,
                snapshot.merged(theirs, mine_wins=False) if mine_win.clashes else mine_win,
            )

        self._start(target, both_ways, lambda found: self._settle(snapshot, target, *found))

    def _settle(
        self, snapshot: Snapshot, target: Path, theirs: SavedStudy, mine_win: Merge, theirs_win: Merge
    ) -> None:
        workspace = self._workspace
        if workspace.study is not snapshot.study:  # It was edited while the file was read.
            self._merge(target)
            return
        answer = self._ask(target, mine_win) if mine_win.clashes else KEEP_MINE
        if answer is None:
            self._end(well=False)
        elif answer == SAVE_AS:
            self._choose_target()
        elif self._save is not None:
            merged = mine_win if answer == KEEP_MINE else theirs_win
            self._save.taken_in += _account_of(merged, changed=merged.study is not snapshot.study)
            workspace.take_in(merged, {name: each.plan for name, each in snapshot.plans.items()}, theirs)
            workspace.display.when_current(partial(self._write, target))

    def _ask(self, target: Path, merged: Merge) -> str | None:
        lines = list(merged.clashes[:_MOST_CLASHES]) + ["And more."] * (len(merged.clashes) > _MOST_CLASHES)
        detail = "\n".join([*lines, "", "Your choice settles only these. Every plan is kept either way."])
        question = f"Another program has changed {target.name}, and some of its changes clash with yours."
        return ask(self._window, question, detail, SAVE_AS, KEEP_MINE, KEEP_THEIRS)

    def _end(self, *, well: bool) -> None:
        save, self._save = self._save or _Save(), None
        for call in save.then if well else save.otherwise:
            call()


def _account_of(merged: Merge, changed: bool) -> list[str]:
    new = [f'"{name}"' for name in merged.added]
    new += [
        counted(len(each), noun)
        for each, noun in ((merged.sweeps, "sweep"), (merged.tests, "stress test"))
        if each
    ]
    return [
        *[f"It added {listed(new)}."] * bool(new),
        *(f'Your "{old}" is now "{name}".' for old, name in merged.renamed.items()),
        *["Its edits to the study are now here too."] * changed,
    ]
