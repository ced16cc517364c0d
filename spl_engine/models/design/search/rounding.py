"""Quick ways from the relaxation to a solution. They prove nothing."""

import numpy as np

from spl_engine.models.design.kernels.relaxation import Limits
from spl_engine.models.design.problem import CLOSED, FREE, OPEN, Flags, Floats, Ints, Solution
from spl_engine.models.design.search.effort import Effort
from spl_engine.models.design.search.exact import Node, Tree
from spl_engine.models.design.search.parameters import (
    LEAST_USE,
    SIFTING_PACE,
    SIFTING_STEPS,
    STOCKING_TRIES,
    SURE_USE,
)
from spl_engine.models.design.search.split import Split


def sifted(
    tree: Tree, root: Node, spare: float, random: np.random.Generator, effort: Effort
) -> Solution | None:
    """Close the sites that the relaxation uses least, some at a time, and stock those that are left.

    Opening those that it uses most does far worse: it spreads each area's site over many neighbours.
    Where sites are cheap, more of them give each part a better choice. So it ends early once the unused
    share of the sites costs less than `spare` of the whole.
    """
    relaxation, problem, limits, prices = tree.relaxation, tree.problem, root.child().limits, root.prices
    status, use, haste = limits.status, None, random.uniform(0.25, 0.5)
    while relaxation.propagate(limits) and not effort.halted:
        relaxed = relaxation.ascend(limits, prices, tree.cutoff, SIFTING_STEPS, SIFTING_PACE, effort)
        if relaxed.bound >= tree.cutoff:
            return None
        prices, use = (
            relaxed.prices,
            relaxed.means.is_open if use is None else (use + relaxed.means.is_open) / 2,
        )
        unused = problem.fixed @ ((1 - use) * (status == FREE))
        few_enough = (status != CLOSED).sum() <= problem.max_sites
        if not (status == FREE).any() or (few_enough and unused < spare * relaxed.bound):
            return stocked(tree, status != CLOSED, prices, effort)
        if (sure := (status == FREE) & (use > SURE_USE)).sum() + (status == OPEN).sum() <= problem.max_sites:
            status[sure] = OPEN
        free = np.flatnonzero(status == FREE)
        quota = max(int(haste * (len(free) - use[free].sum())), 1)
        merit = (use[free] + LEAST_USE) * random.uniform(0.6, 1.0, len(free))
        _close(tree, limits, free[np.argsort(merit)[:quota]], effort)
    return None


def _close(tree: Tree, limits: Limits, sites: Ints, effort: Effort) -> None:
    """Close these sites in turn, but for those that the others' closing makes necessary."""
    status, trial = limits.status, limits._replace(status=limits.status.copy(), lowest=limits.lowest.copy())
    trial.status[sites[status[sites] == FREE]] = CLOSED
    effort.spend(tree.problem.pair_count / 2, 2)
    if tree.relaxation.propagate(trial):
        status[:], limits.lowest[:] = trial.status, trial.lowest
    elif len(sites) == 1:
        status[sites] = OPEN
    else:
        _close(tree, limits, sites[: len(sites) // 2], effort)
        _close(tree, limits, sites[len(sites) // 2 :], effort)


def stocked(tree: Tree, sites: Flags, prices: Floats, effort: Effort) -> Solution | None:
    """Supply each part from these sites, and keep at it while that might soon beat the tree's best."""
    split = Split(tree.relaxation, np.where(sites, OPEN, CLOSED).astype(np.int64), prices, tree.best)
    solution = None
    for _ in range(STOCKING_TRIES):
        for index in split.unfinished():
            if effort.halted or split.bound >= tree.cutoff:
                return solution
            split.grow(index, 0, effort)
        solution = split.solution()
        if solution and not solution.cost > tree.cutoff > (split.bound + solution.cost) / 2:
            break
    return solution
