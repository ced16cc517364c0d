"""The open sites' tags and names, with as much room as a picture has for them."""

import numpy as np

from spl_engine.files.drawing.look import lettering
from spl_engine.files.drawing.sheet import PIXEL, MapSheet
from spl_engine.views.map_style.sites import HUB_GAP, SiteStyle
from spl_engine.views.map_style.symbols import Stamp, Symbol
from spl_engine.views.palette import LIGHT, ink_on
from spl_engine.views.plan_view import PlanView

_MOST_NUMBERED_SITES = 130
_TAG_PADDING = 0.36  # Of the lettering's size.


def draw_sites(sheet: MapSheet, view: PlanView, style: SiteStyle, height: float) -> None:
    xy, size = sheet.place(view.study.site_xy), _tag_size(sheet, style)
    # A picture can't be zoomed into, so many candidates are drawn smaller.
    scale = float(np.clip(sheet.points_wide / 90 / len(xy) ** 0.5, 0.4, 1))
    sheet.stamp(style.stamps, xy, height, scale)
    rows = style.order[style.is_open[style.order]][::-1]  # The fullest end on top.
    if len(rows) <= _MOST_NUMBERED_SITES and style.tags:
        for row in rows:
            ring = style.hub_ring if style.is_hub[row] else None
            _tag(sheet, xy[row], style.tags[row], style.square(row), ring, size, height)
    else:
        alike: dict[Symbol, list[int]] = {}
        for row in rows:
            alike.setdefault(style.square(row), []).append(row)
        stamps = [Stamp(np.array(some), symbol) for symbol, some in alike.items()]
        sheet.stamp([*stamps, Stamp(np.flatnonzero(style.is_hub), style.hub_ring)], xy, height, size / 6)
    sheet.reserve(xy[rows], _half_widths(style, size)[rows], size * 0.85)


def name_sites(sheet: MapSheet, view: PlanView, style: SiteStyle) -> set[str]:
    """Label the open sites, busiest first. Gives all their names."""
    frame, xy, size = view.sites.frame, sheet.place(view.study.site_xy), _tag_size(sheet, style)
    if not style.is_open.any():
        return set()
    gaps = _half_widths(style, size) + 0.6
    for row in frame["demand"][style.is_open].nlargest(_MOST_NUMBERED_SITES).index:
        for gap in (gaps[row], gaps[row] * 1.35):
            if sheet.label(xy[row], frame["name"][row], max(size, 5.8), LIGHT.ink, gap, fontweight="bold"):
                break
    return set(frame["name"][style.is_open])


def _tag_size(sheet: MapSheet, style: SiteStyle) -> float:
    """In points: of a tag's lettering, and about half of its height."""
    count = int(style.is_open.sum())
    if count > _MOST_NUMBERED_SITES:
        return 2.5
    return float(np.clip(sheet.points_wide / 12 / (count + 1) ** 0.5, 5, 7.5))


def _tag(
    sheet: MapSheet,
    xy: np.ndarray,
    words: str,
    square: Symbol,
    ring: Symbol | None,
    size: float,
    height: float,
) -> None:
    assert square.fill is not None
    # Thin spaces keep the box of a single digit square.
    words = f"\u2009{words}\u2009" if len(words) == 1 else words
    style = lettering(size, ink_on(square.fill), fontweight="bold", ha="center", va="center_baseline")
    for symbol, gap in ((ring, HUB_GAP * PIXEL), (square, 0)):
        if symbol is not None:
            box = {
                "boxstyle": f"round,pad={_TAG_PADDING + gap / size}",
                "facecolor": symbol.fill or LIGHT.paper,
                "edgecolor": symbol.edge,
                "linewidth": symbol.edge_width * PIXEL,
            }
            sheet.axes.text(xy[0], xy[1], words, bbox=box, zorder=height, **style)


def _half_widths(style: SiteStyle, size: float) -> np.ndarray:
    digits = np.strings.str_len(style.tags or ["0"] * len(style.units))
    return size * (0.4 + 0.35 * np.maximum(digits, 1.6)) + HUB_GAP * PIXEL * style.is_hub
