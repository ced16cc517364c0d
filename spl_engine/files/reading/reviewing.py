"""What importing some drafts would give."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from spl_engine.errors import InputError
from spl_engine.files.reading.assembling import (
    context_of,
    lacking,
    new_study,
    with_readings,
)
from spl_engine.files.reading.drafts import Draft, Review, StudyFile
from spl_engine.files.reading.layer import examine
from spl_engine.files.reading.layout.recognition import has_places
from spl_engine.files.reading.layout.spellings import ADDRESS_FIELDS, POSITION_FIELDS
from spl_engine.files.reading.linking import BASE
from spl_engine.files.reading.picked_files import with_tables
from spl_engine.files.reading.positions.crs_search import likely_systems
from spl_engine.files.reading.problems import MOST_PROBLEMS, Doubt, Fault, Question
from spl_engine.files.reading.proposals import Proposals, proposals_for, with_new_classes
from spl_engine.files.reading.reading import Context, Reading
from spl_engine.files.reading.sequence import Wanted, read_in_order
from spl_engine.files.reading.stand_ins import region_study, standing_in
from spl_engine.geo.space import Space
from spl_engine.study.checks import TableError
from spl_engine.study.columns import COLUMNS
from spl_engine.study.periods import DISAGREEMENT
from spl_engine.study.settings import PLANAR
from spl_engine.study.study import Study
from spl_engine.study.warning_notes import label_of, topic_of

_ELSEWHERE_KM = 500
_WORDED = 10  # Wording a fault may search every id for a near one, so only the first rows get their own.


def review(
    drafts: Sequence[Draft],
    study: Study | None,
    is_new: bool | None = None,
    described: StudyFile | None = None,
) -> Review:
    """Read the drafts into the open study, or into a new one. Where `is_new` is None, the files decide."""
    drafts = with_tables(drafts)
    tables = [draft.table for draft in drafts]
    if study is None or (is_new is None and _make_a_study(drafts) and not standing_in(study)):
        is_new = True
    adding: set[str] = set()
    if described or is_new or study is None:
        context = described.context if described else Context()
    else:
        changing, adding = _changed_by(drafts, study)
        context = context_of(study, changing, adding)
    drafts = _read(drafts, context)
    if (reopened := [draft.without_lapsed() for draft in drafts]) != drafts:
        drafts = _read(reopened, context)
    readings = [draft.reading for draft in drafts if draft.reading]
    if is_new is None and study is not None and any(_lies_elsewhere(reading, study) for reading in readings):
        return review(drafts, study, is_new=True)
    result = Review(tuple(_with_likely_crs(draft, readings, study) for draft in drafts), bool(is_new))
    region = next((each.frame for each in readings if each.table == "region" and each.crs != PLANAR), None)
    result = replace(result, missing=tuple(lacking(tables)) if is_new else ())
    if (
        not readings
        or any(reading.error for reading in readings)
        or (result.missing and (region is None or described))
    ):
        return result
    readings.sort(key=lambda reading: list(COLUMNS).index(reading.table))
    try:
        if base := region_study(region) if result.missing else None if is_new else study:
            made = with_readings(with_new_classes(base, readings), readings, adding)
        else:
            made = described.study_of(readings) if described else new_study(readings)
    except InputError as error:
        return result if _blame(error, readings) else replace(result, error=error)
    for reading in readings:
        _doubt_period(made, reading)
        _share_notes(made, reading, readings)
    proposals = proposals_for(made, readings)
    if proposals.transit_days is not None:
        made = _without_doubt_of_transit(made, readings, proposals)
    return replace(result, study=made, proposals=proposals)


def _without_doubt_of_transit(study: Study, readings: Sequence[Reading], proposals: Proposals) -> Study:
    """The column that the warning is about is on offer, for all the depots."""
    for reading in readings:
        is_central = reading.table == "sites" and proposals.central in reading.values["id"]
        for doubt in [
            doubt for doubt in reading.doubts if is_central and doubt.topic == "unused_transit_days"
        ]:
            reading.doubts.remove(doubt)
            reading.notes.remove(doubt.note)
            study = study.with_tables(notes=tuple(note for note in study.tables.notes if note != doubt.note))
    return study


def _make_a_study(drafts: Sequence[Draft]) -> bool:
    return not lacking([draft.table for draft in drafts if draft.table != BASE or _has_places(draft)])


def _has_places(draft: Draft) -> bool:
    reading = draft.reading
    if reading is None or reading.whole is None:
        reading = examine(draft.table, draft.source, Context(), cells_only=True)
    is_told = any(draft.source.columns.get(field) for field in (*POSITION_FIELDS, *ADDRESS_FIELDS))
    return is_told or (reading.whole is not None and has_places(reading.whole))


def _changed_by(drafts: Sequence[Draft], study: Study) -> tuple[set[str], set[str]]:
    """The study's tables that the drafts change, and those of them that they add to."""
    changing, adding = {draft.table for draft in drafts}, {draft.table for draft in drafts if draft.adds}
    base = next((draft for draft in drafts if draft.table == BASE), None)
    if (
        base is not None
        and "customers" not in changing
        and _has_places(base)
        and _brings_customers(base, study)
    ):
        return changing | {"customers"}, adding | ({"customers"} if BASE in adding else set())
    return changing, adding


def _brings_customers(base: Draft, study: Study) -> bool:
    """It does where the last one did, and where the study knows few of its customers."""
    imports = study.tables.imports
    did = "customers" not in imports and any(each.gives_customers for each in imports.get(BASE, ()))
    if did or "customers" in standing_in(study):
        return True
    context = context_of(study, [BASE])
    trial = examine(BASE, base.answered(confirmed=[]).source, context, base.reading)
    if trial.error is None or "customer" not in trial.values:
        return "customer" not in trial.columns
    return bool(pd.Series(trial.values["customer"]).isin(trial.context.ids("customers")).mean() < 0.5)


def _blame(error: InputError, readings: Sequence[Reading]) -> bool:
    """Give a table's fault to the reading that has its first row, if one has."""
    if not isinstance(error, TableError):
        return False
    places = [error.origin.place_of(int(row)) for row in error.rows[:MOST_PROBLEMS]]
    (file, first), *_ = places
    blamed = next((each for each in readings if error.layer in each.joined and each.label == file), None)
    if blamed is None:
        return False
    texts = [error.reason(int(row)) for row in error.rows[:_WORDED]]
    texts += [f"The same fault as in row {first}."] * (len(places) - len(texts))
    faults = [
        Fault(row, text, blocks=True) for (its, row), text in zip(places, texts, strict=True) if its == file
    ]
    blamed.error, blamed.problems[:0] = error, faults
    return True


def _share_notes(study: Study, reading: Reading, readings: Sequence[Reading]) -> None:
    """What only the tables together showed, such as a customer's several contracts, is told beside its file."""
    told = {note for each in readings for note in each.notes}
    is_own = reading.table == BASE and not reading.context.earlier.get(BASE)
    reading.notes += [
        n for n in study.tables.notes if is_own and n.startswith(f"{reading.label}: ") and n not in told
    ]


def _doubt_period(study: Study, reading: Reading) -> None:
    """Only the whole study can tell that its `demand_years` disagrees with the file."""
    for note in study.tables.notes if reading.period else ():
        if (label_of(note), topic_of(note)) == (reading.label, DISAGREEMENT):
            reading.notes.append(note)
            reading.doubts.append(Doubt(note, DISAGREEMENT))


def _read(drafts: Sequence[Draft], context: Context) -> list[Draft]:
    wanted = [Wanted(draft.table, draft.source, draft.reading) for draft in drafts]
    readings = read_in_order(wanted, context, past_errors=True)
    for draft, reading in zip(drafts, readings, strict=True):
        twin = next(other for other in readings if other.table == reading.table)
        if twin is not reading and draft.unsure:
            reading.error = Question(
                f"{twin.label} already holds the {reading.table}. Say what this file holds, or remove one of the two.",
                "table",
                {reading.table: f"More {reading.table}"},
            )
    return [replace(draft, reading=reading) for draft, reading in zip(drafts, readings, strict=True)]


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
