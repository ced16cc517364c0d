"""Costs and times by site and part: the most specific value wins, and a gap gets a stated assumption."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spl_engine.errors import counted, listed
from spl_engine.study.settings import Settings
from spl_engine.study.tables import Same, Tables, conform

DEFAULT_VALUE = 2000.0
DEFAULT_LEAD_TIME_DAYS = 7.0
_ONLY_PART = {"id": ["part"], "name": ["Any part"]}


@dataclass(frozen=True, eq=False)
class Filled:
    """Values with their gaps filled, the same with NaN in the gaps, and the note that says how."""

    values: np.ndarray
    given: np.ndarray
    note: str | None


def parts_in_force(tables: Tables, settings: Settings) -> pd.DataFrame:
    """The parts table, or the one that the other tables imply, under the settings for every row."""
    inputs = (*map(Same, tables.naming_parts), settings.parts)
    return tables.memo.get("parts", inputs, lambda: _parts(tables, settings))


def _parts(tables: Tables, settings: Settings) -> pd.DataFrame:
    parts = tables.parts
    if parts is None:
        parts = conform("parts", pd.DataFrame({"id": ids} if len(ids := tables.part_ids) else _ONLY_PART))
    every_row = settings.parts.model_dump(exclude_none=True)
    if "value" in every_row:
        every_row.setdefault("holding_cost", np.nan)
    if "share" in every_row:
        every_row["share"] = 1 / len(parts)
    return parts.assign(**every_row)


def by_site_and_part(tables: Tables, parts: pd.DataFrame, column: str) -> np.ndarray:
    """A column of `site_parts` as a sites × parts array, NaN where it is silent."""
    values = np.full((len(tables.sites), len(parts)), np.nan)
    if tables.site_parts is not None:
        site = tables.rows_named("site_parts", "site", tables.sites["id"])
        part = tables.rows_named("site_parts", "part", parts["id"])
        values[site, part] = tables.site_parts[column].to_numpy()
    return values


def first_given(specific: np.ndarray, general: np.ndarray | float) -> np.ndarray:
    return np.where(np.isnan(specific), general, specific)


def filled(tables: Tables, sites: pd.DataFrame, parts: pd.DataFrame, settings: Settings) -> dict[str, Filled]:
    """By column. Those by site and part are large, so they are kept while only other things change."""
    shelves, scale = (tuple(sites["id"].tolist()), Same(parts), Same(tables.site_parts)), settings.scale
    return {
        "fixed_cost": fixed_costs(sites, settings),
        "holding_cost": tables.memo.get(
            "holding costs",
            (*shelves, settings.holding_rate, scale.holding_cost),
            lambda: holding_costs(tables, parts, settings),
        ),
        "lead_time_days": tables.memo.get(
            "lead times",
            (*shelves, sites["transit_days"].to_numpy().tobytes(), scale.lead_time),
            lambda: lead_times(tables, sites, parts, settings),
        ),
    }


def fixed_costs(sites: pd.DataFrame, settings: Settings) -> Filled:
    given = sites["fixed_cost"].to_numpy()
    blank = sites["id"][np.isnan(given)].tolist()
    guess, note = 0.0, None
    if len(blank) == len(sites):
        note = "Assumed: an open site costs only its stock. Add a fixed_cost column, or set sites.fixed_cost."
    elif blank:
        guess = float(np.nanmedian(given))
        note = (
            f"Assumed: a fixed cost of {guess:,.0f} a year, the median of the others, for "
            f"{counted(len(blank), 'site')} with none ({listed(blank)})."
        )
    factor = settings.scale.fixed_cost
    return Filled(first_given(given, guess) * factor, given * factor, note)


def holding_costs(tables: Tables, parts: pd.DataFrame, settings: Settings) -> Filled:
    of_part = parts["holding_cost"].fillna(parts["value"] * settings.holding_rate).to_numpy()
    given = first_given(by_site_and_part(tables, parts, "holding_cost"), of_part)
    guess, whom = _guess(given, parts, DEFAULT_VALUE * settings.holding_rate)
    note = whom and f"Assumed: a holding cost of {guess:,.0f} a unit a year{whom} (parts.holding_cost)."
    factor = settings.scale.holding_cost
    return Filled(first_given(given, guess) * factor, given * factor, note)


def lead_times(tables: Tables, sites: pd.DataFrame, parts: pd.DataFrame, settings: Settings) -> Filled:
    specific = by_site_and_part(tables, parts, "lead_time_days")
    of_part = parts["lead_time_days"].to_numpy()
    transit = sites["transit_days"].fillna(0).to_numpy()[:, None]
    given = first_given(specific, of_part + transit)
    guess, whom = _guess(first_given(specific, of_part), parts, DEFAULT_LEAD_TIME_DAYS)
    note = whom and f"Assumed: a lead time of {guess:g} days{whom} (parts.lead_time_days)."
    factor = settings.scale.lead_time
    return Filled(first_given(given, guess + transit) * factor, given * factor, note)


def _guess(given: np.ndarray, parts: pd.DataFrame, default: float) -> tuple[float, str | None]:
    """A value for the gaps, and the words that say whose they are; None where there is no gap."""
    gaps = np.isnan(given)
    if gaps.all():
        return default, " for every part"
    blank = parts["id"][gaps.any(axis=0)].tolist()
    if not blank:
        return default, None
    return float(np.nanmedian(given)), f", the median of the others, where {listed(blank)} had none"
