"""Who lies beyond every site's window, and what would bring them in."""

import math
from dataclasses import dataclass

import numpy as np

from spl_engine.errors import Caution, Mend, NoPlanError, counted, listed
from spl_engine.geo.travel import in_time
from spl_engine.numerics.tolerances import ROUNDING
from spl_engine.study.study import Study


@dataclass(frozen=True, eq=False)
class Reach:
    """`rows` masks the demand rows to plan. `note` lists the customers that are left out."""

    rows: np.ndarray
    note: str | None


def within_reach(
    study: Study,
    section: str,
    window_hours: float,
    out_of_reach: str,
    *,
    rows: np.ndarray | None = None,
    sites: np.ndarray | None = None,
    may_be_late: bool = False,
) -> Reach:
    """Apply `out_of_reach` to the demand `rows` (all) and the mask of `sites` (those not closed).

    Only a customer that no candidate reaches is skipped, though an earlier plan's sites are kept. One that just
    those sites miss has no plan, unless it `may_be_late`.
    """
    demand = study.demand
    rows = np.ones(len(demand), dtype=bool) if rows is None else rows
    sites = study.available if sites is None else sites
    if rows.any() and not sites.any():
        raise NoPlanError("Every site is marked closed, so nobody can be served. Make one a candidate.")
    needed = study.travel.nearest(sites).hours[demand.customer]
    windows = study.window_hours(window_hours)
    beyond = hopeless = rows & ~in_time(needed, windows)
    if not beyond.any():
        return Reach(rows, None)
    if study.on_offer is not None:
        others = study.on_offer & ~study.available
        hopeless = beyond & ~in_time(study.travel.nearest(others).hours[demand.customer], windows)
    stranded = beyond & ~hopeless
    if out_of_reach == "skip" and (may_be_late or not stranded.any()):
        if not hopeless.any():
            return Reach(rows, None)
        facts, names, _ = _facts(study, hopeless, windows, "every site")
        return Reach(rows & ~hopeless, Caution(f"Left out of the plan: {facts}: {listed(names, most=200)}."))
    beyond = stranded if out_of_reach == "skip" else beyond
    facts, names, ids = _facts(study, beyond, windows, "every site" + " that is kept" * bool(stranded.any()))
    if stranded.any():
        mends, advice = [], "Solve without keeping the sites"
    else:
        mends = [Mend("Plan without them", {f"{section}.out_of_reach": "skip"})]
        advice = f"Plan without them ({section}.out_of_reach = skip)"
    if np.isfinite(needed[beyond]).all():
        wider = _wider_windows(study, section, beyond, needed)
        longest = max(wider.values())
        mends.append(Mend(f"Use {longest:g} h", wider))
        advice += (
            f", or use {longest:g} h ({', '.join(f'{key} = {hours:g}' for key, hours in wider.items())})"
        )
    else:
        advice += ", or give each a lane or a road to a site"
    raise NoPlanError(f"{facts}: {listed(names, most=20)}. {advice}.", customers=ids, mends=mends)


def _facts(
    study: Study, rows: np.ndarray, windows: np.ndarray, whence: str
) -> tuple[str, list[str], list[str]]:
    """How many customers these demand rows have and how far off they are, their names, and their ids."""
    customers = np.unique(study.demand.customer[rows])
    ids = study.customers["id"].iloc[customers].tolist()
    names = [
        id if label == id else f"{label} ({id})"
        for id, label in zip(ids, study.labels("customers")[customers], strict=True)
    ]
    missed = np.unique(windows[rows])
    limit = f"more than {missed[0]:g} h from" if len(missed) == 1 else "beyond their window from"
    return f"{counted(len(ids), 'customer is', 'customers are')} {limit} {whence}", names, ids


def _wider_windows(study: Study, section: str, beyond: np.ndarray, needed: np.ndarray) -> dict[str, float]:
    """The least value of each setting that keeps a row out."""
    customer, needed = study.demand.customer[beyond], needed[beyond]
    of_class = study.class_setting("window_hours")[customer]
    part_windows = study.parts["window_hours"].to_numpy()
    of_part = part_windows[study.demand.part[beyond]]
    wider: dict[str, float] = {}
    if (plain := np.isnan(of_class) & np.isnan(of_part)).any():
        wider[f"{section}.window_hours"] = _rounded_up(needed[plain].max())
    tight = needed > of_class
    for name in dict.fromkeys(study.customer_class[customer[tight]]):
        mine = tight & (study.customer_class[customer] == name)
        wider[f"classes.{name}.window_hours"] = _rounded_up(needed[mine].max())
    if (needed > of_part).any():
        # The setting replaces the window of every part, so it must reach all who are served.
        nearest = study.travel.nearest(study.available).hours[study.demand.customer]
        wider["parts.window_hours"] = _rounded_up(nearest[np.isfinite(nearest)].max())
    return wider


def _rounded_up(hours: float) -> float:
    steps = 10 if hours >= 1 else 100
    return math.ceil(hours * steps - ROUNDING) / steps
