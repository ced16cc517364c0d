"""The master problem over a pool, for HiGHS: relaxed for its prices, and whole for a plan."""

import math
from collections.abc import Callable

import numpy as np
from scipy import optimize, sparse

from spl_engine.models.contracts.search.column_pool import ColumnPool, total_cost
from spl_engine.models.contracts.search.parameters import REFERENCE_ROWS, ROWS_AT_A_TIME, SOFTNESS
from spl_engine.numerics.tolerances import ROUNDING, SOLVER_ROUNDING
from spl_engine.solving.highs import Program, solve_program
from spl_engine.solving.run import Run

_ROW_SCALE = 1e3  # Keeps HiGHS's tolerances far below any wait that matters.
_FEASIBILITY = 1e-7


def _money_scale(pool: ColumnPool) -> float:
    return float(np.abs(pool.extra_cost).mean()) or 1.0 if pool.entries else 1.0


def best_prices(
    pool: ColumnPool, low: np.ndarray, high: np.ndarray, run: Run
) -> tuple[np.ndarray, float] | None:
    """The prices between `low` and `high` that give the pool its highest Lagrangian value, and that value.

    With many customers, only the dearest rows start in the program, and others join it when broken.
    """
    change, one_each, money = pool.change.tocsr(), pool.one_each(), _money_scale(pool)
    cost, base_cost = pool.extra_cost + low @ change, total_cost(pool.base) - low @ pool.room
    rows = np.argsort(-low, kind="stable")[:ROWS_AT_A_TIME]
    while True:
        overrun = -sparse.eye_array(len(rows))
        program = Program(
            np.concatenate([cost, (high - low)[rows] / _ROW_SCALE]) / money,
            sparse.block_array([[change[rows] * _ROW_SCALE, overrun], [one_each, None]]),
            -math.inf,
            np.concatenate([pool.room[rows] * _ROW_SCALE, np.ones(one_each.shape[0])]),
        )
        answer = solve_program(program, run, options={"presolve": "off"})
        if answer.duals is None or answer.x is None:
            return None
        excess = change @ answer.x[: len(cost)] - pool.room
        excess[rows] = 0
        if not (broken := np.flatnonzero(excess > ROUNDING)).size:
            prices = low.copy()
            prices[rows] += np.maximum(-answer.duals[: len(rows)], 0) * _ROW_SCALE * money
            return prices, base_cost + answer.objective * money
        rows = np.append(rows, broken[np.argsort(-excess[broken])][:ROWS_AT_A_TIME])


def smoothed_prices(
    pool: ColumnPool, start: np.ndarray, low: np.ndarray, high: np.ndarray
) -> tuple[np.ndarray, float]:
    """Nearly `best_prices`, for a pool too long for the simplex method: each item's minimum is made soft."""
    money, unit, by_entry = _money_scale(pool), high.mean(), pool.change.T
    softness, items = SOFTNESS * money, len(pool.base)

    def regrets(prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        extra, least = pool.extra_cost + by_entry @ prices, np.zeros(items)
        np.minimum.at(least, pool.item, extra)
        return extra - least[pool.item], least

    def loss(scaled: np.ndarray) -> tuple[float, np.ndarray]:
        regret, least = regrets(scaled * unit)
        weight = np.exp(-regret / softness)
        total = np.exp(least / softness) + np.bincount(pool.item, weight, items)
        value = (least - softness * np.log(total)).sum() - (scaled * unit - start) @ pool.room
        slope = pool.change @ (weight / total[pool.item]) - pool.room
        return -value / money, -slope * unit / money

    box = optimize.Bounds(low / unit, high / unit)
    found = optimize.minimize(
        loss, start / unit, jac=True, bounds=box, method="L-BFGS-B", options={"maxfun": 150}
    )
    prices = np.maximum(found.x * unit, 0)
    return prices, total_cost(pool.base) + regrets(prices)[1].sum() - prices @ pool.room


def binding_rows(pool: ColumnPool, prices: np.ndarray) -> np.ndarray:
    """The rows that some choice could break while keeping each of the few dearest."""
    change, rows = pool.change.tocsr(), np.arange(len(pool.room))
    order = np.argsort(pool.item, kind="stable")
    starts = np.flatnonzero(np.diff(pool.item[order], prepend=-1))

    def worst(matrix: np.ndarray) -> np.ndarray:
        return np.maximum(np.maximum.reduceat(matrix, starts, axis=1), 0).sum(axis=1)

    dense = change.toarray()[:, order]
    rows = rows[worst(dense) > pool.room]
    for reference in rows[np.argsort(-prices[rows], kind="stable")][:REFERENCE_ROWS]:
        if reference in rows and (size := dense[reference] @ dense[reference]) > 0:
            factor = np.maximum(dense[rows] @ dense[reference] / size, 0)
            reach = factor * pool.room[reference] + worst(dense[rows] - np.outer(factor, dense[reference]))
            rows = rows[(reach > pool.room[rows]) | (rows == reference)]
    return rows


def best_choice(
    pool: ColumnPool,
    rows: np.ndarray,
    start: np.ndarray | None,
    run: Run,
    *,
    gap: float,
    nodes: int,
    on_choice: Callable[[np.ndarray], object],
) -> float:
    """Tell `on_choice` of the entries of each better plan, and return a bound on the pool's plans."""
    one_each, money = pool.one_each(), _money_scale(pool)
    program = Program(
        pool.extra_cost / money,
        sparse.vstack([pool.change.tocsr()[rows] * _ROW_SCALE, one_each]),
        -math.inf,
        np.concatenate([pool.room[rows] * _ROW_SCALE, np.ones(one_each.shape[0])]),
        upper=1.0,
        integer=True,
        offset=total_cost(pool.base) / money,
    )

    def tell(x: np.ndarray) -> None:
        on_choice(np.flatnonzero(x > 0.5))

    options = {"mip_max_nodes": nodes, "mip_feasibility_tolerance": _FEASIBILITY, "mip_allow_restart": False}
    options |= {f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")}
    answer = solve_program(program, run, start=start, gap=gap, on_solution=tell, options=options)
    if answer.x is not None:
        tell(answer.x)
    return (answer.bound - SOLVER_ROUNDING) * money
