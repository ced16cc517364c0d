"""What lies beneath a plan: land and sea, the region, place names and the scale bar."""

import math

import numpy as np
import shapely
from matplotlib.ticker import MaxNLocator

from spl_engine.files.drawing.look import lettering
from spl_engine.files.drawing.sheet import LABELS, MapSheet, roomiest_point
from spl_engine.geo import basemap
from spl_engine.study.study import Study
from spl_engine.views.map_style.ground import Ground, town_dot
from spl_engine.views.map_style.symbols import Stamp
from spl_engine.views.palette import LIGHT

_PLACES, _FURNITURE = 41, LABELS + 1  # Their heights.


def draw_ground(sheet: MapSheet, study: Study, region: np.ndarray) -> basemap.BaseMap:
    """`region` is already on the map."""
    base = basemap.base_map(sheet.projection, sheet.extent)
    ground = Ground.of(LIGHT, planar=study.planar, has_region=len(region) > 0)
    sheet.axes.set_facecolor(ground.background)
    sheet.axes.spines[:].set(color=LIGHT.border, linewidth=0.6, zorder=_FURNITURE)
    sheet.land = sheet.paint(base.land, 0, ground.land, ground.coast)
    sheet.paint(base.state_borders, 1, stroke=ground.state_border)
    sheet.paint(base.borders, 1, stroke=ground.border)
    whole = [shapely.union_all(shapely.make_valid(region))]
    sheet.paint(whole, 2, ground.region, ground.region_edge)
    sheet.paint(region, 2, stroke=ground.region_part)
    sheet.paint(base.lakes, 3, ground.lake)
    if (roads := study.tables.roads) is not None:
        sheet.paint(sheet.projection.geometry(roads["geometry"]), 6, stroke=ground.road)
    if study.planar:
        _grid(sheet)
    else:
        _credit(sheet)
    _scale_bar(sheet)
    return base


def name_places(
    sheet: MapSheet, base: basemap.BaseMap, region: np.ndarray, named: set[str], dots: np.ndarray
) -> None:
    """Fill the room that the plan has left. `named` are on the map already, and `dots` must stay in sight."""
    view, studied = shapely.box(*sheet.extent), shapely.STRtree(region)
    for name, land in zip(base.names, base.land, strict=True):
        xy, radius = roomiest_point(shapely.clip_by_rect(land, *view.bounds), 2 * sheet.km_per_point)
        if radius / sheet.km_per_point > 6 + len(name) and not len(
            studied.query(shapely.Point(xy), "within")
        ):
            sheet.label(xy.tolist(), name.upper(), 7, LIGHT.border, path_effects=[], zorder=_PLACES)
    towns = basemap.places(sheet.projection, sheet.extent, limit=80)
    free = [sheet.is_free(x, y) for x, y in zip(towns.x, towns.y, strict=True)]
    sheet.reserve(dots, 2.5, 2.5)
    shown: list[tuple[float, float]] = []
    for name, x, y, is_free in zip(towns.names, towns.x, towns.y, free, strict=True):
        crowded = any(math.dist((x, y), other) < 55 * sheet.km_per_point for other in shown)
        if name in named:
            shown.append((x, y))
        elif not crowded and is_free and sheet.label((x, y), name, 6.2, LIGHT.muted, gap=4):
            sheet.stamp([Stamp(np.arange(1), town_dot(LIGHT))], np.array([[x, y]]), _PLACES)
            shown.append((x, y))
        if len(shown) >= sheet.points_wide / 28:
            break


def _grid(sheet: MapSheet) -> None:
    x0, y0, x1, y1 = sheet.extent
    ticks = MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(x0, x1)
    step, words = (
        ticks[1] - ticks[0],
        lettering(6, LIGHT.muted, textcoords="offset points", annotation_clip=True),
    )
    for x in np.arange(math.ceil(x0 / step), x1 / step) * step:
        sheet.axes.axvline(x, color=LIGHT.grid, linewidth=0.5, zorder=4)
        if x1 - x > 30 * sheet.km_per_point:
            sheet.axes.annotate(f"{x:,.10g}", (x, y1 - sheet.km_per_point), (2, -7), **words)
    for y in np.arange(math.ceil(y0 / step), y1 / step) * step:
        sheet.axes.axhline(y, color=LIGHT.grid, linewidth=0.5, zorder=4)
        if y1 - y > 20 * sheet.km_per_point:
            sheet.axes.annotate(f"{y:,.10g}", (x0 + sheet.km_per_point, y), (2, 2), **words)


def _credit(sheet: MapSheet) -> None:
    point = sheet.km_per_point
    x, y = sheet.extent[2] - 4 * point, sheet.extent[1] + 4 * point
    sheet.axes.text(x, y, basemap.CREDIT, **lettering(5, LIGHT.muted, ha="right", zorder=_FURNITURE))
    sheet.reserve(np.array([x - 90 * point, y]), 95, 7)


def _scale_bar(sheet: MapSheet) -> None:
    x0, y0, x1, y1 = sheet.extent
    point = sheet.km_per_point
    # The scale is that of the map's middle, where the study is.
    ground = sheet.projection.ground_km((x0 + x1) / 2, (y0 + y1) / 2) * point
    power = 10 ** math.floor(math.log10(90 * ground))
    km = max(step * power for step in (1, 2, 5) if step * power <= 90 * ground)
    x, y, length = x0 + 14 * point, y0 + 14 * point, km / ground * point
    ticks = y + np.array([3, 0, 0, 3]) * point
    sheet.axes.plot([x, x, x + length, x + length], ticks, color=LIGHT.ink, linewidth=0.8, zorder=_FURNITURE)
    words = f"{km:,g} km" if km >= 1 else f"{km * 1000:g} m"
    if not 0.8 < sheet.projection.ground_km(x, y) * point / ground < 1.25:
        words += " at mid-map"
    sheet.axes.text(x + 3 * point, y + 4 * point, words, **lettering(6.5, LIGHT.ink, zorder=_FURNITURE))
    sheet.reserve(np.array([x + length / 2, y + 4 * point]), length / point / 2 + 4, 9)
