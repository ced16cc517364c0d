"""One chart, drawn in the background to fit its widget."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from PySide6.QtCore import QEvent, QPoint, QPointF, Qt, QTimer, Signal
from PySide6.QtGui import QImage, QMouseEvent, QPainter, QPaintEvent, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QWidget

from spl_engine.views.content import Chart
from spl_gui import theme
from spl_gui.state.workspace import Workspace

_REACH = 24.0  # Pixels from a point within which a click is on it.


@dataclass(frozen=True, eq=False)
class _Drawing:
    """`boxes` has, for each series, the left, top, right and bottom of each point or bar. NaN is a gap."""

    image: QImage
    boxes: list[np.ndarray]


class ChartView(QWidget):
    picked = Signal(int, int)  # A series, and a place in it. Only where it is `clickable`.

    def __init__(self, workspace: Workspace, *, clickable: bool = False) -> None:
        super().__init__()
        self._workspace, self._clickable = workspace, clickable
        self.chart: Chart | None = None
        self._drawing: _Drawing | None = None
        self._lane = workspace.jobs.lane("charts")
        self._settle = QTimer(self, singleShot=True, interval=60)
        self._settle.timeout.connect(self._draw)
        self.setMouseTracking(clickable)

    @property
    def image(self) -> QImage | None:
        return self._drawing.image if self._drawing else None

    @property
    def settled(self) -> bool:
        return not (self._settle.isActive() or self._lane.busy)

    def show_chart(self, chart: Chart | None) -> None:
        if chart is not self.chart:
            self.chart = chart
            self._draw()

    def place_of(self, series: int, point: int) -> QPoint:
        assert self._drawing is not None
        left, top, right, _ = self._drawing.boxes[series][point]
        return QPointF((left + right) / 2, top).toPoint()

    def _hit(self, at: QPointF) -> tuple[int, int] | None:
        if self._drawing is None or not self._clickable:
            return None
        xy, found = np.array([at.x(), at.y()]), []
        for series, boxes in enumerate(self._drawing.boxes):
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
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._drawing is not None:
            with QPainter(self) as painter:
                painter.drawImage(QPoint(0, 0), self._drawing.image)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        over = self._hit(event.position()) is not None
        self.setCursor(Qt.CursorShape.PointingHandCursor if over else Qt.CursorShape.ArrowCursor)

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
    return _Drawing(image, [boxes / density for boxes in charts.pixel_boxes(axes, chart)])
