"""Undo and redo. Studies never change in place, so a step need only remember how to swap them."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

from PySide6.QtCore import QObject, Signal

_MERGE_SECONDS = 1.5


@dataclass(frozen=True)
class Step:
    text: str
    undo: Callable[[], None]
    redo: Callable[[], None]
    merge: str = ""


class History(QObject):
    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.done: list[Step] = []
        self.undone: list[Step] = []
        self._pushed_at = 0.0

    def push(self, step: Step) -> None:
        """Take a step. Quick steps with the same `merge`, as from one drag of a slider, undo as one."""
        quick = time.monotonic() - self._pushed_at < _MERGE_SECONDS
        if step.merge and quick and self.done and not self.undone and self.done[-1].merge == step.merge:
            step = replace(step, undo=self.done.pop().undo)
        self._pushed_at = time.monotonic()
        self.done.append(step)
        self.undone.clear()
        step.redo()
        self.changed.emit()

    def undo(self) -> None:
        if self.done:
            self.undone.append(self.done.pop())
            self.undone[-1].undo()
            self.changed.emit()

    def redo(self) -> None:
        if self.undone:
            self.done.append(self.undone.pop())
            self.done[-1].redo()
            self.changed.emit()

    def clear(self) -> None:
        self.done.clear()
        self.undone.clear()
        self.changed.emit()
