"""Fetches tiles without ever waiting for one, within OpenStreetMap's tile policy."""

import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QBuffer, QByteArray, QDateTime, QIODevice, QObject, Signal
from PySide6.QtGui import QImageReader
from PySide6.QtNetwork import (
    QNetworkAccessManager,
    QNetworkCacheMetaData,
    QNetworkDiskCache,
    QNetworkReply,
    QNetworkRequest,
)

from spl_engine import __version__
from spl_gui.map.streets.address import Tile, url_of

USER_AGENT = f"SPL-Planner/{__version__} (desktop program for service parts planning)"
AT_ONCE = 2
PATIENCE_MS = 15_000
_REST_SECONDS = 60
_FAILURES_BEFORE_REST = 4
_KEPT_DAYS = 7
_DISK_BYTES, _MOST_HELD = 200 * 2**20, 600
_LARGEST_BYTES, _LARGEST_SIDE = 4 * 2**20, 1024


class _Cache(QNetworkDiskCache):
    def prepare(self, known: QNetworkCacheMetaData) -> QIODevice:
        if not known.expirationDate().isValid():  # The server's own word on it stands.
            known.setExpirationDate(QDateTime.currentDateTimeUtc().addDays(_KEPT_DAYS))
        return super().prepare(known)


class TileStore(QObject):
    """The tiles of one address. `held` is replaced, never changed, so the map's thread may read it."""

    arrived = Signal()
    troubled = Signal(str)

    def __init__(self, address: str, folder: Path, parent: QObject) -> None:
        super().__init__(parent)
        self.address, self.held = address, dict[Tile, bytes]()
        self._waiting: list[Tile] = []
        self._wanted: set[Tile] = set()
        self._fetching: dict[Tile, QNetworkReply] = {}
        self._failed_at: dict[Tile, float] = {}
        self._failures, self._rest_until = 0, 0.0
        self._network, self._cache = QNetworkAccessManager(self), _Cache(self)
        self._cache.setCacheDirectory(str(folder))
        self._cache.setMaximumCacheSize(_DISK_BYTES)
        self._network.setCache(self._cache)

    @property
    def idle(self) -> bool:
        return not (self._waiting or self._fetching)

    def want(self, tiles: Sequence[Tile]) -> None:
        """Those now in view. Any that were wanted before, and not yet asked for, are forgotten."""
        now = time.monotonic()
        self._failed_at = {tile: at for tile, at in self._failed_at.items() if now < at + _REST_SECONDS}
        known = {*self.held, *self._fetching, *self._failed_at}
        self._waiting = [tile for tile in tiles if tile not in known]
        self._wanted = set(tiles)
        self._fetch_more()

    def close(self) -> None:
        self._waiting, fetching, self._fetching = [], self._fetching, {}
        for reply in fetching.values():
            reply.abort()

    def _fetch_more(self) -> None:
        while self._waiting and len(self._fetching) < AT_ONCE:
            tile = self._waiting.pop(0)
            if time.monotonic() < self._rest_until:
                self._take(tile, self._stored(tile))
                continue
            request = QNetworkRequest(url_of(self.address, tile))
            request.setHeader(QNetworkRequest.KnownHeaders.UserAgentHeader, USER_AGENT)
            request.setTransferTimeout(PATIENCE_MS)
            reply = self._fetching[tile] = self._network.get(request)
            reply.finished.connect(partial(self._finish, tile))
            reply.downloadProgress.connect(partial(self._limit, tile))

    def _limit(self, tile: Tile, received: int, total: int) -> None:
        if max(received, total) > _LARGEST_BYTES and tile in self._fetching:
            self._fetching[tile].abort()

    def _finish(self, tile: Tile) -> None:
        if (reply := self._fetching.pop(tile, None)) is None:
            return
        reply.deleteLater()
        answered = reply.error() == QNetworkReply.NetworkError.NoError
        if self._take(tile, reply.readAll() if answered else self._stored(tile)) and answered:
            self._failures = 0
        else:
            if answered:  # Such as a hotel's sign-in page, which must not be kept for a week.
                self._cache.remove(url_of(self.address, tile))
            self._count_failure(reply.attribute(QNetworkRequest.Attribute.HttpStatusCodeAttribute))
        self._fetch_more()

    def _count_failure(self, status: int | None) -> None:
        self._failures += 1
        refused = status in (401, 403, 418, 429)
        if self._failures == 1:
            cause = "doesn't answer"
            if status:
                cause = (
                    f"refuses us (HTTP {status})"
                    if refused
                    else f"has no picture for this view (HTTP {status})"
                )
            self.troubled.emit(f"The street map's server {cause}. See View > Street map address.")
        if refused or (self._failures >= _FAILURES_BEFORE_REST and status != 404):
            self._failures, self._rest_until = 0, time.monotonic() + _REST_SECONDS

    def _stored(self, tile: Tile) -> QByteArray:
        """A tile that is out of date is better than none."""
        device = self._cache.data(url_of(self.address, tile))
        if device is None:
            return QByteArray()
        device.deleteLater()
        return device.readAll()

    def _take(self, tile: Tile, data: QByteArray) -> bool:
        if not _is_tile(data):
            self._failed_at[tile] = time.monotonic()
            return False
        held = self.held | {tile: bytes(data.data())}
        if len(held) > _MOST_HELD:
            del held[next(old for old in held if old not in self._wanted)]
        self.held = held
        self.arrived.emit()
        return True


def _is_tile(data: QByteArray) -> bool:
    buffer = QBuffer()
    buffer.setData(data)
    reader = QImageReader(buffer)
    known = bytes(reader.format().data()) in (b"png", b"jpeg", b"webp")
    return known and 0 < reader.size().width() == reader.size().height() <= _LARGEST_SIDE
