"""The settings that the picked files suggest, each open to correction before the import."""

from dataclasses import replace

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QLineEdit, QWidget

from spl_engine.errors import InputError
from spl_engine.files.reading.drafts import Review
from spl_engine.files.reading.proposals import Proposals
from spl_engine.study.study import Study
from spl_gui.forms.typed import number_text, typed_number
from spl_gui.widgets import clear, column, label, no_mnemonic, row, rule, tip

_LONGEST_NAME = 240  # In pixels.
_CENTRAL, _TRANSIT, _CURRENCY = "central", "transit", "currency"


class ProposedSettings(QWidget):
    edited = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.boxes: dict[str, QLineEdit] = {}  # A class's is under `classes.NAME`.
        self.central = QCheckBox()
        self._offered, self._typed = Proposals(), dict[str, str]()
        self._lines = column(spacing=6, margins=(12, 8, 12, 8))
        self.setLayout(column(rule(), self._lines, spacing=0))
        self.hide()

    def show_review(self, review: Review) -> None:
        """What the user has typed outlasts a new reading."""
        offered = review.proposals if review.study is not None else Proposals()
        self.setVisible(offered != Proposals())
        if offered == self._offered:
            return
        self._offered, self.boxes = offered, {}
        clear(self._lines)
        first: list[QWidget] = []
        if offered.central is not None and review.study is not None:
            first += self._central_boxes(review.study)
        if offered.currency:
            first += [label("Currency"), self._box(_CURRENCY, "Currency", offered.currency)]
        windows = self._window_boxes()
        fit_on_one = (
            sum(min(each.sizeHint().width(), each.maximumWidth()) + 8 for each in first + windows)
            < self.window().width() - 60
        )
        for items in [[*first, _gap(), *windows]] if first and fit_on_one else [first, windows]:
            if items:
                self._lines.addLayout(row(*items, None, spacing=8))

    def _central_boxes(self, study: Study) -> list[QWidget]:
        offered = self._offered
        site = study.sites[study.sites["id"] == offered.central].iloc[0]
        name = self.fontMetrics().elidedText(
            site["name"] or site["id"], Qt.TextElideMode.ElideRight, _LONGEST_NAME
        )
        self.central = QCheckBox(no_mnemonic(f'"{name}" is the central warehouse'))
        self.central.setToolTip(tip("It refills the depots, in a plan of the whole network."))
        self.central.setChecked(self._typed.get(_CENTRAL) != "no")
        self.central.toggled.connect(lambda on: self._remember(_CENTRAL, "yes" if on else "no"))
        if offered.transit_days is None:
            return [self.central, _gap()]
        days = self._box(_TRANSIT, "Days to the depots", number_text(offered.transit_days))
        days.setEnabled(self.central.isChecked())
        self.central.toggled.connect(days.setEnabled)
        return [self.central, label("Days to the depots"), days, _gap()]

    def _window_boxes(self) -> list[QWidget]:
        items: list[QWidget] = []
        for name, hours in self._offered.windows.items():
            box = self._box(
                f"classes.{name}", f"Delivery window of {name}", number_text(hours) if hours else ""
            )
            box.setToolTip(tip("The longest trip to this class, in hours. Left empty, it is the model's."))
            items += [
                label(self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideRight, 90), "strong"),
                box,
            ]
        return [label("Delivery windows (h):"), *items] if items else []

    def _box(self, key: str, title: str, text: str) -> QLineEdit:
        box = self.boxes[key] = QLineEdit(self._typed.get(key, text))
        box.setAccessibleName(title)
        box.setFixedWidth(48)
        box.textChanged.connect(lambda typed: self._remember(key, typed))
        return box

    def _remember(self, key: str, typed: str) -> None:
        self._typed[key] = typed
        self.edited.emit()

    def applied_to(self, study: Study) -> Study:
        """Raises `InputError` for an entry that is wrong."""
        offered = self._offered
        chosen = replace(
            offered,
            currency=self.boxes[_CURRENCY].text().strip() if offered.currency else None,
            windows={name: self._number(f"classes.{name}", above=True) for name in offered.windows},
            central=offered.central if offered.central is not None and self.central.isChecked() else None,
            transit_days=self._number(_TRANSIT) if _TRANSIT in self.boxes else None,
        )
        return chosen.applied_to(study)

    def _number(self, key: str, *, above: bool = False) -> float | None:
        box = self.boxes[key]
        try:
            number = typed_number(box.text().strip())
            if number is not None and (number < 0 or (above and not number)):
                raise InputError(f"It must be {'above 0' if above else '0 or more'}.")
        except InputError as error:
            box.setFocus()
            box.selectAll()
            raise InputError(f"{box.accessibleName()}: {error}") from None
        return number


def _gap() -> QWidget:
    gap = QWidget()
    gap.setFixedWidth(12)
    return gap
