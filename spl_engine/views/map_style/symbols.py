"""What the style is written in: symbols, strokes, fills and the legend's keys. Sizes are pixels."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import shapely

HAIRLINE = 0.0  # As a width: the finest line that shows.
DASHES = (2.5, 3.0)  # A dash and a gap, in widths of the line.
KEY_SPACING = 8.5  # Between the symbols of one key.
# Corners, the turn of the first from the top, and the size that matches a circle's to the eye.
_POLYGONS = {
    "circle": (32, 0, 1.0),
    "diamond": (4, 0, 1.3),
    "triangle": (3, 0, 1.45),
    "wedge": (3, 60, 1.45),
    "pentagon": (5, 0, 1.2),
    "hexagon": (6, 30, 1.15),
}
_FACTORY = ((-1, 0.8), (-1, -0.3), (-0.4, 0.05), (-0.4, -0.3), (0.25, 0.05), (0.35, -1), (0.9, -1), (1, 0.8))
_OPEN_SHAPES = {
    "cross": ((-1, -1, 1, 1), (-1, 1, 1, -1)),
    "line": ((-1, 0, 1, 0),),
    "arrow": ((-1, 0, 1, 0), (0.4, -0.45, 1, 0), (0.4, 0.45, 1, 0)),
}


@dataclass(frozen=True)
class Symbol:
    """`shape` is any that `outline` knows."""

    shape: str
    radius: float
    fill: str | None = None
    edge: str | None = None
    edge_width: float = 1.0
    opacity: float = 1.0  # Of the fill.
    dashed: bool = False


@dataclass(frozen=True)
class Stroke:
    colour: str
    opacity: float = 1.0
    width: float = HAIRLINE
    dashed: bool = False


@dataclass(frozen=True)
class Fill:
    colour: str
    opacity: float = 1.0


@dataclass(frozen=True, eq=False)
class Coat:
    """The paint on some rows of a table of lines or areas."""

    rows: np.ndarray
    fill: Fill | None = None
    stroke: Stroke | None = None


@dataclass(frozen=True, eq=False)
class Stamp:
    """One symbol on some rows of a table of points, `offset` to the right and down."""

    rows: np.ndarray
    symbol: Symbol
    offset: tuple[float, float] = (0.0, 0.0)


@dataclass(frozen=True)
class Key:
    """A line of the legend. A picture, which has no hover, writes `detail` after the text."""

    text: str
    symbols: tuple[Symbol, ...]
    detail: str = ""


@dataclass(frozen=True, eq=False)
class FeatureStyle:
    """Coats and then stamps go on in their order. Features are named on the map only with a `name_colour`."""

    coats: Sequence[Coat] = ()
    stamps: Sequence[Stamp] = ()
    keys: Sequence[Key] = ()
    name_colour: str | None = None


@cache
def outline(shape: str) -> tuple[np.ndarray, ...]:
    """The lines of a symbol of radius 1, with y downwards. One of more than two points is a closed ring."""
    if shape in _OPEN_SHAPES:
        return tuple(np.array(_OPEN_SHAPES[shape], dtype=float).reshape(-1, 2, 2))
    if shape == "square":
        return (shapely.get_coordinates(shapely.box(-0.65, -0.65, 0.65, 0.65).buffer(0.35, quad_segs=4))[1:],)
    if shape == "plant":
        return (np.array(_FACTORY),)
    if shape == "star":
        return (_corners(10, 0) * np.tile([1.4, 0.6], 5)[:, None],)
    corners, turn, size = _POLYGONS[shape]
    return (_corners(corners, turn) * size,)


def _corners(count: int, turn: float) -> np.ndarray:
    angles = np.radians(turn + 360 * np.arange(count) / count)
    return np.column_stack([np.sin(angles), -np.cos(angles)])
