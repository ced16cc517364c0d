"""A local search on one part's levels: add, drop or move a unit, under a price on missed targets.

The price swings about the level at which the targets are just met, so the search crosses that edge often.
Each move's last effect is kept, and it is tried again only where it looks good or its surroundings changed.
"""

from collections.abc import Callable

import numpy as np

from spl_engine.models.sharing.kernels.moves import try_moves
from spl_engine.models.sharing.problem import Part
from spl_engine.models.sharing.search.parameters import (
    BINDING,
    CLOSE_PRECISION,
    FAR_SHIFTS,
    FIRST_PRICE,
    IDLE_KICKS,
    LARGE_TREE,
    LEAST_COST,
    MOVES_AT_ONCE,
    ROUGH_PRECISION,
)
from spl_engine.numerics.tolerances import SOLVER_ROUNDING

_NOWHERE = -1


class LocalSearch:
    """Works under the approximation. `best` is the cheapest stock seen that meets the targets last asked for."""

    def __init__(
        self,
        part: Part,
        start: np.ndarray,
        random: np.random.Generator,
        should_stop: Callable[[], bool],
        holding_factor: float = 1.0,
    ) -> None:
        self.part, self._random, self._should_stop = part, random, should_stop
        self._calls = part.rough_calls._replace(holding=holding_factor * part.holding)
        count, width = len(start), self._calls.worth.shape[1]
        self._precision = ROUGH_PRECISION if len(self._calls.rate) > LARGE_TREE else CLOSE_PRECISION
        sites, nowhere = np.arange(count), np.full(count, _NOWHERE)
        self._near = part.sourcing.neighbours | np.eye(count, dtype=bool)
        # A move takes a unit from one site and gives it to another: drops, then adds, then shifts.
        self._moves = np.vstack(
            [np.c_[sites, nowhere], np.c_[nowhere, sites], np.argwhere(part.sourcing.neighbours)]
        )
        self._effect = np.zeros((len(self._moves), width))
        self._stale = np.ones(len(self._moves), dtype=bool)
        self.levels, self._offered, self.figures = start.copy(), part.own_rate.copy(), np.zeros(width)
        self.best, self.best_figures = start.copy(), np.full(width, np.inf)
        self._targets, self._pause = part.problem.targets, should_stop
        self.work, self._budget, self._idle_kicks = 0, 0.0, 0
        self._go_to(start)
        scale = max(part.holding.mean() * count, FIRST_PRICE * self.figures[0], LEAST_COST)
        self.prices = np.full(width - 1, scale if np.isfinite(scale) else 1.0)
        self._least_price = self.prices / 20

    @property
    def found(self) -> bool:
        return bool(np.isfinite(self.best_figures[0]))

    @property
    def exhausted(self) -> bool:
        return self._idle_kicks >= IDLE_KICKS

    def settle_on(self, targets: np.ndarray) -> None:
        """Add and drop units until the targets are just met. It is quick, and shifts none unless it must."""
        self._aim_at(targets, np.inf, self._should_stop)
        self._reach_targets(shifts=False)
        self._polish(shifts=False)

    def improve(self, targets: np.ndarray, budget: float, pause: Callable[[], bool]) -> None:
        """Search until `pause` or the `budget` of work, or longer where no stock has met these targets yet."""
        self._aim_at(targets, budget, pause)
        self._reach_targets(shifts=False)
        self._polish(shifts=True)
        while not self.exhausted and self.found and not self._spent():
            before = self.best_figures[0]
            self._kick()
            self._idle_kicks = (
                0 if self.best_figures[0] < before * (1 - SOLVER_ROUNDING) else self._idle_kicks + 1
            )

    def _aim_at(self, targets: np.ndarray, budget: float, pause: Callable[[], bool]) -> None:
        self._pause = pause
        self._targets, self._budget = targets + self._precision[0] * (targets > 0), self.work + budget
        if (self.best_figures[1:] < self._targets).any():
            self.best_figures[0] = np.inf

    def _spent(self) -> bool:
        return (self.found and (self.work > self._budget or self._pause())) or self._should_stop()

    def _kick(self) -> None:
        """Shake up one neighbourhood of the best stock, sink below the targets, and climb back."""
        levels = self.best.copy()
        around = np.flatnonzero(self._near[self._random.integers(len(levels))])
        levels[around] += self._random.integers(-1, 2, len(around))
        self._go_to(np.clip(levels, 0, self.part.most_stock))
        self.prices = np.maximum(
            self.prices * self._random.uniform(0.45, 0.95, len(self.prices)), self._least_price
        )
        self._reach_targets(shifts=self._idle_kicks % 2 == 0)
        self._descend(self.prices * BINDING, shifts=True)

    def _reach_targets(self, shifts: bool) -> None:
        for attempt in range(60):
            self._descend(self.prices, shifts or attempt > 12)
            missed = self.figures[1:] < self._targets
            if not missed.any() or self._spent():
                return
            self.prices[missed] *= 1.3 if attempt < 12 else 3

    def _polish(self, shifts: bool) -> None:
        if self.found:
            self._go_to(self.best)
            self._descend(self.prices * BINDING, shifts)

    def _descend(self, prices: np.ndarray, shifts: bool) -> None:
        singles = 2 * len(self.levels)
        while not self._spent():
            gain = self._gain(self._effect, prices)
            worth_trying = (self._stale | (gain > 0)) & self._allowed(self._moves)
            # Shifts are many, so they wait until no drop or add helps.
            rows = np.flatnonzero(worth_trying[:singles])
            if shifts and not len(rows):
                rows = np.flatnonzero(worth_trying)
            if len(rows):
                rows = rows[np.argsort(-gain[rows], kind="stable")[:MOVES_AT_ONCE]]
                before = self.levels.copy()
                self._effect[rows] = self._try(self._moves[rows], prices)
                self._stale[rows] = False
                self._mark_stale(before)
                if (before == self.levels).all():
                    # What was refused must not look good again, whatever the rounding.
                    self._effect[rows[self._gain(self._effect[rows], prices) > 0]] = 0
            elif not shifts or not self._shift_far(prices):
                return

    def _shift_far(self, prices: np.ndarray) -> bool:
        """Move a unit between sites so far apart that the drop's and the add's effects sum."""
        count = len(self.levels)
        drop, add = np.nonzero(~self._near & np.outer(self.levels > 0, self.levels < self.part.most_stock))
        gain = self._gain(self._effect[drop] + self._effect[count + add], prices)
        good = np.flatnonzero(gain > 0)
        good = good[np.argsort(-gain[good], kind="stable")[:FAR_SHIFTS]]
        before = self.levels.copy()
        self._try(np.c_[drop[good], add[good]], prices)
        self._mark_stale(before)
        return bool((before != self.levels).any())

    def _gain(self, effects: np.ndarray, prices: np.ndarray) -> np.ndarray:
        short = self._targets - self.figures[1:]
        relief = (np.maximum(short, 0) - np.maximum(short - effects[:, 1:], 0)) @ prices
        return relief - effects[:, 0] - self._noise

    @property
    def _noise(self) -> float:
        return self._precision[0] * self.figures[0] / 4 if np.isfinite(self.figures[0]) else 0.0

    def _allowed(self, moves: np.ndarray) -> np.ndarray:
        can_give = np.append(self.levels > 0, True)
        can_take = np.append(self.levels < self.part.most_stock, True)
        return can_give[moves[:, 0]] & can_take[moves[:, 1]]

    def _mark_stale(self, before: np.ndarray) -> None:
        changed = before != self.levels
        touched = np.append(self._near[changed].any(axis=0), False)[self._moves]
        singles = 2 * len(before)
        self._stale[:singles] |= touched[:singles].any(axis=1)
        self._stale[singles:] |= touched[singles:].all(axis=1)

    def _go_to(self, levels: np.ndarray) -> None:
        before, self.levels = self.levels, levels.copy()
        self.figures[0] = np.inf
        self._try(np.full((1, 2), _NOWHERE), np.zeros(len(self._targets)))
        self._mark_stale(before)

    def _try(self, moves: np.ndarray, prices: np.ndarray) -> np.ndarray:
        effects = np.zeros((len(moves), len(self.figures)))
        self.work += 30_000 + try_moves(
            self._calls, self.part.most_stock, self._targets, prices, *self._precision, self._noise,
            np.ascontiguousarray(moves), effects,
            self.levels, self._offered, self.figures, self.best, self.best_figures,
        )  # fmt: skip
        return effects
