from tests.gui.conftest import drive, launch, logged_errors, window  # noqa: F401
