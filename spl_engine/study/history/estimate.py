"""What a history, and any bill, say of each part's future calls. docs/internals/demand.md has the equations."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from spl_engine.errors import Caution, counted, listed
from spl_engine.study.factors import Factors
from spl_engine.study.history.callers import Callers, callers_of
from spl_engine.study.history.log import Log
from spl_engine.study.history.shrinking import Shrunk, shrunk
from spl_engine.study.history.sizes import Sizes, sizes_of
from spl_engine.study.machines import Machines

_LUMPY, _FEWEST_CALLS = (
    0.49,
    4,
)  # Syntetos and Boylan's limit, for the sizes' variance over their mean squared.
_CLEAR_TREND, _STEEP_TREND = 2.5, 0.4  # In deviations of the calls' mean date, and of one call's.
_BILL_AGREES = 1.25


@dataclass(frozen=True, eq=False)
class Estimate:
    """By part: `billed` is the bill's calls a year, or 0, and `rate` what the history makes of that."""

    log: Log
    machines: Machines | None
    billed: np.ndarray
    rate: Shrunk
    sizes: Sizes
    callers: Callers

    @cached_property
    def calls(self) -> Factors:
        """A year's, by customer and part."""
        machines, callers = self.machines, self.callers
        terms = [each.scaled(self.rate.mean) for each in (callers.shares, callers.added) if each is not None]
        if machines is not None and machines.added.nnz:  # Of a model that is new, only the bill can speak.
            is_new = (machines.installed.sum(axis=0) == 0).astype(float)
            terms.append(Factors.of(machines.added @ sparse.diags_array(is_new), machines.failures))
        return terms[0] if len(terms) == 1 else Factors.summed(terms)

    @cached_property
    def is_lumpy(self) -> np.ndarray:
        log, calls = self.log, self.log.calls
        squares = np.bincount(calls["part"], calls["units"].astype(float) ** 2, log.part_count)
        return (log.counts >= _FEWEST_CALLS) & (squares * log.counts > (1 + _LUMPY) * log.units**2)

    @cached_property
    def trend(self) -> np.ndarray:
        """1 where a part's calls lean clearly to the end of its record, and -1 to the start: Laplace's test."""
        log, calls = self.log, self.log.calls
        days, counts = np.maximum(log.moment(0), 1), np.maximum(log.counts, 1)
        middle = log.moment(1) / days
        deviation = np.sqrt(np.maximum(log.moment(2) / days - middle**2, 1))
        since = calls["day"] + calls["days"] / 2 - log.start
        lean = (np.bincount(calls["part"], since, log.part_count) / counts - middle) / deviation
        is_clear = (np.abs(lean) >= np.maximum(_STEEP_TREND, _CLEAR_TREND / np.sqrt(counts))) & (
            log.counts >= _FEWEST_CALLS
        )
        return (np.sign(lean) * is_clear).astype(int)

    def notes(self, labels: np.ndarray) -> Iterator[str]:
        """`labels` are the parts'."""
        log, is_billed = self.log, self.billed > 0
        towards = ["its bill"] * bool(is_billed.any()) + ["similar parts"] * (not is_billed.all())
        by = "the installed base" if self.callers.by_machines else "the customers' overall activity"
        yield from log.notes
        yield (
            f"Demand is estimated from {counted(len(log.calls), 'call')} in {log.label}, from {log.first_date} to "
            f"{log.last_date}. Each part's rate is drawn towards {' or '.join(towards)}, and spread by {by}."
        )
        if is_billed.any():
            seen, expected = log.counts[is_billed].sum(), self.billed @ log.years
            noise = _CLEAR_TREND * np.sqrt(expected)
            if not expected / _BILL_AGREES - noise <= seen <= expected * _BILL_AGREES + noise:
                yield Caution(
                    f"{log.label} has {counted(int(seen), 'call')} where the bill expects "
                    f"{expected:,.0f}, and the rates follow it. Check that it holds the calls of all the machines, "
                    "and the unit of the failure rates."
                )
        for sign, word, effect in ((1, "rising", "too low"), (-1, "dying", "too high")):
            if len(rows := np.flatnonzero(self.trend == sign)):
                busiest = labels[rows[np.argsort(-log.counts[rows], kind="stable")]].tolist()
                yield (
                    f"{counted(len(rows), 'part seems', 'parts seem')} to be {word}: {listed(busiest)}. A rate is for "
                    f"the whole history, so it may be {effect} there."
                )


def estimate_of(
    log: Log, machines: Machines | None, parts: pd.DataFrame | None, stated: np.ndarray
) -> Estimate:
    """`parts` is the table as imported, so that a what-if on the prices leaves the demand alone."""
    price = np.zeros(log.part_count) if parts is None else _prices(parts)
    billed = (
        np.zeros(log.part_count) if machines is None else machines.installed.sum(axis=0) @ machines.failures
    )
    rate, has_bill = np.zeros((len(Shrunk._fields), log.part_count)), billed > 0
    if has_bill.any():
        rate[:, has_bill] = shrunk(log.counts[has_bill], log.years[has_bill], expected=billed[has_bill])
    if not has_bill.all():
        rate[:, ~has_bill] = shrunk(log.counts[~has_bill], log.years[~has_bill], trait=price[~has_bill])
    return Estimate(
        log, machines, billed, Shrunk(*rate), sizes_of(log, price), callers_of(log, machines, stated)
    )


def _prices(parts: pd.DataFrame) -> np.ndarray:
    """In deviations of the logarithm from its mean, and 0 where there is none."""
    price = parts["value"] if parts["value"].notna().any() else parts["holding_cost"]
    logarithm = np.log(price.where(price > 0))
    return ((logarithm - logarithm.mean()) / np.fmax(logarithm.std(), 1)).fillna(0).to_numpy()
