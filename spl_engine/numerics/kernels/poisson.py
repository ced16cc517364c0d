"""Sums over a Poisson count N, compiled: (N1) and (N2) of docs/internals/numerics.md."""

import math

import numpy as np

from spl_engine.numerics.jit import inner

_DEVIATIONS, _SPARE_TERMS = 9, 12  # Terms further than this from the mean are lost in a float's rounding.
_LARGE_MEAN = 200  # Up to here, sums start at 0. Further on, exp(−mean) would come near underflow.


@inner(forceinline=True)
def _first_term(mean: float) -> tuple[int, float]:
    """The least count whose chance matters, and that chance."""
    if mean <= _LARGE_MEAN:
        return 0, math.exp(-mean)
    first = int(mean - _DEVIATIONS * math.sqrt(mean))
    return first, math.exp(first * math.log(mean) - mean - math.lgamma(first + 1.0))


@inner(forceinline=True)
def sums(mean: float, level: int, ratio: float) -> tuple[float, float, float, float]:
    """P(N = level), P(N > level), E(N − level)⁺, and the sum of P(N = n) · ratio^(level − n) up to the level."""
    first, chance = _first_term(mean)
    last = (
        level
        if level <= _SPARE_TERMS
        else min(level, int(mean + _DEVIATIONS * math.sqrt(mean) + _SPARE_TERMS))
    )
    edge = below = left = discounted = 0.0
    for count in range(first, last + 1):
        edge, below, left = chance, below + chance, left + (level - count) * chance
        discounted = discounted * ratio + chance
        chance *= mean / (count + 1)
    if last < level:
        return 0.0, 0.0, 0.0, discounted * ratio ** float(level - last)
    return edge, max(1 - below, 0.0), max(mean - level + left, 0.0), discounted


@inner
def tail(mean: float, level: int) -> tuple[float, float]:
    """P(N ≥ level), and its derivative in the mean, P(N = level − 1). The level is 1 or more."""
    edge, above, _, _ = sums(max(mean, 0.0), level - 1, 0.0)
    return above, edge


@inner
def fill_chances(mean: float, chances: np.ndarray) -> None:
    """P(N = n), for each n that `chances` has room for."""
    first, chance = _first_term(mean)
    for count in range(len(chances)):
        chances[count] = 0.0
        if count >= first:
            chances[count] = chance
            chance *= mean / (count + 1)
