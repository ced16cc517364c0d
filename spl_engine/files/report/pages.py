"""The report, from its headline figures to its assumptions."""

import datetime
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure as Picture
from reportlab.lib.pagesizes import A4
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import (
    BaseDocTemplate,
    CondPageBreak,
    Flowable,
    Frame,
    KeepTogether,
    PageTemplate,
    Spacer,
)

from spl_engine.errors import counted
from spl_engine.files.atomic import swapped_in
from spl_engine.files.drawing.charts import draw_chart
from spl_engine.files.drawing.look import one_line
from spl_engine.files.drawing.plan_map import draw_legend, draw_map, map_shape
from spl_engine.files.report import blocks
from spl_engine.files.report.blocks import MARGIN, WIDTH
from spl_engine.files.report.typesetting import para
from spl_engine.files.settings_in_force import settings_table
from spl_engine.models import model_named
from spl_engine.solving.ledger import beyond_model, full_total
from spl_engine.solving.plan import Plan
from spl_engine.version import __version__
from spl_engine.views.content import Figure
from spl_engine.views.plan_view import PlanView
from spl_engine.views.text import labelled, leads_of, short_money, written
from spl_engine.watching import checkpoint

MOST_SITES, MOST_ROWS = 300, 25
_MOST_WARNINGS = _MOST_CLASSES = 5
_NOT_FOR_A_MANAGER = ("open", "status", "lon", "lat", "x", "y")
_CUT_SHORT = {
    "time_limit": "The search ended at its time limit.",
    "cancelled": "The search was stopped before it had finished.",
}


def write_report(view: PlanView, target: Path) -> None:
    plan = view.plan
    assert plan is not None
    story = [*_front(view, plan), *_service(view), *_sites(view), *_details(view)]
    story += [*_charts(view), *_assumptions(view, plan)]
    frame = Frame(MARGIN, MARGIN + 8, WIDTH, A4[1] - 2 * MARGIN - 8, 0, 0, 0, 0)
    page = PageTemplate(frames=[frame], onPage=partial(_footer, view.study.name))
    with swapped_in(target) as draft, draft.open("wb") as file:
        about = {"title": one_line(view.study.name), "author": "", "creator": f"SPL Planner {__version__}"}
        BaseDocTemplate(file, pagesize=A4, pageTemplates=[page], subject="", **about).build(story)


def _footer(name: str, canvas: Canvas, document: BaseDocTemplate) -> None:
    left = para(f"{one_line(name)} · SPL Planner · {datetime.date.today().isoformat()}", "label")
    for line in (left, para(document.page, "label", right=True)):
        line.wrapOn(canvas, WIDTH, 20)
        line.drawOn(canvas, MARGIN, MARGIN - 16)


def _heading(title: str, room: float = 110) -> list[Flowable]:
    return [CondPageBreak(room), para(title, "heading")]


def _front(view: PlanView, plan: Plan) -> Iterator[Flowable]:
    currency, model = view.study.settings.currency, model_named(plan.model)
    yield para(view.study.name, "title", most=120)
    yield para(f"{model.title}: {model.question}", "lead")
    yield blocks.tiles(
        [
            (short_money(full_total(plan), currency), "a year"),
            (f"{len(plan.sites):,}", f"of {counted(len(view.study.sites), 'site')} open"),
            (f"{plan.units:,}", "units in stock")
            if plan.stock_value is None
            else (short_money(plan.stock_value, currency), f"of stock, in {counted(plan.units, 'unit')}"),
            (view.presentation.service, "service"),
        ]
    )
    warnings = leads_of(plan.warnings, _MOST_WARNINGS)
    if not plan.meets_targets:
        warnings.insert(0, "This plan misses a target. The notes at the end say which.")
    headline = [para(line, "label") for line in _headline(view)]
    yield from (*headline, Spacer(0, 6)) if headline else ()
    yield from (para(warning, "warning") for warning in warnings)
    parts = [part for part in view.cost_split if part.value]
    yield blocks.picture(_map(view, 530 - 16 * len(parts) - 18 * len(warnings) - 12 * len(headline)), dpi=260)
    bars = blocks.cost_bars(parts, full_total(plan), currency)
    yield KeepTogether(
        [
            para("Cost a year", "heading"),
            bars,
            para(_proof(plan, view.presentation.result, currency), "caption"),
        ]
    )


def _headline(view: PlanView) -> Iterator[str]:
    """What the model asks to have beside the stock and the service."""
    shown, currency = view.presentation, view.study.settings.currency
    classes = [Figure(name, words) for name, words in view.class_service.items() if shown.beside("service")]
    for figures in (shown.beside("stock"), classes[:_MOST_CLASSES], shown.beside("service")):
        if figures:
            yield " · ".join(labelled(figure, currency) for figure in figures)


def _map(view: PlanView, tallest: float) -> Picture:
    """The map above its legend, in about `tallest` points."""
    height = float(np.clip(WIDTH / map_shape(view), 280, tallest - 50))
    figure = Picture((WIDTH / 72, height / 72), dpi=72)
    axes = figure.add_axes((0.001, 0, 0.998, 1))
    legend = draw_legend(figure, draw_map(axes, view), 7, 36, loc="lower left", ncols=3, columnspacing=2.2)
    # The legend's height is known only now. The figure grows by it, and the map keeps its size.
    whole = height + legend.get_window_extent().height + 10
    figure.set_figheight(whole / 72)
    axes.set_position((0.001, 1 - (height + 0.5) / whole, 0.998, height / whole))
    return figure


def _proof(plan: Plan, result: str, currency: str | None) -> str:
    if plan.status == "evaluated":
        return "This plan was priced as given, with no search for a cheaper one."
    sentences = [f"Result: {result}."]
    if plan.lower_bound is not None:
        least = written(plan.lower_bound + beyond_model(plan), "money", currency)
        rivals = f"plan {plan.bound_scope}".strip()
        sentences.append(f"Under these settings, no {rivals} that meets the targets costs less than {least}.")
    return " ".join([*sentences, _CUT_SHORT.get(plan.stopped, "")]).strip()


def _service(view: PlanView) -> Iterator[Flowable]:
    study, currency = view.study, view.study.settings.currency
    yield from _heading("Service", room=200)
    calls = view.calls.sum()
    met = "meets" if view.plan and view.plan.meets_targets else "does not meet"
    yield para(
        f"The study has {counted(len(study.customers), 'customer')}, who make "
        f"{written(calls, 'count' if calls >= 100 else 'number')} calls a year for "
        f"{view.parts_covered} {'part' if len(study.parts) == 1 else 'parts'}. The plan {met} its targets. "
        f"Service: {view.presentation.service}."
    )
    if unserved := int(view.customers.frame["unserved"].sum()):
        yield para(
            f"Out of reach: {counted(unserved, 'customer')}, marked with a cross on the map.", "warning"
        )
    by_class = [Figure(f"Service, {name}", words) for name, words in view.class_service.items()]
    if figures := [*by_class, *view.presentation.figures]:
        yield blocks.figure_list(figures, currency)


def _charts(view: PlanView) -> Iterator[Flowable]:
    for chart in view.charts:
        checkpoint("Drawing the report's charts")
        figure = Picture((WIDTH / 72, 2.85))
        draw_chart(figure, chart, currency=view.study.settings.currency)
        yield blocks.captioned(blocks.picture(figure, dpi=200), chart.caption)


def _sites(view: PlanView) -> Iterator[Flowable]:
    sites = view.sites
    if not view.is_open.any():
        return
    frame = sites.frame[sites.frame["open"]].sort_values("demand", ascending=False, kind="stable")
    columns = [name for name in frame if name in sites.headings and name not in _NOT_FOR_A_MANAGER]
    if frame["id"].equals(frame["name"]):
        columns.remove("id")
    yield from _heading("Open sites, busiest first")
    yield from blocks.table(replace(sites, frame=frame[columns]), view.study.settings.currency, MOST_SITES)


def _details(view: PlanView) -> Iterator[Flowable]:
    for table in view.presentation.tables:
        if table.ranked_by and len(table.frame) > MOST_ROWS:
            title = f"{table.title}, by {table.heading(table.ranked_by).title.lower()}"
            table = replace(table, title=title, frame=table.frame.nlargest(len(table.frame), table.ranked_by))
        if len(table.frame):
            yield from _heading(table.title)
            yield from blocks.table(table, view.study.settings.currency, MOST_ROWS)


def _assumptions(view: PlanView, plan: Plan) -> Iterator[Flowable]:
    yield from _heading("Assumptions and notes")
    standing = "Calls arrive at random at a steady rate, and each unit used is reordered at once."
    yield from (para(note, bullet="•") for note in (*plan.notes, standing))
    groups = settings_table(view).frame.groupby("group", sort=False)
    listing = blocks.grouped_list(
        {name: (rows["setting"] + ": " + rows["value"]).tolist() for name, rows in groups}
    )
    yield KeepTogether([para("Settings", "heading"), listing])
