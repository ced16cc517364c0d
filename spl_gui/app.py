"""The `spl-gui` command."""

import argparse
import logging
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from logging.handlers import RotatingFileHandler
from pathlib import Path
from typing import TYPE_CHECKING

from spl_engine import __version__
from spl_gui.interpreter import starting_up

if TYPE_CHECKING:
    from spl_gui.window import MainWindow

_PARTING_SECONDS = 0.6


def main(arguments: Sequence[str] | None = None) -> None:
    options = parse(arguments)
    if sys.platform == "linux" and not any(
        map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))
    ):
        sys.exit("There is no display to open the window on. Use `spl solve` instead.")
    from PySide6.QtWidgets import QApplication

    app = QApplication(sys.argv[:1])
    window = launch(options)
    from spl_gui.state.precompiler import Precompiler

    precompiler = Precompiler(window.workspace)
    app.aboutToQuit.connect(precompiler.stop)
    signal.signal(signal.SIGINT, lambda *_: window.close())
    leave(window, app.exec())


def parse(arguments: Sequence[str] | None = None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="spl-gui", description="Plan a service parts network on a map.")
    parser.add_argument(
        "study", nargs="?", metavar="STUDY", help="a study.toml, a saved .gpkg, or a sample's name"
    )
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="change a setting; may repeat"
    )
    parser.add_argument(
        "--time-limit", type=float, metavar="SECONDS", help="the longest that a search may take"
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="the same seed gives the same plan")
    parser.add_argument("--version", action="version", version=f"SPL Planner {__version__}")
    options = parser.parse_args(arguments)
    if options.time_limit is not None and not options.time_limit > 0:
        parser.error("the time limit must be above 0 seconds")
    if options.seed < 0:
        parser.error("the seed must be 0 or more")
    return options


def launch(options: argparse.Namespace) -> "MainWindow":
    """Show the window, and start on its first study."""
    window = make_window()
    workspace = window.workspace
    _log_to(workspace.preferences.log_file)
    sys.excepthook = lambda _, error, __: workspace.jobs.call_soon(lambda: workspace.report(error))
    workspace.solver.seed = options.seed
    workspace.solver.time_limit = options.time_limit or workspace.solver.time_limit
    window.studies.begin(options.study, options.set)
    window.show()
    return window


def make_window(home: Path | None = None) -> "MainWindow":
    with starting_up():
        from PySide6.QtWidgets import QApplication

        from spl_gui.assembly import main_window
        from spl_gui.state.preferences import Preferences

        QApplication.setApplicationName("SPL Planner")
        return main_window(Preferences(home))


def leave(window: "MainWindow", status: int) -> None:
    """Compiling and HiGHS can't always be interrupted, and would crash or hold up Python's own shutdown."""
    from spl_engine.solving.deadline import searches_running

    if window.workspace.jobs.join(_PARTING_SECONDS) and not searches_running():
        sys.exit(status)
    logging.shutdown()
    os._exit(status)


def _log_to(file: Path) -> None:
    handlers: list[logging.Handler] = [logging.StreamHandler()] if sys.stderr else []
    with suppress(OSError):
        file.parent.mkdir(parents=True, exist_ok=True)
        handlers.append(
            RotatingFileHandler(file, maxBytes=500_000, backupCount=1, encoding="utf-8", delay=True)
        )
    logging.basicConfig(format="%(asctime)s %(name)s: %(message)s", handlers=handlers)
