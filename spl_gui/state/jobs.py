"""Work in background threads, whose results and errors arrive in the window's thread."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, Signal, Slot

from spl_engine.watching import watched
from spl_gui.interpreter import make_qt_classes

T = TypeVar("T")
THREAD_PREFIX = "spl-"


class Job:
    """One piece of long work. A job with a `title` shows in the status bar, where it can be stopped.

    Where it reports `(words, share done or None)`, the status bar shows those.
    """

    def __init__(self, jobs: "Jobs", title: str, progress: Callable[[Any], None] | None) -> None:
        self.title, self.stop, self.abandoned = title, threading.Event(), False
        self.stoppable = True
        self._jobs, self._progress = jobs, progress
        self.last_report: Any = None
        self._telling = False

    def report(self, value: object) -> None:
        """Called by the worker. Where reports outrun the window, only the last is heard."""
        self.last_report = value
        if self._progress is not None and not self._telling:
            self._telling = True
            self._jobs.call_soon(self._tell)

    def abandon(self) -> None:
        """Ask the worker to stop, and don't wait for it: nothing more is heard of this job."""
        self.abandoned = True
        self.stop.set()
        self._jobs.forget(self)

    def _tell(self) -> None:
        self._telling = False
        if self._progress is not None and not self.abandoned:
            self._progress(self.last_report)


class Lane:
    """A thread for work of which only the newest request matters, such as drawing the map."""

    def __init__(self, jobs: "Jobs", name: str) -> None:
        self._jobs, self._name = jobs, name
        self._wake = threading.Condition()
        self._next: tuple[int, Callable[[], Any], Callable[[Any], None], Any] | None = None
        self._asked = self._answered = self._wanted_from = 0
        self._started = self._closed = False

    @property
    def busy(self) -> bool:
        return self._answered < self._asked

    def submit(
        self,
        work: Callable[[], T],
        done: Callable[[T], None],
        failed: Callable[[Exception], None] | None = None,
    ) -> None:
        """Replace any request that is waiting. One that has started still delivers, so a drag shows as it goes."""
        if self._closed:
            return
        if not self._started:
            self._started = True
            self._jobs.spawn(self._name, self._serve)
        with self._wake:
            self._asked += 1
            self._next = (self._asked, work, done, failed or self._jobs.failed.emit)
            self._wake.notify()

    def cancel(self) -> None:
        """Hear nothing of the requests so far."""
        with self._wake:
            self._next, self._answered, self._wanted_from = None, self._asked, self._asked + 1

    def close(self) -> None:
        self.cancel()
        with self._wake:
            self._closed = True
            self._wake.notify()

    def _serve(self) -> None:
        while self._serve_one():
            pass

    def _serve_one(self) -> bool:
        with self._wake:
            self._wake.wait_for(lambda: self._next is not None or self._closed)
            if self._next is None:
                return False
            (number, work, done, failed), self._next = self._next, None
        self._jobs.call_soon(partial(self._deliver, number, _outcome(work, done, failed)))
        return True

    def _deliver(self, number: int, outcome: Callable[[], None]) -> None:
        self._answered = max(self._answered, number)
        if number >= self._wanted_from:
            outcome()


class Jobs(QObject):
    """Owns every thread of the window. An error that no caller handles arrives as `failed`."""

    failed = Signal(object)
    changed = Signal()
    _called = Signal(object)

    def __init__(self, parent: QObject | None = None) -> None:
        super().__init__(parent)
        make_qt_classes()
        self.running: list[Job] = []
        self._lanes: list[Lane] = []
        self._threads: list[threading.Thread] = []
        self._closed = False
        self._called.connect(self._call, Qt.ConnectionType.QueuedConnection)

    @property
    def idle(self) -> bool:
        return not self.running and not any(lane.busy for lane in self._lanes)

    def start(
        self,
        work: Callable[[Job], T],
        done: Callable[[T], None],
        *,
        failed: Callable[[Exception], None] | None = None,
        progress: Callable[[Any], None] | None = None,
        title: str = "",
    ) -> Job:
        """Run `work(job)` in a thread of its own. It should watch `job.stop`, and may call `job.report`."""
        job = Job(self, title, progress)

        def finish(outcome: Callable[[], None]) -> None:
            if not job.abandoned:
                self.forget(job)
                outcome()

        def run() -> None:
            with watched(job.stop, (lambda *report: job.report(report)) if title else None):
                outcome = _outcome(partial(work, job), done, failed or self.failed.emit)
            self.call_soon(partial(finish, outcome))

        if not self._closed:
            self.running.append(job)
            self.spawn("job", run)
            self.changed.emit()
        return job

    def lane(self, name: str) -> Lane:
        self._lanes.append(Lane(self, name))
        return self._lanes[-1]

    def forget(self, job: Job) -> None:
        if job in self.running:
            self.running.remove(job)
            self.changed.emit()

    def spawn(self, name: str, run: Callable[[], None]) -> None:
        thread = threading.Thread(target=run, name=THREAD_PREFIX + name, daemon=True)
        self._threads = [*(other for other in self._threads if other.is_alive()), thread]
        thread.start()

    def call_soon(self, call: Callable[[], None]) -> None:
        """From any thread: call this in the window's."""
        if not self._closed:
            with suppress(RuntimeError):  # The window went while the worker was on its way here.
                self._called.emit(call)

    def close(self) -> None:
        self._closed = True
        for job in list(self.running):
            job.abandon()
        for lane in self._lanes:
            lane.close()

    def join(self, seconds: float) -> bool:
        """After `close`: whether every thread ended within this time."""
        deadline = time.monotonic() + seconds
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))
        return not any(thread.is_alive() for thread in self._threads)

    @Slot(object)
    def _call(self, call: Callable[[], None]) -> None:
        if not self._closed:
            call()


def _outcome(
    work: Callable[[], T], done: Callable[[T], None], failed: Callable[[Exception], None]
) -> Callable[[], None]:
    try:
        return partial(done, work())
    except Exception as error:
        return partial(failed, error)
