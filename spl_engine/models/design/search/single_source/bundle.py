"""All parts as one: a stand-in problem, in which every call needs the average mix of parts."""

from dataclasses import dataclass, replace

import numpy as np

from spl_engine.models.design.instance import Instance
from spl_engine.models.design.problem import OPEN, Floats, Part, Problem
from spl_engine.models.design.search.parameters import BUNDLE_LEVELS, LOADS_TRIED
from spl_engine.numerics.tolerances import ROUNDING, TINY, TRIFLE

_SAME_MIX = 1e-10  # Customers whose shares of the parts differ by less have the same mix.
_ROOM_PER_LEVEL = 1e-8  # Keeps a bundle's capacities rising.


@dataclass(frozen=True, eq=False)
class Bundle:
    """A level of its one part is a budget for the stock of all parts."""

    problem: Problem
    relaxes: bool
    """Whether its bounds hold for single sourcing."""


def bundled(instance: Instance) -> Bundle:
    problem, merged = instance.problem, instance.location.problem.parts[0]
    mix = [(part, float(part.rate.sum() / merged.rate.sum())) for part in problem.parts]
    # Where demand is split by the parts' shares, every customer does need the average mix.
    exact = not instance.rules.pooled and all(
        len(rows) == len(merged.rate) and np.allclose(part.rate, share * merged.rate[rows], _SAME_MIX, 0)
        for (part, share), rows in zip(mix, instance.location.row_of, strict=True)
    )
    sites = np.arange(len(problem.fixed))
    most = np.bincount(merged.site, merged.rate[merged.row], len(sites)) * (1 + ROUNDING)
    for part, share in mix:
        limited = part.highest >= instance.rules.max_stock
        most = np.where(limited, np.minimum(most, part.capacity[sites, part.highest] / share), most)
    unit, entry = np.zeros((2, len(sites)))
    highest, capacity = np.zeros(len(sites), dtype=np.int64), np.zeros((len(sites), BUNDLE_LEVELS + 3))
    for site in np.flatnonzero(most > 0).tolist():
        loads, cost = (_steps if exact else _slope)(mix, site, most[site])
        unit[site] = max(cost[0] / (40 if exact else 2), (cost[-1] - cost[0]) / BUNDLE_LEVELS)
        entry[site] = cost[0] - unit[site]
        highest[site] = np.ceil((cost[-1] - cost[0]) / max(unit[site], TINY)) + 1
        levels = np.arange(1, capacity.shape[1])
        if exact:  # Costs are rounded down to a level, and every level adds some room.
            affordable = np.searchsorted(cost, cost[0] + unit[site] * levels, "right") - 1
            capacity[site, 1:] = loads[affordable] * (1 + _ROOM_PER_LEVEL * levels)
        else:
            capacity[site, 1:] = np.interp(entry[site] + unit[site] * levels + TRIFLE, cost, loads)
    part = replace(merged, holding=unit, capacity=capacity, highest=highest)
    # The first units are charged with the site, which overstates a site that is open but idle.
    none_idle = problem.min_sites <= 1 and not (problem.status == OPEN).any()
    fixed = problem.fixed + entry
    return Bundle(
        replace(problem, fixed=np.maximum(fixed, 0.0), parts=(part,)),
        relaxes=exact and none_idle and bool((fixed >= 0).all()),
    )


def _steps(mix: list[tuple[Part, float]], site: int, most: float) -> tuple[Floats, Floats]:
    """The loads past which a site needs another unit of some part, and its stock's cost up to each."""
    ends = [part.capacity[site, 1 : part.highest[site]] / share for part, share in mix]
    holding = np.array([part.holding[site] for part, _ in mix])
    loads, units = np.concatenate(ends), np.repeat(holding, [len(own) for own in ends])
    order = np.argsort(loads, kind="stable")[: (loads < most).sum()]
    return np.append(loads[order], most), np.cumsum(np.append(holding.sum(), units[order]))


def _slope(mix: list[tuple[Part, float]], site: int, most: float) -> tuple[Floats, Floats]:
    """Some loads, and the cost of stock for each if units came in fractions."""
    loads = most * np.linspace(0, 1, LOADS_TRIED) ** 2
    cost = np.zeros(len(loads))
    for part, share in mix:
        units = np.interp(share * loads, part.capacity[site], np.arange(part.capacity.shape[1]))
        cost += part.holding[site] * np.maximum(units, 1.0)
    return loads, cost
