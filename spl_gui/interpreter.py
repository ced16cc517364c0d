"""Keeps Python itself from stalling or crashing the window."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

# The window's thread waits this long for the interpreter each time that it hands over to a busy search.
_SWITCH_SECONDS = 0.0005
_MANY_MODULES = 20
_frozen_at = 0


@contextmanager
def starting_up() -> Iterator[None]:
    """For the imports of a launch, which leave no garbage worth looking for."""
    sys.setswitchinterval(_SWITCH_SECONDS)
    gc.disable()
    try:
        yield
    finally:
        _spare_the_libraries("start", {"generation": 2})
        if _spare_the_libraries not in gc.callbacks:
            gc.callbacks.append(_spare_the_libraries)
        gc.enable()


def _spare_the_libraries(phase: str, about: dict[str, int]) -> None:
    """A full collection stops every thread, and need never look at a library: numba alone would cost it 0.1 s."""
    global _frozen_at
    if phase == "start" and about["generation"] == 2 and len(sys.modules) > _frozen_at + _MANY_MODULES:
        _frozen_at = len(sys.modules)
        gc.freeze()


@cache
def make_qt_classes() -> None:
    """PySide makes each class on first use, and crashes where another thread meets one that is half made."""
    from PySide6 import QtCore, QtGui

    for module in (QtCore, QtGui):
        for name in dir(module):
            getattr(module, name)
