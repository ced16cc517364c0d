"""What a layer of the map is."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import shapely

from spl_engine.views.content import Table
from spl_gui.map.frame import Frame
from spl_gui.map.marks import Mark
from spl_gui.map.paths import Shapes
from spl_gui.map.scene import Scene
from spl_gui.theme import Colours

AREAS_END = 40  # The height of the highest layer of areas.


@dataclass(frozen=True)
class Key:
    """A line of the legend."""

    text: str
    marks: tuple[Mark, ...]


class Layer:
    """Built and painted in the map's thread, so it reads its scene and never a widget.

    An `empty` layer is left out, and has no checkbox. Nor has one with no `title`.
    """

    key: ClassVar[str]
    title: ClassVar[str] = ""
    z: ClassVar[int]  # Ground below 10, areas to 40, lines to 60, customers at 70 and sites at 80.
    on_at_first: ClassVar[bool] = True
    model: ClassVar[str] = (
        ""  # While this model is chosen, the layer is drawn boldly and is first under a click.
    )
    empty = False
    table: Table | None = None  # What hovering and clicking show.

    def __init__(self, scene: Scene) -> None:
        """Work out all that doesn't depend on the viewport."""

    @classmethod
    def sources(cls, scene: Scene) -> tuple[object, ...]:
        """The layer is built again only when one of these is another object."""
        return (scene.view,)

    def paint(self, frame: Frame) -> None:
        """Layers paint from the lowest up."""

    def write(self, frame: Frame) -> None:
        """Labels come after all painting, from the highest layer down, and take what room is left."""

    def legend(self, colours: Colours, model: str) -> list[Key]:
        return []

    def hit(self, x: float, y: float, pixel: float) -> int | None:
        """The row of `table` at this map point, where a pixel is so many km."""
        return None

    def shapes_of(self, rows: np.ndarray) -> np.ndarray:
        """These rows of `table`, in map km."""
        return np.empty(0, dtype=object)


class FeatureLayer(Layer):
    """Draws the features whose kind is its `key`."""

    reach: ClassVar[float] = 0.0  # How many pixels away the cursor still hits.
    table: Table

    def __init__(self, scene: Scene) -> None:
        table = scene.features.table(self.key)
        self.empty = table is None or table.geometry is None or len(table.frame) == 0
        if table is not None and not self.empty:
            self.table = table
            self.prepare(scene)

    def prepare(self, scene: Scene) -> None:
        self.shapes = Shapes(scene.projection.geometry(self.table.geometry))

    @classmethod
    def sources(cls, scene: Scene) -> tuple[object, ...]:
        return (scene.features.table(cls.key),)

    def numbers(self, column: str, default: float = np.nan) -> np.ndarray:
        frame = self.table.frame
        if column not in frame:
            return np.full(len(frame), default)
        return frame[column].to_numpy(dtype=float, na_value=default)

    def hit(self, x: float, y: float, pixel: float) -> int | None:
        rows = self.shapes.nearest(x, y, self.reach * pixel)
        return int(rows[0]) if len(rows) else None

    def shapes_of(self, rows: np.ndarray) -> np.ndarray:
        return self.shapes.shapes[rows]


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
