"""A study's tables, as imported: our columns under our names, and the user's own columns beside them."""

from collections.abc import Callable, Hashable, Mapping
from copy import copy
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from spl_engine.errors import listed
from spl_engine.study.columns import COLUMNS
from spl_engine.study.periods import Period
from spl_engine.study.settings import LayerSource

T = TypeVar("T")
_MANY_ROWS = 100_000


@dataclass(frozen=True)
class Origin:
    """Where a table came from: the file's name, and each kept row's number there.

    A table that was joined from several has their names, and for each row a pair: which of them, and its number.
    """

    file: str | tuple[str, ...]
    rows: np.ndarray | None = None

    @property
    def files(self) -> tuple[str, ...]:
        return (self.file,) if isinstance(self.file, str) else self.file

    def place_of(self, index: int) -> tuple[str, int]:
        """The file of one of the table's rows, and its number there."""
        if self.rows is None or index >= len(self.rows):
            return self.locate(), index + 1
        piece, row = self.rows[index] if self.rows.ndim > 1 else (0, self.rows[index])
        return self.files[piece], int(row)

    def locate(self, index: int | None = None) -> str:
        if index is None:
            return listed(list(dict.fromkeys(self.files)))
        return "{}, row {}".format(*self.place_of(index))


@dataclass(frozen=True)
class Import:
    """A file that a table was read from, by its whole path and with its answers, so that it can be read again.

    One that `adds` went on top of rows that came from no known file. `label` is what the notes call it.
    """

    source: LayerSource
    label: str
    adds: bool = False
    gives_customers: bool = False
    # Where the file would be, had it moved along with the saved study.
    beside: str = field(default="", compare=False)


class Same:
    """Among a memo's inputs, a thing too large to compare. It is kept, so that no later one can be given its id."""

    def __init__(self, thing: object) -> None:
        self.thing = thing

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Same) and self.thing is other.thing

    def __hash__(self) -> int:
        return id(self.thing)


class Memo:
    """Keeps the last result of each slow derivation, so that an edit redoes only those that it bears on."""

    def __init__(self) -> None:
        self._last: dict[str, tuple[Hashable, Any]] = {}

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Memo, ()  # A study travels to other processes without it.

    def get(self, name: str, inputs: Hashable, derive: Callable[[], T]) -> T:
        last = self._last.get(name)
        if last is None or last[0] != inputs:
            last = self._last[name] = (inputs, derive())
        return last[1]


@dataclass(frozen=True, eq=False)
class Tables:
    """Each frame has every column of `COLUMNS` and counts its rows from 0; `conform` sees to that.

    Positions are WGS 84 degrees with longitudes from -180 to 180, or km where `planar`. `region` and `roads`
    have a `geometry` column of shapely objects in the same coordinates. Frames are never changed in place.
    """

    customers: pd.DataFrame
    sites: pd.DataFrame
    parts: pd.DataFrame | None = None
    demand: pd.DataFrame | None = None
    site_parts: pd.DataFrame | None = None
    lanes: pd.DataFrame | None = None
    region: pd.DataFrame | None = None
    roads: pd.DataFrame | None = None
    installed_base: pd.DataFrame | None = None
    bill: pd.DataFrame | None = None
    history: pd.DataFrame | None = None
    stock: pd.DataFrame | None = None
    postcodes: pd.DataFrame | None = None
    planar: bool = False
    notes: tuple[str, ...] = ()  # What reading the files assumed, skipped or found odd.
    origins: Mapping[str, Origin] = field(default_factory=dict)
    imports: Mapping[str, tuple[Import, ...]] = field(default_factory=dict)
    edited: frozenset[str] = frozenset()  # The tables that have changed since they were read.
    periods: Mapping[str, Period] = field(
        default_factory=dict
    )  # Of `demand` and `customers`, where they state one.
    memo: Memo = field(default_factory=Memo, repr=False)

    def __post_init__(self) -> None:
        for layer, frame in self.present().items():
            object.__setattr__(self, layer, conform(layer, frame))

    def changed(self, **fields: Any) -> "Tables":
        """Like `replace`, but only the given frames are conformed. The others stay the same objects."""
        tables = copy(self)
        fields = {"edited": self.edited | (fields.keys() & COLUMNS.keys())} | fields
        for name, value in fields.items():
            getattr(self, name)  # Refuses a name that is no field.
            is_frame = name in COLUMNS and value is not None
            object.__setattr__(tables, name, conform(name, value) if is_frame else value)
        return tables

    def present(self) -> dict[str, pd.DataFrame]:
        return {layer: frame for layer in COLUMNS if (frame := getattr(self, layer)) is not None}

    def locate(self, layer: str, index: int | None = None) -> str:
        """`sites.csv, row 4`: where a message should send the user."""
        return self.origin(layer).locate(index)

    def origin(self, layer: str) -> Origin:
        return self.origins.get(layer, Origin(f"the {layer} table"))

    @property
    def period(self) -> Period | None:
        """That of the table which gives the demand."""
        return self.periods.get("customers" if self.demand is None else "demand")

    @property
    def part_ids(self) -> pd.Series:
        """Those of the parts table, else those that the other tables name. Empty where nothing names a part."""
        if self.parts is not None:
            return self.parts["id"]
        if not (naming := self.naming_parts):
            return pd.Series([], dtype="str")
        return self.memo.get(
            "part ids",
            tuple(map(Same, naming)),
            lambda: pd.Series(pd.concat([pd.Series(rows["part"].unique()) for rows in naming]).unique()),
        )

    @property
    def naming_parts(self) -> list[pd.DataFrame]:
        """The tables that say which parts there are."""
        for frames in ([self.parts], [self.demand], [self.bill, self.history], [self.site_parts]):
            if given := [frame for frame in frames if frame is not None]:
                return given
        return []

    def rows_named(self, layer: str, column: str, ids: pd.Series) -> np.ndarray:
        """For each cell of a column that names customers, sites or parts, its row among `ids`, or -1."""
        frame = getattr(self, layer)

        def look_up() -> np.ndarray:
            known, names, rows = pd.Index(ids), frame[column].array, np.empty(len(frame), np.int32)
            for start in range(0, len(rows), _MANY_ROWS):
                rows[start : start + _MANY_ROWS] = known.get_indexer(names[start : start + _MANY_ROWS])
            return rows

        return self.memo.get(f"{layer}.{column}", (Same(frame), tuple(ids.tolist())), look_up)

    def own_columns(self, layer: str) -> list[str]:
        """The user's columns, which we keep and export but don't use."""
        ours = {column.name for column in COLUMNS[layer]} | {"geometry"}
        return [name for name in getattr(self, layer).columns if name not in ours]


def conform(layer: str, frame: pd.DataFrame) -> pd.DataFrame:
    """Add the columns that are absent, and give ours their types and the first places."""
    frame = pd.DataFrame(frame).reset_index(drop=True)
    ours: dict[str, pd.Series] = {}
    for column in COLUMNS[layer]:
        if column.kind != "text":
            ours[column.name] = _numbers(frame, column.name)
        elif column.name in frame:
            ours[column.name] = frame[column.name].astype("str").fillna("")
        else:
            ours[column.name] = pd.Series("", index=frame.index, dtype="str")
    if "id" in ours and "id" not in frame:
        ours["id"] = pd.Series(frame.index + 1).astype("str")
    if "status" in ours:
        ours["status"] = ours["status"].replace("", "candidate")
    theirs = frame.drop(columns=list(ours), errors="ignore")
    return pd.concat([pd.DataFrame(ours, copy=len(frame) < _MANY_ROWS), theirs], axis=1)


def _numbers(frame: pd.DataFrame, name: str) -> pd.Series:
    """An absent column takes no memory until it is copied: all its cells are one NaN."""
    if name in frame:
        return frame[name].astype(float)
    return pd.Series(np.broadcast_to(np.nan, len(frame)), copy=False)
