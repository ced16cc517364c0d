"""The offline base map: land, lakes, borders and towns, projected for one view.

Each level of detail is one .npz of plain arrays: a layer's points as whole steps from the point before,
with the offsets of shapely's ragged arrays. sample_maps/builder writes them.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

import numpy as np
import shapely
from numpy.typing import NDArray

from spl_engine.bundled import RESOURCES
from spl_engine.geo.projection import Bounds, Floats, MapProjection

Detail = Literal["coarse", "medium", "fine"]
Shapes = NDArray[np.object_]

CREDIT = "Base map: Natural Earth, US Census Bureau, GeoNames (CC BY 4.0)"
STEPS_PER_DEGREE = 1000
_FOLDER = RESOURCES / "basemap"
_LAYERS = ("land", "lakes", "borders", "states")


@dataclass(frozen=True)
class BaseMap:
    """Shapes in map km, in drawing order. Outlining `land` gives the coasts."""

    land: Shapes  # a polygon or multipolygon for each country
    names: list[str]  # of those countries
    state_borders: Shapes
    borders: Shapes  # between countries
    lakes: Shapes


@dataclass(frozen=True)
class Places:
    """Towns in map km, largest first."""

    names: list[str]
    x: Floats
    y: Floats
    population: NDArray[np.int32]


def detail_for(extent: Bounds) -> Detail:
    """The level of detail that suits a view of this map rectangle."""
    km = max(extent[2] - extent[0], extent[3] - extent[1])
    return "fine" if km < 3500 else "medium" if km < 16000 else "coarse"


def base_map(projection: MapProjection, extent: Bounds, detail: Detail | None = None) -> BaseMap:
    """The base map for a map rectangle (x0, y0, x1, y1), cut off a little outside it. Planar: empty."""
    nothing = np.empty(0, dtype=object)
    if projection.planar:
        return BaseMap(nothing, [], nothing, nothing, nothing)
    level = _level(detail or detail_for(extent))
    window = _window(projection, extent)
    cut = {layer: _cut(level[layer], window) for layer in _LAYERS}
    pieces, rows = cut["land"]
    owner = level["land_owner"][rows]
    shown = np.unique(owner)
    land = [_joined(pieces[owner == country]) for country in shown]
    return BaseMap(
        land=projection.geometry(land),
        names=level["names"][shown].tolist(),
        state_borders=projection.geometry(cut["states"][0]),
        borders=projection.geometry(cut["borders"][0]),
        lakes=projection.geometry(cut["lakes"][0]),
    )


def places(projection: MapProjection, extent: Bounds, limit: int = 200) -> Places:
    """The largest towns inside a map rectangle."""
    if projection.planar:
        return Places([], np.empty(0), np.empty(0), np.empty(0, dtype=np.int32))
    names, lon, lat, population = towns()
    west, south, east, north = _window(projection, extent)
    near = np.flatnonzero(((lon - west) % 360 <= east - west) & (lat >= south) & (lat <= north))
    x, y = projection.forward(lon[near], lat[near])
    inside = np.flatnonzero((x >= extent[0]) & (x <= extent[2]) & (y >= extent[1]) & (y <= extent[3]))[:limit]
    return Places([names[row] for row in near[inside]], x[inside], y[inside], population[near[inside]])


@cache
def towns() -> tuple[list[str], Floats, Floats, NDArray[np.int32]]:
    """The name, longitude, latitude and population of every town, largest first."""
    with np.load(_FOLDER / "places.npz", allow_pickle=False) as stored:
        lon, lat = stored["position"] / STEPS_PER_DEGREE
        return stored["names"].tobytes().decode().split("\n"), lon, lat, stored["population"]


def rough_land() -> Shapes:
    """The world's land in degrees, in the least detail."""
    return _level("coarse")["land"]


def country_names() -> list[str]:
    return _level("fine")["names"].tolist()


def country(name: str) -> shapely.MultiPolygon:
    """The outline in degrees, cut at the antimeridian, of one of `country_names()`."""
    level = _level("fine")
    return shapely.multipolygons(level["land"][level["land_owner"] == country_names().index(name)])


@cache
def _level(detail: Detail) -> dict[str, Any]:
    with np.load(_FOLDER / f"{detail}.npz", allow_pickle=False) as stored:
        level = {"names": stored["names"], "land_owner": stored["land_owner"]}
        for layer in _LAYERS:
            offsets = tuple(stored[key] for key in sorted(stored) if key.startswith(f"{layer}_offsets"))
            if not offsets:
                level[layer] = np.empty(0, dtype=object)
                continue
            points = np.ascontiguousarray(np.cumsum(stored[f"{layer}_steps"], axis=1).T / STEPS_PER_DEGREE)
            kind = shapely.GeometryType.POLYGON if len(offsets) == 2 else shapely.GeometryType.LINESTRING
            level[layer] = shapely.from_ragged_array(kind, points, offsets)
    return level


def _window(projection: MapProjection, extent: Bounds) -> Bounds:
    """The degrees that a view shows, with a margin that keeps the cut edges out of sight."""
    west, south, east, north = projection.degrees_within(extent)
    margin = 0.03 * max(east - west, north - south, 0.1)
    low, high = projection.latitudes
    return (
        max(west - margin, projection.lon - 180),
        max(south - margin, low),
        min(east + margin, projection.lon + 180),
        min(north + margin, high),
    )


def _cut(shapes: Shapes, window: Bounds) -> tuple[Shapes, NDArray[np.intp]]:
    """The single shapes inside a window, which may pass ±180, and the row that each came from."""
    west, south, east, north = window
    pieces, rows = [np.empty(0, dtype=object)], [np.empty(0, dtype=np.intp)]
    left, bottom, right, top = shapely.bounds(shapes).T
    for turn in (-360, 0, 360) if west < east and south < north else ():
        near = np.flatnonzero((left + turn < east) & (right + turn > west) & (bottom < north) & (top > south))
        clipped = shapely.clip_by_rect(shapes[near], west - turn, south, east - turn, north)
        parts, source = shapely.get_parts(clipped, return_index=True)
        pieces.append(shapely.transform(parts, np.r_[turn, 0].__add__) if turn else parts)
        rows.append(near[source])
    found = np.concatenate(pieces)
    kept = ~shapely.is_empty(found)
    return found[kept], np.concatenate(rows)[kept]


def _joined(pieces: Shapes) -> shapely.Geometry:
    """One country, without the seam where the antimeridian had cut it."""
    ends = np.abs(shapely.bounds(pieces)[:, [0, 2]])
    seamed = (ends == 180).any(axis=1)
    if seamed.sum() > 1:
        whole = shapely.make_valid(pieces[seamed], method="structure", keep_collapsed=False)
        pieces = np.concatenate([pieces[~seamed], shapely.get_parts(shapely.union_all(whole))])
    return shapely.multipolygons(pieces)
