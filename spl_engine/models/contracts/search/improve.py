"""Simulated annealing over a pool. Each limit's penalty rises while it is broken and sinks while it holds."""

import numpy as np

from spl_engine.models.contracts.kernels.pool_annealing import (
    anneal_pool,
)
from spl_engine.models.contracts.search.column_pool import ColumnPool
from spl_engine.models.contracts.search.parameters import LEAST_MARKUP
from spl_engine.numerics.tolerances import SUM_ROUNDING, TRIFLE


class Annealer:
    """Each cooling starts from the pool's base, with the penalties that the last one learnt."""

    def __init__(
        self, pool: ColumnPool, rows: np.ndarray, prices: np.ndarray, random: np.random.Generator
    ) -> None:
        change = np.ascontiguousarray(np.vstack([np.zeros(len(rows)), pool.change.tocsr()[rows].toarray().T]))
        self._slot = np.append(0, np.unique(pool.item, return_inverse=True)[1])
        own, mean, regret = LEAST_MARKUP
        self._least = own * prices[rows] + mean * prices.mean() + regret * pool.regret.mean() + TRIFLE
        self._markup = 2 * self._least
        self._problem = (
            change,
            np.append(0, pool.extra_cost),
            self._slot,
            pool.room[rows] - SUM_ROUNDING,
            prices[rows],
        )
        self._random = random

    def cool(self, heat: float, record: float, moves: int) -> np.ndarray | None:
        """The entries of a choice that adds less than `record` to the base's cost, if one is found."""
        held, seed = (
            np.zeros(self._slot.max() + 1, dtype=np.int64),
            self._random.integers(1, 2**63, dtype=np.uint64),
        )
        found = anneal_pool(*self._problem, self._least, self._markup, heat, record, moves, seed, held)
        self._markup = np.sqrt(self._markup * self._least)
        return held[held > 0] - 1 if found < record else None
