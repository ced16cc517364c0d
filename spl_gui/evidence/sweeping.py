"""A sweep's curve of cost against service, which grows as runs finish. A click on a point shows its plan."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from spl_engine.editing.staleness import same_inputs
from spl_engine.errors import counted
from spl_engine.study.study import Study
from spl_engine.sweeps.folder import Folder
from spl_engine.sweeps.grid import Point, lay_out
from spl_engine.sweeps.results import Results
from spl_engine.sweeps.running import run_sweep
from spl_engine.views.content import Mark
from spl_engine.views.text import short_money
from spl_gui.evidence.page import Findings, Page
from spl_gui.evidence.sweep_dialog import SweepDialog, SweepOrder
from spl_gui.state.jobs import Job
from spl_gui.state.records import KeptPlan
from spl_gui.state.workspace import Workspace
from spl_gui.widgets import button, column, row

_INVITATION = (
    "A sweep solves the study for several values of a setting, such as the fill rate, the delivery window or "
    "the number of sites, and draws the cost of each."
)


class SweepPage(Page):
    title, purpose = "Sweep", "What does better service cost?"

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.results: Results | None = None
        self._order: SweepOrder | None = None
        self._job: Job | None = None
        self._drawn: tuple[object, ...] = ()
        self.new = button("New sweep…", self.ask, "primary")
        self.stop = button("Stop", self._abandon, hint="The runs that have finished are kept")
        self.go_on = button("Go on", self._go_on, hint="Solve the runs that are left")
        self.bar.setLayout(row(None, self.go_on, self.stop, self.new))
        self.findings = Findings(workspace, clickable=True)
        self.findings.chart.picked.connect(self._pick_point)
        self.findings.table.picked.connect(self._pick_row)
        self.setLayout(column(self.findings))
        workspace.opened.connect(self._forget)
        for signal in (workspace.display.changed, workspace.jobs.changed):
            signal.connect(self.refresh_if_seen)

    @property
    def running(self) -> bool:
        return self._job in self._workspace.jobs.running

    def ask(self) -> None:
        dialog = SweepDialog(self, self._workspace, self._order)
        dialog.accepted.connect(lambda: self.start(dialog.order()))
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def start(self, order: SweepOrder) -> None:
        self._run(self._workspace.study, order)

    def _go_on(self) -> None:
        if self.results is not None and self._order is not None:
            self._run(self.results.sweep.study, self._order)

    def _run(self, study: Study, order: SweepOrder) -> None:
        workspace = self._workspace
        self._abandon()
        workspace.notify(None)
        self._order = order
        work = partial(_sweep, study, order, workspace.solver.seed, self.results, self._tell)
        self._job = workspace.jobs.start(work, self._finish, title="Sweeping")
        self.refresh_if_seen()

    def _tell(self, job: Job, results: Results) -> None:
        """Called by the worker."""
        self._workspace.jobs.call_soon(lambda: None if job.abandoned else self._hear(results))

    def _hear(self, results: Results) -> None:
        self.results = results
        self.refresh_if_seen()

    def _finish(self, results: Results) -> None:
        self._hear(results)
        self._workspace.said.emit(f"The sweep has finished: {counted(len(results.outcomes), 'run')}.")

    def _abandon(self) -> None:
        if self._job is not None:
            self._job.abandon()
        self._job = None

    def _forget(self) -> None:
        self._abandon()
        self.results = self._order = None
        self.refresh_if_seen()

    def refresh(self) -> None:
        results, running = self.results, self.running
        self.stop.setVisible(running)
        self.go_on.setVisible(results is not None and not (running or results.complete))
        if results is None:
            self._drawn = ()
            self.findings.say("Starting the sweep…" if running else self.purpose, _INVITATION)
            self.findings.exhibit({})
            return
        kept, points = self._workspace.display.kept, results.sweep.points
        shown = next((point for point in points if kept and results.plan_of(point) is kept.plan), None)
        if (results, shown) != self._drawn:
            self._drawn = (results, shown)
            chart = replace(results.chart(), marks=_marks(results, shown))
            self.findings.exhibit({chart.title: chart, "Runs": results.table()})
            if self.findings.table.isVisible():
                self.findings.table.mark(np.flatnonzero([point is shown for point in points]))
        self._say(results, running)

    def _say(self, results: Results, running: bool) -> None:
        ended, runs = len(results.outcomes), len(results.sweep.points)
        planless = sum(outcome.plan is None for outcome in results.outcomes.values())
        detail = "Click a point to see its plan on the map."
        if planless:
            detail += f" {counted(planless, 'run has', 'runs have')} no plan; Runs says why."
        chip = "" if results.complete else f"{ended} of {runs}" + ("" if running else ", stopped")
        self.findings.say(results.caption() or self.purpose, detail, chip)

    def _pick_point(self, series: int, place: int) -> None:
        if self.results is not None and series < len(curves := list(self.results.curves().values())):
            for point in curves[series][place : place + 1]:
                self._show_plan(self.results, point)

    def _pick_row(self) -> None:
        if self.results is not None:
            for line in self.findings.table.selected_rows()[:1]:
                self._show_plan(self.results, self.results.sweep.points[line])

    def _show_plan(self, results: Results, point: Point) -> None:
        """The study takes the run's values, undoably, so that the forms agree with the map."""
        workspace, sweep = self._workspace, results.sweep
        if (plan := results.plan_of(point)) is None:
            outcome = results.outcomes.get(point)
            workspace.said.emit(outcome.reason if outcome else "That run hasn't finished.")
            return
        study, words = sweep.study.with_settings(point.values), results.label(point)
        if same_inputs(study, workspace.study.with_settings(point.values), sweep.model):
            workspace.change_settings(point.values, f"Set {words}")
        workspace.choose_model(sweep.model)
        if kept := next((kept for kept in workspace.plans if kept.plan is plan), None):
            workspace.choose(kept)
        else:
            workspace.keep(KeptPlan(words[0].upper() + words[1:], plan, study))


def _marks(results: Results, shown: Point | None) -> list[Mark]:
    if shown is None or (plan := results.plan_of(shown)) is None:
        return []
    along = next(iter(shown.values.values()))
    if results.chart().kind == "line" and isinstance(along, int | float):
        return [Mark(short_money(plan.total), along, plan.total)]
    return []


def _sweep(
    study: Study,
    order: SweepOrder,
    seed: int,
    earlier: Results | None,
    tell: Callable[[Job, Results], None],
    job: Job,
) -> Results:
    sweep = lay_out(study, order.model, order.varied, order.time_limit, seed)
    folder = Folder(sweep, order.folder) if order.folder else None
    finished = (earlier.reusable_in(sweep) if earlier else {}) | (folder.finished if folder else {})

    def keep(results: Results) -> None:
        if folder is not None:
            folder.update(results)
        ended, runs = len(results.outcomes), len(sweep.points)
        job.report((f"Sweeping: {ended} of {counted(runs, 'run')}", ended / runs))
        tell(job, results)

    results = run_sweep(sweep, jobs=order.jobs, finished=finished, stop=job.stop, on_results=keep)
    if folder is not None:
        folder.draw(results)
    return results
