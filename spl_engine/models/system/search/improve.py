"""Open, close and swap depots, judged by the bound at settled prices on a sample of the parts."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from spl_engine.location.facility_location import Savings, choose_sites
from spl_engine.models.system.kernels.local_search import QUICK
from spl_engine.models.system.problem import Problem, in_threads
from spl_engine.models.system.search.parameters import PARAMETERS
from spl_engine.models.system.search.prices import Market, Stocking
from spl_engine.models.system.search.start import Siting
from spl_engine.numerics.tolerances import TRIFLE

_LEAST_ALLOWED = 0.2  # Of what the whole catalogue allows, however the sample fell.
_KICK_NOISE = 0.3


def drawn(size: np.ndarray, count: int, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Rising rows, drawn evenly along the sizes with a chance in proportion, and how many each stands for."""
    order = np.argsort(-size, kind="stable")[: np.count_nonzero(size)]
    if len(order) <= count:
        return np.sort(order), np.ones(len(order))
    rest = np.cumsum(size[order][::-1])[::-1]
    sure = int(np.argmax(size[order][:count] * (count - np.arange(count)) <= rest[:count]))
    chance = np.minimum(size[order] * (count - sure) / rest[sure], 1)
    taken = np.diff(np.floor(np.cumsum(chance) + random.random()), prepend=0) > 0
    rising = np.argsort(order[taken])
    return order[taken][rising], 1 / chance[taken][rising]


def _sampled(market: Market, stocking: Stocking, random: np.random.Generator) -> tuple[Market, Stocking]:
    """The sample is allowed what leaves it the same slack at the same prices."""
    problem = market.problem
    if len(problem.called) <= PARAMETERS.whole_catalogue:
        return market, stocking
    rows, weight = drawn(stocking.values + TRIFLE * (problem.calls > 0), PARAMETERS.sample_parts, random)
    sample = replace(market, problem=Problem(problem.rules, rows, weight))
    sample.problem.parts.facts["may_miss"] = problem.parts.facts["may_miss"][rows]
    stocked = sample.stocked(sample.start(stocking.depots, stocking.levels[rows], stocking.prices))
    shift = np.zeros(len(market.allowed))
    shift[market.targets] = (stocked.used - stocking.used)[market.targets]
    return replace(
        sample, allowed=np.maximum(market.allowed + shift, _LEAST_ALLOWED * market.allowed)
    ), stocked


class SiteSearch:
    """`bounds` has every set of sites tried. That of one which was given up on may be too low."""

    def __init__(
        self, siting: Siting, market: Market, stocking: Stocking, seed: int, ended: Callable[[], bool]
    ) -> None:
        self._siting, self._ended, self._random = siting, ended, np.random.default_rng(seed)
        self._market, self.best = _sampled(market, stocking, self._random)
        self._alone = replace(self._market, threads=1)
        self.bounds = {self._key(siting.mask(stocking.depots)): self._market.bound(self.best)}
        self._settled = {next(iter(self.bounds)): self.best}

    @staticmethod
    def _key(is_open: np.ndarray) -> tuple[int, ...]:
        return tuple(np.flatnonzero(is_open).tolist())

    def ranked(self) -> list[tuple[float, np.ndarray]]:
        """The sets tried, the most promising first, each with how far its bound is above the best's."""
        least, sites = self._market.bound(self.best), np.arange(len(self._siting.free))
        rows = sorted(self.bounds.items(), key=lambda row: (max(row[1], least), row[0] not in self._settled))
        return [(bound - least, np.isin(sites, key)) for key, bound in rows[: PARAMETERS.most_finalists]]

    def start_from(self, starts: list[np.ndarray]) -> None:
        self.best = self._descend(self._best_of(self.best, starts, None) or self.best)

    def wander(self, patience: int) -> None:
        """Reopen a corner of the best network and descend, until so many tries in a row bring nothing."""
        idle = 0
        while idle < patience and not self._ended():
            idle += 1
            if (kicked := self._kicked()) is not None:
                found = self._descend(self._settle(kicked))
                if self._market.bound(found) < self._bar(self.best):
                    self.best, idle = found, 0

    def _settle(self, is_open: np.ndarray) -> Stocking:
        market, key = self._market, self._key(is_open)
        self._settled[key] = found = market.settled(market.moved(self.best, self._siting.depots(is_open)))
        self.bounds[key] = market.bound(found)
        return found

    def _bar(self, stocking: Stocking) -> float:
        bound = self._market.bound(stocking)
        return bound - PARAMETERS.settled * abs(bound)

    def _descend(self, current: Stocking) -> Stocking:
        while not self._ended():
            glance = drawn(current.values, PARAMETERS.glance_parts, self._random)
            moves = list(self._moves(current))
            for first in range(0, len(moves), PARAMETERS.moves_together):
                better = self._best_of(current, moves[first : first + PARAMETERS.moves_together], glance)
                if better is not None or self._ended():
                    break
            else:
                break
            current = better or current
        return current

    def _best_of(
        self, current: Stocking, sets: list[np.ndarray], glance: tuple[np.ndarray, np.ndarray] | None
    ) -> Stocking | None:
        """None where none is better than `current`."""
        bar = self._bar(current)
        open_to_try = {key: each for each in sets if self.bounds.get(key := self._key(each), -math.inf) < bar}
        fresh = [key for key in open_to_try if key not in self._settled]
        tries = partial(self._try, current, bar, glance)
        results = in_threads(
            tries, [open_to_try[key] for key in fresh], self._market.threads, "Choosing the depots"
        )
        for key, (bound, stocking) in zip(fresh, results, strict=True):
            self.bounds[key] = bound
            if stocking is not None:
                self._settled[key] = stocking
        better = [key for key in open_to_try if key in self._settled and self.bounds[key] < bar]
        return self._settled[min(better, key=self.bounds.__getitem__)] if better else None

    def _try(
        self, current: Stocking, bar: float, glance: tuple[np.ndarray, np.ndarray] | None, is_open: np.ndarray
    ) -> tuple[float, Stocking | None]:
        """A `glance` at a few parts comes first, and rules out most."""
        market, fixed = self._alone, self._siting.problem.study.fixed_cost
        start = market.moved(current, self._siting.depots(is_open))
        if glance is not None and (glance[1] > 1).any():
            rows, stands_for = glance
            values = market.run(start, rows, start.levels[rows], QUICK, np.empty((0, 0)))[:, 0]
            changes = (
                (values - current.values[rows]) * stands_for * market.problem.parts.facts["weight"][rows]
            )
            unsure = changes[stands_for > 1]
            change = changes.sum() + fixed[is_open].sum() - fixed[current.depots.sites].sum()
            if (least := change - PARAMETERS.glance_errors * unsure.std() * math.sqrt(len(unsure))) > 0:
                return market.bound(current) + least, None
        found = market.settled(start, give_up_at=bar)
        bound = market.bound(found)
        return bound, found if bound < bar else None

    def _stock_cost(self, stocking: Stocking) -> float:
        """A depot's, on average."""
        holding = stocking.shelves.holding[:, :-1] + self._market.capital[:, None]
        by_part = (holding * stocking.levels[:, :-1]).sum(axis=1)
        return float(self._market.problem.parts.facts["weight"] @ by_part) / max(
            len(stocking.depots.sites), 1
        )

    def _moves(self, current: Stocking) -> Iterator[np.ndarray]:
        """Those that plain facility location thinks best, and that leave nobody out of reach."""
        siting, sites, is_open = self._siting, current.depots.sites, self._siting.mask(current.depots)
        savings = Savings(
            siting.options, siting.candidates(PARAMETERS.stock_saved * self._stock_cost(current)), is_open
        )
        swaps, moves = savings.of_swapping(), list[tuple[float, list[int]]]()
        if len(sites) > siting.fewest:
            moves += [(savings.of_dropping[site], [site]) for site in sites]
        if len(sites) < siting.most:
            best = np.argsort(-savings.of_adding, kind="stable")[: PARAMETERS.additions]
            moves += [(savings.of_adding[site], [site]) for site in best]
        for place, site in enumerate(sites):
            best = np.argsort(-swaps[:, place], kind="stable")[: PARAMETERS.swaps_for_each_site]
            moves += [(swaps[other, place], [site, other]) for other in best]
        for saving, changed in sorted(moves, key=lambda move: -move[0]):
            if saving > -savings.unserved / 2:
                yield is_open ^ np.isin(np.arange(len(is_open)), changed)

    def _kicked(self) -> np.ndarray | None:
        """Close a few neighbouring depots, bar the first of them, and cover their customers afresh."""
        siting, random, is_open = self._siting, self._random, self._siting.mask(self.best.depots)
        if not len(movable := np.flatnonzero(is_open & siting.free)):
            return None
        points = siting.problem.study.space.embed(siting.problem.study.site_xy[movable])
        nearest = np.argsort(np.linalg.norm(points - random.choice(points), axis=1), kind="stable")
        closing = movable[nearest[: random.integers(2, 5)]]
        is_open[closing] = False
        sites = siting.candidates(self._stock_cost(self.best) * random.uniform(0.3, 1.5))
        free = siting.free & ~is_open
        free[closing[: random.integers(1, len(closing) + 1)]] = False
        burden = sites.burden * random.lognormal(0, _KICK_NOISE, len(free))
        if free.sum() + is_open.sum() < siting.fewest:
            return None
        found = choose_sites(
            siting.options, replace(sites, burden=burden, forced=is_open, free=free), lambda: False
        )
        return found if siting.allows(found) and self._key(found) not in self._settled else None
