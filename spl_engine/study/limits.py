"""How large a study and its figures may be. Each limit is checked before the memory or the sum that it guards."""

import math
import re
from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from spl_engine.errors import InputError, counted
from spl_engine.geo.travel import TooLargeError
from spl_engine.study.columns import COLUMNS
from spl_engine.study.demand_sources import source_of_demand
from spl_engine.study.tables import Same, Tables

if TYPE_CHECKING:
    from spl_engine.study.study import Study

MAX_ASSIGNMENTS = 5_000_000
MAX_SHELVES = 25_000_000  # Sites times parts.
MAX_LEVELS = 100_000_000  # That a search tabulates: each level that each shelf might hold.
MAX_FIGURE = 1e15  # A float holds whole numbers up to 9e15.
# A ceiling is only compared with, so a vast one is a way to say "no limit".
_MAX_CEILING = 1e100
_CEILINGS = (
    "hours",
    "window_hours",
    "max_wait_hours",
    "propose_within_hours",
    "max_stock",
    "max_units",
    "budget",
    "mtbf_hours",
    "speed_kmh",
)
_DIVISORS = ("demand_years", "speed_kmh", "resupply_km_per_day", "max_wait_hours")
_LEAST_DIVISOR = 1e-9
_HALF_THE_EARTH_KM = 20_004


class _Figure(NamedTuple):
    """`said` names it and gives its value. `size` is what it multiplies by."""

    size: float
    said: str = ""


def check_limits(study: "Study") -> None:
    tables = study.tables
    _check_size(tables)
    figures: dict[str, _Figure] = {}
    for layer, frame in tables.present().items():
        inputs = (Same(frame), Same(tables.origins.get(layer)))
        figures |= tables.memo.get(f"largest of {layer}", inputs, partial(_largest_cells, tables, layer))
    figures |= _given_numbers(study.settings.given())
    for key, figure in figures.items():
        name = re.split("[.:]", key)[-1]
        most = _MAX_CEILING if name in _CEILINGS else MAX_FIGURE
        if name in _DIVISORS and ":" not in key and figure.size < _LEAST_DIVISOR:
            raise InputError(
                f"{figure.said}, which is too small to work with: the least is {_LEAST_DIVISOR:g}. Correct it."
            )
        if figure.size > most:
            raise InputError(
                f"{figure.said}, which is too large to work with: the limit is {most:g}. Correct it."
            )
    _check_products(figures, tables.planar)


def check_assignments(study: "Study", per_pair: int) -> None:
    """For a model whose plan has several rows for each customer and part."""
    if (count := len(study.demand) * per_pair) > MAX_ASSIGNMENTS:
        raise InputError(
            f"The plan would have {count:,} assignments, {per_pair} for each customer and part that it calls for, "
            f"and the limit is {MAX_ASSIGNMENTS:,}. Plan fewer parts at a time, merge nearby customers, or give a "
            "demand table that lists only the parts that each customer uses."
        )


def check_levels(study: "Study", part: int, units: float, count: float) -> None:
    """`count` levels would be tabulated, where this part has so many `units` on their way at a time."""
    if count > MAX_LEVELS:
        raise TooLargeError(
            f"{study.labels('parts')[part]} has about {units:,.0f} units on their way at any time, so there are "
            f"{count:,.0f} stock levels to weigh, and the limit is {MAX_LEVELS:,}. Check its demand, its lead time and "
            "the scale factors, or count it in boxes."
        )


def _check_size(tables: Tables) -> None:
    customers, sites, parts = len(tables.customers), len(tables.sites), max(len(tables.part_ids), 1)
    if source_of_demand(tables) == "customers" and customers * parts > MAX_ASSIGNMENTS:
        raise InputError(
            f"{tables.locate('parts')}: with demand split by share, each of {counted(customers, 'customer')} calls "
            f"for each of {counted(parts, 'part')}. That makes {customers * parts:,} pairs, and the limit is "
            f"{MAX_ASSIGNMENTS:,}. Give a demand table or a call log, which lists only the parts that each customer "
            f"uses, or plan at most {counted(max(MAX_ASSIGNMENTS // customers, 1), 'part')} at a time."
        )
    if sites * parts > MAX_SHELVES:
        raise InputError(
            f"{counted(sites, 'site')} and {counted(parts, 'part')} make {sites * parts:,} stock levels to choose, "
            f"and the limit is {MAX_SHELVES:,}. Drop some sites, or plan at most "
            f"{counted(max(MAX_SHELVES // sites, 1), 'part')} at a time."
        )


def _largest_cells(tables: Tables, layer: str) -> dict[str, _Figure]:
    """Each column's largest figure, keyed `layer:column`."""
    frame, largest = getattr(tables, layer), {}
    for column in COLUMNS[layer]:
        if column.kind != "text" and not np.isnan(values := frame[column.name].to_numpy()).all():
            size = max(np.fmax.reduce(values), -np.fmin.reduce(values))
            row = int(np.argmax((values == size) | (values == -size)))
            said = f"{tables.locate(layer, row)}: {column.name} is {values[row]:g}"
            largest[f"{layer}:{column.name}"] = _Figure(float(size), said)
    return largest


def _given_numbers(values: Any, key: str = "") -> Iterator[tuple[str, _Figure]]:
    if isinstance(values, Mapping):
        for name, value in values.items():
            yield from _given_numbers(value, f"{key}.{name}" if key else name)
    elif isinstance(values, list):
        for place, value in enumerate(values, 1):
            yield from _given_numbers(value, f"{key}[{place}]")
    elif isinstance(values, int | float):
        size = float(min(values, 1e308))  # A whole number may be larger than any float.
        yield key, _Figure(size, f"{key} is {size:g}")


def _check_products(figures: Mapping[str, _Figure], planar: bool) -> None:
    """Figures that pass one by one may still multiply to too much."""

    def largest(*keys: str) -> _Figure:
        return max((figures[key] for key in keys if key in figures), default=_Figure(1.0))

    def per(key: str) -> _Figure:
        return _Figure(1 / largest(key).size, largest(key).said)

    span = (
        largest("customers:x", "customers:y", "sites:x", "sites:y") if planar else _Figure(_HALF_THE_EARTH_KM)
    )
    km, held = [span, largest("travel.detour")], largest("scale.holding_cost")
    products = {
        "a year's demand": [
            largest("demand:rate" if "demand:rate" in figures else "customers:demand"),
            largest("scale.demand"),
            per("demand_years"),
        ],
        "a year's failures": [
            *map(largest, ("installed_base:count", "bill:quantity", "bill:failure_rate")),
            largest("scale.demand"),
        ],
        "a site's cost": [largest("sites:fixed_cost", "sites.fixed_cost"), largest("scale.fixed_cost")],
        "a holding cost": [
            largest("parts:holding_cost", "site_parts:holding_cost", "parts.holding_cost"),
            held,
        ],
        "the cost of holding a unit": [largest("parts:value", "parts.value"), largest("holding_rate"), held],
        "a lead time": [
            largest(*(f"{table}lead_time_days" for table in ("parts:", "parts.", "site_parts:"))),
            largest("scale.lead_time"),
        ],
        "a transit time": [largest("sites:transit_days", "sites.transit_days"), largest("scale.lead_time")],
        "the cost of a long trip": [*km, largest("travel.cost_per_km")],
        "the hours of a long trip": [*km, per("travel.speed_kmh")],
    }
    for what, factors in products.items():
        if (size := math.prod(factor.size for factor in factors)) > MAX_FIGURE:
            causes = " and ".join(
                factor.said for factor in sorted(factors)[::-1] if factor.said and factor.size > 1
            )
            raise InputError(
                f"{causes}, which takes {what} to {size:.3g}. That is too large to work with: the limit is "
                f"{MAX_FIGURE:g}. Correct it, or count in larger units."
            )
