"""A plan's points: customers, sites and the plant."""

import numpy as np
import pandas as pd
import shapely
from matplotlib import colormaps
from matplotlib.colors import to_rgba_array

from spl_engine.files.drawing.look import LIGHT, Style, lettering
from spl_engine.files.drawing.sheet import Key, Sheet
from spl_engine.views.content import Table
from spl_engine.views.plan_view import PlanView
from spl_engine.views.text import percent

_CLASS_MARKERS = (("o", 1.0), ("D", 0.85), ("^", 1.1), ("v", 1.1))  # Scaled to look equally large.
_UNSERVED, _IDLE, _HUB = "#c0261b", "#9aa4ae", "#a83e00"
_SQUARE: Style = {"marker": "s", "markersize": 8.5}
_MOST_NUMBERED_SITES = 130
_DOT: Style = {"linestyle": "none", "markeredgewidth": 0, "markersize": 5.5}


def draw_customers(sheet: Sheet, view: PlanView, site_colours: np.ndarray) -> None:
    frame, xy = view.customers.frame, sheet.place(view.study.customer_xy)
    demand = frame["demand"].to_numpy(float)
    largest = float(np.clip(sheet.points_wide * 0.36 / len(frame) ** 0.5, 1, 12))
    area = largest**2 * (0.09 + 0.91 * np.minimum(demand / (np.quantile(demand, 0.99) or 1), 1.5))
    colours = to_rgba_array(np.append(site_colours, _IDLE)[view.main_site])
    unserved = frame["unserved"].to_numpy(bool) if "unserved" in frame else np.zeros(len(frame), dtype=bool)
    classes = frame["class"].value_counts().index.tolist() if "class" in view.customers.headings else []
    classes = classes if 1 < len(classes) <= len(_CLASS_MARKERS) else []
    for rank, name in enumerate(classes or [None]):
        marker, shrink = _CLASS_MARKERS[rank]
        label = (f"Customer, {name}" if name else "Customer") + (" (size: demand)" if rank == 0 else "")
        sheet.keys.append(
            Key(label, _DOT | {"marker": marker, "color": LIGHT.muted, "markersize": 5.5 * shrink})
        )
    if "in_time" in view.customers.headings:
        _colour_by_chance(sheet, view.customers, colours)
    rim: Style = {"edgecolors": "white", "linewidths": largest / 24 * (len(frame) < 20_000), "zorder": 6}
    for name, (marker, shrink) in zip(classes or [None], _CLASS_MARKERS, strict=False):
        rows = np.flatnonzero(~unserved & (frame["class"] == name if classes else True))
        rows = rows[np.argsort(-area[rows], kind="stable")]
        sheet.axes.scatter(
            xy[rows, 0], xy[rows, 1], area[rows] * shrink**2, colours[rows], marker=marker, **rim
        )
    badged = (
        frame["dedicated"].fillna(0).to_numpy() > 0
        if "dedicated" in view.customers.headings
        else np.zeros(1, bool)
    )
    if badged.any():
        ring: Style = {"facecolors": "none", "edgecolors": LIGHT.ink, "linewidths": max(largest / 15, 0.3)}
        sizes = (np.sqrt(area[badged]) + largest / 3) ** 2
        sheet.axes.scatter(xy[badged, 0], xy[badged, 1], sizes, zorder=6.5, **ring)
        sheet.keys.append(Key("Holds its own stock", _hollow("o", LIGHT.ink, 7.5)))
    if unserved.any():
        cross: Style = _DOT | {"marker": "X", "color": _UNSERVED, "markersize": max(0.6 * largest, 4)}
        sheet.axes.plot(*xy[unserved].T, zorder=8, **cross)
        sheet.keys.append(Key("Customer out of reach", cross | {"markersize": 6.5}))


def _colour_by_chance(sheet: Sheet, customers: Table, colours: np.ndarray) -> None:
    chance = customers.frame["in_time"].to_numpy(float, na_value=np.nan)
    known = np.isfinite(chance)
    if not known.any():
        return
    low, high = chance[known].min(), chance[known].max()
    # Pale yellow would vanish on the land, so the scale stops short of it.
    scale = colormaps["plasma"]
    rank = (chance[known] - low) / (high - low) if high > low else np.ones(known.sum())
    colours[known] = scale(0.78 - 0.76 * rank)
    for share in (0, 0.5, 1) if high > low else (1,):
        label = f"{customers.heading('in_time').title}: {percent(low + share * (high - low))}"
        sheet.keys.append(Key(label, _DOT | {"marker": "o", "color": scale(0.78 - 0.76 * share)}))


def site_radius(sheet: Sheet, view: PlanView) -> float:
    """Half the width in points of an open site's symbol."""
    count = len(view.plan.sites) if view.plan else 0
    if count > _MOST_NUMBERED_SITES:
        return 2.5
    return float(np.clip(sheet.points_wide / 12 / (count + 1) ** 0.5, 5, 7.5))


def draw_sites(sheet: Sheet, view: PlanView, site_colours: np.ndarray) -> None:
    frame, xy, radius = view.sites.frame, sheet.place(view.study.site_xy), site_radius(sheet, view)
    is_open = _open(frame)
    numbered = is_open.sum() <= _MOST_NUMBERED_SITES and is_open.any() and frame["stock"].any()
    if not is_open.all():
        size = float(np.clip(sheet.points_wide / 12 / len(frame) ** 0.5, 2, 8))
        candidate: Style = _hollow("s", LIGHT.muted, size) | {"markeredgewidth": 0.55}
        sheet.axes.plot(*xy[~is_open].T, zorder=6.8, **candidate)
        label = "Candidate site" + (", not opened" if view.plan else "")
        sheet.keys.insert(0, Key(label, candidate | {"markersize": 6.5}))
    if not is_open.any():
        return
    fills = to_rgba_array(site_colours) * [0.72, 0.72, 0.72, 1]
    if (hubs := _hubs(view)).any():
        fills[hubs] = to_rgba_array(_HUB)
        sheet.keys.insert(0, Key("Hub, which serves every tier", _DOT | _SQUARE | {"color": _HUB}))
    if numbered:
        for row in frame["stock"][is_open].sort_values().index:  # The fullest end on top.
            _number(sheet, xy[row], frame["stock"][row], fills[row], radius)
    else:
        square: Style = {"marker": "s", "edgecolors": "white", "linewidths": 0.7, "zorder": 10}
        sheet.axes.scatter(xy[is_open, 0], xy[is_open, 1], (1.5 * radius) ** 2, fills[is_open], **square)
    sheet.reserve(xy[is_open], _half_widths(frame, radius)[is_open], radius * 0.85)
    label = "Open site, with its units in stock" if numbered else "Open site"
    sheet.keys.insert(0, Key(label, _DOT | _SQUARE | {"color": "#005280"}))


def _number(sheet: Sheet, xy: np.ndarray, units: int, fill: np.ndarray, size: float) -> None:
    box = {"boxstyle": "round,pad=0.36", "facecolor": fill, "edgecolor": "white", "linewidth": 0.8}
    style = lettering(
        size, "white", fontweight="bold", ha="center", va="center_baseline", bbox=box, zorder=10
    )
    # Thin spaces keep the box of a single digit square.
    sheet.axes.text(xy[0], xy[1], f"\u2009{units}\u2009" if units < 10 else f"{units:,}", **style)


def name_sites(sheet: Sheet, view: PlanView) -> set[str]:
    """Label the open sites, busiest first. Gives all their names."""
    frame, xy, radius = view.sites.frame, sheet.place(view.study.site_xy), site_radius(sheet, view)
    if not (is_open := _open(frame)).any():
        return set()
    gaps = _half_widths(frame, radius) + 0.6
    for row in frame["demand"][is_open].nlargest(_MOST_NUMBERED_SITES).index:
        for gap in (gaps[row], gaps[row] * 1.35):
            if sheet.label(xy[row], frame["name"][row], max(radius, 5.8), LIGHT.ink, gap, fontweight="bold"):
                break
    return set(frame["name"][is_open])


def draw_plants(sheet: Sheet, table: Table, view: PlanView) -> None:
    """A star, which stands above the symbol of a site on the same spot."""
    xy, radius = sheet.place(shapely.get_coordinates(table.geometry)), site_radius(sheet, view)
    depots = sheet.place(view.study.site_xy)[_open(view.sites.frame)]
    star: Style = {"marker": "*", "color": LIGHT.ink, "markeredgecolor": "white", "linestyle": "none"}
    for at, (_, plant) in zip(xy, table.frame.iterrows(), strict=True):
        shared = (np.hypot(*(depots - at).T) < 2 * radius * sheet.km_per_point).any()
        at[1] += shared * (radius + 6) * sheet.km_per_point
        sheet.axes.plot(*at, markersize=17, markeredgewidth=0.7, zorder=11, **star)
        sheet.reserve(at, 6, 6)
        stock = f", {plant['stock']:,} in stock" if "stock" in plant else ""
        sheet.keys.insert(
            0, Key(f"Plant: {plant['name']}{stock}", star | {"markersize": 13, "markeredgewidth": 0})
        )


def name_plants(sheet: Sheet, table: Table, named: set[str]) -> set[str]:
    for xy, name in zip(
        sheet.place(shapely.get_coordinates(table.geometry)), table.frame["name"], strict=True
    ):
        if name not in named:
            sheet.label(xy.tolist(), name, 7, LIGHT.ink, gap=7, fontweight="bold")
    return set(table.frame["name"])


def _hubs(view: PlanView) -> np.ndarray:
    """Where sites serve different tiers, those that serve the loosest."""
    if "tier" not in view.sites.headings:
        return np.zeros(len(view.sites.frame), dtype=bool)
    tier = view.sites.frame["tier"].to_numpy(float, na_value=np.nan)
    return (tier == 1) & (tier > 1).any()


def _open(sites: pd.DataFrame) -> np.ndarray:
    return sites["open"].to_numpy(bool) if "open" in sites else np.zeros(len(sites), dtype=bool)


def _half_widths(sites: pd.DataFrame, radius: float) -> np.ndarray:
    return radius * (0.4 + 0.35 * np.maximum(sites["stock"].astype(str).str.len().to_numpy(), 1.6))


def _hollow(marker: str, colour: str, size: float) -> Style:
    edge = {"markeredgecolor": colour, "markeredgewidth": 0.7, "markerfacecolor": "none"}
    return {"marker": marker, "markersize": size, "linestyle": "none", **edge}
