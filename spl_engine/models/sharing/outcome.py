"""What one part's stock costs and achieves, by the evaluation in force."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from spl_engine.errors import InputError, NoPlanError
from spl_engine.models.sharing.chain import MAX_STATES, Chain, state_count
from spl_engine.models.sharing.kernels.approximation import FINE, MOST_SWEEPS, settle
from spl_engine.models.sharing.problem import Part, meets
from spl_engine.models.sharing.settings import Evaluation
from spl_engine.models.sharing.trial import try_out
from spl_engine.numerics.erlang import loss_at

Method = Literal["exact", "formula", "simulation", "unchecked"]
_CONFIDENCE = 2.13  # Student's t for 95%, on the simulation's 16 batches.
_NEVER = 1e-13  # A try that serves a smaller share of its calls is left out of the sums.


class InterruptedEvaluation(Exception):
    """The run ended while a chain was being solved."""


@dataclass(frozen=True, eq=False)
class Assessment:
    """The share of each node's calls that it serves, as `method` has it, and the figures that follow.

    `half_width` is how far each share may be off: for a simulation, with 95% confidence.
    """

    levels: np.ndarray
    method: Method
    served: np.ndarray
    cost: float
    shares: np.ndarray
    half_width: np.ndarray

    @property
    def sure_shares(self) -> np.ndarray:
        return self.shares - self.half_width


class Loans(NamedTuple):
    """The calls a year that each `lender` serves for the customers whose nearest site is `home`."""

    lender: np.ndarray
    home: np.ndarray
    volume: np.ndarray

    @classmethod
    def summed(cls, lender: np.ndarray, home: np.ndarray, volume: np.ndarray) -> "Loans":
        pairs, pair = np.unique(lender.astype(np.int64) << 32 | home, return_inverse=True)
        sums = np.bincount(pair, volume, len(pairs)).astype(float)
        return cls((pairs >> 32).astype(np.int32), (pairs & 0xFFFFFFFF).astype(np.int32), sums)

    @classmethod
    def joined(cls, each: Sequence["Loans"]) -> "Loans":
        none = cls(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))
        return cls.summed(*map(np.concatenate, zip(none, *each, strict=True)))


@dataclass(frozen=True, eq=False)
class Outcome:
    """All that a plan says of one part. Volumes are calls a year.

    `share_error` is how far each share may be off, and `true_shares` the best estimate of them. `in_time` is
    by target and customer, and the curves by `curve_hours`.
    Those marked `alone` are for the same stock with no sharing.
    """

    levels: np.ndarray
    method: Method
    cost: dict[str, float]
    shares: np.ndarray
    true_shares: np.ndarray
    share_error: np.ndarray
    direct_share: float
    fill_rate: np.ndarray
    shipped: np.ndarray
    loans: Loans
    in_time: np.ndarray
    curve: np.ndarray
    curve_alone: np.ndarray
    cost_alone: float
    meets_targets: bool

    @property
    def total(self) -> float:
        return sum(self.cost.values())


def assess(
    part: Part, levels: np.ndarray, evaluation: Evaluation, should_stop: Callable[[], bool] = lambda: False
) -> Assessment:
    """`auto` takes the chain where it is small enough, and else a simulation."""
    half_width = np.zeros(len(part.problem.targets))
    method: Method = "exact"
    if evaluation == "approximate":
        method, served = "formula", approximate(part, levels)
    elif (states := state_count(part, levels)) <= MAX_STATES:
        served = Chain(part, should_stop).served(levels)
    elif evaluation == "exact":
        raise too_large(f"The stock of {part.label} makes a chain of {_written(states)} states")
    else:
        served = None
    if served is None and should_stop():
        raise InterruptedEvaluation
    if served is None and evaluation == "auto":
        trial = try_out(part, levels)
        method, served, half_width = "simulation", trial.served, _CONFIDENCE * trial.error
    if served is None:
        raise NoPlanError(
            f"The {evaluation} evaluation of {part.label} didn't settle, so it gives no figures. "
            "Use sharing.evaluation = auto."
        )
    figures = part.figures(levels, served)
    return Assessment(levels.copy(), method, served, float(figures[0]), figures[1:], half_width)


def too_large(cause: str) -> InputError:
    return InputError(
        f"{cause}, and the exact evaluation takes up to {MAX_STATES:,}. "
        "Use sharing.evaluation = auto, which is exact wherever it can be."
    )


def _written(count: int) -> str:
    return f"{count:,}" if count < 10**12 else f"over 10^{int((count.bit_length() - 1) * np.log10(2))}"


def outcome_of(part: Part, assessment: Assessment) -> Outcome:
    """Count up the costs and the service call by call, apart from the tree's sums that the search uses."""
    problem, sourcing, levels = part.problem, part.sourcing, assessment.levels
    count, chance = len(sourcing), assessment.served[sourcing.tree.node]
    used = np.flatnonzero(chance > _NEVER)
    site, customer, chance = sourcing.tries.site[used], sourcing.tries.customer[used], chance[used]
    volume, is_lateral = chance * part.rate[customer], sourcing.rank[used] > 0
    shipped = np.bincount(site, volume, count).astype(float)
    trips = volume * problem.transport[used]
    cost = _costs(part, levels, shipped, trips[~is_lateral].sum(), trips[is_lateral].sum())
    in_time = np.zeros((len(problem.targets), len(part.rate)))
    for row, timely in zip(in_time, problem.timely, strict=True):
        row[:] = np.bincount(customer, volume * timely[used], len(row))
    shares = np.minimum(in_time.sum(axis=1) / part.demand, 1)
    own = np.bincount(site[~is_lateral], volume[~is_lateral], count)
    cost_alone, curve_alone = _alone(part, levels)
    outcome = Outcome(
        levels=levels,
        method=assessment.method,
        cost=cost,
        shares=shares,
        true_shares=shares,
        share_error=assessment.half_width,
        direct_share=max(1 - shipped.sum() / part.demand, 0.0),
        fill_rate=own / np.where(part.own_rate > 0, part.own_rate, np.nan),
        shipped=shipped,
        loans=Loans.summed(site[is_lateral], sourcing.home[used][is_lateral], volume[is_lateral]),
        in_time=in_time,
        curve=_curve(part, used, volume),
        curve_alone=curve_alone,
        cost_alone=cost_alone,
        meets_targets=meets(shares, problem.targets),
    )
    if assessment.method != "formula":
        return outcome
    check = assess(part, levels, "auto")
    return replace(
        outcome, true_shares=check.shares, share_error=np.abs(shares - check.shares) + check.half_width
    )


def _costs(
    part: Part, levels: np.ndarray, shipped: np.ndarray, transport: float, lateral: float
) -> dict[str, float]:
    return {
        "holding": float(part.holding @ np.maximum(levels - shipped * part.lead_years, 0)),
        "transport": float(transport),
        "lateral": float(lateral),
        "resupply": part.problem.rules.resupply_cost * shipped.sum(),
        "direct": part.problem.direct_cost * max(part.demand - shipped.sum(), 0),
    }


def _curve(part: Part, tries: np.ndarray, volume: np.ndarray) -> np.ndarray:
    problem = part.problem
    return np.bincount(problem.curve_step[tries], volume, len(problem.curve_hours) + 1).cumsum()[:-1]


def _alone(part: Part, levels: np.ndarray) -> tuple[float, np.ndarray]:
    first, fill = part.sourcing.first, 1 - loss_at(part.own_rate * part.lead_years, levels)
    volume = part.rate[first.customer] * fill[first.site]
    cost = _costs(part, levels, part.own_rate * fill, (volume * first.cost).sum(), 0.0)
    return sum(cost.values()), _curve(part, part.sourcing.starts[first.customer], volume)


def approximate(part: Part, levels: np.ndarray) -> np.ndarray | None:
    """The share of each node's calls that it serves, or None where the fixed point doesn't settle."""
    calls = part.calls
    served, figures = np.zeros(len(calls.rate)), np.empty(calls.worth.shape[1])
    settle(calls, levels, calls.own_rate.copy(), FINE, FINE / 100, MOST_SWEEPS, figures, served)
    return served if np.isfinite(figures[0]) else None
