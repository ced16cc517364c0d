"""What the benchmarks share. Run one from the checkout's root: `python -m benchmarks.NAME`."""

import os
import platform
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import psutil

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@dataclass
class Measure:
    seconds: float = 0.0
    cpu_seconds: float = 0.0
    peak_mb: float = 0.0  # Of the whole process.


@contextmanager
def measured() -> Iterator[Measure]:
    measure, process, done = Measure(), psutil.Process(), threading.Event()

    def watch() -> None:
        while True:
            measure.peak_mb = max(measure.peak_mb, process.memory_info().rss / 2**20)
            if done.wait(0.02):
                return

    watcher = threading.Thread(target=watch)
    watcher.start()
    started, cpu_started = time.perf_counter(), time.process_time()
    try:
        yield measure
    finally:
        measure.seconds, measure.cpu_seconds = (
            time.perf_counter() - started,
            time.process_time() - cpu_started,
        )
        done.set()
        watcher.join()


def print_table(titles: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Markdown, ready for the docs, beneath the machine that it was measured on."""
    print(
        f"\n{os.cpu_count()} cores, {platform.system()} {platform.machine()}, Python {platform.python_version()}\n"
    )
    for row in (titles, ["---"] * len(titles), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
