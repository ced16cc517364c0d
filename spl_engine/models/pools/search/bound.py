"""A set of plans, and the lower bound on their cost."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from spl_engine.models.pools.kernels import relaxation
from spl_engine.models.pools.kernels.arrays import Arrays, Terms
from spl_engine.models.pools.kernels.shapes import POOL_TANGENTS, SITE_TANGENTS, Branch, Shapes, Work
from spl_engine.models.pools.kernels.tangents import tabulate
from spl_engine.models.pools.problem import Layout, Problem
from spl_engine.models.pools.search.parameters import EVEN_SHARE, FIRST_PACE, SPLIT_INTO
from spl_engine.numerics.kernels.volume import PACE, Ascent, ascent_from
from spl_engine.numerics.tolerances import SUM_ROUNDING

# A row for each way that a pool may be: so many open `sites`, at a level from `low` to `high`.
SHAPE = np.dtype(
    [(name, np.int64) for name in ("pool", "low", "high", "sites")]
    + [(name, np.float64) for name in ("multiplier", "extra", "weight")]
)


@dataclass(eq=False)
class Node:
    """The plans with a plant's stock from `least_stock` to `most_stock`, one of `shapes` in each pool, each
    site as its `status` says, and no `banned` pair. The rest is where the ascent stands."""

    least_stock: int
    most_stock: int
    shapes: np.ndarray
    status: np.ndarray
    banned: np.ndarray
    prices: np.ndarray
    taken: np.ndarray
    opened: np.ndarray
    bound: float = 0.0
    pace: float = FIRST_PACE

    def child(self, **changes: object) -> Self:
        return replace(self, pace=max(self.pace, FIRST_PACE), **changes)  # type: ignore[arg-type]


class Relaxation:
    """No plan's fixed and transport cost is below `floor`. So a share of that cost, `trust`, may be swapped for
    the same share of the floor, which shrinks what the relaxation gains by opening sites in part (P9).

    Nodes share arrays, so it gives a node new ones and changes none in place.
    """

    def __init__(self, problem: Problem, arrays: Arrays, terms: Terms, floor: float, trust: float) -> None:
        self.problem, self.terms, self._assured = problem, terms, floor * trust
        self.arrays = arrays._replace(
            fixed=arrays.fixed * (1 - trust), pair_cost=arrays.pair_cost * (1 - trust)
        )
        self._order = arrays.site_pairs.copy()

    def root(self, layout: Layout, cost: float) -> Node:
        """All plans, priced so that the calls just pay for the given one."""
        problem, pairs = self.problem, self.problem.pairs
        chosen = pairs.to_sites(layout.site)
        fixed, loads = self.arrays.fixed[layout.site], problem.loads(layout.site)[layout.site]
        prices = self.arrays.pair_cost[chosen] + fixed * problem.calls / loads
        prices += max(cost - self._assured - prices.sum(), 0) * problem.calls / problem.calls.sum() / 2
        taken = np.zeros(len(pairs.site), dtype=np.float32)
        taken[chosen] = 1
        status = np.where(problem.usable, problem.study.forced_open, -1).astype(np.int8)
        banned = np.empty(0, dtype=np.int64)
        least, most = problem.plant_range
        return Node(
            least, most, self._all_shapes(), status, banned, prices, taken, layout.is_open.astype(float)
        )

    def _all_shapes(self) -> np.ndarray:
        problem = self.problem
        edges = np.unique([*range(7), *(2 ** np.arange(3, 25))])
        rows = []
        for pool in range(len(problem.pooling)):
            room = problem.most[problem.usable & (problem.pool == pool)]
            rows.append((pool, -1, -1, 0, 0, 0, 0))
            lows = np.unique(np.clip(edges, problem.least_level, room.max())) if len(room) else edges[:0]
            for low, high in zip(lows, [*(lows[1:] - 1), *lows[-1:]], strict=True):
                rows += [(pool, low, high, count + 1, 0, 0, 0) for count in range((room >= low).sum())]
        return np.array(rows, dtype=SHAPE)

    def allowed(self, node: Node) -> np.ndarray:
        allowed = node.status[self.arrays.pair_site] >= 0
        allowed[node.banned] = False
        return allowed

    def tighten(self, node: Node, cutoff: float, steps: int) -> None:
        """Raise the node's bound, and drop the shapes that can't cost less than `cutoff`."""
        branch = self._branch(node)
        if branch is not None:
            must_open = self.problem.by_pool(node.status > 0)[node.shapes["pool"]]
            node.shapes = node.shapes[node.shapes["sites"] >= must_open]
        if branch is None or not np.bincount(node.shapes["pool"], minlength=len(self.problem.pooling)).all():
            node.bound = np.inf
            return
        shapes = self._indexed(node.shapes)
        work = self._work(shapes)
        terms = self.terms._replace(least_stock=int(node.least_stock), most_stock=int(node.most_stock))
        taken, node.opened = node.taken.astype(float) * branch.allowed, node.opened.copy()
        ascent, room = self._ascent(node, branch, taken), cutoff - self._assured
        tabulate(self.arrays, terms, shapes, branch, work)
        unit = room / self.arrays.calls.sum()
        bound = relaxation.ascend(
            self.arrays, terms, shapes, branch, work, ascent, taken, node.opened, room, unit, steps
        )
        node.prices, node.pace = ascent.multipliers, float(ascent.state[PACE])
        node.bound = cutoff if bound >= room else max(node.bound, bound + self._assured)
        node.taken = taken.astype(np.float32)
        for name in ("multiplier", "extra", "weight"):
            node.shapes[name] = getattr(shapes, name)
        node.shapes = node.shapes[np.isfinite(shapes.extra)]

    def _ascent(self, node: Node, branch: Branch, taken: np.ndarray) -> Ascent:
        """It goes on from the node's running mean. A call with one site left needs no price."""
        calls = self.arrays.calls
        scale = (EVEN_SHARE + (1 - EVEN_SHARE) * calls / calls.mean()) * ~branch.bound_to
        ascent = ascent_from(node.prices, scale, len(calls), node.pace)
        ascent.direction[:] = 1 - np.add.reduceat(taken, self.arrays.call_starts[:-1])
        return ascent

    def _branch(self, node: Node) -> Branch | None:
        """Also opens each site that is some call's last. None where a call has no site left."""
        a, allowed = self.arrays, self.allowed(node)
        call, site = a.pair_call[allowed], a.pair_site[allowed]
        choices = np.bincount(call, minlength=len(a.calls))
        if not choices.all():
            return None
        starts = np.cumsum(choices) - choices
        node.status = node.status.copy()
        node.status[site[starts[choices == 1]]] = 1
        pool, pools = a.pool[site], len(a.transit)
        captive = np.minimum.reduceat(pool, starts) == np.maximum.reduceat(pool, starts)
        reached = pd.unique(call * pools + pool)
        return Branch(
            status=node.status,
            allowed=allowed,
            bound_to=choices == 1,
            least_load=np.bincount(pool[starts], a.calls * captive, pools),
            most_load=np.bincount(reached % pools, a.calls[reached // pools], pools) * (1 + SUM_ROUNDING),
            reach=np.bincount(site, a.calls[call], len(a.fixed)),
        )

    def _indexed(self, rows: np.ndarray) -> Shapes:
        begins = (np.diff(rows["pool"], prepend=-1) != 0) | (np.diff(rows["low"], prepend=-2) != 0)
        sizes = np.diff(self.arrays.pool_starts)[rows["pool"][begins]]
        return Shapes(
            band=np.cumsum(begins) - 1,
            band_starts=np.append(np.flatnonzero(begins), len(rows)),
            band_rows=np.append(0, np.cumsum(sizes)),
            pool_starts=np.searchsorted(rows["pool"], np.arange(len(self.arrays.transit) + 1)),
            extra=np.zeros(len(rows)),
            **{name: rows[name].copy() for name in ("low", "high", "sites", "multiplier", "weight")},
        )

    def _work(self, shapes: Shapes) -> Work:
        sites, pairs, rows = len(self.arrays.fixed), len(self._order), shapes.band_rows[-1]
        return Work(
            site_lines=np.empty((rows, SITE_TANGENTS + 1, 3)),
            pool_lines=np.empty((len(shapes.low), POOL_TANGENTS + 1, 3)),
            order=self._order,
            sums=np.empty((pairs + sites, 3)),
            ends=np.zeros(sites, dtype=np.int64),
            cursor=np.zeros((rows, 2), dtype=np.int64),
            site_value=np.zeros(sites),
            site_load=np.zeros(sites),
            ranking=np.zeros(sites, dtype=np.int64),
            value=np.zeros(len(shapes.low)),
            taken=np.zeros(pairs),
            opened=np.zeros(sites),
        )


def narrow_bands(node: Node, least_weight: float) -> bool:
    """Split each range of levels that the bound leans on, since a range is priced at its kindest."""
    shapes = node.shapes
    band = shapes["pool"] * (shapes["low"].max() + 2) + shapes["low"]
    wide = np.isin(band, band[(shapes["high"] > shapes["low"]) & (shapes["weight"] >= least_weight)])
    if not wide.any():
        return False
    parts = [shapes[~wide]]
    width = shapes["high"][wide] - shapes["low"][wide] + 1
    for piece in range(SPLIT_INTO):
        part = shapes[wide]
        part["high"] = part["low"] + width * (piece + 1) // SPLIT_INTO - 1
        part["low"] += width * piece // SPLIT_INTO
        part["weight"] /= np.minimum(width, SPLIT_INTO)
        parts.append(part[part["low"] <= part["high"]])
    shapes = np.concatenate(parts)
    node.shapes = shapes[np.lexsort((shapes["sites"], shapes["low"], shapes["pool"]))]
    return True
