"""Build the layers and draw them into a picture. This runs in the map's thread."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

from PySide6.QtCore import QRectF
from PySide6.QtGui import QImage

from spl_gui.map.frame import Frame, blank_image, smooth_painter
from spl_gui.map.furniture import legend_image
from spl_gui.map.layers.base import Key, Layer
from spl_gui.map.marks import Mark
from spl_gui.map.scene import Scene
from spl_gui.map.viewport import Viewport
from spl_gui.theme import Colours

_GROUND = 10  # Layers below this height change seldom, so their picture is kept.
_FOLDED = Key("Show the legend", (Mark("square", 4, edge="#7d8996"),))


@dataclass(frozen=True, eq=False)
class Order:
    """What to draw. `kinds` pairs each kind of layer with whether it is on. Labels keep out of `reserved`."""

    scene: Scene
    viewport: Viewport
    colours: Colours
    kinds: Sequence[tuple[type[Layer], bool]]
    model: str = ""
    legend: bool = True
    reserved: Sequence[QRectF] = ()


@dataclass(frozen=True, eq=False)
class Picture:
    """`layers` are all that have features, in the order of `kinds`; `drawn` are those that are on, lowest first."""

    order: Order
    image: QImage
    legend: QImage | None
    layers: Sequence[Layer]
    drawn: Sequence[Layer]
    seconds: float


class Studio:
    """Keeps each layer until its sources change, and the ground's picture until the viewport does."""

    def __init__(self) -> None:
        self._built: dict[type[Layer], tuple[object, tuple[object, ...], Layer]] = {}
        self._ground: tuple[tuple[object, ...], QImage] | None = None

    def draw(self, order: Order) -> Picture:
        built = [(self._layer(kind, order.scene), on) for kind, on in order.kinds]
        started, viewport = time.perf_counter(), order.viewport
        drawn = sorted((layer for layer, on in built if on and not layer.empty), key=lambda layer: layer.z)
        keys = [key for layer in reversed(drawn) for key in layer.legend(order.colours, order.model)]
        legend = legend_image(keys if order.legend else [_FOLDED], order.colours, viewport) if keys else None
        image = self._ground_image(order, [layer for layer in drawn if layer.z < _GROUND]).copy()
        with smooth_painter(image) as painter:
            frame = Frame(painter, viewport, order.colours, order.model)
            for layer in drawn:
                if layer.z >= _GROUND:
                    layer.paint(frame)
            for box in order.reserved:
                frame.claim(box, always=True)
            if legend is not None:
                size = legend.deviceIndependentSize()
                frame.claim(
                    QRectF(0, viewport.height - size.height() - 8, size.width() + 8, 1e4), always=True
                )
            for layer in reversed(drawn):
                layer.write(frame)
        layers = [layer for layer, _ in built if not layer.empty]
        return Picture(order, image, legend, layers, drawn, time.perf_counter() - started)

    def _layer(self, kind: type[Layer], scene: Scene) -> Layer:
        sources, held = kind.sources(scene), self._built.get(kind)
        if held is None or held[0] != scene.projection or not _same(held[1], sources):
            held = self._built[kind] = (scene.projection, sources, kind(scene))
        return held[2]

    def _ground_image(self, order: Order, layers: Sequence[Layer]) -> QImage:
        viewport = order.viewport
        inputs = (viewport, order.colours, *layers)
        if self._ground is None or self._ground[0] != inputs:
            image = blank_image(viewport.width, viewport.height, viewport.density)
            with smooth_painter(image) as painter:
                frame = Frame(painter, viewport, order.colours, order.model)
                for layer in layers:
                    layer.paint(frame)
            self._ground = (inputs, image)
        return self._ground[1]


def _same(old: tuple[object, ...], new: tuple[object, ...]) -> bool:
    return len(old) == len(new) and all(
        a is b or (isinstance(a, str | int) and a == b) for a, b in zip(old, new, strict=True)
    )
