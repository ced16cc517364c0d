"""The tabs beneath the map. The plan's tables come first, and change with its model."""

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QLineEdit, QTabWidget, QWidget

from spl_gui.map.canvas import MapCanvas
from spl_gui.state.workspace import Workspace
from spl_gui.tables.pages import PlanPage
from spl_gui.widgets import boxed, no_mnemonic, row


class Tabs(QTabWidget):
    """A page with a `filter(words)` method gets the filter box."""

    def __init__(self, workspace: Workspace, canvas: MapCanvas) -> None:
        super().__init__()
        self._workspace, self._canvas = workspace, canvas
        self.tables: dict[str, PlanPage] = {}
        self._listed: list[str] = []
        self._words: dict[QWidget, str] = {}
        self.filter = QLineEdit(
            placeholderText="Filter", accessibleName="Filter the table", clearButtonEnabled=True
        )
        self.filter.setFixedSize(124, 23)
        self.setCornerWidget(boxed(row(self.filter, margins=(4, 0, 6, 3))))
        self.setMinimumHeight(110)
        self._typing = QTimer(self, singleShot=True, interval=150)
        self._typing.timeout.connect(self.apply_filter)
        self.filter.textChanged.connect(lambda: self._typing.start())
        self.currentChanged.connect(self._page_changed)
        workspace.display.changed.connect(self._list_tables)
        workspace.opened.connect(self._forget_filters)

    def add(self, page: QWidget, title: str) -> None:
        self.addTab(page, no_mnemonic(title))

    def apply_filter(self) -> None:
        page = self.currentWidget()
        if page is not None and hasattr(page, "filter"):
            self._words[page] = self.filter.text()
            page.filter(self.filter.text())

    def _page_changed(self) -> None:
        page = self.currentWidget()
        self.filter.setVisible(hasattr(page, "filter"))
        self.filter.setText(self._words.get(page, "") if page else "")

    def _forget_filters(self) -> None:
        for page in self._words:
            page.filter("")  # type: ignore[attr-defined]
        self._words.clear()
        self.filter.clear()

    def _list_tables(self) -> None:
        view = self._workspace.display.view
        titles = {table.key: table.title for table in view.tables} if view else {}
        if not titles or list(titles) == self._listed:
            return
        first, current = not self._listed, self.currentWidget()
        for key in self._listed:
            if key not in titles:
                self.removeTab(self.indexOf(self.tables[key]))
        for place, (key, title) in enumerate(titles.items()):
            if key not in self.tables:
                self.tables[key] = PlanPage(self._workspace, self._canvas, key)
            if self.indexOf(self.tables[key]) < 0:
                self.insertTab(place, self.tables[key], no_mnemonic(title))
        self._listed = list(titles)
        if first or current is None or self.indexOf(current) < 0:
            self.setCurrentIndex(0)
