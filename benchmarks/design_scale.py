"""Design at scale, and its waits: `python -m benchmarks.design_scale [largest] [scaling] [waits]`.

Each measurement has a process of its own, so that its memory and its compiling are its own.
"""

import gc
import os
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd

import spl_engine
from benchmarks.harness import measured, print_table
from spl_engine.editing import edits
from spl_engine.editing.pins import Pins
from spl_engine.editing.what_if import price_what_if
from spl_engine.models.design.instance import build
from spl_engine.models.design.rules import Rules
from spl_engine.study.study import Study
from tests.models.design.studies import generated

_TITLES = ["pairs within reach", "first plan, s", "bound, s", "result", "peak MB"]


def _apart(job: Callable[..., list[str]], *args: object) -> list[str]:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(job, *args).result()


def _largest_study() -> Study:
    return generated(300, 20_000, 200, 0.8, 0, used_share=0.05)


def _figures(study: Study, time_limit: float, until_bound: bool) -> list[str]:
    from benchmarks.design_baselines import by_engine

    with measured() as measure:
        trace = by_engine(study, time_limit, enough=lambda trace: until_bound and trace.bounds)[1]
    pairs = build(Rules(study)).problem.pair_count
    times = (f"{steps[0][0]:.1f}" if steps else "none" for steps in (trace.costs, trace.bounds))
    return [f"{pairs:,}", *times, str(trace), f"{measure.peak_mb:,.0f}"]


def _largest_row() -> list[str]:
    return ["300 × 20,000 × 200, 30 s", *_figures(_largest_study(), 30, until_bound=False)]


def largest() -> None:
    """It has no baseline: the formulation is refused beyond two million variables."""
    print_table(["study", *_TITLES], [_apart(_largest_row)])


def _scaled_row(copies: int) -> list[str]:
    """Each customer becomes several, a few km apart, which share its demand."""
    study = spl_engine.load("united_states", settings={"design.out_of_reach": "skip"})
    customers = pd.concat([study.tables.customers] * copies, ignore_index=True)
    east, north = np.random.default_rng(0).uniform(-0.05, 0.05, (2, len(customers)))
    customers = customers.assign(
        id=customers.index.astype(str),
        x=customers["x"] + east,
        y=customers["y"] + north,
        demand=customers["demand"] / copies,
    )
    return [f"{len(customers):,}", *_figures(study.with_tables(customers=customers), 120, until_bound=True)]


def scaling() -> None:
    print_table(["customers", *_TITLES], [_apart(_scaled_row, copies) for copies in (1, 3, 10)])


def _waits_row(name: str, stop_after: float) -> list[str]:
    """Solve in a thread, as the window does, while this one wakes every 5 ms."""
    study = _largest_study() if name == "largest" else spl_engine.load(name)
    gc.freeze()  # The window sets both at launch.
    sys.setswitchinterval(0.0005)
    stop, first, stall = threading.Event(), [], 0.0
    started = woke = time.perf_counter()

    def solve() -> None:
        spl_engine.solve(
            study, stop=stop, on_progress=lambda now: now.plan and first.append(time.perf_counter())
        )

    solver = threading.Thread(target=solve)
    solver.start()
    while solver.is_alive():
        solver.join(0.005)
        stall, woke = max(stall, time.perf_counter() - woke), time.perf_counter()
        if woke > started + stop_after:
            stop.set()
    stopping = (
        f"{1000 * (woke - started - stop_after):.0f}"
        if stop.is_set()
        else f"finished at {woke - started:.0f} s"
    )
    return [f"{first[0] - started:.2f}", f"{1000 * stall:.0f}", stopping]


def _edit_row(parts: int, used_share: float | None) -> list[str]:
    study = generated(300, 20_000, parts, 0.8, 0, used_share=used_share, max_stock=None)
    stop = threading.Event()
    plan = spl_engine.solve(study, stop=stop, on_progress=lambda now: now.plan and stop.set())
    closing, pricing = [], []
    for site in plan.sites["id"][:5]:
        edited = edits.set_sites(study, [site], status="closed")
        with measured() as measure:
            price_what_if(edited, study, plan, Pins())
        closing.append(measure.seconds)
        with measured() as measure:
            spl_engine.evaluate(study, plan)
        pricing.append(measure.seconds)
    return [f"{len(plan.assignments):,}", *(f"{1000 * np.median(times):.0f}" for times in (pricing, closing))]


def waits() -> None:
    rows = [
        [name, *_apart(_waits_row, name, after)] for name, after in (("united_states", 3), ("largest", 5))
    ]
    for label, after in (("stopped while compiling", 3), ("to the end", 60)):
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as os.environ["NUMBA_CACHE_DIR"]:
            rows.append([f"nigeria, first launch, {label}", *_apart(_waits_row, "nigeria", after)])
    del os.environ["NUMBA_CACHE_DIR"]
    print_table(["study", "first plan, s", "longest stall, ms", "Stop, ms"], rows)
    rows = [_apart(_edit_row, parts, share) for parts, share in ((3, None), (200, 0.05))]
    print_table(["assignments of 20,000 customers", "evaluate, ms", "close a site and price it, ms"], rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (largest, scaling, waits)}
    for name in sys.argv[1:] or parts:
        parts[name]()
