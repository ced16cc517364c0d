"""A plan's map, with its legend, for the picture and the report."""

import textwrap
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from scipy.spatial import KDTree

from spl_engine.files.drawing import features, ground, symbols
from spl_engine.files.drawing.look import LIGHT, Style, lettering, one_line
from spl_engine.files.drawing.sheet import Key, Sheet
from spl_engine.geo.projection import Bounds, MapProjection
from spl_engine.views.content import Table
from spl_engine.views.plan_view import PlanView

_MARGIN = 0.06
_LEAST_KM = 2.0
# Without the sky blue, whose tint would pass for sea.
_SITE_COLOURS = [LIGHT.colour(index) for index in (2, 1, 3, 0, 5, 6)]


def map_shape(view: PlanView) -> float:
    """The width over the height that suits the study."""
    x0, y0, x1, y1 = _framing(view)[1]
    return (x1 - x0) / (y1 - y0)


def draw_map(axes: Axes, view: PlanView) -> list[Key]:
    """Fill the axes, which must have their final size. Gives the legend's lines."""
    projection, bounds, region = _framing(view)
    sheet = Sheet.over(axes, projection, bounds)
    base = ground.draw_ground(sheet, view.study, region)
    tables = {table.key: table for table in view.features if table.key not in ("customer", "site")}
    own = {table.key for table in view.presentation.features}
    colours, pool_colours = _site_colours(view, sheet.place(view.study.site_xy)), []
    if "pool" in tables:
        pools = tables["pool"].frame["id"].tolist()
        pool_colours = _colours_apart(_middles(sheet, tables["pool"])).tolist()
        if "pool" in own and "pool" in view.sites.headings:
            by_pool = view.sites.frame["pool"].map(dict(zip(pools, pool_colours, strict=True)))
            colours = np.where(by_pool.notna(), by_pool.to_numpy(object), colours)
    plain = "hexagon" in own or "in_time" in view.customers.headings  # Colour has another job there.
    if plain:
        colours = np.full(len(colours), LIGHT.colour(0), dtype=object)
    colour_of = dict(zip(view.study.sites["id"], colours, strict=True))
    symbols.draw_customers(sheet, view, colours)
    for kind, table in tables.items():
        faint = view.plan is not None and kind not in own
        match kind:
            case "catchment":
                # Two sets of tinted areas can't be read at once, and a lone catchment says nothing.
                if not plain and "pool" not in own and len(table.frame) > 1:
                    features.draw_catchments(
                        sheet, table, table.frame["site"].map(colour_of).tolist(), len(region) > 0
                    )
            case "assignment":
                features.draw_assignments(sheet, table, table.frame["site"].map(colour_of).tolist())
            case "hexagon":
                features.draw_hexagons(sheet, table, faint)
            case "pool":
                features.draw_pools(sheet, table, pool_colours, faint)
            case "resupply":
                features.draw_resupply(sheet, table)
            case "lateral":
                features.draw_laterals(sheet, table, symbols.site_radius(sheet, view))
            case "plant":
                symbols.draw_plants(sheet, table, view)
            case _:
                features.draw_other(sheet, table)
    symbols.draw_sites(sheet, view, colours)
    named = symbols.name_sites(sheet, view)
    if "plant" in tables:
        named |= symbols.name_plants(sheet, tables["plant"], named)
    if "pool" in own and "pool" in tables:
        features.name_pools(sheet, tables["pool"], pool_colours)
    ground.name_places(sheet, base, region, named, sheet.place(view.study.customer_xy))
    return sheet.keys


def draw_legend(figure: Figure, keys: list[Key], size: float, wrap: int, **placing: Any) -> Legend:
    handles = [Patch(**key.style) if key.area else Line2D([], [], **key.style) for key in keys]
    labels = [textwrap.fill(one_line(key.label, 80), wrap) for key in keys]
    spacing: Style = {"borderaxespad": 0, "borderpad": 0, "labelspacing": 0.65, "handlelength": 1.7}
    legend = figure.legend(handles, labels, frameon=False, fontsize=size, **spacing, **placing)
    for text in legend.get_texts():
        text.set(**lettering(size, LIGHT.ink))
    return legend


def _framing(view: PlanView) -> tuple[MapProjection, Bounds, np.ndarray]:
    """The projection, the part of the map to show, and the region on that map."""
    study = view.study
    points = np.vstack([study.customer_xy, study.site_xy])
    hexagons = [table.geometry for table in view.presentation.features if table.key == "hexagon"]
    if hexagons:
        points = np.vstack([points, shapely.get_coordinates(shapely.centroid(hexagons[0]))])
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


def _site_colours(view: PlanView, xy: np.ndarray) -> np.ndarray:
    colours = np.full(len(xy), LIGHT.colour(0), dtype=object)
    if view.plan is not None:
        is_open = view.sites.frame["open"].to_numpy(bool)
        colours[is_open] = _colours_apart(xy[is_open])
    return colours


def _middles(sheet: Sheet, table: Table) -> np.ndarray:
    return sheet.place(shapely.get_coordinates(shapely.point_on_surface(table.geometry)))


def _colours_apart(xy: np.ndarray) -> np.ndarray:
    """A colour for each point, which its nearest neighbours don't have."""
    if len(xy) < 2:
        return np.full(len(xy), LIGHT.colour(0), dtype=object)
    given: list[str] = []
    for distances, neighbours in zip(*KDTree(xy).query(xy, min(len(xy), 24)), strict=True):
        clash = dict.fromkeys(_SITE_COLOURS, 0.0)
        for distance, other in zip(distances, neighbours, strict=True):
            if other < len(given):
                clash[given[other]] += 1 / (distance + 1e-6) ** 3
        given.append(min(clash, key=clash.__getitem__))
    return np.array(given, dtype=object)
