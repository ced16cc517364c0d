"""The backtest: a plan made on the earlier calls, set against the later ones as they really came."""

from collections.abc import Callable, Mapping
from typing import Any

from PySide6.QtCore import QDate, Qt
from PySide6.QtWidgets import QDateEdit

from spl_engine.editing.backtesting import fair_backtest
from spl_engine.simulation.backtest import history_of, usual_split
from spl_engine.simulation.result import Simulation
from spl_gui.evidence.replaying import BACKTEST, ReplayPage
from spl_gui.state.jobs import Job
from spl_gui.state.records import KeptPlan
from spl_gui.state.workspace import Workspace
from spl_gui.widgets import column, label, row, tip

_INVITATION = (
    "It stocks the plan's sites from the calls before the date alone, and replays the later ones as they really came. "
    "The result stands beside the promise, and beside today's stock if the study has that."
)
_CHIPS = {True: ("Held", "good"), False: ("Fell short", "error"), None: ("Within the noise", "info")}
_ISO = Qt.DateFormat.ISODate


class BacktestPage(ReplayPage):
    title, purpose = "Backtest", "Would it have kept its promise on the real calls?"
    invitation, doing, chips = _INVITATION, "Backtesting", _CHIPS

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace, "Run the backtest")
        self._dated: object = None
        self.since = QDateEdit()
        self.since.setDisplayFormat("yyyy-MM-dd")
        self.since.setButtonSymbols(QDateEdit.ButtonSymbols.NoButtons)
        self.since.setAccessibleName("Replay from")
        self.since.setToolTip(tip("The calls before this date are planned on, and the rest are replayed."))
        self.bar.setLayout(row(None, label("Replay from"), self.since, self.start, self.stop))
        self.setLayout(column(self.findings))

    def obstacle(self, kept: KeptPlan | None) -> str:
        if (kept.study if kept else self._workspace.study).tables.history is None:
            return "Import a history first: a row for each call with its date, or a column for each month."
        return super().obstacle(kept)

    def work_for(self, kept: KeptPlan) -> Callable[[Job], Simulation]:
        self._offer_dates(kept)
        solver, since = self._workspace.solver, self.since.date().toString(_ISO)
        time_limit, seed = solver.time_limit, solver.seed

        def work(job: Job) -> Simulation:
            return fair_backtest(
                kept.study,
                kept.plan,
                since,
                time_limit=time_limit,
                seed=seed,
                stop=job.stop,
                on_progress=lambda told: job.report(
                    (f"Planning on the earlier calls: {told.stage.lower()}", None)
                ),
            )

        return work

    def own_part(self, test: Mapping[str, Any]) -> Mapping[str, Any] | None:
        return test.get(BACKTEST)

    def with_own_part(self, test: Mapping[str, Any], own: Mapping[str, Any]) -> Mapping[str, Any]:
        return {**test, BACKTEST: own}

    def refresh(self) -> None:
        kept = self._workspace.display.kept
        self.since.setEnabled(not self.obstacle(kept) and not self.running)
        if kept is not None and not self.obstacle(kept):
            self._offer_dates(kept)
        super().refresh()

    def _offer_dates(self, kept: KeptPlan) -> None:
        """The user's date stands until the history changes."""
        log, until = history_of(kept.study), kept.plan.settings.get("history_until")
        if (dated := (log.first_date, log.last_date, until)) != self._dated:
            self._dated = dated
            first, last = (QDate.fromString(date, _ISO) for date in dated[:2])
            self.since.setDateRange(first.addDays(1), last)
            self.since.setDate(QDate.fromString(until or usual_split(log), _ISO))
