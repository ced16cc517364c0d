"""The open study, its plans and the selection. Widgets change it through its methods, and follow its signals."""

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from PySide6.QtCore import QObject, Signal

from spl_engine.editing.areas import Area
from spl_engine.editing.confirming import confirm, plan_answered_as, study_answered_as
from spl_engine.editing.pins import Pins
from spl_engine.editing.staleness import same_inputs
from spl_engine.errors import SplError, StoppedError
from spl_engine.files.reading.proposals import central_keys
from spl_engine.files.saved import SavedStudy
from spl_engine.files.saved.merging import Merge, merge_studies
from spl_engine.files.saved.records import predates_an_edit
from spl_engine.models import DEFAULT_MODEL, MODELS
from spl_engine.solving.plan import Plan
from spl_engine.study.study import Study
from spl_engine.sweeps.results import Results
from spl_engine.sweeps.stored import covers, from_saved
from spl_gui.state.display import Display
from spl_gui.state.history import History, Step
from spl_gui.state.jobs import Jobs
from spl_gui.state.preferences import Preferences
from spl_gui.state.records import KeptPlan, Notice, Pick, WhatIf
from spl_gui.state.solver import Solver

log = logging.getLogger(__name__)


class Workspace(QObject):
    opened = Signal()  # Another study took this one's place. `study_changed` and `plans_changed` follow.
    study_changed = Signal()  # Its settings, its tables or the what-if.
    plans_changed = Signal()  # The list, a name, or which one is chosen.
    model_changed = Signal()
    selection_changed = Signal()
    area_changed = Signal()
    part_changed = Signal()
    notice_changed = Signal()
    saved_changed = Signal()
    evidence_changed = Signal()  # The sweeps, or a plan's stress test.
    winding_up = Signal()  # It is about to be saved and closed, so work under way should end.
    said = Signal(str)  # A line for the status bar.

    def __init__(self, preferences: Preferences, parent: QObject | None = None) -> None:
        super().__init__(parent)
        self.preferences = preferences
        self._study: Study | None = None
        self.what_if: WhatIf | None = None
        self.plans: list[KeptPlan] = []
        self.chosen: KeptPlan | None = None
        self.model = DEFAULT_MODEL if DEFAULT_MODEL in MODELS else next(iter(MODELS), "")
        self.selection: tuple[Pick, ...] = ()
        self.nearby: tuple[Pick, ...] = ()  # What else lay under the click that made the selection.
        self.area: Area | None = None
        self.part: str | None = None  # The one part that the map shows.
        self.notice: Notice | None = None
        self.saved_as: Path | None = None
        self.sweeps: list[Results] = []
        self._basis: SavedStudy | None = None
        self._tests_kept = 0
        self._saved: tuple[object, ...] = ()
        self._judged_on: Study | None = None
        self._out_of_date: WeakKeyDictionary[KeptPlan, bool] = WeakKeyDictionary()
        self.jobs = Jobs(self)
        self.history = History(self)
        self.solver = Solver(self)
        self.display = Display(self)
        self.jobs.failed.connect(self.report)
        for signal in (self.study_changed, self.plans_changed, self.evidence_changed):
            signal.connect(self.saved_changed)

    @property
    def is_open(self) -> bool:
        return self._study is not None

    @property
    def study(self) -> Study:
        assert self._study is not None, "no study is open"
        return self._study

    @property
    def basis(self) -> SavedStudy:
        """The study as it was last opened or saved. Changes to it, here and in its file, are told against this."""
        assert self._basis is not None, "no study is open"
        return self._basis

    def open(
        self,
        study: Study,
        plans: Sequence[KeptPlan] = (),
        *,
        saved_as: Path | None = None,
        unsaved: bool = False,
        sweeps: Sequence[Results] = (),
        basis: SavedStudy | None = None,
    ) -> None:
        """Put another study in this one's place. `unsaved` marks one that no file holds yet."""
        self.solver.abandon()
        model = plans[-1].plan.model if plans else self.model_for(study, afresh=True)
        self._study, self.what_if, self.saved_as = study, None, saved_as
        self.plans, self.chosen = list(plans), plans[-1] if plans else None
        self.sweeps, self._basis = list(sweeps), basis or SavedStudy(study, {})
        self.selection, self.nearby, self.area, self.part = (), (), None, None
        self._saved = () if unsaved else self.contents
        self.history.clear()
        self.notify(None)
        self.opened.emit()
        self.choose_model(model)
        for signal in (self.study_changed, self.plans_changed, self.selection_changed, self.area_changed):
            signal.emit()

    def change_settings(self, changes: Mapping[str, object], text: str, *, merge: str = "") -> None:
        """Undoably set settings by dotted key. Raises `InputError`, and changes nothing, where one is wrong."""
        changed = self.study.with_settings(changes)
        if changed.settings.given() != self.study.settings.given():
            self.change_study(changed, text, merge=merge, reprice=False)

    def change_study(
        self, study: Study, text: str, *, merge: str = "", reprice: bool = True, pins: Pins | None = None
    ) -> None:
        """Undoably swap the study. With `reprice`, the chosen plan follows it as a what-if, priced at once."""
        what_if = self.what_if
        if reprice and what_if is None and self.chosen is not None:
            what_if = WhatIf(self.chosen, self.study)
        if what_if is not None and pins is not None:
            what_if = replace(what_if, pins=pins)
        self._step(text, study, what_if, merge)

    def edit(self, text: str, change: Callable[[Study], Study]) -> bool:
        """`change_study` with a function of the study, whose `InputError` goes to the banner."""
        try:
            self.change_study(change(self.study), text)
        except SplError as error:
            self.report(error)
            return False
        return True

    def confirm(self, note: str) -> None:
        """Undoably answer a warning about the input. It is no edit of a what-if, so dropping those keeps it."""
        study, what_if = confirm(self.study, note), self.what_if
        if what_if is not None:
            began_on = study if what_if.began_on is self.study else confirm(what_if.began_on, note)
            what_if = replace(what_if, began_on=began_on)
        self._step("Confirm a warning", study, what_if)

    def answered(self, kept: KeptPlan) -> KeptPlan:
        """Bring its warnings about the input into line with the study's answers."""
        plan = plan_answered_as(kept.plan, self.study)
        kept.plan = kept.as_made if plan.notes == kept.as_made.notes else plan
        kept.study = study_answered_as(kept.study, self.study)
        return kept

    def drop_edits(self) -> None:
        """Undoably go back to where the what-if began."""
        if self.what_if is not None:
            self._step("Drop the edits", self.what_if.began_on, None)

    def _step(self, text: str, study: Study, what_if: WhatIf | None, merge: str = "") -> None:
        undo = partial(self._put, self.study, self.what_if)
        self.history.push(Step(text, undo, partial(self._put, study, what_if), merge))

    def _put(self, study: Study, what_if: WhatIf | None) -> None:
        renoted = study.tables.notes != self.study.tables.notes
        self._study, self.what_if = study, what_if
        for kept in (*self.plans, self.solver.best) if renoted else ():
            if kept is not None:
                self.answered(kept)
        self.notify(None)
        self.study_changed.emit()
        if renoted:
            self.plans_changed.emit()

    @property
    def pins(self) -> Pins:
        return self.what_if.pins if self.what_if else Pins()

    @property
    def can_reprice(self) -> bool:
        return self.what_if is not None or self.chosen is not None

    def is_out_of_date(self, kept: KeptPlan) -> bool:
        if self._judged_on is not self._study:
            self._judged_on, self._out_of_date = self._study, WeakKeyDictionary()
        if kept not in self._out_of_date:
            same = same_inputs(kept.study, self.study, kept.plan.model)
            self._out_of_date[kept] = not same or predates_an_edit(kept.plan)
        return self._out_of_date[kept]

    def free_name(self, wanted: str = "") -> str:
        taken = {kept.name.casefold() for kept in self.plans}
        if wanted and wanted.casefold() not in taken:
            return wanted
        numbers = count(2 if wanted else len(self.plans) + 1)
        return next(name for n in numbers if (name := f"{wanted or 'Plan'} {n}").casefold() not in taken)

    def keep(self, kept: KeptPlan, *, choose: bool = True, unasked: bool = False) -> None:
        """Add a plan to the list. One that was solved `unasked` is no work to lose."""
        was_saved = not self.unsaved
        kept.name = self.free_name(kept.name)
        self.plans.append(self.answered(kept))
        if unasked and was_saved:
            self._saved = self.contents
        if choose:
            self.choose(kept)
        else:
            self.plans_changed.emit()

    def adopt(self, kept: KeptPlan, changes: Mapping[str, object], text: str) -> None:
        """Add and show a plan, with the settings that it was made under, as one step that can be undone."""
        before, chosen, what_if = self.study, self.chosen, self.what_if
        after = before.with_settings(changes)

        def take() -> None:
            self._study = after
            self.keep(kept)
            self._put(after, None)

        def give_back() -> None:
            self.plans.remove(kept)
            self.chosen = chosen
            self._put(before, what_if)
            self.plans_changed.emit()

        self.history.push(Step(text, give_back, take))

    def choose(self, kept: KeptPlan | None) -> None:
        """Show a kept plan, or the bare study. That ends a what-if; undo goes back into it."""
        self.chosen, self.what_if = kept, None
        self.plans_changed.emit()

    def rename(self, kept: KeptPlan, name: str) -> None:
        name = " ".join(name.split())

        def call(called: str) -> None:
            kept.name = ""
            kept.name = self.free_name(called)
            self.plans_changed.emit()

        if name and name != kept.name:
            self.history.push(Step("Rename plan", partial(call, kept.name), partial(call, name)))

    def discard(self, kept: KeptPlan) -> None:
        place = self.plans.index(kept)

        def take_out() -> None:
            self.plans.remove(kept)
            if self.chosen is kept:
                self.choose(self.plans[-1] if self.plans else None)
            else:
                self.plans_changed.emit()

        def put_back() -> None:
            kept.name = self.free_name(kept.name)
            self.plans.insert(place, kept)
            self.choose(kept)

        self.history.push(Step("Delete plan", put_back, take_out))

    def keep_test(self, kept: KeptPlan, test: Mapping[str, Any]) -> None:
        kept.test = test
        self._tests_kept += 1
        self.evidence_changed.emit()

    def keep_sweep(self, results: Results) -> None:
        """It takes the place of those that it is the rest of, or that it widens."""
        self.sweeps = [*(each for each in self.sweeps if not covers(results, each)), results]
        self.evidence_changed.emit()

    def discard_sweep(self, results: Results) -> None:
        def take_out() -> None:
            self.sweeps = [each for each in self.sweeps if each is not results]
            self.evidence_changed.emit()

        self.history.push(Step("Delete sweep", partial(self.keep_sweep, results), take_out))

    def take_in(self, merged: Merge, plans: Mapping[str, Plan], theirs: SavedStudy) -> None:
        """Add another writer's changes. `plans` are this window's, by the names that `merged` knows."""
        for kept in self.plans:
            if (name := next((name for name in plans if plans[name] is kept.plan), None)) is not None:
                kept.name, kept.test = merged.renamed.get(name, kept.name), merged.tests.get(name, kept.test)
        for name, each in merged.added.items():
            self.plans.append(KeptPlan(self.free_name(name), each.plan, each.study, test=each.test))
        self.sweeps[:0] = map(from_saved, merged.sweeps)
        self._tests_kept += len(merged.tests)
        if merged.study is not self.study:
            what_if = self.what_if
            if what_if is not None:  # Dropping its edits must not drop theirs.
                began_on, _ = merge_studies(self.study, what_if.began_on, merged.study, mine_wins=False)
                what_if = replace(what_if, began_on=began_on)
            self._step("Take in the file's edits", merged.study, what_if)
        self._basis = theirs
        self.plans_changed.emit()
        self.evidence_changed.emit()

    def model_for(self, study: Study, *, afresh: bool = False) -> str:
        """For a study that is to be opened `afresh`, or else to be the open one with other tables."""
        was, now = _suited(self._study), _suited(study)
        if now is not None and (afresh or now != was):
            return now
        return DEFAULT_MODEL if afresh and self.model == was else self.model

    def choose_model(self, name: str) -> None:
        if name != self.model:
            self.model = name
            self.model_changed.emit()

    def select(self, picks: Iterable[Pick], nearby: Iterable[Pick] = ()) -> None:
        chosen = tuple(picks), tuple(nearby)
        if chosen != (self.selection, self.nearby):
            self.selection, self.nearby = chosen
            self.selection_changed.emit()

    def selected(self, kind: str) -> list[str]:
        """The ids of the selected sites, customers or pools."""
        return [str(pick.key) for pick in self.selection if pick.kind == kind]

    def narrow_to(self, area: Area | None) -> None:
        """Limit the tables and totals to a state or a pool."""
        if area is not self.area:
            self.area = area
            self.area_changed.emit()

    def choose_part(self, part: str | None) -> None:
        """Show on the map where one part is held, or with None all of them."""
        if part != self.part:
            self.part = part
            self.part_changed.emit()

    def notify(self, notice: Notice | None) -> None:
        if notice is not self.notice:
            self.notice = notice
            self.notice_changed.emit()

    def report(self, error: BaseException) -> None:
        """Every error ends here. One that isn't the user's to mend is logged."""
        if isinstance(error, StoppedError):
            self.said.emit(str(error))
            return
        if isinstance(error, SplError):
            self.notify(Notice(str(error)))
            return
        log.error("Unexpected error", exc_info=error)
        text = (
            f"Something went wrong in SPL Planner ({type(error).__name__}: {str(error).strip()}). "
            f"Your study is as it was. The details are in {self.preferences.log_file}."
        )
        if self.notice is None or self.notice.text != text:
            self.notify(Notice(text))

    @property
    def contents(self) -> tuple[object, ...]:
        """What a save holds, in a form that compares cheaply."""
        plans = [(kept.name, kept.plan) for kept in self.plans]
        return (
            self._study,
            self.pins,
            plans,
            [each for each in self.sweeps if each.outcomes],
            self._tests_kept,
        )

    @property
    def unsaved(self) -> bool:
        return self.is_open and self.contents != self._saved

    def mark_saved(self, contents: tuple[object, ...], path: Path, written: SavedStudy) -> None:
        self._saved, self.saved_as, self._basis = contents, path, written
        self.saved_changed.emit()


def _suited(study: Study | None) -> str | None:
    """An ERP's export that names its central warehouse is for a model that has one, however few its parts."""
    if study is None:
        return None
    is_export = study.tables.installed_base is not None or study.tables.history is not None
    named = [name for name, key in central_keys().items() if is_export and study.settings.is_given(key)]
    return next(iter(named or [name for name, model in MODELS.items() if model.suits(study)]), None)
