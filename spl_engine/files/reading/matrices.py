"""Tables with a column for each part or each customer, turned into a row for each pair."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from spl_engine.errors import InputError, listed
from spl_engine.files.reading.matching import EVERY_CELL
from spl_engine.files.reading.numbers import parse_numbers
from spl_engine.files.reading.problems import quoted
from spl_engine.files.reading.reading import Reading
from spl_engine.files.reading.sheet import is_blank, objects, texts_of
from spl_engine.files.reading.spellings import fit, is_heading, unit_factor, words_of
from spl_engine.files.reading.stray_rows import TOTAL
from spl_engine.geo.travel import check_pair_count

LANE_FIGURES = ("hours", "km", "cost")


def unfold_demand(reading: Reading) -> None:
    """A row for each customer and a column for each part."""
    known = set(reading.context.ids("parts"))
    columns = _headed_by_ids(reading, known)
    key = reading.columns.get("customer") or _key_column(reading, reading.context.ids("customers"))
    carried = {field: name for field, name in reading.columns.items() if field.startswith("emergency")}
    others = [name for name in columns if name != key and name not in carried.values()]
    parts = [name for name in others if name in known or _holds_figures(name, columns[name])]
    if not parts:
        raise InputError(
            f"{reading.label} needs the columns customer, part and rate, or a column for each part. "
            f"Its columns are {listed([quoted(name) for name in columns], most=14)}."
        )
    _note_unused(reading, [name for name in others if name not in parts], "parts")
    _unfold(reading, ("customer", key), ("part", parts), ("rate", "rate"), carried)


def unfold_lanes(reading: Reading) -> None:
    """A row for each site and a column for each customer, or the other way round."""
    sites, customers = reading.context.ids("sites"), reading.context.ids("customers")
    columns = _headed_by_ids(reading, {*sites, *customers})
    key = (
        reading.columns.get("site")
        or reading.columns.get("customer")
        or _key_column(reading, pd.concat([sites, customers]))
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
    names = [name for name in heads if name in known or _holds_figures(name, columns[name])]
    _note_unused(reading, heads[~heads.isin(names)].tolist(), "sites" if is_turned else "customers")
    ends = ("customer", "site") if is_turned else ("site", "customer")
    _unfold(reading, (ends[0], key), (ends[1], names), _lane_figure(reading, key), {})


def _headed_by_ids(reading: Reading, ids: set[str]) -> dict[str, np.ndarray]:
    """The columns, with each header that differs from just one id in case alone spelt as that id."""
    columns, folded = reading.sheet.columns, Counter(name.casefold() for name in ids)
    spelt = {name.casefold(): name for name in ids if folded[name.casefold()] == 1}
    kept = ids | set(reading.columns.values())
    columns = {
        name if name in kept else spelt.get(name.casefold(), name): cells for name, cells in columns.items()
    }
    reading.sheet = replace(reading.sheet, columns=columns)
    return columns


def _key_column(reading: Reading, ids: pd.Series) -> str:
    """The first column, unless it holds no id and one near either end holds nothing else."""
    columns, known = reading.sheet.columns, set(ids)
    names = list(columns)
    if known & set(texts_of(columns[names[0]])):
        return names[0]
    return next(
        (name for name in (*names[1:4], names[-1]) if set(texts_of(columns[name])) <= known), names[0]
    )


def _holds_figures(name: str, cells: np.ndarray) -> bool:
    if TOTAL.fullmatch(name) or (is_heading(name) and len(name) > 1):
        return False
    return bool(np.isfinite(parse_numbers(cells[:200]).values).any())


def _note_unused(reading: Reading, names: list[str], what: str) -> None:
    if names:
        reading.note(
            f"These columns are not {what}, and were not used: {listed([quoted(name) for name in names])}."
        )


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
            unit, factor = unit_factor(text.replace("'s", ""), said[0])
            return said[0], said[0] if factor == 1 else f"{said[0]} in {unit}"
    if not given:
        reading.note(
            'Assumed that the matrix holds hours. For km or cost, set its `columns` to { km = "*" } or { cost = "*" }.'
        )
    return (given or ["hours"])[0], (given or ["hours"])[0]


def _unfold(
    reading: Reading,
    down: tuple[str, str],
    across: tuple[str, list[str]],
    figure: tuple[str, str],
    carried: dict[str, str],
) -> None:
    """Each pair is one of our fields, and the file's column or columns that hold it."""
    sheet = reading.sheet
    cells = np.column_stack([_as_objects(sheet.columns[name]) for name in across[1]])
    row, column = np.nonzero(cells != "")
    columns = {
        down[0]: sheet.columns[down[1]][row],
        across[0]: objects(across[1])[column],
        figure[1]: cells[row, column],
    }
    columns |= {field: sheet.columns[name][row] for field, name in carried.items()}
    reading.sheet = replace(sheet, columns=columns, rows=sheet.rows[row], shapes=None)
    reading.columns = {field: field for field in (down[0], across[0], *carried)} | {figure[0]: figure[1]}
    reading.matrix_of = figure[0]


def _as_objects(cells: np.ndarray) -> np.ndarray:
    return cells if cells.dtype == object else np.where(is_blank(cells), "", cells.astype(object))
