"""Features of a kind that has no layer of its own."""

from functools import cache

import shapely

from spl_gui.map.layers.base import StyledLayer
from spl_gui.map.scene import Scene


class _Plain(StyledLayer):
    def prepare(self, scene: Scene) -> None:
        super().prepare(scene)
        self.title = self.table.title
        self.reach = 0.0 if (shapely.get_dimensions(self.shapes.shapes) == 2).all() else 6.0


@cache
def plain_layer(kind: str) -> type[StyledLayer]:
    return type("Plain", (_Plain,), {"key": kind})
