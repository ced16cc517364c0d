"""Yearly demand by customer and part: as listed rows, or as factors that are multiplied out only on request."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from spl_engine.geo.travel import TooLargeError
from spl_engine.study.factors import Factors
from spl_engine.study.history.estimate import Estimate
from spl_engine.study.history.sizes import Sizes

MAX_PAIRS = 40_000_000  # That factors are multiplied out to.


class Rows(NamedTuple):
    customer: np.ndarray
    part: np.ndarray
    rate: np.ndarray  # A year's.


class Demand(ABC):
    """One row for each customer and part with a rate above 0, sorted by customer and then part.

    A catalogue has a great many rows, so what serves one asks only for sums and `factors`.
    """

    def __init__(
        self, shape: tuple[int, int], notes: tuple[str, ...], estimate: Estimate | None = None
    ) -> None:
        self.customer_count, self.part_count = shape
        self.notes, self.estimate = notes, estimate

    @property
    @abstractmethod
    def rows(self) -> Rows: ...

    @property
    @abstractmethod
    def factors(self) -> Factors: ...

    @property
    @abstractmethod
    def by_customer(self) -> np.ndarray: ...

    @property
    @abstractmethod
    def by_part(self) -> np.ndarray: ...

    @abstractmethod
    def rows_by_customer(self, parts: np.ndarray) -> np.ndarray:
        """How many rows each customer has for this mask of parts."""

    @abstractmethod
    def __len__(self) -> int: ...

    @property
    def customer(self) -> np.ndarray:
        return self.rows.customer

    @property
    def part(self) -> np.ndarray:
        return self.rows.part

    @property
    def rate(self) -> np.ndarray:
        return self.rows.rate

    @cached_property
    def sizes(self) -> Sizes:
        """Of each part's calls."""
        return self.estimate.sizes if self.estimate else Sizes.single(self.part_count)

    @cached_property
    def certainty(self) -> np.ndarray:
        """By part, the shape of the gamma law that its true rate follows. It is inf where the rate is given."""
        return self.estimate.rate.shape if self.estimate else np.full(self.part_count, np.inf)

    @property
    def in_units(self) -> "Demand":
        """With each unit counted as a call."""
        return self if self.estimate is None or (self.sizes.largest == 1).all() else self._in_units

    @cached_property
    def _in_units(self) -> "Demand":
        return FactoredDemand(self.factors.scaled(self.sizes.mean), self.notes)

    def of_part(self, part: int) -> np.ndarray:
        """Each customer's rate for one part."""
        mix = self.factors.mix[:, [part]]
        return self.factors.spread[:, mix.indices] @ mix.data

    def row_of(self, customer: np.ndarray, part: np.ndarray) -> np.ndarray:
        """The row of each pair, or -1 where that customer has no demand for that part."""
        wanted = np.asarray(customer, dtype=np.int64) * self.part_count + part
        # Where every pair has a row, its key is that row.
        if len(self) == self.customer_count * self.part_count:
            return np.where((wanted >= 0) & (wanted < len(self)), wanted, -1)
        return pd.Index(self.customer.astype(np.int64) * self.part_count + self.part).get_indexer(wanted)


class ListedDemand(Demand):
    def __init__(self, rows: Rows, shape: tuple[int, int], notes: tuple[str, ...] = ()) -> None:
        super().__init__(shape, notes)
        self._rows = rows

    @property
    def rows(self) -> Rows:
        return self._rows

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
    def factors(self) -> Factors:
        shape = (self.customer_count, self.part_count)
        by_customer = sparse.csr_array((self.rate, self.part, self._starts.astype(np.int32)), shape=shape)
        return Factors.listed(by_customer.tocsc())

    def rows_by_customer(self, parts: np.ndarray) -> np.ndarray:
        if parts.all() or not parts.any():
            return np.diff(self._starts) * parts.any()
        return np.diff(np.searchsorted(np.flatnonzero(parts[self.part]), self._starts))


class FactoredDemand(Demand):
    def __init__(self, factors: Factors, notes: tuple[str, ...], estimate: Estimate | None = None) -> None:
        super().__init__(factors.shape, notes, estimate)
        self._factors = factors

    @property
    def factors(self) -> Factors:
        return self._factors

    def __len__(self) -> int:
        return int(self._pairs.sum())

    @cached_property
    def by_customer(self) -> np.ndarray:
        return self.factors.by_customer()

    @property
    def by_part(self) -> np.ndarray:
        return self.factors.by_part

    @cached_property
    def _pairs(self) -> np.ndarray:
        return self.factors.pairs_by_customer()

    def rows_by_customer(self, parts: np.ndarray) -> np.ndarray:
        return (
            self._pairs if parts.all() else self.factors.of_parts(np.flatnonzero(parts)).pairs_by_customer()
        )

    @cached_property
    def rows(self) -> Rows:
        if (count := len(self)) > MAX_PAIRS:
            raise TooLargeError(
                f"The customers may call for {count:,} pairs of a customer and a part. This needs them listed, and "
                f"the limit for that is {MAX_PAIRS:,}. The whole-network model lists none, unless parts have windows "
                "of their own or customers are out of reach. Or plan fewer parts at a time."
            )
        part, rate, done = np.empty(count, np.int32), np.empty(count), 0
        for _, block in self.factors.blocks(np.arange(self.customer_count)):
            block.sort_indices()
            part[done : done + block.nnz], rate[done : done + block.nnz] = block.indices, block.data
            done += block.nnz
        return Rows(np.arange(self.customer_count, dtype=np.int32).repeat(self._pairs), part, rate)
