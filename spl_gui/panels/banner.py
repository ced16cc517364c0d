"""The strip above the map that says what went wrong, and offers the mend."""

import re

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFrame, QPushButton

from spl_gui.forms.wording import with_titles
from spl_gui.state.records import Notice
from spl_gui.widgets import button, clear, column, icon_button, label, restyle, row

_LONGEST = 420
_LONG_LIST = re.compile(r": (?:[^,:]+, ){4,}[^,:]+? and [^,:]+?\.(?= [A-Z]|$)")


class Banner(QFrame):
    dismissed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("banner")
        self.words = label(wrap=True)
        self.words.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.buttons: list[QPushButton] = []
        self._offers = row()
        close = icon_button("close", "Dismiss", self.dismissed.emit)
        layout = row(column(self.words, self._offers), column(close, None), margins=(12, 8, 6, 8))
        layout.setStretch(0, 1)
        self.setLayout(layout)
        self.hide()
        self.dismissed.connect(self.hide)

    def show_notice(self, notice: Notice | None) -> None:
        self.setVisible(notice is not None)
        clear(self._offers)
        self.buttons = []
        if notice is None:
            return
        restyle(self, tone=notice.tone)
        whole = with_titles(notice.text)
        self.words.setText(_in_brief(whole, ringed=bool(notice.customers or notice.sites)))
        for place, offer in enumerate(notice.offers):
            self.buttons.append(
                button(offer.label, offer.run, "primary" * (offer.may_lead and not place), offer.tip)
            )
        if self.words.text() != whole:
            self.buttons.append(button("Read it all", lambda: self.words.setText(whole[:3000]), "link"))
        for each in self.buttons:
            self._offers.addWidget(each)
        self._offers.addStretch(1)


def _in_brief(text: str, ringed: bool) -> str:
    """The map shows a long list of places better than their names do."""
    if ringed:
        text = _LONG_LIST.sub(". They are ringed on the map.", text, count=1)
    return text[: _LONGEST - 20].rstrip() + "…" if len(text) > _LONGEST else text
