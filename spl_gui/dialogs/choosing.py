"""Choose one of a list, with a box that narrows it."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QLineEdit, QListWidget, QWidget

from spl_engine.editing.finding import sites_by_trip
from spl_engine.views.text import folded, written
from spl_gui.state.workspace import Workspace
from spl_gui.widgets import column, label, restyle, row


class ChoiceDialog(QDialog):
    def __init__(
        self,
        parent: QWidget,
        title: str,
        words: str,
        choices: Sequence[str],
        verb: str,
        beside: QWidget | None = None,
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.box = QLineEdit(placeholderText="Type to narrow the list")
        self.box.setAccessibleName("Narrow the list")
        self.list = QListWidget()
        self.list.setAccessibleName(title)
        self.list.addItems(list(choices))
        self.list.setCurrentRow(0)
        self.buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        self._ok = self.buttons.addButton(verb, QDialogButtonBox.ButtonRole.AcceptRole)
        self._ok.setDefault(True)
        restyle(self._ok, role="primary")
        middle = row(column(self.box, self.list, spacing=8), spacing=12)
        if beside is not None:
            middle.addWidget(beside, 1)
        self.setLayout(column(label(words, wrap=True), middle, self.buttons, spacing=8, margins=14))
        self.box.setFocus()
        self.resize(400, 440)
        self.box.textChanged.connect(self._narrow)
        self.list.itemDoubleClicked.connect(self.accept)
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self._narrow("")

    def choose(self) -> int | None:
        """The row that was chosen."""
        accepted = self.exec() == QDialog.DialogCode.Accepted
        self.deleteLater()
        return self.list.currentRow() if accepted and self.list.currentRow() >= 0 else None

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down) and self.box.hasFocus():
            self.list.keyPressEvent(event)
        else:
            super().keyPressEvent(event)

    def _narrow(self, text: str) -> None:
        wanted, names = (
            folded(text),
            [folded(self.list.item(row).text()) for row in range(self.list.count())],
        )
        for place, name in enumerate(names):
            self.list.setRowHidden(place, wanted not in name)
        matches = sorted(
            (not name.startswith(wanted), row) for row, name in enumerate(names) if wanted in name
        )
        self.list.setCurrentRow(matches[0][1] if matches else -1)
        self._ok.setEnabled(bool(matches))


def choose_site(parent: QWidget, workspace: Workspace, customers: Sequence[str]) -> str | None:
    view = workspace.display.view
    if view is None or view.plan is None:
        return None
    sites = sites_by_trip(view, customers)
    choices = [
        f"{site.name}  ·  {written(site.hours, 'hours')} h{'' if site.open else '  ·  would have to open'}"
        for site in sites.itertuples()
    ]
    words = (
        "The sites are listed by their longest trip to these customers."
        if len(customers) > 1
        else "The nearest site is first."
    )
    chosen = ChoiceDialog(parent, "Serve from", words, choices, "Serve from here").choose()
    return None if chosen is None else str(sites["id"].iloc[chosen])
