"""A depth-first walk through the stock vectors of one total, pruned by bound (S7)."""

from typing import NamedTuple

import numpy as np

from spl_engine.models.sharing.problem import Calls
from spl_engine.numerics.jit import inner, kernel
from spl_engine.numerics.kernels.erlang import erlang_loss

_NEGLIGIBLE = 1e-7  # A share of calls. Its losses are left out, which only lowers the bound.
_WORK_BETWEEN_CHECKS = 2_000_000


class Walk(NamedTuple):
    """Where the depth-first walk through one total stands. `levels` is -1 at sites not yet decided."""

    order: np.ndarray
    most_stock: np.ndarray
    levels: np.ndarray
    depth: np.ndarray
    steps: np.ndarray
    room: np.ndarray  # By target, the share that may be lost to empty shelves.
    total: int
    central: float
    base_cost: float
    forwarding: bool


@kernel(allocates=True)
def next_vectors(
    calls: Calls, walk: Walk, cutoff: float, vectors: np.ndarray, bounds: np.ndarray
) -> tuple[int, int]:
    """Walk on, noting the vectors that the bounds can't rule out. Returns their count and the work done."""
    order, levels, most_stock = walk.order, walk.levels, walk.most_stock
    count, depth = len(order), walk.depth[0]
    found = work = 0
    empty, chance, lost = np.empty(count), np.ones(count + 1), np.empty(walk.steps.shape[1])
    while depth >= 0 and found < len(bounds) and work < _WORK_BETWEEN_CHECKS:
        site, left, later = order[depth], walk.total, 0
        for place in range(count):
            left -= levels[order[place]] if place < depth else 0
            later += most_stock[order[place]] if place > depth else 0
        levels[site] = max(levels[site] + 1, left - later)
        if levels[site] > min(most_stock[site], left):
            levels[site] = -1
            depth -= 1
            continue
        bound, visited = _bound(calls, walk, left - levels[site], empty, chance, lost)
        work += visited + 8 * count
        if bound >= cutoff:
            continue
        if depth + 1 < count:
            depth += 1
            continue
        for other in range(count):
            vectors[found, other] = levels[other]
        bounds[found] = bound
        found += 1
    walk.depth[0] = depth
    return found, work


@inner
def _bound(
    calls: Calls, walk: Walk, left: int, empty: np.ndarray, chance: np.ndarray, lost: np.ndarray
) -> tuple[float, int]:
    """The least cost (S7) with `left` units still to place, or inf where a target is lost; and the nodes visited."""
    levels, steps, rank_of, after = walk.levels, walk.steps, calls.rank, calls.after
    node = visited = 0
    for site in range(len(levels)):
        empty[site] = 0.0 if walk.forwarding else calls.own_rate[site]
    # In the chain, a site with no stock passes on all its calls, so they load the next site as its own do.
    while walk.forwarding and node < len(after):
        empty[calls.site[node]] += calls.rate[node]
        node = node + 1 if levels[calls.site[node]] == 0 else after[node]
    cost, cheapest = walk.base_cost, np.inf
    for site in range(len(levels)):
        if levels[site] < 0:
            cheapest = min(cheapest, calls.holding[site])
        else:
            cost += calls.holding[site] * levels[site]
        level = levels[site] if levels[site] >= 0 else min(walk.most_stock[site], left)
        empty[site] = erlang_loss(empty[site] * calls.lead_years[site], level)
    for column in range(len(lost)):
        lost[column] = 0.0
    node = 0
    while node < len(after):
        rank = rank_of[node]
        chance[rank + 1] = chance[rank] * empty[calls.site[node]]
        passing = chance[rank + 1] - walk.central
        if passing > _NEGLIGIBLE:
            for column in range(len(lost)):
                lost[column] += passing * steps[node, column]
        node = node + 1 if passing > _NEGLIGIBLE else after[node]
        visited += 1
    for target in range(len(walk.room)):
        if lost[target + 1] > walk.room[target]:
            return np.inf, visited
    return cost + lost[0] + (cheapest * left if left else 0.0), visited
