"""The paper's implicit enumeration: stock vectors by their total, the total with the lowest bound first.

Within a total, a partial vector is dropped by a second bound. Overflow only drains a site, so the chance that a
call finds its first few sites all empty is at least the product of their Erlang losses on their own calls.
That holds for the chain and for the approximation, with any lead times.
"""

from collections.abc import Callable

import numpy as np

from spl_engine.models.sharing.chain import MAX_STATES, Chain, state_count
from spl_engine.models.sharing.kernels.approximation import price_vectors
from spl_engine.models.sharing.kernels.enumeration import Walk, next_vectors
from spl_engine.models.sharing.problem import Part, meets
from spl_engine.models.sharing.search.parameters import MOST_VECTORS, VECTORS_AT_ONCE
from spl_engine.numerics.erlang import loss_table
from spl_engine.numerics.tolerances import TARGET_TOLERANCE

_TIE = 1e-7


class Floors:
    """The least cost (S6) of any stock with a given total: the paper's bound, with every call at its cheapest site.

    `steps` holds, by node, what is lost on the calls that pass it: in cost, and then in each target's share.
    """

    def __init__(self, part: Part) -> None:
        sourcing, calls = part.sourcing, part.calls
        self.part, self.rate = part, part.rate[sourcing.tries.customer]
        # Erlang's formula gives the central share only for one group with one lead time.
        self.pooled = len(sourcing.members) == 1 and bool(calls.complete[0] and calls.one_lead_time[0])
        starts = sourcing.starts[sourcing.first.customer]
        cheapest = np.minimum.reduceat(part.extra_cost, starts) if len(starts) else np.empty(0)
        self.if_served = float(
            (self.rate[starts] * (cheapest if self.pooled else np.minimum(cheapest, 0))).sum()
        )
        load = part.own_rate.sum() * part.lead_years[0]
        self.central = np.zeros(part.most_stock.sum() + 1)
        if self.pooled:
            known = min(part.most_stock.sum(), part.ample.max())
            self.central[: known + 1] = loss_table(load, known)
        by_price = np.argsort(part.holding, kind="stable")
        holding = np.r_[0, np.repeat(part.holding[by_price], part.most_stock[by_price]).cumsum()]
        self.by_total = holding + calls.cost_unserved + (1 - self.central) * self.if_served
        reached = np.outer(1 - self.central, part.reachable)
        self.by_total[(reached < part.problem.targets - 2 * TARGET_TOLERANCE).any(axis=1)] = np.inf

    @property
    def least(self) -> float:
        return max(float(self.by_total.min()), 0.0)

    @property
    def steps(self) -> np.ndarray:
        part, tries = self.part, self.part.sourcing.tries
        is_last = np.diff(tries.customer, append=-1) != 0
        cheapest = part.cheapest_onward if self.pooled else np.minimum(part.cheapest_onward, 0)
        rise = np.where(is_last, 0 if self.pooled else -cheapest, np.roll(cheapest, -1) - cheapest)
        lost = [timely & (is_last | ~np.roll(timely, -1)) for timely in part.problem.timely]
        columns = [rise, *(last_in_time / part.demand for last_in_time in lost)]
        return np.column_stack([part.sourcing.tree.sums(self.rate * column) for column in columns])


class Enumeration:
    """Improves on `best`, which costs `cost` and meets the targets. `bound` holds for the chosen evaluation."""

    def __init__(
        self, part: Part, best: np.ndarray, cost: float, exact: bool, should_stop: Callable[[], bool]
    ) -> None:
        self.part, self.best, self.cost, self._should_stop = part, best, cost, should_stop
        self._floors = Floors(part)
        self._chain = Chain(part, should_stop) if exact else None
        self._unpriced, self._work = np.inf, 0.0
        self.bound = self._floors.least

    @property
    def work(self) -> float:
        return self._work + (self._chain.work if self._chain else 0)

    def within_reach(self) -> bool:
        """Whether the totals that could win hold few enough vectors for the bounds to have a chance."""
        open_totals = np.flatnonzero(self._floors.by_total < self._cutoff)
        ways = np.eye(1, open_totals.max(initial=0) + 1)[0]
        for most in self.part.most_stock:
            ways = np.minimum(np.convolve(ways, np.ones(min(most + 1, len(ways))))[: len(ways)], 1e30)
        return bool(ways[open_totals].sum() <= MOST_VECTORS)

    def run(self, budget: float, on_better: Callable[[np.ndarray], None] = lambda levels: None) -> None:
        floors, part = self._floors, self.part
        steps, order = floors.steps, np.argsort(-part.own_rate, kind="stable")
        for total in np.argsort(floors.by_total, kind="stable"):
            self.bound = max(min(floors.by_total[total], self._unpriced, self.cost), 0.0)
            if floors.by_total[total] >= self._cutoff:
                break
            central = float(floors.central[total])
            walk = Walk(
                order, part.most_stock, np.full(len(order), -1), np.zeros(1, dtype=np.int64), steps,
                (1 - central) * part.reachable - part.problem.targets + 2 * TARGET_TOLERANCE, int(total), central,
                part.cost_unserved + (1 - central) * floors.if_served, self._chain is not None,
            )  # fmt: skip
            while walk.depth[0] >= 0:
                before = self.best
                finished = self._take_batch(walk, budget)
                if self.best is not before:
                    on_better(self.best)
                if not finished:
                    return
        self.bound = max(min(self._unpriced, self.cost), 0.0)

    @property
    def _cutoff(self) -> float:
        return self.cost * (1 - _TIE)

    def _take_batch(self, walk: Walk, budget: float) -> bool:
        vectors, bounds = (
            np.empty((VECTORS_AT_ONCE, len(walk.order)), dtype=np.int64),
            np.empty(VECTORS_AT_ONCE),
        )
        found, work = next_vectors(self.part.calls, walk, self._cutoff, vectors, bounds)
        self._work += work
        if self._chain is None:
            figures = np.empty((found, walk.steps.shape[1]))
            self._work += price_vectors(self.part.calls, vectors[:found], figures)
            settled = np.isfinite(figures[:, 0])
            self._unpriced = min(self._unpriced, bounds[:found][~settled].min(initial=np.inf))
            for row in np.flatnonzero(figures[:, 0] < self.cost):
                self._consider(vectors[row], figures[row])
            return self.work < budget and not self._should_stop()
        for row in np.argsort(bounds[:found], kind="stable"):
            if bounds[row] >= self._cutoff:
                break
            if self.work > budget or self._should_stop():
                return False
            levels = vectors[row]
            served = self._chain.served(levels) if state_count(self.part, levels) <= MAX_STATES else None
            if served is None:
                self._unpriced, self._work = min(self._unpriced, bounds[row]), self._work + 5000
            else:
                self._consider(levels, self.part.figures(levels, served))
        return self.work < budget and not self._should_stop()

    def _consider(self, levels: np.ndarray, figures: np.ndarray) -> None:
        if figures[0] < self._cutoff and meets(figures[1:], self.part.problem.targets):
            self.best, self.cost = levels.copy(), float(figures[0])
