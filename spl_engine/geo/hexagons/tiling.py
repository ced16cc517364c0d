"""The cells of each tier over all parts of the ground: their centres, their shapes, and what lies in them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from spl_engine.geo.hexagons.fitting import Effort, fit
from spl_engine.geo.hexagons.ground import Patch, Plane
from spl_engine.geo.hexagons.lattice import UNIT_AREA, Lattice, Size
from spl_engine.geo.space import WGS84
from spl_engine.numerics.tolerances import SUM_ROUNDING

_DRAWN_WITHIN = 1e-3  # Of the radius: how far a drawn edge may stray from the true one.
_MOST_STEPS = 24


@dataclass(frozen=True, eq=False)
class Sheet:
    """One tier's cells on one patch."""

    plane: Plane
    lattice: Lattice
    keys: np.ndarray

    @cached_property
    def centres(self) -> np.ndarray:
        return self.plane.ground(self.lattice.centres(self.keys))

    def shapes(self) -> np.ndarray:
        rims = self.plane.ground(self.lattice.centres(self.keys)[:, None] + self.lattice.rim(self._steps()))
        if self.plane.planar:
            return shapely.polygons(rims)
        rims = np.concatenate([rims, rims[:, :1]], axis=1)
        rims[..., 0] = np.unwrap(rims[..., 0], period=360)
        polar = np.abs(rims[:, -1, 0] - rims[:, 0, 0]) > 180
        rims[~polar, -1] = rims[~polar, 0]
        shapes = shapely.polygons(rims)
        for row in np.flatnonzero(polar):
            rim, pole = rims[row], math.copysign(90, self.centres[row, 1])
            shapes[row] = shapely.Polygon([*rim, (rim[-1, 0], pole), (rim[0, 0], pole)])
        beside_pole = np.abs(rims[..., 1]).max(axis=1) > 85  # There an edge can swing across others.
        shapes[beside_pole] = shapely.make_valid(
            shapes[beside_pole], method="structure", keep_collapsed=False
        )
        return shapes

    def _steps(self) -> int:
        """Edges are drawn straight in degrees, so long ones near a pole need more points."""
        if self.plane.planar:
            return 1
        angle = self.lattice.radius / (WGS84.a / 1000)
        latitude = min(math.radians(np.abs(self.centres[:, 1]).max()) + angle, math.radians(89.9))
        return min(math.ceil(math.sqrt(angle * math.tan(latitude) / 8 / _DRAWN_WITHIN)), _MOST_STEPS)

    def holding(self, flat: np.ndarray) -> np.ndarray:
        """The row of the cell that holds each point of the plane, or -1."""
        keys = self.lattice.locate(flat)
        rows = np.minimum(np.searchsorted(self.keys, keys), len(self.keys) - 1)
        return np.where(self.keys[rows] == keys, rows, -1)


@dataclass(frozen=True, eq=False)
class Cells:
    """One tier. No point of the ground is further than `radius_km` from the centre of its cell."""

    radius_km: float
    sheets: tuple[Sheet, ...]

    def __len__(self) -> int:
        return sum(len(sheet.keys) for sheet in self.sheets)

    @cached_property
    def centres(self) -> np.ndarray:
        """Longitudes run from -180 to 180."""
        xy = np.vstack([sheet.centres for sheet in self.sheets])
        if not self.sheets[0].plane.planar:
            xy[:, 0] -= 360 * np.round(xy[:, 0] / 360)
        return xy

    @cached_property
    def shapes(self) -> np.ndarray:
        """Longitudes may pass 180, so that no shape jumps."""
        return np.concatenate([sheet.shapes() for sheet in self.sheets])

    def holding(self, flats: Sequence[np.ndarray]) -> np.ndarray:
        """The row of a cell that holds each point, or -1. `flats` has the points on each patch's plane."""
        found, first = np.full(len(flats[0]), -1), 0
        for sheet, flat in zip(self.sheets, flats, strict=True):
            rows = sheet.holding(flat)
            found = np.where((found < 0) & (rows >= 0), first + rows, found)
            first += len(sheet.keys)
        return found


def cells_needed(patches: Sequence[Patch], radius_km: float) -> float:
    """About how many cells it takes, at once: by the area, or by the border where the ground is thin."""
    area = sum(patch.area_km2 for patch in patches) / UNIT_AREA / radius_km / radius_km
    return area + min(sum(patch.border_km for patch in patches) / (4 * radius_km), 1e300)


def tile(patches: Sequence[Patch], sizes: list[Size], effort: Effort) -> list[Cells]:
    """The cells of each size, with the effort shared among the patches."""
    effort = replace(effort, points=effort.points // len(patches), turns=max(effort.turns // len(patches), 3))
    sheets = []
    for patch in patches:
        # The cells give up what the true border may stray, and a hair for rounding.
        keep = max(1 - patch.slack_km / sizes[-1].radius, 0.5) - SUM_ROUNDING
        laid = fit(patch.outline, [replace(size, radius=size.radius * keep) for size in sizes], effort)
        sheets.append([Sheet(patch.plane, lattice, keys) for lattice, keys in laid])
    return [Cells(size.radius, tier) for size, tier in zip(sizes, zip(*sheets, strict=True), strict=True)]
