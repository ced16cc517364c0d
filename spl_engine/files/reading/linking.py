"""What follows from several tables together, once all are read."""

import re
from collections.abc import Collection, Mapping

import pandas as pd

from spl_engine.errors import counted, listed
from spl_engine.files.reading.layout.references import REFERENCES
from spl_engine.files.reading.machines.contract_rows import (
    callers,
    further_rows,
    lanes_for_each_row,
    split_by_contract,
)
from spl_engine.files.reading.problems import quoted
from spl_engine.files.reading.reading import Joined
from spl_engine.study.columns import COLUMNS

BASE = "installed_base"


def linked(given: Mapping[str, Joined], fresh: Collection[str]) -> tuple[dict[str, Joined], list[str]]:
    """The tables and some notes. Only what bears on a `fresh` table is done anew."""
    tables, notes = dict(given), list[str]()
    if BASE not in tables:
        return tables, notes
    label = tables[BASE].origin.files[-1]
    if "bill" in tables and {BASE, "bill"} & set(fresh):
        notes += _match_models(tables)
    if is_split_anew := bool({BASE, "customers"} & set(fresh)):
        tables[BASE], tables["customers"], told = split_by_contract(tables[BASE], tables["customers"])
        notes += told
    base, bill = tables[BASE].frame, tables["bill"].frame if "bill" in tables else None
    roots = further_rows(base, tables["customers"].frame)
    if "lanes" in tables and (is_split_anew or "lanes" in fresh):
        tables["lanes"] = lanes_for_each_row(tables["lanes"], roots)
    if "history" in tables and (is_split_anew or "history" in fresh):
        tables["history"] = tables["history"].assign(
            customer=callers(tables["history"].frame, base, bill, roots)
        )
    return tables, [f"{label}: {note}" for note in notes]


def _match_models(tables: dict[str, Joined]) -> list[str]:
    """`ct 64` is the bill's `CT-64`, unless both tables tell the two apart."""
    in_bill, in_base = (list(tables[table].frame["model"].unique()) for table in ("bill", BASE))
    in_both = set(in_bill) & set(in_base)
    spelt = {_plain(name): name for name in reversed(in_bill)}
    spelt |= {_plain(name): name for name in sorted(in_both, reverse=True)}
    mended = {name: spelt.get(_plain(name), name) for name in (*in_bill, *in_base) if name not in in_both}
    mended = {typed: name for typed, name in mended.items() if typed != name}
    if not mended:
        return []
    for table in ("bill", BASE):
        models = tables[table].frame["model"]
        tables[table] = tables[table].assign(model=models.map(mended).fillna(models))
    return [f"Read the model {listed([f'{quoted(a)} as {quoted(b)}' for a, b in mended.items()], most=3)}."]


def _plain(model: str) -> str:
    return re.sub(r"[\s_\-–/]+", "", re.sub(r"^0*(\d+)(?:[.,]0+)?$", r"\1", model.casefold()))


def without_strays(table: str, rows: Joined, homes: Mapping[str, Joined]) -> tuple[Joined, list[str]]:
    """Without the rows that name a customer, a site or a part that is gone. A call outlives its customer."""
    notes = []
    for column in (column.name for column in COLUMNS[table] if column.name in REFERENCES):
        if column not in rows.frame or (home := homes.get(f"{column}s")) is None:
            continue
        named: pd.Series = rows.frame[column]
        outlives = (table, column) == ("history", "customer")
        if not (gone := (~named.isin(home.frame["id"]) & ((named != "") | (not outlives))).to_numpy()).any():
            continue
        count, names = counted(int(gone.sum()), "row"), [quoted(name) for name in named[gone].unique()]
        done = f"took the customer off {count}" if outlives else f"left out {count}"
        notes.append(
            f"{rows.origin.files[-1]}: Warning: {done} whose {column} is not in {home.origin.locate()}: "
            f"{listed(names, most=5)}."
        )
        rows = rows.assign(customer=named.mask(gone, "")) if outlives else rows.take(~gone)
    return rows, notes
