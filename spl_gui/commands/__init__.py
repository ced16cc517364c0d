"""The menus' commands. Each module has an `install(window)`, which adds its actions."""
