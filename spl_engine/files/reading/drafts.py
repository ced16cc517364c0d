"""Files that the user has picked but not yet imported: the answers so far, and what they come to."""

from dataclasses import dataclass, replace
from pathlib import Path

from spl_engine.errors import InputError
from spl_engine.files.reading.assembling import (
    context_from,
    described_in,
    layers_of,
    new_study,
)
from spl_engine.files.reading.layout.matching import EVERY_CELL
from spl_engine.files.reading.layout.spellings import FIELDS, POSITION_FIELDS, fit
from spl_engine.files.reading.problems import Doubt, Question
from spl_engine.files.reading.proposals import Proposals
from spl_engine.files.reading.reading import Context, Reading
from spl_engine.solving.plan import Decisions
from spl_engine.study.periods import DISAGREEMENT
from spl_engine.study.settings import LayerSource, Settings
from spl_engine.study.study import Study
from spl_engine.study.warning_notes import as_confirmed

_OF_POINTS = ("customers", "sites", "installed_base", "postcodes")
_AXES = (("lon", "x"), ("lat", "y"))


@dataclass(frozen=True, eq=False)
class Draft:
    table: str
    source: LayerSource
    reading: Reading | None = None  # The last one, which may be of an earlier table or source.
    likely_crs: tuple[str, ...] = ()
    unsure: bool = False  # Neither the file nor the user has said which table it is.
    accepted: tuple[Doubt, ...] = ()  # The warnings that the user saw, and confirmed.
    asked: tuple[Question, ...] = ()  # Those that the user answered, and may answer anew.
    adds: bool = False  # Its rows join those that the study has, and don't take their place.

    def answered(self, **answers: object) -> "Draft":
        return replace(self, source=LayerSource.model_validate(self.source.model_dump() | answers))

    def corrected(self, key: str, value: object) -> "Draft":
        """With the user's word on a `Question`'s key, or on what a matrix's `cells` hold. "" leaves it to us."""
        if key == "table":
            layer = self.reading.layer if self.reading and len(self.reading.layers) > 1 else None
            return replace(self._afresh(layer), table=str(value), unsure=False)
        if key == "layer":
            draft = self._afresh(str(value))
            return Draft("", draft.source) if self.unsure else draft
        if key == "adds":
            return replace(self.answered(overlap=None), adds=bool(value))
        if key == "confirmed":
            return self._confirming(str(value))
        reading = self.reading
        open_now = [reading.error, *(doubt.remedy for doubt in reading.doubts)] if reading else []
        asked = [each for each in open_now if isinstance(each, Question) and each.key == key]
        return replace(self._with_answer(key, value), asked=(*self.asked, *asked))

    def _confirming(self, topic: str) -> "Draft":
        """That the demand period disagrees with the file is the study's warning, so no reading can show it lapse."""
        doubts = self.reading.doubts if self.reading and topic != DISAGREEMENT else []
        draft = self.answered(confirmed=list(dict.fromkeys([*self.source.confirmed, topic])))
        return replace(draft, accepted=(*self.accepted, *(doubt for doubt in doubts if doubt.topic == topic)))

    def _with_answer(self, key: str, value: object) -> "Draft":
        if key == "cells":
            return self._with_answer(f"columns.{value}", EVERY_CELL)
        if key.startswith("units."):
            units = self.source.units | {key.removeprefix("units."): value}
            return self.answered(units={field: unit for field, unit in units.items() if unit})
        if key.startswith("placed."):
            placed = self.source.placed | {key.removeprefix("placed."): value}
            return self.answered(placed={address: at for address, at in placed.items() if at})
        if key.startswith("matched_by."):
            return self.answered(matched_by=self.source.matched_by | {key.removeprefix("matched_by."): value})
        if key.startswith("columns."):
            field, name = key.removeprefix("columns."), str(value)
            matched_by = {other: its for other, its in self.source.matched_by.items() if other != field}
            return self.answered(
                columns=self._columns_with(field, name),
                units=self._units_with(field, name),
                matched_by=matched_by,
            )
        return self.answered(**{key: None if value == "" else value})

    def _afresh(self, layer: str | None) -> "Draft":
        """With only the answers that hold for the whole file."""
        kept = self.source.model_dump(include={"path", "crs", "encoding", "decimal", "swap_axes"})
        return replace(self, source=LayerSource(**kept, layer=layer), accepted=(), asked=())

    def _units_with(self, field: str, name: str) -> dict[str, str]:
        """A unit was given for one column, and goes when its figure is taken from another."""
        before = (self.reading.columns if self.reading else {}) | self.source.columns
        if self.reading and self.reading.matrix_of:
            before[self.reading.matrix_of] = EVERY_CELL
        return {
            figure: unit
            for figure, unit in self.source.units.items()
            if figure not in before or (before[figure] == name) == (figure == field)
        }

    def without_lapsed(self) -> "Draft":
        """A warning that was confirmed is open again once other answers have changed what it says."""
        if self.reading is None or self.reading.error is not None:
            return self
        lapsed = {each.topic for each in self.accepted if as_confirmed(each.note) not in self.reading.notes}
        if not lapsed:
            return self
        draft = self.answered(confirmed=[topic for topic in self.source.confirmed if topic not in lapsed])
        return replace(draft, accepted=tuple(each for each in self.accepted if each.topic not in lapsed))

    def _columns_with(self, field: str, name: str) -> dict[str, str]:
        given = {other: its for other, its in self.source.columns.items() if not name or its != name}
        axis = next((pair for pair in _AXES if field in pair), None)
        if axis is None:
            others = (
                dict.fromkeys((each for pair in _AXES for each in pair), "") if field == "position" else {}
            )
            return given | (others if name and self.table in _OF_POINTS else {}) | {field: name}
        if given.pop("position", None):
            given = {other: its for other, its in given.items() if other not in POSITION_FIELDS}
        # Only a header that says degrees may settle 51,507 as degrees.
        says_degrees = fit(name, self.table, axis[0]) is not None
        return given | dict.fromkeys(axis, "") | {axis[0] if says_degrees else axis[1]: name}

    def as_candidates(self) -> "Draft":
        """The sites table that has a candidate at each of these customers."""
        found = self.reading.columns if self.reading else {}
        columns = dict.fromkeys(FIELDS["sites"], "")
        columns |= {field: name for field, name in found.items() if field in columns}
        return Draft("sites", self._afresh(self.reading.layer if self.reading else None).source).answered(
            columns=columns
        )


@dataclass(frozen=True)
class StudyFile:
    """A study.toml, whose settings a new study takes, and from whose folder its paths start."""

    path: Path
    settings: Settings

    @property
    def context(self) -> Context:
        return context_from(self.settings, self.path)

    def study_of(self, readings: list[Reading]) -> Study:
        settings = self.settings.changed({"layers": None}).changed(layers_of(readings))
        return described_in(new_study(readings, settings), self.path)


@dataclass(frozen=True, eq=False)
class Review:
    """`study` is what importing would give. Without it, some draft has an error or a table is `missing`.

    Where there is a region, its towns stand in for the missing tables.
    """

    drafts: tuple[Draft, ...]
    is_new: bool
    study: Study | None = None
    missing: tuple[str, ...] = ()
    error: InputError | None = None  # One that belongs to no single draft.
    decisions: Decisions | None = None  # In place of `study`, for a table of today's stock.
    proposals: Proposals = Proposals()  # noqa: RUF009  (it is frozen)

    @property
    def is_ready(self) -> bool:
        return self.study is not None or self.decisions is not None
