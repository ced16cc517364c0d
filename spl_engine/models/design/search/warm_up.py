"""Compile the kernels, or load them from the cache, by solving a toy problem."""

from functools import cache

import numpy as np

from spl_engine.models.design.problem import Part
from spl_engine.models.design.search.effort import Effort
from spl_engine.models.design.search.part_tree import PartTree


@cache
def warm_up(pooled: bool) -> None:
    one, first = np.ones(1), np.zeros(1, dtype=np.int32)
    part = Part(
        rate=one, customer=first, row=first, site=first, cost=one, late=np.zeros(1, dtype=np.bool_),
        holding=one, lead_years=one, capacity=np.array([[0.0, 0.5, 2.0]]), lowest=np.zeros(1, dtype=np.int64),
        highest=np.full(1, 2, dtype=np.int64), allowed_misses=0.5 if pooled else None,
    )  # fmt: skip
    PartTree(part, one, None).grow(0, Effort())
