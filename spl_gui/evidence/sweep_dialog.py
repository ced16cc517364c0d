"""Ask which settings a sweep varies, and over which values."""

import math
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QFormLayout,
    QLineEdit,
    QSpinBox,
    QWidget,
)

from spl_engine.errors import InputError, counted
from spl_engine.models import MODELS
from spl_engine.study.schema import SHARE
from spl_engine.study.study import Study
from spl_engine.sweeps.choices import Variable, variables
from spl_gui.forms.editors import Choice
from spl_gui.forms.typed import number_text, typed_number
from spl_gui.state.workspace import Workspace
from spl_gui.widgets import button, column, icon_button, label, restyle, row, tip

_MOST_SETTINGS = 3
_SECONDS_A_RUN = 10


@dataclass(frozen=True, eq=False)
class SweepOrder:
    """`typed` has each varied setting's title and values as they stood in the dialog."""

    model: str
    varied: Mapping[str, Sequence[object]]
    time_limit: int
    jobs: int = 1
    folder: Path | None = None
    typed: Sequence[tuple[str, str]] = ()


class _Line(QWidget):
    """One setting and its values."""

    def __init__(
        self, offered: Sequence[Variable], currency: str | None, changed: Callable[[], None]
    ) -> None:
        super().__init__()
        self._offered = offered
        self.setting, self.values = Choice(), QLineEdit()
        self.values.setAccessibleName("Values")
        self.setting.setAccessibleName("Setting")
        units = [variable.info.unit_label(currency) for variable in offered]
        titles = [v.title + (f" ({unit})" if unit else "") for v, unit in zip(offered, units, strict=True)]
        self.setting.offer(dict(enumerate(titles)), 0)
        self.setting.currentIndexChanged.connect(self.suggest)
        self.values.textChanged.connect(changed)
        self.drop = icon_button("close", "Don't vary this")
        line = row(self.setting, self.values, self.drop)
        for place in (0, 1):
            line.setStretch(place, 1)
        self.setLayout(line)

    @property
    def variable(self) -> Variable:
        return self._offered[self.setting.currentIndex()]

    def suggest(self) -> None:
        info, values = self.variable.info, self.variable.suggested
        numeric = info.kind in ("number", "integer")
        texts = [
            number_text(value, percent=info.unit == SHARE) if numeric else info.show(value)  # type: ignore[arg-type]
            for value in values
        ]
        self.setting.setToolTip(tip(info.meaning))
        self.values.setEnabled(numeric)
        self.values.setText("; ".join(texts))
        self.values.textChanged.emit(self.values.text())

    def settings(self, study: Study) -> list[object]:
        """Raises `InputError` for values that can't be read, or that the setting doesn't take."""
        variable, info = self.variable, self.variable.info
        values = variable.suggested
        if self.values.isEnabled():
            whole = info.kind == "integer"
            numbers = [
                typed_number(piece, percent=info.unit == SHARE, whole=whole) or 0
                for piece in split_values(self.values.text())
            ]
            values = [int(number) if whole else number for number in dict.fromkeys(numbers)]
        if not values:
            raise InputError(f"Type some values for {variable.title.lower()}, with semicolons between them.")
        settings = [variable.setting_for(value) for value in values]
        for each in settings:
            study.settings.changed({variable.key: each})
        return settings


def split_values(text: str) -> list[str]:
    """Semicolons part the values; so do commas or spaces, unless a comma could be part of a number."""
    if ";" in text:
        return [piece for piece in text.split(";") if piece.strip()]
    if re.search(r"\d,\d", text) and re.search(r"[\d%],?\s+\d", text):
        raise InputError("A comma could be part of a number here. Put semicolons between the values.")
    return re.findall(r"[^,\s%]+(?:\s*%)?", text)


class SweepDialog(QDialog):
    def __init__(self, parent: QWidget, workspace: Workspace, last: SweepOrder | None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Sweep")
        self._workspace, self._model = workspace, workspace.model
        rules, kept = workspace.display.rules, workspace.display.kept
        open_sites, stock_value = (len(kept.plan.sites), kept.plan.stock_value) if kept else (0, None)
        self._offered = (
            variables(rules, open_sites, stock_value) if rules and rules.model.name == self._model else []
        )
        self.lines: list[_Line] = []
        self._lines = column()
        self.more = button("Vary another setting too", self.add_line, "link")
        self.seconds = QSpinBox(minimum=1, maximum=86_400, value=last.time_limit if last else _SECONDS_A_RUN)
        self.jobs = QSpinBox(minimum=1, maximum=os.cpu_count() or 1, value=last.jobs if last else 1)
        self.folder = QLineEdit(str(last.folder or "") if last else "", placeholderText="none")
        self.folder.setToolTip(
            tip("It gets each run's plan, a table and a chart, and a stopped sweep resumes there.")
        )
        self.outcome = label(role="hint", wrap=True)
        self.outcome.setMinimumHeight(30)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self.run = buttons.addButton("Run the sweep", QDialogButtonBox.ButtonRole.AcceptRole)
        restyle(self.run, role="primary")
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        form = QFormLayout()
        form.addRow("Time limit of a run (s)", row(self.seconds, None))
        form.addRow("Runs at once", row(self.jobs, None))
        form.addRow("Folder for the results", row(self.folder, button("Choose…", self._choose_folder)))
        head = label(
            f"Solve the {MODELS[self._model].title.lower()} model for each of these values", "strong"
        )
        whole = (head, self._lines, row(self.more, None), form, None, self.outcome, buttons)
        self.setLayout(column(*whole, spacing=8, margins=14))
        self.setMinimumWidth(560)
        for box in (self.seconds, self.jobs):
            box.setFixedWidth(76)
            box.valueChanged.connect(self._check)
        self._fill_in(last.typed if last and last.model == self._model else ())

    def _fill_in(self, typed: Sequence[tuple[str, str]]) -> None:
        titles = [variable.title for variable in self._offered]
        for title, values in typed:
            if title in titles:
                self.add_line(titles.index(title))
                self.lines[-1].values.setText(values)
        if self._offered and not self.lines:
            self.add_line()
        self._check()

    def add_line(self, place: int | None = None) -> None:
        taken = {line.variable.key for line in self.lines}
        if place is None:
            place = next((at for at, variable in enumerate(self._offered) if variable.key not in taken), 0)
        line = _Line(self._offered, self._workspace.study.settings.currency, self._check)
        line.drop.clicked.connect(lambda: self._drop(line))
        self.lines.append(line)
        self._lines.addWidget(line)
        line.setting.setCurrentIndex(place)
        line.suggest()

    def _drop(self, line: _Line) -> None:
        self.lines.remove(line)
        line.hide()
        line.deleteLater()
        self._check()

    def _choose_folder(self) -> None:
        start = str(self._workspace.preferences.last_folder)
        if chosen := QFileDialog.getExistingDirectory(self, "Folder for the results", start):
            self.folder.setText(chosen)

    def order(self) -> SweepOrder:
        if not self.lines:
            raise InputError("The model's settings aren't ready. Solve once, or mend what the solver names.")
        varied = {line.variable.key: line.settings(self._workspace.study) for line in self.lines}
        if len(varied) < len(self.lines):
            raise InputError("Two lines vary the same setting. Take one away.")
        folder = Path(text).expanduser() if (text := self.folder.text().strip()) else None
        typed = [(line.variable.title, line.values.text()) for line in self.lines]
        return SweepOrder(self._model, varied, self.seconds.value(), self.jobs.value(), folder, typed)

    def _check(self) -> None:
        self.more.setVisible(0 < len(self.lines) < _MOST_SETTINGS)
        for line in self.lines:
            line.drop.setVisible(len(self.lines) > 1)
        try:
            order = self.order()
            runs = math.prod(map(len, order.varied.values()))
            seconds = math.ceil(runs / order.jobs) * order.time_limit
            most = f"{seconds} s" if seconds < 120 else f"{math.ceil(seconds / 60):,} minutes"
            text, fine = f"{counted(runs, 'run')}, which search for {most} at most.", True
        except InputError as error:
            text, fine = str(error), False
        self.outcome.setText(text)
        restyle(self.outcome, role="hint" if fine else "problem")
        self.run.setEnabled(fine)
