"""What the window's benchmarks share: the real window, waiting for it, and a large made-up study."""

import os
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QEventLoop, Qt, QTimer
from PySide6.QtWidgets import QApplication

from spl_gui import app

if TYPE_CHECKING:  # A launch must import it in its own way.
    from spl_gui.window import MainWindow

Row = tuple[str, str, str]  # What was measured, its target, and the figure.


def application() -> QApplication:
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    return QApplication.instance() or QApplication([])


@contextmanager
def real_window() -> Iterator["MainWindow"]:
    """As `spl-gui` makes it, at 1366 x 768, with preferences of its own and no study yet."""
    application()
    with tempfile.TemporaryDirectory() as home:
        window = app.make_window(Path(home))
        window.studies.may_close = lambda: True
        window.showNormal()
        window.resize(1366, 768)
        window.reset_layout()
        yield window
        window.close()
        window.workspace.jobs.join(60)


def until(condition: Callable[[], object]) -> float:
    """Run the window until this holds. Gives the seconds that it took."""
    started, loop, timer = time.perf_counter(), QEventLoop(), QTimer(interval=1)
    timer.timeout.connect(lambda: condition() and loop.quit())
    timer.start()
    if not condition():
        loop.exec()
    timer.stop()
    return time.perf_counter() - started


def pause(seconds: float) -> None:
    end = time.perf_counter() + seconds
    until(lambda: time.perf_counter() >= end)


def settle(window: "MainWindow") -> None:
    workspace = window.workspace
    until(
        lambda: workspace.is_open and workspace.jobs.idle and workspace.display.settled and window.map.settled
    )


class Stalls:
    """The longest that the window's thread went without getting to a timer."""

    def __init__(self) -> None:
        self.longest, self._last = 0.0, time.perf_counter()
        self._timer = QTimer(interval=4, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._beat)
        self._timer.start()

    def _beat(self) -> None:
        now = time.perf_counter()
        self.longest, self._last = max(self.longest, now - self._last), now

    def end(self) -> float:
        self._beat()
        self._timer.stop()
        return self.longest


def ms(seconds: float) -> str:
    return f"{seconds * 1000:,.{1 if seconds < 0.01 else 0}f} ms"
