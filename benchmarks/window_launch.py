"""Launch `spl-gui` in a process of its own, time its first plan, and close it in the middle of the solve."""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[1]
_FOLDERS = ("spl_engine", "spl_gui", "resources", "sample_maps", "benchmarks")
_CATALOGUE = "germany_catalogue"
_BARE = """
import time, geopandas, scipy.spatial
from PySide6.QtWidgets import QApplication, QMainWindow
app = QApplication([]); window = QMainWindow(); window.show(); app.processEvents(); print(time.time())
"""


def launch() -> list[tuple[str, str, str]]:
    with tempfile.TemporaryDirectory() as scratch:
        for folder in _FOLDERS:
            shutil.copytree(
                _ROOT / folder, Path(scratch, folder), ignore=shutil.ignore_patterns("__pycache__")
            )
        first = _run(Path(scratch), scratch, linger=5.0)
        _run(_ROOT, scratch, linger=-1)  # To its end, which fills the caches.
        warm = [_run(_ROOT, scratch, linger=0.0) for _ in range(3)]
        first_catalogue = _run(Path(scratch), scratch, linger=0.0, study=_CATALOGUE)
        _run(_ROOT, scratch, linger=-1, study=_CATALOGUE)
        catalogue = statistics.median(_run(_ROOT, scratch, 0.0, _CATALOGUE)["plan"] for _ in range(3))
    started = time.time()
    bare = (
        float(subprocess.run([sys.executable, "-c", _BARE], capture_output=True, check=True).stdout) - started
    )
    plan = statistics.median(run["plan"] for run in warm)
    closing = f"{max(run['exit'] for run in warm):.1f} s; {first['exit']:.1f} s while compiling"
    return [
        (
            "Launch to Nigeria's first plan",
            "3 s",
            f"{plan:.1f} s (an empty window with geopandas: {bare:.1f} s)",
        ),
        ("The same, first launch after installing", "10 s", f"{first['plan']:.1f} s"),
        (
            "Launch to germany_catalogue's first plan",
            "10 s",
            f"{catalogue:.1f} s; {first_catalogue['plan']:.0f} s with its model not yet compiled",
        ),
        ("Longest stall while the solver first compiles", "100 ms", f"{first['stall'] * 1000:.0f} ms"),
        ("Closing in mid-solve, to exit", "2 s", closing),
    ]


def _run(root: Path, home: str, linger: float, study: str = "nigeria") -> dict[str, float]:
    own = {"SPL_PLANNER_HOME": home, "MPLCONFIGDIR": home, "PYTHONPATH": str(root)}
    command, started = [sys.executable, "-m", "benchmarks.window_launch", str(linger), study], time.time()
    ended = subprocess.run(command, cwd=root, env=os.environ | own, stdout=subprocess.PIPE, check=True)
    heard = json.loads(ended.stdout)
    assert heard["solving"] or linger < 0, "the search had ended before the window was closed"
    return {"plan": heard["plan"] - started, "exit": time.time() - heard["closed"], "stall": heard["stall"]}


def _child(linger: float, study: str) -> None:
    from benchmarks.window_rig import Stalls, application, pause, settle, until
    from spl_gui import app

    application()
    window = app.launch(app.parse([study]))
    until(lambda: window.map.picture is not None and window.map.picture.order.scene.view.plan is not None)
    window.map.repaint()
    heard, stalls = {"plan": time.time()}, Stalls()
    settle(window) if linger < 0 else pause(linger)
    heard |= {"stall": stalls.end(), "solving": window.workspace.solver.running, "closed": time.time()}
    print(json.dumps(heard), flush=True)
    window.close()
    app.leave(window, 0)


if __name__ == "__main__":
    _child(float(sys.argv[1]), sys.argv[2])
