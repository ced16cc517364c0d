"""The foot of the import dialog: where the tables go, what they come to, and the progress of reading."""

from pathlib import Path

import pandas as pd
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QLineEdit, QProgressBar, QWidget

from spl_engine.errors import counted, listed
from spl_engine.files.reading.drafts import Review
from spl_engine.solving.plan import Decisions
from spl_engine.study.study import Study
from spl_gui.widgets import ElidedLabel, button, row

_NOUNS = {
    "customers": ("customer",),
    "sites": ("site",),
    "parts": ("part",),
    "demand": ("row of demand", "rows of demand"),
    "bill": ("line of the bill", "lines of the bill"),
    "history": ("call",),
    "postcodes": ("postcode",),
    "site_parts": ("part at a site", "parts at sites"),
    "lanes": ("lane",),
    "region": ("area",),
    "roads": ("road",),
}


class Footer(QWidget):
    target_chosen = Signal(bool)  # True for a new study.

    def __init__(self, study: Study | None) -> None:
        super().__init__()
        self._study, self._has_target = study, True
        self.target = QComboBox()
        self.target.setAccessibleName("Where the tables go")
        self.target.setMaximumWidth(260)
        if study is not None:
            self.target.addItem(f'Into "{study.name}"', False)
        self.target.addItem("As a new study", True)
        self.target.activated.connect(lambda: self.target_chosen.emit(self.target.currentData()))
        self.name_box = QLineEdit()
        self.name_box.setAccessibleName("The new study's name")
        self.name_box.setFixedWidth(170)
        self.words = ElidedLabel(role="muted")
        self._bar = QProgressBar(textVisible=False)
        self._bar.setMaximumWidth(140)
        self.stop, self.cancel = button("Stop"), button("Cancel")
        self.accept = button("Import", role="primary")
        self.accept.setDefault(True)
        self.accept.setMinimumWidth(90)
        parts = (self.target, self.name_box, self.words, self._bar, self.stop, self.cancel, self.accept)
        layout = row(*parts, spacing=8, margins=(12, 9, 12, 9))
        layout.setStretch(2, 1)
        self.setLayout(layout)

    def name(self) -> str:
        return " ".join(self.name_box.text().split()) or self.name_box.placeholderText()

    def hide_target(self) -> None:
        """Where the tables have only one place to go."""
        self._has_target = False
        self.target.hide()
        self.name_box.hide()

    def show_progress(self, doing: str, share: float | None) -> None:
        self.words.setText(f"{doing}…")
        self._bar.setRange(0, 0 if share is None else 1000)
        self._bar.setValue(int((share or 0) * 1000))
        self._bar.show()
        self.stop.show()
        self.accept.setEnabled(False)

    def show_review(self, review: Review) -> None:
        self._bar.hide()
        self.stop.hide()
        self.accept.setEnabled(review.is_ready)
        self.target.setCurrentIndex(self.target.findData(review.is_new))
        self.target.setVisible(self._has_target and bool(review.drafts))
        self.name_box.setVisible(self._has_target and review.is_new and bool(review.drafts))
        self.name_box.setPlaceholderText(_name_for(review))
        self.words.setText(self._outcome(review))

    def _outcome(self, review: Review) -> str:
        if review.decisions is not None:
            return _stock_in(review.decisions)
        if review.study is None:
            return ""
        tables = [table for draft in review.drafts if draft.reading for table in draft.reading.joined]
        text = _sizes(review.study, tables)
        if review.is_new and review.study.path is not None:
            return f"{text}. Save the study to keep your answers: {review.study.path.name} stays as it is."
        replaced = "" if review.is_new or self._study is None else _sizes(self._study, tables)
        if replaced and any(draft.adds for draft in review.drafts):
            text = f"{text} in all, where the study has {replaced}"
        elif replaced:
            text = f"{text}, in place of the study's {replaced}"
        if (
            not review.is_new
            and self._study
            and (edited := self._study.tables.edited - review.study.tables.edited)
        ):
            return f"Your edits to the {listed(sorted(edited)).replace('_', ' ')} will be lost. {text}"
        return text


def _stock_in(decisions: Decisions) -> str:
    stock, central = decisions.stock, decisions.details.get("central_stock", ())
    assert stock is not None
    units = int(stock["level"].sum()) + sum(row["level"] for row in central)
    parts = {*stock["part"], *(row["part"] for row in central)}
    return f"{counted(units, 'unit')} of {counted(len(parts), 'part')}, at {counted(stock['site'].nunique(), 'site')}"


def _sizes(study: Study, tables: list[str]) -> str:
    return listed([_size(table, frame) for table, frame in study.tables.present().items() if table in tables])


def _size(table: str, frame: pd.DataFrame) -> str:
    if table == "installed_base":
        return counted(round(frame["count"].fillna(1).sum()), "machine")
    if table == "stock":
        return counted(round(frame["on_hand"].sum()), "unit in stock", "units in stock")
    return counted(int((frame["quantity"] > 0).sum()) if table == "history" else len(frame), *_NOUNS[table])


def _name_for(review: Review) -> str:
    """A study that comes whole from one file is named after it."""
    paths = {draft.source.path for draft in review.drafts}
    whole = len(paths) == 1 and [draft.table for draft in review.drafts] not in (["customers"], ["sites"])
    return Path(paths.pop()).stem.replace("_", " ") if whole else "My network"
