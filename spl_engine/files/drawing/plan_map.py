"""A plan's map, with its legend, for the picture and the report."""

import textwrap
from collections import Counter

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from scipy.spatial import KDTree

from spl_engine.files.drawing import features, ground, symbols
from spl_engine.files.drawing.look import LIGHT, lettering, one_line
from spl_engine.files.drawing.sheet import Key, Sheet
from spl_engine.geo.projection import Bounds, MapProjection
from spl_engine.views.plan_view import PlanView

_MARGIN = 0.06
_LEAST_KM = 2.0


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
        pool_colours = [LIGHT.colour(index) for index in range(len(pools))]
        if "pool" in own and "pool" in view.sites.headings:
            by_pool = view.sites.frame["pool"].map(dict(zip(pools, pool_colours, strict=True)))
            colours = np.where(by_pool.notna(), by_pool.to_numpy(object), colours)
    if "hexagon" in own or "in_time" in view.customers.headings:  # Colour has another job there.
        colours = np.full(len(colours), LIGHT.colour(0), dtype=object)
    colour_of = dict(zip(view.study.sites["id"], colours, strict=True))
    symbols.draw_customers(sheet, view, colours)
    for kind, table in tables.items():
        faint = view.plan is not None and kind not in own
        match kind:
            case "catchment":
                if not own & {"hexagon", "pool"}:  # Two sets of tinted areas can't be read at once.
                    features.draw_catchments(sheet, table, table.frame["site"].map(colour_of).tolist())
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
    if "pool" in own and "pool" in tables:
        features.name_pools(sheet, tables["pool"], pool_colours)
    ground.name_places(sheet, base, region, named)
    return sheet.keys


def draw_legend(figure: Figure, keys: list[Key], size: float, wrap: int, **placing: object) -> Legend:
    handles = [Patch(**key.style) if key.area else Line2D([], [], **key.style) for key in keys]
    labels = [textwrap.fill(one_line(key.label, 80), wrap) for key in keys]
    spacing = {"borderaxespad": 0, "borderpad": 0, "labelspacing": 0.65, "handlelength": 1.7}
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
    """A colour for each site, which its nearest serving neighbours don't have."""
    colours = np.full(len(xy), LIGHT.colour(0), dtype=object)
    rows = np.flatnonzero(view.sites.frame["open"]) if view.plan else []
    if len(rows) < 2:
        return colours
    distances, neighbours = KDTree(xy[rows]).query(xy[rows], min(len(rows), 24))
    given: dict[int, str] = {}
    for site, (far, near) in enumerate(zip(distances, neighbours, strict=True)):
        clash: Counter[str] = Counter()
        for distance, other in zip(far, near, strict=True):
            if other in given:
                clash[given[other]] += 1 / (distance + 1e-6) ** 3
        given[site] = min(LIGHT.series[:7], key=clash.__getitem__)
    colours[rows] = list(given.values())
    return colours
