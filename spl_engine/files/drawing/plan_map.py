"""A plan's map, with its legend, for the picture and the report."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.legend_handler import HandlerBase
from matplotlib.patches import PathPatch
from matplotlib.transforms import Affine2D

from spl_engine.files.drawing import features, ground, sites
from spl_engine.files.drawing.look import Style, lettering, one_line
from spl_engine.files.drawing.sheet import MapSheet, symbol_paint, symbol_path
from spl_engine.geo.projection import Bounds, MapProjection
from spl_engine.views.map_style.colouring import Colouring
from spl_engine.views.map_style.customers import CustomerStyle
from spl_engine.views.map_style.features import emphasis_of, height_of, style_of
from spl_engine.views.map_style.sites import SiteStyle, plant_captions
from spl_engine.views.map_style.symbols import KEY_SPACING, Key
from spl_engine.views.palette import LIGHT
from spl_engine.views.plan_view import PlanView

_MARGIN = 0.06
_LEAST_KM = 2.0
_LETTERING_PIXELS = 11  # The size of the legend's lettering beside which symbols have their own size.


def map_shape(view: PlanView) -> float:
    """The width over the height that suits the study."""
    x0, y0, x1, y1 = _framing(view)[1]
    return (x1 - x0) / (y1 - y0)


def draw_map(axes: Axes, view: PlanView) -> list[Key]:
    """Fill the axes, which must have their final size. Gives the legend's lines."""
    projection, bounds, region = _framing(view)
    sheet = MapSheet.over(axes, projection, bounds)
    base = ground.draw_ground(sheet, view.study, region)
    colouring, customer_xy = Colouring(view), sheet.place(view.study.customer_xy)
    site_style, tables = SiteStyle(colouring), sorted(view.features, key=height_of, reverse=True)
    leading = {table.key for table in (view.presentation.features if view.plan else view.backdrop)}
    keys: list[Key] = []
    to_name = []
    for table in tables:
        height = height_of(table)
        if table.key == "site":
            sites.draw_sites(sheet, view, site_style, height)
            keys += site_style.keys
        elif table.key == "customer":
            features.draw_customers(sheet, customer_xy, customers := CustomerStyle(colouring), height)
            keys += customers.keys
        elif table.key == "lateral":
            keys += features.draw_arrows(sheet, table, height)
        elif table.key != "assignment" or len(table.frame) <= features.MOST_ASSIGNMENTS:
            style = style_of(table, colouring, emphasis_of(table.key, view, leading))
            if table.key == "assignment":
                features.draw_assignments(sheet, table, style, height)
            else:
                # With no region, the catchments fill a hull around the customers, sea and all.
                features.draw_features(
                    sheet, table, style, height, table.key == "catchment" and not len(region)
                )
            keys += style.keys
            to_name += [(table, style.name_colour)] if style.name_colour else []
    named = _name_points(sheet, view, site_style)
    for table, colour in to_name:
        features.name_areas(sheet, table, colour)
    ground.name_places(sheet, base, region, named, customer_xy)
    return keys


def _name_points(sheet: MapSheet, view: PlanView, style: SiteStyle) -> set[str]:
    """The open sites, and the plants that stand elsewhere. Gives their names."""
    pins = [
        pin
        for table in view.features
        if table.key == "plant"
        for pin in zip(
            features.pins_of(sheet, table), table.frame["name"], plant_captions(view, table), strict=True
        )
    ]
    for xy, _, caption in pins:
        sheet.reserve(xy, 8, 8)
        if caption:
            sheet.label(xy.tolist(), caption, 7.5, LIGHT.ink, gap=10, fontweight="bold")
    named = sites.name_sites(sheet, view, style)
    for xy, name, _ in pins:
        if name not in named:
            sheet.label(xy.tolist(), name, 7, LIGHT.ink, gap=9, fontweight="bold")
    return named | {name for _, name, _ in pins}


class _Symbols(HandlerBase):
    def create_artists(
        self,
        legend: Legend,
        key: Any,
        left: float,
        below: float,
        width: float,
        height: float,
        size: float,
        to: Any,
    ) -> list[Artist]:
        pixel, patches = size / _LETTERING_PIXELS, list[Artist]()
        for place, symbol in enumerate(key.symbols):
            x = width / 2 - left + (place - (len(key.symbols) - 1) / 2) * KEY_SPACING * pixel
            at = Affine2D().scale(symbol.radius * pixel).translate(x, height / 2 - below)
            path = symbol_path(symbol.shape).transformed(at)
            patches.append(PathPatch(path, transform=to, **symbol_paint(symbol, pixel)))
        return patches


def draw_legend(figure: Figure, keys: Sequence[Key], size: float, wrap: int, **placing: Any) -> Legend:
    labels = [textwrap.fill(one_line(key.text + key.detail, 80), wrap) for key in keys]
    spacing: Style = {"borderaxespad": 0, "borderpad": 0, "labelspacing": 0.5, "handlelength": 2.2}
    drawing: Style = {"handles": keys, "labels": labels, "handler_map": {Key: _Symbols()}}
    legend = figure.legend(frameon=False, fontsize=size, **drawing, **spacing, **placing)
    for text in legend.get_texts():
        text.set(**lettering(size, LIGHT.ink))
    return legend


def _framing(view: PlanView) -> tuple[MapProjection, Bounds, np.ndarray]:
    """The projection, the part of the map to show, and the region on that map."""
    study = view.study
    middles = [
        shapely.get_coordinates(shapely.centroid(table.geometry)) for table in view.presentation.features
    ]
    points = np.vstack([study.customer_xy, study.site_xy, *middles])
    projection = MapProjection.fit(*points.T, planar=study.planar)
    xy = np.column_stack(projection.forward(*points.T))
    shapes = [] if study.tables.region is None else study.tables.region["geometry"]
    region = np.asarray(projection.geometry(np.asarray(shapes, dtype=object)), dtype=object)
    # The region's far-off parts would shrink the plan to a speck.
    reach = 0.25 * max(np.ptp(xy, axis=0).max(), _LEAST_KM)
    near = shapely.clip_by_rect(region, *(xy.min(axis=0) - reach), *(xy.max(axis=0) + reach))
    xy = np.vstack([xy, shapely.get_coordinates(near)])
    margin = max(_MARGIN * np.ptp(xy, axis=0).max(), _LEAST_KM / 2 - np.ptp(xy, axis=0).max() / 2)
    (x0, y0), (x1, y1) = xy.min(axis=0) - margin, xy.max(axis=0) + margin
    return projection, (x0, y0, x1, y1), region
