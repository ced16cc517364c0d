"""A plan's areas and lines, each drawn by its kind. docs/architecture.md lists the kinds' properties."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import shapely
from matplotlib.colors import to_rgba, to_rgba_array
from matplotlib.patches import FancyArrowPatch

from spl_engine.files.drawing.look import LIGHT, Style
from spl_engine.files.drawing.sheet import Key, Sheet, roomiest_point
from spl_engine.views.content import Table
from spl_engine.views.text import written

_HEXAGON_TIERS = ("#2b3f57", "#a85f00", "#00795a", "#a8508a")
_HEXAGON_SHADE = "#e69f00"
_LATERAL, _RESUPPLY = "#00876c", "#4a5562"
_MOST_ARROWS, _MOST_LINES = 120, 30_000


def draw_catchments(sheet: Sheet, table: Table, colours: Sequence[str], in_region: bool) -> None:
    shapes, tints = sheet.projection.geometry(table.geometry), to_rgba_array(colours, 0.19)
    drawn = sheet.areas(shapes, facecolor=tints, edgecolor="white", linewidth=0.9, zorder=2)
    if not in_region:  # They then fill a hull around the customers, sea and all.
        sheet.keep_on_land(drawn)
    sheet.keys.append(Key("Catchment of a site", {"facecolor": to_rgba(LIGHT.colour(0), 0.2)}, area=True))


def draw_assignments(sheet: Sheet, table: Table, colours: Sequence[str]) -> None:
    assert table.geometry is not None
    if (
        len(table.frame) > _MOST_LINES
    ):  # They would merge into solid colour, which the customers show already.
        return
    width = float(np.clip(14 / len(table.frame) ** 0.5, 0.2, 0.7))
    calls = table.frame["demand"]
    share = calls / calls.groupby(table.frame["customer"]).transform("sum")
    strength = 0.2 + 0.4 * share.fillna(1).to_numpy(float)
    sheet.segments(table.geometry, colors=to_rgba_array(colours, strength), linewidths=width, zorder=5)
    sheet.keys.append(Key("Served from", {"color": LIGHT.colour(0), "linewidth": 0.8}))


def draw_hexagons(sheet: Sheet, table: Table, faint: bool) -> None:
    """Each tier has its own line. The strictest is shaded by demand, unless they only lie beneath a plan."""
    frame, shapes = table.frame, sheet.projection.geometry(table.geometry)
    tiers = sorted(frame["tier"].unique())
    for rank, tier in enumerate(tiers[-1:] if faint else tiers):
        rows = (frame["tier"] == tier).to_numpy()
        colour = to_rgba(
            _HEXAGON_TIERS[rank % len(_HEXAGON_TIERS)], 0.22 if faint else 0.75 if rank == 0 else 0.6
        )
        line = {"edgecolor": colour, "linewidth": 0.6 if faint else max(1.3 - 0.75 * rank, 0.4)}
        sheet.areas(shapes[rows], facecolor="none", zorder=3.9 - rank / 100, **line)
        promise = f", {frame['promise'][rows].iloc[0]}" if "promise" in frame else ""
        reach = f", {written(frame['radius_km'][rows].max(), 'count')} km" if "radius_km" in frame else ""
        sheet.keys.append(
            Key(
                f"Tier {tier} hexagon{promise if promise.endswith('h') else reach}",
                {"facecolor": "none", **line},
                area=True,
            )
        )
        demand = frame["demand"][rows].fillna(0).to_numpy(float) if "demand" in frame else np.zeros(1)
        if not faint and tier == tiers[-1] and demand.max() > 0:
            shade = to_rgba_array([_HEXAGON_SHADE] * len(demand), 0.34 * (demand / demand.max()) ** 0.7)
            sheet.areas(shapes[rows], facecolor=shade, edgecolor="none", zorder=2)
            sheet.keys.append(
                Key("Darker: more demand", {"facecolor": to_rgba(_HEXAGON_SHADE, 0.35)}, area=True)
            )


def draw_pools(sheet: Sheet, table: Table, colours: Sequence[str], faint: bool) -> None:
    shapes = sheet.projection.geometry(table.geometry)
    if faint:
        style = {
            "facecolor": "none",
            "edgecolor": to_rgba(LIGHT.muted, 0.5),
            "linewidth": 0.7,
            "linestyle": "--",
        }
        sheet.areas(shapes, zorder=3.8, **style)
    else:
        fill, edge = to_rgba_array(colours, 0.13), to_rgba_array(colours, 0.8)
        sheet.areas(shapes, facecolor=fill, edgecolor=edge, linewidth=1, zorder=3.8)
        style = {"facecolor": fill[0], "edgecolor": edge[0], "linewidth": 1}
    sheet.keys.append(Key("Pool", style, area=True))


def name_pools(sheet: Sheet, table: Table, colours: Sequence[str]) -> None:
    names = table.frame["name" if "name" in table.frame else "id"]
    for name, shape, colour in zip(names, sheet.projection.geometry(table.geometry), colours, strict=True):
        xy, radius = roomiest_point(shape, 2 * sheet.km_per_point)
        dark = tuple(0.7 * np.array(to_rgba(colour)[:3]))
        for gap in (None, 12, 26) if radius > 14 * sheet.km_per_point else ():
            if sheet.label(xy.tolist(), name, 8, colour, gap, fontstyle="italic", color=dark):
                break


def draw_resupply(sheet: Sheet, table: Table) -> None:
    assert table.geometry is not None
    style = {"color": to_rgba(_RESUPPLY, 0.6), "linewidth": 0.6, "linestyle": (0, (4, 3))}
    sheet.segments(table.geometry, zorder=5.5, **style)
    sheet.keys.append(Key("Resupply from the plant", style))


def draw_laterals(sheet: Sheet, table: Table, clearance: float) -> None:
    """Arrows bend, so that the two ways between a pair of sites lie apart."""
    assert table.geometry is not None
    volume = table.frame["volume"].reset_index(drop=True).astype(float)
    shown: pd.Series = volume[volume > 0.02 * volume.max()].nlargest(_MOST_ARROWS)
    for (start, end), size in zip(sheet.ends(table.geometry[shown.index]), shown / volume.max(), strict=True):
        width = 0.35 + 2.6 * size
        arrow = FancyArrowPatch(
            start,
            end,
            arrowstyle=f"simple,tail_width={width},head_width={2.8 + 1.7 * width},head_length={4 + 1.4 * width}",
            connectionstyle="arc3,rad=0.16",
            shrinkA=clearance,
            shrinkB=clearance + 1,
            facecolor=to_rgba(_LATERAL, 0.45 + 0.4 * size),
            linewidth=0,
            zorder=7,
        )
        if np.hypot(*(end - start)) > (2 * clearance + 7) * sheet.km_per_point:
            sheet.axes.add_artist(arrow)
    if len(shown):
        which = "Flows" if len(shown) == len(volume) else "Main flows"
        label = f"{which} between sites, up to {written(volume.max(), 'number')} calls a year"
        sheet.keys.append(Key(label, {"color": to_rgba(_LATERAL, 0.8), "linewidth": 2.4}))


def draw_other(sheet: Sheet, table: Table) -> None:
    """A kind that a later model brings still shows, plainly."""
    shapes = sheet.projection.geometry(table.geometry)
    dimension = shapely.get_dimensions(shapes).max()
    if dimension == 0:
        style: Style = {"marker": "^", "color": LIGHT.ink, "markersize": 5, "linestyle": "none"}
        sheet.axes.plot(*shapely.get_coordinates(shapes).T, zorder=8, **style)
    else:
        style = {"color": LIGHT.muted, "linewidth": 0.8}
        outlines = shapely.boundary(shapes) if dimension == 2 else shapes
        sheet.lines(outlines, edgecolor=LIGHT.muted, linewidth=0.8, zorder=4)
    sheet.keys.append(Key(table.title, style))
