"""A study as this model sees it: one part, its calls, the pools and the plant, as arrays. Times are in years."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from spl_engine.errors import InputError, NoPlanError, listed
from spl_engine.models.pools.plant_load import plant_load
from spl_engine.models.pools.settings import MOST_UNITS, PoolsSettings
from spl_engine.models.pools.supply import PlantSupply
from spl_engine.models.reach import within_reach
from spl_engine.solving.frames import row_named
from spl_engine.study.pooling import (
    Pooling,
    pooling_from,
    pools_of,
    proposed_pools,
    travel_between_sites,
    unpooled,
)
from spl_engine.study.study import DAYS_PER_YEAR, HOURS_PER_YEAR, Study


@dataclass(frozen=True, eq=False)
class Pairs:
    """Each site that may serve each call, by call and then cheapest first. `cost` is for a year."""

    call: np.ndarray
    site: np.ndarray
    cost: np.ndarray
    starts: np.ndarray

    def cheapest(self, allowed: np.ndarray) -> np.ndarray:
        """By call, its first pair among those allowed, or -1."""
        chosen = np.full(len(self.starts) - 1, -1)
        rows = np.flatnonzero(allowed)
        rows = rows[np.diff(self.call[rows], prepend=-1) > 0]
        chosen[self.call[rows]] = rows
        return chosen

    def to_sites(self, site: np.ndarray) -> np.ndarray:
        """By call, its pair with the given site, or -1."""
        return self.cheapest(self.site == site[self.call])


@dataclass(frozen=True, eq=False)
class Layout:
    """A search's decisions: `site` is by call, and `level` by pool."""

    is_open: np.ndarray
    site: np.ndarray
    level: np.ndarray
    plant_stock: int


@dataclass(frozen=True, eq=False)
class Problem:
    """A call is one of the study's demand `rows`. `transit` is by pool, and `holding` and `most` by site."""

    study: Study
    settings: PoolsSettings
    part: int
    plant: int
    rows: np.ndarray
    pooling: Pooling
    transit: np.ndarray
    supply: PlantSupply
    holding: np.ndarray
    most: np.ndarray
    usable: np.ndarray
    notes: tuple[str, ...]
    origin: "Problem | None" = None  # One with the same pairs.

    @cached_property
    def calls(self) -> np.ndarray:
        return self.study.demand.rate[self.rows]

    @property
    def pool(self) -> np.ndarray:
        return self.pooling.of_site

    @property
    def wait_limit(self) -> float:
        return self.settings.max_wait_hours / HOURS_PER_YEAR

    @property
    def window_hours(self) -> np.ndarray:
        """By row of the study's demand."""
        return self.study.window_hours(self.settings.window_hours or np.inf)

    @property
    def backorder_cost(self) -> float:
        return self.settings.backorder_cost or 0.0

    @property
    def loan_cost(self) -> float:
        return self.settings.transship_cost or 0.0

    @property
    def plant_holding(self) -> float:
        return (self.settings.plant_holding_cost or 0.0) * self.study.settings.scale.holding_cost

    @property
    def least_level(self) -> int:
        return self.settings.site_stock or 0

    @property
    def plant_range(self) -> tuple[int, int]:
        fixed, most = self.settings.plant_stock, self.settings.plant_max_stock
        if fixed is not None:
            return fixed, fixed
        return 0, min(self.supply.ample_stock, MOST_UNITS if most is None else most)

    @cached_property
    def pairs(self) -> Pairs:
        if self.origin is not None:
            return self.origin.pairs
        customer, count = self.study.demand.customer[self.rows], len(self.study.customers)
        hours, call_of = np.zeros(count), np.full(count, -1)
        hours[customer], call_of[customer] = self.window_hours[self.rows], np.arange(len(customer))
        trips = self.study.travel.within(hours, self.usable)
        trips = trips.take(call_of[trips.customer] >= 0)
        call = call_of[trips.customer]
        # The trips come nearest first, which is nearly always cheapest first too.
        if not ((np.diff(call) > 0) | ((np.diff(call) == 0) & (np.diff(trips.cost) >= 0))).all():
            order = np.lexsort((trips.cost, call))
            trips, call = trips.take(order), call[order]
        starts = np.searchsorted(call, np.arange(len(customer) + 1))
        return Pairs(call, trips.site.astype(np.int64), trips.cost * self.calls[call], starts)

    def by_pool(self, values: np.ndarray) -> np.ndarray:
        """Sum the last axis, of sites, into one of pools."""
        order = np.argsort(self.pool, kind="stable")
        starts = np.searchsorted(self.pool[order], np.arange(len(self.pooling)))
        return np.add.reduceat(np.asarray(values, dtype=float)[..., order], starts, axis=-1)

    def loads(self, site: np.ndarray) -> np.ndarray:
        """Calls a year by site, from a site for each call."""
        return np.bincount(site, self.calls, len(self.pool)).astype(float)

    def pool_label(self, pool: int) -> str:
        """For messages. A site that stands alone goes by its own name."""
        if self.pooling.alone[pool]:
            id, label = self.pooling.ids[pool], self.study.labels("sites")[self.pooling.members(pool)[0]]
            return f'"{id}"' if label == id else f'"{id}" ({label})'
        return f'"{self.pooling.ids[pool]}"'

    def facing(self, calls: float) -> Self:
        """For a given plan that serves only some of the demand."""
        return replace(self, supply=replace(self.supply, calls=calls))

    def changed(self, **settings: object) -> "Problem":
        """The same study under other settings, which must leave the same sites in reach of the same calls."""
        changes = {f"{PoolsSettings.key}.{name}": value for name, value in settings.items()}
        return replace(problem_of(self.study.with_settings(changes)), origin=self)


def problem_of(study: Study, *, to_solve: bool = True) -> Problem:
    """Only a problem to solve is refused where no plan can exist; a given plan just misses its targets."""
    settings = study.settings.of(PoolsSettings)
    _check_fixed_levels(settings)
    part, plant = part_row(study), plant_row(study)
    most = np.minimum(study.max_stock(settings.max_stock), MOST_UNITS).astype(np.int64)
    usable = study.available
    if settings.site_stock is not None:
        usable = usable & (most >= settings.site_stock)
        if to_solve:
            _check_room(study, usable, settings.site_stock)
        most = np.minimum(most, settings.site_stock)
    rows, reach_note = (study.demand.part == part) & (study.demand.rate > 0), None
    if to_solve or (settings.out_of_reach == "skip" and usable.any()):
        window = settings.window_hours or np.inf
        reach = within_reach(study, settings.key, window, settings.out_of_reach, rows=rows, sites=usable)
        rows, reach_note = reach.rows, reach.note
    pooling = study_pools(study) if settings.transshipment else unpooled(study)
    return Problem(
        study=study,
        settings=settings,
        part=part,
        plant=plant,
        rows=np.flatnonzero(rows),
        pooling=pooling,
        transit=pool_transit(study, pooling, plant),
        supply=PlantSupply(
            plant_load(study), float(study.demand.rate[rows].sum()), settings.evaluation == "exact"
        ),
        holding=np.ascontiguousarray(study.holding_cost[:, part], dtype=float),
        most=most,
        usable=usable,
        notes=(*filter(None, [reach_note, _lone_sites_note(study, pooling)]), *pooling.notes),
    )


def shares_stock(study: Study, pooling: Pooling) -> bool:
    return bool((np.bincount(pooling.of_site[study.available]) > 1).any())


def _lone_sites_note(study: Study, pooling: Pooling) -> str | None:
    lending = study.settings.of(PoolsSettings).transshipment
    if not lending or study.available.sum() < 2 or shares_stock(study, pooling):
        return None
    return (
        "No two sites share a pool, so none lends. Give the sites a pool column, or have pools proposed from "
        "the trips between sites (pools.propose_within_hours)."
    )


def study_pools(study: Study) -> Pooling:
    """The pools in which sites lend, where they do."""
    hours = study.settings.of(PoolsSettings).propose_within_hours
    if hours is None:
        return pools_of(study)
    note = f"The pools are proposed: every two sites of a pool are within {hours:g} h of each other."
    return pooling_from(study, proposed_pools(study, hours), (note,))


def pool_members(study: Study, is_open: np.ndarray | bool = False) -> np.ndarray:
    """The sites that belong to their pools: all but those that the planner marked closed and the plan leaves so."""
    return study.available | is_open | (False if study.on_offer is None else study.on_offer)


def pool_transit(
    study: Study, pooling: Pooling, plant: int, is_open: np.ndarray | bool = False
) -> np.ndarray:
    """By pool, the longest transit of its members."""
    counted = pool_members(study, is_open)
    days = study.sites["transit_days"].to_numpy(copy=True)
    blank = np.flatnonzero(np.isnan(days))
    if len(blank):
        km = travel_between_sites(study).between(np.full(len(blank), plant), blank).km
        # An island that no road reaches is still resupplied.
        straight = study.space.km(study.site_xy[plant], study.site_xy[blank]) * study.settings.travel.detour
        km = np.where(np.isfinite(km), km, straight)
        days[blank] = np.where(blank == plant, 0, km) / study.settings.of(PoolsSettings).resupply_km_per_day
    longest = np.zeros(len(pooling))
    np.maximum.at(longest, pooling.of_site[counted], days[counted])
    return longest * study.settings.scale.lead_time / DAYS_PER_YEAR


def part_row(study: Study) -> int:
    """The part that the settings name, else the one with most demand."""
    part = study.settings.of(PoolsSettings).part
    if part is None:
        return int(np.argmax(np.bincount(study.demand.part, study.demand.rate, len(study.parts))))
    return row_named(study, "parts", "pools.part", part)


def plant_row(study: Study) -> int:
    """The site that the settings name, else the one nearest the middle of demand."""
    plant = study.settings.of(PoolsSettings).plant
    if plant is not None:
        return row_named(study, "sites", "pools.plant", plant)
    weights = study.demand.by_customer
    middle = np.average(
        study.space.embed(study.customer_xy), axis=0, weights=weights if weights.any() else None
    )
    return int(np.argmin(np.linalg.norm(study.space.embed(study.site_xy) - middle, axis=1)))


def _check_fixed_levels(settings: PoolsSettings) -> None:
    fixed, most = settings.plant_stock, settings.plant_max_stock
    if fixed is not None and most is not None and fixed > most:
        raise InputError(
            f"pools.plant_stock is {fixed}, above pools.plant_max_stock, which is {most}. Change one of them."
        )


def _check_room(study: Study, usable: np.ndarray, level: int) -> None:
    if study.available.any() and not usable.any():
        raise InputError(
            f"pools.site_stock is {level}, above every site's stock limit (pools.max_stock, or the sites' "
            "max_stock). Change one of them."
        )
    small = study.sites["id"][study.forced_open & ~usable].tolist()
    if small:
        raise NoPlanError(
            f"pools.site_stock is {level}, above the stock limit of {listed(small)}, which must be open. "
            "Lower it, or raise that limit.",
            sites=small,
        )
