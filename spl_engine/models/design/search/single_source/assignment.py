"""Choosing the one site of each customer."""

import numpy as np

from spl_engine.models.design.instance import Instance
from spl_engine.models.design.kernels.annealing import Customers, Stocks, anneal
from spl_engine.models.design.problem import Flags, Ints, Problem, Solution
from spl_engine.models.design.search.parameters import ANNEALING_VISITS, MOVES_PER_OPTION
from spl_engine.models.design.search.start import assigned
from spl_engine.numerics.tolerances import TRIFLE


def main_sites(problem: Problem, solution: Solution, customer_count: int) -> Ints:
    """By customer, the site that takes most of its calls, or -1."""
    sites, both = len(problem.fixed), list(zip(problem.parts, solution.supplies, strict=True))
    keys = np.concatenate(
        [
            part.customer[part.row[own.pairs]].astype(np.int64) * sites + part.site[own.pairs]
            for part, own in both
        ]
    )
    pairs, group = np.unique(keys, return_inverse=True)
    rising = pairs[
        np.argsort(np.bincount(group, np.concatenate([own.flows for _, own in both])), kind="stable")
    ]
    main = np.full(customer_count, -1, dtype=np.int64)
    main[rising // sites] = rising % sites
    return main


def annealed(
    instance: Instance, main: Ints, seed: int, halt: Flags, *, length: int = 1, free_stock: bool = False
) -> Solution | None:
    """The better of these sites by customer, and of what annealing among the same sites makes of them."""
    problem, merged = instance.problem, instance.location.problem.parts[0]
    start = main[merged.customer]
    used = np.bincount(start, minlength=len(problem.fixed)) > 0
    pairs = np.flatnonzero(used[merged.site])
    pairs = pairs[np.argsort(merged.row[pairs], kind="stable")]
    row, site = merged.row[pairs], merged.site[pairs].astype(np.int64)
    found = [assigned(instance, start, thrifty=True)]
    chosen = np.flatnonzero(site == start[row]).astype(np.int64)
    if len(chosen) < len(start):  # Some are served late by choice, which annealing doesn't weigh.
        return found[0]
    need_row = np.concatenate(instance.location.row_of)
    order = np.argsort(need_row, kind="stable")
    need_part = np.repeat(np.arange(len(problem.parts)), [len(part.rate) for part in problem.parts])
    edges = np.arange(len(start) + 1)
    customers = Customers(
        option_start=np.searchsorted(row, edges).astype(np.int64),
        option_site=site,
        option_cost=merged.cost[pairs] * merged.rate[row],
        need_start=np.searchsorted(need_row[order], edges).astype(np.int64),
        need_part=need_part[order].astype(np.int64),
        need_rate=np.concatenate([part.rate for part in problem.parts])[order],
    )
    holding = np.stack([part.holding for part in problem.parts], axis=1)
    typical = float(holding[used].mean() + customers.option_cost.mean()) + TRIFLE
    moves = length * min(MOVES_PER_OPTION * len(pairs), ANNEALING_VISITS * len(start) // len(need_row))
    best = chosen.copy()
    anneal(
        customers, _stocks(problem, holding * (not free_stock)), len(problem.parts), chosen, best,
        0.2 * typical, 30 * typical, moves, seed % 2**30 + 12345, halt,
    )  # fmt: skip
    found.append(assigned(instance, site[best], thrifty=True))
    return min(filter(None, found), key=lambda solution: solution.cost, default=None)


def _stocks(problem: Problem, holding: np.ndarray) -> Stocks:
    widths = np.array([part.capacity.shape[1] for part in problem.parts], dtype=np.int64)
    first = np.cumsum(widths) - widths + widths.sum() * np.arange(len(holding))[:, None]
    return Stocks(
        holding=holding.ravel(),
        capacity_start=first.ravel(),
        capacity=np.hstack([part.capacity for part in problem.parts]).ravel(),
        highest=np.stack([part.highest for part in problem.parts], axis=1).ravel(),
        load=np.zeros(holding.size),
        level=np.zeros(holding.size, dtype=np.int64),
    )
