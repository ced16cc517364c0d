"""What was guessed of a file, with a box to correct each guess."""

import re
from collections.abc import Callable, Mapping
from functools import partial

from PySide6.QtCore import QStringListModel, Qt, Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QCompleter, QFormLayout, QWidget

from spl_engine.files.reading.doubts import answer_to
from spl_engine.files.reading.drafts import Draft
from spl_engine.files.reading.figures.units import usual_units
from spl_engine.files.reading.formats.encodings import COMMON
from spl_engine.files.reading.lanes.lane_forms import LANE_FIGURES
from spl_engine.files.reading.layout.spellings import ADDRESS_FIELDS, FIELDS, PLAN_TABLE, POSITION_FIELDS
from spl_engine.files.reading.positions.addresses import address_columns
from spl_engine.files.reading.positions.coordinates import WGS84
from spl_engine.files.reading.positions.crs_search import crs_titles
from spl_engine.files.reading.problems import Question
from spl_engine.files.reading.reading import Reading
from spl_engine.geo.gazetteer.countries import country_named, country_titles
from spl_engine.study.schema import describe
from spl_engine.study.settings import PLANAR, LayerSource
from spl_gui import theme
from spl_gui.dialogs.importing import words
from spl_gui.dialogs.table_titles import TABLE_TITLES
from spl_gui.forms.editors import Choice
from spl_gui.widgets import boxed, label, row, tip

_PLACED = ("customers", "sites", "region", "roads", "postcodes")
_ADDING = {"": "Replace the study's", "yes": "Are added to the study's"}
_AXIS_OF = {"x": "lon", "y": "lat"}
_MOST_OFFERED = 500
_UNIT_WIDTH = 122


class Answer(Choice):
    """Options are titles by value."""

    def __init__(
        self, options: Mapping[str, str], current: str | None, chosen: Callable[[str], object]
    ) -> None:
        super().__init__()
        self.offer(options, current)
        self.setToolTip(tip(self.currentText()))
        self.activated.connect(lambda: self.currentData() != current and chosen(self.currentData()))


class DraftForm(QWidget):
    changed = Signal(object)  # The corrected draft.

    def __init__(self) -> None:
        super().__init__()
        self.boxes: dict[str, QWidget] = {}  # By the key that a `Question` gives.
        self.marked: list[str] = []
        self._form = QFormLayout(self)
        self._form.setContentsMargins(0, 0, 0, 0)
        self._form.setVerticalSpacing(5)
        self._form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)

    def show_draft(self, draft: Draft, may_add: bool = False) -> None:
        """It `may_add` where the study that it goes into has its table already."""
        focused = next((key for key, box in self.boxes.items() if box.hasFocus()), None)
        self._clear()
        self._draft, reading = draft, draft.reading
        if draft.table != PLAN_TABLE:
            self._choice("table", "This file holds", TABLE_TITLES, draft.table)
        if may_add:
            self._choice("adds", "Its rows", _ADDING, "yes" * draft.adds)
        if reading is None:
            return
        if len(reading.layers) > 1:
            self._choice("layer", "Layer or sheet", {name: name for name in reading.layers}, reading.layer)
        questions = _open_questions(reading)
        asked = {_box_key(reading, question.key): question for question in questions}
        if _is_by_address(reading):
            countries = {"": "As the addresses show", **country_titles()}
            country = country_named(reading.source.country or "") or ""
            self._choice(
                "country", "Country", countries, None if _is_asked(reading, asked.get("country")) else country
            )
        elif reading.whole is not None and (draft.table in _PLACED or reading.gives_customers):
            self._add_system(reading)
        self._add_dialect(reading, asked)
        if reading.whole is not None:
            self._add_columns(reading, asked)
        # Any other question gets a box of its own, which stays so that its answer can be changed.
        earlier = {_box_key(reading, each.key): each for each in (*_answered_choices(reading), *draft.asked)}
        for key, question in (earlier | asked).items():
            if key not in self.boxes and (key in asked or not key.startswith("units.")):
                self._add_box_for(reading, key, question)
        for key in asked:
            colour = theme.colours().warning
            self.boxes[key].setStyleSheet(
                f"QComboBox {{ border: 2px solid {colour}; }} QCheckBox {{ color: {colour}; font-weight: 600; }}"
            )
        self.marked = list(asked)
        if focused in self.boxes:
            self.boxes[focused].setFocus()

    def _clear(self) -> None:
        self.boxes, self.marked = {}, []
        while self._form.rowCount():
            taken = self._form.takeRow(0)
            for item in (taken.labelItem, taken.fieldItem):
                if item is not None and (widget := item.widget()) is not None:
                    widget.hide()
                    widget.deleteLater()

    def _answer(self, key: str, value: object) -> None:
        self._draft = self._draft.corrected(key, value)
        self.changed.emit(self._draft)

    def _box(self, key: str, title: str, options: Mapping[str, str], current: str | None) -> Choice:
        box = self.boxes[key] = Answer(options, current, partial(self._answer, key))
        box.setAccessibleName(title)
        return box

    def _choice(
        self,
        key: str,
        title: str,
        options: Mapping[str, str],
        current: str | None,
        unit: Choice | None = None,
    ) -> None:
        box = self._box(key, title, options, current)
        self._form.addRow(label(title), box if unit is None else boxed(row(box, unit, spacing=4)))

    def _unit_box(self, reading: Reading, field: str, question: Question | None) -> Choice | None:
        names = [*(unit.name for unit in usual_units(field)), *(question.options if question else ())]
        if not names:
            return None
        current = words.unit_in_force(reading, field)
        options = {name: words.unit_title(name) for name in (*names, current) if name}
        if field in reading.source.units:
            options[""] = "As the file says"
        shown = None if _is_asked(reading, question) else current
        box = self._box(
            f"units.{field}", f"Unit of {words.field_title(reading.table, field)}", options, shown
        )
        box.setFixedWidth(_UNIT_WIDTH)
        return box

    def _add_box_for(self, reading: Reading, key: str, question: Question) -> None:
        given = None if key == "cells" or _is_asked(reading, question) else answer_to(reading, key)
        self._choice(key, words.key_title(reading.table, key), words.options_of(question), given)

    def _add_system(self, reading: Reading) -> None:
        current = reading.crs or reading.source.crs
        names = dict.fromkeys(filter(None, (current, *self._draft.likely_crs, WGS84, PLANAR)))
        options = {name: words.system_title(name) for name in names}
        if reading.source.crs:
            options[""] = "As the file says"
        box = self.boxes["crs"] = Answer(options, current, partial(self._answer, "crs"))
        box.setEditable(True)
        box.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        box.setCurrentIndex(box.findData(current))
        box.setAccessibleName("Coordinate system")
        typing = box.lineEdit()
        assert typing is not None
        typing.setPlaceholderText("Type its name or EPSG code")
        typing.setCursorPosition(0)
        known = QStringListModel(box)
        completer = QCompleter(known, box, filterMode=Qt.MatchFlag.MatchContains)
        completer.setCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
        typing.setCompleter(completer)
        typing.textEdited.connect(lambda: None if known.rowCount() else known.setStringList(crs_titles()))
        completer.activated.connect(lambda text: self._system_typed(box, text))
        typing.editingFinished.connect(lambda: self._system_typed(box, typing.text()))
        swap = self.boxes["swap_axes"] = QCheckBox("Swap x and y")
        swap.setChecked(bool(reading.source.swap_axes))
        swap.clicked.connect(lambda: self._answer("swap_axes", swap.isChecked()))
        self._form.addRow(label("Coordinate system"), swap)
        self._form.addRow(box)

    def _system_typed(self, box: Choice, text: str) -> None:
        if box is self.boxes.get("crs") and box.isVisible() and text.strip() and box.findText(text) < 0:
            code = re.search(r"EPSG:\d+(?=\)$)", text)
            name = code[0] if code else f"EPSG:{text.strip()}" if text.strip().isdigit() else text.strip()
            if name != self._draft.source.crs:
                self._answer("crs", name)

    def _add_dialect(self, reading: Reading, asked: Mapping[str, Question]) -> None:
        sheet, source = reading.whole, reading.source
        current = source.encoding or (sheet.encoding if sheet else None)
        if current or "encoding" in asked:
            names = filter(None, (*COMMON, current))
            self._choice(
                "encoding", "Encoding", {name: words.encoding_title(name) for name in names}, current
            )
        if sheet is not None and (sheet.holds == "rows" or source.decimal or "decimal" in asked):
            options = {"": "As the figures show", **words.DECIMAL_TITLES}
            self._choice("decimal", "Decimal mark", options, source.decimal or "")

    def _add_columns(self, reading: Reading, asked: Mapping[str, Question]) -> None:
        assert reading.whole is not None
        heading = label("Columns", "heading")
        heading.setContentsMargins(0, 8, 0, 0)
        self._form.addRow(heading)
        table, has_shapes = reading.table, reading.whole.holds != "rows"
        taken = {_AXIS_OF.get(field, field): name for field, name in reading.columns.items()}
        names = {name: " ".join(name.split()) for name in list(reading.whole.columns)[:_MOST_OFFERED]}
        position: list[str] = [field for field in ("lon", "lat", "position") if field in FIELDS[table]]
        others = [field for field in FIELDS[table] if field not in (*position, *_AXIS_OF)]
        address = list(ADDRESS_FIELDS) * (_has_points(reading) and not has_shapes)
        taken |= address_columns(reading) if address else {}
        if _is_by_address(reading):
            position, address = address, position
        if table == "installed_base":
            position *= reading.gives_customers
            others = [field for field in others if field != "name" or reading.gives_customers]
        if table == "history":
            unused = ("date", "quantity", "days") if reading.series else ("days",)
            others = [field for field in others if field in taken or field not in unused]
        if reading.matrix_of in LANE_FIGURES:
            figures = {field: words.field_title(table, field) for field in LANE_FIGURES}
            unit = self._unit_box(reading, reading.matrix_of, asked.get(f"units.{reading.matrix_of}"))
            self._choice(
                "cells",
                "The cells hold",
                figures,
                None if _is_asked(reading, asked.get("cells")) else reading.matrix_of,
                unit,
            )
            others = [field for field in others if field not in LANE_FIGURES]
        for field in (*others, *position) if has_shapes else (*others[:2], *position, *others[2:], *address):
            name = taken.get(field, "")
            none = "From the shapes" if has_shapes and field in position else "–"
            if reading.matrix_of and name and name not in names:
                name, none = "", "From the matrix"
            key, question = f"columns.{field}", asked.get(f"columns.{field}")
            options = {"": none, **names}
            # Such as "Jan to Dec", for the sum of several columns.
            for value, title in ({name: name} | (question.titles if question else {})).items():
                options.setdefault(value, title)
            unit = self._unit_box(reading, field, asked.get(f"units.{field}")) if field in taken else None
            shown = None if _is_asked(reading, question) else name
            self._choice(key, words.field_title(table, field), options, shown, unit)


def _has_points(reading: Reading) -> bool:
    return reading.table in ("customers", "sites") or reading.gives_customers


def _is_by_address(reading: Reading) -> bool:
    """Whether its rows have addresses, and no coordinates."""
    if reading.whole is None or reading.whole.holds != "rows" or not _has_points(reading):
        return False
    is_located = any(field in reading.columns for field in POSITION_FIELDS)
    return not is_located and bool(address_columns(reading).keys() & {"postcode", "town"})


def _open_questions(reading: Reading) -> list[Question]:
    if isinstance(reading.error, Question):
        return [reading.error] * (reading.error.key != "confirmed")  # Its buttons have every answer.
    return [doubt.remedy for doubt in reading.doubts if doubt.remedy and reading.error is None]


def _answered_choices(reading: Reading) -> list[Question]:
    """Those that came with the layer's entry in study.toml."""
    return [
        Question("", info.key, {value: value.replace("_", " ").capitalize() for value in info.choices})
        for info in describe(LayerSource)
        if info.choices and getattr(reading.source, info.key)
    ]


def _is_asked(reading: Reading, question: Question | None) -> bool:
    """Its box then shows nothing, since choosing what a box already shows is no answer."""
    return question is not None and question is reading.error


def _box_key(reading: Reading, key: str) -> str:
    if reading.matrix_of in LANE_FIGURES and key.removeprefix("columns.") in LANE_FIGURES:
        return "cells"
    return re.sub(r"(?<=\.)[xy]$", lambda axis: _AXIS_OF[axis[0]], key)
