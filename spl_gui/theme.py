"""The light and dark looks: colours, lettering, icons and the style sheet."""

import sys
from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from string import Template

from PySide6.QtCore import QByteArray, Qt
from PySide6.QtGui import QColor, QFont, QFontDatabase, QGuiApplication, QIcon, QPainter, QPalette, QPixmap
from PySide6.QtSvg import QSvgRenderer
from PySide6.QtWidgets import QApplication

from spl_engine.bundled import RESOURCES

_ICONS = RESOURCES / "icons"
_ICON_INK = "#7d8996"  # What the icon files are drawn in.


@dataclass(frozen=True)
class Colours:
    """`series` is Okabe and Ito's palette and `ramp` runs from poor to good: colour-blind readers can use both."""

    dark: bool
    paper: str
    panel: str
    field: str
    line: str
    ink: str
    muted: str
    accent: str
    on_accent: str
    accent_wash: str
    good: str
    good_wash: str
    warning: str
    warning_wash: str
    bad: str
    bad_wash: str
    sea: str
    land: str
    region: str
    border: str
    hexagon: str
    neutral: str
    series: tuple[str, ...]
    ramp: tuple[str, ...]

    def of(self, index: int) -> str:
        """A negative index is the neutral colour."""
        return self.series[index % len(self.series)] if index >= 0 else self.neutral


LIGHT = Colours(
    dark=False, paper="#ffffff", panel="#f6f7f9", field="#ffffff", line="#d9dee4", ink="#1c2733", muted="#5f6b78",
    accent="#0b6bb5", on_accent="#ffffff", accent_wash="#e1eefa",
    good="#0a7554", good_wash="#dff3ea", warning="#8a5300", warning_wash="#fdf0d5", bad="#b3261e", bad_wash="#fbe5e2",
    sea="#d3e2ec", land="#eceae4", region="#fdfcf9", border="#a9a9a6", hexagon="#3d5fb0", neutral="#4b5a6b",
    series=("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#7a68b5", "#8c8c3a"),
    ramp=("#c2410c", "#f0a43a", "#8fc3e3", "#3b8fc9", "#0b4f8a"),
)  # fmt: skip
DARK = Colours(
    dark=True, paper="#1e242b", panel="#191e24", field="#272f38", line="#38424d", ink="#e8ecf0", muted="#a0abb7",
    accent="#4d9fe0", on_accent="#08131d", accent_wash="#233c54",
    good="#5fd3a9", good_wash="#173a30", warning="#f3c169", warning_wash="#40331a", bad="#ff9488", bad_wash="#452423",
    sea="#10161d", land="#1f252c", region="#2a313a", border="#59636e", hexagon="#8fadf5", neutral="#b4c0cc",
    series=("#56b4e9", "#f0b23e", "#2fc39a", "#e094bf", "#3d8fd1", "#f07f3c", "#a596e0", "#c9c95c"),
    ramp=("#f0682c", "#f0b23e", "#4a7fb0", "#5fb0e8", "#c4e6ff"),
)  # fmt: skip

_current = LIGHT


def colours() -> Colours:
    return _current


def faded(colour: str, opacity: float) -> QColor:
    result = QColor(colour)
    result.setAlphaF(opacity)
    return result


def font(pixels: int, *, bold: bool = False) -> QFont:
    result = QFont(QGuiApplication.font())
    result.setPixelSize(pixels)
    result.setWeight(QFont.Weight.DemiBold if bold else QFont.Weight.Normal)
    return result


@cache
def icon(name: str) -> QIcon:
    """One of resources/icons, in a grey that suits both looks, and in the accent when its button is down."""
    result = QIcon()
    drawing = (_ICONS / f"{name}.svg").read_text("utf-8")
    for state, ink in ((QIcon.State.Off, _ICON_INK), (QIcon.State.On, "#2b86cf")):
        renderer = QSvgRenderer(QByteArray(drawing.replace(_ICON_INK, ink).encode()))
        for size in (16, 32, 64):
            pixmap = QPixmap(size, size)
            pixmap.fill(Qt.GlobalColor.transparent)
            with QPainter(pixmap) as painter:
                renderer.render(painter)
            result.addPixmap(pixmap, QIcon.Mode.Normal, state)
    return result


def apply(choice: str) -> None:
    """Dress the application in "light", "dark", or whichever the "system" is in."""
    global _current
    app = QApplication.instance()
    assert isinstance(app, QApplication)
    system_is_dark = app.styleHints().colorScheme() == Qt.ColorScheme.Dark
    wanted = DARK if choice == "dark" or (choice == "system" and system_is_dark) else LIGHT
    if wanted is _current and app.styleSheet():
        return
    _current = wanted
    _prepare()
    app.setPalette(_palette(wanted))
    sheet = Template(Path(__file__).with_name("style.qss").read_text("utf-8"))
    app.setStyleSheet(sheet.substitute(asdict(wanted), icons=_ICONS.as_posix()))


@cache
def _prepare() -> None:
    QApplication.setStyle("Fusion")
    lettering = QApplication.font()
    if sys.platform not in ("win32", "darwin"):  # Their own fonts are good, and always there.
        for file in (RESOURCES / "fonts").glob("*.otf"):
            QFontDatabase.addApplicationFont(str(file))
        lettering = QFont("Inter")
        lettering.setHintingPreference(QFont.HintingPreference.PreferVerticalHinting)
    lettering.setPixelSize(12)
    QApplication.setFont(lettering)


def _palette(look: Colours) -> QPalette:
    role = QPalette.ColorRole
    palette = QPalette(QColor(look.field), QColor(look.panel))
    for colour, roles in (
        (look.ink, (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)),
        (look.paper, (role.Base, role.ToolTipBase)),
        (look.panel, (role.AlternateBase,)),
        (look.muted, (role.PlaceholderText,)),
        (look.accent, (role.Highlight, role.Link)),
        (look.on_accent, (role.HighlightedText,)),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, faded(look.muted, 0.65))
    return palette
