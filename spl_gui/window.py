"""The main window: it places the panels, and gives each part of the program a way to add its own."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import QByteArray, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QAction, QCloseEvent, QDragEnterEvent, QDropEvent, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu, QSplitter, QStackedWidget, QWidget

from spl_engine.views.demand_view import is_worked_out
from spl_gui import theme
from spl_gui.map.canvas import MapCanvas
from spl_gui.map.controls import MapControls
from spl_gui.panels.banner import Banner
from spl_gui.panels.charts import Charts
from spl_gui.panels.demand import DemandPage
from spl_gui.panels.inspector import Inspector
from spl_gui.panels.notes import Notes
from spl_gui.panels.part_chooser import PartChooser
from spl_gui.panels.plans import Plans
from spl_gui.panels.sidebar import Sidebar
from spl_gui.panels.status import StatusBar
from spl_gui.panels.summary import Summary
from spl_gui.panels.tabs import Tabs
from spl_gui.state.preferences import Preferences
from spl_gui.state.workspace import Workspace
from spl_gui.studies.opening import Studies
from spl_gui.tables.pages import InputsPage
from spl_gui.widgets import boxed, column, rule

Shortcut = str | QKeySequence.StandardKey | None
_MENUS = ("&File", "&Edit", "&View", "&Plan", "&Help")
_SIDE_WIDTH, _TABS_HEIGHT = 276, 178
_FIRST_SIZE = QSize(1600, 960)


class MainWindow(QMainWindow):
    closed = Signal()

    def __init__(
        self, preferences: Preferences, installers: Sequence[Callable[["MainWindow"], None]]
    ) -> None:
        super().__init__()
        theme.apply(preferences.get("theme", "auto"))
        self.workspace = workspace = Workspace(preferences, self)
        self.map = MapCanvas(workspace)
        self.map_controls = MapControls(self.map)
        self.part_chooser = PartChooser(self.map, self.map_controls.search)
        self.sidebar = Sidebar(workspace, self.map)
        self.banner = Banner()  # For the workspace's notice.
        self.reminder = Banner()  # For one that outlives a study.
        workspace.notice_changed.connect(lambda: self.banner.show_notice(workspace.notice))
        self.banner.dismissed.connect(lambda: workspace.notify(None))
        self.summary, self.inspector = Summary(workspace), Inspector(workspace, self.map)
        self.tabs, self.status = Tabs(workspace, self.map), StatusBar(workspace, self.map)
        self.plans, self.charts, self.notes = Plans(workspace), Charts(workspace), Notes(workspace)
        self.inputs = InputsPage(workspace, self.map)
        self.demand = DemandPage(workspace)
        self.demand.setParent(self)
        self.demand.hide()
        workspace.study_changed.connect(self._offer_demand)
        self.menus: dict[str, QMenu] = {title[1:]: self.menuBar().addMenu(title) for title in _MENUS}
        self.commands: dict[str, QAction] = {}
        self._conditions: list[tuple[QAction, Callable[[], object]]] = []
        self._sizes_before: list[int] | None = None
        self._lay_out()
        self.studies = Studies(self, workspace, self.reminder)
        self.studies.imported.connect(self.show_study)
        self.summary.input_warnings.read_again.connect(self.studies.read_again)
        self.closed.connect(self.studies.recovery.close)
        for install in installers:
            install(self)
        for signal in (
            workspace.study_changed, workspace.plans_changed, workspace.selection_changed, workspace.saved_changed,
            workspace.display.changed, workspace.solver.changed, workspace.history.changed, workspace.model_changed,
        ):  # fmt: skip
            signal.connect(self.refresh_actions)
        workspace.saved_changed.connect(self._retitle)
        workspace.opened.connect(self.show_study)
        self.setWindowIcon(theme.icon("app"))
        self.setAcceptDrops(True)
        self.refresh_actions()
        self._retitle()

    def add_action(
        self,
        menu: str | QMenu,
        text: str,
        run: Callable[[], object],
        *,
        shortcut: Shortcut = None,
        when: Callable[[], object] | None = None,
        hint: str = "",
    ) -> QAction:
        """Add to File, Edit, View, Plan or Help. With `when`, it is enabled while a study is open and that holds."""
        action = (self.menus[menu] if isinstance(menu, str) else menu).addAction(text)
        action.triggered.connect(lambda: run())
        action.setStatusTip(hint)
        if isinstance(shortcut, str):
            action.setShortcuts([QKeySequence(keys) for keys in shortcut.split()])
        elif shortcut is not None:
            action.setShortcuts(shortcut)
        if when is not None:
            self.enable_when(action, when)
        self.commands[text.replace("&", "").rstrip("…")] = action
        return action

    def enable_when(self, action: QAction, when: Callable[[], object]) -> None:
        self._conditions.append((action, when))

    def follow_theme(self) -> None:
        theme.apply(self.workspace.preferences.get("theme", "auto"))
        self.map.redraw()

    def add_tab(self, page: QWidget, title: str) -> None:
        """Beneath the map. A page with `wants_room = True` gets half of the height while it is open."""
        self.tabs.add(page, title)

    def refresh_actions(self) -> None:
        for action, when in self._conditions:
            action.setEnabled(self.workspace.is_open and bool(when()))

    def show_study(self) -> None:
        self.pages.setCurrentIndex(0)
        self.map.setFocus()

    def _lay_out(self) -> None:
        for page, title in (
            (self.plans, "Plans"),
            (self.charts, "Charts"),
            (self.notes, "Notes"),
            (self.inputs, "Inputs"),
        ):
            self.add_tab(page, title)
        self.notes.counted.connect(
            lambda count: self.tabs.retitle(self.notes, f"Notes ({count})" if count else "Notes")
        )
        self.tabs.currentChanged.connect(self._make_room)
        right = boxed(column(self.summary, rule(), self.inspector, spacing=0), "paper")
        right.layout().setStretch(2, 1)  # type: ignore[union-attr]
        right.setMinimumWidth(256)
        self._over_map = column(self.banner, self.map, spacing=0)
        self._over_map.setStretchFactor(self.map, 1)
        self._down = _splitter(Qt.Orientation.Vertical, boxed(self._over_map), self.tabs)
        self._across = _splitter(Qt.Orientation.Horizontal, self.sidebar, self._down, right)
        self._down.setStretchFactor(0, 1)
        self._across.setStretchFactor(1, 1)
        self.pages = QStackedWidget()
        self.pages.addWidget(self._across)
        self._over_all = column(self.reminder, self.pages, spacing=0)
        self._over_all.setStretchFactor(self.pages, 1)
        self.pages.currentChanged.connect(self._move_banner)
        self.setCentralWidget(boxed(self._over_all))
        self.setStatusBar(self.status)
        self.resize(self.screen().availableSize().boundedTo(_FIRST_SIZE))
        self.reset_layout()
        stored = self.workspace.preferences
        small_screen = self.screen().availableSize().height() < _FIRST_SIZE.height() + 60
        if not self.restoreGeometry(stored.get("window/geometry", QByteArray())) and small_screen:
            self.setWindowState(Qt.WindowState.WindowMaximized)
        for name, splitter in (("across", self._across), ("down", self._down)):
            splitter.restoreState(stored.get(f"window/{name}", QByteArray()))

    def _offer_demand(self) -> None:
        """Demand that is taken as written has nothing to explain."""
        self.tabs.offer(self.demand, "Demand", self.plans, is_worked_out(self.workspace.study))

    def _move_banner(self, page: int) -> None:
        """Beside a study it takes room from the map alone, so that no control moves from under the cursor."""
        (self._over_all if page else self._over_map).insertWidget(0, self.banner)
        self.banner.setVisible(self.workspace.notice is not None)

    def reset_layout(self) -> None:
        self._across.setSizes([_SIDE_WIDTH, self.width() - 2 * _SIDE_WIDTH, _SIDE_WIDTH])
        self._down.setSizes([self.height() - 50 - _TABS_HEIGHT, _TABS_HEIGHT])

    def _make_room(self) -> None:
        sizes = self._down.sizes()
        if getattr(self.tabs.currentWidget(), "wants_room", False):
            if sizes[1] < sum(sizes) // 2:
                self._sizes_before = sizes
                self._down.setSizes([sum(sizes) // 2] * 2)
        elif self._sizes_before is not None:
            self._down.setSizes(self._sizes_before)
            self._sizes_before = None

    def _retitle(self) -> None:
        workspace = self.workspace
        name = workspace.study.name.replace("[*]", "[*][*]") + "[*] – " if workspace.is_open else "[*]"
        self.setWindowTitle(f"{name}SPL Planner")
        self.setWindowModified(workspace.unsaved)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        event.acceptProposedAction()
        # Later, so that a dialog doesn't hold up the program that the files came from.
        QTimer.singleShot(0, self, lambda: self.studies.take(paths))

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self.studies.may_close():
            event.ignore()
            return
        stored = self.workspace.preferences
        if self._sizes_before is not None:
            self._down.setSizes(self._sizes_before)
        stored.set("window/geometry", self.saveGeometry())
        for name, splitter in (("across", self._across), ("down", self._down)):
            stored.set(f"window/{name}", splitter.saveState())
        stored.flush()
        self.workspace.jobs.close()
        self.closed.emit()


def _splitter(direction: Qt.Orientation, *widgets: QWidget) -> QSplitter:
    splitter = QSplitter(direction, handleWidth=1, childrenCollapsible=False)
    for widget in widgets:
        splitter.addWidget(widget)
    return splitter
