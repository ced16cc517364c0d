"""Improve a solution by solving a few neighbouring sites afresh, for one part or for all."""

from dataclasses import dataclass, replace

import numpy as np

from spl_engine.models.design.problem import (
    CLOSED,
    MISSES_ROUNDING,
    OPEN,
    Flags,
    Floats,
    Ints,
    Part,
    Problem,
    Solution,
    Supply,
)
from spl_engine.models.design.search import rounding
from spl_engine.models.design.search.effort import Effort
from spl_engine.models.design.search.exact import Tree
from spl_engine.models.design.search.parameters import (
    PART_NODES_PER_SITE,
    RING_PER_CORE_SITE,
    SITE_NODES,
    SPARE,
)
from spl_engine.models.design.search.part_tree import PartTree
from spl_engine.models.design.search.site_tree import SiteTree
from spl_engine.numerics.tolerances import SUM_ROUNDING, TRIFLE


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """The `core` sites are decided afresh. The `ring` keeps its stock, but may trade calls with them."""

    parts: tuple[int, ...]
    core: Flags
    ring: Flags
    by_part: bool

    def fingerprint(self, solution: Solution) -> int:
        """Equal for two neighbourhoods with the same sites and stock."""
        inside = self.core | self.ring
        levels = [solution.supplies[index].levels[inside] for index in self.parts]
        return hash(np.concatenate([self.parts, self.core, self.ring, solution.is_open, *levels]).tobytes())


@dataclass(frozen=True, eq=False)
class Patch:
    """A part's new supply at some sites, valid while their old loads stand."""

    part: int
    sites: Flags
    old: Supply
    new: Supply


def somewhere(
    problem: Problem,
    solution: Solution,
    part: int | None,
    size: int,
    random: np.random.Generator,
    effort: Effort,
) -> Neighbourhood:
    """A site at random and its neighbours, among those that stock the part or among all open ones."""
    indices = tuple(range(len(problem.parts))) if part is None else (part,)
    pool = solution.is_open if part is None else solution.supplies[part].levels > 0
    seed = int(random.choice(np.flatnonzero(pool)))
    guide = max(
        indices, key=lambda index: (solution.supplies[index].levels[seed] > 0, len(problem.parts[index].rate))
    )
    effort.spend(5 * len(problem.parts[guide].row), 10)
    order = np.flatnonzero(pool).tolist()
    if size < len(order):
        wanted = size + (0 if part is None else round(RING_PER_CORE_SITE * size))
        noise = random.uniform(0.2, 1.0, len(pool))
        order = _neighbours(problem.parts[guide], solution.supplies[guide], pool, seed, wanted, noise)
    core, ring = np.zeros((2, len(pool)), dtype=np.bool_)
    core[order[:size]], ring[order[size:]] = True, True
    return Neighbourhood(indices, core, ring, part is not None)


def _neighbours(part: Part, supply: Supply, pool: Flags, seed: int, count: int, noise: Floats) -> list[int]:
    order = [seed]
    while len(order) < count:
        member = np.isin(np.arange(len(pool)), order)
        calls = _calls_at(part, supply, member)[part.row]
        near = np.flatnonzero((calls > 0) & pool[part.site] & ~member[part.site])
        if not len(near):
            break
        closeness = 1 / (part.cost[near] + 0.1 * part.cost[near].mean() + TRIFLE) ** 2
        score = np.bincount(part.site[near], calls[near] * closeness, len(pool)) * noise
        best = np.argsort(-score, kind="stable")[: min(len(order) + 1, count - len(order))]
        order += best[score[best] > 0].tolist()
    return order


def _calls_at(part: Part, supply: Supply, sites: Flags) -> Floats:
    """By row, the calls that these sites serve."""
    calls = supply.flows * sites[part.site[supply.pairs]]
    return np.bincount(part.row[supply.pairs], calls, len(part.rate)).astype(np.float64)


def solve(
    problem: Problem,
    solution: Solution,
    neighbourhood: Neighbourhood,
    random: np.random.Generator,
    effort: Effort,
) -> tuple[list[Patch], bool]:
    """The patches that improve the neighbourhood, if any, and whether it was searched to the end."""
    others = [
        supply.levels > 0
        for index, supply in enumerate(solution.supplies)
        if index not in neighbourhood.parts
    ]
    paid = np.any([problem.status == OPEN, solution.is_open & ~neighbourhood.core, *others], axis=0)
    full = neighbourhood.by_part and solution.is_open.sum() >= problem.max_sites
    usable = solution.is_open if full else problem.status != CLOSED
    cuts = {
        index: cut
        for index in neighbourhood.parts
        if (cut := _cut(problem, solution, index, neighbourhood, usable, effort))
    }
    if not cuts:
        return [], True
    parts, starts, origins = zip(*cuts.values(), strict=True)
    fixed = problem.fixed * ~paid
    size = int(neighbourhood.core.sum())
    tree: Tree
    if neighbourhood.by_part:
        tree = PartTree(parts[0], fixed, starts[0])
        before = tree.best
        tree.grow(PART_NODES_PER_SITE * size * tree.node_work, effort)
    else:
        useful = np.any([part.highest > 0 for part in parts], axis=0) | neighbourhood.core
        status = np.where(paid, OPEN, np.where(useful, problem.status, CLOSED))
        local = Problem(fixed, status, parts, problem.min_sites, problem.max_sites)
        tree = SiteTree(local, local.solution(starts))
        before = tree.best
        tree.grow(0, effort)
        if not tree.done:
            tree.offer(rounding.sifted(tree, tree.root, random.choice([0.0, SPARE]), random, effort))
        if size <= 4:
            tree.grow(SITE_NODES * tree.node_work, effort)
    if tree.best is None or tree.best is before:
        return [], tree.done
    patches = [
        Patch(
            index,
            (old.levels > 0) | (new.levels > 0),
            solution.supplies[index],
            replace(new, pairs=origin[new.pairs]),
        )
        for index, old, new, origin in zip(cuts, starts, tree.best.supplies, origins, strict=True)
    ]
    return patches, tree.done


def _cut(
    problem: Problem,
    solution: Solution,
    index: int,
    neighbourhood: Neighbourhood,
    usable: Flags,
    effort: Effort,
) -> tuple[Part, Supply, Ints] | None:
    """A part's share of the neighbourhood: its problem, its present supply, and where its pairs came from."""
    whole, supply = problem.parts[index], solution.supplies[index]
    effort.spend(4 * len(whole.row), 10)
    inside, stocked = neighbourhood.core | neighbourhood.ring, supply.levels > 0
    at_core = _calls_at(whole, supply, neighbourhood.core)
    if not at_core.any():
        return None
    reaches = np.bincount(whole.site[at_core[whole.row] > 0], minlength=len(inside)) > 0
    part, origin = whole.narrowed(_calls_at(whole, supply, inside), inside | (usable & reaches & ~stocked))
    levels, mine = supply.levels * inside, inside[whole.site[supply.pairs]]
    part = replace(
        part,
        lowest=np.where(neighbourhood.ring, levels, part.lowest),
        highest=np.where(neighbourhood.ring, levels, part.highest),
    )
    if whole.allowed_misses is not None:
        elsewhere = whole.misses(supply.levels, supply.pairs, supply.flows)[~inside].sum()
        part = replace(part, allowed_misses=max(whole.allowed_misses - elsewhere, SUM_ROUNDING))
    return part, part.supply(levels, np.searchsorted(origin, supply.pairs[mine]), supply.flows[mine]), origin


def patched(problem: Problem, solution: Solution, patches: list[Patch]) -> Solution | None:
    """The network with these patches. None where they save nothing, or it has changed beneath them."""
    supplies = list(solution.supplies)
    for patch in patches:
        part, now = problem.parts[patch.part], supplies[patch.part]
        gone, was = (patch.sites[part.site[supply.pairs]] for supply in (now, patch.old))
        if not (
            np.array_equal(now.pairs[gone], patch.old.pairs[was])
            and np.array_equal(now.flows[gone], patch.old.flows[was])
        ):
            return None
        levels = np.where(patch.sites, patch.new.levels, now.levels)
        pairs, flows = (
            np.append(now.pairs[~gone], patch.new.pairs),
            np.append(now.flows[~gone], patch.new.flows),
        )
        if part.allowed_misses is not None and part.misses(
            levels, pairs, flows
        ).sum() > part.allowed_misses * (1 + MISSES_ROUNDING):
            return None
        supplies[patch.part] = part.supply(levels, pairs, flows)
    result = problem.solution(supplies)
    return result if result and result.cost < solution.cost else None
