"""What is on show, worked out in the background from the study, the chosen plan and any running search."""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import TYPE_CHECKING, Literal

import shapely
from PySide6.QtCore import QObject, QTimer, Signal

from spl_engine.editing.what_if import price_what_if
from spl_engine.errors import SplError, StoppedError
from spl_engine.models import MODELS
from spl_engine.models.footing import other_footing, serve_alike
from spl_engine.models.in_force import InForce, in_force
from spl_engine.models.plan_views import view_of
from spl_engine.study.study import Study
from spl_engine.views.content import Presentation, Table
from spl_engine.views.plan_view import PlanView
from spl_engine.watching import watched
from spl_gui.state.features import Backdrops, Features, tables_in
from spl_gui.state.parts import catalogue_of
from spl_gui.state.records import KeptPlan, Notice, Pick, WhatIf

if TYPE_CHECKING:
    from spl_gui.state.workspace import Workspace

Standing = Literal["bare", "kept", "searching", "what_if"]
_AFTER_BACKDROP_MS = 40  # Words about new hexagons wait for the map, so that a slider moves those first.
_GRACE_MS = (
    400  # An edit that another has overtaken is priced for this long, so that a drag shows as it goes.
)
_MANY_ASSIGNMENTS = 5000
_HEAD_START_SECONDS = 0.01  # For the summary, before the tables take the interpreter again.
_BACKDROP_WAIT_MS = 1200  # Hexagons wait this long for a study's first plan, so that they never delay it.
_PLAN_INTERVAL_MS = 400  # Between a search's plans on the map, which leaves it most of the processor.


@dataclass(frozen=True, eq=False)
class Shown:
    view: PlanView
    kept: KeptPlan | None = None
    standing: Standing = "bare"
    base_service: str = ""  # Of the plan that it set out from.
    unlike_base: str = ""  # Why its cost can't be set against that plan's, as in "made on other demand".
    trouble: str = ""  # Why a plan that should be here isn't.


class Display(QObject):
    changed = Signal()
    priced = Signal(
        object
    )  # A `Shown` of an edited plan with its cost alone, where the rest will take a while.
    features_changed = Signal()  # The view, or the hexagons and pools beneath it.
    backdrop_changed = Signal()
    rules_changed = Signal()
    busy_changed = Signal()  # Perhaps `pricing` has too.

    def __init__(self, workspace: "Workspace") -> None:
        super().__init__(workspace)
        self._workspace = workspace
        self.shown: Shown | None = None
        self._mapped: PlanView | None = None  # Its view, for the chosen part.
        self._backdrops_by_model: Backdrops = {}
        self.features: Features | None = None
        self.rules: InForce | None = None  # For the chosen model; None until they are worked out.
        self._asked: tuple[object, ...] = ()
        self._work: Callable[[], Shown] | None = None  # It is done once, whichever parts are chosen.
        self._overtaken = threading.Event()
        self._waiting: list[Callable[[], object]] = []
        self._rules_for: tuple[object, ...] = ()
        self._backdrop_for: Study | None = None
        self._views, self._backdrops, self._rules = map(workspace.jobs.lane, ("view", "backdrop", "rules"))
        self._holding = QTimer(self, singleShot=True, interval=_BACKDROP_WAIT_MS)
        self._holding.timeout.connect(self.release_backdrop)
        self._pace = QTimer(self, singleShot=True, interval=_PLAN_INTERVAL_MS)
        self._pace.timeout.connect(self._improved)
        self._afterwards = QTimer(self, singleShot=True, interval=_AFTER_BACKDROP_MS)
        self._afterwards.timeout.connect(self._catch_up)
        workspace.opened.connect(self._reset)
        for signal in (workspace.study_changed, workspace.plans_changed, workspace.solver.changed):
            signal.connect(self._refresh)
        workspace.part_changed.connect(self._submit)
        workspace.solver.improved.connect(self._improved)
        workspace.study_changed.connect(self._refresh_backdrop)
        workspace.study_changed.connect(self._refresh_rules_in_turn)
        workspace.model_changed.connect(self._refresh_rules)

    @property
    def view(self) -> PlanView | None:
        return self.shown.view if self.shown else None

    @property
    def backdrop(self) -> list[Table]:
        return tables_in(self._backdrops_by_model)

    @property
    def kept(self) -> KeptPlan | None:
        """The plan on show, be it kept, edited or a search's best so far."""
        return self.shown.kept if self.shown else None

    @property
    def out_of_date(self) -> bool:
        if self.shown is None or self.shown.kept is None or self.shown.standing == "what_if":
            return False
        return self._workspace.is_out_of_date(self.shown.kept)

    @property
    def settled(self) -> bool:
        return not (self._views.busy or self._holding.isActive() or self._afterwards.isActive())

    def full_view(self) -> PlanView:
        """The view with its hexagons and pools, as exports show it."""
        assert self.shown is not None
        view = self.shown.view
        backdrop = () if self.out_of_date else self.backdrop
        return PlanView(view.study, view.plan, view.presentation, backdrop, edited_from=view.edited_from)

    def release_backdrop(self) -> None:
        self._holding.stop()
        self._refresh_backdrop()

    def _reset(self) -> None:
        for lane in (self._views, self._backdrops, self._rules):
            lane.cancel()
        self._overtaken.set()
        self.shown, self.rules, self._asked, self._work = None, None, (), None
        self._backdrops_by_model, self._backdrop_for = {}, None
        self.features, self._waiting, self._rules_for = None, [], ()
        self._holding.start()
        self.changed.emit()

    def _improved(self) -> None:
        if not self._pace.isActive() and self._refresh():
            self._pace.start()

    def _refresh(self) -> bool:
        workspace = self._workspace
        if not workspace.is_open:
            return False
        best = workspace.solver.best
        if workspace.what_if is not None and (best is None or workspace.is_out_of_date(best)):
            work = partial(_what_if, workspace.study, workspace.what_if, self._tell_price)
        elif best is not None:
            work = partial(_planned, best, "searching")
        elif workspace.chosen is not None:
            work = partial(_planned, workspace.chosen, "kept")
        else:
            work = partial(_bare, workspace.study)
        asked = (*work.args, getattr(work.args[0], "plan", None))  # An answered warning renews a kept plan.
        if asked == self._asked:
            return False
        QTimer.singleShot(_GRACE_MS, self, self._overtaken.set)
        self._asked, self._work, self._overtaken = asked, cache(work), threading.Event()
        self._submit()
        return True

    def _submit(self) -> None:
        if self._work is not None:
            work = partial(_with_map, self._work, self._workspace.part, self._overtaken)
            self._views.submit(work, self._show, self._fail)
            self.busy_changed.emit()

    def _fail(self, error: Exception) -> None:
        self.busy_changed.emit()
        if not isinstance(error, StoppedError):
            self._workspace.report(error)

    def _tell_price(self, shown: Shown) -> None:
        """From the view's thread."""

        def tell() -> None:
            if self._workspace.what_if is not None and shown.view.study is self._workspace.study:
                self.priced.emit(shown)

        self._workspace.jobs.call_soon(tell)
        time.sleep(_HEAD_START_SECONDS)

    def _show(self, found: tuple[Shown, PlanView]) -> None:
        before, (self.shown, self._mapped) = self.shown, found
        self._gather()
        self._refresh_backdrop()
        self._refresh_rules_in_turn()
        if self.shown is not before:
            if self.shown.trouble:
                self._workspace.notify(Notice(self.shown.trouble, "warning"))
            self.changed.emit()
        self.busy_changed.emit()
        if not self._views.busy:
            waiting, self._waiting = self._waiting, []
            for call in waiting:
                call()

    def when_current(self, call: Callable[[], object]) -> None:
        """Call this once what is on show has caught up with the last edit."""
        if self._views.busy:
            self._waiting.append(call)
        else:
            call()

    def _refresh_backdrop(self) -> None:
        study = self._workspace.study
        if not (self._holding.isActive() or self.pricing or study is self._backdrop_for):
            self._backdrop_for = study
            self._backdrops.submit(partial(_backdrop, study, self.backdrop), self._set_backdrop)

    @property
    def pricing(self) -> bool:
        """Other work waits for an edit's price, which it would slow."""
        return self._workspace.what_if is not None and self._views.busy

    def _set_backdrop(self, backdrops: Backdrops) -> None:
        if tables_in(backdrops) != self.backdrop:
            self._backdrops_by_model = backdrops
            self._gather()
        self._afterwards.start()

    def _catch_up(self) -> None:
        self.backdrop_changed.emit()
        self._refresh_rules()

    def _gather(self) -> None:
        if self.shown is not None and self._mapped is not None:
            old, self.features = (
                self.features,
                Features(self._mapped, self._backdrops_by_model, self.out_of_date),
            )
            self._drop_stale_picks(old, self.features)
            self.features_changed.emit()

    def _drop_stale_picks(self, old: Features | None, new: Features) -> None:
        """A pick by row means another thing once its table has been replaced."""
        workspace = self._workspace

        def holds(pick: Pick) -> bool:
            return isinstance(pick.key, str) or (old is not None and new.shares(old, pick.kind))

        workspace.select(filter(holds, workspace.selection), filter(holds, workspace.nearby))

    def _refresh_rules_in_turn(self) -> None:
        if not self._backdrops.busy:
            self._refresh_rules()

    def _refresh_rules(self) -> None:
        workspace = self._workspace
        if workspace.is_open and not self.pricing and (workspace.study, workspace.model) != self._rules_for:
            self._rules_for = (workspace.study, workspace.model)
            self._rules.submit(partial(_rules, workspace.study, workspace.model), self._set_rules)

    def _set_rules(self, rules: InForce | None) -> None:
        self.rules = rules
        self.rules_changed.emit()


def service_of(kept: KeptPlan) -> str:
    """The plan's promise in a few words. It is slow the first time, so ask in the background."""
    if kept.service is None:
        try:
            kept.service = _service_in(view_of(kept.study, kept.plan))
        except SplError:
            kept.service = ""
    return kept.service


def _service_in(view: PlanView) -> str:
    """A plan for only some of the parts is cheap for that reason, so a list of plans must say so."""
    parts, service = view.presentation.parts, view.presentation.service
    return service if parts is None or parts.all() else f"{view.parts_covered} parts: {service}"


def _with_map(work: Callable[[], Shown], part: str | None, stop: threading.Event) -> tuple[Shown, PlanView]:
    """A plan of a study that lacks the part is shown whole."""
    with watched(stop):
        shown = work()
    known = part is not None and part in catalogue_of(shown.view).rows
    return shown, shown.view.for_part(part if known else None)


def _warmed(view: PlanView) -> PlanView:
    view.tables  # noqa: B018  (worked out here, so that the window's thread finds them ready)
    return view


def _bare(study: Study, trouble: str = "") -> Shown:
    return Shown(_warmed(view_of(study)), trouble=trouble)


def _planned(kept: KeptPlan, standing: Standing) -> Shown:
    try:
        view = _warmed(view_of(kept.study, kept.plan))
        if standing == "what_if" and kept.base is not None:
            view.edited_from = PlanView(kept.base.study, kept.base.plan)
        kept.service = _service_in(view)
        return Shown(view, kept, standing, service_of(kept.base) if kept.base else "", _unlike_base(kept))
    except SplError as error:
        return _bare(kept.study, f'"{kept.name}" no longer fits the study, so it can\'t be drawn: {error}')


def _unlike_base(kept: KeptPlan) -> str:
    if (base := kept.base) is None:
        return ""
    if other := other_footing(base.study, base.plan, kept.study, kept.plan):
        return f"made on other {other}"
    return "" if serve_alike(base.plan, kept.plan) else "made for other calls"


def _what_if(study: Study, what_if: WhatIf, tell_price: Callable[[Shown], None]) -> Shown:
    base = what_if.base
    try:
        plan = price_what_if(study, base.study, base.plan, what_if.pins)
    except StoppedError:
        raise
    except SplError as error:
        return _bare(study, f"The edited plan can't be priced: {error}")
    kept = KeptPlan("What if", plan, study, base)
    if len(plan.assignments) > _MANY_ASSIGNMENTS:
        view = PlanView(study, plan, Presentation("…"))
        tell_price(Shown(view, kept, "what_if", base.service or "", _unlike_base(kept)))
    return _planned(kept, "what_if")


def _backdrop(study: Study, old: Sequence[Table]) -> Backdrops:
    """A table that is as it was stays the same object, so that the map need not draw it again."""
    try:
        return {
            name: [
                next((each for each in old if _same(each, table)), table) for table in model.backdrop(study)
            ]
            for name, model in MODELS.items()
        }
    except SplError:  # Solving says what is wrong.
        return {}


def _same(old: Table, new: Table) -> bool:
    return old.frame.equals(new.frame) and bool(shapely.equals_identical(old.geometry, new.geometry).all())


def _rules(study: Study, model: str) -> InForce | None:
    try:
        return in_force(study, MODELS[model])
    except SplError:
        return None
