"""Price and check a coverage plan, from its decisions and the study alone."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from spl_engine.errors import Caution, counted, listed
from spl_engine.models.coverage.estimate import plain_of
from spl_engine.models.coverage.hexagons import hexagons_of
from spl_engine.models.coverage.problem import candidates, nearest_in_reach
from spl_engine.models.coverage.settings import CoverageSettings
from spl_engine.models.coverage.stock import Stocking, stocking_of
from spl_engine.models.coverage.tiers import Tier, tiers_of
from spl_engine.numerics.poisson import fill_rate
from spl_engine.numerics.tolerances import TARGET_TOLERANCE
from spl_engine.solving import frames
from spl_engine.solving.classes import shares_by_class
from spl_engine.solving.frames import Flows
from spl_engine.solving.plan import Plan, cost_split
from spl_engine.study.study import Study
from spl_engine.views.text import percent

_WHOLE = 1 - 1e-6


def described(study: Study, plan: Plan) -> Plan:
    """Add what doesn't depend on the sites: the estimate and the hexagons."""
    hexagons, plain = hexagons_of(study), plain_of(study)
    estimate: dict[str, Any] = {name: asdict(figures) for name, figures in plain.estimates().items()}
    details = {
        "estimate": estimate | {"area_km2": plain.area_km2},
        **plan.details,
        "cells": hexagons.records(),
    }
    notes = [*plan.notes, *hexagons.notes]
    if study.tables.region is None and study.settings.of(CoverageSettings).area_km2 is None:
        notes.append(
            f"Assumed: an area of {plain.area_km2:,.0f} km² for the estimate, from the customers' spread. "
            "Add a region layer, or set coverage.area_km2."
        )
    return replace(plan, details=details, notes=tuple(notes))


@dataclass(frozen=True, eq=False)
class _Served:
    """One tier's assignments. `in_time` is the share of each demand row's calls that they reach in time."""

    frame: pd.DataFrame
    calls: np.ndarray  # By site and part.
    transport: float
    in_time: np.ndarray
    timely: Flows  # Those that keep the tier's promise.


def price(study: Study, ranks: np.ndarray, flows: list[Flows], levels: np.ndarray | None = None) -> Plan:
    """`flows` has an entry for each tier. Without `levels`, stock is the least that meets the fill rate."""
    stocking, demand, promises = stocking_of(study), study.demand, tiers_of(study)
    is_open = ranks < len(promises)
    served = [_serve(study, tier, given) for tier, given in zip(promises, flows, strict=True)]
    calls = np.sum([tier.calls for tier in served], axis=0)
    if levels is None:
        levels = np.minimum(stocking.needed(calls), stocking.limit).astype(np.int64)
    fill = fill_rate(calls * stocking.lead_time_years, levels)
    tiers, unreached, notes, misses = _reach(study, ranks, served)
    misses += _stock_misses(study, stocking, calls, levels, fill)
    for mask, fault in (
        (is_open & ~study.available, "opens {} marked closed"),
        (~is_open & study.forced_open, "leaves out {} marked open"),
    ):
        if mask.any():
            names = study.labels("sites")[mask].tolist()
            misses.append(f"The plan {fault.format(counted(len(names), 'site'))}: {listed(names)}.")
    assignments = pd.concat([tier.frame for tier in served]).sort_index(kind="stable")
    in_time = sum(tier.in_time @ demand.rate for tier in served)
    return Plan(
        model=CoverageSettings.key,
        cost=cost_split(
            fixed=study.fixed_cost[is_open].sum(),
            transport=sum(tier.transport for tier in served),
            holding=(stocking.holding_cost * levels).sum(),
        ),
        sites=frames.sites_frame(study, is_open).assign(tier=ranks[is_open].astype(np.int64) + 1),
        stock=frames.stock_frame(study, levels),
        assignments=assignments.reset_index(drop=True),
        service={
            "covered_share": _share(in_time, demand.rate.sum()),
            "fill_rate": _share((calls * fill).sum(), calls.sum()),
        },
        meets_targets=not misses,
        notes=(*misses, *notes),
        details={"tiers": tiers, "unreached": unreached},
        service_by_class=[
            row
            for tier, own in zip(promises[::-1], served[::-1], strict=True)
            for row in shares_by_class(
                study, demand.by_customer * tier.share, _met(study, own.timely, fill), tier.hours
            )
        ],
    )


def _met(study: Study, timely: Flows, fill: np.ndarray) -> np.ndarray:
    """By customer, the calls a year that come from the shelf and in time."""
    demand = study.demand
    calls = demand.rate[timely.row] * timely.share * fill[timely.site, demand.part[timely.row]]
    return np.bincount(demand.customer[timely.row], calls, demand.customer_count)


def _share(part: float, whole: float) -> float:
    return round(float(part / whole), 12) if whole > 0 else 1.0


def _serve(study: Study, tier: Tier, flows: Flows) -> _Served:
    demand = study.demand
    # A customer's parts share their trips, so each is measured once.
    pairs, pair = np.unique(
        flows.site.astype(np.int64) * demand.customer_count + demand.customer[flows.row], return_inverse=True
    )
    trips = study.travel.between(*np.divmod(pairs, demand.customer_count)).take(pair)
    used = np.isfinite(trips.hours) & (flows.share > 0)
    flows, trips = Flows(flows.row[used], flows.site[used], flows.share[used]), trips.take(used)
    rate = demand.rate[flows.row] * flows.share
    calls = np.zeros((len(study.sites), demand.part_count))
    np.add.at(calls, (flows.site, demand.part[flows.row]), rate)
    frame = frames.assignments_frame(study, flows, trips.hours).assign(tier=tier.number).set_axis(flows.row)
    timely = replace(flows, share=flows.share * tier.reaches(trips))
    return _Served(
        frame, calls, float(rate @ trips.cost), np.bincount(flows.row, timely.share, len(demand)), timely
    )


def _reach(
    study: Study, ranks: np.ndarray, served: list[_Served]
) -> tuple[list[dict[str, Any]], list[dict[str, Any]], list[str], list[str]]:
    """The plan's `tiers` and `unreached`, the notes on those beyond every candidate, and the missed targets."""
    demand, usable = study.demand, candidates(study) | (ranks < len(served))
    ids, labels = study.customers["id"].to_numpy(dtype=object), study.labels("customers")
    tiers, unreached, notes, misses = [], [], list[str](), list[str]()
    for index, tier in enumerate(tiers_of(study)):
        if tier.share:
            share = served[index].in_time / tier.share
        else:  # No call tests the promise, but it is still on offer.
            share = nearest_in_reach(study, tier, ranks <= index)[demand.customer] >= 0
        missed = np.bincount(demand.customer, share < _WHOLE, len(ids)) > 0
        reachable = nearest_in_reach(study, tier, usable) >= 0 if missed.any() else ~missed
        for mask, into, fault in (
            (
                missed & ~reachable,
                notes,
                "No candidate reaches {} within {}, so their calls in that tier are not covered",
            ),
            (missed & reachable, misses, "The plan doesn't reach {} within {}, though a candidate could"),
        ):
            if mask.any():
                names = [
                    id if label == id else f"{label} ({id})"
                    for id, label in zip(ids[mask], labels[mask], strict=True)
                ]
                note = (
                    f"{fault.format(counted(len(names), 'customer'), tier.label)}: {listed(names, most=200)}."
                )
                into.append(Caution(note) if into is notes else note)
        unreached += [{"customer": id, "tier": tier.number} for id in ids[missed]]
        tiers.append(
            {
                "tier": tier.number,
                "hours": tier.hours,
                "radius_km": tier.radius_km,
                "share": tier.share,
                "sites": int((ranks <= index).sum()),
                "covered_share": _share(share @ demand.rate, demand.rate.sum()),
            }
        )
    return tiers, unreached, notes, misses


def _stock_misses(
    study: Study, stocking: Stocking, calls: np.ndarray, levels: np.ndarray, fill: np.ndarray
) -> list[str]:
    sites, parts, misses = study.labels("sites"), study.labels("parts"), []
    short = [
        f"{parts[part]} at {sites[site]} ({percent(fill[site, part])}, not {percent(stocking.target[site, part])}"
        + (", at its stock limit)" if levels[site, part] == stocking.limit[site, 0] else ")")
        for site, part in np.argwhere((calls > 0) & (fill < stocking.target - TARGET_TOLERANCE))
    ]
    if short:
        misses.append(f"The fill rate is missed for {listed(short)}.")
    if over := [f"{parts[part]} at {sites[site]}" for site, part in np.argwhere(levels > stocking.limit)]:
        misses.append(f"Stock is above the site's limit for {listed(over)}.")
    return misses
