"""A price for each target's misses and each depot's room, and every part's best levels at those prices: (W9)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, repeat
from typing import Any

import numpy as np

from spl_engine.models.system.kernels.arrays import Prices, Shelves
from spl_engine.models.system.kernels.local_search import ADJUST, SWAP, moves_for, stock_parts
from spl_engine.models.system.problem import Depots, Problem, in_threads, units_on_order
from spl_engine.models.system.search.crowding import Easing, is_crowded
from spl_engine.models.system.search.parameters import PARAMETERS
from spl_engine.models.system.verdict import LEAST_FACTOR
from spl_engine.numerics.tolerances import ROUNDING, TRIFLE
from spl_engine.study.rates import first_given

CENTRAL = -1  # Its place among the levels, and its row among pinned sites.
_SMALL_STEP, _FRESH_START = 0.1, 0.05


@dataclass(frozen=True, eq=False)
class Stocking:
    """Levels by part and depot, and what the formula makes of them.

    The limits are the targets and then every site's room; `used` and `prices` are by limit. `values` has each part's
    cost with the price of what it uses.
    """

    depots: Depots
    shelves: Shelves
    levels: np.ndarray
    prices: np.ndarray
    values: np.ndarray = field(default_factory=lambda: np.empty(0))
    used: np.ndarray = field(default_factory=lambda: np.empty(0))


@dataclass(frozen=True, eq=False)
class Market:
    """A problem, with what is `allowed` of each limit, and the `pins`: levels by the rows of a site and a part."""

    problem: Problem
    allowed: np.ndarray
    pins: Mapping[tuple[int, int], int]
    threads: int

    @classmethod
    def of(cls, problem: Problem, pins: Mapping[tuple[int, int], int], threads: int) -> "Market":
        misses = np.where(problem.promised, (1 - problem.target_shares) * problem.target_calls, np.inf)
        return cls(problem, np.append(misses, problem.rules.max_units), pins, threads)

    @property
    def targets(self) -> slice:
        return slice(len(self.problem.target_shares))

    @cached_property
    def binds(self) -> np.ndarray:
        return np.isfinite(self.allowed)

    @cached_property
    def capital(self) -> np.ndarray:
        """By part. Under a budget the stock's value comes before the other costs."""
        rules, weight = self.problem.rules, PARAMETERS.capital_weight
        rate = (
            0
            if rules.settings.budget is None
            else weight * max(rules.study.settings.holding_rate, 1 / weight)
        )
        return rate * rules.unit_value[self.problem.rows]

    @cached_property
    def usual_prices(self) -> np.ndarray:
        """By limit, a guess that is right within a few powers of ten."""
        problem = self.problem
        weight = problem.parts.facts["weight"] * (problem.calls > 0)
        holding = problem.study.holding_cost[problem.rules.central, problem.rows] + self.capital
        misses = (1 - problem.target_shares[:-1]) @ problem.target_calls[:-1]
        usual = np.full(len(self.allowed), 1 + np.median(holding))
        usual[self.targets] = 1 + (weight * problem.parts.facts["size"]) @ holding / (2 * misses + TRIFLE)
        return usual

    @property
    def first_prices(self) -> np.ndarray:
        prices = self.usual_prices * self.binds
        prices[self.targets.stop :] *= _FRESH_START
        return prices

    def scaled(self, factor: float) -> "Market":
        """With every target's allowed misses multiplied."""
        allowed = self.allowed.copy()
        allowed[self.targets] *= factor
        return replace(self, allowed=allowed)

    def spare(self, allowed: np.ndarray, used: np.ndarray) -> np.ndarray:
        """By limit. Misses must stay clear of rounding, while a depot may be filled to its last unit."""
        spare = allowed - used
        spare[self.targets] = allowed[self.targets] * (1 - ROUNDING) - used[self.targets]
        return spare

    def cost(self, stocking: Stocking) -> float:
        fixed = self.problem.study.fixed_cost[stocking.depots.sites].sum()
        return float(
            fixed + self.problem.parts.facts["weight"] @ stocking.values - stocking.prices @ stocking.used
        )

    def bound(self, stocking: Stocking) -> float:
        """(W9). It would be a lower bound if the formula were exact and each part's levels the very best."""
        live = self.live_limits(stocking.depots)
        return self.cost(stocking) + float(stocking.prices[live] @ (stocking.used - self.allowed)[live])

    def rent(self, stocking: Stocking) -> float:
        """The price of all the room in its depots."""
        room = self.targets.stop + stocking.depots.sites
        return float(stocking.prices[room] @ np.where(self.binds[room], self.allowed[room], 0))

    def stock_value(self, levels: np.ndarray) -> float:
        problem = self.problem
        return float(
            problem.rules.unit_value[problem.rows] * problem.parts.facts["weight"] @ levels.sum(axis=1)
        )

    def start(
        self, depots: Depots, levels: np.ndarray | None = None, prices: np.ndarray | None = None
    ) -> Stocking:
        """Not yet priced. With no `levels`, the warehouse alone holds stock."""
        problem, shelves = self.problem, depots.shelves(self.problem)
        places = {site: place for place, site in enumerate(depots.sites.tolist())} | {CENTRAL: CENTRAL}
        for (site, part), level in self.pins.items():
            if site in places and len(at := np.flatnonzero(problem.rows == part)):
                shelves.lowest[at, places[site]] = shelves.highest[at, places[site]] = level
        if levels is None:
            levels = shelves.lowest.copy()
            levels[:, CENTRAL] = np.ceil(np.add(*units_on_order(problem)))
        levels = np.clip(levels, shelves.lowest, shelves.highest).astype(np.int32, order="C")
        return Stocking(depots, shelves, levels, self.first_prices if prices is None else prices)

    def moved(self, stocking: Stocking, depots: Depots) -> Stocking:
        """To other depots. A new one starts with the levels of one that has gone, if there is any."""
        old, new = stocking.depots.sites.tolist(), depots.sites.tolist()
        places = {site: place for place, site in enumerate(old)}
        gone = chain(sorted(places[site] for site in set(old) - set(new)), repeat(len(old) + 1))
        source = [places[site] if site in places else next(gone) for site in new]
        levels = np.column_stack([stocking.levels, np.zeros(len(stocking.levels), np.int32)])[
            :, [*source, len(old)]
        ]
        prices = stocking.prices.copy()
        if is_crowded(self, stocking):
            fresh = self.targets.stop + np.setdiff1d(depots.sites, old)
            prices[fresh] = np.median(prices[self.targets.stop + stocking.depots.sites]) * self.binds[fresh]
        return self.start(depots, levels, prices)

    def run(
        self, stocking: Stocking, which: np.ndarray, levels: np.ndarray, depth: int, missed: np.ndarray
    ) -> np.ndarray:
        """`stock_parts`, in this thread."""
        problem, depots, values = self.problem, stocking.depots, np.zeros((len(which), 2))
        room = np.append(stocking.prices[self.targets.stop + depots.sites], 0)
        prices = Prices(stocking.prices[self.targets], problem.target_of, room, self.capital)
        arrays = (problem.parts, depots.lists, stocking.shelves, problem.terms, prices)
        stock_parts(
            which,
            levels,
            depth,
            *arrays,
            depots.work(problem, stocking.shelves),
            moves_for(len(depots.sites)),
            values,
            missed,
        )
        return values

    def stocked(self, stocking: Stocking, depth: int = SWAP) -> Stocking:
        """With every part's best levels at its prices."""
        called = self.problem.called
        levels, values = stocking.levels.copy(), np.zeros(len(stocking.levels))

        def stock(which: np.ndarray) -> np.ndarray:
            own, missed = levels[which], np.zeros((1, self.targets.stop))
            values[which] = self.run(stocking, which, own, depth, missed)[:, 0]
            levels[which] = own
            return missed[0]

        count = max(len(called) // PARAMETERS.parts_in_a_piece, 1)
        pieces = [called[first::count].copy() for first in range(count)]
        missed = np.sum(in_threads(stock, pieces, self.threads, "Choosing the stock"), axis=0)
        return replace(
            stocking, levels=levels, values=values, used=self.used(stocking.depots, levels, missed)
        )

    def used(self, depots: Depots, levels: np.ndarray, missed: np.ndarray) -> np.ndarray:
        used = np.zeros(len(self.allowed))
        used[self.targets] = missed
        used[self.targets.stop + depots.sites] = self.problem.parts.facts["weight"] @ levels[:, :-1]
        return used

    def live_limits(self, depots: Depots) -> np.ndarray:
        """The rows of those that can bind with these depots."""
        rows = np.append(np.arange(self.targets.stop), self.targets.stop + depots.sites)
        return rows[self.binds[rows]]

    def settled(
        self, stocking: Stocking, give_up_at: float = math.inf, passes: int = PARAMETERS.most_passes
    ) -> Stocking:
        """Raise the prices of the limits that are passed and lower the others, until the bound stops rising."""
        ascent, best, highest = Ascent(self), stocking, -math.inf
        for _ in range(passes):
            if is_crowded(self, stocking):
                return Easing(self, stocking).settled(give_up_at)
            stocking = self.stocked(stocking, ascent.depth)
            if (bound := self.bound(stocking)) >= highest - PARAMETERS.settled * abs(bound):
                best, highest = stocking, max(bound, highest)
            prices = ascent.step(stocking, self.allowed, bound)
            if bound >= give_up_at or ascent.has_settled:
                break
            stocking = replace(stocking, prices=prices)
        return best

    def repaired(self, stocking: Stocking) -> Stocking:
        """Only raise prices, ever faster, until no limit is passed. It gives up where that doesn't help."""
        if is_crowded(self, stocking):
            return Easing(self, stocking).fitted()
        rise = np.zeros(len(self.allowed))
        for _ in range(PARAMETERS.most_passes):
            if not (passed := self.spare(self.allowed, stocking.used) < 0).any():
                break
            rise = np.where(
                passed, np.minimum(_SMALL_STEP / 2 + 1.5 * rise, PARAMETERS.longest_step), rise / 2
            )
            prices = np.minimum(
                stocking.prices * np.exp(rise * passed), PARAMETERS.highest_price * self.usual_prices
            )
            stocking = self.stocked(replace(stocking, prices=prices), ADJUST)
        return stocking

    def within_budget(self, stocking: Stocking, budget: float) -> tuple[float, Stocking]:
        """The factor on the allowed misses at which the stock is worth about the budget, and that stock."""
        ascent, factor, damping, last = Ascent(self), 1.0, 1.0, 0.0
        binding = np.flatnonzero(self.binds[self.targets])
        if not len(binding):
            return factor, self.settled(stocking)
        void = float((self.problem.target_calls[binding] / self.allowed[binding]).min())
        prices = stocking.prices
        for _ in range(PARAMETERS.most_passes):
            stocking = self.stocked(replace(stocking, prices=prices), ascent.depth)
            over = math.log((self.stock_value(stocking.levels) + TRIFLE) / (budget + TRIFLE))
            damping, last = damping / (1 + (over * last < 0) / 2), over
            reached = prices[binding] @ stocking.used[binding] / (prices[binding] @ self.allowed[binding])
            step = np.clip(PARAMETERS.budget_elasticity * damping * over, -1, 1)
            factor = float(np.clip(reached * math.exp(step), LEAST_FACTOR, void))
            market = self.scaled(factor)
            prices = ascent.step(stocking, market.allowed, market.bound(stocking))
            if ascent.has_settled:
                break
        return factor, stocking


def stated_prices(problem: Problem, prices: np.ndarray) -> dict[str, Any]:
    """As a plan records them."""
    count = len(problem.target_shares)

    def named(ids: Sequence[str], own: np.ndarray) -> list[dict[str, Any]]:
        return [{"id": id, "price": price} for id, price in zip(ids, own.tolist(), strict=True) if price]

    return {
        "targets": named(problem.target_ids, prices[: count - 1]),
        "backstop": float(prices[count - 1]),
        "room": named(problem.study.sites["id"].tolist(), prices[count:]),
    }


def recalled_prices(market: Market, stated: Mapping[str, Any]) -> np.ndarray:
    """The inverse of `stated_prices`, for a study that may have changed since."""
    problem, first = market.problem, market.first_prices
    targets, room = ({row["id"]: row["price"] for row in stated[key]} for key in ("targets", "room"))
    known = [
        *map(targets.get, problem.target_ids),
        stated["backstop"] or None,
        *map(room.get, problem.study.sites["id"]),
    ]
    return first_given(np.array(known, dtype=float), first) * market.binds


class Ascent:
    """Each price has a gain of its own, which grows while its error keeps its sign, and halves when that turns."""

    def __init__(self, market: Market) -> None:
        self.depth, self.has_settled = SWAP, False
        self._rows = np.flatnonzero(market.binds)
        self._usual, self._is_target = market.usual_prices[self._rows], self._rows < market.targets.stop
        self._gain, self._error = np.full(len(self._rows), PARAMETERS.first_gain), np.zeros(len(self._rows))

    def step(self, stocking: Stocking, allowed: np.ndarray, bound: float) -> np.ndarray:
        """The next prices."""
        used, allowed, old = stocking.used[self._rows], allowed[self._rows], stocking.prices[self._rows]
        error = np.log((used + TRIFLE) / (allowed + TRIFLE))
        turn = np.sign(error * self._error)
        self._gain = np.minimum(
            self._gain * np.where(turn < 0, 0.5, PARAMETERS.gain_growth**turn), PARAMETERS.most_gain
        )
        step = np.clip(self._gain * error, -PARAMETERS.longest_step, PARAMETERS.longest_step)
        self._gain, self._error = np.where(error != 0, step / (error + (error == 0)), self._gain), error
        scale = np.where(self._is_target, np.minimum(self._usual, old.max(initial=0) + 1), self._usual)
        new = np.clip(
            old * np.exp(step), PARAMETERS.lowest_price * scale, PARAMETERS.highest_price * self._usual
        )
        prices = np.zeros(len(stocking.prices))
        prices[self._rows] = new
        climbing = ((step > _SMALL_STEP) & (new > old) & (turn >= 0)).any()
        promise = float((new - old) @ (used - allowed)) / (abs(bound) + TRIFLE)
        self.has_settled = promise <= PARAMETERS.settled and not climbing
        self.depth = SWAP if promise > PARAMETERS.unsettled else ADJUST
        return prices
