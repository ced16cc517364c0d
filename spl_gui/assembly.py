"""The whole window: its panels, with the menus, tabs and layers that each part of the program adds."""

from spl_gui import evidence, help, start
from spl_gui.commands import editing, files, planning, viewing
from spl_gui.state.preferences import Preferences
from spl_gui.window import MainWindow


def main_window(preferences: Preferences) -> MainWindow:
    parts = (files, editing, viewing, planning, evidence, start, help)  # In the order of their menu entries.
    return MainWindow(preferences, [part.install for part in parts])
