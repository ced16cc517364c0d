"""The features on show by kind, and what a pick among them stands for."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from spl_engine.views.content import Heading, Table
from spl_engine.views.map_style.features import noun
from spl_engine.views.plan_view import PlanView
from spl_engine.views.text import written
from spl_gui.state.records import Pick

Backdrops = Mapping[str, Sequence[Table]]  # By the model that draws them.
_VIEWS_OWN = {"site": "sites", "customer": "customers", "assignment": "links", "catchment": "catchments"}
_OF_OPEN_SITES = ("stock", "stock_value", "customers", "demand")
_UNLISTED = ("name", "lon", "lat", "x", "y")
_COLUMNS: WeakKeyDictionary[Table, dict[str, Any]] = WeakKeyDictionary()
_ROWS: WeakKeyDictionary[Table, dict[str, int]] = WeakKeyDictionary()


class Features:
    """`backdrop_wins` suits a plan that is out of date: its hexagons give way to those of the new settings."""

    def __init__(self, view: PlanView, backdrops: Backdrops, backdrop_wins: bool = False) -> None:
        self.view, self._backdrops = view, backdrops
        own, backdrop = view.presentation.features, tables_in(backdrops)
        self.added = {
            table.key: table for table in ((*own, *backdrop) if backdrop_wins else (*backdrop, *own))
        }

    def kinds_of(self, model: str) -> set[str]:
        """Those that this model has put on the map, with a plan or without."""
        plan = self.view.plan
        own = self.view.presentation.features if plan and plan.model == model else ()
        return {table.key for table in (*own, *self._backdrops.get(model, ()))}

    def table(self, kind: str) -> Table | None:
        """Catchments are slow the first time, so the map's thread asks for them first."""
        if kind in _VIEWS_OWN:
            return getattr(self.view, _VIEWS_OWN[kind])
        return self._region if kind == "region" else self.added.get(kind)

    @cached_property
    def _region(self) -> Table | None:
        if (region := self.view.study.tables.region) is None:
            return None
        headings = {"name": Heading("Name"), "pool": Heading("Pool")}
        return Table("region", "Areas", region[list(headings)], headings, np.asarray(region["geometry"]))

    def shares(self, other: "Features", kind: str) -> bool:
        """Whether both have the same rows of this kind."""
        if kind == "region":
            return self.view.study.tables.region is other.view.study.tables.region
        return (
            self.view is other.view if kind in _VIEWS_OWN else self.added.get(kind) is other.added.get(kind)
        )

    def find(self, pick: Pick) -> tuple[Table, int] | None:
        table = self.table(pick.kind)
        return (table, int(rows[0])) if table is not None and len(rows := rows_for(table, [pick])) else None


def tables_in(backdrops: Backdrops) -> list[Table]:
    return [table for tables in backdrops.values() for table in tables]


def _columns(table: Table) -> dict[str, Any]:
    """As plain arrays, since a hover or a click can't wait for pandas."""
    if table not in _COLUMNS:
        _COLUMNS[table] = {name: column.array for name, column in table.frame.items()}
    return _COLUMNS[table]


def pick_of(table: Table, row: int) -> Pick:
    columns = _columns(table)
    return Pick(table.key, str(columns["id"][row]) if "id" in columns else row)


def rows_for(table: Table, picks: Sequence[Pick]) -> np.ndarray:
    keys = [pick.key for pick in picks if pick.kind == table.key]
    if keys and "id" in table.frame:
        if table not in _ROWS:
            _ROWS[table] = {str(id): row for row, id in enumerate(table.frame["id"].tolist())}
        rows = _ROWS[table]
        return np.array(sorted({rows[key] for key in map(str, keys) if key in rows}), dtype=np.intp)
    return np.array([key for key in keys if isinstance(key, int) and key < len(table.frame)], dtype=np.intp)


def name_of(table: Table, row: int) -> str:
    columns = _columns(table)
    for ends in (("name",), ("id",), ("from_site", "to_site"), ("site", "customer"), ("site",)):
        values = [columns[end][row] for end in ends if end in columns]
        if len(values) == len(ends) and not any(pd.isna(value) or value == "" for value in values):
            return " → ".join(map(str, values))
    return noun(table.key)


def properties(table: Table, row: int, currency: str | None) -> list[tuple[str, str]]:
    """A feature's titles and values for the eye, without the blank ones and those that repeat its name."""
    found, name = [], name_of(table, row)
    closed = table.key == "site" and "open" in table.frame and not _columns(table)["open"][row]
    for column, values in _columns(table).items():
        heading, value = table.heading(column), values[row]
        text = written(value, heading.format, currency)
        repeats = (column == "id" and text == name) or (column == "unserved" and text == "no")
        if text and column not in _UNLISTED and not repeats and not (closed and column in _OF_OPEN_SITES):
            found.append((column, heading.title, text))
    texts = {column: text for column, _, text in found}
    if "site_name" in texts:
        found = [(c, title, texts["site_name"] if c == "site" else text) for c, title, text in found]
    return [(title, text) for column, title, text in found if column != "site_name"]
