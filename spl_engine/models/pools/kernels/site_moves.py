"""Random changes to the open sites of a state, led by fixed and transport costs alone."""

import numpy as np

from spl_engine.models.pools.kernels.arrays import Arrays
from spl_engine.numerics.jit import inner

_NO_SITE = -1
_NEIGHBOUR_TRIES, _NEAREST_SITES = 24, 40
_NOISE = 0.6  # The most that chance adds to a site's cost, as a share of it.
_DROP_SPARE = 0.8  # The chance that spare sites are dropped.


@inner
def pick(count: int) -> int:
    return int(np.random.random() * count)


@inner
def open_neighbour(a: Arrays, state: np.ndarray, v: int) -> int:
    """Another open site that reaches one of this site's calls, or the site itself where none turns up."""
    count = a.site_starts[v + 1] - a.site_starts[v]
    for _ in range(_NEIGHBOUR_TRIES if count else 0):
        j = a.pair_call[a.site_pairs[a.site_starts[v] + pick(count)]]
        first, choices = a.call_starts[j], a.call_starts[j + 1] - a.call_starts[j]
        u = a.pair_site[first + pick(pick(choices) + 2) % choices]
        if u != v and state[len(a.calls) + u]:
            return u
    return v


@inner
def _cheapest_open(a: Arrays, state: np.ndarray, j: int, but: int) -> int:
    for pair in range(a.call_starts[j], a.call_starts[j + 1]):
        if state[len(a.calls) + a.pair_site[pair]] and a.pair_site[pair] != but:
            return pair
    return _NO_SITE


@inner
def _close(a: Arrays, state: np.ndarray, v: int) -> None:
    if not a.forced[v]:
        state[len(a.calls) + v] = 0
        for at in range(a.site_starts[v], a.site_starts[v + 1]):
            j = a.pair_call[a.site_pairs[at]]
            if state[j] == a.site_pairs[at]:
                state[j] = _cheapest_open(a, state, j, v)


@inner
def _open(a: Arrays, state: np.ndarray, v: int, rivals: np.ndarray) -> None:
    """Take the calls that it serves cheapest, and mark the sites that it shares calls with."""
    state[len(a.calls) + v] = 1
    for at in range(a.site_starts[v], a.site_starts[v + 1]):
        pair = a.site_pairs[at]
        j = a.pair_call[pair]
        if state[j] != _NO_SITE:
            rivals[a.pair_site[state[j]]] += 1
        if state[j] == _NO_SITE or pair < state[j]:
            state[j] = pair


@inner
def _best_cover(a: Arrays, state: np.ndarray, j: int, shunned: int, unit_cost: float) -> int:
    """The site for an unserved call that costs least, with some noise, for each unserved call that it reaches."""
    best, least = shunned, np.inf
    for option in range(a.call_starts[j], min(a.call_starts[j + 1], a.call_starts[j] + _NEAREST_SITES)):
        v = a.pair_site[option]
        cost, covered = a.fixed[v] + unit_cost, 0
        for at in range(a.site_starts[v], a.site_starts[v + 1]):
            pair = a.site_pairs[at]
            if state[a.pair_call[pair]] == _NO_SITE:
                cost, covered = cost + a.pair_cost[pair], covered + 1
        cost *= (1 + _NOISE * np.random.random()) / covered
        if cost < least and v != shunned:
            best, least = v, cost
    return best


@inner
def _pays_its_way(a: Arrays, state: np.ndarray, v: int, cost: float) -> bool:
    for at in range(a.site_starts[v], a.site_starts[v + 1]):
        pair = a.site_pairs[at]
        if state[a.pair_call[pair]] == pair:
            other = _cheapest_open(a, state, a.pair_call[pair], v)
            cost -= np.inf if other == _NO_SITE else a.pair_cost[other] - a.pair_cost[pair]
            if cost < 0:
                return True
    return False


@inner
def move_sites(a: Arrays, state: np.ndarray, v: int, unit_cost: float, rivals: np.ndarray) -> None:
    """Open or close a site and close a few near it, cover the calls left over, and drop what is then spare."""
    for u in range(len(rivals)):
        rivals[u] = 0
    near = shunned = v
    closing = pick(2) + pick(2) * pick(3)
    was_open = state[len(a.calls) + v]
    if was_open:
        _close(a, state, v)
    else:
        _open(a, state, v, rivals)
    for _ in range(closing):
        u = open_neighbour(a, state, near)
        if u != v:
            _close(a, state, u)
            near, shunned = (u if pick(2) else near), (shunned if was_open else u)
    offset = pick(len(a.calls))
    for at in range(len(a.calls)):
        j = at + offset - (len(a.calls) if at + offset >= len(a.calls) else 0)
        if state[j] == _NO_SITE:
            _open(a, state, _best_cover(a, state, j, shunned, unit_cost), rivals)
    # A site may be open only to hold stock for its pool, so it is not always dropped.
    if np.random.random() < _DROP_SPARE:
        for at in range(len(rivals)):
            u = (at + offset) % len(rivals)
            if rivals[u] and u != v and not _pays_its_way(a, state, u, a.fixed[u] + unit_cost):
                _close(a, state, u)
