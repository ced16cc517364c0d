"""Local search: kick the sites, a level or the plant's stock, let the customers settle, and keep what pays.

A state is one vector: each call's pair, whether each site is open, each pool's level, and the plant's stock.
A pool over its wait limit pays a penalty that rises until it has shed enough calls.
"""

import math

import numpy as np

from spl_engine.models.pools.kernels.arrays import Arrays, Terms, plant_cost, shortfall
from spl_engine.models.pools.kernels.site_moves import move_sites, open_neighbour, pick
from spl_engine.numerics.jit import inner, kernel
from spl_engine.numerics.kernels.arrays import copy_into
from spl_engine.numerics.tolerances import TRIFLE

# Rows of the working figures, by site and by pool.
LOAD, COST, SLOPE, SLOPE_OUT, EXCESS, UNITS, PENALTY = range(7)
_RIVALS = 3  # A spare row by site.
_HARD = 1e9  # Times the scale of costs: a penalty that nothing outweighs.
_GAIN = 1e-7  # The least saving that counts.
_MOST_SWEEPS, _MOST_RISES, _MOST_RELEVELS, _PENALTY_RISE = 50, 24, 6, 2.5
# A draw below each of these kicks the sites, one call, or a pool's level. One above them kicks the plant's stock.
_SITE_KICK, _CALL_KICK, _LEVEL_KICK = 0.65, 0.72, 0.9
# The chances of what may go with a kick.
_PLANT_TOO, _LEVELS_TOO, _RESTOCK_TOO = 0.1, 0.35, 0.2
_LEVEL_MOVES, _NEIGHBOUR_HELPS, _NEIGHBOUR_SOFTENS = 0.85, 0.4, 0.5


@inner
def _site_cost(
    terms: Terms, load: float, level: int, transit: float, empty: float, holding: float
) -> tuple[float, float]:
    short, slope = shortfall(terms, load, level, transit, empty)
    lead_time, weight = transit + empty * terms.delay, holding + terms.loan_cost
    return holding * (level - load * lead_time) + weight * short, weight * slope - holding * lead_time


@inner
def _pool_cost(
    terms: Terms, load: float, units: int, transit: float, empty: float, penalty: float
) -> tuple[float, float, float, float]:
    """The cost, the least that a call adds to it, the most that one takes off, and the backorders too many."""
    owed, slope = shortfall(terms, load, units, transit, empty)
    weight = terms.backorder_cost - terms.loan_cost
    excess = max(owed - terms.wait_limit * load, 0.0) if load > TRIFLE else 0.0
    pressure = penalty * (slope - terms.wait_limit) if excess > 0 else 0.0
    slope_in = weight * (slope if weight >= 0 else transit + empty * terms.delay)
    return weight * owed + penalty * excess, slope_in + pressure, max(weight, 0.0) * slope + pressure, excess


@inner
def _refresh_pool(
    a: Arrays, terms: Terms, state: np.ndarray, site: np.ndarray, pool: np.ndarray, w: int
) -> float:
    """Work out one pool's figures from its sites' loads, and return its cost."""
    opened = len(a.calls)
    level, empty = state[opened + len(a.fixed) + w], terms.utilisation ** float(state[-1])
    total, load, units = 0.0, 0.0, 0
    for at in range(a.pool_starts[w], a.pool_starts[w + 1]):
        v = a.pool_sites[at]
        if state[opened + v]:
            site[COST, v], site[SLOPE, v] = _site_cost(
                terms, site[LOAD, v], level, a.transit[w], empty, a.holding[v]
            )
            total += site[COST, v]
            load += site[LOAD, v]
            units += level
    pool[LOAD, w], pool[UNITS, w] = load, units
    pool[COST, w], pool[SLOPE, w], pool[SLOPE_OUT, w], pool[EXCESS, w] = _pool_cost(
        terms, load, units, a.transit[w], empty, pool[PENALTY, w]
    )
    return total + pool[COST, w]


@inner
def _refresh(a: Arrays, terms: Terms, state: np.ndarray, site: np.ndarray, pool: np.ndarray) -> float:
    """The costs of stock, loans and backorders, with penalties."""
    total = plant_cost(terms, state[-1])
    for w in range(len(a.transit)):
        total += _refresh_pool(a, terms, state, site, pool, w)
    return total


@inner
def _relevel(
    a: Arrays, terms: Terms, state: np.ndarray, site: np.ndarray, pool: np.ndarray, hard: float
) -> bool:
    """Give each pool its cheapest level that meets the wait limit. Returns whether any changed."""
    changed = False
    for w in range(len(a.transit)):
        at, most = len(a.calls) + len(a.fixed) + w, -1
        for v in a.pool_sites[a.pool_starts[w] : a.pool_starts[w + 1]]:
            if state[len(a.calls) + v] and (most < 0 or a.most[v] < most):
                most = a.most[v]
        pool[PENALTY, w] = hard
        if most < 0:
            continue
        before = state[at]
        best = state[at] = min(before, most)
        least_cost, step, turns = _refresh_pool(a, terms, state, site, pool, w), -1, 0
        while turns < 2:
            state[at] = min(max(best + step, terms.least_level), most)
            cost = _refresh_pool(a, terms, state, site, pool, w) if state[at] != best else np.inf
            if cost < least_cost - _GAIN:
                best, least_cost, step, turns = state[at], cost, step * 2, 0
            elif abs(step) > 1:
                step = step // abs(step)
            else:
                step, turns = -step, turns + 1
        state[at] = best
        changed |= best != before
    return changed


@inner
def _restock_plant(a: Arrays, terms: Terms, state: np.ndarray, site: np.ndarray, pool: np.ndarray) -> bool:
    before = best = state[-1]
    least_cost, step, turns = _refresh(a, terms, state, site, pool), -1, 0
    while turns < 2:
        state[-1] = min(max(best + step, terms.least_stock), terms.most_stock)
        cost = _refresh(a, terms, state, site, pool) if state[-1] != best else np.inf
        if cost < least_cost - _GAIN:
            best, least_cost, step, turns = state[-1], cost, step * 2, 0
        elif abs(step) > 1:
            step = step // abs(step)
        else:
            step, turns = -step, turns + 1
    state[-1] = best
    return best != before


@inner(forceinline=True)
def _move_call(
    a: Arrays, terms: Terms, state: np.ndarray, site: np.ndarray, pool: np.ndarray, pair: int, empty: float
) -> bool:
    """Move a call to this pair's site, if that pays."""
    j, v, levels = a.pair_call[pair], a.pair_site[pair], len(a.calls) + len(a.fixed)
    u, calls = a.pair_site[state[j]], a.calls[j]
    w, x = a.pool[v], a.pool[u]
    change = a.pair_cost[pair] - a.pair_cost[state[j]]
    slope = site[SLOPE, v] - site[SLOPE, u] + (pool[SLOPE, w] - pool[SLOPE_OUT, x] if w != x else 0.0)
    # Costs are convex in the loads, so the slopes rule out nearly every move.
    if change + calls * slope > -_GAIN:
        return False
    left = max(site[LOAD, u] - calls, 0.0)
    gains = _site_cost(terms, site[LOAD, v] + calls, state[levels + w], a.transit[w], empty, a.holding[v])
    loses = _site_cost(terms, left, state[levels + x], a.transit[x], empty, a.holding[u])
    change += gains[0] + loses[0] - site[COST, v] - site[COST, u]
    if w != x:
        fuller, emptier = pool[LOAD, w] + calls, max(pool[LOAD, x] - calls, 0.0)
        into = _pool_cost(terms, fuller, int(pool[UNITS, w]), a.transit[w], empty, pool[PENALTY, w])
        out = _pool_cost(terms, emptier, int(pool[UNITS, x]), a.transit[x], empty, pool[PENALTY, x])
        change += (into[0] - pool[COST, w]) + (out[0] - pool[COST, x])
        if change < -_GAIN:
            pool[LOAD, w], pool[LOAD, x] = fuller, emptier
            pool[COST, w], pool[SLOPE, w], pool[SLOPE_OUT, w], pool[EXCESS, w] = into
            pool[COST, x], pool[SLOPE, x], pool[SLOPE_OUT, x], pool[EXCESS, x] = out
    if change < -_GAIN:
        site[LOAD, v], site[LOAD, u] = site[LOAD, v] + calls, left
        site[COST, v], site[SLOPE, v] = gains
        site[COST, u], site[SLOPE, u] = loses
        state[j] = pair
    return change < -_GAIN


@inner
def _shift(
    a: Arrays, terms: Terms, state: np.ndarray, site: np.ndarray, pool: np.ndarray, held: int
) -> float:
    """Move calls, all but the one `held`, while any move pays. Returns the whole cost, with penalties."""
    empty = terms.utilisation ** float(state[-1])
    _refresh(a, terms, state, site, pool)
    for _ in range(_MOST_SWEEPS):
        moved = False
        for v in a.pool_sites:
            if state[len(a.calls) + v]:
                for at in range(a.site_starts[v], a.site_starts[v + 1]):
                    if a.pair_call[a.site_pairs[at]] != held:
                        moved |= _move_call(a, terms, state, site, pool, a.site_pairs[at], empty)
        if not moved:
            break
    return _load_sites(a, state, site) + _refresh(a, terms, state, site, pool)


@inner
def _load_sites(a: Arrays, state: np.ndarray, site: np.ndarray) -> float:
    """Work out the sites' loads, and return the fixed and transport cost."""
    spent = 0.0
    for v in range(len(a.fixed)):
        site[LOAD, v] = 0.0
        spent += a.fixed[v] * state[len(a.calls) + v]
    for j in range(len(a.calls)):
        site[LOAD, a.pair_site[state[j]]] += a.calls[j]
        spent += a.pair_cost[state[j]]
    return spent


@inner
def _settle(
    a: Arrays,
    terms: Terms,
    state: np.ndarray,
    site: np.ndarray,
    pool: np.ndarray,
    held: int,
    hard: float,
    ceiling: float,
) -> float:
    """Bring every pool within its limit and descend. Gives up, with inf, once the cost passes `ceiling`."""
    for _ in range(_MOST_RISES):
        cost, over = _shift(a, terms, state, site, pool, held), False
        for w in range(len(a.transit)):
            if pool[EXCESS, w] > 0:
                over = True
                pool[PENALTY, w] = min(_PENALTY_RISE * pool[PENALTY, w], hard)
        if not over or cost > ceiling:
            break
    for _ in range(_MOST_RELEVELS):
        changed = _relevel(a, terms, state, site, pool, hard)
        changed |= _restock_plant(a, terms, state, site, pool)
        cost = _load_sites(a, state, site) + _refresh(a, terms, state, site, pool)
        if not changed or cost > ceiling:
            break
        cost = _shift(a, terms, state, site, pool, held)
    for w in range(len(a.transit)):
        if pool[EXCESS, w] > 0:
            return np.inf
    return cost


@inner(forceinline=True)
def _trade_levels(a: Arrays, terms: Terms, state: np.ndarray, pool: np.ndarray, v: int, soft: float) -> None:
    """Site v's pool holds less and sheds calls, and perhaps a neighbour holds more to take them."""
    opened, levels = len(a.calls), len(a.calls) + len(a.fixed)
    for step in (-1, 1):
        w = a.pool[v]
        if step < 0 or np.random.random() < _NEIGHBOUR_HELPS:
            level = max(state[levels + w] + step * (np.random.random() < _LEVEL_MOVES), terms.least_level)
            for u in a.pool_sites[a.pool_starts[w] : a.pool_starts[w + 1]]:
                level = min(level, a.most[u]) if state[opened + u] else level
            state[levels + w] = level
        if step > 0 and np.random.random() < _NEIGHBOUR_SOFTENS:
            pool[PENALTY, w] = soft
        v = open_neighbour(a, state, v)


@inner
def _kick(
    a: Arrays,
    terms: Terms,
    state: np.ndarray,
    site: np.ndarray,
    pool: np.ndarray,
    scale: float,
    most_spent: float,
) -> tuple[bool, int]:
    """Make one random change. Returns whether it is worth settling, and the call to hold where it was put."""
    opened, held = len(a.calls), -1
    v, kind = a.pool_sites[pick(len(a.pool_sites))], np.random.random()
    if kind < _SITE_KICK:
        move_sites(a, state, v, scale, site[_RIVALS])
    elif kind < _CALL_KICK:
        pair = pick(len(a.pair_call))
        v, held = a.pair_site[pair], a.pair_call[pair]
        state[opened + v], state[held] = 1, pair
    else:
        v = a.pair_site[state[pick(opened)]]
    if _load_sites(a, state, site) > most_spent:
        return False, held
    if kind > _LEVEL_KICK or np.random.random() < _PLANT_TOO:
        step = int((3 / (1 - terms.utilisation)) ** np.random.random()) * (2 * pick(2) - 1)
        state[-1] = min(max(state[-1] + step, terms.least_stock), terms.most_stock)
    _relevel(a, terms, state, site, pool, scale * _HARD)
    soft = scale * 2.0 ** (4 * np.random.random() - 1)
    if _CALL_KICK <= kind < _LEVEL_KICK or np.random.random() < _LEVELS_TOO:
        _trade_levels(a, terms, state, pool, v, soft)
        if np.random.random() < _RESTOCK_TOO:
            _restock_plant(a, terms, state, site, pool)
    _refresh(a, terms, state, site, pool)
    for w in range(len(a.transit)):
        if pool[EXCESS, w] > 0:
            pool[PENALTY, w] = soft
    return True, held


@kernel(allocates=True)
def anneal(
    a: Arrays,
    terms: Terms,
    current: np.ndarray,
    best: np.ndarray,
    trials: int,
    heat: float,
    scale: float,
    seed: int,
) -> float:
    """Settle `current`, then try kicks, taking a loss of about `heat`. Returns the cost of `best`, which it fills.

    `scale` is about the cost of a unit for a year. Only a state that meets the wait limit has a finite cost.
    """
    np.random.seed(seed)
    site, pool = np.zeros((4, len(a.fixed))), np.zeros((7, len(a.transit)))
    hard, state = scale * _HARD, np.zeros(len(current), np.int64)
    cost = least_cost = spent = sites = np.inf
    for trial in range(-2, trials):
        copy_into(current, state)
        ceiling = cost - heat * math.log(1 - np.random.random()) if trial >= 0 else cost
        made, held = True, len(state)
        if trial < 0:
            # First as it stands, and then with the pools free to trade calls.
            _load_sites(a, state, site)
            for w in range(len(a.transit)):
                pool[PENALTY, w] = hard if trial == -2 else scale
        else:
            # A change near one site can't save much more stock than a few sites hold.
            slack = 2 * scale + min(3 / sites, 1) * (cost - spent) if cost < np.inf else np.inf
            made, held = _kick(a, terms, state, site, pool, scale, spent + slack + ceiling - cost)
        if made:
            settled = _settle(a, terms, state, site, pool, held, hard, ceiling + 3 * scale)
            if settled < ceiling:
                cost, spent, sites = settled, _load_sites(a, state, site), 0.0
                for v in a.pool_sites:
                    sites += state[len(a.calls) + v]
                copy_into(state, current)
                if cost < least_cost:
                    least_cost = cost
                    copy_into(state, best)
    return least_cost
