"""Choose a country of the base map, and see the study that it would give."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QCheckBox, QComboBox, QDialogButtonBox

from spl_engine.files.reading.stand_ins import country_study
from spl_engine.geo import basemap
from spl_engine.study.study import Study
from spl_engine.views.text import folded
from spl_gui.dialogs.choosing import ChoiceDialog
from spl_gui.map.sketch import Sketch, SketchView
from spl_gui.state import files
from spl_gui.widgets import boxed, button, column, label, row
from spl_gui.window import MainWindow

_WORDS = "Its largest towns stand in for your customers and sites, until you import your own."
_CANDIDATES = {"towns": "In large towns", "lattice": "On a hexagon lattice"}


class NewStudyDialog(ChoiceDialog):
    def __init__(self, window: MainWindow) -> None:
        self.map = SketchView(window.workspace.jobs)
        self.map.setMinimumWidth(440)
        self.candidates = QComboBox()
        self.candidates.setAccessibleName("Candidate sites")
        for key, title in _CANDIDATES.items():
            self.candidates.addItem(title, key)
        self.far_off = QCheckBox("With far-off territories")
        options = row(label("Candidate sites"), self.candidates, None, self.far_off)
        countries = sorted(basemap.country_names(), key=folded)
        super().__init__(window, "New study", _WORDS, countries, "Create", boxed(column(self.map, options)))
        self._studies = window.studies
        self.box.setPlaceholderText("Type a country")
        own = button(
            "Use my own polygon…", self._import_polygon, hint="From a shapefile, GeoJSON, KML or GeoPackage"
        )
        self.buttons.addButton(own, QDialogButtonBox.ButtonRole.ResetRole)
        for changed in (self.list.currentRowChanged, self.candidates.activated, self.far_off.clicked):
            changed.connect(self._preview)
        self.accepted.connect(self._create)
        self.resize(760, 500)
        self._preview()

    def _maker(self) -> Callable[[], Study] | None:
        if self.list.currentRow() < 0:
            return None
        name, far_off = self.list.currentItem().text(), self.far_off.isChecked()
        return partial(country_study, name, self.candidates.currentData(), far_off=far_off)

    def _preview(self) -> None:
        make = self._maker()
        self.map.show_sketch(
            make and (lambda: Sketch.of(make(), towns=8)), "" if make else "No country has that name."
        )

    def _create(self) -> None:
        if make := self._maker():
            self._studies.load("Making the study", lambda: files.Loaded(make()), self.deleteLater, self.open)

    def _import_polygon(self) -> None:
        self.reject()
        self._studies.import_files(layer="region", fresh=True)


def ask_for_study(window: MainWindow) -> None:
    dialog = NewStudyDialog(window)
    dialog.rejected.connect(dialog.deleteLater)
    dialog.open()
