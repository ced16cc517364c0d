"""Draw a `Chart`, for the window and the report alike."""

import textwrap
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from spl_engine.files.drawing.look import Style, lettering, one_line
from spl_engine.views.content import Chart, Heading, Mark
from spl_engine.views.palette import LIGHT, Palette
from spl_engine.views.text import short_money, written

_SIZE = 8.5
_LINE_STYLES = ("-", "--", "-.", ":")
_MARKERS = "osD^vP"
_MOST_MARKED_POINTS = 25
_MOST_LABELLED_BARS = 12
_MOST_NAMED_CATEGORIES = 30


def draw_chart(
    figure: Figure, chart: Chart, look: Palette = LIGHT, currency: str | None = None, title: bool = True
) -> Axes:
    """Replace what the figure shows. Its caption is left to the caller, who can wrap it as real text."""
    figure.clear()
    figure.set_facecolor(look.paper)
    figure.set_layout_engine("constrained")
    axes = figure.add_subplot(facecolor=look.paper)
    if chart.logarithmic:
        axes.set(xscale="log", yscale="log")
    width = figure.get_figwidth()
    by_name = chart.kind in ("bar", "stacked") or any(isinstance(x, str) for s in chart.series for x in s.x)
    names = list(dict.fromkeys(x for series in chart.series for x in series.x)) if by_name else []
    handles = (_bars if chart.kind in ("bar", "stacked") else _curves)(axes, chart, names, look)
    for mark in chart.marks:
        _mark(axes, mark, look, rising=chart.choosable)
    _frame(axes, look)
    _scale(axes.yaxis, chart.y, look, currency)
    _scale(axes.xaxis, chart.x, look, currency)
    if by_name:
        _name_categories(axes, [written(name, chart.x.format) for name in names], width, look)
    if title:
        heading = textwrap.fill(one_line(chart.title, 200), max(int(width * 10.5), 20))
        figure.suptitle(heading, x=0.012, ha="left", **lettering(10, look.ink, fontweight="bold"))
    if len(handles) > 1:
        _legend(figure, handles, [one_line(series.name, 36) for series in chart.series], width, look)
    return axes


def pixel_boxes(axes: Axes, chart: Chart) -> list[np.ndarray]:
    """Once drawn: for each series, the left, top, right and bottom of each point or bar. NaN is a gap."""
    height, found = axes.figure.bbox.height, []
    for index, series in enumerate(chart.series):
        boxes = np.full((len(series.y), 4), np.nan)
        drawn = np.isfinite(np.asarray(series.y, dtype=float))
        if chart.kind in ("bar", "stacked"):
            extents = [bar.get_window_extent().extents for bar in axes.containers[index]]
            boxes[drawn] = np.reshape(extents, (-1, 4))
        else:
            boxes[drawn] = np.tile(axes.transData.transform(axes.lines[index].get_xydata()), 2)[drawn]
        found.append(boxes[:, [0, 3, 2, 1]] * (1, -1, 1, -1) + (0, height, 0, height))
    return found


def _bars(axes: Axes, chart: Chart, names: list, look: Palette) -> list[Artist]:
    place = {name: row for row, name in enumerate(names)}
    stacked, count = chart.kind == "stacked", max(len(chart.series), 1)
    width = 0.62 if stacked or count == 1 else 0.8 / count
    above, below, drawn = np.zeros(len(names)), np.zeros(len(names)), np.zeros(len(names), dtype=bool)
    handles: list = []
    for index, series in enumerate(chart.series):
        at, y = np.array([place[x] for x in series.x], dtype=int), np.asarray(series.y, dtype=float)
        at, y = at[np.isfinite(y)], y[np.isfinite(y)]
        x = at + (0 if stacked else (index - (count - 1) / 2) * width)
        base = np.where(y < 0, below[at], above[at]) if stacked else 0
        handles.append(axes.bar(x, y, width * 0.96, base, color=look.colour(index), linewidth=0, zorder=2))
        above[at] += np.maximum(y, 0)
        below[at] += np.minimum(y, 0)
        drawn[at] = True
        if not stacked and len(names) * count <= _MOST_LABELLED_BARS:
            _label_bars(axes, x, y, y, chart.y, look)
    if stacked and len(names) <= _MOST_LABELLED_BARS:
        _label_bars(axes, np.flatnonzero(drawn), above[drawn], (above + below)[drawn], chart.y, look)
    axes.use_sticky_edges = False
    axes.margins(y=0.12)
    if not below.any() and above.any():
        axes.set_ylim(0, max([axes.get_ylim()[1], *(1.12 * mark.y for mark in chart.marks if mark.y)]))
    return handles


def _label_bars(
    axes: Axes, x: np.ndarray, top: np.ndarray, values: np.ndarray, y: Heading, look: Palette
) -> None:
    for at, height, value in zip(x, top, values, strict=True):
        axes.annotate(
            short_money(value) if y.format == "money" else written(value, _numeric(y).format),
            (at, height),
            (0, 2 if height >= 0 else -2),
            textcoords="offset points",
            ha="center",
            va="bottom" if height >= 0 else "top",
            bbox={"facecolor": look.paper, "edgecolor": "none", "pad": 0.5, "alpha": 0.8},
            **lettering(_SIZE - 1, look.ink, zorder=5),
        )


def _curves(axes: Axes, chart: Chart, names: list, look: Palette) -> list[Artist]:
    place = {name: row for row, name in enumerate(names)}
    handles: list[Artist] = []
    dot = float(np.clip(110 / (sum(len(series.x) for series in chart.series) + 1) ** 0.45, 1.4, 3))
    for index, series in enumerate(chart.series):
        x = np.asarray([place[name] for name in series.x] if names else series.x, dtype=float)
        few, scatter = len(x) <= _MOST_MARKED_POINTS or chart.choosable, chart.kind == "scatter"
        handles += axes.plot(
            x,
            np.asarray(series.y, dtype=float),
            color=look.colour(index),
            linestyle="none" if scatter else _LINE_STYLES[index % len(_LINE_STYLES)],
            linewidth=1.8,
            drawstyle="steps-post" if chart.kind == "step" else "default",
            marker=_MARKERS[index % len(_MARKERS)] if scatter or (few and chart.kind == "line") else "",
            markersize=4 if few else dot,
            markeredgewidth=0,
            alpha=0.7 if scatter and not few else 1,
            zorder=3,
        )
        # A point that has no value yet keeps its place along the axis.
        axes.update_datalim(np.column_stack([x, np.ones(len(x))]), updatey=False)
    axes.margins(x=0.04, y=0.04 if chart.logarithmic else 0.1)
    return handles


def _mark(axes: Axes, mark: Mark, look: Palette, rising: bool) -> None:
    """A `rising` curve leaves room above a point, and to its left."""
    rule: Style = {"color": look.muted, "linewidth": 0.9, "linestyle": (0, (4, 3)), "zorder": 4}
    words = lettering(_SIZE - 0.5, look.ink, textcoords="offset points", zorder=6, in_layout=False)
    words["bbox"] = {"facecolor": look.paper, "edgecolor": "none", "pad": 1, "alpha": 0.75}
    label = one_line(mark.label, 40)
    if mark.x is not None and mark.y is not None:
        axes.plot(mark.x, mark.y, "o", markersize=7.5, markerfacecolor="none", color=look.ink, zorder=5)
    elif mark.x is not None:
        axes.axvline(mark.x, **rule)
    elif mark.y is not None:
        axes.axhline(mark.y, **rule)
        axes.annotate(label, (1, mark.y), (-2, 3), xycoords=("axes fraction", "data"), ha="right", **words)
    if mark.x is None:
        return
    # The words go on the side that has the room.
    leftwards = mark.x > sum(axes.get_xlim()) / 2
    words |= {"ha": "right" if leftwards else "left", "va": "top"}
    if mark.y is None:
        offset = (-4 if leftwards else 4, -2)
        axes.annotate(label, (mark.x, 1), offset, xycoords=("data", "axes fraction"), **words)
    else:
        low = mark.y < np.dot(axes.get_ylim(), [0.8, 0.2]) or (rising and leftwards)
        offset = (-6 if leftwards else 6, 14 if low else -6)
        axes.annotate(label, (mark.x, mark.y), offset, **words)


def _frame(axes: Axes, look: Palette) -> None:
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(look.muted)
    axes.grid(axis="y", color=look.grid, linewidth=0.8)
    axes.set_axisbelow(True)
    axes.tick_params(colors=look.muted, labelsize=_SIZE, length=3)
    axes.tick_params(axis="y", length=0)


def _scale(axis: Axis, heading: Heading, look: Palette, currency: str | None) -> None:
    unit = f" ({currency})" if currency and heading.format == "money" else ""
    axis.set_label_text(one_line(heading.title) + unit, **lettering(_SIZE, look.muted))
    if axis.get_scale() == "log":
        decades = np.ptp(np.log10(axis.get_view_interval()))
        axis.set_major_locator(LogLocator(subs=(1,) if decades > 2 else (1, 2, 5)))
        axis.set_minor_locator(NullLocator())
    else:
        whole = heading.format == "count"
        axis.set_major_locator(
            MaxNLocator("auto", steps=[1, 2, 5, 10], integer=whole, min_n_ticks=1 if whole else 3)
        )
    axis.set_major_formatter(FuncFormatter(_tick_writer(axis, heading)))


def _tick_writer(axis: Axis, heading: Heading) -> Callable[[float, int], str]:
    def write(value: float, _: int) -> str:
        value = round(value, 12) + 0.0
        if heading.format == "share":
            return f"{value * 100:.6g}%"
        largest = value if axis.get_scale() == "log" else np.abs(axis.get_view_interval()).max()
        for size, suffix, least in ((1e9, "bn", 1e9), (1e6, "M", 1e6), (1e3, "k", 1e4)):
            if value and largest >= least:
                return f"{value / size:,.6g} {suffix}"
        return f"{value:,.6g}"

    return write


def _name_categories(axes: Axes, names: Sequence[str], inches: float, look: Palette) -> None:
    every = -(-len(names) // _MOST_NAMED_CATEGORIES) or 1
    shown = [one_line(name, 40) for name in names[::every]]
    room = int((inches - 0.9) * 13 / max(len(shown), 1))
    fits = all(len(word) <= room for name in shown for word in name.split()) and room >= 3
    labels = [textwrap.fill(name, room) if fits else one_line(name, 18) for name in shown]
    slant: Style = {} if fits else {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    axes.set_xticks(range(0, len(names), every), labels, **lettering(_SIZE - 0.5, look.ink), **slant)
    axes.set_xlim(-0.6, max(len(names), 1) - 0.4)
    axes.tick_params(axis="x", length=0)


def _legend(figure: Figure, handles: list[Artist], names: list[str], inches: float, look: Palette) -> None:
    columns = int(np.clip(inches // (0.6 + 0.075 * max(map(len, names))), 1, len(names)))
    # The names go in afterwards: matplotlib would hide one that starts with an underscore.
    legend = figure.legend(
        handles, ["-"] * len(names), loc="outside lower center", ncols=columns, frameon=False, fontsize=_SIZE
    )
    for handle in legend.get_lines():
        handle.set(markersize=max(handle.get_markersize(), 4), alpha=1)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, **lettering(_SIZE, look.ink))


def _numeric(heading: Heading) -> Heading:
    return Heading(heading.title, "number") if heading.format == "text" else heading
