"""The strip above the map that says what went wrong, and offers the mend."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFrame, QPushButton

from spl_gui.state.records import Notice
from spl_gui.widgets import button, clear, column, icon_button, label, restyle, row

_LONGEST = 420


class Banner(QFrame):
    dismissed = Signal()

    def __init__(self) -> None:
        super().__init__(objectName="banner")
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
        long = len(notice.text) > _LONGEST
        self.words.setText(notice.text[: _LONGEST - 20].rstrip() + "…" if long else notice.text)
        for place, offer in enumerate(notice.offers):
            self.buttons.append(button(offer.label, offer.run, "" if place else "primary", offer.tip))
        if long:
            self.buttons.append(button("Read it all", lambda: self.words.setText(notice.text[:3000]), "link"))
        for each in self.buttons:
            self._offers.addWidget(each)
        self._offers.addStretch(1)
