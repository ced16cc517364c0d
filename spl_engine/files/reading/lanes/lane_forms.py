"""Lanes in any of their forms, as a row for each pair: a list under a router's headers, or a matrix."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from spl_engine.errors import InputError, listed
from spl_engine.files.reading.figures.units import unit_in
from spl_engine.files.reading.lanes.lane_ends import Geography, Points
from spl_engine.files.reading.layout.header_words import key_of, words_of
from spl_engine.files.reading.layout.matching import EVERY_CELL
from spl_engine.files.reading.layout.matrices import holds_figures, key_column, note_unused, unfold
from spl_engine.files.reading.layout.spellings import fit
from spl_engine.files.reading.problems import quoted
from spl_engine.files.reading.reading import Reading
from spl_engine.files.reading.sheet import objects, texts_of, unique_names
from spl_engine.geo.travel import check_pair_count

LANE_FIGURES = ("hours", "km", "cost")
UNNAMED = "the figure"  # Heads the cells of a matrix that doesn't say what it holds.
ROUTERS_COST = "the router's cost"

_ENDS = ("site", "customer")
# Headers that mean the ends of a trip only as a pair, as `key_of` spells them.
_PAIRED = "start:end start:ziel source:target source:dest src:dst input:target from:to origin:destination "
_PAIRED += "origin:dest orig:dest von:nach van:naar origine:destination origen:destino"
_RESTS = (
    "",
    "id",
    "vid",
    "oid",
    "fid",
    "node",
    "index",
    "idx",
    "name",
    "address",
    "addresses",
    "city",
    "town",
)
_JOINER = re.compile(r" (?:[-–→]|->|to) ")
_UNSTATED = {"hours": "the time", "km": "the distance", "cost": "cost"}
_SAMPLE = 200


def find_lane_columns(reading: Reading) -> None:
    """Those of a router's list, which mean what they do only together."""
    if not set(_ENDS) <= reading.columns.keys():
        _find_paired_headers(reading)
    if not any(reading.source.columns.get(field) for field in _ENDS):
        _prefer_names(reading)
    if set(_ENDS) <= reading.columns.keys():
        _find_routers_cost(reading)


def _find_paired_headers(reading: Reading) -> None:
    names = {key_of(name): name for name in list(reading.sheet.columns)[:_SAMPLE]}
    pairs = [("originid", "destinatio")]  # As a shapefile cuts it.
    stems = [pair.split(":") for pair in _PAIRED.split()]
    pairs += [(start + rest, end + rest) for rest in _RESTS for start, end in stems]
    for pair in pairs:
        if set(pair) <= names.keys():
            found = dict(zip(_ENDS, (names[key] for key in pair), strict=True))
            if all(
                reading.columns.get(field, reading.source.columns.get(field, name)) == name
                for field, name in found.items()
            ):
                new = [
                    f"{quoted(name)} as {field}"
                    for field, name in found.items()
                    if field not in reading.columns
                ]
                reading.note(f"Read {listed(new)}.")
                reading.columns |= found
                return


def _prefer_names(reading: Reading) -> None:
    """ArcGIS numbers the origins and destinations for itself, and gives the user's own labels beside them."""
    columns, found = reading.sheet.columns, reading.columns
    has_ends = set(_ENDS) <= found.keys()
    if has_ends and key_of(found["site"]) not in ("originid", "originoid"):
        return
    names = {key_of(name): name for name in list(columns)[:_SAMPLE]}
    sources = [names[key] for key in ("originname", "destinationname") if key in names]
    if len(sources) < 2:
        sources = [names[key] for key in ("name", "lane", "route", "pair", "od") if key in names][:1]
    if not sources:
        return
    geography = Geography(reading.context)

    def labels(rows: slice) -> list[np.ndarray]:
        texts = [texts_of(columns[name][rows]) for name in sources]
        return texts if len(texts) == 2 else _split(texts[0], geography)

    def points(ends: list[np.ndarray]) -> np.ndarray:
        return np.array([_rows(side, texts) for side, texts in zip(sides, ends, strict=True)])

    sample, sides = (
        slice(None, None, len(reading.sheet) // _SAMPLE + 1),
        (geography.sites, geography.customers),
    )
    named = labels(sample)
    if min(geography.knows(texts).mean() for texts in named) <= 0.5:
        return
    if has_ends:
        by_name, by_number = points(named), points([texts_of(reading.cells(end)[sample]) for end in _ENDS])
        if (by_name == by_number)[by_name >= 0].all():
            return
    fresh = sources if len(sources) == 2 else unique_names(_ENDS, columns)
    reading.sheet = replace(
        reading.sheet, columns=columns | dict(zip(fresh, labels(slice(None)), strict=True))
    )
    reading.columns |= dict(zip(_ENDS, fresh, strict=True))
    reading.note(f"Took each lane's site and customer from {listed([quoted(name) for name in sources])}.")


def _rows(points: Points, texts: np.ndarray) -> np.ndarray:
    codes, labels = pd.factorize(texts)
    return points.rows_of(labels)[codes]


def _split(texts: np.ndarray, geography: Geography) -> list[np.ndarray]:
    """`Leeds - York`. A name may hold the joiner itself, so the cut is after a known point where it can be."""
    known = {
        *geography.sites.ids,
        *geography.sites.names,
        *geography.customers.ids,
        *geography.customers.names,
    }

    def ends(text: str) -> tuple[str, str]:
        cuts = [(text[: cut.start()], text[cut.end() :]) for cut in _JOINER.finditer(text)]
        return max(cuts, key=lambda cut: (cut[0] in known) + (cut[1] in known), default=("", ""))

    return [objects(side) for side in zip(*map(ends, texts), strict=True)]


def _find_routers_cost(reading: Reading) -> None:
    """To pgRouting and QNEAT3, a cost is whatever was minimised: most often metres or seconds."""
    names = {key_of(name): name for name in list(reading.sheet.columns)[:_SAMPLE]}
    is_qneat = {"networkcost", "totalcost"} <= names.keys()
    name = names["totalcost"] if is_qneat else names.get("aggcost")
    if name is None or {"hours", "km"} & reading.columns.keys() or "cost" in reading.source.columns:
        return
    if is_qneat or "cost" not in reading.columns:
        stated = [field for field in ("km", "hours") if field in reading.source.units]
        reading.columns.pop("cost", None)
        reading.columns[stated[0] if stated else "cost"] = name


def is_routers_cost(reading: Reading) -> bool:
    name = reading.columns.get("cost", "")
    is_qneat = key_of(name) == "totalcost" and "networkcost" in map(key_of, reading.sheet.columns)
    return "cost" not in reading.source.columns and (
        is_qneat or name == ROUTERS_COST or key_of(name) == "aggcost"
    )


def unfold_lanes(reading: Reading) -> None:
    """A row for each origin and a column for each destination. Which are the sites is settled later."""
    geography = Geography(reading.context)
    columns, sides = reading.sheet.columns, (geography.sites, geography.customers)
    key = reading.columns.get("site") or reading.columns.get("customer")
    key = key or key_column(
        reading, pd.Series([label for side in sides for label in (*side.ids, *side.names)])
    )
    heads = objects([name for name in columns if name != key])
    known = geography.knows(heads) | pd.Index(heads).isin(
        geography.sites.skipped | geography.customers.skipped
    )
    counts = len(heads) > 1 and all(name.isdecimal() for name in heads)
    used = known.copy()
    if known.any() or counts or not geography.customers.count:
        check_pair_count(len(reading.sheet) * len(heads), f"lanes are in {reading.label}")
        used[~known] = [holds_figures(name, columns[name]) for name in heads[~known]]
    if not used.any():
        raise InputError(
            f"{reading.label} needs the columns site and customer, or a row for each site and a column for each "
            f"customer's id or name. Its columns are {listed([quoted(name) for name in columns], most=14)}."
        )
    note_unused(reading, heads[~used].tolist(), "sites or customers")
    down, across = _ENDS[::-1] if reading.columns.get("customer") == key else _ENDS
    unfold(reading, (down, key), (across, heads[used].tolist()), _figure(reading, key), {}, every_label=True)


def _figure(reading: Reading, corner: str) -> tuple[str, str]:
    """What the cells hold, and a header for them, which has their unit only where that is stated."""
    given = [field for field in LANE_FIGURES if reading.source.columns.get(field) == EVERY_CELL]
    given = given or [field for field in LANE_FIGURES if field in reading.source.units]
    texts = [text.replace("'s", "") for text in (corner, reading.sheet.title, reading.label)]
    field = given[0] if len(given) == 1 else None
    for text in texts if field is None else ():
        said = [field for field in given or LANE_FIGURES if _speaks_of(text, field)]
        if len(said) > 1:  # `Distance matrix (minutes)`.
            said = [field for field in said if field != "cost" and unit_in(text, field)]
        if len(said) == 1:
            if said == ["cost"] and "odcost" in key_of(text):
                return "cost", ROUTERS_COST
            field = said[0]
            reading.note(f"Read the matrix as {field}, going by {quoted(text)}.")
            break
    if field is None:
        return (given[0], _UNSTATED[given[0]]) if given else ("hours", UNNAMED)
    units = (unit_in(text, field) for text in texts if _speaks_of(text, field) or text == texts[0])
    unit = next(filter(None, units), None)
    return field, f"{_UNSTATED[field]} in {unit.name}" if unit and field != "cost" else _UNSTATED[field]


def _speaks_of(text: str, field: str) -> bool:
    words = words_of(text)
    singular = [word.removesuffix("s") for word in words if len(word) > 4]
    return any(fit(word, "lanes", field) is not None for word in (*words, *singular))
