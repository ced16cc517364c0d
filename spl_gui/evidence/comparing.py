"""The plan on show beside a base line, in figures and on the map."""

from dataclasses import dataclass
from functools import partial

import shapely
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QMenu, QWidget

from spl_engine.files.exports import FORMATS, export_view
from spl_engine.models.comparison import compare
from spl_engine.models.plan_views import view_of
from spl_engine.views.comparison import Comparison
from spl_engine.views.plan_view import PlanView
from spl_gui.dialogs import paths
from spl_gui.evidence.overlay import Marks
from spl_gui.evidence.page import Exhibit, Findings, Page
from spl_gui.evidence.todays_network import TodaysNetwork
from spl_gui.forms.editors import Choice
from spl_gui.state.records import KeptPlan, Pick
from spl_gui.state.workspace import Workspace
from spl_gui.widgets import button, column, label, row

_INVITATION = (
    "Solve again with other settings, or add today's network as the base line: from a sheet of site, part and "
    "level, or from sites that you select on the map."
)
_PICKS = {"compared_sites": "site", "reassigned": "customer"}


@dataclass(frozen=True, eq=False)
class _Compared:
    comparison: Comparison
    exhibits: dict[str, Exhibit]
    marks: list[Marks]


class ComparePage(Page):
    title, purpose = "Compare", "Two plans side by side, in figures and on the map"
    wanted = Signal()

    def __init__(self, workspace: Workspace, window: QWidget) -> None:
        super().__init__(workspace)
        self.comparison: Comparison | None = None
        self._baseline: KeptPlan | None = None  # As the planner chose it.
        self._asked: tuple[object, ...] = ()
        self._lane = workspace.jobs.lane("comparison")
        self.after, self.before = Choice(), Choice()
        self.after.setAccessibleName("Plan")
        self.before.setAccessibleName("Base line")
        self.after.activated.connect(self._choose_plan)
        self.before.activated.connect(lambda: self.set_baseline(self.before.currentData()))
        self.today = TodaysNetwork(workspace, window)
        self.today.added.connect(self.set_baseline)
        today, self.export, formats = button("Today", role="menu"), button("Export", role="menu"), QMenu(self)
        today.setMenu(self.today)
        today.setToolTip("Add today's network as the base line")
        for suffix in (".xlsx", ".pdf"):
            formats.addAction(f"{FORMATS[suffix].title} ({suffix})…", partial(self._export, suffix))
        self.export.setMenu(formats)
        bar = row(self.after, label("against"), self.before, today, self.export, margins=(8, 0, 0, 0))
        for place in (0, 2):
            bar.setStretch(place, 1)
        self.bar.setLayout(bar)
        self.findings = Findings(workspace)
        self.findings.table.picked.connect(self._select)
        self.setLayout(column(self.findings))
        workspace.opened.connect(self._forget)
        for signal in (workspace.display.changed, workspace.plans_changed):
            signal.connect(self.refresh_if_seen)

    def set_baseline(self, kept: KeptPlan) -> None:
        self._baseline = kept
        self.wanted.emit()
        self.refresh_if_seen()

    def _forget(self) -> None:
        self._baseline, self._asked = None, ()
        self._lane.cancel()
        self._show(None)

    def _choose_plan(self) -> None:
        workspace, kept = self._workspace, self.after.currentData()
        if kept is self.before.currentData():  # The two change places.
            self._baseline = workspace.display.kept
        if kept in workspace.plans:
            workspace.choose(kept)
            workspace.choose_model(kept.plan.model)

    def refresh(self) -> None:
        workspace, shown = self._workspace, self._workspace.display.shown
        after = shown.kept if shown else None
        others = [kept for kept in workspace.plans if kept is not after]
        wishes = (self._baseline, after and after.base, *reversed(others))
        before = next((kept for kept in wishes if kept in others), None) if after else None
        listed = dict.fromkeys([*workspace.plans, *([after] if after else [])])
        self.after.offer({kept: kept.name for kept in listed}, after)
        self.before.offer({kept: kept.name for kept in others}, before)
        self.before.setEnabled(before is not None)
        if shown is None or after is None or before is None:
            self._asked = ()
            self._lane.cancel()
            self._show(None)
        elif (asked := (before, before.name, shown.view, after.name)) != self._asked:
            self._asked = asked
            self._lane.submit(partial(_compared, *asked), self._show)

    def _show(self, compared: _Compared | None) -> None:
        self.comparison = compared.comparison if compared else None
        self.export.setEnabled(compared is not None)
        self.findings.exhibit(compared.exhibits if compared else {})
        self.mark(compared.marks if compared else ())
        if (found := self.comparison) is None:
            self.findings.say("A comparison takes two plans.", _INVITATION)
            return
        missing = [name for name, plan in found.plans.items() if not plan.meets_targets]
        chip = f"{missing[0][:24]} misses a target" if len(missing) == 1 else "Both miss a target"
        self.findings.say(found.verdict, found.changes, chip if missing else "", "warning")

    def _select(self) -> None:
        table = self.findings.table
        if kind := _PICKS.get(table.rows.table.key):
            self._workspace.select(
                Pick(kind, id) for id in table.rows.table.frame["id"][table.selected_rows()]
            )

    def _export(self, suffix: str) -> None:
        workspace = self._workspace
        if (found := self.comparison) is None:
            return
        stem = f"{workspace.study.name} {found.after_name} against {found.before_name}"
        formats = {suffix: FORMATS[suffix].title}
        if target := paths.to_write(self, workspace.preferences, "Export the comparison", stem, formats):
            workspace.jobs.start(
                lambda _: export_view(found.as_view(), target),
                lambda _: workspace.said.emit(f"Wrote {target}"),
                title=f"Writing {target.name}",
            )


def _compared(before: KeptPlan, before_name: str, after: PlanView, after_name: str) -> _Compared:
    found = compare(view_of(before.study, before.plan), after, before_name, after_name)
    exhibits: dict[str, Exhibit] = {table.title: table for table in found.tables} | {"Chart": found.chart}
    if found.notes:
        exhibits[f"Notes ({len(found.notes)})"] = found.notes
    sites, change = shapely.get_coordinates(found.sites.geometry), found.sites.frame["change"].to_numpy()
    marks = [
        Marks("Customer reassigned", "reassigned", shapely.get_coordinates(found.customers.geometry)),
        Marks("Site opened", "opened", sites[change == "opened"]),
        Marks("Site closed", "closed", sites[change == "closed"]),
    ]
    return _Compared(found, exhibits, marks)
