"""The window compiles the models ahead of need, in a process that it can end."""

import os
import threading

import pytest

from spl_engine.models import MODELS
from spl_gui.state import precompiler
from tests.gui.driver import PATIENCE_MS


@pytest.fixture
def compiler(drive, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(precompiler, "_LOOK_MS", 5)
    made = precompiler.Precompiler(drive.workspace)
    yield made
    made.stop()


def test_it_waits_until_the_window_is_idle_and_ends_with_it(drive, compiler, qtbot):
    release = threading.Event()
    drive.workspace.jobs.start(lambda _: release.wait(), lambda _: None)
    qtbot.wait(100)
    assert compiler.process is None
    release.set()
    qtbot.waitUntil(lambda: compiler.process is not None, timeout=PATIENCE_MS)
    models = compiler.process.args[-len(MODELS) :]
    assert models[:2] == [drive.workspace.model, "system"] and set(models) == set(MODELS)
    if os.name != "nt":
        assert os.getpriority(os.PRIO_PROCESS, compiler.process.pid) == 19
    compiler.stop()
    assert compiler.process.poll() is not None


@pytest.mark.slow
def test_it_fills_the_cache(compiler, qtbot, tmp_path, monkeypatch):
    monkeypatch.setattr(precompiler, "MODELS", {"sharing": MODELS["sharing"]})
    qtbot.waitUntil(lambda: compiler.process is not None, timeout=PATIENCE_MS)
    assert compiler.process.wait() == 0
    assert {"approximation", "chain", "relaxation"} <= {
        file.name.split(".")[0] for file in tmp_path.rglob("*.nbc")
    }
