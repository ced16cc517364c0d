"""The import dialog."""

from spl_gui.dialogs.importing.dialog import ImportDialog

__all__ = ["ImportDialog"]
