"""HiGHS on sparse arrays, obeying a run's time limit and Stop even where HiGHS itself does not."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import highspy
import numpy as np
from scipy import sparse

from spl_engine.numerics.tolerances import SOLVER_ROUNDING
from spl_engine.solving.deadline import in_background, wait_for
from spl_engine.solving.run import Run

_GRACE_SECONDS = 0.15
_STATUS = highspy.HighsModelStatus


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise `cost @ x + offset`, where `row_lower <= matrix @ x <= row_upper`. Scalars broadcast."""

    cost: np.ndarray
    matrix: Any
    row_lower: np.ndarray | float
    row_upper: np.ndarray | float
    lower: np.ndarray | float = 0.0
    upper: np.ndarray | float = math.inf
    integer: np.ndarray | bool = False
    offset: float = 0.0


@dataclass
class Answer:
    """`bound` is a true lower bound, -inf where there is none. Only a solved LP has `duals`, by row."""

    status: Literal["optimal", "infeasible", "stopped"] = "stopped"
    x: np.ndarray | None = None
    objective: float = math.inf
    bound: float = -math.inf
    duals: np.ndarray | None = None


def solve_program(
    program: Program,
    run: Run,
    *,
    start: np.ndarray | None = None,
    gap: float = SOLVER_ROUNDING,
    time_limit: float = math.inf,
    on_solution: Callable[[np.ndarray], None] | None = None,
    on_bound: Callable[[float], None] | None = None,
    options: dict[str, Any] | None = None,
) -> Answer:
    """Solve in a thread, which is left to end by itself if it overstays. Callbacks run in the caller's."""
    if run.should_stop() or _out_of_range(program):
        return Answer()
    seconds = min(time_limit, run.remaining)
    settings = {"time_limit": seconds, "mip_rel_gap": gap, "random_seed": run.seed % 2**31} | (options or {})
    solver = _Solver(program, settings, start)
    deadline, told = time.monotonic() + seconds, Answer()

    def tell() -> None:
        latest = solver.answer
        if on_solution and latest.x is not None and latest.x is not told.x:
            told.x = latest.x
            on_solution(told.x)
        if on_bound and latest.bound > told.bound:
            told.bound = latest.bound
            on_bound(told.bound)

    # Not a daemon: tearing Python down under a running HiGHS aborts the process.
    job, thread = in_background("HiGHS", solver.run, daemon=False)
    try:
        wait_for([job], lambda: run.should_stop() or time.monotonic() > deadline, tell)
    finally:
        solver.interrupted.set()
    thread.join(_GRACE_SECONDS)
    if job.done():
        job.result()
    if solver.answer.status == "stopped":
        run.should_stop()
    return Answer(**vars(solver.answer))


def _out_of_range(program: Program) -> bool:
    """HiGHS refuses such a coefficient, and takes such a cost as infinite, which would make its bound false."""
    entries = np.abs(sparse.csc_array(program.matrix).data)
    return bool(entries.max(initial=0) >= 1e15 or np.abs(program.cost).max(initial=0) >= 1e20)


class _Solver:
    def __init__(self, program: Program, options: dict[str, Any], start: np.ndarray | None) -> None:
        self._program, self._options, self._start_values = program, options, start
        self._is_mip = bool(np.any(program.integer))
        self.answer, self.interrupted = Answer(), threading.Event()

    def run(self) -> None:
        highs = self._prepare()
        highs.run()
        self.answer = self._read(highs)

    def _prepare(self) -> highspy.Highs:
        highs = highspy.Highs()
        # One thread each: HiGHS's own pool is shared by the process, and its search hardly uses it.
        for name, value in ({"output_flag": False, "threads": 1} | self._options).items():
            highs.setOptionValue(name, value)
        pass_program(highs, self._program)
        if self._start_values is not None:
            values = np.asarray(self._start_values, dtype=float)
            highs.setSolution(len(values), np.arange(len(values), dtype=np.int32), values)
        if self._is_mip:
            highs.cbMipInterrupt.subscribe(self._on_mip_step)
            highs.cbMipImprovingSolution.subscribe(self._on_solution)
        else:
            highs.cbIpmInterrupt.subscribe(self._on_step)
        return highs

    def _on_step(self, event: Any) -> None:
        if self.interrupted.is_set():
            event.interrupt()

    def _on_mip_step(self, event: Any) -> None:
        if math.isfinite(event.data_out.mip_dual_bound):
            self.answer.bound = max(self.answer.bound, event.data_out.mip_dual_bound)
        self._on_step(event)

    def _on_solution(self, event: Any) -> None:
        found = event.data_out
        self.answer = Answer(
            "stopped", np.array(found.mip_solution), found.objective_function_value, self.answer.bound
        )

    def _read(self, highs: highspy.Highs) -> Answer:
        status, info, solution = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
        if status in (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible):
            return Answer("infeasible", bound=math.inf)
        if status == _STATUS.kModelEmpty:
            rows_hold = np.all(np.asarray(self._program.row_lower) <= 0) and np.all(
                np.asarray(self._program.row_upper) >= 0
            )
            offset = self._program.offset
            return (
                Answer("optimal", np.empty(0), offset, offset)
                if rows_hold
                else Answer("infeasible", bound=math.inf)
            )
        answer = Answer("optimal" if status == _STATUS.kOptimal else "stopped")
        if info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible:
            answer.x, answer.objective = np.array(solution.col_value), info.objective_function_value
        if self._is_mip and math.isfinite(info.mip_dual_bound):
            answer.bound = info.mip_dual_bound
        elif answer.status == "optimal":
            answer.bound, answer.duals = answer.objective, np.array(solution.row_dual)
        return answer


def pass_program(highs: highspy.Highs, program: Program) -> None:
    matrix = sparse.csc_array(program.matrix)
    matrix.sum_duplicates()
    rows, columns = matrix.shape

    def spread(values: Any, count: int, dtype: type = np.float64) -> np.ndarray:
        return np.ascontiguousarray(np.broadcast_to(values, count), dtype=dtype)

    status = highs.passModel(
        columns, rows, matrix.nnz, int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize),
        program.offset, spread(program.cost, columns), spread(program.lower, columns),
        spread(program.upper, columns), spread(program.row_lower, rows), spread(program.row_upper, rows),
        matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data.astype(np.float64),
        spread(program.integer, columns, np.int32),
    )  # fmt: skip
    if status == highspy.HighsStatus.kError:
        raise ValueError("HiGHS refused the program: a coefficient is too large or not a number.")
