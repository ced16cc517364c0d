"""The best way to spread calls over stock that is given, as a linear programme.

A choice is a demand row, or a customer that must have one site. Each of its options takes a share x of it, and the
shares sum to 1. A shelf, one part at one site, misses m(y) = y (1 − fill rate) of the y calls that it gets. Chords
stand for m; they never understate it, so a target that the programme meets is met.

    least   transport + penalty × excess
    each part's  Σ m(y) + late calls − excess ≤ allowed      where a fill rate holds over the network
    each shelf's  y − excess ≤ capacity                       where it holds at every site

A part that can't meet its target gets the fewest misses instead.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from spl_engine.numerics import poisson
from spl_engine.solving.highs import Program, solve_program
from spl_engine.solving.run import Run
from spl_engine.watching import checkpoint

_OPTIONS_AT_ONCE = 2_000  # Parts are independent, and many small programmes are quicker than one large.
_CHORDS = 12
_REFINEMENTS = 3
_MARGIN = 1e-6  # Keeps a load inside its limit, whatever HiGHS rounds.
_PENALTY = 1e4  # On a miss, in dearest trips.
_WHOLE_SECONDS = 20.0
_INSTANT = 1e-30  # Stands for a lead time of 0.


@dataclass(frozen=True, eq=False)
class Shelves:
    """`capacity` is the calls a year at which each still meets its own fill rate."""

    part: np.ndarray
    level: np.ndarray
    lead_years: np.ndarray
    capacity: np.ndarray

    @classmethod
    def of(
        cls,
        site: np.ndarray,
        part: np.ndarray,
        levels: np.ndarray,
        lead_years: np.ndarray,
        target: np.ndarray,
    ) -> tuple["Shelves", np.ndarray]:
        """Those that these legs come to, and each leg's place among them. The figures are sites × parts."""
        keys, shelf = np.unique(np.ravel_multi_index((site, part), levels.shape), return_inverse=True)
        at = np.unravel_index(keys, levels.shape)
        capacity = poisson.capacity(levels[at], target[at]) / np.maximum(lead_years[at], _INSTANT)
        return cls(at[1], levels[at], lead_years[at], capacity), shelf

    def misses(self, calls: np.ndarray) -> np.ndarray:
        """`calls` has a row for each shelf."""
        return calls * (1 - poisson.fill_rate(calls * self.lead_years[:, None], self.level[:, None]))


@dataclass(frozen=True, eq=False)
class Choices:
    """`choice` and the yearly `cost` are by option. `calls` and `late` are shelves × options."""

    choice: np.ndarray
    cost: np.ndarray
    calls: sparse.csc_array
    late: sparse.csc_array
    shelves: Shelves

    @classmethod
    def of(
        cls, choice: np.ndarray, option: np.ndarray, shelf: np.ndarray, calls: np.ndarray, trip_cost: np.ndarray,
        late: np.ndarray, shelves: Shelves,
    ) -> "Choices":  # fmt: skip
        """`choice` is by option. The rest are by leg: the calls that an option brings to one shelf."""
        shape = (len(shelves.part), len(choice))
        both = [sparse.csc_array((calls * kept, (shelf, option)), shape=shape) for kept in (1.0, late)]
        choice = np.unique(choice, return_inverse=True)[1]
        return cls(choice, np.bincount(option, calls * trip_cost, len(choice)), both[0], both[1], shelves)

    def among(self, options: np.ndarray) -> "Choices":
        calls = self.calls[:, options]
        used = np.unique(calls.indices)
        shelves = Shelves(*(values[used] for values in vars(self.shelves).values()))
        choice = np.unique(self.choice[options], return_inverse=True)[1]
        return Choices(choice, self.cost[options], calls[used], self.late[:, options][used], shelves)

    @property
    def part(self) -> np.ndarray:
        """By option, where each is for one part."""
        return self.shelves.part[self.calls.indices[self.calls.indptr[:-1]]]

    def failing(self, share: np.ndarray, allowed: np.ndarray | None) -> np.ndarray:
        """The parts that miss their target under these shares."""
        shelves, load, late = self.shelves, self.calls @ share, self.late @ share
        if allowed is None:
            return np.unique(shelves.part[(load > shelves.capacity) | (late > 0)])
        timely = np.divide(load - late, load, out=np.zeros(len(load)), where=load > 0)
        missed = np.bincount(shelves.part, late + timely * shelves.misses(load[:, None])[:, 0], len(allowed))
        return np.flatnonzero(missed > allowed)


def best_shares(options: Choices, allowed: np.ndarray | None = None, *, whole: bool = False) -> np.ndarray:
    """By option. `allowed` is each part's misses a year, where its fill rate holds over the network.

    With `whole`, each choice takes one option, which may be for many parts.
    """
    share = np.zeros(len(options.choice))
    order = np.lexsort((options.cost, options.choice))
    share[order[np.diff(options.choice[order], prepend=-1) > 0]] = 1
    if not len(share) or not len(failing := options.failing(share, allowed)):
        return share
    if whole:
        return _best(options, allowed, share, whole)
    part = options.part
    doubtful = np.flatnonzero(np.isin(part, failing) & (np.bincount(options.choice)[options.choice] > 1))
    open_parts = np.flatnonzero(np.isin(part, part[doubtful]))
    open_parts = open_parts[np.argsort(part[open_parts], kind="stable")]
    batch = np.searchsorted(part[open_parts], part[open_parts]) // _OPTIONS_AT_ONCE
    batches = np.split(open_parts, np.flatnonzero(np.diff(batch)) + 1) if len(open_parts) else []
    for done, own in enumerate(batches):
        checkpoint("Finding the best assignments", done / len(batches))
        share[own] = _best(options.among(own), allowed, share[own], whole)
    return share


def _best(options: Choices, allowed: np.ndarray | None, share: np.ndarray, whole: bool) -> np.ndarray:
    if allowed is not None:
        return _by_chords(options, allowed, share, whole)
    share = _by_capacity(options, share, whole)
    if len(failing := options.failing(share, None)):
        own = np.arange(len(share)) if whole else np.flatnonzero(np.isin(options.part, failing))
        share[own] = _by_chords(
            options.among(own), np.zeros(options.shelves.part.max() + 1), share[own], whole
        )
    return share


def _by_capacity(options: Choices, share: np.ndarray, whole: bool) -> np.ndarray:
    count = len(options.shelves.part)
    most = np.minimum(options.shelves.capacity * (1 - _MARGIN), options.calls.sum(axis=1))
    scale = sparse.diags_array(1 / np.where(most > 0, most, 1))
    rows = sparse.hstack([scale @ options.calls, -scale])
    penalty = _penalty(options)
    late = replace(options, cost=options.cost + penalty * options.late.sum(axis=0))
    return _solved(late, rows, -math.inf, (most > 0) * 1.0, np.full(count, penalty), math.inf, share, whole)


def _by_chords(options: Choices, allowed: np.ndarray, share: np.ndarray, whole: bool) -> np.ndarray:
    """Each round draws the chords closer around the loads of the last."""
    shelves, most = options.shelves, options.calls.sum(axis=1)
    parts, part = np.unique(shelves.part, return_inverse=True)
    of_part = sparse.csr_array((np.ones(len(part)), (part, np.arange(len(part)))))
    sums = sparse.kron(sparse.eye_array(len(part)), np.ones((1, _CHORDS + 2)), format="csr")
    low, high = np.zeros(len(most)), most
    for _ in range(1 if whole else _REFINEMENTS):
        points = np.column_stack([0 * most, np.linspace(low, high, _CHORDS + 1, axis=1), most])
        widths = np.diff(points)
        slopes = np.diff(shelves.misses(points)) / np.where(widths > 0, widths, 1)
        slopes = np.maximum.accumulate(slopes, axis=1)
        rows = sparse.block_array(
            [
                [options.calls, -sums, None],
                [of_part @ options.late, of_part @ sums * slopes.ravel(), -sparse.eye_array(len(parts))],
            ]
        )
        lower = np.append(0 * most, np.full(len(parts), -math.inf))
        upper = np.append(0 * most, allowed[parts] * (1 - _MARGIN))
        cost = np.append(np.zeros(widths.size), np.full(len(parts), _penalty(options)))
        limit = np.append(widths.ravel() * (1 + _MARGIN), np.full(len(parts), math.inf))
        share = _solved(options, rows, lower, upper, cost, limit, share, whole)
        load, step = options.calls @ share, 1.5 * (high - low) / _CHORDS
        low, high = np.clip(load - step, 0, most), np.clip(load + step, 0, most)
    return share


def _penalty(options: Choices) -> float:
    return _PENALTY * (float((options.cost / options.calls.sum(axis=0)).max()) or 1.0)


def _solved(
    options: Choices, rows: sparse.sparray, lower: np.ndarray | float, upper: np.ndarray, cost: np.ndarray,
    limit: np.ndarray | float, share: np.ndarray, whole: bool,
) -> np.ndarray:  # fmt: skip
    """The shares, beside further variables with this `cost` and `limit`. `share` stands where none are found."""
    count, choices = len(share), int(options.choice.max()) + 1
    one_each = sparse.csr_array(
        (np.ones(count), (options.choice, np.arange(count))), shape=(choices, count + len(cost))
    )
    costs = np.append(options.cost, cost)
    program = Program(
        costs * (_PENALTY / _penalty(options)),
        sparse.vstack([one_each, rows]),
        np.append(np.ones(choices), np.broadcast_to(lower, len(upper))),
        np.append(np.ones(choices), upper),
        upper=np.append(np.ones(count), np.broadcast_to(limit, len(cost))),
        integer=(np.arange(len(costs)) < count) & whole,
    )
    answer = solve_program(program, Run(_WHOLE_SECONDS if whole else math.inf))
    if answer.x is None:
        return share
    found = (
        answer.x[:count].round() if whole else np.where(answer.x[:count] > _MARGIN**1.5, answer.x[:count], 0)
    )
    return found / np.bincount(options.choice, found)[options.choice]
