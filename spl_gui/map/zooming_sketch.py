"""A small map that can be zoomed and dragged, so that a click on it can mean one spot."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from PySide6.QtCore import QPointF, QRectF, QSize, Qt
from PySide6.QtGui import QMouseEvent, QPainter, QWheelEvent
from PySide6.QtWidgets import QApplication

from spl_engine.geo.projection import MapProjection
from spl_gui import theme
from spl_gui.map.sketch import Drawing, Sketch, SketchView, draw
from spl_gui.map.viewport import Viewport
from spl_gui.state.jobs import Jobs
from spl_gui.widgets import boxed, column, icon_button, row

_STEP = 2.0
_CLOSEST = 40.0  # Pixels a km. The base map has no more to show.
_TOWNS_CLOSE_UP = 40


class ZoomingSketch(SketchView):
    """Once moved, it keeps its view for the next sketches, until it is told to `fit`."""

    def __init__(self, jobs: Jobs) -> None:
        super().__init__(jobs)
        self._view: tuple[MapProjection, Viewport] | None = None
        self._held: QPointF | None = None
        self._is_dragged = False
        buttons = (
            icon_button("plus", "Zoom in", partial(self.zoom, _STEP)),
            icon_button("minus", "Zoom out", partial(self.zoom, 1 / _STEP)),
            icon_button("fit", "Show every point", self.fit),
        )
        for each in buttons:
            each.setIconSize(QSize(12, 12))
        self._buttons = boxed(column(*buttons, spacing=0, margins=1), "card")
        self._buttons.setCursor(Qt.CursorShape.ArrowCursor)
        self._buttons.hide()
        self.setLayout(column(row(None, self._buttons), None, margins=5))

    def fit(self) -> None:
        if self._view is not None:
            self._view = None
            self._soon.start()

    def zoom(self, factor: float, at: QPointF | None = None) -> None:
        at = QRectF(self.rect()).center() if at is None else at
        self._move(lambda view: view.zoomed(min(factor, max(_CLOSEST / view.scale, 1)), at.x(), at.y()))

    def position_at(self, at: QPointF) -> tuple[float, float] | None:
        """In the study's coordinates. None off the Earth."""
        if (seen := self._seen()) is None:
            return None
        x, y = map(float, seen.projection.inverse(*seen.viewport.to_map(at.x(), at.y())))
        return (x, y) if np.isfinite(x + y) else None

    def ring(self, xy: np.ndarray | None) -> None:
        """A point that is out of view is brought into it."""
        super().ring(xy)
        if xy is not None and self._view is not None and (seen := self._seen()) is not None:
            at = seen.on_screen(xy[None])[0]
            if not seen.viewport.sees(at):
                self._move(lambda view: view.panned(view.width / 2 - at[0], view.height / 2 - at[1]))

    def show_sketch(self, make: Callable[[], Sketch] | None, words: str = "") -> None:
        super().show_sketch(make, words)
        self._buttons.setVisible(make is not None)

    def _seen(self) -> Drawing | None:
        """The view as it is now, of which the picture may lag behind."""
        if self.drawing is None or self._view is None:
            return self.drawing
        return Drawing(self.drawing.image, *self._view)

    def _move(self, change: Callable[[Viewport], Viewport]) -> None:
        if (seen := self._seen()) is not None:
            self._view = seen.projection, change(seen.viewport)
            self._soon.start()
            self.update()

    def _drawer(self) -> Callable[[Sketch], Drawing]:
        if self._view is None:
            return super()._drawer()
        (projection, view), colours = self._view, theme.colours()
        view = replace(view, width=self.width(), height=self.height(), density=self.devicePixelRatioF())
        return lambda sketch: draw(replace(sketch, towns=_TOWNS_CLOSE_UP), view, colours, projection)

    def _paint_drawing(self, painter: QPainter, drawing: Drawing) -> None:
        """The last picture is stretched to the view, until the next one comes."""
        seen = self._seen() or drawing
        left, bottom, right, top = drawing.viewport.extent()
        corners = seen.viewport.to_screen(np.array([[left, top], [right, bottom]]))
        painter.drawImage(QRectF(QPointF(*corners[0]), QPointF(*corners[1])), drawing.image)
        self._paint_ring(painter, seen)

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.zoom(_STEP ** (event.angleDelta().y() / 240), event.position())

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._held = event.position() if event.button() == Qt.MouseButton.LeftButton else None
        self._is_dragged = False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._held is not None:
            step = event.position() - self._held
            if self._is_dragged or step.manhattanLength() >= QApplication.startDragDistance():
                self._held, self._is_dragged = event.position(), True
                self._move(lambda view: view.panned(step.x(), step.y()))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        is_click, self._held = self._held is not None and not self._is_dragged, None
        if is_click:
            self.clicked.emit(event.position())
