"""The box that finds a customer, a site or a town."""

from functools import partial

import numpy as np
from PySide6.QtCore import QModelIndex, QStringListModel
from PySide6.QtWidgets import QCompleter, QLineEdit

from spl_engine.editing.finding import Finder, Found
from spl_gui import theme
from spl_gui.map.canvas import MapCanvas
from spl_gui.state.records import Pick


class SearchBox(QLineEdit):
    def __init__(self, canvas: MapCanvas) -> None:
        super().__init__(canvas)
        self._canvas, self._workspace = canvas, canvas.workspace
        self.found: list[Found] = []
        self._finder: Finder | None = None
        self._lane = self._workspace.jobs.lane("search")
        self._names = QStringListModel(self)
        self._list = QCompleter(self._names, self)
        self._list.setCompletionMode(QCompleter.CompletionMode.UnfilteredPopupCompletion)
        self._list.setMaxVisibleItems(12)
        self._list.setWidget(self)
        self._list.activated[QModelIndex].connect(lambda index: self._go(self.found, index.row()))  # type: ignore[index]
        self.setPlaceholderText("Find a customer, site or town")
        self.setAccessibleName(self.placeholderText())
        self.addAction(theme.icon("search"), QLineEdit.ActionPosition.LeadingPosition)
        self.setFixedSize(216, 28)
        self.textEdited.connect(lambda: self._search(go=False))
        self.returnPressed.connect(lambda: self._search(go=True))
        self._workspace.opened.connect(self._lane.cancel)

    def _search(self, go: bool) -> None:
        view = self._workspace.display.view
        if view is not None and self.text().strip():
            if self._finder is None or self._finder.study.tables is not view.study.tables:
                self._finder = Finder(view.study)
            self._lane.submit(partial(self._finder.find, self.text()), self._go if go else self._offer)
        else:
            self._offer([])

    def _offer(self, found: list[Found]) -> None:
        self.found = found
        lines = [f"{each.name}  ·  {each.kind}" for each in found]
        places = [
            f" at {abs(each.x):.0f}° {'EW'[int(each.x < 0)]}, {abs(each.y):.0f}° {'NS'[int(each.y < 0)]}"
            for each in found
        ]
        self._names.setStringList(
            [line + place * (lines.count(line) > 1) for line, place in zip(lines, places, strict=True)]
        )
        if found and self.text():
            self._list.complete()
        elif popup := self._list.popup():
            popup.hide()

    def _go(self, found: list[Found], place: int = 0) -> None:
        if not 0 <= place < len(found):
            self._workspace.said.emit(f'No customer, site or town is called "{self.text()}".')
            return
        chosen = found[place]
        self.clear()
        self._offer([])
        self._workspace.select([Pick(chosen.kind, chosen.id)] if chosen.kind != "town" else ())
        x, y = self._canvas.projection.forward(chosen.x, chosen.y)
        if chosen.kind == "town":
            self._canvas.highlights.mark_town(chosen.name, np.array([x, y], dtype=float))
        self._canvas.reveal(float(x), float(y), close=True)
        self._canvas.setFocus()
