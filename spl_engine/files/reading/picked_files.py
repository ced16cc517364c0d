"""A draft for each table in the files that the user has picked."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath

from spl_engine.files.reading.assembling import lacking
from spl_engine.files.reading.drafts import Draft
from spl_engine.files.reading.formats.entries import SUFFIXES
from spl_engine.files.reading.formats.siblings import PARTS, SHAPEFILE_PARTS, whole_of
from spl_engine.files.reading.layer import examine
from spl_engine.files.reading.layout.recognition import (
    PLANNERS_OWN,
    describes_parts,
    guess_table,
    has_places,
    is_by_period,
    lists_trips,
    table_named,
)
from spl_engine.files.reading.reading import Context
from spl_engine.files.reading.sheet import Sheet
from spl_engine.study.settings import LayerSource

_MOST_GUESSED_LAYERS = 16  # Of more, only those are taken that are named after a table.


def drafts_for(paths: Sequence[Path], table: str | None = None, taken: Sequence[str] = ()) -> list[Draft]:
    """A draft for each file, or for each of its sheets that is a table. `table` is the first one's, if known."""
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
    if "parts" not in (*taken, *(draft.table for draft in drafts)):
        drafts += [replace(draft, table="parts") for draft in drafts if _is_catalogue_too(draft)][:1]
    return with_tables(drafts, taken)


def with_tables(drafts: Sequence[Draft], taken: Sequence[str] = ()) -> list[Draft]:
    """Of two layers of points that say nothing, the longer is the customers."""
    drafts = [draft if draft.table or draft.reading else _guessed(draft.source) for draft in drafts]
    free = lacking({*taken, *(draft.table for draft in drafts)})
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
    drafts, points = [], []
    for name in layers:
        named = table_named(PurePosixPath(name).name)
        if not named and len(layers) > _MOST_GUESSED_LAYERS:
            continue
        guess = _guessed(source.model_copy(update={"layer": name}))
        if guess.table in PLANNERS_OWN:
            drafts.append(guess)
        elif named:
            drafts.append(replace(guess, table=named))
        elif guess.table in ("customers", "sites", "parts", "") and (sheet := _sheet_of(guess)):
            points += [guess] * (guess.table == "parts" or has_places(sheet))
    drafts += _unnamed_ones(points, {draft.table for draft in drafts})
    drafts.sort(key=lambda draft: layers.index(draft.source.layer))
    return drafts if len(drafts) > 1 and not _are_versions(drafts) else [whole]


def _unnamed_ones(guesses: list[Draft], named: set[str]) -> list[Draft]:
    """All of an ERP's export. Else only layers that make up the study, with none to spare."""
    if named & set(PLANNERS_OWN):
        sure = [draft for draft in guesses if draft.table]
        rest = [draft for draft in guesses if not draft.table]
        return sure + rest * (len(rest) == len(lacking(named | {draft.table for draft in sure})))
    free = lacking(named)
    points = [draft for draft in guesses if draft.table in (*free, "")]
    return points if len(points) == len(free) else []


def _are_versions(drafts: list[Draft]) -> bool:
    """Sheets of one table and nothing else, such as `Depots 2025` and `Depots 2026`, are a choice."""
    return len({draft.table for draft in drafts}) == 1 and drafts[0].table not in ("", "history")


def _guessed(source: LayerSource) -> Draft:
    """Its table is "" where the file doesn't tell."""
    name = PurePosixPath(source.layer).name if source.layer else Path(source.path).name
    reading = examine(table_named(name) or "customers", source, Context(), cells_only=True)
    if reading.whole is None:
        return Draft(table_named(name) or "", source, reading)
    inner = PurePosixPath(reading.layer or "").name
    table = guess_table(inner if table_named(inner) else name, reading.whole)
    return Draft(table or ("lanes" if lists_trips(reading.whole) else ""), source, reading)


def _is_catalogue_too(draft: Draft) -> bool:
    """A row for each part, with its price, and then its months."""
    sheet = _sheet_of(draft)
    return draft.table == "history" and sheet is not None and describes_parts(sheet) and is_by_period(sheet)


def _sheet_of(draft: Draft) -> Sheet | None:
    return draft.reading.whole if draft.reading else None


def _row_count(draft: Draft) -> int:
    return len(draft.reading.sheet) if draft.reading else 0
