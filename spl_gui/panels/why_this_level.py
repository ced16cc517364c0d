"""Why a part's level is what it is, as the plan's model explains it."""

from functools import partial
from itertools import zip_longest

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QFrame

from spl_engine.errors import SplError
from spl_engine.models import MODELS
from spl_engine.views.content import Figure
from spl_engine.views.plan_view import PlanView
from spl_gui.forms.wording import unbroken, with_titles
from spl_gui.state.jobs import Job
from spl_gui.state.parts import Shelf
from spl_gui.state.workspace import Workspace
from spl_gui.widgets import column, label, restyle

Question = tuple[PlanView, Shelf, str]
_MOST_LINES = 4
_ROLES = {"gain": "gain", "loss": "problem", None: "hint"}  # Of a line with no heading.
_PAUSE_MS = 150  # So that running down a table starts no work at each row.


class WhyThisLevel(QFrame):
    answered = Signal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._asked: Question | None = None
        self._job: Job | None = None
        self._lines = [(label(role="heading"), label(wrap=True)) for _ in range(_MOST_LINES)]
        pairs = (column(*pair, spacing=0) for pair in self._lines)
        self.setProperty("role", "card")
        self.setLayout(column(label("Why this level?", "strong"), *pairs, spacing=3, margins=(9, 7, 9, 7)))
        self.hide()
        self._pause = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._pause.timeout.connect(self._start)

    @property
    def settled(self) -> bool:
        return not self._pause.isActive() and self._job not in self._workspace.jobs.running

    def ask(self, view: PlanView | None, shelf: Shelf | None, part: str | None) -> None:
        """Nothing is asked while a search runs or an edit is priced: the answer would slow it, and be stale."""
        busy = self._workspace.solver.running or self._workspace.display.pricing
        question = (view, shelf, part) if view and shelf and part and not busy else None
        if question is not None and not MODELS[question[0].solved.model].has_room("explanation"):
            question = None
        if question == self._asked:
            return
        self._asked = question
        self._pause.stop()
        if self._job is not None:
            self._job.abandon()
        self.setVisible(question is not None)
        if question is not None:
            self._say([Figure("", "Pricing a unit more and a unit fewer…")])
            self._pause.start()

    def _start(self) -> None:
        if self._asked is not None:
            self._job = self._workspace.jobs.start(
                partial(_explain, self._asked), self._say, failed=self._fail, progress=self._say
            )

    def _say(self, answer: list[Figure]) -> None:
        for (heading, words), figure in zip_longest(self._lines, answer[:_MOST_LINES]):
            figure = figure or Figure("", "")
            restyle(words, role="" if figure.label else _ROLES[figure.outcome])
            for each, text in ((heading, figure.label), (words, str(figure.value))):
                each.setText(unbroken(with_titles(text)))
                each.setVisible(bool(text))
        self.answered.emit()

    def _fail(self, error: Exception) -> None:
        self._say([Figure("", f"It can't be worked out. {error}"[:300])])
        if not isinstance(error, SplError):
            self._workspace.report(error)


def _explain(question: Question, job: Job) -> list[Figure]:
    view, shelf, part = question
    site, answer = None if shelf.central else shelf.site, list[Figure]()
    for answer in MODELS[view.solved.model].explain_level(view.study, view.solved, part, site):
        job.report(answer)
    return answer
