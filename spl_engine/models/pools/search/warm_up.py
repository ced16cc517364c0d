"""Calls on the toy study, which compile or load the kernels."""

from functools import cache
from typing import TYPE_CHECKING

from spl_engine.models.pools.problem import problem_of
from spl_engine.models.pools.search.start import stocked_sites
from spl_engine.models.warm_up import toy_study
from spl_engine.solving.run import Run

if TYPE_CHECKING:
    from spl_engine.models.pools.search.improve import LocalSearch


def _toy() -> "LocalSearch":
    from spl_engine.models.pools.search.improve import LocalSearch

    problem = problem_of(toy_study("pools"))
    return LocalSearch(problem, Run(), stocked_sites(problem, problem.usable))


@cache
def local_search() -> None:
    local = _toy()
    local.settle(local.layout)


@cache
def bound() -> None:
    from spl_engine.models.pools.search.exact import Tree

    Tree(_toy()).grow(1)


def everything() -> None:
    local_search()
    bound()
