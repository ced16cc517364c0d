"""Follows the street map's checkbox: asks for an address the first time, fetches, and gives credit."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer

from spl_gui.map.canvas import MapCanvas
from spl_gui.map.streets.address import CREDIT, AddressDialog, Tile, fault_of
from spl_gui.map.streets.layer import Held, Streets

if TYPE_CHECKING:
    from spl_gui.map.streets.store import TileStore

ADDRESS_KEY, CREDIT_KEY = "streets/address", "streets/credit"
_GATHER_MS = 120
_NO_TILES: Held = {}


class StreetSwitch(QObject):
    def __init__(self, canvas: MapCanvas) -> None:
        super().__init__(canvas)
        self.store: TileStore | None = None
        self._canvas, self._preferences = canvas, canvas.workspace.preferences
        self._credit = ""
        self._gather = QTimer(self, singleShot=True, interval=_GATHER_MS)
        self._gather.timeout.connect(self._canvas.redraw)
        call_soon = canvas.workspace.jobs.call_soon
        self._canvas.add_layer(
            Streets.fed_by(self._held, lambda tiles: call_soon(partial(self._want, tiles)))
        )
        self._canvas.drawn.connect(self._follow)

    @property
    def _is_on(self) -> bool:
        return self._canvas.is_on(Streets.key) and not self._canvas.projection.planar

    def ask(self) -> None:
        stored = self._preferences
        dialog = AddressDialog(
            self._canvas.window(), stored.get(ADDRESS_KEY, ""), stored.get(CREDIT_KEY, CREDIT)
        )

        def chosen() -> None:
            stored.set(ADDRESS_KEY, dialog.address.text().strip())
            stored.set(CREDIT_KEY, dialog.credit.text().strip() or CREDIT)
            self.close()
            self._canvas.switch(Streets.key, True)

        dialog.accepted.connect(chosen)
        dialog.finished.connect(dialog.deleteLater)
        dialog.open()

    def _held(self) -> Held:
        store = self.store
        return _NO_TILES if store is None else store.held

    def _follow(self) -> None:
        if self._is_on and fault_of(self._preferences.get(ADDRESS_KEY, "")):
            self._canvas.switch(Streets.key, False)  # No server hears of us until the user has named it.
            self.ask()
        if not self._is_on:
            self.close()
        credit = self._preferences.get(CREDIT_KEY, CREDIT) if self._is_on else ""
        if credit != self._credit:
            others = [each for each in self._canvas.credits if each != self._credit]
            self._canvas.credits, self._credit = [*others, credit] if credit else others, credit

    def _want(self, tiles: Sequence[Tile]) -> None:
        address = self._preferences.get(ADDRESS_KEY, "")
        if not self._is_on or fault_of(address):
            return
        if self.store is None:
            from spl_gui.map.streets.store import TileStore

            self.store = TileStore(address, self._preferences.cache / "tiles", self)
            self.store.arrived.connect(lambda: self._gather.isActive() or self._gather.start())
            self.store.troubled.connect(self._canvas.workspace.said)
            self._canvas.redraw()
        self.store.want(tiles)

    def close(self) -> None:
        self._gather.stop()
        if self.store is not None:
            self.store.close()
            self.store.deleteLater()
            self.store = None
