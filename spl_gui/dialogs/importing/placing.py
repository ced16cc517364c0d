"""Where the picked files lie, on a small map, and what the reader noted of them."""

import re
from collections.abc import Collection

import numpy as np
from PySide6.QtCore import QPointF, Qt, Signal
from PySide6.QtWidgets import QWidget

from spl_engine.files.reading.drafts import Review
from spl_engine.files.reading.positions.address_points import BY_COORDINATES, PLACED_BY, lacks_any_position
from spl_engine.files.reading.reading import Reading
from spl_engine.study.settings import PLANAR
from spl_engine.study.study import Study
from spl_engine.study.warning_notes import WARNING
from spl_gui.dialogs.importing.row_placer import RowPlacer
from spl_gui.dialogs.importing.words import reworded
from spl_gui.map.sketch import DOUBTFUL, Piece, Sketch
from spl_gui.map.zooming_sketch import ZoomingSketch
from spl_gui.state.jobs import Jobs
from spl_gui.widgets import clear, column, label, restyle, scrolling

_SAYS_NOTHING = re.compile(r'Read "(.+)" as \1\.', re.IGNORECASE)
_INVITATION = "No coordinates? Choose the column of the postcode or the town on the left, and that will do."
_WORLD = np.array([[-125.0, -35.0], [-60.0, 10.0], [0.0, 65.0], [75.0, 10.0], [150.0, -35.0]])


class Placing(QWidget):
    row_clicked = Signal(int)  # By its number in the file.
    answered = Signal(str, str)  # A key of the layer, and its value.

    def __init__(self, jobs: Jobs) -> None:
        super().__init__()
        self.map, self.notes = ZoomingSketch(jobs), list[str]()
        self.map.setFixedHeight(250)
        self.map.clicked.connect(self._clicked)
        self._xy, self._numbers = np.empty((0, 2)), np.empty(0, dtype=int)
        self._shown: Reading | None = None
        self._chosen: int | None = None
        self.placer, self.invitation = RowPlacer(), label(_INVITATION, wrap=True)
        self.placer.answered.connect(self.answered)
        self.placer.aiming_changed.connect(self._show_aim)
        self._list = column(spacing=7)
        beneath = column(self.placer, self.invitation, self._list, spacing=7, margins=(10, 9, 10, 9))
        self._beneath = scrolling(beneath)
        self.setLayout(column(self.map, self._beneath, spacing=0))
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
        points = placed.get(shown) if shown else None
        if shown is not None and points is not None and points.ndim == 2:
            self._xy, self._numbers = points, shown.sheet.rows
        else:
            self._xy, self._numbers = np.empty((0, 2)), np.empty(0, dtype=int)
        open_rows = [each.row for each in shown.problems if each.question] if shown else []
        if (doubtful := np.isin(self._numbers, open_rows)).any():
            pieces.append(Piece(DOUBTFUL, self._xy[doubtful]))
        sketch = None
        if pieces and not (unplaced and shown and shown.middle):
            sketch = Sketch(pieces, planar, towns=6, borders=True)
        elif open_rows:  # No row is placed yet, and the first needs a map to click on.
            sketch = Sketch([], towns=6, around=_WORLD)
        self.map.show_sketch(
            (lambda: sketch) if sketch else None, "" if sketch else "No positions to show yet."
        )
        self._show_notes(shown, review, study, told)
        self._show_addresses(shown, open_rows)

    def ring(self, number: int) -> None:
        """The row that the user chose."""
        rows, shown = np.flatnonzero(self._numbers == number), self._shown
        self.map.ring(self._xy[rows[0]] if len(rows) else None)
        self._chosen = number
        if shown is not None and len(rows):
            is_by_address = PLACED_BY in shown.values and shown.values[PLACED_BY][rows[0]] != BY_COORDINATES
        else:
            is_by_address = shown is not None and any(
                each.question for each in shown.problems if each.row == number
            )
        self.placer.show_row(shown if is_by_address else None, number, is_placed=bool(len(rows)))
        if is_by_address:
            self._beneath.verticalScrollBar().setValue(0)

    def _show_addresses(self, shown: Reading | None, open_rows: list[int]) -> None:
        """After an answer, its row stays chosen, unless another one stops the import."""
        before, self._shown = self._shown, shown
        is_same = bool(before and shown and before.whole is shown.whole)
        if not is_same or (before and shown and before.source.placed == shown.source.placed):
            self.map.fit()
        self.invitation.setVisible(shown is not None and lacks_any_position(shown))
        chosen, self._chosen = self._chosen if is_same else None, None
        was_placing = not self.placer.isHidden() and chosen is not None
        self.placer.show_row(None, None)
        blocked = [each.row for each in shown.problems if each.question and each.blocks] if shown else []
        if numbers := [*blocked, *[chosen] * was_placing, *open_rows]:
            self.row_clicked.emit(numbers[0])

    def _show_aim(self, is_aiming: bool) -> None:
        self.map.setCursor(Qt.CursorShape.CrossCursor if is_aiming else Qt.CursorShape.ArrowCursor)

    def _clicked(self, at: QPointF) -> None:
        if self.placer.is_aiming:
            if (position := self.map.position_at(at)) is not None:
                self.placer.place_at(*position)
        elif (row := self.map.nearest(self._xy, at)) is not None:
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
