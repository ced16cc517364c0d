"""A base-stock level against a Poisson number of units on order, whose mean is `load`. All broadcast."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc, gammaincc, gammainccinv, gammaln, ndtri, xlogy

from spl_engine.numerics.tolerances import TARGET_TOLERANCE


def probability(count: ArrayLike, load: ArrayLike) -> np.ndarray:
    """P(N = count)."""
    count, load = np.asarray(count, dtype=float), np.asarray(load, dtype=float)
    return np.exp(xlogy(count, load) - load - gammaln(count + 1))


def fill_rate(load: ArrayLike, level: ArrayLike) -> np.ndarray:
    """P(N < level): the share of calls that find a unit on the shelf."""
    level = np.asarray(level, dtype=float)
    return np.where(level > 0, gammaincc(np.maximum(level, 1), load), 0.0)


def capacity(level: ArrayLike, target: ArrayLike) -> np.ndarray:
    """The largest load at which a level meets a fill rate. A target of 0 is met at any load."""
    level, target = np.asarray(level, dtype=float), np.asarray(target, dtype=float)
    return np.where(target > 0, np.where(level > 0, gammainccinv(np.maximum(level, 1), target), 0.0), np.inf)


def least_level(load: ArrayLike, target: ArrayLike) -> np.ndarray:
    """The least level that meets a fill rate below 1. It is 1 at a load of 0: a call still needs a unit."""
    load, target = np.broadcast_arrays(np.asarray(load, dtype=float), np.asarray(target, dtype=float))
    needed = np.maximum(target - TARGET_TOLERANCE, np.finfo(float).tiny)
    level = np.maximum(np.floor(load + ndtri(needed) * np.sqrt(load)), 1)
    while (spare := fill_rate(load, level - 1) >= needed).any():
        level = level - spare
    while (short := fill_rate(load, level) < needed).any():
        level = level + short
    return np.where(target > 0, level, 0).astype(np.int64)


def backorders(load: ArrayLike, level: ArrayLike) -> np.ndarray:
    """E(N − level)⁺."""
    load, level = np.asarray(load, dtype=float), np.asarray(level, dtype=float)
    at_least = np.where(level > 0, gammainc(np.maximum(level, 1), load), 1.0)
    return np.maximum(load * at_least - level * gammainc(level + 1, load), 0.0)


def on_hand(load: ArrayLike, level: ArrayLike) -> np.ndarray:
    """E(level − N)⁺."""
    load, level = np.asarray(load, dtype=float), np.asarray(level, dtype=float)
    return np.maximum(level * fill_rate(load, level) - load * fill_rate(load, level - 1), 0.0)
