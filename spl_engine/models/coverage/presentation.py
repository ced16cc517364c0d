"""A coverage plan's own figures, tables and charts."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from spl_engine.errors import listed
from spl_engine.models.coverage.charts import SETUP_NAMES, cheaper, setups_chart, trade_offs
from spl_engine.models.coverage.estimate import Estimate, plain_of
from spl_engine.models.coverage.hexagons import Hexagons, hexagons_of
from spl_engine.models.coverage.stock import stocking_of
from spl_engine.models.coverage.tiers import Tier
from spl_engine.numerics.poisson import fill_rate
from spl_engine.solving.frames import rows_of
from spl_engine.solving.plan import Plan
from spl_engine.study.study import Study
from spl_engine.views.content import Figure, Heading, MapHints, Marked, Presentation, Table
from spl_engine.views.plan_view import STOCK_VALUE, PlanView
from spl_engine.views.text import percent


def present(study: Study, plan: Plan) -> Presentation:
    hexagons, plain = hexagons_of(study), plain_of(study)
    tiers, estimates, setups = hexagons.tiers, plain.estimates(), plan.details.get("setups")
    compared = setups is not None and len(tiers) > 1
    promise = " or ".join(tier.label for tier in reversed(tiers)) if len(tiers) < 3 else "their tier's reach"
    return Presentation(
        service=f"{percent(plan.service['covered_share'])} within {promise}, "
        f"fill rate {percent(plan.service['fill_rate'])}",
        figures=_figures(plan, hexagons, estimates),
        tables=[_tiers_table(plan, hexagons, estimates["nested"]), _setups_table(estimates, setups or {})],
        features=[hexagons.table()],
        charts=[*([setups_chart(plan.details["setups"])] if compared else []), *trade_offs(plain)],
        site_details=_site_details(plan, tiers),
        customer_details=_customer_details(study, plan, tiers),
        stock_details=_stock_details(study, plan),
        assignment_details=_assignment_details(plan),
        map=MapHints(hubs=_hubs(plan)),
    )


def _figures(plan: Plan, hexagons: Hexagons, estimates: Mapping[str, Estimate]) -> list[Figure]:
    tiers, figures = hexagons.tiers, [Figure("Fill rate", plan.service["fill_rate"], "share")]
    if fewest := plan.details.get("fewest"):
        proven = fewest["lower_bound"] == len(plan.sites)
        figures.append(Figure("Fewest sites", "proven" if proven else f"at least {fewest['lower_bound']}"))
    for tier, cells, row, count in zip(
        tiers, hexagons.cells, plan.details["tiers"], estimates["nested"].facilities_by_tier, strict=True
    ):
        figures += [
            Figure(f"Sites for {tier.label}", row["sites"], "count"),
            Figure(f"Hexagons for {tier.label}", f"{len(cells):,} (formula {count:,.1f})"),
        ]
    if unreached := {row["customer"] for row in plan.details["unreached"]}:
        figures.append(Figure("Customers out of reach", len(unreached), "count"))
    if len(tiers) > 1:
        if setups := plan.details.get("setups"):
            flat, nested = (setups[name]["cost"]["total"] for name in ("flat", "nested"))
            figures.append(Figure("Cheaper on real sites", cheaper(flat, nested)))
        figures.append(
            Figure("Cheaper by the estimate", cheaper(estimates["flat"].cost, estimates["nested"].cost))
        )
    return figures


def _tiers_table(plan: Plan, hexagons: Hexagons, nested: Estimate) -> Table:
    rows = pd.DataFrame(plan.details["tiers"])
    columns = {
        "tier": (Heading("Tier", "count"), rows["tier"]),
        "hours": (Heading("Time (h)", "hours"), rows["hours"]),
        "radius_km": (Heading("Radius (km)", "number"), rows["radius_km"]),
        "share": (Heading("Share of calls", "share"), rows["share"]),
        "covered_share": (Heading("In reach", "share"), rows["covered_share"]),
        "sites": (Heading("Real sites", "count"), rows["sites"]),
        "facilities": (Heading("Sites by the formula", "number"), list(nested.facilities_by_tier)),
        "cells": (Heading("Hexagons", "count"), [len(cells) for cells in hexagons.cells]),
        "cell_radius_km": (
            Heading("Hexagon radius (km)", "number"),
            [cells.radius_km for cells in hexagons.cells],
        ),
    }
    return Table.of("tiers", "Tiers", columns)


def _setups_table(estimates: Mapping[str, Estimate], setups: Mapping[str, Mapping]) -> Table:
    rows = [
        (SETUP_NAMES[name], "real sites", real["sites"], real["sites_by_tier"][0], real["units"],
         real.get("stock_value"),          *(real["cost"][key] for key in ("fixed", "holding", "transport", "total")))
        for name, real in setups.items()
    ] + [
        (SETUP_NAMES[name], "estimate", guess.facilities, guess.facilities_by_tier[0], guess.base_stock,
         None, np.nan, guess.inventory_cost, guess.transport_cost, guess.cost)
        for name, guess in estimates.items()
    ]  # fmt: skip
    headings = {
        "setup": Heading("Set-up"),
        "basis": Heading("Basis"),
        "sites": Heading("Sites", "number"),
        "hubs": Heading("Serving every tier", "number"),
        "units": Heading("Units in stock", "count"),
        "stock_value": STOCK_VALUE,
        "fixed": Heading("Site cost", "money"),
        "inventory": Heading("Stock cost", "money"),
        "transport": Heading("Transport cost", "money"),
        "total": Heading("Cost a year", "money"),
    }
    frame = pd.DataFrame(rows, columns=list(headings)).astype({"stock_value": float})
    if frame["stock_value"].isna().all():
        frame = frame.drop(columns="stock_value")
    return Table("setups", "Flat and nested", frame, headings)


def _site_details(plan: Plan, tiers: Sequence[Tier]) -> Table:
    serves = {
        tier.number: listed([stricter.label for stricter in tiers[tier.number - 1 :]]) for tier in tiers
    }
    columns = {
        "id": (Heading("Id"), plan.sites["id"]),
        "tier": (Heading("Tier", "count"), plan.sites["tier"]),
        "serves": (Heading("Serves"), plan.sites["tier"].map(serves)),
    }
    return Table.of("site_details", "Sites", columns)


def _hubs(plan: Plan) -> Marked:
    """Where sites serve different tiers, those that serve the loosest."""
    tier = plan.sites["tier"]
    return Marked("Hub, serving every tier", plan.sites["id"][(tier == 1) & (tier > 1).any()])


def _assignment_details(plan: Plan) -> Table | None:
    if "tier" not in plan.assignments:  # A stored plan with no assignments has no columns of its own.
        return None
    return Table.of(
        "assignments", "Assignments", {"tier": (Heading("Tier", "count"), plan.assignments["tier"])}
    )


def _customer_details(study: Study, plan: Plan, tiers: Sequence[Tier]) -> Table:
    missed: dict[str, list[str]] = {}
    for row in plan.details["unreached"]:
        missed.setdefault(row["customer"], []).append(tiers[row["tier"] - 1].label)
    ids = study.customers["id"]
    columns = {
        "id": (Heading("Id"), ids),
        "unserved": (Heading("Out of reach", "flag"), ids.isin(list(missed))),
        "missed": (Heading("Not reached within"), [listed(missed.get(id, [])) for id in ids.tolist()]),
    }
    return Table.of("customer_details", "Customers", columns)


def _stock_details(study: Study, plan: Plan) -> Table:
    flows, calls = PlanView(study, plan).flows, np.zeros((len(study.sites), len(study.parts)))
    np.add.at(calls, (flows["site"], flows["part"]), flows["calls"])
    stocking = stocking_of(study)
    at = rows_of(study, "sites", plan.stock["site"]), rows_of(study, "parts", plan.stock["part"])
    levels = plan.stock["level"].to_numpy(float)
    columns = {
        "demand": (Heading("Calls a year", "number"), calls[at]),
        "fill_rate": (
            Heading("Fill rate", "share"),
            fill_rate((calls * stocking.lead_time_years)[at], levels),
        ),
        "holding_cost": (Heading("Holding cost a year", "money"), stocking.holding_cost[at] * levels),
    }
    return Table.of("stock_details", "Stock", columns)
