"""Compile the kernels, or load them from the cache, by solving a toy problem."""

from dataclasses import replace
from functools import cache

import numpy as np

from spl_engine.models.design.kernels.annealing import Customers, Stocks, anneal
from spl_engine.models.design.problem import Part
from spl_engine.models.design.search.effort import Effort
from spl_engine.models.design.search.part_tree import PartTree


@cache
def warm_up(pooled: bool, single_source: bool) -> None:
    one, first = np.ones(1), np.zeros(1, dtype=np.int32)
    part = Part(
        rate=one, customer=first, row=first, site=first, cost=one, late=np.zeros(1, dtype=np.bool_),
        holding=one, lead_years=one, capacity=np.array([[0.0, 0.5, 2.0]]), lowest=np.zeros(1, dtype=np.int64),
        highest=np.full(1, 2, dtype=np.int64),
    )  # fmt: skip
    PartTree(part, one, None).grow(0, Effort())
    if pooled:
        PartTree(replace(part, allowed_misses=0.5), one, None).grow(0, Effort())
    if single_source:
        edges, zero = np.arange(2, dtype=np.int64), part.lowest
        stocks = Stocks(one, zero, part.capacity[0], part.highest, np.zeros(1), zero.copy())
        customers = Customers(edges, zero, one, edges, zero, one)
        anneal(customers, stocks, 1, zero.copy(), zero.copy(), 1.0, 1.0, 1, 1, Effort().halt)
