"""A study as the sharing model reads it: the rules for all parts, and each part's calls on the network."""

from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spl_engine.geo.travel import in_time
from spl_engine.models.sharing.settings import Scope, SharingSettings
from spl_engine.models.sharing.sourcing import OrderTree, PartialSourcing, Sourcing, sourcing_of
from spl_engine.numerics.erlang import ample_level
from spl_engine.numerics.tolerances import TARGET_TOLERANCE
from spl_engine.study.limits import check_levels
from spl_engine.study.study import DAYS_PER_YEAR, Study

_CURVE_POINTS = 48
_FEW_TRIES = 0.5  # A part that makes under this share of the tries has a network of its own.


class Calls(NamedTuple):
    """One part on the network's tree, in the form that the compiled code reads.

    A row of `worth` is what a node would add to the figures by serving all its calls: first the cost, less
    that of central delivery, and then each target's share.
    """

    site: np.ndarray
    rank: np.ndarray
    after: np.ndarray
    rate: np.ndarray
    worth: np.ndarray
    own_rate: np.ndarray
    lead_years: np.ndarray
    holding: np.ndarray
    group: np.ndarray
    complete: np.ndarray  # By group: every call may try every site.
    one_lead_time: np.ndarray  # By group.
    cost_unserved: float


class Problem:
    """The open sites, and the settings in force, as arrays."""

    def __init__(self, study: Study, is_open: np.ndarray, scope: Scope | None = None) -> None:
        self.study, self.is_open = study, is_open
        self.rules = study.settings.of(SharingSettings)
        self.scope = scope or self.rules.scope
        self.sourcing: Sourcing = sourcing_of(study, is_open, self.scope)
        self.target_hours = np.array([target.hours for target in self.rules.targets or ()], dtype=float)
        self.targets = np.array([target.share for target in self.rules.targets or ()], dtype=float)
        self.direct_cost = float(self.rules.direct_cost or 0)
        self.max_stock = study.max_stock(self.rules.max_stock)[is_open]
        on_order = study.demand.by_part * study.lead_time_days[is_open].max(axis=0, initial=0) / DAYS_PER_YEAR
        # A part has several tables by site and level at a time.
        check_levels(study, int(on_order.argmax()), on_order.max(), 4 * on_order.max() * is_open.sum())

    @cached_property
    def transport(self) -> np.ndarray:
        """By try, the cost of one shipment."""
        return self.sourcing.tries.cost * np.where(self.sourcing.rank > 0, self.rules.lateral_factor, 1)

    @cached_property
    def timely(self) -> np.ndarray:
        """Targets × tries: whether the trip counts towards the target."""
        return in_time(self.sourcing.tries.hours, self.target_hours[:, None])

    @cached_property
    def curve_hours(self) -> np.ndarray:
        """Where the share served is reported against hours. The targets' hours are among them."""
        longest = max(1.5 * self.target_hours.max(initial=0), self.sourcing.first.hours.max(initial=0)) or 1
        return np.union1d(np.linspace(0, longest, _CURVE_POINTS + 1).round(4), self.target_hours)

    @cached_property
    def curve_step(self) -> np.ndarray:
        """By try, how many of `curve_hours` it misses."""
        step = np.zeros(len(self.sourcing.tries), dtype=np.int16)
        for hours in self.curve_hours:
            step += ~in_time(self.sourcing.tries.hours, hours)
        return step

    @property
    def demanded(self) -> list[int]:
        """The parts that have any calls."""
        return np.flatnonzero(self.study.demand.by_part > 0).tolist()

    def part(self, row: int, depth: int | None = None) -> "Part":
        """With a `depth`, its calls try no more sites than that."""
        sites, study, rate = self.sourcing.sites, self.study, self.study.demand.of_part(row)
        lead_years = study.lead_time_days[sites, row] / DAYS_PER_YEAR
        holding = study.holding_cost[sites, row].astype(float)
        counts = np.minimum(np.diff(self.sourcing.starts), depth or len(sites)) * (rate > 0)
        few = 0 < counts.sum() < _FEW_TRIES * len(self.sourcing.tries)
        return Part(
            self._within(PartialSourcing.of(self.sourcing, counts)) if few else self,
            row,
            rate,
            lead_years,
            holding,
        )

    def _within(self, sourcing: PartialSourcing) -> "Problem":
        by_try = {
            name: getattr(self, name)[..., sourcing.kept] for name in ("transport", "timely", "curve_step")
        }
        narrowed = copy(self)
        vars(narrowed).update(by_try, sourcing=sourcing)
        return narrowed


@dataclass(frozen=True, eq=False)
class Part:
    """`rate` is by customer; `lead_years` and `holding` are by site."""

    problem: Problem
    row: int
    rate: np.ndarray
    lead_years: np.ndarray
    holding: np.ndarray

    @property
    def sourcing(self) -> Sourcing:
        return self.problem.sourcing

    @property
    def label(self) -> str:
        return str(self.problem.study.labels("parts")[self.row])

    @cached_property
    def demand(self) -> float:
        return float(self.rate.sum())

    @property
    def cost_unserved(self) -> float:
        """The cost with no stock, when every call goes central."""
        return self.problem.direct_cost * self.demand

    @cached_property
    def own_rate(self) -> np.ndarray:
        """By site, the calls of the customers that it is nearest to."""
        first = self.sourcing.first
        return np.bincount(first.site, self.rate[first.customer], len(self.sourcing)).astype(float)

    @cached_property
    def reachable(self) -> np.ndarray:
        """By target, the share of demand that lies within its hours of a site."""
        first = self.sourcing.first
        return self.problem.timely[:, self.sourcing.rank == 0] @ self.rate[first.customer] / self.demand

    @cached_property
    def ample(self) -> np.ndarray:
        """By site, a level that would fill every call of its group."""
        group = self.sourcing.group
        group_rate = np.bincount(group, self.own_rate)[group]
        return np.where(group_rate > 0, ample_level(group_rate * self.lead_years), 0)

    @cached_property
    def most_stock(self) -> np.ndarray:
        return np.minimum(self.ample, self.problem.max_stock).astype(np.int64)

    @cached_property
    def extra_cost(self) -> np.ndarray:
        """By try, the cost (S2) of one call beyond a central delivery's, but for holding the base-stock levels.

        A unit that ships is off the shelf for a lead time, which saves its holding.
        """
        problem = self.problem
        by_site = problem.rules.resupply_cost - self.holding * self.lead_years - problem.direct_cost
        return problem.transport + by_site[self.sourcing.tries.site]

    @cached_property
    def cheapest_onward(self) -> np.ndarray:
        """By try, the least `extra_cost` of it and the customer's later tries."""
        place = (self.sourcing.caller, self.sourcing.rank)
        table = np.full((len(self.sourcing.first), place[1].max(initial=0) + 1), np.inf)
        table[place] = self.extra_cost
        return np.minimum.accumulate(table[:, ::-1], axis=1)[:, ::-1][place]

    @cached_property
    def calls(self) -> Calls:
        return self._calls_on(self.sourcing.tree)

    @cached_property
    def rough_calls(self) -> Calls:
        tree = self.sourcing.rough_tree
        return self.calls if tree is self.sourcing.tree else self._calls_on(tree)

    def _calls_on(self, tree: OrderTree) -> Calls:
        sourcing = self.sourcing
        rate = self.rate[sourcing.tries.customer]
        worth = [tree.sums(rate * self.extra_cost)]
        worth += [tree.sums(rate * timely) / self.demand for timely in self.problem.timely]
        first, sizes = sourcing.first, np.bincount(sourcing.group)
        group = sourcing.group[first.site]
        cut_short = (np.diff(sourcing.starts)[first.customer] < sizes[group]) & (
            self.rate[first.customer] > 0
        )
        return Calls(
            tree.site,
            tree.rank,
            tree.after,
            tree.sums(rate),
            np.column_stack(worth),
            self.own_rate,
            self.lead_years,
            self.holding,
            sourcing.group,
            np.bincount(group[cut_short], minlength=len(sizes)) == 0,
            np.array([np.ptp(self.lead_years[sites]) == 0 for sites in sourcing.members]),
            self.cost_unserved,
        )

    def figures(self, levels: np.ndarray, served: np.ndarray) -> np.ndarray:
        """The cost and then each target's share, from the share of each node's calls that it serves."""
        figures = np.einsum("n,nf->f", served, self.calls.worth)
        figures[0] += self.cost_unserved + self.holding @ levels
        return figures


def meets(shares: np.ndarray, targets: np.ndarray) -> bool:
    return bool((shares >= targets - TARGET_TOLERANCE).all())
