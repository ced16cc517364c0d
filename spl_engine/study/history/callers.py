"""Who will call for each part: (H4). Where a few calls happened to fall says little of where the next will."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from spl_engine.numerics.tolerances import TINY
from spl_engine.ranges import runs_of
from spl_engine.study.factors import Factors
from spl_engine.study.history.log import Log
from spl_engine.study.history.shrinking import shrunk
from spl_engine.study.machines import Machines
from spl_engine.watching import checkpoint

_WEIGHTS = (0.5, 2.0, 8.0, 32.0, 128.0, 512.0)  # To try for what was believed before, in calls.
_CLEAR_GAIN = 3.0  # In the logarithm of the likelihood.
_ROUNDS = 12
_LEAST_WEIGHT = 0.05  # Of the mean, for a customer of whom nothing was expected.
_LEAST_CALLS = 0.02  # A model that is credited with fewer of a part's calls is credited with none.


@dataclass(frozen=True, eq=False)
class Callers:
    """Each part's `shares` sum to 1 over the customers. The machines of a what-if make the `added` calls on top."""

    shares: Factors
    added: Factors | None
    by_machines: bool


def callers_of(log: Log, machines: Machines | None, stated: np.ndarray) -> Callers:
    """`stated` is the customers' own column of demand, which stands in for their machines where there are none."""
    known = log.calls[log.calls["customer"] >= 0]
    if machines is not None and machines.installed.nnz:
        owners = _Owners(machines, known)
        shares, added = owners.shares()
        return Callers(_with_habits(_with_strays(shares, known), known), added, by_machines=True)
    expected = np.nan_to_num(stated) if np.nansum(stated) > 0 else np.ones(len(stated))
    if len(known):
        expected = np.maximum(expected, _LEAST_WEIGHT * expected.mean())
        expected *= _activity(known, expected)
    overall = Factors.of(_column(expected / expected.sum()), sparse.csc_array(np.ones((1, log.part_count))))
    return Callers(_with_habits(overall, known), None, by_machines=False)


def _column(values: np.ndarray) -> sparse.csc_array:
    return sparse.csc_array(values[:, None])


def _activity(known: pd.DataFrame, expected: np.ndarray) -> np.ndarray:
    """By customer, how much busier it is than expected."""
    activity, rows = np.ones(len(expected)), expected > 0
    if (counts := np.bincount(known["customer"], minlength=len(expected))[rows]).any():
        found = shrunk(counts, expected[rows])
        activity[rows] = found.mean / np.average(found.mean, weights=expected[rows])
    return activity


@dataclass(frozen=True, eq=False)
class _Owners:
    """A call is credited to the models that its customer owns, each by how likely it is to have caused it."""

    machines: Machines
    known: pd.DataFrame

    @cached_property
    def _counts(self) -> np.ndarray:
        return self.machines.installed.sum(axis=0)

    @cached_property
    def _model_shares(self) -> np.ndarray:
        """Of all calls: by the bill, or else by the number of machines, and then as the calls show."""
        billed = self.machines.failures.sum(axis=1)
        before = self._counts * np.where(billed > 0, billed, billed[billed > 0].mean() if billed.any() else 1)
        shares = before = before / before.sum()
        owned, worth = self._within_models(self.machines.installed), len(before)
        calls = np.bincount(self.known["customer"], minlength=owned.shape[0])
        for _ in range(4 * _ROUNDS):
            credit = shares * (calls / (owned @ shares + TINY) * (owned @ shares > 0) @ owned)
            shares = (credit + worth * before) / (credit.sum() + worth)
        return shares

    @cached_property
    def _busy(self) -> sparse.csc_array:
        """The machines, each weighed by how busy its owner is."""
        installed = self.machines.installed
        activity = _activity(self.known, self._within_models(installed) @ self._model_shares)
        return sparse.diags_array(activity) @ installed

    def _within_models(
        self, machines: sparse.sparray, among: sparse.sparray | None = None
    ) -> sparse.csr_array:
        total = (machines if among is None else among).sum(axis=0)
        return (
            machines @ sparse.diags_array(np.divide(1, total, np.zeros(len(total)), where=total > 0))
        ).tocsr()

    @cached_property
    def _billed(self) -> sparse.csc_array:
        """By model and part, the bill's share of the part's calls."""
        return self._within_models(sparse.diags_array(self._counts) @ self.machines.failures).tocsc()

    @cached_property
    def _has_no_bill(self) -> np.ndarray:
        return self._billed.sum(axis=0) == 0

    def shares(self) -> tuple[Factors, Factors | None]:
        """The last group is all machines together, for the parts that have no bill."""
        part_count = self._billed.shape[1]
        credit, weight = sparse.csc_array(self._billed.shape), 1.0
        if len(self.known) > 1 and len(self._counts) > 1:
            credit, weight = self._learnt()
        mix = sparse.vstack([credit + weight * self._billed, _column(weight * self._has_no_bill).T])
        mix = mix @ sparse.diags_array(np.broadcast_to(1 / mix.sum(axis=0), part_count))

        def of(machines: sparse.sparray) -> Factors:
            spread = self._within_models(machines, self._busy)
            return Factors.of(sparse.hstack([spread, _column(spread @ self._model_shares)]), mix)

        return of(self._busy), of(self.machines.added) if self.machines.added.nnz else None

    def _learnt(self) -> tuple[sparse.csc_array, float]:
        """The calls' credit by model and part, and the weight of the prior that best foretells held-out calls."""
        owned, part = self._within_models(self._busy), self.known["part"].to_numpy()
        entry, call = runs_of(owned.indptr, self.known["customer"].to_numpy())
        shape, chance = self._billed.shape, owned.data[entry]
        keys, cell = np.unique(
            owned.indices[entry].astype(np.int64) * shape[1] + part[call], return_inverse=True
        )
        model, of_part = np.divmod(keys, shape[1])
        if not len(keys):
            return sparse.csc_array(shape), 1.0
        prior = self._billed[model, of_part] + self._has_no_bill[of_part] * self._model_shares[model]

        def likelihood(shares: np.ndarray) -> np.ndarray:
            return np.bincount(call, chance * shares[cell], len(part))

        def fitted(used: np.ndarray, weight: float) -> tuple[np.ndarray, np.ndarray]:
            shares = credit = prior
            for _ in range(_ROUNDS):
                checkpoint("Estimating who calls")
                credit = shares * np.bincount(cell, chance * (used / (likelihood(shares) + TINY))[call])
                shares = (credit + weight * prior) / (np.bincount(of_part, credit)[of_part] + weight)
            return credit, shares

        possible = likelihood(prior) > 0
        held_out = possible & (np.random.default_rng(0).random(len(part)) < 1 / 3)
        before = np.log(likelihood(prior)[held_out]).sum()
        gains = [
            np.log(likelihood(fitted(possible & ~held_out, weight)[1])[held_out]).sum() - before
            for weight in _WEIGHTS[:4]
        ]
        if max(gains) < _CLEAR_GAIN:
            return sparse.csc_array(shape), 1.0
        credit = fitted(possible, weight := _WEIGHTS[int(np.argmax(gains))])[0]
        return sparse.csc_array((credit * (credit >= _LEAST_CALLS), (model, of_part)), shape), weight


def _with_strays(shares: Factors, known: pd.DataFrame) -> Factors:
    """Some calls come from customers who own nothing that has the part. As many will again, for any part."""
    customer = known["customer"].to_numpy()
    strays = customer[shares.at(customer, known["part"].to_numpy()) == 0]
    if not len(strays):
        return shares
    rest = Factors.of(
        _column(np.bincount(strays, minlength=shares.shape[0]) / (len(known) + 1)),
        sparse.csc_array(np.ones((1, shares.shape[1]))),
    )
    return Factors.summed([shares.scaled(1 - len(strays) / (len(known) + 1)), rest])


def _with_habits(shares: Factors, known: pd.DataFrame) -> Factors:
    """A part's own callers count only as far as customers are seen to come back for the same parts."""
    pairs = known.groupby(["customer", "part"]).size()
    if pairs.empty:
        return shares
    customer, part = (pairs.index.get_level_values(level).to_numpy() for level in range(2))
    calls, chance = pairs.to_numpy(), shares.at(customer, part)
    by_part = np.bincount(part, calls, shares.shape[1])
    gains = [
        calls @ np.log((calls - 1 + each * chance) / (by_part[part] - 1 + each) / chance) for each in _WEIGHTS
    ]
    if max(gains) < _CLEAR_GAIN:
        return shares
    weight = _WEIGHTS[int(np.argmax(gains))]
    own = Factors.listed(sparse.csc_array((calls.astype(float), (customer, part)), shares.shape))
    return Factors.summed([shares.scaled(weight), own]).scaled(1 / (by_part + weight))
