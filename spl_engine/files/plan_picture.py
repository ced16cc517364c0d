"""The plan as one PNG: its map, beside the headline figures and the legend."""

import textwrap
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from spl_engine.files.atomic import swapped_in
from spl_engine.files.drawing.look import LIGHT, lettering, one_line, save_png
from spl_engine.files.drawing.plan_map import draw_legend, draw_map, map_shape
from spl_engine.models import model_named
from spl_engine.solving.ledger import full_total
from spl_engine.views.plan_view import PlanView
from spl_engine.views.text import labelled, leads_of, short_money, size_of, written

DPI = 200
# In points.
_HEIGHT, _PANEL, _EDGE = 590, 215, 18
_WARNING, _CAUTION = "#b3261e", "#9a5b00"
_MOST_LINES = 3


def write_picture(view: PlanView, target: Path) -> None:
    figure = picture_of(view)
    with swapped_in(target) as draft:
        save_png(figure, draft, DPI)


def picture_of(view: PlanView) -> Figure:
    map_width = _HEIGHT * float(np.clip(map_shape(view), 0.8, 1.55))
    width = map_width + _PANEL + 2 * _EDGE
    figure = Figure((width / 72, _HEIGHT / 72), dpi=72, facecolor=LIGHT.paper)
    keys = draw_map(figure.add_axes((0, 0, map_width / width, 1)), view)
    panel = _Panel(figure, map_width + _EDGE, view.study.settings.currency)
    panel.write(view.study.name, 17, bold=True)
    if view.plan is not None:
        _headlines(panel, view)
        _cost_split(panel, view)
    corner = ((map_width + _EDGE) / width, _EDGE / _HEIGHT)
    size = float(np.clip((panel.top - 2 * _EDGE) / (1.9 * len(keys)), 5.5, 8.5))
    legend = draw_legend(figure, keys, size, int(330 / size), loc="lower left", bbox_to_anchor=corner)
    if view.plan is not None:
        _busiest_sites(panel, view, floor=legend.get_window_extent().y1 + _EDGE)
    return figure


class _Panel:
    """A column of text, written from the top down."""

    def __init__(self, figure: Figure, left: float, currency: str | None) -> None:
        self._figure, self._left, self.currency = figure, left, currency
        self._points = figure.dpi_scale_trans
        self.top: float = _HEIGHT - _EDGE

    def write(
        self, words: str, size: float, colour: str = LIGHT.ink, bold: bool = False, after: float = 3
    ) -> None:
        for line in textwrap.wrap(one_line(words, 300), _letters(size, bold), max_lines=3, placeholder="…"):
            self.top -= size * 1.25
            self.put(0, line, size, colour, fontweight="bold" if bold else "normal")
        self.top -= after

    def put(self, x: float, words: str, size: float, colour: str, **more: str) -> None:
        at = ((self._left + x) / 72, self.top / 72)
        self._figure.text(*at, words, transform=self._points, **lettering(size, colour, **more))

    def bar(self, share: float, colour: str) -> None:
        corner = (self._left / 72, self.top / 72)
        self._figure.add_artist(
            Rectangle(corner, share * _PANEL / 72, 4 / 72, transform=self._points, color=colour, linewidth=0)
        )


def _letters(size: float, bold: bool = False) -> int:
    """How many fit across the panel."""
    return int(_PANEL / size / (0.7 if bold else 0.59))


def _headlines(panel: _Panel, view: PlanView) -> None:
    plan = view.plan
    assert plan is not None
    panel.write(model_named(plan.model).question, 8.5, LIGHT.muted, after=14)
    panel.write(short_money(full_total(plan), panel.currency), 19, bold=True, after=2)
    panel.write(f"a year, {view.presentation.result}", 8.5, LIGHT.muted, after=10)
    size = size_of(plan)
    for line in [size] if len(size) <= _letters(10.5) else size.split(" · "):
        panel.write(line, 10.5)
    for figure in (split := view.presentation.beside("stock")):
        panel.write(labelled(figure, panel.currency), 8, LIGHT.muted, after=5 * (figure is split[-1]))
    panel.write(view.presentation.service, 10.5)
    beside = view.presentation.beside("service")
    for name, words in list(view.class_service.items())[: _MOST_LINES + len(beside)]:
        panel.write(f"{name}: {words}", 8, LIGHT.muted, after=0)
    for figure in beside:
        panel.write(labelled(figure), 8, LIGHT.muted, after=0)
    panel.top -= 3
    if not plan.meets_targets:
        panel.write("This plan misses a target.", 10.5, _WARNING, bold=True)
    for warning in leads_of(plan.warnings, _MOST_LINES):
        panel.write(warning, 8, _CAUTION, after=2)
    panel.top -= 8


def _cost_split(panel: _Panel, view: PlanView) -> None:
    parts = [part for part in view.cost_split if part.value]
    total = sum(float(part.value) for part in parts)
    for part in parts:
        panel.top -= 15
        panel.put(0, part.label, 8.5, LIGHT.ink)
        panel.put(
            _PANEL, written(part.value, "count" if total >= 1000 else "money"), 8.5, LIGHT.ink, ha="right"
        )
        panel.top -= 8
        panel.bar(1, LIGHT.grid)
        panel.bar(float(part.value) / total, "#46617d")


def _busiest_sites(panel: _Panel, view: PlanView, floor: float) -> None:
    """As many as there is room for above `floor`."""
    sites = view.sites.frame[view.sites.frame["open"]]
    shown = sites.nlargest(max(int((panel.top - floor - 32) // 13), 0), "demand")
    if len(shown) < min(len(sites), 3) or sites.empty:
        return
    panel.top -= 17
    title = "Open sites" if len(shown) == len(sites) else "Busiest sites"
    valued = "stock_value" in view.sites.headings
    rows = [(title, "Units", "Stock value") if valued else (title, "Calls a year", "Units")]
    for site in shown.itertuples():
        figures = (site.stock, site.stock_value) if valued else (site.demand, site.stock)
        rows.append((site.name, written(figures[0], "count"), written(figures[1], "count")))
    for row, (name, first, second) in enumerate(rows):
        colour = LIGHT.ink if row else LIGHT.muted
        panel.top -= 13
        panel.put(0, one_line(name, 24), 8, colour)
        panel.put(_PANEL - (58 if valued else 42), first, 8, colour, ha="right")
        panel.put(_PANEL, second, 8, colour, ha="right")
