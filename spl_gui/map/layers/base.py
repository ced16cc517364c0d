"""What a layer of the map is."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
import shapely

from spl_engine.views.content import Table
from spl_engine.views.map_style.features import height_of, style_of
from spl_engine.views.map_style.symbols import Key
from spl_gui.map.frame import Frame
from spl_gui.map.paths import Shapes
from spl_gui.map.scene import Scene

AREAS_END = 40  # The height of the highest layer of areas.


class Layer:
    """Built and painted in the map's thread, so it reads its scene and never a widget.

    An `empty` layer is left out, and has no checkbox. Nor has one with no `title`.
    """

    key: ClassVar[str]
    title = ""
    z: int  # Ground lies below 10. Features have the height that the map style gives them.
    on_at_first: ClassVar[bool] = True
    selectable: ClassVar[bool] = True  # Else it only has a card under the cursor.
    keys: Sequence[Key] = ()  # For the legend.
    empty = False
    table: Table | None = None  # What hovering and clicking show.

    def __init__(self, scene: Scene) -> None:
        """Work out all that doesn't depend on the viewport."""

    @classmethod
    def sources(cls, scene: Scene) -> tuple[object, ...]:
        """The layer is built again only when one of these is another object, or the theme changes."""
        return (scene.view,)

    def paint(self, frame: Frame) -> None:
        """Layers paint from the lowest up."""

    def write(self, frame: Frame) -> None:
        """Labels come after all painting, from the highest layer down, and take what room is left."""

    def hit(self, x: float, y: float, pixel: float) -> int | None:
        """The row of `table` at this map point, where a pixel is so many km."""
        return None

    def shapes_of(self, rows: np.ndarray) -> np.ndarray:
        """These rows of `table`, in map km."""
        return np.empty(0, dtype=object)


class FeatureLayer(Layer):
    """Draws the features whose kind is its `key`."""

    reach = 0.0  # How many pixels away the cursor still hits.
    table: Table

    def __init__(self, scene: Scene) -> None:
        table = scene.features.table(self.key)
        self.empty = table is None or table.geometry is None or len(table.frame) == 0
        if table is not None and not self.empty:
            self.table, self.z = table, height_of(table)
            self.prepare(scene)

    def prepare(self, scene: Scene) -> None:
        self.shapes = Shapes(scene.projection.geometry(self.table.geometry))

    @classmethod
    def sources(cls, scene: Scene) -> tuple[object, ...]:
        return (scene.features.table(cls.key),)

    def hit(self, x: float, y: float, pixel: float) -> int | None:
        rows = self.shapes.nearest(x, y, self.reach * pixel)
        return int(rows[0]) if len(rows) else None

    def shapes_of(self, rows: np.ndarray) -> np.ndarray:
        return self.shapes.shapes[rows]


class StyledLayer(FeatureLayer):
    """Paints the coats and stamps that the map style gives its kind."""

    def prepare(self, scene: Scene) -> None:
        super().prepare(scene)
        self.take_style(scene)

    def take_style(self, scene: Scene) -> None:
        self.style = style_of(self.table, scene.colouring, scene.emphasis(self.key))
        self.keys = self.style.keys

    @classmethod
    def sources(cls, scene: Scene) -> tuple[object, ...]:
        return (*super().sources(scene), scene.emphasis(cls.key))

    def paint(self, frame: Frame) -> None:
        for coat in self.style.coats:
            path = self.shapes.path(frame.viewport, coat.rows)
            if coat.fill:
                frame.fill(path, coat.fill)
            if coat.stroke:
                frame.stroke(path, coat.stroke)
        for stamp in self.style.stamps:
            at = frame.viewport.to_screen(shapely.get_coordinates(self.shapes.shapes[stamp.rows]))
            frame.stamp(stamp.symbol, at + stamp.offset)


class PointLayer(FeatureLayer):
    reach = 8.0
    xy: np.ndarray

    def prepare(self, scene: Scene) -> None:
        self.xy = scene.project(shapely.get_coordinates(self.table.geometry))

    def reaches(self) -> np.ndarray | float:
        return self.reach

    def hit(self, x: float, y: float, pixel: float) -> int | None:
        closeness = ((self.xy[:, 0] - x) ** 2 + (self.xy[:, 1] - y) ** 2) / (self.reaches() * pixel) ** 2
        row = int(np.argmin(closeness))
        return row if closeness[row] <= 1 else None

    def shapes_of(self, rows: np.ndarray) -> np.ndarray:
        return shapely.points(self.xy[rows])
