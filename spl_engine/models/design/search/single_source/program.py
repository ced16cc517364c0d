"""Single sourcing as an integer program, for HiGHS to finish small studies with."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from spl_engine.models.design.instance import Instance
from spl_engine.models.design.problem import CLOSED, OPEN, Ints, Part
from spl_engine.models.design.search.findings import Findings
from spl_engine.models.design.search.parameters import PROGRAM_LEVELS, PROGRAM_NODES, PROGRAM_PAIRS
from spl_engine.models.design.search.start import assigned
from spl_engine.models.design.stock import tangents
from spl_engine.solving.highs import Program, solve_program
from spl_engine.solving.plan import OPTIMAL_GAP
from spl_engine.solving.run import Run


def finish(instance: Instance, findings: Findings, run: Run) -> None:
    problem = instance.problem
    levels = sum(part.highest.sum() for part in problem.parts)
    if problem.pair_count > PROGRAM_PAIRS or levels > PROGRAM_LEVELS or findings.settled:
        return
    program, customer, site = _program(instance)
    merged = instance.location.problem.parts[0]

    def take(values: np.ndarray) -> None:
        taken, main = values[: len(site)] > 0.5, np.zeros(customer.max() + 1, dtype=np.int64)
        main[customer[taken]] = site[taken]
        findings.offer(assigned(instance, main[merged.customer], thrifty=True))

    answer = solve_program(
        program, run, gap=OPTIMAL_GAP / 4, on_solution=take, on_bound=findings.prove,
        options={"mip_max_nodes": PROGRAM_NODES},
    )  # fmt: skip
    if answer.x is not None:
        take(answer.x)
    findings.prove(answer.bound)


class _Builder:
    def __init__(self) -> None:
        self._columns: list[np.ndarray] = []
        self._entries: list[np.ndarray] = []
        self._sides: list[tuple[float, float]] = []
        self._count = 0

    def columns(
        self, cost: ArrayLike, lower: ArrayLike = 0.0, upper: ArrayLike = 1.0, whole: bool = True
    ) -> Ints:
        self._columns.append(np.stack(np.broadcast_arrays(cost, lower, upper, whole)).astype(float))
        self._count += (count := self._columns[-1].shape[1])
        return np.arange(self._count - count, self._count)

    def row(self, *terms: tuple[ArrayLike, ArrayLike], lower: float = -np.inf, upper: float = 0.0) -> None:
        """Each term is columns with their coefficients."""
        for columns, values in terms:
            self._entries.append(
                np.stack(np.broadcast_arrays(len(self._sides), np.atleast_1d(columns), values))
            )
        self._sides.append((lower, upper))

    def program(self) -> Program:
        cost, lower, upper, whole = np.hstack(self._columns)
        rows, columns, values = np.hstack(self._entries)
        shape = len(self._sides), self._count
        matrix = sparse.coo_array((values, (rows.astype(int), columns.astype(int))), shape=shape)
        row_lower, row_upper = np.array(self._sides).T
        return Program(cost, matrix, row_lower, row_upper, lower, upper, whole > 0)


def _program(instance: Instance) -> tuple[Program, Ints, Ints]:
    """The program, and the customer and site of each of its first columns."""
    problem, model, sites = instance.problem, _Builder(), len(instance.problem.fixed)
    keys = [part.customer[part.row].astype(np.int64) * sites + part.site for part in problem.parts]
    pairs, column = np.unique(np.concatenate(keys), return_inverse=True)
    customer, site = np.divmod(pairs, sites)
    model.columns(
        np.bincount(column, np.concatenate([part.cost * part.rate[part.row] for part in problem.parts]))
    )
    is_open = model.columns(problem.fixed, problem.status == OPEN, problem.status != CLOSED)
    model.row((is_open, 1.0), lower=problem.min_sites, upper=problem.max_sites)
    for one in np.unique(customer):
        model.row((np.flatnonzero(customer == one), 1.0), lower=1.0, upper=1.0)
    for part, own in zip(problem.parts, keys, strict=True):
        _add_part(model, part, np.searchsorted(pairs, own), is_open)
    return model.program(), customer, site


def _add_part(model: _Builder, part: Part, serves: Ints, is_open: Ints) -> None:
    met = []
    for site in np.unique(part.site):
        own = slice(part.start[site], part.start[site + 1])
        calls, levels = part.rate[part.row[own]], np.arange(1, part.highest[site] + 1)
        chosen = model.columns(part.holding[site] * levels)
        model.row((chosen, 1.0), (is_open[site], -1.0))
        for pair in serves[own]:
            model.row((pair, 1.0), (chosen, -1.0))
        if part.allowed_misses is None:
            model.row((serves[own], calls), (chosen, -np.minimum(part.capacity[site, levels], calls.sum())))
            continue
        loads, hits = (model.columns(np.zeros(len(levels)), 0.0, np.inf, whole=False) for _ in range(2))
        model.row((loads, 1.0), (serves[own], -calls * ~part.late[own]))
        for level, choice, load, hit in zip(levels.tolist(), chosen, loads, hits, strict=True):
            model.row((load, 1.0), (choice, -calls.sum()))
            for height, slope in tangents(level, float(part.lead_years[site]), float(calls.sum())):
                model.row((hit, 1.0), (choice, -height), (load, -slope))
        met.append((hits, 1.0))
    if part.allowed_misses is not None:
        model.row(*met, lower=part.rate.sum() - part.allowed_misses, upper=np.inf)
