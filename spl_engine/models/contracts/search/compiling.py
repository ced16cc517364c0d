"""Call each numba kernel on a toy warehouse, off the run's clock, and only when the search comes to need it."""

import math

import numpy as np

from spl_engine.models.contracts.policies.item import Item, Policy
from spl_engine.models.contracts.search.columns import Options
from spl_engine.models.contracts.search.planner import Planner
from spl_engine.models.contracts.warehouses import Warehouse
from spl_engine.solving.run import Run

_first_plan_ready: set[bool] = set()
_search_ready: set[bool] = set()


def _toy(emergency: bool) -> Warehouse:
    two = np.ones(2)
    item = Item(0, np.arange(2), two, two / 9, np.arange(2), two, two, emergency, 1.0, 1.0, 1.0, math.inf)
    return Warehouse(0, np.arange(2), np.array([0.2, 0.5]), [item])


def compile_first_plan(run: Run, emergency: bool) -> None:
    if emergency not in _first_plan_ready:
        with run.compiling():
            Planner(_toy(emergency), "dedicated").start()
        _first_plan_ready.add(emergency)


def compile_search(run: Run, emergency: bool) -> None:
    """Stop takes effect between one kernel and the next."""
    if emergency in _search_ready or run.stop.is_set():
        return
    compile_first_plan(run, emergency)
    warehouse, rehearsal = _toy(emergency), Run(math.inf, stop=run.stop)
    planner = Planner(warehouse, "combined")
    with run.compiling():
        Options(warehouse.items[0], warehouse.allowed, "reserved").column(Policy.reserving(2, np.arange(2)))
        planner.relax(rehearsal)
        planner.round_off(rehearsal)
    if not run.stop.is_set():
        _search_ready.add(emergency)
