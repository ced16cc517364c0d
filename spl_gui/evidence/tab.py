"""The tab itself: one of its pages at a time, and that page's marks on the map."""

from functools import partial

from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QButtonGroup, QStackedWidget, QWidget

from spl_gui.evidence.backtesting import BacktestPage
from spl_gui.evidence.comparing import ComparePage
from spl_gui.evidence.overlay import Overlay
from spl_gui.evidence.page import Page
from spl_gui.evidence.stress import StressPage
from spl_gui.evidence.sweeping import SweepPage
from spl_gui.widgets import button, column, row, rule
from spl_gui.window import MainWindow


class Evidence(QWidget):
    wants_room = True

    def __init__(self, window: MainWindow) -> None:
        super().__init__()
        self._window, workspace = window, window.workspace
        self.overlay = Overlay(window.map)
        self.stress, self.sweeping = StressPage(workspace), SweepPage(workspace)
        self.backtest = BacktestPage(workspace)
        self.comparing = ComparePage(workspace, window)
        self.comparing.wanted.connect(partial(self.open, self.comparing))
        self._pages, self._switches = QStackedWidget(), QButtonGroup(self)
        self._bars = QStackedWidget()
        for place, page in enumerate((self.stress, self.backtest, self.comparing, self.sweeping)):
            switch = button(page.title, partial(self.open, page), "tab", page.purpose)
            switch.setCheckable(True)
            switch.setFixedWidth(84)
            self._switches.addButton(switch, place)
            self._pages.addWidget(page)
            self._bars.addWidget(page.bar)
            page.marks_changed.connect(self._mark)
        self._switches.button(0).setChecked(True)
        top = row(*self._switches.buttons(), self._bars, spacing=4, margins=(8, 5, 8, 5))
        top.setStretch(top.count() - 1, 1)
        whole = column(top, rule(), self._pages, spacing=0)
        whole.setStretch(2, 1)
        self.setLayout(whole)

    def open(self, page: Page) -> None:
        place = self._pages.indexOf(page)
        self._switches.button(place).setChecked(True)
        self._bars.setCurrentIndex(place)
        self._pages.setCurrentIndex(place)
        self._window.tabs.setCurrentWidget(self)
        self._mark()

    def _mark(self) -> None:
        page = self._pages.currentWidget()
        self.overlay.show(page.marks if isinstance(page, Page) and self.isVisible() else ())

    def showEvent(self, event: QShowEvent) -> None:
        self._mark()

    def hideEvent(self, event: QHideEvent) -> None:
        if not event.spontaneous():
            self.overlay.show(())
