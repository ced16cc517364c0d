"""Decide which of a file's columns are ours, and which of its layers is meant."""

import re
from pathlib import PurePosixPath

import numpy as np

from spl_engine.errors import InputError, listed, suggest
from spl_engine.files.reading.layout.header_words import key_of, words_of
from spl_engine.files.reading.layout.spellings import FIELDS, HELPING, LOOSE, PLAN_TABLE, POSITION_FIELDS, fit
from spl_engine.files.reading.positions.angles import split_pair
from spl_engine.files.reading.problems import Question, quoted
from spl_engine.files.reading.reading import Reading
from spl_engine.files.reading.sheet import Entry, Holds, Sheet, is_blank, texts_of
from spl_engine.study.columns import STATUSES, added_columns

_OSM_WAYS, _OSM_ROUTES = "lines", "multilinestrings"  # As GDAL converts an OpenStreetMap extract.
EVERY_CELL = "*"  # As a column's name: the cells of a matrix.
WKT = re.compile(
    r"(?:SRID=(\d+);)?\s*(?=(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)", re.IGNORECASE
)
_ALIASES = {"wkt": "position", "geometry": "position", "longitude": "lon", "latitude": "lat"}
_WIDEST = 500  # Columns that are looked at. A matrix may have thousands.
_TABLE_WORDS = {
    "site_parts": "siteparts",
    "lanes": "lanes lane matrix distances traveltimes",
    "demand": "demand calls calllog usage bedarf",
    "parts": "parts part skus items teile pieces",
    "roads": "roads road streets highways",
    "region": "region regions boundary outline area",
    "sites": "sites site depots depot warehouses candidates stores facilities lager standorte entrepots",
    "customers": "customers customer clients kunden clientes installedbase machines",
    PLAN_TABLE: "stock",
}


def match_columns(reading: Reading) -> None:
    """The user's word first, then the best spelling of each field."""
    given = _given(reading)
    if (
        found := reading.context.found_ids.get(reading.table, "").removesuffix(" (file)")
    ) in reading.sheet.columns:
        given["id"] = found
    reading.columns = {field: name for field, name in given.items() if name and name != EVERY_CELL}
    free = reading.unused(_WIDEST)
    wanted = [
        field for field in FIELDS[reading.table] if field not in (*given, *added_columns(reading.table))
    ]
    told = sum(2 if field == "position" else 1 for field in POSITION_FIELDS if given.get(field))
    if told >= 2 or (not told and reading.sheet.holds != "rows"):
        wanted = [field for field in wanted if field not in POSITION_FIELDS]
    for field in wanted:
        spare = (
            [reading.columns["id"]] if field == "name" and given.get("id") in reading.sheet.columns else []
        )
        name = best_column(reading, field, free) or best_column(reading, field, spare)
        if name is not None:
            reading.columns[field] = name
            free = [other for other in free if other != name]
    key = reading.sheet.key
    unused = key in free or key == reading.columns.get("name")
    if "id" in wanted and "id" not in reading.columns and unused and _suits(reading, "id", key, LOOSE):
        reading.columns["id"] = key
    if reading.sheet.shapes is not None:
        _pass_over_false_friends(reading, wanted)
    guessed = [
        f'"{name}" as {field}'
        for field, name in reading.columns.items()
        if field not in (*given, *POSITION_FIELDS, "road_class") and key_of(name) != key_of(field)
    ]
    if guessed and reading.table != PLAN_TABLE:
        reading.note(f"Read {listed(guessed, most=20)}.")


def _pass_over_false_friends(reading: Reading, guessed: list[str]) -> None:
    """GIS layers were mostly made for something else, and a column may share only its name with ours."""
    for field in sorted({"id", "status"} & set(guessed) & reading.columns.keys()):
        name, values = (
            reading.columns[field],
            {cell.lower() for cell in texts_of(reading.cells(field))} - {""},
        )
        if field == "id" and values == {"0"} and len(reading.sheet) > 1:
            reading.note(f"{name} is 0 in every row, so the rows are numbered from 1 instead.")
        elif field == "status" and values and values.isdisjoint(STATUSES):
            reading.note(
                f"{name} is never candidate, open or closed, so it was not taken for the sites' status."
            )
        else:
            continue
        del reading.columns[field]


def _given(reading: Reading) -> dict[str, str]:
    names, fields, given = list(reading.sheet.columns), FIELDS[reading.table], {}
    for typed, wanted in reading.source.columns.items():
        field = _ALIASES.get(typed, typed)
        if field not in (*fields, *HELPING.get(reading.table, ())):
            reverse = " Write our name first, then the file's." if wanted in fields else ""
            raise InputError(
                f'layers.{reading.table}.columns: "{typed}" is not a column of {reading.table}. '
                f"{suggest(typed, fields)}{reverse}"
            )
        spellings = (
            lambda name: name == wanted,  # noqa: B023
            lambda name: name.casefold() == " ".join(wanted.casefold().split()),  # noqa: B023
            lambda name: key_of(name) in (key_of(wanted), key_of(wanted[:10])),  # noqa: B023
        )
        found = next((name for spelt in spellings for name in names if spelt(name)), None)
        if wanted in ("", EVERY_CELL):
            found = wanted
        if found is None:
            raise Question(
                f'{reading.label} has no column "{wanted}". {suggest(wanted, names)}',
                f"columns.{typed}",
                names,
            )
        given[field] = found
    return given


def best_column(reading: Reading, field: str, names: list[str]) -> str | None:
    ranked = {name: rank for name in names if (rank := header_rank(name, reading.table, field)) is not None}
    ranked = {name: rank for name, rank in ranked.items() if _suits(reading, field, name, rank)}
    filled = {name: rank for name, rank in ranked.items() if not is_blank(reading.sheet.columns[name]).all()}
    if not filled:
        return None if field in ("id", "name") else min(ranked, key=ranked.__getitem__, default=None)
    best = min(filled.values())
    first, *rivals = (name for name, rank in filled.items() if rank == best)
    cells = reading.sheet.columns
    rivals = [name for name in rivals if not np.array_equal(texts_of(cells[name]), texts_of(cells[first]))]
    if rivals and field != "name" and not (field == "id" and best >= LOOSE):
        options = [first, *rivals]
        raise Question(
            f"{reading.label}: {listed([quoted(name) for name in options])} could each be {field}. Say which it is.",
            f"columns.{field}",
            options,
        )
    return first


def header_rank(name: str, table: str, field: str) -> int | None:
    return fit(re.sub(r" \(\d+\)$", "", name), table, field)  # A repeated header is as good as its twin.


def _suits(reading: Reading, field: str, name: str, rank: int) -> bool:
    """A loose spelling counts only where the cells bear it out."""
    if rank < LOOSE and field != "position":
        return True
    cells = reading.sheet.columns[name]
    sample = [cell for cell in texts_of(cells[:200]) if cell]
    if field == "id":
        typed = [cell for cell in texts_of(cells) if cell]
        return len(set(typed)) == len(typed) >= len(cells) - 2
    if field == "position":
        return any(WKT.match(cell) or split_pair(cell) for cell in sample[:20])
    if field in ("class", "status"):
        known = STATUSES if field == "status" else [name.casefold() for name in reading.context.classes]
        return any(cell.casefold() in known for cell in sample)
    if field == "name":
        return any(re.search(r"[^\W\d]", cell) for cell in sample)
    if field in ("road_class", "customer", "site", "part", "speed_kmh"):
        return True
    return any(re.search(r"\d", cell) for cell in sample)


def choose_entry(reading: Reading, entries: list[Entry]) -> Entry:
    names, wanted = [entry.name for entry in entries], reading.source.layer
    if not entries:
        raise InputError(f"{reading.label} is empty: it has no layer or sheet. Export it again.")
    if wanted:
        for spelt in (str, str.casefold, _stem, lambda name: name.rpartition("/")[2].casefold()):
            if len(found := [entry for entry in entries if spelt(entry.name) == spelt(wanted.strip())]) == 1:
                return found[0]
        raise Question(
            f'{reading.label} has no layer or sheet "{wanted}". {suggest(wanted, names)}', "layer", names
        )
    shown = [entry for entry in entries if not entry.hidden] or entries
    if len(shown) == 1:
        return shown[0]
    fitting = [entry for entry in shown if _stem(entry.name) == key_of(reading.table)]
    fitting = fitting or [entry for entry in shown if _fits(entry, reading)]
    if {entry.name for entry in fitting} == {_OSM_WAYS, _OSM_ROUTES}:
        fitting = [entry for entry in fitting if entry.name == _OSM_WAYS]
    if (
        len(fitting) != 1
        and len(filled := [entry for entry in shown if entry.holds or _has_rows(entry)]) == 1
    ):
        fitting = filled
    if len(fitting) == 1:
        others = [quoted(entry.name) for entry in shown if entry is not fitting[0]]
        reading.note(f'Read "{fitting[0].name}" as the {reading.table}, and not {listed(others)}.')
        return fitting[0]
    options = [entry.name for entry in fitting or shown]
    options += [entry.name for entry in entries if entry.hidden and entry.name == "all folders"]
    raise Question(
        f"{reading.label} has several layers or sheets that could be the {reading.table}: "
        f"{listed([quoted(name) for name in options], most=20)}. Choose one.",
        "layer",
        options,
    )


def _stem(name: str) -> str:
    return key_of(re.sub(r"\.[a-z]{3,7}$", "", PurePosixPath(name).name, flags=re.IGNORECASE))


def _has_rows(entry: Entry) -> bool:
    try:
        return len(entry.read()) > 0
    except InputError:
        return True


def _fits(entry: Entry, reading: Reading) -> bool:
    shapes = {"customers": "points", "sites": "points", "region": "polygons", "roads": "lines"}.get(
        reading.table
    )
    given = {name.casefold() for name in reading.source.columns.values()} - {"", EVERY_CELL}
    if entry.holds and not given:
        return entry.holds == shapes
    try:
        sheet = entry.read()
    except InputError:
        return not entry.name.lower().endswith(".txt")  # It may be the one that is meant, so ask.
    if not len(sheet) or not given <= {name.casefold() for name in sheet.columns}:
        return False
    if sheet.holds != "rows":
        return sheet.holds == shapes
    found = _fields_in(sheet, reading.table) | reading.source.columns.keys()
    needs = {
        "parts": [{"id", field} for field in FIELDS["parts"][2:]],
        "demand": [{"customer", "part"}, {"customer", "rate"}],
        "site_parts": [{"site", "part"}],
        "lanes": [{"site", "customer"}],
        PLAN_TABLE: [{"site", "level"}],
    }.get(reading.table, [{"lon", "lat"}, {"x", "y"}, {"position"}])
    return any(need <= found for need in needs)


def _fields_in(sheet: Sheet, table: str) -> set[str]:
    names = list(sheet.columns)[:_WIDEST]
    return {field for field in FIELDS[table] if any(fit(name, table, field) is not None for name in names)}


def table_named(name: str) -> str | None:
    """The table that a file's or a sheet's name speaks of."""
    words = {*words_of(name), _stem(name)}
    named = (table for table, known in _TABLE_WORDS.items() if words & set(known.split()))
    return next((table for table in named if table != PLAN_TABLE), None)


def has_positions(sheet: Sheet) -> bool:
    found = _fields_in(sheet, "customers")
    return sheet.holds != "rows" or {"lon", "lat"} <= found or {"x", "y"} <= found or "position" in found


def _shapes_in(sheet: Sheet) -> Holds:
    if sheet.holds == "rows":
        for name in list(sheet.columns)[:_WIDEST]:
            if fit(name, "region", "position") is not None:
                typed = " ".join(cell[:40] for cell in texts_of(sheet.columns[name][:20])).upper()
                return "lines" if "LINESTRING" in typed else "polygons" if "POLYGON" in typed else "rows"
    return sheet.holds


def guess_table(name: str, sheet: Sheet) -> str | None:
    """The table that a dropped file is likely to be. None for points that could be customers or sites."""
    named, holds = table_named(name), _shapes_in(sheet)
    if holds == "lines":
        return "roads"
    found = _fields_in(sheet, "customers") | _fields_in(sheet, "sites")
    if has_positions(sheet):
        if named in ("customers", "sites"):
            return named
        if "fixed_cost" in found or "demand" in found or named == "demand":
            return "sites" if "fixed_cost" in found else "customers"
        return "region" if holds == "polygons" else None
    for table, keys in (("lanes", "site customer"), ("site_parts", "site part"), ("demand", "customer part")):
        if set(keys.split()) <= _fields_in(sheet, table):
            return table
    if named is None and _fields_in(sheet, "parts") & {"holding_cost", "lead_time_days", "value"}:
        return "parts"
    return named or ("demand" if "customer" in _fields_in(sheet, "demand") else None)


def missing_column(reading: Reading, field: str) -> Question:
    names = list(reading.sheet.columns)
    return Question(
        f"{reading.label} has no column for the {field}. Its columns are "
        f"{listed([quoted(name) for name in names], most=14)}.",
        f"columns.{field}",
        reading.unused(),
    )
