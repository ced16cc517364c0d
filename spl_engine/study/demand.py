"""Yearly demand by customer and part, from whichever table gives it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from spl_engine.errors import InputError, counted, listed
from spl_engine.study.tables import Same, Tables

DEFAULT_CALLS = 1.0
_SHARES_ROUNDING = 1e-3  # Shares whose sum is this near 1 were meant to sum to 1.


@dataclass(frozen=True, eq=False)
class Demand:
    """One row for each customer and part with a rate above 0, sorted by customer and then part."""

    customer: np.ndarray
    part: np.ndarray
    rate: np.ndarray  # Calls a year.
    customer_count: int
    part_count: int
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.rate)

    @cached_property
    def by_customer(self) -> np.ndarray:
        return np.bincount(self.customer, self.rate, self.customer_count).astype(float)

    @cached_property
    def by_part(self) -> np.ndarray:
        return np.bincount(self.part, self.rate, self.part_count).astype(float)

    @cached_property
    def _starts(self) -> np.ndarray:
        """Each customer's first row, and then the end."""
        return np.searchsorted(self.customer, np.arange(self.customer_count + 1, dtype=np.int32))

    @cached_property
    def matrix(self) -> sparse.csc_array:
        """The rates as customers × parts, stored a part at a time."""
        shape = (self.customer_count, self.part_count)
        return sparse.csr_array((self.rate, self.part, self._starts.astype(np.int32)), shape=shape).tocsc()

    def rows_by_customer(self, parts: np.ndarray) -> np.ndarray:
        """How many rows each customer has for this mask of parts."""
        if parts.all() or not parts.any():
            return np.diff(self._starts) * parts.any()
        return np.diff(np.searchsorted(np.flatnonzero(parts[self.part]), self._starts))

    def of_part(self, part: int) -> np.ndarray:
        """Each customer's rate for one part."""
        rates = self.matrix
        rows = slice(*rates.indptr[part : part + 2])
        return np.bincount(rates.indices[rows], rates.data[rows], self.customer_count).astype(float)

    def row_of(self, customer: np.ndarray, part: np.ndarray) -> np.ndarray:
        """The row of each pair, or -1 where that customer has no demand for that part."""
        wanted = np.asarray(customer, dtype=np.int64) * self.part_count + part
        # Where every pair has a row, its key is that row.
        if len(self) == self.customer_count * self.part_count:
            return np.where((wanted >= 0) & (wanted < len(self)), wanted, -1)
        return pd.Index(self.customer.astype(np.int64) * self.part_count + self.part).get_indexer(wanted)


def derive_demand(tables: Tables, parts: pd.DataFrame, factor: float) -> Demand:
    """`factor` turns the tables' figures into calls a year."""
    # A demand table needs only the parts' ids, so their other figures may change.
    shares = parts["share"].to_numpy().tobytes() if tables.demand is None else None
    inputs = (
        *(Same(tables.demand), factor, shares, tables.customers["demand"].to_numpy().tobytes()),
        *(tuple(frame["id"].tolist()) for frame in (tables.customers, parts)),
        *map(tables.locate, ("customers", "parts", "demand")),
    )
    return tables.memo.get("demand", inputs, lambda: _derived(tables, parts, factor))


def _derived(tables: Tables, parts: pd.DataFrame, factor: float) -> Demand:
    notes: list[str] = []
    counts = len(tables.customers), len(parts)
    if tables.demand is None:
        rates = np.outer(_customer_totals(tables, notes), _shares(tables, parts, notes)).ravel()
        customer, part = np.indices(counts, np.int32).reshape(2, -1)
    else:
        customer, part, rates = _summed_rows(tables, tables.demand, parts, notes)
    rates = rates * factor
    if not (used := rates > 0).all():
        customer, part, rates = customer[used], part[used], rates[used]
    return Demand(customer, part, rates, *counts, tuple(notes))


def _summed_rows(
    tables: Tables, rows: pd.DataFrame, parts: pd.DataFrame, notes: list[str]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The customer, the part and the rate of each pair, in order."""
    customer = tables.rows_named("demand", "customer", tables.customers["id"])
    part = tables.rows_named("demand", "part", parts["id"])
    rates = rows["rate"].to_numpy()
    if blanks := int(np.isnan(rates).sum()):
        notes.append(f"{tables.locate('demand')}: an empty rate counts as 0 ({counted(blanks, 'row')}).")
        rates = np.nan_to_num(rates)
    if tables.customers["demand"].notna().any():
        notes.append(f"Demand comes from {tables.locate('demand')}, not from the customers' demand column.")
    keys = customer.astype(np.min_scalar_type(len(tables.customers) * len(parts)))
    keys = keys * len(parts) + part.astype(keys.dtype)
    if (keys[1:] > keys[:-1]).all():
        return customer, part, rates
    order = np.argsort(keys, kind="stable")  # So a pair's rows are summed in the table's order.
    keys, rates = keys[order], rates[order]
    is_first = np.append(True, keys[1:] != keys[:-1])
    if not is_first.all():
        order, rates = order[is_first], np.bincount(np.cumsum(is_first), rates)[1:]
    return customer[order], part[order], rates


def _customer_totals(tables: Tables, notes: list[str]) -> np.ndarray:
    given = tables.customers["demand"]
    if given.isna().all():
        notes.append(
            f"Assumed: each customer makes {DEFAULT_CALLS:g} call. Add a demand column to change that."
        )
        return np.full(len(given), DEFAULT_CALLS)
    if blank := tables.customers["id"][given.isna()].tolist():
        notes.append(
            f"{tables.locate('customers')}: an empty demand counts as 0, for "
            f"{counted(len(blank), 'customer')} ({listed(blank)})."
        )
    return given.fillna(0).to_numpy()


def _shares(tables: Tables, parts: pd.DataFrame, notes: list[str]) -> np.ndarray:
    given = parts["share"]
    blanks = int(given.isna().sum())
    if blanks and len(parts) > 1:
        whose = "The parts" if blanks == len(parts) else "Parts with no share"
        rest = "demand" if blanks == len(parts) else "what the others leave"
        notes.append(f"Assumed: {whose.lower()} split {rest} evenly. Give each a share to change that.")
    shares = given.fillna(max(1 - given.sum(), 0) / max(blanks, 1)).to_numpy()
    total = shares.sum()
    if total == 0:
        raise InputError(f"{tables.locate('parts')}: every share is 0. Give each part its share of demand.")
    if abs(total - 1) > _SHARES_ROUNDING:
        notes.append(
            f"{tables.locate('parts')}: the shares sum to {total:g}, so they were scaled to sum to 1."
        )
    return shares / total
