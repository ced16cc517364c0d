"""Make the window's pictures in docs/images, with no display: `PYTHONPATH=. python docs/make_screenshots.py`."""

import os
from pathlib import Path

from PIL import Image
from PySide6.QtCore import QPoint, QRect
from PySide6.QtGui import QPixmap

os.environ["QT_QPA_PLATFORM"] = "offscreen"
os.environ["QT_SCALE_FACTOR"] = "1.5"

from benchmarks.window_rig import pause, real_window, settle, until
from spl_gui.dialogs.importing import ImportDialog
from spl_gui.state import what_if
from spl_gui.state.records import Pick
from spl_gui.window import MainWindow

IMAGES = Path(__file__).with_name("images")
MODELS_OWN_LAYERS = {"hexagon": "coverage", "pool": "pools"}


def shoot(window: MainWindow, name: str, part: QRect | None = None) -> None:
    settle(window)
    pause(0.3)
    settle(window)
    keep(window.grab(part or window.rect()), name)


def keep(picture: QPixmap, name: str) -> None:
    """In 256 colours, which a flat design can spare, at a third of the size."""
    path = IMAGES / f"{name}.png"
    picture.save(str(path))
    with Image.open(path) as full:
        few = full.convert("RGB").quantize(256, Image.Quantize.MEDIANCUT, kmeans=3, dither=Image.Dither.NONE)
    few.save(path, optimize=True)
    print(f"{path.name}: {path.stat().st_size // 1024} KB")


def shoot_plan(window: MainWindow) -> None:
    """Only the map and the summary, whose words then stay legible at the width of Help."""
    settle(window)
    model = window.workspace.chosen.plan.model
    for layer, owner in MODELS_OWN_LAYERS.items():
        window.map.switch(layer, model == owner)
    part = QRect(window.map.mapTo(window, QPoint()), window.map.size())
    part.setRight(window.rect().right())
    shoot(window, model, part)


def shoot_the_window(window: MainWindow) -> None:
    workspace = window.workspace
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


def shoot_the_models(window: MainWindow) -> None:
    workspace = window.workspace
    window.studies.open("nigeria")
    shoot_plan(window)
    workspace.solver.solve("sharing", sites_of=workspace.chosen)
    shoot_plan(window)
    workspace.change_settings({"contracts.strategy": "dedicated"}, "Keep stock at customers")
    for model in ("coverage", "pools", "contracts"):
        workspace.solver.solve(model)
        shoot_plan(window)


def shoot_the_catalogue(window: MainWindow) -> None:
    window.studies.open("germany_catalogue")
    shoot_plan(window)


def shoot_the_import(window: MainWindow) -> None:
    window.commands["Import a made-up ERP export"].trigger()
    dialog = window.findChild(ImportDialog)
    dialog.resize(1240, 560)
    until(lambda: dialog.settled and dialog.placing.map.drawing)
    pause(0.3)
    keep(dialog.grab(), "importing")
    dialog.reject()


def shoot_the_demand(window: MainWindow) -> None:
    window.commands["Import a made-up ERP export"].trigger()
    dialog = window.findChild(ImportDialog)
    until(lambda: dialog.settled)
    dialog.import_button.click()
    settle(window)
    window.tabs.setCurrentWidget(window.demand)
    until(lambda: window.demand.chart.image)
    shoot(window, "demand", QRect(window.tabs.mapTo(window, QPoint()), window.tabs.size()))


def main() -> None:
    IMAGES.mkdir(exist_ok=True)
    for pictures in (
        shoot_the_window,
        shoot_the_models,
        shoot_the_catalogue,
        shoot_the_import,
        shoot_the_demand,
    ):
        with real_window() as window:
            window.commands["Light"].trigger()
            pictures(window)


if __name__ == "__main__":
    main()
