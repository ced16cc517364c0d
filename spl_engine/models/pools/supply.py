"""The plant's line, and the units on order that it leaves a site or a pool with. Times are in years.

An order that finds the plant empty waits an exponential time, so a stream's units on order are Poisson for
the transit plus, with the chance that the plant is empty, a geometric number. Every sum is in closed form.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammainc, gammaincc

from spl_engine.numerics import poisson

_NEVER_EMPTY = 1e-14
_UNDERFLOW = 1e-250
_LEAST_QUEUE = 1e-100
_LOST_IN_ROUNDING = 1e-17  # A term's share of its sum.


@dataclass(frozen=True)
class PlantSupply:
    """An M/M/1 line that faces `calls` a year. `stock` is its base-stock level. All arguments broadcast."""

    utilisation: float
    calls: float
    exact: bool = True

    @property
    def delay(self) -> float:
        """The mean wait of an order that finds the plant empty."""
        return self._queue / self.calls if self.calls > 0 else 0.0

    @property
    def _queue(self) -> float:
        return self.utilisation / (1 - self.utilisation)

    @property
    def ample_stock(self) -> int:
        """A level beyond which more stock at the plant changes no wait that a float can hold."""
        return math.ceil(math.log(_NEVER_EMPTY) / math.log(self.utilisation)) if self.delay else 0

    def empty(self, stock: ArrayLike) -> np.ndarray:
        return self.utilisation ** np.asarray(stock, dtype=float)

    def plant_backorders(self, stock: ArrayLike) -> np.ndarray:
        return self._queue * self.empty(stock)

    def plant_on_hand(self, stock: ArrayLike) -> np.ndarray:
        return np.maximum(np.asarray(stock) - self._queue * (1 - self.empty(stock)), 0.0)

    def lead_time(self, transit: ArrayLike, stock: ArrayLike) -> np.ndarray:
        return np.asarray(transit) + self.empty(stock) * self.delay

    def shortfall(
        self, calls: ArrayLike, level: ArrayLike, transit: ArrayLike, stock: ArrayLike
    ) -> np.ndarray:
        """E(N − level)⁺ of (P1), where N is the units on order of a stream of `calls` a year."""
        calls, level = np.asarray(calls, dtype=float), np.asarray(level, dtype=float)
        if not self.exact:
            return poisson.backorders(calls * self.lead_time(transit, stock), level)
        on_the_road, queued = calls * np.asarray(transit), calls * self.delay
        beyond = gammainc(level + 1, on_the_road) + _discounted_below(on_the_road, queued, level)
        return poisson.backorders(on_the_road, level) + self.empty(stock) * queued * beyond


def _discounted_below(mean: np.ndarray, queued: np.ndarray, level: np.ndarray) -> np.ndarray:
    """The sum of P(X = x) · r^(level − x) up to the level, for Poisson X and the ratio r of a geometric mean."""
    mean, queued, level = np.broadcast_arrays(mean, np.maximum(queued, _LEAST_QUEUE), level)
    tilted = mean + mean / queued
    head = gammaincc(level + 1, tilted)
    closed = head > _UNDERFLOW
    total = np.zeros(mean.shape)
    total[closed] = np.exp(
        np.log(head[closed]) + (mean / queued)[closed] - (level * np.log1p(1 / queued))[closed]
    )
    # Where that form underflows, the terms fall quickly from the last one down.
    tilted, count = tilted[~closed], level[~closed]
    term = poisson.probability(count, mean[~closed])
    series = term.copy()
    while (term > _LOST_IN_ROUNDING * series).any():
        term = term * count / tilted
        series += term
        count = np.maximum(count - 1, 0)
    total[~closed] = series
    return total
