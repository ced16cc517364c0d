"""Calls on the toy study, which compile or load the kernels."""

from functools import cache

import numpy as np

from spl_engine.models.sharing.outcome import assess, outcome_of
from spl_engine.models.sharing.problem import Part, Problem
from spl_engine.models.sharing.search.bound import relaxed_bound
from spl_engine.models.sharing.search.exact import Enumeration
from spl_engine.models.sharing.search.improve import LocalSearch
from spl_engine.models.sharing.trial import try_out
from spl_engine.models.warm_up import toy_study

_LEVELS = np.array([1, 1], dtype=np.int64)


@cache
def _toy() -> Part:
    study = toy_study("sharing", targets=[{"hours": 1, "share": 0.5}], direct_cost=100)
    return Problem(study, study.available).part(0)


@cache
def evaluations() -> None:
    outcome_of(_toy(), assess(_toy(), _LEVELS, "approximate"))
    assess(_toy(), _LEVELS * [1, 0], "exact")  # One stocked site needs only Erlang's formula.
    try_out(_toy(), _LEVELS)


@cache
def searches() -> None:
    part, cost = _toy(), assess(_toy(), _LEVELS, "approximate").cost
    LocalSearch(part, _LEVELS, np.random.default_rng(0), lambda: False)
    relaxed_bound(part, _LEVELS, 2 * cost, True, np.inf, lambda: False)
    Enumeration(part, _LEVELS, cost, False, lambda: False).run(1)


def everything() -> None:
    evaluations()
    searches()
