"""Today's network as a plan, priced by the chosen model, so that a saving has a base line."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import pandas as pd
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QMenu, QWidget

from spl_engine import api
from spl_engine.errors import counted
from spl_engine.files.opening import is_plan_table
from spl_engine.files.plan_table import review_plan_table
from spl_engine.files.reading.drafts import Draft, Review
from spl_engine.files.reading.layout.spellings import PLAN_TABLE
from spl_engine.models.in_force import Assign
from spl_engine.solving.plan import Decisions, Plan
from spl_engine.study.settings import LayerSource
from spl_gui.dialogs import paths
from spl_gui.state.jobs import Job
from spl_gui.state.records import KeptPlan
from spl_gui.state.workspace import Workspace

_FILES = "Stock by site and part, or a plan (*.xlsx *.xls *.ods *.csv *.tsv *.txt *.json)"
_NAME = "Today"


class TodaysNetwork(QMenu):
    added = Signal(object)

    def __init__(self, workspace: Workspace, parent: QWidget) -> None:
        super().__init__("Add to&day's network", parent)
        self._workspace = workspace
        self._job: Job | None = None
        self.from_sheet = self.addAction("From a sheet of site, part and level…", self._ask_for_file)
        self.from_selection = self.addAction("", lambda: self._mark(workspace.selected("site")))
        self.from_forced = self.addAction("", lambda: self._mark(self._forced_open()))
        self.aboutToShow.connect(self._count)
        workspace.opened.connect(self._abandon)

    def _abandon(self) -> None:
        if self._job is not None:
            self._job.abandon()
        self._job = None

    def _forced_open(self) -> list[str]:
        study = self._workspace.study
        return study.sites["id"][study.forced_open].tolist()

    def _count(self) -> None:
        for action, sites, how in (
            (self.from_selection, self._workspace.selected("site"), "selected on the map"),
            (self.from_forced, self._forced_open(), "forced open"),
        ):
            action.setText(f"From the {counted(len(sites), 'site') if sites else 'sites'} {how}")
            action.setEnabled(bool(sites))

    def _ask_for_file(self) -> None:
        preferences, parent = self._workspace.preferences, self.parentWidget() or self
        path = paths.to_open(parent, preferences, "Today's network", _FILES)
        if path is not None and is_plan_table(path):
            self._abandon()
            read = partial(
                review_plan_table, Draft(PLAN_TABLE, LayerSource(path=str(path))), self._workspace.study
            )
            self._job = self._workspace.jobs.start(
                lambda _: read(), self._check, title=f"Reading {path.name}"
            )
        elif path is not None:
            self._price(path)

    def _check(self, found: Review) -> None:
        from spl_gui.dialogs.importing.stock import StockDialog, leaves_no_choice

        if found.decisions is not None and leaves_no_choice(found):
            self._price(found.decisions)
            return
        dialog = StockDialog(self.parentWidget() or self, self._workspace, found.drafts[0])
        dialog.accepted.connect(lambda: self._price(dialog.decisions))
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def _mark(self, sites: Sequence[str]) -> None:
        """The evaluator gives each customer the nearest, and each site the least stock that meets the targets."""
        self._price(Decisions(sites=pd.DataFrame({"id": list(sites)}, dtype="str"), source="today's network"))

    def _price(self, given: Path | Decisions) -> None:
        workspace = self._workspace
        study, model = workspace.study, workspace.model
        # A sheet's calls get the freedom that a solved plan's have, or the saving would flatter the plan.
        assign: Assign = "nearest" if isinstance(given, Decisions) and not given.is_table else "best"

        def keep(plan: Plan) -> None:
            kept = KeptPlan(_NAME, plan, study)
            workspace.keep(kept, choose=workspace.display.kept is None)
            self.added.emit(kept)

        self._abandon()
        workspace.notify(None)
        self._job = workspace.jobs.start(
            lambda _: api.evaluate(study, given, model, assign=assign), keep, title="Pricing today's network"
        )
