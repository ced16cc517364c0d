"""Draws the tiles that have come, in tones that leave the plan in front."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import ClassVar

import numpy as np
from PySide6.QtCore import QPointF, QRect, QRectF
from PySide6.QtGui import QImage, QPainter, QPolygonF, QTransform

from spl_gui.map.frame import Frame, blank_image
from spl_gui.map.layers.base import Layer
from spl_gui.map.paths import Shapes
from spl_gui.map.scene import Scene
from spl_gui.map.streets.address import Tile
from spl_gui.map.streets.mesh import CELL, TILE_PIXELS, Mesh, mesh_for, wrapped

Held = Mapping[Tile, bytes]
_LEVELS_BORROWED = 5  # Until a tile comes, a piece of one this much coarser stands in.


class Streets(Layer):
    key, title, z, on_at_first = "streets", "Street map", 4, False
    held: ClassVar[Callable[[], Held]]
    want: ClassVar[Callable[[Sequence[Tile]], None]]

    @classmethod
    def fed_by(cls, held: Callable[[], Held], want: Callable[[Sequence[Tile]], None]) -> type["Streets"]:
        """The kind for one window. Both functions are called in the map's thread."""
        return type(cls.__name__, (cls,), {"held": staticmethod(held), "want": staticmethod(want)})

    def __init__(self, scene: Scene) -> None:
        self._projection, self._region = scene.projection, scene.study.tables.region
        self.empty, self._edge = scene.projection.planar, scene.ground.region_edge

    @classmethod
    def sources(cls, scene: Scene) -> tuple[object, ...]:
        region = scene.study.tables.region
        return (cls.held(), *(() if region is None else region["geometry"]))

    def paint(self, frame: Frame) -> None:
        mesh, kind = mesh_for(frame.viewport, self._projection), type(self)
        tiles = mesh.tiles() if mesh else []
        kind.want(list(dict.fromkeys(map(wrapped, tiles))))
        if mesh and tiles and (held := kind.held()):
            _bend(frame.painter, mesh, *_mosaic(tiles, held, frame.colours.dark))
            if self._region is not None:  # The tiles have hidden its outline.
                outline = Shapes(self._projection.geometry(np.asarray(self._region["geometry"])))
                frame.stroke(outline.path(frame.viewport), self._edge)


def _mosaic(tiles: list[Tile], held: Held, dark: bool) -> tuple[QImage, np.ndarray]:
    """The tiles as one picture, and the column and row of its top left."""
    places = np.array(tiles)[:, 1:]
    origin = places.min(axis=0)
    width, height = (np.ptp(places, axis=0) + 1) * TILE_PIXELS
    mosaic = blank_image(width, height, 1.0)
    with QPainter(mosaic) as painter:
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        for tile, (left, top) in zip(tiles, ((places - origin) * TILE_PIXELS).tolist(), strict=True):
            zoom, column, row = wrapped(tile)
            for up in range(min(zoom, _LEVELS_BORROWED) + 1):
                if data := held.get((zoom - up, column >> up, row >> up)):
                    image, side = _toned(data, dark), TILE_PIXELS / 2**up
                    piece = QRectF(column % 2**up * side, row % 2**up * side, side, side)
                    painter.drawImage(QRectF(left, top, TILE_PIXELS, TILE_PIXELS), image, piece)
                    break
    return mosaic, origin


@lru_cache(maxsize=128)
def _toned(data: bytes, dark: bool) -> QImage:
    image = QImage.fromData(data)
    if image.isNull():
        return image
    image = image.smoothScaled(TILE_PIXELS, TILE_PIXELS).convertToFormat(QImage.Format.Format_RGBA8888)
    colour = np.frombuffer(image.bits(), np.uint8).reshape(-1, 4)[:, :3]
    grey = colour.mean(axis=1, keepdims=True, dtype=np.float32)
    lightness = 24 + 0.7 * (255 - grey) if dark else 50 + grey * (205 / 255)
    colour[:] = np.clip(lightness + 0.45 * (colour - grey), 0, 255)
    return image


def _bend(painter: QPainter, mesh: Mesh, mosaic: QImage, origin: np.ndarray) -> None:
    painter.save()
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
    painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
    outline, bend = QPolygonF(QRectF(0, 0, CELL, CELL)).mid(0, 4), QTransform()
    for (x, y), corners in zip(
        mesh.squares.tolist(), ((mesh.corners - origin) * TILE_PIXELS).tolist(), strict=True
    ):
        if QTransform.quadToQuad(QPolygonF([QPointF(*at) for at in corners]), QPolygonF(outline), bend):
            painter.resetTransform()
            painter.setClipRect(QRect(x, y, CELL, CELL))
            painter.setTransform(bend * QTransform.fromTranslate(x, y))
            painter.drawImage(0, 0, mosaic)
    painter.restore()
