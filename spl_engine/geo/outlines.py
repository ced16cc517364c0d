"""Shapes around a study's points: its area, catchments, and the cut at the antimeridian."""

import numpy as np
import shapely
import shapely.affinity
from shapely.geometry.base import BaseGeometry

from spl_engine.geo.space import Space

_MARGIN = 0.04  # Of the points' extent, around an area that has no region.
_LEAST_MARGIN, _SHAKE = 1e-3, 1e-7  # In the study's units.


def unwrap_shapes(space: Space, shapes: np.ndarray) -> np.ndarray:
    """Move each piece of each shape to the turn of the globe that the study lies on."""
    if space.planar:
        return np.asarray(shapes)
    parts, owner = shapely.get_parts(np.asarray(shapes), return_index=True)
    xy, piece = shapely.get_coordinates(parts, return_index=True)
    bounds = shapely.bounds(parts)
    turns = np.round(((bounds[:, 0] + bounds[:, 2]) / 2 - space.middle) / 360)
    if not np.nan_to_num(turns).any():
        return np.asarray(shapes)
    xy[:, 0] -= 360 * turns[piece]
    parts = shapely.set_coordinates(parts.copy(), xy)
    return np.array([shapely.union_all(parts[owner == row]) for row in range(len(shapes))], dtype=object)


def area_of(space: Space, xy: np.ndarray, region: np.ndarray | None) -> BaseGeometry:
    """The region as one shape, else a rounded hull of the points. Longitudes are unwrapped."""
    if region is not None:
        return _polygons_of(shapely.union_all(shapely.make_valid(unwrap_shapes(space, region))))
    stretch = _stretch(space, xy)
    flat = space.unwrap(xy) * stretch
    margin = max(float(np.ptp(flat, axis=0).max()) * _MARGIN, _LEAST_MARGIN)
    hull = shapely.transform(shapely.multipoints(flat).convex_hull.buffer(margin), lambda at: at / stretch)
    return hull if space.planar else hull.intersection(shapely.box(-720, -90, 720, 90))


def nearest_cells(space: Space, xy: np.ndarray, area: BaseGeometry) -> tuple[np.ndarray, np.ndarray]:
    """The ground nearest to each point. Points on one spot share a cell, so it also gives each cell's point."""
    stretch = _stretch(space, xy)
    flat, first = np.unique(np.round(space.unwrap(xy) * stretch, 6), axis=0, return_index=True)
    frame = shapely.transform(area.envelope, lambda at: at * stretch)
    if len(flat) == 1:
        return np.array([area.envelope], dtype=object), first
    # Points on a grid tie for corners, which trips the triangulation; a fixed, tiny shake parts them.
    flat = flat + np.random.default_rng(0).uniform(-_SHAKE, _SHAKE, flat.shape)
    cells = shapely.get_parts(
        shapely.voronoi_polygons(shapely.multipoints(flat), extend_to=frame, ordered=True)
    )
    return shapely.transform(cells, lambda at: at / stretch), first


def merge_cells(cells: np.ndarray, area: BaseGeometry) -> BaseGeometry:
    """The part of the area that these cells cover."""
    try:
        merged = shapely.coverage_union_all(cells)
    except shapely.errors.GEOSException:
        merged = None
    if merged is None or not merged.is_valid:
        merged = shapely.union_all(shapely.make_valid(cells))
    return _polygons_of(merged.intersection(area))


def cut_at_antimeridian(shapes: np.ndarray) -> np.ndarray:
    """Shapes with longitudes from -180 to 180, split where they cross, with outer rings anticlockwise."""
    shapes = np.array(shapes, dtype=object)
    bounds = shapely.bounds(shapes).reshape(-1, 4)
    for row in np.flatnonzero((bounds[:, 0] < -180) | (bounds[:, 2] > 180)):
        shapes[row] = _cut(shapes[row])
    return shapely.orient_polygons(shapes)


def _cut(shape: BaseGeometry) -> BaseGeometry:
    west, _, east, _ = shape.bounds
    first, last = (int(np.floor((edge + 180) / 360)) for edge in (west, east))
    if first == last:
        return shapely.transform(shape, lambda at: at - [360 * first, 0])
    pieces: list[BaseGeometry] = []
    for turn in range(first, last + 1):
        piece = shapely.make_valid(shape).intersection(
            shapely.box(360 * turn - 180, -90, 360 * turn + 180, 90)
        )
        moved = shapely.affinity.translate(piece, -360 * turn)
        pieces += [part for part in shapely.get_parts(moved) if not part.is_empty]
    dimension = shapely.get_dimensions(shape)
    pieces = [piece for piece in pieces if shapely.get_dimensions(piece) == dimension]
    return (shapely.multipoints, shapely.multilinestrings, shapely.multipolygons)[dimension](pieces)


def _polygons_of(shape: BaseGeometry) -> BaseGeometry:
    if shape.geom_type in ("Polygon", "MultiPolygon"):
        return shape
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.MultiPolygon([part for part in parts if part.geom_type == "Polygon"])


def _stretch(space: Space, xy: np.ndarray) -> np.ndarray:
    """Factors that make degrees about as long east as north, here."""
    return np.array([1.0 if space.planar else max(np.cos(np.radians(xy[:, 1].mean())), 0.05), 1.0])
