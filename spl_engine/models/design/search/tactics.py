"""The ways in which a search can spend a round: on its bound, or on its best solution."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from spl_engine.models.design.problem import Problem, Solution
from spl_engine.models.design.search import improve
from spl_engine.models.design.search.effort import Effort
from spl_engine.models.design.search.parameters import LANES
from spl_engine.models.design.search.site_tree import SiteTree
from spl_engine.models.design.search.split import Split

Job = Callable[[Effort], Solution | None]


class Tactic(ABC):
    def __init__(self) -> None:
        self.due = 0.0
        """Its next turn, on a clock that runs slower for it the more it gains."""
        self._gain = self._work = 0.0

    @property
    def bound(self) -> float:
        return 0.0

    @property
    def gain_rate(self) -> float:
        """How fast it has lately been closing the gap."""
        return self._gain / self._work if self._work else 0.0

    def record(self, gain: float, work: float) -> None:
        self._gain, self._work = 0.7 * self._gain + gain, 0.7 * self._work + work

    @abstractmethod
    def useful(self, best: Solution | None) -> bool: ...

    @abstractmethod
    def jobs(self, best: Solution | None, work: float) -> list[Job]:
        """Jobs that can run side by side, each of about this much work."""

    @abstractmethod
    def collect(self) -> Solution | None:
        """Take in what its jobs found."""


class Branching(Tactic):
    """Grow the tree over the sites."""

    def __init__(self, tree: SiteTree, twin: SiteTree) -> None:
        super().__init__()
        self._tree, self._twin = tree, twin

    @property
    def bound(self) -> float:
        return self._tree.bound

    def useful(self, best: Solution | None) -> bool:
        return not self._tree.done

    def jobs(self, best: Solution | None, work: float) -> list[Job]:
        self._tree.fork(self._twin)
        return [partial(tree.grow, work) for tree in (self._tree, self._twin)]

    def collect(self) -> Solution | None:
        self._tree.join(self._twin)
        return self._tree.best


class PartBounds(Tactic):
    """Grow a tree for each part, with the fixed costs shared out as at the root."""

    def __init__(self, tree: SiteTree) -> None:
        super().__init__()
        self._split = Split(tree.relaxation, tree.problem.status, tree.root.prices, tree.best)
        self._spent = np.zeros(len(tree.problem.parts))

    @property
    def bound(self) -> float:
        return self._split.bound

    def useful(self, best: Solution | None) -> bool:
        return bool(self._split.unfinished())

    def jobs(self, best: Solution | None, work: float) -> list[Job]:
        self._split.know(best)
        parts = sorted(self._split.unfinished(), key=lambda index: self._spent[index])
        return [partial(self._grow, parts[lane::LANES], work) for lane in range(LANES)]

    def _grow(self, parts: list[int], work: float, effort: Effort) -> None:
        for place, index in enumerate(parts):
            if effort.before(work):
                before = effort.work
                self._split.grow(index, (work - before) / min(len(parts) - place, 3), effort)
                self._spent[index] += effort.work - before

    def collect(self) -> Solution | None:
        return self._split.solution()


@dataclass
class _Lane:
    solution: Solution
    random: np.random.Generator
    patches: list[list[improve.Patch]] = field(default_factory=list)
    barren: set[int] = field(default_factory=set)


class NeighbourhoodSearch(Tactic):
    """Solve neighbourhoods of `smallest` to `largest` sites afresh, for one part at a time or for all."""

    def __init__(
        self, problem: Problem, random: np.random.Generator, smallest: int, largest: int, *, by_part: bool
    ) -> None:
        super().__init__()
        self._problem, self._random, self._by_part = problem, random, by_part
        self._smallest, self._largest = smallest, largest
        self._lanes: list[_Lane] = []
        self._barren: set[int] = set()

    def useful(self, best: Solution | None) -> bool:
        return best is not None and (self._smallest <= 3 or best.is_open.sum() >= self._smallest)

    def jobs(self, best: Solution | None, work: float) -> list[Job]:
        assert best is not None
        self._lanes = [_Lane(best, random) for random in self._random.spawn(LANES)]
        return [partial(self._improve, number, work) for number in range(LANES)]

    def _improve(self, number: int, work: float, effort: Effort) -> None:
        problem, lane = self._problem, self._lanes[number]
        # Each lane has parts of its own, where there are enough, so that their patches don't collide.
        parts = range(len(problem.parts))[number::LANES] or range(1)
        while effort.before(work):
            part = int(lane.random.choice(parts)) if self._by_part else None
            size = round(self._smallest * (self._largest / self._smallest) ** lane.random.random())
            neighbourhood = improve.somewhere(problem, lane.solution, part, size, lane.random, effort)
            if (key := neighbourhood.fingerprint(lane.solution)) in self._barren or key in lane.barren:
                continue
            patches, exhausted = improve.solve(problem, lane.solution, neighbourhood, lane.random, effort)
            if better := improve.patched(problem, lane.solution, patches):
                lane.patches.append(patches)
                lane.solution = better
            elif exhausted:
                lane.barren.add(key)

    def collect(self) -> Solution | None:
        lanes = sorted(self._lanes, key=lambda lane: lane.solution.cost)
        best = lanes[0].solution
        for patches in (patches for lane in lanes[1:] for patches in lane.patches):
            best = improve.patched(self._problem, best, patches) or best
        self._barren.update(*(lane.barren for lane in lanes))
        return best
