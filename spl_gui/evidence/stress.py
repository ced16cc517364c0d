"""The stress test: promised beside simulated, for the plan on show."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit

from spl_engine import api
from spl_engine.editing.staleness import same_tables
from spl_engine.errors import InputError
from spl_engine.models import model_named
from spl_engine.simulation import own_settings
from spl_engine.simulation.result import Simulation, chart_of, headline, side_by_side, simulation_from
from spl_gui.evidence.overlay import Marks
from spl_gui.evidence.page import Exhibit, Findings, Page
from spl_gui.forms.editors import Choice
from spl_gui.forms.typed import typed_number
from spl_gui.state.jobs import Job
from spl_gui.state.records import KeptPlan
from spl_gui.state.workspace import Workspace
from spl_gui.widgets import button, column, label, row, scrolling, tip

_LEAD_TIMES = {"model": "as the model has them", "fixed": "always the same", "variable": "varying widely"}
_CHIPS = {True: ("Holds", "good"), False: ("Falls short", "error"), None: ("Too few calls", "warning")}
_DETAIL_LETTERS = 160
_INVITATION = (
    "It replays years of random calls against the plan, and sets the service that they get beside the "
    "promise. Try more demand, slower resupply or a site out of action, too."
)


@dataclass(frozen=True, eq=False)
class _Tested:
    stored: Mapping[str, Any]
    simulation: Simulation
    exhibits: dict[str, Exhibit]
    marks: list[Marks]


class StressPage(Page):
    title, purpose = "Stress test", "Does the plan keep its promise?"

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._tested: WeakKeyDictionary[KeptPlan, _Tested] = WeakKeyDictionary()
        self._job: Job | None = None
        self.demand_up, self.lead_times_up = self._rise("Demand up"), self._rise("Lead times up")
        self.lead_times, self.site_out = Choice(), Choice()
        self.lead_times.offer(_LEAD_TIMES, "model")
        self.lead_times.setAccessibleName("Lead times")
        self.site_out.setAccessibleName("Site out of action")
        self.start = button("Run the test", self.run, "primary")
        self.stop = button("Stop", self._stop, hint="Keep what has been simulated so far")
        self.findings = Findings(workspace)
        self.bar.setLayout(row(None, self.start, self.stop))
        form = scrolling(
            column(
                label("What if", "heading"),
                row(label("Demand up (%)"), None, self.demand_up),
                row(label("Lead times up (%)"), None, self.lead_times_up),
                column(label("Lead times are"), self.lead_times, spacing=2),
                column(label("Site out of action"), self.site_out, spacing=2),
                None,
                margins=(10, 8, 6, 6),
            )
        )
        form.setFixedWidth(196)
        self.setLayout(row(form, self.findings, spacing=0))
        workspace.opened.connect(self._abandon)
        workspace.winding_up.connect(self._abandon)
        changes = (workspace.display.changed, workspace.study_changed, workspace.evidence_changed)
        for signal in (*changes, workspace.solver.changed, workspace.jobs.changed):
            signal.connect(self.refresh_if_seen)

    @property
    def running(self) -> bool:
        return self._job in self._workspace.jobs.running

    @property
    def simulation(self) -> Simulation | None:
        tested = self._test_of(self._workspace.display.kept)
        return tested.simulation if tested else None

    def _test_of(self, kept: KeptPlan | None) -> _Tested | None:
        """One that came from a file is drawn when it is first looked at."""
        if kept is None or kept.test is None:
            return None
        if kept not in self._tested or self._tested[kept].stored is not kept.test:
            try:
                found = simulation_from(kept.test, f'The stress test of "{kept.name}"')
            except InputError as error:
                self._workspace.said.emit(str(error))
                return None
            self._tested[kept] = _drawn(kept, found, kept.test)
        return self._tested[kept]

    def _rise(self, name: str) -> QLineEdit:
        entry = QLineEdit(placeholderText="0", alignment=Qt.AlignmentFlag.AlignRight)
        entry.setAccessibleName(name)
        entry.setFixedWidth(52)
        entry.setToolTip(tip("20 means a fifth more than planned for, and −20 a fifth less."))
        entry.returnPressed.connect(self.run)
        return entry

    def run(self) -> None:
        workspace = self._workspace
        if (kept := workspace.display.kept) is None:
            return
        try:
            what_if = {
                "demand_up": _share(self.demand_up),
                "lead_times_up": _share(self.lead_times_up),
                "lead_times": self.lead_times.currentData(),
                "sites_out": [out] if (out := self.site_out.currentData()) is not None else [],
            }
        except InputError as error:
            workspace.report(error)
            return
        self._abandon()
        workspace.notify(None)
        work = partial(_test, kept, what_if, workspace.solver.time_limit, workspace.solver.seed)
        self._job = workspace.jobs.start(work, partial(self._keep, kept), title="Simulating")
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
        self._workspace.keep_test(kept, tested.stored)

    def refresh(self) -> None:
        kept = self._workspace.display.kept
        self.start.setEnabled(kept is not None and not self._workspace.solver.running)
        self.start.setVisible(not self.running)
        self.stop.setVisible(self.running)
        self._offer_sites(kept)
        tested = None if self.running else self._test_of(kept)
        self.findings.exhibit(tested.exhibits if tested else {})
        self.mark(tested.marks if tested else ())
        if kept is not None and tested is not None:
            found = tested.simulation
            self.findings.say(
                headline(found), _first_of([*self._if_out_of_date(kept), *found.notes]), *_CHIPS[found.holds]
            )
        elif self.running:
            self.findings.say("Simulating…", _INVITATION)
        else:
            self.findings.say(f"Put {kept.name} to the test." if kept else "Solve first.", _INVITATION)

    def _if_out_of_date(self, kept: KeptPlan) -> list[str]:
        """A plan is tested on the study as it stood, which may have been edited before the test or after."""
        if not self._workspace.is_out_of_date(kept):
            return []
        then, now = kept.study, self._workspace.study
        edits = own_settings.edits_since(kept.plan.settings, then, now, model_named(kept.plan.model))
        tables = "This test used the tables as they were when the plan was made, and they have changed since."
        said = [*own_settings.in_words(edits), *[tables] * (not same_tables(then, now))]
        return [" ".join(["The plan is out of date.", *said])]

    def _offer_sites(self, kept: KeptPlan | None) -> None:
        names: dict[str | None, str] = {None: "none"}
        if kept is not None:
            labels = dict(zip(kept.study.sites["id"], kept.study.labels("sites"), strict=True))
            in_use = model_named(kept.plan.model).sites_in_use(kept.plan)
            names |= {site: labels.get(site, site) for site in in_use}
        current = self.site_out.currentData()
        self.site_out.offer(names, current if current in names else None)


def _first_of(notes: list[str]) -> str:
    """As many as leave room for the table."""
    shown = notes[:1]
    for note in notes[1:]:
        if len(" ".join(shown)) > _DETAIL_LETTERS:
            return " ".join([*shown, "See Notes for more."])
        shown.append(note)
    return " ".join(shown)


def _share(entry: QLineEdit) -> float:
    share = (typed_number(entry.text().strip().removesuffix("%")) or 0.0) / 100
    if not -1 < share <= 100:
        raise InputError(f"{entry.accessibleName()} must be above −100% and at most 10,000%.")
    return share


def _test(kept: KeptPlan, what_if: dict[str, Any], time_limit: float, seed: int, job: Job) -> _Tested:
    found = api.simulate(kept.study, kept.plan, time_limit=time_limit, seed=seed, stop=job.stop, **what_if)
    return _drawn(kept, found, found.to_dict())


def _drawn(kept: KeptPlan, found: Simulation, stored: Mapping[str, Any]) -> _Tested:
    study = kept.study
    exhibits: dict[str, Exhibit] = {"Promised beside simulated": side_by_side(found)}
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
