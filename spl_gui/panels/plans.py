"""The kept plans: choose one to see it, rename it, delete it, or take its sites into another model."""

from functools import partial

import numpy as np
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QAbstractItemView, QMenu, QPushButton, QWidget

from spl_engine.models import MODELS
from spl_engine.models.plan_views import quality
from spl_engine.solving.ledger import full_total
from spl_engine.views.content import Heading, Table
from spl_engine.views.plan_view import STOCK_VALUE
from spl_engine.views.text import leads_of, service_by_class
from spl_gui.state.display import service_of
from spl_gui.state.records import KeptPlan
from spl_gui.state.workspace import Workspace
from spl_gui.tables.view import TableView
from spl_gui.widgets import button, column, row


class Plans(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._listed: list[KeptPlan] = []
        self._lane = workspace.jobs.lane("plans")
        self.view = TableView()
        self.view.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.view.rows.on_edit = lambda line, _, text: workspace.rename(self._listed[line], text)
        self.view.picked.connect(self._choose)
        self.view.rows.modelReset.connect(self._mark)
        self._choosing = False
        self.into, models = button("Take its sites into", role="menu"), QMenu(self)
        for name in MODELS:
            models.addAction(MODELS[name].title, partial(self._take_into, name))
        self.into.setMenu(models)
        self.rename, self.delete = button("Rename", self._rename), button("Delete", self._delete)
        self._bar = column(row(self.rename, self.delete, spacing=4), self.into, None, spacing=4, margins=6)
        self.setLayout(row(self.view, self._bar, spacing=0))
        workspace.plans_changed.connect(self._refresh)
        workspace.study_changed.connect(self._refresh)

    def add_button(self, extra: QPushButton) -> None:
        self._bar.insertWidget(self._bar.count() - 1, extra)

    def filter(self, words: str) -> None:
        self.view.rows.filter(words)

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _refresh(self) -> None:
        workspace = self._workspace
        for each in (self.rename, self.delete, self.into):
            each.setEnabled(workspace.chosen is not None)
        if not self.isVisible() or self._choosing:
            return
        self._listed = listed = list(workspace.plans)
        plans = [kept.plan for kept in listed]
        columns: dict[str, tuple[Heading, object]] = {
            "name": (Heading("Plan"), [kept.name for kept in listed]),
            "model": (Heading("Model"), [MODELS[plan.model].title for plan in plans]),
            "cost": (Heading("Cost a year", "money"), [full_total(plan) for plan in plans]),
            "sites": (Heading("Sites", "count"), [len(plan.sites) for plan in plans]),
            "units": (Heading("Units", "count"), [plan.units for plan in plans]),
            "stock_value": (STOCK_VALUE, np.array([plan.stock_value for plan in plans], dtype=float)),
            "standing": (Heading("Standing"), [self._standing(kept) for kept in listed]),
            "service": (Heading("Service"), [kept.service or "" for kept in listed]),
            "result": (Heading("Result"), [quality(plan) for plan in plans]),
        }
        by_class = [service_by_class(plan) for plan in plans]
        for name in dict.fromkeys(name for each in by_class for name in each):
            columns[f"service {name}"] = (
                Heading(f"Service, {name}"),
                [each.get(name, "") for each in by_class],
            )
        warnings = [" ".join(leads_of(plan.warnings)) for plan in plans]
        columns["warnings"] = (Heading("Warnings"), warnings)
        if all(plan.stock_value is None for plan in plans):
            del columns["stock_value"]
        self.view.show_table(Table.of("plans", "Plans", columns), editable=["name"], refit=True)
        if any(kept.service is None for kept in listed):
            self._lane.submit(lambda: [service_of(kept) for kept in listed], lambda _: self._refresh())

    def _standing(self, kept: KeptPlan) -> str:
        if self._workspace.is_out_of_date(kept):
            return "out of date"
        return "meets targets" if kept.plan.meets_targets else "misses a target"

    def _mark(self) -> None:
        chosen = None if self._workspace.what_if else self._workspace.chosen
        self.view.mark(np.flatnonzero([kept is chosen for kept in self._listed]))

    def _choose(self) -> None:
        for line in self.view.selected_rows():
            self._choosing = True
            self._workspace.choose(self._listed[line])
            self._workspace.choose_model(self._listed[line].plan.model)
            self._choosing = False

    def _rename(self) -> None:
        for line in np.flatnonzero(
            [self._listed[at] is self._workspace.chosen for at in self.view.rows.order]
        ):
            self.view.edit(self.view.rows.index(int(line), 0))

    def _delete(self) -> None:
        if self._workspace.chosen is not None:
            self._workspace.discard(self._workspace.chosen)

    def _take_into(self, model: str) -> None:
        self._workspace.solver.solve(model, sites_of=self._workspace.chosen)
