"""Timed solves of a design: by the engine, by the paper's formulation in HiGHS, and by spopt."""

import math
import tempfile
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import highspy
import numpy as np
import pulp

import spl_engine
from spl_engine.files.exports import export_formulation
from spl_engine.models import MODELS
from spl_engine.solving.plan import Plan
from spl_engine.solving.run import Progress
from spl_engine.study.study import Study


@dataclass
class Trace:
    """Each better cost and each higher bound, with its time in seconds."""

    costs: list[tuple[float, float]] = field(default_factory=list)
    bounds: list[tuple[float, float]] = field(default_factory=list)
    seconds: float = 0.0

    def note(self, seconds: float, cost: float | None, bound: float | None) -> None:
        self.seconds = seconds
        if cost is not None and cost < self.cost:
            self.costs.append((seconds, cost))
        if bound is not None and self.bound < bound < math.inf:
            self.bounds.append((seconds, bound))

    @property
    def cost(self) -> float:
        return self.costs[-1][1] if self.costs else math.inf

    @property
    def bound(self) -> float:
        return self.bounds[-1][1] if self.bounds else 0.0

    @property
    def gap(self) -> float:
        return max(1 - self.bound / self.cost, 0.0)

    def seconds_to(self, cost: float) -> float:
        return next((when for when, found in self.costs if found <= cost * (1 + 1e-4)), math.inf)

    def __str__(self) -> str:
        found = f"{self.cost:,.0f}, gap {self.gap:.2%}" if self.costs else "no plan"
        return f"{found}, {self.seconds:.1f} s"


def by_engine(
    study: Study, time_limit: float, seed: int = 0, enough: Callable[[Trace], object] = lambda _: False
) -> tuple[Plan, Trace]:
    """The clock covers all of `solve`, but not the one-off compiling."""
    MODELS["design"].compile()
    trace, stop, started = Trace(), threading.Event(), time.perf_counter()

    def hear(progress: Progress) -> None:
        trace.note(time.perf_counter() - started, progress.plan and progress.plan.total, progress.lower_bound)
        if enough(trace):
            stop.set()

    plan = spl_engine.solve(study, time_limit=time_limit, seed=seed, stop=stop, on_progress=hear)
    trace.note(time.perf_counter() - started, plan.total, plan.lower_bound)
    return plan, trace


def by_formulation(study: Study, time_limit: float) -> Trace:
    """The clock leaves out the time that PuLP takes to build the model, which favours it."""
    highs, trace = highspy.Highs(), Trace()
    for option, value in {"output_flag": False, "threads": 1, "time_limit": float(time_limit)}.items():
        highs.setOptionValue(option, value)
    with tempfile.TemporaryDirectory() as folder:
        export_formulation(study, "design", path := Path(folder) / "model.mps")
        highs.readModel(str(path))

    def hear(event: highspy.HighsCallbackEvent) -> None:
        trace.note(
            time.perf_counter() - started, event.data_out.mip_primal_bound, event.data_out.mip_dual_bound
        )

    highs.cbMipImprovingSolution.subscribe(hear)
    highs.cbMipInterrupt.subscribe(hear)
    started = time.perf_counter()
    highs.run()
    info = highs.getInfo()
    trace.note(time.perf_counter() - started, info.objective_function_value, info.mip_dual_bound)
    return trace


def by_spopt(cost: np.ndarray, demand: np.ndarray, sites: int, time_limit: float) -> str:
    """The p-median problem, from costs by site and customer. The clock covers building its model too."""
    from spopt.locate import PMedian

    started = time.perf_counter()
    model = PMedian.from_cost_matrix(cost.T, demand, p_facilities=sites)
    model.problem.solve(pulp.HiGHS(msg=False, timeLimit=time_limit, threads=1))
    found = model.problem.sol_status in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible)
    total = f"{pulp.value(model.problem.objective):,.0f}" if found else "no plan"
    return f"{total}, {time.perf_counter() - started:.1f} s"
