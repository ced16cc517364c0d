"""The menus' commands. Each of `FEATURES` has an `install(window)`, which adds its actions, tabs and layers."""

FEATURES = (
    "spl_gui.commands.files",
    "spl_gui.commands.editing",
    "spl_gui.commands.viewing",
    "spl_gui.commands.planning",
    "spl_gui.evidence",
    "spl_gui.map.streets",
    "spl_gui.start",
    "spl_gui.help",
)
