"""One chart, drawn in the background to fit its widget."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from PySide6.QtCore import QEvent, QPoint, QPointF, Qt, QTimer, Signal
from PySide6.QtGui import (
    QColor,
    QFocusEvent,
    QImage,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPaintEvent,
    QPen,
    QResizeEvent,
    QShowEvent,
)
from PySide6.QtWidgets import QWidget

from spl_engine.views.content import Chart
from spl_engine.views.text import written
from spl_gui import theme
from spl_gui.state.workspace import Workspace
from spl_gui.widgets import boxed, column, label

_REACH = 24.0  # Pixels from a point within which a click is on it.
_RING, _GAP = 7, 12
_KEY_STEPS = {Qt.Key.Key_Left: -1, Qt.Key.Key_Down: -1, Qt.Key.Key_Right: 1, Qt.Key.Key_Up: 1}


@dataclass(frozen=True, eq=False)
class _Drawing:
    """`boxes` has, for each series, the left, top, right and bottom of each point or bar. NaN is a gap."""

    chart: Chart
    image: QImage
    boxes: list[np.ndarray]


class ChartView(QWidget):
    """Where it is `clickable`, or its chart is choosable, a click or the arrow keys and Enter pick a point."""

    picked = Signal(int, int)  # A series, and a place in it.

    def __init__(self, workspace: Workspace, *, clickable: bool = False) -> None:
        super().__init__()
        self._workspace, self._always_clickable = workspace, clickable
        self.describe: Callable[[int, int], str] = self._coordinates
        self.pointed: tuple[int, int] | None = None
        self.chart: Chart | None = None
        self._drawing: _Drawing | None = None
        self._lane = workspace.jobs.lane("charts")
        self._settle = QTimer(self, singleShot=True, interval=60)
        self._settle.timeout.connect(self._draw)
        self.card = label(role="hint")
        self._card = boxed(column(self.card, margins=(9, 6, 9, 7)), "card")
        self._card.setParent(self)
        self._card.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self._card.hide()
        self.setMouseTracking(True)

    @property
    def _clickable(self) -> bool:
        return self.chart is not None and (self._always_clickable or self.chart.choosable)

    @property
    def image(self) -> QImage | None:
        return self._drawing.image if self._drawing else None

    @property
    def settled(self) -> bool:
        return not (self._settle.isActive() or self._lane.busy)

    def show_chart(self, chart: Chart | None) -> None:
        if chart is not self.chart:
            self.chart = chart
            self.setFocusPolicy(Qt.FocusPolicy.StrongFocus if self._clickable else Qt.FocusPolicy.NoFocus)
            self.setAccessibleName(chart.title if chart else "")
            self._point_at(None)
            self._draw()

    def place_of(self, series: int, point: int) -> QPoint:
        assert self._drawing is not None
        left, top, right, _ = self._drawing.boxes[series][point]
        return QPointF((left + right) / 2, top).toPoint()

    @property
    def _boxes(self) -> list[np.ndarray]:
        """Of the points that can be picked. None can while an earlier chart is still on show."""
        drawing = self._drawing
        return drawing.boxes if drawing and drawing.chart is self.chart and self._clickable else []

    def _coordinates(self, series: int, point: int) -> str:
        assert self.chart is not None
        own, currency = self.chart.series[series], self._workspace.study.settings.currency
        axes = ((self.chart.x, own.x[point]), (self.chart.y, own.y[point]))
        return "\n".join(f"{axis.title}: {written(value, axis.format, currency)}" for axis, value in axes)

    def _point_at(self, point: tuple[int, int] | None) -> None:
        self.pointed = point
        self._card.setVisible(point is not None)
        if point is not None:
            self.card.setText(self.describe(*point))
            self.setAccessibleDescription(self.card.text())
            self._card.adjustSize()
            at, size = self.place_of(*point), self._card.size()
            left = at.x() - size.width() - _GAP if at.x() > size.width() + _GAP else at.x() + _GAP
            self._card.move(left, max(at.y() - size.height() - _GAP, 0))
        self.update()

    def _hit(self, at: QPointF) -> tuple[int, int] | None:
        xy, found = np.array([at.x(), at.y()]), []
        for series, boxes in enumerate(self._boxes):
            away = np.hypot(*(np.clip(xy, boxes[:, :2], boxes[:, 2:]) - xy).T)
            found += [(away[point], series, int(point)) for point in np.flatnonzero(away <= _REACH)]
        return min(found)[1:] if found else None

    def _draw(self) -> None:
        if self.chart is None:
            self._lane.cancel()
            self._hang(None)
        elif self.isVisible():
            size = (max(self.width(), 220), max(self.height(), 130), self.devicePixelRatioF())
            currency = self._workspace.study.settings.currency
            self._lane.submit(partial(_drawn, self.chart, *size, theme.colours(), currency), self._hang)

    def _hang(self, drawing: _Drawing | None) -> None:
        self._drawing = drawing
        self._point_at(self.pointed if self._boxes else None)

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._drawing is not None:
            with QPainter(self) as painter:
                painter.drawImage(QPoint(0, 0), self._drawing.image)
                if self.pointed is not None:
                    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                    painter.setPen(QPen(QColor(theme.colours().accent), 2))
                    painter.drawEllipse(self.place_of(*self.pointed), _RING, _RING)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if (hit := self._hit(event.position())) != self.pointed:
            self._point_at(hit)
        self.setCursor(Qt.CursorShape.PointingHandCursor if hit else Qt.CursorShape.ArrowCursor)

    def leaveEvent(self, event: QEvent) -> None:
        self._point_at(None)

    def focusInEvent(self, event: QFocusEvent) -> None:
        if event.reason() in (Qt.FocusReason.TabFocusReason, Qt.FocusReason.BacktabFocusReason):
            self._step(0)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        self._point_at(None)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = Qt.Key(event.key())
        if key in _KEY_STEPS:
            self._step(_KEY_STEPS[key])
        elif key in (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_Space) and self.pointed is not None:
            self.picked.emit(*self.pointed)
        else:
            super().keyPressEvent(event)

    def _step(self, step: int) -> None:
        """It sets out from the point that the chart marks, if any."""
        points = [
            (series, int(point))
            for series, boxes in enumerate(self._boxes)
            for point in np.flatnonzero(np.isfinite(boxes[:, 0]))
        ]
        if points and (chart := self.chart) is not None:
            marks = {(mark.x, mark.y) for mark in chart.marks}
            marked = ((s, p) for s, p in points if (chart.series[s].x[p], chart.series[s].y[p]) in marks)
            place = points.index(self.pointed or next(marked, points[0])) + step
            self._point_at(points[min(max(place, 0), len(points) - 1)])

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if (hit := self._hit(event.position())) is not None:
            self.picked.emit(*hit)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._settle.start()

    def showEvent(self, event: QShowEvent) -> None:
        self._settle.start()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self._settle.start()


def _drawn(
    chart: Chart, width: int, height: int, density: float, colours: theme.Colours, currency: str | None
) -> _Drawing:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    from spl_engine.files.drawing import charts

    figure = Figure(figsize=(width / 96, height / 96), dpi=96 * density)
    canvas = FigureCanvasAgg(figure)
    axes = charts.draw_chart(figure, chart, colours, currency, title=False)
    canvas.draw()
    pixels = canvas.buffer_rgba()
    assert pixels.shape is not None
    image = QImage(pixels, pixels.shape[1], pixels.shape[0], QImage.Format.Format_RGBA8888).copy()
    image.setDevicePixelRatio(density)
    return _Drawing(chart, image, [boxes / density for boxes in charts.pixel_boxes(axes, chart)])
