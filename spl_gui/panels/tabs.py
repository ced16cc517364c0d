"""The tabs beneath the map. The plan's tables come first, and change with its model."""

from functools import partial

from PySide6.QtCore import QTimer
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QLineEdit, QMenu, QTabWidget, QWidget

from spl_gui.map.canvas import MapCanvas
from spl_gui.state.workspace import Workspace
from spl_gui.tables.pages import PlanPage
from spl_gui.widgets import boxed, button, no_mnemonic, row

_TAB_PADDING = 17
_FILTER_WIDTH = 112
_ALWAYS = ("site", "stock", "customer")


class Tabs(QTabWidget):
    """A page with a `filter(words)` method gets the filter box. Tabs that don't fit go under More."""

    def __init__(self, workspace: Workspace, canvas: MapCanvas) -> None:
        super().__init__()
        self._workspace, self._canvas = workspace, canvas
        self.tables: dict[str, PlanPage] = {}
        self._listed: list[str] = []
        self._words: dict[QWidget, str] = {}
        self.filter = QLineEdit(placeholderText="Filter", clearButtonEnabled=True)
        self.filter.setAccessibleName("Filter the table")
        self.filter.setFixedSize(_FILTER_WIDTH, 23)
        self.more, self._others = button("More", role="more"), QMenu(self)
        self.more.setMenu(self._others)
        self.setCornerWidget(boxed(row(self.more, self.filter, spacing=2, margins=(0, 0, 6, 3))))
        self.setMinimumHeight(110)
        self._typing = QTimer(self, singleShot=True, interval=150)
        self._typing.timeout.connect(self.apply_filter)
        self.filter.textChanged.connect(lambda: self._typing.start())
        self.currentChanged.connect(self._page_changed)
        workspace.display.changed.connect(self._list_tables)
        workspace.opened.connect(self._forget_filters)

    def add(self, page: QWidget, title: str) -> None:
        self.addTab(page, no_mnemonic(title))
        self._fit()

    def offer(self, page: QWidget, title: str, before: QWidget, wanted: bool) -> None:
        """A page that only some studies have."""
        if wanted and self.indexOf(page) < 0:
            self.insertTab(self.indexOf(before), page, no_mnemonic(title))
        elif not wanted and self.indexOf(page) >= 0:
            self.removeTab(self.indexOf(page))
        else:
            return
        self._fit()

    def retitle(self, page: QWidget, title: str) -> None:
        self.setTabText(self.indexOf(page), no_mnemonic(title))
        self._fit()

    def apply_filter(self) -> None:
        page = self.currentWidget()
        if page is not None and hasattr(page, "filter"):
            self._words[page] = self.filter.text()
            page.filter(self.filter.text())

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def _fit(self) -> None:
        """The assignments give way first, then the model's own tables from the last."""
        metrics = self.tabBar().fontMetrics()
        widths = [metrics.horizontalAdvance(self.tabText(at)) + _TAB_PADDING for at in range(self.count())]
        spare = sorted(
            (key for key in reversed(self._listed) if key not in _ALWAYS), key="assignments".__ne__
        )
        room, hidden = self.width() - _FILTER_WIDTH - 10 - sum(widths), list[int]()
        for at in (self.indexOf(self.tables[key]) for key in spare):
            if (
                at >= 0
                and at != self.currentIndex()
                and room < (self.more.sizeHint().width() if hidden else 0)
            ):
                room += widths[at]
                hidden.append(at)
        self._others.clear()
        for at in range(self.count()):
            if self.isTabVisible(at) == (at in hidden):
                self.setTabVisible(at, at not in hidden)
            if at in hidden:
                self._others.addAction(self.tabText(at), partial(self.setCurrentIndex, at))
        self.more.setVisible(bool(hidden))

    def _page_changed(self) -> None:
        page = self.currentWidget()
        self.filter.setEnabled(hasattr(page, "filter"))
        self.filter.setText(self._words.get(page, "") if page else "")
        self._fit()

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
        self._fit()
