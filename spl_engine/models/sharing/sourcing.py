"""The order in which each customer's calls try the sites. It is the same for every part."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spl_engine.errors import InputError
from spl_engine.geo.travel import Trips
from spl_engine.models.sharing.settings import Scope
from spl_engine.ranges import rows_in
from spl_engine.study.pooling import pools_of
from spl_engine.study.study import Study
from spl_engine.watching import checkpoint

MAX_TRIES = 10_000_000
_TRIES_AT_ONCE = 100_000
_NEIGHBOURS = 6
_ROUGH_ORDERS = 800


@dataclass(frozen=True, eq=False)
class OrderTree:
    """Customers whose orders of sites begin alike share nodes, which are stored depth first.

    `node` is by try; the rest is by node. `after` is the first node past a node's descendants.
    """

    node: np.ndarray
    site: np.ndarray
    rank: np.ndarray
    after: np.ndarray

    def sums(self, by_try: np.ndarray) -> np.ndarray:
        return np.bincount(self.node, by_try, len(self.after)).astype(float, copy=False)

    def of(self, tries: np.ndarray) -> "OrderTree":
        """The nodes of these tries, which must hold each one's ancestors too."""
        kept, node = np.unique(self.node[tries], return_inverse=True)
        after = np.searchsorted(kept, self.after[kept]).astype(np.int32)
        return OrderTree(node.astype(np.int32), self.site[kept], self.rank[kept], after)


@dataclass(frozen=True, eq=False)
class Sourcing:
    """`sites` holds the study's rows of the open sites; all else counts sites from 0 among those.

    `tries` has a trip for each site that a customer's call may try, by customer and then nearest first.
    """

    sites: np.ndarray
    group: np.ndarray
    tries: Trips
    starts: np.ndarray
    rank: np.ndarray
    notes: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.sites)

    @cached_property
    def tree(self) -> OrderTree:
        return _tree_of(self.tries, self.rank)

    @cached_property
    def rough_tree(self) -> OrderTree:
        """For searching: customers whose first few sites agree all take one order, by their mean hours."""
        tries, tree, lengths = self.tries, self.tree, np.diff(self.starts)
        orders = np.bincount(tree.rank, minlength=1)
        whole = (lengths[self.first.customer] == np.bincount(self.group)[self.group[self.first.site]]).all()
        if orders.max() <= _ROUGH_ORDERS or not whole:
            return tree
        depth = max(int(np.argmax(orders > _ROUGH_ORDERS)) - 1, 1)
        cluster = tree.node[self.starts[tries.customer] + np.minimum(lengths[tries.customer] - 1, depth)]
        pair = np.unique(cluster.astype(np.int64) * len(self) + tries.site, return_inverse=True)[1]
        hours = np.where(self.rank <= depth, self.rank - depth - 1, np.bincount(pair, tries.hours)[pair])
        rank = np.empty_like(self.rank)
        rank[np.lexsort((tries.site, hours, tries.customer))] = self.rank
        return _tree_of(tries, rank)

    @cached_property
    def first(self) -> Trips:
        """The trip from its nearest site, for each customer that has one."""
        return self.tries.take(self.rank == 0)

    @cached_property
    def caller(self) -> np.ndarray:
        """By try, its customer's place in `first`."""
        return np.cumsum(self.rank == 0) - 1

    @cached_property
    def home(self) -> np.ndarray:
        """By try, the customer's nearest site."""
        return self.tries.site[self.starts[self.tries.customer]]

    @cached_property
    def members(self) -> list[np.ndarray]:
        """The sites of each group that shares."""
        return [np.flatnonzero(self.group == group) for group in range(self.group.max() + 1)]

    @cached_property
    def shares(self) -> bool:
        return bool(self.rank.any())

    @cached_property
    def neighbours(self) -> np.ndarray:
        """A sites × sites mask of the pairs that most often stand in for each other."""
        count = len(self)
        later = np.flatnonzero((self.rank > 0) & (self.rank <= _NEIGHBOURS))
        weight = np.zeros((count, count))
        for earlier in (self.home[later], self.tries.site[later - 1]):
            np.add.at(weight, (earlier, self.tries.site[later]), 1.0 / self.rank[later] ** 2)
        weight += weight.T
        near = np.zeros((count, count), dtype=bool)
        np.put_along_axis(near, np.argsort(-weight, axis=1, kind="stable")[:, :_NEIGHBOURS], True, axis=1)
        return (near | near.T) & (weight > 0)


@dataclass(frozen=True, eq=False)
class PartialSourcing(Sourcing):
    """Only the tries `kept` of the `whole`. Most parts of a catalogue are called for by few of the customers."""

    whole: Sourcing
    kept: np.ndarray

    @classmethod
    def of(cls, whole: Sourcing, counts: np.ndarray) -> "PartialSourcing":
        """With each customer's first so many tries."""
        starts = np.append(0, counts.cumsum())
        kept = rows_in(whole.starts[:-1], counts)
        tries, rank = whole.tries.take(kept), whole.rank[kept]
        return cls(whole.sites, whole.group, tries, starts, rank, whole.notes, whole, kept)

    @cached_property
    def tree(self) -> OrderTree:
        return self.whole.tree.of(self.kept)

    @cached_property
    def rough_tree(self) -> OrderTree:
        if len(self.first) <= _ROUGH_ORDERS or self.whole.rough_tree is self.whole.tree:
            return self.tree
        return self.whole.rough_tree.of(self.kept)

    @cached_property
    def members(self) -> list[np.ndarray]:
        return self.whole.members

    @cached_property
    def shares(self) -> bool:
        return self.whole.shares

    @cached_property
    def neighbours(self) -> np.ndarray:
        return self.whole.neighbours


def given_sites(study: Study) -> np.ndarray:
    """The mask of those marked open, else of all that aren't closed."""
    return study.forced_open if study.forced_open.any() else study.available


def sourcing_of(study: Study, is_open: np.ndarray, scope: Scope) -> Sourcing:
    sites = np.flatnonzero(is_open)
    notes: tuple[str, ...] = ()
    if scope == "pool":
        pooling = pools_of(study)
        group, notes = np.unique(pooling.of_site[sites], return_inverse=True)[1], pooling.notes
        if group.max() + 1 == len(sites) > 1:
            notes += ("No two open sites are in one pool, so none helps another. Give the sites a pool.",)
    else:
        group = np.arange(len(sites)) if scope == "none" else np.zeros(len(sites), dtype=np.intp)
    active = study.demand.by_customer > 0

    def derive() -> tuple[Sourcing, object]:
        tries = _tries(study, is_open, group)
        starts = tries.starts(len(active))
        rank = (np.arange(len(tries)) - starts[tries.customer]).astype(np.int32)
        # The memo holds the travel, so that no later one can be given its id.
        return Sourcing(sites, group, tries, starts, rank, notes), study.travel

    inputs = (id(study.travel), sites.tobytes(), group.tobytes(), active.tobytes(), notes)
    return study.tables.memo.get(f"sharing network, {scope}", inputs, derive)[0]


def _tries(study: Study, is_open: np.ndarray, group: np.ndarray) -> Trips:
    sites, local = np.flatnonzero(is_open), (np.cumsum(is_open) - 1).astype(np.int32)
    nearest = study.travel.nearest(is_open).site
    customers = np.flatnonzero((nearest >= 0) & (study.demand.by_customer > 0))
    sizes, home = np.bincount(group), group[local[nearest[customers]]]
    counts = sizes[home]
    if counts.sum() > MAX_TRIES:
        raise InputError(
            f"With {len(sites):,} open sites, {counts.sum():,} pairs of a site and a customer could share, and "
            f"the limit is {MAX_TRIES:,}. Start from a plan with fewer sites, or share within pools "
            "(sharing.scope = pool)."
        )
    site = sites[np.argsort(group, kind="stable")][rows_in((np.cumsum(sizes) - sizes)[home], counts)]
    customer = np.repeat(customers, counts)
    pieces: list[Trips] = []
    # Whole customers at a time, so that the pieces are in order when joined.
    cuts = np.unique(np.searchsorted(customer, customer[_TRIES_AT_ONCE::_TRIES_AT_ONCE]))
    for ends in zip(np.split(site, cuts), np.split(customer, cuts), strict=True):
        if pieces:
            checkpoint("Measuring the trips", len(pieces) / (len(cuts) + 1))
        trips = study.travel.between(*ends)
        trips = trips.take(np.isfinite(trips.hours)).nearest_first()
        pieces.append(replace(trips, site=local[trips.site]))
    return Trips.joined(pieces)


def _tree_of(tries: Trips, rank: np.ndarray) -> OrderTree:
    orders = np.full((tries.customer.max(initial=0) + 1, rank.max(initial=0) + 1), -1, dtype=np.int32)
    orders[tries.customer, rank] = tries.site
    by_order = np.lexsort(orders.T[::-1])
    orders = orders[by_order]
    branches = np.logical_or.accumulate(np.diff(orders, axis=0, prepend=-2) != 0, axis=1)
    is_new = branches & (orders >= 0)
    number = np.cumsum(is_new, dtype=np.int32).reshape(orders.shape) - 1
    node = np.maximum.accumulate(np.where(is_new, number, -1), axis=0)[np.argsort(by_order)]
    # A node's descendants end with the row before the next one that branches off at its rank or sooner.
    ends = np.where(np.roll(branches, -1, axis=0), number[:, -1:] + 1, np.iinfo(np.int32).max)
    after = np.minimum.accumulate(ends[::-1], axis=0)[::-1][is_new].astype(np.int32)
    return OrderTree(
        node[tries.customer, rank], orders[is_new], np.nonzero(is_new)[1].astype(np.int32), after
    )
