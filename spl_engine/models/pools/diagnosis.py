"""Whether the stock limits allow the wait limit at all, and if not, the least wait that they do allow.

A pool waits least with the plant at its most and every site open that has room for the pool's level. A wait
limit is then a capacity in calls, and what remains is to share the customers between the pools.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from spl_engine.errors import Mend, NoPlanError, counted, listed
from spl_engine.models.pools.problem import Layout, Problem
from spl_engine.models.pools.settings import MOST_UNITS
from spl_engine.models.pools.stock import choose_levels, site_levels, standing, stocked, within_limit
from spl_engine.numerics.tolerances import ROUNDING
from spl_engine.solving.highs import Program, solve_program
from spl_engine.solving.run import Run
from spl_engine.study.study import HOURS_PER_YEAR
from spl_engine.views.text import written

_DIAGNOSIS_SECONDS = 4.0
_PRECISION = 1e-3


@dataclass(frozen=True, eq=False)
class _Fillings:
    """The ways to fill each pool: a level, and the units in all the sites that have room for it."""

    pool: np.ndarray
    level: np.ndarray
    units: np.ndarray


def feasible_layout(problem: Problem, run: Run) -> Layout | None:
    """Any plan that meets the wait limit, or None where there is none. Raises where time runs out first."""
    fillings = _fillings(problem)
    if not within_limit(problem, _captive_waits(problem, fillings)).all():
        return None
    layout: Layout | None = _fullest(problem, fillings)
    if layout is not None and not within_limit(problem, _waits(problem, layout)).all():
        layout, settled = _share_out(problem, fillings, problem.settings.max_wait_hours, run)
        if layout is None and not settled:
            cause = "the search was stopped" if run.stop.is_set() else "time ran out"
            raise NoPlanError(
                f"No plan that meets the wait limit was found before {cause}. The stock limits are tight: "
                "allow more time, more stock or a longer wait."
            )
    return layout and stocked(problem, layout.is_open, layout.site)


def no_plan(problem: Problem, run: Run) -> NoPlanError:
    """Name the pool that holds the wait up, and the least wait that it can reach."""
    fillings, settings = _fillings(problem), problem.settings
    captive = _captive_waits(problem, fillings)
    layout, proven = _least_waiting(problem, fillings, max(settings.max_wait_hours, captive.max()), run)
    waits = _waits(problem, layout)
    worst = int(np.argmax(waits))
    sites = layout.is_open & (problem.pool == worst)
    hours = _rounded_up(float(waits[worst]))
    mends = [
        Mend(f"Allow a wait of {hours:g} h", {"pools.max_wait_hours": hours}),
        *_more_stock(problem, layout),
    ]
    others = [
        f"{problem.pool_label(pool)} at {written(captive[pool], 'hours')} h or more"
        for pool in np.argsort(-captive)
        if pool != worst and not within_limit(problem, captive[pool])
    ]
    where = "its one site" if sites.sum() == 1 else f"each of its {sites.sum():,} sites"
    advice = ", or ".join(
        f"{mend.label[0].lower()}{mend.label[1:]} "
        f"({', '.join(f'{key} = {value:g}' for key, value in mend.settings.items())})"
        for mend in mends
    )
    return NoPlanError(
        f"The stock limits can't meet a mean wait of {settings.max_wait_hours:g} h. The least wait that pool "
        f"{problem.pool_label(worst)} {'can' if proven else 'was found to'} reach is "
        f"{written(waits[worst], 'hours')} h, with {counted(int(layout.level[worst]), 'unit')} at {where} and "
        f"{layout.plant_stock:,} at the plant."
        + (f" Also over the limit: {listed(others, most=5)}." if others else "")
        + f" To get a plan, {advice}.",
        sites=problem.study.sites["id"][sites],
        mends=mends,
    )


def _fillings(problem: Problem) -> _Fillings:
    found = []
    for pool in range(len(problem.pooling)):
        sites = problem.usable & (problem.pool == pool)
        room = problem.most[sites]
        ceiling = problem.most[sites & problem.study.forced_open].min(initial=MOST_UNITS)
        found += [(pool, level, level * (room >= level).sum()) for level in np.unique(room[room <= ceiling])]
    return _Fillings(*np.array(found, dtype=np.int64).reshape(-1, 3).T)


def _wait_at(problem: Problem, fillings: _Fillings, calls: np.ndarray) -> np.ndarray:
    owed = problem.supply.shortfall(
        calls, fillings.units, problem.transit[fillings.pool], problem.plant_range[1]
    )
    return HOURS_PER_YEAR * owed / np.where(calls > 0, calls, 1)


def _waits(problem: Problem, layout: Layout) -> np.ndarray:
    levels = site_levels(problem, layout.is_open, layout.level)
    return standing(problem, problem.loads(layout.site), levels, layout.plant_stock).wait_hours


def _captive_waits(problem: Problem, fillings: _Fillings) -> np.ndarray:
    """By pool, the least wait of the calls that no other pool reaches."""
    pool, starts = problem.pool[problem.pairs.site], problem.pairs.starts[:-1]
    only = np.minimum.reduceat(pool, starts) == np.maximum.reduceat(pool, starts)
    calls = np.bincount(pool[starts][only], problem.calls[only], len(problem.pooling))
    waits = np.where(calls > 0, np.inf, 0.0)
    np.minimum.at(waits, fillings.pool, _wait_at(problem, fillings, calls[fillings.pool]))
    return waits


def _filled(problem: Problem, level: np.ndarray, pool_of_call: np.ndarray | None = None) -> Layout:
    pairs = problem.pairs
    is_open = problem.usable & (problem.most >= level[problem.pool])
    allowed = is_open[pairs.site]
    if pool_of_call is not None:
        allowed &= problem.pool[pairs.site] == pool_of_call[pairs.call]
    return Layout(is_open, pairs.site[pairs.cheapest(allowed)], level, problem.plant_range[1])


def _fullest(problem: Problem, fillings: _Fillings) -> Layout:
    """Every site open, and every call at its cheapest."""
    level = np.full(len(problem.pooling), MOST_UNITS)
    np.minimum.at(level, fillings.pool, fillings.level)
    return _filled(problem, level)


def _capacities(problem: Problem, fillings: _Fillings, hours: float) -> np.ndarray:
    low, high = np.zeros(len(fillings.pool)), np.full(len(fillings.pool), 2 * problem.calls.sum())
    for _ in range(50):
        middle = (low + high) / 2
        meets = _wait_at(problem, fillings, middle) <= hours
        low, high = np.where(meets, middle, low), np.where(meets, high, middle)
    return low


def _share_out(problem: Problem, fillings: _Fillings, hours: float, run: Run) -> tuple[Layout | None, bool]:
    """A layout that waits at most `hours`, and whether the question was settled."""
    pairs, pools, ways = problem.pairs, len(problem.pooling), len(fillings.pool)
    keys, inverse = np.unique(pairs.call * pools + problem.pool[pairs.site], return_inverse=True)
    call, pool = np.divmod(keys, pools)
    room = np.zeros(len(keys), dtype=np.int64)
    np.maximum.at(room, inverse, problem.most[pairs.site])

    def rows(at: np.ndarray, count: int, values: np.ndarray | float = 1.0) -> sparse.csr_array:
        each = np.arange(len(at))
        return sparse.csr_array((np.broadcast_to(values, len(at)), (at, each)), shape=(count, len(at)))

    # A call can't use a pool whose level leaves out all the sites that reach it.
    same_pool = (rows(pool, pools).T @ rows(fillings.pool, pools)).tocoo()
    shuts = (room[same_pool.row] < fillings.level[same_pool.col]).astype(float)
    shut_out = sparse.csr_array((shuts, (same_pool.row, same_pool.col)), shape=same_pool.shape)
    calls, used = len(problem.rows), np.isin(np.arange(pools), fillings.pool)
    matrix = sparse.block_array(
        [
            [rows(call, calls), None],
            [None, rows(fillings.pool, pools)],
            [
                rows(pool, pools, problem.calls[call]),
                rows(fillings.pool, pools, -_capacities(problem, fillings, hours)),
            ],
            [sparse.eye_array(len(keys)), shut_out],
        ]
    )
    program = Program(
        cost=np.zeros(len(keys) + ways),
        matrix=matrix,
        row_lower=np.concatenate([np.ones(calls), used, np.full(pools + len(keys), -np.inf)]),
        row_upper=np.concatenate([np.ones(calls), used, np.zeros(pools), np.ones(len(keys))]),
        upper=1.0,
        integer=True,
    )
    answer = solve_program(program, run, options={"mip_feasibility_tolerance": ROUNDING})
    if answer.x is None:
        return None, answer.status == "infeasible"
    taken, chosen = np.split(answer.x > 0.5, [len(keys)])
    level = np.zeros(pools, dtype=np.int64)
    level[fillings.pool[chosen]] = fillings.level[chosen]
    return _filled(problem, level, pool[taken]), True


def _least_waiting(problem: Problem, fillings: _Fillings, too_short: float, run: Run) -> tuple[Layout, bool]:
    """The layout whose longest wait is least, and whether that is proven."""
    best, proven, side = _fullest(problem, fillings), True, run.side_run(_DIAGNOSIS_SECONDS)
    while (reached := _waits(problem, best).max()) > too_short * (1 + _PRECISION):
        if side.should_stop():
            return best, False
        hours = math.sqrt(reached * too_short)
        layout, settled = _share_out(problem, fillings, hours, side.side_run(_DIAGNOSIS_SECONDS / 6))
        proven &= settled
        if layout is None or _waits(problem, layout).max() >= reached:
            too_short = hours
        else:
            best = layout
    return best, proven


def _more_stock(problem: Problem, layout: Layout) -> list[Mend]:
    """The level that would meet the limit on this layout, where a setting can allow it."""
    settings, own_limits = problem.settings, problem.study.sites["max_stock"].to_numpy()
    free = replace(problem, most=np.full_like(problem.most, MOST_UNITS))
    level = choose_levels(
        free, layout.is_open, problem.loads(layout.site), np.asarray(layout.plant_stock), cheapest=False
    )
    needed = int(level.max())
    levels = site_levels(
        problem, layout.is_open, level if settings.site_stock is None else level * 0 + needed
    )
    if (levels > own_limits).any():
        return []
    changes = {
        f"pools.{name}": needed
        for name in ("site_stock", "max_stock")
        if getattr(settings, name) is not None and getattr(settings, name) < needed
    }
    return [Mend(f"Allow {counted(needed, 'unit')} at each site", changes)] if changes else []


def _rounded_up(hours: float) -> float:
    """To three figures."""
    digits = 2 - math.floor(math.log10(hours))
    return round(math.ceil(hours * 10**digits) / 10**digits, max(digits, 0))
