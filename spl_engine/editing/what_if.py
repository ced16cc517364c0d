"""Carry a plan over to an edited study, change as little as the edits force, and price it."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from spl_engine.api import evaluate_decisions
from spl_engine.editing.pins import Pins
from spl_engine.editing.reassignment import changes, reassign
from spl_engine.errors import InputError
from spl_engine.models import model_named
from spl_engine.models.base import Model
from spl_engine.models.in_force import in_force
from spl_engine.solving.frames import sites_frame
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
    model = model_named(plan.model)
    if model.holds_pins:
        return _restocked(study, before, plan, pins, is_open)
    if not is_open.any():
        raise InputError("no site is open. Open one, or undo.")
    assignments, touched = reassign(study, before, plan, pins, is_open, is_open & ~was_open)
    decisions = Decisions(sites_frame(study, is_open), None, assignments, plan.details, _SOURCE)
    price = partial(evaluate_decisions, study, model=plan.model)
    if own := model.carried_over(plan, decisions, list(pins.served_from), price if touched.any() else None):
        decisions = own
        touched |= touched.any()
    stock = _existing(study, plan.stock)
    stock = stock[_column(stock, "site").isin(ids[is_open & ~touched]) | _column(stock, "site").isna()]
    if touched[is_open].any():
        refilled = price(decisions)
        fresh = refilled.stock[_column(refilled.stock, "site").isin(ids[touched])]
        stock = pd.concat([stock, fresh], ignore_index=True)
        if not model.stocks_sites_alone(plan):
            stock = refilled.stock
        if not pins.levels and _same_levels(stock, refilled.stock):
            return refilled
    return price(replace(decisions, stock=_pinned_stock(model, stock, pins)))


def _restocked(study: Study, before: Study, plan: Plan, pins: Pins, is_open: np.ndarray) -> Plan:
    """For a model that has no assignments to carry over."""
    sites, details = sites_frame(study, is_open), dict(plan.details)
    site_moved, loose, calls_changed = changes(study, before)
    changed = set(sites["id"]) != set(plan.sites["id"]) or len(study.demand) != len(before.demand)
    changed |= bool((site_moved & is_open).any() or loose.any() or calls_changed.any())
    if (central := details.get("central_stock")) and study.parts is not before.parts:
        parts = set(study.parts["id"].tolist())
        details["central_stock"] = [row for row in central if row["part"] in parts]
    stock = _existing(study, plan.stock[plan.stock["site"].isin(sites["id"])])
    edited = Decisions(sites, stock, None, details, _SOURCE, pinned=pins.frame())
    rules = in_force(study, model_named(plan.model), edited)
    return rules.annotate(rules.model.room("restocking").follow_edit(rules.study, edited, changed))


def usable(study: Study, pins: Pins) -> Pins:
    """Without those on a site, customer or part that has since gone or closed."""
    if not pins:
        return pins
    parts = set(study.parts["id"])
    kept = pins.without(
        sites={*pins.sites, *(site for site, _ in pins.levels)} - set(study.sites["id"][study.available]),
        customers=set(pins.served_from) - set(study.customers["id"]),
    )
    return replace(
        kept,
        levels={key: level for key, level in kept.levels.items() if key[1] in parts},
        central={part: level for part, level in kept.central.items() if part in parts},
    )


def _column(frame: pd.DataFrame, name: str) -> pd.Series:
    return frame[name] if name in frame else pd.Series(None, index=frame.index, dtype=object)


def _existing(study: Study, frame: pd.DataFrame) -> pd.DataFrame:
    """The rows whose site, customer and part the study still has."""
    for kind in ("site", "customer", "part"):
        if kind in frame:
            frame = frame[frame[kind].isin(getattr(study, f"{kind}s")["id"]) | frame[kind].isna()]
    return frame


def _same_levels(first: pd.DataFrame, second: pd.DataFrame) -> bool:
    def levels(stock: pd.DataFrame) -> set[tuple[object, ...]]:
        return set(zip(*(_column(stock, name).tolist() for name in ("site", "part", "level")), strict=True))

    return first is second or levels(first) == levels(second)


def _pinned_stock(model: Model, stock: pd.DataFrame, pins: Pins) -> pd.DataFrame:
    if not pins.levels:
        return stock
    keys = list(zip(_column(stock, "site").tolist(), _column(stock, "part").tolist(), strict=True))
    free = np.array([key not in pins.levels for key in keys], dtype=bool)
    pinned = pins.frame().dropna().query("level > 0").reset_index(drop=True)
    return pd.concat([stock[free], model.with_levels(stock, pinned)], ignore_index=True).astype(
        {"level": np.int64}
    )
