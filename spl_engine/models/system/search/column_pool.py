"""Prices leave some limits just passed and others just slack. A pool of nearly as good levels closes that gap."""

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from spl_engine.location.set_cover import LEAN
from spl_engine.models.system.kernels.local_search import ADJUST, PRICE_ONLY, THOROUGH
from spl_engine.models.system.kernels.selection import select
from spl_engine.models.system.problem import in_threads
from spl_engine.models.system.search.parameters import PARAMETERS
from spl_engine.models.system.search.prices import Market, Stocking
from spl_engine.numerics.tolerances import ROUNDING, TRIFLE
from spl_engine.solving.highs import Program, solve_program
from spl_engine.solving.run import Run

_COLUMNS_IN_A_PIECE = 2_000


class ColumnPool:
    """A column is one part's levels. Each part's first is that of `base`, and the others' figures are beside it.

    `uses` has a figure for each of the `limits` that can bind.
    """

    def __init__(self, market: Market, base: Stocking, *, thorough: bool) -> None:
        self._market, self.base = market, base
        self.limits = market.live_limits(base.depots)
        room = min(PARAMETERS.most_columns, PARAMETERS.pool_figures // (len(self.limits) + 1))
        part, levels, value = self._columns(thorough)
        kept = np.argsort(self._regret(part, value), kind="stable")[: room // (1 if thorough else 2)]
        self.parts = np.unique(part[kept])
        part, levels = np.append(self.parts, part[kept]), np.vstack([base.levels[self.parts], levels[kept]])
        order = np.argsort(part, kind="stable")
        self.part, self.levels = part[order], levels[order]
        self.start = np.append(np.searchsorted(self.part, self.parts), len(part))
        value, missed = self._priced(self.part, self.levels, by_target=True)
        sites = np.searchsorted(
            base.depots.sites, self.limits[self.limits >= market.targets.stop] - market.targets.stop
        )
        uses = np.hstack([missed[:, self.limits[: len(self.limits) - len(sites)]], self.levels[:, sites]])
        first = np.repeat(self.start[:-1], np.diff(self.start))
        self.uses, self.reduced = np.ascontiguousarray(uses - uses[first]), value - value[first]
        self.cost = self.reduced - self.uses @ base.prices[self.limits]

    def _regret(self, part: np.ndarray, value: np.ndarray) -> np.ndarray:
        """What columns lose at the prices, in units of their part."""
        unit = self.base.shelves.holding[part, -1] + self._market.capital[part]
        return (value - self.base.values[part]) / (unit + TRIFLE)

    def _priced(
        self, part: np.ndarray, levels: np.ndarray, *, by_target: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        market = self._market
        missed = np.zeros((len(part) * by_target, market.targets.stop))

        def price(rows: slice) -> np.ndarray:
            return market.run(self.base, part[rows], levels[rows], PRICE_ONLY, missed[rows])[:, 0]

        pieces = [
            slice(first, first + _COLUMNS_IN_A_PIECE)
            for first in range(0, len(part) + 1, _COLUMNS_IN_A_PIECE)
        ]
        return np.concatenate(in_threads(price, pieces, market.threads, "Weighing other levels")), missed

    def _columns(self, thorough: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The best levels at other prices, and then the neighbours of the best so far."""
        market, base, called = self._market, self.base, self._market.problem.called
        random = np.random.default_rng(0)
        salt = random.integers(2**62, size=base.levels.shape[1] + 1)
        part, levels, value = called, base.levels[called], base.values[called]

        def add(new_part: np.ndarray, new_levels: np.ndarray) -> None:
            nonlocal part, levels, value
            keys = np.append(levels @ salt[1:] + part * salt[0], new_levels @ salt[1:] + new_part * salt[0])
            new = np.unique(keys, return_index=True)[1] - len(part)
            new = new[new >= 0]
            new = new[np.lexsort((new, new_part[new]))]
            value = np.append(value, self._priced(new_part[new], new_levels[new])[0])
            part, levels = np.append(part, new_part[new]), np.vstack([levels, new_levels[new]])

        for factor in PARAMETERS.price_factors[: None if thorough else 2]:
            noise = random.lognormal(0, abs(math.log(factor)) / 2, len(base.prices))
            add(
                called,
                market.stocked(replace(base, prices=base.prices * factor * noise), ADJUST).levels[called],
            )
        width, is_grown = base.levels.shape[1], np.zeros(0, dtype=bool)
        for _ in range(PARAMETERS.neighbour_rounds[thorough]):
            is_grown = np.append(is_grown, np.zeros(len(part) - len(is_grown), dtype=bool))
            order = np.lexsort((-base.values[part], self._regret(part, value)))
            growing = order[~is_grown[order]][: max(PARAMETERS.neighbours_in_a_round // (2 * width), 1)]
            is_grown[growing] = True
            origin, near = _neighbours(levels[growing])
            whose = part[growing[origin]]
            fits = ((near >= base.shelves.lowest[whose]) & (near <= base.shelves.highest[whose])).all(axis=1)
            add(whose[fits], near[fits])
        return part[len(called) :], levels[len(called) :], value[len(called) :]

    def stocking(self, chosen: np.ndarray) -> Stocking:
        levels, values, used = self.base.levels.copy(), self.base.values.copy(), self.base.used.copy()
        values[self.parts] += self.reduced[chosen]
        levels[self.parts] = self.levels[chosen]
        used[self.limits] += self.uses[chosen].sum(axis=0)
        return replace(self.base, levels=levels, values=values, used=used)

    def choose(
        self, allowed: np.ndarray, run: Run | None = None, start: np.ndarray | None = None
    ) -> np.ndarray | None:
        """A cheap column for each of `parts`, within what is allowed. With a `run`, HiGHS may improve on it."""
        spare = self._market.spare(allowed, self.base.used)[self.limits]
        prices, usual = self.base.prices[self.limits], self._market.usual_prices[self.limits]
        is_target = self.limits < self._market.targets.stop
        typical = (
            np.average(prices[is_target], weights=prices[is_target] + TRIFLE) if is_target.any() else 0.0
        )
        stiffness = (prices + np.where(is_target, typical, usual) / 3) / (
            np.abs(allowed[self.limits]) + TRIFLE
        )
        chosen = (self.start[:-1] if start is None else start).copy()
        best, excess = chosen.copy(), self.uses[chosen].sum(axis=0) - spare
        if not len(chosen):
            return chosen if (spare >= 0).all() else None
        first = chosen.copy() if (excess <= 0).all() else None
        arrays = (
            self.start,
            self.cost,
            self.uses,
            excess,
            prices.copy(),
            PARAMETERS.first_stiffness * stiffness,
        )
        extra = select(*arrays, PARAMETERS.selection_rounds, chosen, best)
        found = best if extra < (math.inf if first is None else 0) else first
        return found if run is None else self._exactly(spare, found, run)

    def _exactly(self, spare: np.ndarray, found: np.ndarray | None, run: Run) -> np.ndarray | None:
        """Among the columns whose reduced cost leaves room to gain."""
        prices, group = self.base.prices[self.limits], np.searchsorted(self.parts, self.part)
        least = np.minimum.reduceat(self.reduced, self.start[:-1])
        gap = math.inf if found is None else self.cost[found].sum() + prices @ spare - least.sum()
        promising = np.flatnonzero(self.reduced - least[group] <= gap)
        regret = self._regret(self.part, self.reduced + self.base.values[self.part])[promising]
        room = min(PARAMETERS.exact_columns, PARAMETERS.exact_figures // (len(spare) + 1))
        if room < PARAMETERS.exact_columns // 2 or gap <= PARAMETERS.settled * abs(
            self._market.bound(self.base)
        ):
            return found
        others = promising[~np.isin(promising, self.start)]
        others = others[np.argsort(regret[~np.isin(promising, self.start)], kind="stable")[:room]]
        columns = others if found is None else np.union1d(others, np.setdiff1d(found, self.start))
        if not len(columns):
            return found
        groups, row = np.unique(group[columns], return_inverse=True)
        one_each = sparse.coo_array(
            (np.ones(len(row)), (row, np.arange(len(row)))), shape=(len(groups), len(row))
        )
        scale = np.abs(self.uses[columns]).max(axis=0) + np.abs(spare) + TRIFLE
        matrix = sparse.vstack([sparse.coo_array((self.uses[columns] / scale).T), one_each])
        limits = np.append(spare / scale, np.ones(len(groups)))
        program = Program(
            self.cost[columns], matrix, -math.inf, limits, 0, 1, True, self._market.bound(self.base)
        )
        begun = None if found is None else np.isin(columns, found).astype(float)
        options = {"mip_max_nodes": PARAMETERS.exact_nodes, "mip_feasibility_tolerance": ROUNDING}
        answer = solve_program(program, run, start=begun, gap=PARAMETERS.settled, options=LEAN | options)
        if answer.x is None:
            return found
        chosen, taken = self.start[:-1].copy(), columns[answer.x > 0.5]
        chosen[group[taken]] = taken
        return chosen if found is None or self.cost[chosen].sum() < self.cost[found].sum() else found


def _neighbours(levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row with one level a unit away, or a stride where that level is high. Gives their rows too."""
    strides = (np.sqrt(levels) / 2).astype(np.int32)
    steps = np.stack(
        [np.ones_like(levels), -np.ones_like(levels), strides * (strides > 1), -strides * (strides > 1)]
    )
    kind, row, place = np.nonzero(steps)
    near = levels[row]
    near[np.arange(len(row)), place] += steps[kind, row, place]
    return row, near


class Selector:
    """Chooses from a pool, and makes another around a better start where that one has no choice to offer."""

    def __init__(self, market: Market, stocking: Stocking, *, thorough: bool) -> None:
        self._market, self._thorough = market, thorough
        self._priced = market.stocked(stocking, THOROUGH) if thorough else stocking
        self._pool = ColumnPool(market, self._priced, thorough=thorough)
        self._chosen: np.ndarray | None = None

    @property
    def nearest(self) -> Stocking:
        """What to show where nothing fits."""
        return self._pool.base

    def within(self, allowed: np.ndarray, exact: Run | None) -> Stocking | None:
        chosen = self._pool.choose(allowed, exact, self._chosen)
        if chosen is None:
            self._centre_on(replace(self._market, allowed=allowed).repaired(self._priced))
            chosen = self._pool.choose(allowed, exact)
        self._chosen = chosen
        return None if chosen is None else self._pool.stocking(chosen)

    def polished(self, found: Stocking, allowed: np.ndarray, exact: Run | None) -> Stocking:
        """With few parts, the best levels may be far from any that prices lead to, so the pool follows them."""
        for _ in range(PARAMETERS.recentrings * (len(self._market.problem.called) <= PARAMETERS.few_parts)):
            self._centre_on(found)
            chosen = self._pool.choose(allowed, exact)
            if chosen is None or self._pool.cost[chosen].sum() >= -TRIFLE:
                break
            self._chosen, found = chosen, self._pool.stocking(chosen)
        return found

    def _centre_on(self, stocking: Stocking) -> None:
        base = self._market.stocked(replace(self._priced, levels=stocking.levels), PRICE_ONLY)
        self._pool, self._chosen = ColumnPool(self._market, base, thorough=self._thorough), None
