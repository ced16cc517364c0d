"""The map, edits and tables, with 20,000 made-up customers and their assignment lines."""

import statistics
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from PySide6.QtCore import QEvent, QPoint, QPointF, Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from benchmarks.harness import measured
from benchmarks.window_rig import Row, ms, real_window, settle, until
from spl_engine import api
from spl_engine.solving.plan import Decisions
from spl_gui.state import what_if
from spl_gui.state.records import KeptPlan
from spl_gui.window import MainWindow

CUSTOMERS = 20_000
_LEFT = Qt.MouseButton.LeftButton


def large_plan(parts: int) -> KeptPlan:
    """Customers scattered around those of the United States sample, served from every third of its sites."""
    sample, random = api.load("united_states"), np.random.default_rng(0)
    xy = random.choice(sample.customer_xy, CUSTOMERS) + random.normal(0, 0.25, (CUSTOMERS, 2))
    customers = pd.DataFrame({"id": [f"C{row}" for row in range(CUSTOMERS)], "x": xy[:, 0], "y": xy[:, 1]})
    study = sample.with_settings({"design.window_hours": 24}).with_tables(
        customers=customers.assign(demand=random.gamma(2, 0.5, CUSTOMERS)),
        parts=sample.tables.parts.iloc[:parts].assign(share=1 / parts, window_hours=np.nan),
        demand=None,
    )
    plan = api.evaluate_decisions(study, Decisions(sites=study.sites[["id"]].iloc[::3]), "design")
    return KeptPlan("Large", plan, study)


def scale() -> list[Row]:
    with measured() as whole, real_window() as window:
        _open(window, large_plan(1))
        rows = [*_moving(window), _redraw(window), *_pointing(window), _edits(window, "1 part")]
        _open(window, large_plan(20))
        rows += [_edits(window, "20 parts, 400,000 assignments"), *_table(window)]
    return [*rows, ("Peak memory through all of these", "1 GB", f"{whole.peak_mb:,.0f} MB")]


def _open(window: MainWindow, kept: KeptPlan) -> None:
    window.workspace.open(kept.study, [kept])
    settle(window)


def _timed(act: Callable[[], object]) -> float:
    """To the end of the painting that it causes."""
    started = time.perf_counter()
    act()
    QApplication.processEvents()
    QApplication.processEvents()
    return time.perf_counter() - started


def _spread(times: list[float]) -> str:
    return f"{ms(statistics.median(times))} median, {ms(np.quantile(times, 0.95))} at the 95th percentile"


def _frames(steps: list[Callable[[], object]]) -> list[float]:
    """At 60 a second, so that the redraws in the background go on as they would for a user."""
    times = []
    for step in steps:
        times.append(_timed(step))
        due = time.perf_counter() + 1 / 60 - times[-1]
        until(lambda due=due: time.perf_counter() >= due)
    return times


def _moving(window: MainWindow) -> list[Row]:
    canvas, start = window.map, QPoint(400, 200)
    path = [start + QPoint(int(90 * np.sin(turn)), int(60 * np.cos(turn))) for turn in np.arange(90) / 9]
    QTest.mousePress(canvas, _LEFT, pos=start)
    panning = _frames([lambda at=at: QTest.mouseMove(canvas, at) for at in path])
    QTest.mouseRelease(canvas, _LEFT, pos=path[-1])
    zooming = _frames([lambda by=by: canvas.zoom(by) for by in [1.05] * 45 + [1 / 1.05] * 45])
    canvas.fit()
    settle(window)
    return [("A frame of a pan", "16 ms", _spread(panning)), ("A frame of a zoom", "16 ms", _spread(zooming))]


def _redraw(window: MainWindow) -> Row:
    """Each from a new viewport, so the ground is drawn again too."""
    canvas, times = window.map, []
    for _ in range(9):
        canvas.viewport, before = (
            replace(canvas.viewport, scale=canvas.viewport.scale * 1.002),
            canvas.picture,
        )
        times.append(
            until(lambda before=before: canvas.picture is not before or (canvas.settled and canvas.redraw()))
        )
    baseline = statistics.median(_with_matplotlib(window))
    return (
        "A full redraw",
        "100 ms",
        f"{ms(statistics.median(times))} (matplotlib, points and lines alone: {ms(baseline)})",
    )


def _with_matplotlib(window: MainWindow) -> list[float]:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.collections import LineCollection
    from matplotlib.figure import Figure

    scene = window.map.picture.order.scene
    site = scene.view.main_site
    figure = Figure(figsize=(window.map.width() / 100, window.map.height() / 100), dpi=100)
    axes, canvas = figure.add_axes((0, 0, 1, 1)), FigureCanvasAgg(figure)
    colours = scene.colouring.customers.tolist()
    ends = np.stack([scene.site_xy[site], scene.customer_xy], axis=1)
    axes.add_collection(LineCollection(ends, colors=colours, linewidths=0.7, alpha=0.2))
    axes.scatter(*scene.customer_xy.T, c=colours, s=4 * scene.study.demand.by_customer)
    return [_timed(canvas.draw) for _ in range(3)]


def _pointing(window: MainWindow) -> list[Row]:
    canvas, scene = window.map, window.map.picture.order.scene
    places = np.vstack([scene.customer_xy[:30], scene.site_xy[scene.view.is_open][:30]])
    points = [QPoint(*at) for at in canvas.viewport.to_screen(places).round().astype(int).tolist()]
    points = [at for at in points if not canvas.on_legend(at)]
    none, keys = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier
    moves = [QMouseEvent(QEvent.Type.MouseMove, at, at, none, none, keys) for at in map(QPointF, points)]
    hovering = _frames([partial(QApplication.sendEvent, canvas, move) for move in moves])
    clicking = _frames([lambda at=at: QTest.mouseClick(canvas, _LEFT, pos=at) for at in points])
    canvas.browse.escape()
    settle(window)
    return [
        ("Hover", "30 ms", _spread(hovering)),
        ("Click, with the inspector and the table", "30 ms", _spread(clicking)),
    ]


def _edits(window: MainWindow, size: str) -> Row:
    """From the edit until its cost is in the summary."""
    workspace = window.workspace
    study, times = workspace.study, {}
    sites, part = study.sites["id"], study.parts["id"][0]
    for name, edit in {
        "close a site": lambda: what_if.set_status(workspace, [sites[0]], "closed"),
        "open one": lambda: what_if.set_status(workspace, [sites[1]], "open"),
        "move a customer": lambda: what_if.serve_from(workspace, ["C7"], sites[3]),
        "set a level": lambda: what_if.set_level(workspace, sites[3], part, 99),
    }.items():
        before = window.summary.plan
        times[name] = _timed(edit) + until(lambda before=before: window.summary.plan is not before)
        settle(window)
        assert workspace.display.shown.standing == "what_if"
        workspace.history.undo()
        settle(window)
    return (
        f"An edit priced, {size}",
        "200 ms",
        ", ".join(f"{name} {ms(each)}" for name, each in times.items()),
    )


def _table(window: MainWindow) -> list[Row]:
    page = window.tabs.tables["assignments"]
    window.tabs.setCurrentWidget(page)
    settle(window)
    view = page.view
    assert view.rows.rowCount() == 400_000
    sorting = [
        _timed(lambda column=column: view.sortByColumn(column, Qt.SortOrder.DescendingOrder))
        for column in range(view.rows.columnCount())
    ]
    view.rows.show(replace(view.rows.table))  # Sorting has left it nothing to work out.
    filtering = [_timed(lambda words=words: page.filter(words)) for words in ("c12", "dallas", "7")]
    return [
        ("400,000 rows sorted, by the slowest column", "1 s", ms(max(sorting))),
        ("400,000 rows filtered, at the slowest", "1 s", ms(max(filtering))),
    ]
