"""The warnings about the input that stand beside the headline, each with the ways to answer it."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QLayout, QWidget

from spl_engine.editing.confirming import can_confirm
from spl_engine.errors import counted
from spl_engine.files.reading.study_drafts import drafts_to_read_again
from spl_engine.study.warning_notes import WARNING, label_of, topic_of
from spl_engine.views.text import leads_of
from spl_gui.forms.wording import acceptance_of, with_titles
from spl_gui.state.workspace import Workspace
from spl_gui.widgets import button, clear, column, label, row, tip

_MOST = 2  # The others come up as these are answered.
_WIDEST_NAME = 200


class InputWarnings(QWidget):
    read_again = Signal(str)  # The file's label.

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace, self._list = workspace, column(spacing=3)
        self.notes: Sequence[str] = ()
        self.setLayout(self._list)
        self.hide()
        workspace.opened.connect(lambda: self.show_notes(()))

    def show_notes(self, notes: Sequence[str]) -> None:
        if list(notes) == list(self.notes):
            return
        self.notes = notes
        clear(self._list)
        for note in notes[:_MOST]:
            self._list.addLayout(self._answerable(note))
        if rest := notes[_MOST:]:
            more = label(f"⚠ {counted(len(rest), 'more warning')} about the input.", "caution", wrap=True)
            more.setToolTip(tip("\n\n".join(map(with_titles, rest))))
            self._list.addWidget(more)
        self.setVisible(bool(notes))

    def _answerable(self, note: str) -> QLayout:
        workspace, text, file = self._workspace, with_titles(note), label_of(note)
        name = self.fontMetrics().elidedText(file, Qt.TextElideMode.ElideMiddle, _WIDEST_NAME)
        words = label(f"⚠ {name}: {leads_of([text.partition(WARNING)[2]])[0]}", "caution", wrap=True)
        words.setToolTip(tip(text))
        links, again = [], partial(self.read_again.emit, file)
        if can_confirm(note):
            hint = (
                "You have checked it. The warning leaves the plans and their exports, and stays in the notes."
            )
            links.append(
                button(acceptance_of(topic_of(note)), partial(workspace.confirm, note), "link", hint)
            )
        if drafts_to_read_again(workspace.study, file):
            links.append(button("Read it again…", again, "link", f"Change how {file} is read"))
        elif topic_of(note):
            links.append(button("Import it again…", again, "link", f"Find {file}, and change how it is read"))
        return column(words, row(*links, None, spacing=14), spacing=0)
