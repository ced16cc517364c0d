"""What the mouse does on the map."""

from typing import TYPE_CHECKING

import numpy as np
import shapely
from PySide6.QtCore import QLineF, QPointF, Qt
from PySide6.QtGui import QMouseEvent, QPainter, QPainterPath, QPolygonF
from PySide6.QtWidgets import QApplication

from spl_engine.editing import edits
from spl_engine.editing.areas import Area
from spl_engine.views.map_style.symbols import Symbol
from spl_gui import theme
from spl_gui.map.hover_card import HoverCard
from spl_gui.map.layers.areas import Pools
from spl_gui.map.layers.base import AREAS_END, Layer, PointLayer
from spl_gui.map.marks import paint_symbol, pen
from spl_gui.state import what_if
from spl_gui.state.features import name_of, pick_of
from spl_gui.state.records import Pick

if TYPE_CHECKING:
    from spl_gui.map.canvas import MapCanvas

Hit = tuple[Layer, int]
_ADDING = Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.ShiftModifier


class Tool:
    """A drag pans, unless a subclass takes it over. A press that doesn't become a drag is a click."""

    cursor = Qt.CursorShape.ArrowCursor
    hint = ""

    def __init__(self, canvas: "MapCanvas") -> None:
        self.canvas, self.workspace = canvas, canvas.workspace
        self.pressed_at: QPointF | None = None
        self.dragged_to: QPointF | None = None

    def press(self, event: QMouseEvent) -> None:
        self.pressed_at, self.dragged_to = event.position(), None

    def move(self, event: QMouseEvent) -> None:
        at = event.position()
        if self.pressed_at is None:
            self.hover(at)
        elif (
            self.dragged_to is not None
            or QLineF(self.pressed_at, at).length() >= QApplication.startDragDistance() / 2
        ):
            last, self.dragged_to = self.pressed_at if self.dragged_to is None else self.dragged_to, at
            self.drag(last, at)

    def release(self, event: QMouseEvent) -> None:
        pressed, dragged = self.pressed_at is not None, self.dragged_to is not None
        self.pressed_at = self.dragged_to = None
        self.canvas.setCursor(self.cursor)
        if dragged:
            self.drop(event)
        elif pressed and event.button() == Qt.MouseButton.LeftButton and self.canvas.picture is not None:
            self.click(event)
        self.canvas.update()

    def drag(self, last: QPointF, at: QPointF) -> None:
        self.canvas.setCursor(Qt.CursorShape.ClosedHandCursor)
        self.canvas.look_at(self.canvas.viewport.panned(at.x() - last.x(), at.y() - last.y()))

    def escape(self) -> None:
        self.pressed_at = self.dragged_to = None
        self.canvas.use(None)

    def hover(self, at: QPointF) -> None: ...
    def click(self, event: QMouseEvent) -> None: ...
    def drop(self, event: QMouseEvent) -> None: ...
    def leave(self) -> None: ...
    def paint(self, painter: QPainter) -> None: ...


class Browse(Tool):
    """Hover names a thing and a click selects it. A selected site or customer can then be dragged."""

    def __init__(self, canvas: "MapCanvas") -> None:
        super().__init__(canvas)
        self.card = HoverCard(canvas)
        self._carried: Pick | None = None
        canvas.moved.connect(self.leave)

    def under(self, at: QPointF) -> list[Hit]:
        """Points and lines come first. Of the areas: the chosen model's, a pool by its edge, then a state."""
        x, y = self.canvas.viewport.to_map(at.x(), at.y())
        leading = self.canvas.picture.order.scene.leading if self.canvas.picture else set()

        def rank(hit: Hit) -> int:
            layer, row = hit
            if layer.z > AREAS_END:
                return 0 if layer.key != "assignment" else 1
            if layer.key in leading:
                return 1
            if isinstance(layer, Pools) and layer.on_edge(row, x, y, 1 / self.canvas.viewport.scale):
                return 2
            return 3 if layer.key == "region" and layer.table and len(layer.table.frame) > 1 else 4

        return sorted(self.canvas.hits(at), key=rank)

    def hover(self, at: QPointF) -> None:
        if self.canvas.on_legend(at):
            self.leave()
            self.canvas.setCursor(Qt.CursorShape.PointingHandCursor)
            return
        hits = self.under(at)
        self.canvas.highlights.hover(hits[0] if hits else None)
        self.card.show_for(hits, at, areas_below=AREAS_END)
        pick = _pick(hits[0]) if hits else None
        movable = (
            pick is not None and pick.kind in ("site", "customer") and self.workspace.selection == (pick,)
        )
        self.canvas.setCursor(Qt.CursorShape.SizeAllCursor if movable else self.cursor)

    def leave(self) -> None:
        self.card.hide()
        self.canvas.highlights.hover(None)

    def press(self, event: QMouseEvent) -> None:
        super().press(event)
        picks = [_pick(hit) for hit in self.canvas.hits(event.position(), ("site", "customer"))]
        held = [pick for pick in picks if self.workspace.selection == (pick,)]
        self._carried = held[0] if held and event.button() == Qt.MouseButton.LeftButton else None

    def drag(self, last: QPointF, at: QPointF) -> None:
        if self._carried is None:
            super().drag(last, at)
        else:
            self.leave()
            self.canvas.update()

    def drop(self, event: QMouseEvent) -> None:
        carried, self._carried = self._carried, None
        if carried is None or not self.canvas.rect().contains(event.position().toPoint()):
            return
        if carried.kind == "site":
            x, y = self.canvas.position_at(event.position())
            self.workspace.edit("Move site", lambda study: edits.move_site(study, str(carried.key), x, y))
        elif sites := self.canvas.hits(event.position(), ("site",)):
            what_if.serve_from(self.workspace, [str(carried.key)], str(_pick(sites[0]).key))
        else:
            self.workspace.said.emit("Drop a customer on a site to serve it from there.")

    def click(self, event: QMouseEvent) -> None:
        if self.canvas.on_legend(event.position()):
            self.canvas.switch("legend", not self.canvas.is_on("legend"))
            return
        hits, selection = self.under(event.position()), self.workspace.selection
        picks = [_pick(hit) for hit in hits if hit[0].selectable]
        if event.modifiers() & _ADDING:
            if picks and picks[0].kind in ("site", "customer"):
                others = [pick for pick in selection if pick.kind == picks[0].kind and pick != picks[0]]
                self.workspace.select(others if picks[0] in selection else [*others, picks[0]])
        elif not picks:
            self.escape()
        else:
            self.workspace.select(picks[:1], [pick for pick in picks[1:] if pick.kind != "assignment"])
            self.enter(picks[0])

    def enter(self, pick: Pick) -> None:
        """Zoom to a state or a pool, and narrow the tables and totals to it."""
        features = self.workspace.display.features
        found = features.find(pick) if features and pick.kind in ("region", "pool") else None
        if found is not None and found[0].geometry is not None:
            table, row = found
            shape = found[0].geometry[row]
            self.workspace.narrow_to(
                Area(name_of(table, row), shape, str(pick.key) if pick.kind == "pool" else None)
            )
            x0, y0, x1, y1 = self.canvas.projection.geometry(shape).bounds
            room = 0.12 * max(x1 - x0, y1 - y0)
            self.canvas.fit((x0 - room, y0 - room, x1 + room, y1 + room))

    def escape(self) -> None:
        if self.pressed_at is not None:
            self.pressed_at = self.dragged_to = self._carried = None
            self.canvas.update()
            return
        self.workspace.select(())
        self.canvas.highlights.mark_town()
        if self.workspace.area is not None:
            self.workspace.narrow_to(None)
            self.canvas.fit()

    def paint(self, painter: QPainter) -> None:
        if self._carried is not None and self.pressed_at is not None and self.dragged_to is not None:
            colours, at = theme.colours(), self.dragged_to
            painter.setPen(pen(colours.ink, 1.5, dashed=True))
            painter.drawLine(self.pressed_at, at)
            shape = "square" if self._carried.kind == "site" else "circle"
            paint_symbol(painter, Symbol(shape, 7, colours.accent, colours.paper, 1.5), at.x(), at.y())


class AddSite(Tool):
    cursor = Qt.CursorShape.CrossCursor
    hint = "Click where the new site should stand. Esc cancels."

    def click(self, event: QMouseEvent) -> None:
        self.canvas.use(None)
        what_if.add_site(self.workspace, *self.canvas.position_at(event.position()))


class Lasso(Tool):
    cursor = Qt.CursorShape.CrossCursor
    hint = "Draw around sites, for a pool or a change to all. With Shift, it takes customers. Esc cancels."

    def __init__(self, canvas: "MapCanvas") -> None:
        super().__init__(canvas)
        self._rope: list[QPointF] = []

    def drag(self, last: QPointF, at: QPointF) -> None:
        self._rope += [at] if self._rope else [last, at]
        self.canvas.update()

    def drop(self, event: QMouseEvent) -> None:
        """It takes the sites inside, or the customers where it holds no site or Shift is held."""
        canvas, rope, self._rope = self.canvas, self._rope, []
        canvas.use(None)
        if len(rope) < 3 or canvas.picture is None:
            return
        loop = shapely.make_valid(shapely.Polygon([canvas.viewport.to_map(at.x(), at.y()) for at in rope]))
        shapely.prepare(loop)
        kinds = (
            ("customer",) if event.modifiers() & Qt.KeyboardModifier.ShiftModifier else ("site", "customer")
        )
        for layer in reversed(canvas.picture.drawn):
            if layer.key in kinds and isinstance(layer, PointLayer):
                ids = layer.table.frame["id"].iloc[np.flatnonzero(shapely.intersects_xy(loop, *layer.xy.T))]
                if len(ids):
                    self.workspace.select(Pick(layer.key, id) for id in ids)
                    return
        self.workspace.said.emit("There is no site or customer inside that line.")

    def paint(self, painter: QPainter) -> None:
        path = QPainterPath()
        path.addPolygon(QPolygonF(self._rope))
        path.closeSubpath()
        painter.setBrush(theme.faded(theme.colours().accent, 0.12))
        painter.setPen(pen(theme.colours().accent, 1.5, dashed=True))
        painter.drawPath(path)


def _pick(hit: Hit) -> Pick:
    layer, row = hit
    assert layer.table is not None
    return pick_of(layer.table, row)
