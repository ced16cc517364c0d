"""What only the lines of a layer of roads can tell, as its file has them."""

import numpy as np
import pandas as pd
import shapely
from pyproj import Transformer

from spl_engine.files.reading.doubts import warn
from spl_engine.files.reading.positions.coordinates import WGS84, crs_named
from spl_engine.files.reading.reading import Reading
from spl_engine.geo.roads.tags import Tags
from spl_engine.study.settings import PLANAR

_METRES_A_DEGREE = 100_000  # Near enough, for a tolerance.
_SAMPLE, _FEWEST_CROSSINGS = 500, 4
_LONG_DEGREES, _NEAR_METRES = 0.02, 100.0
_PIN_METRES = 113.7  # Not a round figure, so that a pin never lands on another line's vertex and joins it.


def warn_of_crossings(reading: Reading, tags: Tags) -> None:
    """Bridges are the exception. Where most lines that touch merely cross, their junctions were never drawn."""
    lines = reading.values["geometry"]
    rows = _around_the_middle(lines)
    one, other = shapely.STRtree(lines[rows]).query(lines[rows], "intersects")
    one, other = rows[one[one < other]], rows[other[one < other]]
    crosses = shapely.crosses(lines[one], lines[other])
    if crosses.sum() < max(_FEWEST_CROSSINGS, len(crosses) / 2):
        return
    levels = tags.levels()
    one, other = (each[crosses & (levels[one] == levels[other])] for each in (one, other))
    vertices = (shapely.extract_unique_points(lines[each]) for each in (one, other))
    tips = shapely.union(shapely.boundary(lines[one]), shapely.boundary(lines[other]))
    metre = 1 / (1000 if reading.crs == PLANAR else _METRES_A_DEGREE)
    meet = shapely.dwithin(*vertices, metre / 100)
    meet |= shapely.dwithin(shapely.intersection(lines[one], lines[other]), tips, metre)
    if (~meet).sum() >= max(_FEWEST_CROSSINGS, len(crosses) / 2):
        first = np.argmin(meet)
        warn(
            reading,
            "crossings",
            "Most of its lines cross with no shared vertex, so no van can turn there. Each such crossing, as of "
            f"rows {reading.sheet.rows[one[first]]} and {reading.sheet.rows[other[first]]}, was taken for a "
            "bridge. If they are junctions, split the lines at their crossings in a GIS.",
        )


def _around_the_middle(lines: np.ndarray) -> np.ndarray:
    """The rows of a sample of neighbours."""
    if len(lines) <= _SAMPLE:
        return np.arange(len(lines))
    west, south, east, north = shapely.bounds(lines).T
    x, y = (
        np.median((low + high)[:: len(lines) // _SAMPLE]) / 2 for low, high in ((west, east), (south, north))
    )
    away = np.maximum(np.maximum(west - x, x - east), np.maximum(south - y, y - north))
    return np.sort(np.argpartition(away, _SAMPLE)[:_SAMPLE])


def pin_long_segments(reading: Reading) -> None:
    """A line that is straight in a projection bows in degrees, and may leave an end that lay on it.

    So a long segment gets a vertex on each side of such an end.
    """
    crs = None if reading.crs in (None, PLANAR) else crs_named(reading.crs)
    lines = reading.values["geometry"]
    if crs is None or not crs.is_projected:
        return
    rows = np.flatnonzero(shapely.length(lines) > _LONG_DEGREES)
    parts, owner = shapely.get_parts(lines[rows], return_index=True)
    xy, part = shapely.get_coordinates(parts, return_index=True)
    long = np.flatnonzero((np.hypot(*np.diff(xy, axis=0).T) > _LONG_DEGREES) & (np.diff(part) == 0))
    if not len(long):
        return
    to_file, metres = (
        Transformer.from_crs(WGS84, crs, always_xy=True),
        crs.axis_info[0].unit_conversion_factor,
    )
    ends = np.column_stack(to_file.transform(*_ends(lines).T.tolist())) * metres
    tips = np.column_stack(to_file.transform(*xy[np.column_stack([long, long + 1]).ravel()].T)) * metres
    segments, points = shapely.linestrings(tips.reshape(-1, 2, 2)), shapely.points(ends)
    segment, end = shapely.STRtree(points).query(segments, "dwithin", _NEAR_METRES)
    at, length = shapely.line_locate_point(segments[segment], points[end]), shapely.length(segments)[segment]
    inside = (at > _NEAR_METRES) & (at < length - _NEAR_METRES)
    pins = pd.DataFrame(
        {
            "segment": np.tile(segment[inside], 2),
            "at": np.append(at[inside] - _PIN_METRES, at[inside] + _PIN_METRES),
            "length": np.tile(length[inside], 2),
        }
    )
    pins = pins[(pins["at"] > 0) & (pins["at"] < pins["length"])].sort_values(["segment", "at"])
    if not len(pins):
        return
    places = shapely.line_interpolate_point(segments[pins["segment"]], pins["at"].to_numpy())
    east, north = (shapely.get_coordinates(places) / metres).T.tolist()
    degrees = to_file.transform(east, north, direction="INVERSE")
    after = long[pins["segment"]] + 1
    xy, part = np.insert(xy, after, np.column_stack(degrees), axis=0), np.insert(part, after, part[after])
    shapely.linestrings(xy, indices=part, out=parts)
    several = shapely.multilinestrings(parts, indices=owner)
    is_single = shapely.get_type_id(lines[rows]) != shapely.GeometryType.MULTILINESTRING
    lines[rows] = np.where(is_single, shapely.get_geometry(several, 0), several)


def _ends(lines: np.ndarray) -> np.ndarray:
    """Each place where a line ends, once."""
    xy, part = shapely.get_coordinates(shapely.get_parts(lines), return_index=True)
    tips = xy[(np.diff(part, prepend=-1) != 0) | (np.diff(part, append=-1) != 0)]
    places = pd.unique(tips[:, 0] + 1j * tips[:, 1])
    return np.column_stack([places.real, places.imag])
