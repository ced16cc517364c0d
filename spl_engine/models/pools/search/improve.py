"""The best plan so far, and the local search that improves it."""

import numpy as np

from spl_engine.models.pools.evaluator import price_layout
from spl_engine.models.pools.kernels.annealing import anneal
from spl_engine.models.pools.kernels.arrays import arrays_of
from spl_engine.models.pools.problem import Layout, Problem
from spl_engine.models.pools.search.parameters import (
    COLD,
    COOLING_STEPS,
    COOLING_WORK,
    HOT,
    LEAST_UNIT_COST,
    LEAST_UNIT_SHARE,
    SLICE_WORK,
    TRIAL_WORK,
)
from spl_engine.models.pools.stock import most_levels, stocked
from spl_engine.numerics.tolerances import ROUNDING
from spl_engine.solving.frames import given_flows, given_open
from spl_engine.solving.plan import Decisions
from spl_engine.solving.run import Run


class LocalSearch:
    """Its effort is counted in trials, not seconds, so that a seed gives the same plan on any machine."""

    def __init__(self, problem: Problem, run: Run, first: Layout) -> None:
        self.problem, self.run = problem, run
        self.arrays, self.terms = arrays_of(problem)
        self.layout, self.plan = first, price_layout(problem, first)
        self.trial_work = TRIAL_WORK + len(problem.pairs.site) + 60 * len(problem.pooling)
        self.usual_trials = min(80 * int(problem.usable.sum()), max(COOLING_WORK // self.trial_work, 50))
        self._random = np.random.default_rng(run.seed)
        unit = float(problem.holding[problem.usable].mean())
        self.unit_cost = max(
            unit, LEAST_UNIT_SHARE * self.cost / max(first.is_open.sum(), 1), LEAST_UNIT_COST
        )
        run.offer(self.plan)

    @property
    def cost(self) -> float:
        return self.plan.total

    def offer(self, layout: Layout) -> None:
        plan = price_layout(self.problem, layout)
        if plan.meets_targets and plan.total < self.cost:
            self.layout, self.plan = layout, plan
            self.run.offer(plan)

    def settle(self, layout: Layout) -> None:
        """Descend from a layout, which need not meet the wait limit."""
        if self.run.remaining and not self.run.stop.is_set():
            self._anneal(self._state_of(layout), 0, 0.0)

    def start_from(self, decisions: Decisions) -> None:
        """Try another plan's sites and assignments, stocked for this problem, unless they break its rules."""
        problem, study = self.problem, self.problem.study
        is_open, flows = given_open(study, decisions), given_flows(study, decisions)
        if is_open is None or flows is None:
            return
        site = np.full(len(study.demand), -1)
        site[flows.row] = flows.site
        if (problem.pairs.to_sites(site[problem.rows]) >= 0).all():
            layout = stocked(problem, (is_open & problem.usable) | study.forced_open, site[problem.rows])
            self.offer(layout)
            self.settle(layout)

    def search(self, trials: int, run: Run | None = None) -> None:
        """Heat the best plan and cool it again."""
        run = run or self.run
        state = self._state_of(self.layout)
        slices = max(COOLING_STEPS, trials * self.trial_work // SLICE_WORK)
        per_site = self.cost / max(self.layout.is_open.sum(), 1)
        for heat in np.geomspace(HOT * self._random.uniform(0.2, 1), COLD, slices) * per_site:
            if self.run.proven or run.should_stop():
                return
            self._anneal(state, max(trials // slices, 1), float(heat))

    def _anneal(self, state: np.ndarray, trials: int, heat: float) -> None:
        best, seed = state.copy(), int(self._random.integers(2**31))
        cost = anneal(self.arrays, self.terms, state, best, trials, heat, self.unit_cost, seed)
        if cost < self.cost * (1 - ROUNDING):
            problem = self.problem
            pair, is_open, level = np.split(best[:-1], np.cumsum([len(problem.rows), len(problem.pool)]))
            self.offer(Layout(is_open > 0, problem.pairs.site[pair], level, int(best[-1])))

    def _state_of(self, layout: Layout) -> np.ndarray:
        problem = self.problem
        level = np.clip(layout.level, problem.least_level, most_levels(problem, layout.is_open))
        stock = np.clip(layout.plant_stock, *problem.plant_range)
        parts = [problem.pairs.to_sites(layout.site), layout.is_open, level, [stock]]
        return np.concatenate(parts).astype(np.int64)
