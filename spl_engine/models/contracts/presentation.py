"""A contracts plan in a planner's words: each part's policy, each customer's wait, and the strategies' costs."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from spl_engine.errors import counted, listed
from spl_engine.models.contracts.contract_terms import class_names, wait_limits
from spl_engine.models.contracts.settings import STRATEGY_LABELS, ContractsSettings
from spl_engine.numerics.tolerances import TARGET_TOLERANCE
from spl_engine.solving.frames import rows_of
from spl_engine.solving.ledger import beyond_model, full_total, worth
from spl_engine.solving.plan import Plan
from spl_engine.study.study import Study
from spl_engine.views.content import (
    Chart,
    Figure,
    Heading,
    MapHints,
    Mark,
    Marked,
    Presentation,
    Series,
    Table,
)
from spl_engine.views.plan_view import STOCK_VALUE
from spl_engine.views.text import percent, written

COST_TITLES = {"emergency": "Emergency deliveries"}
_MOST_BARS = 24
_MOST_NAMED_HOLDERS = 3
_LEAST_SAVING = 5e-4  # Less would be written as 0%.
_WHY_MISSING = {
    "impossible": "can't meet every limit",
    "classes": "takes two classes when calls wait",
    "time": "not searched in time",
}
_WAIT, _LIMIT = Heading("Mean wait (h)", "hours"), Heading("Wait limit (h)", "hours")


def present(study: Study, plan: Plan) -> Presentation:
    stock = plan.stock.reindex(columns=["site", "customer", "part", "level", "critical_levels"])
    customers = _customers(study, plan, stock)
    calling = customers[customers["calls"] > 0]
    within = int(calling["within_limit"].sum())
    service = f"{within:,} of {len(calling):,} within their wait limit"
    if not len(calling):
        service = "no demand"
    elif within == len(calling):
        limits = dict.fromkeys(f"{limit:g}" for limit in (calling["limit"].min(), calling["limit"].max()))
        service = f"every mean wait within {' to '.join(limits)} h"
    classes = _classes(calling)
    policies, words = _policies(study, stock, customers)
    settings = study.settings.of(ContractsSettings)
    figures = [
        Figure("Strategy", STRATEGY_LABELS[settings.strategy]),
        Figure("Units at customers", int(customers["dedicated"].sum()), "count"),
        Figure("Units reserved", int(policies.frame["reserved"].sum()), "count"),
    ]
    tables, charts = [policies, classes], [_waits_chart(study, calling)] if len(calling) else []
    compared = plan.details.get("strategies", ())
    if chart := strategies_chart(study, compared, plan):
        tables.append(_strategies_table(in_full := _in_full(compared, plan)))
        charts.insert(0, chart)
        uniform = _costs(in_full).get("uniform")
        if uniform and (saving := uniform - full_total(plan)) >= _LEAST_SAVING * uniform:
            amount = written(saving, "money", study.settings.currency)
            figures.append(
                Figure("Strategy saves", f"{amount} a year ({percent(saving / uniform)})", outcome="gain")
            )
    details = {
        "id": (Heading("Id"), customers["id"]),
        "class": (Heading("Class"), customers["class"]),
        "wait_hours": (_WAIT, customers["wait_hours"].where(customers["calls"] > 0)),
        "max_wait_hours": (_LIMIT, customers["limit"]),
        "within_limit": (Heading("Within limit", "flag"), customers["within_limit"]),
        "dedicated": (Heading("Units held here", "count"), customers["dedicated"]),
    }
    if "emergency_share" in customers:
        details["emergency_share"] = (Heading("By emergency", "share"), customers["emergency_share"])
        if len(calling):
            share = np.average(calling["emergency_share"], weights=calling["calls"])
            figures.append(Figure("Calls by emergency", float(share), "share"))
    stock_details: dict[str, tuple[Heading, object]] = {"policy": (Heading("Policy"), words)}
    if "critical_levels" in plan.stock:  # So that an exported stock table reads back as the same plan.
        stock_details["critical_levels"] = (
            Heading("Critical levels"),
            stock["critical_levels"].map(_typed).tolist(),
        )
    return Presentation(
        service,
        figures,
        tables,
        charts=charts,
        customer_details=Table.of("customer", "Customers", details),
        stock_details=Table.of("stock", "Stock", stock_details),
        map=MapHints(
            badges=Marked("Holds its own stock", customers["id"][customers["dedicated"] > 0]),
            late=customers["id"][~customers["within_limit"]],
            ignores=("pool",),
        ),
        cost_titles=COST_TITLES,
    )


def _typed(critical: object) -> str:
    return "; ".join(f"{name}: {n}" for name, n in critical.items()) if isinstance(critical, Mapping) else ""


def _customers(study: Study, plan: Plan, stock: pd.DataFrame) -> pd.DataFrame:
    """A row for each of the study's customers."""
    ids = study.customers["id"]
    frame = pd.DataFrame(plan.service["customers"]).set_index("id").astype(float).reindex(ids).reset_index()
    site = plan.assignments.drop_duplicates("customer").set_index("customer")["site"]
    limits = wait_limits(study)
    return frame.assign(
        name=study.labels("customers"),
        calls=study.demand.by_customer,
        site=ids.map(site),
        limit=limits,
        within_limit=(frame["wait_hours"] <= limits * (1 + TARGET_TOLERANCE))
        | (study.demand.by_customer == 0),
        dedicated=ids.map(stock.groupby("customer")["level"].sum()).fillna(0).astype(int),
        **{"class": class_names(study)},
    )


def _title(name: str) -> str:
    return name[:1].upper() + name[1:] if name.islower() else name


def _classes(calling: pd.DataFrame) -> Table:
    groups = calling.assign(waiting=calling["calls"] * calling["wait_hours"]).sort_values(
        "limit", kind="stable"
    )
    by_class = groups.groupby("class", sort=False)
    columns = {
        "class": (Heading("Class"), by_class["class"].first()),
        "customers": (Heading("Customers", "count"), by_class.size()),
        "max_wait_hours": (_LIMIT, by_class["limit"].first()),
        "wait_hours": (_WAIT, by_class["waiting"].sum() / by_class["calls"].sum()),
        "longest_wait_hours": (Heading("Longest mean wait (h)", "hours"), by_class["wait_hours"].max()),
        "dedicated": (Heading("Units at customers", "count"), by_class["dedicated"].sum()),
    }
    return Table.of("classes", "Classes", {key: (h, v.to_numpy()) for key, (h, v) in columns.items()})


def _warehouse_words(level: int, critical: Mapping[str, int], classes: Sequence[str]) -> str:
    """`6 at the warehouse, the last 2 kept for Gold`. `classes` are those that call for the part."""
    words = [f"{level:,} at the warehouse" if level else "None at the warehouse"]
    for kept in sorted(set(critical.values()) - {0}, reverse=True):
        favoured = listed([_title(name) for name in classes if critical.get(name, 0) < kept])
        which = "the last one" if kept == 1 else f"the last {kept:,}"
        if kept == level:
            which = "all" if kept > 1 else ""
        words.append(f"{which} kept for {favoured or 'nobody'}".strip())
    return ", ".join(words)


def _holder_words(names: Sequence[str], units: Sequence[int]) -> str:
    even = len(set(units)) == 1
    if len(names) > _MOST_NAMED_HOLDERS:
        return (
            f"{units[0]:,} each at {len(names):,} customers"
            if even
            else f"{sum(units):,} among {len(names):,} customers"
        )
    if even and len(names) > 1:
        return f"{units[0]:,} each at {listed(names)}"
    return listed([f"{count:,} at {name}" for name, count in zip(names, units, strict=True)])


def _policies(study: Study, stock: pd.DataFrame, customers: pd.DataFrame) -> tuple[Table, list[str]]:
    """A row for each part at each warehouse, and the words for each row of the stock."""
    demand, part_ids = study.demand, study.parts["id"].to_numpy()
    ranked = customers.sort_values("limit", kind="stable")["class"].unique().tolist()
    site_of = pd.Index(study.sites["id"]).get_indexer(customers["site"])
    rank = pd.Index(ranked).get_indexer(customers["class"])
    calls = pd.DataFrame(
        {"site": site_of[demand.customer], "part": demand.part, "rank": rank[demand.customer]}
    )
    callers: dict[tuple[int, int], list[str]] = {}
    for site, part, each in (
        calls[calls["site"] >= 0].drop_duplicates().sort_values("rank").to_numpy().tolist()
    ):
        callers.setdefault((site, part), []).append(ranked[each])

    levels: dict[tuple[int, int], tuple[int, int, str]] = {}
    holders: dict[tuple[int, int], tuple[list[str], list[int]]] = {}
    names, words = customers["name"].tolist(), []
    rows = zip(
        pd.Index(study.sites["id"]).get_indexer(stock["site"]).tolist(),
        pd.Index(customers["id"]).get_indexer(stock["customer"]).tolist(),
        rows_of(study, "parts", stock["part"]).tolist(),
        stock["level"].tolist(),
        stock["critical_levels"].tolist(),
        strict=True,
    )
    for site, customer, part, level, critical in rows:
        if site >= 0:
            critical = critical if isinstance(critical, Mapping) else {}
            words.append(_warehouse_words(level, critical, callers.get((site, part), ranked)))
            levels[site, part] = level, max(critical.values(), default=0), words[-1]
        else:
            words.append(f"{level:,} at the customer's site")
            who, units = holders.setdefault((int(site_of[customer]), part), ([], []))
            who.append(names[customer])
            units.append(level)

    entries, sites, parts = [], study.labels("sites"), study.labels("parts")
    for site, part in sorted(key for key in {*callers, *levels, *holders} if key[0] >= 0):
        level, reserved, policy = levels.get((site, part), (0, 0, _warehouse_words(0, {}, ())))
        who, units = holders.get((site, part), ([], []))
        if who:
            policy += f", {_holder_words(who, units)}"
        entries.append((sites[site], part_ids[part], parts[part], policy, level, reserved, sum(units)))
    headings = {
        "warehouse": Heading("Warehouse"),
        "part": Heading("Part"),
        "part_name": Heading("Part name"),
        "policy": Heading("Policy"),
        "level": Heading("At the warehouse", "count"),
        "reserved": Heading("Reserved", "count"),
        "dedicated": Heading("At customers", "count"),
    }
    frame = pd.DataFrame(entries, columns=list(headings))
    if (values := worth(study, frame["part"], frame["level"] + frame["dedicated"])) is not None:
        frame["stock_value"], headings["stock_value"] = values, STOCK_VALUE
    if (study.parts["name"] == "").all():
        frame = frame.drop(columns="part_name")
    if frame["warehouse"].nunique() == 1:
        frame = frame.drop(columns="warehouse")
    return Table("policies", "Policies", frame, headings), words


def _waits_chart(study: Study, calling: pd.DataFrame) -> Chart:
    calling = calling.sort_values(["limit", "class", "wait_hours"], kind="stable")
    late = int((~calling["within_limit"]).sum())
    caption = "Each customer's mean wait over all parts, the trip included. "
    caption += (
        f"{counted(late, 'customer misses', 'customers miss')} the limit."
        if late
        else "All are within their limit."
    )
    few = len(calling) <= _MOST_BARS
    if few:
        repeated = calling["name"].duplicated(keep=False)
        calling = calling.assign(
            x=calling["name"].where(~repeated, calling["name"] + " (" + calling["id"] + ")")
        )
    else:
        calling = calling.assign(x=np.arange(1, len(calling) + 1))
    series = [
        Series(_title(str(name)), rows["x"].tolist(), rows["wait_hours"].tolist())
        for name, rows in calling.groupby("class", sort=False)
    ]
    marks = [
        Mark(f"{listed([_title(name) for name in rows['class'].unique()])} limit, {limit:g} h", y=limit)
        for limit, rows in calling.groupby("limit")
    ]
    x = Heading("Customer") if few else Heading("Customers, by class and then wait", "count")
    return Chart(
        "Each customer's wait against the limit",
        "stacked" if few else "scatter",
        x,
        _WAIT,
        series,
        marks,
        caption,
    )


def is_compared(plan: Plan) -> bool:
    return len(_costs(plan.details.get("strategies", ()))) > 0 and all(
        row.get("missing") != "time" for row in plan.details["strategies"]
    )


def _in_full(compared: Sequence[Mapping[str, Any]], plan: Plan) -> list[Mapping[str, Any]]:
    """Every strategy has the plan's sites and trips, so it bears their costs too."""
    return [
        {
            **row,
            **{
                key: row[key] + beyond_model(plan)
                for key in ("total", "lower_bound")
                if row.get(key) is not None
            },
        }
        for row in compared
    ]


def _costs(compared: Sequence[Mapping[str, Any]]) -> dict[str, float]:
    return {row["strategy"]: row["total"] for row in compared if row.get("total") is not None}


def _savings(compared: Sequence[Mapping[str, Any]]) -> dict[str, float]:
    costs = _costs(compared)
    uniform = costs.pop("uniform", 0)
    return {strategy: 1 - cost / uniform for strategy, cost in costs.items()} if uniform else {}


def _strategies_table(compared: Sequence[Mapping[str, Any]]) -> Table:
    savings = _savings(compared)
    columns = {
        "strategy": (
            Heading("Strategy"),
            [STRATEGY_LABELS[row["strategy"]].capitalize() for row in compared],
        ),
        "total": (Heading("Cost a year", "money"), [row.get("total", np.nan) for row in compared]),
        "saving": (Heading("Saving", "share"), [savings.get(row["strategy"], np.nan) for row in compared]),
        "lower_bound": (
            Heading("No plan below", "money"),
            [row.get("lower_bound", np.nan) for row in compared],
        ),
        "remark": (Heading("Remark"), [_WHY_MISSING.get(row.get("missing", ""), "") for row in compared]),
    }
    return Table.of("strategies", "Strategies", columns)


def strategies_chart(study: Study, compared: Sequence[Mapping[str, Any]], plan: Plan) -> Chart | None:
    compared = _in_full(compared, plan)
    costs, savings = _costs(compared), _savings(compared)
    if not costs:
        return None
    names, sentences = [], []
    for row in compared:
        strategy = row["strategy"]
        name = STRATEGY_LABELS[strategy].capitalize()
        if strategy not in costs:
            sentences.append(f'"{name}" {"was " * (row["missing"] == "time")}{_WHY_MISSING[row["missing"]]}.')
            name += " (no plan)"
        elif strategy in savings:
            name += (
                f" (saves {percent(savings[strategy])})"
                if savings[strategy] >= _LEAST_SAVING
                else " (no saving)"
            )
        names.append(name)
    cheapest = min(costs, key=costs.__getitem__)
    amount = written(costs[cheapest], "money", study.settings.currency)
    lead = f'"{STRATEGY_LABELS[cheapest].capitalize()}" is the cheapest, at {amount} a year'
    if savings.get(cheapest, 0) >= _LEAST_SAVING:
        lead += f": {percent(savings[cheapest])} less than the same service for all"
    cost = Heading("Cost a year", "money")
    series = Series(cost.title, names, [costs.get(row["strategy"], np.nan) for row in compared])
    marks = [Mark("This plan", y=full_total(plan))] if plan.status == "evaluated" else []
    caption = " ".join([f"{lead}.", *sentences])
    return Chart("The four strategies", "bar", Heading("Strategy"), cost, [series], marks, caption)
