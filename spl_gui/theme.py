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
from spl_engine.views import palette

_ICONS = RESOURCES / "icons"
_ICON_INK = "#7d8996"  # What the icon files are drawn in.


@dataclass(frozen=True)
class Colours(palette.Palette):
    """The palette of maps and charts, with what the widgets add."""

    dark: bool
    panel: str
    field: str
    line: str
    accent: str
    on_accent: str
    accent_wash: str
    good_wash: str
    warning: str
    warning_wash: str
    bad_wash: str


LIGHT = Colours(
    **asdict(palette.LIGHT), dark=False, panel="#f6f7f9", field="#ffffff", line="#d9dee4",
    accent="#0b6bb5", on_accent="#ffffff", accent_wash="#e1eefa",
    good_wash="#dff3ea", warning="#8a5300", warning_wash="#fdf0d5", bad_wash="#fbe5e2",
)  # fmt: skip
DARK = Colours(
    **asdict(palette.DARK), dark=True, panel="#191e24", field="#272f38", line="#38424d",
    accent="#4d9fe0", on_accent="#08131d", accent_wash="#233c54",
    good_wash="#173a30", warning="#f3c169", warning_wash="#40331a", bad_wash="#452423",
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
    """Dress the application in "light" or "dark". Any other choice follows the desktop."""
    global _current
    app = QApplication.instance()
    assert isinstance(app, QApplication)
    system_is_dark = app.styleHints().colorScheme() == Qt.ColorScheme.Dark
    wanted = DARK if choice == "dark" or (choice != "light" and system_is_dark) else LIGHT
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
    result = QPalette(QColor(look.field), QColor(look.panel))
    for colour, roles in (
        (look.ink, (role.WindowText, role.Text, role.ButtonText, role.ToolTipText)),
        (look.paper, (role.Base, role.ToolTipBase)),
        (look.panel, (role.AlternateBase,)),
        (look.muted, (role.PlaceholderText,)),
        (look.accent, (role.Highlight, role.Link)),
        (look.on_accent, (role.HighlightedText,)),
    ):
        for each in roles:
            result.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        result.setColor(QPalette.ColorGroup.Disabled, each, faded(look.muted, 0.65))
    return result
