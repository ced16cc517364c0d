"""The installed base and the bill as matrices, whose product is each customer's failures a year of each part."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from spl_engine.errors import Caution, counted, listed
from spl_engine.study.factors import Factors
from spl_engine.study.tables import Tables
from spl_engine.study.year import HOURS_PER_YEAR

# The column and the word that mark the machines of a what-if. No history has seen them.
WHAT_IF, ADDED = "what_if", "added"


@dataclass(frozen=True, eq=False)
class Machines:
    """`installed` and `added` are by customer and model, and `failures` a machine's in a year by model and part."""

    models: pd.Index
    installed: sparse.csc_array
    added: sparse.csc_array
    failures: sparse.csc_array
    notes: tuple[str, ...]

    @cached_property
    def rates(self) -> Factors:
        return Factors.of(self.installed + self.added, self.failures)


def machines_of(tables: Tables, part_ids: pd.Series) -> Machines | None:
    base, bill = tables.installed_base, tables.bill
    if base is None:
        return None
    model, models = pd.factorize(base["model"])
    owner = tables.rows_named("installed_base", "customer", tables.customers["id"])
    count, shape = base["count"].fillna(1).to_numpy(), (len(tables.customers), len(models))
    is_added = (base[WHAT_IF] == ADDED).to_numpy(bool) if WHAT_IF in base else np.zeros(len(base), bool)
    installed, added = (_matrix(count * rows, owner, model, shape) for rows in (~is_added, is_added))
    failures, notes = sparse.csc_array((len(models), len(part_ids))), list[str]()
    if bill is not None:
        mtbf = bill["mtbf_hours"].where(bill["mtbf_hours"] > 0)
        each = bill["failure_rate"].fillna(HOURS_PER_YEAR / mtbf)
        yearly = (bill["quantity"].fillna(1) * each).fillna(0).to_numpy()
        of_model, part = models.get_indexer(bill["model"]), tables.rows_named("bill", "part", part_ids)
        failures = _matrix(yearly * (of_model >= 0), of_model, part, failures.shape)
        notes += _faults(tables, bill, models, np.bincount(model, count), each.isna().to_numpy())
    return Machines(models, installed, added, failures, tuple(notes))


def _matrix(
    values: np.ndarray, row: np.ndarray, column: np.ndarray, shape: tuple[int, ...]
) -> sparse.csc_array:
    used = values > 0
    return sparse.csc_array((values[used], (row[used], column[used])), shape)


def _faults(
    tables: Tables, bill: pd.DataFrame, models: pd.Index, machines: np.ndarray, no_rate: np.ndarray
) -> Iterator[str]:
    result = "they make no demand" if tables.history is None else "only the history speaks for them"
    if (bare := ~models.isin(bill["model"]) & (machines > 0)).any():
        names = [f'"{name}"' for name in models[bare]]
        yield Caution(
            f"{tables.locate('installed_base')}: {counted(len(names), 'model has', 'models have')} no bill: "
            f"{listed(names, most=20)}. That is {counted(round(machines[bare].sum()), 'machine')}, and {result}. "
            f"Add their parts to {tables.locate('bill')}."
        )
    if no_rate.any():
        rows = [tables.locate("bill", row).rpartition(" ")[2] for row in np.flatnonzero(no_rate)[:20]]
        yield Caution(
            f"{tables.locate('bill')}: {counted(int(no_rate.sum()), 'row has', 'rows have')} neither a "
            f"failure rate nor a time between failures, so {result}. See row {listed(rows)}."
        )
