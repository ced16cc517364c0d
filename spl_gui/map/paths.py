"""Arrays of points as Qt paths, with no Python loop over the points."""

from functools import cached_property

import numpy as np
import shapely
from PySide6.QtCore import QByteArray, QDataStream
from PySide6.QtGui import QPainterPath

from spl_gui.map.viewport import Viewport

# How QDataStream writes an element of a QPainterPath: 0 moves the pen, and 1 draws a line.
_ELEMENT = np.dtype([("draws", ">i4"), ("x", ">f8"), ("y", ">f8")])
_CLIP_MARGIN = 12
_QT_CLIPS = 1.0  # Shapes that reach no more than this many screens beyond the view are left for Qt to cut.
_GRAIN = 1.0  # Points that fall within one cell of this many pixels are drawn as one.

# Of each point: x, y, whether it starts a line, and its shape's row.
Flat = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]


def _path_through(x: np.ndarray, y: np.ndarray, starts: np.ndarray) -> QPainterPath:
    """Lines through screen points. `starts` masks those at which the pen is lifted."""
    path = QPainterPath()
    if len(x):
        elements = np.empty(len(x), _ELEMENT)
        elements["draws"], elements["x"], elements["y"] = ~starts, x, y
        data = QByteArray(len(x).to_bytes(4, "big") + elements.tobytes() + bytes(8))
        QDataStream(data) >> path
    return path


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
        far = viewport.extent(_QT_CLIPS * max(viewport.width, viewport.height))
        vast = chosen & (
            (self.bounds[:, :2] < far[:2]).any(axis=1) | (self.bounds[:, 2:] > far[2:]).any(axis=1)
        )
        cut = None
        if vast.any():
            try:
                cut = _flattened(shapely.clip_by_rect(self.shapes[vast], *extent))
                chosen &= ~vast
            except shapely.errors.GEOSException:  # A ring that crosses itself. Qt clips it, more slowly.
                pass
        x, y, starts, owner = self._flat
        if not chosen.all():
            points = np.flatnonzero(chosen[owner])
            x, y, starts = x[points], y[points], starts[points]
        if cut is not None:
            x, y, starts = (np.concatenate(pair) for pair in zip((x, y, starts), cut, strict=False))
        return _thinned_path(x, y, starts, viewport)

    @cached_property
    def _flat(self) -> Flat:
        return _flattened(self.shapes)


def _flattened(shapes: np.ndarray) -> Flat:
    owner = np.arange(len(shapes))
    for _ in range(2):  # A collection may hold multipolygons.
        if (shapely.get_type_id(shapes) > 3).any():
            shapes, whole = shapely.get_parts(shapes, return_index=True)
            owner = owner[whole]
    holed = shapely.get_num_interior_rings(shapes) > 0
    rings, whole = shapely.get_rings(shapes[holed], return_index=True)
    xy, line = shapely.get_coordinates(np.concatenate([shapes[~holed], rings]), return_index=True)
    owner = np.concatenate([owner[~holed], owner[holed][whole]])
    return xy[:, 0].copy(), xy[:, 1].copy(), np.diff(line, prepend=-1) != 0, owner[line]


def _thinned_path(x: np.ndarray, y: np.ndarray, starts: np.ndarray, viewport: Viewport) -> QPainterPath:
    x = (x - viewport.x) * viewport.scale + viewport.width / 2
    y = (viewport.y - y) * viewport.scale + viewport.height / 2
    cells = np.floor(x * (viewport.density / _GRAIN)) + 1e6 * np.floor(y * (viewport.density / _GRAIN))
    kept = starts.copy()
    kept[:-1] |= starts[1:]
    kept[1:] |= cells[1:] != cells[:-1]
    kept[-1:] = True
    return _path_through(x[kept], y[kept], starts[kept])
