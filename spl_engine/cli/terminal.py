"""Messages and a progress bar on standard error, and Ctrl-C as a request to stop."""

import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypeVar

from spl_engine.errors import StoppedError
from spl_engine.watching import watched

if TYPE_CHECKING:
    from spl_engine.views.content import Table

T = TypeVar("T")
WORKER_NAME = "spl work"
_TICK_SECONDS = 0.02
_PATIENCE_SECONDS = 1.5  # Compiling and reading can't be interrupted, so they are left behind after this.


def tell(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def print_table(table: "Table", columns: Sequence[str] | None = None) -> None:
    from spl_engine.views.text import written

    lines = []
    for name in columns or table.frame.columns:
        heading = table.heading(name)
        cells = [heading.title, *(written(value, heading.format) for value in table.frame[name].tolist())]
        width = max(map(len, cells))
        lines.append([cell.ljust(width) if heading.format == "text" else cell.rjust(width) for cell in cells])
    for row in zip(*lines, strict=True):
        print(("  " + "   ".join(row)).rstrip())


@dataclass
class Work:
    """What long work says of itself. `done` is a share, or None where it can't tell."""

    text: str
    done: float | None = None
    stop: threading.Event = field(default_factory=threading.Event)

    def show(self, text: str, done: float | None) -> None:
        self.text, self.done = text, done


def in_background(text: str, task: Callable[[Work], T], patience: float = _PATIENCE_SECONDS) -> T:
    """Run a task under a progress bar. Ctrl-C sets its `stop`; if it doesn't end soon, `StoppedError`."""
    work = Work(text)
    outcome: Future[T] = Future()

    def run() -> None:
        try:
            with watched(work.stop, work.show):
                outcome.set_result(task(work))
        except BaseException as error:
            outcome.set_exception(error)

    worker = threading.Thread(target=run, name=WORKER_NAME, daemon=True)
    give_up_at = float("inf")
    with _bar(work) as redraw:
        worker.start()
        while not outcome.done():
            try:
                time.sleep(_TICK_SECONDS)
                redraw()
            except KeyboardInterrupt:
                give_up_at = 0 if work.stop.is_set() else time.monotonic() + patience
                work.stop.set()
            if time.monotonic() > give_up_at:
                raise StoppedError
    worker.join()
    return outcome.result()


@contextmanager
def _bar(work: Work) -> Iterator[Callable[[], None]]:
    if not sys.stderr.isatty():
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = (
        SpinnerColumn(),
        BarColumn(20),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        row = bar.add_task(work.text, total=None)
        yield lambda: bar.update(
            row, description=work.text, total=None if work.done is None else 1, completed=work.done or 0
        )
