"""Reserved stock where refused calls go to emergency: a birth-death chain on the units on order."""

import math

import numpy as np

from spl_engine.models.contracts.kernels.descent import LEAST_GAIN
from spl_engine.models.contracts.kernels.reserved_emergency import beat
from spl_engine.models.contracts.policies.item import Family, Item, Policy, ample

_WINDOW = 3


def refused_shares(loads: np.ndarray, level: int, critical: np.ndarray) -> np.ndarray:
    """Each user's share of calls that find no more on hand than its critical level."""
    last = min(level, ample(loads.sum()) + 8)
    stops = np.minimum(level - critical, last + 1)  # With this many on order, the user is refused.
    admitted = np.bincount(stops, loads, last + 2)[::-1].cumsum()[::-1][1:-1]
    with np.errstate(divide="ignore"):
        logs = np.append(0, np.log(admitted / np.arange(1, last + 1)).cumsum())
    tails = np.append(np.exp(logs - logs.max())[::-1].cumsum()[::-1], 0)
    return tails[stops] / tails[0]


class ReservedEmergency(Family):
    """Critical levels that start at 0 and never fall from a tighter tier to a looser one."""

    def __init__(self, item: Item) -> None:
        super().__init__(item)
        self._tier = np.unique(item.tier, return_inverse=True)[1]
        self._load = np.append(0, np.bincount(self._tier, item.loads).cumsum())
        self._none = np.zeros(len(self._load) - 1, dtype=np.int64)
        self._any = np.where(np.arange(len(self._none)) > 0, item.top, 0).astype(np.int64)
        self._level, self._critical = min(round(item.load), item.top), self._none

    def _lost(self, prices: np.ndarray) -> np.ndarray:
        by_tier = np.bincount(self._tier, self.item.refusal_price(prices))
        return np.append(by_tier[::-1].cumsum()[::-1], 0) + prices @ self.item.on_road

    def _improve(self, lost: np.ndarray, levels: range) -> float:
        """Move to the best policy of these levels if it is better, by Dinkelbach's method."""
        holding = self.item.holding
        value = holding * self._level
        value += beat(self._load, lost, self._level, self._critical, self._critical, 0.0)[0]
        for level in levels:
            while holding * level + lost.min() < value:
                target = value - LEAST_GAIN * abs(value) - holding * level
                mean, critical = beat(self._load, lost, level, self._none, self._any, target)
                if mean >= target:
                    break
                value, self._level, self._critical = holding * level + mean, level, critical
        return value

    def good(self, prices: np.ndarray) -> Policy:
        lost, start = self._lost(prices), -math.inf
        while abs(self._level - start) >= _WINDOW:
            start = self._level
            self._improve(lost, range(max(start - _WINDOW, 0), min(start + _WINDOW, self.item.top) + 1))
        return Policy.reserving(self._level, self._critical[self._tier])

    def best(self, prices: np.ndarray, patience: int) -> tuple[Policy, float]:
        self.good(prices)
        value = self._improve(self._lost(prices), range(self.item.top + 1))
        return Policy.reserving(self._level, self._critical[self._tier]), value

    def within(self, prices: np.ndarray, floor: float, ceiling: float, most: int) -> list[Policy] | None:
        lost, holding, found = self._lost(prices), self.item.holding, []
        levels = [level for level in range(self.item.top + 1) if holding * level + lost.min() <= ceiling]
        boxes = [(level, self._none, np.minimum(self._any, level)) for level in levels]
        while boxes:
            level, low, high = boxes.pop()
            target = ceiling - holding * level
            if beat(self._load, lost, level, low, high, target)[0] > target:
                continue
            tier = int((high - low).argmax())
            if high[tier] == low[tier]:
                found.append(Policy.reserving(level, low[self._tier]))
                if len(found) > most:
                    return None
                continue
            middle, above, below = (low[tier] + high[tier]) // 2, low.copy(), high.copy()
            above[tier:] = np.maximum(low[tier:], middle + 1)
            below[: tier + 1] = np.minimum(high[: tier + 1], middle)
            boxes += [(level, low, below), (level, above, high)]
        return found
