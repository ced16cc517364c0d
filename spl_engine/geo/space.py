"""Distances on the WGS 84 ellipsoid, or on a plane in km."""

from dataclasses import dataclass

import numpy as np
import shapely
from pyproj import Geod

WGS84 = Geod(ellps="WGS84")


@dataclass(frozen=True)
class Space:
    """Where a study lies. `middle` is the longitude opposite the widest stretch that holds no point."""

    planar: bool
    middle: float = 0.0

    @classmethod
    def around(cls, xy: np.ndarray, planar: bool) -> "Space":
        if planar:
            return cls(True)
        longitudes = np.unique(xy[:, 0])
        gaps = np.diff(longitudes, append=longitudes[0] + 360)
        widest = int(np.argmax(gaps))
        return cls(False, float((longitudes[widest] + gaps[widest] / 2) % 360 - 180))

    def km(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        """The shortest way between points, whose last axis is x and y. The arrays broadcast."""
        start, end = np.broadcast_arrays(np.asarray(start, dtype=float), np.asarray(end, dtype=float))
        if self.planar:
            return np.hypot(start[..., 0] - end[..., 0], start[..., 1] - end[..., 1])
        ends = [np.array(points[..., axis]).ravel() for points in (start, end) for axis in (0, 1)]
        metres = WGS84.inv(*(side.tolist() if side.size == 1 else side for side in ends))[2]  # type: ignore
        return np.asarray(metres).reshape(start.shape[:-1]) / 1000

    def length_km(self, lines: np.ndarray) -> np.ndarray:
        """Of each LineString."""
        xy, line = shapely.get_coordinates(lines, return_index=True)
        return np.bincount(line[1:], self.km(xy[:-1], xy[1:]) * (line[1:] == line[:-1]), len(lines))

    def embed(self, xy: np.ndarray) -> np.ndarray:
        """Points for a spatial index, in km: the straight line between two is never longer than `km`."""
        if self.planar:
            return xy
        lon, lat = np.radians(xy).T
        radius = WGS84.a / 1000 / np.sqrt(1 - WGS84.es * np.sin(lat) ** 2)
        ring = radius * np.cos(lat)
        return np.column_stack(
            [ring * np.cos(lon), ring * np.sin(lon), radius * (1 - WGS84.es) * np.sin(lat)]
        )

    def unwrap(self, xy: np.ndarray) -> np.ndarray:
        """The same points with longitudes that don't jump within the study; they may pass 180."""
        if self.planar:
            return xy
        unwrapped = np.array(xy, dtype=float)
        unwrapped[..., 0] -= 360 * np.round((unwrapped[..., 0] - self.middle) / 360)
        return unwrapped
