"""Calls on the toy study, which compile or load the kernels."""

import math
from functools import cache

import numpy as np

from spl_engine.models.contracts.contract_terms import service_of
from spl_engine.models.contracts.policies.item import Policy
from spl_engine.models.contracts.problem import Problem, Warehouse
from spl_engine.models.contracts.search.column_pool import ItemColumns
from spl_engine.models.contracts.search.warehouse_search import WarehouseSearch
from spl_engine.models.warm_up import toy_study
from spl_engine.solving.run import Run


def _toy(emergency: bool) -> Warehouse:
    study = toy_study("contracts", shortage="emergency" if emergency else "backorder")
    return Problem(study, service_of(study)).warehouses[0]


@cache
def first_plan(emergency: bool) -> None:
    WarehouseSearch(_toy(emergency), "dedicated").start()


@cache
def search(emergency: bool) -> None:
    warehouse, run = _toy(emergency), Run(math.inf)
    ItemColumns(warehouse.items[0], warehouse.allowed, "reserved").column(Policy.reserving(2, np.arange(2)))
    own = WarehouseSearch(warehouse, "combined")
    own.start()
    own.relax(run)
    own.round_off(run)


def everything() -> None:
    search(emergency=False)
    search(emergency=True)
