"""A DataFrame or a GeoDataFrame as a sheet, which is then read as any file's is."""

import re
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import shapely

from spl_engine.errors import InputError, listed
from spl_engine.files.reading.figures.unit_statements import QUANTITIES
from spl_engine.files.reading.figures.units import unit_in
from spl_engine.files.reading.formats.header_rows import Groups, figures_named
from spl_engine.files.reading.layout.spellings import FIELDS, fit
from spl_engine.files.reading.problems import quoted
from spl_engine.files.reading.reading import Context
from spl_engine.files.reading.sheet import (
    INDEX,
    Sheet,
    is_blank,
    objects,
    text_of,
    tidy_texts,
    tidy_values,
    unique_names,
)

_UNNAMED = re.compile(r"Unnamed: \d+_level_\d+|")  # How pandas reads an empty cell of such a header.
# For the tables that may be matrices: what their rows may stand for, and the tables whose ids head their columns.
_MATRICES = {"demand": (("customer",), ("parts",)), "lanes": (("site", "customer"), ("customers", "sites"))}


def frame_sheet(table: str, frame: pd.DataFrame | pd.Series, context: Context) -> Sheet:
    """It shares no array with the frame."""
    if isinstance(frame, pd.Series):
        frame = frame.to_frame("rate" if frame.name is None and table == "demand" else frame.name or 0)
    title, names, groups = _header(frame.columns)
    series = [column for _, column in frame.items()]
    shapes, crs = None, None
    if (place := _place_of_shapes(table, frame, names)) is not None:
        del names[place]
        shapes, crs = _shapes(table, series.pop(place))
    levels = _index_levels(table, frame.index, names, context)
    names = unique_names([*levels, *names], fold=str)
    given = dict(zip(names, [*levels.values(), *series], strict=True))
    durations = frozenset(name for name, column in given.items() if _is_duration(table, name, column))
    columns = {
        name: _cells(column / pd.Timedelta(hours=1) if name in durations else column)
        for name, column in given.items()
    }
    key = names[0] if len(levels) == frame.index.nlevels == 1 else ""
    sheet = Sheet(
        columns,
        _row_numbers(frame.index),
        shapes,
        crs,
        title=title,
        key=key,
        durations=durations,
        groups=groups,
    )
    return sheet if shapes is not None else _without_empty_rows(table, sheet)


def _without_empty_rows(table: str, sheet: Sheet) -> Sheet:
    """pandas keeps a spreadsheet's empty rows, and numbers them in its index."""
    has_ids = "id" in FIELDS[table] and any(fit(name, table, "id") is not None for name in sheet.columns)
    filled = np.zeros(len(sheet), dtype=bool)
    for name, cells in sheet.columns.items():
        if name != INDEX or not has_ids:
            filled |= ~is_blank(cells)
    return sheet if filled.all() else sheet.take(filled)


def crs_text(crs: Any) -> str | None:
    """Of a pyproj CRS, an EPSG code or a name."""
    if isinstance(crs, int | np.integer):
        return f"EPSG:{crs}"
    return crs.to_string() if hasattr(crs, "to_string") else crs and str(crs)


def _header(labels: pd.Index) -> tuple[str, list[str], dict[str, Groups]]:
    """The words above all the columns, as `pivot` leaves them, each column's name, and the titles over some."""
    above = []
    while labels.nlevels > 1 and labels.get_level_values(0).nunique() == 1:
        above.append(text_of(labels[0][0]))
        labels = labels.droplevel(0)
    above += [str(name) for name in labels.names if name is not None]
    named = [_name_of(label) if isinstance(label, tuple) else (text_of(label), "") for label in labels]
    texts = tidy_texts(text for text, _ in named)
    names = [" ".join(text.split()) or f"column {at + 1}" for at, text in enumerate(texts)]
    groups: dict[str, Groups] = {
        name: ((group, True),) for name, (_, group) in zip(names, named, strict=True) if group
    }
    return "\n".join(above), names, groups


def _name_of(label: tuple[Any, ...]) -> tuple[str, str]:
    """Its levels joined, unless the upper ones only hide a known name under a unit: `Costs (k€)` over `Rent`."""
    *upper, last = [text for text in map(text_of, label) if not _UNNAMED.fullmatch(text)] or [""]
    group, joined = " ".join(upper), " ".join([*upper, last])
    is_hidden = (
        upper and not figures_named(joined) and any(unit_in(group, field) for field in figures_named(last))
    )
    return (last, group) if is_hidden else (joined, "")


def _place_of_shapes(table: str, frame: pd.DataFrame, names: list[str]) -> int | None:
    places = [at for at, (_, column) in enumerate(frame.items()) if _holds_shapes(column)]
    if len(places) < 2:
        return next(iter(places), None)
    active = getattr(frame, "active_geometry_name", None) or "geometry"
    place = next((at for at in places if frame.columns[at] == active), None)
    if place is None:
        raise InputError(
            f"{table}: {listed([quoted(names[at]) for at in places])} could each be its geometry. "
            "Choose one with set_geometry."
        )
    return place


def _holds_shapes(column: pd.Series) -> bool:
    if column.dtype != object:
        return column.dtype.name == "geometry"
    return isinstance(next(iter(column.dropna()), None), shapely.Geometry)


def _shapes(table: str, column: pd.Series) -> tuple[np.ndarray, str | None]:
    shapes = column.to_numpy(dtype=object, copy=True)
    shapes[pd.isna(shapes)] = None
    if (wrong := ~shapely.is_valid_input(shapes)).any():
        raise InputError(
            f"{table}, row {_row_numbers(column.index)[wrong][0]}: its geometry is {quoted(shapes[wrong][0])}, "
            "which is not a shape. Correct it, or make it None."
        )
    return shapely.force_2d(shapes), crs_text(getattr(column.array, "crs", None))


def _index_levels(table: str, index: pd.Index, names: list[str], context: Context) -> dict[str, pd.Index]:
    """The index as columns: each level that has a name, and one with none where it can only hold ids."""
    if index.nlevels == 1 and index.name is None:
        name = _name_for_index(table, index, names, context)
        return {name: index} if name else {}
    levels = {}
    for at, name in enumerate(index.names):
        if name is not None and str(name) not in names:
            levels[str(name)] = index.get_level_values(at)
        elif name is None and table in _MATRICES:
            levels[f"level {at}"] = index.get_level_values(at)
    return levels


def _name_for_index(table: str, index: pd.Index, names: list[str], context: Context) -> str:
    if "id" in FIELDS[table]:
        counts_rows = index.equals(pd.RangeIndex(len(index)))
        return "" if counts_rows or not index.is_unique else INDEX
    if table not in _MATRICES or not names:
        return ""
    down, across = _MATRICES[table]
    heads = {name for other in across for name in context.ids(other)}
    if any(fit(name, table, field) is not None for name in names if name not in heads for field in down):
        return ""
    if index.dtype.kind in "iu" and names[0] not in heads and not names[0].isdigit():
        return ""  # It numbers the rows, and the ids are in the first column.
    return down[0] if len(down) == 1 else INDEX


def _row_numbers(index: pd.Index) -> np.ndarray:
    """As the user would look a row up: by `loc` where the index numbers the rows, else by `iloc`."""
    if index.dtype.kind in "iu" and index.is_unique and not index.hasnans:
        return index.to_numpy(dtype=np.int64, copy=True)
    return np.arange(len(index))


def _is_duration(table: str, name: str, column: pd.Series | pd.Index) -> bool:
    """Any other column of durations becomes text, such as `36:00:00`, which is read too, but more slowly."""
    times = (field for field in FIELDS[table] if field in QUANTITIES and QUANTITIES[field].sense == "time")
    return column.dtype.kind == "m" and any(fit(name, table, field) is not None for field in times)


def _cells(column: pd.Series | pd.Index) -> np.ndarray:
    kind, missing = column.dtype.kind, np.asarray(pd.isna(column))
    if kind == "f":
        numbers = column.to_numpy(dtype=column.dtype.type, na_value=np.nan)
        # By way of its digits, a float32's 0.95 is 0.95 and not 0.949999988.
        return (numbers if numbers.dtype == float else numbers.astype(str)).astype(float)
    if kind == "i" and not missing.any():
        return column.to_numpy(dtype=np.int64, copy=True)
    values = column.astype(object).to_numpy(copy=True)
    values[missing] = None
    if not isinstance(column.dtype, pd.StringDtype):
        values = objects([_plain_number(value) for value in values])
    return tidy_values(values)


def _plain_number(value: Any) -> Any:
    if isinstance(value, Decimal):
        return int(value) if value.is_finite() and value == value.to_integral_value() else float(value)
    return value.item() if isinstance(value, np.integer | np.floating) else value
