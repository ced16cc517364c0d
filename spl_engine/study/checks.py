"""Small named checks that every study passes, whether it was read from files, opened or edited."""

from collections.abc import Callable
from datetime import date
from functools import partial

import numpy as np
import pandas as pd

from spl_engine.errors import InputError, suggest
from spl_engine.study.columns import COLUMNS, STATUSES, Column
from spl_engine.study.settings import Settings
from spl_engine.study.tables import Origin, Same, Tables

_TABLE_OF = {"customer": "customers", "site": "sites", "part": "parts"}
_KEYS = {"customers": ["id"], "sites": ["id"], "parts": ["id"]}
_KEYS |= {"site_parts": ["site", "part"], "lanes": ["site", "customer"], "stock": ["site", "part"]}
_NEVER_EMPTY = {"installed_base": ["model"], "bill": ["model", "part"], "history": ["part"]}


class TableError(InputError):
    """A fault in some rows of one table. `reason` words it for any of them."""

    def __init__(
        self, message: str, layer: str, rows: np.ndarray, reason: Callable[[int], str], origin: Origin
    ) -> None:
        super().__init__(message)
        self.layer, self.rows, self.reason, self.origin = layer, rows, reason, origin

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return InputError, (str(self),)  # Between processes, the message is enough.


def check_tables(tables: Tables) -> None:
    """A table that has passed is not checked again."""
    for check in (
        _rows_exist,
        _ids_are_unique,
        _numbers_are_in_range,
        _statuses_are_known,
        _cells_make_sense,
    ):
        for layer, frame in tables.present().items():
            inputs = (Same(frame), tables.planar)
            tables.memo.get(f"{layer}{check.__name__}", inputs, partial(check, tables, layer, frame))
    _references_exist(tables)


def class_names(tables: Tables, settings: Settings) -> np.ndarray:
    """Each customer's class as the settings spell it, or "". Refuses a class that the study doesn't define."""
    typed = tables.customers["class"]
    if not settings.classes:
        return np.full(len(typed), "", dtype=object)
    known = {name.casefold(): name for name in settings.classes} | {"": ""}
    spelt = {
        name: name if name in settings.classes else known.get(name.strip().casefold())
        for name in typed.unique()
    }
    names = typed.map(spelt)
    _refuse(
        tables,
        "customers",
        names.isna(),
        lambda i: f'the study defines no class "{typed[i]}". {suggest(typed[i], settings.classes)}',
    )
    return names.to_numpy(dtype=object)


def _refuse(tables: Tables, layer: str, bad: pd.Series | np.ndarray, reason: Callable[[int], str]) -> None:
    rows = np.flatnonzero(bad)
    if len(rows):
        others = f" ({len(rows):,} rows have this fault.)" if len(rows) > 1 else ""
        raise TableError(
            f"{tables.locate(layer, rows[0])}: {reason(int(rows[0]))}{others}",
            layer,
            rows,
            reason,
            tables.origin(layer),
        )


def _rows_exist(tables: Tables, layer: str, frame: pd.DataFrame) -> None:
    if frame.empty:
        mend = "" if layer in ("customers", "sites") else ", or take it out of [layers]"
        raise InputError(f"{tables.locate(layer)}: the {layer} layer is empty. Add its rows{mend}.")


def _ids_are_unique(tables: Tables, layer: str, frame: pd.DataFrame) -> None:
    if layer not in _KEYS:
        return
    key = frame[_KEYS[layer]]

    def repeated(index: int) -> str:
        first = int(np.argmax((key == key.iloc[index]).all(axis=1)))
        named = " with ".join(f'{name} "{value}"' for name, value in key.iloc[index].items())
        row = tables.locate(layer, first).removeprefix(f"{tables.locate(layer)}, ")
        return f"{named} is repeated: {row} has it too. Give each row its own, or remove one."

    blank = (key == "").any(axis=1)
    _refuse(tables, layer, blank, lambda _: f"{' or '.join(key.columns)} is empty. Fill it in.")
    _refuse(tables, layer, key.duplicated(), repeated)


def _numbers_are_in_range(tables: Tables, layer: str, frame: pd.DataFrame) -> None:
    for column in COLUMNS[layer]:
        if column.kind != "text" and (
            fault := out_of_range(column, frame[column.name].to_numpy(), tables.planar)
        ):
            _refuse(tables, layer, fault[0], fault[1].format)


def out_of_range(column: Column, values: np.ndarray, planar: bool = False) -> tuple[np.ndarray, str] | None:
    """The mask of the values that break one of the column's rules, and the reason for the first."""
    if column.kind == "position":
        limit = np.inf if planar else {"x": 180, "y": 90}[column.name]
        rules = {"is no place on the map. Correct it": ~np.isfinite(values) | (np.abs(values) > limit)}
    else:
        rules = {
            "must be 0 or more. Correct it": (values < 0) | np.isinf(values),
            f"must be below {column.below:g}. Write a fraction such as 0.95, or 95%": values >= column.below,
        }
        if column.kind == "whole":
            rules["must be a whole number"] = values > np.floor(values)
    for rule, bad in rules.items():
        if bad.any():
            return bad, f"{column.name} is {values[np.argmax(bad)]:g}, which {rule}."
    return None


def _statuses_are_known(tables: Tables, layer: str, frame: pd.DataFrame) -> None:
    if layer == "sites":
        status = frame["status"]
        _refuse(
            tables,
            layer,
            ~status.isin(STATUSES),
            lambda i: f'status is "{status[i]}", but it must be candidate, open or closed.',
        )


def _cells_make_sense(tables: Tables, layer: str, frame: pd.DataFrame) -> None:
    for name in _NEVER_EMPTY.get(layer, ()):
        _refuse(tables, layer, frame[name] == "", f"{name} is empty. Fill it in.".format)
    if layer == "bill":
        reason = "mtbf_hours is 0, but it must be above 0. Correct it, or leave the cell empty."
        _refuse(tables, layer, (frame["mtbf_hours"] == 0) & frame["failure_rate"].isna(), reason.format)
    if layer == "history":
        dates = frame["date"]
        _refuse(
            tables,
            layer,
            dates.isin([text for text in dates.unique() if not _is_iso_date(text)]),
            lambda i: f'date is "{dates[i]}", but it must be a day with its year first, such as 2024-12-31.',
        )
        _refuse(
            tables, layer, frame["days"] < 1, "days must be at least 1, or empty for a single call.".format
        )


def _is_iso_date(text: str) -> bool:
    try:
        return date.fromisoformat(text).isoformat() == text
    except ValueError:
        return False


def _references_exist(tables: Tables) -> None:
    present = tables.present()
    for layer in present:
        for column in COLUMNS[layer]:
            if (home := _TABLE_OF.get(column.name, "")) in present:
                _check_reference(tables, layer, column.name, home, present[home]["id"])
    if tables.parts is None and tables.demand is not None:
        parts = tables.part_ids
        if (parts == "").any():
            _refuse(tables, "demand", tables.demand["part"] == "", lambda _: "part is empty. Fill it in.")
        if tables.site_parts is not None:
            _check_reference(tables, "site_parts", "part", "demand", parts)


def _check_reference(tables: Tables, layer: str, column: str, home: str, known: pd.Series) -> None:
    values, where = getattr(tables, layer)[column], tables.locate(home)
    unknown = tables.rows_named(layer, column, known) < 0
    if (layer, column) == ("history", "customer") and unknown.any():
        unknown &= (values != "").to_numpy()
    _refuse(
        tables,
        layer,
        unknown,
        lambda i: f'{column} "{values[i]}" is not in {where}. {suggest(values[i], known[:20_000])}',
    )
