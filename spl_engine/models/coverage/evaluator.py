"""Price and check a coverage plan, from its decisions and the study alone."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from spl_engine.errors import InputError, counted, listed
from spl_engine.inventory.poisson import FILL_RATE_TOLERANCE, fill_rate
from spl_engine.models.coverage.estimate import plain_of
from spl_engine.models.coverage.hexagons import hexagons_of
from spl_engine.models.coverage.network import Network, network_of
from spl_engine.models.coverage.settings import CoverageSettings
from spl_engine.models.coverage.stocking import Stocking, assumptions, stocking_of
from spl_engine.solving import frames
from spl_engine.solving.frames import Flows
from spl_engine.solving.plan import Decisions, Plan, cost_split
from spl_engine.study.study import Study
from spl_engine.views.text import percent

_WHOLE = 1 - 1e-6


def evaluate(study: Study, decisions: Decisions) -> Plan:
    is_open = frames.given_open(study, decisions)
    if is_open is None:
        raise InputError(f"{decisions.source} names no site. Give it sites, stock or assignments.")
    network = network_of(study, study.available | is_open)
    flows = _given_flows(network, decisions)
    ranks = _given_ranks(network, decisions, is_open, flows)
    return described(study, price(network, ranks, flows, frames.given_levels(study, decisions)))


def described(study: Study, plan: Plan) -> Plan:
    """Add what doesn't depend on the sites: the estimate and the hexagons."""
    hexagons, plain = hexagons_of(study), plain_of(study)
    estimate: dict[str, Any] = {name: asdict(figures) for name, figures in plain.estimates().items()}
    details = {
        "estimate": estimate | {"area_km2": plain.area_km2},
        **plan.details,
        "cells": hexagons.records(),
    }
    notes = [*plan.notes, *hexagons.notes, *assumptions(study)]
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


def price(
    network: Network, ranks: np.ndarray, flows: list[Flows] | None = None, levels: np.ndarray | None = None
) -> Plan:
    """Without `flows`, calls go to the nearest site that offers their tier. Without `levels`, stock is least."""
    study, stocking, demand = network.study, stocking_of(network.study), network.study.demand
    is_open, indexes = ranks < network.closed, range(len(network.tiers))
    flows = flows or [_nearest_flows(network, tier, ranks) for tier in indexes]
    served = [_serve(network, tier, flows[tier]) for tier in indexes]
    calls = np.sum([tier.calls for tier in served], axis=0)
    if levels is None:
        levels = np.minimum(stocking.needed(calls), stocking.limit).astype(np.int64)
    fill = fill_rate(calls * stocking.lead_time_years, levels)
    tiers, unreached, notes, misses = _reach(network, ranks, served)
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
    )


def _share(part: float, whole: float) -> float:
    return round(float(part / whole), 12) if whole > 0 else 1.0


def _nearest_flows(network: Network, tier: int, ranks: np.ndarray) -> Flows:
    """A call that only an unopened site could reach in time is served late. One that none could is left out."""
    study, trips = network.study, network.trips[tier]
    site, reachable = np.full(len(study.customers), -1), network.reachable(tier)
    nearest = network.nearest(tier, ranks)
    site[trips.customer[nearest]] = trips.site[nearest]
    if (late := reachable & (site < 0)).any():
        site[late] = study.travel.nearest(ranks <= tier).site[late]
    row = np.flatnonzero(site[study.demand.customer] >= 0)
    return Flows(row, site[study.demand.customer[row]], np.full(len(row), network.tiers[tier].share))


def _serve(network: Network, tier: int, flows: Flows) -> _Served:
    study, demand = network.study, network.study.demand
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
    frame = frames.assignments_frame(study, flows, trips.hours).assign(tier=tier + 1).set_axis(flows.row)
    in_time = np.bincount(flows.row, flows.share * network.tiers[tier].reaches(trips), len(demand))
    return _Served(frame, calls, float(rate @ trips.cost), in_time)


def _reach(
    network: Network, ranks: np.ndarray, served: list[_Served]
) -> tuple[list[dict[str, Any]], list[dict[str, Any]], list[str], list[str]]:
    """The plan's `tiers` and `unreached`, the notes on those beyond every candidate, and the missed targets."""
    study, demand = network.study, network.study.demand
    ids, labels = study.customers["id"].to_numpy(dtype=object), study.labels("customers")
    tiers, unreached, notes, misses = [], [], list[str](), list[str]()
    for index, (tier, trips) in enumerate(zip(network.tiers, network.trips, strict=True)):
        reached = np.zeros(len(ids), dtype=bool)
        reached[trips.customer[network.nearest(index, ranks)]] = True
        share = served[index].in_time / tier.share if tier.share else reached[demand.customer]
        missed = np.bincount(demand.customer, share < _WHOLE, len(ids)) > 0
        reachable = network.reachable(index)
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
                into.append(
                    f"{fault.format(counted(len(names), 'customer'), tier.label)}: {listed(names, most=200)}."
                )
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
        for site, part in np.argwhere((calls > 0) & (fill < stocking.target - FILL_RATE_TOLERANCE))
    ]
    if short:
        misses.append(f"The fill rate is missed for {listed(short)}.")
    if over := [f"{parts[part]} at {sites[site]}" for site, part in np.argwhere(levels > stocking.limit)]:
        misses.append(f"Stock is above the site's limit for {listed(over)}.")
    return misses


def _tier_column(network: Network, frame: pd.DataFrame | None, source: str) -> np.ndarray | None:
    """Each row's tier as an index, NaN where blank. None where no row has one."""
    if frame is None or "tier" not in frame or frame["tier"].isna().all():
        return None
    numbers = pd.to_numeric(frame["tier"], errors="coerce").to_numpy(float, na_value=np.nan)
    unknown = frame["tier"].notna().to_numpy() & ~np.isin(numbers, range(1, network.closed + 1))
    if unknown.any():
        raise InputError(
            f"{source} names tier {frame['tier'][unknown].iloc[0]}, but the study has "
            f"{counted(network.closed, 'tier')}, counted from 1. Set coverage.tiers to the plan's."
        )
    return numbers - 1


def _given_flows(network: Network, decisions: Decisions) -> list[Flows] | None:
    """An assignment with no tier stands for all. Within a tier, shares are scaled to the study's for it."""
    study, frame = network.study, decisions.assignments
    if frame is None:
        return None
    column, found = _tier_column(network, frame, decisions.source), []
    for index, tier in enumerate(network.tiers):
        rows = frame if column is None else frame[(column == index) | np.isnan(column)]
        flows = frames.given_flows(study, replace(decisions, assignments=rows))
        assert flows is not None
        whole = 1 if column is None else np.bincount(flows.row, flows.share)[flows.row]
        found.append(replace(flows, share=flows.share / whole * tier.share))
    return found


def _given_ranks(
    network: Network, decisions: Decisions, is_open: np.ndarray, flows: list[Flows] | None
) -> np.ndarray:
    """A site offers the tier that the plan gives it, and any that it serves. With no word of either, all."""
    study, ranks = network.study, np.zeros(len(is_open), dtype=np.intp)
    if study.settings.of(CoverageSettings).setup == "nested":
        column = _tier_column(network, decisions.sites, decisions.source)
        if column is not None and decisions.sites is not None:
            ranks[frames.rows_of(study, "sites", decisions.sites["id"], decisions.source)] = np.nan_to_num(
                column
            )
        elif flows is not None:
            ranks[:] = network.closed - 1
        for index, tier in enumerate(flows or ()):
            np.minimum.at(ranks, tier.site[tier.share > 0], index)
    return np.where(is_open, ranks, network.closed)
