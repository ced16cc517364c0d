"""Files that the user has picked but not yet imported: what each is likely to be, and what importing would give."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

import numpy as np

from spl_engine.errors import InputError
from spl_engine.files.reading.assembling import (
    context_from,
    context_of,
    described_in,
    new_study,
    with_readings,
)
from spl_engine.files.reading.formats.entries import SUFFIXES
from spl_engine.files.reading.formats.siblings import PARTS, SHAPEFILE_PARTS, whole_of
from spl_engine.files.reading.layer import examine
from spl_engine.files.reading.layout.matching import EVERY_CELL, guess_table, has_positions, table_named
from spl_engine.files.reading.layout.spellings import FIELDS, POSITION_FIELDS, fit
from spl_engine.files.reading.positions.crs_search import likely_systems
from spl_engine.files.reading.problems import MOST_PROBLEMS, Doubt, Fault, Question
from spl_engine.files.reading.reading import Context, Reading
from spl_engine.files.reading.sequence import Wanted, read_in_order
from spl_engine.files.reading.sheet import Sheet
from spl_engine.files.reading.stand_ins import region_study, standing_in
from spl_engine.geo.space import Space
from spl_engine.solving.plan import Decisions
from spl_engine.study.checks import TableError
from spl_engine.study.columns import COLUMNS
from spl_engine.study.periods import DISAGREEMENT
from spl_engine.study.settings import PLANAR, LayerSource, Settings
from spl_engine.study.study import Study
from spl_engine.study.warning_notes import as_confirmed, label_of, topic_of

NEEDED = ("customers", "sites")
_AXES = (("lon", "x"), ("lat", "y"))
_MOST_GUESSED_LAYERS = 8
_ELSEWHERE_KM = 500
_WORDED = 10  # Wording a fault may search every id for a near one, so only the first rows get their own.


@dataclass(frozen=True, eq=False)
class Draft:
    table: str
    source: LayerSource
    reading: Reading | None = None  # The last one, which may be of an earlier table or source.
    likely_crs: tuple[str, ...] = ()
    unsure: bool = False  # Neither the file nor the user has said which table it is.
    accepted: tuple[Doubt, ...] = ()  # The warnings that the user saw, and confirmed.
    asked: tuple[Question, ...] = ()  # Those that the user answered, and may answer anew.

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
            return given | (others if name and self.table in NEEDED else {}) | {field: name}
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
        layers = {reading.table: reading.source.model_dump(exclude_defaults=True) for reading in readings}
        return described_in(new_study(readings, self.settings.changed({"layers": layers})), self.path)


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

    @property
    def is_ready(self) -> bool:
        return self.study is not None or self.decisions is not None


def drafts_for(paths: Sequence[Path], table: str | None = None, taken: Sequence[str] = ()) -> list[Draft]:
    """A draft for each file, or for each sheet that is named after a table. `table` is the first one's, if known."""
    wholes = [whole_of(path) for path in paths]
    stems = tuple(f"{path.with_suffix('')}.".casefold() for path in wholes if path.suffix.lower() in PARTS)
    wanted: dict[str, Path] = {}
    for path in wholes:
        # A GIS leaves styles, indexes and metadata beside a layer, under its name.
        if path.suffix.lower() in SUFFIXES or not str(path).casefold().startswith(stems):
            whole = path.with_suffix(".shp") if path.suffix.lower() in SHAPEFILE_PARTS else path
            wanted.setdefault(str(whole).casefold(), path)
    drafts: list[Draft] = []
    for path in wanted.values():
        drafts += _drafts_of(path, table if len(wanted) == 1 else None)
    return _with_tables(drafts, taken)


def _with_tables(drafts: Sequence[Draft], taken: Sequence[str] = ()) -> list[Draft]:
    """Of two layers of points that say nothing, the longer is the customers."""
    drafts = [draft if draft.table or draft.reading else _guessed(draft.source) for draft in drafts]
    named = {*taken, *(draft.table for draft in drafts)}
    free = [name for name in NEEDED if name not in named]
    unknown = sorted((draft for draft in drafts if not draft.table), key=_row_count, reverse=True)
    chosen = dict(zip(unknown, free, strict=False))
    return [
        draft if draft.table else replace(draft, table=chosen.get(draft, "customers"), unsure=True)
        for draft in drafts
    ]


def _drafts_of(path: Path, table: str | None) -> list[Draft]:
    source = LayerSource(path=str(path.absolute()))
    if table:
        return [Draft(table, source)]
    whole = _guessed(source)
    layers = whole.reading.layers if whole.reading else ()
    if len(layers) < 2:
        return [whole]
    named = {name: table_named(PurePosixPath(name).name) for name in layers}
    drafts = [Draft(found, source).answered(layer=name) for name, found in named.items() if found]
    if free := set(NEEDED) - set(named.values()):
        # The other layers are taken only where they make up the study, with none to spare.
        rest = [name for name, found in named.items() if not found and len(layers) <= _MOST_GUESSED_LAYERS]
        guesses = [_guessed(source.model_copy(update={"layer": name})) for name in rest]
        points = [draft for draft in guesses if draft.table in (*free, "") and _has_positions(draft)]
        drafts += points if len(points) == len(free) else []
    tables = [draft.table for draft in drafts if draft.table]
    return drafts if len(drafts) > 1 and len(tables) == len(set(tables)) else [whole]


def _guessed(source: LayerSource) -> Draft:
    """Its table is "" where the file doesn't tell."""
    name = PurePosixPath(source.layer).name if source.layer else Path(source.path).name
    reading = examine(table_named(name) or "customers", source, Context(), cells_only=True)
    if reading.whole is None:
        return Draft(table_named(name) or "", source, reading)
    inner = PurePosixPath(reading.layer or "").name
    table = guess_table(inner if table_named(inner) else name, reading.whole)
    return Draft(table or ("lanes" if _lists_trips(reading.whole) else ""), source, reading)


def _lists_trips(sheet: Sheet) -> bool:
    """Distances or times, in a table that has no positions. Its ends may be called anything."""
    return not has_positions(sheet) and any(
        fit(name, "lanes", field) is not None
        for name in list(sheet.columns)[:20]
        for field in ("km", "hours")
    )


def _has_positions(draft: Draft) -> bool:
    return bool(draft.reading and draft.reading.whole and has_positions(draft.reading.whole))


def _row_count(draft: Draft) -> int:
    return len(draft.reading.sheet) if draft.reading else 0


def review(
    drafts: Sequence[Draft],
    study: Study | None,
    is_new: bool | None = None,
    described: StudyFile | None = None,
) -> Review:
    """Read the drafts into the open study, or into a new one. Where `is_new` is None, the files decide."""
    drafts = _with_tables(drafts)
    tables = [draft.table for draft in drafts]
    if study is None or (is_new is None and set(NEEDED) <= set(tables) and not standing_in(study)):
        is_new = True
    context = described.context if described else Context() if is_new else context_of(study, without=tables)
    drafts = _read(drafts, context)
    if (reopened := [draft.without_lapsed() for draft in drafts]) != drafts:
        drafts = _read(reopened, context)
    readings = [draft.reading for draft in drafts if draft.reading]
    if is_new is None and study is not None and any(_lies_elsewhere(reading, study) for reading in readings):
        return review(drafts, study, is_new=True)
    result = Review(tuple(_with_likely_crs(draft, readings, study) for draft in drafts), bool(is_new))
    region = next((each.frame for each in readings if each.table == "region" and each.crs != PLANAR), None)
    result = replace(result, missing=tuple(table for table in NEEDED if is_new and table not in tables))
    if (
        not readings
        or any(reading.error for reading in readings)
        or (result.missing and (region is None or described))
    ):
        return result
    readings.sort(key=lambda reading: list(COLUMNS).index(reading.table))
    try:
        if base := region_study(region) if result.missing else None if is_new else study:
            made = with_readings(_without_notes_on(base, readings), readings)
        else:
            made = described.study_of(readings) if described else new_study(readings)
    except InputError as error:
        blamed = next((each for each in readings if each.table == getattr(error, "layer", None)), None)
        if blamed is None or not isinstance(error, TableError):
            return replace(result, error=error)
        blamed.error, blamed.problems[:0] = error, _problems_of(error, blamed)
        return result
    for reading in readings:
        _doubt_period(made, reading)
    return replace(result, study=made)


def _doubt_period(study: Study, reading: Reading) -> None:
    """Only the whole study can tell that its `demand_years` disagrees with the file."""
    for note in study.tables.notes if reading.period else ():
        if (label_of(note), topic_of(note)) == (reading.label, DISAGREEMENT):
            reading.notes.append(note)
            reading.doubts.append(Doubt(note, DISAGREEMENT))


def _without_notes_on(study: Study, readings: list[Reading]) -> Study:
    """A saved study has forgotten which table came from which file, but its notes on the file still name it."""
    fresh = {reading.table for reading in readings}
    others = {origin.file for table, origin in study.tables.origins.items() if table not in fresh}
    stale = tuple(f"{reading.label}: " for reading in readings if reading.label not in others)
    notes = tuple(note for note in study.tables.notes if not note.startswith(stale))
    return study if notes == study.tables.notes else study.with_tables(notes=notes)


def _read(drafts: Sequence[Draft], context: Context) -> list[Draft]:
    ordered = sorted(drafts, key=lambda draft: list(COLUMNS).index(draft.table))
    wanted = [Wanted(draft.table, draft.source, draft.reading) for draft in ordered]
    read = dict(zip(ordered, read_in_order(wanted, context, past_errors=True), strict=True))
    for reading in read.values():
        twin = next(other for other in read.values() if other.table == reading.table)
        if twin is not reading:
            reading.error = Question(
                f"{twin.label} already holds the {reading.table}. Say what this file holds, or remove one of the two.",
                "table",
                [],
            )
    return [replace(draft, reading=read[draft]) for draft in drafts]


def _points(reading: Reading) -> np.ndarray | None:
    if "x" not in reading.values or reading.crs == PLANAR:
        return None
    return np.column_stack([reading.values["x"], reading.values["y"]])[:: max(len(reading.sheet) // 200, 1)]


def _lies_elsewhere(reading: Reading, study: Study) -> bool:
    """The user's own customers, dropped on a sample from another country, start a study of their own."""
    points = _points(reading)
    if points is None or study.planar:
        return False
    km = Space(False).km(points[:, None], study.site_xy[None, :200]).min(axis=1)
    return bool(np.median(km) > _ELSEWHERE_KM)


def _with_likely_crs(draft: Draft, readings: list[Reading], study: Study | None) -> Draft:
    reading = draft.reading
    if reading is None or reading.middle is None or getattr(reading.error, "key", "") != "crs":
        return draft
    known = [points for other in readings if (points := _points(other)) is not None]
    known += [study.customer_xy] if study is not None and not study.planar else []
    return replace(
        draft, likely_crs=tuple(likely_systems(reading.middle, np.median(known[0], axis=0)) if known else ())
    )


def _problems_of(error: TableError, reading: Reading) -> list[Fault]:
    numbers = reading.sheet.rows[error.rows[:MOST_PROBLEMS]].tolist()
    texts = [error.reason(int(row)) for row in error.rows[:_WORDED]]
    texts += [f"The same fault as in row {numbers[0]}."] * (len(numbers) - len(texts))
    return [Fault(number, text, blocks=True) for number, text in zip(numbers, texts, strict=True)]
