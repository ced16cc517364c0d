"""From rough stock levels of one part to a supply that meets its target."""

from abc import ABC, abstractmethod

import numpy as np

from spl_engine.models.design.kernels import equilibrium, transport
from spl_engine.models.design.problem import Floats, Ints, Part, Supply, shortage
from spl_engine.models.design.search.effort import Effort
from spl_engine.models.design.search.parameters import (
    LEAST_HOLDING,
    LEAST_PENALTY,
    SECANT_STEPS,
    WORTH_BALANCING,
    WORTH_POLISHING,
)
from spl_engine.numerics.tolerances import ROUNDING, SOLVER_ROUNDING, TRIFLE


class Allocator(ABC):
    """`charge` is what each site costs merely for stocking the part."""

    def __init__(self, part: Part, charge: Floats) -> None:
        self.part, self.charge = part, charge
        pairs = len(part.row)
        self.routes = transport.Routes(
            part.rate, part.start, part.row, part.site, part.cost,
            first=np.zeros(len(part.rate) + 1, dtype=np.int64),
            options=np.zeros(pairs, dtype=np.int32),
            flow=np.zeros(pairs),
            saved_flow=np.zeros(pairs),
        )  # fmt: skip

    @abstractmethod
    def allocate(self, levels: Ints, lowest: Ints, highest: Ints, effort: Effort) -> Supply | None:
        """Add the units that the target needs, and take away those that don't pay, within the limits."""

    def cost(self, supply: Supply) -> float:
        return supply.cost + float(self.charge @ (supply.levels > 0))

    def polish(self, supply: Supply, effort: Effort) -> Supply:
        """Try one more unit at each stocked site, in the hope that it frees dearer units elsewhere."""
        part, sites, failures, turn = self.part, np.flatnonzero(supply.levels), 0, 0
        while failures < len(sites) and not effort.halted:
            site = sites[turn % len(sites)]
            turn, failures = turn + 1, failures + 1
            if 0 < supply.levels[site] < part.highest[site]:
                levels, lowest = supply.levels.copy(), part.lowest * (supply.levels > 0)
                levels[site] = lowest[site] = levels[site] + 1
                trial = self.allocate(levels, lowest, part.highest, effort)
                if trial and self.cost(trial) < self.cost(supply) * (1 - WORTH_POLISHING):
                    supply, failures = trial, 0
        return supply

    def _supply(self, levels: Ints, flow: Floats) -> Supply:
        options = self.routes.options[: self.routes.first[-1]]
        pairs = options[(flow[options] > 0) & (levels[self.part.site[options]] > 0)].astype(np.int64)
        return self.part.supply(levels, pairs, flow[pairs])


class SiteAllocator(Allocator):
    def __init__(self, part: Part, charge: Floats) -> None:
        super().__init__(part, charge)
        sites = len(charge)
        spare, price, saved_spare, saved_price, good_until, horizon = np.zeros((6, sites))
        reached, leaves, enters, listed = np.zeros((4, sites), dtype=np.int64)
        leaves_at = np.zeros(np.diff(part.start).max())
        movers = transport.Movers(np.zeros_like(self.routes.options), listed, good_until, horizon, leaves_at)
        self.paths = transport.Paths(
            spare, price, np.full(sites, np.inf), reached, leaves, enters, saved_spare, saved_price,
            visits=np.zeros(1, dtype=np.int64), movers=movers,
        )  # fmt: skip
        self._hopeless = np.zeros(sites, dtype=np.bool_)

    def allocate(self, levels: Ints, lowest: Ints, highest: Ints, effort: Effort) -> Supply | None:
        part, routes, levels, added = self.part, self.routes, levels.copy(), 1
        while added > 0:
            if not transport.list_options(routes, levels):
                return None
            added = transport.fit(
                routes, self.paths, part.capacity, part.holding, levels, highest, effort.halt
            )
            effort.spend(10 * routes.first[-1], 2)
        if added < 0:
            return None
        transport.trim(
            routes, self.paths, part.capacity, part.holding, self.charge, levels, lowest, self._hopeless,
            effort.halt,
        )  # fmt: skip
        effort.spend(3 * self.paths.visits[0], 2)
        self.paths.visits[0] = 0
        return self._supply(levels, routes.flow)


class NetworkAllocator(Allocator):
    def __init__(self, part: Part, charge: Floats) -> None:
        super().__init__(part, charge)
        assert part.allowed_misses is not None
        self.allowed = part.allowed_misses
        self.loads = equilibrium.Loads(*np.zeros((4, len(charge))))
        self.penalty = max(float(part.holding.mean()), LEAST_HOLDING) / self.allowed
        """The price of a miss at which the last allocation just met the target."""
        self._last_tried = self.penalty

    def allocate(self, levels: Ints, lowest: Ints, highest: Ints, effort: Effort) -> Supply | None:
        part, levels = self.part, levels.copy()
        if not transport.list_options(self.routes, levels):
            return None
        while (supply := self._balance(levels, np.inf, effort)) is None:
            if effort.halted or not self._add_units(levels, highest):
                return None
        while not effort.halted:
            # Misses are taken at the present loads, which overstates them: calls would move away.
            saving = part.holding + self.charge * (levels == 1)
            gain = saving - 0.3 * self.penalty * (self._misses(levels - 1) - self._misses(levels))
            gain[levels <= lowest] = 0.0
            for site in np.argsort(-gain, kind="stable")[: min(2, (gain > 0).sum())]:
                fewer = levels.copy()
                fewer[site] -= 1
                limit = supply.cost + self.charge[site] * (fewer[site] == 0)
                if transport.list_options(self.routes, fewer) and (
                    trial := self._balance(fewer, limit, effort)
                ):
                    supply, levels = trial, fewer
                    break
            else:
                break
        return supply

    def prices(self, levels: Ints, supply: Supply | None) -> Floats:
        """Prices for the relaxation to prove the last allocation right: its supply, or that there is none."""
        part, flow = self.part, self.routes.flow
        penalty = self.penalty if supply else self._last_tried
        if supply:
            flow[:] = 0.0
            flow[supply.pairs] = supply.flows
        self._settle(levels, penalty, ROUNDING * float(part.holding @ levels + 1))
        own = np.where(part.late, 1.0, (self.loads.short + self.loads.crowding)[part.site])
        margin = np.where(levels[part.site] > 0, part.cost + penalty * own, np.inf)
        prices = np.full(len(part.rate), np.inf)
        np.minimum.at(prices, part.row, margin)
        return np.append(prices, penalty)

    def _misses(self, levels: Ints) -> Floats:
        return self.loads.timely * shortage(self.loads.total * self.part.lead_years, levels)

    def _add_units(self, levels: Ints, highest: Ints) -> bool:
        """Add the units that save most misses for their cost, for half of the shortfall at least."""
        misses = self._misses(levels)
        excess = (misses + self.loads.total - self.loads.timely).sum() - self.allowed
        wanted, added = 0.5 * excess, False
        while wanted > 0 or not added:
            saved = np.where((levels > 0) & (levels < highest), misses - self._misses(levels + 1), 0.0)
            site = int(np.argmax(np.minimum(saved, max(excess, TRIFLE)) / (self.part.holding + TRIFLE)))
            if saved[site] <= ROUNDING * self.allowed:
                break
            levels[site] += 1
            misses[site] -= saved[site]
            wanted, added = wanted - saved[site], True
        return added

    def _settle(self, levels: Ints, penalty: float, precision: float) -> tuple[float, float]:
        part = self.part
        return equilibrium.settle(
            self.routes, self.loads, part.late, part.lead_years, levels, penalty, precision
        )

    def _balance(self, levels: Ints, limit: float, effort: Effort) -> Supply | None:
        """The cheapest listed flows that meet the target, by a secant search on the penalty for a miss."""
        holding = float(self.part.holding @ levels)
        best, penalty = None, self.penalty
        low = high = None
        for _ in range(SECANT_STEPS):
            shipping, misses = self._settle(levels, penalty, SOLVER_ROUNDING * (holding + 1))
            self._last_tried = penalty
            effort.spend(15 * self.routes.first[-1])
            cost, excess = shipping + holding, misses - self.allowed * (1 - ROUNDING)
            if excess <= 0:
                if cost < limit:
                    best, limit, self.penalty = (
                        self._supply(levels, self.routes.flow),
                        cost,
                        max(penalty, LEAST_PENALTY),
                    )
                high = penalty, excess
            else:
                low = penalty, excess
            if cost + penalty * excess >= min(limit * (1 - WORTH_BALANCING), 3 * cost + 1) or effort.halted:
                break
            if low and high:
                share = min(max(low[1] / (low[1] - high[1]), 0.05), 0.95)
                penalty = low[0] + share * (high[0] - low[0])
            else:
                penalty *= 3.0 if low else 0.25
        return best


def allocator(part: Part, charge: Floats) -> Allocator:
    return SiteAllocator(part, charge) if part.allowed_misses is None else NetworkAllocator(part, charge)
