"""Calls on the toy study, which compile or load the kernels."""

from functools import cache

import numpy as np

from spl_engine.models.system.evaluator import assess
from spl_engine.models.system.problem import Depots, Problem
from spl_engine.models.system.rules import Rules
from spl_engine.models.system.search.column_pool import ColumnPool
from spl_engine.models.system.search.prices import Market
from spl_engine.models.warm_up import toy_study


@cache
def everything() -> None:
    problem = Problem(Rules(toy_study("system", window_hours=1)))
    market = Market.of(problem, {}, 1)
    stocking = market.stocked(market.start(Depots.of(problem, np.arange(2))))
    ColumnPool(market, stocking, thorough=False).choose(market.allowed)
    assess(problem, stocking.depots, stocking.levels * 0)
