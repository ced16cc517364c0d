"""Arrays of points as Qt paths, with no Python loop over the points."""

import numpy as np
import shapely
from PySide6.QtCore import QByteArray, QDataStream
from PySide6.QtGui import QPainterPath

from spl_gui.map.viewport import Viewport

# How QDataStream writes an element of a QPainterPath: 0 moves the pen, and 1 draws a line.
_ELEMENT = np.dtype([("draws", ">i4"), ("x", ">f8"), ("y", ">f8")])
_CLIP_MARGIN = 12
_GRAIN = 0.7  # Points that fall within one cell of this many pixels are drawn as one.


def path_through(points: np.ndarray, starts: np.ndarray) -> QPainterPath:
    """Lines through screen points. `starts` masks those at which the pen is lifted."""
    path = QPainterPath()
    if len(points):
        elements = np.empty(len(points), _ELEMENT)
        elements["draws"], elements["x"], elements["y"] = ~starts, points[:, 0], points[:, 1]
        data = QByteArray(len(points).to_bytes(4, "big") + elements.tobytes() + bytes(8))
        QDataStream(data) >> path
    return path


def path_of_segments(segments: np.ndarray) -> QPainterPath:
    """From an array of (line, end, xy) on the screen."""
    return path_through(segments.reshape(-1, 2), np.tile([True, False], len(segments)))


def drawable(shapes: np.ndarray) -> np.ndarray:
    """A line of no length, as from a site to a customer on the same spot, becomes an empty one."""
    collapsed = (shapely.get_type_id(shapes) == shapely.GeometryType.LINESTRING) & (
        shapely.length(shapes) == 0
    )
    return np.where(collapsed, shapely.LineString(), shapes)


class Shapes:
    """Lines or polygons in map km, ready to be cut to any viewport."""

    def __init__(self, shapes: np.ndarray) -> None:
        self.shapes = np.asarray(shapes, dtype=object)
        self.bounds = shapely.bounds(self.shapes).reshape(-1, 4)

    def __len__(self) -> int:
        return len(self.shapes)

    def meeting(self, x0: float, y0: float, x1: float, y1: float) -> np.ndarray:
        """The mask of those whose bounds meet a rectangle."""
        left, bottom, right, top = self.bounds.T
        return (left <= x1) & (right >= x0) & (bottom <= y1) & (top >= y0)

    def nearest(self, x: float, y: float, reach: float) -> np.ndarray:
        """The rows within `reach` of a point, the nearest and then the smallest first."""
        rows = np.flatnonzero(self.meeting(x - reach, y - reach, x + reach, y + reach))
        distance = shapely.distance(self.shapes[rows], shapely.Point(x, y))
        rows, distance = rows[distance <= reach], distance[distance <= reach]
        return rows[np.lexsort((shapely.area(self.shapes[rows]), distance))]

    def path(self, viewport: Viewport, rows: np.ndarray | None = None) -> QPainterPath:
        """What is in view of all, or of these rows."""
        extent = viewport.extent(_CLIP_MARGIN)
        chosen = self.meeting(*extent)
        if rows is not None:
            wanted = np.zeros(len(self), dtype=bool)
            wanted[rows] = True
            chosen &= wanted
        shapes, bounds = self.shapes[chosen], self.bounds[chosen]
        far = viewport.extent(4 * _CLIP_MARGIN)
        crossing = (bounds[:, :2] < far[:2]).any(axis=1) | (bounds[:, 2:] > far[2:]).any(axis=1)
        try:
            shapes[crossing] = shapely.clip_by_rect(shapes[crossing], *extent)
        except shapely.errors.GEOSException:  # A ring that crosses itself. Qt clips it, more slowly.
            shapes = self.shapes[chosen]
        return _path_of_lines(_lines_of(shapes), viewport)


def _lines_of(shapes: np.ndarray) -> np.ndarray:
    for _ in range(2):  # A collection may hold multipolygons.
        if (shapely.get_type_id(shapes) > 3).any():
            shapes = shapely.get_parts(shapes)
    holed = shapely.get_num_interior_rings(shapes) > 0
    return np.concatenate([shapes[~holed], shapely.get_rings(shapes[holed])])


def _path_of_lines(lines: np.ndarray, viewport: Viewport) -> QPainterPath:
    xy, line = shapely.get_coordinates(lines, return_index=True)
    points, starts = viewport.to_screen(xy), np.diff(line, prepend=-1) != 0
    cells = np.floor(points * (viewport.density / _GRAIN))
    kept = starts | np.roll(starts, -1) | (cells != np.roll(cells, 1, axis=0)).any(axis=1)
    return path_through(points[kept], starts[kept])
