"""The Demand tab: each part's estimate, and beside it the chosen part's history."""

from functools import partial

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QSplitter, QWidget

from spl_engine.study.study import Study
from spl_engine.views.demand_view import DemandView, is_worked_out
from spl_gui.chart_view import ChartView
from spl_gui.state.workspace import Workspace
from spl_gui.tables.view import TableView
from spl_gui.widgets import ElidedLabel, boxed, column, label, rule


class DemandPage(QWidget):
    """It is filled in the background, and only while it is on show."""

    wants_room = True

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace, self._lane = workspace, workspace.jobs.lane("demand")
        self.shown: DemandView | None = None
        self.summary, self.table = ElidedLabel(role="hint"), TableView()
        self.title, self.chart = ElidedLabel(role="strong"), ChartView(workspace)
        self.reasons = label(role="muted", wrap=True)
        beside = column(self.title, self.chart, self.reasons, spacing=3, margins=(10, 6, 10, 6))
        beside.setStretch(1, 1)
        halves = QSplitter(Qt.Orientation.Horizontal, handleWidth=1, childrenCollapsible=False)
        for half, stretch in ((self.table, 3), (boxed(beside), 2)):
            halves.addWidget(half)
            halves.setStretchFactor(halves.count() - 1, stretch)
        halves.setSizes([3000, 2000])
        whole = column(column(self.summary, margins=(8, 5, 8, 5)), rule(), halves, spacing=0)
        whole.setStretch(2, 1)
        self.setLayout(whole)
        self.table.picked.connect(self._pick)
        workspace.study_changed.connect(self.refresh)
        workspace.part_changed.connect(self._show_part)

    def filter(self, words: str) -> None:
        self.table.rows.filter(words)

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()

    def refresh(self) -> None:
        if not (
            self.isVisible() and self._workspace.is_open and is_worked_out(study := self._workspace.study)
        ):
            self._lane.cancel()
        elif self.shown is None or self.shown.study is not study:
            self._lane.submit(partial(_worked_out, study), self._show)
        else:
            self._show_part()

    def _show(self, view: DemandView) -> None:
        is_first, self.shown = self.shown is None, view
        self.summary.setText(view.summary)
        self.table.show_table(view.table, refit=is_first)
        if is_first:
            self.table.sortByColumn(self.table.rows.columns.index("calls"), Qt.SortOrder.DescendingOrder)
        self._show_part()

    def _pick(self) -> None:
        if self.shown is not None and len(rows := self.table.selected_rows()):
            self._workspace.choose_part(self.shown.table.frame["part"].iloc[rows[0]])

    def _show_part(self) -> None:
        """The one that the map shows, or else the busiest."""
        if self.shown is None or not self.isVisible():
            return
        frame = self.shown.table.frame
        chosen = np.flatnonzero(frame["part"] == self._workspace.part)
        if len(self.table.selected_rows()) <= 1:
            self.table.mark(chosen)
        chart = self.shown.chart(int(chosen[0] if len(chosen) else frame["calls"].argmax()))
        self.title.setText(chart.title)
        self.reasons.setText(chart.caption)
        self.chart.show_chart(chart)


def _worked_out(study: Study) -> DemandView:
    view = DemandView(study)
    view.table, view.summary  # noqa: B018
    return view
