"""Build the layers and draw them into a picture. This runs in the map's thread."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

from PySide6.QtCore import QRectF
from PySide6.QtGui import QImage

from spl_engine.views.map_style.symbols import Key, Symbol
from spl_gui.map.frame import Frame, blank_image, smooth_painter
from spl_gui.map.furniture import legend_image
from spl_gui.map.layers.base import AREAS_END, Layer
from spl_gui.map.scene import Scene
from spl_gui.map.viewport import Viewport
from spl_gui.theme import Colours

_GROUND = 10  # Layers below this height change seldom, so their picture is kept.
_LEGEND_WIDTH = 176  # At least this is kept clear for it, so that labels hold still as its figures change.
_FOLDED = Key("Show the legend", (Symbol("square", 4, edge="#7d8996"),))


@dataclass(frozen=True, eq=False)
class Order:
    """What to draw. `kinds` pairs each kind of layer with whether it is on. Labels keep out of `reserved`."""

    scene: Scene
    viewport: Viewport
    colours: Colours
    kinds: Sequence[tuple[type[Layer], bool]]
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
    """Keeps each layer until its sources change, and the pictures below and above the areas until theirs do."""

    def __init__(self) -> None:
        self._built: dict[type[Layer], tuple[object, tuple[object, ...], Layer]] = {}
        self._ground: tuple[tuple[object, ...], QImage] | None = None
        self._top: tuple[tuple[object, ...], QImage] | None = None

    def draw(self, order: Order) -> Picture:
        built = [(self._layer(kind, order.scene), on) for kind, on in order.kinds]
        started, viewport = time.perf_counter(), order.viewport
        drawn = sorted((layer for layer, on in built if on and not layer.empty), key=lambda layer: layer.z)
        keys = [key for layer in reversed(drawn) for key in layer.keys]
        legend = legend_image(keys if order.legend else [_FOLDED], order.colours, viewport) if keys else None
        image = self._ground_image(order, [layer for layer in drawn if layer.z < _GROUND]).copy()
        reserved = list(order.reserved)
        if legend is not None:
            size = legend.deviceIndependentSize()
            reserved.append(
                QRectF(
                    0,
                    viewport.height - size.height() - 8,
                    max(size.width() + 8, _LEGEND_WIDTH * order.legend),
                    1e4,
                )
            )
        with smooth_painter(image) as painter:
            frame = Frame(painter, viewport, order.colours)
            for layer in drawn:
                if _GROUND <= layer.z <= AREAS_END:
                    layer.paint(frame)
            painter.drawImage(0, 0, self._top_image(order, drawn, reserved))
        layers = [layer for layer, _ in built if not layer.empty]
        return Picture(order, image, legend, layers, drawn, time.perf_counter() - started)

    def _layer(self, kind: type[Layer], scene: Scene) -> Layer:
        sources, held = kind.sources(scene), self._built.get(kind)
        setting = (scene.projection, scene.palette)
        if held is None or held[0] != setting or not _same(held[1], sources):
            held = self._built[kind] = (setting, sources, kind(scene))
        return held[2]

    def _ground_image(self, order: Order, layers: Sequence[Layer]) -> QImage:
        viewport = order.viewport
        inputs = (viewport, order.colours, *layers)
        if self._ground is None or self._ground[0] != inputs:
            image = blank_image(viewport.width, viewport.height, viewport.density)
            with smooth_painter(image) as painter:
                frame = Frame(painter, viewport, order.colours)
                for layer in layers:
                    layer.paint(frame)
            self._ground = (inputs, image)
        return self._ground[1]

    def _top_image(self, order: Order, drawn: Sequence[Layer], reserved: Sequence[QRectF]) -> QImage:
        """Lines, points and all labels."""
        viewport = order.viewport
        layers = [layer for layer in drawn if layer.z > AREAS_END or type(layer).write is not Layer.write]
        inputs = (viewport, order.colours, *reserved, *layers)
        if self._top is None or self._top[0] != inputs:
            image = blank_image(viewport.width, viewport.height, viewport.density)
            with smooth_painter(image) as painter:
                frame = Frame(painter, viewport, order.colours)
                for layer in layers:
                    if layer.z > AREAS_END:
                        layer.paint(frame)
                for box in reserved:
                    frame.claim(box, always=True)
                for layer in reversed(layers):
                    layer.write(frame)
            self._top = (inputs, image)
        return self._top[1]


def _same(old: tuple[object, ...], new: tuple[object, ...]) -> bool:
    return len(old) == len(new) and all(
        a is b or (isinstance(a, str | int) and a == b) for a, b in zip(old, new, strict=True)
    )
