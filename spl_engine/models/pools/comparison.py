"""A plan beside the best one found with lending switched the other way."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from spl_engine.errors import counted
from spl_engine.solving.plan import Plan
from spl_engine.study.study import Study
from spl_engine.views.content import Figure, Format, Heading, Table
from spl_engine.views.plan_view import STOCK_VALUE
from spl_engine.views.text import percent, written

POOLED, UNPOOLED = "With lending", "Without lending"
_COLUMNS = {
    "cost": Heading("Cost a year", "money"),
    "stock_cost": Heading("Of which stock, loans and backorders", "money"),
    "sites": Heading("Open sites", "count"),
    "units": Heading("Units at sites", "count"),
    "plant_stock": Heading("Units at the plant", "count"),
    "mean_wait_hours": Heading("Mean wait (h)", "hours"),
    "worst_wait_hours": Heading("Longest pool's wait (h)", "hours"),
}


def worst_wait(plan: Plan, field: str = "wait_hours") -> float:
    return max((pool[field] for pool in plan.details["pools"]), default=0.0)


def compared(plan: Plan, other: Plan | None, pooled: bool, currency: str | None) -> Plan:
    """The plan with both sides on record. `other` is None where that side has no plan."""
    sides = [_figures(plan), None if other is None else _figures(other)]
    record = dict(zip(("pooled", "unpooled"), sides if pooled else sides[::-1], strict=True))
    return replace(
        plan, details={**plan.details, "comparison": record}, notes=(*plan.notes, _verdict(record, currency))
    )


def _figures(plan: Plan) -> dict[str, float]:
    pools = plan.details["pools"]
    calls = sum(pool["demand"] for pool in pools)
    return {
        "cost": plan.total,
        "stock_cost": plan.total - plan.cost["fixed"] - plan.cost["transport"],
        "sites": len(plan.sites),
        "units": sum(pool["units"] for pool in pools),
        "plant_stock": plan.details["plant_stock"],
        "mean_wait_hours": sum(pool["wait_hours"] * pool["demand"] for pool in pools) / (calls or 1),
        "worst_wait_hours": worst_wait(plan),
    }


def _verdict(record: Mapping[str, Any], currency: str | None) -> str:
    pooled, alone = record["pooled"], record["unpooled"]
    if pooled is None or alone is None:
        side = POOLED if pooled is None else UNPOOLED
        return f"{side}, no plan meets the wait limit within the stock limits."
    verb, amount = _saving(record, currency)
    units = [side["units"] + side["plant_stock"] for side in (pooled, alone)]
    waits = [written(side["mean_wait_hours"], "hours") for side in (pooled, alone)]
    return (
        f"Pooling {verb} {amount}, between the best plans found. With lending there are "
        f"{counted(units[0], 'unit')} in all and calls wait {waits[0]} h on average; without it, "
        f"{units[1]:,} and {waits[1]} h."
    )


def _saving(record: Mapping[str, Any], currency: str | None) -> tuple[str, str]:
    base = record["unpooled"]["cost"]
    saving = round(base - record["pooled"]["cost"], 2)
    share = f" ({percent(abs(saving) / base)})" if base and saving else ""
    return "saves" if saving >= 0 else "loses", f"{written(abs(saving), 'money', currency)} a year{share}"


def comparison_figures(study: Study, plan: Plan) -> list[Figure]:
    record = plan.details.get("comparison")
    if record is None:
        return []
    pooled, alone = record["pooled"], record["unpooled"]
    if pooled is None or alone is None:
        return [Figure(POOLED if pooled is None else UNPOOLED, "no plan meets the limits")]
    verb, amount = _saving(record, study.settings.currency)

    def both(format: Format, *fields: str) -> str:
        ours, theirs = (written(sum(side[field] for field in fields), format) for side in (pooled, alone))
        return f"{ours} / {theirs}"

    return [
        Figure(f"Pooling {verb}", amount, outcome="gain" if verb == "saves" else "loss"),
        Figure("Units, pooled / not", both("count", "units", "plant_stock")),
        Figure("Wait (h), pooled / not", both("hours", "mean_wait_hours")),
    ]


def comparison_table(plan: Plan, unit_value: float | None) -> list[Table]:
    record = plan.details.get("comparison")
    if record is None or None in record.values():
        return []
    frame = pd.DataFrame([record["pooled"], record["unpooled"]], columns=list(_COLUMNS))
    if unit_value is not None:
        frame.insert(5, "stock_value", (frame["units"] + frame["plant_stock"]) * unit_value)
    frame = pd.concat([frame, frame.diff().iloc[1:].astype(frame.dtypes)], ignore_index=True)
    frame.insert(0, "plan", [POOLED, UNPOOLED, "Pooling saves"])
    return [
        Table("pooling", "Pooling", frame, {"plan": Heading("Plan"), "stock_value": STOCK_VALUE} | _COLUMNS)
    ]
