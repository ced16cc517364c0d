"""The exact Markov chain of a group that shares: a state gives the units on order at each stocked site."""

import math
from collections.abc import Callable

import numpy as np

from spl_engine.models.sharing.kernels.chain import (
    NEVER_EMPTY,
    NO_STOCK,
    OTHER_GROUP,
    balance_equations,
    demand_by_pattern,
    fill_served,
    gauss_seidel,
)
from spl_engine.models.sharing.problem import Part
from spl_engine.numerics.kernels.erlang import erlang_loss

MAX_STATES = 100_000
_MOST_WORK = 2e10
_WORK_BETWEEN_CHECKS = 2e7


def state_count(part: Part, levels: np.ndarray) -> int:
    """Of the largest group's chain. A group with one stocked site needs none: Erlang's formula is exact."""
    changing = np.where(part.lead_years > 0, levels, 0)
    return max(
        math.prod((changing[sites] + 1).tolist()) if np.count_nonzero(levels[sites]) > 1 else 1
        for sites in part.sourcing.members
    )


class Chain:
    """Solves one part's chains. It keeps each group's last answer, for a search changes few groups at a time."""

    def __init__(self, part: Part, should_stop: Callable[[], bool] = lambda: False) -> None:
        self.part, self.work = part, 0.0
        self._should_stop = should_stop
        self._served = np.zeros(len(part.calls.rate))
        self._solved: dict[int, bytes] = {}

    def served(self, levels: np.ndarray) -> np.ndarray | None:
        """The share of each node's calls that it serves. None where stopped, or where a chain didn't settle."""
        for group, sites in enumerate(self.part.sourcing.members):
            if self._solved.get(group) != levels[sites].tobytes():
                if not self._solve(sites, levels):
                    return None
                self._solved[group] = levels[sites].tobytes()
        return self._served.copy()

    def _solve(self, sites: np.ndarray, levels: np.ndarray) -> bool:
        calls = self.part.calls
        stocked = sites[(levels[sites] > 0) & (calls.lead_years[sites] > 0)]
        place = np.full(len(levels), OTHER_GROUP)
        place[sites] = np.where(levels[sites] > 0, NEVER_EMPTY, NO_STOCK)
        place[stocked] = np.arange(len(stocked))
        ahead, demand = demand_by_pattern(calls, place, len(stocked))
        self.work += len(ahead) + 20_000
        chances = self._pattern_chances(levels[stocked], calls.lead_years[stocked], demand)
        if chances is not None:
            fill_served(calls, place, ahead, chances, self._served)
        return chances is not None

    def _pattern_chances(
        self, levels: np.ndarray, lead_years: np.ndarray, demand: np.ndarray
    ) -> np.ndarray | None:
        """The chance of each pattern, whose bits are the sites that are empty."""
        if not demand[0].any():
            return np.eye(1, len(demand))[0]
        if len(levels) == 1:
            empty = erlang_loss(demand[0, 0] * lead_years[0], levels[0])
            return np.array([1 - empty, empty])
        strides = np.cumprod(levels + 1) // (levels + 1)
        pattern, inflow, chance = balance_equations(levels, strides, lead_years, demand)
        sweeps = math.ceil(_WORK_BETWEEN_CHECKS / inflow.size)
        for _ in range(int(_MOST_WORK / _WORK_BETWEEN_CHECKS)):
            done = gauss_seidel(inflow, strides, chance, sweeps)
            self.work += (min(done, sweeps) + 4) * inflow.size / 2
            if done <= sweeps:
                return np.bincount(pattern, chance, len(demand))
            if self._should_stop():
                break
        return None
