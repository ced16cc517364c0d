"""Among covers of a given size, find the cheaper: by listing them all, or else by a program and by swaps."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from spl_engine.location.set_cover import LEAN, Covers, Fewest
from spl_engine.models.coverage.problem import Problem
from spl_engine.models.coverage.search.exact import all_covers
from spl_engine.models.coverage.search.parameters import (
    LARGEST_PROGRAM,
    LISTING_WORK,
    NEAREST_SITES,
    PRICING_OVERHEAD,
    PROGRAM_GAP,
    PROGRAM_NODES,
    SWAPPING_WORK,
)
from spl_engine.models.coverage.stock import stocking_of
from spl_engine.solving.highs import Program, solve_program
from spl_engine.solving.run import Run


@dataclass(frozen=True, eq=False)
class Cheapest:
    """`proven` says that every cover of these counts was priced."""

    ranks: np.ndarray
    proven: bool = False


class Pricer:
    """The search's own quick price of a cover: units beyond the sites' stock limits, then cost."""

    def __init__(self, problem: Problem, flat: bool) -> None:
        self.problem, self._flat = problem, flat
        study, demand = problem.study, problem.study.demand
        self._stocking = stocking_of(study)
        self._rates = np.zeros((demand.customer_count, demand.part_count))
        self._rates[demand.customer, demand.part] = demand.rate
        self._calls = np.zeros((len(study.sites), demand.part_count))
        self._levels = np.zeros(self._calls.shape, dtype=np.int64)
        self.work = sum(map(len, problem.trips)) + self._rates.size + PRICING_OVERHEAD

    def in_tiers(self, ranks: np.ndarray) -> np.ndarray:
        """A flat cover has one rank, which stands for all the problem's tiers."""
        return ranks * self.problem.closed if self._flat else ranks

    def __call__(self, ranks: np.ndarray) -> tuple[float, float]:
        problem, study, stocking, ranks = (
            self.problem,
            self.problem.study,
            self._stocking,
            self.in_tiers(ranks),
        )
        cost, calls = study.fixed_cost[ranks < problem.closed].sum(), np.zeros(self._calls.shape)
        for index, (tier, trips) in enumerate(zip(problem.tiers, problem.trips, strict=True)):
            rows = problem.nearest(index, ranks)
            customer = trips.customer[rows]
            cost += tier.share * (trips.cost[rows] @ study.demand.by_customer[customer])
            starts = np.cumsum(np.bincount(customer + 1, minlength=len(self._rates) + 1))
            serves = (np.full(len(rows), tier.share), trips.site[rows], starts)
            calls += sparse.csc_array(serves, shape=(len(ranks), len(self._rates))) @ self._rates
        changed = np.flatnonzero((calls != self._calls).any(axis=1))
        self._levels[changed], self._calls = stocking.needed(calls[changed], changed), calls
        held = np.minimum(self._levels, stocking.limit)
        return float((self._levels - held).sum()), float(cost + (held * stocking.holding_cost).sum())


def cheapest(
    covers: Covers, start: Fewest, pricer: Pricer, run: Run, on_better: Callable[[np.ndarray], None]
) -> Cheapest:
    if run.should_stop():
        return Cheapest(start.ranks)
    listed = all_covers(covers, start.counts, LISTING_WORK // pricer.work) if start.proven else None
    if listed is not None:
        best, least = start.ranks, pricer(start.ranks)
        for ranks in listed:
            if run.should_stop():
                return Cheapest(best)
            if (price := pricer(ranks)) < least:
                best, least = ranks, price
        return Cheapest(best, proven=not least[0])
    program = _without_stock(covers, start.counts, pricer.problem)
    answer = solve_program(
        program,
        run,
        gap=PROGRAM_GAP,
        time_limit=run.remaining / 3,
        options=LEAN | {"mip_max_nodes": PROGRAM_NODES},
    )
    starts = [start.ranks] if answer.x is None else [covers.ranks(answer.x), start.ranks]
    on_better(min(starts, key=pricer))
    return Cheapest(min((_swapped(covers, ranks, pricer, run) for ranks in starts), key=pricer))


def _without_stock(covers: Covers, counts: list[int], problem: Problem) -> Program:
    """Fixed and transport cost. A variable is 1 where none of a customer's nearest few sites offers a tier.

    It then pays the step to the next nearest. Customers with the same nearest few share the variable.
    """
    study, sites = problem.study, len(covers.forced)
    cost = np.zeros((covers.closed, sites))
    cost[-1] = study.fixed_cost
    program = covers.program(cost, dict(enumerate(counts)))
    steps: dict[tuple[int, ...], float] = defaultdict(float)
    for index, (tier, trips) in enumerate(zip(problem.tiers, problem.trips, strict=True)):
        columns = (trips.site + min(index, covers.closed - 1) * sites).tolist()
        first = trips.starts(len(study.customers))[trips.customer]
        depth = np.arange(len(trips)) - first
        extra = np.diff(trips.cost, prepend=0) * study.demand.by_customer[trips.customer] * tier.share
        for row in np.flatnonzero((depth > 0) & (depth <= NEAREST_SITES) & (extra > 0)).tolist():
            steps[tuple(sorted(columns[first[row] : row]))] += extra[row]
    kept = sorted(steps, key=steps.__getitem__, reverse=True)[:LARGEST_PROGRAM]
    if not kept:
        return program
    ends = np.cumsum([0, *map(len, kept)])
    nearer = sparse.csr_array((np.ones(ends[-1]), np.concatenate(kept), ends), shape=(len(kept), cost.size))
    ones = np.ones(len(kept))
    return replace(
        program,
        cost=np.append(program.cost, [steps[key] for key in kept]),
        matrix=sparse.block_array([[program.matrix, None], [nearer, sparse.eye_array(len(kept))]]),
        row_lower=np.append(program.row_lower, ones),
        row_upper=np.append(program.row_upper, ones * np.inf),
        lower=np.append(program.lower, ones * 0),
        upper=np.append(program.upper, ones),
        integer=np.arange(cost.size + len(kept)) < cost.size,
    )


def _swapped(covers: Covers, ranks: np.ndarray, pricer: Pricer, run: Run) -> np.ndarray:
    """Let two sites trade ranks while that is cheaper, stock included."""
    least, left, improved = pricer(ranks), SWAPPING_WORK // pricer.work, True
    by_site = [needs.T.tocsr() for needs in covers.needs]
    while improved:
        improved = False
        for site in np.flatnonzero(ranks < covers.closed).tolist():
            for trial in _swaps(covers, by_site, ranks, site):
                if (left := left - 1) < 0 or run.should_stop():
                    return ranks
                if (price := pricer(trial)) < least:
                    ranks, least, improved = trial, price, True
    return ranks


def _swaps(
    covers: Covers, by_site: list[sparse.csr_array], ranks: np.ndarray, site: int
) -> Iterator[np.ndarray]:
    """The covers in which a site trades ranks with one that offers less."""
    fits = (ranks > ranks[site]) & (ranks < covers.closed if covers.forced[site] else True)
    fits &= covers.forced | (covers.needs[-1].sum(axis=0) > 0)
    for tier in range(ranks[site], covers.closed):
        others = ranks <= tier
        others[site] = False
        alone = covers.needs[tier] @ others.astype(np.int32) == 0
        fits &= (ranks <= tier) | (by_site[tier] @ alone.astype(np.int32) == alone.sum())
    for other in np.flatnonzero(fits).tolist():
        trial = ranks.copy()
        trial[[site, other]] = ranks[[other, site]]
        yield trial


def relieved(covers: Covers, ranks: np.ndarray, pricer: Pricer, run: Run) -> np.ndarray:
    """Where a cover overfills a stock limit, add the sites and hubs that take most of the excess, one at a time."""
    least, left = pricer(ranks), SWAPPING_WORK // pricer.work
    usable = np.flatnonzero(pricer.problem.study.available)
    while least[0] and left > 0:
        trials = []
        for site in usable.tolist():
            for rank in range(ranks[site]):
                if (left := left - 1) >= 0 and not run.should_stop():
                    trial = np.where(np.arange(len(ranks)) == site, rank, ranks)
                    trials.append((pricer(trial), trial))
        if not trials or (best := min(trials, key=lambda each: each[0]))[0][0] >= least[0]:
            break
        least, ranks = best
    if least[0] and not pricer(everywhere := np.where(pricer.problem.study.available, 0, covers.closed))[0]:
        return everywhere
    return ranks
