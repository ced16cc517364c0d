"""The window with thousands of parts: how long each step takes, and the longest that it stands still meanwhile."""

import time
from collections.abc import Callable

from PySide6.QtTest import QTest

from benchmarks.catalogues import catalogue
from benchmarks.window_rig import Row, Stalls, ms, pause, real_window, until
from spl_gui.state import what_if
from spl_gui.state.records import Pick
from spl_gui.window import MainWindow

_SIZES = ((60, 1000, 3000), (150, 5000, 20_000))
_SEARCH_SECONDS = 5  # After the first plan.


def catalogues() -> list[Row]:
    return [row for size in _SIZES for row in _one(*size)]


def _one(sites: int, customers: int, parts: int) -> list[Row]:
    with real_window() as window:
        workspace = window.workspace
        workspace.open(catalogue(sites, customers, parts))
        found = {"solve": _watched(window, lambda: _solve(window))}
        found |= {name: _watched(window, step) for name, step in _steps(window).items()}
    slowest = max(found, key=lambda name: found[name][1])
    return [
        (f"Longest stall, {parts:,} parts", "100 ms", f"{ms(found[slowest][1])}, at: {slowest}"),
        (
            f"Each step to its end (and its stall), {parts:,} parts",
            "",
            ", ".join(f"{name} {seconds:.1f} s ({ms(stall)})" for name, (seconds, stall) in found.items()),
        ),
    ]


def _solve(window: MainWindow) -> None:
    solver = window.workspace.solver
    solver.time_limit = 600
    solver.solve()
    until(lambda: solver.best is not None or not solver.running)
    pause(_SEARCH_SECONDS)
    solver.stop()


def _steps(window: MainWindow) -> dict[str, Callable[[], object]]:
    workspace, tabs, editor = window.workspace, window.tabs, window.inspector.stock
    site = workspace.chosen.plan.stock["site"].mode()[0]
    return {
        "the Stock tab": lambda: tabs.setCurrentWidget(tabs.tables["stock"]),
        "filter it": lambda: tabs.tables["stock"].filter("p1"),
        "select a depot": lambda: workspace.select([Pick("site", site)]),
        "search its parts": lambda: QTest.keyClicks(editor.search, "p12", delay=50),
        "why this level": lambda: editor.lines[0].name.click(),
        "set a level": lambda: editor.lines[0].level.stepUp(),
        "all parts again": lambda: workspace.choose_part(None),
        "close the depot": lambda: what_if.set_status(workspace, [site], "closed"),
        "the Parts tab": lambda: tabs.setCurrentWidget(tabs.tables["parts"]),
        "choose a part": lambda: tabs.tables["parts"].view.selectRow(3),
    }


def _watched(window: MainWindow, step: Callable[[], object]) -> tuple[float, float]:
    stalls, started = Stalls(), time.perf_counter()
    step()
    pause(0.01)
    workspace, why = window.workspace, window.inspector.stock.why
    # The recovery copy goes on meanwhile, as it would for a user.
    until(
        lambda: (
            not workspace.jobs.running and workspace.display.settled and window.map.settled and why.settled
        )
    )
    return time.perf_counter() - started, stalls.end()
