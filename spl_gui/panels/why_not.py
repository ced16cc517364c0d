"""Why a site is closed: what the best plan found with it open would cost."""

from functools import partial
from itertools import compress
from weakref import WeakKeyDictionary

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QFrame

from spl_engine.editing.improvement import with_site_open
from spl_engine.errors import SplError, listed
from spl_engine.solving.ledger import full_total
from spl_engine.solving.plan import Plan
from spl_engine.solving.run import Progress
from spl_engine.views.text import percent, written
from spl_gui.forms.wording import with_titles
from spl_gui.state.jobs import Job
from spl_gui.state.records import KeptPlan
from spl_gui.state.workspace import Workspace
from spl_gui.widgets import button, column, label

_SECONDS = 8.0
_PAUSE_MS = 350  # So that running down the table of sites starts no search at each row.


class WhyNot(QFrame):
    """It searches as soon as a closed site is selected, and shows the best so far."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._asked: tuple[KeptPlan, str] | None = None
        self._job: Job | None = None
        self._answers: WeakKeyDictionary[KeptPlan, dict[str, Plan | str]] = WeakKeyDictionary()
        self.answer, self.see = label(wrap=True), button("Show that plan", self._show_plan, "link")
        self.setProperty("role", "card")
        self.setLayout(
            column(label("Why not here?", "strong"), self.answer, self.see, spacing=3, margins=(9, 7, 9, 7))
        )
        self.hide()
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._pause.timeout.connect(self._search)
        for signal in (
            workspace.selection_changed,
            workspace.display.changed,
            workspace.solver.changed,
            workspace.study_changed,
        ):
            signal.connect(self._refresh)

    def _question(self) -> tuple[KeptPlan, str] | None:
        workspace, kept, sites = (
            self._workspace,
            self._workspace.display.kept,
            self._workspace.selected("site"),
        )
        if kept is None or len(sites) != 1 or workspace.solver.running or workspace.is_out_of_date(kept):
            return None
        if sites[0] in kept.plan.sites["id"].tolist():
            return None
        candidates = compress(kept.study.sites["id"].tolist(), kept.study.available)
        return (kept, sites[0]) if sites[0] in candidates else None

    def _refresh(self) -> None:
        question = self._question()
        if question == self._asked:
            return
        self._asked = question
        self._pause.stop()
        if self._job is not None:
            self._job.abandon()
        self.setVisible(question is not None)
        if question is not None:
            known = self._answers.get(question[0], {}).get(question[1])
            self._say(known or "Looking for the best plan with it open…")
            if known is None:
                self._pause.start()

    def _search(self) -> None:
        if self._asked is None:
            return
        (kept, site), solver = self._asked, self._workspace.solver
        search = partial(
            with_site_open,
            kept.study,
            kept.plan,
            site,
            time_limit=min(solver.time_limit, _SECONDS),
            seed=solver.seed,
        )
        self._job = self._workspace.jobs.start(
            lambda job: search(job.stop, job.report), self._found, failed=self._failed, progress=self._hear
        )

    def _hear(self, progress: Progress) -> None:
        if progress.plan is not None:
            self._say(progress.plan, final=False)

    def _found(self, answer: Plan | str) -> None:
        if self._asked is not None:
            self._answers.setdefault(self._asked[0], {})[self._asked[1]] = answer
            self._say(answer)

    def _failed(self, error: Exception) -> None:
        self._found(f"No plan was found with it open. {error}"[:300])
        if not isinstance(error, SplError):
            self._workspace.report(error)

    def _say(self, answer: Plan | str, final: bool = True) -> None:
        assert self._asked is not None
        text = with_titles(answer) if isinstance(answer, str) else _in_words(self._asked[0], answer)
        self.answer.setText(text if final else f"{text} Still looking…")
        self.see.setVisible(final and isinstance(answer, Plan))

    def _show_plan(self) -> None:
        if self._asked is not None and isinstance(
            plan := self._answers[self._asked[0]][self._asked[1]], Plan
        ):
            kept, site = self._asked
            name = kept.study.labels("sites")[(kept.study.sites["id"] == site).argmax()]
            self._workspace.keep(KeptPlan(f"With {name}", plan, kept.study, kept))


def _in_words(kept: KeptPlan, best: Plan) -> str:
    study, was, now = kept.study, full_total(kept.plan), full_total(best)
    text = f"With it open, the best plan found costs {written(now, 'money', study.settings.currency)} a year"
    if abs(change := now - was) < 0.005 or was <= 0:
        text += "."
    else:
        share, way = percent(abs(change) / was), "more" if change > 0 else "less"
        text += f": {written(abs(change), 'money')} ({share}) {way}."
    ids = study.sites["id"]
    dropped = study.labels("sites")[ids.isin(kept.plan.sites["id"]) & ~ids.isin(best.sites["id"])]
    return f"{text} It closes {listed(dropped.tolist(), most=3)}." if len(dropped) else text
