"""Who is served from where after an edit. It works on row numbers, since a plan may have 400,000 assignments."""

from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from spl_engine.editing.pins import Pins
from spl_engine.geo.travel import StraightTravel
from spl_engine.solving.plan import Plan
from spl_engine.study.limits import MAX_ASSIGNMENTS
from spl_engine.study.study import Study

_TRIED = 2  # Sites that are nearest through the Earth, of which one is the nearest over it.
_FACTORISED: WeakKeyDictionary[Plan, dict[str, tuple[np.ndarray, pd.Index]]] = WeakKeyDictionary()


def reassign(
    study: Study, before: Study, plan: Plan, pins: Pins, is_open: np.ndarray, is_new: np.ndarray
) -> tuple[pd.DataFrame, np.ndarray]:
    """The assignments, and the mask of sites whose load differs from the plan's."""
    sites, customers = pd.Index(study.sites["id"]), pd.Index(study.customers["id"])
    old, gone = _old_rows(study, plan)
    site, customer = old["site"].to_numpy(), old["customer"].to_numpy()
    site_moved, loose, calls_changed = changes(study, before)
    loose[customer[~np.append(is_open & ~site_moved, False)[site]]] = True
    # A site that is open only for a pin's sake draws no other customers.
    drawing = (is_new | (site_moved & is_open)) & ~(sites.isin(pins.sites) & ~study.forced_open)
    target, hours = _nearest(study, is_open, loose, drawing)
    loose |= np.append(drawing, False)[target]
    if (left_out := loose & (np.bincount(customer, minlength=len(customers)) == 0)).any():
        loose &= ~left_out | _in_reach(study, plan, hours) | ~customers.isin(before.customers["id"])
    pinned = customers.get_indexer(list(pins.served_from))
    target[pinned], loose[pinned] = sites.get_indexer(list(pins.served_from.values())), True
    moving = loose & (target >= 0) & (study.demand.by_customer > 0)
    leaves = loose[customer] & (site != target[customer])
    arrives = np.ones(len(customers), dtype=bool)
    arrives[customer] = False
    arrives[customer[leaves]] = True
    touched = np.append(is_new, False)
    for changed in (site[leaves | calls_changed[customer]], target[moving & (arrives | calls_changed)], gone):
        touched[changed] = True
    if "part" in old:
        rows = np.flatnonzero(moving[study.demand.customer])
        new = pd.DataFrame({"customer": study.demand.customer[rows], "part": study.demand.part[rows]})
    else:
        new = pd.DataFrame({"customer": np.flatnonzero(moving)})
    new = new.assign(site=target[new["customer"]], share=1.0)
    both = pd.concat([old[~loose[customer]], new], ignore_index=True)
    named = {
        kind: pd.Categorical.from_codes(both[kind], pd.Index(getattr(study, f"{kind}s")["id"]))
        for kind in _FACTORISED[plan]
    }
    return both.assign(**named), touched[:-1]


def _old_rows(study: Study, plan: Plan) -> tuple[pd.DataFrame, np.ndarray]:
    """The assignments by row number, with -1 for a site that has gone; and the sites of those that have gone."""
    frame = plan.assignments
    if plan not in _FACTORISED:
        _FACTORISED[plan] = {
            kind: pd.factorize(frame[kind]) for kind in ("customer", "part", "site") if kind in frame
        }
    rows, kept = {}, np.ones(len(frame), dtype=bool)
    for kind, (codes, ids) in _FACTORISED[plan].items():
        rows[kind] = np.append(pd.Index(getattr(study, f"{kind}s")["id"]).get_indexer(ids), -1)[codes]
        if kind != "site":
            kept &= (rows[kind] >= 0) | (codes < 0)
    old = frame.assign(**rows)
    return (old if kept.all() else old[kept]), rows["site"][~kept]


def changes(study: Study, before: Study) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Masks of the sites that moved; the customers that moved or ask for a new part; those whose calls changed."""
    customer = _earlier_rows(study, before, "customers")
    site_moved = _moved(study.site_xy, before.site_xy, _earlier_rows(study, before, "sites"))
    loose = _moved(study.customer_xy, before.customer_xy, customer)
    now, then = study.demand, before.demand
    calls_changed = now.by_customer != then.by_customer[customer]
    if now is then or max(len(now), len(then)) > MAX_ASSIGNMENTS:  # No plan has a row for each of so many.
        return site_moved, loose, calls_changed | (not np.array_equal(now.by_part, then.by_part))
    asking, part = customer[now.customer], _earlier_rows(study, before, "parts")[now.part]
    if np.array_equal(asking, then.customer) and np.array_equal(part, then.part):
        differs = now.rate != then.rate
    else:
        row = np.where((asking < 0) | (part < 0), -1, then.row_of(asking, part))
        loose[now.customer[row < 0]] = True
        differs = now.rate != np.append(then.rate, 0)[row]
    calls_changed[now.customer[differs]] = True
    return site_moved, loose, calls_changed


def _earlier_rows(study: Study, before: Study, layer: str) -> np.ndarray:
    now, then = getattr(study, layer), getattr(before, layer)
    return np.arange(len(now)) if now is then else pd.Index(then["id"]).get_indexer(now["id"])


def _moved(now: np.ndarray, then: np.ndarray, row: np.ndarray) -> np.ndarray:
    """The rows that are new, or lie elsewhere."""
    return (row < 0) | (now != then[row]).any(axis=1)


def _nearest(
    study: Study, is_open: np.ndarray, loose: np.ndarray, drawing: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """By customer, the nearest open site and the hours from it, or -1 and inf where there is no way.

    It may also give -1 where the customer isn't `loose` and none of the `drawing` sites is its nearest.
    """
    target, least = np.full(len(loose), -1), np.full(len(loose), np.inf)
    customer, rows = np.flatnonzero(loose | drawing.any()), np.flatnonzero(is_open)
    if len(customer) == 0:
        return target, least
    if not isinstance(study.travel, StraightTravel):
        trips = study.travel.nearest(is_open)
        return trips.site.astype(np.intp), trips.hours
    embed, tried = study.space.embed, list(range(1, min(_TRIED, len(rows)) + 1))
    near = rows[cKDTree(embed(study.site_xy[rows])).query(embed(study.customer_xy[customer]), tried)[1]]
    asking = loose[customer] | drawing[near].any(axis=1)
    customer, near = customer[asking], near[asking]
    hours = study.travel.between(near.ravel(), np.repeat(customer, len(tried))).hours.reshape(near.shape)
    target[customer], least[customer] = near[np.arange(len(near)), hours.argmin(axis=1)], hours.min(axis=1)
    return target, least


def _in_reach(study: Study, plan: Plan, hours: np.ndarray) -> np.ndarray:
    """By customer: one that the plan left out comes in only where an open site now lies within its window."""
    window = plan.settings.get(plan.model, {}).get("window_hours", np.inf)
    late = hours[study.demand.customer] > study.window_hours(window)
    return np.bincount(study.demand.customer, late, len(study.customers)) == 0
