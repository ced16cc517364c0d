"""What the stress test and the backtest share: a run in the background, and its result, kept with the plan."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar
from weakref import WeakKeyDictionary

from spl_engine.editing.staleness import same_tables
from spl_engine.errors import InputError
from spl_engine.models import model_named
from spl_engine.simulation import own_settings
from spl_engine.simulation.result import Simulation, chart_of, headline, side_by_side, simulation_from
from spl_gui.evidence.overlay import Marks
from spl_gui.evidence.page import Exhibit, Findings, Page
from spl_gui.state.jobs import Job
from spl_gui.state.records import KeptPlan
from spl_gui.state.workspace import Workspace
from spl_gui.widgets import button

BACKTEST = "backtest"  # A plan's `test` is its stress test, with its backtest under this key.
_DETAIL_LETTERS = 160


@dataclass(frozen=True, eq=False)
class _Tested:
    stored: Mapping[str, Any]
    simulation: Simulation
    exhibits: dict[str, Exhibit]
    marks: list[Marks]


class ReplayPage(Page):
    invitation: ClassVar[str]
    doing: ClassVar[str]
    chips: ClassVar[Mapping[bool | None, tuple[str, str]]]

    def __init__(self, workspace: Workspace, verb: str, stop_hint: str = "") -> None:
        super().__init__(workspace)
        self._tested: WeakKeyDictionary[KeptPlan, _Tested] = WeakKeyDictionary()
        self._job: Job | None = None
        self.start = button(verb, self.run, "primary")
        self.stop = button("Stop", self._stop, hint=stop_hint)
        self.findings = Findings(workspace)
        workspace.opened.connect(self._abandon)
        workspace.winding_up.connect(self._abandon)
        changes = (workspace.display.changed, workspace.study_changed, workspace.evidence_changed)
        for signal in (*changes, workspace.solver.changed, workspace.jobs.changed):
            signal.connect(self.refresh_if_seen)

    def work_for(self, kept: KeptPlan) -> Callable[[Job], Simulation]:
        """Raises `InputError` where an entry is wrong."""
        raise NotImplementedError

    def own_part(self, test: Mapping[str, Any]) -> Mapping[str, Any] | None:
        raise NotImplementedError

    def with_own_part(self, test: Mapping[str, Any], own: Mapping[str, Any]) -> Mapping[str, Any]:
        raise NotImplementedError

    def obstacle(self, kept: KeptPlan | None) -> str:
        """Why it can't be run, if it can't."""
        return "" if kept else "Solve first."

    @property
    def running(self) -> bool:
        return self._job in self._workspace.jobs.running

    @property
    def simulation(self) -> Simulation | None:
        tested = self._test_of(self._workspace.display.kept)
        return tested.simulation if tested else None

    def _test_of(self, kept: KeptPlan | None) -> _Tested | None:
        """One that came from a file is drawn when it is first looked at."""
        if kept is None or kept.test is None or (stored := self.own_part(kept.test)) is None:
            return None
        if kept not in self._tested or self._tested[kept].stored is not stored:
            try:
                found = simulation_from(stored, f'The {self.title.lower()} of "{kept.name}"')
            except InputError as error:
                self._workspace.said.emit(str(error))
                return None
            self._tested[kept] = _drawn(kept, found, stored)
        return self._tested[kept]

    def run(self) -> None:
        workspace = self._workspace
        if (kept := workspace.display.kept) is None or self.obstacle(kept):
            return
        try:
            work = self.work_for(kept)
        except InputError as error:
            workspace.report(error)
            return
        self._abandon()
        workspace.notify(None)
        self._job = workspace.jobs.start(
            partial(_test, kept, work), partial(self._keep, kept), title=self.doing
        )
        self.refresh_if_seen()

    def _stop(self) -> None:
        if self._job is not None:
            self._job.stop.set()

    def _abandon(self) -> None:
        if self._job is not None:
            self._job.abandon()

    def _keep(self, kept: KeptPlan, tested: _Tested) -> None:
        self._tested[kept], self._job = tested, None
        self._workspace.said.emit(f"{kept.name}: {headline(tested.simulation)}")
        self._workspace.keep_test(kept, self.with_own_part(kept.test or {}, tested.stored))

    def refresh(self) -> None:
        kept = self._workspace.display.kept
        self.start.setEnabled(not self.obstacle(kept) and not self._workspace.solver.running)
        self.start.setVisible(not self.running)
        self.stop.setVisible(self.running)
        tested = None if self.running else self._test_of(kept)
        self.findings.exhibit(tested.exhibits if tested else {})
        self.mark(tested.marks if tested else ())
        if kept is not None and tested is not None:
            found = tested.simulation
            detail = _first_of([*self._if_out_of_date(kept), *found.notes])
            self.findings.say(headline(found), detail, *self.chips[found.holds])
        elif self.running:
            self.findings.say(f"{self.doing}…", self.invitation)
        else:
            self.findings.say(
                self.obstacle(kept) or f"Put {kept and kept.name} to the test.", self.invitation
            )

    def _if_out_of_date(self, kept: KeptPlan) -> list[str]:
        """A plan is tested on the study as it stood, which may have been edited before the test or after."""
        if not self._workspace.is_out_of_date(kept):
            return []
        then, now = kept.study, self._workspace.study
        edits = own_settings.edits_since(kept.plan.settings, then, now, model_named(kept.plan.model))
        tables = "This test used the tables as they were when the plan was made, and they have changed since."
        said = [*own_settings.in_words(edits), *[tables] * (not same_tables(then, now))]
        return [" ".join(["The plan is out of date.", *said])]


def _first_of(notes: list[str]) -> str:
    """As many as leave room for the table."""
    shown = notes[:1]
    for note in notes[1:]:
        if len(" ".join(shown)) > _DETAIL_LETTERS:
            return " ".join([*shown, "See Notes for more."])
        shown.append(note)
    return " ".join(shown)


def _test(kept: KeptPlan, work: Callable[[Job], Simulation], job: Job) -> _Tested:
    found = work(job)
    return _drawn(kept, found, found.to_dict())


def _drawn(kept: KeptPlan, found: Simulation, stored: Mapping[str, Any]) -> _Tested:
    study = kept.study
    exhibits: dict[str, Exhibit] = {
        f"Promised beside {'delivered' if found.history else 'simulated'}": side_by_side(found)
    }
    if (chart := chart_of(found)) is not None:
        exhibits["Chart"] = chart
    if found.notes:
        exhibits["Notes"] = found.notes
    customers = study.customer_xy[study.customers["id"].isin(found.short_customers).to_numpy()]
    sites = study.site_xy[study.sites["id"].isin(found.short_sites).to_numpy()]
    marks = [
        Marks("Site that falls short", "short_site", sites),
        Marks("Customer served below target", "short_customer", customers),
    ]
    return _Tested(stored, found, exhibits, marks)
