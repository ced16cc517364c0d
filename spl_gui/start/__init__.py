"""The start page, and new studies from a country or a polygon."""

from functools import partial

from PySide6.QtGui import QKeySequence

from spl_gui.start.new_study import ask_for_study
from spl_gui.start.next_steps import NextSteps
from spl_gui.start.page import StartPage
from spl_gui.window import MainWindow


def install(window: MainWindow) -> None:
    page, menu = StartPage(window), window.menus["File"]
    window.pages.addWidget(page)
    show = partial(window.pages.setCurrentWidget, page)
    window.studies.nothing_open.connect(show)
    first = menu.actions()[0]
    actions = [
        window.add_action(menu, "Start &page", show, shortcut="Ctrl+Shift+H"),
        window.add_action(
            menu, "&New study…", partial(ask_for_study, window), shortcut=QKeySequence.StandardKey.New
        ),
    ]
    menu.insertActions(first, actions)
    window.sidebar.maps.addActions(actions[::-1])
    window.centralWidget().layout().insertWidget(0, NextSteps(window))  # type: ignore[union-attr]
