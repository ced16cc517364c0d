"""Load or compile the kernels, by putting a toy study through them."""

from functools import cache
from typing import TYPE_CHECKING

import pandas as pd

from spl_engine.models import StudySettings
from spl_engine.models.pools.problem import problem_of
from spl_engine.models.pools.search.start import stocked_sites
from spl_engine.solving.run import Run
from spl_engine.study.study import Study
from spl_engine.study.tables import Tables

if TYPE_CHECKING:
    from spl_engine.models.pools.search.improve import LocalSearch


def _toy() -> "LocalSearch":
    from spl_engine.models.pools.search.improve import LocalSearch

    points = pd.DataFrame({"x": [0.0, 1.0], "y": 0.0})
    study = Study(Tables(points, points.assign(fixed_cost=1.0), planar=True), StudySettings())
    problem = problem_of(study)
    return LocalSearch(problem, Run(), stocked_sites(problem, study.available))


@cache
def local_search() -> None:
    local = _toy()
    local.settle(local.layout)


@cache
def bound() -> None:
    from spl_engine.models.pools.search.exact import Tree

    Tree(_toy()).grow(1)
