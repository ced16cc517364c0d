"""A study's hexagons: the ground that they cover, their fit, and their table."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from spl_engine.errors import InputError
from spl_engine.geo.hexagons.fitting import FULL, Effort
from spl_engine.geo.hexagons.ground import Patch, point_patches, region_patches
from spl_engine.geo.hexagons.lattice import nest
from spl_engine.geo.hexagons.tiling import Cells, cells_needed, tile
from spl_engine.geo.outlines import area_of
from spl_engine.models.coverage.settings import CoverageSettings
from spl_engine.models.coverage.tiers import Tier, km_label, tiers_of
from spl_engine.study.study import Study
from spl_engine.views.content import Heading, Table

MAX_CELLS = 200_000
_WORTH_A_NOTE = 0.995  # A radius that nesting shrinks by less is as good as the one asked for.


@dataclass(frozen=True, eq=False)
class Ground:
    """The region, or else the customers."""

    patches: list[Patch]
    customer_xy: np.ndarray
    notes: tuple[str, ...]

    @property
    def area_km2(self) -> float:
        return sum(patch.area_km2 for patch in self.patches)

    @property
    def reach_km(self) -> float:
        return max(patch.reach_km for patch in self.patches)

    @cached_property
    def customers(self) -> list[np.ndarray]:
        """On each patch's plane."""
        return [patch.plane.flat(self.customer_xy) for patch in self.patches]


def ground_of(study: Study) -> Ground:
    region = study.tables.region
    shapes = () if region is None else tuple(region["geometry"])
    # Hashing a large shape is slow, so it is known by its identity, which the memo keeps alive.
    inputs = (study.customer_xy.tobytes(), tuple(map(id, shapes)), study.planar)
    return study.tables.memo.get("coverage ground", inputs, lambda: (_ground(study, shapes), shapes))[0]


def _ground(study: Study, shapes: tuple[shapely.Geometry, ...]) -> Ground:
    notes, patches = [], []
    if shapes:
        region = np.array(shapes, dtype=object)
        for row in np.flatnonzero(~shapely.is_valid(region)):
            notes.append(f"{study.tables.locate('region', int(row))}: an invalid polygon was repaired.")
        area = area_of(study.space, study.customer_xy, region)
        if area.is_empty:
            notes.append(f"{study.tables.locate('region')} has no area, so the hexagons cover the customers.")
        else:
            patches = region_patches(study.space, area)
    patches = patches or point_patches(study.space, study.customer_xy)
    if len(patches) > 1:
        notes.append(
            f"The ground is too wide for one lattice, so it is covered part by part ({len(patches)} parts)."
        )
    return Ground(patches, study.customer_xy, tuple(notes))


@dataclass(frozen=True, eq=False)
class Hexagons:
    study: Study
    tiers: list[Tier]
    cells: list[Cells]

    @property
    def shrunk(self) -> list[tuple[Tier, Cells]]:
        pairs = zip(self.tiers, self.cells, strict=True)
        return [(tier, cells) for tier, cells in pairs if cells.radius_km < tier.radius_km * _WORTH_A_NOTE]

    @property
    def notes(self) -> list[str]:
        pattern = self.study.settings.of(CoverageSettings).pattern
        return list(ground_of(self.study).notes) + [
            f"The hexagons of tier {tier.number} ({tier.label}) are shrunk from a radius of "
            f"{km_label(tier.radius_km)} to {km_label(cells.radius_km)}, the largest that nests with tier "
            f"{tier.number + 1} in the {pattern} pattern. Real sites and the estimate keep the full radius."
            for tier, cells in self.shrunk
        ]

    def records(self) -> list[dict[str, float]]:
        """The plan's `cells`."""
        east, north = ("x", "y") if self.study.planar else ("lon", "lat")
        return [
            {"tier": tier.number, east: x, north: y, "radius_km": cells.radius_km}
            for tier, cells in zip(self.tiers, self.cells, strict=True)
            for x, y in cells.centres.tolist()
        ]

    def table(self) -> Table:
        study, customers = self.study, ground_of(self.study).customers
        axes = {"x": "Centre x (km)", "y": "Centre y (km)"}
        if not study.planar:
            axes = {"lon": "Centre longitude", "lat": "Centre latitude"}
        frames = []
        for tier, cells in zip(self.tiers, self.cells, strict=True):
            row = cells.holding(customers) + 1
            calls = np.bincount(row, study.demand.by_customer, len(cells) + 1)[1:]
            columns = {
                "name": [f"{tier.label} cell {number}" for number in range(1, len(cells) + 1)],
                "tier": tier.number,
                "promise": tier.label,
                "radius_km": cells.radius_km,
                "customers": np.bincount(row, minlength=len(cells) + 1)[1:],
                "demand": calls,
                "tier_demand": calls * tier.share,
            }
            frames.append(pd.DataFrame(columns | dict(zip(axes, cells.centres.T, strict=True))))
        headings = {
            "name": Heading("Name"),
            "tier": Heading("Tier", "count"),
            "promise": Heading("Promise"),
            "radius_km": Heading("Radius (km)", "number"),
            "customers": Heading("Customers", "count"),
            "demand": Heading("Calls a year", "number"),
            "tier_demand": Heading("Calls a year in this tier", "number"),
        } | {name: Heading(title, "degrees") for name, title in axes.items()}
        shapes = np.concatenate([cells.shapes for cells in self.cells])
        return Table("hexagon", "Hexagons", pd.concat(frames, ignore_index=True), headings, shapes)


def hexagons_of(study: Study, effort: Effort = FULL) -> Hexagons:
    tiers, ground = tiers_of(study), ground_of(study)
    pattern = study.settings.of(CoverageSettings).pattern
    _refuse_too_many(tiers[-1], cells_needed(ground.patches, tiers[-1].radius_km))
    sizes = nest([tier.radius_km for tier in tiers], pattern)
    cells = study.tables.memo.get(
        f"coverage cells {effort}", (ground, tuple(sizes)), lambda: tile(ground.patches, sizes, effort)
    )
    _refuse_too_many(tiers[-1], len(cells[-1]))
    return Hexagons(study, tiers, cells)


def _refuse_too_many(tier: Tier, count: float) -> None:
    if count > MAX_CELLS:
        many = f"about {float(f'{count:.3g}'):,.0f}" if count < 1e12 else "far too many"
        enough = tier.radius_km * math.sqrt(count / MAX_CELLS) * 1.05
        advice = (
            f"Use a radius of {km_label(float(f'{enough * 1.05:.2g}'))} or more"
            if count < 1e12
            else "Widen it"
        )
        raise InputError(
            f"coverage.tiers[{tier.number}]: a radius of {km_label(tier.radius_km)} would need {many} cells, "
            f"and the limit is {MAX_CELLS:,}. {advice}."
        )
