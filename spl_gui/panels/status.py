"""The status bar: the search's progress, other long work, the last message, and the cursor's position."""

from PySide6.QtCore import QElapsedTimer, QTimer
from PySide6.QtWidgets import QProgressBar, QStatusBar

from spl_engine.views.text import best_so_far
from spl_gui.map.canvas import MapCanvas
from spl_gui.state.jobs import Job
from spl_gui.state.workspace import Workspace
from spl_gui.widgets import ElidedLabel, boxed, button, label, row

_MESSAGE_MS = 4000  # How long a message holds its place against progress.
_SLOW_EDIT_MS = 300


class StatusBar(QStatusBar):
    def __init__(self, workspace: Workspace, canvas: MapCanvas) -> None:
        super().__init__()
        self._workspace = workspace
        self.words, self._position = ElidedLabel(), label(role="muted")
        self._bar = QProgressBar(textVisible=False)
        self._bar.setFixedWidth(120)
        self.cancel = button("Cancel", self._cancel, "link")
        self._message, self._said_at, self._heard_at = "", QElapsedTimer(), QElapsedTimer()
        self._ticker = QTimer(self, interval=200)
        self._ticker.timeout.connect(self._refresh)
        self.setSizeGripEnabled(False)
        line = boxed(
            row(self._bar, self.words, self.cancel, None, self._position, spacing=10, margins=(10, 0, 10, 0))
        )
        line.setFixedHeight(20)
        self.addPermanentWidget(line, 1)
        canvas.pointed.connect(self._position.setText)
        workspace.said.connect(self._say)
        workspace.study_changed.connect(lambda: self._say(""))
        self.messageChanged.connect(self._refresh)  # A menu entry's hint.
        workspace.solver.progressed.connect(self._heard_at.start)
        workspace.solver.improved.connect(self._heard_at.start)
        workspace.solver.improved.connect(self._refresh)
        workspace.solver.changed.connect(self._search_changed)
        workspace.jobs.changed.connect(self._refresh)
        self._slow = QTimer(self, singleShot=True, interval=_SLOW_EDIT_MS)
        self._slow.timeout.connect(self._refresh)
        workspace.display.busy_changed.connect(self._pricing_changed)
        self._refresh()

    def _search_changed(self) -> None:
        self._heard_at.start()
        if self._workspace.solver.running:
            self._message = ""
        self._refresh()

    def _pricing_changed(self) -> None:
        if self._workspace.display.pricing and not self._ticker.isActive():
            self._slow.start()
        self._refresh()

    def _say(self, text: str) -> None:
        self._message = text
        self._said_at.start()
        self._refresh()

    def _job(self) -> Job | None:
        return next((job for job in reversed(self._workspace.jobs.running) if job.title), None)

    def _cancel(self) -> None:
        if job := self._job():
            job.abandon()
            self._say("Cancelled.")

    def _refresh(self) -> None:
        job, progress = self._job(), self._workspace.solver.progress
        text, share = self._message, None
        if job is not None:
            stage, share = job.last_report if isinstance(job.last_report, tuple) else ("", None)
            text = f"{stage or job.title}…"
        elif progress is not None:
            compiling = progress.stage.startswith("Preparing the solver")
            seconds = progress.seconds + (0 if compiling else self._heard_at.elapsed() / 1000)
            pieces, share = [progress.stage], None if compiling else seconds / progress.time_limit
            pieces += best_so_far(
                progress.plan, progress.lower_bound, self._workspace.study.settings.currency
            )
            if not self._message or self._said_at.elapsed() > _MESSAGE_MS:
                text = "  ·  ".join([*pieces, f"{seconds:.0f} s"])
        pricing = self._workspace.display.pricing and not self._slow.isActive()
        if pricing and job is None and progress is None:
            text = "Pricing the edit…"
        busy = job is not None or progress is not None or pricing
        self.words.setText(self.currentMessage() or text)
        self._bar.setVisible(busy)
        self._bar.setRange(0, 0 if busy and share is None else 1000)
        self._bar.setValue(int(min(share or 0, 1) * 1000))
        self.cancel.setVisible(job is not None and job.stoppable)
        if not busy:
            self._ticker.stop()
        elif not self._ticker.isActive():
            self._ticker.start()
