"""The map projection that the window and the exported pictures share."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyproj
import shapely
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Bounds = tuple[float, float, float, float]

# Mercator never reaches the poles, and a cone never reaches the far one.
_MERCATOR_LIMIT = 85.0
_FAR_SIDE_LIMIT = 60.0
# A cone suits points that lie well to one side of the equator.
_LEAST_CONE_LATITUDE = 18.0
# Edges longer than this, in degrees, are split so that they bend with the meridians and parallels.
_LONGEST_EDGE = 1.0


@dataclass(frozen=True)
class MapProjection:
    """A conformal projection from degrees to km, with north up at its centre.

    It is Lambert's cone, or Mercator near the equator and for the whole world. Both tear the globe along
    the meridian opposite `lon`. For a planar study it changes nothing.
    """

    lon: float = 0.0
    lat: float = 0.0
    parallels: tuple[float, float] | None = None  # the cone's; None for Mercator
    planar: bool = False

    @classmethod
    def fit(cls, lon: ArrayLike, lat: ArrayLike, *, planar: bool = False) -> "MapProjection":
        """The projection that distorts these points least, and keeps them clear of its tear."""
        if planar:
            return cls(planar=True)
        lon, lat = np.asarray(lon, dtype=float), np.asarray(lat, dtype=float)
        known = np.isfinite(lon) & np.isfinite(lat)
        if not known.any():
            return cls()
        west, east = longitude_span(lon[known])
        south, north = float(lat[known].min()), float(lat[known].max())
        centre, middle = float(_wrapped((west + east) / 2)), (south + north) / 2
        polar = min(abs(south), abs(north)) > 55 and south * north > 0
        if not polar and (east - west > 170 or north - south > 90):
            # The familiar world map, unless its edge would come between the points.
            return cls(0.0 if west >= -180 and east <= 180 else centre)
        if abs(middle) < _LEAST_CONE_LATITUDE:
            return cls(centre, middle)
        inset = (north - south) / 6
        low, high = np.clip([south + inset, north - inset], -89, 89).tolist()
        return cls(centre, middle, (low, high))

    @cached_property
    def _proj(self) -> pyproj.Proj:
        # Longitudes are passed relative to the centre, so PROJ never has to wrap one.
        if self.parallels is None:
            return pyproj.Proj(proj="merc", lat_ts=self.lat, ellps="WGS84", units="km", over=True)
        low, high = self.parallels
        return pyproj.Proj(
            proj="lcc", lat_0=self.lat, lat_1=low, lat_2=high, ellps="WGS84", units="km", over=True
        )

    @property
    def latitudes(self) -> tuple[float, float]:
        """The southern and northern limits of the map. Points beyond them are drawn on them."""
        if self.parallels is None:
            return -_MERCATOR_LIMIT, _MERCATOR_LIMIT
        return (-_FAR_SIDE_LIMIT, 90.0) if self.lat > 0 else (-90.0, _FAR_SIDE_LIMIT)

    def forward(self, lon: ArrayLike, lat: ArrayLike) -> tuple[Floats, Floats]:
        """Map positions in km."""
        lon, lat = np.asarray(lon, dtype=float), np.asarray(lat, dtype=float)
        return (lon, lat) if self.planar else self._project(_wrapped(lon - self.lon), lat)

    def inverse(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Longitudes, from -180 to 180, and latitudes."""
        if self.planar:
            return np.asarray(x, dtype=float), np.asarray(y, dtype=float)
        east, lat = self._call(x, y, inverse=True)
        return _wrapped(east + self.lon), lat

    def geometry(self, shapes: Any) -> Any:
        """Project one shapely geometry, or an array of them.

        Shapes are cut at the antimeridian, as in GeoJSON, or run on past ±180. Halves that meet again on
        the map are joined, and a shape across the map's own tear is split there.
        """
        if self.planar:
            return shapes
        if isinstance(shapes, shapely.Geometry):
            return self.geometry([shapes])[0]
        shapes = np.array(self.centred(shapes), dtype=object)
        long = shapely.length(shapes) > _LONGEST_EDGE  # GEOS refuses to divide a line of no length.
        shapes[long] = shapely.segmentize(shapes[long], _LONGEST_EDGE)
        return shapely.transform(
            shapes,
            lambda points: np.column_stack(self._project(points[:, 0] - self.lon, points[:, 1])),
        )

    def inverse_geometry(self, shapes: Any) -> Any:
        """Map shapes in degrees. Longitudes stay continuous, so they may run on past ±180."""
        if self.planar:
            return shapes
        return shapely.transform(
            shapes,
            lambda points: np.column_stack(self._call(points[:, 0], points[:, 1], True)) + np.r_[self.lon, 0],
        )

    def centred(self, shapes: Any) -> NDArray[np.object_]:
        """The shapes, still in degrees, moved by whole turns to within 180° of the map's centre."""
        shapes = np.array(shapes, dtype=object)
        bounds = shapely.bounds(shapes)
        first = np.floor((bounds[:, 0] - self.lon + 180) / 360)
        last = np.maximum(first, np.ceil((bounds[:, 2] - self.lon + 180) / 360) - 1)
        for turn in np.unique(first[(first == last) & (first != 0)]):
            chosen = (first == turn) & (last == turn)
            shapes[chosen] = _shifted(shapes[chosen], -360 * turn)
        for row in np.flatnonzero(first < last):
            shapes[row] = self._torn(shapes[row], range(int(first[row]), int(last[row]) + 1))
        return shapes

    def segments(self, lon1: ArrayLike, lat1: ArrayLike, lon2: ArrayLike, lat2: ArrayLike) -> Floats:
        """Straight lines on the map, as an array of (line, end, xy), each going the short way round."""
        start = np.column_stack(self.forward(lon1, lat1))
        if self.planar:
            return np.stack([start, np.column_stack(self.forward(lon2, lat2))], axis=1)
        lon1, lon2 = np.asarray(lon1, dtype=float), np.asarray(lon2, dtype=float)
        end = self._project(_wrapped(lon1 - self.lon) + _wrapped(lon2 - lon1), np.asarray(lat2, dtype=float))
        return np.stack([start, np.column_stack(end)], axis=1)

    def degrees_within(self, extent: Bounds) -> Bounds:
        """West, south, east and north of a map rectangle (x0, y0, x1, y1), in `centred` longitudes."""
        if self.planar:
            return extent
        x, y = np.meshgrid(np.linspace(extent[0], extent[2], 17), np.linspace(extent[1], extent[3], 17))
        east, lat = self._call(x.ravel(), y.ravel(), inverse=True)
        low, high = self.latitudes
        west_end, east_end = max(np.nanmin(east), -180), min(np.nanmax(east), 180)
        south, north = max(np.nanmin(lat), low), min(np.nanmax(lat), high)
        if self.parallels is not None:
            pole_x, pole_y = self.forward(self.lon, np.copysign(90, self.lat))
            if extent[0] <= pole_x <= extent[2] and extent[1] <= pole_y <= extent[3]:
                west_end, east_end = -180, 180
                south, north = (south, high) if self.lat > 0 else (low, north)
        return float(self.lon + west_end), float(south), float(self.lon + east_end), float(north)

    def ground_km(self, x: float, y: float) -> float:
        """The km on the ground that one km of the map stands for at this place: for a scale bar."""
        if self.planar:
            return 1.0
        lon, lat = self.inverse([x, x + 0.01], [y, y])
        return float(pyproj.Geod(ellps="WGS84").inv(lon[0], lat[0], lon[1], lat[1])[2] / 10)

    def _project(self, east: Floats, lat: Floats) -> tuple[Floats, Floats]:
        return self._call(east, np.clip(lat, *self.latitudes))

    def _call(self, first: ArrayLike, second: ArrayLike, inverse: bool = False) -> tuple[Floats, Floats]:
        first, second = np.asarray(first, dtype=float), np.asarray(second, dtype=float)
        # pyproj takes an array of one for a scalar, which numpy deprecates.
        given = (first.item(), second.item()) if first.size == 1 else (first, second)
        x, y = self._proj(given[0], given[1], inverse=inverse)
        return np.reshape(x, first.shape), np.reshape(y, first.shape)

    def _torn(self, shape: shapely.Geometry, turns: range) -> shapely.Geometry:
        moved = [_shifted(shape, -360 * turn) for turn in turns]
        parts = shapely.get_parts(shapely.clip_by_rect(moved, self.lon - 180, -91, self.lon + 180, 91))
        if shapely.get_dimensions(shape) == 2:
            parts = shapely.make_valid(parts, method="structure", keep_collapsed=False)
        return shapely.union_all(parts)


def longitude_span(lon: ArrayLike) -> tuple[float, float]:
    """The narrowest west-to-east range that holds these longitudes. Its east end may pass 180."""
    ordered = np.unique(_wrapped(np.asarray(lon, dtype=float)))
    widest = int(np.argmax(np.diff(ordered, prepend=ordered[-1] - 360)))
    return float(ordered[widest]), float(ordered[widest - 1] + (360 if widest else 0))


def _wrapped(lon: Any) -> Floats:
    return np.where(np.abs(lon) <= 180, lon, (lon + 180) % 360 - 180)


def _shifted(shapes: Any, degrees: float) -> Any:
    return shapely.transform(shapes, lambda points: points + np.r_[degrees, 0])
