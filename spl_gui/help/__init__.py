"""The Help menu: the manual, offline, and About."""

from typing import TYPE_CHECKING

from PySide6.QtGui import QAction

if TYPE_CHECKING:
    from spl_gui.window import MainWindow


def install(window: "MainWindow") -> None:
    window.add_action("Help", "&Manual", lambda: show_manual(window), shortcut="F1")
    about = window.add_action("Help", "&About SPL Planner", lambda: _show_about(window))
    about.setMenuRole(QAction.MenuRole.AboutRole)


def show_manual(window: "MainWindow", page: str = "") -> None:
    """`page` is as a link in docs/ would give it: `files.md#limits`."""
    from spl_gui.help.viewer import ManualViewer

    viewer = window.findChild(ManualViewer) or ManualViewer(window)
    viewer.show()
    viewer.raise_()
    viewer.activateWindow()
    if page:
        viewer.follow(page)


def _show_about(window: "MainWindow") -> None:
    from spl_gui.help.about import AboutDialog

    dialog = AboutDialog(window, window.workspace.preferences.log_file)
    dialog.finished.connect(dialog.deleteLater)
    dialog.open()
