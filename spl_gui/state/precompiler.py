"""Compiles every model's search once the window is idle, so that a first solve needn't wait for it."""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from PySide6.QtCore import QTimer

import spl_engine
from spl_engine.models import MODELS
from spl_engine.models.base import Model
from spl_gui.state.workspace import Workspace

_LOOK_MS = 1500


class Precompiler:
    """It works in a process of its own, since compiling holds the interpreter. That fills the cache on disk."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.process: subprocess.Popen[bytes] | None = None
        self._timer = QTimer(workspace, interval=_LOOK_MS)
        self._timer.timeout.connect(self._start_if_idle)
        self._timer.start()

    def stop(self) -> None:
        """What is compiled by now stays in the cache."""
        self._timer.stop()
        if self.process is not None:
            self.process.kill()
            self.process.wait()

    def _start_if_idle(self) -> None:
        if not self._workspace.jobs.idle:
            return
        self._timer.stop()
        # After the chosen one come those that a study may open on, since they are solved unasked.
        chosen_first = sorted(
            MODELS, key=lambda name: (name != self._workspace.model, type(MODELS[name]).suits is Model.suits)
        )
        with suppress(OSError):  # Each model then compiles at its first solve.
            self.process = subprocess.Popen(
                [sys.executable, "-m", "spl_engine.models.warm_up", *chosen_first],
                cwd=Path(spl_engine.__file__).parents[1],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                creationflags=getattr(subprocess, "IDLE_PRIORITY_CLASS", 0)
                | getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
            if sys.platform != "win32":
                os.setpriority(os.PRIO_PROCESS, self.process.pid, 19)
