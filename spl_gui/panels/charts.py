"""The plan's charts, and those that need more solving, which are worked out when the tab is opened."""

from collections.abc import Sequence
from functools import partial
from weakref import WeakKeyDictionary

from PySide6.QtCore import Qt
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QListWidget, QWidget

from spl_engine.errors import SplError
from spl_engine.models import MODELS
from spl_engine.models.base import Model
from spl_engine.solving.plan import Plan
from spl_engine.solving.run import Run
from spl_engine.views.content import Chart
from spl_engine.views.plan_view import PlanView
from spl_gui.chart_view import ChartView
from spl_gui.state.curve import Curve
from spl_gui.state.jobs import Job
from spl_gui.state.workspace import Workspace
from spl_gui.widgets import boxed, button, column, label, row

_EXPLORING_SECONDS = 30.0


class Charts(QWidget):
    wants_room = True

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.charts: Sequence[Chart] = ()
        self._explored: WeakKeyDictionary[Plan, Sequence[Chart]] = WeakKeyDictionary()
        self._exploring: tuple[Plan, Job] | None = None
        self._wanted = ""  # The title last chosen, which a new plan keeps to.
        self.titles = QListWidget()
        self.titles.setAccessibleName("Charts")
        self.titles.setWordWrap(True)
        self.titles.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.titles.setTextElideMode(Qt.TextElideMode.ElideNone)
        self.titles.currentRowChanged.connect(self._choose)
        self.picture, self.caption = ChartView(workspace), label(role="muted", wrap=True)
        self.curve = Curve(workspace)
        self.picture.describe = lambda _, place: self.curve.describe(place)
        self.picture.picked.connect(lambda _, place: self.curve.take(place))
        self._waiting = label("Solving for more charts…", "hint")
        self._stop = button("Stop", self._stop_exploring, "link")
        side = boxed(
            column(self.titles, row(self._waiting, None, self._stop, margins=(6, 0, 0, 0)), margins=4)
        )
        side.setFixedWidth(196)
        right = column(self.picture, self.caption, spacing=2, margins=(4, 6, 10, 6))
        right.setStretch(0, 1)
        self.setLayout(row(side, right, spacing=0))
        workspace.display.changed.connect(self._refresh)
        workspace.solver.changed.connect(self._refresh)

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def hideEvent(self, event: QHideEvent) -> None:
        if not event.spontaneous():
            self._abandon()

    def _refresh(self) -> None:
        view = self._workspace.display.view
        if not self.isVisible():
            return
        plan = view.plan if view else None
        if self._exploring and (self._exploring[0] is not plan or self._workspace.solver.running):
            self._abandon()
        self.charts = [*view.charts, *self._explored.get(plan, ())] if view and plan else []
        titles, wanted = [chart.title for chart in self.charts], self._wanted
        self.titles.clear()
        self.titles.addItems(titles)
        self.titles.setCurrentRow(titles.index(wanted) if wanted in titles else 0)
        self._wanted = wanted
        if not titles:
            self.picture.show_chart(None)
            self.caption.setText(
                "This plan has no charts." if plan else "Charts appear here once there is a plan."
            )
        if (
            view
            and plan
            and plan not in self._explored
            and not (self._exploring or self._workspace.solver.running)
        ):
            self._explore(view, plan)
        for each in (self._waiting, self._stop):
            each.setVisible(self._exploring is not None)

    def _choose(self, place: int) -> None:
        if 0 <= place < len(self.charts):
            chart = self.charts[place]
            self._wanted = chart.title
            self.picture.show_chart(chart)
            self.caption.setText(chart.caption + " Click one to take it, with its targets." * chart.choosable)

    def _explore(self, view: PlanView, plan: Plan) -> None:
        model, solver = MODELS[plan.model], self._workspace.solver
        if type(model).explore is Model.explore:
            return
        seconds, seed = min(solver.time_limit, _EXPLORING_SECONDS), solver.seed
        job = self._workspace.jobs.start(
            lambda job: model.explore(view.study, plan, Run(seconds, seed, stop=job.stop)),
            partial(self._add, plan),
            failed=partial(self._fail, plan),
        )
        self._exploring = (plan, job)

    def _add(self, plan: Plan, charts: Sequence[Chart]) -> None:
        self._explored[plan], self._exploring = charts, None
        self._refresh()

    def _fail(self, plan: Plan, error: Exception) -> None:
        self._add(plan, ())
        if isinstance(error, SplError):
            self._workspace.said.emit(f"No more charts: {error}")
        else:
            self._workspace.report(error)

    def _stop_exploring(self) -> None:
        if self._exploring:
            self._exploring[1].stop.set()

    def _abandon(self) -> None:
        if self._exploring:
            self._exploring[1].abandon()
            self._exploring = None
