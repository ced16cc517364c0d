"""A plan: the decisions, and what its model's evaluator made of them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

PLAN_FORMAT = 1
OPTIMAL_GAP = 1e-4
CENTRAL, DEPOT = "central", "depot"  # The `echelon` of a stock row.

Status = Literal["optimal", "feasible", "evaluated"]
Stopped = Literal["finished", "time_limit", "cancelled"]


@dataclass(frozen=True, eq=False)
class Decisions:
    """What a given plan fixes, in the frames of `Plan`. None leaves a whole kind to the evaluator.

    `details` holds the plan's other fields, such as `plant_stock`. `source` names it in messages.
    `stated` holds the `model`, `settings` and `service` that came with it, which no evaluator reads. One that
    `is_table` has no other place than its `stock` for a central warehouse's levels. One with `pinned` levels, as
    rows of site, part and level where a central one has no site, is a start to improve on. `echelon_fault` says
    why its `echelon` can't be read, which only a model that has a central warehouse refuses. `notes` are
    what reading its table assumed or found odd.
    """

    sites: pd.DataFrame | None = None
    stock: pd.DataFrame | None = None
    assignments: pd.DataFrame | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    source: str = "the plan"
    stated: Mapping[str, Any] = field(default_factory=dict)
    is_table: bool = False
    pinned: pd.DataFrame | None = None
    echelon_fault: str = ""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Plan:
    """Which sites are open, who is served from where, the stock, and their cost and service.

    The frames have a row for each entry of the plan's JSON, and name things by id. `details` holds the
    fields that only some models have. `cost` is the model's own, which `lower_bound` speaks of; `full_cost`,
    `stock_value` and `units` are counted alike for every model. `bound_scope` says in words what else the
    bound takes as given, such as "for these sites".
    """

    model: str
    cost: Mapping[str, float]
    sites: pd.DataFrame
    stock: pd.DataFrame
    assignments: pd.DataFrame
    service: Mapping[str, Any]
    meets_targets: bool
    lower_bound: float | None = None
    notes: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    status: Status = "evaluated"
    stopped: Stopped = "finished"
    seconds: float = 0.0
    full_cost: Mapping[str, float] = field(default_factory=dict)
    stock_value: float | None = None
    units: int = 0
    service_by_class: Sequence[Mapping[str, Any]] = ()
    warnings: tuple[str, ...] = ()
    bound_scope: str = ""

    def __repr__(self) -> str:
        return f"<Plan {self.model}: {self.status}, {self.total:,.2f} a year, {len(self.sites)} sites>"

    @property
    def total(self) -> float:
        return self.cost["total"]

    @property
    def gap(self) -> float | None:
        """The most that any plan could save, as a share of this one's cost. None without a bound."""
        return gap_between(self.total, self.lower_bound)

    def to_dict(self) -> dict[str, Any]:
        """The plan's JSON, as plain Python values."""
        head = {
            "format": PLAN_FORMAT,
            "model": self.model,
            "settings": self.settings,
            "status": self.status,
            "stopped": self.stopped,
            "seconds": round(self.seconds, 3),
            "cost": self.cost,
            "full_cost": self.full_cost,
            "stock_value": self.stock_value,
            "units": self.units,
            "lower_bound": self.lower_bound,
            "bound_scope": self.bound_scope,
            "meets_targets": self.meets_targets,
        }
        rows = {name: records(getattr(self, name)) for name in ("sites", "stock", "assignments")}
        for row in rows["assignments"]:
            row.setdefault("part", None)  # It stands for all of its customer's parts.
        service = {"service": self.service, "service_by_class": self.service_by_class}
        words = {"notes": self.notes, "warnings": self.warnings}
        return plain(head) | rows | plain({**service, **self.details, **words})


def decisions_of(plan: Plan, source: str = "the plan") -> Decisions:
    stated = {"model": plan.model, "settings": plan.settings, "service": plan.service}
    return Decisions(plan.sites, plan.stock, plan.assignments, plan.details, source, stated)


def cost_split(**parts: float) -> dict[str, float]:
    """A plan's `cost`: the parts, after their total."""
    return {"total": math.fsum(parts.values())} | {name: float(value) for name, value in parts.items()}


def gap_between(cost: float | None, bound: float | None) -> float | None:
    if cost is None or bound is None:
        return None
    return max(cost - bound, 0) / cost if cost > 0 else 0.0


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """A frame's rows as plain values, without their blank cells."""
    names = list(frame.columns)
    columns = [_plain_column(frame[name]) for name in names]
    return [
        {name: value for name, value in zip(names, row, strict=True) if value is not None}
        for row in zip(*columns, strict=True)
    ]


def _plain_column(column: pd.Series) -> list[Any]:
    if column.dtype == object or column.hasnans or (column.dtype.kind == "f" and np.isinf(column).any()):
        return [plain(value) for value in column.tolist()]
    return column.tolist()


def plain(value: Any) -> Any:
    """Nested values that JSON can hold: no numpy types, and None for what isn't a finite number."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return value
