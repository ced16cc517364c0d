"""Carry a plan over to an edited study, change as little as the edits force, and price it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from spl_engine.api import evaluate_decisions
from spl_engine.editing.pins import Pins
from spl_engine.errors import InputError
from spl_engine.solving.frames import ids_of, sites_frame
from spl_engine.solving.plan import Decisions, Plan
from spl_engine.study.study import Study

_SOURCE = "the edited plan"


def price_what_if(study: Study, before: Study, plan: Plan, pins: Pins) -> Plan:
    """`plan` was made on `before`.

    A customer keeps its site, unless that closed or moved, or a site that is new to the plan is nearer. A site
    keeps its stock, unless its load changed: then it gets what its model would give it. Pins win over both.
    """
    pins = usable(study, pins)
    ids = study.sites["id"]
    was_open = ids.isin(plan.sites["id"]).to_numpy()
    is_open = (was_open | study.forced_open | ids.isin(pins.sites).to_numpy()) & study.available
    if not is_open.any():
        raise InputError("no site is open. Open one, or undo.")
    assignments, touched = _assignments(study, before, plan, pins, is_open, is_open & ~was_open)
    decisions = Decisions(sites_frame(study, is_open), None, assignments, plan.details, _SOURCE)
    if "tier" in plan.sites:
        decisions = _by_tier(study, plan, pins, decisions, reassign=bool(touched.any()))
        touched |= touched.any()
    stock = _existing(study, plan.stock)
    stock = stock[_column(stock, "site").isin(ids[is_open & ~touched]) | _column(stock, "site").isna()]
    if touched[is_open].any():
        refilled = evaluate_decisions(study, decisions, plan.model)
        fresh = refilled.stock[_column(refilled.stock, "site").isin(ids[touched])]
        stock = pd.concat([stock, fresh], ignore_index=True)
        if _shares_stock(plan):
            stock = refilled.stock
        if not pins.levels and _same_levels(stock, refilled.stock):
            return refilled
    return evaluate_decisions(study, replace(decisions, stock=_pinned_stock(stock, pins)), plan.model)


def _by_tier(study: Study, plan: Plan, pins: Pins, decisions: Decisions, reassign: bool) -> Decisions:
    """Sites keep their tiers, and a new one offers all. The model then sends each tier to its own nearest."""
    assert decisions.sites is not None and decisions.assignments is not None
    tiered = replace(decisions, sites=decisions.sites.merge(plan.sites[["id", "tier"]], how="left"))
    if not reassign:
        return tiered
    nearest = evaluate_decisions(study, replace(tiered, assignments=None), plan.model).assignments
    pinned = list(pins.served_from)
    kept = decisions.assignments[decisions.assignments["customer"].isin(pinned)]
    return replace(
        tiered, assignments=pd.concat([nearest[~nearest["customer"].isin(pinned)], kept], ignore_index=True)
    )


def _shares_stock(plan: Plan) -> bool:
    """Where sites' levels hang together, old and new ones can't be mixed."""
    return plan.model != "design" or plan.settings.get("design", {}).get("service") == "network"


def usable(study: Study, pins: Pins) -> Pins:
    """Without those on a site, customer or part that has since gone or closed."""
    if not pins:
        return pins
    parts = set(study.parts["id"])
    kept = pins.without(
        sites={*pins.sites, *(site for site, _ in pins.levels)} - set(study.sites["id"][study.available]),
        customers=set(pins.served_from) - set(study.customers["id"]),
    )
    return replace(kept, levels={key: level for key, level in kept.levels.items() if key[1] in parts})


def _assignments(
    study: Study, before: Study, plan: Plan, pins: Pins, is_open: np.ndarray, is_new: np.ndarray
) -> tuple[pd.DataFrame, np.ndarray]:
    """The assignments, and the mask of sites whose load differs from the plan's."""
    sites, customers = pd.Index(study.sites["id"]), pd.Index(study.customers["id"])
    old = _existing(study, plan.assignments, but="site")
    site, customer = sites.get_indexer(old["site"]), customers.get_indexer(old["customer"])
    site_moved, customer_moved = _moved(study, before, "sites"), _moved(study, before, "customers")
    calls_changed = _calls_changed(study, before)
    pinned = customers.get_indexer(list(pins.served_from))
    loose = customer_moved | _has_new_parts(study, before)
    loose[customer[~np.append(is_open & ~site_moved, False)[site]]] = True
    drawing = is_new | (site_moved & is_open)
    target = np.full(len(customers), -1)
    if loose.any() or drawing.any():
        target = study.travel.nearest(is_open).site.astype(np.intp)
        loose |= np.append(drawing & ~sites.isin(pins.sites - _forced(study)), False)[target]
        served = np.bincount(customer, minlength=len(customers)) > 0
        loose &= served | _in_reach(study, plan, is_open) | ~customers.isin(before.customers["id"])
    target[pinned], loose[pinned] = sites.get_indexer(list(pins.served_from.values())), True
    moving = np.flatnonzero(loose & (target >= 0) & (study.demand.by_customer > 0))
    touched = np.append(is_new, False)
    touched[site[(loose[customer] & (site != target[customer])) | calls_changed[customer]]] = True
    stays = np.zeros(len(customers), dtype=bool)
    stays[customer[site == target[customer]]] = True
    stays[customer[site != target[customer]]] = False
    touched[target[moving[~stays[moving] | calls_changed[moving]]]] = True
    new = pd.DataFrame(
        {"customer": ids_of(study, "customers", moving), "site": ids_of(study, "sites", target[moving])}
    )
    return pd.concat([old[~loose[customer]], new.assign(share=1.0)], ignore_index=True), touched[:-1]


def _forced(study: Study) -> set[str]:
    return set(study.sites["id"][study.forced_open])


def _in_reach(study: Study, plan: Plan, is_open: np.ndarray) -> np.ndarray:
    """By customer: one that the plan left out comes in only where an open site now lies within its window."""
    window = plan.settings.get(plan.model, {}).get("window_hours", np.inf)
    late = study.travel.nearest(is_open).hours[study.demand.customer] > study.window_hours(window)
    return np.bincount(study.demand.customer, late, len(study.customers)) == 0


def _earlier_rows(study: Study, before: Study, layer: str) -> np.ndarray:
    return pd.Index(getattr(before, layer)["id"]).get_indexer(getattr(study, layer)["id"])


def _moved(study: Study, before: Study, layer: str) -> np.ndarray:
    """The rows that are new, or lie elsewhere."""
    row = _earlier_rows(study, before, layer)
    now, then = (getattr(each, layer)[["x", "y"]].to_numpy() for each in (study, before))
    return (row < 0) | (now != then[row]).any(axis=1)


def _calls_changed(study: Study, before: Study) -> np.ndarray:
    return study.demand.by_customer != before.demand.by_customer[_earlier_rows(study, before, "customers")]


def _has_new_parts(study: Study, before: Study) -> np.ndarray:
    """By customer: whether it asks for a part that it didn't, which no assignment covers."""
    customer = _earlier_rows(study, before, "customers")[study.demand.customer]
    part = _earlier_rows(study, before, "parts")[study.demand.part]
    new = (customer < 0) | (part < 0) | (before.demand.row_of(customer, part) < 0)
    return np.bincount(study.demand.customer, new, len(study.customers)) > 0


def _column(frame: pd.DataFrame, name: str) -> pd.Series:
    return frame[name] if name in frame else pd.Series(None, index=frame.index, dtype=object)


def _existing(study: Study, frame: pd.DataFrame, but: str = "") -> pd.DataFrame:
    """The rows whose site, customer and part the study still has."""
    for kind in ("site", "customer", "part"):
        if kind in frame and kind != but:
            frame = frame[frame[kind].isin(getattr(study, f"{kind}s")["id"]) | frame[kind].isna()]
    return frame


def _same_levels(first: pd.DataFrame, second: pd.DataFrame) -> bool:
    def levels(stock: pd.DataFrame) -> set[tuple[object, ...]]:
        return set(zip(*(_column(stock, name).tolist() for name in ("site", "part", "level")), strict=True))

    return first is second or levels(first) == levels(second)


def _pinned_stock(stock: pd.DataFrame, pins: Pins) -> pd.DataFrame:
    if not pins.levels:
        return stock
    keys = zip(_column(stock, "site").tolist(), _column(stock, "part").tolist(), strict=True)
    free = np.array([key not in pins.levels for key in keys], dtype=bool)
    rows = [(site, part, level) for (site, part), level in pins.levels.items() if level]
    pinned = pd.DataFrame(rows, columns=["site", "part", "level"])
    return pd.concat([stock[free], pinned], ignore_index=True).astype({"level": np.int64})
