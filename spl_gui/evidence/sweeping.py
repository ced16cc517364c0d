"""A sweep's curve of cost against service, which grows as runs finish. A click on a point shows its plan."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from spl_engine.editing.confirming import plan_answered_as
from spl_engine.editing.staleness import same_inputs
from spl_engine.errors import InputError, counted, listed
from spl_engine.files.saved.records import predates_an_edit
from spl_engine.models import MODELS
from spl_engine.study.study import Study
from spl_engine.sweeps.folder import Folder
from spl_engine.sweeps.grid import Point, Sweep, lay_out
from spl_engine.sweeps.results import Results
from spl_engine.sweeps.running import run_sweep
from spl_gui.evidence.page import Findings, Page
from spl_gui.evidence.sweep_dialog import SweepDialog, SweepOrder
from spl_gui.forms.editors import Choice
from spl_gui.state.jobs import Job
from spl_gui.state.records import KeptPlan, Notice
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
        self._chosen: Sweep | None = None
        self._order: SweepOrder | None = None  # The last that was given here, with its folder and its jobs.
        self._ordered: Sweep | None = None
        self._job: Job | None = None
        self._drawn: tuple[object, ...] = ()
        self._judged: tuple[Sweep, Study, bool] | None = None
        self.kept = Choice()
        self.kept.setAccessibleName("Sweeps")
        self.kept.setMinimumContentsLength(26)
        self.kept.activated.connect(self._choose)
        self.delete = button("Delete", self._delete, hint="Take this sweep out of the study")
        self.new = button("New sweep…", self.ask, "primary")
        self.stop = button("Stop", self._abandon, hint="The runs that have finished are kept")
        self.go_on = button("Go on", self._go_on, hint="Solve the runs that are left")
        self.bar.setLayout(row(None, self.kept, self.delete, self.go_on, self.stop, self.new))
        self.findings = Findings(workspace, clickable=True)
        self.findings.chart.picked.connect(self._pick_point)
        self.findings.table.picked.connect(self._pick_row)
        self.setLayout(column(self.findings))
        workspace.opened.connect(self._forget)
        workspace.winding_up.connect(self._abandon)
        changes = (workspace.display.changed, workspace.study_changed, workspace.evidence_changed)
        for signal in (*changes, workspace.jobs.changed):
            signal.connect(self.refresh_if_seen)

    @property
    def running(self) -> bool:
        return self._job in self._workspace.jobs.running

    @property
    def results(self) -> Results | None:
        """Of the chosen sweep, or else of the newest."""
        sweeps = self._workspace.sweeps
        return next((each for each in sweeps if each.sweep is self._chosen), sweeps[-1] if sweeps else None)

    def ask(self) -> None:
        dialog = SweepDialog(self, self._workspace, self._order)
        dialog.accepted.connect(lambda: self.start(dialog.order()))
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def start(self, order: SweepOrder) -> None:
        self._order = order
        self._run(self._workspace.study, order, self._workspace.solver.seed)

    def _go_on(self) -> None:
        if self.results is not None:
            sweep = self.results.sweep
            order = self._order if sweep is self._ordered else None
            order = order or SweepOrder(sweep.model, sweep.varied, int(sweep.time_limit))
            self._run(sweep.study, order, sweep.seed)

    def _run(self, study: Study, order: SweepOrder, seed: int) -> None:
        workspace = self._workspace
        self._abandon()
        workspace.notify(None)
        work = partial(_sweep, study, order, seed, list(workspace.sweeps), partial(self._tell, order))
        self._job = workspace.jobs.start(work, partial(self._finish, order), title="Sweeping")
        self.refresh_if_seen()

    def _tell(self, order: SweepOrder, job: Job, results: Results) -> None:
        """Called by the worker."""
        self._workspace.jobs.call_soon(lambda: None if job.abandoned else self._hear(order, results))

    def _hear(self, order: SweepOrder, results: Results) -> None:
        self._chosen = results.sweep
        if order is self._order:
            self._ordered = results.sweep
        self._workspace.keep_sweep(results)

    def _finish(self, order: SweepOrder, ended: tuple[Results, list[str]]) -> None:
        results, notes = ended
        self._hear(order, results)
        self._workspace.said.emit(f"The sweep has finished: {counted(len(results.outcomes), 'run')}.")
        if notes:
            self._workspace.notify(Notice(" ".join(notes), "info"))

    def _abandon(self) -> None:
        if self._job is not None:
            self._job.abandon()
        self._job = None

    def _forget(self) -> None:
        self._abandon()
        self._chosen = self._order = self._ordered = self._judged = None
        self.refresh_if_seen()

    def _choose(self, place: int) -> None:
        self._chosen = self._workspace.sweeps[place].sweep
        self.refresh_if_seen()

    def _delete(self) -> None:
        if self.results is not None:
            self._workspace.discard_sweep(self.results)

    def refresh(self) -> None:
        results, running, sweeps = self.results, self.running, self._workspace.sweeps
        self.stop.setVisible(running)
        self.go_on.setVisible(results is not None and not (running or results.complete))
        self.delete.setVisible(results is not None and not running)
        self.kept.setVisible(len(sweeps) > 1 and not running)
        if results is None:
            self._drawn = ()
            self.findings.say("Starting the sweep…" if running else self.purpose, _INVITATION)
            self.findings.exhibit({})
            return
        self.kept.offer(
            {at: f"{at + 1}. {_title(each.sweep)}" for at, each in enumerate(sweeps)}, sweeps.index(results)
        )
        kept, points = self._workspace.display.kept, results.sweep.points
        shown = next((point for point in points if kept and results.plan_of(point) is kept.as_made), None)
        study = self._workspace.study
        if (results, shown, study.tables.notes) != self._drawn:
            self._drawn = (results, shown, study.tables.notes)
            chart = replace(results.chart(), marks=results.marks(shown) if shown else [])
            self.findings.exhibit({chart.title: chart, "Runs": _answered(results, study).table()})
            if self.findings.table.isVisible():
                self.findings.table.mark(np.flatnonzero([point is shown for point in points]))
        self._say(results, running)

    def _say(self, results: Results, running: bool) -> None:
        ended, runs = len(results.outcomes), len(results.sweep.points)
        planless = sum(outcome.plan is None for outcome in results.outcomes.values())
        detail = "Click a point to see its plan on the map."
        if planless:
            detail += f" {counted(planless, 'run has', 'runs have')} no plan; Runs says why."
        chip, tone = (
            "" if results.complete else f"{ended} of {runs}" + ("" if running else ", stopped"),
            "info",
        )
        if self._is_out_of_date(results):
            chip, tone = ", ".join(filter(None, ["Out of date", chip])), "warning"
            detail = f"The study has changed since this sweep. {detail}"
        self.findings.say(results.caption() or self.purpose, detail, chip, tone)

    def _is_out_of_date(self, results: Results) -> bool:
        """Whether anything has changed but the settings that it varies."""
        sweep, study = results.sweep, self._workspace.study
        if self._judged is None or self._judged[:2] != (sweep, study):
            values = next(point.values for point in sweep.points if not point.fault)
            try:
                same = same_inputs(
                    sweep.study.with_settings(values), study.with_settings(values), sweep.model
                )
            except InputError:
                same = False
            self._judged = sweep, study, not same
        return self._judged[2] or any(predates_an_edit(o.plan) for o in results.outcomes.values() if o.plan)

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
        if not self._is_out_of_date(results):
            workspace.change_settings(point.values, f"Set {words}")
        workspace.choose_model(sweep.model)
        if kept := next((kept for kept in workspace.plans if kept.as_made is plan), None):
            workspace.choose(kept)
        else:
            workspace.keep(KeptPlan(words[0].upper() + words[1:], plan, study))


def _answered(results: Results, study: Study) -> Results:
    """Without the warnings that were confirmed since it ran."""
    outcomes = {
        point: replace(each, plan=each.plan and plan_answered_as(each.plan, study))
        for point, each in results.outcomes.items()
    }
    return replace(results, outcomes=outcomes)


def _title(sweep: Sweep) -> str:
    varied = listed([sweep.info(key).title.lower() for key in sweep.varied])
    return f"{MODELS[sweep.model].title}: {varied}, {counted(len(sweep.points), 'run')}"


def _sweep(
    study: Study,
    order: SweepOrder,
    seed: int,
    earlier: list[Results],
    tell: Callable[[Job, Results], None],
    job: Job,
) -> tuple[Results, list[str]]:
    """The results, and any notes on its folder."""
    sweep = lay_out(study, order.model, order.varied, order.time_limit, seed)
    folder = Folder(sweep, order.folder) if order.folder else None
    finished = {point: outcome for each in earlier for point, outcome in each.reusable_in(sweep).items()}
    finished |= folder.finished if folder else {}

    def keep(results: Results) -> None:
        ended, runs = len(results.outcomes), len(sweep.points)
        job.report((f"Sweeping: {ended} of {counted(runs, 'run')}", ended / runs))
        tell(job, results)
        if folder is not None:
            folder.update(results)

    results = run_sweep(sweep, jobs=order.jobs, finished=finished, stop=job.stop, on_results=keep)
    if folder is not None:
        folder.draw(results)
    return results, folder.notes if folder else []
