"""File > Refresh from the files: read every remembered import again, with its answers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QWidget

from spl_engine.errors import listed
from spl_engine.files.import_changes import changes_in_words, lost_edits
from spl_engine.files.reading.drafts import Draft, Review
from spl_engine.files.reading.reviewing import review
from spl_engine.files.reading.study_drafts import remembered_drafts
from spl_engine.study.study import Study
from spl_gui.state.jobs import Job
from spl_gui.state.records import Notice, Offer
from spl_gui.state.workspace import Workspace
from spl_gui.widgets import ask

TITLE, GO_ON = "Refresh from the files", "Refresh"


@dataclass(frozen=True)
class _Outcome:
    found: Review
    changes: Sequence[str] = ()
    lost: Sequence[str] = ()


def _compared(before: Study, found: Review) -> _Outcome:
    if found.study is None:
        return _Outcome(found)
    found.study.notes  # noqa: B018  (routes over any roads now, in the background)
    return _Outcome(found, changes_in_words(before, found.study), lost_edits(before, found.study))


class Refresher:
    def __init__(
        self,
        window: QWidget,
        workspace: Workspace,
        ask_about: Callable[[Sequence[Draft], Callable[[Review], None]], None],
        take_in: Callable[[Study, str], None],
    ) -> None:
        """`ask_about` opens the import dialog, and calls back once it is accepted."""
        self._window, self._workspace, self._ask_about, self._take_in = window, workspace, ask_about, take_in
        self._job: Job | None = None
        workspace.opened.connect(self._abandon)

    def refresh(self) -> None:
        study = self._workspace.study
        self._start(study, lambda: review(remembered_drafts(study), study, is_new=False))

    def _start(self, study: Study, read: Callable[[], Review]) -> None:
        self._abandon()
        self._job = self._workspace.jobs.start(
            lambda _: _compared(study, read()), partial(self._read, study), title="Reading the files"
        )

    def _abandon(self) -> None:
        if self._job is not None:
            self._job.abandon()
            self._job = None

    def _read(self, before: Study, outcome: _Outcome) -> None:
        self._job, workspace, found = None, self._workspace, outcome.found
        if workspace.study is not before:  # It was edited while the files were read.
            self.refresh()
        elif found.study is None:
            self._ask_about(found.drafts, lambda answered: self._start(before, lambda: answered))
        elif self._may_lose(outcome.lost):
            self._finish(before, found.study, outcome)

    def _may_lose(self, tables: Sequence[str]) -> bool:
        names = listed([table.replace("_", " ") for table in tables])
        detail = f"You have edited the {names} since they were read, and the files don't have those edits."
        return not tables or bool(ask(self._window, "Refresh, and lose your edits?", detail, GO_ON))

    def _finish(self, before: Study, after: Study, outcome: _Outcome) -> None:
        workspace = self._workspace
        files = listed(
            list(dict.fromkeys(Path(draft.source.path).name for draft in outcome.found.drafts)), most=3
        )
        if not outcome.changes:
            if after.tables.imports != before.tables.imports:  # A file was found in its new place.
                workspace.change_study(before.with_tables(imports=after.tables.imports), TITLE, reprice=False)
            workspace.notify(Notice(f"Nothing has changed in {files}.", "info"))
            return
        self._take_in(after, TITLE)
        said = " ".join(f"{change[0].upper()}{change[1:]}." for change in outcome.changes)

        def undo() -> None:
            if workspace.study is after:
                workspace.history.undo()

        workspace.notify(
            Notice(f"Refreshed from {files}. {said}", "info", [Offer("Undo", undo, may_lead=False)])
        )
