"""A small still map of a few points and shapes, for dialogs and thumbnails."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import shapely
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QWidget

from spl_engine.geo import basemap
from spl_engine.geo.projection import MapProjection
from spl_engine.study.study import Study
from spl_engine.views.map_style.ground import Ground
from spl_engine.views.map_style.symbols import Fill, Stroke, Symbol
from spl_gui import theme
from spl_gui.map.frame import Frame, Lettering, blank_image, smooth_painter
from spl_gui.map.marks import paint_symbol, pen
from spl_gui.map.paths import Shapes
from spl_gui.map.viewport import Viewport
from spl_gui.state.jobs import Job, Jobs
from spl_gui.theme import Colours

DOUBTFUL = "doubtful"  # In place of a table, for points to check.
_MOST_DRAWN = 20_000
_LEAST_KM = 25.0  # A lone point still needs its surroundings.
_REACH = 8


@dataclass(frozen=True, eq=False)
class Piece:
    """Points as rows of xy, or an array of shapes, in a study's coordinates. `table` decides their look."""

    table: str
    places: np.ndarray
    faint: bool = False

    @property
    def xy(self) -> np.ndarray:
        return self.places if self.places.ndim == 2 else shapely.get_coordinates(_thinned(self.places))


@dataclass(frozen=True, eq=False)
class Sketch:
    pieces: Sequence[Piece]
    planar: bool = False
    towns: int = 0  # How many to name.
    borders: bool = False
    around: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))  # Kept in view, but not drawn.

    @classmethod
    def of(cls, study: Study, towns: int = 0) -> "Sketch":
        pieces = [Piece("customers", study.customer_xy), Piece("sites", study.site_xy)]
        if (region := study.tables.region) is not None:
            pieces.append(Piece("region", np.asarray(region["geometry"]), faint=True))
        return cls(pieces, study.planar, towns)


@dataclass(frozen=True, eq=False)
class Drawing:
    image: QImage
    projection: MapProjection
    viewport: Viewport

    def on_screen(self, xy: np.ndarray) -> np.ndarray:
        return self.viewport.to_screen(np.column_stack(self.projection.forward(*xy.T)))


def _framed(sketch: Sketch, size: Viewport) -> tuple[MapProjection, Viewport]:
    """On every point, since a stray one is what the user must see."""
    xy = np.vstack([*(piece.xy for piece in sketch.pieces), sketch.around])
    projection = MapProjection.fit(*xy.T, planar=sketch.planar)
    x, y = projection.forward(*xy.T)
    spare = 0 if sketch.planar else max(_LEAST_KM - max(np.ptp(x), np.ptp(y)), 0) / 2
    return projection, size.fitted((x.min() - spare, y.min() - spare, x.max() + spare, y.max() + spare), 14)


def draw(
    sketch: Sketch, size: Viewport, colours: Colours, projection: MapProjection | None = None
) -> Drawing:
    """With a `projection`, `size` is the very view to draw."""
    projection, viewport = _framed(sketch, size) if projection is None else (projection, size)
    drawing = Drawing(blank_image(size.width, size.height, size.density), projection, viewport)
    with smooth_painter(drawing.image) as painter:
        frame = Frame(painter, viewport, colours)
        _paint_ground(frame, projection, sketch)
        for piece in sorted(sketch.pieces, key=lambda piece: (piece.places.ndim, not piece.faint)):
            _paint_piece(frame, drawing, piece)
        if sketch.towns:
            towns = basemap.places(projection, viewport.extent(), sketch.towns)
            at = viewport.to_screen(np.column_stack([towns.x, towns.y]))
            for name, place in zip(towns.names, at, strict=True):
                if frame.label(
                    name, place[0], place[1], Lettering(10, colours.muted, colours.region), (1, 1)
                ):
                    paint_symbol(painter, Symbol("circle", 1.3, colours.ink), *place)
    return drawing


def _thinned(places: np.ndarray) -> np.ndarray:
    return places[:: len(places) // _MOST_DRAWN + 1]


def _paint_ground(frame: Frame, projection: MapProjection, sketch: Sketch) -> None:
    has_region = any(piece.table == "region" for piece in sketch.pieces)
    viewport, ground = (
        frame.viewport,
        Ground.of(frame.colours, planar=projection.planar, has_region=has_region),
    )
    whole = QRectF(0, 0, viewport.width, viewport.height)
    frame.painter.fillRect(whole, QColor(ground.background))
    detail = "fine" if viewport.scale > 0.6 else "medium" if viewport.scale > 0.05 else "coarse"
    found = basemap.base_map(projection, viewport.extent(), detail)  # type: ignore[arg-type]
    land = Shapes(found.land).path(viewport)
    frame.fill(land, ground.land)
    frame.fill(Shapes(found.lakes).path(viewport), ground.lake)
    frame.stroke(land, ground.coast)
    if sketch.borders:
        frame.stroke(Shapes(found.state_borders).path(viewport), ground.state_border)


def _paint_piece(frame: Frame, drawing: Drawing, piece: Piece) -> None:
    colours = frame.colours
    if piece.places.ndim == 1:
        path = Shapes(drawing.projection.geometry(_thinned(piece.places))).path(frame.viewport)
        if piece.table == "region":
            frame.fill(path, Fill(colours.region))
        frame.stroke(path, Stroke(colours.border if piece.faint else colours.accent, 0.6))
        return
    at = drawing.on_screen(piece.places)
    if len(at) > _MOST_DRAWN:
        at = at[np.unique(np.round(at) @ (1, 1e5), return_index=True)[1]]
    room = frame.viewport.width * frame.viewport.height / len(at)  # Square pixels a point.
    size, opacity = (1.0 if room > 1500 else 0.7 if room > 200 else 0.5), 0.4 if piece.faint else 0.9
    if piece.table == DOUBTFUL:
        symbol = Symbol("triangle", 4.2, colours.colour(1), colours.paper, 0.6)
    elif piece.table == "sites":
        symbol = Symbol(
            "square", 3.2 * size, colours.colour(5), None if piece.faint else colours.paper, 0.6, opacity
        )
    else:
        symbol = Symbol("circle", 2.6 * size, colours.colour(0), opacity=opacity)
    frame.stamp(symbol, at)


class SketchView(QWidget):
    """Draws in the background. It shows `words` while it has no sketch."""

    clicked = Signal(QPointF)

    def __init__(self, jobs: Jobs) -> None:
        super().__init__()
        self.drawing: Drawing | None = None
        self._jobs, self._words = jobs, ""
        self._make: Callable[[], Sketch] | None = None
        self._job: Job | None = None
        self._ringed: np.ndarray | None = None
        self._soon = QTimer(self, singleShot=True, interval=30)
        self._soon.timeout.connect(self._draw)
        self.setAccessibleName("Map")

    @property
    def settled(self) -> bool:
        return self._job is None and not self._soon.isActive()

    def show_sketch(self, make: Callable[[], Sketch] | None, words: str = "") -> None:
        """`make` is called in the background, once the widget is on show."""
        self.stop()
        self._make, self._words, self._ringed = make, words, None
        if make is None:
            self.drawing = None
        self._soon.start()
        self.update()

    def stop(self) -> None:
        self._soon.stop()
        if self._job is not None:
            self._job.abandon()
            self._job = None

    def ring(self, xy: np.ndarray | None) -> None:
        self._ringed = xy
        self.update()

    def nearest(self, xy: np.ndarray, at: QPointF) -> int | None:
        """The row of the point under a click."""
        if self.drawing is None or not len(xy):
            return None
        pixels = np.hypot(*(self.drawing.on_screen(xy) - (at.x(), at.y())).T)
        return int(pixels.argmin()) if pixels.min() <= _REACH else None

    def _draw(self) -> None:
        self.stop()
        if (make := self._make) is not None and self.isVisible():
            work = self._drawer()
            self._job = self._jobs.start(lambda _: work(make()), self._hang, failed=self._fail)

    def _drawer(self) -> Callable[[Sketch], Drawing]:
        size = Viewport(width=self.width(), height=self.height(), density=self.devicePixelRatioF())
        return partial(draw, size=size, colours=theme.colours())

    def _hang(self, drawing: Drawing | None) -> None:
        self.drawing, self._job = drawing, None
        self.update()

    def _fail(self, error: Exception) -> None:
        self._hang(None)
        self._jobs.failed.emit(error)

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Hide:
            self.stop()
        elif event.type() in (QEvent.Type.Show, QEvent.Type.PaletteChange) and self.isVisible():
            self._soon.start()
        return super().event(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._soon.start()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.clicked.emit(event.position())

    def paintEvent(self, event: QPaintEvent) -> None:
        colours = theme.colours()
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(colours.land))
            if self.drawing is None:
                painter.setPen(QColor(colours.muted))
                centred = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
                painter.drawText(self.rect().adjusted(24, 0, -24, 0), centred, self._words)
                return
            self._paint_drawing(painter, self.drawing)

    def _paint_drawing(self, painter: QPainter, drawing: Drawing) -> None:
        painter.drawImage(0, 0, drawing.image)
        self._paint_ring(painter, drawing)

    def _paint_ring(self, painter: QPainter, drawing: Drawing) -> None:
        if self._ringed is not None:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(pen(theme.colours().ink, 2))
            painter.drawEllipse(QPointF(*drawing.on_screen(self._ringed[None])[0]), 7, 7)
