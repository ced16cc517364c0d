"""Branch and bound on the Lagrangian relaxation: what the trees over sites and over levels share."""

import heapq
import itertools
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from spl_engine.models.design.kernels.relaxation import Limits
from spl_engine.models.design.problem import CLOSED, OPEN, Floats, Problem, Solution
from spl_engine.models.design.search.bound import Relaxation, Relaxed
from spl_engine.models.design.search.effort import CALL, Effort
from spl_engine.models.design.search.parameters import (
    BRANCH_TOLERANCE,
    LEAST_SAVING,
    NODE_PACE,
    NODE_STEPS,
    ROOT_PACE,
    ROOT_STEPS,
)

# A bound is rounded up to a whole cost only well within a float's digits.
_WHOLE_ROUNDING, _LARGEST_WHOLE = 1e-3, 1e9


@dataclass
class Node:
    bound: float
    limits: Limits
    prices: Floats
    depth: int = 0
    split: object = None
    """The site tree's search of the parts, once every site is decided."""
    rounds: int = 0
    """How often it, or a forebear, was expanded with every level decided."""

    def child(self) -> "Node":
        own = self.limits
        limits = own._replace(status=own.status.copy(), lowest=own.lowest.copy(), highest=own.highest.copy())
        return Node(self.bound, limits, self.prices, self.depth + 1, rounds=self.rounds)

    def on_site(self, site: int, open_first: bool) -> list["Node"]:
        opened, closed = self.child(), self.child()
        opened.limits.status[site], closed.limits.status[site] = OPEN, CLOSED
        return [opened, closed] if open_first else [closed, opened]


class Tree(ABC):
    """It grows in instalments: a dive from the node of least bound, and then the next."""

    def __init__(self, problem: Problem, best: Solution | None, prices: Floats | None = None) -> None:
        self.problem, self.best = problem, best
        self.relaxation = Relaxation(problem)
        self.ceiling = _dearest(problem)
        """No solution of this cost or more is wanted."""
        self._floor = np.inf
        self._order = itertools.count()
        self._waiting: list[tuple[float, int, Node]] = []
        if prices is None:
            prices = self.relaxation.first_prices(best)
        self.root = Node(0.0, self.relaxation.limits(), prices)
        self._next: Node | None = self.root

    @property
    def cutoff(self) -> float:
        """A branch whose bound reaches this is dropped."""
        if self.best is None:
            return self.ceiling
        cost = self.best.cost
        return min(self.ceiling, cost - max(BRANCH_TOLERANCE * cost, 0.99 * self.problem.whole_costs))

    @property
    def bound(self) -> float:
        """No solution costs less."""
        bound = min(self._floor, self._least_open(), self.best.cost if self.best else np.inf)
        return (
            float(np.ceil(bound - _WHOLE_ROUNDING))
            if self.problem.whole_costs and bound < _LARGEST_WHOLE
            else bound
        )

    @property
    def done(self) -> bool:
        return self._least_open() >= self.cutoff

    @property
    def node_work(self) -> float:
        """About what a node near the root takes."""
        return NODE_STEPS * self.relaxation.step_work(self.root.limits) + 20 * CALL

    def offer(self, solution: Solution | None) -> None:
        if solution and (self.best is None or solution.cost < self.best.cost * (1 - LEAST_SAVING)):
            self.best = solution

    def grow(self, work: float, effort: Effort) -> None:
        """Expand one node, and more until the work is spent."""
        mark = effort.work + work
        while not self.done:
            node = self._next or heapq.heappop(self._waiting)[2]
            self._next = None
            effort.spend(0, 6 if node.bound < self.cutoff else 0)
            children = self._expand(node, effort) if node.bound < self.cutoff else []
            if not children:
                self._floor = min(self._floor, node.bound)
            elif children[0] is not node:
                self._next = children.pop(0)
            for child in children:
                heapq.heappush(self._waiting, (child.bound, next(self._order), child))
            if not effort.before(mark):
                break

    def fork(self, twin: "Tree") -> None:
        """Hand every other waiting node to an idle tree of the same problem, to grow beside this one."""
        self._waiting.sort()
        twin._waiting, self._waiting = self._waiting[::2], self._waiting[1::2]
        twin._next, twin.best, twin._order = None, self.best, itertools.count(next(self._order))

    def join(self, twin: "Tree") -> None:
        for node in [entry[2] for entry in twin._waiting] + ([twin._next] if twin._next else []):
            heapq.heappush(self._waiting, (node.bound, next(self._order), node))
        twin._waiting, twin._next = [], None
        self._floor = min(self._floor, twin._floor)
        self.offer(twin.best)

    @abstractmethod
    def _expand(self, node: Node, effort: Effort) -> list[Node]:
        """Raise the node's bound, and return what is left of it to search, the most promising first."""

    def _least_open(self) -> float:
        waiting = self._waiting[0][0] if self._waiting else np.inf
        return min(waiting, self._next.bound if self._next else np.inf)

    def _relax(self, node: Node, effort: Effort) -> Relaxed | None:
        """Bound the node and narrow its limits. None where that disposes of it."""
        if not self.relaxation.propagate(node.limits):
            node.bound = np.inf
            return None
        steps, pace = (NODE_STEPS, NODE_PACE) if node.depth else (ROOT_STEPS, ROOT_PACE)
        relaxed = self.relaxation.ascend(node.limits, node.prices, self.cutoff, steps, pace, effort)
        node.bound, node.prices = max(node.bound, relaxed.bound), relaxed.prices
        if node.bound >= self.cutoff:
            return None
        self._floor = min(self._floor, self.cutoff)
        self.relaxation.tighten(node.limits, node.prices, self.cutoff - relaxed.bound)
        return relaxed


def _dearest(problem: Problem) -> float:
    """More than any solution costs."""
    parts = sum(p.holding @ p.highest + p.rate.sum() * p.cost.max(initial=0.0) for p in problem.parts)
    return 1.01 * float(problem.fixed.sum() + parts) + 1.0
