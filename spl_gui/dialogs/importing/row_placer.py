"""The chosen row's address, and the ways to put it somewhere else."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from spl_engine.files.reading.positions.address_search import answered_as
from spl_engine.files.reading.positions.addresses import address_of
from spl_engine.files.reading.reading import Reading
from spl_gui.forms.editors import Choice
from spl_gui.widgets import button, column, label, restyle, row, rule

_CLICK = "Click on the map where it is. Scroll to zoom, and drag to move."


class RowPlacer(QWidget):
    """An answer holds for every row that has the same address."""

    answered = Signal(str, str)
    aiming_changed = Signal(bool)

    def __init__(self) -> None:
        super().__init__()
        self.is_aiming, self._key, self._reason = False, "", ""
        self.title, self.words = label(role="strong", wrap=True), label(role="muted", wrap=True)
        self.places = Choice()
        self.places.setAccessibleName("Where it is")
        self.places.activated.connect(self._chosen)
        self._aim = button("", lambda: self.aim(not self.is_aiming))
        self._undo = button(
            "Undo", lambda: self.answered.emit(self._key, ""), hint="Place it by its address again"
        )
        buttons = row(self._aim, self._undo, None)
        self.setLayout(column(self.title, self.words, self.places, buttons, rule(), spacing=6))
        self.show_row(None, None)

    def show_row(self, reading: Reading | None, number: int | None, is_placed: bool = True) -> None:
        address = address_of(reading, number) if reading and number is not None else ""
        self.setVisible(bool(address))
        if reading is None or not address:
            self.aim(False)
            return
        asked = (each.question for each in reading.problems if each.row == number)
        question, given = next(filter(None, asked), None), answered_as(reading, address)
        self._key = f"placed.{given or address}"
        self._reason = question.text if question else "You placed it." if given else ""
        self.title.setText(f"Row {number}: {address}")
        self.places.offer({"": "Choose where it is…", **(question.titles if question else {})}, "")
        self.places.setVisible(self.places.count() > 1)
        self._undo.setVisible(given is not None)
        self.aim(not is_placed)

    def aim(self, is_aiming: bool) -> None:
        """While it aims, a click on the map places the row."""
        self.is_aiming = is_aiming
        self.words.setText(f"{self._reason} {_CLICK * is_aiming}".strip())
        self.words.setVisible(bool(self.words.text()))
        restyle(self.words, role="" if is_aiming else "muted")
        self._aim.setText("Cancel the click" if is_aiming else "Place it by a click")
        self.aiming_changed.emit(is_aiming)

    def _chosen(self) -> None:
        if position := self.places.currentData():
            self.answered.emit(self._key, position)

    def place_at(self, x: float, y: float) -> None:
        self.aim(False)
        self.answered.emit(self._key, f"{y:.4f}, {x:.4f}")
