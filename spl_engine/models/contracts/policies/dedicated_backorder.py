"""Stock at customers' sites where calls wait. Given the warehouse's level, the customers are independent."""

import numpy as np

from spl_engine.models.contracts.kernels.dedicated_backorder import scan_levels
from spl_engine.models.contracts.policies.item import Family, Item, Policy, ample
from spl_engine.numerics.poisson import fill_rate, probability

_WINDOW = 6


class DedicatedBackorder(Family):
    def __init__(self, item: Item) -> None:
        super().__init__(item)
        self._on_order = probability(np.arange(ample(item.load) + 9), item.load)
        self._on_order /= self._on_order.sum()
        self._level, self._deepest = min(round(item.load), item.top), 0

    def _scan(self, prices: np.ndarray, low: int, high: int, depth: int) -> tuple[np.ndarray, np.ndarray]:
        item = self.item
        costs = item.holding, item.dedicated_holding, prices
        return scan_levels(self._on_order, item.share, item.on_road, *costs, low, high, max(depth, 1))

    def waiting(self, level: int, depth: int) -> np.ndarray:
        """The mean calls waiting, by dedicated units from 0 to at least `depth`, and by user."""
        level = min(level, len(self._on_order) - 2)
        return self._scan(np.zeros(len(self.item.rate)), level, level, depth)[1]

    def _priced(self, prices: np.ndarray, waiting: np.ndarray) -> np.ndarray:
        return self.item.dedicated_holding * np.arange(len(waiting))[:, None] + prices * waiting

    def _move(self, prices: np.ndarray, low: int, high: int, depth: int) -> tuple[Policy, float]:
        values, waiting = self._scan(prices, low, high, depth)
        units = self._priced(prices, waiting).argmin(axis=0)
        self._level, self._deepest = low + int(values.argmin()), int(units.max())
        return Policy.dedicating(self._level, units), float(values.min())

    def _useful_depth(self, prices: np.ndarray) -> int:
        """No user wants more units than it would with an empty warehouse."""
        item = self.item
        loads = item.loads + item.on_road
        depth, enough = max(int(loads.max()) // 2, 1), item.most_units
        while depth < enough and (prices * (1 - fill_rate(loads, depth + 1)) > item.dedicated_holding).any():
            depth += 1 + depth // 4
        return depth

    def good(self, prices: np.ndarray) -> Policy:
        reach = _WINDOW
        while True:
            start, depth = self._level, self._deepest + 2 * reach // _WINDOW
            policy, _ = self._move(prices, max(start - reach, 0), min(start + reach, self.item.top), depth)
            if (abs(self._level - start) < reach and self._deepest < depth) or reach > 4 * _WINDOW:
                return policy
            reach *= 2

    def best(self, prices: np.ndarray, patience: int) -> tuple[Policy, float]:
        return self._move(prices, 0, self.item.top, self._useful_depth(prices))

    def within(self, prices: np.ndarray, floor: float, ceiling: float, most: int) -> list[Policy] | None:
        item, depth = self.item, self._useful_depth(prices)
        found: list[Policy] = []
        values = self._scan(prices, 0, item.top, depth)[0]
        enough = item.most_units
        for level in np.flatnonzero(values <= ceiling).tolist():
            spare, deeper = ceiling - values[level], depth
            while True:
                regret = self._priced(prices, self.waiting(level, deeper))
                regret -= regret.min(axis=0)
                if deeper >= enough or regret[-1].min() > spare:
                    break
                deeper = min(2 * deeper, enough)
            choices = _choices(regret, spare, most - len(found))
            if choices is None:
                return None
            found += [Policy.dedicating(level, units) for units in choices]
        return found


def _choices(regret: np.ndarray, spare: float, most: int) -> np.ndarray | None:
    """Every way to pick a row in each column whose regrets sum to at most `spare`."""
    choices, spent = regret.argmin(axis=0)[None, :], np.zeros(1)
    for user in np.flatnonzero((regret <= spare).sum(axis=0) > 1):
        earlier, units = np.nonzero(spent[:, None] + regret[:, user] <= spare)
        if len(units) > most:
            return None
        choices, spent = choices[earlier], spent[earlier] + regret[units, user]
        choices[:, user] = units
    return choices if len(choices) <= most else None
