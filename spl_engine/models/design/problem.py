"""The design problem on plain arrays, and its solutions. Nothing here knows of a study."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from spl_engine.numerics import poisson

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Indices = NDArray[np.int32]
Flags = NDArray[np.bool_]

CLOSED, FREE, OPEN = -1, 0, 1
UNLIMITED = 1e30
"""A capacity that never binds. It is finite, so that differences of capacities stay numbers."""
MISSES_ROUNDING = 1e-10
"""The share by which the misses may pass those allowed. It is well within what the evaluator accepts."""


@dataclass(frozen=True, eq=False)
class Supply:
    """How one part is stocked and shipped."""

    levels: Ints
    pairs: Ints
    flows: Floats
    """Calls a year on each of `pairs`."""
    cost: float
    """Transport and holding."""


@dataclass(frozen=True, eq=False)
class Part:
    """One part's demand, and the sites that could serve it.

    A row is a customer with demand for the part. A pair joins a row to a site. Pairs are sorted by
    site, and a site's late pairs come last. A site serves the part only at a level of 1 or more, so a
    site that needs no stock has a level of 1 here, at no cost and with unlimited capacity.
    """

    rate: Floats
    customer: Indices
    row: Indices
    site: Indices
    cost: Floats
    late: Flags
    holding: Floats
    lead_years: Floats
    capacity: Floats
    """By site and level: the most calls a year at which the site meets its own fill rate."""
    lowest: Ints
    """By site: the least level, should the site be open."""
    highest: Ints
    allowed_misses: float | None = None
    """With network service, the calls a year that may be missed. `capacity` is then no rule."""

    @cached_property
    def start(self) -> Ints:
        """Where each site's pairs begin."""
        return np.searchsorted(self.site, np.arange(len(self.holding) + 1)).astype(np.int64)

    def loads(self, pairs: Ints, flows: Floats) -> Floats:
        return np.bincount(self.site[pairs], flows, len(self.holding)).astype(np.float64)

    def supply(self, levels: Ints, pairs: Ints, flows: Floats) -> Supply:
        return Supply(levels, pairs, flows, float(self.holding @ levels + (self.cost[pairs] * flows).sum()))

    def misses(self, levels: Ints, pairs: Ints, flows: Floats) -> Floats:
        """By site, the calls a year that come late or find no stock."""
        loads = self.loads(pairs, flows)
        late = self.loads(pairs, flows * self.late[pairs])
        return late + (loads - late) * shortage(loads * self.lead_years, levels)

    def cheapest_pairs(self, usable: Flags) -> Ints:
        """Each row's cheapest usable pair, or -1."""
        pairs = np.flatnonzero(usable)
        least = np.full(len(self.rate), np.inf)
        np.minimum.at(least, self.row[pairs], self.cost[pairs])
        winners = pairs[self.cost[pairs] == least[self.row[pairs]]]
        chosen = np.full(len(self.rate), -1, dtype=np.int64)
        chosen[self.row[winners]] = winners
        return chosen

    def keeping(self, pairs: Flags) -> tuple["Part", Ints]:
        """The part with only these pairs, and where they stand in this one."""
        kept = np.flatnonzero(pairs)
        if len(kept) == len(pairs):
            return self, kept
        site = self.site[kept]
        useful = np.bincount(site, minlength=len(self.holding)) > 0
        highest = np.where(useful, self.highest, self.lowest)
        part = replace(self, row=self.row[kept], site=site, cost=self.cost[kept], late=self.late[kept])
        return replace(part, highest=highest), kept

    def narrowed(self, rate: Floats, sites: Flags) -> tuple["Part", Ints]:
        """The part with only this demand and these sites, and where its pairs stand in this one."""
        wanted = rate > 0
        part, kept = self.keeping(wanted[self.row] & sites[self.site])
        row = (np.cumsum(wanted) - 1).astype(np.int32)[part.row]
        part = replace(part, lowest=part.lowest * sites, highest=part.highest * sites)
        return replace(part, rate=rate[wanted], customer=self.customer[wanted], row=row), kept


@dataclass(frozen=True, eq=False)
class Solution:
    """The open sites, and each part's supply."""

    is_open: Flags
    supplies: tuple[Supply, ...]
    cost: float


@dataclass(frozen=True, eq=False)
class Problem:
    fixed: Floats
    status: Ints
    """By site: CLOSED, FREE or OPEN."""
    parts: tuple[Part, ...]
    min_sites: int
    max_sites: int

    @property
    def pair_count(self) -> int:
        return sum(len(part.row) for part in self.parts)

    @property
    def counts_sites(self) -> bool:
        """Whether a limit on the number of open sites could bind."""
        return bool(
            self.min_sites > (self.status == OPEN).sum() or self.max_sites < (self.status != CLOSED).sum()
        )

    @cached_property
    def whole_costs(self) -> bool:
        """Whether the optimum is sure to be a whole number."""

        def whole(part: Part) -> bool:
            if part.holding.any():
                return False
            undivided = part.allowed_misses is None and (part.capacity[:, 1] == UNLIMITED).all()
            return not part.cost.any() or bool(undivided and not (part.cost * part.rate[part.row] % 1).any())

        return all(map(whole, self.parts)) and not (self.fixed % 1).any()

    def with_free_stock(self) -> "Problem":
        return replace(
            self, parts=tuple(replace(part, holding=np.zeros(len(self.fixed))) for part in self.parts)
        )

    def repriced(self, solution: Solution) -> Solution | None:
        """Another problem's solution at this one's costs."""
        both = zip(self.parts, solution.supplies, strict=True)
        return self.solution(
            [part.supply(supply.levels, supply.pairs, supply.flows) for part, supply in both]
        )

    def solution(self, supplies: list[Supply] | tuple[Supply, ...]) -> Solution | None:
        """Open the sites that these supplies use. None where they are too many."""
        is_open = self.status == OPEN
        for supply in supplies:
            is_open |= supply.levels > 0
        if is_open.sum() > self.max_sites:
            return None
        missing = self.min_sites - int(is_open.sum())
        if missing > 0:
            spare = np.flatnonzero(~is_open & (self.status == FREE))
            is_open[spare[np.argsort(self.fixed[spare], kind="stable")[:missing]]] = True
        cost = float(self.fixed[is_open].sum()) + sum(supply.cost for supply in supplies)
        return Solution(is_open, tuple(supplies), cost)


def shortage(lead_time_demand: Floats, levels: Ints) -> Floats:
    """The chance that a call finds no stock."""
    return 1 - poisson.fill_rate(lead_time_demand, levels)
