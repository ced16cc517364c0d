"""The ground to cover, laid flat part by part.

Each part has an azimuthal equidistant projection of its own. That never shortens a distance, so a point within
a radius on the plane is within it on the ground.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from spl_engine.geo.hexagons.lattice import Outline
from spl_engine.geo.space import WGS84, Space

WIDEST_KM = 5_000.0  # From a part's middle. There the plane stretches the ground by 11%.
_COMPACT_KM = 2_000.0  # Ground that reaches no further stays whole, whatever its gaps.
_GAP_KM = 1_000.0  # Pieces further apart get a lattice each.
_LONGEST_EDGE = 0.1  # Degrees. An edge that is straight in degrees bends on the plane.


@dataclass(frozen=True)
class Plane:
    """Complex km east and north of a middle, which is in the study's coordinates."""

    x: float
    y: float
    planar: bool

    def flat(self, xy: np.ndarray) -> np.ndarray:
        if self.planar:
            return (xy[:, 0] - self.x) + 1j * (xy[:, 1] - self.y)
        bearing, _, metres = WGS84.inv(*self._from_middle(xy[:, 0], xy[:, 1]))
        return np.asarray(metres) / 1000 * np.exp(1j * np.radians(90 - np.asarray(bearing)))

    def ground(self, points: np.ndarray) -> np.ndarray:
        """Points of any shape, with a last axis for x and y. Longitudes stay within 180° of the middle."""
        if self.planar:
            return np.stack([points.real + self.x, points.imag + self.y], axis=-1)
        flat = points.ravel()
        lon, lat, _ = WGS84.fwd(*self._from_middle(90 - np.angle(flat, deg=True), np.abs(flat) * 1000))
        lon = self.x + (np.asarray(lon) - self.x + 180) % 360 - 180
        return np.stack([lon, lat], axis=-1).reshape(*points.shape, 2)

    def _from_middle(self, first: np.ndarray, second: np.ndarray) -> list:
        columns = [np.full(len(first), self.x), np.full(len(first), self.y), first, second]
        # pyproj takes an array of one for a scalar, which numpy deprecates.
        return [column.tolist() for column in columns] if len(first) == 1 else columns


@dataclass(frozen=True, eq=False)
class Patch:
    """What one lattice covers. The true border strays up to `slack_km` from the outline's straight edges."""

    plane: Plane
    outline: Outline
    area_km2: float
    slack_km: float = 0.0

    @property
    def reach_km(self) -> float:
        return float(np.abs(self.outline.start).max())

    @property
    def border_km(self) -> float:
        return float(np.abs(self.outline.end - self.outline.start).sum())


def region_patches(space: Space, region: shapely.Geometry) -> list[Patch]:
    """For a valid polygon or multipolygon, whose area is geodesic."""
    pieces = shapely.get_parts(region if space.planar else shapely.segmentize(region, _LONGEST_EDGE))
    return [_region_patch(plane, group) for plane, group in _parts(space, pieces)]


def point_patches(space: Space, xy: np.ndarray) -> list[Patch]:
    """For lone points, whose area is that of their convex hull."""
    patches = []
    for plane, group in _parts(space, shapely.points(np.unique(space.unwrap(xy), axis=0))):
        flat = plane.flat(shapely.get_coordinates(group))
        hull = shapely.multipoints(np.column_stack([flat.real, flat.imag])).convex_hull
        patches.append(Patch(plane, Outline(flat, flat), hull.area))
    return patches


def _region_patch(plane: Plane, polygons: np.ndarray) -> Patch:
    xy, ring = shapely.get_coordinates(shapely.get_rings(polygons), return_index=True)
    flat, joined = plane.flat(xy), ring[1:] == ring[:-1]
    outline = Outline(flat[:-1][joined], flat[1:][joined])
    if plane.planar:
        return Patch(plane, outline, float(shapely.area(polygons).sum()))
    middles = plane.flat((xy[:-1] + xy[1:])[joined] / 2)
    slack = float(np.abs(middles - (outline.start + outline.end) / 2).max()) * 1.5
    area = sum(WGS84.geometry_area_perimeter(shape)[0] for shape in shapely.orient_polygons(polygons))
    return Patch(plane, outline, area / 1e6, slack)


def _parts(space: Space, pieces: np.ndarray) -> Iterator[tuple[Plane, np.ndarray]]:
    xy, owner = shapely.get_coordinates(pieces, return_index=True)
    plane, reach = _plane_for(space, xy)
    if space.planar or reach <= _COMPACT_KM:
        yield plane, pieces
        return
    group = _near_groups(space.embed(xy), owner)
    if group.max() > 0:
        splits = [pieces[group == label] for label in range(group.max() + 1)]
    elif reach > WIDEST_KM:
        splits = _halves(pieces)
    else:
        yield plane, pieces
        return
    for split in splits:
        yield from _parts(space, split)


def _plane_for(space: Space, xy: np.ndarray) -> tuple[Plane, float]:
    """A plane about the middle of the points, and the distance from there to the furthest."""
    if space.planar:
        x, y = ((xy.min(axis=0) + xy.max(axis=0)) / 2).tolist()
        return Plane(x, y, True), 0.0
    xy = xy[:: len(xy) // 20_000 + 1]
    x, y, z = space.embed(xy).mean(axis=0)
    rough = Plane(
        float(np.degrees(np.arctan2(y, x))), float(np.degrees(np.arctan2(z, np.hypot(x, y)))), False
    )
    flat = rough.flat(xy)
    middle = complex(flat.real.min() + flat.real.max(), flat.imag.min() + flat.imag.max()) / 2
    lon, lat = space.unwrap(rough.ground(np.array([middle])))[0].tolist()
    plane = Plane(lon, lat, False)
    return plane, float(np.abs(plane.flat(xy)).max())


def _near_groups(points: np.ndarray, owner: np.ndarray) -> np.ndarray:
    """A label for each piece, shared by those that a chain of short gaps joins."""
    boxes, box = np.unique(np.round(points / (_GAP_KM / 8)), axis=0, return_inverse=True)
    near = cKDTree(boxes).query_pairs(8, output_type="ndarray")
    links = np.vstack([near, np.column_stack([box.ravel(), len(boxes) + owner])])
    size = len(boxes) + int(owner.max()) + 1
    graph = coo_array((np.ones(len(links)), (links[:, 0], links[:, 1])), shape=(size, size))
    return connected_components(graph, directed=False)[1][len(boxes) :]


def _halves(pieces: np.ndarray) -> list[np.ndarray]:
    """Cut across the longer side."""
    west, south, east, north = shapely.total_bounds(pieces)
    widest = np.cos(np.radians(np.clip(0, south, north)))
    if (east - west) * widest > north - south:
        half = shapely.box(west - 1, south - 1, (west + east) / 2, north + 1)
    else:
        half = shapely.box(west - 1, south - 1, east + 1, (south + north) / 2)
    dimension, halves = shapely.get_dimensions(pieces[0]), []
    for cut in (shapely.intersection(pieces, half), shapely.difference(pieces, half)):
        parts = shapely.get_parts(shapely.get_parts(cut))
        parts = parts[(shapely.get_dimensions(parts) == dimension) & ~shapely.is_empty(parts)]
        halves.append(shapely.segmentize(parts, _LONGEST_EDGE))
    return halves
