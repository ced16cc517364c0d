"""Catchments, hexagons and pools."""

import numpy as np
import shapely

from spl_gui.map.frame import Frame, Lettering
from spl_gui.map.layers.base import StyledLayer

_MOST_NAMES = 60


class Catchments(StyledLayer):
    key, title = "catchment", "Catchments"


class Hexagons(StyledLayer):
    key, title = "hexagon", "Hexagons"


class Pools(StyledLayer):
    key, title = "pool", "Pools"

    def write(self, frame: Frame) -> None:
        if self.style.name_colour is None:
            return
        rows = np.flatnonzero(self.shapes.meeting(*frame.viewport.extent()))[:_MOST_NAMES]
        lettering = Lettering(9, self.style.name_colour, frame.colours.region, bold=True, spaced=True)
        for row, name in zip(rows, self.table.frame["name"].iloc[rows], strict=True):
            shape = self.shapes.shapes[row]
            corners = frame.viewport.to_screen(shapely.get_coordinates(shape))
            centre = frame.viewport.to_screen(shapely.get_coordinates(shape.point_on_surface())[0])
            places = corners[np.argmin(corners[:, 1])], corners[np.argmax(corners[:, 1])], centre
            any(frame.label(str(name).upper(), x, y, lettering) for x, y in places)

    def on_edge(self, row: int, x: float, y: float, pixel: float) -> bool:
        return bool(self.shapes.shapes[row].boundary.distance(shapely.Point(x, y)) <= 6 * pixel)
