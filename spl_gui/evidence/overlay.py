"""Marks over the map: where service falls short, and what differs between two plans."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from spl_engine.views.map_style.symbols import Key, Symbol
from spl_engine.views.palette import Palette
from spl_gui.map.canvas import MapCanvas
from spl_gui.map.frame import Frame
from spl_gui.map.layers.base import Layer
from spl_gui.map.scene import Scene

Look = Literal["short_site", "short_customer", "opened", "closed", "reassigned"]
_OF_SITES = ("short_site", "opened", "closed")
_MANY = 400  # So many customers get smaller marks.


@dataclass(frozen=True, eq=False)
class Marks:
    """Points in the study's coordinates, and their line in the legend."""

    text: str
    look: Look
    xy: np.ndarray


class Overlay:
    def __init__(self, canvas: MapCanvas) -> None:
        self._canvas = canvas
        self.marks: Sequence[Marks] = ()
        # The map builds layers from their classes, so each window needs a class that knows its overlay.
        canvas.add_layer(type("Evidence", (_Marked,), {"overlay": self}))
        # Customers' marks go beneath the sites, whose tags must stay legible.
        beneath = {"overlay": self, "key": "evidence_of_customers", "z": 75, "of_sites": False}
        canvas.add_layer(type("EvidenceOfCustomers", (_Marked,), beneath))

    def show(self, marks: Sequence[Marks]) -> None:
        if marks is not self.marks:
            self.marks = marks
            self._canvas.redraw()


class _Marked(Layer):
    key, z = "evidence", 82
    overlay: ClassVar[Overlay]
    of_sites: ClassVar[bool] = True

    def __init__(self, scene: Scene) -> None:
        own = [marks for marks in self.overlay.marks if (marks.look in _OF_SITES) == self.of_sites]
        self._groups = [(marks, scene.project(marks.xy)) for marks in own if len(marks.xy)]
        self.empty = not self._groups
        self.keys = [Key(marks.text, (_symbol(marks.look, scene.palette, 5.5),)) for marks, _ in self._groups]

    @classmethod
    def sources(cls, scene: Scene) -> tuple[object, ...]:
        return (cls.overlay.marks,)

    def paint(self, frame: Frame) -> None:
        for marks, xy in self._groups:
            at = frame.viewport.to_screen(xy)
            radius = 17.0 if self.of_sites else 3.5 if frame.viewport.sees(at).sum() > _MANY else 6.5
            frame.stamp(_symbol(marks.look, frame.colours, radius), at)


def _symbol(look: Look, colours: Palette, radius: float) -> Symbol:
    """Each differs in its line or its shape too, for readers who can't tell red from green."""
    match look:
        case "short_site":
            return Symbol("circle", radius, edge=colours.bad, edge_width=2.8)
        case "short_customer":
            return Symbol("circle", radius, edge=colours.bad, edge_width=1.4)
        case "opened":
            return Symbol("circle", radius, edge=colours.good, edge_width=2.8)
        case "closed":
            return Symbol("cross", radius * 0.3 + 2.5, edge=colours.bad, edge_width=2.6)
        case "reassigned":
            return Symbol("circle", radius, edge=colours.ink, edge_width=1.0)
