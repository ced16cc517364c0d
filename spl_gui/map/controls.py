"""The buttons, the search box and the captions that float over the map."""

from functools import partial

from PySide6.QtCore import QEvent, QObject, QSize

from spl_gui.map.canvas import MapCanvas
from spl_gui.map.search import SearchBox
from spl_gui.map.tools import AddSite, Browse, Lasso, Tool
from spl_gui.widgets import boxed, button, column, icon_button, label, row, rule

_EDGE = 8
_TOOLS: tuple[tuple[type[Tool], str, str], ...] = (
    (
        Browse,
        "pointer",
        "Select and pan. Drag a selected site to move it, or a selected customer onto a site.",
    ),
    (AddSite, "add_site", "Add a site with a click"),
    (Lasso, "lasso", "Lasso sites, to make a pool or change them all"),
)


class MapControls(QObject):
    def __init__(self, canvas: MapCanvas) -> None:
        super().__init__(canvas)
        self._canvas = canvas
        self.search = SearchBox(canvas)
        self.tools = {kind: icon_button(icon, hint, partial(self.use, kind)) for kind, icon, hint in _TOOLS}
        zooms = (
            icon_button("plus", "Zoom in", partial(canvas.zoom, 1.5)),
            icon_button("minus", "Zoom out", partial(canvas.zoom, 1 / 1.5)),
            icon_button("fit", "Show the whole study", canvas.fit),
        )
        for each in (*zooms, *self.tools.values()):
            each.setIconSize(QSize(16, 16))
            each.setCheckable(each not in zooms)
        self._buttons = boxed(column(*zooms, rule(), *self.tools.values(), spacing=2, margins=2), "card")
        self._words, self._leave = label(), button("Show all", canvas.browse.escape, "link")
        self._caption = boxed(row(self._words, self._leave, spacing=10, margins=(10, 3, 10, 3)), "card")
        for widget in (self._buttons, self._caption):
            widget.setParent(canvas)
        canvas.floating += [self.search, self._buttons]
        canvas.installEventFilter(self)
        canvas.tool_changed.connect(self._refresh)
        canvas.workspace.area_changed.connect(self._refresh)
        self._refresh()

    def use(self, kind: type[Tool]) -> None:
        canvas = self._canvas
        canvas.use(None if kind is Browse or isinstance(canvas.tool, kind) else kind(canvas))
        canvas.setFocus()

    def _refresh(self) -> None:
        tool, area = self._canvas.tool, self._canvas.workspace.area
        for kind, each in self.tools.items():
            each.setChecked(isinstance(tool, kind))
        self._words.setText(tool.hint or (f"Tables and totals: {area.name[:30]}" if area else ""))
        self._leave.setVisible(not tool.hint)
        self._caption.setVisible(bool(self._words.text()))
        self._place()

    def _place(self) -> None:
        width = self._canvas.width()
        for widget in (self._buttons, self._caption):
            widget.adjustSize()
        self.search.move(_EDGE, _EDGE)
        self._buttons.move(width - self._buttons.width() - _EDGE, _EDGE)
        left = max((width - self._caption.width()) // 2, self.search.width() + 2 * _EDGE)
        fits = left + self._caption.width() < self._buttons.x()
        self._caption.move(left if fits else _EDGE, _EDGE if fits else self.search.height() + 2 * _EDGE)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self._place()
        return False
