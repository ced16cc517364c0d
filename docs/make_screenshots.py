"""Make the window's pictures in docs/images, with no display: `PYTHONPATH=. python docs/make_screenshots.py`."""

import os
from pathlib import Path

from PIL import Image

os.environ["QT_QPA_PLATFORM"] = "offscreen"
os.environ["QT_SCALE_FACTOR"] = "1.5"

from benchmarks.window_rig import pause, real_window, settle
from spl_gui.state import what_if
from spl_gui.state.records import Pick
from spl_gui.window import MainWindow

IMAGES = Path(__file__).with_name("images")


def shoot(window: MainWindow, name: str) -> None:
    """In 256 colours, which a flat design can spare, at a third of the size."""
    settle(window)
    pause(0.3)
    settle(window)
    path = IMAGES / f"{name}.png"
    window.grab().save(str(path))
    with Image.open(path) as full:
        few = full.convert("RGB").quantize(256, Image.Quantize.MEDIANCUT, kmeans=3, dither=Image.Dither.NONE)
    few.save(path, optimize=True)
    print(f"{path.name}: {path.stat().st_size // 1024} KB")


def main() -> None:
    IMAGES.mkdir(exist_ok=True)
    with real_window() as window:
        workspace = window.workspace
        window.commands["Light"].trigger()
        window.studies.open("nigeria")
        shoot(window, "window")
        plan = workspace.chosen.plan
        site = plan.assignments["site"].value_counts().index[len(plan.sites) // 2]
        what_if.set_status(workspace, [site], "closed")
        workspace.select([Pick("site", site)])
        shoot(window, "window_what_if")
        workspace.history.undo()
        workspace.select(())
        window.commands["Dark"].trigger()
        workspace.solver.solve("pools")
        shoot(window, "window_dark")


if __name__ == "__main__":
    main()
