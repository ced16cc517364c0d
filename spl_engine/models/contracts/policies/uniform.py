"""Stock at the warehouse only, first come, first served: (C3)."""

import numpy as np

from spl_engine.models.contracts.policies.item import Family, Item, Policy
from spl_engine.numerics.poisson import backorders


class Uniform(Family):
    def __init__(self, item: Item) -> None:
        super().__init__(item)
        levels = np.arange(item.top + 1)
        self._holding = item.holding * levels
        self._short = item.losses[levels] if item.emergency else backorders(item.load, levels)

    def _values(self, prices: np.ndarray) -> np.ndarray:
        item = self.item
        price = item.refusal_price(prices).sum() if item.emergency else prices @ item.share
        return self._holding + price * self._short + prices @ item.on_road

    def good(self, prices: np.ndarray) -> Policy:
        return Policy(int(self._values(prices).argmin()))

    def best(self, prices: np.ndarray, patience: int) -> tuple[Policy, float]:
        values = self._values(prices)
        return Policy(int(values.argmin())), float(values.min())

    def within(self, prices: np.ndarray, floor: float, ceiling: float, most: int) -> list[Policy] | None:
        levels = np.flatnonzero(self._values(prices) <= ceiling)
        return [Policy(int(level)) for level in levels] if len(levels) <= most else None
