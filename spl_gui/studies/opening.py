"""Open and import studies, and never lose work unasked."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from spl_engine.bundled import DEFAULT_SAMPLE, samples
from spl_engine.files.reading.drafts import Draft, Review, StudyFile
from spl_engine.files.reading.problems import Question
from spl_engine.files.reading.study_drafts import drafts_of_file, drafts_to_read_again
from spl_engine.study.study import Study
from spl_gui.dialogs import paths
from spl_gui.panels.banner import Banner
from spl_gui.state import files
from spl_gui.state.jobs import Job
from spl_gui.state.records import Notice, Offer
from spl_gui.state.recovery import Leftover, Recovery
from spl_gui.state.workspace import Workspace
from spl_gui.studies.refreshing import Refresher
from spl_gui.studies.saving import Saver, Then
from spl_gui.widgets import ask

if TYPE_CHECKING:
    from spl_gui.dialogs.importing import ImportDialog

SAVE, DISCARD = "Save", "Don't save"


def _nothing() -> None:
    pass


class Studies(QObject):
    nothing_open = Signal()  # The first study was refused.
    imported = Signal()  # Files went into the open study.

    def __init__(self, window: QWidget, workspace: Workspace, reminder: Banner) -> None:
        super().__init__(window)
        self._window, self._workspace, self._reminder = window, workspace, reminder
        self.recovery = Recovery(self._workspace)
        self._opening: Job | None = None
        self._saver = Saver(window, workspace)
        self._refresher = Refresher(window, workspace, self._ask_about, self._take_in)

    def begin(self, source: str | None, assignments: Sequence[str] = ()) -> None:
        self.open(source or DEFAULT_SAMPLE, assignments)
        self.offer_recovery()

    def choose(self) -> None:
        chosen = paths.to_open(
            self._window, self._workspace.preferences, "Open a study", "Studies (*.gpkg *.toml)"
        )
        if chosen is not None:
            self.open(chosen)

    def take(self, dropped: Sequence[Path]) -> None:
        """Open a study, or import any other files."""
        studies = [path for path in dropped if files.is_study(path)]
        if studies:
            self.open(studies[0])
        elif dropped:
            self.import_files(dropped)

    def open(self, source: str | Path, assignments: Sequence[str] = ()) -> None:
        """The file is read and checked first, so one that is refused leaves the open study as it was."""

        def opened() -> None:
            if str(source) not in samples():
                self._workspace.preferences.remember(Path(source).expanduser())

        def ask_about(question: Question) -> None:
            answer = partial(self._answer, source, assignments)
            text = f"{Path(source).name} can't be opened until a question is answered. {question.text}"
            self._workspace.notify(Notice(text, "warning", [Offer("Answer it…", answer)]))
            answer()

        read = partial(files.load, source, assignments)
        self.load(f"Opening {Path(source).name}", read, opened, asked=ask_about)

    def _answer(self, source: str | Path, assignments: Sequence[str]) -> None:
        def show(described: StudyFile) -> None:
            self._import(None, drafts=drafts_of_file(described), described=described)

        self._workspace.jobs.start(lambda _: files.described_by(source, assignments), show)

    def load(
        self,
        title: str,
        read: Callable[[], files.Loaded],
        then: Then = _nothing,
        otherwise: Then = _nothing,
        asked: Callable[[Question], None] | None = None,
    ) -> None:
        """`otherwise` is called where the open study stays: it was refused, stopped or cancelled.

        `asked` is called too where a question about one of its layers is the cause.
        """

        def loaded(found: files.Loaded) -> None:
            # Saving may change the very file that was read, so it is then read again.
            if self._may_drop(partial(self.load, title, read, then, otherwise, asked), otherwise):
                self._put(found)
                then()

        def refused(error: Exception) -> None:
            self._refuse(error)
            if asked is not None and isinstance(error, Question) and error.table:
                asked(error)
            otherwise()

        if self._opening is not None:
            self._opening.abandon()
        self._opening = self._workspace.jobs.start(lambda _: read(), loaded, failed=refused, title=title)
        self._opening.stoppable = self._workspace.is_open

    def _put(self, found: files.Loaded) -> None:
        self._workspace.open(
            found.study,
            found.plans,
            saved_as=found.saved_as,
            unsaved=found.unsaved,
            sweeps=found.sweeps,
            basis=found.basis,
        )
        if not found.plans:
            self._workspace.solver.solve(unasked=True)

    def _refuse(self, error: Exception) -> None:
        self._workspace.report(error)
        if not self._workspace.is_open:
            self.nothing_open.emit()

    def import_files(
        self, chosen: Sequence[Path] = (), layer: str | None = None, *, fresh: bool = False
    ) -> None:
        """With `fresh`, the files make a new study, whatever they hold."""
        self._import(self._workspace.study if self._workspace.is_open and not fresh else None, chosen, layer)

    def read_again(self, label: str) -> None:
        """The file so labelled, with its earlier answers. Where the study can't find it, the user is asked to."""
        study = self._workspace.study
        self._import(study, drafts=drafts_to_read_again(study, label))

    def refresh(self) -> None:
        self._refresher.refresh()

    def _ask_about(self, drafts: Sequence[Draft], then: Callable[[Review], None]) -> None:
        from spl_gui.dialogs.importing import ImportDialog

        dialog = ImportDialog(self._window, self._workspace, self._workspace.study, drafts=drafts)
        dialog.setWindowTitle("Refresh from the files")
        dialog.import_button.setText("Refresh")
        dialog.footer.hide_target()
        dialog.accepted.connect(lambda: then(replace(dialog.review, study=dialog.study)))
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def _import(
        self,
        study: Study | None,
        chosen: Sequence[Path] = (),
        layer: str | None = None,
        drafts: Sequence[Draft] = (),
        described: StudyFile | None = None,
    ) -> None:
        from spl_gui.dialogs.importing import ImportDialog

        dialog = ImportDialog(
            self._window, self._workspace, study, chosen, layer, drafts=drafts, described=described
        )
        dialog.accepted.connect(partial(self._imported, dialog))
        dialog.rejected.connect(dialog.deleteLater)
        dialog.open()

    def _imported(self, dialog: "ImportDialog") -> None:
        if dialog.is_new:
            self.load(
                "Opening the study", partial(files.prepared, dialog.study), dialog.deleteLater, dialog.resume
            )
            return
        dialog.deleteLater()
        self._take_in(dialog.study, "Import")

    def _take_in(self, study: Study, step: str) -> None:
        workspace = self._workspace
        workspace.choose(None)
        workspace.choose_model(workspace.model_for(study))
        workspace.change_study(study, step, reprice=False)
        workspace.solver.solve()
        self.imported.emit()

    def save(self, *, rename: bool = False) -> None:
        self._saver.save(rename=rename)

    def may_close(self) -> bool:
        return self._may_drop(self._window.close)

    def _may_drop(self, after_saving: Then, otherwise: Then = _nothing) -> bool:
        """Whether the open study may go now. Where it must be saved first, `after_saving` tries again."""
        if self._saver.busy:
            self._saver.afterwards(after_saving, otherwise)
            return False
        if not self._workspace.unsaved:
            return True
        question = f'Save "{self._workspace.study.name}" first?'
        lost = "Its plans, sweeps and stress tests and your changes are lost if you don't."
        answer = ask(self._window, question, lost, SAVE, DISCARD)
        if answer == SAVE:
            self._workspace.solver.finish_now()
            self._workspace.winding_up.emit()
            self._saver.save(after_saving, otherwise)
        elif answer is None:
            otherwise()
        return answer == DISCARD

    def offer_recovery(self) -> None:
        notice = None
        for leftover in self.recovery.leftovers()[:1]:
            text = (
                f'SPL Planner did not close properly. It kept a copy of "{leftover.name}", with your unsaved work '
                f"up to {leftover.written:%H:%M on %d %b %Y}."
            )
            offers = [
                Offer("Restore it", partial(self._restore, leftover)),
                Offer("Discard it", partial(self._discard, leftover)),
            ]
            notice = Notice(text, "info", offers)
        self._reminder.show_notice(notice)

    def _restore(self, leftover: Leftover) -> None:
        def restored() -> None:
            self.recovery.take_over(leftover)
            self._reminder.show_notice(None)

        self.load(f"Restoring {leftover.name}", leftover.load, restored)

    def _discard(self, leftover: Leftover) -> None:
        leftover.discard()
        self.offer_recovery()
