"""What the window and the exports show of a design, beyond its sites, stock and assignments."""

import numpy as np
import pandas as pd

from spl_engine.models.design.evaluator import Traffic
from spl_engine.models.design.rules import Rules
from spl_engine.numerics.tolerances import SOLVER_ROUNDING, TINY
from spl_engine.solving import frames
from spl_engine.solving.ledger import unit_values
from spl_engine.solving.plan import Plan, decisions_of
from spl_engine.study.study import Study
from spl_engine.views.content import Chart, Figure, Heading, MapHints, Presentation, Series, Table
from spl_engine.views.plan_view import value_column
from spl_engine.views.text import percent

_CALLS = Heading("Calls a year", "number")
_FILL_RATE = Heading("Fill rate", "share")
_HOLDING = Heading("Stock cost a year", "money")
_MOST_BARS = 25


def present(study: Study, plan: Plan) -> Presentation:
    rules, decisions = Rules(study), decisions_of(plan)
    flows, levels = frames.given_flows(study, decisions), frames.given_levels(study, decisions)
    assert flows is not None and levels is not None
    traffic = Traffic(rules, flows)
    fill_rates = traffic.fill_rates(levels)
    met = traffic.met(levels)
    parts = _parts(traffic, levels)
    is_open = study.sites["id"].isin(plan.sites["id"]).to_numpy()
    sites = _sites(traffic, levels, met, is_open)
    customers = _customers(traffic, met)
    return Presentation(
        service=_promise(traffic, met),
        figures=_figures(traffic, plan),
        tables=[parts],
        charts=_charts(traffic, plan, parts.frame, sites.frame, is_open) if len(flows.row) else (),
        site_details=sites,
        customer_details=customers,
        stock_details=_stock(traffic, plan, fill_rates),
        map=MapHints(late=customers.frame["id"][~customers.frame["within_limit"]]),
    )


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return np.divide(top, bottom, out=np.full(len(top), np.nan), where=bottom > 0)


def _promise(traffic: Traffic, met: np.ndarray) -> str:
    rules = traffic.rules
    if (wanted := rules.calls_by_part.sum()) == 0:
        return "no demand"
    windows = np.unique(rules.window[rules.planned.rows])
    within = (
        f"within {windows[0]:g} h" if len(windows) == 1 else f"within {windows[0]:g} to {windows[-1]:g} h"
    )
    if not rules.target.any():
        return f"{percent(traffic.timely_load.sum() / wanted)} {within}, stock not planned"
    return f"{percent(met.sum() / wanted)} {within}"


def _figures(traffic: Traffic, plan: Plan) -> list[Figure]:
    figures, calls = [], traffic.calls.sum()
    if calls > 0:
        figures.append(
            Figure("Mean trip (h)", float((traffic.calls * traffic.trips.hours).sum() / calls), "hours")
        )
    if not traffic.timely.all():
        figures.append(
            Figure("Calls served late", float(traffic.calls[~traffic.timely].sum() / calls), "share")
        )
    if sequential := plan.details.get("sequential"):
        figures.append(Figure("Integration saves", sequential["saving"], "money", outcome="gain"))
    return figures


def _parts(traffic: Traffic, levels: np.ndarray) -> Table:
    rules, study = traffic.rules, traffic.rules.study
    load = traffic.load.sum(axis=0)
    target = np.where(load > 0, _ratio((rules.target * traffic.load).sum(axis=0), load), rules.part_target)
    columns = {
        "id": (Heading("Part"), study.parts["id"].to_numpy()),
        "name": (Heading("Name"), study.labels("parts")),
        "demand": (_CALLS, rules.calls_by_part),
        "sites": (Heading("Sites that stock it", "count"), (levels > 0).sum(axis=0)),
        "stock": (Heading("Units in stock", "count"), levels.sum(axis=0)),
        **value_column(unit_values(study), levels.sum(axis=0)),
        "holding_cost": (_HOLDING, (levels * study.holding_cost).sum(axis=0)),
        "fill_rate": (_FILL_RATE, np.where(rules.calls_by_part > 0, traffic.part_fill_rates(levels), np.nan)),
        "target": (Heading("Target", "share"), target),
    }
    return Table.of("parts", "Parts", columns)


def _sites(traffic: Traffic, levels: np.ndarray, met: np.ndarray, is_open: np.ndarray) -> Table:
    study, site = traffic.rules.study, traffic.flows.site
    transport = np.bincount(site, traffic.calls * traffic.trips.cost, len(is_open)).astype(float)
    columns = {
        "id": (Heading("Id"), study.sites["id"].to_numpy()[is_open]),
        "transport_cost": (Heading("Transport cost a year", "money"), transport[is_open]),
        "holding_cost": (_HOLDING, (levels * study.holding_cost).sum(axis=1)[is_open]),
    }
    if traffic.rules.target.any():
        fill_rate = _ratio(np.bincount(site, met, len(is_open)), traffic.load.sum(axis=1))
        columns["fill_rate"] = (_FILL_RATE, fill_rate[is_open])
    return Table.of("site", "Sites", columns)


def _customers(traffic: Traffic, met: np.ndarray) -> Table:
    rules, demand = traffic.rules, traffic.rules.study.demand
    window = np.full(demand.customer_count, np.nan)
    np.fmin.at(window, demand.customer, rules.window)
    timely = np.bincount(traffic.customer, traffic.calls * traffic.timely, demand.customer_count)
    columns = {
        "id": (Heading("Id"), rules.study.customers["id"].to_numpy()),
        "window_hours": (Heading("Window (h)", "hours"), window),
        "within_limit": (
            Heading("Within the window", "flag"),
            timely >= demand.by_customer * (1 - SOLVER_ROUNDING),
        ),
    }
    if rules.target.any():
        fill_rate = _ratio(np.bincount(traffic.customer, met, demand.customer_count), demand.by_customer)
        columns["fill_rate"] = (_FILL_RATE, fill_rate)
    return Table.of("customer", "Customers", columns)


def _stock(traffic: Traffic, plan: Plan, fill_rates: np.ndarray) -> Table:
    study = traffic.rules.study
    at = (
        frames.rows_of(study, "sites", plan.stock["site"]),
        frames.rows_of(study, "parts", plan.stock["part"]),
    )
    columns = {
        "demand": (_CALLS, traffic.load[at]),
        "fill_rate": (_FILL_RATE, fill_rates[at]),
        "holding_cost": (_HOLDING, study.holding_cost[at] * plan.stock["level"].to_numpy()),
    }
    return Table.of("stock", "Stock", columns)


def _charts(
    traffic: Traffic, plan: Plan, parts: pd.DataFrame, sites: pd.DataFrame, is_open: np.ndarray
) -> list[Chart]:
    study = traffic.rules.study
    costs = pd.DataFrame(
        {
            "Site": study.fixed_cost[is_open],
            "Transport": sites["transport_cost"],
            "Stock": sites["holding_cost"],
        }
    ).set_axis(study.labels("sites")[is_open])
    charts = [_dearest_first("Cost by site", "Site", costs), _trip_lengths(traffic)]
    if len(parts) > 1 and parts["stock"].any():
        holding = pd.DataFrame({"Stock": parts["holding_cost"]}).set_axis(parts["name"])
        charts.append(_dearest_first("Stock cost by part", "Part", holding))
    return charts


def _dearest_first(title: str, noun: str, costs: pd.DataFrame) -> Chart:
    totals = costs.sum(axis=1).to_numpy()
    shown = costs.iloc[np.argsort(-totals, kind="stable")[:_MOST_BARS]]
    caption = f"{shown.index[0]} costs most: {percent(totals.max() / max(totals.sum(), TINY))} of the whole."
    if len(shown) < len(costs):
        caption += f" The chart shows the dearest {len(shown)} of {len(costs)}."
    series = [Series(name, shown.index.tolist(), shown[name].tolist()) for name in shown]
    kind = "stacked" if len(series) > 1 else "bar"
    return Chart(title, kind, Heading(noun), Heading("Cost a year", "money"), series, caption=caption)  # type: ignore[arg-type]


def _trip_lengths(traffic: Traffic) -> Chart:
    hours = traffic.trips.hours
    steps = np.linspace(0, hours.max(), 101)
    calls = np.bincount(np.searchsorted(steps, hours).clip(max=100), traffic.calls, 101)
    share = np.cumsum(calls) / calls.sum()
    half = steps[np.searchsorted(share, 0.5)]
    return Chart(
        "Length of trips",
        "line",
        Heading("Trip (h)", "hours"),
        Heading("Calls within that time", "share"),
        [Series("Calls", steps.tolist(), share.tolist())],
        caption=f"Half of all calls are within {half:.2g} h of their site, and the furthest is {steps[-1]:.2g} h away.",
    )
