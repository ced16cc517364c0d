"""Calls on the toy study, which compile or load the kernels."""

from functools import cache

import numpy as np

from spl_engine.models.design.instance import build
from spl_engine.models.design.rules import Rules
from spl_engine.models.design.search.effort import Effort
from spl_engine.models.design.search.part_tree import PartTree
from spl_engine.models.design.search.single_source.assignment import annealed
from spl_engine.models.warm_up import toy_study


@cache
def search(pooled: bool, single_source: bool) -> None:
    for service in ("site", "network")[: 1 + pooled]:
        instance = build(Rules(toy_study("design", service=service)))
        tree = PartTree(instance.problem.parts[0], instance.problem.fixed, None)
        tree.relaxation.evaluate(tree.root.limits, tree.root.prices)
        tree.grow(0, Effort())
    if single_source:
        annealed(instance, np.arange(2), 0, Effort().halt)


def everything() -> None:
    search(pooled=True, single_source=True)
