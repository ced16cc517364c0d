"""The study: tables and settings, and the figures in force that the models read."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spl_engine.errors import InputError
from spl_engine.geo.space import Space
from spl_engine.geo.travel import Travel
from spl_engine.study import rates
from spl_engine.study.checks import check_tables, class_names
from spl_engine.study.demand import Demand
from spl_engine.study.demand_sources import derive_calls
from spl_engine.study.limits import check_limits
from spl_engine.study.periods import with_period_notes
from spl_engine.study.settings import Settings, decides_reading
from spl_engine.study.tables import Tables
from spl_engine.study.trips import derive_travel
from spl_engine.study.year import DAYS_PER_YEAR, HOURS_PER_YEAR

__all__ = ["DAYS_PER_YEAR", "HOURS_PER_YEAR", "Study", "round_window"]
_ROUND_WINDOWS = (0.1, 0.25, 0.5, 1, 1.5, 2, 3, 4, 5, 6, 8, 10, 12, 18, 24)


def round_window(hours: float) -> float:
    """The shortest window, of those that a contract would name, that holds a trip of these hours."""
    return float(next((window for window in _ROUND_WINDOWS if window >= hours), 24 * math.ceil(hours / 24)))


@dataclass(frozen=True, eq=False)
class Study:
    """Customers, sites, parts and settings. It never changes: the `with_` methods give a new one.

    Arrays follow the tables' row order. They include `scale` and `demand_years`, and have no gaps.
    Where the user gave no `demand_years`, the settings have the period that the tables state.
    """

    tables: Tables
    settings: Settings
    path: Path | None = None  # The study.toml or saved study that it came from.
    source_files: tuple[Path, ...] = ()  # What an export must never replace.
    on_offer: np.ndarray | None = None  # The sites that were not closed before `with_open_sites`.
    whole_calls: bool = False  # Whether `demand` counts calls, not units. A model in force decides.

    def __post_init__(self) -> None:
        self._settle_period()
        check_tables(self.tables)
        self.customer_class  # noqa: B018  (refuses an undefined class now, not in mid-solve)
        # A saved study always opens, so that it can be mended. It is checked when it is planned.
        if self.path is None or self.path.suffix.lower() != ".gpkg":
            check_limits(self)

    def _settle_period(self) -> None:
        """Put the tables' own period in force unless the user gave one, and keep the notes on it true."""
        tables, period = self.tables, self.tables.period
        settings = self.settings.with_default("demand_years", float(period.years if period else 1))
        object.__setattr__(self, "settings", settings)
        if tables.periods:
            given = settings.demand_years if "demand_years" in settings.model_fields_set else None
            notes = with_period_notes(
                tables.notes, tables.periods.values(), period.notes(given) if period else ()
            )
            if notes != tables.notes:
                object.__setattr__(self, "tables", tables.changed(notes=notes))

    def __repr__(self) -> str:
        return f"<Study {self.name!r}: {len(self.customers)} customers, {len(self.sites)} sites>"

    def with_settings(self, changes: Mapping[str, object]) -> "Study":
        """A copy with new settings by dotted key, such as `{"design.fill_rate": 0.95}`. None unsets one."""
        for key in changes:
            if decides_reading(key):
                raise InputError(f"{key} decides how the files are read, so set it when the study is loaded.")
        return replace(self, settings=self.settings.changed(changes)) if changes else self

    def with_tables(self, **frames: Any) -> "Study":
        return replace(self, tables=self.tables.changed(**frames))

    def with_open_sites(self, ids: Iterable[str]) -> "Study":
        """A copy with these sites forced open and all others closed."""
        status = np.where(self.sites["id"].isin(list(ids)), "open", "closed")
        kept = self.with_tables(sites=self.tables.sites.assign(status=status))
        return replace(kept, on_offer=self.available if self.on_offer is None else self.on_offer)

    @property
    def name(self) -> str:
        if self.settings.name or self.path is None:
            return self.settings.name or "Untitled study"
        return self.path.resolve().parent.name if self.path.name == "study.toml" else self.path.stem

    @property
    def planar(self) -> bool:
        return self.tables.planar

    @property
    def customers(self) -> pd.DataFrame:
        return self.tables.customers

    @cached_property
    def sites(self) -> pd.DataFrame:
        return self.tables.sites.assign(**self.settings.sites.model_dump(exclude_none=True))

    @cached_property
    def parts(self) -> pd.DataFrame:
        return rates.parts_in_force(self.tables, self.settings)

    @cached_property
    def customer_xy(self) -> np.ndarray:
        return self.customers[["x", "y"]].to_numpy()

    @cached_property
    def site_xy(self) -> np.ndarray:
        return self.sites[["x", "y"]].to_numpy()

    @cached_property
    def space(self) -> Space:
        return Space.around(np.vstack([self.customer_xy, self.site_xy]), self.planar)

    @cached_property
    def travel(self) -> Travel:
        return derive_travel(self.tables, self.space, self.settings.travel)

    @cached_property
    def calls(self) -> Demand:
        """Each may be for several units."""
        return derive_calls(self.tables, self.parts, self.settings)

    @property
    def demand(self) -> Demand:
        """What a model plans for. Unless it serves calls whole, it counts each unit as a call."""
        return self.calls if self.whole_calls else self.calls.in_units

    def serving(self, *, whole_calls: bool) -> "Study":
        return self if whole_calls == self.whole_calls else replace(self, whole_calls=whole_calls)

    @cached_property
    def customer_class(self) -> np.ndarray:
        """Each customer's class as the settings spell it, or "" where it has none."""
        return class_names(self.tables, self.settings)

    @property
    def forced_open(self) -> np.ndarray:
        return (self.sites["status"] == "open").to_numpy()

    @property
    def available(self) -> np.ndarray:
        """The sites that aren't marked closed."""
        return (self.sites["status"] != "closed").to_numpy()

    @cached_property
    def filled(self) -> dict[str, rates.Filled]:
        return rates.filled(self.tables, self.sites, self.parts, self.settings)

    @property
    def fixed_cost(self) -> np.ndarray:
        """By site."""
        return self.filled["fixed_cost"].values

    @property
    def holding_cost(self) -> np.ndarray:
        """Of one unit for a year, by site and part."""
        return self.filled["holding_cost"].values

    @property
    def lead_time_days(self) -> np.ndarray:
        """By site and part."""
        return self.filled["lead_time_days"].values

    def part_fill_rate(self, default: float) -> np.ndarray:
        """The target by part, where `default` is the model's own."""
        return self.parts["fill_rate"].fillna(default).to_numpy()

    def fill_rate(self, default: float) -> np.ndarray:
        """The target by site and part."""
        specific = rates.by_site_and_part(self.tables, self.parts, "fill_rate")
        return rates.first_given(specific, self.part_fill_rate(default))

    def max_stock(self, default: float | None) -> np.ndarray:
        """By site, as floats: inf where nothing limits it."""
        return self.sites["max_stock"].fillna(np.inf if default is None else default).to_numpy()

    def class_setting(self, name: str) -> np.ndarray:
        """A class's setting by customer, NaN where the customer has no class or the class has no value."""
        values = np.full(len(self.customers), np.nan)
        for key, rules in self.settings.classes.items():
            if (value := getattr(rules, name)) is not None:
                values[self.customer_class == key] = value
        return values

    def window_hours(self, default: float) -> np.ndarray:
        """By row of `demand`: the tighter of the customer's class and the part, else `default`."""
        of_class = self.class_setting("window_hours")[self.demand.customer]
        of_part = self.parts["window_hours"].to_numpy()[self.demand.part]
        return rates.first_given(np.fmin(of_class, of_part), default)

    @cached_property
    def rows_without_window(self) -> np.ndarray:
        """By customer, how many of its rows of `demand` have a window neither from its class nor from their part."""
        has_none = np.isnan(self.class_setting("window_hours"))
        parts = self.parts["window_hours"].isna().to_numpy() & has_none.any()
        return self.demand.rows_by_customer(parts) * has_none

    @cached_property
    def reaching_window_hours(self) -> float:
        """A round window in which some site reaches every customer that has demand and any way in."""
        hours = self.travel.nearest(self.available).hours[self.demand.by_customer > 0]
        return round_window(float(hours[np.isfinite(hours)].max(initial=0)))

    @property
    def notes(self) -> tuple[str, ...]:
        """What reading assumed, skipped or found odd, and how demand and travel were worked out."""
        return (*self.tables.notes, *self.demand.notes, *self.travel.notes)

    def labels(self, layer: str) -> np.ndarray:
        """What to call each customer, site or part: its name, else its id."""
        frame = getattr(self, layer)
        return frame["name"].where(frame["name"] != "", frame["id"]).to_numpy(dtype=object)
