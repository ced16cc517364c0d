"""Which tiles a view shows, and where. Tiles are in Web Mercator and the map is not, so they are bent to fit."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from spl_engine.geo.projection import MapProjection
from spl_gui.map.streets.address import Tile
from spl_gui.map.viewport import Viewport

TILE_PIXELS = 256
CELL = 32  # Screen pixels. Within so small a square, the bending is as good as straight.
_DEEPEST = 19
_EDGE_LATITUDE = 85.06
_MOST_TILES = 200


@dataclass(frozen=True, eq=False)
class Mesh:
    """Squares of the screen by their top left, and each one's four corners, clockwise, measured in tiles."""

    zoom: int
    squares: np.ndarray
    corners: np.ndarray

    def tiles(self) -> list[Tile]:
        """The middle first. A column may lie beyond the antimeridian: see `wrapped`."""
        places = np.unique(np.floor(self.corners.reshape(-1, 2)).astype(int), axis=0)
        places = places[(places[:, 1] >= 0) & (places[:, 1] < 2**self.zoom)]
        order = np.argsort(np.hypot(*(places + 0.5 - self.corners.mean(axis=(0, 1))).T))
        return [(self.zoom, column, row) for column, row in places[order].tolist()]


def wrapped(tile: Tile) -> Tile:
    return tile[0], tile[1] % 2 ** tile[0], tile[2]


def mesh_for(viewport: Viewport, projection: MapProjection) -> Mesh | None:
    """None where the view is off the globe."""
    across, down = (np.arange(0, side + CELL, CELL) for side in (viewport.width, viewport.height))
    screen = np.stack(np.meshgrid(across, down), axis=-1)
    on_map = viewport.to_map(0, 0) + screen.reshape(-1, 2) * (1, -1) / viewport.scale
    degrees = shapely.get_coordinates(projection.inverse_geometry(shapely.linestrings(on_map)))
    lon, lat = _by_square(degrees.reshape(screen.shape)).transpose(2, 0, 1)
    with np.errstate(invalid="ignore"):
        kept = (np.abs(lon - projection.lon) <= 180).any(axis=1) & (np.ptp(lon, axis=1) < 120)
        kept &= (np.abs(lat) < _EDGE_LATITUDE).any(axis=1) & (np.abs(lat) < 89.9).all(axis=1)
    if not kept.any():
        return None
    northing = np.arcsinh(np.tan(np.radians(lat[kept])))
    world = np.stack([lon[kept] / 360 + 0.5, 0.5 - northing / (2 * math.pi)], axis=-1)
    side = float(np.median(np.hypot(*(world[:, 1] - world[:, 0]).T)))
    zoom = min(max(round(math.log2(CELL / side / TILE_PIXELS)), 0), _DEEPEST)
    while zoom and np.prod(np.ptp(world, axis=(0, 1)) * 2**zoom + 1) > _MOST_TILES:
        zoom -= 1
    return Mesh(zoom, screen[:-1, :-1].reshape(-1, 2)[kept], world * 2**zoom)


def _by_square(grid: np.ndarray) -> np.ndarray:
    return np.stack([grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]], axis=2).reshape(-1, 4, 2)
