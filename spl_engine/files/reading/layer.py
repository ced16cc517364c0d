"""Read one table of a study from a file or a frame: the path that the window, the commands and Python all take."""

import re
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd

from spl_engine.errors import InputError
from spl_engine.files.reading import limits
from spl_engine.files.reading.demand.demand_by_period import match_with_periods
from spl_engine.files.reading.demand.demand_forms import (
    bring_demand_to_rows,
    finish_demand,
    hold_back_periods,
)
from spl_engine.files.reading.figures.conversion import check_given_units, price_holding_shares, states_lot
from spl_engine.files.reading.figures.figure_columns import read_figures
from spl_engine.files.reading.figures.price_units import divide_by_price_unit
from spl_engine.files.reading.figures.unit_rows import take_rows_of_units
from spl_engine.files.reading.formats.entries import entries_of, local_file
from spl_engine.files.reading.formats.siblings import files_of
from spl_engine.files.reading.history.history_forms import (
    bring_history_to_rows,
    finish_history,
    match_history,
)
from spl_engine.files.reading.joining import join_to_earlier
from spl_engine.files.reading.lanes.lane_forms import find_lane_columns
from spl_engine.files.reading.lanes.listed_trips import bring_lanes_to_rows, finish_lanes
from spl_engine.files.reading.layout.added_columns import read_added_columns
from spl_engine.files.reading.layout.matching import choose_entry, missing_column
from spl_engine.files.reading.layout.references import (
    REFERENCES,
    match_references,
    restore_ids,
    skip_placeless,
)
from spl_engine.files.reading.layout.spellings import FIELDS, PLAN_TABLE
from spl_engine.files.reading.layout.stray_rows import skip_stray_rows
from spl_engine.files.reading.layout.unused_figures import find_unused_figures
from spl_engine.files.reading.machines.bill import finish_bill
from spl_engine.files.reading.machines.installed_base import (
    find_customers_column,
    place_customers,
    take_out_customers,
    warn_of_repeated_machines,
)
from spl_engine.files.reading.positions.oddities import warn_of_positions
from spl_engine.files.reading.positions.places import read_points, read_shapes
from spl_engine.files.reading.problems import Question, RowsError
from spl_engine.files.reading.reading import Context, Reading
from spl_engine.files.reading.roads.road_tags import read_road_tags
from spl_engine.files.reading.sheet import (
    INDEX,
    Hints,
    Sheet,
    is_all_text,
    is_blank,
    objects,
    texts_of,
    unique_names,
)
from spl_engine.files.reading.stock import bring_stock_to_rows, finish_stock
from spl_engine.files.reading.strangers import settle_strangers
from spl_engine.files.reading.workbooks.heeded_looks import heed_looks
from spl_engine.study.columns import COLUMNS
from spl_engine.study.settings import LayerSource
from spl_engine.watching import checkpoint

_TEXTS = (
    "id",
    "name",
    "class",
    "status",
    "pool",
    "critical_levels",
    "echelon",
    "model",
    "machine",
    *REFERENCES,
)
_NEEDED = {
    "postcodes": ("postcode",),
    "demand": ("customer",),
    "installed_base": ("model",),
    "bill": ("model", "part"),
    "history": ("part",),
    "stock": ("site", "part", "on_hand"),
    "site_parts": ("site", "part"),
    PLAN_TABLE: ("site", "level"),
}
_FINISHERS = {"bill": finish_bill, "history": finish_history, "stock": finish_stock}
_PLAIN_NUMBERS = re.compile(r"(?:(?:-?(?:0|[1-9]\d{0,14})(?:\.\d*[1-9])?)?\n)*+")


def read_table(table: str, source: LayerSource, context: Context, sheet: Sheet | None = None) -> Reading:
    reading = examine(table, source, context, sheet=sheet)
    if reading.error is not None:
        raise reading.error
    return reading


def examine(
    table: str,
    source: LayerSource,
    context: Context,
    earlier: Reading | None = None,
    *,
    cells_only: bool = False,
    sheet: Sheet | None = None,
    name: str = "",
) -> Reading:
    """Read as far as the file allows, and keep what stopped it in `error`. `earlier` may spare reading it again.

    A `sheet` stands in for the file, and the source's path is then only its name. `name` is that of its entry under
    [layers], where that is one of a list: `sites[2]`.
    """
    reading = Reading(table, source, context, label=Path(source.path.replace("\\", "/")).name, whole=sheet)
    try:
        _open(reading, earlier)
        if not cells_only:
            _interpret(reading)
    except InputError as error:
        reading.error = error.with_traceback(None)
        if isinstance(error, Question) and table != PLAN_TABLE:
            error.table, error.path = name or table, source.path if sheet is None else ""
        if isinstance(error, RowsError):
            reading.problems[:0] = error.problems
    except OSError as error:
        reading.error = InputError(
            f"{reading.label} can't be read: {error.strerror or error}. Close any program that holds it, and check "
            "that you may read it."
        )
    except MemoryError:
        reading = Reading(table, source, context, reading.label)
        reading.error = InputError(
            f"{reading.label} is too large for this computer's memory. Split it, or merge rows."
        )
    return reading


def _open(reading: Reading, earlier: Reading | None) -> None:
    source = reading.source
    if earlier and earlier.whole is not None and _same_cells(earlier, reading):
        reading.label, reading.files, reading.whole = earlier.label, earlier.files, earlier.whole
        reading.layers, reading.layer = earlier.layers, earlier.layer
    elif reading.whole is None:
        path = local_file(source.path, reading.context.folder)
        reading.label, reading.files = path.name, tuple(file.absolute() for file in files_of(path))
        with ExitStack() as cleanup:
            hints = Hints(
                source.encoding, _header_words(reading), reading.table, source.columns, source.decimal
            )
            entries = entries_of(path, path.name, hints, cleanup)
            reading.layers = tuple(entry.name for entry in entries)
            entry = choose_entry(reading, entries)
            reading.layer = entry.name
            if sum(not other.hidden for other in entries) > 1:
                reading.label = f"{path.name} ({entry.name})"
            reading.whole = entry.read()
    reading.sheet = reading.whole
    for note in reading.whole.notes:
        reading.note(note)


def _same_cells(earlier: Reading, reading: Reading) -> bool:
    # The table decides which of several layers is taken, and which ids may stand in a header.
    is_chosen_by_table = len(earlier.layers) > 1 and not reading.source.layer
    if earlier.table != reading.table and (is_chosen_by_table or reading.table in ("demand", "lanes")):
        return False
    keys = ["path", "layer", "encoding"]
    if earlier.whole is not None and earlier.whole.converted:
        if earlier.table != reading.table:
            return False
        keys += ["columns", "decimal"]
    return all(getattr(earlier.source, key) == getattr(reading.source, key) for key in keys)


def _header_words(reading: Reading) -> frozenset[str]:
    across = {"demand": ["parts"], "history": ["parts"], "lanes": ["customers"], "stock": ["sites"]}.get(
        reading.table, []
    )
    ids = [name for table in across for name in reading.context.ids(table) if not name.isdigit()]
    if reading.table == "lanes" and "name" in (customers := reading.context.tables.get("customers", {})):
        ids += [name for name in customers["name"].tolist() if name and not name.isdigit()]
    return frozenset(name.casefold() for name in (*reading.source.columns.values(), *ids))


def _interpret(reading: Reading) -> None:
    table = reading.table
    checkpoint(f"Checking {reading.label}")
    if reading.source.decimal not in (None, ".", ","):
        raise Question(f'{reading.label}: its decimal mark must be "." or ",".', "decimal", [".", ","])
    if not len(reading.sheet) and not (table == PLAN_TABLE and reading.sheet.columns):
        without = ", or take it out of [layers]" if reading.files else ", or leave it out"
        mend = "" if table in ("customers", "sites", PLAN_TABLE) else without
        raise InputError(
            f"{reading.label}: the {table.removesuffix(' table')} layer is empty. Add its rows{mend}."
        )
    limits.check_rows(reading.label, len(reading.sheet), table)
    (match_history if table == "history" else match_with_periods)(reading)
    _check_cell_lengths(reading)
    find_unused_figures(reading)
    if "id" in FIELDS[table] and "id" not in reading.columns:
        reading.values["id"] = _row_numbers(reading)
    if table == "lanes":
        find_lane_columns(reading)
    check_given_units(reading)
    take_rows_of_units(reading)
    match_references(reading)
    skip_stray_rows(reading)
    heed_looks(reading)
    _bring_to_rows(reading)
    if table != "history":
        hold_back_periods(reading)
    texts = (*_TEXTS, "postcode") if table == "postcodes" else _TEXTS
    reading.values |= {field: texts_of(reading.cells(field)) for field in texts if field in reading.columns}
    if "status" in reading.values:
        reading.values["status"] = objects([status.lower() for status in reading.values["status"]])
    if table != "lanes":  # Which of their ends are the sites is not yet known.
        skip_placeless(reading)
    if table in ("customers", "sites"):
        read_points(reading)
        warn_of_positions(reading)
    elif reading.gives_customers:
        place_customers(reading)
    elif table == "postcodes":
        reading.values["id"] = reading.values["postcode"]
        read_points(reading)
        del reading.values["id"]
    elif table in ("region", "roads"):
        read_shapes(reading, 2 if table == "region" else 1)
    checkpoint(f"Checking {reading.label}")
    if table == "roads":
        read_road_tags(reading)
    else:
        figures = [
            column.name for column in COLUMNS.get(table, ()) if column.kind not in ("text", "position")
        ]
        figures = [field for field in (*figures, "level", "plant_stock") if field != "failure_rate"]
        read_figures(reading, [field for field in figures if field in reading.columns])
    read_added_columns(reading)
    _finish(reading)
    price_holding_shares(reading)
    restore_ids(reading)
    reading.frame = _frame(reading)
    if reading.gives_customers:
        take_out_customers(reading)
    join_to_earlier(reading)


def _row_numbers(reading: Reading) -> np.ndarray:
    """In a list of tables, they go on from the highest that an earlier one has."""
    earlier = reading.context.earlier.get(reading.table)
    taken = (
        [int(name) for name in earlier.frame["id"] if name.isdecimal() and len(name) < 10] if earlier else []
    )
    return (np.arange(1, len(reading.sheet) + 1) + max(taken, default=0)).astype(str).astype(object)


def _finish(reading: Reading) -> None:
    """What only this kind of table needs, once its ids and figures are read."""
    table = reading.table
    if table == "parts" and not states_lot(reading):
        divide_by_price_unit(reading)
    elif table == "lanes":
        finish_lanes(reading)
    elif table in ("demand", "customers"):
        finish_demand(reading)
    elif table == PLAN_TABLE:
        settle_strangers(reading)
    elif table == "installed_base":
        settle_strangers(reading, ["customer"] * (not reading.gives_customers))
        warn_of_repeated_machines(reading)
    elif table in _FINISHERS:
        settle_strangers(reading, ["site", "part"])
        _FINISHERS[table](reading)


def _check_cell_lengths(reading: Reading) -> None:
    """A text table's were checked as it was split."""
    for field in reading.columns if reading.sheet.delimiter is None else ():
        if reading.cells(field).dtype == object:
            limits.check_cell_lengths(reading.label, reading.cells(field), reading.sheet.rows)


def _bring_to_rows(reading: Reading) -> None:
    """Whatever form the table has, give it a row for each thing and the columns that it needs."""
    if reading.table == "lanes":
        bring_lanes_to_rows(reading)
    elif reading.table == "demand":
        bring_demand_to_rows(reading)
    elif reading.table == "installed_base":
        find_customers_column(reading)
    elif reading.table == "history":
        bring_history_to_rows(reading)
    elif reading.table == "stock":
        bring_stock_to_rows(reading)
    for field in _NEEDED.get(reading.table, ()):
        if field not in (*reading.columns, *reading.values):
            raise missing_column(reading, field)


def _frame(reading: Reading) -> pd.DataFrame:
    """Our columns, and beside them the user's, under another name where theirs is one of ours."""
    ours = {column.name for column in COLUMNS.get(reading.table, ())} | {"geometry", *reading.values}
    used = {name for field, name in reading.columns.items() if field != "road_class"}
    own = [name for name in reading.sheet.columns if name not in used and name != INDEX]
    names = unique_names((f"{name} (file)" if name.casefold() in ours else name for name in own), ours)
    theirs = {new: _own_column(reading.sheet.columns[name]) for new, name in zip(names, own, strict=True)}
    return pd.DataFrame(reading.values | theirs, index=pd.RangeIndex(len(reading.sheet)))


def _own_column(cells: np.ndarray) -> np.ndarray:
    """Numbers where that loses nothing, as it would of `007` or `1.10`. Else text, missing where empty."""
    if cells.dtype != object:
        return cells
    blank = is_blank(cells)
    if is_all_text(cells):
        joined = "\n".join(cells) + "\n"
        numeric = joined.count("\n") == len(cells) and bool(_PLAIN_NUMBERS.fullmatch(joined))
    else:
        numeric = all(not isinstance(cell, str) and abs(cell) < 1e15 for cell in cells[~blank])
    if not numeric or blank.all():
        return np.where(blank, np.array(None), texts_of(cells))
    numbers = np.where(blank, np.nan, cells).astype(float)
    return numbers.astype(np.int64) if (numbers % 1 == 0).all() else numbers
