"""The stress test: promised beside simulated, for the plan on show."""

from collections.abc import Callable, Mapping
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit

from spl_engine import api
from spl_engine.errors import InputError
from spl_engine.models import model_named
from spl_engine.simulation.result import Simulation
from spl_gui.evidence.replaying import BACKTEST, ReplayPage
from spl_gui.forms.editors import Choice
from spl_gui.forms.typed import typed_number
from spl_gui.state.jobs import Job
from spl_gui.state.records import KeptPlan
from spl_gui.state.workspace import Workspace
from spl_gui.widgets import column, label, row, scrolling, tip

_LEAD_TIMES = {"model": "as the model has them", "fixed": "always the same", "variable": "varying widely"}
_CHIPS = {True: ("Holds", "good"), False: ("Falls short", "error"), None: ("Too few calls", "warning")}
_INVITATION = (
    "It replays years of random calls against the plan, and sets the service that they get beside the "
    "promise. Try more demand, slower resupply or a site out of action, too."
)


class StressPage(ReplayPage):
    title, purpose = "Stress test", "Does the plan keep its promise?"
    invitation, doing, chips = _INVITATION, "Simulating", _CHIPS

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "Run the test", "Keep what has been simulated so far")
        self.demand_up, self.lead_times_up = self._rise("Demand up"), self._rise("Lead times up")
        self.lead_times, self.site_out = Choice(), Choice()
        self.lead_times.offer(_LEAD_TIMES, "model")
        self.lead_times.setAccessibleName("Lead times")
        self.site_out.setAccessibleName("Site out of action")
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

    def _rise(self, name: str) -> QLineEdit:
        entry = QLineEdit(placeholderText="0", alignment=Qt.AlignmentFlag.AlignRight)
        entry.setAccessibleName(name)
        entry.setFixedWidth(52)
        entry.setToolTip(tip("20 means a fifth more than planned for, and −20 a fifth less."))
        entry.returnPressed.connect(self.run)
        return entry

    def work_for(self, kept: KeptPlan) -> Callable[[Job], Simulation]:
        options: dict[str, Any] = {
            "demand_up": _share(self.demand_up),
            "lead_times_up": _share(self.lead_times_up),
            "lead_times": self.lead_times.currentData(),
            "sites_out": [out] if (out := self.site_out.currentData()) is not None else [],
            "time_limit": self._workspace.solver.time_limit,
            "seed": self._workspace.solver.seed,
        }
        return lambda job: api.simulate(kept.study, kept.plan, stop=job.stop, **options)

    def own_part(self, test: Mapping[str, Any]) -> Mapping[str, Any] | None:
        return None if list(test) == [BACKTEST] else test

    def with_own_part(self, test: Mapping[str, Any], own: Mapping[str, Any]) -> Mapping[str, Any]:
        return {**own, BACKTEST: test[BACKTEST]} if BACKTEST in test else own

    def refresh(self) -> None:
        self._offer_sites(self._workspace.display.kept)
        super().refresh()

    def _offer_sites(self, kept: KeptPlan | None) -> None:
        names: dict[str | None, str] = {None: "none"}
        if kept is not None:
            labels = dict(zip(kept.study.sites["id"], kept.study.labels("sites"), strict=True))
            in_use = model_named(kept.plan.model).sites_in_use(kept.plan)
            names |= {site: labels.get(site, site) for site in in_use}
        current = self.site_out.currentData()
        self.site_out.offer(names, current if current in names else None)


def _share(entry: QLineEdit) -> float:
    share = (typed_number(entry.text().strip().removesuffix("%")) or 0.0) / 100
    if not -1 < share <= 100:
        raise InputError(f"{entry.accessibleName()} must be above −100% and at most 10,000%.")
    return share
