"""Install the project outside the checkout, from a wheel and from a git URL. Each must solve and open the window."""

import json
import os
import site
import subprocess
import sys
import tempfile
import venv
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SCRIPTS = "Scripts" if os.name == "nt" else "bin"

PLACE_AN_ADDRESS = """
from spl_engine.geo.gazetteer.pack import gazetteer

assert round(gazetteer("DE").postcodes["10115"].lat) == 53
"""

OPEN_THE_WINDOW = """
import sys
from importlib.metadata import entry_points

import spl_engine
from PySide6.QtCore import QTimer
from spl_gui import app

assert spl_engine.__file__.startswith(sys.prefix), spl_engine.__file__
launch = app.launch


def launch_and_watch(options):
    window = launch(options)

    def close_once_solved():
        if window.map.picture and window.map.picture.order.scene.view.plan:
            print("solved", flush=True)
            window.close()

    QTimer(window, interval=100, timeout=close_once_solved).start()
    return window


app.launch = launch_and_watch
sys.argv = ["spl-gui"]
(launcher,) = entry_points(group="gui_scripts", name="spl-gui")
launcher.load()()
"""


def check(source: str, folder: Path) -> None:
    # The libraries are borrowed from this environment, which start.py filled from the same pyproject.toml.
    venv.create(folder, with_pip=False)
    python = folder / SCRIPTS / "python"
    asked = [python, "-c", "import site; print(site.getsitepackages()[-1])"]
    packages = Path(subprocess.check_output(asked, text=True).strip())
    subprocess.run(
        [sys.executable, "-m", "pip", "--python", python, "install", "-q", "--no-deps", source], check=True
    )
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen", "SPL_PLANNER_HOME": str(folder / "home")}
    elsewhere = {"cwd": folder, "env": environment, "timeout": 240}
    outputs = [argument for kind in ("geojson", "png", "pdf") for argument in ("-o", f"plan.{kind}")]
    subprocess.run(
        [folder / SCRIPTS / "spl", "solve", "nigeria", "--time-limit=2", *outputs], check=True, **elsewhere
    )
    assert json.loads((folder / "plan.geojson").read_bytes())["plan"]["meets_targets"]
    subprocess.run([python, "-c", PLACE_AN_ADDRESS], check=True, **elsewhere)
    assert "solved" in subprocess.check_output([python, "-c", OPEN_THE_WINDOW], text=True, **elsewhere)
    print(f"Installed from {source}: it solves a sample and opens the window.")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch).resolve()
        subprocess.run(
            [sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", folder, ROOT], check=True
        )
        (wheel,) = folder.glob("*.whl")
        tops = {name.split("/")[0] for name in zipfile.ZipFile(wheel).namelist() if ".dist-info" not in name}
        assert tops == {"spl_engine", "spl_gui"}, tops
        sources = {str(wheel): folder / "from_wheel", f"git+{ROOT.as_uri()}": folder / "from_git"}
        with ThreadPoolExecutor() as pool:  # Each spends most of its time compiling, on one core.
            list(pool.map(check, sources, sources.values()))


if __name__ == "__main__":
    main()
