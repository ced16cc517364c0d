"""The settings in force for one model on one study, and the notes that own up to them."""

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spl_engine.models.base import Model
from spl_engine.solving.plan import Decisions, Plan
from spl_engine.study.rates import by_site_and_part
from spl_engine.study.schema import describe
from spl_engine.study.settings import Settings, TravelSettings
from spl_engine.study.study import Study


@dataclass(frozen=True, eq=False)
class InForce:
    """`study` has the model's defaults filled in. `overridden` says why each idle setting is idle."""

    model: Model
    study: Study
    notes: tuple[str, ...]
    overridden: dict[str, str]

    @property
    def settings(self) -> dict[str, Any]:
        shared = set(Settings.model_fields) - {"layers", "format"}
        values = self.study.settings.model_dump(
            mode="json", include=shared | {self.model.name}, exclude_none=True
        )
        return {key: value for key, value in values.items() if value not in ({}, "")}

    def evaluate(self, decisions: Decisions) -> Plan:
        started = time.monotonic()
        priced = self.annotate(self.model.evaluate(self.study, decisions))
        return replace(priced, status="evaluated", lower_bound=None, seconds=time.monotonic() - started)

    def annotate(self, plan: Plan) -> Plan:
        return replace(plan, settings=self.settings, notes=tuple(dict.fromkeys((*plan.notes, *self.notes))))


def in_force(study: Study, model: Model) -> InForce:
    section = study.settings.of(model.settings)
    derived = {
        f"{model.name}.{name}": value
        for name, value in model.defaults(study).items()
        if getattr(section, name) is None
    }
    idle = _overridden(study, model) | dict(model.overridden(study))
    filled = study.with_settings(derived)
    notes = [*study.notes, *(note for key in model.uses if (note := study.filled[key].note))]
    for info in (*describe(model.settings), *describe(TravelSettings)):
        given = study.settings.is_given(info.key)
        if info.key not in idle and (info.key in derived or (info.assumed and not given)):
            value = info.show(filled.settings.get(info.key), study.settings.currency)
            if info.names:
                value = f"{_named(study, info.names, value)}, {info.unset}"
            notes.append(f"Assumed: {info.title[0].lower()}{info.title[1:]} {value} ({info.key}).")
    notes += [f"{key} has no effect: {why}." for key, why in idle.items() if study.settings.is_given(key)]
    return InForce(model, filled, tuple(notes), idle)


def _named(study: Study, layer: str, id: str) -> str:
    label = study.labels(layer)[(getattr(study, layer)["id"] == id).to_numpy()][0]
    return f'"{id}"' if label == id else f'"{id}" ({label})'


def _overridden(study: Study, model: Model) -> dict[str, str]:
    """The settings that the tables override everywhere."""
    tables, parts, own = study.tables, study.parts, model.settings.model_fields
    idle: dict[str, str] = {}
    everywhere = {
        column: not np.isnan(by_site_and_part(tables, parts, column)).any()
        for column in ("holding_cost", "lead_time_days", "fill_rate")
    }
    idle |= {
        f"parts.{column}": "site_parts gives it everywhere" for column, full in everywhere.items() if full
    }
    if everywhere["holding_cost"]:
        idle["parts.value"] = "site_parts gives every holding cost"
    if everywhere["holding_cost"] or parts["holding_cost"].notna().all():
        idle["holding_rate"] = "every part has a holding cost of its own"
    if "fixed_cost" not in model.uses:
        idle |= dict.fromkeys(("sites.fixed_cost", "scale.fixed_cost"), f"{model.name} counts no fixed costs")
    if tables.demand is not None:
        idle["parts.share"] = "the demand table gives each part's demand"
    if "fill_rate" in own and parts["fill_rate"].notna().all():
        idle[f"{model.name}.fill_rate"] = "every part has a fill rate of its own; set parts.fill_rate instead"
    if "window_hours" in own and len(study.demand) and not np.isnan(study.window_hours(np.nan)).any():
        idle[f"{model.name}.window_hours"] = "every call has a window from its class or its part"
    if "max_stock" in own and study.sites["max_stock"].notna().all():
        idle[f"{model.name}.max_stock"] = "every site has a stock limit of its own"
    if tables.lanes is not None:
        has = tables.lanes[["hours", "km", "cost"]].notna()
        if has["cost"].all():
            idle |= dict.fromkeys(("travel.cost_per_km", "travel.cost_per_shipment"), "every lane has a cost")
        if (has["hours"] & (has["km"] | has["cost"])).all():
            idle |= dict.fromkeys(("travel.speed_kmh", "travel.handling_hours"), "every lane has its hours")
        if (has["hours"] | has["km"]).all():
            idle["travel.detour"] = "every lane has its hours or km"
    return idle
