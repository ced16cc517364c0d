"""Lanes, from a list of pairs or from a matrix."""

import numpy as np
import pandas as pd

from spl_engine.errors import InputError, listed
from spl_engine.files.reading.header_words import words_of
from spl_engine.files.reading.matching import EVERY_CELL
from spl_engine.files.reading.matrices import headed_by_ids, holds_figures, key_column, note_unused, unfold
from spl_engine.files.reading.problems import quoted
from spl_engine.files.reading.reading import Reading
from spl_engine.files.reading.sheet import texts_of
from spl_engine.files.reading.spellings import fit
from spl_engine.files.reading.units import unit_in
from spl_engine.geo.space import Space
from spl_engine.geo.travel import check_pair_count
from spl_engine.study.settings import PLANAR

LANE_FIGURES = ("hours", "km", "cost")


def unfold_lanes(reading: Reading) -> None:
    """A row for each site and a column for each customer, or the other way round."""
    sites, customers = reading.context.ids("sites"), reading.context.ids("customers")
    columns = headed_by_ids(reading, {*sites, *customers})
    key = (
        reading.columns.get("site")
        or reading.columns.get("customer")
        or key_column(reading, pd.concat([sites, customers]))
    )
    heads = pd.Series([name for name in columns if name != key], dtype=object)
    down = pd.Series(texts_of(columns[key]))
    usual = down.isin(sites).mean() + heads.isin(customers).mean()
    turned = down.isin(customers).mean() + heads.isin(sites).mean()
    is_turned = turned > usual or (turned == usual and reading.columns.get("customer") == key)
    known = set(sites if is_turned else customers) | reading.context.skipped.get("customers", frozenset())
    if not len(heads) or (known and not heads.isin(known).any()):
        raise InputError(
            f"{reading.label} needs the columns site and customer, or a row for each site and a column for each "
            f"customer's id. Its columns are {listed([quoted(name) for name in columns], most=14)}."
        )
    check_pair_count(len(down) * len(heads), f"lanes are in {reading.label}")
    names = [name for name in heads if name in known or holds_figures(name, columns[name])]
    note_unused(reading, heads[~heads.isin(names)].tolist(), "sites" if is_turned else "customers")
    ends = ("customer", "site") if is_turned else ("site", "customer")
    unfold(reading, (ends[0], key), (ends[1], names), _lane_figure(reading, key), {})


def _lane_figure(reading: Reading, corner: str) -> tuple[str, str]:
    """What the cells hold, and the words that say so, which may give a unit too."""
    given = [field for field in LANE_FIGURES if reading.source.columns.get(field) == EVERY_CELL]
    for text in (corner, reading.sheet.title, reading.label):
        words = [word.removesuffix("s") if len(word) > 4 else word for word in words_of(text)]
        said = [
            field
            for field in given or LANE_FIGURES
            if any(fit(word, "lanes", field) is not None for word in words)
        ]
        if len(said) == 1:
            if not given:
                reading.note(f"Read the matrix as {said[0]}, going by {quoted(text)}.")
            unit = unit_in(text.replace("'s", ""), said[0])
            return said[0], said[0] if unit is None or unit.factor == 1 else f"{said[0]} in {unit.name}"
    if not given:
        reading.note(
            'Assumed that the matrix holds hours. For km or cost, set its `columns` to { km = "*" } or { cost = "*" }.'
        )
    return (given or ["hours"])[0], (given or ["hours"])[0]


def _warn_of_metres(reading: Reading) -> None:
    """Distances in metres look like any other figure until they are set beside the map."""
    tables = reading.context.tables
    if "km" not in reading.values or not {"sites", "customers"} <= tables.keys():
        return
    ends = [
        tables[table].drop_duplicates("id").set_index("id").reindex(reading.values[table[:-1]][:200])
        for table in ("sites", "customers")
    ]
    straight = Space(reading.context.crs == PLANAR).km(*(end[["x", "y"]].to_numpy() for end in ends))
    ratios = reading.values["km"][:200][straight > 0] / straight[straight > 0]
    ratios = ratios[np.isfinite(ratios)]
    if len(ratios) and np.median(ratios) > 100:
        reading.note(
            f"Warning: its distances are about {np.median(ratios):,.0f} times the straight ones, so they may be "
            'metres. They were taken as km. To have them converted, call the column "distance (m)".'
        )


def bring_lanes_to_rows(reading: Reading) -> None:
    if not {"site", "customer"} <= reading.columns.keys():
        unfold_lanes(reading)


def finish_lanes(reading: Reading) -> None:
    """Once the ids and the figures are read."""
    check_pair_count(len(reading.sheet), f"lanes are in {reading.label}")
    if reading.matrix_of:
        reading.keep(~np.isnan(reading.values[reading.matrix_of]))  # A dash means no lane.
    _warn_of_metres(reading)
