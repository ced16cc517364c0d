"""Customers."""

import numpy as np
from PySide6.QtCore import QRectF

from spl_engine.views.map_style.customers import CustomerStyle, scale_for
from spl_gui.map.frame import Frame
from spl_gui.map.layers.base import PointLayer
from spl_gui.map.scene import Scene

_LEAST_SCALE = 0.4
_MOST_MARKS_KEPT_CLEAR = 300


class Customers(PointLayer):
    key, title, reach = "customer", "Customers", 6.0

    def prepare(self, scene: Scene) -> None:
        self.xy, self._style = scene.customer_xy, CustomerStyle(scene.colouring)
        self.keys = self._style.keys

    def paint(self, frame: Frame) -> None:
        at, viewport = frame.viewport.to_screen(self.xy), frame.viewport
        for stamp in self._style.stamps(scale_for(at[viewport.sees(at)], _LEAST_SCALE)):
            frame.stamp(stamp.symbol, at[stamp.rows] + stamp.offset)
        badges = at[self._style.badges.rows] + self._style.badges.offset
        marks = np.vstack([at[self._style.worst_served], badges])
        for x, y in marks[viewport.sees(marks)][:_MOST_MARKS_KEPT_CLEAR].tolist():
            frame.keep_clear(QRectF(x - 3, y - 3, 6, 6))
