"""Open, close and swap depots, judged by the bound at settled prices on a sample of the parts."""

import math
from collections.abc import Callable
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
Move = tuple[int, ...]  # The sites that close or open, the one that closes first.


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
        self._is_sampled = self._market is not market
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
        """A move that fails isn't tried again until something near it changes.

        With a mask of the sites that have `changed`, those far from them count as having failed.
        """
        failed, together = set[Move](), PARAMETERS.moves_together
        if changed is not None:
            is_near = self._near(current, changed)
            failed = {move for move in self._moves(current) if not is_near[move[0]]}
        while not self._ended():
            if (fewer := self._siting.without_empty(current.depots, current.levels)) is not current.depots:
                current = self._keep(self._market.stocked(self._market.moved(current, fewer)))
            is_open, count = (
                self._siting.mask(current.depots),
                len(current.values) // PARAMETERS.glance_at_one_in,
            )
            glance = drawn(current.values, count, self._random) if self._is_sampled else None
            moves, better = [move for move in self._moves(current) if move not in failed], None
            while moves and better is None and not self._ended():
                tried, moves = moves[:together], moves[together:]
                better = self._best_of(current, [_flipped(is_open, move) for move in tried], glance)
                failed.update(tried if better is None else ())
            if better is None:
                break
            current, is_near = better, self._near(better, is_open ^ self._siting.mask(better.depots))
            failed = {move for move in failed if not is_near[move[0]]}
        return current

    def _near(self, current: Stocking, changed: np.ndarray) -> np.ndarray:
        """The mask of the sites whose nearest depot is one of the few nearest to a site that has changed."""
        if not len(current.depots.sites):
            return np.ones(len(changed), dtype=bool)
        apart = cdist(self._points, self._points[current.depots.sites])
        nearest = np.argsort(apart[changed], axis=1, kind="stable")[:, : PARAMETERS.neighbours]
        return np.isin(apart.argmin(axis=1), nearest)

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
            change -= market.rent(start) - market.rent(current)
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

    def _moves(self, current: Stocking) -> list[Move]:
        """Those that plain facility location thinks best, and that leave nobody out of reach."""
        siting, sites = self._siting, current.depots.sites.tolist()
        candidates = siting.candidates(PARAMETERS.stock_saved * self._stock_cost(current))
        savings = Savings(siting.options, candidates, siting.mask(current.depots))
        least = -savings.unserved / 2  # Any move that saves less leaves somebody out of reach.
        moves: dict[Move, float] = {}
        if len(sites) > siting.fewest:
            moves |= {
                (site,): savings.of_dropping[site] for site in sites if savings.of_dropping[site] > least
            }
        if len(sites) < siting.most:
            entering = self._promising(savings.of_adding, least, PARAMETERS.additions)
            moves |= {(site,): savings.of_adding[site] for site in entering}
        for leaving, saving in zip(sites, savings.of_swapping().T, strict=True):
            entering = self._promising(saving, least, PARAMETERS.swaps_for_each_site)
            moves |= {(leaving, site): saving[site] for site in entering}
        return sorted(moves, key=lambda move: -moves[move])

    def _promising(self, saving: np.ndarray, least: float, count: int) -> list[int]:
        """Those that save most transport, and then some that reach many calls, since they may pool the stock."""
        order = np.argsort(-saving, kind="stable")
        rest = order[count : count * PARAMETERS.hubs_among]
        rest = rest[saving[rest] > least]
        best = np.append(order[:count], rest[np.argsort(-self._reach[rest], kind="stable")[: count // 2]])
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


def _flipped(is_open: np.ndarray, move: Move) -> np.ndarray:
    flipped = is_open.copy()
    flipped[list(move)] ^= True
    return flipped
