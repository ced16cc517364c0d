"""Positions for the rows of a table from their postcodes and towns."""

import numpy as np
import pandas as pd

from spl_engine.errors import InputError, listed
from spl_engine.files.reading.figures.numbers import parse_numbers
from spl_engine.files.reading.layout.matching import header_rank
from spl_engine.files.reading.layout.spellings import ADDRESS_FIELDS, POSITION_FIELDS
from spl_engine.files.reading.positions.address_doubts import UNPLACED, Outcome
from spl_engine.files.reading.positions.address_search import Search
from spl_engine.files.reading.positions.addresses import (
    address_columns,
    addresses_in,
    columns_for,
    is_surely,
)
from spl_engine.files.reading.positions.coordinates import WGS84
from spl_engine.files.reading.problems import Question, quoted
from spl_engine.files.reading.reading import Reading
from spl_engine.files.reading.sheet import is_blank, objects, texts_of
from spl_engine.study.columns import COLUMNS
from spl_engine.study.settings import PLANAR

PLACED_BY, BY_COORDINATES = "placed_by", "coordinates"
_MOST_NEAR = 200


def take_address_columns(reading: Reading) -> dict[str, str]:
    """Empty where it has neither postcodes nor towns. They stay the user's own columns, and a town may be the name."""
    named = {field: reading.columns.pop(field) for field in ADDRESS_FIELDS if field in reading.columns}
    town = named.get("town")
    is_nameless = "name" not in reading.columns and "name" not in reading.source.columns
    if town and is_nameless and header_rank(town, reading.table, "name") is not None:
        reading.columns["name"] = town
        reading.values["name"] = texts_of(reading.cells("name"))
    columns = {} if reading.table == "postcodes" else address_columns(reading)
    columns = {field: name for field, name in columns.items() if name in reading.sheet.columns}
    return columns if columns.keys() & {"postcode", "town"} else {}


def place_by_address(reading: Reading, columns: dict[str, str], xy: np.ndarray) -> np.ndarray:
    """`xy` with its gaps filled, where that can be done.

    A table that has coordinates is whole without its other rows, so nothing about those may stop it.
    """
    located = ~np.isnan(xy).any(axis=1)
    is_needed = not located.any()
    planar = PLANAR in (reading.crs, (reading.source.crs or reading.context.crs or "").lower())
    planar |= is_needed and reading.context.planar
    if planar and "postcodes" not in reading.context.tables and not reading.source.placed:
        if is_needed:
            raise InputError(
                f"{reading.label} has addresses, but the study is planar, with no place on Earth. Give it x and y, "
                "or give the study a table of postcodes."
            )
        return xy
    if is_needed:
        _ask_between_rivals(reading, columns)
    wanted = ~located if is_needed else ~located & _like_the_rest(reading, located)
    addresses, its_address = addresses_in(reading.sheet.take(wanted), columns)
    search = Search(reading, np.empty((0, 2)) if planar else _near(reading, xy[located]), planar, is_needed)
    found = search.find(addresses, trusts_state=is_surely(columns.get("state", "state"), "state"))
    which = np.full(len(xy), -1)
    which[wanted] = its_address
    points = [(at.lon, at.lat) if (at := its.match.at) else (np.nan, np.nan) for its in found]
    xy = np.where(located[:, None], xy, np.array([*points, (np.nan, np.nan)])[which])
    placed = ~np.isnan(xy).any(axis=1)
    if (placed & ~located).any():
        reading.values[PLACED_BY] = objects([*(its.match.how for its in found), BY_COORDINATES])[which]
        reading.crs = PLANAR if planar else reading.crs or WGS84
    outcome = Outcome(reading, addresses, found, which)
    outcome.tell(columns)
    if is_needed and outcome.unplaced.any() and not (UNPLACED in reading.source.confirmed and placed.any()):
        refusal = outcome.refusal()
        if placed.any():  # The preview shows these, while the user places the rest.
            reading.values |= {"x": xy[:, 0], "y": xy[:, 1]}
            reading.keep(placed)
        raise refusal
    outcome.warn_of_unplaced()
    return xy


def lacks_any_position(reading: Reading) -> bool:
    """Whether it is asked for coordinates, where a column of postcodes or towns would do as well."""
    has_points = reading.table in ("customers", "sites") or reading.gives_customers
    return has_points and isinstance(reading.error, Question) and reading.error.key == "columns.lon"


def ways_placed(reading: Reading) -> np.ndarray | None:
    """For each row of the file as it was read, how it was placed. None where no address was looked up."""
    unplaced = [each.row for each in reading.problems if each.question is not None]
    if reading.whole is None or not (unplaced or PLACED_BY in reading.values):
        return None
    ways = dict.fromkeys(unplaced, "not placed")
    ways.update(zip(reading.sheet.rows.tolist(), reading.values.get(PLACED_BY, ()), strict=False))
    return objects([ways.get(number, "–") for number in reading.whole.rows.tolist()])


def _ask_between_rivals(reading: Reading, columns: dict[str, str]) -> None:
    cells = reading.sheet.columns
    for field in sorted({"postcode", "town"} & columns.keys() - reading.source.columns.keys()):
        first = texts_of(cells[columns[field]])
        rivals = [
            name for name in columns_for(reading.sheet, field) if (texts_of(cells[name]) != first).any()
        ]
        if rivals:
            options = [columns[field], *rivals]
            raise Question(
                f"{reading.label}: {listed([quoted(name) for name in options])} could each be the {field}. "
                "Say which it is.",
                f"columns.{field}",
                options,
            )


def _like_the_rest(reading: Reading, located: np.ndarray) -> np.ndarray:
    """A row with no coordinates may be a remark or a draft, whose other cells would be refused."""
    ids = pd.Series(reading.values["id"])
    may_repeat = "customer" in reading.values  # As in an installed base, which has a row for each machine.
    sound = ((ids != "") & (may_repeat | ~ids.duplicated(keep=False))).to_numpy(copy=True)
    figures = {column.name for columns in COLUMNS.values() for column in columns if column.kind != "text"}
    for field in reading.columns.keys() - {
        "id",
        "name",
        "pool",
        "customer",
        "machine",
        "model",
        *POSITION_FIELDS,
    }:
        cells = reading.cells(field)
        as_elsewhere = pd.Series(texts_of(cells)).isin(set(texts_of(cells[located]))).to_numpy()
        sound &= as_elsewhere | (field in figures and ~is_blank(cells) & (parse_numbers(cells).values >= 0))
    return sound


def _near(reading: Reading, own: np.ndarray) -> np.ndarray:
    tables = reading.context.tables
    layers = [
        own,
        *(tables[name][["x", "y"]].to_numpy() for name in ("customers", "sites") if name in tables),
    ]
    return np.vstack([xy[:: len(xy) // _MOST_NEAR + 1] for xy in layers])
