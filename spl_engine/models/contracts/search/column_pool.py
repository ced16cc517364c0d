"""The policies tried so far at one warehouse, as columns of the master problem.

A column's `usage` is the share of each user's limit that it takes up, so every row's limit is 1, and a row's
price is money for a customer's whole limit.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from spl_engine.models.contracts.policies.dedicated_backorder import DedicatedBackorder
from spl_engine.models.contracts.policies.dedicated_emergency import DedicatedEmergency
from spl_engine.models.contracts.policies.item import Family, Item, Policy
from spl_engine.models.contracts.policies.outcomes import outcome_of
from spl_engine.models.contracts.policies.reserved_backorder import ReservedBackorder
from spl_engine.models.contracts.policies.reserved_emergency import ReservedEmergency
from spl_engine.models.contracts.policies.uniform import Uniform
from spl_engine.models.contracts.problem import FULL, Warehouse
from spl_engine.models.contracts.settings import Strategy


class Column(NamedTuple):
    policy: Policy
    cost: float
    usage: np.ndarray


def _families(item: Item, strategy: Strategy) -> list[Family]:
    """Together they hold every policy of the strategy. The plainest comes first, to win ties, and dedicated last."""
    families: list[Family] = [Uniform(item)]
    if strategy in ("reserved", "combined") and item.tier.min() < item.tier.max() and item.max_stock >= 1:
        families.append((ReservedEmergency if item.emergency else ReservedBackorder)(item))
    if strategy in ("dedicated", "combined"):
        families.append((DedicatedEmergency if item.emergency else DedicatedBackorder)(item))
    return families


class ItemColumns:
    """One item's columns, and the families that price more."""

    def __init__(self, item: Item, allowed: np.ndarray, strategy: Strategy) -> None:
        self.item, self.allowed, self._strategy = item, allowed[item.users], strategy
        self.columns: list[Column] = []
        self._known: dict[tuple[int, bytes, bytes], Column] = {}

    @cached_property
    def families(self) -> list[Family]:
        return _families(self.item, self._strategy)

    def column(self, policy: Policy, keep: bool = True) -> Column:
        if (column := self._known.get(key := policy.key)) is None:
            outcome = outcome_of(self.item, policy)
            column = Column(policy, outcome.cost, outcome.waiting / self.allowed)
            if keep:
                self._known[key] = column
                self.columns.append(column)
        return column

    def call_prices(self, prices: np.ndarray) -> np.ndarray:
        """The rows' prices as the families take them: by user, for one call waiting."""
        return prices[self.item.users] / self.allowed

    def values(self, prices: np.ndarray) -> np.ndarray:
        usage = np.array([column.usage for column in self.columns])
        return np.array([column.cost for column in self.columns]) + usage @ prices[self.item.users]

    def cheapest(self, prices: np.ndarray, policies: Sequence[Policy]) -> tuple[Column, float]:
        mine = prices[self.item.users]
        valued = [(column, column.cost + float(column.usage @ mine)) for column in map(self.column, policies)]
        return min(valued, key=lambda pair: pair[1])


def total_cost(choice: Sequence[Column]) -> float:
    return math.fsum(column.cost for column in choice)


def total_usage(warehouse: Warehouse, choice: Sequence[Column]) -> np.ndarray:
    usage = np.zeros(len(warehouse.customers))
    for item, column in zip(warehouse.items, choice, strict=True):
        usage[item.users] += column.usage
    return usage


@dataclass(frozen=True, eq=False)
class ColumnPool:
    """A shortlist, as changes from each item's `base` column. The entries are in order of `regret`.

    `change` has a row for each customer and a column for each entry. `room` is what the base leaves of each limit.
    """

    base: list[Column]
    room: np.ndarray
    entries: list[Column]
    item: np.ndarray
    regret: np.ndarray
    extra_cost: np.ndarray
    change: sparse.csc_array
    shortest_regret_left_out: float

    def choice(self, picked: np.ndarray) -> list[Column]:
        choice = list(self.base)
        for entry in picked.tolist():
            choice[self.item[entry]] = self.entries[entry]
        return choice

    def entries_in(self, choice: Sequence[Column]) -> np.ndarray:
        return np.array([choice[item] is entry for item, entry in zip(self.item, self.entries, strict=True)])

    def one_each(self) -> sparse.csr_array:
        """The rows that allow each item at most one entry."""
        items, row = np.unique(self.item, return_inverse=True)
        count = len(row)
        return sparse.csr_array((np.ones(count), (row, np.arange(count))), shape=(len(items), count))


def shortlist(
    warehouse: Warehouse,
    options: Sequence[ItemColumns],
    prices: np.ndarray,
    most: int,
    widest: float = math.inf,
) -> ColumnPool:
    """Each item's best column at these prices, and the `most` others of least regret up to `widest`."""
    values = [each.values(prices) for each in options]
    best = [int(each.argmin()) for each in values]
    base = [each.columns[index] for each, index in zip(options, best, strict=True)]
    regret = np.concatenate([each - each.min() for each in values])
    item = np.repeat(np.arange(len(values)), [len(each) for each in values])
    index = np.concatenate([np.arange(len(each)) for each in values])
    others = np.flatnonzero(index != np.array(best)[item])
    others = others[np.argsort(regret[others], kind="stable")]
    count = min(most, int((regret[others] <= widest).sum()))
    kept, left_out = others[:count], regret[others[count:]].min(initial=math.inf)
    item = item[kept]
    entries = [options[i].columns[j] for i, j in zip(item.tolist(), index[kept].tolist(), strict=True)]
    changes = [entry.usage - base[i].usage for i, entry in zip(item, entries, strict=True)]
    rows = [warehouse.items[i].users for i in item]
    change = sparse.csc_array(
        (
            np.concatenate([np.empty(0), *changes]),
            np.concatenate([np.empty(0, dtype=np.int64), *rows]),
            np.cumsum([0, *map(len, rows)]),
        ),
        shape=(len(warehouse.customers), count),
    )
    extra = np.array([entry.cost - base[i].cost for i, entry in zip(item, entries, strict=True)])
    room = FULL - total_usage(warehouse, base)
    return ColumnPool(base, room, entries, item, regret[kept], extra, change, float(left_out))
