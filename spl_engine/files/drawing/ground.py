"""What lies beneath a plan: land and sea, the region, place names and the scale bar."""

import math

import numpy as np
import shapely
from matplotlib.ticker import MaxNLocator

from spl_engine.files.drawing.look import LIGHT, lettering
from spl_engine.files.drawing.sheet import Sheet, roomiest_point
from spl_engine.geo import basemap
from spl_engine.study.study import Study

SEA, LAND, STUDIED_LAND = "#d9e0e5", "#f1efea", "#fdfcfa"
_COAST, _BORDER, _STATE_BORDER, _ROAD = "#9fb2c0", "#a9a49b", "#dcd8d0", "#cfc8ba"
_TOWN, _COUNTRY = "#737d87", "#a09a8f"


def draw_ground(sheet: Sheet, study: Study, region: np.ndarray) -> basemap.BaseMap:
    """`region` is already on the map."""
    base = basemap.base_map(sheet.projection, sheet.extent)
    sheet.axes.set_facecolor(STUDIED_LAND if study.planar else SEA)
    sheet.axes.spines[:].set(color="#c5ccd3", linewidth=0.6, zorder=30)
    sheet.areas(base.land, facecolor=LAND if len(region) else "#f8f7f3", edgecolor="none", zorder=1)
    sheet.land = sheet.areas(base.land, facecolor="none", edgecolor=_COAST, linewidth=0.45, zorder=3.4)
    sheet.areas(region, facecolor=STUDIED_LAND, edgecolor=_STATE_BORDER, linewidth=0.5, zorder=1.1)
    sheet.lines(base.state_borders, edgecolor=_STATE_BORDER, linewidth=0.45, zorder=1.2)
    sheet.areas(base.lakes, facecolor=SEA, edgecolor=_COAST, linewidth=0.3, zorder=3.5)
    sheet.lines(base.borders, edgecolor=_BORDER, linewidth=0.7, zorder=3.6)
    if (roads := study.tables.roads) is not None:
        sheet.lines(sheet.projection.geometry(roads["geometry"]), edgecolor=_ROAD, linewidth=0.4, zorder=1.3)
    if study.planar:
        _grid(sheet)
    else:
        _credit(sheet)
    _scale_bar(sheet)
    return base


def name_places(
    sheet: Sheet, base: basemap.BaseMap, region: np.ndarray, named: set[str], dots: np.ndarray
) -> None:
    """Fill the room that the plan has left. `named` are on the map already, and `dots` must stay in sight."""
    view, studied = shapely.box(*sheet.extent), shapely.STRtree(region)
    for name, land in zip(base.names, base.land, strict=True):
        xy, radius = roomiest_point(shapely.clip_by_rect(land, *view.bounds), 2 * sheet.km_per_point)
        if radius / sheet.km_per_point > 6 + len(name) and not len(
            studied.query(shapely.Point(xy), "within")
        ):
            sheet.label(xy.tolist(), name.upper(), 7, _COUNTRY, path_effects=[], zorder=4)
    towns = basemap.places(sheet.projection, sheet.extent, limit=80)
    free = [sheet.is_free(x, y) for x, y in zip(towns.x, towns.y, strict=True)]
    sheet.reserve(dots, 2.5, 2.5)
    shown: list[tuple[float, float]] = []
    for name, x, y, is_free in zip(towns.names, towns.x, towns.y, free, strict=True):
        crowded = any(math.dist((x, y), other) < 55 * sheet.km_per_point for other in shown)
        if name in named:
            shown.append((x, y))
        elif not crowded and is_free and sheet.label((x, y), name, 6.2, _TOWN, gap=4):
            sheet.axes.plot(x, y, "o", markersize=1.8, color=_TOWN, markeredgewidth=0, zorder=4)
            shown.append((x, y))
        if len(shown) >= sheet.points_wide / 28:
            break


def _grid(sheet: Sheet) -> None:
    x0, y0, x1, y1 = sheet.extent
    ticks = MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(x0, x1)
    step, words = ticks[1] - ticks[0], lettering(6, _TOWN, textcoords="offset points", annotation_clip=True)
    for x in np.arange(math.ceil(x0 / step), x1 / step) * step:
        sheet.axes.axvline(x, color=LIGHT.grid, linewidth=0.5, zorder=1.2)
        if x1 - x > 30 * sheet.km_per_point:
            sheet.axes.annotate(f"{x:,.10g}", (x, y1 - sheet.km_per_point), (2, -7), **words)
    for y in np.arange(math.ceil(y0 / step), y1 / step) * step:
        sheet.axes.axhline(y, color=LIGHT.grid, linewidth=0.5, zorder=1.2)
        if y1 - y > 20 * sheet.km_per_point:
            sheet.axes.annotate(f"{y:,.10g}", (x0 + sheet.km_per_point, y), (2, 2), **words)


def _credit(sheet: Sheet) -> None:
    point = sheet.km_per_point
    x, y = sheet.extent[2] - 4 * point, sheet.extent[1] + 4 * point
    sheet.axes.text(x, y, basemap.CREDIT, **lettering(5, _TOWN, ha="right", zorder=25))
    sheet.reserve(np.array([x - 90 * point, y]), 95, 7)


def _scale_bar(sheet: Sheet) -> None:
    x0, y0, x1, y1 = sheet.extent
    point = sheet.km_per_point
    # The scale is that of the map's middle, where the study is.
    ground = sheet.projection.ground_km((x0 + x1) / 2, (y0 + y1) / 2) * point
    power = 10 ** math.floor(math.log10(90 * ground))
    km = max(step * power for step in (1, 2, 5) if step * power <= 90 * ground)
    x, y, length = x0 + 14 * point, y0 + 14 * point, km / ground * point
    ticks = y + np.array([3, 0, 0, 3]) * point
    sheet.axes.plot([x, x, x + length, x + length], ticks, color=LIGHT.ink, linewidth=0.8, zorder=25)
    words = f"{km:,g} km" if km >= 1 else f"{km * 1000:g} m"
    if not 0.8 < sheet.projection.ground_km(x, y) * point / ground < 1.25:
        words += " at mid-map"
    sheet.axes.text(x + 3 * point, y + 4 * point, words, **lettering(6.5, LIGHT.ink, zorder=25))
    sheet.reserve(np.array([x + length / 2, y + 4 * point]), length / point / 2 + 4, 9)
