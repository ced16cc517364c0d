"""The points of the curve of the plan on show: what each is, and taking one."""

from collections.abc import Mapping
from functools import partial

from spl_engine.models import MODELS
from spl_engine.solving.plan import Plan
from spl_engine.views.text import percent, short_money
from spl_gui.state.jobs import Job
from spl_gui.state.records import KeptPlan
from spl_gui.state.workspace import Workspace


class Curve:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._job: Job | None = None
        for signal in (workspace.opened, workspace.study_changed, workspace.solver.changed):
            signal.connect(self._abandon)

    def describe(self, place: int) -> str:
        view = self._workspace.display.view
        assert view is not None
        point, currency = view.solved.details["curve"][place], view.study.settings.currency
        lines = [f"{short_money(point['total'], currency)} a year"]
        if view.solved.stock_value:
            lines.append(f"Stock worth {short_money(point['stock_value'], currency)}")
        lines.append(f"{percent(point['in_time'])} of all calls in time")
        if len(point["classes"]) > 1:
            lines += [f"{each['id']}: {percent(each['in_time'])}" for each in point["classes"]]
        lines.append(f"{percent(point['backstop_share'])} within the backstop")
        return "\n".join(
            [*lines, "This is the plan on show." if point.get("own") else "Click or press Enter to take it."]
        )

    def take(self, place: int) -> None:
        workspace = self._workspace
        view, base = workspace.display.view, workspace.display.kept
        self._abandon()
        if view is None or base is None:
            return
        if workspace.solver.running:
            workspace.said.emit("Stop the search first, or wait for it to end.")
        elif view.solved.details["curve"][place].get("own"):
            workspace.said.emit("That is the plan on show.")
        else:
            work = partial(MODELS[base.plan.model].plan_on_curve, base.study, base.plan, place)
            self._job = workspace.jobs.start(
                lambda _: work(), lambda found: self._adopt(base, *found), title="Pricing that plan"
            )

    def _adopt(self, base: KeptPlan, changes: Mapping[str, object], plan: Plan) -> None:
        kept = KeptPlan("", plan, base.study.with_settings(changes), base)
        self._workspace.adopt(kept, changes, "Take a plan from the curve")
        self._workspace.said.emit(
            f"{kept.name} is that plan, and the settings now ask for it. Undo goes back."
        )

    def _abandon(self) -> None:
        if self._job is not None:
            self._job.abandon()
        self._job = None
