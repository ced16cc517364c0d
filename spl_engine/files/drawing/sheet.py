"""A map's drawing surface: its projection and extent, shapes in bulk, and labels that don't collide."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.colors import to_rgba
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Affine2D

from spl_engine.files.drawing.look import Style, lettering, one_line
from spl_engine.geo.projection import Bounds, MapProjection
from spl_engine.views.map_style.symbols import DASHES, Fill, Stamp, Stroke, Symbol, outline
from spl_engine.views.palette import LIGHT

PIXEL = 0.75  # The points in a pixel, which is the map style's unit.
LABELS = 100  # Their height: above every kind of feature.
_HAIRLINE = 0.55  # Points.
# Where a label may stand beside its point, best first.
_BESIDE = ((1, 0), (-1, 0), (0, 1), (0, -1), (0.8, 0.8), (-0.8, 0.8), (0.8, -0.8), (-0.8, -0.8))


@dataclass
class MapSheet:
    """Positions are map km. Sizes are points, of which each spans `km_per_point`."""

    axes: Axes
    projection: MapProjection
    extent: Bounds
    km_per_point: float
    land: PathCollection | None = None
    _taken: np.ndarray = field(default_factory=lambda: np.empty((0, 4)))
    _ruler: RendererAgg = field(default_factory=lambda: RendererAgg(1, 1, 288))

    @classmethod
    def over(cls, axes: Axes, projection: MapProjection, bounds: Bounds) -> "MapSheet":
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

    @property
    def km_per_pixel(self) -> float:
        return self.km_per_point * PIXEL

    def place(self, xy: np.ndarray) -> np.ndarray:
        return np.column_stack(self.projection.forward(xy[:, 0], xy[:, 1]))

    def paint(
        self, shapes: Any, height: float, fill: Fill | None = None, stroke: Stroke | None = None
    ) -> PathCollection:
        """Lines or polygons on the map."""
        parts = shapely.get_parts(shapely.get_parts(np.asarray(shapes, dtype=object)))
        is_area = shapely.get_dimensions(parts) == 2
        paths = []
        for lines, closed in (
            (shapely.get_rings(shapely.orient_polygons(parts[is_area])), True),
            (parts[~is_area], False),
        ):
            xy, line = shapely.get_coordinates(lines, return_index=True)
            codes = np.where(np.diff(line, prepend=-1), Path.MOVETO, Path.LINETO)
            codes[(np.diff(line, append=-1) != 0) & closed] = Path.CLOSEPOLY
            paths += [Path(xy, codes)] if len(xy) else []
        face = to_rgba(fill.colour, fill.opacity) if fill else "none"
        drawn = PathCollection(paths, facecolor=face, zorder=height, **_pen(stroke))
        self.axes.add_collection(drawn, autolim=False)
        return drawn

    def keep_on_land(self, drawn: PathCollection) -> None:
        if self.land is not None and self.land.get_paths():
            drawn.set_clip_path(Path.make_compound_path(*self.land.get_paths()), self.axes.transData)

    def polylines(self, lines: Any, height: float, stroke: Stroke, hairline: float = _HAIRLINE) -> None:
        """Each of `lines` is an array of points on the map."""
        self.axes.add_collection(
            LineCollection(list(lines), zorder=height, **_pen(stroke, hairline)), autolim=False
        )

    def stamp(self, stamps: Sequence[Stamp], xy: np.ndarray, height: float, scale: float = 1.0) -> None:
        """`xy` has a position on the map for each row."""
        for stamp in (stamp for stamp in stamps if len(stamp.rows)):
            drawn = PathCollection(
                [symbol_path(stamp.symbol.shape)],
                sizes=[(stamp.symbol.radius * scale * PIXEL) ** 2],
                offsets=xy[stamp.rows] + np.multiply(stamp.offset, (1, -1)) * scale * self.km_per_pixel,
                offset_transform=self.axes.transData,
                transform=Affine2D(),
                zorder=height,
                **symbol_paint(stamp.symbol, scale * PIXEL),
            )
            self.axes.add_collection(drawn, autolim=False)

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
        halo = [withStroke(linewidth=size / 3, foreground=LIGHT.region, alpha=0.9)]
        style = lettering(size, colour, ha="center", va="center", path_effects=halo, zorder=LABELS) | more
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


def symbol_path(shape: str) -> Path:
    lines = [line * (1, -1) for line in outline(shape)]
    return Path.make_compound_path(
        *(Path(np.vstack([line, line[:1]]), closed=True) if len(line) > 2 else Path(line) for line in lines)
    )


def symbol_paint(symbol: Symbol, pixel: float) -> Style:
    """`pixel` is in points."""
    return {
        "facecolor": to_rgba(symbol.fill, symbol.opacity) if symbol.fill else "none",
        "edgecolor": symbol.edge or "none",
        "linewidth": symbol.edge_width * pixel,
        "linestyle": (0, DASHES) if symbol.dashed else "solid",
        "capstyle": "round",
        "joinstyle": "round",
    }


def _pen(stroke: Stroke | None, hairline: float = _HAIRLINE) -> Style:
    if stroke is None:
        return {"edgecolor": "none"}
    return {
        "edgecolor": to_rgba(stroke.colour, stroke.opacity),
        "linewidth": stroke.width * PIXEL or hairline,
        "linestyle": (0, tuple(1.5 * each for each in DASHES)) if stroke.dashed else "solid",
        "joinstyle": "round",
    }


def roomiest_point(shape: shapely.Geometry, tolerance: float) -> tuple[np.ndarray, float]:
    """The point of an area that is furthest from its edge, and how far that is."""
    plain = shapely.make_valid(shape.simplify(tolerance), method="structure", keep_collapsed=False)
    if plain.is_empty:
        return np.zeros(2), 0.0
    radius = shapely.maximum_inscribed_circle(plain, tolerance)
    return shapely.get_coordinates(radius)[0], radius.length
