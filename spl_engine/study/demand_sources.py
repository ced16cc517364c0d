"""Yearly demand by customer and part, from whichever tables give it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from spl_engine.errors import Caution, InputError, counted, listed
from spl_engine.study.demand import Demand, FactoredDemand, ListedDemand, Rows
from spl_engine.study.history.estimate import Estimate, estimate_of
from spl_engine.study.history.log import log_of
from spl_engine.study.machines import machines_of
from spl_engine.study.settings import Settings
from spl_engine.study.tables import Same, Tables

DEFAULT_CALLS = 1.0
_SHARES_ROUNDING = 1e-3  # Shares whose sum is this near 1 were meant to sum to 1.


def source_of_demand(tables: Tables) -> str:
    """The table that decides it: `demand`, `history`, `bill` or `customers`."""
    if tables.demand is not None:
        return "demand"
    if tables.history is not None:
        return "history"
    return "bill" if tables.bill is not None and tables.installed_base is not None else "customers"


def derive_calls(tables: Tables, parts: pd.DataFrame, settings: Settings) -> Demand:
    source, scale = source_of_demand(tables), settings.scale.demand
    # Most tables need only the parts' ids, so their other figures may change.
    shares = parts["share"].to_numpy().tobytes() if source == "customers" else None
    estimate = estimate_for(tables, parts, settings) if source == "history" else None
    inputs = (
        *(Same(getattr(tables, layer)) for layer in ("demand", "installed_base", "bill")),
        *(Same(estimate), tables.history is None, scale, settings.demand_years, shares),
        *_of_customers_and_parts(tables, parts),
        *map(tables.locate, ("customers", "parts", "demand", "installed_base", "bill", "history")),
    )

    def derive() -> Demand:
        notes = list(_unused(tables, source))
        if estimate is not None:
            labels = parts["name"].where(parts["name"] != "", parts["id"]).to_numpy(object)
            notes += [*(estimate.machines.notes if estimate.machines else ()), *estimate.notes(labels)]
            return FactoredDemand(estimate.calls.scaled(scale), tuple(notes), estimate)
        if source == "bill" and (machines := machines_of(tables, parts["id"])):
            return FactoredDemand(machines.rates.scaled(scale), (*notes, *machines.notes))
        return _as_written(tables, parts, scale / settings.demand_years, notes)

    return tables.memo.get("demand", inputs, derive)


def estimate_for(tables: Tables, parts: pd.DataFrame, settings: Settings) -> Estimate:
    """For tables that have a history."""

    def derive() -> Estimate:
        log = log_of(tables, parts["id"])
        assert log is not None
        machines, stated = machines_of(tables, parts["id"]), tables.customers["demand"].to_numpy()
        return estimate_of(log.before(settings.history_until), machines, tables.parts, stated)

    frames = (Same(getattr(tables, layer)) for layer in ("history", "installed_base", "bill", "parts"))
    inputs = (*frames, settings.history_until, *_of_customers_and_parts(tables, parts))
    return tables.memo.get("estimate", inputs, derive)


def _of_customers_and_parts(tables: Tables, parts: pd.DataFrame) -> tuple[object, ...]:
    ids = (tuple(frame["id"].tolist()) for frame in (tables.customers, parts))
    return (*ids, tables.customers["demand"].to_numpy().tobytes())


def _unused(tables: Tables, source: str) -> Iterator[str]:
    """What other tables could say of the demand, and why they don't."""
    where, has = tables.locate, tables.present()
    if source == "demand":
        if others := [where(layer) for layer in ("installed_base", "bill", "history") if layer in has]:
            yield f"Demand is taken as written in {where('demand')}, and not worked out from {listed(others)}."
        return
    if "bill" in has and "installed_base" not in has:
        yield Caution(f"{where('bill')}: it is not used, since no installed base says who has these models.")
    if source == "customers" and "installed_base" in has:
        yield Caution(f"{where('installed_base')}: its machines make no demand without a bill or a history.")
    if source != "customers" and tables.customers["demand"].notna().any():
        yield f"The amount of demand comes from {where(source)}, not from the customers' demand column."


def _as_written(tables: Tables, parts: pd.DataFrame, factor: float, notes: list[str]) -> Demand:
    """`factor` turns the tables' figures into calls a year."""
    counts = len(tables.customers), len(parts)
    if tables.demand is None:
        rates = np.outer(_customer_totals(tables, notes), _shares(tables, parts, notes)).ravel()
        customer, part = np.indices(counts, np.int32).reshape(2, -1)
    else:
        customer, part, rates = _summed_rows(tables, tables.demand, parts, notes)
    rates = rates * factor
    if not (used := rates > 0).all():
        customer, part, rates = customer[used], part[used], rates[used]
    return ListedDemand(Rows(customer, part, rates), counts, tuple(notes))


def _summed_rows(
    tables: Tables, rows: pd.DataFrame, parts: pd.DataFrame, notes: list[str]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The customer, the part and the rate of each pair, in order."""
    customer = tables.rows_named("demand", "customer", tables.customers["id"])
    part = tables.rows_named("demand", "part", parts["id"])
    rates = rows["rate"].to_numpy()
    if blanks := int(np.isnan(rates).sum()):
        notes.append(f"{tables.locate('demand')}: an empty rate counts as 0 ({counted(blanks, 'row')}).")
        rates = np.nan_to_num(rates)
    if tables.customers["demand"].notna().any():
        notes.append(f"Demand comes from {tables.locate('demand')}, not from the customers' demand column.")
    keys = customer.astype(np.min_scalar_type(len(tables.customers) * len(parts)))
    keys = keys * len(parts) + part.astype(keys.dtype)
    if (keys[1:] > keys[:-1]).all():
        return customer, part, rates
    order = np.argsort(keys, kind="stable")  # So a pair's rows are summed in the table's order.
    keys, rates = keys[order], rates[order]
    is_first = np.append(True, keys[1:] != keys[:-1])
    if not is_first.all():
        order, rates = order[is_first], np.bincount(np.cumsum(is_first), rates)[1:]
    return customer[order], part[order], rates


def _customer_totals(tables: Tables, notes: list[str]) -> np.ndarray:
    given = tables.customers["demand"]
    if given.isna().all():
        notes.append(
            f"Assumed: each customer makes {DEFAULT_CALLS:g} call. Add a demand column to change that."
        )
        return np.full(len(given), DEFAULT_CALLS)
    if blank := tables.customers["id"][given.isna()].tolist():
        notes.append(
            f"{tables.locate('customers')}: an empty demand counts as 0, for "
            f"{counted(len(blank), 'customer')} ({listed(blank)})."
        )
    return given.fillna(0).to_numpy()


def _shares(tables: Tables, parts: pd.DataFrame, notes: list[str]) -> np.ndarray:
    given = parts["share"]
    blanks = int(given.isna().sum())
    if blanks and len(parts) > 1:
        whose = "The parts" if blanks == len(parts) else "Parts with no share"
        rest = "demand" if blanks == len(parts) else "what the others leave"
        notes.append(f"Assumed: {whose.lower()} split {rest} evenly. Give each a share to change that.")
    shares = given.fillna(max(1 - given.sum(), 0) / max(blanks, 1)).to_numpy()
    total = shares.sum()
    if total == 0:
        raise InputError(f"{tables.locate('parts')}: every share is 0. Give each part its share of demand.")
    if abs(total - 1) > _SHARES_ROUNDING:
        notes.append(
            f"{tables.locate('parts')}: the shares sum to {total:g}, so they were scaled to sum to 1."
        )
    return shares / total
