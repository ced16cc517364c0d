"""Where the picked files lie, on a small map, and what the reader noted of them."""

import re
from collections.abc import Collection

import numpy as np
from PySide6.QtCore import QPointF, Qt, Signal
from PySide6.QtWidgets import QWidget

from spl_engine.files.reading.drafts import Review
from spl_engine.files.reading.reading import Reading
from spl_engine.study.settings import PLANAR
from spl_engine.study.study import Study
from spl_engine.study.warning_notes import WARNING
from spl_gui.dialogs.importing.words import reworded
from spl_gui.map.sketch import Piece, Sketch, SketchView
from spl_gui.state.jobs import Jobs
from spl_gui.widgets import clear, column, label, restyle, scrolling

_SAYS_NOTHING = re.compile(r'Read "(.+)" as \1\.', re.IGNORECASE)


class Placing(QWidget):
    row_clicked = Signal(int)  # By its number in the file.
    answered = Signal(str, str)  # A key of the layer, and its value.

    def __init__(self, jobs: Jobs) -> None:
        super().__init__()
        self.map, self.notes = SketchView(jobs), list[str]()
        self.map.setFixedHeight(250)
        self.map.clicked.connect(self._clicked)
        self._xy, self._numbers = np.empty((0, 2)), np.empty(0, dtype=int)
        self._list = column(spacing=7, margins=(10, 9, 10, 9))
        self.setLayout(column(self.map, scrolling(self._list), spacing=0))
        self.setFixedWidth(290)

    def show_reading(
        self, shown: Reading | None, review: Review, study: Study | None, told: Collection[str]
    ) -> None:
        """The notes that are `told` elsewhere are left out."""
        readings = [draft.reading for draft in review.drafts if draft.reading]
        placed = {each: places for each in readings if (places := _places(each)) is not None}
        planar = any(each.crs == PLANAR for each in placed)
        pieces = [
            Piece(each.table, places, faint=shown in placed and each is not shown)
            for each, places in placed.items()
            if (each.crs == PLANAR) == planar
        ]
        around = review.study if review.is_new else study
        if around is not None and (not pieces or around.planar == planar):
            kept = {"customers": around.customer_xy, "sites": around.site_xy}
            replaced, planar = {each.table for each in readings}, around.planar
            pieces += [Piece(table, xy, faint=True) for table, xy in kept.items() if table not in replaced]
        unplaced = shown is not None and shown.error is not None and shown not in placed
        sketch = (
            Sketch(pieces, planar, towns=6) if pieces and not (unplaced and shown and shown.middle) else None
        )
        self.map.show_sketch(
            (lambda: sketch) if sketch else None, "" if sketch else "No positions to show yet."
        )
        points = placed.get(shown) if shown else None
        if shown is not None and points is not None and points.ndim == 2:
            self._xy, self._numbers = points, shown.sheet.rows
        else:
            self._xy, self._numbers = np.empty((0, 2)), np.empty(0, dtype=int)
        self._show_notes(shown, review, study, told)

    def ring(self, number: int) -> None:
        rows = np.flatnonzero(self._numbers == number)
        self.map.ring(self._xy[rows[0]] if len(rows) else None)

    def _clicked(self, at: QPointF) -> None:
        if (row := self.map.nearest(self._xy, at)) is not None:
            self.row_clicked.emit(int(self._numbers[row]))

    def _show_notes(
        self, shown: Reading | None, review: Review, study: Study | None, told: Collection[str]
    ) -> None:
        notes = (
            [note.removeprefix(f"{shown.label}: ") for note in shown.notes if note not in told]
            if shown
            else []
        )
        if study is not None and review.study is not None and not review.is_new:
            lost = study.tables.present().keys() - review.study.tables.present().keys()
            notes += [
                f"{WARNING}the study's {table.replace('_', ' ')} table will be taken out: its ids no longer match."
                for table in sorted(lost)
            ]
        notes = [note for note in map(reworded, notes) if not _SAYS_NOTHING.fullmatch(note)]
        self.notes = sorted(notes, key=lambda note: not note.startswith(WARNING))
        clear(self._list)
        for note in self.notes:
            text = note.removeprefix(WARNING)
            line = label(text if text == note else text[0].upper() + text[1:], "muted", wrap=True)
            line.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            if text != note:
                restyle(line, role="chip", tone="warning")
            self._list.addWidget(line)
        self._list.addStretch(1)


def _places(reading: Reading) -> np.ndarray | None:
    values = reading.values
    return np.column_stack([values["x"], values["y"]]) if "x" in values else values.get("geometry")
