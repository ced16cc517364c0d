"""What the pages of the Evidence tab share."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QPlainTextEdit, QStackedWidget, QTabBar, QWidget

from spl_engine.views.content import Chart, Table
from spl_gui.chart_view import ChartView
from spl_gui.evidence.overlay import Marks
from spl_gui.state.workspace import Workspace
from spl_gui.tables.view import TableView
from spl_gui.widgets import column, label, no_mnemonic, restyle, row

Exhibit = Table | Chart | Sequence[str]


class Page(QWidget):
    """`bar` holds its controls, beside the tab's switches. `refresh` runs only while the page is in sight."""

    title: ClassVar[str]
    purpose: ClassVar[str]
    marks_changed = Signal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.bar = QWidget()
        self.marks: Sequence[Marks] = ()

    def refresh(self) -> None:
        raise NotImplementedError

    def refresh_if_seen(self) -> None:
        if self.isVisible() and self._workspace.is_open:
            self.refresh()

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh_if_seen()

    def mark(self, marks: Sequence[Marks]) -> None:
        if marks is not self.marks:
            self.marks = marks
            self.marks_changed.emit()


class Findings(QWidget):
    """A verdict, over a choice of tables, charts and notes."""

    def __init__(self, workspace: Workspace, *, clickable: bool = False) -> None:
        super().__init__()
        self.chip, self.verdict = label(role="chip"), label(role="strong", wrap=True)
        self.detail = label(role="muted", wrap=True)
        self.table, self.chart = TableView(), ChartView(workspace, clickable=clickable)
        self.notes = QPlainTextEdit(readOnly=True)
        self.notes.setFrameShape(QPlainTextEdit.Shape.NoFrame)
        self.titles = QTabBar(expanding=False, drawBase=False)
        self.titles.setAccessibleName("Findings")
        self.titles.currentChanged.connect(self._turn)
        self._exhibits: Mapping[str, Exhibit] = {}
        self._stack = QStackedWidget()
        for each in (QWidget(), self.table, self.chart, self.notes):
            self._stack.addWidget(each)
        head = row(self.chip, self.verdict)
        head.setAlignment(self.chip, Qt.AlignmentFlag.AlignTop)
        head.setStretch(1, 1)
        whole = column(column(head, self.detail, spacing=3, margins=(10, 7, 10, 0)), self.titles, spacing=0)
        whole.addWidget(self._stack, 1)
        self.setLayout(whole)

    def say(self, verdict: str, detail: str = "", chip: str = "", tone: str = "info") -> None:
        restyle(self.chip, tone=tone)
        for each, text in ((self.chip, chip), (self.verdict, verdict), (self.detail, detail)):
            each.setText(text)
            each.setVisible(bool(text))

    def exhibit(self, exhibits: Mapping[str, Exhibit]) -> None:
        """By title. The one in the same place stays on show."""
        place, self._exhibits = max(self.titles.currentIndex(), 0), {}
        if [self.titles.tabData(at) for at in range(self.titles.count())] != list(exhibits):
            while self.titles.count():
                self.titles.removeTab(0)
            for title in exhibits:
                self.titles.setTabData(self.titles.addTab(no_mnemonic(title)), title)
            self.titles.setCurrentIndex(place if place < len(exhibits) else 0)
        self._exhibits = exhibits
        self._turn()

    def _turn(self) -> None:
        shown = self._exhibits.get(self.titles.tabData(self.titles.currentIndex()))
        if isinstance(shown, Table):
            self.table.show_table(shown, refit=shown is not self.table.rows.table)
            self._stack.setCurrentWidget(self.table)
        elif isinstance(shown, Chart):
            self._stack.setCurrentWidget(self.chart)
            self.chart.show_chart(shown)
        elif shown is not None:
            self.notes.setPlainText("\n\n".join(shown))
            self._stack.setCurrentWidget(self.notes)
        else:
            self._stack.setCurrentIndex(0)
