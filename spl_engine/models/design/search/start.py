"""A decent plan at once, from numpy alone, to show while the compiled search loads."""

from collections.abc import Callable

import numpy as np

from spl_engine.location.facility_location import Candidates, Options, choose_sites
from spl_engine.models.design.instance import Instance
from spl_engine.models.design.problem import (
    CLOSED,
    FREE,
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
from spl_engine.models.design.search.parameters import SAFETY_UNITS
from spl_engine.models.design.stock import pooled_levels
from spl_engine.numerics.tolerances import SUM_ROUNDING, TRIFLE
from spl_engine.watching import checkpoint


def first_solution(instance: Instance, hurry: Callable[[], bool]) -> Solution | None:
    """Choose sites as if each needed a little stock of every part, and serve from the cheapest."""
    problem = instance.problem
    units = SAFETY_UNITS if instance.rules.settings.method == "integrated" else 0.0
    burden = problem.fixed + units * sum(part.holding for part in problem.parts)
    usable = problem.status != CLOSED
    stocking = usable & ~np.any(
        [(np.diff(part.start) > 0) & (part.highest == 0) for part in problem.parts], axis=0
    )
    location = instance.location.problem
    chosen = locate(location, burden, stocking, hurry) & stocking
    merged = location.parts[0]
    stranded = merged.cheapest_pairs(chosen[merged.site]) < 0
    pairs = merged.cheapest_pairs(stranded[merged.row] & stocking[merged.site])
    chosen[merged.site[pairs[pairs >= 0]]] = True
    return served_from(instance, chosen, thrifty=False) or served_from(instance, stocking, thrifty=False)


def served_from(instance: Instance, sites: Flags, *, thrifty: bool) -> Solution | None:
    """Serve each customer from the cheapest of these sites, and stock them. None if that breaks a limit."""
    merged = instance.location.problem.parts[0]
    pairs = merged.cheapest_pairs(sites[merged.site])
    if (pairs < 0).any():
        return None
    return assigned(instance, merged.site[pairs], thrifty=thrifty)


def assigned(instance: Instance, site: np.ndarray, *, thrifty: bool) -> Solution | None:
    """Serve each of the merged rows from its given site, and stock the sites. None if that breaks a limit."""
    supplies = []
    for part, row_of in zip(instance.problem.parts, instance.location.row_of, strict=True):
        checkpoint("Stocking the sites")
        used = np.flatnonzero(site[row_of][part.row] == part.site)
        supply = stocked(part, used, part.rate[part.row[used]], thrifty=thrifty)
        if supply is None or len(used) < len(part.rate):
            return None
        supplies.append(supply)
    return instance.problem.solution(supplies)


def restocked(problem: Problem, solution: Solution) -> Solution | None:
    """The same flows with the least stock."""
    supplies = [
        stocked(part, own.pairs, own.flows)
        for part, own in zip(problem.parts, solution.supplies, strict=True)
    ]
    return None if None in supplies else problem.solution([supply for supply in supplies if supply])


def stocked(part: Part, pairs: Ints, flows: Floats, *, thrifty: bool = True) -> Supply | None:
    """Stock for given flows. Unless `thrifty`, a network target is met at each site where it can be."""
    loads = part.loads(pairs, flows)
    used = loads > 0
    levels = (
        (part.capacity < loads[:, None] * (1 - 10 * SUM_ROUNDING) - 2 * TRIFLE)
        .sum(axis=1)
        .clip(min=used)
        .astype(np.int64)
    )
    late = part.loads(pairs, flows * part.late[pairs])
    if part.allowed_misses is not None and (thrifty or late.any() or (levels > part.highest).any()):
        if (part.highest[used] == 0).any():
            return None
        levels[used] = pooled_levels(
            (loads * part.lead_years)[used], (loads - late)[used], part.holding[used], part.highest[used],
            part.allowed_misses - late.sum(),
        )  # fmt: skip
        if part.misses(levels, pairs, flows).sum() > part.allowed_misses * (1 + MISSES_ROUNDING):
            return None
    return part.supply(levels, pairs, flows) if (levels <= part.highest).all() else None


def locate(location: Problem, burden: Floats, usable: Flags, hurry: Callable[[], bool]) -> Flags:
    """Good sites for a problem of one part, where each costs its `burden` and needs no stock."""
    return choose_sites(*plain_location(location, burden, usable, usable[location.parts[0].site]), hurry)


def plain_location(
    location: Problem, burden: Floats, usable: Flags, pairs: Flags
) -> tuple[Options, Candidates]:
    """A problem of one part and no stock, with only these sites and pairs."""
    part = location.parts[0].keeping(pairs)[0]
    options = Options(part.row, part.site, part.cost * part.rate[part.row], len(part.rate))
    forced, free = location.status == OPEN, usable & (location.status == FREE)
    return options, Candidates(burden, forced, free, location.min_sites, location.max_sites)
