"""A map's drawing surface: its projection and extent, shapes in bulk, and labels that don't collide."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from spl_engine.files.drawing.look import Style, lettering, one_line
from spl_engine.geo.projection import Bounds, MapProjection

# Where a label may stand beside its point, best first.
_BESIDE = ((1, 0), (-1, 0), (0, 1), (0, -1), (0.8, 0.8), (-0.8, 0.8), (0.8, -0.8), (-0.8, -0.8))


@dataclass(frozen=True)
class Key:
    """A line of the legend. `style` holds matplotlib's arguments for a patch, or else for a line."""

    label: str
    style: Style
    area: bool = False


@dataclass
class Sheet:
    """Positions are map km. Sizes are points, of which each spans `km_per_point`."""

    axes: Axes
    projection: MapProjection
    extent: Bounds
    km_per_point: float
    keys: list[Key] = field(default_factory=list)
    land: PathCollection | None = None
    _taken: np.ndarray = field(default_factory=lambda: np.empty((0, 4)))
    _ruler: RendererAgg = field(default_factory=lambda: RendererAgg(1, 1, 288))

    @classmethod
    def over(cls, axes: Axes, projection: MapProjection, bounds: Bounds) -> "Sheet":
        """Fill the axes with the smallest view that shows `bounds`."""
        size = np.array(axes.bbox.size) / axes.figure.dpi * 72
        low, high = np.array(bounds[:2]), np.array(bounds[2:])
        scale = float(np.max((high - low) / size))
        (x0, y0), (x1, y1) = (low + high - size * scale) / 2, (low + high + size * scale) / 2
        axes.set(xlim=(x0, x1), ylim=(y0, y1), xticks=[], yticks=[], autoscale_on=False)
        return cls(axes, projection, (x0, y0, x1, y1), scale)

    @property
    def points_wide(self) -> float:
        return (self.extent[2] - self.extent[0]) / self.km_per_point

    def place(self, xy: np.ndarray) -> np.ndarray:
        return np.column_stack(self.projection.forward(xy[:, 0], xy[:, 1]))

    def areas(self, shapes: Any, **style: Any) -> PathCollection:
        """Polygons on the map. A list in `style` has an entry for each."""
        paths = []
        for shape in shapely.orient_polygons(np.asarray(shapes, dtype=object)):
            xy, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(shape)), return_index=True)
            codes = np.where(np.diff(ring, prepend=-1), Path.MOVETO, Path.LINETO)
            codes[np.diff(ring, append=-1) != 0] = Path.CLOSEPOLY
            paths.append(Path(xy, codes))
        drawn = PathCollection(paths, joinstyle="round", **style)
        self.axes.add_collection(drawn, autolim=False)
        return drawn

    def keep_on_land(self, drawn: PathCollection) -> None:
        if self.land is not None and self.land.get_paths():
            drawn.set_clip_path(Path.make_compound_path(*self.land.get_paths()), self.axes.transData)

    def lines(self, shapes: Any, **style: Any) -> None:
        xy, line = shapely.get_coordinates(shapely.get_parts(shapes), return_index=True)
        if len(xy):
            codes = np.where(np.diff(line, prepend=-1), Path.MOVETO, Path.LINETO)
            drawn = PathCollection([Path(xy, codes)], facecolor="none", joinstyle="round", **style)
            self.axes.add_collection(drawn, autolim=False)

    def segments(self, shapes: np.ndarray, **style: Any) -> None:
        self.axes.add_collection(LineCollection(list(self.ends(shapes)), **style), autolim=False)

    def ends(self, shapes: np.ndarray) -> np.ndarray:
        """The two ends on the map of each of the study's lines."""
        start, end = (shapely.get_coordinates(shapely.get_point(shapes, at)) for at in (0, -1))
        return self.projection.segments(*start.T, *end.T)

    def reserve(self, xy: np.ndarray, half_width: Any, half_height: Any) -> None:
        """Keep labels off a box around each position."""
        x, y = np.atleast_2d(xy).T / self.km_per_point
        boxes = np.column_stack([x - half_width, y - half_height, x + half_width, y + half_height])
        self._taken = np.vstack([self._taken, boxes])

    def is_free(self, x: float, y: float) -> bool:
        at = np.array([x, y]) / self.km_per_point
        return not ((at > self._taken[:, :2]) & (at < self._taken[:, 2:])).all(axis=1).any()

    def label(
        self,
        xy: Sequence[float],
        name: object,
        size: float,
        colour: str,
        gap: float | None = None,
        **more: Any,
    ) -> bool:
        """Write on the point, or `gap` away from it, if there is room. Says whether there was."""
        halo = [withStroke(linewidth=size / 3, foreground="white", alpha=0.9)]
        style = lettering(size, colour, ha="center", va="center", path_effects=halo, zorder=20) | more
        text = self.axes.text(xy[0], xy[1], one_line(name, 28), **style)
        width = self._ruler.get_text_width_height_descent(text.get_text(), text.get_fontproperties(), False)[
            0
        ]
        half = np.array([width / 8 + 1, size * 0.6])
        limits = np.array(self.extent) / self.km_per_point
        for side in [(0.0, 0.0)] if gap is None else _BESIDE:
            centre = np.array(xy) / self.km_per_point + np.sign(side) * half + np.array(side) * (gap or 0)
            low, high = centre - half, centre + half
            inside = (low > limits[:2] + 2).all() and (high < limits[2:] - 2).all()
            if inside and not ((low < self._taken[:, 2:]) & (high > self._taken[:, :2])).all(axis=1).any():
                text.set_position(tuple(centre * self.km_per_point))
                self.reserve(centre * self.km_per_point, *half)
                return True
        text.remove()
        return False


def roomiest_point(shape: shapely.Geometry, tolerance: float) -> tuple[np.ndarray, float]:
    """The point of an area that is furthest from its edge, and how far that is."""
    plain = shapely.make_valid(shape.simplify(tolerance), method="structure", keep_collapsed=False)
    if plain.is_empty:
        return np.zeros(2), 0.0
    radius = shapely.maximum_inscribed_circle(plain, tolerance)
    return shapely.get_coordinates(radius)[0], radius.length
