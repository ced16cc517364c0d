"""What a priced plan records, as arrays by the study's rows. Nothing here walks the demand or prices anything."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammaincc

from spl_engine.models.system.rules import Rules
from spl_engine.solving.frames import rows_of
from spl_engine.solving.ledger import unit_values
from spl_engine.solving.plan import Plan
from spl_engine.study.study import DAYS_PER_YEAR, Study
from spl_engine.views.content import CentralService

PLACES = ("in depots", "only centrally", "nowhere")
_DIGITS = 6


def share_in_time(plan: Plan) -> float:
    """Of all calls."""
    if len(classes := plan.service["classes"]) < 2:
        return classes[0]["in_time"] if classes else 1.0
    shares, calls = ([row[key] for row in plan.service_by_class] for key in ("share", "calls"))
    return float(np.average(shares, weights=calls))


def answered(plan: Plan) -> tuple[set[tuple[str, str]], float]:
    """The customers and parts whose calls the plan answers, and those calls where it records them."""
    rows = {"customer": plan.service["customers"], "part": plan.details["part_service"]}
    ids = {(kind, row["id"]) for kind, some in rows.items() for row in some}
    return ids, sum(row["calls"] for row in plan.service_by_class)


@dataclass(frozen=True, eq=False)
class Record:
    study: Study
    plan: Plan

    @cached_property
    def rules(self) -> Rules:
        return Rules(self.study)

    @cached_property
    def central(self) -> int:
        return int(rows_of(self.study, "sites", pd.Series([self.plan.details["central"]]))[0])

    @cached_property
    def depots(self) -> np.ndarray:
        return rows_of(self.study, "sites", self.plan.sites["id"])

    @cached_property
    def values(self) -> np.ndarray | None:
        return unit_values(self.study)

    @cached_property
    def holding_cost(self) -> np.ndarray:
        """By part, at the warehouse. It stands in for the value where the parts have none."""
        return self.study.holding_cost[self.central]

    @cached_property
    def dearest(self) -> np.ndarray:
        """The parts' rows, dearest first."""
        return np.argsort(-(self.holding_cost if self.values is None else self.values), kind="stable")

    @cached_property
    def shelves(self) -> dict[str, np.ndarray]:
        """For each row of the plan's stock: its `site` and `part` as rows, `level`, `calls` and `fill_rate`."""
        stock, figures = self.plan.stock, self.plan.details["shelves"]
        return {
            **{key: rows_of(self.study, f"{key}s", stock[key]) for key in ("site", "part")},
            "level": stock["level"].to_numpy(np.int64),
            **{key: np.array(figures[key], dtype=float) for key in ("calls", "fill_rate")},
        }

    @cached_property
    def site_calls(self) -> np.ndarray:
        """The calls that each site serves from its shelves as a depot."""
        return np.bincount(self.shelves["site"], self.shelves["calls"], len(self.study.sites)).astype(float)

    @cached_property
    def central_units(self) -> np.ndarray:
        return self._by_row("parts", self.plan.details["central_stock"], "level", 0).astype(np.int64)

    @cached_property
    def depot_units(self) -> np.ndarray:
        return np.bincount(self.shelves["part"], self.shelves["level"], len(self.study.parts)).astype(
            np.int64
        )

    @cached_property
    def depots_holding(self) -> np.ndarray:
        return np.bincount(self.shelves["part"], minlength=len(self.study.parts))

    @cached_property
    def place(self) -> np.ndarray:
        """By part, where it is held, among `PLACES`."""
        return np.select([self.depot_units > 0, self.central_units > 0], [0, 1], 2)

    @cached_property
    def part_calls(self) -> np.ndarray:
        """Those that the plan answers. Each is one request of the warehouse."""
        demand, planned = self.study.calls, self.rules.planned
        if planned is None:
            return demand.by_part
        skipped = np.flatnonzero(~planned.rows)
        left_out = np.bincount(demand.part[skipped], demand.rate[skipped], demand.part_count)
        return np.maximum(demand.by_part - left_out, 0)

    @cached_property
    def central_fill_rate(self) -> np.ndarray:
        """By part, the share of requests that the warehouse ships at once: P(fewer than its level on order)."""
        if (stated := self.plan.details.get("central_fill_rates")) is not None:  # The calls aren't Poisson.
            entries = zip(self.plan.details["central_stock"], stated, strict=True)
            return self._by_row("parts", [{"id": row["part"], "at": rate} for row, rate in entries], "at", 0)
        on_order = self.part_calls * self.rules.supplier_days / DAYS_PER_YEAR
        return np.where(self.central_units > 0, gammaincc(np.maximum(self.central_units, 1), on_order), 0.0)

    @cached_property
    def classes(self) -> dict[str, float]:
        """The share in time of each class that has calls."""
        return {row["id"]: row["in_time"] for row in self.plan.service["classes"]}

    @cached_property
    def customer_share(self) -> np.ndarray:
        """NaN for one that has no calls, or was left out."""
        return self._by_row("customers", self.plan.service["customers"], "in_time", np.nan)

    @cached_property
    def part_share(self) -> np.ndarray:
        return self._by_row("parts", self.plan.details["part_service"], "in_time", np.nan).round(_DIGITS)

    @property
    def served_centrally(self) -> CentralService:
        has_depot = self.study.customers["id"].isin(self.plan.assignments["customer"]).to_numpy()
        return CentralService(
            self.central, self.rules.settings.direct_hours, ~has_depot & ~np.isnan(self.customer_share)
        )

    def in_force(self, shares: np.ndarray | float) -> np.ndarray:
        """These targets as a budget has scaled them."""
        scaled = 1 - self.plan.details["miss_factor"] * (1 - np.asarray(shares))
        return np.where(np.asarray(shares) > 0, np.maximum(scaled, 0), 0.0)

    def _by_row(
        self, layer: str, entries: Sequence[Mapping[str, Any]], field: str, blank: float
    ) -> np.ndarray:
        found = np.full(len(getattr(self.study, layer)), blank, dtype=float)
        key = "part" if field == "level" else "id"
        rows = rows_of(self.study, layer, pd.Series([entry[key] for entry in entries], dtype="str"))
        found[rows] = [entry[field] for entry in entries]
        return found
