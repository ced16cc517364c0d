"""The one search that may be running, and what becomes of its plan."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer, Signal

from spl_engine import api
from spl_engine.errors import Mend, NoPlanError, SplError
from spl_engine.models.plan_views import quality
from spl_engine.solving.plan import Plan
from spl_engine.solving.run import DEFAULT_TIME_LIMIT, Progress
from spl_engine.study.study import Study
from spl_gui.state.jobs import Job
from spl_gui.state.records import KeptPlan, Notice, Offer

if TYPE_CHECKING:
    from spl_gui.state.workspace import Workspace

Search = Callable[[threading.Event, Callable[[Progress], None]], Plan]

# A search that is compiling, or inside HiGHS, may not hear Stop. After this long it is left to end alone.
_GRACE_MS = 150
_FIRST_LOOK_SECONDS = 0.8


@dataclass(frozen=True)
class Request:
    """`study` is what the plan will count as made on. `again` repeats the request after a mend."""

    search: Search
    study: Study
    again: Callable[[], None]
    name: str = ""
    base: KeptPlan | None = None
    unasked: bool = False


class Solver(QObject):
    changed = Signal()  # It started or ended.
    progressed = Signal()
    improved = Signal()

    def __init__(self, workspace: "Workspace") -> None:
        super().__init__(workspace)
        self._workspace = workspace
        self.time_limit, self.seed = DEFAULT_TIME_LIMIT, 0
        self.progress: Progress | None = None
        self.best: KeptPlan | None = None  # So far, while it runs.
        self.seen = threading.Event()  # Set once a plan of this search is on the map.
        self._running: tuple[Job, Request] | None = None
        self._grace = QTimer(self, singleShot=True, interval=_GRACE_MS)
        self._grace.timeout.connect(self.finish_now)

    @property
    def running(self) -> bool:
        return self._running is not None

    def solve(
        self, model: str | None = None, *, sites_of: KeptPlan | None = None, unasked: bool = False
    ) -> None:
        """Solve the study under a model (the chosen one), with the sites of an earlier plan where given."""
        workspace = self._workspace
        workspace.choose_model(model or workspace.model)
        study, model, time_limit, seed = workspace.study, workspace.model, self.time_limit, self.seed
        earlier = sites_of.plan if sites_of else None

        def search(stop: threading.Event, tell: Callable[[Progress], None]) -> Plan:
            return api.solve(
                study, model, time_limit=time_limit, seed=seed, from_plan=earlier, stop=stop, on_progress=tell
            )

        like = [kept for kept in (*workspace.plans, workspace.chosen) if kept and kept.plan.model == model]
        again = partial(self.solve, model, sites_of=sites_of)
        self.start(Request(search, study, again, base=like[-1] if like else None, unasked=unasked))

    def start(self, request: Request) -> None:
        """Run any search. One that is already running is stopped, and its best plan kept."""
        self.finish_now()
        self._workspace.notify(None)
        self.seen = threading.Event()
        if not request.unasked:
            self.seen.set()
        job = self._workspace.jobs.start(
            partial(_search, request, self.seen),
            self._finish,
            failed=self._fail,
            progress=self._hear,
        )
        self._running = (job, request)
        self.progress = Progress("Starting", 0.0, self.time_limit)
        self.changed.emit()

    def stop(self) -> None:
        if self._running and not self._grace.isActive():
            self._running[0].stop.set()
            self._grace.start()

    def abandon(self) -> None:
        """End the search and keep nothing of it."""
        if self._running:
            self._end()
            self.changed.emit()

    def _end(self) -> Request:
        assert self._running is not None
        job, request = self._running
        job.abandon()
        self._grace.stop()
        self._running = self.progress = self.best = None
        return request

    def finish_now(self) -> None:
        """Keep the best plan so far, and leave the search to end alone."""
        if self._running is None:
            return
        last: Progress | None = self._running[0].last_report
        if last is None or last.plan is None:
            self.abandon()
            self._workspace.said.emit("Stopped before a plan was found.")
            return
        bound = None if last.lower_bound is None else min(last.lower_bound, last.plan.total)
        self._finish(replace(last.plan, lower_bound=bound, stopped="cancelled", seconds=last.seconds))

    def _hear(self, progress: Progress) -> None:
        if self._running is None:
            return
        request, self.progress = self._running[1], progress
        if progress.plan is not None and (self.best is None or progress.plan is not self.best.as_made):
            name = self._workspace.free_name(request.name)
            self.best = self._workspace.answered(KeptPlan(name, progress.plan, request.study, request.base))
            self.improved.emit()
        self.progressed.emit()

    def _finish(self, plan: Plan) -> None:
        request = self._end()
        kept = KeptPlan(request.name, plan, request.study, request.base)
        # Edits made while it ran are newer than this plan, so they stay on the map.
        edited = self._workspace.what_if is not None and self._workspace.is_out_of_date(kept)
        self._workspace.keep(kept, choose=not edited, unasked=request.unasked)
        how = {"finished": "Solved in", "time_limit": "Time was up after", "cancelled": "Stopped after"}
        self._workspace.said.emit(f"{how[plan.stopped]} {plan.seconds:.1f} s: {quality(plan)}.")
        self.changed.emit()

    def _fail(self, error: Exception) -> None:
        stopped, request = self._grace.isActive(), self._end()
        self.changed.emit()
        if stopped and isinstance(error, SplError):
            self._workspace.said.emit("Stopped before a plan was found.")
        elif isinstance(error, NoPlanError):
            offers = [Offer(mend.label, partial(self._mend, mend, request)) for mend in error.mends]
            self._workspace.said.emit("No plan was found.")
            self._workspace.notify(Notice(str(error), "warning", offers, error.customers, error.sites))
        else:
            self._workspace.report(error)

    def _mend(self, mend: Mend, request: Request) -> None:
        self._workspace.change_settings(mend.settings, mend.label)
        request.again()


def _search(request: Request, seen: threading.Event, job: Job) -> Plan:
    """A study's very first plan gets the processor until it is drawn, ahead of loading the rest of the search."""

    def tell(progress: Progress) -> None:
        job.report(progress)
        if progress.plan is not None and not seen.wait(_FIRST_LOOK_SECONDS):
            seen.set()

    return request.search(job.stop, tell)
