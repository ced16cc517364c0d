"""A panel that scrolls itself, to show something new or to keep a control under the cursor."""

from collections.abc import Sequence

from PySide6.QtCore import QPoint, QTimer
from PySide6.QtWidgets import QLayout, QScrollArea, QWidget

from spl_gui.widgets import scrolling

_LAID_OUT_MS = 15


class SteadyArea(QScrollArea):
    def __init__(self, layout: QLayout) -> None:
        super().__init__()
        self._to_see: Sequence[QWidget] = ()
        self._held: tuple[QWidget, int] | None = None
        self._soon = QTimer(self, singleShot=True, interval=_LAID_OUT_MS)
        self._soon.timeout.connect(self._scroll)
        self.verticalScrollBar().actionTriggered.connect(lambda: self.hold_still(None))
        self.verticalScrollBar().rangeChanged.connect(lambda: self._soon.start())
        scrolling(layout, self)

    def bring_into_view(self, *widgets: QWidget) -> None:
        """The first of them wins, where there is no room for all."""
        self._to_see = widgets
        self._soon.start()

    def hold_still(self, widget: QWidget | None) -> None:
        """An edit makes the panels above it grow, and a second click would else land on another control."""
        self._held = None if widget is None else (widget, self._top_of(widget))

    def _top_of(self, widget: QWidget) -> int:
        return widget.mapTo(self.window(), QPoint()).y()

    def _scroll(self) -> None:
        to_see, self._to_see, bar = self._to_see, (), self.verticalScrollBar()
        if self._held is not None:
            to_see = self._held[:1]
            bar.setValue(bar.value() + self._top_of(self._held[0]) - self._held[1])
        for each in reversed(to_see):
            if each.isVisible() and (content := self.widget()) is not None:
                self.ensureVisible(0, each.mapTo(content, each.rect().bottomLeft()).y(), 0, 4)
                self.ensureVisible(0, each.mapTo(content, QPoint()).y(), 0, 4)
