"""Open, close and swap depots, judged by the bound at settled prices on a sample of the parts."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.spatial.distance import cdist

from spl_engine.location.facility_location import Savings, choose_sites
from spl_engine.models.system.kernels.local_search import SWAP
from spl_engine.models.system.problem import in_threads
from spl_engine.models.system.search.parameters import PARAMETERS
from spl_engine.models.system.search.prices import Market, Stocking
from spl_engine.models.system.search.sampling import drawn, sampled
from spl_engine.models.system.search.start import Siting

Glance = tuple[np.ndarray, np.ndarray]  # Some parts, and how many each stands for.
_HUB_NOISE = 0.2


class SiteSearch:
    """A set of sites is a mask, and its bytes are its key. The bound of one that was given up on may be too low."""

    def __init__(
        self, siting: Siting, market: Market, stocking: Stocking, seed: int, ended: Callable[[], bool]
    ) -> None:
        self._siting, self._ended, self._random = siting, ended, np.random.default_rng(seed)
        study, by_customer = siting.problem.study, siting.problem.rules.settings.promise == "customer"
        self._market, self.best = sampled(
            market, stocking, PARAMETERS.sample_parts[by_customer], self._random
        )
        self.is_sampled = self._market is not market
        self._alone, self._points = replace(self._market, threads=1), study.space.embed(study.site_xy)
        self._bounds: dict[bytes, float] = {}
        self._settled: dict[bytes, Stocking] = {}
        self._keep(self.best)
        options, problem = siting.options, siting.problem
        worth = (stocking.prices[problem.target_of] * problem.customer_calls)[siting.needy]
        self._reach = np.bincount(options.site, worth[options.row], len(siting.free))

    def ranked(self) -> list[tuple[float, np.ndarray]]:
        """The sets tried, the most promising first, each with how far its bound is above the best's."""
        least = self._market.bound(self.best)
        rows = sorted(self._bounds.items(), key=lambda row: (max(row[1], least), row[0] not in self._settled))
        return [(bound - least, np.frombuffer(key, bool)) for key, bound in rows[: PARAMETERS.most_finalists]]

    def start_from(self, starts: list[np.ndarray]) -> None:
        self.best = self._descend(self._best_of(self.best, starts, None) or self.best)

    def wander(self, patience: int) -> None:
        """Reopen a corner of the network and descend, until so many tries in a row bring no better one."""
        bound, current, idle = self._market.bound, self.best, 0
        while idle < patience and not self._ended():
            idle += 1
            if (kicked := self._kicked(current)) is None:
                continue
            found = self._keep(self._market.settled(self._market.moved(current, self._siting.depots(kicked))))
            found = self._descend(found, kicked ^ self._siting.mask(current.depots))
            if bound(found) < self._bar(self.best):
                self.best = found = self._descend(found)
                idle = 0
            leeway = PARAMETERS.leeway * abs(bound(self.best)) * self._random.exponential()
            if bound(found) < max(bound(current), bound(self.best) + leeway):
                current = found

    def _keep(self, stocking: Stocking) -> Stocking:
        key = self._siting.mask(stocking.depots).tobytes()
        self._settled[key], self._bounds[key] = stocking, self._market.bound(stocking)
        if len(self._settled) > PARAMETERS.most_kept:
            del self._settled[max(self._settled, key=self._bounds.__getitem__)]
        return stocking

    def _bar(self, stocking: Stocking) -> float:
        bound = self._market.bound(stocking)
        return bound - PARAMETERS.settled * abs(bound)

    def _descend(self, current: Stocking, changed: np.ndarray | None = None) -> Stocking:
        """With a mask of the sites that have `changed`, it tries only moves near those."""
        while not self._ended():
            glance = (
                drawn(current.values, len(current.values) // PARAMETERS.glance_at_one_in, self._random)
                if self.is_sampled
                else None
            )
            moves, together = list(self._moves(current, changed)), PARAMETERS.moves_together
            tries = (
                self._best_of(current, moves[at : at + together], glance)
                for at in range(0, len(moves), together)
            )
            better = next((each for each in tries if each is not None or self._ended()), None)
            if better is None:
                break
            if changed is not None:
                changed = changed | (self._siting.mask(better.depots) ^ self._siting.mask(current.depots))
            current = better
        return current

    def _best_of(self, current: Stocking, sets: list[np.ndarray], glance: Glance | None) -> Stocking | None:
        """None where none is better than `current`."""
        bar = self._bar(current)
        hopeful = {key: each for each in sets if self._bounds.get(key := each.tobytes(), -math.inf) < bar}
        better = [self._settled[key] for key in hopeful if key in self._settled]
        fresh = [each for key, each in hopeful.items() if key not in self._settled]
        tries = partial(self._try, current, bar, glance)
        results = in_threads(tries, fresh, self._market.threads, "Choosing the depots")
        for is_open, (bound, stocking) in zip(fresh, results, strict=True):
            self._bounds[is_open.tobytes()] = bound
            better += [] if stocking is None else [self._keep(stocking)]
        return min(better, key=self._market.bound, default=None)

    def _try(
        self, current: Stocking, bar: float, glance: Glance | None, is_open: np.ndarray
    ) -> tuple[float, Stocking | None]:
        """A `glance` at a few parts comes first, and rules out most."""
        market, fixed = self._alone, self._siting.problem.study.fixed_cost
        start = market.moved(current, self._siting.depots(is_open))
        if glance is not None:
            rows, stands_for = glance
            values = market.run(start, rows, start.levels[rows], SWAP, np.empty((0, 0)))[:, 0]
            changes = (
                (values - current.values[rows]) * stands_for * market.problem.parts.facts["weight"][rows]
            )
            change = changes.sum() + fixed[is_open].sum() - fixed[current.depots.sites].sum()
            if (least := change - PARAMETERS.glance_errors * changes.std() * math.sqrt(len(rows))) > 0:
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

    def _moves(self, current: Stocking, changed: np.ndarray | None) -> Iterator[np.ndarray]:
        """Those that plain facility location thinks best, and that leave nobody out of reach."""
        siting, sites, is_open = self._siting, current.depots.sites, self._siting.mask(current.depots)
        stock_cost = PARAMETERS.stock_saved * self._stock_cost(current)
        savings = Savings(siting.options, siting.candidates(stock_cost), is_open)
        least = -savings.unserved / 2  # Any move that saves less leaves somebody out of reach.
        awake, adding = np.arange(len(sites)), savings.of_adding
        if changed is not None and len(sites):
            apart = cdist(self._points, self._points[sites])
            awake = np.unique(np.argsort(apart[changed], axis=1, kind="stable")[:, : PARAMETERS.neighbours])
            adding = np.where(np.isin(apart.argmin(axis=1), awake), adding, -np.inf)
        swaps, moves = savings.of_swapping(), list[tuple[float, list[int]]]()
        if len(sites) > siting.fewest:
            moves += [(float(savings.of_dropping[site]), [site]) for site in sites[awake].tolist()]
        if len(sites) < siting.most:
            moves += [(adding[site], [site]) for site in self._promising(adding, least, PARAMETERS.additions)]
        for place in awake.tolist():
            entering = self._promising(swaps[:, place], least, PARAMETERS.swaps_for_each_site)
            moves += [(swaps[site, place], [site, sites[place]]) for site in entering]
        for saving, flipped in sorted(moves, key=lambda move: -move[0]):
            if saving > least:
                moved = is_open.copy()
                moved[flipped] ^= True
                yield moved

    def _promising(self, saving: np.ndarray, least: float, count: int) -> list[int]:
        """Those that save most transport, and then some that reach many calls, since they may pool the stock."""
        order = np.argsort(-saving, kind="stable")
        rest = order[count : count * PARAMETERS.hubs_among]
        rest = rest[saving[rest] > least]
        reach = self._reach[rest] * self._random.lognormal(0, _HUB_NOISE, len(rest))
        best = np.append(order[:count], rest[np.argsort(-reach, kind="stable")[: count // 2]])
        return best[saving[best] > least].tolist()

    def _kicked(self, current: Stocking) -> np.ndarray | None:
        """Close a few neighbouring depots, bar some of them, and cover their customers afresh."""
        siting, random, is_open = self._siting, self._random, self._siting.mask(current.depots)
        if not len(movable := np.flatnonzero(is_open & siting.free)):
            return None
        apart = np.linalg.norm(self._points[movable] - self._points[random.choice(movable)], axis=1)
        closing = movable[np.argsort(apart, kind="stable")[: random.integers(*PARAMETERS.closed_by_a_kick)]]
        is_open[closing] = False
        free = siting.free & ~is_open
        free[closing[: random.integers(1, len(closing) + 1)]] = False
        if free.sum() + is_open.sum() < siting.fewest:
            return None
        sites = siting.candidates(self._stock_cost(current) * random.lognormal(-1, 1))
        burden = sites.burden * random.lognormal(0, PARAMETERS.kick_noise, len(free))
        found = choose_sites(
            siting.options, replace(sites, burden=burden, forced=is_open, free=free), lambda: False
        )
        return found if siting.allows(found) and found.tobytes() not in self._settled else None
