"""Load or compile the kernels, by putting a toy study through them."""

from functools import cache
from typing import TYPE_CHECKING

import pandas as pd

from spl_engine.models import StudySettings
from spl_engine.models.pools.locating import stocked_sites
from spl_engine.models.pools.problem import problem_of
from spl_engine.solving.run import Run
from spl_engine.study.study import Study
from spl_engine.study.tables import Tables

if TYPE_CHECKING:
    from spl_engine.models.pools.improving import Improver


def _toy() -> "Improver":
    from spl_engine.models.pools.improving import Improver

    points = pd.DataFrame({"x": [0.0, 1.0], "y": 0.0})
    study = Study(Tables(points, points.assign(fixed_cost=1.0), planar=True), StudySettings())
    problem = problem_of(study)
    return Improver(problem, Run(), stocked_sites(problem, study.available))


@cache
def local_search() -> None:
    improver = _toy()
    improver.settle(improver.layout)


@cache
def bound() -> None:
    from spl_engine.models.pools.tree import Tree

    Tree(_toy()).grow(1)
