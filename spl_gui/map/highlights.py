"""What is marked over the picture: the selection and its routes, the thing under the cursor, and a notice's cause."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import shapely
from PySide6.QtCore import QObject
from PySide6.QtGui import QPainter, QPainterPath, QRegion

from spl_engine.geo.projection import MapProjection
from spl_engine.views.map_style.symbols import HAIRLINE, Fill, Stroke, Symbol
from spl_engine.views.plan_view import PlanView
from spl_gui import theme
from spl_gui.map.frame import Frame, Lettering
from spl_gui.map.layers.base import Layer
from spl_gui.map.marks import paint_symbol
from spl_gui.map.paths import Shapes
from spl_gui.state.features import rows_for
from spl_gui.state.records import Pick

if TYPE_CHECKING:
    from spl_gui.map.canvas import MapCanvas

_MOST_ROUTES = 12
_MOST_WIDE_SHAPES = 60
_RINGS = {"site": 15.0, "plant": 15.0}
_NOTHING = np.empty(0, dtype=object)


class Highlights(QObject):
    def __init__(self, canvas: "MapCanvas") -> None:
        super().__init__(canvas)
        self._canvas, self._workspace = canvas, canvas.workspace
        self._selected: list[tuple[str, Shapes]] = []
        self._blamed: list[tuple[str, Shapes]] = []
        self._hovered: list[tuple[str, Shapes]] = []
        self.routes, self._area = Shapes(_NOTHING), Shapes(_NOTHING)
        self._route_starts = np.empty((0, 2))
        self._town: tuple[str, np.ndarray] | None = None
        self._routed: tuple[object, ...] = ()
        self._lane = self._workspace.jobs.lane("routes")
        workspace = self._workspace
        for signal in (
            canvas.drawn,
            workspace.selection_changed,
            workspace.notice_changed,
            workspace.area_changed,
        ):
            signal.connect(self._refresh)
        for signal in (workspace.selection_changed, workspace.opened):
            signal.connect(self.mark_town)

    def mark_town(self, name: str = "", at: np.ndarray | None = None) -> None:
        """Point out a town that was searched for, until something else is selected."""
        self._town = None if at is None else (name, at)
        self._canvas.update()

    def hover(self, hit: tuple[Layer, int] | None) -> None:
        if hit or self._hovered:
            self._hovered = [(hit[0].key, Shapes(hit[0].shapes_of(np.array([hit[1]]))))] if hit else []
            self._canvas.update()

    def located(self, picks: list[Pick] | tuple[Pick, ...]) -> list[tuple[str, Shapes]]:
        """The picks' shapes on the map, by kind."""
        kinds, picture = {pick.kind for pick in picks}, self._canvas.picture
        return [
            (layer.key, Shapes(layer.shapes_of(rows_for(layer.table, picks))))
            for layer in (picture.layers if picture else ())
            if layer.key in kinds and layer.table is not None
        ]

    def _refresh(self) -> None:
        workspace, notice = self._workspace, self._workspace.notice
        blamed = [Pick("customer", id) for id in notice.customers] if notice else []
        blamed += [Pick("site", id) for id in notice.sites] if notice else []
        outlined = ("region", "pool") if workspace.area else ()  # As the area, which is drawn anyway.
        self._selected = self.located([pick for pick in workspace.selection if pick.kind not in outlined])
        self._blamed = self.located(blamed)
        area = [workspace.area.shape] if workspace.area else []
        self._area = Shapes(
            self._canvas.projection.geometry(np.array(area, dtype=object)) if area else _NOTHING
        )
        picture = self._canvas.picture
        view = picture.order.scene.view if picture else None
        if (view, workspace.selection) != self._routed:
            self._routed, self.routes = (view, workspace.selection), Shapes(_NOTHING)
            self._lane.cancel()
            if view is not None and workspace.selection:
                self._lane.submit(
                    partial(_routes, view, workspace.selection, self._canvas.projection), self._set_routes
                )
        self._canvas.update()

    def _set_routes(self, routes: np.ndarray) -> None:
        if len(routes):
            self.routes = Shapes(routes)
            self._route_starts = np.unique(shapely.get_coordinates(shapely.get_point(routes, 0)), axis=0)
            self._canvas.update()

    def paint(self, painter: QPainter) -> None:
        colours = theme.colours()
        frame = Frame(painter, self._canvas.viewport, colours)
        if len(self._area):
            outline = self._area.path(frame.viewport)
            veil = QPainterPath(outline)
            veil.addRect(self._canvas.rect().adjusted(-99, -99, 99, 99))
            frame.fill(veil, Fill(colours.paper, 0.42))
            frame.stroke(outline, Stroke(colours.ink, 0.8, 1.5))
        if len(self.routes):
            self._paint_routes(frame)
        if self._town is not None:
            name, at = self._town[0], frame.viewport.to_screen(self._town[1])
            paint_symbol(painter, Symbol("circle", 6, colours.accent, colours.paper, 2), *at)
            frame.label(name, at[0], at[1], Lettering(12, colours.accent, colours.paper, bold=True), (7, 7))
        for groups, colour, width in (
            (self._blamed, colours.bad, 1.5),
            (self._hovered, colours.muted, 1.3),
            (self._selected, colours.ink, 2.0),
        ):
            for kind, shapes in groups:
                _outline(frame, kind, shapes, colour, width)

    def _paint_routes(self, frame: Frame) -> None:
        """They keep clear of their sites' tags."""
        few, room = len(self.routes) <= _MOST_ROUTES, QRegion(self._canvas.rect())
        at = frame.viewport.to_screen(self._route_starts)
        for x, y in at[frame.viewport.sees(at, 12)][:_MOST_WIDE_SHAPES].round().astype(int).tolist():
            room -= QRegion(x - 12, y - 10, 24, 20)
        frame.painter.setClipRegion(room)
        path = self.routes.path(frame.viewport)
        opacity, width = (0.85, 2.0) if few else (min(0.5, 3.5 / len(self.routes) ** 0.5), HAIRLINE)
        frame.stroke(path, Stroke(frame.colours.ink, opacity, width))
        frame.painter.setClipping(False)


def _outline(frame: Frame, kind: str, shapes: Shapes, colour: str, width: float) -> None:
    if len(shapes) and shapely.get_dimensions(shapes.shapes[0]) == 0:
        radius = _RINGS.get(kind, 8.0)
        frame.stamp(
            Symbol("circle", radius, edge=colour, edge_width=width),
            frame.viewport.to_screen(shapely.get_coordinates(shapes.shapes)),
        )
    elif len(shapes):
        frame.stroke(
            shapes.path(frame.viewport),
            Stroke(colour, 0.9, width if len(shapes) <= _MOST_WIDE_SHAPES else HAIRLINE),
        )


def _routes(view: PlanView, selection: tuple[Pick, ...], projection: MapProjection) -> np.ndarray:
    """The trips of the selected sites and customers: by road where there are roads and the trips are few."""
    study, (site, customer) = view.study, (view.pairs[name].to_numpy() for name in ("site", "customer"))
    chosen = np.isin(site, rows_for(view.sites, selection)) | np.isin(
        customer, rows_for(view.customers, selection)
    )
    chosen[rows_for(view.links, selection)] = True
    site, customer = site[chosen], customer[chosen]
    lines = shapely.linestrings(projection.segments(*study.site_xy[site].T, *study.customer_xy[customer].T))
    if study.tables.roads is not None and len(site) <= _MOST_ROUTES:
        for place, ends in enumerate(zip(site.tolist(), customer.tolist(), strict=True)):
            if (route := study.travel.route(*ends)) is not None:
                lines[place] = projection.geometry(route)
    return lines
