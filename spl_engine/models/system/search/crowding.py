"""Prices for depots that are short of room: (W14).

Depots stand in for each other, so at one set of prices all parts rush to the cheapest, and at the next set back. Here
the prices move after every few parts, and no more move than there is room for.
"""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from spl_engine.models.system.kernels.local_search import ADJUST, PRICE_ONLY, SWAP
from spl_engine.models.system.problem import in_threads
from spl_engine.models.system.search.parameters import PARAMETERS
from spl_engine.numerics.tolerances import TRIFLE

if TYPE_CHECKING:
    from spl_engine.models.system.search.prices import Market, Stocking


def is_crowded(market: "Market", stocking: "Stocking") -> bool:
    """Whether a depot is far too full, or the room's price is a real part of the cost."""
    room = market.targets.stop + stocking.depots.sites
    if len(market.problem.called) <= PARAMETERS.few_parts or not market.binds[room].any():
        return False
    weight = market.problem.parts.facts["weight"]
    units, holding = weight @ stocking.levels[:, :-1], weight @ (stocking.shelves.holding * stocking.levels)
    return bool(
        (units > PARAMETERS.overfull * market.allowed[room]).any()
        or stocking.prices[room] @ units > PARAMETERS.telling_rent * holding.sum()
    )


def nearly_fits(market: "Market", stocking: "Stocking") -> bool:
    return bool((stocking.used <= (1 + PARAMETERS.eased) * market.allowed).all())


class Easing:
    """The parts take turns, a handful at a time. The slow `prices` follow each limit's excess, summed over time."""

    def __init__(self, market: "Market", stocking: "Stocking") -> None:
        self._market, self._start, called = market, stocking, market.problem.called
        self._levels, self._prices = stocking.levels.copy(), stocking.prices.copy()
        count = min(PARAMETERS.turns, len(called) // PARAMETERS.fewest_in_a_turn)
        busiest = called[np.argsort(-market.problem.calls[called], kind="stable")]
        self._turns = [busiest[first::count].copy() for first in range(count)]
        self._missed = np.zeros((count, market.targets.stop))
        self._rows = market.live_limits(stocking.depots)
        self._random = np.random.default_rng(0)
        for turn in range(count):
            self._take_turn(turn, self._prices, PRICE_ONLY)

    def settled(self, give_up_at: float = math.inf) -> "Stocking":
        """Ends where no price is far from right, and then makes the limits hold if they nearly do."""
        market, rows = self._market, self._rows
        for number in range(PARAMETERS.most_easing_passes):
            stiffness = min(PARAMETERS.first_easing * PARAMETERS.easing_growth**number, len(self._turns) / 3)
            self._pass(stiffness, SWAP if number == 1 else ADJUST)
            if number and give_up_at < math.inf and market.bound(found := self._priced()) >= give_up_at:
                return found
            used, allowed, prices = self._used()[rows], market.allowed[rows], self._prices[rows]
            if number and prices @ np.abs(allowed - used) <= PARAMETERS.eased * (prices @ allowed):
                return self.fitted() if give_up_at == math.inf else self._priced()
        return self._priced()

    def fitted(self) -> "Stocking":
        """Only raises prices, and ends as soon as the limits hold. It gives up where that doesn't help."""
        for _ in range(PARAMETERS.most_fitting_passes):
            self._pass(len(self._turns) / 2, ADJUST, only_up=True)
        return self._priced()

    def _priced(self) -> "Stocking":
        found = replace(self._start, levels=self._levels.copy(), prices=self._prices.copy())
        return self._market.stocked(found, PRICE_ONLY)

    def _pass(self, stiffness: float, depth: int, *, only_up: bool = False) -> None:
        market, rows, longest = self._market, self._rows, PARAMETERS.longest_step
        aim, usual = market.allowed[rows] * (1 - PARAMETERS.easing_margin), market.usual_prices[rows]
        for turn in self._random.permutation(len(self._turns)):
            used = self._used()
            if only_up and (market.spare(market.allowed, used) >= 0).all():
                return
            push = stiffness * np.log((used[rows] + TRIFLE) / (aim + TRIFLE))
            push = np.clip(push, 0 if only_up else -longest, longest)
            slow = self._prices[rows] * np.exp(push / len(self._turns))
            self._prices[rows] = np.clip(
                slow, PARAMETERS.least_eased * usual, PARAMETERS.highest_price * usual
            )
            now = self._prices.copy()
            now[rows] *= np.exp(push)
            self._take_turn(turn, now, depth)

    def _take_turn(self, turn: int, prices: np.ndarray, depth: int) -> None:
        market, priced, parts = self._market, replace(self._start, prices=prices), self._turns[turn]

        def stock(which: np.ndarray) -> np.ndarray:
            own, missed = self._levels[which], np.zeros((1, market.targets.stop))
            market.run(priced, which, own, depth, missed)
            self._levels[which] = own
            return missed[0]

        count = max(len(parts) // PARAMETERS.parts_in_an_easing_piece, 1)
        pieces = [parts[first::count].copy() for first in range(count)]
        self._missed[turn] = np.sum(in_threads(stock, pieces, market.threads, "Finding room"), axis=0)

    def _used(self) -> np.ndarray:
        return self._market.used(self._start.depots, self._levels, self._missed.sum(axis=0))
