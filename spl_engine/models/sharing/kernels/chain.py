"""The balance equations (S3) of a group's chain, and their solution."""

import numpy as np

from spl_engine.models.sharing.problem import Calls
from spl_engine.numerics.jit import kernel

_TOLERANCE = 1e-11  # The change in all the chances together at which a sweep has settled.
_UNREACHED = 1e-100  # The first guess for a state that no call leads to.
# A site's place in the chain, where it has none of its own.
NO_STOCK, NEVER_EMPTY, OTHER_GROUP = -1, -2, -3


@kernel(allocates=True)
def demand_by_pattern(calls: Calls, place: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """By node, the sites that must be empty for a call to reach it, or -1; by pattern, each site's demand."""
    ahead = np.empty(len(calls.rate), dtype=np.int64)
    demand = np.zeros((1 << count, count))
    by_rank = np.zeros(len(place) + 1, dtype=np.int64)
    for node in range(len(ahead)):
        bit, before = place[calls.site[node]], by_rank[calls.rank[node]]
        ahead[node] = before
        if bit >= 0 and before >= 0:
            demand[before, bit] += calls.rate[node]
            before |= 1 << bit
        by_rank[calls.rank[node] + 1] = -1 if bit < NO_STOCK else before
    for bit in range(count):
        for pattern in range(len(demand)):
            if pattern >> bit & 1:
                for site in range(count):
                    demand[pattern, site] += demand[pattern ^ 1 << bit, site]
    return ahead, demand


@kernel(allocates=True)
def balance_equations(
    levels: np.ndarray, strides: np.ndarray, lead_years: np.ndarray, demand: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By state: its pattern, the rates into it from below and above over the rate out, and a first guess."""
    count = len(levels)
    states = strides[-1] * (levels[-1] + 1)
    pattern, on_order = np.zeros(states, dtype=np.int64), np.zeros(count, dtype=np.int64)
    inflow, guess = np.zeros((states, count, 2)), np.zeros(states)
    likeliest = 0.0
    for state in range(states):
        for site in range(count):
            if on_order[site] == levels[site]:
                pattern[state] |= 1 << site
        out = rising = falling = 0.0
        for site in range(count):
            falling += on_order[site] / lead_years[site]
            if on_order[site] < levels[site]:
                out += demand[pattern[state], site]
                inflow[state, site, 1] = (on_order[site] + 1) / lead_years[site]
            if on_order[site] > 0:
                inflow[state, site, 0] = demand[pattern[state - strides[site]], site]
        # The guess balances each state with those below it, in logarithms.
        highest = -1e300
        for site in range(count):
            if on_order[site] > 0:
                highest = max(highest, guess[state - strides[site]])
        for site in range(count):
            if on_order[site] > 0:
                rising += inflow[state, site, 0] * np.exp(guess[state - strides[site]] - highest)
            inflow[state, site, 0] /= out + falling
            inflow[state, site, 1] /= out + falling
        if state:
            guess[state] = highest + np.log(rising / falling + _UNREACHED)
            likeliest = max(likeliest, guess[state])
        for site in range(count):
            on_order[site] += 1
            if on_order[site] <= levels[site]:
                break
            on_order[site] = 0
    for state in range(states):
        guess[state] = np.exp(guess[state] - likeliest)
    return pattern, inflow, guess


@kernel(fastmath=True)
def gauss_seidel(inflow: np.ndarray, strides: np.ndarray, chance: np.ndarray, most_sweeps: int) -> int:
    """Sweep `chance` towards the steady state. Returns the sweeps made, or one more where it didn't settle."""
    last = len(chance) - 1
    for sweep in range(most_sweeps):
        change = total = 0.0
        for state in range(last + 1):
            now = 0.0
            for site in range(len(strides)):
                now += inflow[state, site, 0] * chance[max(state - strides[site], 0)]
                now += inflow[state, site, 1] * chance[min(state + strides[site], last)]
            change += abs(now - chance[state])
            total += now
            chance[state] = now
        for state in range(last + 1):
            chance[state] /= total
        if change < _TOLERANCE * total:
            return sweep + 1
    return most_sweeps + 1


@kernel
def fill_served(
    calls: Calls, place: np.ndarray, ahead: np.ndarray, chances: np.ndarray, served: np.ndarray
) -> None:
    """Turns `chances` into those that at least a pattern's sites are empty."""
    bit = 1
    while bit < len(chances):
        for pattern in range(len(chances)):
            if not pattern & bit:
                chances[pattern] += chances[pattern | bit]
        bit *= 2
    for node in range(len(served)):
        own, before = place[calls.site[node]], ahead[node]
        if own == OTHER_GROUP:
            continue
        if before < 0 or own == NO_STOCK:
            served[node] = 0.0
        elif own == NEVER_EMPTY:
            served[node] = chances[before]
        else:
            served[node] = max(chances[before] - chances[before | 1 << own], 0.0)
