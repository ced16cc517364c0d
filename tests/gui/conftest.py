"""The real window, offscreen. A test fails if it leaks a thread, or if an unexpected error was logged."""

import logging
import threading

import pytest
import shiboken6
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QDialog, QFileDialog, QMessageBox

from spl_gui.assembly import main_window
from spl_gui.state.jobs import THREAD_PREFIX
from spl_gui.state.preferences import Preferences
from tests.gui.driver import PATIENCE_MS, Driver


class _Errors(logging.Handler):
    def __init__(self):
        super().__init__(logging.ERROR)
        self.texts = []

    def emit(self, record):
        self.texts.append(self.format(record))


@pytest.fixture
def logged_errors():
    """The window's unexpected errors. A test that provokes one clears the list."""
    handler, logger = _Errors(), logging.getLogger("spl_gui")
    logger.addHandler(handler)
    yield handler.texts
    logger.removeHandler(handler)
    assert not handler.texts, "\n".join(handler.texts)


@pytest.fixture
def launch(qtbot, tmp_path, monkeypatch, logged_errors):
    """Makes windows that share one preferences folder, and gives the `Driver` of each."""
    drivers = []

    def answer(box):
        driver = next(each for each in drivers if each.window is box.parent().window())
        driver.asked.append(box.text())
        wanted = driver.answers.pop(0) if driver.answers else "Cancel"
        next(each for each in box.buttons() if each.text().replace("&", "") == wanted).click()

    def choose(*_, **__):
        return (str(drivers[-1].files.pop(0)) if drivers[-1].files else ""), ""

    def choose_several(*_, **__):
        return [str(path) for path in (drivers[-1].files.pop(0) if drivers[-1].files else ())], ""

    def make():
        window = main_window(Preferences(tmp_path / "home"))
        window.showNormal()
        window.resize(1366, 768)
        window.reset_layout()
        window.activateWindow()
        drivers.append(Driver(window, qtbot))
        return drivers[-1]

    monkeypatch.setattr(QMessageBox, "exec", answer)
    monkeypatch.setattr(QFileDialog, "getOpenFileName", choose)
    monkeypatch.setattr(QFileDialog, "getSaveFileName", choose)
    monkeypatch.setattr(QFileDialog, "getOpenFileNames", choose_several)
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: drivers[-1].opened.append(url))
    monkeypatch.setattr("spl_gui.map.streets.address.SUGGESTED", "")  # No test may reach a public server.
    yield make
    for driver in drivers:
        for dialog in driver.window.findChildren(QDialog):
            dialog.reject()
        driver.window.studies.may_close = lambda: True
        driver.window.close()
    for driver in drivers:
        driver.workspace.jobs.join(PATIENCE_MS / 1000)
        shiboken6.delete(driver.window)
    assert not [thread.name for thread in threading.enumerate() if thread.name.startswith(THREAD_PREFIX)]


@pytest.fixture
def drive(launch):
    return launch()


@pytest.fixture
def window(drive):
    return drive.window
