"""Stock at customers' sites where refused calls go to emergency: a descent, then branch and bound.

One customer's stock strains the warehouse for the others, so they can't be priced one at a time.
"""

import math

import numpy as np
from scipy.special import gammainc

from spl_engine.models.contracts.kernels.branching import Priced, branch
from spl_engine.models.contracts.kernels.descent import descend
from spl_engine.models.contracts.kernels.owed import Owed, tabulate
from spl_engine.models.contracts.policies.item import Family, Item, Policy
from spl_engine.models.contracts.policies.owed import strains_of
from spl_engine.numerics.erlang import next_loss
from spl_engine.numerics.poisson import backorders
from spl_engine.numerics.tolerances import TRIFLE

_LISTING_NODES = 20_000


class DedicatedEmergency(Family):
    def __init__(self, item: Item) -> None:
        super().__init__(item)
        self._strains = strains_of(item)
        self._level, self._units = min(round(item.load), item.top), np.zeros(len(item.rate), dtype=np.int64)

    def _priced(self, prices: np.ndarray) -> Priced:
        item = self.item
        return Priced(item.holding, item.dedicated_holding, prices, item.refusal_price(prices), item.loads)

    def _owed(self, deepest: np.ndarray) -> Owed:
        return tabulate(self._strains.strain, self.item.loads, self.item.on_road, deepest)

    def _walk(
        self, owed: Owed, priced: Priced, level: int, units: np.ndarray
    ) -> tuple[float, int, np.ndarray]:
        """Descend at each level on either side, until two in a row bring nothing."""
        units = units.copy()
        best = descend(self._strains, owed, priced, level, units), level, units
        for direction in (1, -1):
            _, level, units = best
            while 0 <= level + direction <= self.item.top and abs(level - best[1]) < 2:
                level, units = level + direction, units.copy()
                value = descend(self._strains, owed, priced, level, units)
                if value < best[0]:
                    best = value, level, units
        return best

    def _deepest(self, priced: Priced, spare: float) -> np.ndarray:
        """By user, the most units in any policy whose value is within `spare` of the least.

        Units beyond some count gain their user no more than it would lose at that count with an empty
        warehouse. They can help only those others who prefer an emergency delivery, and by no more than the
        chance that the units are ever owed.
        """
        item = self.item
        loads, stake = item.loads + item.on_road, np.abs(priced.refusal)
        others = -priced.refusal[priced.refusal < 0].sum()
        deepest, loss = np.full(len(loads), float(item.most_units)), np.ones(len(loads))
        units = 0
        while units < deepest.max():
            gain = stake * loss + priced.wait * np.minimum(
                backorders(loads, units) + loss * item.on_road, item.on_road
            )
            if others:
                gain += others * gammainc(units + 1, item.loads)
            extra = np.floor((gain + spare) / max(item.dedicated_holding, TRIFLE))
            deepest = np.minimum(deepest, units + extra)
            units += 1
            loss = next_loss(item.loads, units, loss)
        return deepest.astype(np.int64)

    def good(self, prices: np.ndarray) -> Policy:
        priced = self._priced(prices)
        for reach in (1, 2, 8):
            deepest = self._units + reach
            _, self._level, self._units = self._walk(self._owed(deepest), priced, self._level, self._units)
            if (self._units < deepest).all():
                break
        return Policy.dedicating(self._level, self._units)

    def best(self, prices: np.ndarray, patience: int) -> tuple[Policy, float]:
        priced = self._priced(prices)
        deepest = self._deepest(priced, 0.0)
        owed = self._owed(deepest)
        starts = (self._level, np.minimum(self._units, deepest)), (0, deepest), (self.item.top, 0 * deepest)
        value, level, units = min(
            (self._walk(owed, priced, *start) for start in starts), key=lambda end: end[0]
        )
        found = np.append(level, units)[None, :]
        _, floor = branch(self._strains, owed, priced, self.item.top, value, False, patience, found)
        self._level, self._units = int(found[0, 0]), found[0, 1:]
        return Policy.dedicating(self._level, self._units), floor

    def within(self, prices: np.ndarray, floor: float, ceiling: float, most: int) -> list[Policy] | None:
        priced = self._priced(prices)
        owed = self._owed(self._deepest(priced, ceiling - floor))
        found = np.zeros((most + 1, len(self._units) + 1), dtype=np.int64)
        count, reached = branch(
            self._strains, owed, priced, self.item.top, ceiling, True, _LISTING_NODES, found
        )
        if reached == -math.inf:
            return None
        return [Policy.dedicating(row[0], row[1:]) for row in found[:count]]
