"""Reserved stock where calls wait: a chain on the premium claims and the standard backorders.

The units above the reserve are `open` to all. Once that many are on order, each further premium call is a
claim on the reserve and each standard call a backorder, and arriving units settle the claims first. So the
chain depends on the open units alone, and one solution serves every size of reserve.
"""

import numpy as np
from scipy.special import gammainc

from spl_engine.models.contracts.kernels.reserved_backorder import claims_chain
from spl_engine.models.contracts.policies.item import Family, Item, Policy, ample
from spl_engine.numerics.poisson import backorders


def class_backorders(premium: float, standard: float, open_units: int) -> tuple[np.ndarray, float]:
    """For the classes' loads: the mean premium backorders by size of reserve, and the mean standard ones."""
    load = premium + standard
    if open_units > ample(load):
        return np.zeros(1), 0.0
    excess, waiting = claims_chain(premium, standard, open_units, ample(load) + 8)
    reached = float(gammainc(open_units, load)) if open_units else 1.0
    return excess * reached, waiting * reached


class ReservedBackorder(Family):
    """Policies with a reserve of at least one unit, for an item that both tiers use."""

    def __init__(self, item: Item) -> None:
        super().__init__(item)
        self._standard = item.tier > item.tier.min()
        self._loads = float(item.loads[~self._standard].sum()), float(item.loads[self._standard].sum())
        self._shares = np.array([item.rate * mine for mine in (~self._standard, self._standard)])
        self._shares /= self._shares.sum(axis=1, keepdims=True)
        self._open = np.arange(int(min(item.top, item.max_stock - 1)) + 1)
        # Standard calls fare no better than they would in one queue for the open units.
        self._fewest_waiting = backorders(item.load, self._open) * item.share[self._standard].sum()
        self._solved: dict[int, tuple[np.ndarray, np.ndarray, float]] = {}
        self._last = min(round(item.load), len(self._open) - 1)

    def _values(self, open_units: int, by_tier: np.ndarray) -> np.ndarray:
        """By reserve from 1, without the trips."""
        if open_units not in self._solved:
            premium, standard = class_backorders(*self._loads, open_units)
            premium = premium[1 : int(min(len(premium), self.item.max_stock - open_units + 1))]
            holding = self.item.holding * (open_units + 1 + np.arange(len(premium)))
            self._solved[open_units] = holding, premium, standard
        holding, premium, standard = self._solved[open_units]
        return by_tier[0] * premium + (holding + by_tier[1] * standard)

    def _floors(self, by_tier: np.ndarray) -> np.ndarray:
        return self.item.holding * (self._open + 1) + by_tier[1] * self._fewest_waiting

    def _policy(self, open_units: int, index: int) -> Policy:
        return Policy.reserving(open_units + index + 1, self._standard * (index + 1))

    def good(self, prices: np.ndarray) -> Policy:
        by_tier = self._shares @ prices
        best = self._values(self._last, by_tier)
        for direction in (1, -1):
            step = 1
            while step:
                tried = min(max(self._last + direction * step, 0), len(self._open) - 1)
                values = self._values(tried, by_tier)
                if values.min() < best.min():
                    self._last, best, step = tried, values, step * 2
                else:
                    step //= 2
        return self._policy(self._last, int(best.argmin()))

    def best(self, prices: np.ndarray, patience: int) -> tuple[Policy, float]:
        self.good(prices)
        by_tier = self._shares @ prices
        best = self._values(self._last, by_tier)
        for open_units in np.flatnonzero(self._floors(by_tier) < best.min()).tolist():
            values = self._values(open_units, by_tier)
            if values.min() < best.min():
                self._last, best = open_units, values
        return self._policy(self._last, int(best.argmin())), float(best.min() + prices @ self.item.on_road)

    def within(self, prices: np.ndarray, floor: float, ceiling: float, most: int) -> list[Policy] | None:
        by_tier, ceiling = self._shares @ prices, ceiling - prices @ self.item.on_road
        found = [
            (open_units, index)
            for open_units in np.flatnonzero(self._floors(by_tier) <= ceiling).tolist()
            for index in np.flatnonzero(self._values(open_units, by_tier) <= ceiling).tolist()
        ]
        return [self._policy(*pair) for pair in found] if len(found) <= most else None
