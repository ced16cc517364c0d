"""Decide which of a file's columns are ours, and which of its layers is meant."""

import re
from pathlib import PurePosixPath

import numpy as np

from spl_engine.errors import InputError, listed, suggest
from spl_engine.files.reading.demand.date_columns import Sign, dated_headers
from spl_engine.files.reading.demand.period_columns import series_in
from spl_engine.files.reading.layout.header_words import key_of
from spl_engine.files.reading.layout.spellings import (
    CONTRACT_SPELLINGS,
    FIELDS,
    HELPING,
    LOOSE,
    PLAN_TABLE,
    PLANTS,
    POSITION_FIELDS,
    STOCK_TABLES,
    fit,
)
from spl_engine.files.reading.machines.contract_names import window_named
from spl_engine.files.reading.positions.angles import split_pair
from spl_engine.files.reading.problems import Question, quoted
from spl_engine.files.reading.reading import Reading
from spl_engine.files.reading.sheet import Entry, Sheet, is_blank, texts_of
from spl_engine.study.columns import STATUSES, added_columns

_OSM_WAYS, _OSM_ROUTES = "lines", "multilinestrings"  # As GDAL converts an OpenStreetMap extract.
EVERY_CELL = "*"  # As a column's name: the cells of a matrix.
WKT = re.compile(
    r"(?:SRID=(\d+);)?\s*(?=(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)", re.IGNORECASE
)
_ALIASES = {"wkt": "position", "geometry": "position", "longitude": "lon", "latitude": "lat"}
_WIDEST = 500  # Columns that are looked at. A matrix may have thousands.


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
    if reading.table == "installed_base" and not reading.gives_customers:
        wanted = [field for field in wanted if field not in ("name", *POSITION_FIELDS)]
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
        if key_of(name).startswith(PLANTS) and not _may_be_plants(reading, sample):
            return False
        return len(set(typed)) == len(typed) >= len(cells) - 2
    if field == "position":
        return any(WKT.match(cell) or split_pair(cell) for cell in sample[:20])
    if field in ("class", "status"):
        known = STATUSES if field == "status" else [name.casefold() for name in reading.context.classes]
        if field == "class" and not known and sample:
            is_of_machines = reading.table == "installed_base" and len(set(sample)) <= min(len(sample) / 2, 8)
            return is_of_machines or all(window_named(cell) for cell in sample)
        enough = all if key_of(name) in CONTRACT_SPELLINGS else any
        return bool(sample) and enough(cell.casefold() in known for cell in sample)
    if field == "name":
        return any(re.search(r"[^\W\d]", cell) for cell in sample)
    if field in ("road_class", "customer", "site", "part", "speed_kmh", "model", "machine", "postcode"):
        return True
    return any(re.search(r"\d", cell) for cell in sample)


def _may_be_plants(reading: Reading, cells: list[str]) -> bool:
    """Codes, and not names. A study of the first release numbered such rows, and its stored plans go by that."""
    is_later = not reading.context.supplied.isdisjoint(
        ("installed_base", "bill", "history", "stock", "sites[2]")
    )
    return is_later and all(re.search(r"\d", cell) for cell in cells)


def choose_entry(reading: Reading, entries: list[Entry]) -> Entry:
    names, wanted = [entry.name for entry in entries], reading.source.layer
    if not entries:
        raise InputError(f"{reading.label} is empty: it has no layer or sheet. Export it again.")
    if wanted:
        for spelt in (str, str.casefold, stem_of, lambda name: name.rpartition("/")[2].casefold()):
            if len(found := [entry for entry in entries if spelt(entry.name) == spelt(wanted.strip())]) == 1:
                return found[0]
        raise Question(
            f'{reading.label} has no layer or sheet "{wanted}". {suggest(wanted, names)}', "layer", names
        )
    shown = [entry for entry in entries if not entry.hidden] or entries
    if len(shown) == 1:
        return shown[0]
    own_name = "stock" if reading.table in STOCK_TABLES else key_of(reading.table)
    fitting = [entry for entry in shown if stem_of(entry.name) == own_name]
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


def stem_of(name: str) -> str:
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
    found = fields_in(sheet, reading.table) | reading.source.columns.keys()
    if reading.table == "history" and not is_dated(sheet):
        return False
    needs = {
        "parts": [{"id", field} for field in FIELDS["parts"][2:]],
        "demand": [{"customer", "part"}, {"customer", "rate"}],
        "site_parts": [{"site", "part"}],
        "lanes": [{"site", "customer"}],
        "installed_base": [{"customer", "model"}],
        "bill": [{"model", "part"}],
        "history": [{"part"}],
        "stock": [{"site", "on_hand"}],
        "postcodes": [{"postcode"}],
        PLAN_TABLE: [{"site", "level"}],
    }.get(reading.table, [{"lon", "lat"}, {"x", "y"}, {"position"}])
    return any(need <= found for need in needs)


def is_dated(sheet: Sheet) -> bool:
    """Whether it has a column that says when each row happened, or a column for each period."""
    names = list(sheet.columns)[:_WIDEST]
    return any(sign < Sign.SILENT for sign in dated_headers(sheet.columns, names).values()) or any(
        len(series.stamps) > 2 for series in series_in(names, sheet.groups)
    )


def fields_in(sheet: Sheet, table: str) -> set[str]:
    names = list(sheet.columns)[:_WIDEST]
    return {field for field in FIELDS[table] if any(fit(name, table, field) is not None for name in names)}


def missing_column(reading: Reading, field: str) -> Question:
    names = list(reading.sheet.columns)
    return Question(
        f"{reading.label} has no column for the {field}. Its columns are "
        f"{listed([quoted(name) for name in names], most=14)}.",
        f"columns.{field}",
        reading.unused(),
    )
