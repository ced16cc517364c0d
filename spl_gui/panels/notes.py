"""What the plan assumed, missed or left out."""

from PySide6.QtCore import Signal
from PySide6.QtGui import QTextBlockFormat, QTextCursor
from PySide6.QtWidgets import QTextBrowser

from spl_gui.forms.wording import with_titles
from spl_gui.state.workspace import Workspace


class Notes(QTextBrowser):
    counted = Signal(int)

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.setAccessibleName("Notes")
        self._workspace = workspace
        self.notes: tuple[str, ...] = ()
        self._words = ""
        self.document().setDocumentMargin(12)
        workspace.display.changed.connect(self._refresh)
        workspace.display.rules_changed.connect(self._refresh)

    def filter(self, words: str) -> None:
        self._words = words.casefold()
        self._write()

    def _refresh(self) -> None:
        display = self._workspace.display
        notes = display.kept.plan.notes if display.kept else display.rules.notes if display.rules else ()
        if notes != self.notes:
            self.notes = notes
            self._write()
            self.counted.emit(len(notes))

    def _write(self) -> None:
        shown = [note for note in map(with_titles, self.notes) if self._words in note.casefold()]
        self.setPlainText("\n".join(shown) if self.notes else "Nothing was assumed, missed or left out.")
        spacing, cursor = QTextBlockFormat(), QTextCursor(self.document())
        spacing.setBottomMargin(6)
        cursor.select(QTextCursor.SelectionType.Document)
        cursor.mergeBlockFormat(spacing)
