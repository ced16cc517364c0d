"""Rates by customer and part, kept as a product of two small matrices. A catalogue has too many pairs to list."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from spl_engine.watching import checkpoint

_PAIRS_AT_ONCE = 4_000_000


@dataclass(frozen=True, eq=False)
class Factors:
    """The rates are `spread` (customers × groups) times `mix` (groups × parts). Neither stores a 0.

    A group is a set of customers who call alike, such as the owners of one model of machine.
    """

    spread: sparse.csc_array
    mix: sparse.csc_array

    @classmethod
    def of(cls, spread: sparse.sparray, mix: sparse.sparray) -> "Factors":
        spread = _tidy(spread)
        has_customers = sparse.diags_array(np.sign(np.diff(spread.indptr)), dtype=float)
        return cls(spread, _tidy(has_customers @ mix))

    @classmethod
    def listed(cls, rates: sparse.csc_array) -> "Factors":
        """Each part is a group of its own."""
        return cls(rates, _tidy(sparse.eye_array(rates.shape[1])))

    @classmethod
    def summed(cls, terms: Sequence["Factors"]) -> "Factors":
        return cls.of(
            sparse.hstack([each.spread for each in terms]), sparse.vstack([each.mix for each in terms])
        )

    @property
    def shape(self) -> tuple[int, int]:
        return self.spread.shape[0], self.mix.shape[1]

    @cached_property
    def by_group(self) -> np.ndarray:
        return self.spread.sum(axis=0)

    @cached_property
    def by_part(self) -> np.ndarray:
        return self.by_group @ self.mix

    def by_customer(self, weight: np.ndarray | float = 1.0) -> np.ndarray:
        """`weight` is by part."""
        return self.spread @ (self.mix @ np.broadcast_to(weight, self.shape[1]).astype(float))

    def of_parts(self, rows: np.ndarray) -> "Factors":
        return Factors(self.spread, self.mix[:, rows])

    def scaled(self, factor: np.ndarray | float) -> "Factors":
        """`factor` is by part."""
        mix = self.mix.copy()
        mix.data *= np.broadcast_to(factor, self.shape[1]).repeat(np.diff(mix.indptr))
        return Factors(self.spread, _tidy(mix))

    def at(self, customer: np.ndarray, part: np.ndarray) -> np.ndarray:
        """The rate of each pair."""
        by_customer, by_part, rates = self.spread.tocsr(), self.mix.T.tocsr(), np.zeros(len(part))
        step = max(_PAIRS_AT_ONCE // int(np.diff(by_customer.indptr).max(initial=1) + 1), 1)
        for first in range(0, len(part), step):
            some = slice(first, first + step)
            rates[some] = by_customer[customer[some]].multiply(by_part[part[some]]).sum(axis=1)
        return rates

    def pairs_by_customer(self) -> np.ndarray:
        """How many parts each customer calls for."""
        has_every_part = np.bincount(self.mix.indices, minlength=self.mix.shape[0]) == self.shape[1]
        counts = (self.spread @ has_every_part.astype(float) > 0) * self.shape[1]
        for customers, rates in self.blocks(np.flatnonzero(counts == 0)):
            counts[customers] = np.diff(rates.indptr)
        return counts

    def blocks(self, customers: np.ndarray) -> Iterator[tuple[np.ndarray, sparse.csr_array]]:
        """These customers, a few at a time, with their rates multiplied out."""
        spread, mix = self.spread.tocsr(), self.mix.tocsr()
        step = max(_PAIRS_AT_ONCE // max(self.shape[1], 1), 1)
        for first in range(0, len(customers), step):
            checkpoint("Working out the demand", first / len(customers))
            yield customers[first : first + step], spread[customers[first : first + step]] @ mix


def _tidy(matrix: sparse.sparray) -> sparse.csc_array:
    """In the one form that the kernels are compiled for."""
    tidy = sparse.csc_array(matrix, dtype=float)
    tidy.sum_duplicates()
    tidy.eliminate_zeros()
    tidy.indices, tidy.indptr = tidy.indices.astype(np.int32), tidy.indptr.astype(np.int32)
    return tidy
