"""The manual in a window of its own: the pages on the left, narrowed by a search, and one of them on the right."""

import html
from pathlib import Path

from PySide6.QtCore import QEvent, QSignalBlocker, QSize, Qt, QTimer, QUrl
from PySide6.QtGui import (
    QDesktopServices,
    QFontDatabase,
    QImage,
    QKeySequence,
    QResizeEvent,
    QShortcut,
    QTextDocument,
)
from PySide6.QtWidgets import QDialog, QLineEdit, QListWidget, QTextBrowser, QWidget

from spl_engine.bundled import DOCS
from spl_gui import theme
from spl_gui.help.pages import Page, pages_in
from spl_gui.widgets import boxed, button, column, label, row

_SIZE = QSize(1120, 720)
_SIDE, _MARGIN = 290, 26
_OUTSIDE = "This page is technical detail, outside the manual. Back returns to where you were."
_STYLE = """
h1, h2, h3 {{ font-weight: 600; margin-top: 20px; margin-bottom: 4px; }}
h1 {{ margin-top: 0; }}
strong {{ font-weight: 600; }}
p, li {{ line-height: 125%; margin-top: 8px; margin-bottom: 8px; }}
p.picture {{ line-height: 100%; }}
li {{ margin-top: 2px; margin-bottom: 2px; }}
a {{ color: {look.accent}; text-decoration: none; }}
code, pre {{ font-family: "{fixed}"; font-size: 12px; }}
pre {{ white-space: pre-wrap; margin: 0; }}
table {{ border-collapse: collapse; margin-top: 8px; margin-bottom: 8px; }}
th, td {{ padding: 5px 8px; border: 1px solid {look.line}; }}
th {{ background-color: {look.panel}; font-weight: 600; text-align: left; }}
table.code td {{ background-color: {look.panel}; padding: 9px; }}
"""


class ManualViewer(QDialog):
    def __init__(self, parent: QWidget, folder: Path = DOCS) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setWindowTitle("SPL Planner manual")
        self.pages = pages_in(folder.resolve())
        self.page = self.pages[0]
        self._trail: list[tuple[Page, int]] = []  # Each earlier page, and how far it was scrolled.
        self.search = QLineEdit(placeholderText="Search the manual", clearButtonEnabled=True)
        self.search.setAccessibleName("Search")
        self.contents = QListWidget()
        self.contents.setAccessibleName("Pages")
        self.contents.setWordWrap(True)
        self.contents.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.contents.addItems([page.title for page in self.pages])
        self.text = QTextBrowser(openLinks=False)
        self.text.setAccessibleName("The page")
        self.back, self.said = button("Back", self._go_back), label(role="hint", wrap=True)
        side = boxed(column(row(self.back, self.search), self.contents, self.said, margins=10))
        side.setFixedWidth(_SIDE)
        self.setLayout(row(side, self.text, spacing=0))
        self._refit = QTimer(self, singleShot=True, interval=100)
        self._refit.timeout.connect(self._render_in_place)
        self.contents.currentRowChanged.connect(self._choose)
        self.text.anchorClicked.connect(self.follow)
        self.search.textChanged.connect(self._narrow)
        self.search.returnPressed.connect(self._find_next)
        QShortcut(QKeySequence.StandardKey.Find, self, self.search.setFocus)
        QShortcut(QKeySequence.StandardKey.Back, self, self._go_back)
        self.resize(_SIZE.boundedTo(self.screen().availableSize() - QSize(40, 70)))
        # Left to Qt, a window this tall may get its title bar above the screen.
        self.move(self.screen().availableGeometry().center() - self.rect().center())
        self._render()

    def follow(self, link: QUrl | str) -> None:
        """Only a click on a web address leaves the manual, and then for the user's own browser."""
        link = QUrl(link)
        if link.scheme() in ("http", "https"):
            QDesktopServices.openUrl(link)
            return
        path = (self.page.path.parent / link.path()).resolve() if link.path() else self.page.path
        if path.suffix == ".md" and path.is_file():
            self._turn_to(Page.read(path))
            self.text.scrollToAnchor(link.fragment())
        else:
            self.said.setText(f"{path.name} is not part of the manual. It comes with the source code.")

    def _turn_to(self, page: Page) -> None:
        self._trail.append((self.page, self.text.verticalScrollBar().value()))
        self.page = page
        self._render()

    def _choose(self, place: int) -> None:
        if place >= 0 and self.pages[place] != self.page:
            self._turn_to(self.pages[place])
            self.text.find(self.search.text().strip())

    def _go_back(self) -> None:
        if self._trail:
            self.page, scrolled = self._trail.pop()
            self._render(scrolled)

    def _narrow(self) -> None:
        wanted = self.search.text().strip().casefold()
        found = [wanted in page.words for page in self.pages]
        with QSignalBlocker(self.contents):
            for place, has_it in enumerate(found):
                self.contents.setRowHidden(place, not has_it)
        self.said.setText("" if any(found) else "No page has those words.")

    def _find_next(self) -> None:
        """The next place on this page, or else the first on the next page that has one."""
        if not self.text.find(self.search.text().strip()):
            here, count = self.contents.currentRow(), len(self.pages)
            onward = ((here + step) % count for step in range(1, count + 1))
            if (place := next((at for at in onward if not self.contents.isRowHidden(at)), None)) is not None:
                self._turn_to(self.pages[place])
                self.text.find(self.search.text().strip())

    def _render_in_place(self) -> None:
        self._render(self.text.verticalScrollBar().value())

    def _render(self, scrolled: int = 0) -> None:
        document = self.text.document()
        document.clear()
        fixed = QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont).family()
        document.setDefaultStyleSheet(_STYLE.format(look=theme.colours(), fixed=fixed))
        document.setDefaultFont(theme.font(13))
        document.setDocumentMargin(_MARGIN)
        self.text.setHtml(self.page.as_html(self._picture))
        document.size()  # Lays it all out, so that the bar reaches as far as it did.
        self.text.verticalScrollBar().setValue(scrolled)
        self.back.setEnabled(bool(self._trail))
        listed = self.page in self.pages
        self.said.setText("" if listed else _OUTSIDE)
        with QSignalBlocker(self.contents):
            self.contents.setCurrentRow(self.pages.index(self.page) if listed else -1)

    def _picture(self, address: str, words: str) -> str:
        """Scaled here, since Qt's own scaling in a document is rough."""
        image = QImage(str(self.page.path.parent / QUrl(address).path()))
        if image.isNull():
            return f"<i>{html.escape(words)}</i>"
        width = min(image.width(), max(self.width() - _SIDE - 2 * _MARGIN - 16, 200))
        pixels = round(width * self.devicePixelRatioF())
        scaled = image.scaledToWidth(pixels, Qt.TransformationMode.SmoothTransformation)
        self.text.document().addResource(QTextDocument.ResourceType.ImageResource, QUrl(address), scaled)
        return f'<img src="{html.escape(address)}" width="{width}" alt="{html.escape(words)}">'

    def resizeEvent(self, event: QResizeEvent) -> None:
        if event.oldSize().isValid():
            self._refit.start()

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange and self.layout() is not None:
            self._refit.start()
        super().changeEvent(event)
