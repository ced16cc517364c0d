"""The map widget. Pictures are drawn in the background, and the last one moves with the view until the next."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import (
    QColor,
    QKeyEvent,
    QMouseEvent,
    QNativeGestureEvent,
    QPainter,
    QPaintEvent,
    QResizeEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QWidget

from spl_engine.geo import basemap
from spl_engine.geo.projection import Bounds, MapProjection
from spl_engine.study.study import Study
from spl_gui import theme
from spl_gui.map.furniture import paint_corner
from spl_gui.map.highlights import Highlights
from spl_gui.map.layers import LAYERS
from spl_gui.map.layers.base import Layer
from spl_gui.map.layers.plain import plain_layer
from spl_gui.map.painting import Order, Picture, Studio
from spl_gui.map.scene import Scene, bounds_of, projection_for
from spl_gui.map.tools import Browse, Tool
from spl_gui.map.viewport import Viewport
from spl_gui.state.workspace import Workspace

_SETTLE_MS = 70
_LEGEND_ROOM, _BUTTONS_ROOM = 190, 46
_QUICK_DRAWING_SECONDS = 0.04  # A map that draws this fast is redrawn during a pan, not only after it.
_KEY_STEPS = {
    Qt.Key.Key_Left: (1, 0),
    Qt.Key.Key_Right: (-1, 0),
    Qt.Key.Key_Up: (0, 1),
    Qt.Key.Key_Down: (0, -1),
}


class MapCanvas(QWidget):
    drawn = Signal()  # A new picture is up.
    moved = Signal()
    pointed = Signal(str)  # The position under the cursor, in words.
    tool_changed = Signal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self.viewport, self.projection = Viewport(), MapProjection()
        self.picture: Picture | None = None
        self.kinds: list[type[Layer]] = list(LAYERS)
        self.floating: list[QWidget] = []  # Controls over the map, which labels keep clear of.
        self.credits = [basemap.CREDIT]
        self._scene: Scene | None = None
        self._framed: Bounds | None = None  # What a resize keeps in view, until the user moves the map.
        self._home: Bounds | None = None
        self._studio, self._lane = Studio(), workspace.jobs.lane("map")
        self._settle = QTimer(self, singleShot=True, interval=_SETTLE_MS)
        self._settle.timeout.connect(self.redraw)
        self.highlights = Highlights(self)
        self.browse = Browse(self)
        self.tool: Tool = self.browse
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.setAccessibleName("Map")
        self.setMinimumSize(320, 160)
        workspace.opened.connect(self._start_afresh)
        workspace.display.features_changed.connect(self._new_scene)
        workspace.model_changed.connect(self.redraw)

    @property
    def settled(self) -> bool:
        return not (self._settle.isActive() or self._lane.busy)

    def add_layer(self, kind: type[Layer]) -> None:
        """Add a kind of layer, or replace the one that has its key."""
        self.kinds = [*(other for other in self.kinds if other.key != kind.key), kind]
        self.redraw()

    def remove_layer(self, key: str) -> None:
        self.kinds = [kind for kind in self.kinds if kind.key != key]
        self.redraw()

    def is_on(self, key: str) -> bool:
        default = next((kind.on_at_first for kind in self.kinds if kind.key == key), True)
        return self.workspace.preferences.get(f"layers/{key}", default)

    def switch(self, key: str, on: bool) -> None:
        """Show or hide a layer, or the "legend"."""
        self.workspace.preferences.set(f"layers/{key}", on)
        self.redraw()

    def use(self, tool: Tool | None) -> None:
        self.tool.leave()
        self.tool = tool or self.browse
        self.setCursor(self.tool.cursor)
        self.tool_changed.emit()
        self.update()

    def redraw(self) -> None:
        self._settle.stop()
        if self._scene is not None:
            self.viewport = replace(self.viewport, density=self.devicePixelRatioF())
            reserved = [QRectF(widget.geometry()) for widget in self.floating]
            reserved.append(QRectF(self.width() - 140, self.height() - 42, 140, 42))
            reserved.append(QRectF(self.width() - 330, self.height() - 15, 330, 15))
            if (self._scene.palette, self._scene.model) != (theme.colours(), self.workspace.model):
                self._scene = replace(self._scene, palette=theme.colours(), model=self.workspace.model)
            known = {kind.key for kind in self.kinds}
            others = [plain_layer(key) for key in self._scene.features.added if key not in known]
            kinds = [(kind, self.is_on(kind.key)) for kind in (*self.kinds, *others)]
            order = Order(
                self._scene,
                self.viewport,
                theme.colours(),
                kinds,
                self.is_on("legend"),
                reserved,
            )
            self._lane.submit(partial(self._studio.draw, order), self._hang)

    def look_at(self, viewport: Viewport, framed: Bounds | None = None) -> None:
        self.viewport, self._framed = viewport, framed
        quick = self.picture is not None and self.picture.seconds < _QUICK_DRAWING_SECONDS
        if not (quick and self._settle.isActive()):
            self._settle.start()
        self.moved.emit()
        self.update()

    def fit(self, bounds: Bounds | None = None) -> None:
        """Frame a map rectangle, or the whole study."""
        if bounds := bounds or self._home:
            self.look_at(self._framing(self.viewport, bounds), bounds)

    def _framing(self, viewport: Viewport, bounds: Bounds) -> Viewport:
        """Clear of the buttons. What width there is to spare goes to the legend's side."""
        fitted = replace(replace(viewport, width=viewport.width - 24).fitted(bounds), width=viewport.width)
        spare = (fitted.width - (bounds[2] - bounds[0]) * fitted.scale) / 2
        wished = max(_LEGEND_ROOM - spare, 0) if self.is_on("legend") else 0
        return fitted.panned(round(min(wished, spare - _BUTTONS_ROOM)), 0)

    def on_legend(self, at: QPointF) -> bool:
        return self._legend_box().contains(at)

    def _legend_box(self) -> QRectF:
        if self.picture is None or self.picture.legend is None:
            return QRectF()
        size = self.picture.legend.deviceIndependentSize()
        return QRectF(QPointF(8, self.height() - size.height() - 8), size)

    def zoom(self, factor: float, at: QPointF | None = None) -> None:
        at = QPointF(self.width() / 2, self.height() / 2) if at is None else at
        self.look_at(self.viewport.zoomed(factor, at.x(), at.y()))

    def reveal(self, x: float, y: float, *, close: bool = False) -> None:
        """Bring a map point into view if it isn't, or with `close` centre on it and move in."""
        seen = self.viewport.sees(self.viewport.to_screen(np.array([x, y])), -10)
        if close and self._home is not None:
            scale = max(self.viewport.scale, 3 * self.viewport.fitted(self._home).scale)
            self.look_at(replace(self.viewport, x=x, y=y, scale=scale))
        elif not seen:
            self.look_at(replace(self.viewport, x=x, y=y))

    def position_at(self, at: QPointF) -> tuple[float, float]:
        """A screen point in the study's coordinates."""
        x, y = self.projection.inverse(*self.viewport.to_map(at.x(), at.y()))
        return float(x), float(y)

    def hits(self, at: QPointF, only: Sequence[str] = ()) -> list[tuple[Layer, int]]:
        """Each layer's row under a screen point, the highest layer first."""
        x, y = self.viewport.to_map(at.x(), at.y())
        layers = [each for each in self.picture.drawn if not only or each.key in only] if self.picture else []
        found = ((layer, layer.hit(x, y, 1 / self.viewport.scale)) for layer in reversed(layers))
        return [(layer, row) for layer, row in found if row is not None]

    def _start_afresh(self) -> None:
        self._lane.cancel()
        self._scene = self.picture = None
        self.projection = projection_for(self.workspace.study)
        self._home = bounds_of(self.workspace.study, self.projection)
        self.use(None)
        self.fit()
        self.drawn.emit()

    def _new_scene(self) -> None:
        if (features := self.workspace.display.features) is not None:
            if self._scene is None or self._scene.study.tables is not features.view.study.tables:
                self._follow(features.view.study)
            self._scene = Scene(features, self.projection, theme.colours(), self.workspace.model)
            self.redraw()

    def _follow(self, study: Study) -> None:
        """New tables may lie elsewhere on Earth, and then need a projection of their own."""
        home, old = bounds_of(study, self.projection), self._home
        span = max(home[2] - home[0], home[3] - home[1], 1.0)
        self._home = home
        if old is None or np.abs(np.subtract(home, old)).max() > span / 2:
            self.projection, self.picture = projection_for(study), None
            self._lane.cancel()
            self._home = bounds_of(study, self.projection)
            self.fit()

    def _hang(self, picture: Picture) -> None:
        self.picture = picture
        self.drawn.emit()
        self.update()
        if picture.order.scene.view.plan is not None:
            self.workspace.display.release_backdrop()
            self.workspace.solver.seen.set()

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, picture, viewport = theme.colours(), self.picture, self.viewport
        with QPainter(self) as painter:
            if picture is None or picture.order.viewport != viewport:
                painter.fillRect(self.rect(), QColor(colours.land))
            if picture is None:
                return
            drawn_for = picture.order.viewport
            left, _, _, top = drawn_for.extent()
            corner = viewport.to_screen(np.array([left, top]))
            if drawn_for.scale == viewport.scale:
                painter.drawImage(QPointF(*np.round(corner)), picture.image)
            else:
                size = picture.image.deviceIndependentSize() * (viewport.scale / drawn_for.scale)
                painter.drawImage(QRectF(QPointF(*corner), size), picture.image)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self.highlights.paint(painter)
            self.tool.paint(painter)
            if picture.legend is not None:
                painter.drawImage(self._legend_box().topLeft(), picture.legend)
            credit = "" if self.projection.planar else " · ".join(self.credits)
            paint_corner(painter, viewport, self.projection, colours, credit)

    def resizeEvent(self, event: QResizeEvent) -> None:
        viewport = replace(self.viewport, width=self.width(), height=self.height())
        self.look_at(self._framing(viewport, self._framed) if self._framed else viewport, self._framed)

    def event(self, event: QEvent) -> bool:
        if (
            isinstance(event, QNativeGestureEvent)
            and event.gestureType() == Qt.NativeGestureType.ZoomNativeGesture
        ):
            self.zoom(1 + event.value(), event.position())
            return True
        if event.type() in (QEvent.Type.DevicePixelRatioChange, QEvent.Type.PaletteChange):
            self._settle.start()
        return super().event(event)

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.zoom(1.25 ** (event.angleDelta().y() / 120), event.position())

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() != Qt.MouseButton.RightButton:
            self.tool.press(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.tool.move(event)
        if self.picture is not None:
            x, y = self.position_at(event.position())
            degrees = (
                f"{abs(x):.3f}° {'EW'[x < 0]}, {abs(y):.3f}° {'NS'[y < 0]}" if np.isfinite(x + y) else ""
            )
            self.pointed.emit(f"{x:,.1f}, {y:,.1f} km" if self.projection.planar else degrees)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if event.button() != Qt.MouseButton.RightButton:
            self.tool.release(event)

    def leaveEvent(self, event: QEvent) -> None:
        self.browse.leave()
        self.pointed.emit("")

    def keyPressEvent(self, event: QKeyEvent) -> None:
        key = Qt.Key(event.key())
        if key in _KEY_STEPS:
            self.look_at(self.viewport.panned(*(60 * step for step in _KEY_STEPS[key])))
        elif key in (Qt.Key.Key_Plus, Qt.Key.Key_Equal, Qt.Key.Key_Minus):
            self.zoom(1 / 1.5 if key == Qt.Key.Key_Minus else 1.5)
        elif key == Qt.Key.Key_Escape:
            self.tool.escape()
        else:
            super().keyPressEvent(event)
