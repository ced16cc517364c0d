"""The settings in force for one model on one study, and the notes that own up to them."""

import re
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from spl_engine.errors import Caution, InputError, counted, listed
from spl_engine.models.base import Model
from spl_engine.models.guesses import Guess, guess_cautions
from spl_engine.models.neglect import neglect_cautions
from spl_engine.models.windows import AssumedWindow, classes_without_window, window_cautions
from spl_engine.solving.frames import given_open
from spl_engine.solving.ledger import central_units, with_ledger
from spl_engine.solving.plan import CENTRAL, Decisions, Plan
from spl_engine.study.demand_sources import source_of_demand
from spl_engine.study.limits import check_limits
from spl_engine.study.rates import by_site_and_part
from spl_engine.study.schema import MONEY, describe
from spl_engine.study.settings import Settings, TravelSettings
from spl_engine.study.study import Study
from spl_engine.study.warning_notes import is_confirmed, is_warning
from spl_engine.views.text import percent

Assign = Literal["nearest", "best"]

FOR_THESE_SITES = "for these sites"
_FEW_CALLS, _WEAK_EVIDENCE = 0.01, 10  # A share of the calls, and the calls that an estimate is worth.
_TRAVEL_BEARS_ON = {"cost_per_km": ("transport",), "speed_kmh": ()}
# A saved study keeps its notes as plain text, so these words are what marks one that may change the answer.
_DOUBTFUL = re.compile(
    r"\b(Warning:|Assumed\b|Skipped \S+ rows? (?!above)|counts as|not used|If that is wrong)"
)


@dataclass(frozen=True, eq=False)
class InForce:
    """`study` has the model's defaults filled in. `overridden` says why each idle setting is idle.

    `guesses` are the settings that nobody gave, and `window` the model's delivery window where nobody gave that.
    `overruled` has the sites whose mark of open or closed gave way to an earlier plan's sites.
    """

    model: Model
    study: Study
    notes: tuple[str, ...]
    overridden: dict[str, str]
    guesses: tuple[Guess, ...]
    window: AssumedWindow | None
    overruled: tuple[str, ...] = ()

    @property
    def settings(self) -> dict[str, Any]:
        return settings_of(self.study, self.model)

    @property
    def warnings(self) -> list[str]:
        """The notes that may change the answer, before there is one."""
        unconfirmed = (note for note in self.notes if not is_confirmed(note))
        return [note for note in unconfirmed if isinstance(note, Caution) or _DOUBTFUL.search(note)]

    def evaluate(self, decisions: Decisions, assign: Assign = "nearest") -> Plan:
        """`assign` is the rule for a plan that has stock and no assignments. The result's `assigned` names it."""
        started = time.monotonic()
        priced = self.model.evaluate(self.study, decisions)
        if not self.model.holds_centrally:
            priced = replace(priced, notes=(*priced.notes, *_central_cautions(decisions)))
        if not self.model.pins_customers:
            idle = ["In this model a rule decides who serves each call."] * (assign == "best")
            priced = replace(priced, notes=(*priced.notes, *idle))
        elif decisions.assignments is None and decisions.stock is not None:
            priced = self._best_assigned(decisions, priced) if assign == "best" else priced
            priced = replace(priced, details={**priced.details, "assigned": assign})
        elif assign == "best":
            why = "gives no stock" if decisions.assignments is None else "has assignments of its own"
            priced = replace(
                priced, notes=(*priced.notes, f"The best assignments were not sought: the plan {why}.")
            )
        priced = self.annotate(priced)
        seconds = time.monotonic() - started
        return replace(priced, status="evaluated", lower_bound=None, bound_scope="", seconds=seconds)

    def _best_assigned(self, decisions: Decisions, nearest: Plan) -> Plan:
        if (assigned := self.model.best_assignments(self.study, decisions)) is None:
            return replace(
                nearest, notes=(*nearest.notes, "In this model, each call goes first to its nearest site.")
            )
        best = self.model.evaluate(self.study, assigned)
        if nearest.meets_targets and not best.meets_targets:
            return nearest
        return replace(
            best, notes=(*best.notes, "Assumed: calls go to the sites that serve them best from this stock.")
        )

    def annotate(self, plan: Plan) -> Plan:
        """Give a plan, as its evaluator priced it, its settings, its ledger and its warnings."""
        study, model = self.study, self.model
        plan = with_ledger(study, plan)
        if self.overruled:
            names = listed(study.labels("sites")[study.sites["id"].isin(self.overruled)].tolist())
            note = Caution(f"The sites that were kept overrule those marked open or closed: {names}.")
            plan = replace(
                plan, notes=(*plan.notes, note), details={**plan.details, "overruled": list(self.overruled)}
            )
        gaps = [key for key in model.uses(study) if study.filled[key].note]
        notes = [
            *plan.notes,
            *neglect_cautions(study, plan, model.parts_planned(study), model.promises_each_part),
            *(window_cautions(study, plan, f"{model.name}.window_hours", self.window) if self.window else ()),
            *guess_cautions(study, plan, self.guesses, gaps),
            *self.notes,
        ]
        cautions = [note for note in notes if isinstance(note, Caution) or "Warning:" in note]
        of_input = filter(is_warning, cautions)  # They may undo all the rest.
        scope = [
            FOR_THESE_SITES * (study.on_offer is not None or not model.chooses_sites),
            "under a guessed window" * bool(self.window and self.window.limits),
        ]
        return replace(
            plan,
            settings=self.settings,
            notes=tuple(dict.fromkeys(map(_plain, notes))),
            warnings=tuple(dict.fromkeys(map(_plain, (*of_input, *plan.warnings, *cautions)))),
            bound_scope=" ".join(filter(None, scope)),
        )


def _central_cautions(decisions: Decisions) -> Iterator[str]:
    """What a model with no central warehouse makes of a plan that has one."""
    if units := central_units(decisions):
        yield Caution(
            f"The plan's central stock of {counted(units, 'unit')} is left out: this model has no central "
            "warehouse. The system model prices it."
        )
    stock = decisions.stock
    if stock is not None and "echelon" in stock and (stock["level"][stock["echelon"] == CENTRAL] > 0).any():
        yield Caution(
            "The plan's central rows count as their site's own stock: this model has no central warehouse. The "
            "system model prices them as one."
        )


def settings_of(study: Study, model: Model) -> dict[str, Any]:
    """As a plan records them: the shared ones and the model's own."""
    shared = set(Settings.model_fields) - {"layers", "format"}
    values = study.settings.model_dump(mode="json", include=shared | {model.name}, exclude_none=True)
    return {key: value for key, value in values.items() if value not in ({}, "")}


def _plain(note: str) -> str:
    return "".join(note) if isinstance(note, Caution) else note


def in_force(study: Study, model: Model, given: Decisions | None = None) -> InForce:
    """A `given` plan is met as it was solved: guesses follow from its own sites, and overruled marks stay so."""
    check_limits(study)  # A saved study always opens, so it may be past them.
    if given is not None and given.echelon_fault and model.holds_centrally:
        raise InputError(given.echelon_fault)
    study, overruled = study.serving(whole_calls=model.serves_whole_calls), _overruled(study, given)
    if overruled.any():
        study = study.with_tables(
            sites=study.tables.sites.assign(status=study.sites["status"].mask(overruled, "candidate"))
        )
    derived, window = _derived(study, model, given)
    idle = _overridden(study, model) | dict(model.overridden(study))
    filled, guesses = study.with_settings(derived), []
    notes = [*study.notes, *(note for key in model.uses(study) if (note := study.filled[key].note))]
    notes += [] if model.serves_whole_calls else _flattering(study, model)
    for info in (*describe(model.settings), *describe(TravelSettings)):
        is_guess = info.key in derived or (info.assumed and not study.settings.is_given(info.key))
        if info.key in idle or not is_guess:
            continue
        value = info.show(filled.settings.get(info.key), study.settings.currency)
        if info.names:
            value = f"{_named(study, info.names, value)}, {info.unset}"
        if info.name == "window_hours" and window is not None and not window.limits:
            value += ", which rules out no trip"
        words = f"{info.title[0].lower()}{info.title[1:]} {value}"
        notes.append(f"Assumed: {words} ({info.key}).")
        if (lines := (_TRAVEL_BEARS_ON | dict(model.bears_on)).get(info.name)) is not None:
            guesses.append(Guess(words, lines, info.unit.startswith(MONEY)))
    if "window_hours" in model.settings.model_fields:
        notes += classes_without_window(filled, f"{model.name}.window_hours", given=window is None)
    notes += [f"{key} has no effect: {why}." for key, why in idle.items() if study.settings.is_given(key)]
    return InForce(
        model, filled, tuple(notes), idle, tuple(guesses), window, tuple(study.sites["id"][overruled])
    )


def _flattering(study: Study, model: Model) -> Iterator[str]:
    """What a model of single units at known rates leaves out of an estimate from history."""
    if (estimate := study.calls.estimate) is None:
        return
    sizes, calls = estimate.sizes, study.calls.by_part * model.parts_planned(study)
    if not calls.any():
        return
    several = 1 - (sizes.units == 1) * sizes.chance
    if (share := np.average(several[sizes.start[:-1]], weights=calls)) >= _FEW_CALLS:
        yield Caution(
            f"{percent(share)} of the calls are for several units, which flatters this plan: its model counts each "
            "unit as a call of its own, with a trip of its own. Whole network plans for such calls."
        )
    if (share := np.average(estimate.rate.shape < _WEAK_EVIDENCE, weights=calls)) >= _FEW_CALLS:
        yield Caution(
            f"{percent(share)} of the calls are for parts whose rates rest on little evidence, and this model takes "
            "them as known. Whole network plans for that doubt, and a backtest shows what it does."
        )


def _overruled(study: Study, given: Decisions | None) -> np.ndarray:
    ids = None if given is None else given.details.get("overruled")
    if not isinstance(ids, list):
        return np.zeros(len(study.sites), dtype=bool)
    return study.sites["id"].isin(list(map(str, ids))).to_numpy() & (study.forced_open | ~study.available)


def _derived(
    study: Study, model: Model, given: Decisions | None
) -> tuple[dict[str, object], AssumedWindow | None]:
    """The defaults that follow from the data, by dotted key, and the window among them."""
    section = study.settings.of(model.settings)
    values = {name: value for name, value in model.defaults(study).items() if getattr(section, name) is None}
    window = model.assumed_window(study) if getattr(section, "window_hours", None) is None else None
    from_sites = values.keys() & set(model.guessed_from_sites)
    if given is not None and (from_sites or (window and window.limits)):
        is_open = given_open(study, given)
        if is_open is not None and is_open.any():
            kept = study.with_open_sites(study.sites["id"][is_open | study.forced_open])
            values |= {name: value for name, value in model.defaults(kept).items() if name in from_sites}
            window = window and model.assumed_window(kept)
    if window is not None:
        values["window_hours"] = window.hours
    return {f"{model.name}.{name}": value for name, value in values.items()}, window


def _named(study: Study, layer: str, id: str) -> str:
    label = study.labels(layer)[(getattr(study, layer)["id"] == id).to_numpy()][0]
    return f'"{id}"' if label == id else f'"{id}" ({label})'


def _overridden(study: Study, model: Model) -> dict[str, str]:
    """The settings that the tables override everywhere."""
    tables, parts, own = study.tables, study.parts, model.settings.model_fields
    idle: dict[str, str] = {}
    everywhere = {
        column: tables.site_parts is not None and not np.isnan(by_site_and_part(tables, parts, column)).any()
        for column in ("holding_cost", "lead_time_days", "fill_rate")
    }
    idle |= {
        f"parts.{column}": "site_parts gives it everywhere" for column, full in everywhere.items() if full
    }
    if everywhere["holding_cost"]:
        idle["parts.value"] = "site_parts gives every holding cost"
    if everywhere["holding_cost"] or parts["holding_cost"].notna().all():
        idle["holding_rate"] = "every part has a holding cost of its own"
    if (source := source_of_demand(tables)) != "customers":
        idle["parts.share"] = (
            f"the {'demand table' if source == 'demand' else source} gives each part's demand"
        )
    if source in ("bill", "history"):
        idle["demand_years"] = f"the {source} gives demand for a year"
    if source != "history":
        idle["history_until"] = "no rate is estimated from a history"
    if "fill_rate" in own and parts["fill_rate"].notna().all():
        idle[f"{model.name}.fill_rate"] = "every part has a fill rate of its own; set parts.fill_rate instead"
    if "window_hours" in own and len(study.demand) and not study.rows_without_window.any():
        idle[f"{model.name}.window_hours"] = "every call has a window from its class or its part"
    if "max_stock" in own and study.sites["max_stock"].notna().all():
        idle[f"{model.name}.max_stock"] = "every site has a stock limit of its own"
    if tables.roads is None:
        idle["travel.join_metres"] = "the study has no roads"
    if tables.lanes is not None:
        has = tables.lanes[["hours", "km", "cost"]].notna()
        if has["cost"].all():
            idle |= dict.fromkeys(("travel.cost_per_km", "travel.cost_per_shipment"), "every lane has a cost")
        if (has["hours"] & (has["km"] | has["cost"])).all():
            idle |= dict.fromkeys(("travel.speed_kmh", "travel.handling_hours"), "every lane has its hours")
        if (has["hours"] | has["km"]).all():
            idle["travel.detour"] = "every lane has its hours or km"
    return idle
