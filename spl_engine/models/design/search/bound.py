"""The Lagrangian relaxation (D6) of a problem, ready to be solved under any limits."""

from dataclasses import dataclass

import numpy as np

from spl_engine.models.design.kernels import relaxation
from spl_engine.models.design.kernels.ascent import Averages, ascend
from spl_engine.models.design.kernels.knapsack import Offers, Ranking
from spl_engine.models.design.kernels.relaxation import Blocks, Choice, Limits
from spl_engine.models.design.problem import CLOSED, FREE, OPEN, Floats, Problem, Solution
from spl_engine.models.design.search.effort import Effort
from spl_engine.models.design.search.parameters import FIRST_PENALTY, FIRST_PRICE, LEAST_SCALE
from spl_engine.numerics.kernels.volume import BEST, ascent_from
from spl_engine.numerics.tolerances import SUM_ROUNDING, TRIFLE


@dataclass(frozen=True)
class Relaxed:
    bound: float
    prices: Floats
    """Each row's price for a call, then each part's penalty for a miss."""
    means: Averages


class Relaxation:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        parts, sites = problem.parts, len(problem.fixed)
        self.row_start = np.cumsum([0] + [len(part.rate) for part in parts], dtype=np.int64)
        self.blocks = _blocks(problem, self.row_start)
        rows, size = len(self.blocks.rate), sites * len(parts)
        longest = int(np.diff(self.blocks.start).max()) + 3
        floats, indices = np.zeros((8, longest)), np.zeros((2, longest), dtype=np.int32)
        self._offers = Offers(floats[0], floats[1], indices[0], indices[1], floats[2], floats[3])
        self._ranking = Ranking(*floats[4:])
        self.choice = Choice(
            site_value=np.zeros(sites),
            is_open=np.zeros(sites, dtype=np.bool_),
            order=np.arange(sites, dtype=np.int64),
            value=np.zeros(size),
            level=np.zeros(size, dtype=np.int64),
            load=np.zeros(size),
            misses=np.zeros(size),
            last_gain=np.zeros(size),
            gradient=np.zeros(rows + len(parts)),
            level_values=np.zeros(max(part.capacity.shape[1] for part in parts)),
        )
        self._slope = np.zeros(len(parts))
        self._only = np.zeros(rows, dtype=np.int64)
        self._cheapest = np.full(rows, np.inf)
        np.minimum.at(self._cheapest, self.blocks.row, self.blocks.cost)
        blocks = self.blocks
        timely, late = blocks.late_start - blocks.start[:-1], blocks.start[1:] - blocks.late_start
        pooled = np.repeat(blocks.allowed_misses >= 0, sites)
        levels = np.concatenate([part.highest for part in parts])
        effort = np.where(pooled, 4 * timely + 15 * levels * np.sqrt(levels), 2 * timely + 4 * levels)
        self._work_by_block = (np.where(blocks.holding > 0, effort, timely) + late / 6 + 20).reshape(
            -1, sites
        )

    def limits(self) -> Limits:
        lowest = np.concatenate([part.lowest for part in self.problem.parts])
        highest = np.concatenate([part.highest for part in self.problem.parts])
        loads = np.zeros(len(lowest)), np.full(len(lowest), np.inf)
        return Limits(self.problem.status.copy(), lowest, highest, *loads)

    def first_prices(self, solution: Solution | None) -> Floats:
        """Prices that spread some of a known solution's cost over the calls. Too low is better than too high."""
        problem, rate = self.problem, self.blocks.rate
        prices, penalties = self._cheapest.copy(), np.zeros(len(problem.parts))
        fixed = problem.fixed[solution.is_open].sum() if solution else problem.fixed.mean()
        for index, part in enumerate(problem.parts):
            rows = slice(self.row_start[index], self.row_start[index + 1])
            own = part.holding.mean()
            if solution:
                own = solution.supplies[index].cost - part.rate @ prices[rows]
            prices[rows] += FIRST_PRICE * (own / part.rate.sum() + fixed / rate.sum())
            if part.allowed_misses is not None:
                penalties[index] = FIRST_PENALTY * own / part.allowed_misses
        return np.concatenate([prices, penalties])

    def part_prices(self, prices: Floats, index: int) -> Floats:
        rows = prices[self.row_start[index] : self.row_start[index + 1]]
        return np.append(rows, prices[self.row_start[-1] + index])

    def propagate(self, limits: Limits) -> bool:
        return bool(relaxation.propagate(self.blocks, limits, self._only))

    def ascend(
        self, limits: Limits, prices: Floats, cutoff: float, steps: int, pace: float, effort: Effort
    ) -> Relaxed:
        """Raise the bound from these prices, until it reaches `cutoff` or the steps run out."""
        means = Averages(np.zeros(len(limits.status)), *np.zeros((4, len(limits.lowest))))
        ascent = ascent_from(prices, self._scale(prices), len(self.blocks.rate), pace)
        taken = ascend(
            self.blocks, limits, ascent._replace(gradient=self.choice.gradient), float(cutoff), steps, self.choice,
            self._offers, self._ranking, means, self._slope, effort.halt,
        )  # fmt: skip
        effort.spend(taken * self.step_work(limits), 10)
        return Relaxed(float(ascent.state[BEST]), ascent.multipliers, means)

    def step_work(self, limits: Limits) -> float:
        live = (limits.highest.reshape(self._work_by_block.shape) > 0) & (limits.status != CLOSED)
        return float(self._work_by_block[live].sum()) + 2 * len(self.choice.gradient)

    def evaluate(self, limits: Limits, prices: Floats, slack: float = 0.0) -> float:
        """The bound at these prices. It fills `choice`."""
        return float(
            relaxation.relax(self.blocks, limits, prices, slack, self.choice, self._offers, self._ranking)
        )

    def tighten(self, limits: Limits, prices: Floats, slack: float) -> None:
        """Rule out each level and each state of a site that would raise the bound by more than `slack` (D11)."""
        self.evaluate(limits, prices, slack)
        decided = (limits.status == FREE) & (np.abs(self.choice.site_value - self.thresholds(limits)) > slack)
        limits.status[decided] = np.where(self.choice.is_open[decided], OPEN, CLOSED)

    def thresholds(self, limits: Limits) -> Floats | float:
        """For each site of the last choice, the value of what would make way for it, or take its place."""
        problem, value, is_open = self.problem, self.choice.site_value, self.choice.is_open
        if problem.min_sites == 0 and problem.max_sites >= len(value):
            return 0.0
        free, count = limits.status == FREE, is_open.sum()
        last_in = value[free & is_open].max(initial=-np.inf if count >= problem.max_sites else 0.0)
        first_out = value[free & ~is_open].min(initial=np.inf if count <= problem.min_sites else 0.0)
        return np.where(is_open, first_out, last_in)

    def _scale(self, prices: Floats) -> Floats:
        """How far each price moves for a unit of gradient: further, the more it has had to rise."""
        rate, rows = self.blocks.rate, len(self.blocks.rate)
        margin = np.maximum(prices[:rows] - self._cheapest, 0.0)
        typical = np.add.reduceat(margin * rate, self.row_start[:-1])
        typical += LEAST_SCALE * typical.mean() + TRIFLE
        floor = np.repeat(typical / np.add.reduceat(rate, self.row_start[:-1]), np.diff(self.row_start))
        allowed = self.blocks.allowed_misses
        penalty = np.where(allowed > 0, 0.3 * typical / np.maximum(allowed, SUM_ROUNDING) ** 2, 0.0)
        return np.concatenate([(margin + 0.5 * floor) / rate, penalty])


def _blocks(problem: Problem, row_start: np.ndarray) -> Blocks:
    parts, sites = problem.parts, len(problem.fixed)
    start = np.cumsum(np.concatenate([[0], *(np.diff(part.start) for part in parts)]), dtype=np.int64)
    late = np.concatenate([np.bincount(part.site[part.late], minlength=sites) for part in parts])
    widths = np.repeat([part.capacity.shape[1] for part in parts], sites)
    return Blocks(
        rate=np.concatenate([part.rate for part in parts]),
        start=start,
        late_start=start[1:] - late,
        row=np.concatenate([part.row + int(first) for part, first in zip(parts, row_start, strict=False)]),
        cost=np.concatenate([part.cost for part in parts]),
        holding=np.concatenate([part.holding for part in parts]),
        lead=np.concatenate([part.lead_years for part in parts]),
        capacity_start=np.cumsum(widths, dtype=np.int64) - widths,
        capacity=np.concatenate([part.capacity.ravel() for part in parts]),
        allowed_misses=np.array([-1.0 if p.allowed_misses is None else p.allowed_misses for p in parts]),
        row_start=row_start,
        fixed=problem.fixed,
        min_sites=int(problem.min_sites),
        max_sites=int(problem.max_sites),
    )
