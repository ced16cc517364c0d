"""Settings that imported files suggest: the currency, the classes' windows and the central warehouse."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from spl_engine.files.reading.figures.unit_cells import figures_in
from spl_engine.files.reading.figures.unit_statements import QUANTITIES, statement_in
from spl_engine.files.reading.figures.unit_words import CURRENCIES
from spl_engine.files.reading.figures.units import unit_in
from spl_engine.files.reading.layout.header_words import words_of
from spl_engine.files.reading.machines.contract_names import window_named
from spl_engine.files.reading.reading import Reading
from spl_engine.files.reading.sheet import objects, texts_of
from spl_engine.models import MODELS
from spl_engine.study.schema import describe
from spl_engine.study.study import Study

_MOST_CLASSES, _SAMPLE = 8, 20
_CENTRAL = re.compile(
    r"\b(?:(?:central|main|national|master) (?:warehouse|stores?|dc|depot|distribution|hub)|cdc|ndc|zentrallager|"
    r"hauptlager|(?:entrepot|magasin|almacen|magazzino|armazem) centrale?|centraal magazijn|centrallager)\b"
)
_ROLE = re.compile(r"central|centrale?|zentrale?|hub")  # As all of a cell, or of a sheet's name.
_REFILLING = re.compile(
    r"replenish|resupply|refill|transit|nachschub|nachliefer|belieferung|auffull|reappro|reposicion|"
    r"\b(to|an|zu|zum|aux|vers) (the |den |die |les )?(depot|site|standort)"
)


@dataclass(frozen=True)
class Proposals:
    """`windows` has each class that the study has yet to define, with the hours that its name gives."""

    currency: str | None = None
    windows: Mapping[str, float | None] = field(default_factory=dict)
    central: str | None = None
    transit_days: float | None = None  # From the central warehouse to every depot.

    def applied_to(self, study: Study) -> Study:
        changes: dict[str, object] = {"currency": self.currency} if self.currency else {}
        if any(self.windows.values()):
            changes["classes"] = _with_classes(study, self.windows)
        if self.central is not None:
            changes |= dict.fromkeys(central_keys().values(), self.central)
            changes |= {} if self.transit_days is None else {"sites.transit_days": self.transit_days}
        return study.with_settings(changes)


def central_keys() -> dict[str, str]:
    """By each model that has a central warehouse, the setting that names it."""
    return {
        name: info.key
        for name, model in MODELS.items()
        for info in describe(model.settings)
        if model.holds_centrally and info.names == "sites"
    }


def proposals_for(study: Study, readings: Sequence[Reading]) -> Proposals:
    """`study` has the readings in it."""
    fresh = {table for reading in readings for table in reading.joined}
    classes = _classes(study.customers["class"]) if fresh & {"customers", "installed_base"} else []
    is_offered = not study.settings.classes and len(classes) <= _MOST_CLASSES
    row = _central_row(study) if "sites" in fresh else None
    return Proposals(
        None if study.settings.currency else _currency(readings),
        {name: window_named(name) for name in classes if is_offered},
        None if row is None else study.sites["id"].iloc[row],
        None if row is None else _transit_days(study, row),
    )


def with_new_classes(study: Study, readings: Sequence[Reading]) -> Study:
    """A study that has classes refuses any other. One whose name gives its window is added, with a note."""
    known = {name.casefold() for name in study.settings.classes}
    for reading in readings if known else ():
        typed = _classes(reading.values.get("class", ()))
        new = {
            name: hours for name in typed if name.casefold() not in known and (hours := window_named(name))
        }
        for name, hours in new.items():
            reading.note(f'The study had no class "{name}", so it was added, with a window of {hours:g} h.')
        study = study.with_settings({"classes": _with_classes(study, new)} if new else {})
        known |= {name.casefold() for name in new}
    return study


def _with_classes(study: Study, windows: Mapping[str, float | None]) -> dict[str, object]:
    added = {name: {"window_hours": hours} if hours else {} for name, hours in windows.items()}
    return study.settings.given().get("classes", {}) | added


def _classes(typed: Iterable[str]) -> list[str]:
    """Each once, whatever its case, and the tightest first."""
    names = {name.casefold(): name for name in reversed(dict.fromkeys(typed)) if name}
    return sorted(names.values(), key=lambda name: (window_named(name) or np.inf, name))


def _currency(readings: Sequence[Reading]) -> str | None:
    """The one that every header and cell which names any agrees on."""
    stated = set()
    for reading in readings:
        for name, column in reading.columns.items():
            if name in QUANTITIES and QUANTITIES[name].sense == "money" and column in reading.sheet.columns:
                cells = (re.sub(r"[\d.,]+", " ", cell) for cell in texts_of(reading.cells(name)[:_SAMPLE]))
                texts = (column, reading.unit_row.get(column, ""), *cells)
                stated |= {statement_in(text, name).currency for text in texts} - {frozenset()}
    codes = frozenset.intersection(*stated) if stated else frozenset()
    if len(codes) == 1:
        return min(codes).upper()
    return next((sign for sign, its in CURRENCIES.items() if its == codes), None)


def _central_row(study: Study) -> int | None:
    """The one site that its sheet, its name or a cell of its own calls central."""
    sites, origin = study.tables.sites, study.tables.origin("sites")
    if len(sites) < 2 or all(
        sites["id"].eq(study.settings.get(key)).any() for key in central_keys().values()
    ):
        return None
    sheets = pd.Series(
        [re.sub(r"^.*\(|\)$|\.\w+$", "", origin.place_of(row)[0]) for row in range(len(sites))]
    )
    own = [sites[name] for name in study.tables.own_columns("sites") if sites[name].dtype.kind not in "if"]
    for cells, may_be_role in (
        (sheets, True),
        (sites["name"], False),
        (sites["id"], True),
        *((c, False) for c in own),
    ):
        is_role = may_be_role or bool(re.search("(?i)type|typ|role|rolle|kind|echelon|art$", str(cells.name)))
        texts = [" ".join(words_of(str(cell))) for cell in cells]
        found = np.flatnonzero(
            [bool(_CENTRAL.search(text) or (is_role and _ROLE.fullmatch(text))) for text in texts]
        )
        if len(found) == 1:
            return int(found[0])
    return None


def _transit_days(study: Study, row: int) -> float | None:
    """A time that only the central warehouse's row has, where the depots have none of their own."""
    sites = study.sites
    others = np.arange(len(sites)) != row
    if sites["transit_days"][others].notna().any():
        return None
    for name in ("transit_days", *study.tables.own_columns("sites")):
        cell = sites[name].iloc[row]
        if (
            _REFILLING.search(" ".join(words_of(name)))
            and pd.notna(cell)
            and sites[name][others].isna().all()
        ):
            numbers, in_cell = figures_in(
                objects([cell if isinstance(cell, str) else float(cell)]), "transit_days"
            )
            unit = unit_in(re.sub(r"[\d.,]+", "", cell) if in_cell else name, "transit_days")
            if unit is not None and numbers.values[0] >= 0:
                return float(numbers.values[0] * unit.factor)
    return None
