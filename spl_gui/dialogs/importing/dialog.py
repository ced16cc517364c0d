"""The dialog itself: a tab for each picked table, read in the background after every correction."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice, zip_longest
from pathlib import Path
from typing import Literal

from PySide6.QtCore import QSignalBlocker, QSize, Qt, QTimer
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QIcon, QPixmap
from PySide6.QtWidgets import QDialog, QFileDialog, QMenu, QSizePolicy, QStackedWidget, QTabBar, QWidget

from spl_engine.errors import InputError, SplError
from spl_engine.files.reading.drafts import Draft, Review, StudyFile
from spl_engine.files.reading.formats.entries import SUFFIXES
from spl_engine.files.reading.picked_files import drafts_for
from spl_engine.files.reading.positions.crs_search import crs_titles
from spl_engine.files.reading.reviewing import review
from spl_engine.study.study import Study
from spl_engine.study.warning_notes import is_warning
from spl_engine.views.map_style.symbols import Symbol
from spl_gui import theme
from spl_gui.dialogs import paths as file_dialogs
from spl_gui.dialogs.importing import words
from spl_gui.dialogs.importing.asking import Answers, doubt_notices, notice_for, unused_layers
from spl_gui.dialogs.importing.footer import Footer
from spl_gui.dialogs.importing.form import DraftForm
from spl_gui.dialogs.importing.placing import Placing
from spl_gui.dialogs.importing.preview import Preview
from spl_gui.dialogs.importing.proposed import ProposedSettings
from spl_gui.dialogs.table_titles import TABLE_TITLES
from spl_gui.map.frame import blank_image, smooth_painter
from spl_gui.map.marks import paint_symbol
from spl_gui.panels.banner import Banner
from spl_gui.state.jobs import Job
from spl_gui.state.records import Notice, Offer
from spl_gui.state.workspace import Workspace
from spl_gui.widgets import boxed, button, column, label, no_mnemonic, row, rule, scrolling, tip

FILTERS = (
    f"Tables and maps ({' '.join(f'*{suffix} *{suffix.upper()}' for suffix in SUFFIXES)});;All files (*)"
)
_SIZE = QSize(1240, 660)
_MOST_DOUBTS = 3  # The others wait among the notes, and come up as these are answered.
_INVITATION = (
    "Customers and sites are enough for a plan. Parts, machines, calls, stock, lanes and roads can come too.\n"
    "Excel, CSV, shapefiles, zips, GeoPackage, GeoJSON, KML, GPX, MapInfo and file geodatabases are all read."
)


class ImportDialog(QDialog):
    """Once accepted, `study` has the files in it, and `is_new` says whether it takes the open one's place."""

    study: Study

    def __init__(
        self,
        window: QWidget,
        workspace: Workspace,
        study: Study | None,
        paths: Sequence[Path] = (),
        table: str | None = None,
        *,
        drafts: Sequence[Draft] = (),
        described: StudyFile | None = None,
    ) -> None:
        """`drafts` come with answers, and go into `study`, or else make the one that is `described`."""
        super().__init__(window)
        self.setWindowTitle("Import")
        self._workspace, self._open_study, self._table = workspace, study, table
        self.review, self.is_new = Review((), is_new=study is None), study is None
        self._as_new: bool | None = False if drafts else None  # None leaves it to the files.
        self._drafts, self._described = list(drafts), described
        self._unread: list[tuple[Sequence[Path], str | None]] = []
        self._job: Job | None = None
        self._build()
        self.setAcceptDrops(True)
        self.resize(_SIZE.boundedTo(self.screen().availableSize() - QSize(40, 70)))
        self._show()
        if described is not None:
            self.footer.hide_target()
        if drafts:
            self._read()
        elif paths:
            self.add_files(paths, table)
        else:
            QTimer.singleShot(0, self, partial(self.browse, table))

    @property
    def settled(self) -> bool:
        return self._job is None

    def _build(self) -> None:
        self.tabs = QTabBar(expanding=False, drawBase=False, elideMode=Qt.TextElideMode.ElideMiddle)
        self.banner, self.form, self.preview = Banner(), DraftForm(), Preview()
        self.doubts = [Banner() for _ in range(_MOST_DOUBTS)]
        self.placing, self.footer = Placing(self._workspace.jobs), Footer(self._open_study)
        self.import_button, self.proposed = self.footer.accept, ProposedSettings()
        self.remove_button = button("Leave this one out", self._remove)
        self._other_layers = button("Add a sheet or layer", role="menu")
        self._other_layers.setMenu(QMenu(self))
        buttons = row(
            self.remove_button, self._other_layers, button("Add files…", self.browse), margins=(0, 5, 0, 5)
        )
        beside = self.file_buttons = boxed(buttons)
        beside.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self._top = boxed(row(self.tabs, None, beside, margins=(6, 0, 12, 0)))
        settings = self._settings = scrolling(column(self.form, None, margins=12))
        settings.setFixedWidth(400)
        middle = row(settings, self.preview, self.placing, spacing=0)
        middle.setStretch(1, 1)
        invitation = [label("Drop your files here", "headline"), label(_INVITATION, "muted")]
        choose = button("Choose files…", lambda: self.browse(self._table), "primary")
        for line in invitation:
            line.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._pages = QStackedWidget()
        self._pages.addWidget(boxed(column(None, *invitation, row(None, choose, None), None, spacing=14)))
        self._pages.addWidget(boxed(middle))
        self._pages.addWidget(boxed(column()))
        whole = column(
            self._top,
            rule(),
            self.banner,
            *self.doubts,
            self._pages,
            self.proposed,
            rule(),
            self.footer,
            spacing=0,
        )
        whole.setStretchFactor(self._pages, 1)
        self.setLayout(whole)
        self.tabs.currentChanged.connect(self._show_draft)
        self.form.changed.connect(self._correct)
        self.preview.row_chosen.connect(self.placing.ring)
        self.placing.row_clicked.connect(self.preview.go_to)
        self.placing.answered.connect(self._answer)
        self.proposed.edited.connect(self._show_outcome)
        self.footer.target_chosen.connect(self._choose_target)
        self.footer.stop.clicked.connect(self._stop)
        self.footer.accept.clicked.connect(self.accept)
        self.footer.cancel.clicked.connect(self.reject)

    def browse(self, table: str | None = None) -> None:
        preferences = self._workspace.preferences
        title = f"Import: {TABLE_TITLES[table].lower()}" if table else "Import"
        names, _ = QFileDialog.getOpenFileNames(self, title, str(preferences.last_folder), FILTERS)
        if names:
            preferences.set("last_folder", str(Path(names[0]).parent))
            self.add_files([Path(name) for name in names], table)

    def add_files(self, paths: Sequence[Path], table: str | None = None) -> None:
        self._unread.append((paths, table))
        self._read()

    def _add(self, draft: Draft) -> None:
        self._drafts.append(draft)
        self._read(len(self._drafts) - 1)

    def _find(self, lost: Draft) -> None:
        """Every table of a file that has moved follows it, with its answers."""
        title = f"Find {Path(lost.source.path).name}"
        path = file_dialogs.to_open(self, self._workspace.preferences, title, FILTERS.partition(";;")[0])
        if path is not None:
            self._drafts = [
                draft.answered(path=str(path)) if draft.source.path == lost.source.path else draft
                for draft in self._drafts
            ]
            self._read()

    def _correct(self, draft: Draft) -> None:
        if 0 <= (place := self.tabs.currentIndex()) < len(self._drafts):
            if draft.adds != self._drafts[place].adds:
                self._drafts = [
                    replace(each, adds=draft.adds) if each.table == draft.table else each
                    for each in self._drafts
                ]
            self._drafts[place] = draft
            self._read(place)

    def _answer(self, key: str, value: str) -> None:
        self._correct(self._drafts[self.tabs.currentIndex()].corrected(key, value))

    def _remove(self) -> None:
        del self._drafts[self.tabs.currentIndex()]
        self.review = replace(self.review, drafts=tuple(self._drafts), study=None)
        self._show()
        self._read()

    def _swap(self) -> None:
        other = {"customers": "sites", "sites": "customers"}
        self._drafts = [
            draft.corrected("table", other[draft.table]) if draft.table in other else draft
            for draft in self._drafts
        ]
        self._read(self.tabs.currentIndex())

    def _choose_target(self, as_new: bool) -> None:
        self._as_new = as_new
        self._read(self.tabs.currentIndex())

    def _read_again(self) -> None:
        self._drafts = [replace(draft, reading=None) for draft in self._drafts]
        self._read(self.tabs.currentIndex())

    def _read(self, then_show: int | None = None) -> None:
        """Without `then_show`, the first table that needs the user comes to the front."""
        self._abandon()
        work = self._reviewing()
        self._job = self._workspace.jobs.start(
            lambda _: work(),
            partial(self._reviewed, then_show),
            failed=self._failed,
            progress=lambda report: self.footer.show_progress(*report),
            title="Reading",
        )
        self.footer.show_progress("Reading", None)
        if not self.review.drafts:
            self._pages.setCurrentIndex(2)

    def _reviewing(self) -> Callable[[], Review]:
        drafts, unread = list(self._drafts), list(self._unread)
        return partial(_reviewed, drafts, unread, self._open_study, self._as_new, self._described)

    def _abandon(self) -> None:
        if self._job is not None:
            self._job.abandon()
            self._job = None

    def _reviewed(self, place: int | None, found: Review) -> None:
        first_new = (
            min(len(self._drafts), len(found.drafts) - 1) if self._unread else self.tabs.currentIndex()
        )
        self._job, self._unread, self._drafts, self.review = None, [], list(found.drafts), found
        if place is None:
            readings = [(at, draft.reading) for at, draft in enumerate(found.drafts) if draft.reading]
            blocked = [at for at, reading in readings if reading.error]
            place = (*blocked, *(at for at, reading in readings if reading.doubts), first_new)[0]
        self._show(place)
        self._workspace.jobs.start(lambda _: crs_titles(), lambda _: None)  # Ready before the user types one.
        if found.is_ready and self.focusWidget() not in self.form.boxes.values():
            self.import_button.setFocus()

    def _stop(self) -> None:
        self._abandon()
        self._interrupted("Reading was stopped.", "info")

    def _failed(self, error: Exception) -> None:
        self._job = None
        if not isinstance(error, SplError):
            self._workspace.report(error)
        notice = self._workspace.notice
        self._interrupted(str(error) if isinstance(error, SplError) or not notice else notice.text, "error")

    def _interrupted(self, text: str, tone: Literal["info", "error"]) -> None:
        unread, self._unread = self._unread, []
        self.review = Review(tuple(self._drafts), self.review.is_new)
        self._show(self.tabs.currentIndex())

        def again() -> None:
            self._unread += unread
            self._read()

        self.banner.show_notice(Notice(text, tone, [Offer("Read again", again)]))

    def _show(self, place: int = 0) -> None:
        drafts = self.review.drafts
        with QSignalBlocker(self.tabs):
            while self.tabs.count():
                self.tabs.removeTab(0)
            for at, draft in enumerate(drafts):
                self.tabs.addTab(_light(draft), no_mnemonic(_tab_title(draft)))
                self.tabs.setTabToolTip(at, tip(draft.source.path))
            self.tabs.setCurrentIndex(max(place, 0))
        menu = self._other_layers.menu()
        menu.clear()
        for source in unused_layers(self.review):
            menu.addAction(no_mnemonic(source.layer or ""), partial(self._add, Draft("", source)))
        self._other_layers.setVisible(not menu.isEmpty())
        self._top.setVisible(bool(drafts))
        self._pages.setCurrentIndex(1 if drafts else 0)
        self.proposed.show_review(self.review)
        self.footer.show_review(self.review)
        self._show_draft()

    def _show_outcome(self) -> None:
        if self.settled:
            self.footer.show_review(self.review)

    def _show_draft(self) -> None:
        if not self.review.drafts:
            for banner in (self.banner, *self.doubts):
                banner.show_notice(None)
            return
        draft = self._drafts[self.tabs.currentIndex()]
        answers = Answers(
            self._correct,
            self._add,
            self.browse,
            self._read_again,
            self.tabs.setCurrentIndex,
            self._swap,
            self._find,
        )
        self.banner.show_notice(notice_for(self.review, draft, answers))
        doubts = dict(islice(doubt_notices(draft, answers).items(), _MOST_DOUBTS))
        for banner, notice in zip_longest(self.doubts, doubts.values()):
            banner.show_notice(notice)
        study = None if self.review.is_new else self._open_study
        self.form.show_draft(draft, may_add=study is not None and draft.table in study.tables.present())
        if self.form.marked:
            QTimer.singleShot(0, self, self._reveal_marked)
        self.preview.show_reading(draft.reading)
        self.placing.show_reading(draft.reading, self.review, self._open_study, doubts)

    def _reveal_marked(self) -> None:
        for key in self.form.marked[:1]:
            self._settings.ensureWidgetVisible(self.form.boxes[key], 0, 12)

    def accept(self) -> None:
        if not (self.settled and self.review.is_ready):
            return
        if (study := self.review.study) is not None:
            try:
                study = self.proposed.applied_to(study)
            except InputError as error:
                self.footer.words.setText(words.reworded(error))
                return
            self.is_new = self.review.is_new
            is_unnamed = self.is_new and self._described is None
            self.study = study.with_settings({"name": self.footer.name()}) if is_unnamed else study
        super().accept()

    def resume(self) -> None:
        """Come back as it was, since its study was not opened after all."""
        self.open()
        self._show_draft()

    def done(self, result: int) -> None:
        self._abandon()
        self.placing.map.stop()
        super().done(result)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        event.acceptProposedAction()
        self.add_files([Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()])


def _reviewed(
    drafts: list[Draft],
    unread: list[tuple[Sequence[Path], str | None]],
    study: Study | None,
    as_new: bool | None,
    described: StudyFile | None,
) -> Review:
    for paths, table in unread:
        drafts += drafts_for(paths, table, [draft.table for draft in drafts])
    return review(drafts, study, as_new, described)


def _light(draft: Draft) -> QIcon:
    """A cross where the table can't be imported, a triangle where it has a warning, else a dot."""
    reading, colours = draft.reading, theme.colours()
    symbol = Symbol("circle", 3.5, colours.good)
    if reading is None or reading.error is not None:
        symbol = Symbol("cross", 3.5, edge=colours.bad, edge_width=2)
    elif reading.problems or any(map(is_warning, reading.notes)):
        symbol = Symbol("triangle", 4, colours.colour(1))
    image = blank_image(16, 16, 2)
    with smooth_painter(image) as painter:
        paint_symbol(painter, symbol, 8, 8.5)
    return QIcon(QPixmap.fromImage(image))


def _tab_title(draft: Draft) -> str:
    name = Path(draft.source.path).name
    if draft.reading and draft.reading.layer and len(draft.reading.layers) > 1:
        name = draft.reading.layer.rpartition("/")[2]
    title = words.table_title(draft.table)
    return title if name.casefold() == title.casefold() else f"{title.partition(' of ')[0]}: {name}"
