"""Call each numba kernel on a toy warehouse, so that it is compiled before a run's clock needs it."""

import math
from functools import cache

import numpy as np

from spl_engine.models.contracts.policies.item import Item, Policy
from spl_engine.models.contracts.problem import Warehouse
from spl_engine.models.contracts.search.column_pool import ItemColumns
from spl_engine.models.contracts.search.warehouse_search import WarehouseSearch
from spl_engine.solving.run import Run


def _toy(emergency: bool) -> Warehouse:
    two = np.ones(2)
    item = Item(0, np.arange(2), two, two / 9, np.arange(2), two, two, emergency, 1.0, 1.0, 1.0, math.inf)
    return Warehouse(0, np.arange(2), np.array([0.2, 0.5]), [item])


@cache
def first_plan(emergency: bool) -> None:
    WarehouseSearch(_toy(emergency), "dedicated").start()


@cache
def search(emergency: bool) -> None:
    warehouse, run = _toy(emergency), Run(math.inf)
    ItemColumns(warehouse.items[0], warehouse.allowed, "reserved").column(Policy.reserving(2, np.arange(2)))
    search = WarehouseSearch(warehouse, "combined")
    search.start()
    search.relax(run)
    search.round_off(run)
