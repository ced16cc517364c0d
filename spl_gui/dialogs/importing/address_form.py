"""Which columns hold the address, and in which country it is."""

from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFormLayout, QWidget

from spl_engine.files.reading.layout.spellings import ADDRESS_FIELDS
from spl_engine.files.reading.positions.addresses import address_columns
from spl_engine.files.reading.reading import Reading
from spl_engine.geo.gazetteer.countries import country_named, country_titles
from spl_gui.forms.editors import Choice
from spl_gui.widgets import Fold, boxed, column, label

_MOST_OFFERED = 500
_INVITATION = "No coordinates? Choose a column of postcodes or of towns, and the rows are placed from that."


class AddressForm(QWidget):
    answered = Signal(str, str)

    def __init__(self) -> None:
        super().__init__()
        self.boxes: dict[str, Choice] = {}  # By the layer's key that each answers.
        self.invitation = label(_INVITATION, wrap=True)
        form = QFormLayout(
            verticalSpacing=4, fieldGrowthPolicy=QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow
        )
        form.setContentsMargins(0, 0, 0, 0)
        titles = {f"columns.{field}": field.capitalize() for field in ADDRESS_FIELDS}
        for key, title in (titles | {"country": "All are in"}).items():
            box = self.boxes[key] = Choice()
            box.setAccessibleName(f"Column of the {title.lower()}" if key in titles else "Country")
            box.activated.connect(partial(self._chosen, key))
            form.addRow(label(title), box)
        self._country_title = form.labelForField(self.boxes["country"])
        self._current: dict[str, str] = {}
        self.fold = Fold("Address columns", lambda: boxed(form), opened=True)
        self.setLayout(column(self.invitation, self.fold, spacing=4))

    def show_reading(self, reading: Reading) -> None:
        columns, titles = address_columns(reading), country_titles()
        sheet = reading.whole or reading.sheet
        names = {name: " ".join(name.split()) for name in list(sheet.columns)[:_MOST_OFFERED]}
        self._current = {f"columns.{field}": columns.get(field, "") for field in ADDRESS_FIELDS}
        for key, name in self._current.items():
            self.boxes[key].offer({"": "–", **names}, name)
        of_study = titles.get(country_named(reading.context.country or "") or "")
        self._current["country"] = country_named(reading.source.country or "") or ""
        unset = f"The study's: {of_study}" if of_study else "As the addresses show"
        self.boxes["country"].offer({"": unset, **titles}, self._current["country"])
        self._country_title.setProperty("text", "The rest in" if "country" in columns else "All are in")
        self.invitation.setVisible(not columns.keys() & {"postcode", "town"})

    def _chosen(self, key: str, place: int) -> None:
        if (value := self.boxes[key].itemData(place)) != self._current[key]:
            self.answered.emit(key, value)
