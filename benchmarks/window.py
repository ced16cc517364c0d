"""The window's speed and memory:
`python -m benchmarks.window [NAME ...]`.

The names are launch, scale, catalogues, solving, sliders and rounds. It uses the display, or else draws offscreen.
"""

import gc
import statistics
import sys
import threading
import time

import psutil
import shiboken6

from benchmarks.harness import print_table
from benchmarks.window_catalogues import catalogues
from benchmarks.window_launch import launch
from benchmarks.window_rig import Row, Stalls, application, ms, pause, real_window, settle, until
from benchmarks.window_scale import scale
from spl_engine import api
from spl_engine.bundled import samples
from spl_engine.models import MODELS
from spl_gui.models.coverage import TierSliders

_SEARCH_SECONDS = 4.0
_ROUNDS = 100


def solving() -> list[Row]:
    """The United States under each model, stopped some seconds after its first plan."""
    stalls, stops = {}, {}
    for model in MODELS:
        api.solve(api.load("nigeria"), model, time_limit=1)  # Compiles, where the cache is cold.
    with real_window() as window:
        workspace, solver = window.workspace, window.workspace.solver
        workspace.open(api.load("united_states"))
        for model in MODELS:
            workspace.choose_model(model)
            settle(window)
            watch, kept = Stalls(), len(workspace.plans)
            solver.solve(sites_of=workspace.plans[1] if model in ("sharing", "contracts") else None)
            until(lambda: solver.best is not None or not solver.running)
            end = time.perf_counter() + _SEARCH_SECONDS
            until(lambda end=end: not solver.running or time.perf_counter() > end)
            if solver.running:
                solver.stop()
                stops[model] = until(lambda: not solver.running)
            settle(window)
            stalls[model] = watch.end()
            assert len(workspace.plans) == kept + 1, workspace.notice
            until(lambda: all(thread.name != "spl-job" for thread in threading.enumerate()))
    return [
        ("Longest stall while solving the United States", "100 ms", _each(stalls)),
        ("Stop, until the best plan is kept", "500 ms", _each(stops)),
    ]


def sliders() -> list[Row]:
    """From a step of the strictest tier's slider until its hexagons are on the map."""
    times = {}
    with real_window() as window:
        workspace, canvas = window.workspace, window.map
        for name in samples():
            workspace.open(api.load(name))
            workspace.solver.time_limit = 2
            workspace.solver.solve("coverage")
            settle(window)
            slider, steps = window.findChild(TierSliders).rows[-1].limit, []
            for _ in range(5):
                started, before = time.perf_counter(), canvas.picture.order.scene.features.table("hexagon")
                slider.setValue(slider.value() - 1)
                until(lambda old=before: canvas.picture.order.scene.features.table("hexagon") is not old)
                canvas.repaint()
                steps.append(time.perf_counter() - started)
                settle(window)
            times[name] = statistics.median(steps)
    return [("A step of a tier's slider, until the hexagons are drawn", "100 ms", _each(times))]


def rounds() -> list[Row]:
    """Each round makes a window, opens Nigeria, solves it for a moment, draws the plan and closes."""
    process, sizes, threads = psutil.Process(), [], []
    for _ in range(_ROUNDS):
        with real_window() as window:
            window.workspace.solver.time_limit = 0.1
            window.studies.open("nigeria")
            settle(window)
            assert window.workspace.plans, window.workspace.notice
        shiboken6.delete(window)
        del window
        pause(0.01)
        gc.collect()
        sizes.append(process.memory_info().rss / 2**20)
        threads.append(process.num_threads())
    marks = (9, _ROUNDS // 2 - 1, _ROUNDS - 1)
    found = "; ".join(f"after {at + 1}: {sizes[at]:.0f} MB, {threads[at]} threads" for at in marks)
    return [(f"{_ROUNDS} rounds of open, solve and close", "level", found)]


def _each(times: dict[str, float]) -> str:
    return ", ".join(f"{name} {ms(seconds)}" for name, seconds in times.items())


if __name__ == "__main__":
    application()
    # `scale` comes early, since its memory is that of the whole process.
    benchmarks = {each.__name__: each for each in (launch, scale, catalogues, solving, sliders, rounds)}
    rows = [row for name in sys.argv[1:] or benchmarks for row in benchmarks[name]()]
    print_table(("what", "target", "measured"), rows)
