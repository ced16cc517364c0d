"""The View menu."""

from functools import partial

from PySide6.QtGui import QActionGroup, QGuiApplication

from spl_gui.map.streets.switch import StreetSwitch
from spl_gui.window import MainWindow

_THEMES = {"auto": "As the &system", "light": "&Light", "dark": "&Dark"}


def install(window: MainWindow) -> None:
    canvas, menu, preferences = window.map, window.menus["View"], window.workspace.preferences
    window.add_action(
        menu, "Zoom &in", partial(canvas.zoom, 1.5), shortcut="Ctrl++ Ctrl+=", when=lambda: True
    )
    window.add_action(menu, "Zoom &out", partial(canvas.zoom, 1 / 1.5), shortcut="Ctrl+-", when=lambda: True)
    window.add_action(menu, "Show the &whole study", canvas.fit, shortcut="Ctrl+0", when=lambda: True)
    menu.addSeparator()
    streets = StreetSwitch(canvas)
    window.closed.connect(streets.close)
    window.add_action(menu, "&Street map address…", streets.ask)
    legend = window.add_action(menu, "&Legend", lambda: canvas.switch("legend", not canvas.is_on("legend")))
    legend.setCheckable(True)
    menu.aboutToShow.connect(lambda: legend.setChecked(canvas.is_on("legend")))

    def dress(choice: str) -> None:
        preferences.set("theme", choice)
        window.follow_theme()

    stored = preferences.get("theme", "auto")
    themes, group = menu.addMenu("&Theme"), QActionGroup(window)
    for choice, text in _THEMES.items():
        action = group.addAction(window.add_action(themes, text, partial(dress, choice)))
        action.setCheckable(True)
        action.setChecked(choice == (stored if stored in _THEMES else "auto"))
    QGuiApplication.styleHints().colorSchemeChanged.connect(window.follow_theme)
    window.add_action(menu, "&Reset the layout", window.reset_layout)
