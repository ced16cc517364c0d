"""One ledger for every model's plans: the full cost, the units and what they are worth."""

from dataclasses import replace

import numpy as np
import pandas as pd

from spl_engine.solving.frames import calls_of, rows_of
from spl_engine.solving.plan import Decisions, Plan, cost_split
from spl_engine.study.study import Study

HOLDERS = ("site", "customer", "plant")


def with_ledger(study: Study, plan: Plan) -> Plan:
    """`study` is under the plan's own settings."""
    lines = {name: amount for name, amount in plan.cost.items() if name != "total"}
    left_out = {}
    if "fixed" not in lines:
        left_out["fixed"] = study.fixed_cost[rows_of(study, "sites", plan.sites["id"])].sum()
    if "transport" not in lines:
        left_out["transport"] = _transport(study, plan)
    held = holdings(plan)
    values = worth(study, held["part"], held["level"])
    return replace(
        plan,
        full_cost=cost_split(**left_out, **lines) if left_out else dict(plan.cost),
        stock_value=None if values is None else float(values.sum()),
        units=int(held["level"].sum()),
    )


def full_total(plan: Plan) -> float:
    return plan.full_cost.get("total", plan.total)


def beyond_model(plan: Plan) -> float:
    """The yearly costs that the plan's model leaves out. Any plan on the same sites and trips has them too."""
    return full_total(plan) - plan.total


def holdings(plan: Plan) -> pd.DataFrame:
    """Every level with its part, and the id of one of the `HOLDERS`. A central warehouse counts as a plant."""
    columns = dict.fromkeys([*HOLDERS, "part"], "str") | {"level": "int64"}
    frames = [plan.stock]
    if level := plan.details.get("plant_stock"):
        at_plant = {"plant": plan.details["plant"], "part": plan.details["part"], "level": level}
        frames.append(pd.DataFrame([at_plant]))
    if central := plan.details.get("central_stock"):
        frames.append(pd.DataFrame(central).assign(plant=plan.details["central"]))
    return pd.concat(
        [frame.reindex(columns=list(columns)).astype(columns) for frame in frames], ignore_index=True
    )


def central_units(plan: Plan | Decisions) -> int:
    """Those of its `central_stock`."""
    return sum(row["level"] for row in plan.details.get("central_stock") or ())


def worth(study: Study, parts: pd.Series, levels: pd.Series | np.ndarray) -> np.ndarray | None:
    """What each level of a part is worth. None where the parts have no values."""
    if (values := unit_values(study)) is None:
        return None
    return values[rows_of(study, "parts", parts)] * np.asarray(levels, dtype=float)


def unit_values(study: Study) -> np.ndarray | None:
    """By part. One with no value, among others that have, gets the value that its holding cost implies."""
    values = study.parts["value"].to_numpy(copy=True)
    if (blank := np.isnan(values)).all():
        return None
    if blank.any():
        rate = study.settings.holding_rate * study.settings.scale.holding_cost
        values[blank] = study.holding_cost[:, blank].mean(axis=0) / rate if rate else np.nanmedian(values)
    return values


def _transport(study: Study, plan: Plan) -> float:
    customer, _, site, calls = calls_of(study, plan.assignments)
    return float(study.travel.between_repeated(site, customer).cost @ calls)
