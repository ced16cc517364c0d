"""Compiling ahead of need. `python -m spl_engine.models.warm_up [MODEL ...]` fills the cache for later runs.

A model's own `search.warm_up` calls each of its kernels on the toy study, in the stages that its search needs.
"""

import sys

import pandas as pd

from spl_engine.models import MODELS, StudySettings
from spl_engine.study.study import Study
from spl_engine.study.tables import Tables


def toy_study(model: str, **settings: object) -> Study:
    """Two sites and two customers, of two classes, under these settings of the model's section."""
    points = pd.DataFrame({"x": [0.0, 10.0], "y": 0.0})
    classes = {"near": {"max_wait_hours": 0.01}, "far": {"max_wait_hours": 100.0}}
    customers = points.assign(**{"demand": 20.0, "class": list(classes)})
    tables = Tables(customers, points.assign(fixed_cost=1.0), planar=True)
    return Study(tables, StudySettings.parse({"classes": classes, model: settings}))


if __name__ == "__main__":
    for name in sys.argv[1:] or MODELS:
        MODELS[name].compile()
