"""The street map beneath the layers. It is the program's only use of the network, and is off until asked for."""

from typing import TYPE_CHECKING

from spl_gui.map.streets.switch import StreetSwitch

if TYPE_CHECKING:
    from spl_gui.window import MainWindow


def install(window: "MainWindow") -> None:
    switch, menu = StreetSwitch(window), window.menus["View"]
    action = window.add_action(menu, "&Street map address…", switch.ask)
    menu.insertAction(window.commands["Legend"], action)
